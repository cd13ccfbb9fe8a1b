//! A git revision as a tree of files. Only what git does not track comes from the disk, such as
//! system headers and generated files.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dashmap::DashMap;

use super::git::{Entry, EntryKind, Objects};
use super::tree::subfolders_on_disk;
use super::{Repository, Role, Tree, Walk};
use crate::preprocess::Reader;
use crate::source::{FileId, Files, MAX_FILE_BYTES, ReadError, Text, decode};

/// How many symbolic links one path may lead through, as on Linux.
const MAX_LINKS: usize = 40;

pub struct Revision {
    /// By real path.
    blobs: BTreeMap<PathBuf, Blob>,
    /// The submodules whose commits are not at hand, each with its commit.
    absent_submodules: BTreeMap<PathBuf, String>,
    /// Files and submodules that belong to another version, so that the disk's copy is not this one's.
    foreign: BTreeSet<PathBuf>,
    real_paths: DashMap<PathBuf, FileId>,
    texts: DashMap<FileId, Result<Arc<Text>, ReadError>>,
    disk: Files,
}

struct Blob {
    id: String,
    is_link: bool,
    objects: Arc<Objects>,
}

impl Revision {
    /// `tree` and `other`, with which it is compared, come from [`Repository::resolve`].
    pub fn new(repository: &Repository, tree: &str, other: Option<&str>) -> Result<Self, String> {
        let (blobs, absent_submodules, foreign, real_paths, texts, disk) = Default::default();
        let mut revision = Self { blobs, absent_submodules, foreign, real_paths, texts, disk };
        let others = other.map(|other| repository.entries(other)).transpose()?.unwrap_or_default();
        revision.foreign.extend(others.into_iter().map(|entry| entry.path));
        revision.add(repository, tree)?;
        // A new header that has not been added yet must not hide the revision's own of that name.
        let headers = revision.blobs.keys().filter(|path| Role::of(path) == Some(Role::Header));
        let names: BTreeSet<_> = headers.filter_map(|path| path.file_name()).collect();
        let mut untracked = repository.untracked();
        untracked.retain(|path| path.file_name().is_some_and(|name| names.contains(name)));
        revision.foreign.extend(untracked);
        Ok(revision)
    }

    fn add(&mut self, repository: &Repository, tree: &str) -> Result<(), String> {
        let (entries, objects) = (repository.entries(tree)?, Arc::new(repository.objects()?));
        self.foreign.extend(repository.index().into_iter().map(|entry| entry.path));
        for Entry { path, id, kind } in entries {
            if kind != EntryKind::Submodule {
                self.blobs.insert(
                    path,
                    Blob { id, is_link: kind == EntryKind::Link, objects: objects.clone() },
                );
            } else if path.join(".git").exists()
                && self.add(&Repository { top: path.clone() }, &id).is_ok()
            {
                self.foreign.remove(&path);
            } else {
                self.foreign.insert(path.clone());
                self.absent_submodules.insert(path, id);
            }
        }
        Ok(())
    }

    pub fn holds(&self, path: &Path) -> bool {
        self.blobs.contains_key(path) || self.blobs.contains_key(&*self.file(path).path())
    }

    /// Its files at or below `folder`, which is a real path, hidden ones included.
    pub fn tracked(&self, folder: &Path) -> impl Iterator<Item = &PathBuf> {
        self.blobs
            .range(folder.to_owned()..)
            .map(|(path, _)| path)
            .take_while(move |path| path.starts_with(folder))
    }

    pub fn absent_submodules(&self) -> &BTreeMap<PathBuf, String> {
        &self.absent_submodules
    }

    fn is_from_disk(&self, real: &Path) -> bool {
        // A folder of this revision may be a link or a file in another.
        let is_foreign =
            |path: &Path| self.foreign.contains(path) && self.tracked(path).next().is_none();
        !self.blobs.contains_key(real) && !real.ancestors().any(is_foreign)
    }

