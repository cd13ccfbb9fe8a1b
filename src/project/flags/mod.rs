//! The flags that a file is compiled with, and the target, macros and folders that follow from them.
//!
//! They come from `compile_commands.json`, else `compile_flags.txt`, and then from the user's
//! settings. A project's files are only ever read: no program that they name is run.

mod advice;
#[cfg(test)]
mod against_compilers;
mod arguments;
mod built_in;
mod compiler;
mod database;
mod doctor;
mod locations;
mod platform;
mod ports;
mod quoting;
mod search;
mod switches;
#[cfg(test)]
mod tests;
mod vendors;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dashmap::DashMap;
use serde::Serialize;

use self::arguments::Arguments;
pub(super) use self::compiler::program_on_path;
use self::database::Databases;
pub use self::doctor::{Report, explain};
use self::platform::Platform;
use self::search::Search;
pub use self::vendors::{machine_of_header, machine_of_macro};
use crate::preprocess::{HeaderSearch, Options, Supposition};
use crate::project::Tree;
use crate::ssa::BuildDoubts;
use crate::types::Target;

/// Finds each file's flags, once. Replace it when a database changes or a header comes or goes.
pub struct Resolver {
    tree: Arc<dyn Tree>,
    overrides: Overrides,
    roots: Vec<PathBuf>,
    databases: Databases,
    searches: DashMap<PathBuf, Arc<Search>>,
    resolved: DashMap<Request, Arc<Flags>>,
}

/// What flags are wanted for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Request {
    pub file: PathBuf,
    /// They are for a file that is read after the start of this one.
    pub is_includer: bool,
    /// The machine that its headers point to. A stated one wins.
    pub likely_target: Option<&'static str>,
    /// The macros of a supposed build.
    pub supposed: Supposition,
}

/// The user's own `-I`, `-D`, `-U`, `-p` and `--target`, which win over the project's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Overrides {
    pub include: Vec<PathBuf>,
    pub define: Vec<String>,
    pub undefine: Vec<String>,
    pub build_dir: Option<PathBuf>,
    pub target: Option<String>,
}

#[derive(Debug)]
pub struct Flags {
    pub options: Arc<Options>,
    pub target: Target,
    triple: String,
    is_target_guessed: bool,
    pub request: Request,
    /// Why no value may be shown for the file: its target or one of its flags is not modelled.
    pub refusal: Option<String>,
    pub doubts: BuildDoubts,
    /// The compiler and the switches whose effect no comparison of the code shows.
    pub unproved: Vec<String>,

    /// Faults that were worked around, such as a broken database.
    pub warnings: Vec<String>,
    origin: Origin,
    /// The system's compiler, unless the built-in headers and macros serve.
    compiler: Option<PathBuf>,
    /// The `-D` and `-U` flags, in order.
    macro_flags: Vec<String>,
}

/// Where the project states a file's flags.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Origin {
    Database {
        path: PathBuf,
    },
    /// The database lacks the file, which takes the flags of its nearest neighbour.
    Borrowed {
        path: PathBuf,
        from: PathBuf,
    },
    FlagsFile {
        path: PathBuf,
    },
    #[default]
    None,
}

impl Resolver {
    /// `roots` are the workspace's folders, in which headers are searched for.
    pub fn new(tree: Arc<dyn Tree>, overrides: Overrides, roots: Vec<PathBuf>) -> Self {
        let (searches, resolved) = Default::default();
        Self { databases: Databases::new(tree.clone()), tree, overrides, roots, searches, resolved }
    }

    #[cfg(any(test, feature = "fuzz"))]
    pub fn flags(&self, file: &Path) -> Arc<Flags> {
        self.flags_for(Request { file: file.to_owned(), ..Request::default() })
    }

    pub fn flags_for(&self, key: Request) -> Arc<Flags> {
        if let Some(flags) = self.resolved.get(&key) {
            return flags.clone();
        }
        let flags = Arc::new(self.resolve(&key));
        self.resolved.entry(key).or_insert(flags).clone()
    }

