//! One crate has no walls of its own, so this test holds the order of its layers.

use std::fs;
use std::path::{Path, PathBuf};

/// Crates that only the named layers may use.
const CONFINED: [(&str, &[&str]); 4] = [
    ("tree_sitter", &["syntax"]),
    ("tower_lsp_server", &["server"]),
    ("tokio", &["server"]),
    ("indicatif", &["cli"]),
];

fn source_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The layers, in the order that `lib.rs` declares them.
fn layers() -> Vec<String> {
    let lib = fs::read_to_string(source_folder().join("lib.rs")).unwrap();
    let declared =
        lib.lines().filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod "));
    let names = declared.map(|name| name.trim_end_matches(';').to_owned());
    names.filter(|name| source_folder().join(name).is_dir()).collect()
}

/// Each Rust file of a layer, with the code that is not for tests.
fn files(layer: &str) -> Vec<(PathBuf, String)> {
    let paths =
        ignore::Walk::new(source_folder().join(layer)).map(|entry| entry.unwrap().into_path());
    paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .filter(|path| !path.ends_with("tests.rs") && !path.parent().unwrap().ends_with("tests"))
        .map(|path| {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned();
            (path, code)
        })
        .collect()
}

fn imports(code: &str, layer: &str) -> bool {
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    code.split("crate::").skip(1).any(|path| match path.strip_prefix('{') {
        Some(group) => {
            group.split(';').next().unwrap().split(|c| !is_name(c)).any(|it| it == layer)
        }
        None => path.split(|c| !is_name(c)).next() == Some(layer),
    })
}

#[test]
fn an_import_is_seen_however_it_is_spelled() {
    assert!(imports("use crate::solver::Options;", "solver"));
    assert!(imports("use crate::{libc, solver};", "solver"));
    assert!(!imports("use crate::source::solver_name;", "solver"));
}

#[test]
fn layers_import_only_from_earlier_ones() {
    let layers = layers();
    assert!(layers.len() > 10, "lib.rs no longer lists the layers: {layers:?}");
    for (index, layer) in layers.iter().enumerate() {
        for (path, code) in files(layer) {
            for later in &layers[index + 1..] {
                assert!(!imports(&code, later), "{} imports from {later}", path.display());
            }
            for (name, users) in CONFINED {
                let allowed = users.contains(&layer.as_str());
                assert!(
                    allowed || !code.contains(&format!("{name}::")),
                    "{} uses {name}",
                    path.display()
                );
            }
        }
    }
}
