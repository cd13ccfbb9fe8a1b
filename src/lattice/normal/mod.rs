//! The normal form. Every rule keeps the value wherever the original is defined: it may drop an
//! operand that could trap, but never moves one out of its guard.
//!
//! Rules build their results through [`Terms::make`], and so call each other. That ends because
//! each outermost call has a fixed [`Effort`]; past it, only constants, sums and offsets are tidied.

mod bits;
mod cast;
mod compare;
mod fold;
mod gate;
mod logic;
mod pointer;
mod product;
mod spelling;
mod sum;

use super::{Node, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, CmpOp, Scalar, UnOp};

const MAX_STEPS: u32 = 400;
const MAX_NESTING: u32 = 24;

/// What the outermost call of [`Terms::make`] has used so far.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    steps: u32,
    nesting: u32,
}

impl Terms {
    /// Builds `node` in normal form. The constructors below are short for this.
    pub fn make(&mut self, ty: Scalar, node: Node) -> TermId {
        if !self.simplify || matches!(node, Node::Const(..) | Node::Mem { .. } | Node::Name(_)) {
            return self.intern(ty, node);
        }
        if self.effort.nesting > 0 {
            return self.normalise(ty, node);
        }
        self.effort.steps = 0;
        if !matches!(node, Node::Gate(..) | Node::All(_) | Node::Any(_)) {
            return self.normalise(ty, node);
        }
        if let Some(&known) = self.simplified.get(&node) {
            return known;
        }
        let term = self.normalise(ty, node.clone());
        self.simplified.insert(node, term);
        term
    }

    fn normalise(&mut self, ty: Scalar, node: Node) -> TermId {
        self.effort.nesting += 1;
        let simpler = self.fold(ty, &node).or_else(|| self.apply_rules(ty, &node));
        self.effort.nesting -= 1;
        let term = simpler.unwrap_or_else(|| self.intern(ty, node));
        match self.own_range(term).and_then(|range| range.single(ty)) {
            Some(bits) if self.as_const(term).is_none() => self.constant(ty, bits),
            _ => term,
        }
    }

    pub fn constant(&mut self, ty: Scalar, bits: u128) -> TermId {
        self.intern(ty, Node::Const(bits & ty.mask(), Spelling::Plain))
    }

    pub fn truth(&mut self, value: bool) -> TermId {
        self.constant(Scalar::Bool, value.into())
    }

    pub fn binary(&mut self, op: BinOp, a: TermId, b: TermId) -> TermId {
        self.make(self.ty(a), Node::Binary(op, a, b))
    }

    pub fn compare(&mut self, op: CmpOp, a: TermId, b: TermId) -> TermId {
        self.make(Scalar::Bool, Node::Compare(op, a, b))
    }

    pub fn unary(&mut self, op: UnOp, a: TermId) -> TermId {
        self.make(self.ty(a), Node::Unary(op, a))
    }

    pub fn cast(&mut self, to: Scalar, a: TermId) -> TermId {
        if self.ty(a) == to { a } else { self.make(to, Node::Cast(a)) }
    }

    pub fn offset(&mut self, pointer: TermId, bytes: TermId) -> TermId {
        self.make(self.ty(pointer), Node::Offset(pointer, bytes))
    }

    pub fn not(&mut self, a: TermId) -> TermId {
        self.unary(UnOp::Not, a)
    }

    pub fn and(&mut self, a: TermId, b: TermId) -> TermId {
        self.make(Scalar::Bool, Node::All([a, b].into()))
    }

    pub fn or(&mut self, a: TermId, b: TermId) -> TermId {
        self.make(Scalar::Bool, Node::Any([a, b].into()))
    }

    pub fn gate(&mut self, condition: TermId, then: TermId, otherwise: TermId) -> TermId {
        self.make(self.ty(then), Node::Gate(condition, then, otherwise))
    }

