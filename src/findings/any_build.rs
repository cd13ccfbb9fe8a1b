//! A function as any build might have it: all that a macro, `sizeof`, a literal test, a callee or
//! the width of a type decides is made unknown, and it is solved again. What still holds follows
//! from the function's own text, however the rest reached the condition: as a value, through
//! memory, or by an earlier branch.

use std::sync::Arc;

use super::choices::Choices;
use crate::preprocess::{Token, TokenKind, TokenRange};
use crate::solver::{self, Callees, Options, Solution, Summary};
use crate::source::{Cancel, Cancelled, Name};
use crate::ssa::{Function, Image, Inst, Op, Program, SiteKind, Spelling, ValueId};
use crate::types::{CmpOp, Symbol, Type};
use crate::workspace::{Subject, is_from_macro};

pub fn solve(subject: Subject, choices: &Choices, cancel: &Cancel) -> Result<Solution, Cancelled> {
    let original = &*subject.solution.function;
    let mut function = original.clone();
    let mut forget = |id: ValueId, clobbers: bool| {
        let operands = original.insts[id].op.operands().into_vec();
        function.insts[id].op = Op::Opaque { why: "the build".into(), operands, clobbers };
    };
    for (id, inst) in original.insts.iter() {
        match inst.op {
            Op::Assign(_, source)
                if is_computed(&original.insts[source])
                    && is_resized(inst, &original.insts[source]) =>
            {
                forget(source, false)
            }
            _ if is_computed(inst) && is_chosen(original, inst, choices) => {
                forget(id, choices.may_act_in(inst.range))
            }
            _ => {}
        }
    }
    let mut last_start = 0;
    for site in &original.sites {
        let (inst, tokens) = (&original.insts[site.value], subject.tokens(site.range));
        match site.kind {
            SiteKind::Condition if is_computed(inst) && !names_something(tokens) => {
                forget(site.value, false)
            }
            SiteKind::Statement => {
                let start = site.range.start;
                let earlier = std::mem::replace(&mut last_start, start);
                if choices.may_act_in(TokenRange { start: earlier, end: start + 1 }) {
                    forget(site.value, true)
                }
            }
            _ => {}
        }
    }
    let options = Options { summaries: false, ..Options::default() };
    solver::solve(&Arc::new(function), &options, &Alone, cancel)
}

pub fn names_something(tokens: &[Token]) -> bool {
    tokens.iter().any(|token| token.kind == TokenKind::Word && !is_from_macro(token))
}

/// Whether it gives a value and nothing else depends on its kind.
fn is_computed(inst: &Inst) -> bool {
    matches!(
        inst.op,
        Op::Const(..)
            | Op::Copy(_)
            | Op::Binary(..)
            | Op::Compare(..)
            | Op::Unary(..)
            | Op::Cast(_)
            | Op::Load(..)
    )
}

fn is_chosen(function: &Function, inst: &Inst, choices: &Choices) -> bool {
    choices.is_in(inst.range)
        || match inst.op {
            Op::Const(_, Spelling::Named(name, _)) => name != "NULL",
            Op::Copy(source) => is_resized(inst, &function.insts[source]),
            // A test for a pointer that has wrapped is meant.
            Op::Compare(op, operand, _) => {
                !matches!(op, CmpOp::Eq | CmpOp::Ne)
                    && function.insts[operand].ty.is_some_and(|ty| ty.is_pointer())
            }
            _ => false,
        }
}

/// Whether a copy is between types such as `uint64_t` and `size_t`, which another target sizes apart.
fn is_resized(copy: &Inst, source: &Inst) -> bool {
    let is_wide = |ctype: &&Type| ctype.is_integer() && ctype.size() == Some(8);
    let [to, from] = [copy, source].map(|inst| inst.ctype.as_ref().filter(is_wide));
    to.zip(from).is_some_and(|(to, from)| {
        to.typedef_name() != from.typedef_name() || to.unqualified() != from.unqualified()
    })
}

/// A program with no other function, and no object whose contents are known.
struct Alone;

impl Program for Alone {
    fn function(&self, _: Symbol) -> Option<Arc<Function>> {
        None
    }

    fn image(&self, _: Symbol) -> Option<Arc<Image>> {
        None
    }
}

impl Callees for Alone {
    fn summary(&self, _: Symbol) -> Option<Arc<Summary>> {
        None
    }

    fn has_one_meaning(&self, _: Name) -> bool {
        false
    }

    fn has_constructors(&self) -> bool {
        false
    }
}
