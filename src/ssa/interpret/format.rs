//! What `printf` prints.

use super::library::Call;
use super::machine::ARGUMENT_SIZE;
use super::{Stop, Undefined};
use crate::libc::format::{self, Conversion, Count, Piece};
use crate::types::{FloatKind, Scalar};

const DOUBLE: Scalar = Scalar::Float(FloatKind::F64);

/// The largest width or precision that is modelled.
const WIDEST: usize = 10_000;

/// Expands the format that is argument `index`. What follows it is a `va_list` if `listed`.
pub fn print(call: &mut Call, index: usize, listed: bool) -> Result<Vec<u8>, Stop> {
    let format = call.text(index)?;
    let next =
        if listed { Next::Address(first_listed(call, index + 1)?) } else { Next::Index(index + 1) };
    let mut printer = Printer { call, next };
    let mut text = Vec::new();
    for piece in format::pieces(&format) {
        match piece {
            Piece::Conversion(conversion) => text.extend(printer.conversion(conversion)?),
            Piece::Byte(byte) => text.push(byte),
        }
    }
    Ok(text)
}

/// A `va_list` is the pointer to the arguments itself, or the address of an object that holds it.
fn first_listed(call: &mut Call, index: usize) -> Result<u64, Stop> {
    let list = call.address(index)?;
    if call.machine.stack.iter().any(|it| it.variable_args == Some(call.machine.memory.base(list)))
    {
        return Ok(list);
    }
    let memory = &mut call.machine.memory;
    Ok(memory.load(list, memory.pointer(), None)?.ok_or(Undefined::Uninitialised)? as u64)
}

enum Next {
    Index(usize),
    Address(u64),
}

struct Printer<'p, 'c, 'a> {
    call: &'p mut Call<'c, 'a>,
    next: Next,
}

/// A conversion, with the counts that its arguments give.
struct Specification {
    flags: Vec<u8>,
    width: usize,
    precision: Option<usize>,
}

impl Printer<'_, '_, '_> {
    fn argument(&mut self, ty: Scalar) -> Result<u128, Stop> {
        match &mut self.next {
            Next::Index(index) => {
                let (passed, bits) = self.call.typed(*index)?;
                *index += 1;
                let fits = passed.is_float() == ty.is_float() && passed.bits() >= ty.bits();
                if fits { Ok(bits & ty.mask()) } else { Err(Undefined::BadCall.into()) }
            }
            Next::Address(address) => {
                let memory = &mut self.call.machine.memory;
                let passed = if ty.bits() < memory.int().bits() { memory.int() } else { ty };
                let datum = memory.load(*address, passed, None)?.map(|bits| bits & ty.mask());
                *address += ARGUMENT_SIZE;
                Ok(datum.ok_or(Undefined::Uninitialised)?)
            }
        }
    }

    fn int(&mut self) -> Result<i128, Stop> {
        let int = self.call.machine.memory.int();
        Ok(int.sign_extend(self.argument(int)?))
    }

    fn number(&mut self, count: Count) -> Result<i64, Stop> {
        let number = match count {
            Count::FromArgument => self.int()? as i64,
            Count::Written(number) => number.try_into().unwrap_or(i64::MAX),
        };
        let too_wide = || Stop::Unmodelled("a very wide printf conversion".into());
        (number.unsigned_abs() <= WIDEST as u64).then_some(number).ok_or_else(too_wide)
    }

    fn specification(&mut self, conversion: Conversion) -> Result<Specification, Stop> {
        let width = self.number(conversion.width)?;
        let precision = conversion.precision.map(|count| self.number(count)).transpose()?;
        // A negative width is the flag `-`, and a negative precision is none.
        Ok(Specification {
            flags: conversion.flags.iter().copied().chain((width < 0).then_some(b'-')).collect(),
            width: width.unsigned_abs() as usize,
            precision: precision.and_then(|precision| precision.try_into().ok()),
        })
    }

    fn conversion(&mut self, conversion: Conversion) -> Result<Vec<u8>, Stop> {
        let unmodelled =
            || Stop::Unmodelled(format!("printf's {}", conversion.text.escape_ascii()));
        if !conversion.is_plain() || conversion.length.contains(&b'L') {
            return Err(unmodelled());
        }
        let spec = self.specification(conversion)?;
        let pointer = self.call.machine.memory.pointer();
        let text = match conversion.letter {
            b'c' if conversion.length.is_empty() => spec.pad("", &[self.int()? as u8], false),
            b's' if conversion.length.is_empty() => {
                let limit = spec.precision.map_or(u64::MAX, |limit| limit as u64);
                let address = self.argument(pointer)? as u64;
                spec.pad("", &self.call.text_at(address, limit)?, false)
            }
            b'p' => match self.argument(pointer)? {
                0 => spec.pad("", b"(nil)", false),
                address => {
                    self.call.machine.saw_addresses = true;
                    spec.pad("0x", format!("{address:x}").as_bytes(), true)
                }
            },
            letter @ (b'd' | b'i' | b'u' | b'o' | b'x' | b'X') => {
                let ty = Scalar::signed(self.integer_bits(conversion.length, pointer));
                spec.integer(letter, ty, self.argument(ty)?)
            }
            letter @ (b'f' | b'F' | b'e' | b'E' | b'g' | b'G')
                if self.call.machine.memory.inputs.target.double == FloatKind::F64 =>
            {
                spec.float(letter, f64::from_bits(self.argument(DOUBLE)? as u64))
            }
            _ => return Err(unmodelled()),
        };
        self.call.machine.spend(text.len() as u64)?;
        Ok(text)
    }

    fn integer_bits(&mut self, length: &[u8], pointer: Scalar) -> u32 {
        match length {
            b"hh" => 8,
            b"h" => 16,
            b"" => self.call.machine.memory.int().bits(),
            b"l" => self.call.machine.top().function.target.long_bits.into(),
            b"z" | b"t" => pointer.bits(),
            _ => 64,
        }
    }
}

