//! Accounts for the edits that no verdict on a function covers.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::by_name::replacements;
use super::texts::{EditedFile, left_out_edits};
use super::{Editions, Units};
use crate::diff::{ObjectVerdict, Side};
use crate::preprocess::{ItemKind, NoteKind};
use crate::project::Role;
use crate::source::{FileId, Name, Span, Text, fingerprint};
use crate::types::names_in;
use crate::workspace::{FunctionId, Unit};

/// A place in one of the two versions.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub path: PathBuf,
    /// The first and the last, counting from 1.
    pub lines: [u32; 2],
    pub side: Side,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NotCompared {
    pub at: Location,
    pub reason: String,
}

pub struct ComparedObject {
    pub name: Name,
    pub at: Location,
    pub verdict: ObjectVerdict,
}

/// It sees each pair of units once, and keeps only what it needs of them.
#[derive(Default)]
pub struct Audit {
    /// Only the edits within the functions that are compared count, and those of the flags.
    is_partial: bool,
    pub wants_objects: bool,
    pub objects: Vec<ComparedObject>,
    /// A struct or an enum changed in a way that `--members-by-name` serves.
    pub has_rearranged_members: bool,
    found: BTreeSet<NotCompared>,
    /// By their path in the new version. `None` for one that is unchanged.
    files: BTreeMap<PathBuf, Option<EditedFile>>,
    /// What changed in a header and counts only if nothing uses it, by name.
    unless_named: BTreeMap<Name, NotCompared>,
    unless_called: BTreeMap<Name, NotCompared>,
    /// The names that more than one item has, and those in bodies and initialisers.
    named: FxHashSet<Name>,
    called: FxHashSet<Name>,
    compared_functions: Vec<Location>,
    /// When only `main` is compared: the definitions that are not the same, and the names that a proof
    /// took to be defined outside the program.
    pub(super) unproved_exports: BTreeMap<Name, Location>,
    pub(super) unresolved: FxHashSet<Name>,
}

impl Location {
    pub fn new(side: Side, text: &Text, bytes: Range<u32>) -> Self {
        let lines = [bytes.start, bytes.end.saturating_sub(1).max(bytes.start)]
            .map(|at| text.line_of(at) + 1);
        Self { path: text.file().path().to_path_buf(), lines, side }
    }

    pub fn of(side: Side, unit: &Unit, span: Span) -> Self {
        match unit.source.text_of(span.file) {
            Some(text) => Self::new(side, text, span.start..span.end),
            None => Self { path: unit.file.path().to_path_buf(), lines: [1, 1], side },
        }
    }

    pub(super) fn of_function(side: Side, unit: &Unit, function: FunctionId) -> Self {
        let placed = unit.placed(function);
        Self::of(side, unit, placed.span(0).cover(placed.span(u32::MAX)))
    }

    fn of_name(side: Side, unit: &Unit, name: Name) -> Option<Self> {
        Some(Self::of(side, unit, unit.declaration_span(name)?))
    }
}

impl Audit {
    pub fn new(is_partial: bool, wants_objects: bool) -> Self {
        Self { is_partial, wants_objects, ..Self::default() }
    }

    pub fn add(&mut self, at: Location, reason: impl Into<String>) {
        self.found.insert(NotCompared { at, reason: reason.into() });
    }

    /// For an included function that changed, and does not count by itself.
    pub(super) fn see_unproved_included(&mut self, name: Name, at: Location) {
        if Role::of(&at.path) == Some(Role::Header) {
            let reason = format!("`{name}` is not the same, and no file here calls it");
            self.unless_called.insert(name, NotCompared { at, reason });
        }
    }

    pub(super) fn see_function(&mut self, at: Location) {
        self.compared_functions.extend(self.is_partial.then_some(at));
    }

