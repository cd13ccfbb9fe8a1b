//! How much work a pair of functions is worth.
//!
//! A function that is not the same puts all its callers in doubt, and theirs. A caller is the same
//! after all only if it hides every such change below it, which is the less likely and the harder
//! to prove the more of them there are. So budgets shrink with their number, and a change deep in a
//! large program costs little in the many functions far above it.

/// Up to this many changed functions below a pair, it loses nothing for their number.
const FEW_CHANGES: u64 = 3;
/// The count stops here.
pub const MANY_CHANGES: u64 = 32;
/// A pair that leads to this many symbols is in a program where a change has hundreds of callers.
pub const MANY_SYMBOLS: usize = 200;
/// Above a change, a graph with more instructions than this gets a smaller budget for its search.
const SMALL_GRAPH: u64 = 1000;

/// The steps for one plan on one pair. A step is about one propagation in SAT.
const PROOF_STEPS: u64 = 2_500_000;
const STEPS_PER_INSTRUCTION: u64 = 400;
/// The most instructions that inlining may add.
const INLINED: u64 = 6000;

#[derive(Clone, Copy)]
pub struct Effort {
    /// How many functions that are not the same it leads to.
    pub changes_below: u64,
    /// It leads to a change, and to at least [`MANY_SYMBOLS`].
    pub is_far_reaching: bool,
}

impl Effort {
    /// Its part of a budget that a pair with few changes below it would get in full.
    pub fn share(self, budget: u64) -> u64 {
        let least = if self.is_far_reaching { MANY_CHANGES / 2 } else { FEW_CHANGES };
        budget * FEW_CHANGES.pow(2) / self.changes_below.max(least).pow(2)
    }

    pub fn is_reduced(self) -> bool {
        self.changes_below > FEW_CHANGES || self.is_far_reaching
    }

    /// For graphs with `size` instructions in all.
    pub fn proof_steps(self, size: u64) -> u64 {
        match self.changes_below {
            0 => PROOF_STEPS + STEPS_PER_INSTRUCTION * size,
            _ => {
                let search = PROOF_STEPS * SMALL_GRAPH / size.max(SMALL_GRAPH);
                self.share(search) + STEPS_PER_INSTRUCTION / 8 * size
            }
        }
    }

    /// Once so many of those budgets are spent, the other plans are left untried.
    pub fn proof_budgets(self) -> u64 {
        match self.changes_below {
            0 => 3,
            _ if self.is_reduced() => 1,
            _ => 2,
        }
    }

    pub fn most_inlined(self) -> usize {
        self.share(INLINED) as usize
    }
}
