//! The fixpoint for recursive functions. Their formulas would grow with each round, so an iterate
//! says only which arguments and globals may be written, of which there are finitely many.

use super::{Effect, Exported, Formula, Returned, Site, Summary, Traits};
use crate::lattice::{Node, TermId};
use crate::solver::memory::Reach;

impl Summary {
    /// Where a recursion's fixpoint starts: a function that never returns.
    pub fn bottom() -> Self {
        Self::default()
    }

    /// The next iterate for a recursive function that had `self` and was now found to have `new`.
    /// The fixpoint is reached when no member's fingerprint changes; an earlier iterate is not true.
    pub fn widen(&self, new: &Self) -> Self {
        let traits = Traits { recursive: true, ..Traits::default() };
        let mut widened = Self { params: new.params.clone(), traits, ..Self::default() };
        for summary in [self, new] {
            widened.traits.absorb(summary.traits);
            widened.escapes.extend(&summary.escapes);
            if let Some(result) = &summary.result {
                widened.result = Some(Returned::Anything);
                match result {
                    Returned::Formula(formula) => widened.lose(summary, formula.term),
                    Returned::Into(pointers) => {
                        pointers.iter().for_each(|&pointer| widened.lose(summary, pointer))
                    }
                    Returned::Within(..) | Returned::Anything => {}
                }
            }
            for effect in &summary.effects {
                let effect = Effect {
                    typing: effect.typing,
                    ..Effect::unknown(widened.coarse(summary, &effect.on))
                };
                if !widened.effects.contains(&effect) {
                    widened.effects.push(effect);
                }
            }
        }
        widened.escapes.sort_unstable();
        widened.escapes.dedup();
        widened
    }

    fn coarse(&mut self, from: &Self, site: &Site) -> Site {
        let Site::At(address, _) = site else { return site.clone() };
        let base = if let Node::Offset(base, _) = from.terms[address.term].node {
            base
        } else {
            address.term
        };
        let Exported { ty, node, .. } = &from.terms[base];
        if !matches!(node, Node::Arg(_) | Node::Address(_)) || !address.assumes.is_empty() {
            self.lose(from, base);
            return Site::Unknown;
        }
        let known = self.terms.iter().find(|(_, term)| term.node == *node).map(|(id, _)| id);
        let term = known.unwrap_or_else(|| {
            self.terms.push(Exported { ty: *ty, node: node.clone(), access: None, escapes: false })
        });
        Site::At(Formula { term, assumes: Vec::new() }, Reach::Anywhere)
    }

    /// Lets the arguments that a pointer of `from` may be based on escape.
    fn lose(&mut self, from: &Self, pointer: TermId) {
        let mut pending = vec![pointer];
        while let Some(term) = pending.pop() {
            match &from.terms[term].node {
                _ if !from.terms[term].ty.is_pointer() => {}
                Node::Arg(index) => self.escapes.push(*index),
                Node::Offset(base, _) => pending.push(*base),
                Node::Gate(_, then, otherwise) => pending.extend([then, otherwise]),
                Node::Call { args, .. } => pending.extend(args),
                Node::Fold(fold) => pending.push(fold.span.from),
                _ => {}
            }
        }
    }
}
