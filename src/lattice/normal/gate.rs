//! Gates, and operations that are better done inside their arms.

use crate::lattice::{Facts, Linear, Node, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, CmpOp, Scalar, UnOp};

/// The most constants that a gate may choose from for an operation to be done on each.
const MAX_CHOICES: u32 = 16;

impl Terms {
    pub(super) fn simplify_gate(
        &mut self,
        test: TermId,
        then: TermId,
        otherwise: TermId,
    ) -> Option<TermId> {
        if let Some(bit) = self.as_const(test) {
            return Some(if bit != 0 { then } else { otherwise });
        }
        if self.key(then) == self.key(otherwise) {
            return Some(if self.spelling(then) == Spelling::Plain { otherwise } else { then });
        }
        if !self.spend() {
            return None;
        }
        if let Node::Unary(UnOp::Not, positive) = *self.node(test) {
            return Some(self.gate(positive, otherwise, then));
        }
        let Some(if_true) = self.arm_given(test, true, then) else { return Some(otherwise) };
        let Some(if_false) = self.arm_given(test, false, otherwise) else { return Some(then) };
        if self.key(if_true) == self.key(if_false) {
            return Some(if_true);
        }
        let simpler = self
            .gate_as_condition(test, if_true, if_false)
            .or_else(|| self.gate_of_equals(test, if_true, if_false))
            .or_else(|| self.covers_empty_case(test, if_true, if_false))
            .or_else(|| self.merge_nested(test, if_true, if_false))
            .or_else(|| self.factor_arms(test, if_true, if_false));
        Some(
            simpler
                .unwrap_or_else(|| self.intern(self.ty(then), Node::Gate(test, if_true, if_false))),
        )
    }

    /// An arm with the conditions that its guard decides gone. `None` if it is never taken.
    fn arm_given(&mut self, test: TermId, holds: bool, arm: TermId) -> Option<TermId> {
        if !self.has_condition(arm) || self.atoms(arm) & self.atoms(test) == 0 {
            return Some(arm);
        }
        let facts = self.assume_that(Facts::default(), test, holds)?;
        Some(self.refine(&facts, arm))
    }

    /// `c ? x : false` is `c && x`, and `c ? 1 : 0` is `c`.
    fn gate_as_condition(
        &mut self,
        test: TermId,
        then: TermId,
        otherwise: TermId,
    ) -> Option<TermId> {
        let ty = self.ty(then);
        if ty.is_int() {
            let as_truth = |arm| match *self.node(arm) {
                Node::Const(0 | 1, Spelling::Plain) => Some(arm),
                Node::Cast(truth) if self.ty(truth) == Scalar::Bool => Some(truth),
                _ => None,
            };
            let arms = [as_truth(then)?, as_truth(otherwise)?];
            self.as_const(then).or(self.as_const(otherwise))?;
            let [then, otherwise] = arms.map(|arm| self.cast(Scalar::Bool, arm));
            let truth = self.gate(test, then, otherwise);
            return Some(self.cast(ty, truth));
        }
        if ty != Scalar::Bool {
            return None;
        }
        Some(match (self.as_const(then), self.as_const(otherwise)) {
            (Some(1), _) => self.or(test, otherwise),
            (_, Some(0)) => self.and(test, then),
            (None, None) => return None,
            (constant_first, _) => {
                let fails = self.not(test);
                if constant_first.is_some() {
                    self.and(fails, otherwise)
                } else {
                    self.or(fails, then)
                }
            }
        })
    }

    /// `a == b ? a : b` is `b`. Equal pointers may still point into different objects.
    fn gate_of_equals(&mut self, test: TermId, then: TermId, otherwise: TermId) -> Option<TermId> {
        let (a, b, if_equal, if_not) = match *self.node(test) {
            Node::Compare(CmpOp::Eq, a, b) => (a, b, then, otherwise),
            Node::Compare(CmpOp::Ne, a, b) => (a, b, otherwise, then),
            _ => return None,
        };
        let ty = self.ty(a);
        let interchangeable = ty.is_int() || ty.is_pointer() && self.as_const(b) == Some(0);
        let are_arms = |x, y| self.same(x, if_equal) && self.same(y, if_not);
        (interchangeable && (are_arms(a, b) || are_arms(b, a))).then_some(if_not)
    }

    /// `c ? (d ? x : y) : y` is `c && d ? x : y`, and likewise wherever the shared arm is.
    fn merge_nested(&mut self, test: TermId, then: TermId, otherwise: TermId) -> Option<TermId> {
        if let Some((inner, other)) = self.when_not(then, otherwise) {
            let both = self.and(test, inner);
            return Some(self.gate(both, other, otherwise));
        }
        let (inner, other) = self.when_not(otherwise, then)?;
        let inner = self.not(inner);
        let either = self.or(test, inner);
        Some(self.gate(either, then, other))
    }

    /// For a gate with `shared` as one arm: when it takes the other, and that other.
    fn when_not(&mut self, gate: TermId, shared: TermId) -> Option<(TermId, TermId)> {
        let Node::Gate(test, then, otherwise) = *self.node(gate) else { return None };
        if self.key(otherwise) == self.key(shared) {
            return Some((test, then));
        }
        (self.key(then) == self.key(shared)).then(|| (self.not(test), otherwise))
    }

