//! A point in the function, and the variables there that can stand for subterms.

use super::Printer;
use super::address::{Root, split};
use super::expr::Expr;
use super::sums::Sum;
use crate::explain::scope::{Holder, stem};
use crate::lattice::{Node, TermId, Version};
use crate::solver::{Assumes, State};
use crate::source::Name;
use crate::ssa::VariableId;
use crate::types::Scalar;

/// Longer sums are not searched for parts that a variable holds.
const FOLDED_SUM_LIMIT: usize = 16;

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub state: &'a State,
    /// Decides which variables are in scope.
    pub token: u32,
    /// What the printed value already rests on. A name that needs more is not used.
    pub assumes: Assumes,
    /// The variable being described, which cannot stand for its own value.
    pub target: Option<VariableId>,
    pub folding: Folding<'a>,
    /// A term that is written out even if a variable holds it.
    pub whole: Option<TermId>,
}

/// Which subterms are replaced by a variable that holds them. One that would otherwise be `x@1`
/// always is.
#[derive(Clone, Copy)]
pub enum Folding<'a> {
    None,
    /// By any variable but these, and `old(x)` by any at all.
    Except(&'a [Name]),
}

type Roots = Vec<(Root, Sum)>;

impl Printer<'_, '_> {
    /// Whether the plain text of a leaf means its value.
    pub(super) fn is_current(&mut self, term: TermId) -> bool {
        match (self.terms().node(term), self.view) {
            (Node::Name(_), _) => false,
            (Node::Mem { version, .. } | Node::Call { version: Some(version), .. }, None) => {
                *version == Version::ENTRY
            }
            (Node::Mem { .. } | Node::Call { version: Some(_), .. }, Some(view)) => {
                let needs = self.reader.inspector.still_holds(view.state, term);
                needs.is_some_and(|needs| self.already_assumes(needs))
            }
            (&Node::Arg(index), Some(_)) if !self.is_object(index) => {
                let name = self.reader.function.params[index as usize].name;
                self.reader.scopes.first(name).is_some_and(|variable| self.holds(variable, term))
            }
            _ => true,
        }
    }

    /// A variable that stands for the whole of `term`.
    pub(super) fn fold(&mut self, term: TermId) -> Option<Expr> {
        let holders = self.candidates(stem(self.terms(), term));
        let holder = holders.into_iter().find(|holder| {
            holder.term == term
                && self.is_worth_folding(holder)
                && self.holds(holder.variable, term)
        })?;
        Some(self.variable(holder))
    }

    /// A variable that holds some of `sum`, how many times it counts, and the rest.
    pub(super) fn fold_sum(&mut self, sum: &Sum, ty: Scalar) -> Option<(Expr, i128, Sum)> {
        if sum.parts.len() > FOLDED_SUM_LIMIT {
            return None;
        }
        if self.view.is_none() {
            return self.shared_sum(sum, ty);
        }
        for &(part, factor) in &sum.parts {
            for holder in self.candidates(part) {
                if holder.term == part || self.terms().ty(holder.term) != ty {
                    continue;
                }
                let held = Sum::of(self.terms(), holder.term);
                let Some(times) = held.parts.first().and_then(|first| factor.checked_div(first.1))
                else {
                    continue;
                };
                let Some(rest) = sum.without(&held, times) else { continue };
                let helps = match held.parts.len() {
                    1 => self.needs_variable(part) && self.fold(part).is_none(),
                    // `a + b` is no plainer as `c - 1`.
                    _ => {
                        (held.constant == 0 || sum.constant != 0) && self.is_worth_folding(&holder)
                    }
                };
                if helps && self.holds(holder.variable, holder.term) {
                    return Some((self.variable(holder), times, rest));
                }
            }
        }
        None
    }

