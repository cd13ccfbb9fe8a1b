//! How much work a pair of functions is worth.
//!
//! A function that is not the same puts all its callers in doubt, and theirs. A caller is the same
//! after all only if it hides every such change below it, which is the less likely and the harder
//! to prove the more of them there are. So a pair's budgets shrink with their number, and the work
//! that proves nothing is paid from one [`Allowance`] for the whole run.

use std::cell::Cell;

/// Up to this many changed functions below a pair, it loses nothing for their number.
const FEW_CHANGES: u64 = 3;
/// The count stops here.
pub const MANY_CHANGES: u64 = 32;
/// Above a change, a graph with more instructions than this gets a smaller budget for its search.
const SMALL_GRAPH: u64 = 1000;

/// The steps for one plan on one pair. A step is about one propagation in SAT.
const PROOF_STEPS: u64 = 2_500_000;
const STEPS_PER_INSTRUCTION: u64 = 400;
/// The most instructions that inlining may add.
const INLINED: u64 = 6000;
/// By how much the budgets of an edited function shrink once its account is empty.
const THRIFT: u64 = 8;

/// What the work is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Account {
    EditedProofs,
    EditedWitnesses,
    CallerProofs,
    CallerWitnesses,
}

/// The steps that are left in each [`Account`]. Some five million take a second.
pub struct Allowance([Cell<u64>; 4]);

impl Default for Allowance {
    fn default() -> Self {
        Self([16_000_000, 16_000_000, 3_000_000, 1_500_000].map(Cell::new))
    }
}

impl Allowance {
    /// `None` if a caller is not to be tried.
    pub fn effort(&self, account: Account, changes_below: u64) -> Option<Effort> {
        let is_caller = matches!(account, Account::CallerProofs | Account::CallerWitnesses);
        let is_empty = self.0[account as usize].get() == 0;
        let divisor = match account {
            Account::EditedWitnesses if is_empty => THRIFT / 2,
            _ if is_empty => THRIFT,
            Account::CallerProofs => 2,
            Account::CallerWitnesses => THRIFT,
            _ => 1,
        };
        (!(is_caller && is_empty)).then_some(Effort { changes_below, divisor })
    }

    pub fn charge(&self, account: Account, steps: u64) {
        let left = &self.0[account as usize];
        left.set(left.get().saturating_sub(steps));
    }
}

#[derive(Clone, Copy)]
pub struct Effort {
    /// How many functions that are not the same it leads to.
    pub changes_below: u64,
    divisor: u64,
}

impl Effort {
    /// Its part of a budget that an edited pair with few changes below it would get in full.
    pub fn share(self, budget: u64) -> u64 {
        budget * FEW_CHANGES.pow(2) / self.changes_below.max(FEW_CHANGES).pow(2) / self.divisor
    }

    pub fn is_full(self) -> bool {
        self.divisor == 1 && !self.is_reduced()
    }

    pub fn is_reduced(self) -> bool {
        self.changes_below > FEW_CHANGES
    }

    /// For graphs with `size` instructions in all.
    pub fn proof_steps(self, size: u64) -> u64 {
        match self.changes_below {
            0 => self.share(PROOF_STEPS) + STEPS_PER_INSTRUCTION * size,
            _ => {
                let search = PROOF_STEPS * SMALL_GRAPH / size.max(SMALL_GRAPH);
                self.share(search) + STEPS_PER_INSTRUCTION / 8 * size
            }
        }
    }

    /// Once so many of those budgets are spent, the other plans are left untried.
    pub fn proof_budgets(self) -> u64 {
        match self.changes_below {
            _ if !self.is_full() => 1,
            0 => 3,
            _ => 2,
        }
    }

    pub fn most_inlined(self) -> usize {
        Self { divisor: 1, ..self }.share(INLINED) as usize
    }
}