    pub(super) fn see_units(&mut self, editions: &Editions, units: &Units) {
        for (side, unit) in Side::BOTH.into_iter().zip(units) {
            let Some(unit) = unit else { continue };
            for note in unit.source.notes().filter(|note| matches!(note.kind, NoteKind::Limit(_))) {
                self.add(Location::of(side, unit, note.main_span), note.kind.to_string());
            }
            self.see_files(editions, side, unit, units[side.other() as usize].as_deref());
            if !self.is_partial {
                self.see_names(unit);
            }
        }
        let [Some(old), Some(new)] = units else { return };
        self.compare_builds(old, new);
        self.has_rearranged_members |=
            !replacements(&old.source.items, &new.source.items).is_empty();
        if !self.is_partial {
            self.compare_declarations(old, new);
            for (side, own, other) in [(Side::Old, old, new), (Side::New, new, old)] {
                self.list_not_understood(editions, side, own, other);
            }
        }
    }

    /// Counts the groups of the units' own file as taken, where a supposed build takes them.
    pub(super) fn see_supposed(&mut self, editions: &Editions, units: &Units) {
        let [Some(old), Some(new)] = units else { return };
        let paths = [old, new].map(|unit| unit.file.path().to_path_buf());
        let Some(file) = self.file(editions, &paths) else { return };
        for (side, unit) in [(Side::Old, old), (Side::New, new)] {
            let own = unit.source.groups().filter(|group| group.directive.file == unit.file);
            own.for_each(|group| file.see_group(side, group));
        }
    }

    fn see_files(&mut self, editions: &Editions, side: Side, unit: &Unit, other: Option<&Unit>) {
        let (mut seen, mut edited) =
            (FxHashSet::default(), FxHashMap::<FileId, PathBuf>::default());
        let is_one_tree = editions.roots[0] != editions.roots[1];
        for text in std::iter::once(&unit.source.text)
            .chain(unit.source.headers())
            .filter(|it| seen.insert(it.file()))
        {
            let path = text.file().path();
            let is_shared = || {
                is_one_tree
                    && other.is_some_and(|other| other.source.text_of(text.file()).is_some())
            };
            if let Some(twin) =
                editions.counterpart(side, &path).filter(|_| path.is_absolute() && !is_shared())
            {
                let paths = if side == Side::Old {
                    [path.to_path_buf(), twin]
                } else {
                    [twin, path.to_path_buf()]
                };
                if let Some(file) = self.file(editions, &paths) {
                    file.see_unit(unit);
                    edited.insert(text.file(), paths[1].clone());
                }
            }
        }
        for group in unit.source.groups() {
            if let Some(Some(file)) =
                edited.get(&group.directive.file).and_then(|key| self.files.get_mut(key))
            {
                file.see_group(side, group);
            }
        }
    }

    /// The two versions of a file, unless they are equal.
    fn file(&mut self, editions: &Editions, paths: &[PathBuf; 2]) -> Option<&mut EditedFile> {
        let read = |side: usize| editions.snapshots[side].tree().read(&paths[side]).ok();
        self.files
            .entry(paths[1].clone())
            .or_insert_with(|| EditedFile::new([read(0), read(1)], Role::of(&paths[1])))
            .as_mut()
    }

    fn see_names(&mut self, unit: &Unit) {
        let mut first_items = FxHashMap::default();
        for (index, item) in unit
            .source
            .items
            .iter()
            .map(|it| &it.item)
            .enumerate()
            .filter(|(_, it)| !it.context.is_system)
        {
            let code = match item.kind {
                ItemKind::Function { body, .. } => body as usize,
                ItemKind::Declaration => {
                    item.tokens.iter().position(|it| it.text == "=").unwrap_or(usize::MAX)
                }
            };
            for (at, name) in names_in(&item.tokens) {
                if *first_items.entry(name).or_insert(index) != index {
                    self.named.insert(name);
                }
                if at as usize > code {
                    self.called.insert(name);
                }
            }
        }
    }

