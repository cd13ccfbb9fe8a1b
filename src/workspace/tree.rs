//! Where a workspace's files come from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::preprocess::Reader;
use crate::source::{Files, ReadError, Text};

/// A tree of files, such as the disk under the editor's buffers.
pub trait Tree: Reader + Send + Sync {
    /// The C files at most `depth` folders below `folder`, in order of path, leaving out what is
    /// hidden or ignored by git. `None` if that takes looking at more than `budget` entries.
    fn c_files(&self, folder: &Path, depth: usize, budget: usize) -> Option<Vec<PathBuf>>;
}

impl Tree for Files {
    fn c_files(&self, folder: &Path, depth: usize, budget: usize) -> Option<Vec<PathBuf>> {
        let mut walk = ignore::WalkBuilder::new(folder);
        // What one user ignores everywhere must not change the answers.
        walk.git_global(false).max_depth(Some(depth.saturating_add(1)));
        let mut files = Vec::new();
        for (seen, entry) in walk.build().flatten().enumerate() {
            if seen > budget {
                return None;
            }
            if is_c_file(entry.path()) && entry.path().is_file() {
                files.push(entry.into_path());
            }
        }
        files.sort();
        Some(files)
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
    fn c_files(&self, folder: &Path, depth: usize, budget: usize) -> Option<Vec<PathBuf>> {
        let is_above = self.root.starts_with(folder);
        self.files.c_files(if is_above { &self.root } else { folder }, depth, budget)
    }
}

pub fn is_c_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "c")
}
