//! The outside, as a trial makes it up: what calls give and write, and what volatile reads see.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Survey;
use super::choices::Chooser;
use super::outcome::contents;
use super::script::Key;
use super::trail::Trail;
use crate::diff::versions::{Side, Versions};
use crate::libc::{Format, Model, Returns, format};
use crate::source::{Name, Table};
use crate::ssa::interpret::{
    Activation, Datum, Machine, Memory, OutsideCall, Progress, Region, Stop, World,
};
use crate::ssa::{BlockId, Op, ValueId};
use crate::types::{BinOp, FloatKind, Scalar, Type, UnOp};

/// A run is watched for repeating itself once it has taken this many steps.
const STEPS_BEFORE_CYCLE_CHECK: u64 = 2000;
/// How a run is stopped that is back in a state that it was in.
pub const ENDLESS: Stop = Stop::Budget("an endless loop");

pub const POINTER: &str = "(pointer)";

/// What the outside gave, for the other run to get too and for the witness to show.
pub type Answers = Vec<Answer>;

pub struct Answer {
    pub key: Key,
    /// For a call through a pointer, [`POINTER`] stands for the pointer's name.
    pub label: String,
    /// The address of the function that gave it, or 0.
    pub called: u64,
    pub ty: Scalar,
    pub ctype: Option<Type>,
    pub bits: u128,
}

pub struct Outside<'a> {
    versions: &'a Versions<'a>,
    chooser: &'a Chooser,
    survey: &'a Survey,
    answers: &'a mut Answers,
    calls: FxHashMap<Name, u32>,
    /// The address of the function that is being called.
    called: u64,
    /// For each outside call, what each argument pointed to in the run's own memory.
    pub shown: Vec<Vec<Option<Vec<Option<u8>>>>>,
    pub allocations: FxHashSet<u64>,
    landmark: Option<Landmark>,
    trail: (Side, &'a mut Trail),
}

/// A state to compare later ones with, renewed at ever greater intervals (Brent, 1980).
struct Landmark {
    step: u64,
    place: (BlockId, BlockId, Option<usize>, usize),
    values: Table<ValueId, Datum>,
}