    /// The flags, headers and pragmas whose effect does not show in the code.
    fn compare_builds(&mut self, old: &Unit, new: &Unit) {
        let stated = [(Side::New, new), (Side::Old, old)]
            .into_iter()
            .find_map(|(side, it)| Some((side, it.flags.source()?)));
        let whole = Location::new(Side::New, new.text(), 0..0);
        let flags = stated.map_or(whole.clone(), |(side, path)| Location {
            path: path.to_owned(),
            lines: [1, 1],
            side,
        });
        if let Some(change) = difference(&old.flags.unproved, &new.flags.unproved) {
            self.add(flags, format!("the flags changed in a way that no proof covers: {change}"));
        } else if old.flags.target.arch != new.flags.target.arch
            || old.flags.doubts != new.flags.doubts
        {
            self.add(flags, "the target or its arithmetic changed");
        }
        let unread =
            |unit: &Unit| unit.missing_headers().into_iter().map(str::to_owned).collect::<Vec<_>>();
        if let Some(change) = difference(&unread(old), &unread(new)) {
            self.add(whole.clone(), format!("the headers that are missing changed: {change}"));
        }
        let reached = |unit: &Unit| Vec::from_iter(unit.source.doubt().map(|it| it.assumption().1));
        let pragmas = |unit: &Unit| {
            unit.source
                .pragmas()
                .map(|(_, text)| text.to_string())
                .chain(reached(unit))
                .collect::<Vec<_>>()
        };
        if let Some(change) = difference(&pragmas(old), &pragmas(new)).filter(|_| !self.is_partial)
        {
            self.add(whole.clone(), format!("a directive that is not modelled changed: {change}"));
        }
        let order = |own: &Unit, other: &Unit| {
            let (mut own, other) = (own.constructors(), other.constructors());
            own.retain(|it| other.iter().any(|other| other.name == it.name));
            own.into_iter().map(|it| it.name).collect::<Vec<_>>()
        };
        if order(old, new) != order(new, old) && !self.is_partial {
            self.add(whole, "the order of the constructors changed");
        }
    }

    fn compare_declarations(&mut self, old: &Unit, new: &Unit) {
        for global in new.scope().globals() {
            let name = global.symbol.name;
            let has_changed = old
                .scope()
                .global(name)
                .is_some_and(|it| it.linking != global.linking && !it.attributes.library);
            if has_changed
                && new.definition(global.symbol).is_none()
                && let Some(at) = Location::of_name(Side::New, new, name)
            {
                self.add(at, format!("the attributes or the storage of `{name}` changed"));
            }
        }
        let before = old.scope().meanings();
        for (name, meaning) in new.scope().meanings() {
            let is_function = new.scope().global(name).is_some_and(|it| it.is_function);
            if before.get(&name).is_some_and(|&it| it != meaning)
                && !is_function
                && let Some(at) = Location::of_name(Side::New, new, name)
                    .filter(|at| Role::of(&at.path) == Some(Role::Header))
            {
                self.unless_named.insert(
                    name,
                    NotCompared {
                        at,
                        reason: format!("`{name}` changed, and no file here uses it"),
                    },
                );
            }
        }
    }

    /// Lists the declarations of `own` that were not understood, and that `other` lacks.
    fn list_not_understood(&mut self, editions: &Editions, side: Side, own: &Unit, other: &Unit) {
        let texts = |unit: &Unit| {
            let items =
                unit.scope().not_understood().iter().map(|&at| (at, &unit.source.items[at].item));
            let spelled = items
                .filter(|(_, item)| !item.context.is_system)
                .map(|(at, item)| (at, item.tokens.iter().map(|it| it.text).collect::<Vec<_>>()));
            spelled.map(|(at, words)| (at, fingerprint(&words))).collect::<Vec<_>>()
        };
        let others: FxHashSet<_> = texts(other).into_iter().map(|(_, text)| text).collect();
        for (index, _) in texts(own).into_iter().filter(|(_, text)| !others.contains(text)) {
            let placed = &own.source.items[index];
            let at = Location::of(side, own, placed.span(0).cover(placed.span(u32::MAX)));
            // A header that only this version includes holds no edit, unless it changed.
            let twin = editions.counterpart(side, &at.path).unwrap_or_default();
            let is_edited = matches!(
                self.files.get(if side == Side::Old { &twin } else { &at.path }),
                Some(Some(_))
            );
            if is_edited || other.source.text_of(FileId::named(&twin)).is_some() {
                self.add(at, "a declaration that was not understood changed");
            }
        }
    }

