//! Terms as C that means the same when pasted.
//!
//! Without a [`View`], a name means its value on entry. With one, it means what it holds at that
//! point, and what has changed since is `old(x)`.

mod address;
mod dialect;
mod expr;
mod folds;
mod layout;
mod leaves;
mod operators;
mod paper;
mod path;
mod sets;
mod sums;
mod tree;
mod view;

pub use dialect::{Dialect, number_of, string_literal};
use expr::{Bounds, is_integer};
pub use expr::{Expr, Prec};
pub use layout::Layouts;
use operators::wraps;
pub use operators::{binary_symbol, compare_symbol, is_bitwise};
pub use paper::paper_notation;
pub use sums::Sum;
pub use tree::{Form, Tree};
pub use view::{Folding, View};

use super::reader::Reader;
use crate::lattice::{Facts, FoldKind, Node, TermId, Terms, WHOLE};
use crate::source::{cut, with_stack};
use crate::ssa::Intrinsic;
use crate::types::{BinOp, CmpOp, Scalar, Type};

/// The most characters of one value.
pub const VALUE_LIMIT: usize = 4096;

pub struct Printer<'r, 'a> {
    reader: &'r mut Reader<'a>,
    view: Option<View<'r>>,
    dialect: Dialect,
    limit: usize,
    /// Terms are graphs, and may be exponentially longer as text. Each node spends at least one
    /// of this, and a finished one its length.
    fuel: usize,
    /// The variables of the folds that are being written, the innermost last.
    bound: Vec<(TermId, Expr)>,
    pub notes: Notes,
}

#[derive(Clone)]
pub struct Printed {
    pub tree: Tree,
    /// The text of `tree`, cut if it is too long.
    pub text: String,
}

impl From<Tree> for Printed {
    fn from(tree: Tree) -> Self {
        Self { text: tree.to_string(), tree }
    }
}

/// What the text printed so far holds beyond plain C.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// The terms that were written as `x@1`, in order.
    pub numbered: Vec<TermId>,
    /// How many times `old(…)` was written.
    pub olds: usize,
    /// The terms that were written by a name that a report has given them.
    pub shared: Vec<TermId>,
    /// `⊤`, a plain φ, or an object that has no name here.
    pub is_vague: bool,
    /// The greatest [`Tree::path_length`] of an lvalue.
    pub longest_path: usize,
    /// An offset that no type explains, or a cast inside `old(…)`.
    pub is_raw: bool,
    pub is_cut: bool,
}

impl Notes {
    /// Whether the text is whole, and has none of the solver's words.
    pub fn is_plain(&self) -> bool {
        !(self.is_cut || self.is_vague || self.is_raw) && self.numbered.is_empty()
    }
}

impl<'r, 'a> Printer<'r, 'a> {
    /// A printer of about `limit` characters.
    pub fn new(reader: &'r mut Reader<'a>, view: Option<View<'r>>, limit: usize) -> Self {
        let dialect = if view.is_some() { reader.local_dialect } else { reader.dialect };
        Self {
            reader,
            view,
            dialect,
            limit,
            fuel: fuel(limit),
            bound: Vec::new(),
            notes: Notes::default(),
        }
    }

    /// The text of something that this printer made, cut with `…` if it is too long. The next
    /// text gets the whole limit again.
    pub fn finish(&mut self, expr: Expr) -> String {
        let mut text = expr.tree.to_string();
        if let Some(end) = text.find('…').filter(|_| self.fuel == 0) {
            text.truncate(end + '…'.len_utf8());
            self.notes.is_cut = true;
        }
        self.fuel = fuel(self.limit);
        self.notes.is_cut |= text.chars().nth(self.limit).is_some();
        cut(text, self.limit)
    }

    /// As [`Printer::finish`], with the tree that the text is made from.
    pub fn printed(&mut self, expr: Expr) -> Printed {
        Printed { tree: expr.tree.clone(), text: self.finish(expr) }
    }

    /// The value of `term`, as something of type `ctype` holds it.
    pub fn value(&mut self, term: TermId, ctype: Option<&Type>) -> String {
        let expr = self.typed(term, ctype);
        self.finish(expr)
    }

