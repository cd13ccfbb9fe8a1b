//! From one item's syntax tree to declarations and the typed form.
//!
//! A fault is a [`Problem`] that travels up to the nearest place where an unknown value of a known
//! type can stand: an argument, the right side of an assignment, a condition or a statement.

mod attributes;
mod builtins;
mod calls;
mod contents;
mod conversions;
mod damage;
mod declare;
mod expressions;
mod float_builtins;
mod function;
mod initialisers;
mod jumps;
mod library;
mod linking;
mod literals;
mod meaning;
mod opaque;
mod operators;
mod resolve;
mod statements;
mod tags;
mod undeclared;

use std::sync::Arc;

pub use contents::Objects;
use rustc_hash::FxHashMap;

use super::constant::Evaluator;
use super::declarations::{BasicTypes, Binding, Declarations};
use super::record::Owner;
use super::typed::{Expr, ExprKind, Init, Local, LocalId, Spelling};
use super::{Contents, FileScope, Global, Symbol, Target, Type};
use crate::preprocess::{Doubt, Item, Problem, TokenRange};
use crate::source::{Name, Table};
use crate::syntax::Scopes;
use crate::syntax::ast::{Ast, ExprId, Ident};

type Checked<T = Expr> = Result<T, Problem>;

pub struct Checker<'a> {
    file: &'a Declarations,
    target: &'a Target,
    basic: &'a BasicTypes,
    /// The index of the item in its unit.
    position: usize,
    item: &'a Item,
    ast: &'a Ast,
    /// Holds the records declared here.
    owner: Arc<Owner>,
    names: Scopes<Binding>,
    tags: Scopes<Type>,
    problems: Vec<Problem>,

    /// The name and result type of the function being checked.
    function: Option<(Name, Type)>,
    locals: Table<LocalId, Local>,
    jumps: jumps::Jumps,
    /// The token before which the innermost block ends.
    block_end: u32,
    /// Bindings of array lengths that have yet to be put where they are evaluated.
    lengths: Vec<Expr>,
    in_prototype: bool,
    unevaluated: bool,
    calls_returns_twice: bool,
    undeclared: Vec<u32>,
    guesses: undeclared::Guesses,
    hiding_names: Vec<Name>,
    /// For the contents of other objects. It is not yet there while the file's declarations are read.
    scope: Option<&'a FileScope>,
    /// The object outside any function whose initialiser is being checked, and its compound literals.
    literal_owner: Option<Name>,
    literals: Vec<(Arc<Global>, Init)>,
    statics: Vec<(Symbol, Contents)>,
    /// How many static locals there are of each name.
    static_counts: FxHashMap<Name, u32>,
}

/// What an item adds to the file scope.
pub struct Declared {
    pub names: Vec<(Name, Binding)>,
    pub tags: Vec<(Name, Type)>,
    /// The objects that it defines, and whether each has an initialiser.
    pub objects: Vec<(Ident, bool)>,
    /// Why the types or objects that it declares may be others.
    pub doubt: Option<Doubt>,
    pub opaque_types: Vec<Name>,
    /// The tokens of the words that were not understood, whatever they may change.
    pub unknown_words: Vec<u32>,
    pub is_understood: bool,
}

impl<'a> Checker<'a> {
    pub fn new(file: &'a Declarations, position: usize, item: &'a Item, ast: &'a Ast) -> Self {
        Self {
            file,
            target: &file.target,
            basic: &file.basic,
            position,
            item,
            ast,
            owner: Arc::default(),
            names: Scopes::default(),
            tags: Scopes::default(),
            problems: ast.problems.clone(),
            function: None,
            locals: Table::default(),
            jumps: jumps::Jumps::default(),
            block_end: item.tokens.len() as u32,
            lengths: Vec::new(),
            in_prototype: false,
            unevaluated: false,
            calls_returns_twice: false,
            undeclared: Vec::new(),
            guesses: undeclared::Guesses::default(),
            hiding_names: Vec::new(),
            scope: None,
            literal_owner: None,
            literals: Vec::new(),
            statics: Vec::new(),
            static_counts: FxHashMap::default(),
        }
    }

    pub fn within(self, scope: &'a FileScope) -> Self {
        Self { scope: Some(scope), ..self }
    }