    /// Takes one step of the effort, if any is left.
    fn spend(&mut self) -> bool {
        self.work += 1;
        self.effort.steps = self.effort.steps.saturating_add(1);
        self.effort.steps <= MAX_STEPS && self.effort.nesting <= MAX_NESTING
    }

    fn fold(&mut self, ty: Scalar, node: &Node) -> Option<TermId> {
        let children = node.children();
        let operands = children.iter().map(|&child| self.as_const(child));
        let operands: smallvec::SmallVec<[u128; 3]> = operands.collect::<Option<_>>()?;
        let bits = self.apply(ty, node, &operands)?;
        let spelling = self.folded_spelling(ty, node, bits);
        Some(self.intern(ty, Node::Const(bits, spelling)))
    }

    fn apply_rules(&mut self, ty: Scalar, node: &Node) -> Option<TermId> {
        if let Some(sum) = self.simplify_linear(ty, node) {
            return Some(sum);
        }
        match *node {
            Node::Offset(pointer, bytes) => return self.simplify_offset(pointer, bytes),
            Node::Cast(a) if self.ty(a) == ty => return Some(a),
            Node::Gate(condition, then, otherwise) => {
                return self.simplify_gate(condition, then, otherwise);
            }
            Node::All(ref operands) => return Some(self.simplify_junction(operands, false)),
            Node::Any(ref operands) => return Some(self.simplify_junction(operands, true)),
            _ if !self.spend() => return None,
            Node::Fold(ref fold) => return self.simplify_fold(ty, fold),
            _ => {}
        }
        if let Some(gate) = self.push_into_constants(ty, node) {
            return Some(gate);
        }
        match *node {
            Node::Binary(..) if ty.is_float() => None,
            Node::Binary(op, a, b) if ty == Scalar::Bool => match op {
                BinOp::And => Some(self.and(a, b)),
                BinOp::Or => Some(self.or(a, b)),
                _ => None,
            },
            Node::Binary(BinOp::Mul, a, b) => self.simplify_product(a, b),
            Node::Binary(op @ (BinOp::Div | BinOp::Rem), a, b) => self.simplify_division(op, a, b),
            Node::Binary(op @ (BinOp::Shl | BinOp::Shr), a, b) => self.simplify_shift(op, a, b),
            Node::Binary(op @ (BinOp::And | BinOp::Or | BinOp::Xor), a, b) => {
                self.simplify_bitwise(op, a, b)
            }
            Node::Compare(op, a, b) => self.simplify_comparison(op, a, b),
            Node::Unary(UnOp::Not, a) if ty == Scalar::Bool => self.negate(a),
            Node::Unary(op, a) => match *self.node(a) {
                Node::Unary(inner, original) if inner == op => Some(original),
                _ => None,
            },
            Node::Cast(a) => self.simplify_cast(ty, a),
            Node::Reinterpret(a) => match *self.node(a) {
                Node::Reinterpret(original) if self.ty(original) == ty => Some(original),
                _ => None,
            },
            Node::Distance(a, b) => self.simplify_distance(ty, a, b),
            Node::Phi(ref choices) => {
                let &first = choices.first()?;
                choices.iter().all(|&choice| self.key(choice) == self.key(first)).then_some(first)
            }
            _ => None,
        }
    }

    /// Whether operands that may be swapped should be. A constant goes last; otherwise two terms
    /// stay in the order in which they first met, which is the source's.
    fn should_swap(&mut self, a: TermId, b: TermId) -> bool {
        match (self.as_const(a), self.as_const(b)) {
            (_, Some(_)) => false,
            (Some(_), None) => true,
            _ if self.is_set(a) || self.is_set(b) || self.same(a, b) => false,
            _ => {
                let (a, b) = (self.key(a), self.key(b));
                let swap = self.operand_orders.contains(&(b, a));
                if !swap {
                    self.operand_orders.insert((a, b));
                }
                swap
            }
        }
    }
}
