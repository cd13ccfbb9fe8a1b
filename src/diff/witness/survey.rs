//! What two functions and their callees mention, from which inputs are made up.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::diff::versions::{Side, Versions};
use crate::source::{Name, Table};
use crate::ssa::{BlockId, Exit, Function, Op};
use crate::types::{Global, Linkage, Scalar, Symbol};

/// How many functions of each version are searched for constants.
const MAX_SURVEYED: usize = 24;
/// Past this many symbols, files that the change does not touch are not read.
const MAX_TRUSTED: usize = 100;
/// What it costs to look at one symbol.
const SYMBOL_STEPS: u64 = 10;

#[derive(Default)]
pub struct Survey {
    pub constants: Vec<(Scalar, u128)>,
    /// Those that only one version has.
    pub changed_constants: Vec<(Scalar, u128)>,
    /// Variables that other files can change.
    pub externals: Vec<Arc<Global>>,
    /// Objects that start differently in the two versions, and so cannot be inputs of both.
    pub unlike: FxHashSet<Name>,
    /// Objects that only one version has, whose contents are its own affair.
    pub unshared: FxHashSet<Name>,
    /// Objects that no file at hand defines.
    pub undefined: FxHashSet<Name>,
    classified: FxHashSet<Name>,
    /// For each version, how far each block of the function is from an edit.
    pub distances: [Table<BlockId, u32>; 2],
}

impl Survey {
    pub fn is_unshared(&self, global: &Global) -> bool {
        let Symbol { name, linkage } = global.symbol;
        self.unshared.contains(&name)
            || linkage != Linkage::External && !self.classified.contains(&name)
    }

    pub fn new(versions: &Versions, roots: [Symbol; 2]) -> Self {
        let mut survey = Self::default();
        let mut constants: [BTreeSet<_>; 2] = Default::default();
        for (side, root) in Side::BOTH.into_iter().zip(roots) {
            let (mut found, mut seen) = (vec![root], FxHashSet::from_iter([root]));
            let mut next = 0;
            while let Some(&symbol) = found.get(next) {
                if next > MAX_TRUSTED && versions.is_trusted(side, symbol) {
                    next += 1;
                    continue;
                }
                versions.count_steps(SYMBOL_STEPS);
                found.extend(
                    versions.mentions(side, symbol).iter().copied().filter(|&it| seen.insert(it)),
                );
                match versions.definition(side, symbol) {
                    Some(definition) if next < MAX_SURVEYED => {
                        definition.function.iter().for_each(|it| survey.read(it))
                    }
                    _ => {}
                }
                survey.classify(versions, side, symbol);
                next += 1;
            }
            constants[side as usize].extend(survey.constants.drain(..));
        }
        let [old, new] = &constants;
        survey.constants = old.union(new).copied().collect();
        survey.changed_constants = old.symmetric_difference(new).copied().collect();
        survey
    }

    fn read(&mut self, function: &Function) {
        for inst in function.insts.values() {
            match (&inst.op, inst.ty) {
                (&Op::Const(bits, _), Some(ty)) if !ty.is_pointer() => {
                    self.constants.push((ty, bits))
                }
                (Op::GlobalAddress(global), _) => {
                    let is_variable = !global.constant && global.ctype.is_integer();
                    let is_new = self.externals.iter().all(|other| other.symbol != global.symbol);
                    if is_variable && is_new && global.symbol.linkage == Linkage::External {
                        self.externals.push(global.clone());
                    }
                }
                _ => {}
            }
        }
        for block in function.blocks.values() {
            if let Exit::Switch { value, cases, .. } = &block.exit {
                let ty = function.insts[*value].ty.unwrap_or(Scalar::INT);
                self.constants
                    .extend(cases.iter().flat_map(|case| [(ty, case.low), (ty, case.high)]));
            }
        }
    }

    fn classify(&mut self, versions: &Versions, side: Side, symbol: Symbol) {
        let other = versions.counterpart(side, symbol).filter(|other| other.name == symbol.name);
        self.classified.insert(symbol.name);
        let contents = |side, symbol| versions.contents(side, symbol);
        let exists = |other| {
            contents(side.other(), other).is_some()
                || versions.definition(side.other(), other).is_some()
        };
        if symbol.linkage != Linkage::External && !other.is_some_and(exists) {
            self.unshared.insert(symbol.name);
        }
        match (contents(side, symbol), other.and_then(|other| contents(side.other(), other))) {
            (None, None) => _ = self.undefined.insert(symbol.name),
            (own, other) if own != other => _ = self.unlike.insert(symbol.name),
            _ => {}
        }
    }
}
