//! One trial: both versions run on the same made-up inputs, and what they did is compared.

use std::collections::BTreeMap;

use super::caveat::Caveat;
use super::cells::NamedCell;
use super::choices::Chooser;
use super::outcome::{Difference, first_member};
use super::script::{Key, Script};
use super::trail::Trail;
use super::world::{Answers, ENDLESS, Outside};
use super::{Setting, Witness};
use crate::diff::cells::leaves;
use crate::diff::versions::Side;
use crate::ssa::interpret::{
    Datum, Inputs, Limits, Machine, Shared, Stop, Undefined, size_of_cell,
};
use crate::ssa::{Passing, Program};
use crate::types::Scalar;

const BYTE: Scalar = Scalar::unsigned(8);
/// What setting up a trial and making up one input cost, in steps of the interpreter.
const TRIAL_STEPS: u64 = 300;
const INPUT_STEPS: u64 = 20;
const MEMORY_LIMIT: u64 = 16 << 20;

pub struct Trial {
    pub finding: Finding,
    pub script: Script,
    pub steps: u64,
    pub trail: Trail,
}

pub enum Finding {
    Nothing,
    /// The new version did something that need not show in a compiled program.
    Suspicion(String),
    Witness(Box<Witness>),
}

pub(super) struct Run<'a> {
    pub machine: Machine<'a>,
    pub end: Result<Datum, Stop>,
    pub shown: Vec<Vec<Option<Vec<Option<u8>>>>>,
    pub allocations: usize,
}

/// A trial under way.
pub(super) struct Stage<'a> {
    pub setting: &'a Setting<'a>,
    pub chooser: &'a Chooser,
    pub inputs: &'a Inputs,
    pub args: Vec<Datum>,
    pub answers: Answers,
    pub steps: u64,
    pub trail: Trail,
}

impl Run<'_> {
    fn was_cut_short(&self) -> bool {
        matches!(self.end, Err(Stop::Budget(_) | Stop::Unmodelled(_))) && self.end != Err(ENDLESS)
    }
}

impl Trial {
    pub fn run(setting: &Setting, mut chooser: Chooser, limit: u64) -> Self {
        chooser.options = setting.options;
        let inputs = Inputs::new(setting.functions[0].target, chooser.clone());
        let mut stage = Stage {
            setting,
            chooser: &chooser,
            inputs: &inputs,
            args: Vec::new(),
            answers: Vec::new(),
            steps: TRIAL_STEPS,
            trail: Trail::default(),
        };
        let finding = stage.compare(limit).unwrap_or(Finding::Nothing);
        let script = chooser.script();
        let Stage { steps, trail, .. } = stage;
        let steps = steps + INPUT_STEPS * script.len() as u64;
        setting.versions.count_steps(steps);
        Self { finding, steps, script, trail }
    }
}