    /// The same for the longest sum that a report has named.
    fn shared_sum(&self, sum: &Sum, ty: Scalar) -> Option<(Expr, i128, Sum)> {
        let named = self.reader.shared_sums.iter().filter(|(term, _)| self.terms().ty(*term) == ty);
        let rests = named.filter_map(|(term, held)| {
            let rest =
                sum.without(held, 1).filter(|rest| rest.constant == 0 || held.constant == 0)?;
            Some((self.reader.shared[term].clone(), 1, rest))
        });
        rests.min_by_key(|(_, _, rest)| rest.parts.len())
    }

    /// The variables that point near `base + offset`, each with the bytes that remain: those to
    /// use rather than `base`, and those to use if the type of `base` does not fit.
    pub(super) fn nearby_pointers(
        &mut self,
        base: TermId,
        offset: &Sum,
        is_access: bool,
    ) -> (Roots, Roots) {
        let mut nearby = Vec::new();
        for holder in self.candidates(base) {
            let held = split(self.terms(), holder.term).1;
            if let Some(rest) = offset.without(&held, 1)
                && self.holds(holder.variable, holder.term)
            {
                let is_closer = rest.constant >= 0 && self.is_worth_folding(&holder);
                let is_preferred =
                    is_closer || self.needs_variable(base) || is_access && !self.is_current(base);
                nearby.push((is_preferred, Root::Pointer(self.variable(holder)), rest));
            }
        }
        nearby.sort_by_key(|(_, _, rest)| {
            (rest.parts.len(), rest.constant < 0, rest.constant.unsigned_abs())
        });
        let (mut preferred, mut others) = (Vec::new(), Vec::new());
        for (is_preferred, root, rest) in nearby {
            if is_preferred { &mut preferred } else { &mut others }.push((root, rest));
        }
        (preferred, others)
    }

    /// Assignments that may still be in force, the earliest first.
    fn candidates(&self, stem: TermId) -> Vec<Holder> {
        let Some(view) = self.view else { return Vec::new() };
        let holders = self.reader.scopes.holders(stem, view.token).iter();
        let is_hidden = |id| self.is_bound(&self.reader.function.variables[id].name);
        holders
            .filter(|it| Some(it.variable) != view.target && !is_hidden(it.variable))
            .copied()
            .collect()
    }

    fn is_worth_folding(&mut self, holder: &Holder) -> bool {
        let name = self.reader.function.variables[holder.variable].name;
        let is_allowed = matches!(self.view, Some(View { folding: Folding::Except(kept), .. }) if !kept.contains(&name));
        let is_whole = self.view.is_some_and(|view| view.whole == Some(holder.term));
        match self.terms().node(holder.term) {
            Node::Address(_) => false,

            _ if is_whole && !self.reader.is_input(holder.term) => false,
            Node::Arg(_) => self.needs_variable(holder.term),
            _ if self.reader.expanded(holder.term) != holder.term => is_allowed,
            _ => is_allowed || self.needs_variable(holder.term),
        }
    }

    /// Whether a leaf would be written in a way that this view's folding avoids.
    fn needs_variable(&mut self, term: TermId) -> bool {
        let avoids_old = matches!(self.view, Some(View { folding: Folding::Except(_), .. }));
        (self.reader.is_numbered(term) || avoids_old) && !self.is_current(term)
    }

    /// Whether the variable is in scope under its name, and has this value.
    fn holds(&mut self, variable: VariableId, term: TermId) -> bool {
        let Some(view) = self.view else { return false };
        if !self.reader.scopes.is_visible(self.reader.function, variable, view.token) {
            return false;
        }
        self.reader.inspector.variable(view.state, variable).is_some_and(|held| {
            self.already_assumes(held.assumes) && self.reader.agree(view.state, held.term, term)
        })
    }

    fn already_assumes(&mut self, more: Assumes) -> bool {
        let assumes = self.view.map_or(Assumes::NOTHING, |view| view.assumes);
        more == Assumes::NOTHING || self.reader.inspector.union(assumes, more) == assumes
    }

    fn variable(&self, holder: Holder) -> Expr {
        let variable = &self.reader.function.variables[holder.variable];
        Expr::name(variable.name.as_str(), self.terms().ty(holder.term))
            .pointing_to(variable.ctype.pointee().cloned())
    }
}
