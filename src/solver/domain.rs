//! The tables that states point into: terms, names, memory, points-to facts and paths.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::alternatives::Alternative;
use super::assumptions::AssumptionSets;
use super::memory::{Memory, Pointers};
use super::{
    Assumes, Assumption, Frame, FrameId, Local, Moment, Options, Origin, OriginKind, ProgramPoint,
    Value,
};
use crate::lattice::{Facts, NameId, Node, Object, ObjectId, TermId, Terms, Version};
use crate::source::{Name, Table, define_id};
use crate::ssa::{Function, Global};
use crate::types::{Scalar, Symbol};

/// A term with more nodes than this gets a name before anything is built on it.
const MAX_TERM_SIZE: u32 = 400;
/// The same for one that is not over the inputs anyway.
const MAX_OPEN_TERM_SIZE: u32 = 100;

define_id!(
    /// The conditions under which a point is reached, as a list that shares its beginning.
    PathId
);

impl PathId {
    pub const ALWAYS: Self = Self(0);
}

#[derive(Clone)]
pub struct Domain {
    pub terms: Terms,
    pub assumptions: AssumptionSets,
    pub memory: Memory,
    pub pointers: Pointers,
    pub origins: Table<NameId, Origin>,
    /// The next version of memory when each name was made.
    pub births: Table<NameId, Version>,
    /// What the results of calls may be, by their callees' summaries.
    pub returned: FxHashMap<TermId, Arc<[Alternative]>>,
    /// The variables that general folds were made from, for printing.
    pub accumulator_names: FxHashMap<TermId, Name>,
    pub frames: Table<FrameId, Frame>,
    pub locals: Table<ObjectId, Local>,
    local_addresses: FxHashMap<Local, TermId>,
    global_addresses: FxHashMap<Symbol, TermId>,
    paths: Table<PathId, (PathId, Value)>,
    path_conditions: FxHashMap<PathId, Value>,
    /// Where new names and versions belong.
    pub here: ProgramPoint,
    pub pointer_type: Scalar,
    pub simplify: bool,
    pub assume_disjoint: bool,
    pub assume_quiet_calls: bool,
}

/// A moment in the solver's work, which tells what was made before it from what came after.
#[derive(Clone, Copy)]
pub struct Watermark {
    term: TermId,
    name: usize,
    pub version: Version,
}

impl Domain {
    pub fn new(function: &Arc<Function>, options: &Options) -> Self {
        let mut terms = Terms::new(options.simplify);
        let always = Value::exact(terms.truth(true));
        let here = ProgramPoint { frame: FrameId::ROOT, moment: Moment::Entering(Function::ENTRY) };
        Self {
            terms,
            assumptions: AssumptionSets::default(),
            memory: Memory::new(here),
            pointers: Pointers::default(),
            origins: Table::default(),
            births: Table::default(),
            returned: FxHashMap::default(),
            accumulator_names: FxHashMap::default(),
            frames: Table::filled(1, Frame { function: function.clone(), caller: None }),
            locals: Table::default(),
            local_addresses: FxHashMap::default(),
            global_addresses: FxHashMap::default(),
            paths: Table::filled(1, (PathId::ALWAYS, always)),
            path_conditions: FxHashMap::from_iter([(PathId::ALWAYS, always)]),
            here,
            pointer_type: function.target.pointer(),
            simplify: options.simplify,
            assume_disjoint: options.assume_disjoint,
            assume_quiet_calls: options.assume_quiet_calls,
        }
    }

    pub fn root_function(&self) -> &Arc<Function> {
        &self.frames[FrameId::ROOT].function
    }

    /// The type of byte offsets.
    pub fn offset_type(&self) -> Scalar {
        Scalar::signed(self.pointer_type.bits())
    }

    pub fn plus_bytes(&mut self, pointer: TermId, bytes: i64) -> TermId {
        if bytes == 0 {
            return pointer;
        }
        let ty = self.offset_type();
        let bytes = self.terms.constant(ty, bytes as u128 & ty.mask());
        self.terms.offset(pointer, bytes)
    }

