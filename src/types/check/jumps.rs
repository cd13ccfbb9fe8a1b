//! Labels and `switch`.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Checked, Checker, constant, fail, nowhere};
use crate::preprocess::{Problem, TokenRange};
use crate::source::{Name, Table};
use crate::syntax::Scopes;
use crate::syntax::ast::{ExprId, StmtId};
use crate::types::typed::{Case, Damage, Expr, ExprKind, Label, LabelId, Spelling, Stmt, StmtKind};
use crate::types::{Rank, Type};

#[derive(Default)]
pub struct Jumps {
    pub labels: Table<LabelId, Label>,
    states: Table<LabelId, LabelState>,
    /// The labels placed so far, in order.
    placed: Vec<LabelId>,
    names: FxHashMap<Name, LabelId>,
    /// From `__label__`.
    pub local_names: Scopes<LabelId>,
    /// How many loops enclose the current statement.
    pub loops: u32,
    switches: Vec<Switch>,
    pub from_nested_function: Option<Problem>,
}

#[derive(Default)]
struct LabelState {
    is_placed: bool,
    was_placed: bool,
    mention: Option<TokenRange>,
}

struct Switch {
    ty: Type,
    cases: Vec<Case>,
    /// The ends of the cases' ranges, by their starts.
    taken: BTreeMap<i128, i128>,
    default: Option<LabelId>,
    /// Cases whose values are not known.
    unknown: Vec<LabelId>,
}

impl Jumps {
    pub fn mark(&self) -> usize {
        self.placed.len()
    }

    /// Forgets that labels were placed since `mark`, because their statements are dropped.
    pub fn take_back(&mut self, mark: usize) {
        for label in self.placed.drain(mark..) {
            self.states[label].is_placed = false;
        }
    }

    pub fn can_break(&self) -> bool {
        self.loops > 0 || !self.switches.is_empty()
    }

    fn add(&mut self, name: Option<Name>) -> LabelId {
        self.states.push(LabelState::default());
        self.labels.push(Label { name, address_taken: false })
    }

    pub fn declare_local(&mut self, name: Name) {
        let label = self.add(Some(name));
        self.local_names.declare(name, label);
    }

    fn named(&mut self, name: Name) -> LabelId {
        let known = self.local_names.get(name).or(self.names.get(&name)).copied();
        known.unwrap_or_else(|| {
            let label = self.add(Some(name));
            self.names.insert(name, label);
            label
        })
    }

    pub fn mention(&mut self, name: Name, range: TokenRange) -> LabelId {
        let label = self.named(name);
        self.states[label].mention.get_or_insert(range);
        label
    }

    /// `None` if it already has a place.
    pub fn place(&mut self, name: Option<Name>) -> Option<LabelId> {
        let label = name.map(|name| self.named(name)).unwrap_or_else(|| self.add(None));
        let state = &mut self.states[label];
        if state.is_placed {
            return None;
        }
        (state.is_placed, state.was_placed) = (true, true);
        self.placed.push(label);
        Some(label)
    }

    /// Places a case that the innermost `switch` may take for any value.
    pub fn place_unknown_case(&mut self) -> Option<LabelId> {
        self.switches.last()?;
        let label = self.place(None)?;
        self.switches.last_mut()?.unknown.push(label);
        Some(label)
    }
}

