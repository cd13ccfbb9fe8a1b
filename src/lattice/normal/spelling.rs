//! How a constant that was folded from others is written.

use crate::lattice::{Node, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, Scalar, UnOp};

/// A constant whose names take more characters than this is written as a number.
const LONGEST_NAME: usize = 48;

impl Terms {
    pub(super) fn folded_spelling(&self, ty: Scalar, node: &Node, bits: u128) -> Spelling {
        if let Some(named) = self.compound_name(ty, node) {
            return named;
        }
        match *node {
            Node::Cast(a) if self.cast_keeps_spelling(a, ty, bits) => self.spelling(a),
            Node::Binary(op, a, b) if ty.is_int() => {
                let is_mask = matches!(op, BinOp::And | BinOp::Or | BinOp::Xor | BinOp::Shl);
                let unchanged = |side| self.ty(side) == ty && self.as_const(side) == Some(bits);
                let neutral = |side| self.as_const(side) == Some((op == BinOp::Mul).into());
                match [(a, b), (b, a)].into_iter().find(|&(x, y)| unchanged(x) && neutral(y)) {
                    Some((kept, _)) if bits != 0 => self.spelling(kept),
                    _ if is_mask
                        && bits > 9
                        && [a, b].map(|x| self.spelling(x)) != [Spelling::Plain; 2] =>
                    {
                        Spelling::Hex
                    }
                    _ => Spelling::Plain,
                }
            }
            Node::Unary(UnOp::Not, _) if ty.is_int() => Spelling::Hex,
            _ => Spelling::Plain,
        }
    }

    /// `-A`, `A | B`, `~A` or `~(A | B)`. The text has the type of its names, and equals the constant
    /// modulo that type's width.
    fn compound_name(&self, ty: Scalar, node: &Node) -> Option<Spelling> {
        let named = |term: TermId| match self.spelling(term) {
            Spelling::Named(name, own)
                if own.is_int() && (32..=ty.bits()).contains(&own.bits()) =>
            {
                Some((name, own)).filter(|_| ty.is_int() && !name.starts_with(['~', '-']))
            }
            _ => None,
        };
        let (text, own) = match *node {
            Node::Unary(UnOp::Not, a) => match named(a)? {
                (name, own) if name.contains('|') => (format!("~({name})"), own),
                (name, own) => (format!("~{name}"), own),
            },
            Node::Unary(UnOp::Neg, a) => {
                let (name, own) = named(a).filter(|(name, _)| !name.contains('|'))?;
                (format!("-{name}"), own)
            }
            Node::Binary(BinOp::Or, a, b) => {
                let ((left, own), (right, other)) = named(a).zip(named(b))?;
                let overlap = self.as_const(a)? & self.as_const(b)?;
                (own == other && overlap == 0).then(|| (format!("{left} | {right}"), own))?
            }
            _ => return None,
        };
        (text.len() <= LONGEST_NAME).then(|| Spelling::Named(text.into(), own))
    }
}
