//! gcc's built-in functions, most of them rewritten as plain expressions.

use super::conversions::cast;
use super::expressions::deref;
use super::{Checked, Checker, after, constant, fail, nowhere};
use crate::preprocess::TokenRange;
use crate::syntax::ast::{self, ExprId};
use crate::types::typed::{Expr, ExprKind, Intrinsic};
use crate::types::{Rank, Scalar, Type, TypeKind};

impl Checker<'_> {
    /// `None` if `name` is no built-in, or just stands for a library function.
    pub(super) fn builtin(
        &mut self,
        name: &str,
        args: &[ExprId],
        range: TokenRange,
    ) -> Option<Checked> {
        if name.starts_with("__atomic_")
            || name.starts_with("__sync_")
            || name.starts_with("__c11_atomic_")
        {
            return Some(self.atomic(name, args, range));
        }
        let name = name.strip_prefix("__builtin_").or((name == "alloca").then_some(name))?;
        let result = match self.special_builtin(name, args, range) {
            Ok(None) => self
                .bit_builtin(name, args, range)
                .or_else(|| self.float_builtin(name, args, range))?,
            other => other.transpose()?,
        };
        Some(result.map(|value| if value.is_lvalue() { value } else { Expr { range, ..value } }))
    }

    fn special_builtin(
        &mut self,
        name: &str,
        args: &[ExprId],
        range: TokenRange,
    ) -> Checked<Option<Expr>> {
        let (basic, inner) = (self.basic, nowhere(range));
        let node = |kind, ty: &Type| Expr { kind, ty: ty.clone(), range };
        let nothing = || cast(constant(0, basic.int(), inner), &basic.void);
        Ok(Some(match (name, args) {
            ("expect" | "expect_with_probability", &[value, ref hints @ ..]) => {
                let (value, long) = (self.value(value)?, basic.integer(Rank::Long, true));
                // Widening the test itself keeps a condition as plain as it was written.
                let value = match value.kind {
                    ExprKind::Cast(test)
                        if test.ty.scalar() == Some(Scalar::Bool) && value.ty.is_integer() =>
                    {
                        cast(*test, long)
                    }
                    kind => {
                        Expr { ty: long.clone(), ..self.convert(Expr { kind, ..value }, long)? }
                    }
                };
                after(self.effects(hints)?, value)
            }
            ("assume_aligned", &[pointer, ref hints @ ..]) => {
                let pointer = self.converted_or_error(pointer, &basic.void_pointer);
                after(self.effects(hints)?, pointer)
            }
            ("extract_return_addr" | "speculation_safe_value", &[value, ..]) => {
                self.value(value)?
            }
            ("prefetch" | "va_end" | "__clear_cache", _) => after(self.effects(args)?, nothing()),
            ("assume", _) => nothing(),
            ("constant_p", &[value]) => {
                let value = self.without_evaluating(|checker| checker.value(value))?;
                let is_string = matches!(&value.kind, ExprKind::Address(place) if matches!(place.kind, ExprKind::String(..)));
                constant(
                    (is_string || self.evaluator().number(&value).is_some()).into(),
                    basic.int(),
                    range,
                )
            }
            ("choose_expr", &[test, then, otherwise]) => {
                let (test, _) = self.integer_constant(test)?;
                self.expr(if test != 0 { then } else { otherwise })?
            }
            ("classify_type", &[value]) => {
                let value = self.without_evaluating(|checker| checker.value(value))?;
                constant(type_class(&value.ty), basic.int(), range)
            }
            ("unreachable", []) => node(ExprKind::Unreachable, &basic.void),
            ("trap", []) => {
                let abort = self.undeclared_function("abort".into(), inner)?;
                self.call_with(abort, Vec::new(), range)?
            }
            ("alloca" | "alloca_with_align", &[size, ..]) => node(
                ExprKind::Alloca(self.converted_or_error(size, &basic.size).into()),
                &basic.void_pointer,
            ),
            ("va_start" | "c23_va_start", &[list, ..]) => {
                node(ExprKind::VaStart(self.va_list_address(list)?.into()), &basic.void)
            }
            ("va_copy", &[to, from]) => {
                let (target, source) = (
                    deref(self.va_list_address(to)?, inner)?,
                    deref(self.va_list_address(from)?, inner)?,
                );
                let (target, value) = (self.sized_lvalue(target)?, self.rvalue(source)?);
                let (ty, value) = (target.ty.clone(), self.convert(value, &target.ty)?.into());
                cast(
                    Expr {
                        kind: ExprKind::Assign { target: target.into(), value },
                        ty,
                        range: inner,
                    },
                    &basic.void,
                )
            }
            ("object_size" | "dynamic_object_size", [_, _]) => {
                self.opaque(name, Vec::new(), &basic.size, range)
            }
            ("return_address" | "frame_address" | "thread_pointer", _) => {
                self.opaque(name, Vec::new(), &basic.void_pointer, range)
            }
            ("strlen", &[text]) if self.is_string(text) => {
                let text = self.expr(text)?;
                let ExprKind::String(bytes, 1) = &text.kind else { return Ok(None) };
                constant(
                    bytes.iter().take_while(|byte| **byte != 0).count() as i128,
                    &basic.size,
                    range,
                )
            }
            (_, &[a, b, result])
                if name.ends_with("_overflow") || name.ends_with("_overflow_p") =>
            {
                self.overflow(name, [a, b, result], range)?
            }
            _ => return Ok(None),
        }))
    }

    fn is_string(&self, mut id: ExprId) -> bool {
        while let ast::ExprKind::Group(inner) = self.ast.exprs[id].kind {
            id = inner;
        }
        matches!(self.ast.exprs[id].kind, ast::ExprKind::String)
    }

    /// The arguments that are not constants, to be evaluated for what they do.
    fn effects(&mut self, args: &[ExprId]) -> Checked<Vec<Expr>> {
        if let Some(&surplus) = args.get(3) {
            return fail(self.range(surplus), "this built-in does not take so many arguments");
        }
        let mut values = self.values(args)?;
        values.retain(|value| self.evaluator().number(value).is_none());
        Ok(values)
    }

    fn values(&mut self, args: &[ExprId]) -> Checked<Vec<Expr>> {
        args.iter().map(|&arg| self.value(arg)).collect()
    }

    pub(super) fn opaque(
        &self,
        builtin: &str,
        operands: Vec<Expr>,
        ty: &Type,
        range: TokenRange,
    ) -> Expr {
        let why = format!("`__builtin_{builtin}`").into();
        Expr { kind: ExprKind::Opaque { why, operands, clobbers: false }, ty: ty.clone(), range }
    }

    /// Where a `va_list` is an array, its value already is its address.
    pub(super) fn va_list_address(&mut self, id: ExprId) -> Checked {
        let list = self.expr(id)?;
        let points_to_state =
            list.ty.element().or(list.ty.pointee()).is_some_and(|to| to.record().is_some());
        if points_to_state { self.rvalue(list) } else { self.address(list) }
    }

    /// Other threads may act at an atomic operation, so all memory that they can reach changes.
    fn atomic(&mut self, name: &str, args: &[ExprId], range: TokenRange) -> Checked {
        let operands = self.values(args)?;
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        let is_generic = matches!(name, "__atomic_load" | "__atomic_exchange");
        let ty = match operands.first().and_then(|pointer| pointer.ty.pointee()) {
            _ if has(&["compare_exchange", "bool_compare", "lock_free", "atomic_test_and_set"]) => {
                self.basic.bool.clone()
            }
            _ if is_generic
                || has(&["store", "fence", "clear", "release", "synchronize", "init"]) =>
            {
                self.basic.void.clone()
            }
            Some(object) if object.size().is_some() => object.unqualified(),
            _ => return fail(range, format!("`{name}` needs a pointer to an object")),
        };
        Ok(Expr {
            kind: ExprKind::Opaque { why: "an atomic operation".into(), operands, clobbers: true },
            ty,
            range,
        })
    }

    /// Computes in a type so wide that the result is exact, and sees whether narrowing changes it.
    fn overflow(&mut self, name: &str, args: [ExprId; 3], range: TokenRange) -> Checked {
        let operators = [("add", "+"), ("sub", "-"), ("mul", "*")];
        let found = operators
            .into_iter()
            .find_map(|(word, operator)| Some((name.split_once(word)?.0, operator)));
        let Some((sign, operator)) = found else {
            return fail(range, "this built-in is not modelled");
        };
        let (inner, stores) = (nowhere(range), !name.ends_with("_p"));
        let (mut a, mut b, result) =
            (self.value(args[0])?, self.value(args[1])?, self.value(args[2])?);
        let ty = result.ty.pointee().unwrap_or(&result.ty).unqualified();
        if !sign.is_empty() {
            (a, b) = (self.convert(a, &ty)?, self.convert(b, &ty)?);
        }
        let scalars = [&a.ty, &b.ty, &ty].map(|ty| ty.scalar().filter(|_| ty.is_integer()));
        let [Some(x), Some(y), Some(narrow)] = scalars else {
            return fail(range, "integers are needed here");
        };
        let widest = x.bits().max(y.bits()).max(narrow.bits());
        if widest > 64 || ty.precision().is_some() {
            return fail(range, "checked arithmetic of this width is not modelled");
        }
        let signed = operator != "*" || x.is_signed() || y.is_signed();
        let wide =
            self.basic.integer(if widest > 32 { Rank::Int128 } else { Rank::LongLong }, signed);
        let exact = self.binary(operator, cast(a, wide), cast(b, wide), inner)?;
        let (first, exact) = match self.evaluator().number(&exact) {
            Some(_) => (None, exact),
            None => {
                let (binding, read) = self.bind(exact);
                (Some(binding), read)
            }
        };
        let narrowed = cast(exact.clone(), &ty);
        let changed = self.binary("!=", cast(narrowed.clone(), wide), exact, inner)?;
        let second = if stores {
            let target = deref(result, inner)?.into();
            Some(Expr {
                kind: ExprKind::Assign { target, value: narrowed.into() },
                ty,
                range: inner,
            })
        } else {
            self.evaluator().number(&result).is_none().then_some(result)
        };
        Ok(after(first.into_iter().chain(second), self.convert(changed, &self.basic.bool)?))
    }

    fn bit_builtin(&mut self, name: &str, args: &[ExprId], range: TokenRange) -> Option<Checked> {
        let stem = name.trim_end_matches('l');
        let ty = match (name.strip_prefix("bswap"), name.len() - stem.len()) {
            (Some(bits @ ("16" | "32" | "64" | "128")), _) => {
                Type::from_scalar(Scalar::unsigned(bits.parse().ok()?), self.target)
            }
            _ if !matches!(stem, "clz" | "ctz" | "popcount" | "parity" | "ffs" | "clrsb") => {
                return None;
            }
            (_, longs) => self
                .basic
                .integer(*[Rank::Int, Rank::Long, Rank::LongLong].get(longs)?, false)
                .clone(),
        };
        let &[arg] = args else { return None };
        let value = self.converted_or_error(arg, &ty);
        Some(self.count_bits(stem, Expr { ty, ..value }, nowhere(range)))
    }

    fn count_bits(&mut self, stem: &str, value: Expr, range: TokenRange) -> Checked {
        let (int, own) = (self.basic.int(), value.ty.clone());
        let number = |value| constant(value, int, range);
        let apply = |intrinsic, value: Expr, ty: &Type| Expr {
            kind: ExprKind::Intrinsic(intrinsic, value.into()),
            ty: ty.clone(),
            range,
        };
        match stem {
            "clz" => Ok(apply(Intrinsic::LeadingZeros, value, int)),
            "ctz" => Ok(apply(Intrinsic::TrailingZeros, value, int)),
            "popcount" => Ok(apply(Intrinsic::PopCount, value, int)),
            "parity" => self.binary("&", apply(Intrinsic::PopCount, value, int), number(1), range),
            "ffs" => self.with_copies(value, |checker, value| {
                let then = checker.binary(
                    "+",
                    apply(Intrinsic::TrailingZeros, value.clone(), int),
                    number(1),
                    range,
                )?;
                checker.choose(value, then, number(0))
            }),
            // The leading zeros of the value with its sign folded away, less the sign bit itself.
            "clrsb" => self.with_copies(value, |checker, value| {
                let bits = own.scalar().map_or(32, Scalar::bits);
                let signed =
                    cast(value.clone(), &Type::from_scalar(Scalar::signed(bits), checker.target));
                let sign = checker.binary(">>", signed, number((bits - 1).into()), range)?;
                let folded = checker.binary("^", value, sign, range)?;
                let shifted = checker.binary("<<", folded, number(1), range)?;
                Ok(apply(
                    Intrinsic::LeadingZeros,
                    checker.binary("|", shifted, number(1), range)?,
                    int,
                ))
            }),
            _ => Ok(apply(Intrinsic::ByteSwap, value, &own)),
        }
    }

    /// Evaluates a scalar once, and gives `build` an expression for it that may be copied.
    pub(super) fn with_copies(
        &mut self,
        value: Expr,
        build: impl FnOnce(&mut Self, Expr) -> Checked,
    ) -> Checked {
        if let Some(bits) = self.evaluator().number(&value) {
            return build(self, constant(bits as i128, &value.ty, nowhere(value.range)));
        }
        let (binding, read) = self.bind(value);
        Ok(after([binding], build(self, read)?))
    }

    pub(super) fn choose(&mut self, test: Expr, then: Expr, otherwise: Expr) -> Checked {
        let (ty, range) = (then.ty.clone(), nowhere(test.range));
        let condition = Expr { range, ..self.convert(test, &self.basic.bool)? }.into();
        Ok(Expr {
            kind: ExprKind::Conditional {
                condition,
                then: then.into(),
                otherwise: otherwise.into(),
            },
            ty,
            range,
        })
    }
}

/// The numbers of `__builtin_classify_type`.
fn type_class(ty: &Type) -> i128 {
    match ty.kind() {
        TypeKind::Void => 0,
        TypeKind::Pointer(_) => 5,
        TypeKind::Float(..) => 8,
        TypeKind::Complex(_) => 9,
        TypeKind::Record(record) => 12 + i128::from(record.is_union()),
        TypeKind::Vector(..) => -1,
        _ => 1,
    }
}