    /// `c ? big + x : big + y` is `big + (c ? x : y)`, so that a run of `if`s does not double a
    /// term each time. Likewise for `c ? big | x : big`.
    fn factor_arms(&mut self, test: TermId, then: TermId, otherwise: TermId) -> Option<TermId> {
        let ty = self.ty(then);
        if !ty.is_int() || self.atoms(then) & self.atoms(otherwise) == 0 {
            return None;
        }
        let (left, right) = (self.linear(then), self.linear(otherwise));
        let in_right = |&(part, factor): &(TermId, u128)| {
            right.parts.iter().any(|&(other, times)| times == factor && self.same(part, other))
        };
        let common =
            Linear { parts: left.parts.iter().copied().filter(in_right).collect(), constant: 0 };
        if common.parts.is_empty() {
            return self.factor_bits(test, then, otherwise);
        }
        let common = self.build_sum(ty, &common, Spelling::Plain);
        if self.is_simple(common) || self.compares(test, then) || self.compares(test, otherwise) {
            return None;
        }
        let [then, otherwise] = [then, otherwise].map(|arm| self.binary(BinOp::Sub, arm, common));
        let choice = self.gate(test, then, otherwise);
        let total = self.collect(ty, &[(common, 1), (choice, 1)]);
        Some(self.build_sum(ty, &total, Spelling::Plain))
    }

    /// Whether `test` is about `arm`, as in `x >= n ? x - n : x`, which reads best as it is.
    fn compares(&self, test: TermId, arm: TermId) -> bool {
        matches!(*self.node(test), Node::Compare(_, a, b) if self.same(a, arm) || self.same(b, arm))
    }

    fn factor_bits(&mut self, test: TermId, then: TermId, otherwise: TermId) -> Option<TermId> {
        let (changed, common) =
            if then > otherwise { (then, otherwise) } else { (otherwise, then) };
        let Node::Binary(op @ (BinOp::Or | BinOp::Xor), a, extra) = *self.node(changed) else {
            return None;
        };
        if !self.same(a, common) || self.is_simple(common) {
            return None;
        }
        let zero = self.constant(self.ty(then), 0);
        let (then, otherwise) = if changed == then { (extra, zero) } else { (zero, extra) };
        let choice = self.gate(test, then, otherwise);
        Some(self.binary(op, common, choice))
    }

    /// Whether it reads as one word, so that writing it twice costs nothing.
    fn is_simple(&self, term: TermId) -> bool {
        match *self.node(term) {
            Node::Cast(a) => self.depth(a) == 0,
            _ => self.depth(term) == 0,
        }
    }

    /// An operation on constants and one gate of constants, done in each arm.
    pub(super) fn push_into_constants(&mut self, ty: Scalar, node: &Node) -> Option<TermId> {
        if matches!(node, Node::Call { .. } | Node::Phi(_)) {
            return None;
        }
        let mut variable =
            node.children().into_iter().filter(|&child| self.as_const(child).is_none());
        let (gate, None) = (variable.next()?, variable.next()) else { return None };
        let Node::Gate(test, then, otherwise) = *self.node(gate) else { return None };
        self.count_choices(gate, MAX_CHOICES)?;
        let [then, otherwise] = [then, otherwise].map(|arm| {
            self.make(ty, node.map_children(|child| if child == gate { arm } else { child }))
        });
        Some(self.gate(test, then, otherwise))
    }

    /// How many constants `term` chooses from, if it is no more than `most` and nothing else.
    fn count_choices(&self, term: TermId, most: u32) -> Option<u32> {
        let rest = most.checked_sub(1)?;
        match *self.node(term) {
            Node::Const(..) => Some(1),
            Node::Gate(_, then, otherwise) => {
                let first = self.count_choices(then, rest)?;
                Some(first + self.count_choices(otherwise, most - first)?)
            }
            _ => None,
        }
    }

    /// `used + (c ? cap - used : n)` is `c ? cap : used + n`: a sum goes inside if it shrinks there.
    pub(super) fn push_sum_into_gate(&mut self, sum: TermId) -> Option<TermId> {
        let Node::Sum { parts, .. } = self.node(sum) else { return None };
        let (gate, test, arm_atoms) =
            parts.iter().rev().find_map(|&(part, _)| match *self.node(part) {
                Node::Gate(test, a, b) => {
                    Some((part, test, self.atoms(a) | self.atoms(b) | self.atoms(test)))
                }
                _ => None,
            })?;
        let is_alone = parts.len() == 1;
        let may_cancel =
            parts.iter().any(|&(part, _)| part != gate && self.atoms(part) & arm_atoms != 0);
        if !(is_alone || may_cancel) || self.is_set(test) || !self.spend() {
            return None;
        }
        let [then, otherwise] = [true, false].map(|holds| {
            self.rebuild(sum, |terms, part| match *terms.node(part) {
                Node::Gate(other, a, b) if terms.same(other, test) => {
                    if holds {
                        a
                    } else {
                        b
                    }
                }
                _ => part,
            })
        });
        let size = [test, then, otherwise]
            .into_iter()
            .fold(1u32, |size, x| size.saturating_add(self.size(x)));
        (size < self.size(sum)).then(|| self.gate(test, then, otherwise))
    }
}
