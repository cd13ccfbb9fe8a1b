//! Pointer arithmetic and comparison. Arithmetic that leaves its object is undefined, so two
//! pointers with one base compare as their offsets do.

use crate::lattice::{Node, Object, TermId, Terms};
use crate::types::{BinOp, CmpOp, Scalar};

impl Terms {
    pub(super) fn simplify_offset(&mut self, pointer: TermId, bytes: TermId) -> Option<TermId> {
        match (self.node(pointer), self.node(bytes)) {
            (_, Node::Const(0, _)) => Some(pointer),
            (_, &Node::Distance(to, from)) if self.same(from, pointer) => Some(to),
            (&Node::Offset(base, first), _) => {
                let total = self.binary(BinOp::Add, first, bytes);
                Some(self.offset(base, total))
            }
            _ => None,
        }
    }

    /// A pointer as its base and the bytes added to that.
    pub fn split_pointer(&mut self, pointer: TermId) -> (TermId, TermId) {
        match *self.node(pointer) {
            Node::Offset(base, bytes) => (base, bytes),
            _ => (pointer, self.constant(Scalar::signed(self.ty(pointer).bits()), 0)),
        }
    }

    pub(super) fn simplify_distance(&mut self, ty: Scalar, a: TermId, b: TermId) -> Option<TermId> {
        let ((base, x), (other, y)) = (self.split_pointer(a), self.split_pointer(b));
        self.same(base, other).then(|| {
            let difference = self.binary(BinOp::Sub, x, y);
            self.cast(ty, difference)
        })
    }

    pub(super) fn compare_pointers(&mut self, op: CmpOp, a: TermId, b: TermId) -> Option<TermId> {
        let ((base, x), (other, y)) = (self.split_pointer(a), self.split_pointer(b));
        let is_equality = matches!(op, CmpOp::Eq | CmpOp::Ne);
        let is_number = matches!(self.node(base), Node::Const(..) | Node::Cast(_));
        if self.same(base, other) && (is_equality || !is_number) {
            return Some(self.compare(op, x, y));
        }
        let Node::Address(object) = self.node(base) else { return None };
        let differ = match self.node(other) {
            _ if matches!(object, Object::Global(global) if global.shared_address) => false,
            Node::Const(0, _) => other == b,
            Node::Address(second) => {
                let inside = self.is_inside(base, x) && self.is_inside(other, y);
                inside && are_apart((object, self.as_const(x)), (second, self.as_const(y)))
            }
            _ => false,
        };
        (is_equality && differ).then(|| self.truth(op == CmpOp::Ne))
    }

    /// One past the end is not inside: another object may start there.
    fn is_inside(&self, address: TermId, bytes: TermId) -> bool {
        let size = match self.node(address) {
            Node::Address(Object::String(text, _)) => text.len() as u64,
            Node::Address(Object::Global(global)) if global.is_function => 1,
            Node::Address(Object::Errno) => 1,
            _ => self.object_sizes.get(&address).copied().unwrap_or(0),
        };
        self.own_range(bytes).is_some_and(|range| range.min >= 0 && range.max < size.into())
    }
}

/// Whether places inside two objects, each with its offset if that is constant, are distinct.
fn are_apart(a: (&Object, Option<u128>), b: (&Object, Option<u128>)) -> bool {
    match (a, b) {
        (_, (Object::Global(global), _)) if global.shared_address => false,
        ((Object::Global(a), _), (Object::Global(b), _)) => a.symbol != b.symbol,
        // The linker may store one literal in the tail of another.
        ((Object::String(a, _), Some(x)), (Object::String(b, _), Some(y))) => {
            a[x as usize..].iter().zip(&b[y as usize..]).any(|(a, b)| a != b)
        }
        ((Object::String(..), _), (Object::String(..), _)) => false,
        ((Object::Errno, _), (Object::Global(_), _))
        | ((Object::Global(_), _), (Object::Errno, _)) => false,
        ((a, _), (b, _)) => a != b,
    }
}
