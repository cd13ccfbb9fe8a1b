//! Calls, and functions that are called without a declaration.

use std::sync::Arc;

use super::declare::new_global;
use super::resolve::unknown_type;
use super::undeclared::is_library_function;
use super::{Checked, Checker, fail};
use crate::preprocess::TokenRange;
use crate::source::Name;
use crate::syntax::ast::{self, ExprId};
use crate::types::typed::{Expr, ExprKind};
use crate::types::{Global, Linkage, Signature, Symbol, Type, TypeKind};

impl Checker<'_> {
    pub(super) fn call(&mut self, callee: ExprId, args: &[ExprId], range: TokenRange) -> Checked {
        let callee_range = self.range(callee);
        let mut has_pending_result = false;
        let callee = match self.ast.exprs[callee].kind {
            ast::ExprKind::Name(name) if self.lookup(name).is_none() || name == "alloca" => {
                if let Some(result) = self.builtin(name.as_str(), args, range) {
                    return result;
                }
                let callee = self.undeclared_function(name, callee_range)?;
                has_pending_result = self.may_guess()
                    && callee.ty.signature().is_some_and(|it| !it.prototyped)
                    && self.file.global(name).is_none();
                callee
            }
            _ => self.value(callee)?,
        };
        let params = callee.ty.signature().map_or(&[][..], |signature| &signature.params);
        let mut values = Vec::with_capacity(args.len());
        for (index, &arg) in args.iter().enumerate() {
            values.push(match params.get(index).filter(|param| param.size().is_some()) {
                Some(param) => self.converted_or_error(arg, param),
                None => {
                    let value = self.value(arg)?;
                    self.typed_like(value, None)?
                }
            });
        }
        let call = self.call_with(callee, values, range)?;
        Ok(if has_pending_result { Expr { ty: self.pending(), ..call } } else { call })
    }

    pub(super) fn call_with(
        &mut self,
        callee: Expr,
        values: Vec<Expr>,
        range: TokenRange,
    ) -> Checked {
        let Some(signature) = callee.ty.signature() else {
            return fail(callee.range, format!("`{}` cannot be called", callee.ty));
        };
        let (wanted, given) = (signature.params.len(), values.len());
        if signature.prototyped && (given < wanted || given > wanted && !signature.variadic) {
            return fail(
                range,
                format!("this call has {given} arguments, and its function takes {wanted}"),
            );
        }
        let ty = signature.returns.clone();
        if ty.size().is_none() && !ty.is_void() {
            return Err(unknown_type(&ty, range));
        }
        let mut args = Vec::with_capacity(given);
        for (index, value) in values.into_iter().enumerate() {
            let to = signature
                .params
                .get(index)
                .cloned()
                .unwrap_or_else(|| self.argument_type(&value.ty));
            if to.is_void() {
                return fail(value.range, "this argument has no value");
            }
            args.push(self.convert(value, &to)?);
        }
        Ok(Expr { kind: ExprKind::Call { callee: callee.into(), args }, ty, range })
    }

    pub(super) fn global(&mut self, global: Arc<Global>, range: TokenRange) -> Expr {
        self.calls_returns_twice |= global.attributes.returns_twice;
        Expr { ty: global.ctype.clone(), kind: ExprKind::Global(global), range }
    }

    /// A library function has the type that gcc knows for it, and any other is `int name()`.
    pub(super) fn undeclared_function(&mut self, written: Name, range: TokenRange) -> Checked {
        let name = written.strip_prefix("__builtin_").map_or(written, Name::from);
        let declared = self.file.global(name).filter(|global| global.is_function);
        let standard = self.library_signature(&name);
        let is_library = standard.is_some() && (self.target.hosted || name != written);
        let signature = match (standard, declared) {
            (Some(signature), _) => signature,
            (None, Some(declared)) if name != written => {
                let function = self.global(declared.clone(), range);
                return self.address(function);
            }
            (None, _) if name != written => {
                return fail(range, format!("`{written}` is not modelled"));
            }
            (None, _) => {
                let may_be_macro = declared.is_none() && !is_library_function(&name);
                self.undeclared.extend(may_be_macro.then_some(range.start));
                let returns = self.basic.int().clone();
                Signature { returns, params: Vec::new(), variadic: false, prototyped: false }
            }
        };
        let linkage = declared
            .filter(|_| name == written)
            .map_or(Linkage::External, |global| global.symbol.linkage);
        let ty = Type::new(TypeKind::Function(Arc::new(signature)), (1, 1));
        let mut global = new_global(Symbol { name, linkage }, ty);
        global.attributes.library = is_library && linkage == Linkage::External;
        let function = self.global(Arc::new(global), range);
        self.address(function)
    }
}
