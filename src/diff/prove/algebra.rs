//! Terms with uninterpreted functions. An application is a `Node::Name`, one for each head and
//! arguments, so that the same call in the same state is the same term.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::floats::Math;
use super::memory::Cell;
use super::objects::Objects;
use crate::diff::sameness::Premises;
use crate::lattice::{NameId, Node, TermId, Terms};
use crate::source::{Fingerprint, Table};
use crate::ssa::{Function, Passing, Typing};
use crate::types::{BinOp, ByteOrder, CmpOp, Record, Scalar};

/// States are terms of types that C does not have. As bits, each only has to tell apart the
/// states of one SAT query.
pub const MEMORY: Scalar = Scalar::Pointer { bits: 15 };
/// All that the outside has seen so far.
pub const WORLD: Scalar = Scalar::Pointer { bits: 14 };

/// What one step of the normal form costs, in the steps of the budget.
const TERM_COST: u64 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    /// The memory or the world on entry.
    Start,
    Indeterminate,
    Line,
    /// The address of a symbol that may be null or equal another's.
    Weak(u32),
    /// What a class of variables holds at a pair of cuts.
    Carried {
        pair: u32,
        class: u32,
    },
    /// How often the loop at a pair of cuts has gone round.
    Count {
        pair: u32,
    },
    /// An address at which two memories differ, if they do.
    Probe(TermId, TermId),

    /// `(memory, address)`, from a memory that is not made by one of the three writes below.
    Load,
    /// `(offset)` in a constant object with these contents.
    Table(Fingerprint),
    /// `(memory, address, value)`
    Store(Typing),
    /// `(memory, address, size, byte)`
    Fill,
    /// `(memory, address, size, source memory, source address)`
    Copy,
    /// `(before, written, distance, size)`: a cell after a write that may overlap it in any way.
    Splice,

    /// These give the world after an event. Their first argument is the world before.
    Call,
    Allocate,
    Put,
    Format,
    VolatileRead,
    AtomicRead,
    VolatileWrite,
    Alloca,
    VaStart,
    VaArg,
    Opaque(Fingerprint),
    /// `(world)`: what the last event gave, the memory that it left, and whether it came back.
    Result,
    Errno,
    Returns,

    Pure,
    Math(Math),
    /// `(address, size)` may be read, or written.
    Valid {
        for_writing: bool,
    },
    /// `(address)` is that of a struct of this type.
    Struct(Fingerprint),
    /// `(callee, arguments…)`: the pure call has defined behaviour.
    Defined,
    /// `(to, from, size)` do not overlap.
    Separate,
}

pub type Application = Arc<(Head, Scalar, Vec<TermId>)>;

pub struct Algebra<'a> {
    pub terms: Terms,
    pub premises: &'a Premises<'a>,
    pub objects: Objects,
    pub pointer: Scalar,
    pub order: ByteOrder,
    /// How the old version takes each parameter, and the size of a struct passed by value.
    pub params: Vec<(Passing, Option<u64>)>,
    pub whole_program: bool,
    pub assume_disjoint: bool,
    pub used_disjointness: bool,
    /// The old version has a condition for being defined that the new one does not spell alike.
    pub old_needs_more: bool,
    pub loads: FxHashMap<(TermId, Cell), TermId>,
    pub bases: FxHashMap<TermId, TermId>,
    /// What SAT takes each term to be built from.
    pub words: FxHashMap<TermId, Rc<[TermId]>>,
    /// The guesses that SAT was asked about.
    pub answers: FxHashMap<Fingerprint, bool>,
    /// Pairs that were guessed to be equal, and not confirmed.
    pub unequal: FxHashSet<(TermId, TermId)>,
    applications: Table<NameId, Application>,
    names: FxHashMap<Application, TermId>,
    budget: u64,
}

impl<'a> Algebra<'a> {
    pub fn new(premises: &'a Premises<'a>, old: &Function, budget: u64) -> Self {
        Self {
            terms: Terms::new(true),
            premises,
            objects: Objects::default(),
            pointer: old.target.pointer(),
            order: old.target.order,
            params: old
                .params
                .iter()
                .map(|it| (it.passing, it.ctype.record().and_then(Record::size)))
                .collect(),
            whole_program: false,
            assume_disjoint: false,
            used_disjointness: false,
            old_needs_more: false,
            loads: FxHashMap::default(),
            bases: FxHashMap::default(),
            words: FxHashMap::default(),
            answers: FxHashMap::default(),
            unequal: FxHashSet::default(),
            applications: Table::default(),
            names: FxHashMap::default(),
            budget,
        }
    }