    /// Declares an enumerator or a typedef.
    fn declare_name(&mut self, name: Name, binding: Binding) {
        if self.function.is_some() && self.lookup(name).is_some() {
            self.hiding_names.push(name);
        }
        self.names.declare(name, binding);
    }

    fn lookup(&self, name: Name) -> Option<&Binding> {
        self.names.get(name).or_else(|| self.file.names.get(name, self.position))
    }

    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.names.open();
        self.tags.open();
        let result = check(self);
        self.tags.close();
        self.names.close();
        result
    }

    /// Checks an operand that never runs, such as that of `sizeof`.
    fn without_evaluating<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let (outer, placed) = (std::mem::replace(&mut self.unevaluated, true), self.jumps.mark());
        let result = check(self);
        self.jumps.take_back(placed);
        self.unevaluated = outer;
        result
    }

    fn add_local(&mut self, ident: Option<Ident>, ty: Type) -> LocalId {
        let local = self.locals.push(Local {
            name: None,
            align: ty.align(),
            ty,
            global: None,
            address_taken: false,
            cleanup: None,
            declared: 0,
            scope: TokenRange::default(),
        });
        if let Some(ident) = ident {
            self.name_local(local, ident);
        }
        local
    }

    fn name_local(&mut self, id: LocalId, Ident { name, token }: Ident) {
        let local = &mut self.locals[id];
        (local.name, local.declared) = (Some(name), token);
        local.scope = TokenRange { start: token, end: self.block_end };
        self.names.declare(name, Binding::Local(id));
    }

    fn local(&self, local: LocalId, range: TokenRange) -> Expr {
        Expr { kind: ExprKind::Local(local), ty: self.locals[local].ty.clone(), range }
    }

    /// Keeps a scalar in a temporary. Gives the expression that does so and one that reads it.
    fn bind(&mut self, value: Expr) -> (Expr, Expr) {
        let (ty, range) = (value.ty.clone(), nowhere(value.range));
        let local = self.add_local(None, ty.clone());
        let read =
            Expr { kind: ExprKind::Load(self.local(local, range).into()), ty: ty.clone(), range };
        (Expr { kind: ExprKind::Bind(local, value.into()), ty, range }, read)
    }

    fn evaluator(&self) -> Evaluator<'_> {
        Evaluator { locals: &self.locals, order: self.target.order, labels: false, constants: None }
    }

    fn integer_constant(&mut self, id: ExprId) -> Checked<(i128, Expr)> {
        let expr = self.value(id)?;
        match self.as_integer(&expr) {
            Some(value) => Ok((value, expr)),
            None => fail(expr.range, "this is not an integer constant"),
        }
    }

    fn as_integer(&self, expr: &Expr) -> Option<i128> {
        let ty = expr.ty.scalar().filter(|_| expr.ty.is_integer())?;
        let bits = self.evaluator().number(expr)?;
        Some(if ty.is_signed() { ty.sign_extend(bits) } else { bits as i128 })
    }

    fn range(&self, id: ExprId) -> TokenRange {
        self.ast.exprs[id].range
    }

    fn report(&mut self, problem: Problem) {
        if self.problems.last() != Some(&problem) {
            self.problems.push(problem);
        }
    }
}

fn fail<T>(range: TokenRange, message: impl Into<String>) -> Checked<T> {
    Err(Problem { range, message: message.into() })
}

fn token_range(token: u32) -> TokenRange {
    TokenRange { start: token, end: token + 1 }
}

/// The empty range of a node that stands for part of what the user wrote at `range`.
fn nowhere(range: TokenRange) -> TokenRange {
    TokenRange { start: range.start, end: range.start }
}

fn constant(value: i128, ty: &Type, range: TokenRange) -> Expr {
    let bits = value as u128 & ty.scalar().map_or(0, |scalar| scalar.mask());
    Expr { kind: ExprKind::Const(bits, Spelling::Plain), ty: ty.clone(), range }
}

/// Evaluates `effects` in order, then `value`.
fn after(
    effects: impl IntoIterator<Item = Expr, IntoIter: DoubleEndedIterator>,
    value: Expr,
) -> Expr {
    effects.into_iter().rfold(value, |value, effect| Expr {
        ty: value.ty.clone(),
        range: value.range,
        kind: ExprKind::Comma(effect.into(), value.into()),
    })
}