    /// The C files that the compile database for `folder` builds, if there is one.
    pub fn build_files(&self, folder: &Path) -> Option<Vec<PathBuf>> {
        self.databases.files_for(folder, self.overrides.build_dir.as_deref())
    }

    fn resolve(&self, request: &Request) -> Flags {
        let file = &normalized(&request.file);
        let mut warnings = Vec::new();
        let command =
            self.databases.command_for(file, self.overrides.build_dir.as_deref(), &mut warnings);
        let mut arguments = Arguments::parse(&*self.tree, &command, &mut warnings);
        arguments.apply(&self.overrides);
        arguments.likely_target =
            request.likely_target.filter(|_| matches!(command.origin, Origin::None));
        let mut platform = Platform::new(&arguments, &mut warnings);
        let is_target_guessed = arguments.likely_target == Some(&platform.triple);
        // To suppose `_WIN32` is to suppose Windows' sizes too.
        if let Some(machine) = request.supposed.defined().find_map(machine_of_macro) {
            (arguments.target, arguments.target_is_forced) = (Some(machine.to_owned()), true);
            platform = Platform::new(&arguments, &mut warnings);
        }
        let is_stated =
            matches!(command.origin, Origin::Database { .. } | Origin::FlagsFile { .. });
        let doubts = arguments.doubts(&platform.target, &platform.macros);
        let (include_dirs, system_dirs) = arguments.search_order(&platform.include_dirs);
        // A `-std=c++17` for a whole folder is meant for the C++ files in it.
        let is_cpp = arguments.is_cpp()
            && (matches!(command.origin, Origin::Database { .. }) || arguments.language.is_some());
        let unproved = arguments.unproved();
        let options = Options {
            unknown_macros: arguments.unknown_macros(&platform),
            predefined: platform.macros + &arguments.macro_lines(),
            include_dirs,
            system_dirs,
            includer: request.is_includer.then(|| file.to_owned()),
            supposed: request.supposed.clone(),
            quote_dirs: arguments.quote_dirs.len(),
            built_in: if platform.compiler.is_none() {
                built_in::headers()
            } else {
                Arc::default()
            },
            search: (!is_stated).then(|| self.search_for(file)),
            port_words: ports::words_for(&platform.triple, &platform.target),
            iso: arguments.is_iso(),
            converts_charset: arguments.converts_charset,
            packing: arguments.packing,
            forced_includes: arguments.forced_includes,
        };
        Flags {
            options: Arc::new(options),
            target: platform.target,
            triple: platform.triple,
            is_target_guessed,
            request: request.clone(),
            refusal: is_cpp
                .then(|| "the build compiles this as C++, and pva reads only C".to_owned())
                .or(platform.refusal),
            doubts,
            unproved,
            warnings,
            origin: command.origin,
            compiler: platform.compiler,
            macro_flags: arguments.macro_flags,
        }
    }

    fn search_for(&self, file: &Path) -> Arc<dyn HeaderSearch> {
        let root = search::root_of(&*self.tree, file, &self.roots);
        let search = || {
            let wider = search::project_around(&*self.tree, &root, &self.roots);
            let wider = wider.map(|it| Box::new(Search::new(self.tree.clone(), it, None)));
            Arc::new(Search::new(self.tree.clone(), root.clone(), wider))
        };
        self.searches.entry(root.clone()).or_insert_with(search).clone()
    }
}

impl Flags {
    /// Whether a compile database has an entry for the file itself.
    pub fn is_listed(&self) -> bool {
        matches!(self.origin, Origin::Database { .. })
    }

    /// The file that states them.
    pub fn source(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Database { path }
            | Origin::Borrowed { path, .. }
            | Origin::FlagsFile { path } => Some(path),
            Origin::None => None,
        }
    }
}

/// Absolute, and without `.` and `..`. Symbolic links stay.
pub(super) fn normalized(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        match component {
            std::path::Component::ParentDir => _ = normal.pop(),
            _ => normal.push(component),
        }
    }
    normal
}

/// How many leading components two paths share.
pub(super) fn nearness(a: &Path, b: &Path) -> usize {
    a.components().zip(b.components()).take_while(|(a, b)| a == b).count()
}
