//! Gates and words over a SAT solver. Constants fold and equal gates are shared, so that equal
//! structure needs no search.

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;

/// The lowest bit first.
pub type Word = Vec<Lit>;

/// Stops the search once it has learned so many clauses.
struct Limit {
    left: u64,
}

impl Callbacks for Limit {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.left = self.left.saturating_sub(matches!(kind, ClauseKind::Learnt).into());
    }

    fn stop(&self) -> bool {
        self.left == 0
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Gate {
    And(Lit, Lit),
    Xor(Lit, Lit),
    Choice(Lit, Lit, Lit),
}

pub struct Circuit {
    solver: Solver<Limit>,
    gates: FxHashMap<Gate, Lit>,
    clause: Vec<Lit>,
    pub one: Lit,
}

impl Circuit {
    pub fn new() -> Self {
        let mut solver = Solver::new(SolverOpts::default(), Limit { left: 0 });
        let one = Lit::new(solver.new_var_default(), true);
        let mut circuit = Self { solver, gates: FxHashMap::default(), clause: Vec::new(), one };
        circuit.require(&[one]);
        circuit
    }

    /// Whether all that was required can hold. `None` if that took over `conflicts` to find out.
    pub fn solve(&mut self, conflicts: u64) -> Option<bool> {
        self.solver.cb_mut().left = conflicts;
        let answer = self.solver.solve_limited(&[]);
        (answer != lbool::UNDEF).then_some(answer == lbool::TRUE)
    }

    pub fn variables(&self) -> u64 {
        self.solver.num_vars().into()
    }

    pub fn propagations(&self) -> u64 {
        self.solver.num_propagations()
    }

    /// What a word holds in the solution last found.
    pub fn value(&self, word: &[Lit]) -> u128 {
        word.iter()
            .rev()
            .fold(0, |bits, &bit| bits << 1 | u128::from(self.solver.value_lit(bit) == lbool::TRUE))
    }

    pub fn require(&mut self, any: &[Lit]) {
        self.clause.clear();
        self.clause.extend(any);
        self.solver.add_clause_reuse(&mut self.clause);
    }

    pub fn unknown(&mut self, width: u32) -> Word {
        (0..width).map(|_| Lit::new(self.solver.new_var_default(), true)).collect()
    }

    pub fn constant(&self, width: usize, bits: u128) -> Word {
        (0..width).map(|at| if bits >> at & 1 == 1 { self.one } else { !self.one }).collect()
    }

    fn gate(&mut self, gate: Gate) -> Lit {
        if let Some(&known) = self.gates.get(&gate) {
            return known;
        }
        let out = Lit::new(self.solver.new_var_default(), true);
        let clauses: &[&[Lit]] = match gate {
            Gate::And(a, b) => &[&[!out, a], &[!out, b], &[out, !a, !b]],
            Gate::Xor(a, b) => &[&[!out, a, b], &[!out, !a, !b], &[out, !a, b], &[out, a, !b]],
            Gate::Choice(c, a, b) => {
                &[&[!c, !a, out], &[!c, a, !out], &[c, !b, out], &[c, b, !out]]
            }
        };
        clauses.iter().for_each(|clause| self.require(clause));
        self.gates.insert(gate, out);
        out
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        match (a.min(b), a.max(b)) {
            (a, b) if a == !self.one || a == !b => !self.one,
            (a, b) if a == self.one || a == b => b,
            (a, b) => self.gate(Gate::And(a, b)),
        }
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let positive = |bit: Lit| Lit::new(bit.var(), true);
        let out = match (positive(a).min(positive(b)), positive(a).max(positive(b))) {
            (a, b) if a == b => !self.one,
            (a, b) if a == self.one => !b,
            (a, b) => self.gate(Gate::Xor(a, b)),
        };
        if a.sign() == b.sign() { out } else { !out }
    }

    pub fn choose(&mut self, test: Lit, then: Lit, otherwise: Lit) -> Lit {
        if then == otherwise {
            return then;
        }
        if [test, then, otherwise].iter().any(|bit| bit.var() == self.one.var()) {
            let (a, b) = (self.and(test, then), self.and(!test, otherwise));
            return self.or(a, b);
        }
        self.gate(if test.sign() {
            Gate::Choice(test, then, otherwise)
        } else {
            Gate::Choice(!test, otherwise, then)
        })
    }

    pub fn any(&mut self, bits: &[Lit]) -> Lit {
        bits.iter().fold(!self.one, |any, &bit| self.or(any, bit))
    }

    pub fn zip(&mut self, a: &[Lit], b: &[Lit], gate: impl Fn(&mut Self, Lit, Lit) -> Lit) -> Word {
        a.iter().zip(b).map(|(&a, &b)| gate(self, a, b)).collect()
    }

    pub fn select(&mut self, test: Lit, then: &[Lit], otherwise: &[Lit]) -> Word {
        self.zip(then, otherwise, |circuit, a, b| circuit.choose(test, a, b))
    }

    pub fn equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let differences = self.zip(a, b, Self::xor);
        !self.any(&differences)
    }

    /// Unsigned.
    pub fn less(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        a.iter().zip(b).fold(!self.one, |less, (&a, &b)| {
            let differ = self.xor(a, b);
            self.choose(differ, b, less)
        })
    }

    pub fn add(&mut self, a: &[Lit], b: &[Lit], mut carry: Lit) -> Word {
        let digit = |(&a, &b): (&Lit, &Lit)| {
            let differ = self.xor(a, b);
            let sum = self.xor(differ, carry);
            carry = self.choose(differ, carry, a.min(b));
            sum
        };
        a.iter().zip(b).map(digit).collect()
    }

    pub fn subtract(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        self.add(a, &inverted(b), self.one)
    }

    pub fn negate_if(&mut self, test: Lit, word: &[Lit]) -> Word {
        let flipped: Word = word.iter().map(|&bit| self.xor(bit, test)).collect();
        self.add(&flipped, &self.constant(word.len(), 0), test)
    }

    pub fn multiply(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        let mut product = self.constant(a.len(), 0);
        for (shift, &bit) in b.iter().enumerate() {
            let row: Word =
                a[..a.len() - shift].iter().map(|&digit| self.and(digit, bit)).collect();
            let sum = self.add(&product[shift..], &row, !self.one);
            product.splice(shift.., sum);
        }
        product
    }

    /// The unsigned quotient and remainder, by long division.
    pub fn divide(&mut self, a: &[Lit], b: &[Lit]) -> (Word, Word) {
        let used = b.iter().rposition(|&bit| bit != !self.one).map_or(0, |last| last + 1);
        let divisor = [&b[..used], &[!self.one]].concat();
        let (mut quotient, mut rest) = (a.to_vec(), self.constant(used, 0));
        for at in (0..a.len()).rev() {
            rest.insert(0, a[at]);
            quotient[at] = !self.less(&rest, &divisor);
            let reduced = self.subtract(&rest, &divisor);
            rest = self.select(quotient[at], &reduced[..used], &rest[..used]);
        }
        rest.resize(a.len(), !self.one);
        (quotient, rest)
    }

    /// Towards the lowest bit, bringing in `fill`. Counts of the word's width or more are undefined.
    pub fn shift_down(&mut self, word: &[Lit], count: &[Lit], fill: Lit) -> Word {
        let stages = count.iter().enumerate().take_while(|&(stage, _)| 1 << stage < word.len());
        stages.fold(word.to_vec(), |word, (stage, &bit)| {
            let mut moved = word[1 << stage..].to_vec();
            moved.resize(word.len(), fill);
            self.select(bit, &moved, &word)
        })
    }
}

pub fn inverted(word: &[Lit]) -> Word {
    word.iter().map(|&bit| !bit).collect()
}

pub fn reversed(word: &[Lit]) -> Word {
    word.iter().rev().copied().collect()
}
