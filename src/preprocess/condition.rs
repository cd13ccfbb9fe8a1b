//! The value of an `#if`'s expanded expression, in 64-bit arithmetic.

use super::lexer::Lexeme;
use super::macros::MacroTable;
use super::{TokenFlags, TokenKind, limits};
use crate::source::with_stack;

/// Whether it holds, and whether that rests on a token marked as guessed. `macros` tell of the
/// target and the standard, on which character constants and `true` depend.
pub fn evaluate(lexemes: &[Lexeme], macros: &MacroTable) -> Result<(bool, bool), String> {
    let mut parser = Parser { rest: lexemes, macros, nesting: 0 };
    let value = parser.expression(0, true)?;
    match parser.rest.first() {
        None => Ok((value.bits != 0, value.is_guess)),
        extra => Err(unexpected(extra)),
    }
}

/// The value of an integer constant, whatever its suffix.
pub fn integer(spelling: &str) -> Option<u64> {
    let digits = spelling.to_ascii_lowercase().replace('\'', "");
    let digits = digits.trim_end_matches(['u', 'l']);
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x', ..] => (16, &digits[2..]),
        [b'0', b'b', ..] => (2, &digits[2..]),
        [b'0', ..] => (8, digits),
        _ => (10, digits),
    };
    u128::from_str_radix(digits, radix).ok().map(|value| value as u64)
}

#[derive(Clone, Copy)]
struct Value {
    bits: u64,
    unsigned: bool,
    is_guess: bool,
}

impl Value {
    fn signed(value: impl Into<i64>) -> Self {
        Self { bits: value.into() as u64, unsigned: false, is_guess: false }
    }

    fn widened(self, unsigned: bool) -> i128 {
        if unsigned { self.bits.into() } else { (self.bits as i64).into() }
    }
}

struct Parser<'a> {
    rest: &'a [Lexeme],
    macros: &'a MacroTable,
    nesting: u32,
}

const CONDITIONAL: u8 = 1;
const UNARY: u8 = 12;

fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "," => 0,
        "?" => CONDITIONAL,
        "||" => 2,
        "&&" => 3,
        "|" => 4,
        "^" => 5,
        "&" => 6,
        "==" | "!=" => 7,
        "<" | ">" | "<=" | ">=" => 8,
        "<<" | ">>" => 9,
        "+" | "-" => 10,
        "*" | "/" | "%" => 11,
        _ => return None,
    })
}

impl Parser<'_> {
    /// Parses operators that bind at least as tightly as `least`. Only `live` ones can fail.
    fn expression(&mut self, least: u8, live: bool) -> Result<Value, String> {
        self.nesting += 1;
        if self.nesting > limits::NESTING {
            return Err(format!("it nests past the limit of {} levels", limits::NESTING));
        }
        let mut left = with_stack(|| self.operand(live))?;
        while let Some(operator) = self.rest.first().map(Lexeme::text)
            && let Some(level) = precedence(operator).filter(|&level| level >= least)
        {
            self.rest = &self.rest[1..];
            left = with_stack(|| self.operation(left, operator, level, live))?;
        }
        self.nesting -= 1;
        Ok(left)
    }

    fn operation(
        &mut self,
        left: Value,
        operator: &str,
        level: u8,
        live: bool,
    ) -> Result<Value, String> {
        let holds = left.bits != 0;
        if operator == "?" {
            let then = self.expression(0, live && holds)?;
            self.expect(b':')?;
            let otherwise = self.expression(CONDITIONAL, live && !holds)?;
            let bits = if holds { then.bits } else { otherwise.bits };
            let is_guess = left.is_guess || then.is_guess || otherwise.is_guess;
            return Ok(Value { bits, unsigned: then.unsigned || otherwise.unsigned, is_guess });
        }
        let decided = operator == if holds { "||" } else { "&&" };
        let right = self.expression(level + 1, live && !decided)?;
        if live && right.bits == 0 && matches!(operator, "/" | "%") {
            return Err("it divides by zero".to_owned());
        }
        // `defined(_WIN32) && HAVE_X` is false whatever `HAVE_X` is.
        let settles =
            |side: Value| !side.is_guess && operator == if side.bits != 0 { "||" } else { "&&" };
        let is_guess = (left.is_guess || right.is_guess) && !settles(left) && !settles(right);
        Ok(Value { is_guess, ..binary(operator, left, right) })
    }

    fn operand(&mut self, live: bool) -> Result<Value, String> {
        let first = self.rest.split_off_first().ok_or_else(|| unexpected(None))?;
        let value = match (first.token.kind, first.punct) {
            (_, b'(') => {
                let inner = self.expression(0, live)?;
                self.expect(b')')?;
                Some(inner)
            }
            (_, b'+' | b'-' | b'~' | b'!') => {
                let operand = self.expression(UNARY, live)?;
                Some(match first.punct {
                    b'-' => Value { bits: operand.bits.wrapping_neg(), ..operand },
                    b'~' => Value { bits: !operand.bits, ..operand },
                    b'!' => {
                        Value { is_guess: operand.is_guess, ..Value::signed(operand.bits == 0) }
                    }
                    _ => operand,
                })
            }
            (TokenKind::Number, _) => integer(first.text()).map(|bits| Value {
                bits,
                unsigned: first.text().contains(['u', 'U']) || bits > i64::MAX as u64,
                is_guess: false,
            }),
            (TokenKind::Char, _) => self.character(first.text()),
            (TokenKind::Word, _) => match first.text() {
                "defined" => None,
                word => Some(Value::signed(
                    word == "true" && self.macros.number("__STDC_VERSION__") >= Some(202_311),
                )),
            },
            _ => None,
        };
        let value = value.ok_or_else(|| unexpected(Some(first)))?;
        Ok(Value {
            is_guess: value.is_guess || first.token.flags.has(TokenFlags::GUESSED),
            ..value
        })
    }

    fn expect(&mut self, punct: u8) -> Result<(), String> {
        match self.rest.split_off_first() {
            Some(next) if next.punct == punct => Ok(()),
            other => Err(unexpected(other)),
        }
    }

    fn character(&self, spelling: &str) -> Option<Value> {
        let (prefix, inner) = spelling.strip_suffix('\'')?.split_once('\'')?;
        let units = code_units(inner, prefix.is_empty())?;
        let last = *units.last()?;
        let unsigned = |bits: u32| Value { bits: bits.into(), unsigned: true, is_guess: false };
        Some(match (prefix, units.len()) {
            ("", 1) if self.macros.number("__CHAR_UNSIGNED__").is_some() => unsigned(last & 0xFF),
            ("", 1) => Value::signed(last as i8),
            ("", _) => {
                Value::signed(units.iter().fold(0, |sum, unit| sum << 8 | unit & 0xFF) as i32)
            }
            ("L", _) if self.macros.number("__WCHAR_MIN__") != Some(0) => {
                Value::signed(last as i32)
            }
            _ => unsigned(last),
        })
    }
}

