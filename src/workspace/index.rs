//! Finds the file that defines a function or an object which another file uses.
//!
//! A scan of raw text names the candidates, and only those are preprocessed. The build is the files
//! of the compile database, or else those under the project's root, or else, if they are too many,
//! those beside the asking file.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::environment::Configuration;
use super::query::NotReady;
use super::scan::defined_names;
use super::unit::Definition;
use super::{Effort, Snapshot, Unit};
use crate::project::{Role, Tree, Walk, find_includer, is_c_file, is_test_code_for};
use crate::source::{FileId, Fingerprint, Name, Text, fingerprint};
use crate::types::{Linkage, Symbol};

const MOST_FILES: usize = 4000;
/// The most entries of folders that are looked at in search of C files.
const MOST_ENTRIES: usize = 20_000;
const MOST_BYTES: usize = 128 << 20;
/// A name that more files seem to define is not looked into.
const MOST_CANDIDATES: usize = 6;
/// A unit with more items than this, as a kernel's are, takes long to read for the sake of a callee.
const LIGHT_UNIT_ITEMS: usize = 5000;

/// The most files that are all preprocessed in search of constructors.
const SMALL_BUILD: usize = 200;

/// The files of one build.
#[derive(Default)]
pub struct Listing {
    /// The folder that they were found in. A compile database needs none.
    folder: Option<PathBuf>,
    files: Vec<(FileId, PathBuf)>,
    /// Its files have been read and scanned once, so that doing so again is quick.
    is_warm: AtomicBool,
}

pub type Scans = DashMap<FileId, Arc<Scan>, FxBuildHasher>;

pub struct Scan {
    text: Arc<Text>,
    names: OnceLock<FxHashSet<Fingerprint>>,
}

/// What one snapshot has looked up.
#[derive(Default)]
pub struct Index {
    /// By the address of their listing.
    builds: DashMap<usize, Arc<[Arc<Scan>]>, FxBuildHasher>,
    homes: DashMap<(FileId, Name), Option<FileId>, FxBuildHasher>,
}

impl Scan {
    fn may_define(&self, name: Fingerprint) -> bool {
        let scan = || defined_names(self.text.as_str()).into_iter().map(fingerprint).collect();
        self.names.get_or_init(scan).contains(&name)
    }
}

impl Snapshot {
    /// How many steps to other files may lead to a callee of `unit`.
    pub(super) fn reach(&self, unit: &Unit, effort: Effort) -> Result<u8, NotReady> {
        // Each other file would have to be read again for each supposed build.
        if !self.supposed.is_empty() {
            return Ok(0);
        }
        if let Some(reach) = unit.configuration.settings.reach {
            return Ok(reach);
        }
        Ok(match self.listing(unit.file, &unit.configuration, effort)?.files.len() {
            ..=8 => 4,
            _ if unit.source.items.len() - unit.own_functions().len() > LIGHT_UNIT_ITEMS => 0,
            9..=100 => 2,
            _ => 1,
        })
    }

    /// The other unit that holds the build's one definition of `symbol`, unless that is weak.
    pub(super) fn find_home(
        &self,
        asker: &Unit,
        symbol: Symbol,
        effort: Effort,
    ) -> Result<Option<Arc<Unit>>, NotReady> {
        let file = match symbol.linkage {
            Linkage::Internal(file) | Linkage::Local { unit: file, .. } => Some(file),
            Linkage::External => {
                match self.index.homes.get(&(asker.file, symbol.name)).map(|known| *known) {
                    Some(known) => known,
                    None => {
                        let found = self.search(asker, symbol, effort)?;
                        *self.index.homes.entry((asker.file, symbol.name)).or_insert(found)
                    }
                }
            }
        };
        let unit = file.map(|file| self.other_unit(file, effort)).transpose()?.flatten();
        Ok(unit.filter(|unit| {
            unit.definition(symbol) == Some(Definition::Certain)
                && unit.links_with(asker)
                && (symbol.linkage != Linkage::External
                    || unit.scope().doubt_about(symbol.name).is_none())
        }))
    }

