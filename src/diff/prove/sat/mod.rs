//! Decides claims about terms with a SAT solver, under a budget of steps.
//!
//! Applications, float arithmetic, products and quotients start as unknown words. Each solution is
//! then held against what is known of them: equal arguments give equal results, and integer
//! operators compute what they do. What it breaks is added, and the search goes on. Only true
//! things are ever added, so "no solution" is a proof.

mod blast;
mod circuit;

use blast::Blaster;
use rustc_hash::{FxHashMap, FxHashSet};

use super::algebra::{Algebra, Head, MEMORY};
use super::execute::Check;
use crate::lattice::{Node, TermId};
use crate::source::Name;
use crate::types::{BinOp, Scalar, arith};

/// The limits of one question. Words that stand for states must be able to tell all of them apart.
const MAX_VARIABLES: u64 = 150_000;
const MAX_UNKNOWNS: usize = 4000;
const MAX_ROUNDS: usize = 400;
/// How many conflicts the solver may meet before the budget is looked at again.
const CONFLICTS: u64 = 300;
/// What a variable and its clauses cost, in the steps of the budget.
const VARIABLE_COST: u64 = 6;
/// The most steps for a claim that is only a guess.
const GUESS_BUDGET: u64 = 200_000;

/// What may be taken as true in a region.
pub struct Context {
    pub facts: Vec<TermId>,
    /// The old version's, all of which pass.
    pub checks: Vec<Check>,
}

/// Inputs on which a claim seems false.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hint {
    pub args: Vec<(u32, u128)>,
    /// The bits of cells on entry, each at an offset from a pointer parameter or in a global.
    pub cells: Vec<(Result<u32, Name>, i64, u128)>,
    /// Other values that it saw.
    pub numbers: Vec<(Scalar, u128)>,
}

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

impl Algebra<'_> {
    /// Whether `claim` holds wherever `context` and `guard` do. If it is not proved, the error has
    /// a hint unless the budget ran out.
    pub fn entails(
        &mut self,
        context: &Context,
        guard: TermId,
        claim: TermId,
    ) -> Result<(), Option<Hint>> {
        self.decide(context, guard, claim, self.budget_left())
    }

    /// As [`Algebra::entails`], for a claim that the proof may be able to do without.
    pub fn confirms(&mut self, context: &Context, guard: TermId, guess: TermId) -> bool {
        self.decide(context, guard, guess, GUESS_BUDGET.min(self.budget_left() / 2)).is_ok()
    }

    fn decide(
        &mut self,
        context: &Context,
        guard: TermId,
        claim: TermId,
        allowed: u64,
    ) -> Result<(), Option<Hint>> {
        if self.terms.as_const(claim) == Some(1) || context.facts.contains(&claim) {
            return Ok(());
        }
        let fails = self.terms.not(claim);
        let question = self.terms.and(guard, fails);
        if self.terms.as_const(question) == Some(0) {
            return Ok(());
        }
        let mut search = Search {
            blaster: Blaster::new(MAX_VARIABLES),
            opaques: Vec::new(),
            seen: 0,
            tied: FxHashSet::default(),
            allowed,
            checked: 0,
        };
        if search.allowed < CONFLICTS {
            return Err(None);
        }
        search.blaster.require(&self.terms, question);
        for premise in self.premises_for(context, claim) {
            search.blaster.require(&self.terms, premise);
        }
        let outcome = search.run(self);
        self.spend(search.cost() + CONFLICTS / 10);
        outcome
    }

    /// That accesses were valid matters only to a claim that another is.
    fn premises_for(&mut self, context: &Context, claim: TermId) -> Vec<TermId> {
        let is_validity = |this: &Self, term| {
            this.application(term).is_some_and(|it| {
                matches!(
                    it.0,
                    Head::Valid { .. } | Head::Struct(_) | Head::Defined | Head::Separate
                )
            })
        };
        let asks_validity =
            self.terms.subterms(claim).into_iter().any(|term| is_validity(self, term));
        let always = self.terms.truth(true);
        let facts = context.facts.iter().map(|&fact| (always, always, fact));
        let mut premises = Vec::new();
        for (path, alive, shown) in
            facts.chain(context.checks.iter().map(|it| (it.path, it.alive, it.shows)))
        {
            let mut parts = self.conjuncts(shown);
            parts.retain(|&part| asks_validity || !is_validity(self, part));
            if !parts.is_empty() {
                let (reached, shown) = (self.terms.and(path, alive), self.all(&parts));
                premises.push(self.implies(reached, shown));
            }
        }
        self.spend(context.checks.len() as u64);
        premises
    }
}

struct Search {
    blaster: Blaster,
    opaques: Vec<Opaque>,
    /// How many of the blaster's unknowns have been looked at.
    seen: usize,
    /// The pairs that a lemma was added for. A term with itself stands for its circuit.
    tied: FxHashSet<(TermId, TermId, bool)>,
    allowed: u64,
    /// How many operators have been held against solutions.
    checked: u64,
}

impl Search {
    fn cost(&self) -> u64 {
        let circuit = &self.blaster.circuit;
        circuit.variables() * VARIABLE_COST + circuit.propagations() + self.checked
    }

    fn run(&mut self, algebra: &mut Algebra) -> Result<(), Option<Hint>> {
        for _ in 0..MAX_ROUNDS {
            self.add_operands(algebra);
            if self.blaster.is_full() || self.seen > MAX_UNKNOWNS || self.cost() > self.allowed {
                break;
            }
            match self.blaster.circuit.solve(CONFLICTS) {
                Some(false) => return Ok(()),
                Some(true)
                    if !self.tie_equal_applications(algebra)
                        && !self.define_arithmetic(algebra) =>
                {
                    return Err(Some(self.hint(algebra)));
                }
                _ => {}
            }
        }
        Err(None)
    }

    /// Makes the operands of each new unknown part of the question, so that they have values.
    fn add_operands(&mut self, algebra: &mut Algebra) {
        while let Some(&term) =
            self.blaster.unknowns.get(self.seen).filter(|_| self.seen <= MAX_UNKNOWNS)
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

    fn hint(&self, algebra: &mut Algebra) -> Hint {
        let mut hint = Hint::default();
        for &term in &self.blaster.unknowns {
            let (ty, bits) = (algebra.terms.ty(term), self.blaster.value(term).unwrap_or(0));
            match (algebra.terms.node(term), algebra.application(term).as_deref()) {
                (&Node::Arg(position), _) => hint.args.push((position, bits)),
                (_, Some((Head::Load, _, args))) => {
                    let (base, offset) = algebra.terms.split_pointer(args[1]);
                    let holder = match *algebra.terms.node(base) {
                        Node::Arg(position) => Some(Ok(position)),
                        _ => algebra.global_at(base).map(|(_, global)| Err(global.symbol.name)),
                    };
                    let offset = algebra.terms.as_const(offset).or(self.blaster.value(offset));
                    let offset = offset.map(|bits| algebra.offset_type().sign_extend(bits) as i64);
                    hint.cells
                        .extend(holder.zip(offset).map(|(holder, offset)| (holder, offset, bits)));
                    hint.numbers.push((ty, bits));
                }
                (_, Some((Head::Carried { .. } | Head::Count { .. } | Head::Result, ..)))
                    if ty.is_int() =>
                {
                    hint.numbers.push((ty, bits));
                }
                _ => {}
            }
        }
        hint
    }
}

/// What stands for an operand in a solution: for a memory, only its base.
fn visible(algebra: &mut Algebra, term: TermId) -> TermId {
    if algebra.terms.ty(term) == MEMORY { algebra.base_of(term) } else { term }
}
