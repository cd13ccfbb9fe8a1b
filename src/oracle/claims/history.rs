//! The past of a run. A claim speaks of memory and of values as they were when the run last passed
//! some place, so both are kept with their times.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::lattice::TermId;
use crate::solver::Moment;
use crate::source::Table;
use crate::ssa::interpret::{
    Activation, Byte, Datum, Machine, Memory, Progress, Region, Stop, Write,
};
use crate::ssa::{Access, AliasClass, BlockId, Function, Member, Op, SlotId, ValueId, VariableId};

pub type Time = u32;

/// How many levels of finished calls are kept below an activation.
const TALLEST: u32 = 12;

#[derive(Default)]
pub struct History {
    pub now: Time,
    /// For each byte, the times at which it was written, and what it held before.
    bytes: FxHashMap<u64, Vec<(Time, Option<Byte>)>>,
    /// Every write, in order: its time, address and size.
    pub writes: Vec<(Time, u64, u64)>,
    /// How each byte was last stored to, if by a type that says something.
    stored_as: FxHashMap<u64, (AliasClass, Option<Member>)>,
}

impl History {
    /// Takes in the writes since the last step. It stops a run that breaks C's rules on types,
    /// which the interpreter lets pass and the solver relies on.
    pub fn advance(&mut self, machine: &mut Machine, progress: Progress) -> Result<(), Stop> {
        self.now += 1;
        for Write { address, before, cell } in
            machine.memory.journal.iter_mut().flat_map(|it| it.drain(..))
        {
            self.writes.push((self.now, address, before.len() as u64));
            let typed = cell.as_ref().and_then(|(_, access)| typed(access));
            for (at, byte) in (address..).zip(before) {
                self.bytes.entry(at).or_default().push((self.now, byte));
                match typed {
                    Some(typed) => self.stored_as.insert(at, typed),
                    None => self.stored_as.remove(&at),
                };
            }
        }
        if let (Progress::After(inst), Some(top)) = (progress, machine.stack.last())
            && let Op::Load(address, access) = &top.function.insts[inst].op
            && let Some(((class, member), address)) = typed(access).zip(top.values[*address])
            && let Some(&(stored_class, stored_member)) = self.stored_as.get(&(address as u64))
        {
            let strayed =
                member.zip(stored_member).is_some_and(|(a, b)| a.record == b.record && a != b);
            if class != stored_class || strayed {
                return Err(Stop::Unmodelled(
                    "a read of a cell that was stored as another type".into(),
                ));
            }
        }
        Ok(())
    }

    /// What a byte held at `time`, if it has been written since. `Some(None)` is input memory that
    /// had not been written yet.
    pub fn overwritten(&self, address: u64, time: Time) -> Option<Option<Byte>> {
        let writes = self.bytes.get(&address)?;
        writes.get(writes.partition_point(|&(at, _)| at <= time)).map(|&(_, before)| before)
    }
}

fn typed(access: &Access) -> Option<(AliasClass, Option<Member>)> {
    (access.class != AliasClass::Any && access.bits.is_none())
        .then_some((access.class, access.member))
}

/// What one activation has done.
pub struct Record {
    pub function: Arc<Function>,
    pub started: Time,
    pub args: Vec<Datum>,
    pub slots: Table<SlotId, u64>,
    /// In each region, objects from this address on were made during the activation.
    pub first_own: [u64; 2],
    pub block: BlockId,
    /// What each register variable was last assigned.
    pub variables: Table<VariableId, Datum>,
    /// The latest finished call at each call site.
    pub callees: FxHashMap<ValueId, Record>,
    /// The values first seen for atoms that stand for no instruction, by the time of their place
    /// and their operands.
    pub learned: FxHashMap<TermId, (Time, Vec<u128>, u128)>,
    /// For each counter in the loop that is running, its value in the iteration before.
    pub previous: FxHashMap<ValueId, u128>,
    passed: Table<ValueId, (Option<Time>, Datum)>,
    entered: Table<BlockId, Option<Time>>,
    height: u32,
}

impl Record {
    pub fn new(activation: &Activation, memory: &Memory, now: Time) -> Self {
        let stack =
            activation.slots.values().copied().next().unwrap_or(memory.next_address(Region::Stack));
        let function = activation.function.clone();
        let mut entered = Table::filled(function.blocks.len(), None);
        entered[Function::ENTRY] = Some(now);
        Self {
            started: now,
            args: activation.args.clone(),
            slots: activation.slots.clone(),
            first_own: [stack, memory.next_address(Region::Heap)],
            block: Function::ENTRY,
            variables: Table::filled(function.variables.len(), None),
            callees: FxHashMap::default(),
            learned: FxHashMap::default(),
            previous: FxHashMap::default(),
            passed: Table::filled(function.insts.len(), (None, None)),
            entered,
            height: 0,
            function,
        }
    }

    pub fn value(&self, inst: ValueId) -> Datum {
        self.passed[inst].1
    }

    pub fn time_of(&self, moment: Moment) -> Option<Time> {
        match moment {
            Moment::After(inst) => self.passed[inst].0,
            Moment::Entering(block) => self.entered[block],
        }
    }

    pub fn pass(&mut self, inst: ValueId, datum: Datum, now: Time) {
        match self.function.insts[inst].op {
            Op::Phi(..) => return,
            Op::Assign(variable, _) => self.variables[variable] = datum,
            _ => {}
        }
        self.passed[inst] = (Some(now), datum);
    }

    /// What each φ of `to` is about to be.
    pub fn incoming(&self, to: BlockId) -> Vec<(ValueId, Datum)> {
        let block = &self.function.blocks[to];
        let edge = block.preds.partition_point(|&pred| pred < self.block);
        let operand = |&phi: &ValueId| match &self.function.insts[phi].op {
            Op::Phi(_, operands) => Some((phi, self.value(operands[edge]))),
            _ => None,
        };
        block.insts.iter().map_while(operand).collect()
    }

    pub fn enter(&mut self, to: BlockId, now: Time) {
        for (phi, datum) in self.incoming(to) {
            self.passed[phi] = (Some(now), datum);
        }
        (self.block, self.entered[to]) = (to, Some(now));
    }

    pub fn adopt(&mut self, call: ValueId, mut callee: Record) {
        if callee.height >= TALLEST {
            (callee.callees, callee.height) = Default::default();
        }
        self.height = self.height.max(callee.height + 1);
        self.callees.insert(call, callee);
    }
}
