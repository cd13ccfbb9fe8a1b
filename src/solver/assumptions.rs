//! What a `≈` value rests on.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::lattice::TermId;
use crate::preprocess::Doubt;
use crate::source::{Table, define_id};

/// A term, and what must hold for it to be true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    pub term: TermId,
    pub assumes: Assumes,
}

impl Value {
    pub fn exact(term: TermId) -> Self {
        Self { term, assumes: Assumes::NOTHING }
    }

    pub fn is_exact(self) -> bool {
        self.assumes == Assumes::NOTHING
    }

    /// Another term that rests on the same assumptions.
    pub fn with(self, term: TermId) -> Self {
        Self { term, ..self }
    }
}

define_id!(
    /// An interned set of [`Assumption`]s.
    Assumes
);

impl Assumes {
    pub const NOTHING: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Assumption {
    /// What is accessed through one pointer is not accessed through the other.
    Disjoint(TermId, TermId),
    /// A condition without which a loop's counter would wrap.
    Holds(TermId),
    /// Something that was not understood changes nothing.
    Doubt(Doubt),
    /// The paper's: an opaque call changes no memory.
    QuietCalls,
}

#[derive(Clone)]
pub struct AssumptionSets {
    sets: Table<Assumes, Arc<[Assumption]>>,
    ids: FxHashMap<Arc<[Assumption]>, Assumes>,
    unions: FxHashMap<(Assumes, Assumes), Assumes>,
}

impl Default for AssumptionSets {
    fn default() -> Self {
        let sets = Table::filled(1, Arc::from([]));
        Self { sets, ids: FxHashMap::default(), unions: FxHashMap::default() }
    }
}

impl AssumptionSets {
    pub fn get(&self, set: Assumes) -> &[Assumption] {
        &self.sets[set]
    }

    pub fn single(&mut self, assumption: Assumption) -> Assumes {
        self.intern(&[assumption])
    }

    pub fn union(&mut self, a: Assumes, b: Assumes) -> Assumes {
        let (low, high) = (a.min(b), a.max(b));
        if low == high || low == Assumes::NOTHING {
            return high;
        }
        if let Some(&known) = self.unions.get(&(low, high)) {
            return known;
        }
        let mut members = [self.get(low), self.get(high)].concat();
        members.sort();
        members.dedup();
        let union = self.intern(&members);
        self.unions.insert((low, high), union);
        union
    }

    fn intern(&mut self, members: &[Assumption]) -> Assumes {
        if let Some(&known) = self.ids.get(members) {
            return known;
        }
        let members: Arc<[Assumption]> = members.into();
        let id = self.sets.push(members.clone());
        self.ids.insert(members, id);
        id
    }
}
