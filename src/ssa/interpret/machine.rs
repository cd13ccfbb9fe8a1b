//! The call stack and the flow of control.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::library::{self, Answer, Call};
use super::{
    Datum, Event, Inputs, Limits, Memory, OutsideCall, Progress, Region, Stop, Undefined, World,
};
use crate::source::{Table, with_stack};
use crate::ssa::{BlockId, Case, Exit, Function, Op, Program, SlotId, ValueId};
use crate::types::{CmpOp, Scalar, Symbol, arith};

/// The bytes that each variable argument takes.
pub(super) const ARGUMENT_SIZE: u64 = 16;

pub struct Machine<'a> {
    pub memory: Memory<'a>,
    /// Outermost first. After a stop, the last is where it happened.
    pub stack: Vec<Activation>,
    pub trace: Vec<Event>,
    /// The run turned an address into a number or ordered two objects, so a compiled program may
    /// well behave otherwise.
    pub saw_addresses: bool,
    /// It called a function such as `sin`, whose last digit differs between libraries.
    pub saw_rounding: bool,
    program: &'a dyn Program,
    bodies: FxHashMap<Symbol, Option<Arc<Function>>>,
    limits: Limits,
    steps: u64,
    activations: u64,
    /// How many activations lie below the innermost [`Machine::run`].
    floor: usize,
    landings: Vec<Landing>,
}

pub struct Activation {
    pub function: Arc<Function>,
    pub args: Vec<Datum>,
    /// What each instruction gave when it last ran.
    pub values: Table<ValueId, Datum>,
    pub slots: Table<SlotId, u64>,
    pub block: BlockId,
    /// The index in `block` of the instruction that is running.
    index: usize,
    serial: u64,
    pub(super) variable_args: Option<u64>,
    /// Objects that die with it, other than slots.
    pub(super) owned: Vec<u64>,
}

/// A call of `setjmp`.
#[derive(Clone, Copy)]
struct Landing {
    depth: usize,
    serial: u64,
    block: BlockId,
    index: usize,
}

impl Activation {
    /// The instruction that is running, or `None` at the block's exit.
    pub fn running(&self) -> Option<ValueId> {
        self.function.blocks[self.block].insts.get(self.index).copied()
    }

