//! Labels, jumps and returns, and the cleanups that run on the way.

use super::lvalues::{Cell, Lvalue};
use super::{Lowering, last_token, start_of};
use crate::preprocess::TokenRange;
use crate::source::Table;
use crate::ssa::{BlockId, Case, Exit, Op, Spelling, ValueId};
use crate::types::Scalar;
use crate::types::typed::{Expr, Function, LabelId, LocalId};

pub struct Jumps {
    pub breaks: Option<Destination>,
    pub continues: Option<Destination>,
    /// The live locals that have a cleanup, in order of declaration.
    pub cleanups: Vec<LocalId>,
    /// The labels placed so far whose address is taken.
    pub computed_targets: Vec<LabelId>,
    takes_label_addresses: bool,
    labels: Table<LabelId, Label>,
    /// The block of the latest `case`, and how many instructions and blocks there were by then.
    latest_case: Option<(BlockId, (usize, u32))>,
    /// `goto`s that have cleanups to run, though only the label tells which.
    detours: Vec<Detour>,
    /// The blocks that end in a computed `goto`, with their targets.
    computed: Vec<(BlockId, ValueId)>,
    returning: Vec<(BlockId, Option<ValueId>)>,
}

#[derive(Clone, Copy)]
pub struct Destination {
    pub block: BlockId,
    /// How many cleanups are still to run there.
    pub cleanups: usize,
}

#[derive(Clone, Default)]
struct Label {
    block: Option<BlockId>,
    cleanups: Vec<LocalId>,
}

struct Detour {
    block: BlockId,
    token: u32,
    cleanups: Vec<LocalId>,
    label: LabelId,
}

impl Jumps {
    pub fn new(function: &Function) -> Self {
        Self {
            breaks: None,
            continues: None,
            cleanups: Vec::new(),
            computed_targets: Vec::new(),
            takes_label_addresses: function.labels.values().any(|label| label.address_taken),
            labels: Table::filled(function.labels.len(), Label::default()),
            latest_case: None,
            detours: Vec::new(),
            computed: Vec::new(),
            returning: Vec::new(),
        }
    }
}

