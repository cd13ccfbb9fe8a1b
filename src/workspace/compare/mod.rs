//! Two snapshots as the two versions of a behaviour diff.

mod audit;
mod build;
mod left_out;
mod texts;

use std::mem::discriminant;
use std::path::PathBuf;
use std::sync::Arc;

pub use audit::{Audit, ComparedObject, Location, NotCompared};
use build::{Build, external};
use rustc_hash::FxHashSet;

use super::{FunctionId, Snapshot, Unit, Workspace, isolate};
use crate::diff::{Comparison, ObjectVerdict, Options, Side, Verdict};
use crate::preprocess::TokenKind;
use crate::project::Tree;
use crate::source::{Cancelled, Fingerprint, Name, fingerprint};
use crate::types::{Linkage, Symbol};

/// What is compared. Index 0 is the old version.
pub struct Editions {
    pub snapshots: [Arc<Snapshot>; 2],
    /// Real paths that stand for each other: two files, or two folders.
    pub roots: [PathBuf; 2],
    /// The roots are folders, so callees in other files are looked into.
    pub follows_calls: bool,
    pub options: Options,
}

/// One file in both versions, unless it was added or removed.
pub type Units = [Option<Arc<Unit>>; 2];

pub struct Compared {
    pub name: Name,
    pub verdict: Verdict,
    pub definitions: [Option<(Arc<Unit>, FunctionId)>; 2],
    /// The functions and objects that it uses, and that are not proved the same.
    pub changed_parts: Vec<Name>,
    /// Other files can call it: by its name, or through a pointer.
    pub is_reachable: bool,
}

impl Compared {
    /// The new definition, or the old one of a function that was removed.
    pub fn latest(&self) -> Option<&(Arc<Unit>, FunctionId)> {
        self.definitions.iter().flatten().last()
    }

    /// Whether its own text changed, after preprocessing.
    pub fn was_edited(&self) -> bool {
        let text = |side: &Option<(Arc<Unit>, FunctionId)>| {
            side.as_ref().map(|(unit, function)| unit.placed(*function).item.fingerprint)
        };
        text(&self.definitions[0]) != text(&self.definitions[1])
    }
}

/// One verdict for a function, out of `first` and its namesakes in `others`, which are removed.
fn worst(first: Compared, others: &mut Vec<Compared>) -> Compared {
    let name = first.name;
    let rank = |it: &Compared| match it.verdict {
        Verdict::Same { .. } => u8::from(it.was_edited()),
        Verdict::Added | Verdict::Removed => 2,
        Verdict::Unknown { .. } => 3,
        Verdict::Different(_) => 4,
    };
    let namesakes = others.extract_if(.., |it| it.name == name);
    namesakes.fold(first, |worst, next| {
        let is_reachable = worst.is_reachable || next.is_reachable;
        Compared { is_reachable, ..if rank(&next) > rank(&worst) { next } else { worst } }
    })
}

