//! The value of an operator on known operands.

use super::{Node, Terms};
use crate::types::{Scalar, arith};

impl Terms {
    /// The value of an operator that needs all its operands. `None` for any other node.
    pub(super) fn apply(&self, ty: Scalar, node: &Node, operands: &[u128]) -> Option<u128> {
        let bits = match (node, operands) {
            (&Node::Binary(op, ..), &[a, b]) => arith::binary(op, ty, a, b)?,
            (&Node::Compare(op, left, _), &[a, b]) => {
                arith::compare(op, self.ty(left), a, b).into()
            }
            (&Node::Unary(op, _), &[a]) => arith::unary(op, ty, a),
            (&Node::Cast(from), &[a]) => arith::cast(self.ty(from), ty, a)?,
            (&Node::Intrinsic(which, from), &[a]) => arith::intrinsic(which, self.ty(from), a)?,
            (Node::Reinterpret(_), &[a]) => a,
            (&Node::Offset(_, bytes), &[a, b]) => {
                a.wrapping_add(self.ty(bytes).sign_extend(b) as u128)
            }
            (Node::Distance(..), &[a, b]) => a.wrapping_sub(b),
            (Node::Sum { parts, .. }, _) => {
                let factors = parts.iter().map(|&(_, factor)| factor).chain([1]);
                let products =
                    operands.iter().zip(factors).map(|(a, factor)| a.wrapping_mul(factor));
                products.fold(0, u128::wrapping_add)
            }
            _ => return None,
        };
        Some(bits & ty.mask())
    }
}