    pub fn typed(&mut self, term: TermId, ctype: Option<&Type>) -> Expr {
        let (term, ty) = (self.reader.expanded(term), self.terms().ty(term));
        let pointee = ctype.and_then(Type::pointee).filter(|pointee| !pointee.is_void());
        match *self.terms().node(term) {
            Node::Const(bits, crate::ssa::Spelling::Plain) if ty.is_int() => {
                let enumerators = ctype.map_or(&[][..], Type::enumerators);
                let mut named =
                    enumerators.iter().filter(|(_, own)| Some(*own) == number_of(ty, bits));
                match (named.next(), named.next()) {
                    (Some((name, _)), None) => Expr::name(name.as_str(), ty),
                    _ => self.exact(term),
                }
            }
            Node::Const(..) | Node::Gate(..) => self.exact(term),
            _ if ty.is_pointer()
                && pointee.is_some()
                && !self.reader.shared.contains_key(&term) =>
            {
                self.pointer(term, pointee)
            }
            _ if ty.is_int()
                && self.view.is_some()
                && ctype.is_some_and(|it| it.scalar() == Some(ty)) =>
            {
                let expr = self.congruent(term);
                match ctype.filter(|_| !expr.fits(ty)) {
                    Some(ctype) => expr.cast(ctype.unqualified().to_string(), ty),
                    None => expr,
                }
            }
            _ => self.exact(term),
        }
    }

    /// An expression with the value of `term`.
    pub fn exact(&mut self, term: TermId) -> Expr {
        let (expr, ty) = (self.congruent(term), self.terms().ty(term));
        if ty.is_int() { self.dialect.settle(expr, ty) } else { expr }
    }

    /// An expression that is not zero just when the `Bool` term is true.
    pub fn condition(&mut self, term: TermId) -> Expr {
        let term = self.reader.expanded(term);
        let tested = match *self.terms().node(term) {
            _ if self.reader.shared.contains_key(&term) => None,
            Node::Compare(op @ (CmpOp::Eq | CmpOp::Ne), tested, zero) => {
                let reads_as_truth = self.terms().ty(tested).is_pointer()
                    || matches!(self.terms().node(tested), Node::Binary(BinOp::And, ..));
                (reads_as_truth && self.terms().as_const(zero) == Some(0)).then_some((op, tested))
            }
            _ => None,
        };
        match tested {
            Some((CmpOp::Eq, tested)) => negation(self.exact(tested)),
            Some((_, tested)) => self.exact(tested),
            None => self.exact(term),
        }
    }

    /// A condition that holds when all of these do.
    pub fn conjunction(&mut self, conditions: &[TermId]) -> Expr {
        match conditions {
            [only] => self.condition(*only),
            _ => self.connective(conditions, " && ", Prec::And),
        }
    }

    /// `callee(args…)`, where `callee` is a pointer.
    pub fn call(&mut self, callee: TermId, args: impl IntoIterator<Item = TermId>) -> Expr {
        let callee = self.exact(callee);
        let (ty, ctype) = (callee.ty, callee.pointee.clone());
        Expr::atom(Form::Call(callee.at(Prec::Postfix), self.arguments(ctype.as_ref(), args)), ty)
    }

    fn arguments(
        &mut self,
        callee: Option<&Type>,
        args: impl IntoIterator<Item = TermId>,
    ) -> Vec<Tree> {
        let signature = callee.and_then(Type::signature);
        let params = signature.map_or(&[][..], |signature| &signature.params);
        let hidden = signature.is_some_and(|signature| signature.returns.record().is_some());
        let args = args.into_iter().skip(hidden.into()).enumerate();
        let trees = args.map(|(index, arg)| match params.get(index) {
            Some(param) if param.record().is_some() => self.object(arg, Some(param)).tree,
            param => self.typed(arg, param).tree,
        });
        trees.collect()
    }

    fn terms(&self) -> &Terms {
        self.reader.terms()
    }

    /// For an integer, an expression equal to it modulo its width. For the rest, an exact one.
    fn congruent(&mut self, term: TermId) -> Expr {
        let ty = self.terms().ty(term);
        if self.fuel == 0 {
            self.notes.is_cut = true;
            return Expr::atom(Form::Symbol("…"), ty);
        }
        self.fuel -= 1;
        if let Some(variable) = self.fold(term) {
            return variable;
        }
        let whole = self.reader.expanded(term);
        match self.reader.shared.get(&whole) {
            Some(name) => {
                self.notes.shared.push(whole);
                name.clone()
            }
            None if whole != term => self.congruent(whole),
            None => {
                let before = self.fuel;
                let expr = with_stack(|| self.node(term, ty));
                self.fuel = self.fuel.min(before.saturating_sub(expr.tree.length()));
                expr
            }
        }
    }

