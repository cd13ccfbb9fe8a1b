//! Which files a diff reads. A change touches its own files and those that include them. Of the
//! others, a large project's are read only if they name a function that was edited.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::subject::FilePair;
use crate::preprocess::raw_tokens;
use crate::project::{Role, SETTINGS_FILE, is_c_or_header};
use crate::source::{Name, Text};
use crate::workspace::Snapshot;

/// With no more untouched files than this, all are read.
pub const FEW_FILES: usize = 24;
/// The most untouched files that are read for the callers that they hold.
const MOST_CALLING_FILES: usize = 8;
/// A file has moved if this many percent of its words are those of one that is gone.
const LEAST_LIKENESS: usize = 50;
const FLAG_FILES: [&str; 6] = [
    SETTINGS_FILE,
    "compile_commands.json",
    "compile_flags.txt",
    ".clangd",
    "CMakePresets.json",
    "CMakeUserPresets.json",
];

/// The C files and headers of the new version, and which names of files each includes.
pub struct Sources<'a> {
    snapshots: &'a [Arc<Snapshot>; 2],
    files: Vec<Source<'a>>,
}

struct Source<'a> {
    path: &'a Path,
    text: Arc<Text>,
    /// `None` for an `#include` that a macro names.
    includes: Vec<Option<String>>,
}

fn name_of(path: &Path) -> &str {
    path.file_name().and_then(|it| it.to_str()).unwrap_or_default()
}

/// A response file may have any name, but these are the usual ones.
fn may_hold_flags(path: &Path) -> bool {
    let name = name_of(path);
    FLAG_FILES.contains(&name)
        || !is_c_or_header(path)
            && ["flag", ".rsp", ".opt", ".arg", ".cfg"].iter().any(|it| name.contains(it))
}

/// Whether git knows that a file is the same in both versions, or that it is not.
pub fn has_same_id(snapshots: &[Arc<Snapshot>; 2], paths: &[PathBuf; 2]) -> Option<bool> {
    Some(snapshots[0].tree().content_id(&paths[0])? == snapshots[1].tree().content_id(&paths[1])?)
}

pub fn differs(snapshots: &[Arc<Snapshot>; 2], paths: &[PathBuf; 2]) -> bool {
    let read = |side: usize| snapshots[side].tree().read(&paths[side]).ok();
    has_same_id(snapshots, paths).map_or_else(
        || read(0).zip(read(1)).is_none_or(|(old, new)| old.as_str() != new.as_str()),
        |it| !it,
    )
}

