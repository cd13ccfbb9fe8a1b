//! Two snapshots as the two versions of a behaviour diff.

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::unit::Definition as Strength;
use super::{Effort, FunctionId, Snapshot, Tree, Unit, Workspace, isolate};
use crate::diff::{Comparison, Definition, Options, Side, Verdict, Version};
use crate::preprocess::ItemKind;
use crate::source::{Cancelled, FileId, Name};
use crate::ssa::{Image, Op};
use crate::types::{Linkage, Symbol};

/// What is compared. Index 0 is the old version.
pub struct Editions {
    pub snapshots: [Arc<Snapshot>; 2],
    /// Real paths that stand for each other: two files, or two folders.
    pub roots: [PathBuf; 2],
    /// Look into callees in other files.
    pub follows_calls: bool,
    pub options: Options,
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
}

impl Compared {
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

impl Editions {
    /// Hands `take` each wanted function of each file: those of the new version in its order, then
    /// those that were removed. Files of one program share their proofs.
    pub fn compare<E: From<Cancelled>>(
        &self,
        files: impl Iterator<Item = Result<Units, E>>,
        is_wanted: impl Fn(Name) -> bool,
        mut take: impl FnMut(Compared) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut files = files.peekable();
        while files.peek().is_some() {
            let builds = Side::BOTH.map(|side| Build::new(self, side));
            let mut comparison = Comparison::new(&builds[0], &builds[1], self.options);
            let fits = |next: &Result<Units, E>| {
                next.iter()
                    .all(|units| builds.iter().zip(units).all(|(build, unit)| build.accepts(unit)))
            };
            while let Some(units) = files.next_if(fits) {
                let units = units?;
                builds.iter().zip(&units).for_each(|(build, unit)| build.enter(unit));
                for side in [Side::New, Side::Old] {
                    let Some(unit) = &units[side as usize] else { continue };
                    let pointed_to = unit.pointed_to();
                    for &function in
                        unit.own_functions().iter().filter(|&&it| is_wanted(unit.name(it)))
                    {
                        let compared = self.judge(
                            &mut comparison,
                            &builds,
                            side,
                            (unit, function),
                            &pointed_to,
                        )?;
                        compared.map(&mut take).transpose()?;
                    }
                }
            }
        }
        Ok(())
    }

    /// `None` for an old function that the new version has too, since it is reported there.
    fn judge<'a>(
        &self,
        comparison: &mut Comparison<'a>,
        builds: &'a [Build; 2],
        side: Side,
        (unit, function): (&Arc<Unit>, FunctionId),
        pointed_to: &FxHashSet<Name>,
    ) -> Result<Option<Compared>, Cancelled> {
        let (symbol, cancel) = (unit.symbol(function), &self.snapshots[1].cancel);
        let pair = comparison.pair(side, symbol);
        if side == Side::Old && pair.is_some() {
            return Ok(None);
        }
        let verdict =
            isolate(|| comparison.verdict(side, symbol, cancel)).unwrap_or_else(|why| {
                *comparison = Comparison::new(&builds[0], &builds[1], self.options);
                Ok(Verdict::Unknown { reason: format!("of {why}") })
            })?;
        // A snapshot that is cancelled may have hidden a definition.
        cancel.check()?;
        let mut definitions = [pair.and_then(|[old, _]| builds[0].function(old)), None];
        definitions[side as usize] = Some((unit.clone(), function));
        let is_same = matches!(verdict, Verdict::Same { .. });
        let changed_parts = pair
            .filter(|_| !is_same)
            .map(|pair| comparison.changed_parts(pair))
            .unwrap_or_default();
        // A static function that comes or goes shows in whatever points to it.
        let is_reachable = symbol.linkage == Linkage::External
            || pair.is_some() && pointed_to.contains(&symbol.name);
        Ok(Some(Compared { name: symbol.name, verdict, definitions, changed_parts, is_reachable }))
    }
}

impl Snapshot {
    /// A workspace over other files, with the same folders and settings.
    pub fn workspace_over(&self, tree: Arc<dyn Tree>) -> Workspace {
        Workspace::new(tree, &self.environment.folders, self.environment.settings.clone())
    }

    pub fn is_configured_like(&self, other: &Self) -> bool {
        self.environment.has_inputs_of(&other.environment)
    }
}

/// One version, as the files compared so far are linked in it.
struct Build<'a> {
    editions: &'a Editions,
    side: Side,
    current: RefCell<Option<Arc<Unit>>>,
    /// Where each external name was found. It must keep that meaning while proofs are shared.
    homes: RefCell<FxHashMap<Name, Option<Arc<Unit>>>>,
}

impl<'a> Build<'a> {
    fn new(editions: &'a Editions, side: Side) -> Self {
        Self { editions, side, current: RefCell::default(), homes: RefCell::default() }
    }

