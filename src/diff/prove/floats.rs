//! What is known of floating point beyond "equal operands give equal results": the identities that
//! IEEE 754 makes exact, and the signs and ranges of results. One NaN counts as any other.

use super::algebra::{Algebra, Head};
use crate::lattice::{Node, TermId};
use crate::types::{BinOp, CmpOp, FloatKind, Scalar, UnOp, arith};

const DOUBLE: Scalar = Scalar::Float(FloatKind::F64);
const WIDE: Scalar = Scalar::signed(64);

/// A function of `<math.h>` of which more is known than that it is pure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Math {
    Sqrt,
    Exp,
    Sin,
    Cos,
    Floor,
    Ceil,
}

impl Algebra<'_> {
    /// The result of the library's function `name`, if it is one of those.
    pub fn math(&mut self, name: &str, ty: Scalar, x: TermId) -> Option<TermId> {
        let name = name.trim_start_matches("__builtin_");
        let name = match ty {
            _ if self.terms.ty(x) != ty => return None,
            DOUBLE => name,
            Scalar::Float(FloatKind::F32) => name.strip_suffix('f')?,
            _ => return None,
        };
        let function = match name {
            "fabs" => return Some(self.magnitude(x)),
            "sqrt" => Math::Sqrt,
            "floor" => Math::Floor,
            "ceil" => Math::Ceil,
            "exp" => Math::Exp,
            "sin" => Math::Sin,
            "cos" => Math::Cos,
            _ => return None,
        };
        // The others are not rounded alike by every library.
        Some(match (function, self.as_double(x)) {
            (Math::Sqrt, Some(x)) => self.float(ty, libm::sqrt(x)),
            (Math::Floor, Some(x)) => self.float(ty, libm::floor(x)),
            (Math::Ceil, Some(x)) => self.float(ty, libm::ceil(x)),
            _ => self.apply(Head::Math(function), ty, &[x]),
        })
    }

    fn magnitude(&mut self, x: TermId) -> TermId {
        let (ty, x) = (self.terms.ty(x), self.without_sign(x).unwrap_or(x));
        let bits = self.view_as(Scalar::unsigned(ty.bits()), x);
        let bits = self.with_constant(BinOp::And, bits, ty.mask() >> 1);
        self.view_as(ty, bits)
    }

    fn float(&mut self, ty: Scalar, number: f64) -> TermId {
        let number = self.terms.constant(DOUBLE, number.to_bits().into());
        self.terms.cast(ty, number)
    }

    fn as_double(&self, term: TermId) -> Option<f64> {
        let bits = arith::cast(self.terms.ty(term), DOUBLE, self.terms.as_const(term)?)?;
        Some(f64::from_bits(bits as u64))
    }

    /// Integers that were converted to `double` without rounding are compared as integers.
    pub fn compare(&mut self, op: CmpOp, a: TermId, b: TermId) -> TermId {
        let is_double = self.terms.ty(a) == DOUBLE;
        let (a, b) = match [a, b].map(|it| is_double.then(|| self.doubled_integer(it)).flatten()) {
            [Some(x), Some(y)] if self.terms.as_const(a).and(self.terms.as_const(b)).is_none() => {
                (x, y)
            }
            _ => (a, b),
        };
        self.terms.compare(op, a, b)
    }

    /// Twice the integer that a `double` is. A constant between two integers gives the odd number
    /// between their doubles.
    fn doubled_integer(&mut self, term: TermId) -> Option<TermId> {
        if let Some(number) = self.as_double(term).filter(|number| number.abs() < 1e15) {
            let doubled = (number.floor() + number.ceil()) as i64;
            return Some(self.terms.constant(WIDE, u128::from(doubled as u64)));
        }
        let Node::Cast(integer) = *self.terms.node(term) else { return None };
        let ty = self.terms.ty(integer);
        let wide = (ty.is_int() && ty.bits() <= 32).then(|| self.terms.cast(WIDE, integer))?;
        Some(self.with_constant(BinOp::Mul, wide, 2))
    }

    /// Something true of the result of a float operation, whatever its operands.
    pub fn float_law(&mut self, term: TermId) -> Option<TermId> {
        let ty = self.terms.ty(term);
        if !matches!(ty, DOUBLE | Scalar::Float(FloatKind::F32)) {
            return None;
        }
        if let Node::Binary(op, a, b) = *self.terms.node(term) {
            let [a, b, own] = [a, b, term].map(|it| self.sign_bit(it));
            let unlike = self.terms.compare(CmpOp::Ne, a, b);
            let has_its_sign = match op {
                BinOp::Mul | BinOp::Div => self.terms.compare(CmpOp::Eq, own, unlike),
                BinOp::Add => {
                    let follows = self.terms.compare(CmpOp::Eq, own, a);
                    self.terms.or(unlike, follows)
                }
                _ => return None,
            };
            let is_nan = self.terms.compare(CmpOp::Ne, term, term);
            return Some(self.terms.or(is_nan, has_its_sign));
        }
        let (least, most) = match self.application(term)?.0 {
            Head::Math(Math::Sqrt | Math::Exp) => (0.0, f64::INFINITY),
            Head::Math(Math::Sin | Math::Cos) => (-1.0, 1.0),
            _ => return None,
        };
        let [below, above] = [(CmpOp::Lt, least), (CmpOp::Gt, most)].map(|(op, bound)| {
            let bound = self.float(ty, bound);
            self.terms.compare(op, term, bound)
        });
        let is_outside = self.terms.or(below, above);
        Some(self.terms.not(is_outside))
    }

    fn sign_bit(&mut self, x: TermId) -> TermId {
        let bits = self.view_as(Scalar::signed(self.terms.ty(x).bits()), x);
        self.compare_with(CmpOp::Lt, bits, 0)
    }

    /// That `operand` has the value `bits`, and what a float operation then comes to, if that is
    /// simpler. As one term, the normal form would find it trivial.
    pub fn float_case(&mut self, term: TermId, operand: TermId, bits: u128) -> Option<[TermId; 2]> {
        let (ty, value) = (self.terms.ty(term), self.terms.constant(self.terms.ty(operand), bits));
        let node = self.terms.node(term).map_children(|it| if it == operand { value } else { it });
        let result = match node {
            _ if !matches!(ty, DOUBLE | Scalar::Float(FloatKind::F32)) => return None,
            Node::Binary(op, a, b) => self.float_binary(op, a, b),
            Node::Cast(from) => self.terms.cast(ty, from),
            _ => return None,
        };
        let is_nan = self.as_double(result).is_some_and(f64::is_nan);
        if is_nan || self.terms.children(result).contains(&value) {
            return None;
        }
        Some([self.equal(operand, value), self.equal(term, result)])
    }

    /// `x + (c ? y : z)` as `c ? x + y : x + z`, if `other` is a choice like that.
    pub fn in_arms(&mut self, term: TermId, other: TermId) -> TermId {
        let (&Node::Binary(op, a, b), Node::Gate(..)) =
            (self.terms.node(term), self.terms.node(other))
        else {
            return term;
        };
        let (test, arms) = match (self.terms.node(a), self.terms.node(b)) {
            (_, &Node::Gate(test, x, y)) if !self.is_operand_in(b, other) => {
                (test, [(a, x), (a, y)])
            }
            (&Node::Gate(test, x, y), _) => (test, [(x, b), (y, b)]),
            _ => return term,
        };
        let [then, otherwise] = arms.map(|(a, b)| self.float_binary(op, a, b));
        self.terms.gate(test, then, otherwise)
    }

    /// Whether an arm of `choice` is an operation on `operand`.
    fn is_operand_in(&self, operand: TermId, choice: TermId) -> bool {
        self.terms.children(choice)[1..]
            .iter()
            .any(|&arm| self.terms.children(arm).contains(&operand))
    }

    pub fn float_binary(&mut self, op: BinOp, a: TermId, b: TermId) -> TermId {
        let ty = self.terms.ty(a);
        let float = |number: i32| arith::cast(Scalar::INT, ty, (number as u32).into());
        let swap = self.terms.as_const(b).is_none() && (self.terms.as_const(a).is_some() || a > b);
        let (a, b) = if swap && matches!(op, BinOp::Add | BinOp::Mul) { (b, a) } else { (a, b) };
        let constant = self.terms.as_const(b);
        if op == BinOp::Sub {
            let negated = self.terms.unary(UnOp::Neg, b);
            return self.float_binary(BinOp::Add, a, negated);
        }
        if op == BinOp::Div
            && let Some(reciprocal) = constant.and_then(|bits| exact_reciprocal(ty, bits))
        {
            let reciprocal = self.terms.constant(ty, reciprocal);
            return self.float_binary(BinOp::Mul, a, reciprocal);
        }
        match (op, self.without_sign(a), self.without_sign(b)) {
            (BinOp::Add, ..) if constant == Some(1 << (ty.bits() - 1)) => a,
            (BinOp::Add, ..) => self.terms.binary(op, a, b),
            (_, Some(a), _) => self.negated_binary(op, a, b),
            (_, _, Some(b)) => self.negated_binary(op, a, b),
            (BinOp::Mul, ..) if constant == float(1) => a,
            (BinOp::Mul, ..) if constant == float(2) => self.terms.binary(BinOp::Add, a, a),
            _ => self.terms.binary(op, a, b),
        }
    }

    fn negated_binary(&mut self, op: BinOp, a: TermId, b: TermId) -> TermId {
        let positive = self.float_binary(op, a, b);
        self.terms.unary(UnOp::Neg, positive)
    }

    /// What a float is the negation of.
    fn without_sign(&mut self, term: TermId) -> Option<TermId> {
        match *self.terms.node(term) {
            Node::Unary(UnOp::Neg, positive) => Some(positive),
            Node::Const(bits, _) if bits >> (self.terms.ty(term).bits() - 1) == 1 => {
                Some(self.terms.unary(UnOp::Neg, term))
            }
            _ => None,
        }
    }
}

/// The reciprocal of a whole power of two.
fn exact_reciprocal(ty: Scalar, bits: u128) -> Option<u128> {
    let whole = Scalar::unsigned(64);
    let number = arith::cast(ty, whole, bits).filter(|number| number.is_power_of_two())?;
    arith::cast(whole, ty, number).filter(|&back| back == bits)?;
    arith::binary(BinOp::Div, ty, arith::cast(whole, ty, 1)?, bits)
}
