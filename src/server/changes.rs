//! The second lens: how each edited function's behaviour compares with git's `HEAD`. It is worked
//! out in the background, after the hints have settled.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;
use serde::Serialize;
use tower_lsp_server::ls_types::Uri;

use super::document::Document;
use crate::diff::Options;
use crate::preprocess::Reader;
use crate::project::{Repository, Revision, is_c_or_header};
use crate::render;
use crate::render::DiffEntry;
use crate::source::{Cancelled, FileId, Fingerprint, Name, lock};
use crate::workspace::{Editions, FunctionId, Snapshot, Unit, Workspace};

/// The title of each edited function's lens, and the text of the function that it is about.
pub type Titles = FxHashMap<Name, (Fingerprint, String)>;

/// The `HEAD` of each repository that has an open file.
#[derive(Default)]
pub struct Heads(Mutex<FxHashMap<Repository, Arc<Head>>>);

struct Head {
    revision: Arc<Revision>,
    workspace: Workspace,
    /// Those of the snapshot that it was made for.
    surroundings: Arc<dyn Send + Sync>,
}

/// One function in the answer to `pva/changes`.
#[derive(Serialize)]
pub struct Changed {
    uri: Uri,
    line: u32,
    function: String,
    title: String,
}

/// A document and its committed version.
struct Pairing {
    editions: Editions,
    old: Arc<Unit>,
    new: Arc<Unit>,
}

impl Heads {
    pub fn titles(
        &self,
        snapshot: &Arc<Snapshot>,
        document: &Document,
    ) -> Result<Titles, Cancelled> {
        let mut titles = Titles::default();
        let is_wanted = snapshot
            .unit(document.file)?
            .is_ok_and(|unit| unit.settings().lens.diff != Some(false));
        let Some(pairing) = is_wanted.then(|| self.pair(snapshot, document)).transpose()?.flatten()
        else {
            return Ok(titles);
        };
        let (before, after) = (texts(&pairing.old), texts(&pairing.new));
        // A function that is half typed keeps its last verdict, and so does one that it has swallowed.
        let is_half_typed = |name| {
            faults(&pairing.new, name)
                .is_none_or(|now| faults(&pairing.old, name).is_some_and(|then| now > then))
        };
        titles.extend(
            lock(&document.state).changes.clone().into_iter().filter(|it| is_half_typed(it.0)),
        );
        let is_edited = |name| {
            before.get(&name).zip(after.get(&name)).is_some_and(|(old, new)| old != new)
                && !is_half_typed(name)
        };
        if after.keys().any(|&name| is_edited(name)) {
            pairing.compare(is_edited, |name, entry| {
                _ = titles.insert(name, (after[&name], entry.title()))
            })?;
        }
        Ok(titles)
    }

    /// The edited functions of all the committed files around a document. `None` outside a repository.
    pub fn list(
        &self,
        snapshot: &Arc<Snapshot>,
        document: &Document,
    ) -> Result<Option<Vec<Changed>>, Cancelled> {
        let Some(repository) = Repository::containing(&document.path) else { return Ok(None) };
        let Some(head) = self.head(&repository, snapshot) else { return Ok(None) };
        let has_changed = |path: &&PathBuf| {
            is_c_or_header(path)
                && head
                    .revision
                    .read(path)
                    .ok()
                    .zip(snapshot.tree().read(path).ok())
                    .is_some_and(|(old, new)| old.as_str() != new.as_str())
        };
        let mut found = Vec::new();
        for path in head.revision.tracked(&repository.top).filter(has_changed) {
            let Some(pairing) = head.pair(&repository, snapshot, FileId::named(path))? else {
                continue;
            };
            let (before, after) = (texts(&pairing.old), texts(&pairing.new));
            pairing.compare(
                |name| before.get(&name) != after.get(&name),
                |name, entry| {
                    let (line, title) = (entry.place().2.saturating_sub(1), entry.title());
                    found.extend(Uri::from_file_path(path).map(|uri| Changed {
                        uri,
                        line,
                        function: name.to_string(),
                        title,
                    }));
                },
            )?;
        }
        Ok(Some(found))
    }