    pub fn name(&mut self, ty: Scalar, kind: OriginKind) -> TermId {
        let name = self.origins.push(Origin { at: self.here, kind });
        self.births.push(self.memory.next_version());
        self.terms.make(ty, Node::Name(name))
    }

    pub fn lost(&mut self, ty: Scalar, why: &str) -> Value {
        Value::exact(self.name(ty, OriginKind::Lost(Name::from(why))))
    }

    pub fn origin_of(&self, term: TermId) -> Option<&OriginKind> {
        match self.terms.node(term) {
            Node::Name(name) => Some(&self.origins[*name].kind),
            _ => None,
        }
    }

    /// `value`, or a name for it if it has grown too large.
    pub fn bounded(&mut self, value: Value) -> Value {
        let limit =
            if self.terms.is_closed(value.term) { MAX_TERM_SIZE } else { MAX_OPEN_TERM_SIZE };
        if self.terms.size(value.term) <= limit || self.terms.has_free(value.term) {
            return value;
        }
        let ty = self.terms.ty(value.term);
        let name = self.name(ty, OriginKind::Abbreviation(value.term));
        if ty.is_pointer() {
            let roots = self.roots(value.term);
            self.pointers.point(name, roots);
        }
        value.with(name)
    }

    pub fn address(&mut self, object: Object) -> TermId {
        // Two files may declare one global differently; it is still one object.
        let symbol = if let Object::Global(global) = &object { Some(global.symbol) } else { None };
        if let Some(&known) = symbol.and_then(|symbol| self.global_addresses.get(&symbol)) {
            return known;
        }
        let size = match &object {
            Object::Local(object) => {
                let local = self.locals[*object];
                Some(self.frames[local.frame].function.slots[local.slot].size)
            }
            Object::Global(global) => global.ctype.size(),
            Object::String(..) | Object::Errno => None,
        };
        let address = self.terms.make(self.pointer_type, Node::Address(object));
        if let Some(size) = size {
            self.terms.note_size(address, size);
        }
        self.global_addresses.extend(symbol.map(|symbol| (symbol, address)));
        address
    }

    pub fn local_address(&mut self, local: Local) -> TermId {
        if let Some(&known) = self.local_addresses.get(&local) {
            return known;
        }
        let object = self.locals.push(local);
        let address = self.address(Object::Local(object));
        self.local_addresses.insert(local, address);
        address
    }

    pub fn global_at(&self, term: TermId) -> Option<&Arc<Global>> {
        match self.terms.node(term) {
            Node::Address(Object::Global(global)) => Some(global),
            _ => None,
        }
    }

    /// `value`, resting on `more` as well.
    pub fn assuming(&mut self, value: Value, more: Assumes) -> Value {
        Value { term: value.term, assumes: self.assumptions.union(value.assumes, more) }
    }

    /// `term`, resting on all that its `sources` rest on.
    pub fn derived(&mut self, term: TermId, sources: &[Value]) -> Value {
        sources
            .iter()
            .fold(Value::exact(term), |value, source| self.assuming(value, source.assumes))
    }

    pub fn refine(&mut self, facts: &Facts, value: Value) -> Value {
        if self.simplify { value.with(self.terms.refine(facts, value.term)) } else { value }
    }

    /// The facts where `condition` holds, or `None` if it cannot. Nothing is learnt from a `≈`
    /// condition, so facts and unreachable code never rest on an assumption.
    pub fn learn(&mut self, facts: &Facts, condition: Value) -> Option<Facts> {
        if self.simplify && condition.is_exact() {
            self.terms.assume(facts, condition.term)
        } else {
            Some(facts.clone())
        }
    }

    pub fn truth(&mut self, value: bool) -> Value {
        Value::exact(self.terms.truth(value))
    }

    pub fn is_certainly(&self, condition: Value, truth: bool) -> bool {
        condition.is_exact() && self.terms.as_const(condition.term) == Some(truth.into())
    }

