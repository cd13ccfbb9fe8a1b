//! The workspace between two changes, and its units.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use dashmap::DashMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cache::Solved;
use super::environment::{Configuration, Environment};
use super::index::Index;
use super::notes::{is_cpp, likely_target};
use super::query::{GroupKey, NotReady};
use super::unit::Parts;
use super::{Effort, Shared, Unit, count, isolate, lock, try_lock};
use crate::preprocess::{self, Input, Supposition, preprocess};
use crate::project::flags::{Flags, Request};
use crate::project::{Role, Tree};
use crate::source::{Cancel, Cancelled, FileId, Text};

/// The tokens of all the units that are kept while nobody has them open.
const KEPT_TOKENS: u64 = 4_000_000;

const CPP: &str = "this is C++, and pva reads only C";

pub struct Snapshot {
    pub cancel: Cancel,
    pub(super) revision: u64,
    pub(super) shared: Arc<Shared>,
    pub(super) environment: Arc<Environment>,
    pub(super) focus: Arc<Focus>,
    pub(super) index: Index,
    /// The macros of its build, if that is a supposed one.
    pub(super) supposed: Supposition,
    supposed_builds: DashMap<Supposition, Arc<Snapshot>, FxBuildHasher>,
    /// Each group's settled result. Whoever is finding it holds its lock.
    pub(super) groups: DashMap<GroupKey, Arc<Mutex<Option<Arc<Solved>>>>, FxBuildHasher>,
}

#[derive(Default)]
pub(super) struct Focus {
    pub paths: FxHashMap<FileId, PathBuf>,
    pub edited: bool,
}

/// A file's latest unit, and the revision in which that was last known to be current.
#[derive(Default)]
pub(super) struct Slot {
    unit: Mutex<Option<(Arc<Unit>, u64)>>,
    tokens: AtomicU64,
    last_used: AtomicU64,
}

/// A unit, or why the file cannot be analysed.
pub type Loaded = Result<Arc<Unit>, String>;

impl Snapshot {
    pub(super) fn first(shared: Arc<Shared>, environment: Arc<Environment>) -> Self {
        let (cancel, focus, index, groups, supposed, supposed_builds) = Default::default();
        Self {
            cancel,
            revision: 0,
            shared,
            environment,
            focus,
            index,
            groups,
            supposed,
            supposed_builds,
        }
    }

    /// The same files, built with other macros.
    pub fn supposing(&self, supposed: &Supposition) -> Arc<Self> {
        let build = || {
            let (cancel, focus, supposed) =
                (self.cancel.clone(), self.focus.clone(), supposed.clone());
            let first = Self::first(self.shared.clone(), self.environment.clone());
            Arc::new(Self { cancel, revision: self.revision, focus, supposed, ..first })
        };
        self.supposed_builds.entry(supposed.clone()).or_insert_with(build).clone()
    }

    /// Whether some version of the file has been read in this build, and is not being read now.
    pub(super) fn has_read(&self, file: FileId) -> bool {
        try_lock(&self.slot(file).unit).is_some_and(|held| held.is_some())
    }

    pub(super) fn successor(&self) -> Self {
        let supposed = self.supposed_builds.iter().map(|build| build.groups.len());
        self.shared.cache.trim(self.groups.len() + supposed.sum::<usize>());
        let next = Self::first(self.shared.clone(), self.environment.clone());
        Self { revision: self.revision + 1, focus: self.focus.clone(), ..next }
    }

    pub fn tree(&self) -> &dyn Tree {
        &*self.shared.tree
    }

    pub fn unit(&self, file: FileId) -> Result<Loaded, Cancelled> {
        let slot = self.slot(file);
        let mut held = lock(&slot.unit);
        if let Some(unit) = self.still_current(file, &mut held) {
            return Ok(Ok(unit));
        }
        let previous = held.as_ref().map(|(unit, _)| &**unit);
        let loaded = isolate(format_args!("reading {}", file.path().display()), || {
            self.load(file, previous)
        })
        .unwrap_or_else(|why| Ok(Err(why)))?;
        self.cancel.check()?;
        if let Ok(unit) = &loaded {
            tracing::debug!("read {}", file.path().display());
            *held = Some((unit.clone(), self.revision));
            drop(held);
            if unit.source.expanded_items == unit.source.items.len() {
                let tokens = unit.source.items.iter().map(|placed| placed.item.tokens.len() as u64);
                slot.tokens.store(tokens.sum(), Ordering::Relaxed);
                self.forget_units();
            }
        }
        Ok(loaded)
    }

