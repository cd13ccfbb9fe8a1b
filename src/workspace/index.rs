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

use super::query::NotReady;
use super::scan::defined_names;
use super::tree::is_c_file;
use super::unit::Definition;
use super::{Effort, Snapshot, Unit};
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
        if let Some(reach) = unit.configuration.settings.reach {
            return Ok(reach);
        }
        Ok(match self.listing(unit, effort)?.files.len() {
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
            unit.definition(symbol) == Some(Definition::Certain) && unit.links_with(asker)
        }))
    }

    fn search(
        &self,
        asker: &Unit,
        symbol: Symbol,
        effort: Effort,
    ) -> Result<Option<FileId>, NotReady> {
        let (name, main) = (fingerprint(symbol.name.as_str()), fingerprint("main"));
        let is_program = asker.function_named("main".into()).is_some();
        let build = self.build(asker, effort)?;
        // Two files that both define `main` are two programs.
        let others = build.iter().filter(|scan| scan.text.file() != asker.file);
        let candidates =
            others.filter(|scan| scan.may_define(name) && !(is_program && scan.may_define(main)));
        let candidates: Vec<_> =
            candidates.map(|scan| scan.text.file()).take(MOST_CANDIDATES + 1).collect();
        if candidates.len() > MOST_CANDIDATES {
            return Ok(None);
        }
        let mut home = None;
        for file in candidates {
            let defines =
                self.other_unit(file, effort)?.is_none_or(|unit| unit.definition(symbol).is_some());
            if defines && home.replace(file).is_some() {
                return Ok(None);
            }
        }
        Ok(home)
    }

    /// The texts of the files that `unit` is built with, itself among them.
    fn build(&self, unit: &Unit, effort: Effort) -> Result<Arc<[Arc<Scan>]>, NotReady> {
        let listing = self.listing(unit, effort)?;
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

    fn listing(&self, unit: &Unit, effort: Effort) -> Result<Arc<Listing>, NotReady> {
        let (listings, path) = (&self.environment.listings, unit.file.path());
        let folder = path.parent().unwrap_or(&path);
        if let Some(known) = listings.get(folder) {
            return Ok(known.clone());
        }
        if effort == Effort::Quick {
            return Err(NotReady);
        }
        let walk = |folder: &Path, depth| {
            let files = self.shared.tree.c_files(folder, depth, MOST_ENTRIES)?;
            Listing::new(Some(folder), &files)
        };
        let under = |root: &Path| {
            let known = self.environment.walks.entry(root.to_owned()).or_default().clone();
            known.get_or_init(|| walk(root, usize::MAX)).clone().filter(|it| it.covers(folder))
        };
        let listing = match unit.configuration.resolver.build_files(folder) {
            Some(files) => Listing::new(None, &files),
            None => under(&unit.configuration.root)
                .or_else(|| under(self.environment.working_folder(folder)?))
                .or_else(|| walk(folder, 0)),
        };
        Ok(listings.entry(folder.to_owned()).or_insert(listing.unwrap_or_default()).clone())
    }
}

impl Listing {
    fn new(folder: Option<&Path>, paths: &[PathBuf]) -> Option<Arc<Self>> {
        let mut seen = FxHashSet::default();
        let files = paths
            .iter()
            .map(|path| (FileId::of(path), path.clone()))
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
