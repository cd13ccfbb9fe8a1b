//! The solver's oracle. It watches an interpreted run, and holds each claim about an instruction
//! against what the instruction did, in every call and iteration.

mod behavior;
mod history;
mod loops;
mod meaning;
mod report;

use std::ops::AddAssign;

use history::{History, Record};
use loops::Counters;
use meaning::{Meaning, Worth};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::explain::Way;
use crate::lattice::{Node, Range};
use crate::preprocess::TokenRange;
use crate::solver::{Alternative, Behavior, Inspector, Value};
use crate::source::{Name, Table};
use crate::ssa::interpret::{Datum, Machine, Progress, Stop, World};
use crate::ssa::{Home, Op, ValueId, VariableId};
use crate::types::{CmpOp, Scalar, Symbol, arith};

/// The solution of a function, or `None` if it is not to be checked.
pub type Solutions<'s> = &'s dyn Fn(Symbol) -> Option<Solved<'s>>;

pub struct Solved<'s> {
    pub inspector: Inspector<'s>,
    pub behavior: Behavior,
    /// What its short report says.
    pub ways: Vec<Way>,
}

pub struct Checker<'s> {
    solutions: Solutions<'s>,
    /// `None` once a function has a fault, since more would follow from it.
    subjects: FxHashMap<Symbol, Option<Subject<'s>>>,
    /// One for each activation.
    stack: Vec<Record>,
    history: History,
    results: Results,
    pub tally: Tally,
    pub faults: Vec<Fault>,
}

/// How many claims were checked, by kind.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub exact: u64,
    pub assumed: u64,
    pub ranges: u64,
    pub alternatives: u64,
    pub recurrences: u64,
    pub behaviors: u64,
    /// The returns at which a short report's result, conditions and formulas were checked, and those
    /// at which every changed byte was also found in it.
    pub reports: u64,
    pub covered: u64,
    /// The values, among those above, that hold a fold.
    pub folds: u64,
    /// The cells of writes to ranges.
    pub range_cells: u64,
    /// Those that hold `⊤`, or whose assumption did not hold.
    pub passed_over: u64,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub function: Symbol,
    pub range: TokenRange,
    pub message: String,
}

struct Subject<'s> {
    inspector: Inspector<'s>,
    /// Worked out when the instruction first runs.
    claims: Table<ValueId, Option<Claims>>,
    counters: Counters,
    behavior: Behavior,
    ways: Vec<Way>,
}

/// What the solver says of the moment after one instruction.
#[derive(Clone)]
struct Claims {
    value: Option<Value>,
    range: Option<Range>,
    /// For a call or a φ, what hints may list after "one of".
    alternatives: Vec<Alternative>,
    /// At a mark, what the variables in scope hold, which is what hints are folded back into.
    variables: Vec<(VariableId, Value)>,
}

/// What calls have returned, by callee. A call through a pointer may go by any name.
type Results = FxHashSet<(Option<Name>, u128)>;

/// A false claim, in words.
type Checked = Result<(), String>;

impl World for Checker<'_> {
    fn observe(&mut self, progress: Progress, machine: &mut Machine) -> Result<(), Stop> {
        self.history.advance(machine, progress)?;
        if progress == Progress::Called {
            self.stack.extend(
                machine
                    .stack
                    .last()
                    .map(|activation| Record::new(activation, &machine.memory, self.history.now)),
            );
            return Ok(());
        }
        if let (Progress::After(inst), Some(record), Some(activation)) =
            (progress, self.stack.last_mut(), machine.stack.last())
        {
            record.pass(inst, activation.values[inst], self.history.now);
            if let Op::Call { callee, .. } = record.function.insts[inst].op {
                let name = match &record.function.insts[callee].op {
                    Op::GlobalAddress(global) => Some(global.symbol.name),
                    _ => None,
                };
                self.results.extend(activation.values[inst].map(|result| (name, result)));
            }
        }
        self.check(progress, machine);
        match (progress, self.stack.last_mut()) {
            (Progress::Jumping(to), Some(record)) => record.enter(to, self.history.now),
            (Progress::Leaving { .. }, _) => self.leave(machine),
            _ => {}
        }
        Ok(())
    }
}

impl<'s> Checker<'s> {
    pub fn new(solutions: Solutions<'s>) -> Self {
        Self {
            solutions,
            subjects: FxHashMap::default(),
            stack: Vec::new(),
            history: History::default(),
            results: FxHashSet::default(),
            tally: Tally::default(),
            faults: Vec::new(),
        }
    }