    pub fn spend(&mut self, steps: u64) {
        self.budget = self.budget.saturating_sub(steps);
    }

    pub fn budget_left(&self) -> u64 {
        self.budget.saturating_sub(TERM_COST * self.terms.work())
    }

    pub fn apply(&mut self, head: Head, ty: Scalar, args: &[TermId]) -> TermId {
        let application = (head, ty, args.iter().map(|&arg| self.terms.key(arg)).collect());
        if let Some(&known) = self.names.get(&application) {
            return known;
        }
        let application = Arc::new(application);
        let name = self.applications.push(application.clone());
        let term = self.terms.make(ty, Node::Name(name));
        self.names.insert(application, term);
        term
    }

    pub fn application(&self, term: TermId) -> Option<Application> {
        match *self.terms.node(term) {
            Node::Name(name) => Some(self.applications[name].clone()),
            _ => None,
        }
    }

    /// The applications in `term` that have no arguments, looking through those that have.
    pub fn unknowns(&mut self, term: TermId) -> Vec<Head> {
        let (mut seen, mut pending, mut found) = (FxHashSet::default(), vec![term], Vec::new());
        while let Some(term) = pending.pop() {
            match self.application(term).as_deref() {
                _ if !seen.insert(term) => {}
                Some((head, _, args)) if args.is_empty() => found.push(*head),
                Some((_, _, args)) => pending.extend(args),
                None => pending.extend(self.terms.children(term)),
            }
        }
        self.spend(seen.len() as u64);
        found
    }

    /// The signed integer as wide as a pointer.
    pub fn offset_type(&self) -> Scalar {
        Scalar::signed(self.pointer.bits())
    }

    pub fn bytes(&mut self, count: u64) -> TermId {
        self.terms.constant(self.offset_type(), count.into())
    }

    pub fn advance(&mut self, pointer: TermId, bytes: u64) -> TermId {
        let bytes = self.bytes(bytes);
        self.terms.offset(pointer, bytes)
    }

    /// The same bits as another type of the same width. A `Bool` counts as a byte.
    pub fn view_as(&mut self, ty: Scalar, term: TermId) -> TermId {
        match self.terms.ty(term) {
            from if from == ty => term,
            from if from.is_float() || ty.is_float() => {
                self.terms.make(ty, Node::Reinterpret(term))
            }
            _ => self.terms.cast(ty, term),
        }
    }

    pub fn with_constant(&mut self, op: BinOp, term: TermId, bits: u128) -> TermId {
        let constant = self.terms.constant(self.terms.ty(term), bits);
        self.terms.binary(op, term, constant)
    }

    pub fn compare_with(&mut self, op: CmpOp, term: TermId, bits: u128) -> TermId {
        let constant = self.terms.constant(self.terms.ty(term), bits);
        self.terms.compare(op, term, constant)
    }

    pub fn all(&mut self, conditions: &[TermId]) -> TermId {
        self.terms.make(Scalar::Bool, Node::All(conditions.into()))
    }

    pub fn implies(&mut self, premise: TermId, conclusion: TermId) -> TermId {
        let fails = self.terms.not(premise);
        self.terms.or(fails, conclusion)
    }

    pub fn conjuncts(&self, condition: TermId) -> Vec<TermId> {
        match self.terms.node(condition) {
            Node::All(operands) => operands.to_vec(),
            Node::Const(1, _) => Vec::new(),
            _ => vec![condition],
        }
    }

    /// That nothing can tell two values or two states apart.
    pub fn equal(&mut self, a: TermId, b: TermId) -> TermId {
        let ty = self.terms.ty(a);
        if self.terms.same(a, b) || ty != self.terms.ty(b) {
            return self.terms.truth(self.terms.same(a, b));
        }
        if ty == MEMORY {
            return self.same_memory(a, b, false);
        }
        let (a, b) = if ty.is_float() { (self.in_arms(a, b), self.in_arms(b, a)) } else { (a, b) };
        let bits = if ty.is_float() { Scalar::unsigned(ty.bits()) } else { ty };
        let (a, b) = (self.view_as(bits, a), self.view_as(bits, b));
        self.terms.compare(CmpOp::Eq, a, b)
    }
}
