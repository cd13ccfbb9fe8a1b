//! Files' identities, and places in them.

use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

/// A file or an open buffer. One path has one id for the life of the process.
///
/// Ids are handed out as files are met, so their order must never show in a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// A half-open range of bytes in a file's decoded (UTF-8) text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl FileId {
    /// The id of the file that `path` leads to, through any symbolic links. It need not exist.
    pub fn of(path: &Path) -> Self {
        Self::named(&resolve(path))
    }

    /// The id of a text that is on no disk, such as a built-in header.
    pub fn named(name: &Path) -> Self {
        let mut registry = registry();
        if let Some(&id) = registry.ids.get(name) {
            return id;
        }
        let id = Self(registry.paths.len() as u32);
        let name: Arc<Path> = name.into();
        registry.paths.push(name.clone());
        registry.ids.insert(name, id);
        id
    }

    /// The file's real, absolute path, or the name that was given to [`FileId::named`].
    pub fn path(self) -> Arc<Path> {
        registry().paths[self.0 as usize].clone()
    }
}

impl Span {
    /// The least span that holds both, or `self` if they are in different files.
    pub fn cover(self, other: Self) -> Self {
        if self.file != other.file {
            return self;
        }
        Self { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

#[derive(Default)]
struct Registry {
    paths: Vec<Arc<Path>>,
    ids: FxHashMap<Arc<Path>, FileId>,
}

fn registry() -> MutexGuard<'static, Registry> {
    static REGISTRY: LazyLock<Mutex<Registry>> = LazyLock::new(Mutex::default);
    REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Resolves the part of `path` that exists, so that a buffer keeps its id when it is first saved.
pub(super) fn resolve(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    for existing in path.ancestors() {
        let (Ok(mut real), Ok(rest)) = (dunce::canonicalize(existing), path.strip_prefix(existing))
        else {
            continue;
        };
        for component in rest.components() {
            if component == Component::ParentDir {
                real.pop();
            } else {
                real.push(component);
            }
        }
        return real;
    }
    path
}
