//! Analyses many functions of a unit on all cores. Each starts once its callees have ended, so no
//! thread waits for another, each function is solved once, and its solution is dropped at once.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::graph::GroupId;
use super::{Analysis, Effort, FunctionId, Snapshot, Unit, lock};
use crate::source::{Cancelled, Table};

/// The work on one group.
#[derive(Default)]
struct Task {
    /// Its functions that were asked for, each with its place among the results.
    wanted: Vec<(usize, FunctionId)>,
    callers: Vec<GroupId>,
    unfinished_callees: AtomicUsize,
}

struct Schedule<'a> {
    tasks: Table<GroupId, Task>,
    run: &'a (dyn Fn(usize, FunctionId) + Sync),
}

impl Snapshot {
    /// Calls `use_analysis` for each of `functions`, and returns its results in their order.
    pub fn analyse_all<T: Send>(
        &self,
        unit: &Arc<Unit>,
        functions: &[FunctionId],
        use_analysis: impl Fn(Analysis) -> Result<T, Cancelled> + Sync,
    ) -> Result<Vec<T>, Cancelled> {
        let results: Vec<_> = functions.iter().map(|_| Mutex::new(Err(Cancelled))).collect();
        let run = |index: usize, function| {
            let analysis = self.analyse(unit, function, Effort::Full);
            *lock(&results[index]) = analysis.and_then(&use_analysis);
        };
        // Lowering needs no callee, so it fills the time that a long chain of calls would leave idle.
        let lower = |&function| self.cancel.check().map(|()| _ = unit.lowered(function));
        let schedule = Schedule::new(unit, functions, &run);
        _ = rayon::join(|| schedule.run(), || functions.par_iter().rev().try_for_each(lower));
        results.iter().map(|result| std::mem::replace(&mut *lock(result), Err(Cancelled))).collect()
    }
}

impl<'a> Schedule<'a> {
    fn new(
        unit: &Unit,
        functions: &[FunctionId],
        run: &'a (dyn Fn(usize, FunctionId) + Sync),
    ) -> Self {
        let graph = unit.graph();
        let mut tasks: Table<GroupId, Task> = graph.groups.ids().map(|_| Task::default()).collect();
        for (index, &function) in functions.iter().enumerate() {
            tasks[graph.group_of[function]].wanted.push((index, function));
        }
        for (caller, group) in graph.groups.iter() {
            *tasks[caller].unfinished_callees.get_mut() = group.callees.len();
            group.callees.iter().for_each(|&callee| tasks[callee].callers.push(caller));
        }
        Self { tasks, run }
    }

    fn run(&self) {
        let is_ready =
            |(_, task): &(_, &Task)| task.unfinished_callees.load(Ordering::Relaxed) == 0;
        let leaves: Vec<_> = self.tasks.iter().filter(is_ready).map(|(group, _)| group).collect();
        rayon::scope_fifo(|scope| leaves.into_iter().for_each(|leaf| self.start(scope, leaf)));
    }

    fn start<'s>(&'s self, scope: &rayon::ScopeFifo<'s>, group: GroupId) {
        scope.spawn_fifo(move |scope| {
            let task = &self.tasks[group];
            task.wanted.iter().for_each(|&(index, function)| (self.run)(index, function));
            for &caller in &task.callers {
                if self.tasks[caller].unfinished_callees.fetch_sub(1, Ordering::AcqRel) == 1 {
                    self.start(scope, caller);
                }
            }
        });
    }
}
