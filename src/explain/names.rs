//! Names for values that have no formula: `x@1`, `x@2`, numbered per name in source order.

use rustc_hash::{FxHashMap, FxHashSet};

use super::reader::{assigns, version_of};
use crate::lattice::{Node, Object, TermId};
use crate::solver::{Inspector, Moment, OriginKind, ProgramPoint};
use crate::source::Name;
use crate::ssa::VariableId;
use crate::types::Type;

#[derive(Default)]
pub struct Names {
    /// The variable that each `Node::Name` was first assigned to.
    variables: FxHashMap<TermId, VariableId>,
    numbers: FxHashMap<TermId, u32>,
    counts: FxHashMap<Series, u32>,
}

/// What is numbered together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Series {
    Word(Name),
    /// The values of the cell at this address.
    Cell(TermId),
}

impl Names {
    pub fn new(inspector: &Inspector) -> Self {
        let (solution, terms) = (inspector.solution, inspector.terms());
        let mut names = Self::default();
        for site in solution.function.sites.iter().filter(|site| assigns(site)) {
            let value = solution.points[site.value].as_ref().and_then(|point| point.value);
            if let Some((variable, value)) = site.variable.zip(value)
                && matches!(terms.node(value.term), Node::Name(_))
                && site.ctype.scalar().is_some()
                && defined_within(inspector, value.term, site.range)
            {
                names.variables.entry(value.term).or_insert(variable);
            }
        }

        let points = solution.points.values().flatten();
        let mut pending: Vec<_> = points.filter_map(|point| Some(point.value?.term)).collect();
        let mut seen = FxHashSet::default();
        let mut unnamed = Vec::new();
        while let Some(term) = pending.pop() {
            if terms.is_closed(term) || !seen.insert(term) {
                continue;
            }
            pending.extend(terms.children(term));
            if let Node::Name(name) = *terms.node(term) {
                match inspector.origin(name).kind {
                    OriginKind::Abbreviation(whole) => pending.push(whole),
                    OriginKind::Lost(_) | OriginKind::Uninitialised => {}
                    _ => unnamed.push((inspector.source_of(inspector.origin(name).at).start, term)),
                }
            } else if let Some(version) = version_of(terms.node(term)) {
                unnamed.push((inspector.source_of(inspector.version(version).0).start, term));
            }
        }
        unnamed.sort_unstable();
        for (_, term) in unnamed {
            names.number(inspector, term);
        }
        names
    }

    /// The number after the `@` of a `Node::Name`, or of a cell or pure call in later memory.
    pub fn number(&mut self, inspector: &Inspector, term: TermId) -> u32 {
        if let Some(&number) = self.numbers.get(&term) {
            return number;
        }
        let series = match inspector.terms().node(term) {
            Node::Mem { address, .. } => {
                object_name(inspector, *address).map_or(Series::Cell(*address), Series::Word)
            }
            Node::Call { callee, .. } => Series::Word(format!("{}()", callee.symbol.name).into()),
            _ => Series::Word(self.describe(inspector, term).0),
        };
        let number = self.next(series);
        self.numbers.insert(term, number);
        number
    }

    /// A name that nothing else has.
    pub fn coin(&mut self, word: Name) -> String {
        format!("{word}@{}", self.next(Series::Word(word)))
    }

    fn next(&mut self, series: Series) -> u32 {
        let count = self.counts.entry(series).or_default();
        *count += 1;
        *count
    }

    /// The word before the `@` of a `Node::Name`, and its C type where that is known.
    pub fn describe(&self, inspector: &Inspector, term: TermId) -> (Name, Option<Type>) {
        let Node::Name(name) = *inspector.terms().node(term) else { return ("value".into(), None) };
        let origin = inspector.origin(name);
        let variable = match &origin.kind {
            OriginKind::Loop(recurrence) => recurrence
                .variable
                .map(|id| &inspector.frame(origin.at.frame).function.variables[id]),
            _ => self.variables.get(&term).map(|&id| &inspector.solution.function.variables[id]),
        };
        if let Some(variable) = variable {
            return (variable.name, Some(variable.ctype.clone()));
        }
        let named =
            |pointer, otherwise: &str| object_name(inspector, pointer).unwrap_or(otherwise.into());
        match origin.kind {
            OriginKind::Call { callee, .. } => {
                (named(callee, "call"), type_at(inspector, origin.at))
            }
            OriginKind::Allocation { callee: Some(callee), is_result: true, .. } => {
                (named(callee, "block"), type_at(inspector, origin.at))
            }
            OriginKind::Allocation { .. } => ("block".into(), None),
            OriginKind::VolatileRead { address } => {
                (named(address, "read"), type_at(inspector, origin.at))
            }
            OriginKind::VariableArgument => ("va_arg".into(), type_at(inspector, origin.at)),
            OriginKind::Line => ("__LINE__".into(), None),
            _ => ("value".into(), None),
        }
    }
}

/// Whether a name's origin lies in `range`, so that what `range` assigns is its first home.
fn defined_within(
    inspector: &Inspector,
    term: TermId,
    range: crate::preprocess::TokenRange,
) -> bool {
    let Node::Name(name) = *inspector.terms().node(term) else { return false };
    range.contains(inspector.source_of(inspector.origin(name).at).start)
}

fn type_at(inspector: &Inspector, place: ProgramPoint) -> Option<Type> {
    match place.moment {
        Moment::After(inst) => inspector.frame(place.frame).function.insts[inst].ctype.clone(),
        Moment::Entering(_) => None,
    }
}

/// The function or variable whose address `pointer` is.
pub fn object_name(inspector: &Inspector, pointer: TermId) -> Option<Name> {
    match inspector.terms().node(pointer) {
        Node::Address(Object::Global(global)) => Some(global.symbol.name),
        Node::Address(Object::Local(object)) => {
            let local = inspector.local(*object);
            inspector.frame(local.frame).function.slots[local.slot].name
        }
        Node::Address(Object::Errno) => Some("errno".into()),
        _ => None,
    }
}