    /// Whether `unit` may be linked with the files before it.
    fn accepts(&self, unit: &Option<Arc<Unit>>) -> bool {
        let (Some(unit), Some(current)) = (unit, &*self.current.borrow()) else { return true };
        let is_program = |unit: &Unit| unit.function_named("main".into()).is_some();
        let is_elsewhere = |(&name, home): (&Name, &Option<Arc<Unit>>)| {
            unit.definition(external(name)).is_some()
                && home.as_ref().is_none_or(|home| home.file != unit.file)
        };
        !is_program(unit)
            && !is_program(current)
            && unit.links_with(current)
            && !self.homes.borrow().iter().any(is_elsewhere)
    }

    fn enter(&self, unit: &Option<Arc<Unit>>) {
        if unit.is_some() {
            self.current.replace(unit.clone());
        }
    }

    fn home(&self, symbol: Symbol) -> Option<Arc<Unit>> {
        let (snapshot, current) =
            (&self.editions.snapshots[self.side as usize], self.current.borrow().clone());
        let search = || {
            let current = current.clone()?;
            if current.definition(symbol).is_some() {
                return Some(current);
            }
            self.editions
                .follows_calls
                .then(|| snapshot.find_home(&current, symbol, Effort::Full).ok())??
        };
        match symbol.linkage {
            Linkage::External => {
                self.homes.borrow_mut().entry(symbol.name).or_insert_with(search).clone()
            }
            Linkage::Internal(file) | Linkage::Local { unit: file, .. } => {
                let unit = current
                    .filter(|unit| unit.file == file)
                    .or_else(|| snapshot.unit(file).ok()?.ok())?;
                unit.definition(symbol).map(|_| unit)
            }
        }
    }

    fn function(&self, symbol: Symbol) -> Option<(Arc<Unit>, FunctionId)> {
        let unit =
            self.home(symbol).filter(|_| !matches!(symbol.linkage, Linkage::Local { .. }))?;
        let function = unit.function_named(symbol.name)?;
        Some((unit, function))
    }

    /// A name that `function` takes from its own file, but that means another file's here.
    fn clash(&self, unit: &Arc<Unit>, function: FunctionId) -> Option<Name> {
        let insts =
            unit.lowered(function).function.iter().flat_map(|lowered| lowered.insts.values());
        let mut own = insts.filter_map(|inst| match &inst.op {
            Op::GlobalAddress(global) if global.symbol.linkage == Linkage::External => {
                unit.definition(global.symbol).map(|_| global.symbol.name)
            }
            _ => None,
        });
        let mut homes = self.homes.borrow_mut();
        own.find(|&name| {
            homes
                .entry(name)
                .or_insert_with(|| Some(unit.clone()))
                .as_ref()
                .is_none_or(|home| home.file != unit.file)
        })
    }
}

impl Version for Build<'_> {
    fn definition(&self, symbol: Symbol) -> Option<Definition> {
        let (unit, function) = self.function(symbol)?;
        let lowered = match self.clash(&unit, function) {
            Some(name) => Err(format!("several files define {name}")),
            None => unit
                .lowered(function)
                .function
                .clone()
                .map_err(|why| format!("it was skipped: {why}")),
        };
        let [own, other] =
            [self.side, self.side.other()].map(|side| &self.editions.roots[side as usize]);
        Some(Definition {
            function: lowered,
            item: unit.placed(function).item.clone(),
            unit: unit.file,
            root: (own != other).then(|| own.to_string_lossy().into_owned()),
            is_weak: unit.definition(symbol) == Some(Strength::Doubtful),
        })
    }

    fn image(&self, symbol: Symbol) -> Option<Arc<Image>> {
        self.home(symbol)?.image(symbol)?.into_image()
    }

    fn counterpart(&self, unit: FileId) -> Option<FileId> {
        let [own, other] =
            [self.side, self.side.other()].map(|side| &self.editions.roots[side as usize]);
        let path = unit.path();
        Some(match path.strip_prefix(own) {
            Ok(within) if within.as_os_str().is_empty() => FileId::of(other),
            Ok(within) => FileId::of(&other.join(within)),
            Err(_) if path.starts_with(other) => return None,
            Err(_) => unit,
        })
    }
}

fn external(name: Name) -> Symbol {
    Symbol { name, linkage: Linkage::External }
}

impl Unit {
    fn symbol(&self, function: FunctionId) -> Symbol {
        let internal = Symbol { name: self.name(function), linkage: Linkage::Internal(self.file) };
        if self.definition(internal).is_some() { internal } else { external(internal.name) }
    }

    /// The functions that are named other than to be called, or that run around `main`.
    fn pointed_to(&self) -> FxHashSet<Name> {
        let mut names = FxHashSet::default();
        for item in self.source.items.iter().map(|placed| &placed.item) {
            let head = if let ItemKind::Function { body, .. } = item.kind {
                body as usize
            } else {
                item.tokens.len()
            };
            let is_hook =
                |word: &str| matches!(word.trim_matches('_'), "constructor" | "destructor");
            let runs_itself = item.tokens[..head].iter().any(|token| is_hook(&token.text));
            let named = item
                .tokens
                .windows(2)
                .enumerate()
                .filter(|(at, pair)| pair[1].text != "(" || runs_itself && *at < head);
            names.extend(
                named
                    .map(|(_, pair)| pair[0].text)
                    .filter(|&name| self.function_named(name).is_some()),
            );
        }
        names
    }
}
