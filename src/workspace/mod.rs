//! Units, the index, caches and scheduling: from files to solved functions.
//!
//! A [`Workspace`] holds the inputs and every cache. All questions go to a [`Snapshot`] of it, which
//! the next change cancels. Caches are keyed by content, so a cancelled snapshot cannot spoil them.

mod body;
mod cache;
mod choices;
mod compare;
mod environment;
mod supposed;

mod excerpt;
mod given;
mod graph;
mod group;
mod index;
mod notes;
mod outline;
mod query;
mod scan;
mod schedule;

mod snapshot;
mod statics;
mod subject;
#[cfg(test)]
mod tests;

mod unit;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use cache::Cache;
pub use compare::{Audit, Compared, ComparedObject, Editions, Location, NotCompared, Reach, Units};
use dashmap::DashMap;
use environment::Environment;
pub use excerpt::{is_from_macro, single};
pub use given::Given;
pub use graph::FunctionId;
pub use group::Outcome;
pub use notes::Note;
pub use query::{Analysis, Effort};
use rustc_hash::FxBuildHasher;
pub use snapshot::Snapshot;
pub use subject::{Position, Presentation, Problem, Subject, position, problems, with_subject};
pub use supposed::Reading;
pub use unit::Unit;

use crate::preprocess::Supposition;
use crate::project::{Settings, Tree};
use crate::source::{FileId, lock};

pub struct Workspace {
    current: Mutex<Arc<Snapshot>>,
}

/// What lasts from one snapshot to the next.
struct Shared {
    tree: Arc<dyn Tree>,
    units: DashMap<(FileId, Supposition), Arc<snapshot::Slot>, FxBuildHasher>,
    scans: index::Scans,
    cache: Cache,
    counters: Arc<Counters>,
}

/// How much work has been done, for tests of what an edit costs.
#[derive(Default)]
struct Counters {
    expanded: AtomicUsize,
    parsed: AtomicUsize,
    parsed_from_old_tree: AtomicUsize,
    solved: AtomicUsize,
}

impl Workspace {
    /// `folders` are where the user is working. `settings` come before those of any `pva.toml`.
    pub fn new(tree: Arc<dyn Tree>, folders: &[PathBuf], settings: Settings) -> Self {
        let shared = Shared {
            tree,
            units: DashMap::default(),
            scans: index::Scans::default(),
            cache: Cache::default(),
            counters: Arc::default(),
        };
        let environment = Arc::new(Environment::new(folders, settings));
        Self { current: Mutex::new(Arc::new(Snapshot::first(Arc::new(shared), environment))) }
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        lock(&self.current).clone()
    }

    /// Runs `edit`, which changes texts in the tree.
    pub fn edit(&self, edit: impl FnOnce()) {
        self.change(|_| edit());
    }

    /// Runs `change`, after which the tree may have other files, or other settings in them.
    pub fn rescan(&self, change: impl FnOnce()) {
        self.change(|next| {
            change();
            next.environment = Arc::new(next.environment.refreshed());
        });
    }

    /// Says which files the user has named or opened, and how their paths are spelled. If they are
    /// `edited`, more is kept of them.
    pub fn focus_on(&self, paths: impl IntoIterator<Item = PathBuf>, edited: bool) {
        let paths = paths.into_iter().map(|path| (FileId::of(&path), path)).collect();
        self.change(|next| next.focus = Arc::new(snapshot::Focus { paths, edited }));
    }

    /// Returns whether anything changed.
    pub fn configure(&self, folders: &[PathBuf], settings: Settings) -> bool {
        let environment = Environment::new(folders, settings);
        let differs = !self.snapshot().environment.has_inputs_of(&environment);
        if differs {
            self.change(|next| next.environment = Arc::new(environment));
        }
        differs
    }

    fn change(&self, change: impl FnOnce(&mut Snapshot)) {
        let mut current = lock(&self.current);
        // Cancelling first means that work which sees the change also sees that it is cancelled.
        current.cancel.cancel();
        let mut next = current.successor();
        change(&mut next);
        *current = Arc::new(next);
    }
}

fn count(counter: &AtomicUsize, amount: usize) {
    counter.fetch_add(amount, Ordering::Relaxed);
}

/// Runs `work`, turning a panic into a message, so that it costs one function or file. `task`
/// completes "while …", as in "solving `f`".
pub fn isolate<T>(task: std::fmt::Arguments, work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        let first_line = text.lines().next().unwrap_or(text);
        let report = format!("an internal error while {task}, which is a bug in pva: {first_line}");
        tracing::error!("{report}");
        report
    })
}

fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}