    /// `sources` are the old and new paths of the files that may go into the program.
    pub fn finish(
        mut self,
        editions: &Editions,
        sources: &[[PathBuf; 2]],
    ) -> (Vec<ComparedObject>, Vec<NotCompared>) {
        for paths in sources.iter().filter(|_| !self.is_partial).collect::<Vec<_>>() {
            self.file(editions, paths);
        }
        let files: Vec<_> = self.files.values().flatten().collect();
        let mut edits = left_out_edits(&files);
        if self.is_partial {
            let overlaps = |a: &Location, b: &Location| {
                (a.side, &a.path) == (b.side, &b.path)
                    && a.lines[0] <= b.lines[1]
                    && b.lines[0] <= a.lines[1]
            };
            edits.retain(|edit| self.compared_functions.iter().any(|it| overlaps(it, &edit.at)));
        } else {
            edits.extend(files.iter().flat_map(|file| file.unused_edits()));
            self.unless_named.retain(|name, _| !self.named.contains(name));
            self.unless_called.retain(|name, _| !self.called.contains(name));
            edits.extend(self.unless_named.into_values().chain(self.unless_called.into_values()));
        }
        for (name, at) in
            self.unproved_exports.into_iter().filter(|(name, _)| self.unresolved.contains(name))
        {
            edits.push(NotCompared {
                at,
                reason: format!("the program may use this `{name}`, which is not the same"),
            });
        }
        self.found.extend(edits);
        // An edit that shows in both versions is listed where it now stands.
        let current = |it: &NotCompared| {
            (editions.counterpart(Side::Old, &it.at.path), it.at.lines[0], it.reason.clone())
        };
        let new: BTreeSet<_> = self
            .found
            .iter()
            .filter(|it| it.at.side == Side::New)
            .map(|it| (Some(it.at.path.clone()), it.at.lines[0], it.reason.clone()))
            .collect();
        let found =
            self.found.iter().filter(|it| it.at.side == Side::New || !new.contains(&current(it)));
        (self.objects, found.cloned().collect())
    }
}

/// What only one of two lists has, as in "`-fwrapv` removed".
fn difference(old: &[String], new: &[String]) -> Option<String> {
    let only = |own: &[String], other: &[String], what| {
        own.iter()
            .filter(|it| !other.contains(it))
            .map(|it| format!("`{it}` {what}"))
            .collect::<Vec<_>>()
    };
    let changes = [only(old, new, "removed"), only(new, old, "added")].concat();
    (old != new)
        .then(|| if changes.is_empty() { "their order".to_owned() } else { changes.join(", ") })
}

impl Editions {
    /// The path that the other version has for the file `path` of `side`. `None` for a file of that
    /// other version.
    pub fn counterpart(&self, side: Side, path: &Path) -> Option<PathBuf> {
        if let Some(paths) = self.moved.iter().find(|paths| paths[side as usize] == path) {
            return Some(paths[side.other() as usize].clone());
        }
        let [mut own, mut other] =
            [side, side.other()].map(|side| self.roots[side as usize].as_path());
        if path == own || own == other {
            return Some(if path == own { other } else { path }.to_owned());
        }
        if !self.follows_calls {
            // The headers of `old/src/a.c` and `new/src/a.c` lie under `old` and `new`.
            (own, other) = (own.parent()?, other.parent()?);
            while own != other && own.file_name() == other.file_name() {
                (own, other) = (own.parent()?, other.parent()?);
            }
        }
        match path.strip_prefix(own) {
            _ if path == self.roots[side.other() as usize] => None,
            Ok(within) => Some(other.join(within)),
            Err(_) if path.starts_with(other) && self.follows_calls => None,
            Err(_) => Some(path.to_owned()),
        }
    }
}

pub(super) type Texts = [Option<Arc<Text>>; 2];
