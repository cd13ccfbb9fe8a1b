//! C's implicit conversions, made explicit.

use super::resolve::{complex, unknown_type};
use super::tags::holds;
use super::{Checked, Checker, constant, fail, nowhere};
use crate::preprocess::{Problem, TokenRange};
use crate::syntax::ast::ExprId;
use crate::types::typed::{Expr, ExprKind, Spelling};
use crate::types::{BinOp, Rank, Scalar, Type, TypeKind};

impl Checker<'_> {
    pub(super) fn value(&mut self, id: ExprId) -> Checked {
        let expr = self.expr(id)?;
        self.rvalue(expr)
    }

    /// Loads an lvalue, or takes the address of an array or a function.
    pub(super) fn rvalue(&mut self, expr: Expr) -> Checked {
        if !expr.is_lvalue() {
            return Ok(expr);
        }
        if let Some(element) = expr.ty.element() {
            let ty = element.pointer(self.target);
            return Ok(Expr { ty, ..self.address(expr)? });
        }
        if expr.ty.is_function() {
            return self.address(expr);
        }
        if expr.ty.is_void() {
            return Ok(cast(self.address(expr)?, &self.basic.void));
        }
        let place = self.sized_lvalue(expr)?;
        Ok(Expr { ty: value_type(&place), range: place.range, kind: ExprKind::Load(place.into()) })
    }

    pub(super) fn sized_lvalue(&self, place: Expr) -> Checked {
        match place.ty.size() {
            _ if !place.is_lvalue() => fail(place.range, "this cannot be assigned to"),
            None => Err(unknown_type(&place.ty, place.range)),
            Some(_) => Ok(place),
        }
    }

    pub(super) fn address(&mut self, place: Expr) -> Checked {
        // Where it lies is not known, and the same goes for `&((T *)0)->member`.
        let is_offset =
            matches!(&place.kind, ExprKind::Member(whole, _) if whole.ty.has_made_up_layout());
        let address = self.address_of_place(place)?;
        match address.ty.pointee() {
            Some(pointee)
                if pointee.is_pending()
                    || is_offset && self.evaluator().number(&address).is_some() =>
            {
                fail(address.range, "the address of this is not known")
            }
            _ => Ok(address),
        }
    }

    pub(super) fn address_of_place(&mut self, place: Expr) -> Checked {
        let range = place.range;
        if !place.is_lvalue()
            || matches!(&place.kind, ExprKind::Member(_, field) if field.bits.is_some())
        {
            return fail(range, "this has no address");
        }
        if place.ty.is_function()
            && let ExprKind::Deref(pointer) = place.kind
        {
            return Ok(*pointer);
        }
        let mut root = &place;
        while let ExprKind::Member(record, _) = &root.kind {
            root = record;
        }
        if let ExprKind::Local(local) | ExprKind::CompoundLiteral(local, _) = root.kind {
            self.locals[local].address_taken |= !self.unevaluated;
        }
        Ok(Expr { ty: place.ty.pointer(self.target), kind: ExprKind::Address(place.into()), range })
    }

    pub(super) fn condition(&mut self, id: ExprId) -> Checked {
        let value = self.value(id)?;
        self.convert(value, &self.basic.bool)
    }

    /// Converts as an assignment does. Between arithmetic types of one format nothing is added.
    pub(super) fn convert(&mut self, value: Expr, to: &Type) -> Checked {
        let value = match to.scalar() {
            Some(Scalar::Bool) if value.ty.is_pending() => self.typed(value, self.basic.int())?,
            _ if to.is_void() => value,
            _ => self.typed(value, to)?,
        };
        if value.ty.is_opaque() || to.is_opaque() {
            return self.convert_opaque(value, to);
        }
        let value = if value.ty.pointee().or(to.pointee()).is_some() {
            self.watch_layout(value, to)
        } else {
            value
        };
        let (Some(from), Some(scalar)) = (value.ty.scalar(), to.scalar()) else {
            return self.convert_other(value, to);
        };
        if from.is_float() && scalar.is_pointer() || from.is_pointer() && scalar.is_float() {
            return self.mismatch(&value, to);
        }
        let needs_wrap = to.precision().is_some() && from.is_signed() && !scalar.is_signed();
        let converted = match value.kind {
            _ if from == scalar && (!from.is_pointer() || value.ty == *to) => value,
            ExprKind::Cast(test)
                if scalar == Scalar::Bool && test.ty.scalar() == Some(Scalar::Bool) =>
            {
                *test
            }
            ExprKind::Const(bits, spelling) if keeps_value(bits, spelling, from, to) => Expr {
                kind: ExprKind::Const(bits, spelling),
                ty: to.unqualified(),
                range: value.range,
            },
            kind => cast(Expr { kind, ..value }, &to.unqualified()),
        };
        Ok(if needs_wrap { wrap(converted, to) } else { converted })
    }

    fn convert_other(&mut self, value: Expr, to: &Type) -> Checked {
        let is_number = |ty: &Type| is_arithmetic(ty) || matches!(ty.kind(), TypeKind::Vector(..));
        if to.is_void() {
            Ok(cast(value, &self.basic.void))
        } else if to.size().is_none() {
            Err(unknown_type(to, value.range))
        } else if value.ty.compatible(to) {
            Ok(value)
        } else if is_number(&value.ty) && is_number(to) {
            Ok(self.unmodelled(value.range, vec![value], to.unqualified()))
        } else {
            self.mismatch(&value, to)
        }
    }

    fn mismatch(&self, value: &Expr, to: &Type) -> Checked {
        fail(value.range, format!("`{}` does not convert to `{to}`", value.ty))
    }

    /// The unknown result of complex or vector arithmetic.
    pub(super) fn unmodelled(&mut self, range: TokenRange, operands: Vec<Expr>, ty: Type) -> Expr {
        let types = operands.iter().map(|operand| &operand.ty);
        let is_vector = types.chain([&ty]).any(|ty| matches!(ty.kind(), TypeKind::Vector(..)));
        let why = if is_vector { "vector arithmetic" } else { "complex arithmetic" };
        self.report(Problem { range, message: format!("{why} is not modelled") });
        Expr { kind: ExprKind::Opaque { why: why.into(), operands, clobbers: false }, ty, range }
    }

    /// The integer promotions.
    pub(super) fn promoted(&self, ty: &Type) -> Type {
        let signed = ty.scalar().is_some_and(Scalar::is_signed);
        let int_bits = self.target.int_bits;
        let narrow = match *ty.kind() {
            TypeKind::Bool => Some(1),
            TypeKind::Int(rank, _) if rank < Rank::Int => Some(self.target.bits_of(rank)),
            _ => None,
        };
        match (ty.kind(), ty.precision().or(narrow)) {
            (_, Some(bits)) if bits <= int_bits => {
                self.basic.integer(Rank::Int, signed || bits < int_bits).clone()
            }
            (TypeKind::Enum(enumeration), precision) => {
                self.promoted(&enumeration.underlying).with_precision(precision)
            }
            _ => ty.clone(),
        }
    }

    pub(super) fn promote_integer(&mut self, value: Expr) -> Checked {
        let value = self.typed_like(value, None)?;
        if !value.ty.is_integer() {
            return fail(value.range, format!("an integer is needed here, not `{}`", value.ty));
        }
        let ty = self.promoted(&value.ty);
        self.convert(value, &ty)
    }

    /// The default argument promotions.
    pub(super) fn argument_type(&self, ty: &Type) -> Type {
        match ty.kind() {
            TypeKind::Float("float", _) => self.double(),
            _ => self.promoted(ty).with_precision(None),
        }
    }

    /// The usual arithmetic conversions. `None` unless both are numbers or one is a vector.
    pub(super) fn common_type(&self, a: &Type, b: &Type) -> Option<Type> {
        use TypeKind::{Complex, Float, Int, Vector};
        let (a, b) = (self.promoted(a), self.promoted(b));
        Some(match (a.kind(), b.kind()) {
            (Vector(..), _) => a,
            (_, Vector(..)) => b,
            (Complex(a), Complex(b)) if a.compatible(b) => complex(a.clone()),
            (Complex(a), Complex(b)) => complex(self.common_type(a, b)?),
            (Complex(part), _) => complex(self.common_type(part, &b)?),
            (_, Complex(part)) => complex(self.common_type(&a, part)?),
            (Float(own, x), Float(name, y))
                if y > x || y == x && (*name == "long double" || *own == "float") =>
            {
                b
            }
            (Float(..), Float(..) | Int(..)) => a,
            (Int(..), Float(..)) => b,
            (&Int(a_rank, x), &Int(b_rank, y)) => {
                let bits =
                    |ty: &Type, scalar: Scalar| ty.precision().map_or(scalar.bits(), u32::from);
                let (a_key, b_key) = ((bits(&a, x), !x.is_signed()), (bits(&b, y), !y.is_signed()));
                let (wider, rank) =
                    if (a_key, a_rank) >= (b_key, b_rank) { (a, a_rank) } else { (b, b_rank) };
                if a_key.0 == b_key.0 && rank < a_rank.max(b_rank) {
                    self.basic.integer(a_rank.max(b_rank), false).with_precision(wider.precision())
                } else {
                    wider
                }
            }
            _ => return None,
        })
    }

    pub(super) fn is_null_pointer(&self, value: &Expr) -> bool {
        let to_void = value
            .ty
            .pointee()
            .is_some_and(|to| to.is_void() && !to.is_const() && !to.is_volatile());
        let from_integer = match &value.kind {
            ExprKind::Cast(operand) => operand.ty.is_integer(),
            _ => matches!(value.kind, ExprKind::Const(..)),
        };
        (value.ty.is_integer() || to_void && from_integer)
            && self.evaluator().number(value) == Some(0)
    }
}

