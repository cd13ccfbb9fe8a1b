//! The order of a diff's work: the edits first, and then what they may reach.

use std::mem::discriminant;
use std::rc::Rc;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::build::Build;
use super::left_out::Spent;
use super::renames::Orphans;
use super::{Audit, Compared, Editions, Location, Reach, Units, worst};
use crate::diff::{Allowance, Comparison, ObjectVerdict, Side, Verdict};
use crate::source::{Cancelled, FileId, Fingerprint, Name, fingerprint};
use crate::types::{Linkage, Symbol};
use crate::workspace::{FunctionId, Unit, isolate};

pub(super) struct Run<'a> {
    editions: &'a Editions,
    is_wanted: &'a dyn Fn(Name) -> bool,
    audit: Option<&'a mut Audit>,
    pairs: Vec<Pair>,
    orphans: Orphans,
    renamed: Vec<[Symbol; 2]>,
    read: Rc<Read>,
    programs: Vec<Program<'a>>,
    allowance: Rc<Allowance>,
    supposing: Spent,
    reported: FxHashSet<Fingerprint>,
    /// Something that other files can use is not the same.
    has_changed_export: bool,
}

/// One file in both versions. Its units are not held, since a project's may not all fit in memory.
struct Pair {
    files: [Option<FileId>; 2],
    is_changed: bool,
    has_main: bool,
    program: Option<usize>,
    /// The verdicts in supposed builds.
    supposed: Vec<Compared>,
}

/// The units of the files that are compared, and the names that they export.
#[derive(Clone, Default)]
pub(super) struct Read {
    pub units: FxHashSet<FileId>,
    pub exports: FxHashSet<Name>,
}

/// Files that may be linked together, and so share their proofs.
struct Program<'a> {
    builds: [Rc<Build<'a>>; 2],
    comparison: Comparison<'a>,
}

#[derive(Clone, Copy)]
struct Task {
    pair: usize,
    side: Side,
    function: FunctionId,
    is_pointed_to: bool,
}

impl Task {
    /// Whether other files can call a function that both versions have.
    fn is_reachable(self, unit: &Unit) -> bool {
        unit.symbol(self.function).linkage == Linkage::External
            || self.is_pointed_to
            || unit.is_used_unseen(self.function)
    }
}

type Take<'t, E> = dyn FnMut(Compared) -> Result<(), E> + 't;

impl<'a> Run<'a> {
    pub fn new(
        editions: &'a Editions,
        is_wanted: &'a dyn Fn(Name) -> bool,
        audit: Option<&'a mut Audit>,
        allowance: Rc<Allowance>,
    ) -> Self {
        let (pairs, orphans, renamed, read, programs, supposing, reported) = Default::default();
        Self {
            editions,
            is_wanted,
            audit,
            pairs,
            orphans,
            renamed,
            read,
            programs,
            allowance,
            supposing,
            reported,
            has_changed_export: false,
        }
    }

    pub fn add(&mut self, units: &Units) -> Result<(), Cancelled> {
        let mut supposed = Vec::new();
        if let Some(audit) = &mut self.audit {
            supposed = self.editions.compare_left_out(
                units,
                self.is_wanted,
                audit,
                &mut self.supposing,
            )?;
            audit.see_units(self.editions, units);
        }
        let is_changed =
            !matches!(units, [Some(old), Some(new)] if old.is_like(new)) || !supposed.is_empty();
        if is_changed {
            self.orphans.add(units);
        }
        let read = Rc::make_mut(&mut self.read);
        for unit in units.iter().flatten() {
            read.units.insert(unit.main_file);
            read.exports.extend(
                unit.defined().filter(|it| it.linkage == Linkage::External).map(|it| it.name),
            );
        }
        self.pairs.push(Pair {
            files: units.each_ref().map(|unit| unit.as_ref().map(|it| it.file)),
            is_changed,
            has_main: units.iter().flatten().any(|it| it.is_program()),
            program: None,
            supposed,
        });
        Ok(())
    }

