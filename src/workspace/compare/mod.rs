//! Two snapshots as the two versions of a behaviour diff.

mod audit;
mod build;
mod by_name;
mod exports;
mod left_out;
mod renames;
mod run;
mod sight;
mod texts;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use audit::{Audit, ComparedObject, Location, NotCompared};
use build::external;
pub(super) use by_name::{Rebuilt, Successor};
use run::Run;
use rustc_hash::FxHashSet;

use super::{FunctionId, Snapshot, Unit, Workspace};
use crate::diff::{Options, Verdict};
use crate::preprocess::{ItemKind, TokenFlags, TokenKind};
use crate::project::Tree;
use crate::project::flags::{Flags, Request};

use crate::source::{Cancelled, Fingerprint, Name, fingerprint};
use crate::types::{Linkage, Symbol};

/// What is compared. Index 0 is the old version.
pub struct Editions {
    pub snapshots: [Arc<Snapshot>; 2],
    /// Real paths that stand for each other: two files, or two folders.
    pub roots: [PathBuf; 2],
    /// The roots are folders, so callees in other files are looked into.
    pub follows_calls: bool,
    pub options: Options,
    /// The old and the new path of each file that has moved.
    pub moved: Vec<[PathBuf; 2]>,
    pub reach: Reach,
}

/// Which of the files are compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// Others may have changed too.
    Part,
    All,
    /// All that the change touches. The others are taken to be the same.
    Touched,
}

/// One file in both versions, unless it was added or removed.
pub type Units = [Option<Arc<Unit>>; 2];

pub struct Compared {
    pub name: Name,
    pub verdict: Verdict,
    pub definitions: [Option<(Arc<Unit>, FunctionId)>; 2],
    /// The functions and objects that it uses, and that are not proved the same.
    pub changed_parts: Vec<Name>,
    /// Other files can call it: by its name, or through a pointer.
    pub is_reachable: bool,
    pub renamed_from: Option<Name>,
    /// The old and the new one, if they differ in more than names.
    pub signatures: Option<[String; 2]>,
    /// Other files that were built to call it no longer can.
    pub changes_interface: bool,
    /// For one that is not the same, how many calls it is from an edit.
    pub distance: Option<u32>,
}

impl Compared {
    fn new(
        name: Name,
        verdict: Verdict,
        definitions: [Option<(Arc<Unit>, FunctionId)>; 2],
    ) -> Self {
        let (changed_parts, is_reachable, renamed_from, signatures, changes_interface, distance) =
            Default::default();
        Self {
            name,
            verdict,
            definitions,
            changed_parts,
            is_reachable,
            renamed_from,
            signatures,
            changes_interface,
            distance,
        }
    }

    /// The new definition, or the old one of a function that was removed.
    pub fn latest(&self) -> Option<&(Arc<Unit>, FunctionId)> {
        self.definitions.iter().flatten().last()
    }

    /// Whether its own text changed, after preprocessing.
    pub fn was_edited(&self) -> bool {
        let text = |side: &Option<(Arc<Unit>, FunctionId)>| {
            side.as_ref().map(|(unit, function)| unit.placed(*function).item.fingerprint)
        };
        text(&self.definitions[0]) != text(&self.definitions[1])
    }
}

/// One verdict for a function, out of `first` and its namesakes in `others`, which are removed.
fn worst(first: Compared, others: &mut Vec<Compared>) -> Compared {
    let name = first.name;
    let rank = |it: &Compared| match it.verdict {
        Verdict::Same { .. } => u8::from(it.was_edited()),
        Verdict::Added | Verdict::Removed => 2,
        Verdict::Unknown { .. } => 3,
        Verdict::Different(_) => 4,
    };
    let namesakes = others.extract_if(.., |it| it.name == name);
    namesakes.fold(first, |worst, next| {
        let is_reachable = worst.is_reachable || next.is_reachable;
        Compared { is_reachable, ..if rank(&next) > rank(&worst) { next } else { worst } }
    })
}

impl Editions {
    pub fn new(
        snapshots: [Arc<Snapshot>; 2],
        roots: [PathBuf; 2],
        follows_calls: bool,
        options: Options,
    ) -> Self {
        Self { snapshots, roots, follows_calls, options, moved: Vec::new(), reach: Reach::Part }
    }

    /// It must come before any file is read.
    pub fn match_members_by_name(&self) {
        let successor =
            Successor { snapshot: self.snapshots[1].clone(), roots: self.roots.clone() };
        _ = self.snapshots[0].environment.successor.set(successor);
    }

    /// Hands `take` each wanted function of each file: first those that were edited, added or
    /// removed, and then the others, nearest to an edit first.
    pub fn compare<E: From<Cancelled>>(
        &self,
        files: impl Iterator<Item = Result<Units, E>>,
        is_wanted: &dyn Fn(Name) -> bool,
        audit: Option<&mut Audit>,
        mut take: impl FnMut(Compared) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut run = Run::new(self, is_wanted, audit, Default::default());
        for units in files {
            run.add(&units?)?;
        }
        run.finish(&mut take)
    }
}

impl Snapshot {
    /// A workspace over other files, with the same folders and settings.
    pub fn workspace_over(&self, tree: Arc<dyn Tree>) -> Workspace {
        Workspace::new(tree, &self.environment.folders, self.environment.settings.clone())
    }

    /// The file that includes this one, if it is compiled as a part of that.
    pub fn compiled_through(&self, path: &Path) -> Option<PathBuf> {
        let file = self.tree().file(path);
        let configuration = self.configuration_of(file);
        (!self.stated_flags(path).is_listed()).then_some(())?;
        let includer =
            self.unit(self.tree().file(&self.includer_of(file, &configuration)?)).ok()?.ok()?;
        (includer.main_file == includer.file && includer.source.text_of(file).is_some())
            .then(|| includer.file.path().to_path_buf())
    }

