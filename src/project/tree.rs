//! Where a workspace's files come from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::is_c_file;
use crate::preprocess::Reader;
use crate::source::{FileId, Files, ReadError, Text};

/// A tree of files, such as the disk under the editor's buffers. The defaults read that disk.
pub trait Tree: Reader + Send + Sync {
    fn disk(&self) -> &Files;

    /// The file that `path` leads to, through any symbolic links. It need not exist.
    fn file(&self, path: &Path) -> FileId {
        FileId::of(path)
    }

    /// What git calls a file's contents, if they come from git.
    fn content_id(&self, _path: &Path) -> Option<&str> {
        None
    }

    fn is_file(&self, path: &Path) -> bool {
        self.disk().watch(path);
        path.is_file()
    }

    /// A file that is not C, such as a compile database. It is not cached.
    fn read_data(&self, path: &Path) -> Result<String, ReadError> {
        self.disk().read_data(path)
    }

    /// The folders directly in `folder`, in order.
    fn subfolders(&self, folder: &Path) -> Vec<PathBuf> {
        subfolders_on_disk(self.disk(), folder)
    }

    /// The files below `folder` that are not hidden, in order of path.
    fn walk(&self, folder: &Path, walk: Walk) -> Option<Vec<PathBuf>> {
        walk.on_disk(self.disk(), folder)
    }

    /// The C files at most `depth` folders below `folder`, leaving out what git ignores. `None` if
    /// that takes looking at more than `budget` entries.
    fn c_files(&self, folder: &Path, depth: usize, budget: usize) -> Option<Vec<PathBuf>> {
        let mut files = self.walk(folder, Walk { depth, budget, finds_generated: false })?;
        files.retain(|path| is_c_file(path));
        Some(files)
    }
}

#[derive(Clone, Copy)]
pub struct Walk {
    pub depth: usize,
    /// The most entries that are looked at.
    pub budget: usize,
    /// Also lists what git ignores, and gives what it has seen once the budget is spent.
    pub finds_generated: bool,
}

impl Walk {
    pub(super) fn on_disk(self, disk: &Files, folder: &Path) -> Option<Vec<PathBuf>> {
        let mut walk = ignore::WalkBuilder::new(folder);
        // What one user ignores everywhere must not change the answers.
        walk.standard_filters(!self.finds_generated).hidden(true).git_global(false);
        walk.max_depth(Some(self.depth.saturating_add(1))).sort_by_file_name(Ord::cmp);
        walk.filter_entry(|entry| entry.file_name() != "node_modules");
        let mut files = Vec::new();
        for (seen, entry) in walk.build().flatten().enumerate() {
            if seen > self.budget {
                return self.finds_generated.then_some(files);
            }
            match entry.file_type() {
                Some(kind) if kind.is_dir() && entry.depth() <= self.depth => {
                    disk.watch(entry.path());
                    disk.watch(&entry.path().join(".gitignore"));
                }
                Some(kind) if kind.is_file() || entry.path().is_file() => {
                    files.push(entry.into_path())
                }
                _ => {}
            }
        }
        Some(files)
    }
}

pub(super) fn subfolders_on_disk(disk: &Files, folder: &Path) -> Vec<PathBuf> {
    disk.watch(folder);
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let folders = entries.filter(|it| {
        it.file_type().is_ok_and(|kind| kind.is_dir() || kind.is_symlink() && it.path().is_dir())
    });
    let mut folders: Vec<_> = folders.map(|entry| entry.path()).collect();
    folders.sort();
    folders
}

impl Tree for Files {
    fn disk(&self) -> &Files {
        self
    }
}

/// The disk, with no C files in it but those under `root`. Two versions side by side would
/// otherwise define everything twice.
pub struct Subtree {
    pub files: Files,
    pub root: PathBuf,
}

impl Reader for Subtree {
    fn read(&self, path: &Path) -> Result<Arc<Text>, ReadError> {
        self.files.read(path)
    }
}

impl Tree for Subtree {
    fn disk(&self) -> &Files {
        &self.files
    }

    fn c_files(&self, folder: &Path, depth: usize, budget: usize) -> Option<Vec<PathBuf>> {
        let is_above = self.root.starts_with(folder);
        self.files.c_files(if is_above { &self.root } else { folder }, depth, budget)
    }
}
