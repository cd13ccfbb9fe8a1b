//! Opening a stranger's repository runs none of its programs and writes nothing into it.
#![cfg(unix)]

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;

use crate::editor::Editor;
use crate::server::SCALE;
use crate::support::{Outcome, Project, pva};

fn contents(root: &Path) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
    let paths = ignore::WalkBuilder::new(root)
        .standard_filters(false)
        .build()
        .map(|entry| entry.unwrap().into_path());
    paths.map(|path| (path.clone(), fs::read(path).ok())).collect()
}

/// A repository in which every program leaves a file behind when it is run.
fn watchful_repository() -> Project {
    let project = Project::new(&[("a.c", SCALE), (".gitattributes", "*.c filter=own diff=own")]);
    let git = |arguments: &[&str]| {
        let identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
        assert_eq!(
            Outcome::of(
                Command::new("git").args(identity).args(arguments).current_dir(project.root())
            )
            .code,
            0
        );
    };
    for program in ["cc", "gcc", "cc1", "git", "tool"] {
        project.write(program, format!("#!/bin/sh\n: > '{}/ran'\n", project.root().display()));
        fs::set_permissions(project.root().join(program), fs::Permissions::from_mode(0o755))
            .unwrap();
    }
    let command = "./cc -B. -wrapper ./tool -fplugin=./tool -specs=tool -MD -MF deps -o a.o -save-temps -c a.c";
    project.write(
        "compile_commands.json",
        json!([{ "directory": project.root(), "file": "a.c", "command": command }]).to_string(),
    );
    git(&["init", "-q"]);
    git(&["add", "."]);
    git(&["commit", "-qm", "first"]);
    for key in [
        "core.fsmonitor",
        "core.pager",
        "diff.external",
        "diff.own.textconv",
        "filter.own.clean",
        "filter.own.smudge",
    ] {
        git(&["config", key, "./tool"]);
    }
    project.write("a.c", SCALE.replace("+ 1", "+ 3"));
    project
}

#[test]
fn nothing_is_run_and_nothing_is_written() {
    let project = watchful_repository();
    let before = contents(project.root());
    // An empty cache makes pva ask a compiler, and a careless PATH offers the repository's.
    let cache = tempfile::tempdir().unwrap();
    let path = format!(".:{}", std::env::var("PATH").unwrap());
    for (arguments, status) in
        [("doctor a.c", 0), ("values .", 0), ("behavior a.c", 0), ("diff --git HEAD", 1)]
    {
        let mut command = pva();
        command
            .args(arguments.split(' '))
            .current_dir(project.root())
            .env("XDG_CACHE_HOME", cache.path())
            .env("PATH", &path);
        assert_eq!(Outcome::of(&mut command).code, status, "{arguments}");
    }

    let mut editor = Editor::start(project.root());
    editor.open_settled("a.c", &SCALE.replace("+ 1", "+ 2"));
    let document = json!({ "textDocument": { "uri": editor.uri("a.c") } });
    for lens in editor.request("textDocument/codeLens", document).as_array().unwrap() {
        editor.ask("workspace/executeCommand", lens["command"].clone());
        editor.wait_for_method("window/showDocument");
    }
    assert_eq!(contents(project.root()), before);

    Command::new(project.root().join("tool")).status().unwrap();
    assert_ne!(contents(project.root()), before, "a program that ran would not have been noticed");
}

#[test]
fn a_settings_file_cannot_name_a_program() {
    let outcome =
        Project::new(&[("a.c", SCALE), ("pva.toml", "compiler = './cc'")]).run("values a.c");
    assert!(
        outcome.code == 2 && outcome.errors.contains("unknown field `compiler`"),
        "{}",
        outcome.errors
    );
}

#[test]
fn source_text_stays_text() {
    let source = "#include \"\x1b[2J.h\"\nconst char *f(void) { /* \x1b]0;title\x07 */\nconst char *s = \"```<b>\x1b[31m\";\nreturn s; }";
    let project = Project::new(&[("\x1b[1m.c", source)]);
    for arguments in ["values --all .", "behavior .", "doctor \x1b[1m.c", "dump ssa \x1b[1m.c"] {
        let Outcome { code, output, errors } = project.run(arguments);
        assert!(
            code == 0 && !format!("{output}{errors}").contains(['\x1b', '\x07']),
            "{arguments:?}: {output:?} {errors:?}"
        );
    }

    let mut editor = Editor::start(project.root());
    editor.open("a.c", source);
    let hover = editor.hover("a.c", 3, 7)["contents"]["value"].as_str().unwrap().to_owned();
    // The literal holds three backquotes, so only four can fence it in.
    let mut prose = hover.split("````").step_by(2);
    assert!(hover.contains("<b>") && !prose.any(|text| text.contains("<b>")), "{hover}");
}
