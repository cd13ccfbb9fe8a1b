//! zlib, Lua and SQLite as they are shipped, with no configuration.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Outcome, c_files, corpus, pva};

/// The functions that gcc says `file` itself defines.
fn compilers_functions(file: &Path) -> Vec<String> {
    let scratch = tempfile::tempdir().unwrap();
    let listing = scratch.path().join("functions");
    // zlib's gz files call POSIX without its header, which newer compilers refuse by default.
    let lenient = ["-w", "-Wno-error=implicit-function-declaration", "-fsyntax-only", "-aux-info"];
    let compiled = Outcome::of(Command::new("gcc").args(lenient).arg(&listing).arg(file));
    assert_eq!(compiled.code, 0, "{}", compiled.errors);

    // A line is `/* FILE:LINE:NF */ extern int name (int a);`, where F marks a definition.
    let own = format!("/* {}:", file.display());
    let listing = fs::read_to_string(listing).unwrap();
    let definitions =
        listing.lines().filter_map(|line| line.strip_prefix(&own)?.split_once("F */ "));
    let name = |declaration: &str| {
        let before_parameters =
            declaration.replace("(*", " ").split(" (").next().unwrap().to_owned();
        before_parameters.rsplit([' ', '*']).next().unwrap().to_owned()
    };
    definitions
        .filter(|(place, _)| !place.contains("*/"))
        .map(|(_, declaration)| name(declaration))
        .collect()
}

fn is_understood(files: &[std::path::PathBuf]) {
    let mut functions =
        Outcome::of(pva().args(["values", "--format", "json"]).args(files)).functions();
    functions.retain(|it| it["supposes"] == serde_json::json!([]));
    let found = functions
        .iter()
        .map(|it| (it["file"].as_str().unwrap().into(), it["name"].as_str().unwrap().into()));
    let expected = files
        .iter()
        .flat_map(|file| compilers_functions(file).into_iter().map(|name| (file.clone(), name)));
    let (found, expected): (BTreeSet<_>, BTreeSet<_>) = (found.collect(), expected.collect());
    assert_eq!(Vec::from_iter(found.symmetric_difference(&expected)), Vec::<&(_, _)>::new());
    assert!(functions.len() == expected.len() && functions.len() > 100);

    let incomplete = functions.iter().filter(|function| function["status"] != "complete");
    let incomplete: Vec<_> =
        incomplete.map(|it| format!("{}: {}", it["name"], it["problems"][0])).collect();
    assert!(incomplete.is_empty(), "of {}: {incomplete:#?}", functions.len());
}

#[test]
fn zlib() {
    is_understood(&c_files("zlib"));
}

#[test]
fn lua() {
    is_understood(&c_files("lua"));
}

#[test]
fn sqlite() {
    is_understood(&[corpus("sqlite").join("sqlite3.c")]);
}