impl<'a> Stage<'a> {
    fn compare(&mut self, limit: u64) -> Option<Finding> {
        self.choose_args().ok()?;
        let programs = Side::BOTH.map(|side| self.setting.versions.program(side));
        let old = self.execute(Side::Old, &programs[0], limit);
        self.trail.met_null = old.end == Err(Stop::Undefined(Undefined::NullAccess));
        tracing::trace!(
            "{:?} branches from the edit, after {} steps: {:?}",
            self.trail.nearest,
            old.machine.steps(),
            old.end.as_ref().map(drop)
        );
        let is_undefined = matches!(old.end, Err(Stop::Undefined(_)));
        if self.setting.seeks_mending && !is_undefined {
            self.trail.lag = Some(0);
        }
        if old.was_cut_short()
            || is_undefined != self.setting.seeks_mending
            || old.machine.saw_addresses
            || !self.stays_in_globals(&old)
        {
            return None;
        }
        let limit = limit.max(4 * old.machine.steps());
        let mut new = self.execute(Side::New, &programs[1], limit);
        if new.machine.steps() >= limit && self.setting.extra_run.get() > limit {
            let spent = self.steps;
            new = self.execute(Side::New, &programs[1], self.setting.extra_run.take());
            self.steps = spent;
        }
        self.trail.lag = Some(new.machine.steps().wrapping_sub(old.machine.steps()));
        if self.setting.seeks_mending && !matches!(new.end, Ok(_) | Err(Stop::Left)) {
            return None;
        }
        let written = self.written([&old, &new]);
        let agree_exactly = old.end == new.end
            && (&old.machine.trace, &old.shown, old.allocations)
                == (&new.machine.trace, &new.shown, new.allocations)
            && old.allocations == 0
            && written.keys().all(|&at| old.machine.memory.peek(at) == new.machine.memory.peek(at));
        tracing::trace!(
            "the new version: {:?}, alike: {agree_exactly}",
            new.end.as_ref().map(drop)
        );
        if agree_exactly || new.machine.saw_addresses || !self.stays_in_globals(&new) {
            return None;
        }
        self.steps += 20 * written.len() as u64;
        if let Err(Stop::Undefined(what)) = new.end
            && !what.traps()
        {
            return Some(Finding::Suspicion(format!(
                "on some input only the new version has undefined behaviour: {what}"
            )));
        }
        // It has no outcome, and may have read too many inputs to name.
        if new.was_cut_short() {
            return None;
        }
        let (places, _) = self.name_inputs([&old, &new]);
        let mut cells: Vec<_> =
            written.into_iter().flat_map(|(at, accessed)| places.cells(at, accessed)).collect();
        cells.dedup();
        cells.iter().for_each(|cell| self.choose_if_kept(cell, [&old, &new]));
        let (places, inputs) = self.name_inputs([&old, &new]);
        let runs = [&old, &new];
        let (old, new) =
            (self.outcome(&old, &places, &cells)?, self.outcome(&new, &places, &cells)?);
        let differences = Some(old.differences(&new)).filter(|it| !it.is_empty())?;
        let pointee = |difference: &Difference| match *difference {
            Difference::End => self.setting.functions[1].returns.as_ref()?.pointee().cloned(),
            Difference::Write(at) => cells[at].ctype.as_ref()?.pointee().cloned(),
            _ => None,
        };
        let mut params = self.setting.functions[0].params.iter().zip(&self.args);
        Some(Finding::Witness(Box::new(Witness {
            caveat: Caveat::of(&inputs, [&old, &new], &differences, self.trail.has_overflowed),
            has_null_argument: params.any(|(param, &arg)| param.ty.is_pointer() && arg == Some(0)),
            members: differences
                .iter()
                .map(|it| first_member(*it, [&old, &new], &pointee(it)?, self.inputs.target.order))
                .collect(),
            replay: self.replay(runs, &places, &cells, &differences),
            incidental: Vec::new(),
            enums: self.enums(&places, &cells),
            aliases: self.aliases(&places),
            inputs,
            old,
            new,
            differences,
        })))
    }

    fn choose_args(&mut self) -> Result<(), Stop> {
        let params = &self.setting.functions[0].params;
        for (param, position) in params.iter().zip(0..) {
            let key = Key::Arg(position);
            if !param.ty.is_pointer() {
                self.args.push(Some(self.chooser.number(key, param.ty, Some(&param.ctype), None)));
                continue;
            }
            let ctype =
                self.chooser.sharing(&param.ctype).filter(|_| param.passing == Passing::Value);
            let is_struct = matches!(param.passing, Passing::Copy | Passing::Result);
            let chosen = if is_struct { None } else { self.chooser.pointer(key, ctype) };
            let address = chosen.map_or_else(|| self.inputs.new_region(), Ok)?;
            if address != 0 {
                self.chooser.note_region(key, address, ctype.filter(|_| chosen.is_none()));
            }
            // A copy of the whole would otherwise make up its members byte by byte.
            let members = leaves(&param.ctype, 32).filter(|_| param.passing == Passing::Copy);
            for leaf in members.into_iter().flatten().filter(|leaf| leaf.bits.is_none()) {
                self.inputs.initial(address + leaf.offset, leaf.ty, None)?;
            }
            self.args.push(Some(address.into()));
        }
        Ok(())
    }

