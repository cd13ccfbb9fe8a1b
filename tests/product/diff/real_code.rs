//! zlib, Lua and SQLite against copies that do the same. `scripts/slow-tests` runs the ignored ones.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::refactor::{refactor, reformat};
use super::verdicts;
use crate::support::{Outcome, Project, corpus};

/// A folder's sources, by name.
fn sources(folder: &Path, extensions: &[&str]) -> Vec<(String, String)> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let wanted = paths
        .filter(|path| extensions.iter().any(|it| path.extension().unwrap_or_default() == *it));
    let read = |path: std::path::PathBuf| {
        let text = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
        (path.file_name().unwrap().to_str().unwrap().to_owned(), text)
    };
    wanted.map(read).collect()
}

/// How many functions there are, and those that are not the same. `PVA_KEEP` names a folder for
/// the two versions.
fn compare(
    label: &str,
    old: &[(String, String)],
    rewrite: fn(&str) -> String,
) -> (usize, Vec<String>) {
    let project = Project::new(&[]);
    let root = std::env::var_os("PVA_KEEP")
        .map_or(project.root().to_owned(), |keep| Path::new(&keep).join(label));
    for (name, text) in old {
        project.write(root.join("old").join(name).to_str().unwrap(), text);
        project.write(root.join("new").join(name).to_str().unwrap(), rewrite(text));
    }
    let functions = verdicts(&Outcome::of(
        crate::support::pva().args(["diff", "--format", "json", "old", "new"]).current_dir(root),
    ));
    let others: Vec<_> = functions
        .iter()
        .filter(|(_, verdict)| verdict != "same")
        .map(|it| format!("{it:?}"))
        .collect();
    println!("{label}: {} of {} same", functions.len() - others.len(), functions.len());
    (functions.len(), others)
}

fn is_same_when_reformatted(name: &str) {
    let (count, others) =
        compare(&format!("{name}-reformatted"), &sources(&corpus(name), &["c", "h"]), reformat);
    assert!(count > 150 && others.is_empty(), "{others:?}");
}

/// `most_unknown` is the figure in `docs/diff.md`.
fn is_same_when_refactored(name: &str, most_unknown: usize) {
    let folder = corpus(name);
    let expand = |(file, _): (String, String)| {
        let expanded =
            Outcome::of(Command::new("gcc").args(["-E", "-P", &file]).current_dir(&folder));
        assert_eq!(expanded.code, 0, "{}", expanded.errors);
        (file, expanded.output)
    };
    let expanded: Vec<_> = sources(&folder, &["c"]).into_iter().map(expand).collect();
    let (count, others) = compare(&format!("{name}-refactored"), &expanded, refactor);
    assert!(count > 150 && others.len() <= most_unknown, "{others:?}");
    assert!(others.iter().all(|other| other.contains("unknown")), "{others:?}");
}

#[test]
fn zlib_reformatted() {
    is_same_when_reformatted("zlib");
}

#[test]
fn zlib_refactored() {
    is_same_when_refactored("zlib", 0);
}

#[test]
#[ignore = "takes too long for every run"]
fn lua_reformatted() {
    is_same_when_reformatted("lua");
}

#[test]
#[ignore = "takes too long for every run"]
fn lua_refactored() {
    is_same_when_refactored("lua", 0);
}

#[test]
#[ignore = "takes too long for every run"]
fn sqlite_reformatted() {
    is_same_when_reformatted("sqlite");
}

#[test]
#[ignore = "takes too long for every run"]
fn sqlite_refactored() {
    // A second file defines `sqlite3_os_init` too, and six of its functions lead to that name.
    is_same_when_refactored("sqlite", 6);
}

#[test]
#[ignore = "takes too long for every run"]
fn two_releases_of_lua() {
    let mut command = crate::support::pva();
    command.args(["diff", "--format", "json"]).args(["lua-5.3", "lua"].map(corpus));
    let functions = verdicts(&Outcome::of(&mut command));
    for (name, verdict) in [
        ("lua_gettop", "same"),
        ("l_str2d", "same"),
        // Its visibility changed.
        ("luaO_utf8esc", "unknown"),
        ("lua_typename", "different"),
        ("markupval", "different"),
        ("lua_closeslot", "added"),
    ] {
        assert!(functions.contains(&(name.into(), verdict.into())), "{name}");
    }
}

#[test]
fn the_refactoring_does_all_that_it_says() {
    let source = "int f(int n) { int s = 0; for (int i = 0; i < n; i++) if (i) continue; else s = i * 2 + s; return s; }";
    let refactored = refactor(source);
    for part in [
        "int n_renamed",
        "while ((n_renamed) > (i_renamed))",
        "if (!(i_renamed))",
        "goto next",
        "= i_renamed * 2;",
    ] {
        assert!(refactored.contains(part), "{part}: {refactored}");
    }
}