    /// Prepares for a run of `machine`, which is new.
    pub fn watch(&mut self, machine: &mut Machine) {
        machine.memory.journal = Some(Vec::new());
        self.stack.clear();
        self.history = History::default();
        self.results.clear();
    }

    fn leave(&mut self, machine: &Machine) {
        let call = machine.stack.iter().rev().nth(1).and_then(|caller| caller.running());
        if let (Some(callee), Some(caller), Some(call)) =
            (self.stack.pop(), self.stack.last_mut(), call)
        {
            caller.adopt(call, callee);
        }
    }

    fn check(&mut self, progress: Progress, machine: &mut Machine) {
        let Some(record) = self.stack.last_mut() else { return };
        let (symbol, function) = (record.function.symbol, record.function.clone());
        let entry = self
            .subjects
            .entry(symbol)
            .or_insert_with(|| (self.solutions)(symbol).map(Subject::new));
        let Some(Subject { inspector, claims, counters, behavior, ways }) = entry else { return };
        if let Progress::After(inst) = progress
            && claims[inst].is_none()
        {
            claims[inst] = Claims::about(inst, inspector);
        }

        let mut meaning = Meaning {
            inspector,
            record,
            history: &self.history,
            memory: &mut machine.memory,
            tally: &mut self.tally,
        };
        let (checked, inst) = match progress {
            Progress::After(inst) => {
                (meaning.check_instruction(inst, claims[inst].as_ref(), &self.results), Some(inst))
            }
            Progress::Jumping(to) => {
                (meaning.check_loops(counters, to), function.blocks[to].insts.first().copied())
            }
            Progress::Leaving { returns: true } => {
                let checked = meaning.check_behavior(behavior);
                (checked.and_then(|()| meaning.check_report(behavior, ways, &self.results)), None)
            }
            _ => return,
        };
        if let Err(message) = checked {
            let range = inst.map(|inst| function.insts[inst].range).unwrap_or_default();
            self.faults.push(Fault { function: symbol, range, message });
            *entry = None;
        }
    }
}

impl<'s> Subject<'s> {
    fn new(Solved { inspector, behavior, ways }: Solved<'s>) -> Self {
        let claims = Table::filled(inspector.solution.function.insts.len(), None);
        Self { counters: Counters::new(&inspector), inspector, claims, behavior, ways }
    }
}

impl Claims {
    /// `None` if the claim is that `inst` is never reached.
    fn about(inst: ValueId, inspector: &mut Inspector) -> Option<Self> {
        let solution = inspector.solution;
        let point = solution.points[inst].as_ref()?;
        let range =
            point.value.and_then(|value| inspector.terms().range(&point.state.facts, value.term));
        let mut variables = Vec::new();
        if let Op::Mark = solution.function.insts[inst].op {
            let token = solution.function.insts[inst].range.start;
            for (id, _) in
                solution.function.variables.iter().filter(|(_, it)| it.scope.contains(token))
            {
                variables.extend(inspector.variable(&point.state, id).map(|value| (id, value)));
            }
        }
        let merges = matches!(solution.function.insts[inst].op, Op::Call { .. } | Op::Phi(..));
        let listed = point.value.filter(|_| merges);
        let alternatives =
            listed.and_then(|value| inspector.alternatives(&point.state.facts, value.term, true));
        Some(Self {
            value: point.value,
            range,
            alternatives: alternatives.unwrap_or_default(),
            variables,
        })
    }
}

