//! Gated φs: which edge into a block was taken, as a decision over the branches before it.
//!
//! From the last time that the run passed the edges' common dominator, it came here along forward
//! edges only: had it gone round a loop, names would speak of the final iteration. So the branch
//! conditions, as they stand, decide the arm.

use super::Value;
use super::domain::Domain;
use crate::lattice::Node;

/// A larger decision is not spelled out as a condition.
const MAX_ARRIVAL_PICKS: usize = 96;

/// A decision diagram. Each test refers to earlier picks.
pub struct Choice {
    picks: Vec<Pick>,
    /// `None` if the branches do not decide the arm.
    root: Option<PickId>,
    may_go_elsewhere: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PickId(usize);

enum Pick {
    /// The run goes round a loop that it must leave to come here, so this case does not arise.
    Never,
    /// The run does not come here.
    Elsewhere,
    Arm(usize),
    Test(Value, PickId, PickId),
}

impl PickId {
    pub const NEVER: Self = Self(0);
    pub const ELSEWHERE: Self = Self(1);

    pub fn arm(index: usize) -> Self {
        Self(2 + index)
    }
}

impl Choice {
    pub fn undecided(arms: usize) -> Self {
        let picks = [Pick::Never, Pick::Elsewhere].into_iter().chain((0..arms).map(Pick::Arm));
        Self { picks: picks.collect(), root: None, may_go_elsewhere: false }
    }

    pub fn between(condition: Value) -> Self {
        let mut choice = Self::undecided(2);
        choice.root = Some(choice.test(condition, PickId::arm(0), PickId::arm(1)));
        choice
    }

    pub fn test(&mut self, condition: Value, then: PickId, otherwise: PickId) -> PickId {
        if then == otherwise || otherwise == PickId::NEVER {
            return then;
        }
        if then == PickId::NEVER {
            return otherwise;
        }
        self.may_go_elsewhere |= then == PickId::ELSEWHERE || otherwise == PickId::ELSEWHERE;
        self.picks.push(Pick::Test(condition, then, otherwise));
        PickId(self.picks.len() - 1)
    }

    pub fn decide(&mut self, root: PickId) {
        self.root = Some(root);
    }
}

impl Domain {
    /// The paper's S-Phi, with the branch kept. `None` if the arms differ and nothing decides.
    pub fn choose(&mut self, choice: &Choice, arms: &[Value]) -> Option<Value> {
        let first = arms.first()?.term;
        if arms.iter().all(|arm| arm.term == first) {
            return Some(self.derived(first, arms));
        }
        if !self.simplify {
            let phi = Node::Phi(arms.iter().map(|arm| arm.term).collect());
            let phi = self.terms.make(self.terms.ty(first), phi);
            return Some(self.derived(phi, arms));
        }
        self.fold(choice, |index| arms[index], None, Self::gate)
    }

    /// When the run comes from the dominator to any of the arms.
    pub fn arrival(&mut self, choice: &Choice) -> Option<Value> {
        let (yes, no) = (self.truth(true), self.truth(false));
        if !choice.may_go_elsewhere {
            return choice.root.map(|_| yes);
        }
        if choice.picks.len() > MAX_ARRIVAL_PICKS {
            return None;
        }
        self.fold(
            choice,
            |_| yes,
            Some(no),
            |domain, condition, then, otherwise| {
                if then == otherwise {
                    return then;
                }
                let term = domain.terms.gate(condition.term, then.term, otherwise.term);
                domain.derived(term, &[condition, then, otherwise])
            },
        )
    }

    fn fold(
        &mut self,
        choice: &Choice,
        arm: impl Fn(usize) -> Value,
        elsewhere: Option<Value>,
        gate: impl Fn(&mut Self, Value, Value, Value) -> Value,
    ) -> Option<Value> {
        let root = choice.root?;
        let mut values: Vec<Option<Value>> = Vec::with_capacity(root.0 + 1);
        for pick in &choice.picks[..=root.0] {
            values.push(match *pick {
                Pick::Never => None,
                Pick::Elsewhere => elsewhere,
                Pick::Arm(index) => Some(arm(index)),
                Pick::Test(condition, then, otherwise) => {
                    match (values[then.0], values[otherwise.0]) {
                        (Some(then), Some(otherwise)) => {
                            Some(gate(self, condition, then, otherwise))
                        }
                        (then, otherwise) => then.or(otherwise),
                    }
                }
            });
        }
        values[root.0]
    }
}
