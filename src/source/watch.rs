//! Notices changes on the disk by looking again, which works with every editor and file system.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;

use super::{Fingerprint, fingerprint};

/// What changes whenever a file does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    size: u64,
    modified: Option<SystemTime>,
    /// Tools that restore a file's date cannot restore its inode's.
    inode: (u64, i64, i64),
}

pub fn stamp_of(path: &Path) -> Option<Stamp> {
    let data = fs::metadata(path).ok()?;
    #[cfg(unix)]
    let inode = {
        use std::os::unix::fs::MetadataExt;
        (data.ino(), data.ctime(), data.ctime_nsec())
    };
    #[cfg(not(unix))]
    let inode = Default::default();
    Some(Stamp { size: data.len(), modified: data.modified().ok(), inode })
}

/// Each path with its stamp, and for a folder with the names in it.
#[derive(Default)]
pub struct Watched(DashMap<PathBuf, (Option<Stamp>, Option<Fingerprint>), FxBuildHasher>);

impl Watched {
    pub fn add(&self, path: &Path) {
        if !self.0.contains_key(path) {
            let stamp = stamp_of(path);
            self.0.insert(path.to_owned(), (stamp, stamp.and_then(|_| names_in(path))));
        }
    }

    /// Whether anything has changed since it was added, or since this was last asked.
    pub fn has_changed(&self) -> bool {
        let mut has_changed = false;
        for mut entry in self.0.iter_mut() {
            let stamp = stamp_of(entry.key());
            if stamp != entry.0 {
                let names = names_in(entry.key());
                has_changed |= names.is_none() || names != entry.1;
                *entry = (stamp, names);
            }
        }
        has_changed
    }
}

/// `None` unless it is a folder. What editors and compilers leave there all the time does not count.
fn names_in(folder: &Path) -> Option<Fingerprint> {
    let is_litter = |name: &str| {
        name.starts_with(['.', '#'])
            || ["~", ".o", ".d", ".obj", ".tmp", ".log"].iter().any(|end| name.ends_with(end))
    };
    let names = fs::read_dir(folder).ok()?.flatten().map(|entry| entry.file_name());
    Some(
        names
            .filter(|name| !is_litter(&name.to_string_lossy()))
            .fold(0, |all, name| all ^ fingerprint(&name)),
    )
}
