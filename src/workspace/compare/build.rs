//! One version of the program, as the diff asks about it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::run::Read;
use super::{Editions, Reach};
use crate::diff::{Definition, ObjectDefinition, Side, Version};
use crate::libc::Model;
use crate::project::is_test_code_for;
use crate::source::{FileId, Name, fingerprint};
use crate::ssa::Op;
use crate::types::{Contents, Linkage, OpaqueContents, Symbol};
use crate::workspace::unit::Definition as Strength;
use crate::workspace::{Effort, FunctionId, Unit};

/// One version, as the files compared so far are linked in it.
pub(super) struct Build<'a> {
    editions: &'a Editions,
    side: Side,
    read: Rc<Read>,
    current: RefCell<Option<Arc<Unit>>>,
    /// Where each external name was found. It must keep that meaning while proofs are shared.
    homes: RefCell<FxHashMap<Name, Option<Arc<Unit>>>>,
}

impl<'a> Build<'a> {
    pub fn new(editions: &'a Editions, side: Side, read: Rc<Read>) -> Self {
        Self { editions, side, read, current: RefCell::default(), homes: RefCell::default() }
    }

    /// Whether `unit` may be linked with the files before it.
    pub fn accepts(&self, unit: &Option<Arc<Unit>>) -> bool {
        let (Some(unit), Some(current)) = (unit, &*self.current.borrow()) else { return true };

        let is_elsewhere = |(&name, home): (&Name, &Option<Arc<Unit>>)| {
            unit.definition(external(name)).is_some()
                && home.as_ref().is_none_or(|home| home.file != unit.file)
        };
        // Test code sees definitions that the code under test does not.
        let [a, b] = [unit, current].map(|it| it.file.path());
        let is_other_world = is_test_code_for(&a, &b) || is_test_code_for(&b, &a);
        !unit.is_program()
            && !current.is_program()
            && !is_other_world
            && unit.configuration.options == current.configuration.options
            && unit.links_with(current)
            && !self.homes.borrow().iter().any(is_elsewhere)
    }

    /// The names that were used, and for which no one certain definition was found.
    pub fn unresolved(&self) -> Vec<Name> {
        self.homes
            .borrow()
            .iter()
            .filter(|(_, home)| home.is_none())
            .map(|(&name, _)| name)
            .collect()
    }

    pub fn enter(&self, unit: &Option<Arc<Unit>>) {
        let Some(unit) = unit else { return };
        if self.current.replace(Some(unit.clone())).is_none_or(|before| before.file != unit.file) {
            let exports = unit.defined().filter(|it| it.linkage == Linkage::External);
            exports.for_each(|it| {
                _ = self.homes.borrow_mut().entry(it.name).or_insert_with(|| Some(unit.clone()))
            });
        }
    }

