//! Code that the build leaves out, and the supposed builds that let it in.
//!
//! A supposed build is a snapshot of its own, over the same files. So nothing of it reaches the
//! real build, and all that works on a unit works on its units too.

use std::ops::Range;
use std::sync::Arc;

use super::query::NotReady;
use super::{Effort, FunctionId, Snapshot, Unit};
use crate::preprocess::{self, Group, LeftOutFunction, Supposition};
use crate::source::{Cancelled, FileId};

/// The preprocessor's steps for all the supposed builds of one file. A file that includes the C
/// library's headers takes about half a million.
const STEPS: u64 = 24_000_000;
const MOST_BUILDS: u64 = 96;
/// The most conditionals that are left out within each other around one function.
const MOST_NESTED: usize = 8;

/// Some functions, in a build that has them.
#[derive(Clone)]
pub struct Reading {
    pub snapshot: Arc<Snapshot>,
    pub unit: Arc<Unit>,
    pub functions: Vec<FunctionId>,
}

impl Unit {
    pub fn supposed(&self) -> &Supposition {
        &self.flags.request.supposed
    }

    /// The groups of its own file that are left out, each with its bytes.
    pub fn left_out_groups(&self) -> impl Iterator<Item = (Group, Range<u32>)> {
        let own = self.source.groups().filter(|group| group.directive.file == self.file);
        own.filter_map(|group| {
            Some((group, group.directive.end..group.directive.end + group.left_out?))
        })
    }

    /// Whether a function of this build holds the directive.
    pub fn is_in_function(&self, group: Group) -> bool {
        self.functions_touching(group.directive.start..group.directive.start).next().is_some()
    }

    /// The definitions that are left out and touch `bytes`, in order.
    pub fn left_out_functions(&self, bytes: &Range<u32>) -> Vec<LeftOutFunction> {
        let touches = |own: &Range<u32>| own.start <= bytes.end && bytes.start <= own.end;
        let groups = self.left_out_groups().filter(|(group, own)| {
            touches(own) && !group.is_dead() && !self.is_in_function(*group)
        });
        let mut all: Vec<_> =
            groups.flat_map(|(_, own)| preprocess::functions_in(self.text(), own)).collect();
        all.retain(|it| {
            touches(&it.extent) && self.function_named_at(it.name_range.start).is_none()
        });
        all.sort_by_key(|it| it.name_range.start);
        all.dedup();
        all
    }

    fn function_named_at(&self, offset: u32) -> Option<FunctionId> {
        self.functions_touching(offset..offset).next()
    }

    /// How many supposed builds are made without being asked for by name.
    pub fn affordable_builds(&self) -> usize {
        (STEPS / self.source.steps().max(1)).min(MOST_BUILDS) as usize
    }
}

impl Snapshot {
    /// The functions of `wanted` that some build lets in, by build. At most `budget` builds are made.
    /// The flag is false if [`Effort::Quick`] left one out.
    pub fn supposed_readings(
        self: &Arc<Self>,
        unit: &Arc<Unit>,
        wanted: &[LeftOutFunction],
        budget: usize,
        effort: Effort,
    ) -> Result<(Vec<Reading>, bool), Cancelled> {
        let (mut readings, mut is_settled) = (Vec::<Reading>::new(), true);
        let mut search = Search {
            real: self,
            file: unit.file,
            effort,
            budget,
            made: Vec::new(),
            known: Vec::new(),
        };
        for function in wanted {
            match search.reading_at(unit, function.name_range.start) {
                Ok(Some(new)) => {
                    match readings.iter_mut().find(|it| Arc::ptr_eq(&it.unit, &new.unit)) {
                        Some(known) => known.functions.extend(new.functions),
                        None => readings.push(new),
                    }
                }
                Ok(None) => {}
                Err(NotReady) => is_settled = false,
            }
        }
        readings.iter_mut().for_each(|it| it.functions.dedup());
        self.cancel.check().map(|()| (readings, is_settled))
    }

    /// The further changes that let in one of the groups that `unit` leaves out.
    pub fn letting_in(&self, unit: &Unit, group: Group) -> Option<Supposition> {
        self.with_input(unit, &unit.source.text, |input| {
            preprocess::letting_in(input, &unit.source, group)
        })
    }
}

struct Search<'a> {
    real: &'a Arc<Snapshot>,
    file: FileId,
    effort: Effort,
    budget: usize,
    made: Vec<Supposition>,
    /// For a build and the offset of a directive in it, the build that takes that group.
    known: Vec<((Supposition, u32), Option<Supposition>)>,
}

impl Search<'_> {
    /// Lets in one group after another, from the outermost.
    fn reading_at(&mut self, real: &Arc<Unit>, offset: u32) -> Result<Option<Reading>, NotReady> {
        let mut unit = real.clone();
        for _ in 0..MOST_NESTED {
            let Some(supposed) = self.next_build(&unit, offset) else { break };
            let snapshot = self.real.supposing(&supposed);
            // Reading it again after an edit is quick, as reading it for the first time is not.
            let effort = if snapshot.has_read(self.file) { Effort::Full } else { self.effort };
            let Some(next) = snapshot.other_unit(self.file, effort)? else { break };
            unit = next;
            if let Some(function) = unit.function_named_at(offset) {
                return Ok(Some(Reading { snapshot, unit, functions: vec![function] }));
            }
        }
        Ok(None)
    }

    fn next_build(&mut self, unit: &Unit, offset: u32) -> Option<Supposition> {
        let (group, _) =
            unit.left_out_groups().filter(|(_, bytes)| bytes.contains(&offset)).last()?;
        let key = (unit.supposed().clone(), group.directive.start);
        if self.known.iter().all(|(own, _)| *own != key) {
            let next = self.real.letting_in(unit, group).map(|more| key.0.and(&more));
            self.known.push((key.clone(), next));
        }
        let next = self.known.iter().find(|(own, _)| *own == key)?.1.clone()?;
        if !self.made.contains(&next) && self.made.len() < self.budget {
            self.made.push(next.clone());
        }
        self.made.contains(&next).then_some(next)
    }
}
