//! What a loop accumulates: from `s = s + a[i]` in one iteration to `sum(a[i] for i in …)`.

use super::domain::Domain;
use super::sweeps::{Iterations, Order};
use super::worklist::Solver;
use super::{Origin, OriginKind, Recurrence, Value};
use crate::lattice::{Fold, FoldKind, Node, Stride, TermId, Terms};
use crate::types::{BinOp, CmpOp, Scalar};

/// How deep below its top the accumulator is sought in the next value.
const MAX_DEPTH: u32 = 8;
/// A span this short is written out, if the result is this small.
const MAX_WRITTEN_OUT: i128 = 4;
const MAX_WRITTEN_SIZE: u32 = 48;
/// A span this long is still added up, while all is constant.
const MAX_KNOWN: i128 = 256;

/// A φ or a cell that each iteration takes from `current` to `next`.
#[derive(Clone, Copy)]
pub struct Accumulator {
    pub start: Value,
    /// The name of its value at the loop's head.
    pub current: TermId,
    pub next: Value,
}

/// What one iteration does to an accumulator.
enum Update {
    Combines(BinOp, TermId),
    /// It keeps the least, or else the greatest.
    Extreme {
        is_least: bool,
        of: TermId,
    },
    /// It takes a value that does not vary, if this holds.
    Flags {
        when: TermId,
        value: TermId,
    },
    Other,
}

impl Domain {
    /// Its value after `iterations`.
    pub fn accumulated(&mut self, iterations: &Iterations, it: Accumulator) -> Option<Value> {
        let Accumulator { start, current, next } = it;
        let ty = self.terms.ty(current);
        let order = if ty.is_float() { Order::Kept } else { Order::Any };
        let fold = |domain: &mut Self, kind, ty, body, order| {
            let (sweep, [body]) = domain.swept(iterations, order, [next.with(body)])?;
            let fold = Fold { kind, span: sweep.span, body: body.term };
            Some(body.with(domain.terms.bind(ty, fold)))
        };
        let value = match self.update(iterations, it) {
            // A pointer's formula would lose track of the objects that it may point into.
            _ if ty.is_pointer() => return None,
            Update::Combines(op, each) => {
                let all = fold(self, FoldKind::Reduce(op), ty, each, order)?;
                all.with(if ty.is_float() {
                    all.term
                } else {
                    self.terms.binary(op, start.term, all.term)
                })
            }
            Update::Extreme { is_least, of } => {
                let kind = if is_least { FoldKind::Min } else { FoldKind::Max };
                fold(self, kind(start.term), ty, of, order)?
            }
            Update::Flags { when, value } => {
                let any = fold(self, FoldKind::Any, Scalar::Bool, when, Order::Any)?;
                any.with(self.terms.gate(any.term, value, start.term))
            }
            Update::Other => {
                let accumulator = self.terms.fresh(ty, None);
                let body = self
                    .terms
                    .substitute(next.term, &mut |_, term| (term == current).then_some(accumulator));
                let all = fold(
                    self,
                    FoldKind::Iterate { start: start.term, accumulator },
                    ty,
                    body,
                    Order::Kept,
                )?;
                if let (Node::Name(name), Node::Fold(_)) =
                    (self.terms.node(current), self.terms.node(all.term))
                    && let Origin {
                        at,
                        kind: OriginKind::Loop(Recurrence { variable: Some(id), .. }),
                    } = self.origins[*name]
                {
                    self.accumulator_names
                        .insert(all.term, self.frames[at.frame].function.variables[id].name);
                }
                all
            }
        };
        Some(self.assuming(value, start.assumes))
    }