    /// `None` if the document is not committed.
    pub fn report(
        &self,
        snapshot: &Arc<Snapshot>,
        document: &Document,
        function: Name,
    ) -> Result<Option<DiffEntry>, Cancelled> {
        let mut found = None;
        if let Some(pairing) = self.pair(snapshot, document)? {
            pairing.compare(|name| name == function, |_, entry| found = Some(entry))?;
        }
        Ok(found)
    }

    fn pair(
        &self,
        snapshot: &Arc<Snapshot>,
        document: &Document,
    ) -> Result<Option<Pairing>, Cancelled> {
        let Some(repository) = Repository::containing(&document.path) else { return Ok(None) };
        let Some(head) = self
            .head(&repository, snapshot)
            .filter(|head| head.revision.holds(&document.file.path()))
        else {
            return Ok(None);
        };
        head.pair(&repository, snapshot, document.file)
    }

    fn head(&self, repository: &Repository, snapshot: &Snapshot) -> Option<Arc<Head>> {
        // A commit changes one of the files that are watched, and so the surroundings.
        let surroundings = snapshot.surroundings();
        let mut heads = lock(&self.0);
        if let Some(head) =
            heads.get(repository).filter(|head| Arc::ptr_eq(&head.surroundings, &surroundings))
        {
            return Some(head.clone());
        }
        repository.head_files().iter().for_each(|path| snapshot.tree().disk().watch(path));
        let revision =
            Arc::new(Revision::new(repository, &repository.resolve("HEAD").ok()?, None).ok()?);
        let head = Arc::new(Head {
            workspace: snapshot.workspace_over(revision.clone()),
            revision,
            surroundings,
        });
        heads.insert(repository.clone(), head.clone());
        Some(head)
    }
}

impl Head {
    fn pair(
        &self,
        repository: &Repository,
        snapshot: &Arc<Snapshot>,
        file: FileId,
    ) -> Result<Option<Pairing>, Cancelled> {
        let snapshots = [self.workspace.snapshot(), snapshot.clone()];
        let (Ok(old), Ok(new)) = (snapshots[0].unit(file)?, snapshot.unit(file)?) else {
            return Ok(None);
        };
        let roots = [repository.top.clone(), repository.top.clone()];
        Ok(Some(Pairing {
            editions: Editions::new(snapshots, roots, true, Options::default()),
            old,
            new,
        }))
    }
}

impl Pairing {
    fn compare(
        &self,
        is_wanted: impl Fn(Name) -> bool,
        mut take: impl FnMut(Name, DiffEntry),
    ) -> Result<(), Cancelled> {
        let units = [Some(self.old.clone()), Some(self.new.clone())];
        let file = self.new.path.file_name().unwrap_or_default().to_string_lossy();
        self.editions.compare([Ok(units)].into_iter(), &is_wanted, None, |compared| {
            take(compared.name, render::diff(&self.editions, &compared, file.to_string(), true)?);
            Ok(())
        })
    }
}

fn texts(unit: &Unit) -> FxHashMap<Name, Fingerprint> {
    unit.own_functions()
        .iter()
        .map(|&function| (unit.name(function), text_of(unit, function)))
        .collect()
}

/// How many things in a function were not understood. `None` if the unit has no such function.
fn faults(unit: &Unit, name: Name) -> Option<usize> {
    let function = unit.own_functions().iter().find(|&&it| unit.name(it) == name)?;
    Some(unit.lowered(*function).function.as_ref().map_or(usize::MAX, |it| it.problems.len()))
}

fn text_of(unit: &Unit, function: FunctionId) -> Fingerprint {
    unit.placed(function).item.fingerprint
}

/// What a function's lens says now. A verdict on an earlier text stays only while this one does not parse.
pub fn title(titles: &Titles, unit: &Unit, function: FunctionId) -> Option<String> {
    let (text, title) = titles.get(&unit.name(function))?;
    if *text == text_of(unit, function) {
        return Some(title.clone());
    }
    Some(match faults(unit, unit.name(function)) {
        Some(1..) => format!("{title} (before this edit)"),
        _ => "comparing behavior…".to_owned(),
    })
}