    pub fn finish<E: From<Cancelled>>(mut self, take: &mut Take<E>) -> Result<(), E> {
        self.renamed = std::mem::take(&mut self.orphans).pairs();
        // A program takes over what was proved of its library.
        self.pairs.sort_by_key(|pair| pair.has_main);
        let (changed, unchanged): (Vec<_>, Vec<_>) =
            (0..self.pairs.len()).partition(|&it| self.pairs[it].is_changed);
        let mut others = Vec::new();
        for &pair in &changed {
            others.extend(self.take_edited(pair, take)?);
        }
        let mut others = self.settle(others)?;
        for &pair in &changed {
            self.judge_exports(pair)?;
        }
        let is_whole = self.editions.reach != Reach::Part
            && self.audit.as_ref().is_some_and(|it| it.wants_objects);
        for pair in unchanged {
            if is_whole && !self.has_changed_export {
                self.take_untouched(pair, take)?;
                continue;
            }
            let tasks = self.take_edited(pair, take)?;
            others.extend(self.settle(tasks)?);
            self.judge_exports(pair)?;
        }
        others.sort_by_key(|&(distance, _)| distance);
        for (_, task) in others {
            self.take_verdict(task, take)?;
        }
        if let Some(audit) = self.audit {
            audit.unresolved.extend(
                self.programs.iter().flat_map(|it| &it.builds).flat_map(|it| it.unresolved()),
            );
        }
        Ok(())
    }

    fn units(&self, pair: usize) -> Result<Units, Cancelled> {
        let unit = |side: usize| {
            let loaded =
                self.pairs[pair].files[side].map(|file| self.editions.snapshots[side].unit(file));
            Ok(loaded.transpose()?.and_then(Result::ok))
        };
        Ok([unit(0)?, unit(1)?])
    }

    /// Makes a pair's units the current ones of its program, and gives that.
    fn enter(&mut self, pair: usize) -> Result<(Units, usize), Cancelled> {
        let units = self.units(pair)?;
        let accepts =
            |it: &Program| it.builds.iter().zip(&units).all(|(build, unit)| build.accepts(unit));
        let known = self.pairs[pair].program.or_else(|| self.programs.iter().position(accepts));
        let index = known.unwrap_or_else(|| {
            self.programs.push(self.new_program(&units));
            self.programs.len() - 1
        });
        self.pairs[pair].program = Some(index);
        self.programs[index].builds.iter().zip(&units).for_each(|(build, unit)| build.enter(unit));
        Ok((units, index))
    }

