//! What earlier solves found, keyed by content.
//!
//! A solve depends on its functions, its options and the answers that it got about callees. The
//! first two make the key. The answers are stored, and an entry is used only if asking again gives
//! the same ones, so an edit that leaves a summary unchanged goes no further.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::lock;
use crate::solver::{Solution, Summary};
use crate::source::{Fingerprint, Name, fingerprint};
use crate::ssa::{Function, Image};
use crate::types::Symbol;

/// Entries kept for one key: each reach, and some answers given before callees were ready.
const VARIANTS: usize = 6;
/// Keys kept beyond twice the most that one revision has needed.
const SPARE_KEYS: usize = 256;
/// The instructions of all the solutions that are kept whole.
const KEPT_INSTRUCTIONS: usize = 30_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    Summary(Symbol),
    Function(Symbol),
    Image(Symbol),
    IsInSameUnit(Symbol),
    Constant(Name),
    HasOneMeaning(Name),
    HasConstructors,
    IsNeverWritten(Symbol),
}

#[derive(Clone)]
pub enum Found {
    Summary(Arc<Summary>),
    Function(Arc<Function>),
    Image(Arc<Image>),
    Constant(i32),
    Yes,
}

#[derive(Clone)]
pub struct Answer {
    pub found: Found,
    pub fingerprint: Fingerprint,
}

impl Answer {
    pub fn yes_if(holds: bool) -> Option<Self> {
        holds.then_some(Self { found: Found::Yes, fingerprint: 0 })
    }
    pub fn summary(summary: Arc<Summary>) -> Self {
        Self { fingerprint: summary.fingerprint(), found: Found::Summary(summary) }
    }

    pub fn image(image: Arc<Image>) -> Self {
        Self { fingerprint: fingerprint(&image), found: Found::Image(image) }
    }

    pub fn into_summary(self) -> Option<Arc<Summary>> {
        if let Found::Summary(summary) = self.found { Some(summary) } else { None }
    }

    pub fn into_function(self) -> Option<Arc<Function>> {
        if let Found::Function(function) = self.found { Some(function) } else { None }
    }

    pub fn into_image(self) -> Option<Arc<Image>> {
        if let Found::Image(image) = self.found { Some(image) } else { None }
    }

    pub fn fingerprint_of(answer: &Option<Self>) -> Option<Fingerprint> {
        answer.as_ref().map(|answer| answer.fingerprint)
    }
}

/// The result of solving a group.
pub struct Solved {
    /// Stands for everything that the result depends on.
    pub identity: Fingerprint,
    /// What was asked of the world outside the group, in order.
    pub answers: Vec<(Question, Option<Answer>)>,
    /// Each member's summary, if it could be solved.
    pub summaries: Vec<Option<Answer>>,
    /// The members were solved with each other's summaries, rather than with none.
    pub is_fixpoint: bool,
}

#[derive(Default)]
struct Variants {
    newest_first: SmallVec<[Arc<Solved>; 2]>,
    last_used: AtomicU64,
}

#[derive(Default)]
pub struct Cache {
    solved: DashMap<Fingerprint, Variants, FxBuildHasher>,
    most_needed: Mutex<usize>,
    /// The solutions of the functions that were viewed last, newest first.
    solutions: Mutex<VecDeque<(Fingerprint, Arc<Solution>)>>,
}

impl Cache {
    pub fn candidates(&self, key: Fingerprint, revision: u64) -> SmallVec<[Arc<Solved>; 2]> {
        let Some(variants) = self.solved.get(&key) else { return SmallVec::new() };
        variants.last_used.store(revision, Ordering::Relaxed);
        variants.newest_first.clone()
    }

    pub fn insert(&self, key: Fingerprint, solved: Arc<Solved>, revision: u64) {
        let mut variants = self.solved.entry(key).or_default();
        variants.last_used.store(revision, Ordering::Relaxed);
        variants.newest_first.insert(0, solved);
        variants.newest_first.truncate(VARIANTS);
    }

    /// Drops the keys unused for longest, once there are too many. The last revision `needed` some.
    pub fn trim(&self, needed: usize) {
        let mut most_needed = lock(&self.most_needed);
        *most_needed = needed.max(*most_needed);
        let keep = *most_needed + SPARE_KEYS;
        if self.solved.len() > keep + *most_needed + SPARE_KEYS {
            let last_used = |variants: &Variants| variants.last_used.load(Ordering::Relaxed);
            let mut ages: Vec<_> = self.solved.iter().map(|entry| last_used(&entry)).collect();
            let cut = ages.len().saturating_sub(keep);
            let oldest_kept = *ages.select_nth_unstable(cut).1;
            self.solved.retain(|_, variants| last_used(variants) >= oldest_kept);
        }
    }

    pub fn solution(&self, identity: Fingerprint) -> Option<Arc<Solution>> {
        lock(&self.solutions).iter().find(|(kept, _)| *kept == identity).map(|(_, it)| it.clone())
    }

    /// Whether a version of this function was viewed lately.
    pub fn is_viewed(&self, symbol: Symbol) -> bool {
        lock(&self.solutions).iter().any(|(_, kept)| kept.function.symbol == symbol)
    }

    pub fn keep_solution(&self, identity: Fingerprint, solution: &Arc<Solution>) {
        let mut kept = lock(&self.solutions);
        let is_older =
            |(_, old): &(_, Arc<Solution>)| old.function.symbol == solution.function.symbol;
        // Freeing the version before the edit would hold up the answer, so another thread does it.
        let older = kept.iter().position(is_older).and_then(|at| kept.remove(at));
        if let Some((_, older)) = older.filter(|(_, older)| !Arc::ptr_eq(older, solution)) {
            rayon::spawn(move || drop(older));
        }
        let mut instructions = 0;
        kept.retain(|(_, old)| {
            instructions += old.function.insts.len();
            instructions <= KEPT_INSTRUCTIONS
        });
        kept.push_front((identity, solution.clone()));
    }
}
