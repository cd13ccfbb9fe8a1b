//! What a term is worth, given what its atoms are.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Node, TermId, Terms};
use crate::source::with_stack;

/// Gives the bits of an `Arg`, `Name`, `Address`, `Mem`, `Call`, `⊤`, `⊥` or plain φ. It is also
/// handed the value of a cell's address, or those of a call's arguments.
pub type Atoms<'a> = dyn FnMut(TermId, &[u128]) -> Option<u128> + 'a;

/// Evaluates as C would: an arm or operand that its guard rules out is not looked at. Each
/// subterm is evaluated once, so an evaluator serves one assignment of the atoms.
pub struct Evaluator<'a> {
    terms: &'a Terms,
    atoms: &'a mut Atoms<'a>,
    values: FxHashMap<TermId, Option<u128>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(terms: &'a Terms, atoms: &'a mut Atoms<'a>) -> Self {
        Self { terms, atoms, values: FxHashMap::default() }
    }

    /// `None` if its behaviour is undefined, or an atom that it needs has no value.
    pub fn value(&mut self, term: TermId) -> Option<u128> {
        if let Some(bits) = self.terms.as_const(term) {
            return Some(bits);
        }
        if let Some(&known) = self.values.get(&term) {
            return known;
        }
        let value = with_stack(|| self.compute(term));
        self.values.insert(term, value);
        value
    }

    fn compute(&mut self, term: TermId) -> Option<u128> {
        let (ty, node) = (self.terms.ty(term), self.terms.node(term));
        match node {
            &Node::Gate(condition, then, otherwise) => {
                let arm = if self.value(condition)? != 0 { then } else { otherwise };
                self.value(arm)
            }
            Node::All(operands) | Node::Any(operands) => {
                let decisive = u128::from(matches!(node, Node::Any(_)));
                for &operand in operands {
                    if self.value(operand)? == decisive {
                        return Some(decisive);
                    }
                }
                Some(decisive ^ 1)
            }
            Node::Top | Node::Bottom | Node::Phi(_) => (self.atoms)(term, &[]),
            Node::Arg(_) | Node::Name(_) | Node::Address(_) => (self.atoms)(term, &[]),
            Node::Mem { .. } | Node::Call { .. } => {
                let operands = self.operands(node)?;
                (self.atoms)(term, &operands)
            }
            _ => self.terms.apply(ty, node, &self.operands(node)?),
        }
    }

    fn operands(&mut self, node: &Node) -> Option<SmallVec<[u128; 3]>> {
        node.children().into_iter().map(|child| self.value(child)).collect()
    }
}
