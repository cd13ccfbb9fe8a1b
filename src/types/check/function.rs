//! A function definition: its parameters and its body.

use rustc_hash::FxHashSet;

use super::resolve::unknown_type;
use super::{Checked, Checker, constant, fail, nowhere, token_range};
use crate::preprocess::{Doubt, ItemKind, TokenRange};
use crate::source::{Fingerprint, Name, fingerprint};
use crate::syntax::ast::{self, Derived, Ident, Parameters};
use crate::syntax::{NAME, word};
use crate::types::declarations::Binding;
use crate::types::typed::{Function, LocalId, Param, Stmt, StmtKind};
use crate::types::{Type, names_in};

impl Checker<'_> {
    pub fn function(mut self) -> Checked<Function> {
        let Some((ident, parameters, body)) = self.heading() else {
            let name = match self.item.kind {
                ItemKind::Function { name_token, .. } => token_range(name_token),
                ItemKind::Declaration => TokenRange::default(),
            };
            return self
                .problems
                .pop()
                .map_or(fail(name, "this is not a function definition"), Err);
        };
        let unknown = || fail(token_range(ident.token), "the type of this function is not known");
        let Some(Binding::Global(global)) = self.file.names.get(ident.name, self.position) else {
            return unknown();
        };
        let Some(signature) = global.ctype.signature() else { return unknown() };
        let returns = signature.returns.clone();
        if !returns.is_void() && returns.size().is_none() {
            self.report(unknown_type(&returns, token_range(ident.token)));
        }
        self.function = Some((ident.name, returns.clone()));
        self.names.open();
        self.tags.open();

        let declared = match parameters {
            Parameters::Prototype { params, .. } => {
                self.prototype_params(params, signature.params.len())
            }
            Parameters::Names(names) => self.old_style_params(names),
        };
        let param = |(index, local): (usize, LocalId)| {
            let own = self.locals[local].ty.unqualified();
            let passed = match (parameters, signature.params.get(index)) {
                (Parameters::Prototype { .. }, _) => own,
                (_, Some(promised)) if promised.scalar().is_some() && own.scalar().is_some() => {
                    promised.clone()
                }
                _ => self.argument_type(&own),
            };
            Param { local, passed }
        };
        let params = declared.into_iter().enumerate().map(param).collect();

        let range = self.ast.stmts[body].range;
        let lengths = self.lengths.drain(..).map(StmtKind::Expr);
        let mut statements: Vec<_> =
            lengths.map(|kind| Stmt { kind, range: nowhere(range) }).collect();
        self.statements(self.children(body), &mut statements);
        let end = TokenRange { start: range.end - 1, end: range.end - 1 };
        statements.extend(self.missing_labels(end));
        if ident.name == "main" && returns.is_integer() {
            statements.push(Stmt {
                kind: StmtKind::Return(Some(constant(0, &returns, end))),
                range: end,
            });
        }
        if let Some(problem) = self.jumps.from_nested_function.take() {
            return Err(problem);
        }
        self.problems.sort_by_key(|problem| problem.range);
        self.problems.dedup_by_key(|problem| problem.range.start);
        // With a header missing, a word before the name is no fault, and may be part of the result's type.
        let counts = |at: u32| at > ident.token || self.ast.skipped_macros.contains(&at);
        let word = self.ast.unknown_words.iter().copied().filter(|&at| counts(at)).min();
        let word = word.map(|at| (Doubt::Word(self.item.tokens[at as usize].text), at));
        Ok(Function {
            doubt: word.into_iter().chain(self.guesses.doubt).min_by_key(|it| it.1),
            has_undeclared_members: !self.guesses.members.is_empty(),
            ignored_words: self.ignored_words(ident),
            hiding_names: self.hiding_names,
            target: *self.target,
            params,
            variadic: signature.variadic,
            returns,
            locals: self.locals,
            labels: self.jumps.labels,
            body: Stmt { kind: StmtKind::Block(statements), range },
            calls_returns_twice: self.calls_returns_twice,
            first_undeclared: self.undeclared.into_iter().min(),
            statics: self.statics,
            problems: self.problems,
            global: global.clone(),
        })
    }

    fn ignored_words(&self, function: Ident) -> Fingerprint {
        let tokens = if self.problems.is_empty() { &[] } else { &self.item.tokens[..] };
        let locals: FxHashSet<_> = self.locals.values().filter_map(|local| local.name).collect();
        let is_undeclared = |&(at, name): &(u32, Name)| {
            word(tokens, at as usize) == NAME
                && self.lookup(name).is_none()
                && !locals.contains(&name)
        };
        let inner = self.ast.linking_attributes.iter().filter(|range| range.start > function.token);
        let attributes = inner
            .flat_map(|range| range.start..range.end)
            .map(|at| self.item.tokens[at as usize].text);
        let skipped = self.ast.skipped_macros.iter().map(|&at| self.item.tokens[at as usize].text);
        let names = names_in(tokens).filter(is_undeclared).map(|(_, name)| name);
        let names: Vec<_> = names.chain(attributes).chain(skipped).collect();
        fingerprint(&(names, &self.guesses.words, &self.guesses.members))
    }

    /// The parameters are the first locals, though their types may need temporaries.
    fn reserve_params(&mut self, idents: impl Iterator<Item = Option<Ident>>) -> Vec<LocalId> {
        idents.map(|ident| self.add_local(ident, self.basic.int().clone())).collect()
    }

    fn set_param_type(&mut self, local: LocalId, ty: Type) {
        let ty = self.with_size(ty, token_range(self.locals[local].declared));
        let ty = if ty.size().is_some() {
            ty
        } else {
            let range = token_range(self.locals[local].declared);
            self.report(unknown_type(&ty, range));
            Type::unknown()
        };
        self.locals[local].align = ty.align();
        self.locals[local].ty = ty;
    }

    fn prototype_params(&mut self, params: &[ast::TypeName], count: usize) -> Vec<LocalId> {
        let params = &params[..count.min(params.len())];
        let locals = self.reserve_params(params.iter().map(|_| None));
        for (param, &local) in params.iter().zip(&locals) {
            let base = self.base_type(&param.specifiers);
            let ty = self.parameter_type(base, &param.specifiers, &param.declarator);
            if let Some(ident) = param.declarator.name {
                self.name_local(local, ident);
            }
            self.set_param_type(local, ty);
        }
        locals
    }

    fn old_style_params(&mut self, names: &[Ident]) -> Vec<LocalId> {
        let locals = self.reserve_params(names.iter().copied().map(Some));
        for declaration in &self.ast.old_style {
            let base = self.base_type(&declaration.specifiers);
            for each in &declaration.declarators {
                let ty =
                    self.parameter_type(base.clone(), &declaration.specifiers, &each.declarator);
                let binding = each.declarator.name.and_then(|ident| self.names.get(ident.name));
                if let Some(&Binding::Local(local)) = binding {
                    self.set_param_type(local, ty);
                }
            }
        }
        locals
    }
}

impl<'a> Checker<'a> {
    fn heading(&self) -> Option<(Ident, &'a Parameters, ast::StmtId)> {
        let declarator = &self.ast.declarations.first()?.declarators.first()?.declarator;
        let Derived::Function(parameters) = declarator.derived.last()? else { return None };
        Some((declarator.name?, parameters, self.ast.body?))
    }
}
