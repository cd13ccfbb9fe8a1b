//! A trial's inputs and outcomes, in the terms of the function's caller.

use rustc_hash::FxHashSet;

use super::cells::{NamedCell, Places};
use super::outcome::{Difference, End, Happening, Outcome, Value};
use super::replay::{Recording, Replay};
use super::trial::{Run, Stage};
use super::world::{ENDLESS, POINTER};
use crate::diff::versions::Side;
use crate::source::Name;
use crate::ssa::Passing;
use crate::ssa::interpret::{Datum, Event, Limits, Machine, Stop, decode, size_of_cell};
use crate::types::{Record, Scalar, Type};

impl<'a> Stage<'a> {
    /// For a cast to `struct state *`, the function's own variable of that type.
    pub(super) fn aliases(&self, places: &Places) -> Vec<(String, Name)> {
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

    pub(super) fn enums(&self, places: &Places, written: &[NamedCell]) -> Vec<(String, Type)> {
        let function = &self.setting.functions[1];
        let read = self
            .inputs
            .cells()
            .into_iter()
            .flat_map(|it| places.cells(it.address, (it.address, it.ty)));
        let cells = read.chain(written.iter().cloned()).filter_map(|it| Some((it.name, it.ctype?)));
        let params = function.params.iter().map(|it| (it.name.to_string(), it.ctype.clone()));
        let result = function.returns.clone().map(|it| ("returns".to_owned(), it));
        cells.chain(params).chain(result).filter(|it| !it.1.enumerators().is_empty()).collect()
    }

    pub(super) fn replay(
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

    /// Names each region after the first pointer to it, and lists the inputs.
    pub(super) fn name_inputs(&self, runs: [&Run; 2]) -> (Places<'a>, Vec<(String, Value)>) {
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

    pub(super) fn outcome(
        &self,
        run: &Run,
        places: &Places,
        cells: &[NamedCell],
    ) -> Option<Outcome> {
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
