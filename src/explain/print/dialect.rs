//! Literals and the names of scalar types, as one target spells them.

use std::cmp::Ordering;
use std::fmt::Write;

use super::expr::{Bounds, Expr, Prec, is_integer};
use super::tree::{Form, Tree};
use crate::source::Name;
use crate::ssa::Spelling;
use crate::types::{ByteOrder, FloatKind, Scalar, Target, Type, arith};

#[derive(Clone, Copy, Debug)]
pub struct Dialect {
    pub target: Target,
    /// The user's names for integer types, by [`alias_index`].
    aliases: [Option<Name>; 8],
}

impl Dialect {
    pub fn new(target: Target) -> Self {
        Self { target, aliases: [None; 8] }
    }

    /// The same, with casts written by those typedefs among `types` that only say a width, such as
    /// `size_t`, `uint8_t` and `u32`.
    pub fn with_aliases<'t>(mut self, types: impl Iterator<Item = &'t Type>) -> Self {
        for ctype in types.filter(|ctype| !ctype.is_const() && !ctype.is_volatile()) {
            let Some(name) = ctype.typedef_name() else { continue };
            let Some(index) = ctype.scalar().and_then(alias_index) else { continue };
            let stem =
                name.trim_end_matches("_t").trim_end_matches(|digit: char| digit.is_ascii_digit());
            if ["size", "ptrdiff", "int", "uint", "u", "i", "s"].contains(&stem) {
                self.aliases[index].get_or_insert(name);
            }
        }
        self
    }

    pub fn aliases(self) -> impl Iterator<Item = Name> {
        self.aliases.into_iter().flatten()
    }

    pub fn type_name(self, ty: Scalar) -> String {
        let alias =
            alias_index(ty).filter(|_| ty != self.int()).and_then(|index| self.aliases[index]);
        alias.map_or_else(
            || Type::from_scalar(ty, &self.target).to_string(),
            |alias| alias.to_string(),
        )
    }

    pub fn int(self) -> Scalar {
        self.target.int()
    }

    /// C's integer promotions.
    pub fn promoted(self, ty: Scalar) -> Scalar {
        if is_integer(ty) && ty.bits() < self.int().bits() { self.int() } else { ty }
    }

    /// C's usual arithmetic conversions.
    pub fn common_type(self, a: Scalar, b: Scalar) -> Scalar {
        let rank = |ty: &Scalar| (ty.is_float(), ty.bits(), !ty.is_signed());
        std::cmp::max_by_key(self.promoted(a), self.promoted(b), rank)
    }

    /// `ptrdiff_t`.
    pub fn distance(self) -> Scalar {
        Scalar::signed(self.target.pointer_bits.into())
    }

    /// `expr` as a pointer to `pointee`.
    pub fn cast_pointer(self, expr: Expr, pointee: &Type) -> Expr {
        let pointer = pointee.unqualified().pointer(&self.target);
        expr.cast(pointer.to_string(), self.target.pointer()).pointing_to(Some(pointee.clone()))
    }

    /// `expr` converted to `ty`, by a suffix where that serves.
    pub fn cast(self, expr: Expr, ty: Scalar) -> Expr {
        let kept = expr.range().filter(|range| ty.is_int() && range.fits(ty));
        let takes_suffix =
            expr.is_literal && kept.is_some() && (self.int().bits()..=64).contains(&ty.bits());
        if takes_suffix && (ty.bits(), !ty.is_signed()) >= (expr.ty.bits(), !expr.ty.is_signed()) {
            let unsigned = if ty.is_signed() { "" } else { "u" };
            let long = self.length_suffix(ty);
            return Expr {
                tree: with_suffix(&expr.tree, &format!("{unsigned}{long}")),
                ty,
                ..expr
            };
        }
        expr.cast(self.type_name(ty), ty).bounded(kept)
    }

    /// What gives a literal the width of `ty`.
    pub fn length_suffix(self, ty: Scalar) -> &'static str {
        match ty.bits() as u8 {
            bits if bits <= self.target.int_bits => "",
            bits if bits == self.target.long_bits => "L",
            _ => "LL",
        }
    }

    /// An expression whose value is that of the constant.
    pub fn constant(self, ty: Scalar, bits: u128, spelling: Spelling) -> Expr {
        if let Spelling::Named(name, own) = spelling
            && let Some(named) = self.named(&name, own, ty, bits)
        {
            return named;
        }
        match ty {
            Scalar::Float(kind) => self.float(kind, bits),
            Scalar::Pointer { .. } if bits == 0 => Expr::name("NULL", ty),
            Scalar::Pointer { .. } if ty.sign_extend(bits) == -1 => self.cast(self.number(-1), ty),
            Scalar::Pointer { .. } => self.cast(self.magnitude(bits, true, true), ty),
            _ if ty.is_signed() && ty.sign_extend(bits) < 0 => self.number(ty.sign_extend(bits)),
            _ if ty.bits() == 64
                && spelling != Spelling::Hex
                && (-0xffff_ffff..0).contains(&ty.sign_extend(bits)) =>
            {
                self.cast(self.number(ty.sign_extend(bits)), ty)
                    .bounded(Some(Bounds::exactly(bits as i128)))
            }
            _ if spelling == Spelling::Char && bits < 128 => {
                let text = format!("'{}'", escape(bits as u32, '\''));
                Expr::atom(Form::Quoted(text), self.int())
                    .bounded(Some(Bounds::exactly(bits as i128)))
            }
            _ => {
                let is_hex = spelling == Spelling::Hex || looks_like_mask(bits);
                self.magnitude(bits, is_hex, !self.promoted(ty).is_signed())
            }
        }
    }

    /// A constant that came from `name`, whose own type is `own`.
    fn named(self, name: &str, own: Scalar, ty: Scalar, bits: u128) -> Option<Expr> {
        if own.is_pointer() || ty.is_pointer() || own.is_float() || ty.is_float() {
            return (own == ty).then(|| Expr::atom(Form::Phrase(name.into()), ty));
        }
        let own_bits = arith::cast(ty, own, bits)?;
        let number = number_of(own, own_bits)?;
        // The normal form spells a constant that is built from names as `-A`, `A | B` or `~(A | B)`.
        let prec = match name.starts_with(['~', '-']) {
            true => Prec::Unary,
            false if name.contains('|') => Prec::BitOr,
            false => Prec::Postfix,
        };
        let expr =
            Expr::new(Form::Phrase(name.into()), prec, own).bounded(Some(Bounds::exactly(number)));
        (arith::cast(own, ty, own_bits)? == bits)
            .then(|| if expr.fits(ty) { expr } else { self.cast(expr, ty) })
    }

    pub fn number(self, number: i128) -> Expr {
        let expr = match number {
            0.. => return self.magnitude(number as u128, false, false),
            _ if number == Bounds::of(self.int()).min => Expr::name("INT_MIN", self.int()),
            _ if number == i64::MIN.into() => Expr::name("LLONG_MIN", Scalar::signed(64)),
            _ if number < i64::MIN.into() => {
                self.cast(self.magnitude(number as u128, true, true), Scalar::signed(128))
            }
            _ => {
                let positive = self.magnitude(number.unsigned_abs(), false, false);
                let ty = positive.ty;
                Expr { is_literal: true, ..positive.prefixed("-", ty) }
            }
        };
        expr.bounded(Some(Bounds::exactly(number)))
    }

    /// A literal of the first type that holds it. One that is too large for `int` is unsigned if
    /// `prefer_unsigned` is set.
    pub fn magnitude(self, number: u128, is_hex: bool, prefer_unsigned: bool) -> Expr {
        let bounds = i128::try_from(number).ok().map(Bounds::exactly);
        if number > u64::MAX.into() {
            let (high, low) = (number >> 64, number as u64);
            let text = format!("(unsigned __int128){high:#x} << 64 | {low:#x}");
            return Expr::new(Form::Phrase(text), Prec::BitOr, Scalar::unsigned(128))
                .bounded(bounds);
        }
        let needed = 128 - number.leading_zeros();
        let mut widths = [self.int().bits(), 32, 64].into_iter();
        let ty = widths.find_map(|bits| match needed.cmp(&bits) {
            Ordering::Less => Some(Scalar::signed(bits)),
            Ordering::Equal if is_hex || prefer_unsigned => Some(Scalar::unsigned(bits)),
            _ => None,
        });
        let ty = ty.unwrap_or(Scalar::unsigned(64));
        let text = match (is_hex, ty.is_signed()) {
            (true, _) => format!("{number:#x}"),
            (false, true) => number.to_string(),
            (false, false) => format!("{number}u"),
        };
        Expr { is_literal: true, ..Expr::atom(Form::Number(text), ty).bounded(bounds) }
    }

    /// An expression that equals the constant modulo the width of `ty`, written as a mask.
    pub fn mask(self, ty: Scalar, bits: u128, spelling: Spelling) -> Expr {
        let cleared = !bits & ty.mask();
        match spelling {
            Spelling::Named(name, own) if own.bits() == ty.bits() && own.is_int() => {
                self.constant(own, bits, Spelling::Named(name, own))
            }
            Spelling::Named(..) | Spelling::Char => self.constant(ty, bits, spelling),
            _ if ty.bits() >= self.int().bits() && cleared < 1 << (self.int().bits() / 2) => {
                let positive = self.magnitude(cleared, cleared > 9, false);
                positive
                    .prefixed("~", self.int())
                    .bounded(Some(Bounds::exactly(!(cleared as i128))))
            }
            _ => self.magnitude(bits, bits > 9 || spelling == Spelling::Hex, true),
        }
    }

    /// The shortest text that reads back as the same number, in `kind` or a narrower type.
    fn float(self, kind: FloatKind, bits: u128) -> Expr {
        let (ty, double) = (Scalar::Float(kind), Scalar::Float(FloatKind::F64));
        let sign = 1 << (ty.bits() - 1);
        if bits & sign != 0 {
            let positive = self.float(kind, bits ^ sign);
            let ty = positive.ty;
            return positive.prefixed("-", ty);
        }
        let narrowed = arith::cast(ty, double, bits).unwrap_or_default();
        let number = f64::from_bits(narrowed as u64);
        let is_double = arith::cast(double, ty, narrowed) == Some(bits);
        match kind {
            _ if number.is_nan() => Expr::name("NAN", Scalar::Float(FloatKind::F32)),
            _ if number.is_infinite() && is_double => {
                Expr::name("INFINITY", Scalar::Float(FloatKind::F32))
            }
            FloatKind::F32 => Expr::atom(Form::Number(format!("{:?}f", number as f32)), ty),
            _ if is_double => Expr::atom(Form::Number(format!("{number:?}")), double),
            _ => Expr::atom(Form::Number(self.wide_float(kind, bits, number)), ty),
        }
    }

    fn wide_float(self, kind: FloatKind, bits: u128, nearest: f64) -> String {
        let suffix = match kind {
            _ if Some(kind) == self.target.long_double => "L",
            FloatKind::F80 => "w",
            _ => "f128",
        };
        let decimal = format!("{nearest:?}");
        if nearest.is_finite() && arith::parse_float(kind, &decimal) == Some(bits) {
            return decimal + suffix;
        }
        // The x87 format stores the leading one; the quadruple format implies it.
        let (stored, fraction) = if kind == FloatKind::F80 { (64, 63) } else { (112, 112) };
        let exponent = (bits >> stored) as i32;
        let mantissa = bits & ((1 << stored) - 1) | u128::from(exponent != 0) << fraction;
        format!("{mantissa:#x}p{}{suffix}", exponent.max(1) - 16383 - fraction)
    }
}

