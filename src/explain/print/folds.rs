//! Folds and writes to ranges: `sum(a[i] for i in 0 … n - 1)`, `a[0 … n - 1] = x`.
//!
//! The ends of a span are whole numbers. Arithmetic in them that may wrap stands in parentheses.

use super::Printer;
use super::expr::{Bounds, Expr, Prec};
use super::sums::Sum;
use super::tree::{Form, Tree};
use crate::explain::names::object_name;
use crate::lattice::{Facts, Fold, FoldKind, Node, Span, Stride, TermId};
use crate::solver::Each;
use crate::source::Name;
use crate::types::{BinOp, Scalar, Type};

const LONG: Scalar = Scalar::signed(64);

/// Words, each with the text before it.
type Clauses = Vec<(&'static str, Tree)>;

impl Printer<'_, '_> {
    /// With `negated`, an `any(…)` is written as the `all(…)` that denies it.
    pub(super) fn fold_term(&mut self, term: TermId, fold: &Fold, negated: bool) -> Expr {
        let (ty, depth) = (self.terms().ty(term), self.bound.len());
        let (index, span) = self.open(&fold.span, &[term]);
        let over =
            |body: Tree| [vec![("", body), (" for ", index.tree.clone())], span.clone()].concat();
        let counted = match *self.terms().node(fold.body) {
            Node::Cast(test) if self.terms().ty(test) == Scalar::Bool => Some(Some(test)),
            Node::Const(1, _) => Some(None),
            _ => None,
        };
        let expr = match (fold.kind, counted.filter(|_| ty.is_int() && ty.bits() <= 64)) {
            (FoldKind::Reduce(BinOp::Add), Some(test)) => {
                let clauses = match test {
                    Some(test) => over(self.condition(test).tree),
                    None => [vec![("", index.tree.clone())], span].concat(),
                };
                let most = index.bounds.map_or(i128::MAX, |it| it.max - it.min + 1);
                let bounds = Bounds { min: 0, max: most.min(i64::MAX.into()) };
                Expr::atom(Form::Fold("count", clauses), LONG).bounded(Some(bounds))
            }
            (FoldKind::Reduce(op), _) => {
                let mut body = self.congruent(fold.body);
                if if ty.is_float() {
                    body.ty != ty
                } else {
                    self.dialect.promoted(body.ty).bits() < ty.bits()
                } {
                    body = self.dialect.cast(body, ty);
                }
                Expr::atom(
                    Form::Fold(reduction_name(op), over(body.tree)),
                    self.dialect.promoted(body.ty),
                )
            }
            (FoldKind::Min(start) | FoldKind::Max(start), _) => {
                let (start, body) = (self.exact(start), self.exact(fold.body));
                let (start, body) = self.dialect.balance(start, body, ty);
                let name = if matches!(fold.kind, FoldKind::Min(_)) { "min" } else { "max" };
                let bounds = start.range().zip(body.range()).map(|(a, b)| a.hull(b));
                let (own, mut clauses) =
                    (self.dialect.common_type(start.ty, body.ty), over(body.tree));
                clauses[0].0 = ", ";
                clauses.insert(0, ("", start.tree));
                Expr::atom(Form::Fold(name, clauses), own).bounded(bounds)
            }
            (FoldKind::Iterate { start, accumulator }, _) => {
                let start = self.exact(start);
                let start = if start.ty == ty { start } else { self.dialect.cast(start, ty) };
                let own = self.reader.inspector.accumulator_name(term);
                let words = [own.map_or("x", |name| name.as_str()), "x", "y", "z"];
                let name = Expr::name(self.unused(&words, &[fold.body]), ty);
                self.bound.push((accumulator, name.clone()));
                let is_narrow = self.dialect.promoted(ty) != ty;
                let next =
                    if is_narrow { self.exact(fold.body) } else { self.congruent(fold.body) };
                let mut clauses = over(next.tree);
                clauses[0].0 = ", then ";
                clauses.splice(0..0, [("", name.tree), (" = ", start.tree)]);
                Expr::atom(Form::Fold("fold", clauses), ty)
            }
            (FoldKind::Any, _) => {
                let terms = self.reader.inspector.terms_mut();
                let (name, body) =
                    if negated { ("all", terms.not(fold.body)) } else { ("any", fold.body) };
                let clauses = over(self.condition(body).tree);
                Expr::atom(Form::Fold(name, clauses), self.dialect.int())
                    .bounded(Some(Bounds::TRUTH))
            }
            (FoldKind::First, _) => {
                let test = vec![(" with ", self.condition(fold.body).tree)];
                let clauses = [vec![("", index.tree.clone())], span, test].concat();
                index.wrapped(|_| Form::Fold("first", clauses))
            }
        };
        self.bound.truncate(depth);
        expr
    }

    /// The cells of a write to a range, and what they get.
    pub fn range_write(&mut self, each: &Each) -> (Expr, Expr) {
        let (depth, ty) = (self.bound.len(), self.terms().ty(each.value.term));
        let ends = each.spans.iter().flat_map(|span| [span.from, span.to]);
        let others: Vec<_> = ends.chain([each.value.term, each.guard.term]).collect();
        let all = [&others[..], &[each.address.term]].concat();
        let spans: Vec<_> = each.spans.iter().map(|span| self.open(span, &all)).collect();
        let cells = self.cell(each.address.term, ty, None, Some(&each.access)).tree;
        let mut clauses = vec![("", self.typed(each.value.term, Some(&each.access.ctype)).tree)];
        for (at, (span, (index, mut words))) in each.spans.iter().zip(spans).enumerate() {
            // An index that only subscripts the target gives way to its span.
            let is_it = |form: &Form| matches!((form, index.tree.form()), (Form::Name(a), Form::Name(b)) if a == b);
            let subscripts =
                cells.has(|form| matches!(form, Form::Index(_, it) if is_it(it.form())));
            let is_used = others.iter().any(|&part| self.terms().mentions(part, span.index));
            if subscripts && cells.count(is_it) == 1 && !is_used && span.stride == Stride::By(1) {
                words[0].0 = "";
                self.bound[depth + at].1.tree = Form::Clauses(words).into();
            } else {
                clauses.push((" for ", index.tree));
                clauses.extend(words);
            }
        }
        if self.terms().as_const(each.guard.term) != Some(1) {
            clauses.push((" if ", self.condition(each.guard.term).tree));
        }
        let cells = self.cell(each.address.term, ty, None, Some(&each.access));
        self.bound.truncate(depth);
        (cells, Expr::new(Form::Clauses(clauses), Prec::Conditional, ty))
    }

    /// What a fold's variable is called. A cell that a callee's loop reads has its index unbound.
    pub(super) fn bound_variable(&mut self, variable: TermId, ty: Scalar) -> Expr {
        match self.bound.iter().rfind(|(own, _)| *own == variable) {
            Some((_, name)) => name.clone(),
            None => {
                self.notes.is_vague = true;
                Expr::name(
                    if ty.is_pointer() { "p" } else { "i" },
                    if ty.bits() > 64 { LONG } else { ty },
                )
            }
        }
    }

    pub(super) fn is_bound(&self, name: &str) -> bool {
        self.bound.iter().any(|(_, own)| matches!(own.tree.form(), Form::Name(own) if own == name))
    }

    /// Names the span's index, by a word that `scope` does not use, and writes ` in from … to`.
    fn open(&mut self, span: &Span, scope: &[TermId]) -> (Expr, Clauses) {
        let Stride::By(step) = span.stride else { return self.open_list(span, scope) };
        let name = self.unused(&["i", "j", "k", "m"], scope);
        // From here on, no variable of that name is used.
        self.bound.push((span.index, Expr::name(&name, LONG)));
        let range = self.terms().range(&Facts::default(), span.index);
        let bounds = range.map(|it| Bounds { min: it.min, max: it.max });
        let mut from = self.end(span.from, None);
        let (to, mut ty) = match self.terms().is_endless(span) {
            true => ((" ", Form::Symbol("…").into()), self.dialect.common_type(from.ty, LONG)),
            false => {
                let to = self.end(span.to, None);
                ((" … ", to.tree), self.dialect.common_type(from.ty, to.ty))
            }
        };
        if let Some(bounds) = bounds.filter(|bounds| !bounds.fits(ty)) {
            ty = if bounds.fits(LONG) && ty.bits() < 64 { LONG } else { Scalar::signed(128) };
            from = self.end(span.from, Some(ty));
        }
        let mut clauses = vec![(" in ", from.tree), to];
        clauses.extend((step != 1).then(|| (" by ", self.dialect.number(step.into()).tree)));
        let index = Expr::name(name, ty).bounded(bounds);
        self.bound.pop();
        self.bound.push((span.index, index.clone()));
        (index, clauses)
    }

    fn open_list(&mut self, span: &Span, scope: &[TermId]) -> (Expr, Clauses) {
        let node = self.terms().access(span.to).and_then(|link| link.ctype.pointee().cloned());
        let mut head = self
            .typed(span.from, node.as_ref().map(|it| it.pointer(&self.dialect.target)).as_ref());
        if let Some(node) = node
            .as_ref()
            .filter(|node| !head.pointee.as_ref().is_some_and(|it| it.compatible(node)))
        {
            head = self.dialect.cast_pointer(head, node);
        }
        let name = self.unused(&["p", "q", "r"], scope);
        let index = Expr::name(name, head.ty).pointing_to(node.filter(|it: &Type| !it.is_void()));
        self.bound.push((span.index, index.clone()));
        let next = self.exact(span.to).tree;
        let link = match next.form() {
            Form::Member(of, "->", member) if matches!(of.form(), Form::Name(_)) => {
                Form::Phrase(member.to_string()).into()
            }
            _ => next,
        };
        (index, vec![(" in ", head.at(Prec::Unary)), (" via ", link)])
    }

    /// One end of a span, with the type that C would give its text. `widened` makes that wider.
    fn end(&mut self, whole: TermId, widened: Option<Scalar>) -> Expr {
        let (dialect, mut sum) = (self.dialect, Sum::of(self.terms(), whole));
        sum.parts.sort_by_key(|&(_, factor)| factor < 0);
        let mut addends = Vec::new();
        for (part, factor) in sum.parts {
            let part = match *self.terms().node(part) {
                Node::Cast(operand) => operand,
                _ => self.reader.inspector.terms_mut().held(part),
            };
            let part = self.widened_variable(part).unwrap_or_else(|| self.exact(part));
            let (ty, is_cast) = (part.ty, matches!(part.tree.form(), Form::Cast(..)));
            addends.push((
                factor,
                Expr::atom(if is_cast { part.tree } else { part.at(Prec::Postfix) }, ty),
            ));
        }
        let leads = addends.first().is_none_or(|&(factor, _)| factor < 0);
        if leads {
            addends.insert(0, (1, dialect.number(sum.constant)));
        } else if sum.constant != 0 {
            addends.push((sum.constant.signum(), dialect.number(sum.constant.abs())));
        }
        if let Some(ty) = widened {
            addends[0].1 = dialect.cast(addends[0].1.clone(), ty);
        }
        let scaled = addends.into_iter().map(|(factor, part)| match factor.abs() {
            1 => (factor, part),
            times => {
                let (times, ty) = (dialect.number(times), part.ty);
                let ty = self.dialect.common_type(times.ty, ty);
                (factor, times.infix("*", Prec::Multiplicative, part, ty))
            }
        });
        let total = scaled.reduce(|(_, total), (factor, part)| {
            let ty = self.dialect.common_type(total.ty, part.ty);
            (1, total.infix(if factor < 0 { " - " } else { " + " }, Prec::Additive, part, ty))
        });
        total.map_or_else(|| dialect.number(0), |(_, total)| total)
    }

    /// A 64-bit variable that holds the number `term`, as a `size_t` may hold that of an `int`.
    fn widened_variable(&mut self, term: TermId) -> Option<Expr> {
        let range = self
            .terms()
            .range(&Facts::default(), term)
            .filter(|_| self.terms().ty(term).bits() < 64)?;
        let ty = if range.min < 0 { LONG } else { Scalar::unsigned(64) };
        let wide = self.reader.inspector.terms_mut().cast(ty, term);
        self.fold(wide)
    }

    /// The first of `words` that names nothing in `scope`, or else one with a number.
    fn unused(&self, words: &[&str], scope: &[TermId]) -> String {
        let parts = self.reader.parts(scope.iter().copied(), usize::MAX).into_iter();
        let taken = parts.filter_map(|part| match *self.terms().node(part) {
            Node::Arg(index) => Some(self.reader.function.params[index as usize].name),
            _ => object_name(&self.reader.inspector, part),
        });
        let taken: Vec<Name> = taken.collect();
        let numbered = (2..).map(|number| format!("{}{number}", words[0]));
        let mut names = words.iter().map(ToString::to_string).chain(numbered);
        names
            .find(|name| !self.is_bound(name) && !taken.iter().any(|it| it == name))
            .unwrap_or_default()
    }
}

fn reduction_name(op: BinOp) -> &'static str {
    match op {
        BinOp::Mul => "product",
        BinOp::And => "and",
        BinOp::Or => "or",
        BinOp::Xor => "xor",
        _ => "sum",
    }
}
