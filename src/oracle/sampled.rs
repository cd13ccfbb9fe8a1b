//! Checks the claims about any function, with no `main` to call it: its arguments, and the memory
//! behind them, are made up as the run asks for them.

use super::Findings;
use super::build::Build;
use super::claims::Checker;
use crate::libc;
use crate::ssa::interpret::{
    Choice, InputCell, Inputs, Limits, Machine, Memory, OutsideCall, Progress, Source, Stop, World,
};
use crate::ssa::{Function, Global};
use crate::types::{Attributes, Scalar, arith};

const STEPS: u64 = 5000;

pub fn check(build: &Build, seed: u64, runs: u64, findings: &mut Findings) {
    build.verify(findings);
    for function in build.functions() {
        // Each function's checker is dropped with it, which bounds the memory held.
        let solutions = |symbol| build.solution(symbol);
        let mut checker = Checker::new(&solutions);
        let returned = (0..runs).filter(|run| {
            let mut random = Random(fastrand::Rng::with_seed(seed ^ run << 32));
            let inputs = Inputs::new(function.target, Random(random.0.fork()));
            let mut machine =
                Machine::new(build, &inputs, Limits { steps: STEPS, ..Limits::default() });
            checker.watch(&mut machine);
            let args = random.arguments(&function, &inputs);
            machine.run(&function, &args, &mut Outside { checker: &mut checker, random }).is_ok()
        });
        let outcome = if returned.count() > 0 {
            "returned on some inputs"
        } else {
            "stopped early on every input"
        };
        findings.count(outcome, function.symbol.name);
        build.report(checker, findings);
    }
}

struct Random(fastrand::Rng);

impl Random {
    fn arguments(&mut self, function: &Function, inputs: &Inputs) -> Vec<Option<u128>> {
        function.params.iter().map(|param| self.value(param.ty, inputs)).collect()
    }

    fn value(&mut self, ty: Scalar, inputs: &Inputs) -> Option<u128> {
        match self.choice(ty) {
            Choice::Bits(bits) => Some(bits),
            Choice::NewRegion => inputs.new_region().ok().map(u128::from),
        }
    }

    /// Mostly small numbers, which get past most checks of arguments.
    fn choice(&mut self, ty: Scalar) -> Choice {
        let number = match self.0.u8(..16) {
            0 | 1 if ty.is_pointer() => 0,
            _ if ty.is_pointer() => return Choice::NewRegion,
            0..5 => 0,
            5..10 => self.0.i64(1..4),
            10..13 => self.0.i64(-2..130),
            13 => (1_i64 << self.0.u32(..64)).wrapping_sub(self.0.i64(0..2)),
            _ => self.0.i64(..) >> self.0.u32(..64),
        };
        Choice::Bits(
            arith::cast(Scalar::signed(64), ty, number.cast_unsigned().into()).unwrap_or(0),
        )
    }
}

impl Source for Random {
    fn is_input(&self, global: &Global) -> bool {
        !global.constant
    }

    fn choose(&mut self, cell: &InputCell) -> Choice {
        self.choice(cell.ty)
    }
}

struct Outside<'c, 's> {
    checker: &'c mut Checker<'s>,
    random: Random,
}

impl World for Outside<'_, '_> {
    /// Any result will do, unless the solver has been told something about the callee.
    fn call(&mut self, call: &OutsideCall, memory: &mut Memory) -> Result<u128, Stop> {
        let is_described = |callee: &Global| {
            libc::standard_model(callee).is_some()
                || Attributes { library: false, ..callee.attributes } != Attributes::default()
        };
        if call.callee.as_deref().is_some_and(is_described) {
            return ().call(call, memory);
        }
        Ok(call.returns.and_then(|ty| self.random.value(ty, memory.inputs)).unwrap_or(0))
    }

    fn observe(&mut self, progress: Progress, machine: &mut Machine) -> Result<(), Stop> {
        self.checker.observe(progress, machine)
    }
}
