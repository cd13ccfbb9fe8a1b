//! Which of a function's values may be others in the real build.

use super::Lowering;
use crate::preprocess::{Doubt, TokenFlags, TokenRange};
use crate::ssa::{Op, Suspect, ValueId};
use crate::types::BinOp;
use crate::types::typed::Expr;

/// What is not understood about the way that a whole unit is built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BuildDoubts {
    /// It could change any value.
    pub everything: Option<Doubt>,
    /// Floats may be kept wider than their type, or be rearranged.
    pub floats: Option<Doubt>,
    /// A product of floats may be fused with a sum, and so not be rounded.
    pub products: Option<Doubt>,
}

impl Lowering<'_> {
    /// The first token that the real build may have otherwise, or give another meaning.
    pub(super) fn suspect(&mut self) -> Option<Suspect> {
        self.guessed_constants.sort();
        let has_own_doubt = |at: u32| {
            let started = self.guessed_constants.partition_point(|range| range.start <= at);
            self.guessed_constants[..started].last().is_some_and(|range| range.contains(at))
        };
        let guess = self.item.context.doubt.and_then(|doubt| {
            let guessed = (0..).zip(&self.item.tokens).find(|&(at, token)| {
                token.flags.has(TokenFlags::AFTER_GUESS)
                    || token.flags.has(TokenFlags::GUESSED) && !has_own_doubt(at)
            });
            let first = guessed
                .map(|(at, _)| at)
                .into_iter()
                .chain(self.source.first_undeclared.filter(|_| doubt.hides_macros()))
                .min()?;
            Some((doubt, first))
        });
        let all = [self.doubts.everything.map(|doubt| (doubt, 0)), guess, self.source.doubt];
        let (doubt, token) = all.into_iter().flatten().min_by_key(|&(_, token)| token)?;
        Some(Suspect { doubt, token })
    }

    /// Why the constant at `range` might have another value.
    pub(super) fn doubt_about(&self, range: TokenRange) -> Option<Doubt> {
        let tokens = self.item.tokens.get(range.start as usize..range.end as usize)?;
        self.item
            .context
            .doubt
            .filter(|_| tokens.iter().any(|token| token.flags.has(TokenFlags::GUESSED)))
    }

    /// Why this operation on floats might give something else.
    pub(super) fn float_doubt(&self, op: &Op, expr: &Expr) -> Option<Doubt> {
        let doubt = match op {
            Op::Binary(BinOp::Mul, ..) => self.doubts.floats.or(self.doubts.products),
            Op::Binary(..) | Op::Compare(..) | Op::Cast(_) | Op::Unary(..) => self.doubts.floats,
            _ => None,
        }?;
        let mut types =
            op.operands().into_iter().map(|it| self.type_of(it)).chain([expr.ty.scalar()]);
        types.any(|ty| ty.is_some_and(|ty| ty.is_float())).then_some(doubt)
    }

    pub(super) fn emit_in_doubt(&mut self, op: Op, doubt: Doubt, expr: &Expr) -> ValueId {
        let ty = self.machine_type(&expr.ty).unwrap_or(self.pointer());
        let stated = self.emit_step(op, ty, expr.range);
        self.emit_value(Op::Doubt(doubt, stated), &expr.ty, expr.range)
    }
}
