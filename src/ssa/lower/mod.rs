//! From the typed form of a function to SSA.
//!
//! Besides the meaning, it keeps what hints and hovers need: each source expression has an
//! instruction with its range and C type, each write to a register variable is an `Op::Assign`,
//! and loops keep the shape that they have in the source.

mod builder;
mod calls;
mod conditions;
mod declarations;
mod doubt;
mod expressions;
mod jumps;
mod lvalues;
mod phis;
mod statements;
mod unmodelled;

use builder::Builder;
pub use doubt::BuildDoubts;
use jumps::Jumps;
use phis::Register;

use super::{
    Function, Inst, Op, Site, SiteKind, Slot, SlotId, Spelling, ValueId, Variable, VariableId,
};
use crate::preprocess::{Item, TokenRange};
use crate::source::Table;
use crate::types::{Scalar, Type, typed};

pub fn lower(source: &typed::Function, item: &Item, doubts: BuildDoubts) -> Function {
    let mut lowering = Lowering {
        source,
        item,
        doubts,
        guessed_constants: Vec::new(),
        builder: Builder::default(),
        slots: Table::default(),
        variables: Table::default(),
        registers: Table::default(),
        sites: Vec::new(),
        unanchored: Vec::new(),
        jumps: Jumps::new(source),
        declared: Vec::new(),
        update: None,
        result_address: None,
        void: Type::void(),
    };
    let entry = lowering.builder.new_block();
    lowering.builder.enter(entry, source.body.range.start);
    lowering.give_homes();
    let params = lowering.receive_params();
    lowering.statement(&source.body);
    lowering.finish_jumps();

    let suspect = lowering.suspect();
    let Lowering { builder, slots, variables, registers, mut sites, .. } = lowering;
    let (blocks, insts) = builder.finish(&registers);
    sites.sort_by_key(|site| match site.kind {
        SiteKind::Merge | SiteKind::LoopEnd => site.range.end,
        _ => site.range.start,
    });
    Function {
        symbol: source.global.symbol,
        target: source.target,
        params,
        variadic: source.variadic,
        returns: (!source.returns.is_void()).then(|| source.returns.clone()),
        blocks,
        insts,
        slots,
        variables,
        sites,
        problems: item.problems.iter().chain(&source.problems).cloned().collect(),
        suspect,
        ignored_words: source.ignored_words,
        ambiguous_names: [&source.hiding_names[..], &item.context.redefined].concat(),
    }
}

struct Lowering<'a> {
    source: &'a typed::Function,
    item: &'a Item,
    doubts: BuildDoubts,
    /// The constants from guessed macros, each of which carries its own doubt.
    guessed_constants: Vec<TokenRange>,
    builder: Builder,
    slots: Table<SlotId, Slot>,
    /// One for each local of the typed form, with the same number.
    variables: Table<VariableId, Variable>,
    registers: Table<VariableId, Option<Register>>,
    sites: Vec<Site>,
    /// The sites of the current statement, whose hints go after its `;`.
    unanchored: Vec<usize>,
    jumps: Jumps,
    /// The variables of the open blocks, in order of declaration.
    declared: Vec<VariableId>,
    /// The old value and the operand of the compound assignment that is being lowered.
    update: Option<(ValueId, ValueId)>,
    /// Where a returned struct goes.
    result_address: Option<ValueId>,
    void: Type,
}

impl Lowering<'_> {
    fn pointer(&self) -> Scalar {
        self.source.target.pointer()
    }

    /// The machine type of a C value. One that is no scalar is held by its address.
    fn machine_type(&self, ctype: &Type) -> Option<Scalar> {
        (!ctype.is_void()).then(|| ctype.scalar().unwrap_or(self.pointer()))
    }

    /// An instruction that gives the value of the C expression at `range`.
    fn emit_value(&mut self, op: Op, ctype: &Type, range: TokenRange) -> ValueId {
        let ty = self.machine_type(ctype);
        self.builder.emit(Inst { op, ty, range, ctype: ty.map(|_| ctype.clone()) })
    }

    /// An instruction whose value is only a step on the way.
    fn emit_step(&mut self, op: Op, ty: Scalar, range: TokenRange) -> ValueId {
        self.builder.emit(Inst { op, ty: Some(ty), range, ctype: None })
    }

    fn emit_effect(&mut self, op: Op, range: TokenRange) -> ValueId {
        self.builder.emit(Inst { op, ty: None, range, ctype: None })
    }

    fn emit_number(&mut self, bits: u128, ty: Scalar, range: TokenRange) -> ValueId {
        self.emit_step(Op::Const(bits & ty.mask(), Spelling::Plain), ty, range)
    }

    fn type_of(&self, value: ValueId) -> Option<Scalar> {
        self.builder.insts[value].ty
    }

    /// Adds a site that has no target, unless the user did not write it.
    fn add_site(
        &mut self,
        kind: SiteKind,
        range: TokenRange,
        value: ValueId,
        ctype: Type,
    ) -> Option<&mut Site> {
        if range.start >= range.end {
            return None;
        }
        if matches!(
            kind,
            SiteKind::Initialiser | SiteKind::Assignment | SiteKind::Step | SiteKind::Return
        ) {
            self.unanchored.push(self.sites.len());
        }
        let (target, anchor) = (start_of(range), last_token(range));
        let (variable, address, after) = (None, None, value);
        self.sites.push(Site {
            kind,
            range,
            target,
            variable,
            address,
            value,
            ctype,
            anchor,
            after,
            clause: None,
        });
        self.sites.last_mut()
    }
}

/// An empty range, for what the user did not write.
fn start_of(range: TokenRange) -> TokenRange {
    TokenRange { start: range.start, end: range.start }
}

fn last_token(range: TokenRange) -> u32 {
    range.end.saturating_sub(1).max(range.start)
}

fn variable_of(local: typed::LocalId) -> VariableId {
    VariableId(local.0)
}