impl Specification {
    fn has(&self, flag: u8) -> bool {
        self.flags.contains(&flag)
    }

    fn sign(&self, negative: bool) -> &'static str {
        match (negative, self.has(b'+'), self.has(b' ')) {
            (true, ..) => "-",
            (_, true, _) => "+",
            (.., true) => " ",
            _ => "",
        }
    }

    fn pad(&self, prefix: &str, body: &[u8], zeros_allowed: bool) -> Vec<u8> {
        let filler = |byte| vec![byte; self.width.saturating_sub(prefix.len() + body.len())];
        if self.has(b'-') {
            [prefix.as_bytes(), body, &filler(b' ')].concat()
        } else if zeros_allowed && self.has(b'0') {
            [prefix.as_bytes(), &filler(b'0'), body].concat()
        } else {
            [&filler(b' '), prefix.as_bytes(), body].concat()
        }
    }

    fn integer(&self, letter: u8, ty: Scalar, bits: u128) -> Vec<u8> {
        let marked = self.has(b'#') && bits != 0;
        let (prefix, digits) = match letter {
            b'u' => ("", bits.to_string()),
            b'o' => ("", format!("{}{bits:o}", if marked { "0" } else { "" })),
            b'x' => (if marked { "0x" } else { "" }, format!("{bits:x}")),
            b'X' => (if marked { "0X" } else { "" }, format!("{bits:X}")),
            _ => (
                self.sign(ty.sign_extend(bits) < 0),
                ty.sign_extend(bits).unsigned_abs().to_string(),
            ),
        };
        let digits = match self.precision {
            Some(0) if bits == 0 && !(letter == b'o' && self.has(b'#')) => String::new(),
            Some(precision) => format!("{digits:0>precision$}"),
            None => digits,
        };
        self.pad(prefix, digits.as_bytes(), self.precision.is_none())
    }

    fn float(&self, letter: u8, value: f64) -> Vec<u8> {
        let (size, precision) = (value.abs(), self.precision.unwrap_or(6));
        let (mut digits, exponent) = match letter.to_ascii_lowercase() {
            _ if value.is_nan() => ("nan".into(), None),
            _ if value.is_infinite() => ("inf".into(), None),
            b'f' => (format!("{size:.precision$}"), None),
            b'e' => scientific(size, precision),
            _ => self.shortest(size, precision.max(1)),
        };
        if value.is_finite() && self.has(b'#') && !digits.contains('.') {
            digits.push('.');
        }
        digits.extend(exponent.map(|exponent| format!("e{exponent:+03}")));
        if letter.is_ascii_uppercase() {
            digits.make_ascii_uppercase();
        }
        self.pad(self.sign(value.is_sign_negative()), digits.as_bytes(), value.is_finite())
    }

    /// `%g`, with this many significant digits.
    fn shortest(&self, size: f64, significant: usize) -> (String, Option<i32>) {
        let (digits, exponent) = match scientific(size, significant - 1) {
            (_, Some(exponent)) if (-4..significant as i32).contains(&exponent) => {
                (format!("{size:.*}", (significant as i32 - 1 - exponent) as usize), None)
            }
            other => other,
        };
        match digits.contains('.') && !self.has(b'#') {
            true => (digits.trim_end_matches('0').trim_end_matches('.').into(), exponent),
            false => (digits, exponent),
        }
    }
}

fn scientific(size: f64, precision: usize) -> (String, Option<i32>) {
    let text = format!("{size:.precision$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, ""));
    (digits.into(), exponent.parse().ok())
}