    fn execute<'r>(&mut self, side: Side, program: &'r dyn Program, steps: u64) -> Run<'r>
    where
        'a: 'r,
    {
        let mut machine = Machine::new(
            program,
            self.inputs,
            Limits { steps, memory: MEMORY_LIMIT, call_depth: 2000 },
        );
        machine.memory.journal = Some(Vec::new());
        let trail = (side, &mut self.trail);
        let mut outside = Outside::new(
            self.setting.versions,
            self.chooser,
            &self.setting.survey,
            &mut self.answers,
            trail,
        );
        let end = machine.run(&self.setting.functions[side as usize], &self.args, &mut outside);
        let allocations = outside
            .allocations
            .iter()
            .filter(|&&block| machine.memory.size_at(block).is_some())
            .count();
        self.steps += machine.steps().min(steps);
        Run { end, shown: outside.shown, allocations, machine }
    }

    /// Input memory has no bounds, but a global that is an input does.
    fn stays_in_globals(&self, run: &Run) -> bool {
        let read = self.inputs.cells().into_iter().map(|cell| cell.address);
        let written = run.machine.memory.journal.iter().flatten().map(|write| write.address);
        read.chain(written).all(|address| match self.inputs.locate(address) {
            Some((Shared::Global(global), offset)) => {
                offset >= 0 && global.ctype.size().is_none_or(|size| (offset as u64) < size)
            }
            _ => true,
        })
    }

    /// Each byte that the caller can see and that was written, with the access that wrote it.
    fn written(&self, runs: [&Run; 2]) -> BTreeMap<u64, (u64, Scalar)> {
        let params = self.setting.functions[0].params.iter().zip(&self.args);
        let copies: Vec<_> = params
            .filter(|(param, _)| param.passing == Passing::Copy)
            .map(|(_, &arg)| arg)
            .collect();
        let mut bytes = BTreeMap::new();
        let is_compared =
            !self.setting.options.whole_program && runs.iter().all(|run| run.end.is_ok());
        for memory in runs.map(|run| &run.machine.memory).into_iter().filter(|_| is_compared) {
            for write in memory.journal.iter().flatten() {
                let is_visible = match self.inputs.locate(write.address) {
                    Some((Shared::Region(_), _)) => {
                        !copies.contains(&Some(memory.base(write.address).into()))
                    }
                    Some((Shared::Global(global), _)) => !self.setting.survey.is_unshared(&global),
                    // What the library leaves in `errno` does not count.
                    Some((Shared::Library(_), _)) => write.cell.is_some(),
                    _ => false,
                };
                let whole = write
                    .cell
                    .as_ref()
                    .filter(|(_, access)| access.bits.is_none())
                    .map(|&(ty, _)| (write.address, ty));
                let span = (write.address..).take(if is_visible { write.before.len() } else { 0 });
                bytes.extend(span.map(|at| (at, whole.unwrap_or((at, BYTE)))));
            }
        }
        bytes
    }

    /// What one version overwrote, the other may have left as it was, so that is an input too.
    fn choose_if_kept(&self, place: &NamedCell, runs: [&Run; 2]) {
        let memories = runs.map(|run| &run.machine.memory);
        let mut span = place.address..place.address + size_of_cell(place.ty, place.bits);
        let is_kept = |at| memories.iter().any(|memory| memory.peek(at).is_none());
        if !memories[0].is_input(place.address) || !span.clone().any(is_kept) {
            return;
        }
        _ = match place.bits {
            None => self.inputs.initial(place.address, place.ty, None).map(drop),
            Some(_) => span.try_for_each(|at| self.inputs.initial(at, BYTE, None).map(drop)),
        };
    }
}
