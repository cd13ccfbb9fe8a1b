//! The types of literals.

use super::expressions::deref;
use super::resolve::complex;
use super::tags::holds;
use super::{Checked, Checker, fail, nowhere};
use crate::preprocess::{TokenFlags, TokenRange};
use crate::types::literal::{self, Integer, Number};
use crate::types::typed::{Expr, ExprKind, Spelling};
use crate::types::{ByteOrder, FloatKind, Length, Rank, Scalar, Type, arith};

impl Checker<'_> {
    pub(super) fn number(&mut self, range: TokenRange) -> Checked {
        let token = &self.item.tokens[range.start as usize];
        if token.flags.has(TokenFlags::LINE)
            && let Ok(line) = token.text.parse()
        {
            return Ok(Expr { kind: ExprKind::Line(line), ty: self.basic.int().clone(), range });
        }
        let number =
            literal::number(&token.text).and_then(|number| self.typed_number(number, range));
        number.map_or_else(
            || fail(range, format!("the number `{:.40}` is not understood", token.text.as_str())),
            Ok,
        )
    }

    fn typed_number(&mut self, number: Number, range: TokenRange) -> Option<Expr> {
        let (kind, ty) = match number {
            Number::Integer(integer) => {
                let spelling = if integer.radix == 16 { Spelling::Hex } else { Spelling::Plain };
                (ExprKind::Const(integer.value, spelling), self.integer_type(&integer)?.clone())
            }
            Number::Float(digits, suffix) => {
                let ty = self.float_of_suffix(&suffix)?;
                let Scalar::Float(kind) = ty.scalar()? else { return None };
                (ExprKind::Const(arith::parse_float(kind, &digits)?, Spelling::Plain), ty)
            }
            Number::Imaginary(real) => {
                let ty = complex(self.typed_number(*real, range)?.ty);
                return Some(self.unmodelled(range, Vec::new(), ty));
            }
        };
        Some(Expr { kind, ty, range })
    }

    fn integer_type(&self, integer: &Integer) -> Option<&Type> {
        let signs: &[bool] = match integer {
            Integer { unsigned: true, .. } => &[false],
            Integer { radix: 10, .. } => &[true],
            _ => &[true, false],
        };
        let ranks = [Rank::Int, Rank::Long, Rank::LongLong]
            .into_iter()
            .filter(|rank| *rank >= integer.rank);
        let too_large =
            if self.target.has_int128 { (Rank::Int128, true) } else { (Rank::LongLong, false) };
        let candidates = ranks
            .flat_map(|rank| signs.iter().map(move |&signed| (rank, signed)))
            .chain([too_large]);
        candidates
            .map(|(rank, signed)| self.basic.integer(rank, signed))
            .find(|ty| holds(ty, integer.value as i128))
    }

    pub(super) fn float_of_suffix(&self, suffix: &str) -> Option<Type> {
        match suffix {
            "" | "d" => Some(self.double()),
            "f" => Some(self.float(FloatKind::F32)),
            "l" => Some(self.long_double()),
            "w" => self.extended_float("__float80"),
            "q" => self.extended_float("__float128"),
            _ => self.extended_float(&format!("_Float{}", suffix.strip_prefix('f')?)),
        }
    }

    fn character_type(&self, prefix: &str) -> Type {
        let (rank, signed) = match prefix {
            "u" => (self.target.int16_rank(), false),
            "U" => {
                let usual = if self.target.int_bits == 32 { Rank::Int } else { Rank::Long };
                (self.target.char32_rank.unwrap_or(usual), false)
            }
            "L" => self.target.wchar,
            _ => return self.char(),
        };
        self.basic.integer(rank, signed).clone()
    }

    /// The code units of the literals in `range`, and their type.
    fn code_units(&self, range: TokenRange) -> Checked<(Vec<u32>, Type)> {
        let tokens = &self.item.tokens[range.start as usize..range.end as usize];
        let prefix = tokens
            .iter()
            .map(|token| literal::prefix(&token.text))
            .max_by_key(|prefix| prefix.len() == 1);
        let (ty, mut units) = (self.character_type(prefix.unwrap_or("")), Vec::new());
        let width = ty.size().unwrap_or(1);
        match tokens.iter().try_for_each(|token| literal::decode(&token.text, width, &mut units)) {
            Some(()) => Ok((units, ty)),
            None => fail(range, "this literal is not understood"),
        }
    }

    pub(super) fn character(&self, range: TokenRange) -> Checked {
        let (units, own) = self.code_units(range)?;
        let (int, prefix) =
            (self.basic.int(), literal::prefix(&self.item.tokens[range.start as usize].text));
        let (value, ty) = match (prefix, &units[..]) {
            (_, []) => return fail(range, "this character constant is empty"),
            ("", &[unit]) if self.target.char_signed => (unit as i8 as u32, int),
            ("", _) => (units.iter().fold(0, |value, unit| value << 8 | unit), int),
            ("u8", &[.., unit]) => (unit, self.basic.integer(Rank::Char, false)),
            (_, &[.., unit]) => (unit, &own),
        };
        let spelling = if units.len() == 1 { Spelling::Char } else { Spelling::Hex };
        Ok(Expr {
            kind: ExprKind::Const(
                u128::from(value) & ty.scalar().map_or(0, Scalar::mask),
                spelling,
            ),
            ty: ty.clone(),
            range,
        })
    }

    pub(super) fn string(&self, range: TokenRange) -> Checked {
        let (units, ty) = self.code_units(range)?;
        let text = string(units, &ty, self.target.order, range);
        let tokens = &self.item.tokens[range.start as usize..range.end as usize];
        if !tokens.iter().any(|token| token.flags.has(TokenFlags::UNKNOWN)) {
            return Ok(text);
        }
        let why = "the time of the build".into();
        let kind = ExprKind::Opaque { why, operands: Vec::new(), clobbers: false };
        deref(Expr { kind, ty: text.ty.pointer(self.target), range: nowhere(range) }, range)
    }
}

pub fn string(mut units: Vec<u32>, character: &Type, order: ByteOrder, range: TokenRange) -> Expr {
    units.push(0);
    let width = character.size().unwrap_or(1);
    let bytes = units.iter().flat_map(|&unit| order.bytes(unit.into(), width)).collect();
    Expr {
        kind: ExprKind::String(bytes, width as u8),
        ty: character.array(Length::Fixed(units.len() as u64)),
        range,
    }
}