impl Editions {
    /// Hands `take` each wanted function of each file: those of the new version in its order, then
    /// those that were removed. Files of one program share their proofs.
    pub fn compare<E: From<Cancelled>>(
        &self,
        files: impl Iterator<Item = Result<Units, E>>,
        is_wanted: &dyn Fn(Name) -> bool,
        mut audit: Option<&mut Audit>,
        mut take: impl FnMut(Compared) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut files, mut reported) = (files.peekable(), FxHashSet::default());
        while files.peek().is_some() {
            let builds = Side::BOTH.map(|side| Build::new(self, side));
            let mut comparison = Comparison::new(&builds[0], &builds[1], self.options);
            let fits = |next: &Result<Units, E>| {
                next.iter()
                    .all(|units| builds.iter().zip(units).all(|(build, unit)| build.accepts(unit)))
            };
            while let Some(units) = files.next_if(fits) {
                let units = units?;
                builds.iter().zip(&units).for_each(|(build, unit)| build.enter(unit));
                let mut supposed = match &mut audit {
                    Some(audit) => self.compare_left_out(&units, is_wanted, audit)?,
                    None => Vec::new(),
                };
                for side in [Side::New, Side::Old] {
                    let Some(unit) = &units[side as usize] else { continue };
                    let pointed_to = unit.pointed_to();
                    let functions =
                        unit.compared_functions(units[side.other() as usize].as_deref());
                    for function in functions.filter(|&it| is_wanted(unit.name(it))) {
                        let judged = self.judge(
                            &mut comparison,
                            &builds,
                            side,
                            (unit, function),
                            &pointed_to,
                        )?;
                        let judged = judged.map(|real| worst(real, &mut supposed));
                        if let Some(audit) = &mut audit {
                            let placed = unit.placed(function);
                            let is_unproved = judged.as_ref().is_some_and(|it| {
                                !it.is_reachable
                                    && matches!(
                                        it.verdict,
                                        Verdict::Different(_) | Verdict::Unknown { .. }
                                    )
                            });
                            let is_included = unit.name_span(function).file != unit.file;
                            audit.see_function(
                                unit.name(function),
                                Location::of(
                                    side,
                                    unit,
                                    placed.span(0).cover(placed.span(u32::MAX)),
                                ),
                                is_unproved && is_included,
                            );
                        }
                        // Several files may include the one that defines it.
                        let key = |it: &Compared| {
                            fingerprint(&(
                                it.name,
                                unit.name_span(function),
                                discriminant(&it.verdict),
                                it.is_reachable,
                            ))
                        };
                        judged.filter(|it| reported.insert(key(it))).map(&mut take).transpose()?;
                    }
                    if let Some(audit) = audit.as_mut().filter(|_| {
                        self.options.whole_program && self.follows_calls && !unit.is_program()
                    }) {
                        self.note_unproved_exports(&mut comparison, side, unit, audit)?;
                    }
                    if let Some(audit) = audit.as_mut().filter(|audit| audit.wants_objects) {
                        self.judge_objects(&mut comparison, side, unit, &mut reported, audit)?;
                    }
                }
                while !supposed.is_empty() {
                    take(worst(supposed.remove(0), &mut supposed))?;
                }
                audit.iter_mut().for_each(|audit| audit.see_units(self, &units));
            }
            audit.iter_mut().for_each(|audit| {
                audit.unresolved.extend(builds.iter().flat_map(Build::unresolved))
            });
        }
        Ok(())
    }

    /// A proof about `main` takes a weak or ambiguous definition for one outside the program.
    fn note_unproved_exports(
        &self,
        comparison: &mut Comparison,
        side: Side,
        unit: &Unit,
        audit: &mut Audit,
    ) -> Result<(), Cancelled> {
        for global in
            unit.scope().globals().into_iter().filter(|it| it.symbol.linkage == Linkage::External)
        {
            let Some(span) =
                unit.definition(global.symbol).and(unit.declaration_span(global.symbol.name))
            else {
                continue;
            };
            let is_proved = isolate(format_args!("comparing `{}`", global.symbol.name), || {
                comparison.is_proved(side, global.symbol, &self.snapshots[1].cancel)
            });
            if !is_proved.unwrap_or(Ok(false))? {
                let name = global.labelled().unwrap_or(global.symbol).name;
                audit
                    .unproved_exports
                    .entry(name)
                    .or_insert_with(|| Location::of(side, unit, span));
            }
        }
        Ok(())
    }

    /// Adds the verdicts on the objects and aliases of `unit` that others can use.
    fn judge_objects(
        &self,
        comparison: &mut Comparison,
        side: Side,
        unit: &Unit,
        reported: &mut FxHashSet<Fingerprint>,
        audit: &mut Audit,
    ) -> Result<(), Cancelled> {
        for global in unit.scope().globals() {
            let (symbol, linking) = (global.symbol, &global.linking);
            let is_data = linking.is_alias() || unit.scope().defines_object(symbol.name);
            let is_visible = symbol.linkage == Linkage::External || linking.is_used_unseen();
            let Some(span) = unit.declaration_span(symbol.name).filter(|_| is_data && is_visible)
            else {
                continue;
            };
            if unit.main_file != unit.file && span.file != unit.file {
                continue;
            }
            let verdict = isolate(format_args!("comparing `{}`", symbol.name), || {
                comparison.object_verdict(side, symbol, &self.snapshots[1].cancel)
            });
            let verdict = verdict
                .unwrap_or_else(|why| Ok(ObjectVerdict::Unknown { reason: format!("of {why}") }))?;
            let is_news = side == Side::New || matches!(verdict, ObjectVerdict::Removed);
            if is_news && reported.insert(fingerprint(&(symbol.name, span, discriminant(&verdict))))
            {
                audit.objects.push(ComparedObject {
                    name: symbol.name,
                    at: Location::of(side, unit, span),
                    verdict,
                });
            }
        }
        Ok(())
    }

    /// `None` for an old function that the new version has too, since it is reported there.
    fn judge<'a>(
        &self,
        comparison: &mut Comparison<'a>,
        builds: &'a [Build; 2],
        side: Side,
        (unit, function): (&Arc<Unit>, FunctionId),
        pointed_to: &FxHashSet<Name>,
    ) -> Result<Option<Compared>, Cancelled> {
        let (symbol, cancel) = (unit.symbol(function), &self.snapshots[1].cancel);
        let pair = comparison.pair(side, symbol);
        if side == Side::Old && pair.is_some() {
            return Ok(None);
        }
        let verdict = isolate(format_args!("comparing `{}`", symbol.name), || {
            comparison.verdict(side, symbol, cancel)
        })
        .unwrap_or_else(|why| {
            *comparison = Comparison::new(&builds[0], &builds[1], self.options);
            Ok(Verdict::Unknown { reason: format!("of {why}") })
        })?;
        // A snapshot that is cancelled may have hidden a definition.
        cancel.check()?;
        let mut definitions = [pair.and_then(|[old, _]| builds[0].function(old)), None];
        definitions[side as usize] = Some((unit.clone(), function));
        let is_same = matches!(verdict, Verdict::Same { .. });
        let changed_parts = pair
            .filter(|_| !is_same)
            .map(|pair| comparison.changed_parts(pair))
            .unwrap_or_default();
        // A static function that comes or goes shows in whatever points to it.
        let is_reachable = symbol.linkage == Linkage::External
            || definitions.iter().flatten().any(|(unit, function)| unit.is_used_unseen(*function))
            || pair.is_some() && pointed_to.contains(&symbol.name);
        Ok(Some(Compared { name: symbol.name, verdict, definitions, changed_parts, is_reachable }))
    }
}

