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
    /// For a header that is not under `root`.
    wider: Option<Box<Search>>,
    /// Made when a header is first missed.
    by_name: OnceLock<FxHashMap<OsString, Vec<PathBuf>>>,
}

/// The folder in which the headers of `file` are searched for first.
pub fn root_of(file: &Path, roots: &[PathBuf]) -> PathBuf {
    let folder = file.parent().unwrap_or(file);
    let open =
        roots.iter().map(|root| normalized(root)).filter(|root| file.starts_with(root)).max();
    let marked = || folder.ancestors().find(|it| is_project(it));
    let above_sources = || Some(folder).filter(|it| is_sources(it)).and_then(Path::parent);
    open.unwrap_or_else(|| marked().or_else(above_sources).unwrap_or(folder).to_owned())
}

/// The project that `root` is only a part of, as `lib` is in `pva values lib`. A home folder is no
/// project, though it may hold `.git` and `src`.
pub fn project_around(root: &Path, roots: &[PathBuf]) -> Option<PathBuf> {
    let is_open = |folder: &Path| roots.iter().any(|root| normalized(root) == folder);
    let home = std::env::home_dir().unwrap_or_default();
    let parts = root.ancestors().take_while(|part| !is_project(part));
    let mut wholes = parts.filter_map(|part| Some((part, part.parent()?)));
    let (_, whole) = wholes.find(|&(part, whole)| {
        is_project(whole) || is_sources(part) && (part == root || is_open(whole))
    })?;
    (whole.parent().is_some() && !home.starts_with(whole)).then(|| whole.to_owned())
}

fn is_project(folder: &Path) -> bool {
    [".git", "pva.toml"].iter().any(|mark| folder.join(mark).exists())
}

fn is_sources(folder: &Path) -> bool {
    ["src", "source", "lib", "test", "tests"].iter().any(|name| folder.ends_with(name))
}

impl Search {
    pub fn new(root: PathBuf, wider: Option<Box<Self>>) -> Self {
        Self { root, wider, by_name: OnceLock::new() }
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
    fn find(&self, written: &str, includer: &Path) -> Vec<PathBuf> {
        let (name, includer) = (Path::new(written), normalized(includer));
        let named =
            name.file_name().and_then(|last| self.by_name.get_or_init(|| self.list()).get(last));
        let matches = || {
            named.into_iter().flatten().filter(|path| path.ends_with(name) && **path != includer)
        };
        let nearest = matches().map(|path| nearness(path, &includer)).max();
        let mut found: Vec<_> =
            matches().filter(|path| Some(nearness(path, &includer)) == nearest).cloned().collect();
        found.dedup_by_key(|path| crate::source::FileId::of(path));
        match &self.wider {
            Some(wider) if found.is_empty() => wider.find(written, &includer),
            _ => found,
        }
    }
}
