//! Runs the small projects of `tests/projects/`, whose README gives the format.

use std::cell::LazyCell;
use std::fs;
use std::path::Path;
use std::process::Command;

use regex_lite::Regex;
use serde_json::Value;

use crate::support::{Outcome, pva};

#[test]
fn truth() {
    check_file("truth.txt");
}

#[test]
fn review() {
    check_file("review.txt");
}

#[test]
fn diffs_for_ci() {
    check_file("ci.txt");
}

#[test]
fn edits() {
    check_file("edits.txt");
}

#[test]
fn builds() {
    check_file("builds.txt");
}

#[test]
fn projects_that_were_never_built() {
    check_file("no-build.txt");
}

#[test]
fn what_is_shown_is_worth_reading() {
    check_file("reading.txt");
}

#[test]
fn a_case_that_does_not_hold_fails() {
    let case = "wrong\n--- a.c\nint f(void) { return 1; }\n$ behavior a.c\nnever f 1\nreturns f 2\nexit 1\nlacks Returns\n";
    assert_eq!(faults(case).len(), 4);
}

fn check_file(name: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/projects").join(name);
    let text = fs::read_to_string(path).unwrap();
    let cases: Vec<_> = text.split("\n=== ").skip(1).collect();
    assert!(!cases.is_empty());
    let named = |case: &&str| {
        let title = case.lines().next().unwrap().to_owned();
        faults(case).into_iter().map(move |fault| format!("{title}: {fault}"))
    };
    let found: Vec<_> = cases.iter().flat_map(named).collect();
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}

fn faults(case: &str) -> Vec<String> {
    let scratch = tempfile::tempdir().unwrap();
    let root = scratch.path().canonicalize().unwrap().join("project");
    fs::create_dir(&root).unwrap();
    let mut steps: Vec<(&str, &str, Vec<&str>)> = Vec::new();
    for line in case.lines().skip(1) {
        match (line.split_once(' '), steps.last_mut()) {
            (Some((mark @ ("---" | "!" | "$"), heading)), _) => {
                steps.push((mark, heading, Vec::new()))
            }
            (_, Some((.., body))) => body.push(line),
            _ => {}
        }
    }
    assert!(
        steps.iter().any(|(mark, _, body)| *mark == "$" && !body.is_empty()),
        "nothing is checked: {case}"
    );
    let mut found = Vec::new();
    for (mark, heading, body) in steps {
        match mark {
            "---" => write(&root, heading, &body),
            "!" => shell(&root, heading),
            _ => found.extend(check_run(&root, heading, &body)),
        }
    }
    found
}

fn write(root: &Path, heading: &str, body: &[&str]) {
    let (path, text) = match heading.split_once(" = ") {
        None => (heading, body.join("\n").replace("{ROOT}", root.to_str().unwrap()) + "\n"),
        Some((path, original)) => {
            let changes = body
                .iter()
                .filter(|line| !line.trim().is_empty())
                .map(|line| line.split_once("=>").unwrap());
            let text = changes.fold(
                fs::read_to_string(root.join(original)).unwrap(),
                |text, (old, new)| {
                    assert!(text.contains(old.trim()), "{original} lacks {old}");
                    text.replace(old.trim(), new.trim())
                },
            );
            (path, text)
        }
    };
    fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
    fs::write(root.join(path), text).unwrap();
}

fn shell(root: &Path, line: &str) {
    let mut command = Command::new("sh");
    for who in ["AUTHOR", "COMMITTER"] {
        command
            .env(format!("GIT_{who}_NAME"), "test")
            .env(format!("GIT_{who}_EMAIL"), "test@example.com");
    }
    let outcome = Outcome::of(command.args(["-c", line]).current_dir(root));
    assert_eq!(outcome.code, 0, "{line}: {}", outcome.errors);
}

fn check_run(root: &Path, arguments: &str, checks: &[&str]) -> Vec<String> {
    let run =
        |more: &[&str]| Outcome::of(pva().args(arguments.split(' ')).args(more).current_dir(root));
    let text = LazyCell::new(|| run(&[]));
    let json = LazyCell::new(|| {
        serde_json::from_str::<Value>(&run(&["--format", "json"]).output).unwrap_or_default()
    });
    let fault = |line: &&str| {
        let (check, rest) = line.split_once(' ').unwrap();
        let (holds, seen) = match check {
            "exit" => (
                text.code.to_string() == rest,
                format!("{}\n{}{}", text.code, text.output, text.errors),
            ),
            "lines" => (text.output.lines().count() <= rest.parse().unwrap(), text.output.clone()),
            "has" | "lacks" => {
                let all = format!("{}{}", text.output, text.errors);
                (
                    Regex::new(&format!("(?m){rest}")).unwrap().is_match(&all) == (check == "has"),
                    all,
                )
            }
            _ => check_function(&json, check, rest),
        };
        (!holds).then(|| format!("`{line}` after `{arguments}`, but: {seen}"))
    };
    checks.iter().filter(|line| !line.trim().is_empty()).filter_map(fault).collect()
}

/// Whether the check holds, and what was seen.
fn check_function(json: &Value, check: &str, rest: &str) -> (bool, String) {
    let (name, pattern) = rest.split_once(' ').unwrap();
    let function = json["functions"]
        .as_array()
        .and_then(|all| all.iter().rfind(|it| it["name"] == name))
        .unwrap_or(&Value::Null);
    let matches = |value: &Value| {
        Regex::new(&format!("^(?:{pattern})$"))
            .unwrap()
            .is_match(value.as_str().unwrap_or("absent"))
    };
    let result = &function["returns"];
    let holds = match check {
        "verdict" => {
            return (
                matches(&function["verdict"]),
                format!("{} {}", function["verdict"], function["reason"]),
            );
        }
        "status" => return (matches(&function["status"]), function["status"].to_string()),
        "returns" => {
            matches(&result["value"])
                && (result["certainty"] == "exact" || result["certainty"] == "assumed")
        }
        "exactly" => matches(&result["value"]) && result["certainty"] == "exact",
        "never" => !(matches(&result["value"]) && result["certainty"] == "exact"),
        _ => panic!("`{check}` is no check"),
    };
    (holds, result.to_string())
}