    fn search(
        &self,
        asker: &Unit,
        symbol: Symbol,
        effort: Effort,
    ) -> Result<Option<FileId>, NotReady> {
        let (name, build) = (fingerprint(symbol.name.as_str()), self.build(asker, effort)?);
        // The asker's own text changes with each edit, and must not be scanned again.
        let others =
            build.iter().filter(|scan| scan.text.file() != asker.file && scan.may_define(name));
        let candidates: Vec<_> = linked_with(asker, others).collect();
        // Each of many small programs in one folder may have its own `usage`.
        let is_other_program =
            |scan: &&&Arc<Scan>| asker.is_program() && scan.may_define(fingerprint("main"));
        let (programs, others): (Vec<&&Arc<Scan>>, Vec<_>) =
            candidates.iter().partition(is_other_program);
        if others.len() > MOST_CANDIDATES {
            return Ok(None);
        }
        let mut home = None;
        for scan in others.into_iter().chain(programs.into_iter().take(MOST_CANDIDATES)) {
            let mut file = scan.text.file();
            let mut unit = self.other_unit(file, effort)?;
            if let Some(main_file) =
                unit.as_ref().map(|unit| unit.main_file).filter(|&it| it != file)
            {
                (file, unit) = (main_file, self.other_unit(main_file, effort)?);
            }
            // Two files that both define `main` are two programs.
            let defines = unit.is_none_or(|unit| {
                unit.definition(symbol).is_some() && !(asker.is_program() && unit.is_program())
            });
            if defines && home.replace(file).is_some_and(|other| other != file) {
                return Ok(None);
            }
        }
        Ok(home)
    }

    /// What runs before or after `main` in the program of `unit`.
    pub(super) fn constructors(&self, unit: &Unit) -> Result<Vec<Symbol>, NotReady> {
        let (mut all, build) = (unit.constructors(), self.build(unit, Effort::Full)?);
        for scan in linked_with(unit, build.iter()) {
            // A macro may hide the attribute, so in a small build every file is read.
            let is_plain =
                ["structor", "_array"].iter().any(|word| scan.text.as_str().contains(word));
            if is_plain || build.len() <= SMALL_BUILD && !scan.may_define(fingerprint("main")) {
                let other = self.other_unit(scan.text.file(), Effort::Full)?;
                all.extend(
                    other
                        .filter(|it| !it.is_program() && it.main_file == it.file)
                        .iter()
                        .flat_map(|it| it.constructors()),
                );
            }
        }
        Ok(all)
    }

    /// The C file through which `file` is compiled, if any includes it.
    pub(super) fn includer_of(
        &self,
        file: FileId,
        configuration: &Configuration,
    ) -> Option<PathBuf> {
        if let Some(known) = self.environment.includers.get(&file) {
            return known.clone();
        }
        let listing = self.listing(file, configuration, Effort::Full).ok()?;
        let sources = listing.files.iter().map(|(file, _)| file.path().to_path_buf()).collect();
        let accepts_tests = listing.folder.is_none() || !is_c_file(&file.path());
        let found = find_includer(self.tree(), &file.path(), sources, accepts_tests);
        self.environment.includers.entry(file).or_insert(found).clone()
    }

    /// Whether a header's project has C++ near it, and no C at all.
    pub(super) fn lies_among_cpp(&self, file: FileId, configuration: &Configuration) -> bool {
        let has_no_c =
            self.listing(file, configuration, Effort::Full).is_ok_and(|it| it.files.is_empty());
        let near = Walk { depth: 2, budget: MOST_ENTRIES, finds_generated: false };
        let is_cpp = |path: &PathBuf| Role::of(path) == Some(Role::Cpp);
        has_no_c
            && self.tree().walk(&configuration.root, near).is_some_and(|it| it.iter().any(is_cpp))
    }