pub fn cast(value: Expr, to: &Type) -> Expr {
    Expr { range: value.range, ty: to.clone(), kind: ExprKind::Cast(value.into()) }
}

pub fn is_arithmetic(ty: &Type) -> bool {
    ty.is_integer() || matches!(ty.kind(), TypeKind::Float(..) | TypeKind::Complex(_))
}

/// The type of what an lvalue holds.
pub fn value_type(place: &Expr) -> Type {
    let ty = place.ty.unqualified();
    match (&place.kind, ty.scalar()) {
        (ExprKind::Member(_, field), Some(scalar)) => ty.with_precision(
            field.bits.map(|bits| bits.width).filter(|&width| u32::from(width) < scalar.bits()),
        ),
        _ => ty,
    }
}

/// The type of an expression, for `sizeof`, `typeof` and `__auto_type`. gcc gives the value of a
/// bit-field a type of just that width, and clang the declared one.
pub fn plain_type(expr: &Expr) -> Checked<Type> {
    match expr.ty.precision() {
        Some(_) => fail(expr.range, "the type of a bit-field's value is not modelled"),
        None => Ok(expr.ty.clone()),
    }
}

/// Whether a constant can simply take the type, which makes trees smaller.
fn keeps_value(bits: u128, spelling: Spelling, from: Scalar, to: &Type) -> bool {
    let is_small =
        from.is_int() && from.sign_extend(bits) >= 0 && to.is_integer() && holds(to, bits as i128);
    let is_null = from.is_int() && bits == 0 && to.pointee().is_some();
    is_small && to.scalar() != Some(Scalar::Bool)
        || (is_small || is_null) && spelling == Spelling::Plain
}

/// gcc computes with a bit-field wider than `int` in that field's own width.
pub fn wrap(value: Expr, ty: &Type) -> Expr {
    let (Some(precision), Some(scalar)) = (ty.precision(), ty.scalar()) else { return value };
    let (range, unused) = (value.range, scalar.bits() - u32::from(precision));
    let apply = |op, left: Expr, right: i128, range| {
        let left = Expr { range: nowhere(range), ..left };
        Expr {
            kind: ExprKind::Binary(op, left.into(), constant(right, ty, nowhere(range)).into()),
            ty: ty.clone(),
            range,
        }
    };
    if scalar.is_signed() {
        apply(BinOp::Shr, apply(BinOp::Shl, value, unused.into(), range), unused.into(), range)
    } else {
        apply(BinOp::And, value, (scalar.mask() >> unused) as i128, range)
    }
}