    fn update(&mut self, iterations: &Iterations, it: Accumulator) -> Update {
        let Accumulator { start, current, next } = it;
        let (ty, terms) = (self.terms.ty(current), &mut self.terms);
        if ty.is_float() {
            // Floats do not associate, so only a total from the identity is a plain sum.
            return match *terms.node(next.term) {
                Node::Binary(op @ (BinOp::Add | BinOp::Mul), a, b) => {
                    let identity = terms.identity(op, ty);
                    let each = other_than(terms, current, [a, b])
                        .filter(|_| terms.same(start.term, identity));
                    each.map_or(Update::Other, |each| Update::Combines(op, each))
                }
                _ => Update::Other,
            };
        }
        if let Some((when, value)) = replacement(terms, current, next.term) {
            if let Some(is_least) = extreme(terms, current, when, value) {
                return Update::Extreme { is_least, of: value };
            }
            if !holds(terms, when, current) && self.predates(value, iterations.mark) {
                return Update::Flags { when, value };
            }
        }
        let ops = [BinOp::Add, BinOp::Mul, BinOp::And, BinOp::Or, BinOp::Xor];
        let combined = ops.into_iter().filter(|_| ty.is_int()).find_map(|op| {
            let mut operand = Operand { terms: &mut self.terms, op, current };
            Some(Update::Combines(op, operand.of(next.term, MAX_DEPTH)?))
        });
        combined.unwrap_or(Update::Other)
    }
}

impl Solver<'_> {
    /// The value of a callee's fold here: written out if its span is short, or all of it is known.
    pub fn fold_value(&mut self, ty: Scalar, fold: Fold) -> Value {
        let bound = Value::exact(self.domain.terms.bind(ty, fold));
        let is_fold = matches!(self.domain.terms.node(bound.term), Node::Fold(_));
        let known =
            (is_fold && !self.is_over_budget()).then(|| self.written_out(ty, fold)).flatten();
        known.unwrap_or(bound)
    }

    fn written_out(&mut self, ty: Scalar, Fold { kind, span, body }: Fold) -> Option<Value> {
        let terms = &mut self.domain.terms;
        let Stride::By(step) = span.stride else { return None };
        let (from, to) = (terms.as_signed(span.from)?, terms.as_signed(span.to)?);
        let count = (to - from) / i128::from(step) + 1;
        let mut total = Value::exact(match kind {
            FoldKind::Reduce(op) => terms.identity(op, ty),
            FoldKind::Any | FoldKind::First => terms.constant(ty, 0),
            FoldKind::Min(start) | FoldKind::Max(start) | FoldKind::Iterate { start, .. } => start,
        });
        for trip in 0..count {
            self.steps += 4;
            let index = self.domain.terms.number(from + trip * i128::from(step));
            let mut variables = vec![(span.index, index)];
            if let FoldKind::Iterate { accumulator, .. } = kind {
                variables.push((accumulator, total.term));
            }
            let each = self.domain.at_indices(total.with(body), &variables);
            let terms = &mut self.domain.terms;
            total = each.with(match kind {
                FoldKind::Reduce(op) => terms.binary(op, total.term, each.term),
                FoldKind::Min(_) | FoldKind::Max(_) => {
                    let op = if matches!(kind, FoldKind::Min(_)) { CmpOp::Lt } else { CmpOp::Gt };
                    let is_new = terms.compare(op, each.term, total.term);
                    terms.gate(is_new, each.term, total.term)
                }
                FoldKind::Iterate { .. } => each.term,
                FoldKind::Any if terms.as_const(each.term) == Some(1) => return Some(each),
                FoldKind::Any => terms.or(total.term, each.term),
                FoldKind::First if terms.as_const(each.term)? == 1 => {
                    return Some(each.with(index));
                }
                FoldKind::First => total.term,
            });
            let is_short = count <= MAX_WRITTEN_OUT && terms.size(total.term) <= MAX_WRITTEN_SIZE;
            if !is_short && (terms.as_const(total.term).is_none() || trip == MAX_KNOWN) {
                return None;
            }
        }
        (kind != FoldKind::First).then_some(total)
    }
}