    /// The texts of the files that `unit` is built with, itself among them.
    fn build(&self, unit: &Unit, effort: Effort) -> Result<Arc<[Arc<Scan>]>, NotReady> {
        let listing = self.listing(unit.file, &unit.configuration, effort)?;
        let key = Arc::as_ptr(&listing).addr();
        if let Some(known) = self.index.builds.get(&key) {
            return Ok(known.clone());
        }
        if effort == Effort::Quick && !listing.is_warm.load(Ordering::Relaxed) {
            return Err(NotReady);
        }

        // A buffer that has not been saved yet belongs to the build too.
        let unsaved = self.focus.paths.iter().filter(|&(file, path)| {
            let is_inside =
                listing.folder.as_ref().is_some_and(|folder| file.path().starts_with(folder));
            self.focus.edited
                && is_inside
                && is_c_file(path)
                && !listing.files.iter().any(|(it, _)| it == file)
        });
        let (mut scans, mut bytes) = (Vec::new(), 0);
        for path in listing.files.iter().map(|(_, path)| path).chain(unsaved.map(|(_, path)| path))
        {
            self.cancel.check().map_err(|_| NotReady)?;
            let Ok(text) = self.shared.tree.read(path) else { continue };
            bytes += text.as_str().len();
            if bytes > MOST_BYTES {
                scans.clear();
                break;
            }
            let scan = self.scan(text);
            if effort == Effort::Full && scan.text.file() != unit.file {
                scan.may_define(0);
            }
            scans.push(scan);
        }
        listing.is_warm.store(true, Ordering::Relaxed);
        Ok(self.index.builds.entry(key).or_insert(scans.into()).clone())
    }

    fn scan(&self, text: Arc<Text>) -> Arc<Scan> {
        let new = || Arc::new(Scan { text: text.clone(), names: OnceLock::new() });
        let mut scan = self.shared.scans.entry(text.file()).or_insert_with(new);
        if !Arc::ptr_eq(&scan.text, &text) {
            *scan = new();
        }
        scan.clone()
    }

    fn listing(
        &self,
        file: FileId,
        configuration: &Configuration,
        effort: Effort,
    ) -> Result<Arc<Listing>, NotReady> {
        let (listings, path) = (&self.environment.listings, file.path());
        let folder = path.parent().unwrap_or(&path);
        if let Some(known) = listings.get(folder) {
            return Ok(known.clone());
        }
        if effort == Effort::Quick {
            return Err(NotReady);
        }
        let walk = |folder: &Path, depth| {
            let files = self.shared.tree.c_files(folder, depth, MOST_ENTRIES)?;
            Listing::new(self.tree(), Some(folder), &files)
        };
        let under = |root: &Path| {
            let known = self.environment.walks.entry(root.to_owned()).or_default().clone();
            known.get_or_init(|| walk(root, usize::MAX)).clone().filter(|it| it.covers(folder))
        };
        let listing = match configuration.resolver.build_files(folder) {
            Some(files) => Listing::new(self.tree(), None, &files),
            None => under(&configuration.root)
                .or_else(|| under(self.environment.working_folder(folder)?))
                .or_else(|| walk(folder, 0)),
        };
        Ok(listings.entry(folder.to_owned()).or_insert(listing.unwrap_or_default()).clone())
    }
}

/// The other files of `build` that may be linked with `unit`. A test's stub is no definition for
/// the code under test.
fn linked_with<'a>(
    unit: &Unit,
    build: impl Iterator<Item = &'a Arc<Scan>>,
) -> impl Iterator<Item = &'a Arc<Scan>> {
    let (own, path) = (unit.file, unit.main_file.path());
    build.filter(move |scan| {
        scan.text.file() != own && !is_test_code_for(&scan.text.file().path(), &path)
    })
}

impl Unit {
    pub(super) fn is_program(&self) -> bool {
        self.function_named("main".into()).is_some()
    }
}

impl Listing {
    fn new(tree: &dyn Tree, folder: Option<&Path>, paths: &[PathBuf]) -> Option<Arc<Self>> {
        let mut seen = FxHashSet::default();
        let files = paths
            .iter()
            .map(|path| (tree.file(path), path.clone()))
            .filter(|&(file, _)| seen.insert(file));
        let folder = folder.map(Path::to_owned);
        (paths.len() <= MOST_FILES)
            .then(|| Arc::new(Self { folder, files: files.collect(), ..Self::default() }))
    }

    /// False for a folder that the project ignores, such as a download.
    fn covers(&self, folder: &Path) -> bool {
        self.folder.as_deref() == Some(folder)
            || self.files.iter().any(|(_, path)| path.starts_with(folder))
    }
}
