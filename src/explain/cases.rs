//! A value by cases: nested `?:` as a list of "if", "else if" and "else".

use super::document::{Sentence, code, words};
use super::sentences::Explainer;
use crate::lattice::{Node, TermId};
use crate::types::Type;

/// How many subterms are searched for a `?:` to lift out.
const LIFT_LIMIT: usize = 6;

pub struct Split {
    pub condition: TermId,
    pub then: TermId,
    pub otherwise: TermId,
}

impl Explainer<'_, '_> {
    /// The cases of `term`, each with its depth, from at most `limit` splits. Empty if it has none.
    pub fn cases(
        &mut self,
        term: TermId,
        ctype: &Type,
        mut limit: usize,
    ) -> Vec<(usize, Sentence)> {
        let mut cases = Vec::new();
        let mut pending = Vec::from_iter(self.split(term).map(|_| (0, "if ", term)));
        while let Some((depth, keyword, term)) = pending.pop() {
            let value =
                |out: &mut Self, term| code(out.print(|printer| printer.value(term, Some(ctype))));
            let Some(split) = self.split(term).filter(|_| limit > 0) else {
                cases.push((depth, words("else ").then(value(self, term))));
                continue;
            };
            limit -= 1;
            let Split { condition, then, otherwise } = self.flattened(split);
            let head = words(keyword).code(self.conditions(&[condition])).words(":");
            pending.push((depth, "else if ", otherwise));
            if limit > 0 && self.split(then).is_some() {
                cases.push((depth, head));
                pending.push((depth + 1, "if ", then));
            } else {
                cases.push((depth, head.words(" ").then(value(self, then))));
            }
        }
        cases
    }

    /// Puts the arm that has cases of its own last, where it needs no nesting.
    pub fn flattened(&mut self, split: Split) -> Split {
        if self.split(split.then).is_none() || self.split(split.otherwise).is_some() {
            return split;
        }
        let condition = self.reader.inspector.terms_mut().not(split.condition);
        Split { condition, then: split.otherwise, otherwise: split.then }
    }

    /// A `?:` at the top of `term`, or one near it that makes `term` a constant in one arm.
    pub fn split(&mut self, term: TermId) -> Option<Split> {
        let term = self.reader.expanded(term);
        let parts = self.reader.parts([term], LIFT_LIMIT);
        let mut written =
            parts.into_iter().take_while(|part| !self.reader.shared.contains_key(part));
        let (gate, condition, arms) =
            written.find_map(|part| match *self.reader.terms().node(part) {
                Node::Gate(condition, then, otherwise) if !self.reader.terms().has_free(part) => {
                    Some((part, condition, [then, otherwise]))
                }
                _ => None,
            })?;
        let terms = self.reader.inspector.terms_mut();
        let [then, otherwise] =
            arms.map(|arm| terms.substitute(term, &mut |_, part| (part == gate).then_some(arm)));
        let simplifies = terms.as_const(then).or(terms.as_const(otherwise)).is_some();
        (gate == term || simplifies).then_some(Split { condition, then, otherwise })
    }
}
