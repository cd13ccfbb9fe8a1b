//! Runs that must depend on nothing but what they are given.

use super::{Choice, InputCell, Inputs, Machine, Progress, Source, Stop, World};
use crate::ssa::{Global, Op};

/// Stands for all that is not fixed. A run that meets any of it is of no use.
pub struct Unfixed;

impl Source for Unfixed {
    fn is_input(&self, global: &Global) -> bool {
        !global.constant
    }

    fn choose(&mut self, _: &InputCell) -> Choice {
        Choice::Bits(0)
    }
}

impl World for Unfixed {
    fn observe(&mut self, progress: Progress, machine: &mut Machine) -> Result<(), Stop> {
        let Some(top) = machine.stack.last() else { return Ok(()) };
        let is_certain = match progress {
            Progress::Called => top.function.suspect.is_none(),
            // A callee that has only moved is not lowered again, so its line numbers may be old.
            Progress::After(value) => {
                !matches!(top.function.insts[value].op, Op::Line(_) | Op::Doubt(..))
            }
            _ => true,
        };
        if is_certain {
            Ok(())
        } else {
            Err(Stop::Unmodelled("code that may differ in the real build".to_owned()))
        }
    }
}

impl Machine<'_> {
    /// Whether any build would have done as this run has, whatever its inputs.
    pub fn is_reproducible(&self, inputs: &Inputs) -> bool {
        !self.saw_addresses && !self.saw_rounding && inputs.cells().is_empty()
    }
}
