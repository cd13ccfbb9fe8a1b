//! The server notices every file that an answer rests on, though the client says nothing.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::diff::{commit, git};
use crate::editor::Editor;
use crate::support::Project;

/// Asks until the answer is the wanted one. Only a stale server takes long.
fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "never noticed: {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[test]
fn any_file_that_an_answer_rests_on_is_noticed() {
    let elsewhere = Project::new(&[("limits.tbl", "#define A 1\n")]);
    let project = Project::new(&[("other.c", "int callee(void) { return 0; }\n")]);
    let source = format!(
        "#include \"{}\"\n#if __has_include(\"late.h\")\n#include \"late.h\"\n#else\n#define B 0\n#endif\n\
         #ifndef C\n#define C 0\n#endif\nint callee(void);\nint f(void) {{ return 1000 + A + B + C + callee(); }}\n",
        elsewhere.root().join("limits.tbl").display()
    );
    let mut editor = Editor::start(project.root());
    editor.open_settled("a.c", &source);
    let database = json!([{ "directory": project.root(), "file": "a.c", "command": "cc @flags.rsp" }, { "directory": project.root(), "file": "other.c", "command": "cc" }]).to_string();
    project.write("flags.rsp", "-Ideep/er -DC=100");
    for (within, name, text, sum) in [
        (&elsewhere, "limits.tbl", "#define A 2\n", "1002"),
        (&project, "deep/er/late.h", "#define B 10\n", "1012"),
        (&project, "cmake-build-debug/compile_commands.json", &database, "1112"),
        (&project, "flags.rsp", "-Ideep/er -DC=200", "1212"),
        (&project, "other.c", "int callee(void) { return 5; }\n", "1217"),
        (&project, "pva.toml", "define = [\"C=300\"]\n", "1317"),
    ] {
        within.write(name, text);
        eventually(name, || editor.labels("a.c").concat().contains(sum));
    }
}

#[test]
fn a_commit_takes_the_second_lens_away() {
    let project = Project::new(&[("a.c", "int f(void) { return 1; }\n")]);
    git(&project, "init -q");
    commit(&project);
    let edited = "int f(void) { return 2; }\n";
    project.write("a.c", edited);
    let mut editor = Editor::start(project.root());
    editor.open_settled("a.c", edited);
    let document = json!({ "textDocument": { "uri": editor.uri("a.c") } });
    let mut is_changed = || {
        editor
            .request("textDocument/codeLens", document.clone())
            .to_string()
            .contains("behavior changed")
    };
    eventually("the edit", &mut is_changed);
    commit(&project);
    eventually("the commit", || !is_changed());
    git(&project, "symbolic-ref HEAD refs/heads/other");
    project.write("a.c", "int f(void) { return 3; }\n");
    commit(&project);
    eventually("the other branch", is_changed);
}

#[test]
fn a_mended_settings_file_loses_its_diagnostic() {
    let project = Project::new(&[("pva.toml", "strickt = true\n")]);
    let mut editor = Editor::start(project.root());
    editor.open("a.c", "int f(void) { return 1; }\n");
    let uri = editor.uri("pva.toml");
    editor.wait_for(|message| message["params"]["uri"] == uri);
    assert_eq!(editor.diagnostics("pva.toml").len(), 1);
    project.write("pva.toml", "strict = true\n");
    editor.wait_for(|message| message["params"]["uri"] == uri);
    assert_eq!(editor.diagnostics("pva.toml").len(), 0);
}
