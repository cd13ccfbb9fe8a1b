//! Unary, binary, assignment and conditional operators.

use super::conversions::{cast, is_arithmetic, value_type, wrap};
use super::expressions::deref;
use super::opaque::lie_in_other_members;
use super::{Checked, Checker, after, constant, fail, nowhere};
use crate::preprocess::{Doubt, Problem, TokenRange};
use crate::source::Name;
use crate::syntax::ast::{ExprId, Operand};
use crate::syntax::is_assignment;
use crate::types::typed::{Expr, ExprKind, Spelling, Update};
use crate::types::{BinOp, CmpOp, Scalar, Type, TypeKind, UnOp};

impl Checker<'_> {
    pub(super) fn prefix(&mut self, operator: &str, operand: ExprId, range: TokenRange) -> Checked {
        match operator {
            "sizeof" | "_Alignof" | "__alignof__" => {
                self.measure(operator, Operand::Expr(operand), range)
            }
            "++" | "--" => self.step(operator, operand, false, range),
            "*" => deref(self.value(operand)?, range),
            "&" => {
                let place = self.expr(operand)?;
                Ok(Expr { range, ..self.address(place)? })
            }
            "!" => {
                let test = self.condition(operand)?;
                Ok(self.truth(ExprKind::Unary(UnOp::Not, test.into()), range))
            }
            "__real__" | "__imag__" => self.complex_part(operand, operator == "__imag__", range),
            _ => {
                let value = self.value(operand)?;
                let value =
                    self.typed_like(value, Some(self.basic.int()).filter(|_| operator == "-"))?;
                let ty = self.promoted(&value.ty);
                let op = match (operator, ty.kind()) {
                    (_, TypeKind::Complex(_) | TypeKind::Vector(..)) => {
                        return Ok(self.unmodelled(range, vec![value], ty));
                    }
                    ("+", _) if is_arithmetic(&ty) => {
                        return Ok(Expr { range, ..cast(value, &ty) });
                    }
                    ("-", _) if is_arithmetic(&ty) => UnOp::Neg,
                    ("~", TypeKind::Int(..)) => UnOp::Not,
                    _ => return fail(range, format!("`{operator}` does not apply to `{ty}`")),
                };
                let kind = ExprKind::Unary(op, self.convert(value, &ty)?.into());
                Ok(wrap(Expr { kind, ty: ty.clone(), range }, &ty))
            }
        }
    }

    fn complex_part(&mut self, operand: ExprId, imaginary: bool, range: TokenRange) -> Checked {
        let whole = self.expr(operand)?;
        let TypeKind::Complex(part) = whole.ty.kind().clone() else {
            let zero = constant(0, &whole.ty.unqualified(), range);
            return match whole.ty.scalar() {
                None => fail(range, "a number is needed here"),
                Some(_) if imaginary => Ok(after([self.rvalue(whole)?], zero)),
                Some(_) => Ok(whole),
            };
        };
        let (first, index) = (
            self.first_part(whole, &part)?,
            constant(imaginary.into(), self.basic.int(), nowhere(range)),
        );
        deref(self.offset(first, index, false, nowhere(range))?, range)
    }

    /// A `_Bool` result as C's `int`.
    pub(super) fn truth(&self, kind: ExprKind, range: TokenRange) -> Expr {
        cast(Expr { kind, ty: self.basic.bool.clone(), range }, self.basic.int())
    }

    pub(super) fn infix(
        &mut self,
        operator: &str,
        left: ExprId,
        right: ExprId,
        range: TokenRange,
    ) -> Checked {
        match operator {
            "," => Ok(Expr { range, ..after([self.discarded(left)], self.value(right)?) }),
            "&&" | "||" => {
                let (left, right) = (self.condition(left)?.into(), self.condition(right)?.into());
                let join = if operator == "&&" { ExprKind::And } else { ExprKind::Or };
                Ok(self.truth(join(left, right), range))
            }
            "=" => {
                let target = self.assignable(left)?;
                let (target, value) = if target.ty.is_pending() {
                    let value = self.value(right)?;
                    let value = self.typed_like(value, None)?;
                    (self.typed_place(target, &value.ty)?, value)
                } else {
                    let value = self.converted_or_error(right, &target.ty.unqualified());
                    (target, value)
                };
                if value.ty.is_void() {
                    return fail(value.range, "this has no value");
                }
                let ty = value_type(&target);
                Ok(Expr {
                    kind: ExprKind::Assign { target: target.into(), value: value.into() },
                    ty,
                    range,
                })
            }
            _ if is_assignment(operator) => {
                let (target, operand) = (self.assignable(left)?, self.value(right)?);
                self.update(
                    &operator[..operator.len() - 1],
                    Update::Compound,
                    target,
                    operand,
                    range,
                )
            }
            _ => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.binary(operator, left, right, range)
            }
        }
    }

    fn assignable(&mut self, id: ExprId) -> Checked {
        let target = self.expr(id)?;
        if target.ty.element().is_some() {
            return fail(target.range, "an array cannot be assigned to");
        }
        self.sized_lvalue(target)
    }

    pub(super) fn step(
        &mut self,
        operator: &str,
        target: ExprId,
        postfix: bool,
        range: TokenRange,
    ) -> Checked {
        let (target, one) =
            (self.assignable(target)?, constant(1, self.basic.int(), nowhere(range)));
        self.update(
            &operator[..1],
            if postfix { Update::Postfix } else { Update::Prefix },
            target,
            one,
            range,
        )
    }

    fn update(
        &mut self,
        operator: &str,
        kind: Update,
        target: Expr,
        operand: Expr,
        range: TokenRange,
    ) -> Checked {
        let operand =
            self.typed_like(operand, Some(&target.ty).filter(|it| it.pointee().is_none()))?;
        let target = if target.ty.is_pending() {
            self.typed_place(target, &self.promoted(&operand.ty))?
        } else {
            target
        };
        let (ty, inner) = (value_type(&target), nowhere(range));
        let old = Expr { kind: ExprKind::Old, ty: ty.clone(), range: inner };
        let stand_in = match operand.kind {
            ExprKind::Const(..) => operand.clone(),
            _ => Expr { kind: ExprKind::Operand, ty: operand.ty.clone(), range: inner },
        };
        let value = self
            .binary(operator, old, stand_in, inner)
            .and_then(|value| self.convert(value, &target.ty));
        let value = value.map_err(|problem| Problem { range, ..problem })?;
        Ok(Expr {
            kind: ExprKind::Update {
                kind,
                target: target.into(),
                operand: operand.into(),
                value: value.into(),
            },
            ty,
            range,
        })
    }

    /// An arithmetic, bitwise or comparison operator on values.
    pub(super) fn binary(
        &mut self,
        operator: &str,
        left: Expr,
        right: Expr,
        range: TokenRange,
    ) -> Checked {
        let op = match operator {
            "+" => BinOp::Add,
            "-" => BinOp::Sub,
            "*" => BinOp::Mul,
            "/" => BinOp::Div,
            "%" => BinOp::Rem,
            "&" => BinOp::And,
            "|" => BinOp::Or,
            "^" => BinOp::Xor,
            "<<" => BinOp::Shl,
            ">>" => BinOp::Shr,
            _ => return self.comparison(operator, left, right, range),
        };
        let (left, right) = match op {
            BinOp::Shl | BinOp::Shr => {
                (self.typed_like(left, None)?, self.typed_like(right, None)?)
            }
            _ => self.typed_pair(left, right, false)?,
        };
        let is_address = |it: &Expr| {
            it.ty.scalar().is_some_and(|ty| ty.bits() >= self.target.pointer_bits.into())
                && self.evaluator().number(it).is_none()
        };
        let may_measure = self.guesses.sees_addresses || lie_in_other_members(&left, &right);
        if op == BinOp::Sub && may_measure && is_address(&left) && is_address(&right) {
            return fail(range, "this may measure a type whose layout is not known");
        }
        match (op, left.ty.pointee().is_some(), right.ty.pointee().is_some()) {
            (BinOp::Add | BinOp::Sub, true, false) => {
                return self.offset(left, right, op == BinOp::Sub, range);
            }
            (BinOp::Add, false, true) => return self.offset(right, left, false, range),
            (BinOp::Sub, true, true) => return self.distance(left, right, range),
            _ => {}
        }
        let takes_floats = matches!(op, BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Div);
        let common = self.common_type(&left.ty, &right.ty);
        let Some(common) =
            common.filter(|ty| takes_floats || !ty.scalar().is_some_and(Scalar::is_float))
        else {
            return inapplicable(operator, &left, &right, range);
        };
        if common.scalar().is_none() {
            return Ok(self.unmodelled(range, vec![left, right], common));
        }
        let (ty, right) = match op {
            BinOp::Shl | BinOp::Shr => (self.promoted(&left.ty), self.promote_integer(right)?),
            _ => (common.clone(), self.convert(right, &common)?),
        };
        let kind = ExprKind::Binary(op, self.convert(left, &ty)?.into(), right.into());
        Ok(wrap(Expr { kind, ty: ty.clone(), range }, &ty))
    }

    fn comparison(
        &mut self,
        operator: &str,
        left: Expr,
        right: Expr,
        range: TokenRange,
    ) -> Checked {
        let op = match operator {
            "==" => CmpOp::Eq,
            "!=" => CmpOp::Ne,
            "<" => CmpOp::Lt,
            "<=" => CmpOp::Le,
            ">" => CmpOp::Gt,
            _ => CmpOp::Ge,
        };
        let (left, right) = self.typed_pair(left, right, true)?;
        let is_equality = matches!(op, CmpOp::Eq | CmpOp::Ne);
        let opaque = [&left.ty, &right.ty].into_iter().find(|it| it.is_opaque()).cloned();
        if let Some(ty) = opaque.filter(|_| is_equality) {
            // It could be a float, which is not always equal to itself.
            self.guesses.add_doubt(Doubt::Undeclared(Name::from(&ty.to_string())), range.start);
            let (left, right) = (self.convert(left, &ty)?.into(), self.convert(right, &ty)?.into());
            return Ok(self.truth(ExprKind::Compare(op, left, right), range));
        }
        let pointer = [&left.ty, &right.ty].into_iter().find(|ty| ty.pointee().is_some()).cloned();
        let Some(common) = pointer.or_else(|| self.common_type(&left.ty, &right.ty)) else {
            return inapplicable(operator, &left, &right, range);
        };
        let result = match common.kind() {
            TypeKind::Complex(_) => self.basic.int().clone(),
            TypeKind::Vector(element, count) => {
                let (size, bits) =
                    (common.size().unwrap_or(0), element.scalar().map_or(32, Scalar::bits));
                let lane = Type::from_scalar(Scalar::signed(bits), self.target);
                Type::new(TypeKind::Vector(lane, *count), (size, common.align()))
            }
            _ => {
                let mut operand = |value: Expr| {
                    if value.ty.pointee().is_some() {
                        Ok(value)
                    } else {
                        self.convert(value, &common)
                    }
                };
                let kind = ExprKind::Compare(op, operand(left)?.into(), operand(right)?.into());
                return Ok(self.truth(kind, range));
            }
        };
        Ok(self.unmodelled(range, vec![left, right], result))
    }

    /// The size of what a pointer points to, as a `ptrdiff_t`.
    fn stride(&mut self, pointer: &Expr) -> Checked {
        let Some(pointee) = pointer.ty.pointee() else {
            return fail(pointer.range, format!("a pointer is needed here, not `{}`", pointer.ty));
        };
        let size = self.size_of(pointee, pointer.range)?;
        self.convert(size, &self.basic.ptrdiff)
    }

    pub(super) fn offset(
        &mut self,
        pointer: Expr,
        index: Expr,
        backwards: bool,
        range: TokenRange,
    ) -> Checked {
        let (stride, ptrdiff, inner) =
            (self.stride(&pointer)?, &self.basic.ptrdiff, nowhere(range));
        let index = self.typed_like(index, None)?;
        // `(&array)[1]` is the end of the array, as a pointer to its elements.
        self.guesses.sees_addresses |= pointer
            .ty
            .pointee()
            .is_some_and(|it| it.element().is_some() && it.has_made_up_layout());
        if !index.ty.is_integer() {
            return fail(index.range, format!("an integer is needed here, not `{}`", index.ty));
        }
        let mut bytes = self.convert(index, ptrdiff)?;
        if !matches!(stride.kind, ExprKind::Const(1, Spelling::Plain)) {
            bytes = Expr {
                kind: ExprKind::Binary(BinOp::Mul, bytes.into(), stride.into()),
                ty: ptrdiff.clone(),
                range: inner,
            };
        }
        if backwards {
            bytes = Expr {
                kind: ExprKind::Unary(UnOp::Neg, bytes.into()),
                ty: ptrdiff.clone(),
                range: inner,
            };
        }
        Ok(Expr {
            ty: pointer.ty.clone(),
            kind: ExprKind::Offset(pointer.into(), bytes.into()),
            range,
        })
    }

    fn distance(&mut self, left: Expr, right: Expr, range: TokenRange) -> Checked {
        let (stride, ty) = (self.stride(&left)?, self.basic.ptrdiff.clone());
        let bytes =
            Expr { kind: ExprKind::Distance(left.into(), right.into()), ty: ty.clone(), range };
        if matches!(stride.kind, ExprKind::Const(1, _)) {
            return Ok(bytes);
        }
        let bytes = Expr { range: nowhere(range), ..bytes };
        Ok(Expr { kind: ExprKind::Binary(BinOp::Div, bytes.into(), stride.into()), ty, range })
    }

    pub(super) fn conditional(
        &mut self,
        test: ExprId,
        then: Option<ExprId>,
        otherwise: ExprId,
        range: TokenRange,
    ) -> Checked {
        let test = self.value(test)?;
        let test = self.typed_like(test, None)?;
        let (test, then) = match then {
            Some(then) => (test, self.value(then)?),
            None if test.ty.scalar().is_none() => {
                return fail(test.range, "a scalar is needed here");
            }
            None if let Some(bits) = self.evaluator().number(&test) => {
                (constant(bits as i128, &test.ty, nowhere(test.range)), test)
            }
            None => self.bind(test),
        };
        let (condition, otherwise) =
            (self.convert(test, &self.basic.bool)?.into(), self.value(otherwise)?);
        let (then, otherwise) = match then.ty.is_pending() && otherwise.ty.is_pending() {
            true => {
                let ty = then.ty.clone();
                return Ok(Expr {
                    kind: ExprKind::Conditional {
                        condition,
                        then: then.into(),
                        otherwise: otherwise.into(),
                    },
                    ty,
                    range,
                });
            }
            false if then.ty.is_void() || otherwise.ty.is_void() => (then, otherwise),
            false => self.typed_pair(then, otherwise, true)?,
        };
        let Some(ty) = self.merged_type(&then, &otherwise) else {
            return inapplicable("?:", &then, &otherwise, range);
        };
        let (then, otherwise) =
            (self.convert(then, &ty)?.into(), self.convert(otherwise, &ty)?.into());
        Ok(Expr { kind: ExprKind::Conditional { condition, then, otherwise }, ty, range })
    }

    fn merged_type(&self, a: &Expr, b: &Expr) -> Option<Type> {
        match (a.ty.pointee(), b.ty.pointee()) {
            _ if a.ty.is_void() || b.ty.is_void() => Some(self.basic.void.clone()),
            (None, None) if a.ty.record().is_some() || a.ty.is_opaque() => Some(a.ty.clone()),
            (None, None) if b.ty.is_opaque() => Some(b.ty.clone()),
            (None, None) => self.common_type(&a.ty, &b.ty),
            (Some(_), other) if other.is_none() || self.is_null_pointer(b) => Some(a.ty.clone()),
            (other, Some(_)) if other.is_none() || self.is_null_pointer(a) => Some(b.ty.clone()),
            (x, y) => {
                let (x, y) = (x?, y?);
                let more_complete = if x.size().is_some() { x } else { y };
                let pointee = if x.compatible(y) { more_complete } else { &self.basic.void };
                Some(pointee.qualified(x.qualifiers() | y.qualifiers()).pointer(self.target))
            }
        }
    }
}

fn inapplicable(operator: &str, left: &Expr, right: &Expr, range: TokenRange) -> Checked {
    if let Some(opaque) = [&left.ty, &right.ty].into_iter().find(|it| it.is_opaque()) {
        return Err(super::resolve::unknown_type(opaque, range));
    }
    fail(range, format!("`{operator}` does not apply to `{}` and `{}`", left.ty, right.ty))
}
