//! Finds a header in the workspace, for projects that do not state their include folders.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::{nearness, normalized, ports};
use crate::preprocess::{HeaderSearch, Match};
use crate::project::{Tree, Walk, is_test_code_for};

/// These keep the search short when the root is a home folder or the whole disk.
const MAX_ENTRIES: usize = 200_000;
const MAX_DEPTH: usize = 12;

/// The headers of standard C, POSIX and the usual compilers, without `.h`, and the system's folders.
const STANDARD: &str = "
    assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg stdatomic
    stdbit stdbool stdckdint stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar wctype
    aio alloca byteswap cpuid dirent dlfcn elf endian err execinfo fcntl features fnmatch ftw getopt glob grp iconv
    ifaddrs langinfo libgen libintl link malloc memory mqueue netdb paths poll pthread pty pwd regex resolv sched
    search semaphore spawn strings syscall sysexits syslog termios ucontext unistd utime utmp utmpx wordexp
    arpa asm bits gnu linux net netinet sys";

/// What takes the place of `.h` in the name of a header's template.
const TEMPLATE_ENDINGS: &str = "_template.h .h.template .h.dist .h.example .h.sample .h.default .h.generic .h.prebuilt .h.in .h.cmake.in .h.cmake";

pub struct Search {
    tree: Arc<dyn Tree>,
    root: PathBuf,
    /// For a header that is not under `root`.
    wider: Option<Box<Search>>,
    /// Made when a header is first missed.
    by_name: OnceLock<FxHashMap<OsString, Vec<PathBuf>>>,
}

/// The folder in which the headers of `file` are searched for first.
pub fn root_of(tree: &dyn Tree, file: &Path, roots: &[PathBuf]) -> PathBuf {
    let folder = file.parent().unwrap_or(file);
    let open =
        roots.iter().map(|root| normalized(root)).filter(|root| file.starts_with(root)).max();
    let marked = || folder.ancestors().find(|it| is_project(tree, it));
    let above_sources = || Some(folder).filter(|it| is_sources(it)).and_then(Path::parent);
    open.unwrap_or_else(|| marked().or_else(above_sources).unwrap_or(folder).to_owned())
}

/// The project that `root` is only a part of, as `lib` is in `pva values lib`. A home folder is no
/// project, though it may hold `.git` and `src`.
pub fn project_around(tree: &dyn Tree, root: &Path, roots: &[PathBuf]) -> Option<PathBuf> {
    let is_open = |folder: &Path| roots.iter().any(|root| normalized(root) == folder);
    let home = std::env::home_dir().unwrap_or_default();
    let parts = root.ancestors().take_while(|part| !is_project(tree, part));
    let mut wholes = parts.filter_map(|part| Some((part, part.parent()?)));
    let (_, whole) = wholes.find(|&(part, whole)| {
        is_project(tree, whole) || is_sources(part) && (part == root || is_open(whole))
    })?;
    (whole.parent().is_some() && !home.starts_with(whole)).then(|| whole.to_owned())
}

fn is_project(tree: &dyn Tree, folder: &Path) -> bool {
    folder.join(".git").exists() || tree.is_file(&folder.join("pva.toml"))
}

fn is_sources(folder: &Path) -> bool {
    ["src", "source", "lib", "test", "tests"].iter().any(|name| folder.ends_with(name))
}

impl Search {
    pub fn new(tree: Arc<dyn Tree>, root: PathBuf, wider: Option<Box<Self>>) -> Self {
        Self { tree, root, wider, by_name: OnceLock::new() }
    }

    /// What git ignores is listed too, because generated headers are among it.
    fn list(&self) -> FxHashMap<OsString, Vec<PathBuf>> {
        let walk = Walk { depth: MAX_DEPTH, budget: MAX_ENTRIES, finds_generated: true };
        let mut by_name = FxHashMap::<_, Vec<_>>::default();
        for path in self.tree.walk(&self.root, walk).unwrap_or_default() {
            by_name.entry(path.file_name().unwrap_or_default().to_owned()).or_default().push(path);
        }
        by_name
    }
}

impl std::fmt::Debug for Search {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Search({})", self.root.display())
    }
}

impl HeaderSearch for Search {
    fn is_standard(&self, name: &str) -> bool {
        let first = name.split('/').next().unwrap_or(name).trim_end_matches(".h");
        first.ends_with("intrin") || STANDARD.split_whitespace().any(|standard| standard == first)
    }
    fn resolve(&self, name: &str, includer: &Path, main: &Path, words: &[&str]) -> Match {
        let main = &normalized(main);
        let is_template = |path: &PathBuf| {
            let mut own = path.iter().skip(nearness(path, main));
            own.any(|folder| folder.to_string_lossy().to_ascii_lowercase().contains("template"))
        };
        let all = self.find(name, includer);
        let (foreign, own): (Vec<_>, Vec<_>) =
            all.iter().cloned().partition(|it| ports::is_foreign(it, main, words));
        let port = ports::choose(&own, main, words).filter(|it| !is_template(it));
        match (port, own.iter().find(|it| is_template(it))) {
            (Some(path), _) if all.len() == 1 => Match::One(path.clone()),
            (Some(path), _) => Match::Port(path.clone(), all),
            (None, Some(path)) => Match::Template(path.clone()),
            (None, None) if !own.is_empty() => Match::Tie(own),
            (None, None) => {
                let stem = name.strip_suffix(".h").filter(|_| !self.is_standard(name));
                let names = stem.into_iter().flat_map(|stem| {
                    TEMPLATE_ENDINGS.split(' ').map(move |end| format!("{stem}{end}"))
                });
                let mut templates = names.map(|name| self.find(&name, includer)).chain([foreign]);
                templates
                    .find(|it| it.len() == 1)
                    .map_or(Match::None, |mut it| Match::Template(it.remove(0)))
            }
        }
    }

    fn holds(&self, path: &Path) -> bool {
        let is_within = path.starts_with(&self.root) && self.tree.is_file(path);
        is_within || self.wider.as_ref().is_some_and(|wider| wider.holds(path))
    }

    fn find(&self, written: &str, includer: &Path) -> Vec<PathBuf> {
        let (name, includer) = (Path::new(written), normalized(includer));
        let named =
            name.file_name().and_then(|last| self.by_name.get_or_init(|| self.list()).get(last));
        // A test's copy of `hal.h` is not the header of the code under test, as its own `test_data.h` may be.
        let is_mock = |path: &Path| {
            is_test_code_for(&path.with_file_name("_"), &includer)
                && !is_test_code_for(name, "_".as_ref())
        };
        let matches = || {
            named
                .into_iter()
                .flatten()
                .filter(|path| path.ends_with(name) && **path != includer && !is_mock(path))
        };
        let nearest = matches().map(|path| nearness(path, &includer)).max();
        let mut found: Vec<_> =
            matches().filter(|path| Some(nearness(path, &includer)) == nearest).cloned().collect();
        found.dedup_by_key(|path| self.tree.file(path));
        match &self.wider {
            Some(wider) if found.is_empty() => wider.find(written, &includer),
            _ => found,
        }
    }
}
