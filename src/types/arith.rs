//! What each operator computes, as gcc does with `-fwrapv`. `None` means undefined behaviour.
//! Constant expressions, the interpreter and the normal form all fold through here.

use std::cmp::Ordering;

use rustc_apfloat::ieee::{Double, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Round, Status};

use super::typed::Intrinsic;
use super::{BinOp, CmpOp, FloatKind, Scalar, UnOp};

/// Evaluates `$body` with `$float` naming the software float type of `$kind`.
macro_rules! with_float {
    ($kind:expr, $float:ident => $body:expr) => {
        match $kind {
            FloatKind::F32 => {
                type $float = Single;
                $body
            }
            FloatKind::F64 => {
                type $float = Double;
                $body
            }
            FloatKind::F80 => {
                type $float = X87DoubleExtended;
                $body
            }
            FloatKind::F128 => {
                type $float = Quad;
                $body
            }
        }
    };
}

/// A negative shift count arrives as a large one, so both are undefined.
pub fn binary(op: BinOp, ty: Scalar, a: u128, b: u128) -> Option<u128> {
    if let Scalar::Float(kind) = ty {
        return with_float!(kind, F => float_binary(op, F::from_bits(a), F::from_bits(b)));
    }
    let (signed_a, signed_b) = (ty.sign_extend(a), ty.sign_extend(b));
    let value = match op {
        BinOp::Add => a.wrapping_add(b),
        BinOp::Sub => a.wrapping_sub(b),
        BinOp::Mul => a.wrapping_mul(b),
        BinOp::Div | BinOp::Rem if b == 0 => return None,
        // The least value over -1 traps on x86, with `-fwrapv` too.
        BinOp::Div | BinOp::Rem if ty.is_signed() && signed_b == -1 && a == sign_bit(ty) => {
            return None;
        }
        BinOp::Div if ty.is_signed() => (signed_a / signed_b) as u128,
        BinOp::Rem if ty.is_signed() => (signed_a % signed_b) as u128,
        BinOp::Div => a / b,
        BinOp::Rem => a % b,
        BinOp::And => a & b,
        BinOp::Or => a | b,
        BinOp::Xor => a ^ b,
        BinOp::Shl | BinOp::Shr if b >= ty.bits().into() => return None,
        BinOp::Shl => a << b,
        BinOp::Shr if ty.is_signed() => (signed_a >> b) as u128,
        BinOp::Shr => a >> b,
    };
    Some(value & ty.mask())
}

fn float_binary<F: Float>(op: BinOp, a: F, b: F) -> Option<u128> {
    let result = match op {
        BinOp::Add => a + b,
        BinOp::Sub => a - b,
        BinOp::Mul => a * b,
        BinOp::Div => a / b,
        _ => return None,
    };
    Some(result.value.to_bits())
}

fn sign_bit(ty: Scalar) -> u128 {
    1 << (ty.bits() - 1)
}

pub fn unary(op: UnOp, ty: Scalar, a: u128) -> u128 {
    match op {
        UnOp::Neg if ty.is_float() => a ^ sign_bit(ty),
        UnOp::Neg => a.wrapping_neg() & ty.mask(),
        UnOp::Not => !a & ty.mask(),
    }
}

pub fn intrinsic(which: Intrinsic, ty: Scalar, bits: u128) -> Option<u128> {
    let unused = 128 - ty.bits();
    Some(match which {
        Intrinsic::LeadingZeros | Intrinsic::TrailingZeros if bits == 0 => return None,
        Intrinsic::LeadingZeros => (bits.leading_zeros() - unused).into(),
        Intrinsic::TrailingZeros => bits.trailing_zeros().into(),
        Intrinsic::PopCount => bits.count_ones().into(),
        Intrinsic::ByteSwap => bits.swap_bytes() >> unused,
    })
}

pub fn compare(op: CmpOp, ty: Scalar, a: u128, b: u128) -> bool {
    let order = match ty {
        Scalar::Float(kind) => {
            with_float!(kind, F => F::from_bits(a).partial_cmp(&F::from_bits(b)))
        }
        _ if ty.is_signed() => Some(ty.sign_extend(a).cmp(&ty.sign_extend(b))),
        _ => Some(a.cmp(&b)),
    };
    match op {
        CmpOp::Eq => order == Some(Ordering::Equal),
        CmpOp::Ne => order != Some(Ordering::Equal),
        CmpOp::Lt => order.is_some_and(Ordering::is_lt),
        CmpOp::Le => order.is_some_and(Ordering::is_le),
        CmpOp::Gt => order.is_some_and(Ordering::is_gt),
        CmpOp::Ge => order.is_some_and(Ordering::is_ge),
    }
}

/// C's conversion. A float that the integer type cannot hold is undefined.
pub fn cast(from: Scalar, to: Scalar, a: u128) -> Option<u128> {
    Some(match (from, to) {
        (_, Scalar::Bool) => compare(CmpOp::Ne, from, a, 0).into(),
        (Scalar::Float(from), Scalar::Float(to)) => {
            with_float!(from, F => with_float!(to, G => convert::<F, G>(F::from_bits(a))))
        }
        (Scalar::Float(kind), _) => with_float!(kind, F => truncate(F::from_bits(a), to))?,
        (_, Scalar::Float(kind)) if from.is_signed() => {
            with_float!(kind, F => F::from_i128(from.sign_extend(a)).value.to_bits())
        }
        (_, Scalar::Float(kind)) => with_float!(kind, F => F::from_u128(a).value.to_bits()),
        // gcc sign-extends a pointer that it converts to a wider integer.
        _ if from.is_signed() || from.is_pointer() => from.sign_extend(a) as u128 & to.mask(),
        _ => a & to.mask(),
    })
}

fn convert<F: FloatConvert<G>, G: Float>(value: F) -> u128 {
    value.convert(&mut false).value.to_bits()
}

fn truncate<F: Float>(value: F, to: Scalar) -> Option<u128> {
    let width = to.bits() as usize;
    let result = if to.is_signed() {
        value.to_i128_r(width, Round::TowardZero, &mut false).map(|n| n as u128)
    } else {
        value.to_u128_r(width, Round::TowardZero, &mut false)
    };
    (!result.status.contains(Status::INVALID_OP)).then_some(result.value & to.mask())
}

/// The nearest float to a decimal or hexadecimal literal that has no suffix.
pub fn parse_float(kind: FloatKind, text: &str) -> Option<u128> {
    with_float!(kind, F => text.parse::<F>().ok().map(F::to_bits))
}
