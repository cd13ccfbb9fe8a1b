//! Guesses about how the values that a loop carries go together, for those that are not equal.

use rustc_hash::FxHashSet;

use super::algebra::{Algebra, Head, MEMORY};
use super::memory::Cell;
use crate::lattice::TermId;
use crate::source::fingerprint;
use crate::types::BinOp;

/// The most guesses of each kind at one pair of cuts.
const MAX_RELATIONS: usize = 24;
/// The most values that are set against each other, and how deep one is looked for in another.
const MAX_RELATED: usize = 12;
const MAX_DEPTH: u32 = 4;

/// A claim about the values at some positions. Its terms are fixed before the loop.
#[derive(Clone, Copy)]
pub enum Relation {
    /// A cell of a memory still holds a value.
    Cell { at: usize, cell: Cell, value: TermId },
    /// The sum or the difference of two integers stays what it was.
    Linear { at: [usize; 2], op: BinOp, value: TermId },
    /// One value is to another what `formula` is to its part `variable`.
    Follows { at: usize, source: usize, formula: TermId, variable: TermId },
}

impl Relation {
    pub fn of(self, algebra: &mut Algebra, values: &[TermId]) -> TermId {
        let (actual, expected) = match self {
            Self::Cell { at, cell, value } => (algebra.load(values[at], cell), value),
            Self::Linear { at: [a, b], op, value } => {
                (algebra.terms.binary(op, values[a], values[b]), value)
            }
            Self::Follows { at, source, formula, variable } => {
                (values[at], replaced(algebra, formula, [variable, values[source]], MAX_DEPTH))
            }
        };
        algebra.equal(actual, expected)
    }
}

/// A value that one side read before a loop, the other may read in it. `kept` are the values that
/// the loop does not change, and `memories` the positions of the memories that it does.
pub fn of_cells(algebra: &mut Algebra, kept: &[TermId], memories: &[usize]) -> Vec<Relation> {
    let read: FxHashSet<_> = kept.iter().flat_map(|&term| algebra.terms.subterms(term)).collect();
    let loads = algebra.loads.iter().filter(|(_, value)| read.contains(value));
    let mut loads: Vec<_> = loads.map(|(&(_, cell), &value)| (cell, value)).collect();
    algebra.spend(algebra.loads.len() as u64);
    loads.retain(|&(_, value)| algebra.terms.as_const(value).is_none());
    loads.sort_by_key(|&(cell, value)| (value, cell.address, fingerprint(&cell.class)));
    loads.dedup();
    loads.truncate(MAX_RELATIONS);
    let in_memory =
        |&at| loads.iter().map(move |&(cell, value)| Relation::Cell { at, cell, value });
    memories.iter().flat_map(in_memory).collect()
}

/// What holds of the values at `leaders` as a loop starts. Those in `lonely` have no equal on the
/// other side, and the new side's positions start at `old_count`.
pub fn of_starts(
    algebra: &mut Algebra,
    starts: &[TermId],
    leaders: &[usize],
    lonely: &[usize],
    old_count: usize,
) -> Vec<Relation> {
    let mut relations = Vec::new();
    for &at in lonely.iter().take(MAX_RELATED) {
        let (formula, ty) = (starts[at], algebra.terms.ty(starts[at]));
        for &other in leaders.iter().filter(|&&other| other != at).take(MAX_RELATED) {
            let variable = starts[other];
            let is_across = at < old_count && other >= old_count && lonely.contains(&other);
            if is_across && ty.is_int() && algebra.terms.ty(variable) == ty {
                relations.extend([BinOp::Sub, BinOp::Add].map(|op| {
                    let value = algebra.terms.binary(op, formula, variable);
                    Relation::Linear { at: [at, other], op, value }
                }));
            }
            let probe = algebra.apply(Head::Line, algebra.terms.ty(variable), &[variable]);
            if formula != variable
                && algebra.terms.as_const(variable).is_none()
                && replaced(algebra, formula, [variable, probe], MAX_DEPTH) != formula
            {
                relations.push(Relation::Follows { at, source: other, formula, variable });
            }
        }
    }
    relations.truncate(MAX_RELATIONS);
    relations
}

/// `term` with `to` for `from`, down to `depth` and through pure calls.
fn replaced(algebra: &mut Algebra, term: TermId, [from, to]: [TermId; 2], depth: u32) -> TermId {
    let ty = algebra.terms.ty(term);
    algebra.spend(1);
    if term == from {
        return to;
    }
    if depth == 0 || ty == MEMORY {
        return term;
    }
    let (node, application) = (algebra.terms.node(term).clone(), algebra.application(term));
    let mut replace = |part| replaced(algebra, part, [from, to], depth - 1);
    match application.as_deref() {
        Some((head @ (Head::Pure | Head::Math(_)), _, args)) => {
            let args: Vec<_> = args.iter().copied().map(replace).collect();
            algebra.apply(*head, ty, &args)
        }
        _ => match node.map_children(&mut replace) {
            changed if changed != node => algebra.terms.make(ty, changed),
            _ => term,
        },
    }
}