    fn bookkeeping_bytes(&self) -> u64 {
        (self.values.len() * size_of::<Datum>()) as u64
    }
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a dyn Program, inputs: &'a Inputs, limits: Limits) -> Self {
        Self {
            memory: Memory::new(program, inputs, limits.memory),
            stack: Vec::new(),
            trace: Vec::new(),
            saw_addresses: false,
            saw_rounding: false,
            program,
            bodies: FxHashMap::default(),
            limits,
            steps: 0,
            activations: 0,
            floor: 0,
            landings: Vec::new(),
        }
    }

    /// Calls `function` with one argument for each of its parameters. Its result is `None` if it
    /// returns no value, or an indeterminate one.
    pub fn run(
        &mut self,
        function: &Arc<Function>,
        args: &[Datum],
        world: &mut dyn World,
    ) -> Result<Datum, Stop> {
        let outer_floor = std::mem::replace(&mut self.floor, self.stack.len());
        let typed: Vec<_> =
            function.params.iter().map(|param| param.ty).zip(args.iter().copied()).collect();
        self.push(function.clone(), &typed, world)?;
        let result = loop {
            if let Some(result) = self.advance(world)? {
                break result;
            }
        };
        self.floor = outer_floor;
        Ok(result)
    }

    /// The result of one of the library's functions, if the interpreter has it and it returns.
    pub fn run_library(
        &mut self,
        name: &str,
        args: &[(Scalar, Datum)],
        returns: Option<Scalar>,
    ) -> Datum {
        match library::call(Call { machine: self, args, returns }, name, &mut ()) {
            Ok(Some(Answer::Value(bits))) => Some(bits & returns?.mask()),
            _ => None,
        }
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// What the run wrote to standard output.
    pub fn output(&self) -> Vec<u8> {
        let stdout = self.memory.library_address(library::STDOUT).ok();
        let pieces = self.trace.iter().filter_map(|event| match event {
            Event::Output { stream, bytes } if Some(*stream) == stdout => Some(&bytes[..]),
            _ => None,
        });
        pieces.flatten().copied().collect()
    }

    pub(super) fn spend(&mut self, steps: u64) -> Result<(), Stop> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > self.limits.steps { Err(Stop::Budget("steps")) } else { Ok(()) }
    }

    pub(super) fn top(&mut self) -> &mut Activation {
        let last = self.stack.len() - 1;
        &mut self.stack[last]
    }

    pub(super) fn get(&self, value: ValueId) -> Datum {
        self.stack[self.stack.len() - 1].values[value]
    }

    pub(super) fn known(&self, value: ValueId) -> Result<u128, Undefined> {
        self.get(value).ok_or(Undefined::Uninitialised)
    }

    /// Runs to the next call or the end of the block. `Some` when the innermost `run` is over.
    fn advance(&mut self, world: &mut dyn World) -> Result<Option<Datum>, Stop> {
        let function = self.top().function.clone();
        let block = &function.blocks[self.top().block];
        while let Some(&value) = block.insts.get(self.top().index) {
            self.spend(1)?;
            if let Op::Call { callee, args } = &function.insts[value].op {
                let typed = |&arg: &ValueId| Some((function.insts[arg].ty?, self.get(arg)));
                let args = args.iter().filter_map(typed).collect();
                self.call(self.known(*callee)? as u64, args, function.insts[value].ty, world)?;
                return Ok(None);
            }
            let datum = self.compute(&function, value, world)?;
            self.complete(datum, world)?;
        }
        self.spend(1)?;
        let next = match &block.exit {
            Exit::Jump(to) => *to,
            Exit::Branch { condition, then, otherwise } => {
                *if self.known(*condition)? != 0 { then } else { otherwise }
            }
            Exit::Switch { value, cases, default } => {
                let (ty, bits) =
                    (function.insts[*value].ty.unwrap_or(Scalar::INT), self.known(*value)?);
                let ordered = |low, high| arith::compare(CmpOp::Le, ty, low, high);
                let matches = |case: &&Case| ordered(case.low, bits) && ordered(bits, case.high);
                self.spend(cases.len() as u64 / 16)?;
                cases.iter().find(matches).map_or(*default, |case| case.target)
            }
            Exit::Return(value) => {
                let result =
                    value.and_then(|value| Some((function.insts[value].ty?, self.get(value)?)));
                return self.return_with(result, world);
            }
            Exit::Unreachable => return Err(Undefined::Unreachable.into()),
        };
        self.jump(&function, next, world)?;
        Ok(None)
    }

    /// Gives the running instruction its value, and moves past it.
    fn complete(&mut self, datum: Datum, world: &mut dyn World) -> Result<(), Stop> {
        if let Some(value) = self.top().running() {
            self.top().values[value] = datum;
            world.observe(Progress::After(value), self)?;
            self.top().index += 1;
        }
        Ok(())
    }

    fn jump(
        &mut self,
        function: &Function,
        to: BlockId,
        world: &mut dyn World,
    ) -> Result<(), Stop> {
        world.observe(Progress::Jumping(to), self)?;
        let (top, block) = (self.top(), &function.blocks[to]);
        let edge = block.preds.partition_point(|&pred| pred < top.block);
        let incoming = |&value: &ValueId| match &function.insts[value].op {
            Op::Phi(_, operands) => Some((value, top.values[operands[edge]])),
            _ => None,
        };
        // All φs take their values at once, since one may read another.
        let phis: SmallVec<[_; 8]> = block.insts.iter().map_while(incoming).collect();
        phis.into_iter().for_each(|(value, datum)| top.values[value] = datum);
        (top.block, top.index) = (to, 0);
        Ok(())
    }

    fn call(
        &mut self,
        address: u64,
        args: Vec<(Scalar, Datum)>,
        returns: Option<Scalar>,
        world: &mut dyn World,
    ) -> Result<(), Stop> {
        let callee = self.memory.function_at(address)?;
        if let Some(body) = callee.as_ref().and_then(|callee| self.body(callee.symbol)) {
            return self.push(body, &args, world);
        }
        let external = callee.as_ref().filter(|callee| {
            callee.attributes.library && !self.program.is_modelled_by_user(callee.symbol)
        });
        let answer = match external {
            Some(callee) => library::call(
                Call { machine: self, args: &args, returns },
                &callee.symbol.name,
                world,
            )?,
            None => None,
        };
        let result = match answer {
            Some(Answer::Value(bits)) => bits,
            Some(Answer::LongJump { landing, value }) => {
                return self.long_jump(landing, value, world);
            }
            None => self.call_outside(OutsideCall { callee, address, args, returns }, world)?,
        };
        self.complete(returns.map(|ty| result & ty.mask()), world)
    }

    fn call_outside(&mut self, call: OutsideCall, world: &mut dyn World) -> Result<u128, Stop> {
        let result = world.call(&call, &mut self.memory)?;
        let never_returns = call.callee.as_ref().is_some_and(|callee| callee.attributes.noreturn);
        self.record(Event::Call { call, result })?;
        if never_returns { Err(Stop::Left) } else { Ok(result) }
    }

    pub(super) fn record(&mut self, event: Event) -> Result<(), Stop> {
        self.memory.reserve(size_of::<Event>() as u64)?;
        self.trace.push(event);
        Ok(())
    }

    fn body(&mut self, symbol: Symbol) -> Option<Arc<Function>> {
        self.bodies.entry(symbol).or_insert_with(|| self.program.function(symbol)).clone()
    }

    /// Runs a function that the library was given a pointer to.
    pub(super) fn call_back(
        &mut self,
        address: u64,
        args: &[Datum],
        world: &mut dyn World,
    ) -> Result<u128, Stop> {
        let body = self.memory.function_at(address)?.and_then(|callee| self.body(callee.symbol));
        let body = body.ok_or_else(|| Stop::Unmodelled("a callback that has no body".into()))?;
        Ok(with_stack(|| self.run(&body, args, world))?.ok_or(Undefined::Uninitialised)?)
    }

    fn push(
        &mut self,
        function: Arc<Function>,
        args: &[(Scalar, Datum)],
        world: &mut dyn World,
    ) -> Result<(), Stop> {
        if self.stack.len() >= self.limits.call_depth {
            return Err(Stop::Budget("nested calls"));
        }
        let (fixed, rest) =
            args.split_at_checked(function.params.len()).ok_or(Undefined::BadCall)?;
        if !fixed
            .iter()
            .zip(&function.params)
            .all(|(&(ty, _), param)| is_passed_alike(ty, param.ty))
        {
            return Err(Undefined::BadCall.into());
        }
        let variable_args = function.variadic.then(|| self.spill(rest)).transpose()?;
        let slots =
            function.slots.values().map(|slot| self.memory.allocate(Region::Stack, slot.size));
        let activation = Activation {
            slots: slots.collect::<Result<_, _>>()?,
            args: fixed.iter().map(|&(_, datum)| datum).collect(),
            values: Table::filled(function.insts.len(), None),
            block: Function::ENTRY,
            index: 0,
            serial: self.activations,
            variable_args,
            owned: variable_args.into_iter().collect(),
            function,
        };
        self.activations += 1;
        self.memory.reserve(activation.bookkeeping_bytes())?;
        let slot_bytes: u64 = activation.function.slots.values().map(|slot| slot.size).sum();
        self.spend((activation.bookkeeping_bytes() + slot_bytes) / 1024)?;
        self.stack.push(activation);
        world.observe(Progress::Called, self)
    }

    /// Lays variable arguments out in memory, for a `va_list` to walk.
    fn spill(&mut self, args: &[(Scalar, Datum)]) -> Result<u64, Stop> {
        let start = self.memory.allocate(Region::Stack, args.len() as u64 * ARGUMENT_SIZE)?;
        for (&(ty, datum), index) in args.iter().zip(0..) {
            self.memory.store(start + index * ARGUMENT_SIZE, ty, None, datum)?;
        }
        Ok(start)
    }

    fn pop(&mut self, returns: bool, world: &mut dyn World) -> Result<(), Stop> {
        world.observe(Progress::Leaving { returns }, self)?;
        if let Some(activation) = self.stack.pop() {
            self.memory.give_back(activation.bookkeeping_bytes());
            activation
                .slots
                .values()
                .chain(&activation.owned)
                .for_each(|&it| self.memory.release(it));
        }
        Ok(())
    }

    fn return_with(
        &mut self,
        result: Option<(Scalar, u128)>,
        world: &mut dyn World,
    ) -> Result<Option<Datum>, Stop> {
        self.pop(true, world)?;
        if self.stack.len() == self.floor {
            return Ok(Some(result.map(|(_, bits)| bits)));
        }
        let caller = self.top();
        let expected = caller.running().and_then(|call| caller.function.insts[call].ty);
        let usable = result.filter(|&(ty, _)| expected.is_some_and(|it| is_passed_alike(it, ty)));
        self.complete(usable.map(|(_, bits)| bits), world)?;
        Ok(None)
    }

    /// Notes the running call as a place that `longjmp` can return to, and gives its number.
    pub(super) fn set_landing(&mut self) -> Result<u32, Stop> {
        self.memory.reserve(size_of::<Landing>() as u64)?;
        let depth = self.stack.len();
        let &mut Activation { serial, block, index, .. } = self.top();
        self.landings.push(Landing { depth, serial, block, index });
        Ok(self.landings.len() as u32 - 1)
    }

    fn long_jump(
        &mut self,
        landing: usize,
        value: u128,
        world: &mut dyn World,
    ) -> Result<(), Stop> {
        let is_live =
            |it: &&Landing| self.stack.get(it.depth - 1).is_some_and(|at| at.serial == it.serial);
        let landing = *self.landings.get(landing).filter(is_live).ok_or(Undefined::WildAccess)?;
        if landing.depth <= self.floor {
            return Err(Stop::Unmodelled("a longjmp out of a callback".into()));
        }
        while self.stack.len() > landing.depth {
            self.pop(false, world)?;
        }
        (self.top().block, self.top().index) = (landing.block, landing.index);
        self.complete(Some(value), world)
    }
}

/// Without a prototype, a caller and its callee may disagree on signs, or on pointers' types.
fn is_passed_alike(a: Scalar, b: Scalar) -> bool {
    a.bits() == b.bits() && a.is_float() == b.is_float()
}
