//! What a term is worth, given what its atoms are.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Fold, FoldKind, Node, Stride, TermId, Terms};
use crate::source::with_stack;
use crate::types::{BinOp, CmpOp, Scalar, arith};

/// The most passes of all the folds that one evaluator meets. Past it, a fold counts as an atom.
const MOST_PASSES: u32 = 4096;

/// Gives the bits of an `Arg`, `Name`, `Address`, `Mem`, `Call`, `⊤`, `⊥` or plain φ. It is also
/// handed the value of a cell's address, or those of a call's arguments.
pub type Atoms<'a> = dyn FnMut(TermId, &[u128]) -> Option<u128> + 'a;

/// Evaluates as C would: an arm or operand that its guard rules out is not looked at. Each
/// subterm is evaluated once, so an evaluator serves one assignment of the atoms.
pub struct Evaluator<'a> {
    terms: &'a Terms,
    atoms: &'a mut Atoms<'a>,
    values: FxHashMap<TermId, Option<u128>>,
    /// What the variables of the folds under way stand for, the innermost last.
    bound: Vec<(TermId, u128)>,
    passes: u32,
}

impl<'a> Evaluator<'a> {
    pub fn new(terms: &'a Terms, atoms: &'a mut Atoms<'a>) -> Self {
        Self { terms, atoms, values: FxHashMap::default(), bound: Vec::new(), passes: 0 }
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
        if !self.terms.has_free(term) {
            self.values.insert(term, value);
        }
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
            Node::Fold(fold) => self.fold(term, ty, fold),
            Node::Bound { .. } => {
                match self.bound.iter().rfind(|(variable, _)| *variable == term) {
                    Some(&(_, bits)) => Some(bits),
                    None => (self.atoms)(term, &[]),
                }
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

    /// The value of `term` where its free variables are these.
    pub fn value_with(&mut self, term: TermId, variables: &[(TermId, u128)]) -> Option<u128> {
        self.bound.extend(variables);
        let value = self.value(term);
        self.bound.truncate(self.bound.len() - variables.len());
        value
    }

    fn fold(
        &mut self,
        term: TermId,
        ty: Scalar,
        &Fold { kind, span, body }: &Fold,
    ) -> Option<u128> {
        let mut total = match kind {
            FoldKind::Reduce(BinOp::Mul) => arith::cast(Scalar::INT, ty, 1)?,
            FoldKind::Reduce(BinOp::And) => ty.mask(),
            FoldKind::Reduce(_) | FoldKind::Any | FoldKind::First => 0,
            FoldKind::Min(start) | FoldKind::Max(start) | FoldKind::Iterate { start, .. } => {
                self.value(start)?
            }
        };
        let mut index = self.value(span.from)?;
        loop {
            let is_over = match span.stride {
                Stride::By(step) => {
                    (index as i128 - self.value(span.to)? as i128).signum() == step.signum().into()
                }
                Stride::Link => index == 0,
            };
            if is_over {
                return Some(total).filter(|_| kind != FoldKind::First);
            }
            self.passes += 1;
            if self.passes > MOST_PASSES {
                return (self.atoms)(term, &[]);
            }
            let mut variables = vec![(span.index, index)];
            if let FoldKind::Iterate { accumulator, .. } = kind {
                variables.push((accumulator, total));
            }
            let value = self.value_with(body, &variables)?;
            total = match kind {
                FoldKind::Reduce(op) => arith::binary(op, ty, total, value)? & ty.mask(),
                FoldKind::Min(_) if arith::compare(CmpOp::Lt, ty, value, total) => value,
                FoldKind::Max(_) if arith::compare(CmpOp::Gt, ty, value, total) => value,
                FoldKind::Iterate { .. } => value,
                FoldKind::Any if value != 0 => return Some(1),
                FoldKind::First if value != 0 => return Some(index),
                _ => total,
            };
            index = match span.stride {
                Stride::By(step) => index.wrapping_add(i128::from(step) as u128),
                Stride::Link => self.value_with(span.to, &variables)?,
            };
        }
    }

    fn operands(&mut self, node: &Node) -> Option<SmallVec<[u128; 3]>> {
        node.children().into_iter().map(|child| self.value(child)).collect()
    }
}
