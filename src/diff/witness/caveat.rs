//! What makes a difference less than it seems, and so a witness worse than another.

use super::outcome::{Difference, Happening, Outcome, Value};
use crate::types::{FloatKind, Scalar};

const DOUBLE: Scalar = Scalar::Float(FloatKind::F64);
/// Two floats that are this many units in the last place apart differ in the last digit.
const LAST_PLACES: u128 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caveat {
    Overflow,
    Nan,
    NegativeZero,
    LastDigit,
    /// Only a text that is printed, passed or stored differs.
    Text,
}

impl Caveat {
    pub(super) fn of(
        inputs: &[(String, Value)],
        outcomes: [&Outcome; 2],
        differences: &[Difference],
        has_overflowed: bool,
    ) -> Option<Self> {
        let given = || inputs.iter().filter_map(|it| float(&it.1));
        let pairs = || differences.iter().map(|&it| it.values(outcomes));
        let floats = |holds: fn(f64, f64) -> bool| {
            pairs()
                .all(|pair| pair.and_then(|[a, b]| Some(holds(float(a)?, float(b)?))) == Some(true))
        };
        let is_last_digit = |pair: Option<[&Value; 2]>| matches!(pair, Some([&Value::Number(ty, a), &Value::Number(_, b)]) if ty.is_float() && a.abs_diff(b) <= LAST_PLACES);
        [
            (Self::Overflow, has_overflowed),
            (Self::Nan, given().any(f64::is_nan) || floats(|a, b| a.is_nan() || b.is_nan())),
            (
                Self::NegativeZero,
                given().any(|it| it == 0.0 && it.is_sign_negative()) || floats(|a, b| a == b),
            ),
            (Self::LastDigit, pairs().all(is_last_digit)),
            (Self::Text, only_texts_differ(outcomes, differences)),
        ]
        .into_iter()
        .find_map(|(caveat, holds)| holds.then_some(caveat))
    }
}

fn float(value: &Value) -> Option<f64> {
    let &Value::Number(ty @ Scalar::Float(_), bits) = value else { return None };
    Some(f64::from_bits(crate::types::arith::cast(ty, DOUBLE, bits)? as u64))
}

fn only_texts_differ([old, new]: [&Outcome; 2], differences: &[Difference]) -> bool {
    let numbers =
        |bytes: &[u8]| bytes.iter().copied().filter(u8::is_ascii_digit).collect::<Vec<_>>();
    let is_text = |value: &Value| {
        matches!(value, Value::Contents(bytes) if bytes.len() > 2 && bytes.last() == Some(&Some(0))
            && bytes[..bytes.len() - 1].iter().all(|it| it.is_some_and(|it| it.is_ascii_graphic() || it.is_ascii_whitespace())))
    };
    let is_alike = |pair: (&Happening, &Happening)| match pair {
        (Happening::Prints { stream: a, bytes: x }, Happening::Prints { stream: b, bytes: y }) => {
            a == b && numbers(x) == numbers(y)
        }
        (Happening::Calls { callee: f, args: a }, Happening::Calls { callee: g, args: b }) => {
            f == g
                && a.len() == b.len()
                && a.iter().zip(b).all(|(a, b)| a == b || is_text(a) && is_text(b))
        }
        (a, b) => a == b,
    };
    let is_of_text = |it: &Difference| {
        matches!(it, Difference::Happening(_))
            || it.values([old, new]).is_some_and(|it| it.into_iter().all(is_text))
    };
    differences.iter().all(is_of_text)
        && old.happenings.len() == new.happenings.len()
        && old.happenings.iter().zip(&new.happenings).all(is_alike)
}
