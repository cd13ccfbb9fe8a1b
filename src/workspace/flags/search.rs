//! Finds a header in the workspace, for projects that do not state their include folders.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::{nearness, normalized};
use crate::preprocess::HeaderSearch;

/// These keep the search short when the root is a home folder or the whole disk.
const MAX_ENTRIES: usize = 200_000;
const MAX_DEPTH: usize = 12;

#[derive(Debug)]
pub struct Search {
    root: PathBuf,
    /// Made when a header is first missed.
    by_name: OnceLock<FxHashMap<OsString, Vec<PathBuf>>>,
}

/// The folder in which the headers of `file` are searched for.
pub fn root_of(file: &Path, roots: &[PathBuf]) -> PathBuf {
    let folder = file.parent().unwrap_or(file);
    let open =
        roots.iter().map(|root| normalized(root)).filter(|root| file.starts_with(root)).max();
    let is_project =
        |folder: &&Path| [".git", "pva.toml"].iter().any(|mark| folder.join(mark).exists());
    let is_sources = |folder: &&Path| {
        ["src", "source", "lib", "test", "tests"].iter().any(|name| folder.ends_with(name))
    };
    let marked = || folder.ancestors().find(is_project);
    let above_sources = || Some(folder).filter(is_sources).and_then(Path::parent);
    open.unwrap_or_else(|| marked().or_else(above_sources).unwrap_or(folder).to_owned())
}

impl Search {
    pub fn new(root: PathBuf) -> Self {
        Self { root, by_name: OnceLock::new() }
    }

    /// What git ignores is listed too, because generated headers are among it.
    fn list(&self) -> FxHashMap<OsString, Vec<PathBuf>> {
        let walk = ignore::WalkBuilder::new(&self.root)
            .standard_filters(false)
            .hidden(true)
            .max_depth(Some(MAX_DEPTH))
            .filter_entry(|entry| entry.file_name() != "node_modules")
            .sort_by_file_name(Ord::cmp)
            .build();
        let mut by_name = FxHashMap::<_, Vec<_>>::default();
        for entry in walk.take(MAX_ENTRIES).flatten() {
            if entry.file_type().is_some_and(|kind| !kind.is_dir()) {
                by_name.entry(entry.file_name().to_owned()).or_default().push(entry.into_path());
            }
        }
        by_name
    }
}

impl HeaderSearch for Search {
    fn find(&self, name: &str, includer: &Path) -> Vec<PathBuf> {
        let (name, includer) = (Path::new(name), normalized(includer));
        let named =
            name.file_name().and_then(|last| self.by_name.get_or_init(|| self.list()).get(last));
        let matches = || {
            named.into_iter().flatten().filter(|path| path.ends_with(name) && **path != includer)
        };
        let nearest = matches().map(|path| nearness(path, &includer)).max();
        let mut found: Vec<_> =
            matches().filter(|path| Some(nearness(path, &includer)) == nearest).cloned().collect();
        found.dedup_by_key(|path| crate::source::FileId::of(path));
        found
    }
}
