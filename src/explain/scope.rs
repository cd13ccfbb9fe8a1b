//! Which variable a name means at a token, and which variables may hold a given term.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::lattice::{Node, TermId, Terms};
use crate::source::Name;
use crate::ssa::{Function, Op, ValueId, VariableId};
use crate::workspace::{Subject, is_from_macro};

/// How many of the nearest assignments are tried as names for a term.
const HOLDER_LIMIT: usize = 12;

pub struct Scopes {
    /// In order of declaration.
    by_name: FxHashMap<Name, SmallVec<[VariableId; 1]>>,
    /// By [`stem`], each list in source order.
    holders: FxHashMap<TermId, Vec<Holder>>,
    /// The loads that read each cell, with their tokens, in source order.
    reads: FxHashMap<TermId, Vec<(u32, ValueId)>>,
}

/// A variable, and a term that it holds from `token` on, until it changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Holder {
    pub token: u32,
    pub variable: VariableId,
    pub term: TermId,
}

impl Scopes {
    pub fn new(subject: Subject, terms: &Terms) -> Self {
        let function = &subject.solution.function;
        let mut by_name: FxHashMap<_, SmallVec<_>> = FxHashMap::default();
        for (id, variable) in function.variables.iter() {
            by_name.entry(variable.name).or_default().push(id);
        }
        for namesakes in by_name.values_mut() {
            namesakes.sort_by_key(|&id| function.variables[id].declared);
        }

        let assigned =
            function.sites.iter().map(|site| (site.variable, site.value, site.range.start));
        let merged = function.insts.iter().filter_map(|(id, inst)| match inst.op {
            Op::Phi(variable, _) => Some((variable, id, inst.range.start)),
            _ => None,
        });
        let mut holders: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (variable, inst, token) in assigned.chain(merged) {
            let value = subject.solution.points[inst].as_ref().and_then(|point| point.value);
            if let Some((variable, value)) = variable.zip(value)
                && terms.as_const(value.term).is_none()
                && function.variables[variable].ctype.scalar().is_some()
                && !is_temporary(subject, variable)
            {
                // A φ at a loop's head may stand after its uses, as with a computed `goto`.
                let is_head = matches!(function.insts[inst].op, Op::Phi(..))
                    && matches!(terms.node(value.term), Node::Name(_));
                let token = if is_head { function.variables[variable].declared } else { token };
                let holder = Holder { token, variable, term: value.term };
                holders.entry(stem(terms, value.term)).or_default().push(holder);
            }
        }
        holders.values_mut().for_each(|holders| holders.sort_unstable());
        Self { by_name, holders, reads: reads(subject, terms) }
    }

    /// The last load of `cell` up to `token`. It tells which member of a union is meant there.
    pub fn last_read(&self, cell: TermId, token: u32) -> Option<ValueId> {
        let reads = self.reads.get(&cell)?;
        Some(reads[..reads.partition_point(|read| read.0 <= token)].last()?.1)
    }

    /// The parameter or local that `name` means at `token`.
    pub fn resolve(&self, function: &Function, name: Name, token: u32) -> Option<VariableId> {
        let namesakes = self.by_name.get(&name)?;
        let declared = namesakes.partition_point(|&id| function.variables[id].declared <= token);
        let in_scope = |id: &VariableId| function.variables[*id].scope.contains(token);
        namesakes[..declared].iter().rev().copied().find(in_scope)
    }

    pub fn is_visible(&self, function: &Function, variable: VariableId, token: u32) -> bool {
        self.resolve(function, function.variables[variable].name, token) == Some(variable)
    }

    /// The first variable of this name. For a parameter's name, that is the parameter.
    pub fn first(&self, name: Name) -> Option<VariableId> {
        self.by_name.get(&name)?.first().copied()
    }

    /// The last few assignments up to `token` of terms with this [`stem`], in source order.
    pub fn holders(&self, stem: TermId, token: u32) -> &[Holder] {
        let holders = self.holders.get(&stem).map_or(&[][..], Vec::as_slice);
        let end = holders.partition_point(|holder| holder.token <= token);
        &holders[end.saturating_sub(HOLDER_LIMIT)..end]
    }

    /// The first variable that is assigned exactly `term`.
    pub fn first_holder(&self, terms: &Terms, term: TermId) -> Option<Holder> {
        self.holders.get(&stem(terms, term))?.iter().find(|holder| holder.term == term).copied()
    }
}

fn reads(subject: Subject, terms: &Terms) -> FxHashMap<TermId, Vec<(u32, ValueId)>> {
    let term = |inst: ValueId| Some(subject.solution.points[inst].as_ref()?.value?.term);
    let mut reads: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for (id, inst) in subject.solution.function.insts.iter() {
        if let Op::Load(from, _) = inst.op
            && let Some(cell) = term(id)
            && matches!(terms.node(cell), Node::Mem { address, .. } if Some(*address) == term(from))
        {
            reads.entry(cell).or_default().push((inst.range.start, id));
        }
    }
    reads.values_mut().for_each(|reads| reads.sort_unstable());
    reads
}

/// What terms that differ only by something added have in common.
pub fn stem(terms: &Terms, term: TermId) -> TermId {
    match terms.node(term) {
        Node::Offset(base, _) => *base,
        Node::Sum { parts, .. } => parts.first().map_or(term, |part| part.0),
        _ => term,
    }
}

/// Whether a macro declared the variable for its own use.
pub fn is_temporary(subject: Subject, variable: VariableId) -> bool {
    subject.token(subject.solution.function.variables[variable].declared).is_some_and(is_from_macro)
}