impl Snapshot {
    /// A workspace over other files, with the same folders and settings.
    pub fn workspace_over(&self, tree: Arc<dyn Tree>) -> Workspace {
        Workspace::new(tree, &self.environment.folders, self.environment.settings.clone())
    }

    /// Stands for its folders and settings, and for what it has learned from the disk.
    pub fn surroundings(&self) -> Arc<dyn Send + Sync> {
        self.environment.clone()
    }
}

impl Unit {
    fn symbol(&self, function: FunctionId) -> Symbol {
        let internal =
            Symbol { name: self.name(function), linkage: Linkage::Internal(self.main_file) };
        if self.definition(internal).is_some() { internal } else { external(internal.name) }
    }

    fn is_used_unseen(&self, function: FunctionId) -> bool {
        self.scope().global(self.name(function)).is_some_and(|it| it.linking.is_used_unseen())
    }

    /// Its own functions, and those of included files that it exports or whose text has changed.
    fn compared_functions(&self, other: Option<&Self>) -> impl Iterator<Item = FunctionId> {
        self.all_functions().filter(move |&function| {
            let item = &self.placed(function).item;
            let is_exported = || {
                self.symbol(function).linkage == Linkage::External
                    && !item.interface().iter().any(|it| it.text.contains("inline"))
            };
            let twin = || {
                other.and_then(|other| {
                    Some(&other.placed(other.function_named(self.name(function))?).item)
                })
            };
            let counts = || {
                is_exported()
                    || self.is_used_unseen(function)
                    || twin().is_some_and(|it| it.fingerprint != item.fingerprint)
            };
            self.name_span(function).file == self.file
                || self.main_file == self.file && !item.context.is_system && counts()
        })
    }

    /// The functions that are named other than to be called, also in an `asm` or by an alias.
    fn pointed_to(&self) -> FxHashSet<Name> {
        let mut names: FxHashSet<_> =
            self.scope().globals().iter().filter_map(|it| it.linking.target).collect();
        for item in self.source.items.iter().map(|placed| &placed.item) {
            let named =
                item.tokens.windows(2).filter(|pair| pair[1].text != "(").map(|pair| pair[0].text);
            names.extend(named.filter(|&name| self.function_named(name).is_some()));
            if item.tokens.iter().any(|it| it.text.trim_matches('_') == "asm") {
                let strings = item.tokens.iter().filter(|it| it.kind == TokenKind::String);
                names.extend(
                    strings
                        .flat_map(|it| it.text.split(|c: char| !c.is_alphanumeric() && c != '_'))
                        .map(Name::from),
                );
            }
        }
        names
    }
}
