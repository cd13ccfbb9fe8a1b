//! One question to the solver, which grows by what its solutions get wrong.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Counterexample;
use crate::diff::prove::algebra::{Algebra, Head, MEMORY};
use crate::lattice::{Node, TermId};
use crate::sat::Blaster;
use crate::types::{BinOp, arith};

/// The limits of one question. Words that stand for states must be able to tell all of them apart.
const MAX_VARIABLES: u64 = 150_000;
const MAX_UNKNOWNS: usize = 4000;
const MAX_ROUNDS: usize = 400;
/// For how many solutions float operations are worked out, as there is no end of operands.
const FLOAT_ROUNDS: u32 = 4;
/// How many operators, those nearest to the question, get the laws of floats.
const MAX_WITH_LAWS: usize = 40;
/// How many conflicts the solver may meet before the budget is looked at again.
pub const CONFLICTS: u64 = 300;
/// What a variable and its clauses cost, in the steps of the budget.
const VARIABLE_COST: u64 = 6;

/// An operator that the solver knows nothing about, and its operands.
struct Opaque {
    term: TermId,
    operator: Operator,
    args: Vec<TermId>,
    commutes: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Operator {
    Applied(Head),
    Built(Node),
}

/// How far the solver looks into what it has no circuit for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Surface,
    Operands,
    Whole,
}

pub struct Search {
    blaster: Blaster,
    opaques: Vec<Opaque>,
    /// How many of the blaster's unknowns have been looked at.
    seen: usize,
    /// The pairs that a lemma was added for. A term with itself stands for its circuit.
    tied: FxHashSet<(TermId, TermId, bool)>,
    allowed: u64,
    /// How many operators have been held against solutions.
    checked: u64,
    /// How often laws of floats were added.
    float_rounds: u32,
    rounds: usize,
}

impl Search {
    pub fn new(allowed: u64) -> Self {
        let (opaques, tied) = Default::default();
        let blaster = Blaster::new(MAX_VARIABLES);
        Self { blaster, opaques, seen: 0, tied, allowed, checked: 0, float_rounds: 0, rounds: 0 }
    }

    pub fn cost(&self) -> u64 {
        let circuit = &self.blaster.circuit;
        circuit.variables() * VARIABLE_COST + circuit.propagations() + self.checked
    }

    pub fn require(&mut self, algebra: &Algebra, condition: TermId) {
        self.blaster.require(&algebra.terms, condition);
    }

    /// Whether there is a solution, as far as `depth` shows. `None` if the budget ends.
    pub fn solve(&mut self, algebra: &mut Algebra, depth: Depth) -> Option<bool> {
        let opened = match depth {
            Depth::Surface => 0,
            Depth::Operands => self.blaster.unknowns.len(),
            Depth::Whole => usize::MAX,
        };
        self.float_rounds = 0;
        while self.rounds < MAX_ROUNDS {
            self.rounds += 1;
            self.add_operands(algebra, opened);
            if self.blaster.is_full() || self.seen > MAX_UNKNOWNS || self.cost() > self.allowed {
                break;
            }
            match self.blaster.circuit.solve(CONFLICTS) {
                Some(false) => return Some(false),
                Some(true)
                    if !self.tie_equal_applications(algebra)
                        && !self.define_arithmetic(algebra)
                        && !self.add_float_laws(algebra)
                        && (depth == Depth::Surface
                            || !self.blaster.define_comparisons(&algebra.terms)) =>
                {
                    return Some(true);
                }
                _ => {}
            }
        }
        None
    }

    /// Makes the operands of the first `count` unknowns part of the question, so that they have values.
    fn add_operands(&mut self, algebra: &mut Algebra, count: usize) {
        while let Some(&term) =
            self.blaster.unknowns.get(self.seen).filter(|_| self.seen < count.min(MAX_UNKNOWNS + 1))
        {
            self.seen += 1;
            let node = algebra.terms.node(term);
            let commutes = matches!(node, Node::Binary(BinOp::Add | BinOp::Mul, ..));
            let (operator, args) = match (node, algebra.application(term)) {
                (Node::Address(_), _) => {
                    let word = self.blaster.word(&algebra.terms, term);
                    self.blaster.circuit.require(&word);
                    continue;
                }
                (_, Some(application)) => (Operator::Applied(application.0), application.2.clone()),
                _ => (Operator::Built(node.map_children(|_| TermId(0))), node.children().to_vec()),
            };
            for &arg in &args {
                let shown = visible(algebra, arg);
                self.blaster.word(&algebra.terms, shown);
            }
            self.opaques.extend((!args.is_empty()).then_some(Opaque {
                term,
                operator,
                args,
                commutes,
            }));
        }
    }