fn binary(operator: &str, left: Value, right: Value) -> Value {
    let is_shift = matches!(operator, "<<" | ">>");
    let unsigned = left.unsigned || right.unsigned && !is_shift;
    let (a, b) =
        (left.widened(unsigned), right.widened(if is_shift { right.unsigned } else { unsigned }));
    let result = match operator {
        "," => return right,
        "||" => return Value::signed(a != 0 || b != 0),
        "&&" => return Value::signed(a != 0 && b != 0),
        "==" => return Value::signed(a == b),
        "!=" => return Value::signed(a != b),
        "<" => return Value::signed(a < b),
        ">" => return Value::signed(a > b),
        "<=" => return Value::signed(a <= b),
        ">=" => return Value::signed(a >= b),
        // A negative count shifts the other way.
        "<<" | ">>" if (operator == "<<") == (b >= 0) => a << b.abs().min(64),
        "<<" | ">>" => a >> b.abs().min(64),
        "|" => a | b,
        "^" => a ^ b,
        "&" => a & b,
        "+" => a + b,
        "-" => a - b,
        "*" => a.wrapping_mul(b),
        "/" => a.checked_div(b).unwrap_or(0),
        _ => a.checked_rem(b).unwrap_or(0),
    };
    Value { bits: result as u64, unsigned, is_guess: false }
}

/// The values between a character constant's quotes: bytes if `narrow`, else code points.
fn code_units(inner: &str, narrow: bool) -> Option<Vec<u32>> {
    let (mut units, mut chars) = (Vec::new(), inner.chars().peekable());
    while let Some(c) = chars.next() {
        if c != '\\' {
            match narrow {
                true => units.extend(c.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
                false => units.push(c.into()),
            }
            continue;
        }
        let (radix, most_digits, mut value) = match chars.next()? {
            'x' => (16, usize::MAX, 0),
            'u' => (16, 4, 0),
            'U' => (16, 8, 0),
            digit @ '0'..='7' => (8, 2, digit.to_digit(8)?),
            named => {
                let control = "abtnvfr".find(named).map(|index| 7 + index as u32);
                (
                    0,
                    0,
                    control.unwrap_or(if matches!(named, 'e' | 'E') { 27 } else { named.into() }),
                )
            }
        };
        for digit in std::iter::from_fn(|| chars.next_if(|c| c.is_digit(radix))).take(most_digits) {
            value = value.wrapping_mul(radix).wrapping_add(digit.to_digit(radix)?);
        }
        units.push(value);
    }
    Some(units)
}

fn unexpected(lexeme: Option<&Lexeme>) -> String {
    lexeme.map_or("it ends too soon".to_owned(), |lexeme| {
        format!("`{}` is out of place", lexeme.text())
    })
}
