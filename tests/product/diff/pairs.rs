//! The pairs in `tests/diff/`. In those files a line that starts with `-` is the old version's, one
//! with `+` the new version's, and any other is in both. A function's name gives its verdict:
//! `same_`, `differs_`, or `unlike_` for any verdict but `same`. Only a static helper may have none.

use std::fs;
use std::path::Path;

use super::verdicts;
use crate::support::Project;

/// These are `unknown` for now, which is true but could be better.
const UNDECIDED: &[&str] = &[
    "same_loops_fused",
    "same_recursion_to_loop",
    "same_recursion_base_widened",
    "same_closed_form",
    "same_constant_printed",
    "same_square_by_pow",
    "same_looping_helper_called_once",
    "same_looping_helpers_reordered",
    "differs_after_a_billion_rounds",
];

fn check(topic: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/diff/{topic}.c.diff"));
    let text = fs::read_to_string(path).unwrap();
    let version = |own: char, other: char| {
        let lines = text.lines().filter(|line| !line.starts_with(other));
        lines.map(|line| line.strip_prefix(own).unwrap_or(line)).collect::<Vec<_>>().join("\n")
    };
    let project = Project::new(&[("old.c", &version('-', '+')), ("new.c", &version('+', '-'))]);
    let outcome = project.run("diff --format json old.c new.c");
    let report: serde_json::Value = serde_json::from_str(&outcome.output).unwrap();
    let functions = report["functions"].as_array().unwrap();
    let is_exported =
        |name: &str| functions.iter().any(|it| it["name"] == name && it["reachable"] == true);
    let mut found = verdicts(&outcome);
    assert!(found.iter().any(|(name, _)| is_exported(name)));
    assert!(found.len() > 20);
    found.retain(|(name, verdict)| match name.split('_').next() {
        _ if UNDECIDED.contains(&name.as_str()) => verdict != "unknown",
        Some("same") => verdict != "same",
        Some("differs") => verdict != "different",
        Some("unlike") => verdict == "same",
        _ => is_exported(name),
    });
    assert_eq!(found, []);
}

#[test]
fn numeric_routines() {
    check("numeric");
}

#[test]
fn routines_of_libraries_and_benchmarks() {
    check("routines");
}

#[test]
fn conditions_and_arithmetic() {
    check("control");
}

#[test]
fn loops_and_recursion() {
    check("loops");
}

#[test]
fn memory_calls_and_output() {
    check("memory");
}

#[test]
fn traps_for_the_prover() {
    check("traps");
}
