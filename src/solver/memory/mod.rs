//! Memory as a history. Each version is an earlier one plus a write, a merge or a loop, so a
//! branch copies nothing and a cell costs nothing until it is read. A load walks back to the
//! write that decides it; where one only may, the cell takes that version as its name.

mod bits;
mod constants;
mod holders;
mod load;
mod overlap;
mod pointers;
mod ranges;

use std::sync::Arc;

pub use bits::stored_bits;
pub use overlap::{Location, Overlap, Reach};
pub use pointers::{Pointers, Root, Roots};
pub use ranges::Each;
use rustc_hash::FxHashMap;

use super::choice::Choice;
use super::domain::{Domain, PathId, Watermark};
use super::{Assumes, Change, ProgramPoint, Value};
use crate::lattice::Version;
use crate::source::Table;
pub use crate::ssa::Typing;
use crate::ssa::{Access, Image};
use crate::types::{Symbol, Type};

#[derive(Clone)]
pub struct Memory {
    pub versions: Table<Version, (ProgramPoint, Arc<Step>)>,
    /// The contents of globals that are known at entry.
    pub images: FxHashMap<Symbol, Option<Arc<Image>>>,
    loads: load::Memo,
    /// For each loop being solved, the reads that went past its head, and on what assumptions.
    crossings: FxHashMap<Version, Vec<(Location, Assumes)>>,
}

pub enum Step {
    Entry,
    Write {
        before: Version,
        write: Box<Write>,
    },
    /// `fork` is memory where the arms parted.
    Merge {
        fork: Version,
        arms: Vec<Version>,
        choice: Arc<Choice>,
    },
    /// A loop's head: `before`, except for what earlier iterations wrote.
    Loop {
        before: Version,
        writes: Vec<Region>,
        latch: Option<Version>,
        start: Watermark,
    },
    /// The end of an unrolled loop. Its iterations share their places, so a cell is not named
    /// after any version since `start`.
    Unrolled {
        before: Version,
        start: Watermark,
    },
}

#[derive(Clone)]
pub struct Write {
    pub region: Region,
    pub contents: Contents,
    /// It happens only if this holds.
    pub guard: Option<Value>,
    pub path: PathId,
}

#[derive(Clone, PartialEq, Eq, Hash)]
#[expect(clippy::large_enum_variant, reason = "nearly every region is the large one")]
pub enum Region {
    At(Location),
    /// All that the outside can reach.
    Reachable,
    /// Private locals too.
    Everything,
}

#[derive(Clone)]
pub enum Contents {
    Scalar(Value, Access),
    /// `ctype` is set for an assignment, which keeps the types of the cells.
    Copy {
        from: Value,
        size: Value,
        ctype: Option<Type>,
    },
    Fill {
        byte: Value,
        size: Value,
    },
    Each(Box<Each>),
    Uninitialised,
    Unknown(Change),
}

impl Write {
    pub fn each(&self) -> Option<&Each> {
        if let Contents::Each(each) = &self.contents { Some(each) } else { None }
    }
}

impl Memory {
    pub fn new(entry: ProgramPoint) -> Self {
        Self {
            versions: Table::filled(1, (entry, Arc::new(Step::Entry))),
            images: FxHashMap::default(),
            loads: load::Memo::default(),
            crossings: FxHashMap::default(),
        }
    }

    pub fn next_version(&self) -> Version {
        Version::from(self.versions.len())
    }

    pub fn step(&self, version: Version) -> Arc<Step> {
        self.versions[version].1.clone()
    }

    pub fn write_at(&self, version: Version) -> Option<&Write> {
        match &*self.versions[version].1 {
            Step::Write { write, .. } => Some(write),
            _ => None,
        }
    }

    /// Why a cell may hold something new in `version`.
    pub fn change(&self, version: Version) -> Change {
        match &*self.versions[version].1 {
            Step::Entry => Change::Entry,
            Step::Merge { .. } => Change::Merge,
            Step::Loop { .. } | Step::Unrolled { .. } => Change::Loop,
            Step::Write { write, .. } => match (&write.contents, &write.region) {
                (Contents::Unknown(change), _) => change.clone(),
                (Contents::Each(_), _) => Change::Loop,
                (_, Region::At(Location { address: Some(address), .. })) => Change::Write(*address),
                _ => Change::Lost("a write through an unknown pointer".into()),
            },
        }
    }
}

impl Domain {
    pub fn push_version(&mut self, step: Step) -> Version {
        self.memory.versions.push((self.here, Arc::new(step)))
    }

    /// Starts a pass over a loop that is taken to write at most `writes`.
    pub fn open_loop(&mut self, before: Version, writes: Vec<Region>) -> Version {
        let head =
            self.push_version(Step::Loop { before, writes, latch: None, start: self.watermark() });
        self.memory.crossings.insert(head, Vec::new());
        head
    }

    /// Ends the pass with what the loop was found to write. Returns whether every read that went
    /// past the head would still have done so, in which case the pass holds by induction.
    pub fn close_loop(
        &mut self,
        head: Version,
        writes: Vec<Region>,
        latch: Option<Version>,
    ) -> bool {
        let crossings = self.memory.crossings.remove(&head).unwrap_or_default();
        let holds = crossings.iter().all(|(cell, assumed)| {
            self.avoids_all(cell, &writes, head)
                .is_some_and(|needed| self.assumptions.union(needed, *assumed) == *assumed)
        });
        if let Step::Loop { before, start, .. } = *self.memory.step(head) {
            self.memory.versions[head].1 = Arc::new(Step::Loop { before, writes, latch, start });
        }
        holds
    }
}

impl super::domain::Domain {
    /// The versions on the ways from the entry to `exit`, oldest first.
    pub fn history(&self, exit: Version) -> Vec<Version> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending = vec![exit];
        while let Some(version) = pending.pop() {
            if seen.insert(version) {
                match &*self.memory.versions[version].1 {
                    Step::Entry => {}
                    Step::Merge { arms, .. } => pending.extend(arms),
                    Step::Write { before, .. }
                    | Step::Loop { before, .. }
                    | Step::Unrolled { before, .. } => pending.push(*before),
                }
            }
        }
        let mut versions: Vec<_> = seen.into_iter().collect();
        versions.sort_unstable();
        versions
    }
}
