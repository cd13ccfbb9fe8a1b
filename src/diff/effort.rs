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
/// A caller's search for a witness gets this much less than an edited function's.
const THRIFT: u64 = 8;
/// Once an account for edits is empty, its budgets halve for each so many further steps, down to a least part.
const HALVING_STEPS: u64 = 6_000_000;
const MOST_HALVINGS: u64 = 7;

/// What the work is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Account {
    EditedProofs,
    EditedWitnesses,
    CallerProofs,
    CallerWitnesses,
}

impl Account {
    /// Some ten million take a second.
    fn steps(self) -> u64 {
        match self {
            Self::EditedProofs | Self::EditedWitnesses => 16_000_000,
            Self::CallerProofs => 3_000_000,
            Self::CallerWitnesses => 1_500_000,
        }
    }
}

/// The steps that have been spent from each [`Account`].
#[derive(Default)]
pub struct Allowance([Cell<u64>; 4]);

impl Allowance {
    /// `None` if a caller is not to be tried.
    pub fn effort(&self, account: Account, changes_below: u64) -> Option<Effort> {
        let divisor = match (account, self.0[account as usize].get().checked_sub(account.steps())) {
            (Account::CallerProofs | Account::CallerWitnesses, Some(_)) => return None,
            (Account::CallerProofs, None) => 2,
            (Account::CallerWitnesses, None) => THRIFT,
            (_, None) => 1,
            (_, Some(overdraft)) => 1 << MOST_HALVINGS.min(1 + overdraft / HALVING_STEPS),
        };
        Some(Effort { changes_below, divisor })
    }

    /// Whether the edits have taken more than their accounts.
    pub fn is_overdrawn(&self) -> bool {
        [Account::EditedProofs, Account::EditedWitnesses]
            .into_iter()
            .any(|it| self.0[it as usize].get() > it.steps())
    }

    pub fn charge(&self, account: Account, steps: u64) {
        self.0[account as usize].update(|spent| spent + steps);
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
        self.changes_below > FEW_CHANGES || self.divisor > 2 * THRIFT
    }

    /// A long run of failures leaves less for making a witness plain, too.
    pub fn share_for_shrinking(self, budget: u64) -> u64 {
        budget / self.divisor.div_ceil(THRIFT)
    }

    /// For graphs with `size` instructions in all.
    pub fn proof_steps(self, size: u64) -> u64 {
        match self.changes_below {
            0 => self.share(PROOF_STEPS) + STEPS_PER_INSTRUCTION / self.divisor.min(8) * size,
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
        Self { divisor: self.divisor.div_ceil(THRIFT), ..self }.share(INLINED) as usize
    }
}