    fn new_program(&self, units: &Units) -> Program<'a> {
        let builds =
            Side::BOTH.map(|side| Rc::new(Build::new(self.editions, side, self.read.clone())));
        builds.iter().zip(units).for_each(|(build, unit)| build.enter(unit));
        let mut comparison = self.comparison(&builds);
        let agrees = |earlier: &&Program| {
            builds.iter().zip(&earlier.builds).all(|(own, other)| own.agrees_with(other))
        };
        if let Some(library) = self.programs.iter().take(1).find(agrees) {
            builds.iter().zip(&library.builds).for_each(|(own, other)| own.inherit(other));
            comparison.inherit(&library.comparison);
        }
        Program { builds, comparison }
    }

    fn comparison(&self, builds: &[Rc<Build<'a>>; 2]) -> Comparison<'a> {
        Comparison::new(
            builds.clone().map(|it| it as _),
            &self.renamed,
            self.editions.options,
            self.allowance.clone(),
        )
    }

    fn tasks(&self, pair: usize, units: &Units) -> Vec<Task> {
        let mut tasks = Vec::new();
        for side in [Side::New, Side::Old] {
            let Some(unit) = &units[side as usize] else { continue };
            let pointed_to = unit.pointed_to();
            let functions = unit.compared_functions(units[side.other() as usize].as_deref());
            tasks.extend(functions.filter(|&it| (self.is_wanted)(unit.name(it))).map(|function| {
                Task {
                    pair,
                    side,
                    function,
                    is_pointed_to: pointed_to.contains(&unit.name(function)),
                }
            }));
        }
        tasks
    }

    /// Gives the tasks of the functions that were not edited.
    fn take_edited<E: From<Cancelled>>(
        &mut self,
        pair: usize,
        take: &mut Take<E>,
    ) -> Result<Vec<Task>, E> {
        let (units, _) = self.enter(pair)?;
        if self.audit.as_ref().is_some_and(|it| it.wants_objects) {
            let all: Vec<_> = units
                .iter()
                .flatten()
                .flat_map(|unit| unit.project_functions().map(move |it| (unit, it)))
                .collect();
            all.par_iter().for_each(|(unit, function)| _ = unit.lowered(*function));
        }
        let mut others = Vec::new();
        for task in self.tasks(pair, &units) {
            let [own, other] =
                [task.side, task.side.other()].map(|side| units[side as usize].as_deref());
            let Some(own) = own else { continue };
            let (name, item) = (own.name(task.function), &own.placed(task.function).item);
            if let Some(audit) = &mut self.audit {
                audit.see_function(Location::of_function(task.side, own, task.function));
            }
            if other.and_then(|it| it.function_text(name)) != Some(item.fingerprint)
                || self.pairs[pair].supposed.iter().any(|it| it.name == name)
            {
                self.take_verdict(task, take)?;
            } else {
                others.push(task);
            }
        }
        let supposed = &mut self.pairs[pair].supposed;
        while !supposed.is_empty() {
            take(worst(supposed.remove(0), supposed))?;
        }
        Ok(others)
    }

    /// Tries to prove each the same, and gives it with its distance from an edit if that fails.
    fn settle(&mut self, tasks: Vec<Task>) -> Result<Vec<(Option<u32>, Task)>, Cancelled> {
        let mut settled = Vec::new();
        for task in tasks {
            let (units, index) = self.enter(task.pair)?;
            let Some(unit) = &units[task.side as usize] else { continue };
            let (symbol, comparison) =
                (unit.symbol(task.function), &mut self.programs[index].comparison);
            let cancel = &self.editions.snapshots[1].cancel;
            let proved = isolate(format_args!("comparing `{}`", symbol.name), || {
                comparison.is_proved(task.side, symbol, cancel)
            });
            let distance =
                comparison.pair(task.side, symbol).and_then(|pair| comparison.distance(pair));
            if proved.is_err() {
                self.programs[index].comparison = self.comparison(&self.programs[index].builds);
            }
            self.has_changed_export |= !proved.unwrap_or(Ok(false))? && task.is_reachable(unit);
            settled.push((distance, task));
        }
        Ok(settled)
    }

    fn take_verdict<E: From<Cancelled>>(
        &mut self,
        task: Task,
        take: &mut Take<E>,
    ) -> Result<(), E> {
        let (units, index) = self.enter(task.pair)?;
        let Some(unit) = &units[task.side as usize] else { return Ok(()) };
        let Some(real) = self.judge(index, unit, task)? else { return Ok(()) };
        let is_as_before = matches!(real.verdict, Verdict::Same { .. })
            && real.renamed_from.is_none()
            && real.signatures.is_none();
        self.has_changed_export |= real.is_reachable && !is_as_before;
        let judged = worst(real, &mut self.pairs[task.pair].supposed);
        let is_unproved = !judged.is_reachable
            && matches!(judged.verdict, Verdict::Different(_) | Verdict::Unknown { .. });
        if let Some(audit) = self
            .audit
            .as_mut()
            .filter(|_| is_unproved && unit.name_span(task.function).file != unit.file)
        {
            audit.see_unproved_included(
                judged.name,
                Location::of_function(task.side, unit, task.function),
            );
        }
        self.report(judged, take)
    }

    /// The files that did not change are the same, if all is that they can use of the others.
    fn take_untouched<E: From<Cancelled>>(
        &mut self,
        pair: usize,
        take: &mut Take<E>,
    ) -> Result<(), E> {
        let units = self.units(pair)?;
        let [Some(old), Some(new)] = &units else { return Ok(()) };
        for task in self.tasks(pair, &units).into_iter().filter(|it| it.side == Side::New) {
            let definitions = [old, new].map(|unit| Some((unit.clone(), task.function)));
            let is_reachable = task.is_reachable(new);
            let verdict = Verdict::Same { assumes: Vec::new(), mends: None };
            self.report(
                Compared {
                    is_reachable,
                    ..Compared::new(new.name(task.function), verdict, definitions)
                },
                take,
            )?;
        }
        if let Some(audit) = &mut self.audit {
            self.editions.judge_objects(None, Side::New, new, &mut self.reported, audit)?;
        }
        Ok(())
    }

    fn report<E>(&mut self, compared: Compared, take: &mut Take<E>) -> Result<(), E> {
        // Several files may include the one that defines it.
        let span = compared.latest().map(|(unit, function)| unit.name_span(*function));
        let key = fingerprint(&(
            compared.name,
            span,
            discriminant(&compared.verdict),
            compared.is_reachable,
        ));
        if self.reported.insert(key) { take(compared) } else { Ok(()) }
    }

    fn judge_exports(&mut self, pair: usize) -> Result<(), Cancelled> {
        let (units, index) = self.enter(pair)?;
        let (Some(audit), editions) = (&mut self.audit, self.editions) else { return Ok(()) };
        let comparison = &mut self.programs[index].comparison;
        for side in [Side::New, Side::Old] {
            let Some(unit) = &units[side as usize] else { continue };
            if editions.options.whole_program && editions.follows_calls && !unit.is_program() {
                editions.note_unproved_exports(comparison, side, unit, audit)?;
            }
            if audit.wants_objects {
                editions.judge_objects(Some(comparison), side, unit, &mut self.reported, audit)?;
            }
        }
        self.has_changed_export |=
            audit.objects.iter().any(|it| !matches!(it.verdict, ObjectVerdict::Same { .. }));
        Ok(())
    }

    /// `None` for an old function that the new version has too, since it is reported there.
    fn judge(
        &mut self,
        index: usize,
        unit: &Arc<Unit>,
        Task { side, function, is_pointed_to, .. }: Task,
    ) -> Result<Option<Compared>, Cancelled> {
        let (symbol, cancel) = (unit.symbol(function), &self.editions.snapshots[1].cancel);
        let is_asked = self.audit.as_ref().is_none_or(|it| !it.wants_objects);
        let comparison = &mut self.programs[index].comparison;
        let mut pair = comparison.pair(side, symbol);
        let verdict = isolate(format_args!("comparing `{}`", symbol.name), || {
            // A guess that it was renamed stands only with a proof.
            let is_exported = |it: Symbol| it.linkage == Linkage::External;
            if pair.is_some_and(|[old, new]| is_exported(old) != is_exported(new))
                || pair.is_some_and(|[old, new]| old.name != new.name)
                    && !comparison.is_proved(side, symbol, cancel)?
            {
                pair = None;
                return Ok(Some(if side == Side::Old { Verdict::Removed } else { Verdict::Added }));
            }
            (side == Side::New || pair.is_none())
                .then(|| comparison.verdict(side, symbol, is_asked, cancel))
                .transpose()
        });
        if verdict.is_err() {
            self.programs[index].comparison = self.comparison(&self.programs[index].builds);
        }
        let verdict = verdict
            .unwrap_or_else(|why| Ok(Some(Verdict::Unknown { reason: format!("of {why}") })))?;
        // A snapshot that is cancelled may have hidden a definition.
        cancel.check()?;
        let (Some(verdict), Program { builds, comparison }) = (verdict, &self.programs[index])
        else {
            return Ok(None);
        };
        let mut definitions = [pair.and_then(|[old, _]| builds[0].function(old)), None];
        definitions[side as usize] = Some((unit.clone(), function));
        let unproved = pair.filter(|_| !matches!(verdict, Verdict::Same { .. }));
        // A static function that comes or goes shows in whatever points to it.
        let is_reachable = symbol.linkage == Linkage::External
            || definitions.iter().flatten().any(|(unit, function)| unit.is_used_unseen(*function))
            || pair.is_some() && is_pointed_to;
        let signature = |side: usize| {
            definitions[side].as_ref().map(|(unit, it)| unit.signature(*it)).unwrap_or_default()
        };
        Ok(Some(Compared {
            changed_parts: unproved.map(|pair| comparison.changed_parts(pair)).unwrap_or_default(),
            is_reachable,
            renamed_from: pair.map(|[old, _]| old.name).filter(|&it| it != symbol.name),
            signatures: pair
                .filter(|&it| comparison.has_other_signature(it))
                .map(|_| [signature(0), signature(1)]),
            changes_interface: pair.is_some_and(|[old, new]| {
                old.linkage == Linkage::External
                    && (old != new || comparison.has_other_signature([old, new]))
            }),
            distance: unproved.and_then(|pair| comparison.distance(pair)),
            ..Compared::new(symbol.name, verdict, definitions)
        }))
    }
}