    pub fn has_forced_includes(&self, path: &Path) -> bool {
        !self.stated_flags(path).options.forced_includes.is_empty()
    }

    fn stated_flags(&self, path: &Path) -> Arc<Flags> {
        let resolver = &self.configuration_of(self.tree().file(path)).resolver;
        resolver.flags_for(Request { file: path.to_owned(), ..Request::default() })
    }

    /// Stands for its folders and settings, and for what it has learned from the disk.
    pub fn surroundings(&self) -> Arc<dyn Send + Sync> {
        self.environment.clone()
    }
}

impl Unit {
    fn symbol(&self, function: FunctionId) -> Symbol {
        let internal =
            Symbol { name: self.name(function), linkage: Linkage::Internal(self.main_file) };
        if self.definition(internal).is_some() { internal } else { external(internal.name) }
    }

    /// Stands for the text of its function of that name, after preprocessing.
    fn function_text(&self, name: Name) -> Option<Fingerprint> {
        Some(self.placed(self.function_named(name)?).item.fingerprint)
    }

    /// The functions and objects that it defines.
    fn defined(&self) -> impl Iterator<Item = Symbol> {
        self.scope()
            .globals()
            .into_iter()
            .map(|it| it.symbol)
            .filter(|&it| self.definition(it).is_some())
    }

    /// The names that it exports and whose text is not as in `old`, each with whether it is new.
    pub fn edited_exports(&self, old: Option<&Self>) -> Vec<(Name, bool)> {
        let exports =
            self.defined().filter(|it| it.linkage == Linkage::External && it.name != "main");
        let edit = |it: Symbol| match old.filter(|old| old.definition(it).is_some()) {
            Some(old) => (old.function_text(it.name) != self.function_text(it.name))
                .then_some((it.name, false)),
            None => Some((it.name, true)),
        };
        exports.filter_map(edit).collect()
    }

    /// Its functions, but for those of system headers.
    fn project_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.all_functions().filter(|&it| !self.placed(it).item.context.is_system)
    }

    fn signature(&self, function: FunctionId) -> String {
        self.scope()
            .global(self.name(function))
            .map(|it| it.ctype.declare(&it.symbol.name))
            .unwrap_or_default()
    }

    /// Whether the two are the same program text, built alike.
    pub fn is_like(&self, other: &Self) -> bool {
        let code = |unit: &Self| {
            let lines = |function| {
                let item = unit.item(function);
                Vec::from_iter(
                    item.tokens
                        .iter()
                        .filter(|it| it.flags.has(TokenFlags::LINE))
                        .map(|it| it.text),
                )
            };
            Vec::from_iter(
                unit.all_functions()
                    .map(|it| fingerprint(&(unit.placed(it).item.fingerprint, lines(it)))),
            )
        };
        self.rebuilt.is_empty()
            && self.declarations() == other.declarations()
            && code(self) == code(other)
            && self.configuration.options == other.configuration.options
            && self.source.pragmas().map(|it| it.1).eq(other.source.pragmas().map(|it| it.1))
    }

    /// Stands for its target, and for all its text outside the bodies of functions.
    fn declarations(&self) -> Fingerprint {
        let items = self.source.items.iter().map(|placed| match placed.item.kind {
            ItemKind::Declaration => placed.item.fingerprint,
            ItemKind::Function { .. } => {
                fingerprint(&Vec::from_iter(placed.item.interface().iter().map(|it| it.text)))
            }
        });
        fingerprint(&(self.flags.target, &self.flags.refusal, items.collect::<Vec<_>>()))
    }

    fn is_used_unseen(&self, function: FunctionId) -> bool {
        self.scope().global(self.name(function)).is_some_and(|it| it.linking.is_used_unseen())
    }

    /// Its own functions, and those of included files that it exports or whose text has changed.
    fn compared_functions(&self, other: Option<&Self>) -> impl Iterator<Item = FunctionId> {
        self.all_functions().filter(move |&function| {
            let item = &self.placed(function).item;
            let is_exported = || {
                self.symbol(function).linkage == Linkage::External
                    && !item.interface().iter().any(|it| it.text.contains("inline"))
            };
            let twin = || other?.function_text(self.name(function));
            let counts = || {
                is_exported()
                    || self.is_used_unseen(function)
                    || twin().is_some_and(|it| it != item.fingerprint)
            };
            self.name_span(function).file == self.file
                || self.main_file == self.file && !item.context.is_system && counts()
        })
    }

    /// The functions that are named other than to be called, also in an `asm` or by an alias.
    fn pointed_to(&self) -> FxHashSet<Name> {
        let mut names: FxHashSet<_> =
            self.scope().globals().iter().filter_map(|it| it.linking.target).collect();
        for item in self.source.items.iter().map(|placed| &placed.item) {
            let named =
                item.tokens.windows(2).filter(|pair| pair[1].text != "(").map(|pair| pair[0].text);
            names.extend(named.filter(|&name| self.function_named(name).is_some()));
            if item.tokens.iter().any(|it| it.text.trim_matches('_') == "asm") {
                let strings = item.tokens.iter().filter(|it| it.kind == TokenKind::String);
                names.extend(
                    strings
                        .flat_map(|it| it.text.split(|c: char| !c.is_alphanumeric() && c != '_'))
                        .map(Name::from),
                );
            }
        }
        names
    }
}
