//! What surrounds a file: its settings, and the project that it belongs to.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;

use super::index::Listing;
use crate::project::flags::{Overrides, Resolver};
use crate::project::{SETTINGS_FILE, Settings, SettingsError, Tree};
use crate::solver::Options;
use crate::source::{FileId, Fingerprint, ReadError, fingerprint};

pub struct Environment {
    pub folders: Vec<PathBuf>,
    pub settings: Settings,
    /// Set where this is the old version of a diff that matches members by name.
    pub(super) successor: OnceLock<super::compare::Successor>,
    by_folder: DashMap<PathBuf, Arc<Configuration>, FxBuildHasher>,
    by_root: DashMap<PathBuf, Arc<Configuration>, FxBuildHasher>,
    /// The build of each folder's files.
    pub listings: DashMap<PathBuf, Arc<Listing>, FxBuildHasher>,
    /// The file through which each one is compiled, if that is another.
    pub includers: DashMap<FileId, Option<PathBuf>, FxBuildHasher>,
    /// The C files under each project root, unless they are too many.
    pub walks: DashMap<PathBuf, Arc<OnceLock<Option<Arc<Listing>>>>, FxBuildHasher>,
}

/// The settings of the files under one project root.
pub struct Configuration {
    pub root: PathBuf,
    pub settings: Settings,
    /// A mistake in `pva.toml`, which is then left out.
    pub error: Option<SettingsError>,
    pub options: Options,
    pub options_fingerprint: Fingerprint,
    pub resolver: Resolver,
}

impl Environment {
    pub fn new(folders: &[PathBuf], settings: Settings) -> Self {
        let real = |folder: &PathBuf| FileId::of(folder).path().to_path_buf();
        // These hold unrelated projects, whose files must not be taken for each other's.
        let crowded: Vec<_> =
            std::env::home_dir().iter().chain([&std::env::temp_dir()]).map(real).collect();
        let folders = folders
            .iter()
            .map(real)
            .filter(|it| it.parent().is_some() && !crowded.contains(it))
            .collect();
        let (by_folder, by_root, listings, includers, walks, successor) = Default::default();
        Self { folders, settings, by_folder, by_root, listings, includers, walks, successor }
    }

    pub fn has_inputs_of(&self, other: &Self) -> bool {
        self.folders == other.folders && self.settings == other.settings
    }

    /// The same, having forgotten what it learned from the disk.
    pub fn refreshed(&self) -> Self {
        Self::new(&self.folders, self.settings.clone())
    }

    /// For the files directly in `folder`, whose path holds no symbolic link.
    pub fn configuration(&self, tree: &Arc<dyn Tree>, folder: &Path) -> Arc<Configuration> {
        if let Some(known) = self.by_folder.get(folder) {
            return known.clone();
        }
        let (root, file) = match folder
            .ancestors()
            .find_map(|above| Some((above, read_settings(&**tree, above)?)))
        {
            Some((root, file)) => (root, file),
            None => (self.root_without_settings(folder), Ok(Settings::default())),
        };
        let configure = || Arc::new(Configuration::new(tree, root, self, file));
        let configuration = self.by_root.entry(root.to_owned()).or_insert_with(configure).clone();
        self.by_folder.entry(folder.to_owned()).or_insert(configuration).clone()
    }

    /// The nearest folder at or above `folder` that the user is working in.
    pub fn working_folder<'a>(&self, folder: &'a Path) -> Option<&'a Path> {
        folder.ancestors().find(|above| self.folders.iter().any(|it| it == above))
    }

    fn root_without_settings<'a>(&self, folder: &'a Path) -> &'a Path {
        let repository = folder.ancestors().find(|above| above.join(".git").exists());
        repository.or_else(|| self.working_folder(folder)).unwrap_or(folder)
    }
}

/// `None` if `folder` has no settings file.
fn read_settings(tree: &dyn Tree, folder: &Path) -> Option<Result<Settings, SettingsError>> {
    let path = folder.join(SETTINGS_FILE);
    match tree.read(&path) {
        Ok(text) => Some(Settings::from_toml(&path, text.as_str())),
        Err(ReadError::NotFound) => None,
        Err(error) => Some(Err(SettingsError { path, line: 1, message: error.to_string() })),
    }
}

impl Configuration {
    fn new(
        tree: &Arc<dyn Tree>,
        root: &Path,
        environment: &Environment,
        file: Result<Settings, SettingsError>,
    ) -> Self {
        let settings = environment.settings.over(file.as_ref().unwrap_or(&Settings::default()));
        let Settings { include, define, undefine, build, target, .. } = settings.clone();
        let overrides = Overrides { include, define, undefine, build_dir: build, target };
        let options = settings.solver_options();
        // A root that is no workspace folder has a `pva.toml`, which bounds the search for headers.
        let is_open = environment.folders.iter().any(|folder| folder == root);
        let around = environment.folders.iter().filter(|it| is_open && root.starts_with(it));
        Self {
            root: root.to_owned(),
            resolver: Resolver::new(tree.clone(), overrides, around.cloned().collect()),
            options_fingerprint: fingerprint(&options),
            options,
            settings,
            error: file.err(),
        }
    }
}
