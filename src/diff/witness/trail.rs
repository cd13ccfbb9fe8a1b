//! What a trial's runs tested on their way: the search steers by it.

use std::cmp::Ordering;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diff::versions::Side;
use crate::source::Name;
use crate::ssa::interpret::{Activation, Progress};
use crate::ssa::{Exit, Op, ValueId};
use crate::types::{CmpOp, Scalar, Symbol, arith};

/// The most tests of one trial, and cases of one `switch`, that are kept.
const TEST_LIMIT: usize = 600;
const CASE_LIMIT: usize = 64;
/// This near an edit, each of a test's first rounds counts by itself.
pub const NEAR: u32 = 2;
const ROUND_LIMIT: u8 = 9;

/// A comparison in the code.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Site {
    side: Side,
    pub function: Name,
    inst: ValueId,
    /// In a `switch`.
    pub case: Option<usize>,
    round: u8,
}

pub struct Test {
    pub site: Site,
    pub ty: Scalar,
    pub operands: [u128; 2],
    pub outcome: Ordering,
    /// How many inputs had been read by then.
    pub inputs: usize,
    /// How far the compared function was from an edit.
    pub distance: u32,
}

/// The first time that each comparison had each outcome.
#[derive(Default)]
pub struct Trail {
    pub tests: Vec<Test>,
    /// How many more steps the new version took, if the old one ended well.
    pub lag: Option<u64>,
    pub met_null: bool,
    pub has_overflowed: bool,
    /// Those that ran, in each version.
    pub functions: [FxHashSet<Symbol>; 2],
    seen: FxHashSet<(Site, Ordering)>,
    rounds: FxHashMap<Site, u8>,
    /// The least distance from an edit that a run has had.
    pub nearest: Option<u32>,
}

impl Trail {
    pub fn follow(
        &mut self,
        side: Side,
        progress: Progress,
        top: &Activation,
        (distance, is_root): (u32, bool),
        inputs: impl Fn() -> usize,
    ) {
        let function = &*top.function;
        self.nearest = Some(self.nearest.map_or(distance, |it| it.min(distance)));
        let mut note = |at: ValueId, case: Option<usize>, left: ValueId, right: Option<u128>| {
            let (ty, operands) = (function.insts[left].ty?, [top.values[left]?, right?]);
            let holds = |op| arith::compare(op, ty, operands[0], operands[1]);
            let outcome = match (holds(CmpOp::Eq), !ty.is_pointer() && holds(CmpOp::Lt)) {
                (true, _) => Ordering::Equal,
                (_, true) => Ordering::Less,
                _ => Ordering::Greater,
            };
            let mut site = Site { side, function: function.symbol.name, inst: at, case, round: 0 };
            if distance <= NEAR && case.is_none() && is_root {
                let round = self.rounds.entry(site).or_default();
                site.round = std::mem::replace(round, ROUND_LIMIT.min(*round + 1));
            }
            (self.tests.len() < TEST_LIMIT && self.seen.insert((site, outcome))).then(|| {
                self.tests.push(Test { site, ty, operands, outcome, inputs: inputs(), distance })
            })
        };
        match progress {
            Progress::After(at) => match function.insts[at].op {
                Op::Compare(_, left, right) => _ = note(at, None, left, top.values[right]),
                Op::Cast(tested) if function.insts[at].ty == Some(Scalar::Bool) => {
                    _ = note(at, None, tested, Some(0))
                }
                _ => {}
            },
            Progress::Jumping(_) => {
                if let Exit::Switch { value, cases, .. } = &function.blocks[top.block].exit {
                    for (number, case) in cases.iter().take(CASE_LIMIT).enumerate() {
                        note(*value, Some(number), *value, Some(case.low));
                    }
                }
            }
            _ => {}
        }
    }
}