    /// The unit of a callee. `None` if there can be none.
    pub(super) fn other_unit(
        &self,
        file: FileId,
        effort: Effort,
    ) -> Result<Option<Arc<Unit>>, NotReady> {
        if effort == Effort::Full {
            return Ok(self.unit(file).map_err(|Cancelled| NotReady)?.ok());
        }
        let slot = self.slot(file);
        let mut held = try_lock(&slot.unit).ok_or(NotReady)?;
        self.still_current(file, &mut held).map(Some).ok_or(NotReady)
    }

    /// The C files under `folder`: those that its compile database builds, or else all.
    pub fn c_files_in(&self, folder: &Path) -> Vec<PathBuf> {
        let real = FileId::of(folder).path();
        let built =
            self.environment.configuration(&self.shared.tree, &real).resolver.build_files(&real);
        let under = built.iter().flat_map(|files| files.iter()).map(|file| FileId::of(file).path());
        let mut files: Vec<_> =
            under.filter_map(|file| Some(folder.join(file.strip_prefix(&real).ok()?))).collect();
        files.sort();
        if files.is_empty() {
            files = self.shared.tree.c_files(folder, usize::MAX, usize::MAX).unwrap_or_default();
        }
        files
            .into_iter()
            .map(|file| file.strip_prefix(".").map_or_else(|_| file.clone(), Path::to_owned))
            .collect()
    }

    /// Hands `use_input` what the preprocessor is given for `text`, as a version of `unit`'s file.
    pub fn with_input<T>(
        &self,
        unit: &Unit,
        text: &Arc<Text>,
        use_input: impl FnOnce(Input) -> T,
    ) -> T {
        use_input(Input {
            path: &unit.path,
            text,
            options: unit.source.options(),
            reader: &*self.shared.tree,
        })
    }

    fn slot(&self, file: FileId) -> Arc<Slot> {
        static CLOCK: AtomicU64 = AtomicU64::new(0);
        let file = (file, self.supposed.clone());
        let known = self.shared.units.get(&file).map(|slot| slot.clone());
        let slot = known.unwrap_or_else(|| self.shared.units.entry(file).or_default().clone());
        slot.last_used.store(CLOCK.fetch_add(1, Ordering::Relaxed), Ordering::Relaxed);
        slot
    }

    fn still_current(
        &self,
        file: FileId,
        held: &mut Option<(Arc<Unit>, u64)>,
    ) -> Option<Arc<Unit>> {
        let (unit, revision) = held.as_mut()?;
        if *revision != self.revision {
            let (tree, path) = (&*self.shared.tree, self.path_of(file));
            let configuration = self.configuration_of(file);
            let is_current =
                tree.read(&path).is_ok_and(|text| Arc::ptr_eq(&text, &unit.source.text))
                    && unit.path == path
                    && Arc::ptr_eq(&configuration, &unit.configuration)
                    && unit.source.headers_are_current(tree);
            if !is_current || self.cancel.check().is_err() {
                return None;
            }
            *revision = self.revision;
        }
        Some(unit.clone())
    }