impl<'a> Outside<'a> {
    pub fn new(
        versions: &'a Versions<'a>,
        chooser: &'a Chooser,
        survey: &'a Survey,
        answers: &'a mut Answers,
        trail: (Side, &'a mut Trail),
    ) -> Self {
        let (calls, shown, allocations, landmark) = Default::default();
        Self {
            versions,
            chooser,
            survey,
            answers,
            calls,
            called: 0,
            shown,
            allocations,
            landmark,
            trail,
        }
    }

    /// The answer for `key`, made on the first run that asks.
    fn answer(
        &mut self,
        key: Key,
        ty: Scalar,
        make: impl FnOnce(&Chooser) -> Result<(String, Option<Type>, u128), Stop>,
    ) -> Result<u128, Stop> {
        if let Some(known) = self.answers.iter().rev().find(|answer| answer.key == key) {
            return if known.ty == ty {
                Ok(known.bits)
            } else {
                Err(unmodelled("an input of two types"))
            };
        }
        if self.answers.len() >= 1000 {
            return Err(Stop::Budget("inputs"));
        }
        let (label, ctype, bits) = make(self.chooser)?;
        self.answers.push(Answer { key, label, called: self.called, ty, ctype, bits });
        Ok(bits)
    }

    fn count_call(&mut self, callee: Name) -> u32 {
        let count = self.calls.entry(callee).or_default();
        *count += 1;
        *count
    }

    /// Sets what the arguments of `scanf` point to, and gives their number.
    fn scan(
        &mut self,
        call: &OutsideCall,
        (callee, number): (Name, u32),
        at: usize,
        memory: &mut Memory,
    ) -> Result<u128, Stop> {
        let mut addresses =
            call.args.iter().skip(at).map(|&(_, datum)| datum.map(|bits| bits as u64));
        let format = addresses.next().flatten().and_then(|address| contents(memory, address));
        let format: Vec<u8> =
            format.into_iter().flatten().map_while(|byte| byte.filter(|&it| it != 0)).collect();
        let mut part = 0;
        format::is_plain(&format).then_some(()).ok_or_else(|| unmodelled("this format"))?;
        for conversion in format::conversions(&format) {
            let (ty, address) = scanned_type(conversion.text, memory.pointer())
                .zip(addresses.next().flatten())
                .ok_or_else(|| unmodelled("this format"))?;
            part += 1;
            let key = Key::Answer { callee, call: number, part };
            let label = format!("value {part} read by {}", ordinal(callee, number));
            let bits = self.answer(key, ty, |chooser| {
                Ok((label, None, chooser.number(key, ty, None, None)))
            })?;
            memory.store(address, ty, None, Some(bits))?;
        }
        Ok(part.into())
    }

    /// An unknown function may fill in its out-parameters, and change any variable that it can see.
    fn meddle(
        &mut self,
        call: &OutsideCall,
        (callee, number): (Name, u32),
        memory: &mut Memory,
    ) -> Result<(), Stop> {
        let params =
            call.callee.iter().flat_map(|it| it.ctype.signature()).flat_map(|it| &it.params);
        let mut targets = Vec::new();
        for ((param, &(_, datum)), part) in params.zip(&call.args).zip(1..) {
            let written = param.pointee().filter(|to| !to.is_const() && !to.is_character());
            let ty = written.and_then(Type::scalar);
            let address = datum
                .map(|bits| bits as u64)
                .filter(|&it| memory.region(it) == Some(Region::Stack));
            targets.extend(
                ty.zip(address)
                    .map(|(ty, address)| (part, format!("*argument {part}"), ty, address)),
            );
        }
        let externals =
            self.survey.externals.iter().filter(|_| self.chooser.style.has_meddling_calls);
        for (global, part) in externals.zip(1000..) {
            let address = memory.global_address(global)?;
            targets.extend(
                global.ctype.scalar().map(|ty| (part, global.symbol.name.to_string(), ty, address)),
            );
        }
        for (part, name, ty, address) in targets {
            let (key, label) = (
                Key::Answer { callee, call: number, part },
                format!("{name} after {}", ordinal(callee, number)),
            );
            let bits = self.answer(key, ty, |chooser| match ty.is_pointer() {
                true => Ok((label, None, any_pointer(chooser, key, memory)?)),
                false => Ok((label, None, chooser.number(key, ty, None, None))),
            })?;
            memory.store(address, ty, None, Some(bits))?;
        }
        Ok(())
    }

    fn result(
        &mut self,
        call: &OutsideCall,
        (callee, number): (Name, u32),
        model: Option<&Model>,
        memory: &Memory,
    ) -> Result<u128, Stop> {
        let Some(ty) = call.returns else { return Ok(0) };
        let key = Key::Answer { callee, call: number, part: 0 };
        let ctype =
            call.callee.as_ref().and_then(|it| it.ctype.signature()).map(|it| it.returns.clone());
        self.answer(key, ty, |chooser| {
            let bits = match model.map(|model| model.returns) {
                Some(Returns::Within(_)) => 0,
                _ if ty.is_pointer() => any_pointer(chooser, key, memory)?,
                Some(Returns::Range(min, max)) => {
                    let number = ty.sign_extend(chooser.number(key, ty, None, None));
                    number.clamp(min.into(), max.into()) as u128 & ty.mask()
                }
                _ => chooser.number(key, ty, ctype.as_ref(), None),
            };
            Ok((ordinal(callee, number), ctype, bits))
        })
    }
}

impl World for Outside<'_> {
    fn call(&mut self, call: &OutsideCall, memory: &mut Memory) -> Result<u128, Stop> {
        self.called = call.address;
        let name = call
            .callee
            .as_ref()
            .map_or_else(|| self.chooser.pointer_name(call.address), |it| it.symbol.name);
        let name = Name::from(name.trim_start_matches("__isoc99_").trim_start_matches("__isoc23_"));
        let model =
            call.callee.as_ref().and_then(|callee| self.versions.model(self.trail.0, callee));
        let model = model.as_deref();
        let attributes = call.callee.as_ref().map(|callee| callee.attributes).unwrap_or_default();
        // What these give follows from their arguments, so making it up would prove nothing.
        let is_computed = model.is_some_and(|model| {
            !model.io && !model.never_returns && !["rand", "srand", "free"].contains(&&*name)
        });
        if is_computed
            || attributes.pure
            || attributes.constant
            || self.survey.unshared.contains(&name)
        {
            return Err(unmodelled(&name));
        }
        let is_read = |at: usize| model.is_none_or(|model| model.reads.contains(&(at as u8)));
        let shown = call.args.iter().enumerate().map(|(at, &(ty, datum))| {
            let address = datum.filter(|_| ty.is_pointer())? as u64;
            memory
                .is_own(address)
                .then(|| contents(memory, address).filter(|_| is_read(at)).unwrap_or_default())
        });
        self.shown.push(shown.collect());
        let which = (name, self.count_call(name));
        match model {
            Some(&Model { format: Some(Format::Scan(at)), .. }) => {
                return self.scan(call, which, at.into(), memory);
            }
            Some(_) => {}
            None => self.meddle(call, which, memory)?,
        }
        self.result(call, which, model, memory)
    }