    fn link_at(&self, real: &Path) -> Option<PathBuf> {
        match self.blobs.get(real) {
            Some(blob) if blob.is_link => Some(
                String::from_utf8_lossy(&blob.objects.read(&blob.id, MAX_FILE_BYTES).ok()?)
                    .into_owned()
                    .into(),
            ),
            None if self.tracked(real).next().is_none() && self.is_from_disk(real) => {
                std::fs::read_link(real).ok()
            }
            _ => None,
        }
    }

    /// Follows the links that this revision has, which need not be those of the disk.
    fn resolve(&self, path: &Path) -> PathBuf {
        let parts = |path: &Path| path.iter().rev().map(OsString::from).collect::<Vec<_>>();
        let mut pending = parts(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()));
        let (mut real, mut links) = (PathBuf::new(), 0);
        while let Some(part) = pending.pop() {
            if part == ".." {
                real.pop();
            } else if part != "." {
                real.push(part);
                if let Some(target) = self.link_at(&real).filter(|_| links < MAX_LINKS) {
                    links += 1;
                    real.pop();
                    pending.extend(parts(&target));
                }
            }
        }
        real
    }
}

impl Reader for Revision {
    fn read(&self, path: &Path) -> Result<Arc<Text>, ReadError> {
        let file = self.file(path);
        let real = file.path();
        match self.blobs.get(&*real) {
            Some(blob) if !blob.is_link => {
                let load = || {
                    blob.objects
                        .read(&blob.id, MAX_FILE_BYTES)
                        .map(|bytes| Arc::new(Text::from_bytes(file, bytes)))
                };
                self.texts.entry(file).or_insert_with(load).clone()
            }
            None if self.is_from_disk(&real) => self.disk.read(&real),
            _ => Err(ReadError::NotFound),
        }
    }
}

impl Tree for Revision {
    fn disk(&self) -> &Files {
        &self.disk
    }

    fn file(&self, path: &Path) -> FileId {
        let known = self.real_paths.get(path).map(|file| *file);
        known.unwrap_or_else(|| {
            let file = FileId::named(&self.resolve(path));
            *self.real_paths.entry(path.to_owned()).or_insert(file)
        })
    }

    fn content_id(&self, path: &Path) -> Option<&str> {
        let blob = self.blobs.get(path)?;
        // What a link holds is what it leads to.
        let target = blob.is_link.then(|| self.blobs.get(&*self.file(path).path())).flatten();
        Some(&target.unwrap_or(blob).id)
    }

    fn is_file(&self, path: &Path) -> bool {
        let real = self.file(path).path();
        self.blobs.contains_key(&*real) || self.is_from_disk(&real) && real.is_file()
    }

    fn read_data(&self, path: &Path) -> Result<String, ReadError> {
        let real = self.file(path).path();
        match self.blobs.get(&*real) {
            Some(blob) => Ok(decode(blob.objects.read(&blob.id, 8 * MAX_FILE_BYTES)?).0),
            None if self.is_from_disk(&real) => self.disk.read_data(&real),
            None => Err(ReadError::NotFound),
        }
    }

    fn subfolders(&self, folder: &Path) -> Vec<PathBuf> {
        let within = self
            .tracked(folder)
            .filter_map(|path| path.strip_prefix(folder).ok()?.parent()?.iter().next());
        let all: BTreeSet<_> = within
            .map(|name| folder.join(name))
            .chain(subfolders_on_disk(&self.disk, folder))
            .collect();
        all.into_iter().collect()
    }

    fn walk(&self, folder: &Path, walk: Walk) -> Option<Vec<PathBuf>> {
        let real = self.file(folder).path();
        let under = self.tracked(&real).filter_map(|path| path.strip_prefix(&real).ok());
        let is_hidden =
            |path: &Path| path.iter().any(|part| part.as_encoded_bytes().starts_with(b"."));
        let near = under
            .filter(|path| path.iter().count() <= walk.depth.saturating_add(1) && !is_hidden(path));
        let mut files: Vec<_> = near.map(|path| folder.join(path)).collect();
        if walk.finds_generated {
            files.extend(
                walk.on_disk(&self.disk, folder)?
                    .into_iter()
                    .filter(|path| self.is_from_disk(path)),
            );
            files.sort();
        }
        (walk.finds_generated || files.len() <= walk.budget).then_some(files)
    }
}
