//! The log and `pva dump solution`, which tell a developer what pva did.

use crate::support::{Outcome, Project, pva};

const SOURCE: &str = "int next(void);\nint f(int a) {\nint b = a + 1;\nint c = b * next();\nif (0) b = 7;\nreturn b + c;\n}\n";

fn run(project: &Project, log: &str, arguments: &[&str]) -> Outcome {
    Outcome::of(pva().env("PVA_LOG", log).args(arguments).current_dir(project.root()))
}

#[test]
fn the_log_is_quiet_until_it_is_asked_for() {
    let project = Project::new(&[("a.c", SOURCE)]);
    let [quiet, loud] = ["", "debug"].map(|log| run(&project, log, &["values", "a.c"]));
    assert_eq!((quiet.errors.as_str(), &quiet.output), ("", &loud.output));
    assert!(loud.errors.contains("solved `f` in"), "{}", loud.errors);

    let mistyped = run(&project, "verbose", &["values", "a.c"]);
    assert!(
        mistyped.code == 2 && mistyped.errors.contains("PVA_LOG=verbose"),
        "{}",
        mistyped.errors
    );
}

#[test]
fn the_log_says_why_a_hint_is_hidden() {
    let project = Project::new(&[("a.c", SOURCE)]);
    let log = run(&project, "pva::explain::hints=trace", &["values", "a.c"]).errors;
    for line in [
        "line 3: hides `b = a + 1`: it says nothing that its statement does not",
        "line 5: hides a value: its statement never ends",
    ] {
        assert!(log.contains(line), "{log}");
    }
    assert!(!log.contains("solved"), "{log}");
}

#[test]
fn a_failed_git_call_is_logged() {
    let project = Project::new(&[("a.c", SOURCE), (".git/HEAD", "broken")]);
    let log = run(&project, "info", &["diff", "--git", "HEAD"]).errors;
    assert!(log.contains("git rev-parse") && log.contains("failed"), "{log}");
}

#[test]
fn a_solution_is_dumped_beside_its_instructions() {
    let dump = Project::new(&[("a.c", SOURCE)]).run("dump solution a.c").output;
    let has = |instruction: &str, note: &str| {
        dump.lines().any(|line| line.contains(instruction) && line.ends_with(note))
    };
    assert!(has("assign b", "| = a + 1") && has("assign b", "| not reached"), "{dump}");
    assert!(dump.contains("next@1 is "), "{dump}");
}