    fn traces_volatile(&self) -> bool {
        true
    }

    fn volatile_read(&mut self, _: u64, ty: Scalar) -> u128 {
        self.called = 0;
        let number = self.count_call("a volatile read".into());
        let (key, label) = (Key::Volatile(number), format!("volatile read {number}"));
        let bits = |chooser: &Chooser| {
            if ty.is_pointer() { 0 } else { chooser.number(key, ty, None, None) }
        };
        self.answer(key, ty, |chooser| Ok((label, None, bits(chooser)))).unwrap_or(0)
    }

    fn observe(&mut self, progress: Progress, machine: &mut Machine) -> Result<(), Stop> {
        let Some(top) = machine.stack.last() else { return Ok(()) };
        let (side, trail) = &mut self.trail;
        let distance = self.survey.distances[*side as usize][machine.stack[0].block];
        trail.follow(*side, progress, top, (distance, machine.stack.len() == 1), || {
            self.chooser.inputs_read()
        });
        match progress {
            Progress::Called => _ = trail.functions[*side as usize].insert(top.function.symbol),
            Progress::After(value) if overflows(top, value) => trail.has_overflowed = true,
            Progress::After(value) if matches!(top.function.insts[value].op, Op::Call { .. }) => {
                let address = top.values[value].map(|bits| bits as u64);
                self.allocations
                    .extend(address.filter(|&it| machine.memory.region(it) == Some(Region::Heap)));
            }
            Progress::Jumping(to)
                if machine.steps() > STEPS_BEFORE_CYCLE_CHECK && machine.stack.len() == 1 =>
            {
                let writes = machine.memory.journal.as_ref().map(Vec::len);
                let place = (top.block, to, writes, machine.trace.len());
                match &self.landmark {
                    Some(mark) if mark.place == place && mark.values == top.values => {
                        return Err(ENDLESS);
                    }
                    Some(mark) if machine.steps() < 2 * mark.step => {}
                    _ => {
                        self.landmark = Some(Landmark {
                            step: machine.steps(),
                            place,
                            values: top.values.clone(),
                        })
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// Null, or the start of new memory.
fn any_pointer(chooser: &Chooser, key: Key, memory: &Memory) -> Result<u128, Stop> {
    if chooser.pointer(key, None).is_some() {
        return Ok(0);
    }
    let start = memory.inputs.new_region()?;
    chooser.note_region(key, start, None);
    Ok(start.into())
}

/// Whether an instruction that has just run is signed arithmetic whose result has wrapped.
fn overflows(activation: &Activation, value: ValueId) -> bool {
    let inst = &activation.function.insts[value];
    let Some(ty) = inst.ty.filter(|it| it.is_signed() && it.bits() <= 64 && inst.ctype.is_some())
    else {
        return false;
    };
    let number = |it: ValueId| activation.values[it].map(|bits| ty.sign_extend(bits));
    let exact = || match inst.op {
        Op::Binary(BinOp::Add, a, b) => Some(number(a)? + number(b)?),
        Op::Binary(BinOp::Sub, a, b) => Some(number(a)? - number(b)?),
        Op::Binary(BinOp::Mul, a, b) => Some(number(a)? * number(b)?),
        Op::Unary(UnOp::Neg, a) => Some(-number(a)?),
        _ => None,
    };
    exact().is_some_and(|exact| number(value) != Some(exact))
}

fn unmodelled(what: &str) -> Stop {
    Stop::Unmodelled(what.into())
}

/// `f()`, or `f() #2` for its second call.
fn ordinal(callee: Name, number: u32) -> String {
    let callee = if callee.starts_with('(') { POINTER } else { callee.as_str() };
    if number == 1 { format!("{callee}()") } else { format!("{callee}() #{number}") }
}

fn scanned_type(spec: &[u8], pointer: Scalar) -> Option<Scalar> {
    Some(match &spec[1..] {
        b"d" | b"i" => Scalar::INT,
        b"u" | b"x" => Scalar::unsigned(32),
        b"ld" => Scalar::signed(pointer.bits()),
        b"lu" | b"zu" => Scalar::unsigned(pointer.bits()),
        b"lld" => Scalar::signed(64),
        b"llu" => Scalar::unsigned(64),
        b"c" => Scalar::unsigned(8),
        b"f" => Scalar::Float(FloatKind::F32),
        b"lf" => Scalar::Float(FloatKind::F64),
        _ => return None,
    })
}