    fn tie_equal_applications(&mut self, algebra: &mut Algebra) -> bool {
        #[expect(
            clippy::mutable_key_type,
            reason = "a type does not change once its file is typed"
        )]
        let mut buckets = FxHashMap::<_, Vec<(TermId, Vec<TermId>, bool)>>::default();
        let mut lemmas = Vec::new();
        self.checked += 10 * self.opaques.len() as u64;
        for Opaque { term, operator, args, commutes } in &self.opaques {
            let value =
                |&arg: &TermId| (algebra.terms.ty(arg), self.blaster.value(visible(algebra, arg)));
            let (mut values, mut args): (Vec<_>, _) =
                (args.iter().map(value).collect(), args.clone());
            let swapped = *commutes && values[0] > values[1];
            if swapped {
                values.reverse();
                args.reverse();
            }
            let bucket = buckets.entry((operator, algebra.terms.ty(*term), values)).or_default();
            let differs = |other| self.blaster.value(other) != self.blaster.value(*term);
            let mut others = bucket.iter().filter(|(other, ..)| differs(*other));
            if let Some((other, other_args, _)) =
                others.find(|it| self.tied.insert((it.0, *term, it.2 != swapped)))
            {
                lemmas.push((
                    *other,
                    *term,
                    other_args.iter().copied().zip(args.clone()).collect::<Vec<_>>(),
                ));
            }
            bucket.push((*term, args, swapped));
        }
        for (a, b, args) in &lemmas {
            let mut clause = Vec::new();
            for &(x, y) in args {
                let same = algebra.equal(x, y);
                clause.push(!self.blaster.word(&algebra.terms, same)[0]);
            }
            let [a, b] = [*a, *b].map(|it| self.blaster.word(&algebra.terms, it));
            clause.push(self.blaster.circuit.equal(&a, &b));
            self.blaster.circuit.require(&clause);
        }
        !lemmas.is_empty()
    }

    fn define_arithmetic(&mut self, algebra: &Algebra) -> bool {
        let is_wrong = |term: &TermId| {
            let (ty, value) = (algebra.terms.ty(*term), |it| self.blaster.value(it).unwrap_or(0));
            let Node::Binary(op, a, b) = *algebra.terms.node(*term) else { return false };
            ty.is_int()
                && arith::binary(op, ty, value(a), value(b))
                    .is_some_and(|exact| exact != value(*term))
        };
        let mut wrong: Vec<_> =
            self.opaques.iter().map(|opaque| opaque.term).filter(is_wrong).collect();
        wrong.retain(|&term| self.tied.insert((term, term, false)));
        wrong.iter().for_each(|&term| self.blaster.define(&algebra.terms, term));
        !wrong.is_empty()
    }

    /// Adds each float operation's law, and what it comes to for the operands just found.
    fn add_float_laws(&mut self, algebra: &mut Algebra) -> bool {
        let mut laws = Vec::new();
        for Opaque { term, args, .. } in self.opaques.iter().take(MAX_WITH_LAWS) {
            if !algebra.terms.ty(*term).is_float() {
                continue;
            }
            if self.float_rounds == 0 {
                laws.extend(algebra.float_law(*term).map(|law| [algebra.terms.truth(true), law]));
            }
            for &arg in args.iter().filter(|_| self.float_rounds < FLOAT_ROUNDS) {
                let bits =
                    self.blaster.value(arg).filter(|_| algebra.terms.as_const(arg).is_none());
                laws.extend(bits.and_then(|bits| algebra.float_case(*term, arg, bits)));
            }
        }
        self.float_rounds += 1;
        laws.retain(|&[given, follows]| self.tied.insert((given, follows, false)));
        for law in &laws {
            let [given, follows] = law.map(|it| self.blaster.word(&algebra.terms, it)[0]);
            self.blaster.circuit.require(&[!given, follows]);
        }
        !laws.is_empty()
    }

    pub fn counterexample(&self, algebra: &mut Algebra) -> Counterexample {
        let mut counterexample = Counterexample::default();
        for &term in &self.blaster.unknowns {
            let (ty, bits) = (algebra.terms.ty(term), self.blaster.value(term).unwrap_or(0));
            match (algebra.terms.node(term), algebra.application(term).as_deref()) {
                (&Node::Arg(position), _) => counterexample.args.push((position, bits)),
                (_, Some((Head::Load, _, args))) => {
                    let (base, offset) = algebra.terms.split_pointer(args[1]);
                    let holder = match *algebra.terms.node(base) {
                        Node::Arg(position) => Some(Ok(position)),
                        _ => algebra.global_at(base).map(|(_, global)| Err(global.symbol.name)),
                    };
                    let offset = algebra.terms.as_const(offset).or(self.blaster.value(offset));
                    let offset = offset.map(|bits| algebra.offset_type().sign_extend(bits) as i64);
                    counterexample
                        .cells
                        .extend(holder.zip(offset).map(|(holder, offset)| (holder, offset, bits)));
                    counterexample.numbers.push((ty, bits));
                }
                (_, Some((Head::Carried { .. } | Head::Count { .. } | Head::Result, ..)))
                    if ty.is_int() =>
                {
                    counterexample.numbers.push((ty, bits));
                }
                _ => {}
            }
        }
        counterexample
    }
}

/// What stands for an operand in a solution: for a memory, only its base.
fn visible(algebra: &mut Algebra, term: TermId) -> TermId {
    if algebra.terms.ty(term) == MEMORY { algebra.base_of(term) } else { term }
}