    fn node(&mut self, term: TermId, ty: Scalar) -> Expr {
        let dialect = self.dialect;
        match self.terms().node(term).clone() {
            Node::Bottom => self.vague("⊥", ty),
            Node::Top => self.vague("⊤", ty),
            Node::Phi(choices) => {
                let choices = choices.iter().map(|&choice| self.exact(choice).tree).collect();
                self.notes.is_vague = true;
                Expr::atom(Form::Call(Form::Symbol("φ").into(), choices), ty)
            }
            Node::Const(bits, spelling) => self
                .macro_call(ty, bits, spelling)
                .unwrap_or_else(|| dialect.constant(ty, bits, self.spelling(spelling))),
            Node::Arg(index) if self.is_object(index) => self.pointer(term, None),
            Node::Arg(_) | Node::Mem { .. } | Node::Name(_) | Node::Call { .. } => {
                self.input(term, ty)
            }
            Node::Address(_) | Node::Offset(..) => self.pointer(term, None),
            Node::Intrinsic(intrinsic, operand) => self.intrinsic(intrinsic, operand, ty),
            Node::Sum { .. } => self.sum_term(term).unwrap_or_else(|| self.vague("⊤", ty)),
            Node::Binary(op, left, right) => self.binary(op, left, right, ty),
            Node::Compare(op, left, right) => {
                let operands = self.terms().ty(left);
                let (left, right) = self.operands(left, right);
                dialect.comparison(op, left, right, operands)
            }
            Node::Bound { .. } => self.bound_variable(term, ty),
            Node::Fold(fold) => self.fold_term(term, &fold, false),
            Node::Unary(_, any)
                if ty == Scalar::Bool
                    && !self.reader.shared.contains_key(&any)
                    && let Node::Fold(fold) = self.terms().node(any).clone()
                    && fold.kind == FoldKind::Any =>
            {
                self.fold_term(any, &fold, true)
            }
            Node::Unary(_, operand) if ty == Scalar::Bool => negation(self.condition(operand)),
            Node::Unary(_, operand) if ty.is_float() => {
                let operand = self.exact(operand);
                let own = operand.ty;
                operand.prefixed("-", own)
            }
            Node::Unary(op, operand) => dialect.wrapping_unary(op, self.congruent(operand), ty),
            Node::Cast(operand) => self.conversion(operand, ty),
            Node::Reinterpret(operand) => {
                let (from, to) =
                    (dialect.type_name(self.terms().ty(operand)), dialect.type_name(ty));
                let operand = Tree::list("{", vec![self.exact(operand).tree], "}");
                let union = Form::Cast(format!("union {{ {from} from; {to} to; }}"), operand);
                Expr::atom(Form::Member(Form::Parens(union.into()).into(), ".", "to".into()), ty)
            }
            Node::Distance(to, from) => self.distance(to, from, 1, ty),
            Node::All(parts) => self.connective(&parts, " && ", Prec::And),
            Node::Any(parts) => self.connective(&parts, " || ", Prec::Or),
            Node::Gate(condition, then, otherwise) => {
                let condition = self.condition(condition);
                dialect.choice(condition, self.exact(then), self.exact(otherwise), ty)
            }
        }
    }

    fn binary(&mut self, op: BinOp, left: TermId, right: TermId, ty: Scalar) -> Expr {
        let dialect = self.dialect;
        if ty.is_float() {
            let (left, right) = self.operands(left, right);
            return dialect.floating(op, left, right, ty);
        }
        if op == BinOp::Div
            && let Node::Distance(to, from) = *self.terms().node(left)
            && let Some(size @ 1..=0xffff_ffff) =
                self.terms().as_const(right).filter(|&size| size <= ty.mask() >> 1)
        {
            return self.distance(to, from, size as u64, ty);
        }
        if !wraps(op) {
            return dialect.dividing(op, self.exact(left), self.exact(right), ty);
        }
        let mut operand =
            |term| if is_bitwise(op) { self.mask(term) } else { self.congruent(term) };
        let left = operand(left);
        let right = if op == BinOp::Shl { self.exact(right) } else { operand(right) };
        dialect.wrapping(op, left, right, ty)
    }

    /// A congruent operand of a bitwise operator.
    pub fn mask(&mut self, term: TermId) -> Expr {
        match *self.terms().node(term) {
            Node::Const(bits, spelling) => {
                self.dialect.mask(self.terms().ty(term), bits, self.spelling(spelling))
            }
            _ => self.congruent(term),
        }
    }

