//! Where build tools and IDEs put a folder's compile database.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::project::Tree;

pub const DATABASE: &str = "compile_commands.json";

/// The databases of the project whose top is `folder`, the likeliest first.
pub fn databases_for(tree: &dyn Tree, folder: &Path) -> Vec<PathBuf> {
    let mut folders = Vec::from_iter(named_by_clangd(tree, folder));
    folders.extend([folder.to_owned(), folder.join("build")]);
    folders.extend(named_by_presets(tree, folder));
    // These hold other people's projects, and their builds.
    let is_crowded = std::env::home_dir().is_some_and(|home| home.starts_with(folder))
        || std::env::temp_dir().starts_with(folder);
    for child in if is_crowded { Vec::new() } else { tree.subfolders(folder) } {
        let name = child.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let is_named_so =
            name.contains("build") || matches!(&*name, "out" | "obj" | "debug" | "release");
        if is_named_so || is_build_folder(tree, &child) {
            let nested = if is_named_so { tree.subfolders(&child) } else { Vec::new() };
            folders.extend([child].into_iter().chain(nested).flat_map(|it| {
                match it.ends_with("out/build") {
                    true => tree.subfolders(&it),
                    false => vec![it],
                }
            }));
        }
    }
    let mut found: Vec<_> =
        folders.iter().map(|it| it.join(DATABASE)).filter(|it| tree.is_file(it)).collect();
    let mut seen = rustc_hash::FxHashSet::default();
    found.retain(|path| seen.insert(path.clone()));
    found
}

fn is_build_folder(tree: &dyn Tree, folder: &Path) -> bool {
    ["CMakeCache.txt", "build.ninja", "meson-info/meson-info.json"]
        .iter()
        .any(|mark| tree.is_file(&folder.join(mark)))
}

/// `CompileFlags: CompilationDatabase: FOLDER` in `.clangd`.
fn named_by_clangd(tree: &dyn Tree, folder: &Path) -> Option<PathBuf> {
    let text = tree.read_data(&folder.join(".clangd")).ok()?;
    let mut lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let value = lines.find_map(|line| line.split_once("CompilationDatabase:"))?.1;
    let value =
        value.split(" #").next()?.split([',', '}']).next()?.trim().trim_matches(['"', '\'']);
    (!matches!(value, "" | "Ancestors" | "None")).then(|| folder.join(value))
}

/// The `binaryDir` of each of CMake's configure presets.
fn named_by_presets(tree: &dyn Tree, folder: &Path) -> Vec<PathBuf> {
    let read = |name: &str| {
        let mut json: Value =
            serde_json::from_str(&tree.read_data(&folder.join(name)).ok()?).ok()?;
        serde_json::from_value::<Vec<Value>>(json.get_mut("configurePresets")?.take()).ok()
    };
    let presets: Vec<_> = ["CMakeUserPresets.json", "CMakePresets.json"]
        .into_iter()
        .filter_map(read)
        .flatten()
        .collect();
    let located = presets.iter().filter_map(|preset| {
        let replacements = [
            ("${sourceDir}", folder.to_str()?),
            ("${fileDir}", folder.to_str()?),
            ("${sourceParentDir}", folder.parent().unwrap_or(folder).to_str()?),
            ("${sourceDirName}", folder.file_name().unwrap_or_default().to_str()?),
            ("${presetName}", preset["name"].as_str()?),
        ];
        let written = binary_dir(&presets, preset)?.to_owned();
        Some(folder.join(
            replacements.iter().fold(written, |text, (name, value)| text.replace(name, value)),
        ))
    });
    located.collect()
}

/// A preset's own, or else the first that it inherits.
fn binary_dir<'a>(presets: &'a [Value], preset: &'a Value) -> Option<&'a str> {
    let mut pending = vec![preset];
    // Presets that inherit from each other must not keep this going.
    for _ in 0..64 {
        let preset = pending.pop()?;
        if let Some(own) = preset["binaryDir"].as_str() {
            return Some(own);
        }
        let parents = preset["inherits"]
            .as_array()
            .map_or(std::slice::from_ref(&preset["inherits"]), Vec::as_slice);
        pending.extend(
            parents.iter().rev().filter_map(|name| {
                presets.iter().find(|it| name.is_string() && it["name"] == *name)
            }),
        );
    }
    None
}
