//! One trial: both versions run on the same made-up inputs, and what they did is compared.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::caveat::Caveat;
use super::cells::{NamedCell, Places};
use super::choices::Chooser;
use super::outcome::{Difference, End, Happening, Outcome, Value, first_member};
use super::replay::{Recording, Replay};
use super::script::{Key, Script};
use super::trail::Trail;
use super::world::{Answers, ENDLESS, Outside, POINTER};
use super::{Setting, Witness};
use crate::diff::cells::leaves;
use crate::diff::versions::Side;
use crate::source::Name;
use crate::ssa::interpret::{
    Datum, Event, Inputs, Limits, Machine, Shared, Stop, Undefined, decode, size_of_cell,
};
use crate::ssa::{Passing, Program};
use crate::types::{Record, Scalar, Type};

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

struct Run<'a> {
    machine: Machine<'a>,
    end: Result<Datum, Stop>,
    shown: Vec<Vec<Option<Vec<Option<u8>>>>>,
    allocations: usize,
}

/// A trial under way.
struct Stage<'a> {
    setting: &'a Setting<'a>,
    chooser: &'a Chooser,
    inputs: &'a Inputs,
    args: Vec<Datum>,
    answers: Answers,
    steps: u64,
    trail: Trail,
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
            aliases: self.aliases(&places),
            inputs,
            old,
            new,
            differences,
        })))
    }

    /// For a cast to `struct state *`, the function's own variable of that type.
    fn aliases(&self, places: &Places) -> Vec<(String, Name)> {
        let function = &self.setting.functions[1];
        let mut free: Vec<_> = function
            .variables
            .values()
            .filter(|it| function.params.iter().all(|param| param.name != it.name))
            .collect();
        let record = |ctype: &Type| ctype.record().map(Record::fingerprint);
        let alias = |(cast, view): (String, Type)| {
            let at = free
                .iter()
                .position(|it| it.ctype.pointee().is_some_and(|it| record(it) == record(&view)))?;
            let name = free[at].name;
            free.retain(|it| it.name != name);
            Some((cast, name))
        };
        places.casts.take().into_iter().filter_map(alias).collect()
    }

    fn replay(
        &self,
        runs: [&Run; 2],
        places: &Places,
        cells: &[NamedCell],
        differences: &[Difference],
    ) -> Option<Replay> {
        differences.iter().find(|&&it| it != Difference::Allocations)?;
        let events = runs.iter().flat_map(|it| &it.machine.trace).collect();
        let record = Recording { inputs: self.inputs, answers: &self.answers, events };
        let watched = differences
            .iter()
            .filter_map(|it| if let Difference::Write(at) = it { Some(&cells[*at]) } else { None });
        let name = |address, ty| {
            places.cells(address, (address, ty)).pop().map(|it| it.name).unwrap_or_default()
        };
        let replay = record.replay(
            &self.setting.functions[1],
            &self.args,
            &watched.collect::<Vec<_>>(),
            &name,
        )?;
        let units = Side::BOTH.map(|side| {
            let (versions, ran) = (self.setting.versions, &self.trail.functions[side as usize]);
            let named = ran.iter().flat_map(|&it| versions.mentions(side, it).to_vec());
            let objects = named
                .filter(|&it| versions.definition(side, it).is_none())
                .filter_map(|it| Some(versions.object(side, it)?.unit));
            ran.iter()
                .filter_map(|&it| Some(versions.definition(side, it)?.unit))
                .chain(objects)
                .collect()
        });
        Some(Replay { units, ..replay })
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

    /// Names each region after the first pointer to it, and lists the inputs.
    fn name_inputs(&self, runs: [&Run; 2]) -> (Places<'a>, Vec<(String, Value)>) {
        let (mut places, mut listed) = (Places::new(self.inputs), Vec::new());
        for write in runs.iter().flat_map(|it| it.machine.memory.journal.iter().flatten()) {
            write
                .cell
                .iter()
                .for_each(|(ty, access)| places.note_access(write.address, *ty, access));
        }
        for cell in self.inputs.cells() {
            cell.access.iter().for_each(|access| places.note_access(cell.address, cell.ty, access));
        }
        let mut add =
            |places: &mut Places, name: &str, ty: Scalar, ctype: Option<&Type>, bits: u128| {
                let value = match ty.is_pointer() {
                    true if places.introduce(
                        bits as u64,
                        name,
                        ctype.and_then(Type::pointee),
                        true,
                    ) =>
                    {
                        Value::Fresh
                    }
                    true => {
                        places.pointer(bits as u64).map_or(Value::Number(ty, bits), Value::Address)
                    }
                    false => Value::Number(ty, bits),
                };
                listed.push((name.to_owned(), value));
            };
        for (param, bits) in self.setting.functions[1].params.iter().zip(self.args.iter().flatten())
        {
            match param.passing {
                Passing::Copy => {
                    _ = places.introduce(*bits as u64, &param.name, Some(&param.ctype), false)
                }
                Passing::Result => {
                    _ = places.introduce(*bits as u64, "result", Some(&param.ctype), false)
                }
                _ => add(&mut places, &param.name, param.ty, Some(&param.ctype), *bits),
            }
        }
        let (mut seen, mut answers) = (FxHashSet::default(), Vec::from_iter(&self.answers));
        for cell in self.inputs.cells().into_iter().map(Some).chain([None]) {
            // A call through a pointer goes by the name of the cell that holds it.
            while let Some(at) =
                answers.iter().position(|it| cell.is_none() || places.is_named(it.called))
            {
                let answer = answers.remove(at);
                let label = answer
                    .label
                    .replace(POINTER, &places.pointer(answer.called).unwrap_or_default());
                add(&mut places, &label, answer.ty, answer.ctype.as_ref(), answer.bits);
            }
            let Some(cell) = cell else { break };
            let holders = places.cells(cell.address, (cell.address, cell.ty));
            for place in holders.iter().filter(|place| seen.insert(place.name.clone())) {
                let ctype = place.ctype.as_ref().or(cell.access.as_ref().map(|it| &it.ctype));
                add(
                    &mut places,
                    &place.name,
                    place.ty,
                    ctype,
                    self.held(None, place).unwrap_or(cell.bits),
                );
            }
        }
        (places, listed)
    }

    /// What a cell holds after a run, or else before both.
    fn held(&self, run: Option<&Run>, place: &NamedCell) -> Datum {
        let byte = |at| {
            let written = run.and_then(|run| run.machine.memory.peek(at));
            written.or_else(|| self.initial_byte(at).map(Into::into)).unwrap_or_default()
        };
        let bytes: Vec<_> =
            (place.address..).take(size_of_cell(place.ty, place.bits) as usize).map(byte).collect();
        decode(&bytes, place.ty, place.bits, self.inputs.target.order)
    }

    /// For an object that a run never touched, its initialiser tells.
    fn initial_byte(&self, address: u64) -> Option<u8> {
        let programs = self.setting.versions.program(Side::Old);
        let mut untouched = Machine::new(&programs, self.inputs, Limits::default());
        untouched.memory.read(address, 1).ok()?[0].get().ok()
    }

    fn outcome(&self, run: &Run, places: &Places, cells: &[NamedCell]) -> Option<Outcome> {
        let memory = &run.machine.memory;
        let value = |ty, datum| Value::of(ty, datum, memory, places, &self.setting.survey);
        let end = match &run.end {
            Ok(datum) => End::Returns(
                self.setting.functions[0]
                    .returns
                    .as_ref()
                    .and_then(Type::scalar)
                    .map(|ty| value(ty, *datum)),
            ),
            Err(Stop::Exited(status)) => End::Exits(*status),
            Err(Stop::Aborted) => End::Aborts,
            Err(Stop::Left) => End::Leaves,
            Err(Stop::Undefined(what)) => End::Traps(*what),
            Err(stop) => (*stop == ENDLESS).then_some(End::Loops)?,
        };
        let end = match end {
            End::Returns(Some(Value::Number(_, status))) if self.setting.options.whole_program => {
                End::Exits(status as i32 & 0xff)
            }
            End::Exits(status) => End::Exits(status & 0xff),
            end => end,
        };
        let pointer = |address: u64| value(memory.pointer(), Some(address.into()));
        let mut shown = run.shown.iter();
        let happenings = run.machine.trace.iter().map(|event| match event {
            Event::Output { stream, bytes } => {
                Happening::Prints { stream: pointer(*stream), bytes: bytes.clone() }
            }
            &Event::VolatileRead { address, ty, .. } => {
                Happening::Reads { address: pointer(address), bytes: ty.bytes() }
            }
            &Event::VolatileWrite { address, ty, value: datum } => {
                Happening::Writes { address: pointer(address), value: value(ty, datum) }
            }
            Event::Call { call, .. } => {
                let args = call.args.iter().zip(shown.next().into_iter().flatten());
                let args = args.map(|(&(ty, datum), then)| {
                    then.clone().map_or_else(|| value(ty, datum), Value::Contents)
                });
                Happening::Calls {
                    callee: places.pointer(call.address).unwrap_or_default(),
                    args: args.collect(),
                }
            }
        });
        let writes = cells
            .iter()
            .map(|place| (place.name.clone(), value(place.ty, self.held(Some(run), place))));
        let allocations = if matches!(end, End::Returns(_)) { run.allocations } else { 0 };
        Some(Outcome {
            end,
            writes: writes.collect(),
            happenings: happenings.collect(),
            allocations,
        })
    }
}