    pub fn not(&mut self, a: Value) -> Value {
        a.with(self.terms.not(a.term))
    }

    pub fn and(&mut self, a: Value, b: Value) -> Value {
        if self.is_certainly(a, true) {
            return b;
        }
        let term = self.terms.and(a.term, b.term);
        self.derived(term, &[a, b])
    }

    pub fn or(&mut self, a: Value, b: Value) -> Value {
        if self.is_certainly(a, false) {
            return b;
        }
        let term = self.terms.or(a.term, b.term);
        self.derived(term, &[a, b])
    }

    pub fn gate(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        if self.terms.key(then.term) == self.terms.key(otherwise.term) {
            return self.assuming(then, otherwise.assumes);
        }
        if !condition.is_exact() {
            // Should the assumption fail, the pointer is the arm that the term may have dropped.
            self.escape(then.term);
            self.escape(otherwise.term);
        }
        let term = if self.simplify {
            self.terms.gate(condition.term, then.term, otherwise.term)
        } else {
            self.terms.make(self.terms.ty(then.term), Node::Phi([then.term, otherwise.term].into()))
        };
        self.derived(term, &[condition, then, otherwise])
    }

    pub fn extend_path(&mut self, path: PathId, condition: Value) -> PathId {
        if self.is_certainly(condition, true) { path } else { self.paths.push((path, condition)) }
    }

    /// The conditions that `path` has beyond `start`, in order, with each `&&` taken apart.
    pub fn conditions_since(&self, mut path: PathId, start: PathId) -> Vec<Value> {
        let mut conditions = Vec::new();
        while path != start && path != PathId::ALWAYS {
            let condition;
            (path, condition) = self.paths[path];
            match self.terms.node(condition.term) {
                Node::All(parts) => {
                    conditions.extend(parts.iter().rev().map(|&it| condition.with(it)))
                }
                _ => conditions.push(condition),
            }
        }
        conditions.reverse();
        conditions
    }

    pub fn path_condition(&mut self, mut path: PathId) -> Value {
        let mut pending = Vec::new();
        let mut condition = loop {
            match self.path_conditions.get(&path) {
                Some(&known) => break known,
                None => pending.push(path),
            }
            path = self.paths[path].0;
        };
        for path in pending.into_iter().rev() {
            let both = self.and(condition, self.paths[path].1);
            condition = self.bounded(both);
            self.path_conditions.insert(path, condition);
        }
        condition
    }

    pub fn watermark(&self) -> Watermark {
        let version = self.memory.next_version();
        Watermark { term: self.terms.next_id(), name: self.origins.len(), version }
    }

    /// Whether `term` mentions no name or version made since `mark`. With the mark at a loop's
    /// head, that makes it invariant in the loop.
    pub fn predates(&self, term: TermId, mark: Watermark) -> bool {
        let mut pending = vec![term];
        let mut seen = FxHashSet::default();
        while let Some(term) = pending.pop() {
            if term < mark.term || self.terms.is_closed(term) || !seen.insert(term) {
                continue;
            }
            match *self.terms.node(term) {
                Node::Name(name) if usize::from(name) >= mark.name => return false,
                Node::Mem { version, .. } | Node::Call { version: Some(version), .. }
                    if version >= mark.version =>
                {
                    return false;
                }
                _ => pending.extend(self.terms.children(term)),
            }
        }
        true
    }

    pub fn assumptions_predate(&self, set: Assumes, mark: Watermark) -> bool {
        self.assumptions.get(set).iter().all(|assumption| match *assumption {
            Assumption::Disjoint(a, b) => self.predates(a, mark) && self.predates(b, mark),
            Assumption::Holds(condition) => self.predates(condition, mark),
            Assumption::Doubt(_) | Assumption::QuietCalls => true,
        })
    }

    pub fn value_predates(&self, value: Value, mark: Watermark) -> bool {
        self.predates(value.term, mark) && self.assumptions_predate(value.assumes, mark)
    }
}
