//! Past a stated limit, one function or file is refused and the rest is served, in 2 GB of memory.
#![cfg(target_os = "linux")]

use std::process::Command;

use serde_json::Value;

use crate::support::{Outcome, Project};

const NEIGHBOUR: &str = "\nint neighbour(int a) { return a - a + 7; }\n";

fn capped(project: &Project, arguments: &str) -> Outcome {
    let script = format!("ulimit -d 2000000 && exec \"$0\" {arguments}");
    Outcome::of(
        Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_pva")])
            .current_dir(project.root()),
    )
}

/// The first function of `source` and the messages, having checked that one after it is served.
fn survives(project: &Project, source: &str) -> (Value, String) {
    project.write("a.c", format!("{source}{NEIGHBOUR}"));
    assert_eq!(capped(project, "behavior a.c").code, 0);
    let outcome = capped(project, "values a.c --format json");
    let functions = outcome.functions();
    assert_eq!(functions.last().unwrap()["values"][0]["value"], "7");
    (functions[0].clone(), outcome.errors)
}

fn is_refused(source: &str) {
    let (function, _) = survives(&Project::new(&[]), source);
    assert!(function["name"] == "f" && function["status"] != "complete", "{function}");
    assert!(function["problems"][0]["message"].is_string());
}

#[test]
fn deeply_nested_parentheses() {
    is_refused(&format!(
        "int f(int a) {{ return {}a{}; }}",
        "(".repeat(100_000),
        ")".repeat(100_000)
    ));
}

#[test]
fn a_very_long_sum() {
    let (function, _) = survives(
        &Project::new(&[]),
        &format!("int f(int a) {{ return a{}; }}", " + a".repeat(99_999)),
    );
    assert!(
        function["status"] != "complete" || function["values"][0]["value"] == "100000*a",
        "{function}"
    );
}

#[test]
fn macros_that_double() {
    let macros: String = (1..=40).map(|n| format!("#define M{n} M{0} + M{0}\n", n - 1)).collect();
    is_refused(&format!("#define M0 a\n{macros}int f(int a) {{ return M40; }}"));
}

#[test]
fn a_file_that_includes_itself_twice() {
    let project = Project::new(&[("self.h", "#include \"self.h\"\n#include \"self.h\"\n")]);
    assert!(survives(&project, "#include \"self.h\"").1.contains("include"));
}

#[test]
fn an_include_of_a_fifo() {
    let project = Project::new(&[]);
    assert!(
        Command::new("mkfifo")
            .args(["pipe.h", "pipe.c"])
            .current_dir(project.root())
            .status()
            .unwrap()
            .success()
    );
    assert!(
        survives(&project, "#include \"pipe.h\"\nint g(void);\nint f(void) { return g(); }")
            .1
            .contains("pipe.h")
    );
    assert_eq!(capped(&project, "values pipe.c").code, 2);
}

#[test]
fn huge_arrays() {
    let source = "const char table[1u << 31] = {1};\nint f(void) { char local[1u << 31] = {2}; return table[0] + local[0]; }";
    let (function, _) = survives(&Project::new(&[]), source);
    let returned = function["values"].as_array().unwrap().last().unwrap();
    assert!(
        returned["value"] == "3"
            || returned["closed"] == false
            || returned["value"] == "table[0] + 2",
        "{returned}"
    );
}

#[test]
fn terms_that_double_on_every_line() {
    let source =
        format!("int f(int a, int b) {{\n{}return a; }}", "a = a * a + (a ^ b);\n".repeat(2000));
    let (function, _) = survives(&Project::new(&[]), &source);
    let values = function["values"].as_array().unwrap();
    assert_eq!(values.len(), 2001);
    assert!(values.iter().all(|entry| entry["value"].as_str().unwrap().chars().count() <= 4097));
}

#[test]
fn a_long_chain_of_calls() {
    let chain: String =
        (1..3000).map(|n| format!("int f{n}(int a) {{ return f{}(a) + 1; }}\n", n - 1)).collect();
    let project = Project::new(&[("a.c", &format!("int f0(int a) {{ return a; }}\n{chain}"))]);
    let functions = capped(&project, "behavior a.c --format json --function f2999").functions();
    assert_eq!(functions[0]["returns"]["value"], "a + 2999");
}

#[test]
fn a_file_that_is_too_large() {
    let project = Project::new(&[("b.c", NEIGHBOUR)]);
    std::fs::File::create(project.root().join("a.c")).unwrap().set_len(3 << 30).unwrap();
    let outcome = capped(&project, "values .");
    assert_eq!(outcome.code, 2);
    assert!(
        outcome.errors.contains("a.c") && outcome.output.contains("returns 7"),
        "{}",
        outcome.errors
    );
}