impl Meaning<'_, '_, '_> {
    fn check_instruction(
        &mut self,
        inst: ValueId,
        claims: Option<&Claims>,
        results: &Results,
    ) -> Checked {
        let claims = claims.ok_or_else(|| format!("{inst} is called unreachable, but ran"))?;
        let function = self.record.function.clone();
        let holder =
            if let Op::Store { value, .. } = function.insts[inst].op { value } else { inst };
        if let (Some(claim), Some(actual)) = (claims.value, self.record.value(holder)) {
            self.check(claim, actual).map_err(|why| format!("{inst} {why}"))?;
            if !claims.alternatives.is_empty() && self.assumptions_hold(claim) {
                self.check_alternatives(&claims.alternatives, actual, results)
                    .map_err(|why| format!("{inst} {why}\n{}", self.explain(claim.term)))?;
            }
            if let (Some(range), Some(ty)) =
                (claims.range.filter(|_| self.assumptions_hold(claim)), function.insts[holder].ty)
            {
                self.tally.ranges += 1;
                if !contains(range, ty, actual) {
                    return Err(format!(
                        "{inst} is {actual:#x}, outside {range:?}\n{}",
                        self.explain(claim.term)
                    ));
                }
            }
        }
        claims.variables.iter().try_for_each(|&(variable, claim)| {
            let checked =
                self.variable(variable).map_or(Ok(()), |actual| self.check(claim, actual));
            checked
                .map_err(|why| format!("after {inst}, {} {why}", function.variables[variable].name))
        })
    }

    fn check_alternatives(
        &mut self,
        list: &[Alternative],
        actual: u128,
        results: &Results,
    ) -> Checked {
        let mut is_open = false;
        for &alternative in list {
            let worth = match alternative {
                Alternative::ResultOf(callee)
                    if [Some(callee), None]
                        .iter()
                        .any(|&name| results.contains(&(name, actual))) =>
                {
                    Worth::Bits(actual)
                }
                Alternative::ResultOf(_) => continue,
                Alternative::Is(term) if self.inspector.terms().ty(term).is_float() => {
                    Worth::Unknown
                }
                Alternative::Is(term) => self.worth(term),
            };
            if worth == Worth::Bits(actual) {
                self.tally.alternatives += u64::from(list.len() > 1);
                return Ok(());
            }
            is_open |= worth == Worth::Unknown;
        }
        self.tally.passed_over += 1;
        if is_open { Ok(()) } else { Err(format!("is {actual:#x}, which is none of {list:?}")) }
    }

    /// What a scalar local or parameter really holds.
    fn variable(&mut self, variable: VariableId) -> Datum {
        let declared = &self.record.function.variables[variable];
        match declared.home {
            Home::Register => self.record.variables[variable],
            Home::Slot(slot) => {
                self.memory.load(self.record.slots[slot], declared.ctype.scalar()?, None).ok()?
            }
            Home::At(_) | Home::Static(_) => None,
        }
    }

    /// Holds `claim` against the value that it stands for.
    fn check(&mut self, claim: Value, actual: u128) -> Checked {
        if !self.assumptions_hold(claim) {
            self.tally.passed_over += 1;
            return Ok(());
        }
        let ty = self.inspector.terms().ty(claim.term);
        let said = match self.worth(claim.term) {
            Worth::Bits(bits) if bits == actual || (is_nan(ty, bits) && is_nan(ty, actual)) => {
                let terms = self.inspector.terms();
                let is_fold = |&part: &_| matches!(terms.node(part), Node::Fold(_));
                self.tally.folds += u64::from(
                    terms.size(claim.term) > 4 && terms.subterms(claim.term).iter().any(is_fold),
                );
                let is_exact = self.inspector.assumptions(claim.assumes).is_empty();
                *(if is_exact { &mut self.tally.exact } else { &mut self.tally.assumed }) += 1;
                return Ok(());
            }
            Worth::Unknown => {
                self.learn(claim.term, actual);
                self.tally.passed_over += 1;
                return Ok(());
            }
            Worth::Bits(bits) => format!("{bits:#x}"),
            Worth::Undefined => "undefined".into(),
        };
        Err(format!("is {actual:#x}, but the claim is {said}\n{}", self.explain(claim.term)))
    }
}

/// Which NaN an operation gives is not promised.
fn is_nan(ty: Scalar, bits: u128) -> bool {
    arith::compare(CmpOp::Ne, ty, bits, bits)
}

fn contains(range: Range, ty: Scalar, bits: u128) -> bool {
    let number = if ty.is_signed() { ty.sign_extend(bits) } else { bits as i128 };
    (range.min..=range.max).contains(&number)
        && bits & range.zeros == 0
        && !bits & range.ones & ty.mask() == 0
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.exact += other.exact;
        self.assumed += other.assumed;
        self.ranges += other.ranges;
        self.alternatives += other.alternatives;
        self.recurrences += other.recurrences;
        self.behaviors += other.behaviors;
        self.reports += other.reports;
        self.covered += other.covered;
        self.folds += other.folds;
        self.range_cells += other.range_cells;
        self.passed_over += other.passed_over;
    }
}