impl Lowering<'_> {
    pub(super) fn label_block(&mut self, label: LabelId) -> BlockId {
        *self.jumps.labels[label].block.get_or_insert_with(|| self.builder.new_block())
    }

    pub(super) fn place_label(&mut self, label: LabelId, token: u32) {
        let declared = &self.source.labels[label];
        let progress = |this: &Self| (this.builder.insts.len(), this.builder.blocks_entered());
        if let Some((block, then)) = self.jumps.latest_case
            && declared.name.is_none()
            && self.builder.is_open()
            && then == progress(self)
        {
            // Adjacent cases share a block.
            self.jumps.labels[label].block = Some(block);
            return;
        }
        let block = self.label_block(label);
        self.builder.enter(block, token);
        self.jumps.labels[label].cleanups = self.jumps.cleanups.clone();
        self.jumps.latest_case = declared.name.is_none().then(|| (block, progress(self)));
        if declared.address_taken {
            self.jumps.computed_targets.push(label);
        }
    }

    pub(super) fn go_to(&mut self, label: LabelId, range: TokenRange) {
        let mut block = self.label_block(label);
        if !self.jumps.cleanups.is_empty() {
            block = self.builder.new_block();
            let cleanups = self.jumps.cleanups.clone();
            self.jumps.detours.push(Detour { block, token: range.start, cleanups, label });
        }
        self.builder.jump(block);
    }

    /// As in gcc, it runs no cleanups.
    pub(super) fn go_to_computed(&mut self, target: ValueId) {
        let block = self.builder.exit(Exit::Unreachable);
        self.jumps.computed.extend(block.map(|block| (block, target)));
    }

    /// `break` or `continue`.
    pub(super) fn leave(&mut self, to: Option<Destination>) {
        if let Some(to) = to {
            self.run_cleanups(to.cleanups);
            self.builder.jump(to.block);
        }
    }

    /// Runs all cleanups but the first `kept`, latest first.
    pub(super) fn run_cleanups(&mut self, kept: usize) {
        for index in (kept..self.jumps.cleanups.len()).rev() {
            if let Some(call) = &self.source.locals[self.jumps.cleanups[index]].cleanup
                && self.builder.is_open()
            {
                self.expression(call);
            }
        }
    }

    /// Puts a returned struct where the caller wants it. A scalar stays as it is.
    pub(super) fn hand_over(&mut self, value: ValueId, range: TokenRange) -> ValueId {
        let Some(address) = self.result_address else { return value };
        self.write(
            &Lvalue::Memory(Cell::new(address, &self.source.returns)),
            value,
            start_of(range),
        )
    }

    pub(super) fn return_with(&mut self, value: Option<ValueId>, range: TokenRange) {
        self.run_cleanups(0);
        if self.builder.is_open() {
            let end = TokenRange { start: last_token(range), end: last_token(range) };
            let scalar = self.source.returns.scalar();
            let value =
                scalar.map(|ty| value.unwrap_or_else(|| self.emit_step(Op::Uninit, ty, end)));
            let block = self.builder.exit(Exit::Unreachable);
            self.jumps.returning.extend(block.map(|block| (block, value)));
        }
    }

    /// Ends the body, and adds the blocks that jumps share.
    pub(super) fn finish_jumps(&mut self) {
        self.return_with(None, self.source.body.range);
        let end = last_token(self.source.body.range);
        let end = TokenRange { start: end, end };
        for Detour { block, token, cleanups, label } in std::mem::take(&mut self.jumps.detours) {
            let shared = cleanups
                .iter()
                .zip(&self.jumps.labels[label].cleanups)
                .take_while(|(a, b)| a == b)
                .count();
            self.jumps.cleanups = cleanups;
            self.builder.enter(block, token);
            let block = self.label_block(label);
            self.leave(Some(Destination { block, cleanups: shared }));
        }
        self.dispatch(end);

        let returning = std::mem::take(&mut self.jumps.returning);
        if self.gather(returning.iter().map(|&(block, _)| block), end) {
            let incoming =
                returning.into_iter().filter_map(|(block, value)| Some((block, value?))).collect();
            let ctype = &self.source.returns;
            let value =
                ctype.scalar().map(|ty| self.builder.meet(incoming, ty, Some(ctype.clone()), end));
            self.builder.exit(Exit::Return(value));
        }
    }

    /// Enters a new block to which all of `blocks` jump, if there are any.
    fn gather(
        &mut self,
        blocks: impl ExactSizeIterator<Item = BlockId>,
        range: TokenRange,
    ) -> bool {
        let any = blocks.len() > 0;
        if any {
            let join = self.builder.new_block();
            blocks.for_each(|block| *self.builder.exit_of(block) = Exit::Jump(join));
            self.builder.enter(join, range.start);
        }
        any
    }

    /// One `switch` serves every computed `goto`, so that edges do not multiply.
    fn dispatch(&mut self, range: TokenRange) {
        let computed = std::mem::take(&mut self.jumps.computed);
        if !self.gather(computed.iter().map(|&(block, _)| block), range) {
            return;
        }
        let target = self.builder.meet(computed, self.pointer(), None, range);
        let value =
            self.emit_step(Op::Cast(target), Scalar::unsigned(self.pointer().bits()), range);
        let cases = std::mem::take(&mut self.jumps.computed_targets).into_iter().map(|label| {
            let (number, spelling) = self.label_constant(label);
            Case { low: number, high: number, spelling, target: self.label_block(label) }
        });
        let (cases, default) = (cases.collect(), self.builder.new_block());
        self.builder.exit(Exit::Switch { value, cases, default });
        self.builder.enter(default, range.start);
        self.builder.exit(Exit::Unreachable);
    }

    /// A label's address is a small number, which is shown only by its name.
    fn label_constant(&self, label: LabelId) -> (u128, Spelling) {
        let name = format!("&&{}", self.source.labels[label].name.unwrap_or_default());
        (u128::from(label.0) + 1, Spelling::Named(name.into(), self.pointer()))
    }

    pub(super) fn label_address(&self, label: LabelId) -> Op {
        let (number, spelling) = self.label_constant(label);
        Op::Const(number, spelling)
    }

    pub(super) fn may_be_label(&self, pointer: &Expr) -> bool {
        self.jumps.takes_label_addresses && pointer.ty.pointee().is_some_and(|to| to.is_void())
    }

    /// An integer made from labels' addresses, whose stand-in numbers must not show.
    pub(super) fn label_arithmetic(&mut self, pointers: &[&Expr]) -> Op {
        let operands = pointers.iter().map(|pointer| self.value(pointer)).collect();
        Op::Opaque {
            why: "arithmetic on what may be a label's address".into(),
            operands,
            clobbers: false,
        }
    }
}