impl<'a> Sources<'a> {
    pub fn new(snapshots: &'a [Arc<Snapshot>; 2], all: &'a [[PathBuf; 2]]) -> Self {
        let source = |[_, path]: &'a [PathBuf; 2]| {
            let text = is_c_or_header(path).then(|| snapshots[1].tree().read(path).ok())??;
            let directives = text
                .as_str()
                .split(['\n', '\r'])
                .filter_map(|line| line.trim_start().strip_prefix('#'));
            let includes = directives.map(str::trim_start).filter(|it| {
                ["include", "import", "embed"].iter().any(|word| it.starts_with(word))
            });
            let includes = includes
                .map(|line| {
                    Some(
                        line.split(['"', '<', '>'])
                            .nth(1)?
                            .rsplit(['/', '\\'])
                            .next()?
                            .to_lowercase(),
                    )
                })
                .collect();
            Some(Source { path, text, includes })
        };
        Self { snapshots, files: all.iter().filter_map(source).collect() }
    }

    /// The files that may differ once preprocessed, by their new paths. `None` if any may.
    pub fn touched(&self, all: &'a [[PathBuf; 2]]) -> Option<BTreeSet<&'a Path>> {
        let included: FxHashSet<_> =
            self.files.iter().flat_map(|it| it.includes.iter().flatten()).collect();
        let counts = |path: &Path| {
            Role::of(path).is_some()
                || may_hold_flags(path)
                || included.contains(&name_of(path).to_lowercase())
        };
        let changed = all.iter().filter(|it| {
            counts(&it[1])
                && (it[0].file_name() != it[1].file_name() || differs(self.snapshots, it))
        });
        let changed: Vec<&Path> = changed.flatten().map(PathBuf::as_path).collect();
        let is_forced = |header: &&Path| {
            let mut files = self.files.iter().filter(|it| Role::of(it.path) == Some(Role::C));
            Role::of(header) != Some(Role::C)
                && files.any(|it| self.snapshots[1].has_forced_includes(it.path))
        };
        let leads_elsewhere = |[old, new]: &[PathBuf; 2]| {
            old == new && self.snapshots[0].tree().file(old) != self.snapshots[1].tree().file(new)
        };
        let changes_flags =
            changed.iter().any(|it| may_hold_flags(it)) || all.iter().any(leads_elsewhere);
        (!changes_flags
            && !changed.iter().find(|it| Role::of(it) == Some(Role::Header)).is_some_and(is_forced))
        .then(|| self.with_includers(changed))
    }

    fn with_includers(&self, mut pending: Vec<&'a Path>) -> BTreeSet<&'a Path> {
        let mut includers = FxHashMap::<_, Vec<_>>::default();
        for file in &self.files {
            file.includes
                .iter()
                .for_each(|name| includers.entry(name.as_deref()).or_default().push(file.path));
        }
        let mut found = BTreeSet::new();
        while let Some(path) = pending.pop() {
            let name = name_of(path).to_lowercase();
            // `config.h.in` stands in for `config.h`, and a macro may name any header.
            let names = [
                Some(&*name),
                Some(name.strip_suffix(".in").or(name.strip_suffix(".cmake")).unwrap_or(&name)),
            ];
            let any = (Role::of(path) == Some(Role::Header)).then_some(None);
            if found.insert(path) {
                pending.extend(
                    names.into_iter().chain(any).filter_map(|it| includers.get(&it)).flatten(),
                );
            }
        }
        found
    }

    /// Those of `files` that may use an `added` name, and some that call an `edited` one.
    pub fn users<'f>(
        &self,
        files: &[&'f FilePair],
        edited: &[Name],
        added: &[Name],
    ) -> Vec<&'f FilePair> {
        let naming = |names: &[Name]| {
            let has_name = |it: &&Source| {
                names.iter().any(|name| it.text.as_str().contains(name.as_str()))
                    && raw_tokens(it.text.as_str()).any(|it| names.contains(&it.1))
            };
            self.files.iter().filter(has_name).map(|it| it.path).collect::<Vec<_>>()
        };
        let (certain, likely) = (self.with_includers(naming(added)), naming(edited));
        let (mut users, others): (Vec<_>, Vec<_>) = files
            .iter()
            .copied()
            .partition(|it| it[1].as_deref().is_some_and(|it| certain.contains(it)));
        users.extend(
            others
                .into_iter()
                .filter(|it| it[1].as_deref().is_some_and(|it| likely.contains(&it)))
                .take(MOST_CALLING_FILES),
        );
        users
    }
}

/// Joins each file that is gone with the new one that is most like it, and gives those that it joined.
pub fn join_moved(snapshots: &[Arc<Snapshot>; 2], files: &mut Vec<FilePair>) -> Vec<[PathBuf; 2]> {
    let [gone, mut come] = [0, 1].map(|side| {
        let alone =
            files.iter().filter(|it| it[1 - side].is_none()).filter_map(|it| it[side].clone());
        let words = |path: &Path| {
            Some(
                raw_tokens(snapshots[side].tree().read(path).ok()?.as_str())
                    .map(|it| it.1)
                    .filter(|it| it.starts_with(char::is_alphabetic))
                    .collect::<FxHashSet<_>>(),
            )
        };
        alone.filter_map(|path| Some((words(&path)?, path))).collect::<Vec<_>>()
    });
    let mut moved = Vec::new();
    for (words, old) in gone {
        let likeness = |other: &FxHashSet<Name>| {
            200 * words.intersection(other).count() / (words.len() + other.len()).max(1)
        };
        let best = (0..come.len())
            .max_by_key(|&at| (likeness(&come[at].0), come[at].1.file_name() == old.file_name()));
        moved.extend(
            best.filter(|&at| likeness(&come[at].0) >= LEAST_LIKENESS)
                .map(|at| [old, come.remove(at).1]),
        );
    }
    files.retain(|it| {
        !moved.iter().any(|[old, new]| it[0].as_ref() == Some(old) || it[1].as_ref() == Some(new))
    });
    files.extend(moved.iter().map(|it| it.clone().map(Some)));
    moved
}
