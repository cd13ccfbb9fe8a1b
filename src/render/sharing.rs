//! Names for the subterms that a report would otherwise write out several times.

use rustc_hash::{FxHashMap, FxHashSet};

use super::explain::Explainer;
use super::print::Expr;
use super::reader::Reader;
use crate::lattice::{Node, TermId};
use crate::types::Scalar;

/// The most distinct subterms that are considered.
const PART_LIMIT: usize = 20_000;
const NAME_LIMIT: usize = 200;
/// A name must save this many characters.
const LEAST_SAVING: usize = 32;
const SHORTEST_NAMED: usize = 16;

/// Names what `roots` share, for all later printing, and returns the definitions, each after
/// those that it uses. A name is that of the variable that first held the value, if one did.
pub fn share(out: &mut Explainer, roots: &[TermId]) -> Vec<String> {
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
    let mut definitions = Vec::new();
    for part in parts {
        let repeats = uses.get(&part).map_or(0, |uses| uses - 1);
        let is_address =
            matches!(out.reader.terms().node(part), Node::Offset(..) | Node::Const(..));
        if repeats == 0 || is_address || definitions.len() == NAME_LIMIT {
            continue;
        }
        let (text, pointee) = out.print(|printer| {
            let expr = printer.exact(part);
            let pointee = expr.pointee.clone();
            (printer.finish(expr), pointee)
        });
        let least = if out.reader.is_input(part) { 2 * SHORTEST_NAMED } else { SHORTEST_NAMED };
        if text.len() < least || repeats * text.len() < LEAST_SAVING {
            continue;
        }
        let reader = &mut *out.reader;
        let ty = reader.terms().ty(part);
        let holder = reader.scopes.first_holder(reader.terms(), part);
        let word = match holder {
            Some(holder) => reader.function.variables[holder.variable].name,
            None => if ty == Scalar::Bool { "test" } else { "t" }.into(),
        };
        let name = reader.names.coin(word);
        definitions.push(format!("{name} = {text}"));
        reader.shared.insert(part, Expr::atom(name, ty).pointing_to(pointee));
    }
    definitions
}

/// The conditions that all hold just when `condition` does.
pub fn conjuncts(reader: &Reader, condition: TermId) -> Vec<TermId> {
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
    conjuncts
}
