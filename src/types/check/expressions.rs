//! Expressions other than operators, calls and literals.

use super::conversions::{cast, plain_type};
use super::literals::string;
use super::resolve::unknown_type;
use super::{Checked, Checker, constant, fail, nowhere, token_range};
use crate::preprocess::{TokenFlags, TokenRange};
use crate::source::{Name, with_stack};
use crate::syntax::ast::{self, Designator, ExprId, Ident, Operand, TypeNameId};
use crate::syntax::predeclared;
use crate::types::declarations::Binding;
use crate::types::typed::{Expr, ExprKind, Init, Part, Spelling};
use crate::types::{Arch, BinOp, Length, Qualifiers, Scalar, Type, TypeKind};

impl Checker<'_> {
    /// An lvalue stays one.
    pub(super) fn expr(&mut self, id: ExprId) -> Checked {
        let ast::Expr { kind, range } = &self.ast.exprs[id];
        let mut expr = with_stack(|| self.unnamed_expr(kind, *range))?;
        if let Some(name) = self.whole_macro(*range)
            && let (Some(scalar), Some(bits)) = (expr.ty.scalar(), self.evaluator().number(&expr))
        {
            expr.kind = ExprKind::Const(bits, Spelling::Named(name, scalar));
            expr.range = *range;
        }
        Ok(expr)
    }

    /// The object-like macro whose expansion is exactly `range`, and holds no `__LINE__`.
    fn whole_macro(&self, range: TokenRange) -> Option<Name> {
        let (last, others) =
            self.item.tokens[range.start as usize..range.end as usize].split_last()?;
        let first = others.first().unwrap_or(last);
        let is_whole = first.flags.has(TokenFlags::MACRO_START)
            && last.flags.has(TokenFlags::MACRO_END)
            && !last.flags.has(TokenFlags::LINE)
            && !others.iter().any(|token| {
                token.flags.has(TokenFlags::MACRO_END) || token.flags.has(TokenFlags::LINE)
            });
        first.macro_name.filter(|_| is_whole)
    }

    fn unnamed_expr(&mut self, kind: &ast::ExprKind, range: TokenRange) -> Checked {
        use ast::ExprKind as Syntax;
        let lengths = self.lengths.len();
        let value = match *kind {
            Syntax::Name(name) => return self.name(name, range),
            Syntax::Number => return self.number(range),
            Syntax::Char => return self.character(range),
            Syntax::String => return self.string(range),
            Syntax::Group(inner) => return self.expr(inner),
            Syntax::Broken(ref problem) => return Err((**problem).clone()),
            Syntax::Prefix(operator, operand) => self.prefix(operator, operand, range)?,
            Syntax::Postfix(operator, operand) => self.step(operator, operand, true, range)?,
            Syntax::Binary(operator, left, right) => self.infix(operator, left, right, range)?,
            Syntax::Conditional(test, then, otherwise) => {
                self.conditional(test, then, otherwise, range)?
            }
            Syntax::Call(callee, ref args) => self.call(callee, args, range)?,
            Syntax::Block(block) => self.statement_expression(block, range)?,
            Syntax::Cast(to, operand) => self.explicit_cast(to, operand, range)?,
            Syntax::Index(base, index) => self.index(base, index, range)?,
            Syntax::Member { base, arrow, member } => {
                let base = if arrow {
                    let (pointer, unknown) =
                        (self.value(base)?, self.pending().pointer(self.target));
                    deref(self.typed(pointer, &unknown)?, nowhere(range))
                } else {
                    self.expr(base)
                };
                self.select(base?, member, range)?
            }
            Syntax::Measure(operator, id) => self.measure(operator, Operand::Type(id), range)?,
            Syntax::CompoundLiteral(id, ref init) => {
                let ty = self.type_name(id)?;
                let (init, ty) = self.initialiser(&ty, init)?;
                self.compound_literal(ty, init, range)
            }
            Syntax::LabelAddress(name) => {
                let label = self.jumps.mention(name, range);
                self.jumps.labels[label].address_taken = true;
                Expr {
                    kind: ExprKind::LabelAddress(label),
                    ty: self.basic.void_pointer.clone(),
                    range,
                }
            }
            Syntax::Generic(controlling, ref choices) => {
                return self.generic(controlling, choices, range);
            }
            Syntax::OffsetOf(id, ref path) => self.offset_of(id, path, range)?,
            Syntax::VaArg(list, id) => {
                let (list, ty) = (self.va_list_address(list)?, self.type_name(id)?.unqualified());
                if ty.size().is_none() {
                    return Err(unknown_type(&ty, range));
                }
                Expr { kind: ExprKind::VaArg(list.into()), ty, range }
            }
            Syntax::TypesCompatible(a, b) => {
                let (a, b) = (self.type_name(a)?.unqualified(), self.type_name(b)?.unqualified());
                if let Some(opaque) = [&a, &b].into_iter().find(|it| it.is_opaque()) {
                    return Err(unknown_type(opaque, range));
                }
                constant(a.matches(&b, true).into(), self.basic.int(), range)
            }
        };
        Ok(if value.is_lvalue() { value } else { self.after_lengths(lengths, value) })
    }

    fn name(&mut self, name: Name, range: TokenRange) -> Checked {
        // An enumerator is unknown if its value comes from a missing header.
        let is_missing = self.names.get(name).is_none()
            && matches!(self.lookup(name), None | Some(Binding::Unknown));
        if is_missing
            && predeclared(name).is_none()
            && let Some(guess) = self.undeclared_name(name, range)
        {
            return Ok(guess);
        }
        let named = |bits, ty: &Type| {
            let spelling =
                ty.scalar().map_or(Spelling::Plain, |scalar| Spelling::Named(name, scalar));
            Ok(Expr { kind: ExprKind::Const(bits, spelling), ty: ty.clone(), range })
        };
        match (self.lookup(name), name.as_str(), &self.function) {
            (Some(&Binding::Local(local)), ..) if !self.locals[local].ty.is_unknown() => {
                Ok(self.local(local, range))
            }
            (Some(Binding::Global(global)), ..) if !global.ctype.is_unknown() => {
                Ok(self.global(global.clone(), range))
            }
            (Some(Binding::Constant(bits, ty)), ..) => named(*bits, ty),
            (Some(_), ..) => fail(range, format!("the declaration of `{name}` was not understood")),
            (None, "true" | "false", _) => named((name == "true").into(), &self.basic.bool),
            (None, "nullptr", _) => named(0, &self.basic.void_pointer),
            (None, "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__", Some((function, _))) => {
                Ok(string(
                    function.bytes().map(u32::from).collect(),
                    &self.char().qualified(Qualifiers::CONST),
                    self.target.order,
                    range,
                ))
            }
            (None, ..) => fail(range, format!("`{name}` is not declared")),
        }
    }

    fn index(&mut self, base: ExprId, index: ExprId, range: TokenRange) -> Checked {
        let base = self.expr(base)?;
        let base = match base.ty.kind() {
            TypeKind::Vector(element, _) => {
                let element = element.clone();
                self.first_part(base, &element)?
            }
            _ => self.rvalue(base)?,
        };
        let index = self.value(index)?;
        let (pointer, index) =
            if base.ty.pointee().is_some() { (base, index) } else { (index, base) };
        deref(self.offset(pointer, index, false, nowhere(range))?, range)
    }

    /// A pointer to the first part of a vector or complex number.
    pub(super) fn first_part(&mut self, whole: Expr, part: &Type) -> Checked {
        let range = nowhere(whole.range);
        let whole = if whole.is_lvalue() {
            whole
        } else {
            self.compound_literal(whole.ty.clone(), Init::Value(whole), range)
        };
        let pointer =
            part.qualified(whole.ty.qualifiers() | Qualifiers::MAY_ALIAS).pointer(self.target);
        Ok(cast(Expr { range, ..self.address(whole)? }, &pointer))
    }

    fn select(&mut self, mut base: Expr, member: Ident, range: TokenRange) -> Checked {
        let Some(path) = base.ty.record().and_then(|record| record.find(member.name)) else {
            return match base.ty.size() {
                size if size.is_none() || base.ty.is_opaque() => {
                    self.undeclared_member(base, member.name, range)
                }
                _ => fail(
                    token_range(member.token),
                    format!("`{}` has no member `{}`", base.ty, member.name),
                ),
            };
        };
        if base.ty.has_made_up_layout() {
            self.guesses.words.extend(base.ty.record().map(|it| it.fingerprint()));
        }
        for index in path.into_iter().rev() {
            let Some(field) = base.ty.record().and_then(|record| record.field(index)) else {
                break;
            };
            let ty = field.ty.qualified(base.ty.qualifiers().without(Qualifiers::TRANSPARENT));
            base = Expr { kind: ExprKind::Member(base.into(), field), ty, range: nowhere(range) };
        }
        Ok(Expr { range, ..base })
    }

    fn compound_literal(&mut self, ty: Type, init: Init, range: TokenRange) -> Expr {
        let local = self.add_local(None, ty.clone());
        self.give_static_storage(local, &init);
        Expr { kind: ExprKind::CompoundLiteral(local, init.into()), ty, range }
    }

    fn explicit_cast(&mut self, to: TypeNameId, operand: ExprId, range: TokenRange) -> Checked {
        let (to, value) = (self.type_name(to)?.unqualified(), self.value(operand)?);
        let mut members = to
            .record()
            .filter(|record| record.is_union())
            .into_iter()
            .flat_map(|record| record.fields());
        if let Some(field) = members.find(|field| field.ty.compatible(&value.ty)) {
            let init = Init::Parts(vec![Part { offset: 0, bits: field.bits, value }]);
            let union = self.compound_literal(to.clone(), init, range);
            return self.rvalue(union);
        }
        let (from, to_pointer) = (value.ty.scalar(), to.pointee().is_some());
        let converted = match to.scalar() {
            _ if to.is_opaque() || value.ty.is_opaque() => self.convert(value, &to)?,
            Some(_) if from.is_some_and(Scalar::is_pointer) && to_pointer => {
                cast(self.watch_layout(value, &to), &to)
            }
            Some(_) if from.is_some() && value.ty.pointee().is_none() && !to_pointer => {
                cast(value, &to)
            }
            _ => self.convert(value, &to)?,
        };
        Ok(Expr { range, ty: to.clone(), ..converted })
    }

    /// `sizeof` and `_Alignof`.
    pub(super) fn measure(
        &mut self,
        operator: &str,
        operand: Operand,
        range: TokenRange,
    ) -> Checked {
        let (ty, declared_align) = match operand {
            Operand::Type(id) => (self.type_name(id)?, None),
            Operand::Expr(id) => {
                let expr = self.without_evaluating(|checker| checker.expr(id))?;
                let align = match &expr.kind {
                    ExprKind::Local(local) => Some(self.locals[*local].align),
                    ExprKind::Member(_, field) => Some(field.align),
                    ExprKind::Global(_) if operator != "sizeof" => {
                        return fail(range, "the alignment of a global is not modelled");
                    }
                    _ => None,
                };
                // Both compilers keep a wide bit-field's value in 8 bytes.
                let is_wide = expr.ty.precision().is_some_and(|bits| (33..=64).contains(&bits));
                (if is_wide { expr.ty } else { plain_type(&expr)? }, align)
            }
        };
        let ty = self.with_size(ty, range);
        if ty.has_made_up_layout() {
            return match operator {
                "sizeof" if ty.is_pending() => Ok(self.named_size(self.text(range), &ty, range)),
                "sizeof" => self.made_up_size(&ty, range),
                _ => fail(range, "the alignment of this is not known"),
            };
        }
        let size = self.size_of(&ty, range)?;
        if operator == "sizeof" {
            return Ok(Expr { range, ..size });
        }
        // 32-bit x86 prefers 8 bytes for what it aligns to 4 in a struct.
        let is_preferred = operator == "__alignof__"
            && self.target.arch == Arch::X86
            && ty.scalar().map(Scalar::bits) == Some(64);
        let align = declared_align.unwrap_or(if is_preferred { 8 } else { ty.align() });
        Ok(constant(align.into(), &self.basic.size, range))
    }

    /// A `size_t`. As in gcc, `void` and functions have size 1.
    pub(super) fn size_of(&self, ty: &Type, range: TokenRange) -> Checked {
        let (size, inner) = (&self.basic.size, nowhere(range));
        let (element, count) = match (ty.size(), ty.kind()) {
            (Some(bytes), _) => return Ok(constant(bytes.into(), size, inner)),
            (_, TypeKind::Void | TypeKind::Function(_)) => return Ok(constant(1, size, inner)),
            (_, TypeKind::Array(element, Length::Fixed(count))) => {
                (element, constant((*count).into(), size, inner))
            }
            (_, &TypeKind::Array(ref element, Length::Variable(local))) => (
                element,
                Expr {
                    kind: ExprKind::Load(self.local(local, inner).into()),
                    ty: size.clone(),
                    range: inner,
                },
            ),
            _ => return Err(unknown_type(ty, range)),
        };
        let kind = ExprKind::Binary(BinOp::Mul, count.into(), self.size_of(element, range)?.into());
        Ok(Expr { kind, ty: size.clone(), range: inner })
    }

    fn generic(
        &mut self,
        controlling: Operand,
        choices: &[(Option<TypeNameId>, ExprId)],
        range: TokenRange,
    ) -> Checked {
        let ty = match controlling {
            Operand::Type(id) => self.type_name(id)?,
            Operand::Expr(id) => self.without_evaluating(|checker| checker.value(id))?.ty,
        };
        if ty.is_opaque() {
            return Err(unknown_type(&ty, range));
        }
        let mut chosen = None;
        for &(id, choice) in choices {
            match id {
                Some(id) if ty.precision().is_none() && self.type_name(id)?.matches(&ty, true) => {
                    return self.expr(choice);
                }
                Some(id) if self.type_name(id)?.is_opaque() => {
                    return fail(range, "the type of a choice is not known");
                }
                Some(_) => {}
                None => chosen = Some(choice),
            }
        }
        chosen.map_or_else(
            || fail(range, format!("no choice here is for `{ty}`")),
            |choice| self.expr(choice),
        )
    }

    fn offset_of(&mut self, id: TypeNameId, path: &[Designator], range: TokenRange) -> Checked {
        let inner = nowhere(range);
        let whole = self.type_name(id)?;
        if whole.has_made_up_layout() {
            let is_plain = path.iter().all(|it| matches!(it, Designator::Member(_)));
            let spelling = self.text(range).replace("__builtin_", "");
            return if is_plain {
                Ok(self.named_size(spelling, &whole, range))
            } else {
                Err(unknown_type(&whole, range))
            };
        }
        let mut place = deref(constant(0, &whole.pointer(self.target), inner), inner)?;
        for designator in path {
            place = match *designator {
                Designator::Member(member) => self.select(place, member, inner)?,
                Designator::Index(index, _) => {
                    let (array, index) = (self.rvalue(place)?, self.value(index)?);
                    deref(self.offset(array, index, false, inner)?, inner)?
                }
            };
        }
        let offset = cast(self.address(place)?, &self.basic.size);
        Ok(match self.as_integer(&offset) {
            Some(bytes) => constant(bytes, &self.basic.size, range),
            None => Expr { range, ..offset },
        })
    }
}

pub fn deref(pointer: Expr, range: TokenRange) -> Checked {
    match pointer.ty.pointee().cloned() {
        Some(ty) => Ok(Expr { kind: ExprKind::Deref(pointer.into()), ty, range }),
        None => fail(pointer.range, format!("a pointer is needed here, not `{}`", pointer.ty)),
    }
}