    /// Whether each name that `other` has met means the same here.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let (Some(own), Some(theirs)) = (&*self.current.borrow(), &*other.current.borrow()) else {
            return false;
        };
        let file = |home: &Option<Arc<Unit>>| home.as_ref().map(|it| it.file);
        own.configuration.options == theirs.configuration.options
            && own.links_with(theirs)
            && other
                .homes
                .borrow()
                .iter()
                .all(|(&name, home)| file(home) == file(&self.search(external(name))))
    }

    pub fn inherit(&self, other: &Self) {
        self.homes.borrow_mut().extend(other.homes.borrow().clone());
    }

    fn search(&self, symbol: Symbol) -> Option<Arc<Unit>> {
        let current = self.current.borrow().clone()?;
        // A function whose declaration was not understood has no entry in the scope.
        let is_undeclared = || {
            current.function_named(symbol.name).is_some()
                && current.scope().global(symbol.name).is_none()
        };
        if current.definition(symbol).is_some() || is_undeclared() {
            return Some(current);
        }
        let snapshot = &self.editions.snapshots[self.side as usize];
        self.editions
            .follows_calls
            .then(|| snapshot.find_home(&current, symbol, Effort::Full).ok())??
    }

    fn home(&self, symbol: Symbol) -> Option<Arc<Unit>> {
        let (snapshot, current) =
            (&self.editions.snapshots[self.side as usize], self.current.borrow().clone());
        match symbol.linkage {
            Linkage::External => self
                .homes
                .borrow_mut()
                .entry(symbol.name)
                .or_insert_with(|| self.search(symbol))
                .clone(),
            Linkage::Internal(file) | Linkage::Local { unit: file, .. } => {
                let unit = current
                    .filter(|unit| unit.main_file == file)
                    .or_else(|| snapshot.unit(file).ok()?.ok())?;
                unit.definition(symbol).map(|_| unit)
            }
        }
    }

    pub fn function(&self, symbol: Symbol) -> Option<(Arc<Unit>, FunctionId)> {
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
            _ if let Some(why) = &unit.flags.refusal => Err(why.clone()),
            Some(name) => Err(format!("several files define {name}")),
            None => unit
                .lowered(function)
                .function
                .clone()
                .map_err(|why| format!("it was skipped: {why}")),
        };
        let moved =
            self.editions.moved.iter().find(|paths| paths[self.side as usize] == *unit.file.path());
        let [own, other] = [self.side, self.side.other()]
            .map(|side| &moved.unwrap_or(&self.editions.roots)[side as usize]);
        Some(Definition {
            text: lowered.is_err().then(|| {
                fingerprint(&(unit.declarations(), unit.placed(function).item.fingerprint))
            }),
            obstacle: unit.rebuilt.seen_by_function(&unit, function),
            function: lowered,
            item: unit.placed(function).item.clone(),
            unit: unit.main_file,
            global: unit.scope().global(symbol.name),
            root: (own != other).then(|| own.to_string_lossy().into_owned()),
            is_weak: unit.definition(symbol) == Some(Strength::Doubtful),
        })
    }

    fn object(&self, symbol: Symbol) -> Option<ObjectDefinition> {
        let unit = self.home(symbol)?;
        let global = unit.scope().global(symbol.name).filter(|it| it.symbol == symbol);
        let contents = match global
            .as_ref()
            .filter(|it| it.linking.is_alias())
            .and_then(|it| it.linking.target)
        {
            Some(target) => {
                let mentions = Vec::from_iter(unit.scope().global(target).map(|it| it.symbol));
                Contents::Opaque(Arc::new(OpaqueContents { text: fingerprint(&target), mentions }))
            }
            None => unit.contents(symbol)?,
        };
        let obstacle = unit.rebuilt.seen_by_object(&unit, symbol, &contents);
        Some(ObjectDefinition { global, contents, unit: unit.main_file, obstacle })
    }

    fn users_model(&self, name: Name) -> Option<Model> {
        self.current.borrow().as_ref()?.configuration.options.models.get(&name).cloned()
    }

    fn constructors(&self) -> Vec<Symbol> {
        let Some(unit) = &*self.current.borrow() else { return Vec::new() };
        let in_program = || self.editions.snapshots[self.side as usize].constructors(unit).ok();
        self.editions
            .follows_calls
            .then(in_program)
            .flatten()
            .unwrap_or_else(|| unit.constructors())
    }

    fn is_trusted(&self, symbol: Symbol) -> bool {
        self.editions.reach == Reach::Touched
            && match symbol.linkage {
                Linkage::External => !self.read.exports.contains(&symbol.name),
                Linkage::Internal(unit) | Linkage::Local { unit, .. } => {
                    !self.read.units.contains(&unit)
                }
            }
    }

    fn counterpart(&self, unit: FileId) -> Option<FileId> {
        let path = self.editions.counterpart(self.side, &unit.path())?;
        Some(self.editions.snapshots[self.side.other() as usize].tree().file(&path))
    }
}

pub fn external(name: Name) -> Symbol {
    Symbol { name, linkage: Linkage::External }
}
