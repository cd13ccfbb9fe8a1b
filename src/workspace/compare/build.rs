//! One version of the program, as the diff asks about it.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Editions;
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
    current: RefCell<Option<Arc<Unit>>>,
    /// Where each external name was found. It must keep that meaning while proofs are shared.
    homes: RefCell<FxHashMap<Name, Option<Arc<Unit>>>>,
}

impl<'a> Build<'a> {
    pub fn new(editions: &'a Editions, side: Side) -> Self {
        Self { editions, side, current: RefCell::default(), homes: RefCell::default() }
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
        let [own, other] =
            [self.side, self.side.other()].map(|side| &self.editions.roots[side as usize]);
        Some(Definition {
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
        Some(ObjectDefinition { global, contents })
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

    fn counterpart(&self, unit: FileId) -> Option<FileId> {
        let path = self.editions.counterpart(self.side, &unit.path())?;
        Some(self.editions.snapshots[self.side.other() as usize].tree().file(&path))
    }
}

pub fn external(name: Name) -> Symbol {
    Symbol { name, linkage: Linkage::External }
}
