//! `<math.h>`. Results that IEEE 754 does not fix may differ from a system's in the last digit.

use super::Stop;
use super::library::{Call, ERRNO};
use crate::types::{FloatKind, Scalar, arith};

const DOUBLE: Scalar = Scalar::Float(FloatKind::F64);

pub fn call(call: &mut Call, name: &str) -> Result<Option<u128>, Stop> {
    let Some(&(ty @ Scalar::Float(kind), _)) = call.args.first() else { return Ok(None) };
    let suffix = match kind {
        FloatKind::F32 => "f",
        FloatKind::F64 => "",
        FloatKind::F80 | FloatKind::F128 => "l",
    };
    let sign = 1 << (ty.bits() - 1);
    let name = match name.strip_suffix(suffix).unwrap_or(name) {
        "fabs" => return Ok(Some(call.bits(0)? & !sign)),
        "copysign" => return Ok(Some(call.bits(0)? & !sign | call.bits(1)? & sign)),
        _ if suffix == "l" => return Ok(None),
        name => name,
    };
    // A `float` function is computed in `double`, and rounded once more.
    let result = if let Some(function) = unary(name) {
        function(argument(call, 0)?)
    } else if let Some(function) = binary(name) {
        function(argument(call, 0)?, argument(call, 1)?)
    } else {
        let x = argument(call, 0)?;
        match name {
            "ldexp" | "scalbn" => libm::scalbn(x, call.signed(1)? as i32),
            "fma" if kind == FloatKind::F64 => libm::fma(x, argument(call, 1)?, argument(call, 2)?),
            "frexp" => {
                let (fraction, exponent) = libm::frexp(x);
                let exponent = Some(exponent.cast_unsigned().into());
                let int = call.machine.memory.int();
                call.machine.memory.store(call.address(1)?, int, None, exponent)?;
                fraction
            }
            "modf" => {
                let (fraction, whole) = libm::modf(x);
                call.machine.memory.store(call.address(1)?, ty, None, convert(whole, ty))?;
                fraction
            }
            "lround" | "llround" => {
                return Ok(call.returns.and_then(|ty| convert(libm::round(x), ty)));
            }
            "lrint" | "llrint" => {
                return Ok(call.returns.and_then(|ty| convert(libm::rint(x), ty)));
            }
            _ => return Ok(None),
        }
    };
    const EXACT: &str = "sqrt floor ceil trunc round rint nearbyint fmod remainder fmin fmax fdim ldexp scalbn fma frexp modf";
    call.machine.saw_rounding |= !EXACT.split(' ').any(|exact| exact == name);
    let rounded = convert(result, ty);
    let is_normal =
        if kind == FloatKind::F32 { (result as f32).is_normal() } else { result.is_normal() };
    let may_underflow =
        matches!(name, "exp" | "exp2" | "pow" | "ldexp" | "scalbn" | "erfc" | "tgamma" | "atan2");
    if !is_normal && (result != 0.0 || may_underflow) {
        // Whether a domain or range error sets `errno` is up to the library.
        let memory = &mut call.machine.memory;
        memory.store(memory.library_address(ERRNO)?, memory.int(), None, None)?;
    }
    Ok(rounded)
}

fn argument(call: &Call, index: usize) -> Result<f64, Stop> {
    let (ty, bits) = call.typed(index)?;
    Ok(f64::from_bits(arith::cast(ty, DOUBLE, bits).unwrap_or_default() as u64))
}

fn convert(value: f64, to: Scalar) -> Option<u128> {
    arith::cast(DOUBLE, to, value.to_bits().into())
}

fn unary(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "sqrt" => libm::sqrt,
        "cbrt" => libm::cbrt,
        "floor" => libm::floor,
        "ceil" => libm::ceil,
        "trunc" => libm::trunc,
        "round" => libm::round,
        "rint" | "nearbyint" => libm::rint,
        "exp" => libm::exp,
        "exp2" => libm::exp2,
        "expm1" => libm::expm1,
        "log" => libm::log,
        "log2" => libm::log2,
        "log10" => libm::log10,
        "log1p" => libm::log1p,
        "sin" => libm::sin,
        "cos" => libm::cos,
        "tan" => libm::tan,
        "asin" => libm::asin,
        "acos" => libm::acos,
        "atan" => libm::atan,
        "sinh" => libm::sinh,
        "cosh" => libm::cosh,
        "tanh" => libm::tanh,
        "asinh" => libm::asinh,
        "acosh" => libm::acosh,
        "atanh" => libm::atanh,
        "erf" => libm::erf,
        "erfc" => libm::erfc,
        "tgamma" => libm::tgamma,
        "lgamma" => libm::lgamma,
        _ => return None,
    })
}

fn binary(name: &str) -> Option<fn(f64, f64) -> f64> {
    Some(match name {
        "pow" => libm::pow,
        "atan2" => libm::atan2,
        "hypot" => libm::hypot,
        "fmod" => libm::fmod,
        "remainder" => libm::remainder,
        "fmin" => libm::fmin,
        "fmax" => libm::fmax,
        "fdim" => libm::fdim,
        _ => return None,
    })
}