fn holds(terms: &Terms, term: TermId, part: TermId) -> bool {
    term >= part && !terms.is_closed(term) && terms.subterms(term).contains(&part)
}

/// Of two terms, one of which is `current`, the other, if it does not hold `current` too.
fn other_than(terms: &Terms, current: TermId, [a, b]: [TermId; 2]) -> Option<TermId> {
    let other = if a == current { b } else { Some(a).filter(|_| b == current)? };
    (!holds(terms, other, current)).then_some(other)
}

/// For `when ? value : current`, those two.
fn replacement(terms: &mut Terms, current: TermId, next: TermId) -> Option<(TermId, TermId)> {
    match terms.node(next).clone() {
        Node::Gate(test, then, otherwise) => {
            let value = other_than(terms, current, [then, otherwise])?;
            Some((if value == then { test } else { terms.not(test) }, value))
        }
        Node::Any(parts) | Node::All(parts) if let [a, b] = *parts => {
            let sets = matches!(terms.node(next), Node::Any(_));
            let test = other_than(terms, current, [a, b])?;
            Some((if sets { test } else { terms.not(test) }, terms.truth(sets)))
        }
        _ => None,
    }
}

/// Whether taking `value` just when `test` holds keeps the least, or else the greatest.
fn extreme(terms: &Terms, current: TermId, test: TermId, value: TermId) -> Option<bool> {
    let Node::Compare(op, a, b) = *terms.node(test) else { return None };
    let (op, compared) =
        if b == current { (op, a) } else { Some((op.mirrored(), b)).filter(|_| a == current)? };
    match op {
        _ if !terms.same(compared, value) || !terms.ty(value).is_int() => None,
        CmpOp::Lt | CmpOp::Le => Some(true),
        CmpOp::Gt | CmpOp::Ge => Some(false),
        CmpOp::Eq | CmpOp::Ne => None,
    }
}

/// Finds the `x` for which a term is `current op x`, in the type of `current`.
struct Operand<'a> {
    terms: &'a mut Terms,
    op: BinOp,
    current: TermId,
}

impl Operand<'_> {
    fn of(&mut self, term: TermId, depth: u32) -> Option<TermId> {
        let (ty, depth) = (self.terms.ty(self.current), depth.checked_sub(1)?);
        let (inner, rest) = match self.terms.node(term).clone() {
            _ if term == self.current => return Some(self.terms.identity(self.op, ty)),
            // The low bits of these operators depend only on the low bits of their operands.
            Node::Cast(operand)
                if self.terms.ty(operand).is_int()
                    && self.terms.ty(operand).bits() >= ty.bits() =>
            {
                return self.of(operand, depth);
            }
            Node::Gate(test, then, otherwise) if !holds(self.terms, test, self.current) => {
                let (then, otherwise) = (self.of(then, depth)?, self.of(otherwise, depth)?);
                return Some(self.terms.gate(test, then, otherwise));
            }
            Node::Sum { parts, constant } => {
                let &(inner, factor) =
                    parts.iter().find(|&&(part, _)| holds(self.terms, part, self.current))?;
                match self.op {
                    BinOp::Add if factor == 1 => (inner, self.terms.plus_times(term, -1, inner)),
                    BinOp::Mul if parts.len() == 1 && constant.is_none() => {
                        (inner, self.terms.constant(self.terms.ty(term), factor))
                    }
                    _ => return None,
                }
            }
            Node::Binary(op, a, b) if op == self.op => {
                if holds(self.terms, a, self.current) {
                    (a, b)
                } else {
                    (b, a)
                }
            }
            _ => return None,
        };
        if holds(self.terms, rest, self.current) {
            return None;
        }
        let (inner, rest) = (self.of(inner, depth)?, self.terms.cast(ty, rest));
        let identity = self.terms.identity(self.op, ty);
        Some(if inner == identity { rest } else { self.terms.binary(self.op, inner, rest) })
    }
}