/// An integer literal, or its negation, with another suffix.
fn with_suffix(literal: &Tree, suffix: &str) -> Tree {
    match literal.form() {
        Form::Number(text) => {
            Form::Number(text.trim_end_matches(['u', 'L']).to_owned() + suffix).into()
        }
        Form::Prefix(sign, size) => Form::Prefix(sign, with_suffix(size, suffix)).into(),
        _ => literal.clone(),
    }
}

fn alias_index(ty: Scalar) -> Option<usize> {
    (ty.is_int() && ty.bits() <= 64)
        .then(|| 2 * ty.bytes().ilog2() as usize + usize::from(ty.is_signed()))
}

/// The number that an integer's bits stand for, if an `i128` holds it.
pub fn number_of(ty: Scalar, bits: u128) -> Option<i128> {
    if ty.is_signed() { Some(ty.sign_extend(bits)) } else { bits.try_into().ok() }
}

/// Large, and one run of ones.
fn looks_like_mask(bits: u128) -> bool {
    bits > 0xf_ffff && bits.count_ones() + bits.leading_zeros() + bits.trailing_zeros() == 128
}

/// A string literal, from its bytes with their terminator and the size of one character.
pub fn string_literal(bytes: &[u8], unit: usize, order: ByteOrder) -> String {
    let prefix = match unit {
        1 => "",
        2 => "u",
        _ => "U",
    };
    let mut text = format!("{prefix}\"");
    let mut after_hex = false;
    for character in bytes[..bytes.len().saturating_sub(unit)].chunks(unit) {
        let code = order.value(character) as u32;
        let escaped = escape(code, '"');
        let first = escaped.as_bytes()[0];
        // A digit would extend the escape before it, and `??` may start a trigraph.
        if text.ends_with("\\0") && first.is_ascii_digit() || after_hex && first.is_ascii_hexdigit()
        {
            text.push_str("\" \"");
        } else if first == b'?' && text.ends_with('?') {
            text.push('\\');
        }
        after_hex = escaped.starts_with("\\x");
        text.push_str(&escaped);
    }
    text + "\""
}

fn escape(code: u32, quote: char) -> String {
    let mut text = String::new();
    let _ = match char::from_u32(code) {
        Some('\0') => write!(text, "\\0"),
        Some('\n') => write!(text, "\\n"),
        Some('\r') => write!(text, "\\r"),
        Some('\t') => write!(text, "\\t"),
        Some('\x07') => write!(text, "\\a"),
        Some('\x08') => write!(text, "\\b"),
        Some('\x0b') => write!(text, "\\v"),
        Some('\x0c') => write!(text, "\\f"),
        Some(special) if special == quote || special == '\\' => write!(text, "\\{special}"),
        Some(plain @ ' '..='~') => write!(text, "{plain}"),
        _ if code < 256 => write!(text, "\\{code:03o}"),
        _ => write!(text, "\\x{code:x}"),
    };
    text
}