    /// Two exact operands, without a conversion to a float that the other one brings about.
    fn operands(&mut self, left: TermId, right: TermId) -> (Expr, Expr) {
        let ty = self.terms().ty(left);
        let integer = |term| match *self.terms().node(term) {
            Node::Cast(integer) if ty.is_float() && is_integer(self.terms().ty(integer)) => {
                Some(integer)
            }
            _ => None,
        };
        let converted = |expr: Expr, other: &Expr, dialect: Dialect| match other.ty == ty {
            true => expr,
            false => dialect.cast(expr, ty),
        };
        match (integer(left), integer(right)) {
            (_, Some(right)) => {
                let (left, right) = (self.exact(left), self.exact(right));
                let right = converted(right, &left, self.dialect);
                (left, right)
            }
            (Some(left), None) => {
                let (left, right) = (self.exact(left), self.exact(right));
                (converted(left, &right, self.dialect), right)
            }
            (None, None) => (self.exact(left), self.exact(right)),
        }
    }

    fn conversion(&mut self, operand: TermId, ty: Scalar) -> Expr {
        let (dialect, from) = (self.dialect, self.terms().ty(operand));
        if ty == Scalar::Bool {
            let operand = self.exact(operand);
            return operand
                .infix(" != ", Prec::Equality, dialect.number(0), self.dialect.int())
                .bounded(Some(Bounds::TRUTH));
        }
        if !(ty.is_int() && is_integer(from)) {
            let keeps_value = from.is_float() && ty.is_float() && from.bits() <= ty.bits();
            let mut operand = self.exact(operand);
            // An integer is extended to a pointer by its own type, which the text may not have.
            if ty.is_pointer() && from.is_int() && operand.ty.bits() < from.bits() {
                operand = dialect.cast(operand, from);
            }
            return if keeps_value { operand } else { dialect.cast(operand, ty) };
        }
        let no_facts = Facts::default();
        let facts = self.view.as_ref().map_or(&no_facts, |view| &view.state.facts);
        let range = self
            .terms()
            .range(facts, operand)
            .map(|range| Bounds { min: range.min, max: range.max });
        let kept = range.filter(|range| range.fits(ty));
        if kept.is_some() || from.bits() < ty.bits() {
            let operand = self.exact(operand);
            let bounds = kept.filter(|kept| kept.fits(operand.ty)).or(operand.bounds);
            return operand.bounded(bounds);
        }
        let operand = self.congruent(operand);
        let is_wider = if from == WHOLE { operand.ty.bits() } else { from.bits() }
            > self.dialect.promoted(ty).bits();
        if is_wider { dialect.settle(operand, ty) } else { operand }
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic, operand: TermId, ty: Scalar) -> Expr {
        let own = self.terms().ty(operand);
        let suffix = self.dialect.length_suffix(own).to_ascii_lowercase();
        let (name, result) = match intrinsic {
            Intrinsic::LeadingZeros => (format!("clz{suffix}"), self.dialect.int()),
            Intrinsic::TrailingZeros => (format!("ctz{suffix}"), self.dialect.int()),
            Intrinsic::PopCount => (format!("popcount{suffix}"), self.dialect.int()),
            Intrinsic::ByteSwap => (format!("bswap{}", own.bits()), Scalar::unsigned(ty.bits())),
        };
        let callee = Tree::name(format!("__builtin_{name}"));
        Expr::atom(Form::Call(callee, vec![self.exact(operand).tree]), result)
    }

    fn connective(&mut self, parts: &[TermId], symbol: &'static str, prec: Prec) -> Expr {
        let mut joined: Option<Expr> = None;
        let mut rest = parts;
        while let Some(&first) = rest.first() {
            let (part, length) = match self.set(rest, prec == Prec::And) {
                Some(set) => set,
                // A lone part must still be 0 or 1.
                None if parts.len() == 1 => (self.exact(first), 1),
                None => (self.condition(first), 1),
            };
            rest = &rest[length..];
            joined = Some(match joined {
                Some(before) => before.infix(symbol, prec, part, self.dialect.int()),
                None => part,
            });
            if self.fuel == 0 {
                break;
            }
        }
        let empty = || self.dialect.number((prec == Prec::And).into());
        joined.unwrap_or_else(empty).bounded(Some(Bounds::TRUTH))
    }

    fn vague(&mut self, symbol: &'static str, ty: Scalar) -> Expr {
        self.notes.is_vague = true;
        Expr::atom(Form::Symbol(symbol), ty)
    }
}

/// Enough that any text within `limit` is finished.
fn fuel(limit: usize) -> usize {
    limit + limit / 2 + 16
}

fn negation(operand: Expr) -> Expr {
    operand.prefixed("!", Scalar::Bool).bounded(Some(Bounds::TRUTH))
}
