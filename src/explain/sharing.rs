//! Names for the subterms that a report would otherwise write out several times.

use rustc_hash::{FxHashMap, FxHashSet};

use super::print::{Expr, Sum};
use super::reader::Reader;
use super::sentences::Explainer;
use crate::lattice::{Facts, Node, TermId, WHOLE};
use crate::types::{CmpOp, Scalar};

/// The most distinct subterms that are considered.
const PART_LIMIT: usize = 20_000;
const NAME_LIMIT: usize = 200;
/// A name must save this many characters.
const LEAST_SAVING: usize = 32;
/// Shorter texts read better than a name, unless it is a variable's.
const SHORTEST_NAMED: usize = 40;
const SHORTEST_HELD: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Naming {
    /// `len@1`, or `t@1`.
    Numbered,
    /// Only what a local variable held gets a name, which is that variable's alone.
    ByVariable,
}

pub struct Definition {
    pub term: TermId,
    pub name: String,
    pub text: String,
    /// The named terms in `text`.
    pub uses: Vec<TermId>,
}

/// Names what `roots` share, for all later printing, and returns the definitions, each after
/// those that it uses. A name is that of the variable that first held the value, if one did.
pub fn share(out: &mut Explainer, roots: &[TermId], naming: Naming) -> Vec<Definition> {
    // A condition that several events share is written once, above them.
    let mut conditions = FxHashSet::default();
    let mut uses: FxHashMap<TermId, usize> = FxHashMap::default();
    let mut starts = Vec::new();
    for &root in roots {
        match out.reader.terms().ty(root) {
            Scalar::Bool => starts.extend(
                conjuncts(out.reader, root).into_iter().filter(|&part| conditions.insert(part)),
            ),
            _ => starts.push(root),
        }
    }
    let mut parts = out.reader.parts(starts.iter().copied(), PART_LIMIT);
    let children = parts.iter().flat_map(|&part| out.reader.terms().children(part));
    for used in children.chain(starts) {
        *uses.entry(out.reader.expanded(used)).or_default() += 1;
    }

    parts.sort_unstable();
    count_partial_sums(out.reader, &parts, &mut uses);
    let mut definitions: Vec<Definition> = Vec::new();
    for part in parts {
        let repeats = uses.get(&part).map_or(0, |uses| uses - 1);
        let is_address =
            matches!(out.reader.terms().node(part), Node::Offset(..) | Node::Const(..));
        let is_inner = out.reader.terms().has_free(part)
            || out.reader.terms().ty(part) == WHOLE
                && !matches!(out.reader.terms().node(part), Node::Fold(_));
        if repeats == 0
            || is_address
            || is_inner
            || definitions.len() == NAME_LIMIT
            || out.reader.shared.contains_key(&part)
        {
            continue;
        }
        let (text, pointee, notes) = out.print(|printer| {
            let expr = printer.exact(part);
            let pointee = expr.pointee.clone();
            (printer.finish(expr), pointee, printer.notes.clone())
        });
        let reader = &mut *out.reader;
        let ty = reader.terms().ty(part);
        let uncast = match *reader.terms().node(part) {
            Node::Cast(operand) => operand,
            _ => part,
        };
        let holder = [part, uncast]
            .into_iter()
            .find_map(|it| reader.scopes.first_holder(reader.terms(), it));
        let least = if holder.is_some() { SHORTEST_HELD } else { SHORTEST_NAMED };
        if text.len() < least || repeats * text.len() < LEAST_SAVING {
            continue;
        }
        let word = match holder {
            Some(holder) => reader.function.variables[holder.variable].name,
            None => if ty == Scalar::Bool { "test" } else { "t" }.into(),
        };
        let is_taken = reader.function.params.iter().any(|it| it.name == word)
            || definitions.iter().any(|it| word == it.name.as_str());
        let name = match naming {
            Naming::Numbered => reader.names.coin(word),
            Naming::ByVariable if holder.is_none() || is_taken || !notes.is_plain() => continue,
            Naming::ByVariable => word.to_string(),
        };
        reader.shared_sums.extend(
            long_sum(reader, part).filter(|_| naming == Naming::Numbered).map(|sum| (part, sum)),
        );
        definitions.push(Definition { term: part, name: name.clone(), text, uses: notes.shared });
        reader.shared.insert(part, Expr::name(name, ty).pointing_to(pointee));
    }
    definitions
}

/// The normal form flattens sums, so one that is part of another is not its child.
fn count_partial_sums(reader: &Reader, parts: &[TermId], uses: &mut FxHashMap<TermId, usize>) {
    let sums = parts.iter().filter_map(|&part| Some((part, long_sum(reader, part)?)));
    let sums: Vec<_> = sums.take(NAME_LIMIT).collect();
    for (part, sum) in &sums {
        let holds = |whole: &Sum| {
            whole.without(sum, 1).is_some_and(|rest| rest.constant == 0 || sum.constant == 0)
        };
        *uses.entry(*part).or_default() +=
            sums.iter().filter(|(other, whole)| other != part && holds(whole)).count();
    }
}

fn long_sum(reader: &Reader, term: TermId) -> Option<Sum> {
    let is_long = matches!(reader.terms().node(term), Node::Sum { parts, .. } if parts.len() > 1);
    is_long.then(|| Sum::of(reader.terms(), term))
}

/// The conditions that all hold just when `condition` does.
pub fn conjuncts(reader: &mut Reader, condition: TermId) -> Vec<TermId> {
    let mut conjuncts = Vec::new();
    let mut seen = FxHashSet::default();
    let mut pending = vec![condition];
    while let Some(term) = pending.pop() {
        let term = reader.expanded(term);
        match reader.terms().node(term) {
            _ if !seen.insert(term) => {}
            Node::All(parts) => pending.extend(parts.iter().rev()),
            Node::Const(1, _) => {}
            _ => conjuncts.push(term),
        }
    }
    // In `n <= 1 && n == 0`, the last says it all.
    if let Some(&last) = conjuncts.last()
        && matches!(reader.terms().node(last), Node::Compare(CmpOp::Eq, ..))
        && let Some(facts) = reader.inspector.terms_mut().assume(&Facts::default(), last)
    {
        let terms = reader.terms();
        conjuncts.retain(|&part| {
            part == last
                || terms.decide(&facts, part) != Some(true)
                || terms.children(part).iter().any(|&side| terms.ty(side).is_pointer())
        });
    }
    conjuncts
}
