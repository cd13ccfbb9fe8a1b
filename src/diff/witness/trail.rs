//! What one run tested on its way: the search steers by it.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;

use crate::source::Name;
use crate::ssa::interpret::{Activation, Progress};
use crate::ssa::{Exit, Op, ValueId};
use crate::types::{CmpOp, Scalar, arith};

/// The most tests of one run, and cases of one `switch`, that are kept.
const TEST_LIMIT: usize = 600;
const CASE_LIMIT: usize = 64;

/// A comparison in the code: its function, its instruction and, in a `switch`, its case.
pub type Site = (Name, ValueId, usize);

pub struct Test {
    pub site: Site,
    pub ty: Scalar,
    pub operands: [u128; 2],
    pub outcome: Ordering,
    /// How many inputs had been read by then.
    pub inputs: usize,
}

/// The first time that each comparison had each outcome.
#[derive(Default)]
pub struct Trail {
    pub tests: Vec<Test>,
    /// How many more steps the other version took, if the run was fit to be compared with it.
    pub lag: Option<u64>,
    pub met_null: bool,
    seen: FxHashSet<(Site, Ordering)>,
}

impl Trail {
    pub fn follow(&mut self, progress: Progress, top: &Activation, inputs: impl Fn() -> usize) {
        let function = &*top.function;
        let mut note = |at: ValueId, case: usize, left: ValueId, right: Option<u128>| {
            let (ty, operands) = (function.insts[left].ty?, [top.values[left]?, right?]);
            let holds = |op| arith::compare(op, ty, operands[0], operands[1]);
            let outcome = match (holds(CmpOp::Eq), !ty.is_pointer() && holds(CmpOp::Lt)) {
                (true, _) => Ordering::Equal,
                (_, true) => Ordering::Less,
                _ => Ordering::Greater,
            };
            let site = (function.symbol.name, at, case);
            (self.tests.len() < TEST_LIMIT && self.seen.insert((site, outcome)))
                .then(|| self.tests.push(Test { site, ty, operands, outcome, inputs: inputs() }))
        };
        match progress {
            Progress::After(at) => match function.insts[at].op {
                Op::Compare(_, left, right) => _ = note(at, 0, left, top.values[right]),
                Op::Cast(tested) if function.insts[at].ty == Some(Scalar::Bool) => {
                    _ = note(at, 0, tested, Some(0))
                }
                _ => {}
            },
            Progress::Jumping(_) => {
                if let Exit::Switch { value, cases, .. } = &function.blocks[top.block].exit {
                    for (number, case) in (1..=CASE_LIMIT).zip(cases) {
                        note(*value, number, *value, Some(case.low));
                    }
                }
            }
            _ => {}
        }
    }
}