impl Checker<'_> {
    pub(super) fn place_label(&mut self, name: Name, range: TokenRange) -> Checked<LabelId> {
        self.jumps
            .place(Some(name))
            .map_or_else(|| fail(range, format!("the label `{name}` is defined twice")), Ok)
    }

    pub(super) fn switch(&mut self, value: ExprId, body: StmtId) -> StmtKind {
        // The widest type holds every case of a value that is not understood.
        let widest = self.basic.integer(Rank::LongLong, true);
        let value = self.recover(self.range(value), widest, |checker| {
            let value = checker.value(value)?;
            checker.promote_integer(value)
        });
        let (cases, taken, unknown) = Default::default();
        self.jumps.switches.push(Switch {
            ty: value.ty.clone(),
            cases,
            taken,
            default: None,
            unknown,
        });
        // The skeleton puts braces around every body.
        let mut body = self.single(self.children(body).first().copied().unwrap_or(body));
        let Some(Switch { cases, mut default, unknown, .. }) = self.jumps.switches.pop() else {
            return body.kind;
        };
        if !unknown.is_empty() {
            let (range, dispatch) = (body.range, self.jumps.place(None));
            let statement = |kind| Stmt { kind, range: nowhere(range) };
            let mut statements: Vec<_> = dispatch.map(StmtKind::Label).into_iter().collect();
            statements.extend(unknown.into_iter().map(|label| {
                let kind = ExprKind::Opaque {
                    why: "a `case` that was not understood".into(),
                    operands: Vec::new(),
                    clobbers: false,
                };
                let condition = Expr { kind, ty: self.basic.bool.clone(), range: nowhere(range) };
                StmtKind::If {
                    condition,
                    then: statement(StmtKind::Goto(label)).into(),
                    otherwise: None,
                }
            }));
            statements.push(
                std::mem::replace(&mut default, dispatch).map_or(StmtKind::Break, StmtKind::Goto),
            );
            let statements = statements.into_iter().map(statement).chain([*body]).collect();
            body = Stmt { kind: StmtKind::Block(statements), range }.into();
        }
        StmtKind::Switch { value, cases, default, body }
    }

    pub(super) fn case(&mut self, low: ExprId, high: Option<ExprId>) -> Checked<LabelId> {
        let range = self.range(low);
        let Some(ty) = self.jumps.switches.last().map(|switch| switch.ty.clone()) else {
            return fail(range, "this `case` is in no `switch`");
        };
        let mut bound = |id| {
            let (_, written) = self.integer_constant(id)?;
            let spelling = if let ExprKind::Const(_, spelling) = written.kind {
                spelling
            } else {
                Spelling::Plain
            };
            let converted = self.convert(written, &ty)?;
            Ok((self.as_integer(&converted).unwrap_or(0), spelling))
        };
        let (low, spelling) = bound(low)?;
        let (high, _) = high.map_or(Ok((low, spelling)), bound)?;
        let mask = ty.scalar().map_or(0, |scalar| scalar.mask());
        let (Some(label), Some(switch)) = (self.jumps.place(None), self.jumps.switches.last_mut())
        else {
            return fail(range, "this `case` is in no `switch`");
        };
        if switch.taken.range(..=high).next_back().is_some_and(|(_, &end)| end >= low)
            && low <= high
        {
            return fail(range, "an earlier `case` has this value");
        }
        if low <= high {
            switch.taken.insert(low, high);
            switch.cases.push(Case {
                low: low as u128 & mask,
                high: high as u128 & mask,
                spelling,
                label,
            });
        }
        Ok(label)
    }

    pub(super) fn default_case(&mut self, range: TokenRange) -> Checked<LabelId> {
        match (self.jumps.place(None), self.jumps.switches.last_mut()) {
            (Some(label), Some(Switch { default: default @ None, .. })) => {
                Ok(*default.insert(label))
            }
            _ => fail(range, "there is no place for this `default`"),
        }
    }

    /// A statement that holds the labels that have no place. A jump to one may do anything.
    pub(super) fn missing_labels(&mut self, range: TokenRange) -> Option<Stmt> {
        let mut labels = Vec::new();
        for (label, state) in self.jumps.states.iter().filter(|(_, state)| !state.is_placed) {
            labels.push(label);
            if let (Some(range), Some(name), false) =
                (state.mention, self.jumps.labels[label].name, state.was_placed)
            {
                self.problems
                    .push(Problem { range, message: format!("the label `{name}` is not defined") });
            }
        }
        if labels.is_empty() {
            return None;
        }
        let damage = Damage { labels, clobbers: true, returns: true, ..Damage::default() };
        let error =
            Expr { kind: ExprKind::Error(damage.into()), ty: self.basic.void.clone(), range };
        let then = Stmt { kind: StmtKind::Expr(error), range }.into();
        let condition = constant(0, &self.basic.bool, range);
        Some(Stmt { kind: StmtKind::If { condition, then, otherwise: None }, range })
    }
}