    fn load(&self, file: FileId, previous: Option<&Unit>) -> Result<Loaded, Cancelled> {
        let (path, reader) = (self.path_of(file), &*self.shared.tree);
        let text = match reader.read(&path) {
            Ok(text) => text,
            Err(error) => return Ok(Err(error.to_string())),
        };
        if Role::of(&path) == Some(Role::Cpp) {
            return Ok(Err(CPP.to_owned()));
        }
        let configuration = self.configuration_of(file);
        let run = |flags: &Flags, previous: Option<&preprocess::Unit>| {
            let run = |options| {
                preprocess(
                    Input { path: &path, text: &text, options, reader },
                    previous,
                    &self.cancel,
                )
            };
            // Flags that were only found again must not cost a run from the start. What an older
            // search for headers found is not trusted, though.
            let kept =
                previous.map(preprocess::Unit::options).filter(|old| old.is_like(&flags.options));
            let source = run(kept.unwrap_or(&flags.options))?;
            if !Arc::ptr_eq(source.options(), &flags.options) && source.has_searched() {
                run(&flags.options)
            } else {
                Ok(source)
            }
        };
        let resolver = &configuration.resolver;
        let request =
            Request { file: path.clone(), supposed: self.supposed.clone(), ..Request::default() };
        let own = resolver.flags_for(request.clone());
        let includer = if own.is_listed() { None } else { self.includer_of(file, &configuration) };
        let through = |file: &PathBuf| {
            resolver.flags_for(Request { file: file.clone(), is_includer: true, ..request })
        };
        let mut flags = includer.as_ref().map_or(own.clone(), through);
        let earlier = previous.map(|unit| unit.as_on_host.as_ref().unwrap_or(&unit.source));
        let mut source = run(&flags, earlier)?;
        if includer.is_some() && !source.is_reached_by_includer() {
            if self.supposed.is_empty() {
                self.environment.includers.insert(file, None);
            }
            (source, flags) = (run(&own, earlier)?, own);
        }
        let mut as_on_host = None;
        if let Some(machine) = flags.source().is_none().then(|| likely_target(&source)).flatten() {
            let guessed = resolver
                .flags_for(Request { likely_target: Some(machine), ..flags.request.clone() });
            if guessed.target != flags.target {
                let again = run(&guessed, previous.map(|unit| &unit.source))?;
                (as_on_host, flags) = (Some(std::mem::replace(&mut source, again)), guessed);
            }
        }
        let is_for_cpp =
            || flags.options.includer.is_none() && self.lies_among_cpp(file, &configuration);
        if Role::of(&path) != Some(Role::C)
            && (is_cpp(&source) || Role::of(&path) == Some(Role::Header) && is_for_cpp())
        {
            return Ok(Err(CPP.to_owned()));
        }
        count(&self.shared.counters.expanded, source.expanded_items);
        let successor = self.environment.successor.get();
        let rebuilt = successor
            .map(|it| it.rebuild(file, &self.supposed, &mut source))
            .transpose()?
            .unwrap_or_default();
        let parts = Parts {
            rebuilt,
            path,
            source,
            as_on_host,
            flags,
            configuration,
            is_edited: self.is_edited(file),
        };
        Ok(Ok(Arc::new(Unit::new(parts, previous, &self.shared))))
    }

    /// Drops the units unused for longest, beyond the limit. Their summaries stay in the cache.
    fn forget_units(&self) {
        let read = |counter: &AtomicU64| counter.load(Ordering::Relaxed);
        let closed = self.shared.units.iter().filter(|slot| !self.is_edited(slot.key().0));
        let mut slots: Vec<_> = closed
            .map(|slot| (read(&slot.last_used), slot.key().clone(), read(&slot.tokens)))
            .collect();
        slots.sort_unstable();
        let mut kept = 0;
        for (_, file, tokens) in slots.into_iter().rev() {
            if kept > KEPT_TOKENS && tokens > 0 {
                self.shared.units.remove(&file);
            }
            kept += tokens;
        }
    }

    fn is_edited(&self, file: FileId) -> bool {
        self.focus.edited && self.focus.paths.contains_key(&file)
    }

    fn path_of(&self, file: FileId) -> PathBuf {
        self.focus.paths.get(&file).cloned().unwrap_or_else(|| file.path().to_path_buf())
    }

    pub(super) fn configuration_of(&self, file: FileId) -> Arc<Configuration> {
        let path = file.path();
        self.environment.configuration(&self.shared.tree, path.parent().unwrap_or(&path))
    }
}
