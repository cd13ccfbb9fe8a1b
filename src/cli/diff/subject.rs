//! What `pva diff` compares: two files, two folders or two revisions.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ignore::gitignore::GitignoreBuilder;

use super::selection::{differs, has_same_id, join_moved};

use crate::cli::arguments::Diff;
use crate::cli::output::Trouble;
use crate::diff::{Options, Side};
use crate::project::{
    EntryKind, Repository, Revision, Role, Subtree, Tree, Walk, is_c_file, is_c_or_header,
};
use crate::source::{FileId, Files, ReadError};
use crate::workspace::{Editions, Location, Reach, Snapshot, Unit, Units, Workspace};

/// What git hands a difftool for a file that was added or removed.
const NO_FILE: &str = "/dev/null";

/// A C file's real path in each version that has it.
pub type FilePair = [Option<PathBuf>; 2];

pub struct Subject {
    pub editions: Editions,
    /// How the user spells the two roots.
    spellings: [PathBuf; 2],
    pub files: Vec<FilePair>,
    /// The paths of all files in both versions, whether or not a version has it.
    pub everything: Vec<[PathBuf; 2]>,
    /// What changed and is not at hand, and why.
    pub unread: Vec<(Location, &'static str)>,
}

/// A revision or the work tree, as far as it lies under the paths that were asked for.
struct Edition {
    snapshot: Arc<Snapshot>,
    files: Vec<PathBuf>,
    sources: Vec<PathBuf>,
    absent_submodules: BTreeMap<PathBuf, String>,
}

fn options(arguments: &Diff) -> Options {
    Options { assume_disjoint: arguments.assume_disjoint, whole_program: arguments.program }
}

fn real(path: &Path) -> PathBuf {
    FileId::of(path).path().to_path_buf()
}

pub fn of_paths(paths: [&PathBuf; 2], arguments: &Diff) -> Result<Subject, Trouble> {
    for path in paths.into_iter().chain(&arguments.shared.settings().build) {
        crate::cli::require_present(path)?;
    }
    let roots = paths.map(|path| real(path));
    let snapshots = roots.clone().map(|root| {
        let folder = if root.is_dir() { root.clone() } else { real(Path::new(".")) };
        let tree = Arc::new(Subtree { files: Files::default(), root });
        Workspace::new(tree, &[folder], arguments.shared.settings()).snapshot()
    });
    let files = match paths.map(|path| path.is_dir()) {
        [false, false] => {
            vec![roots.clone().map(|root| (root != Path::new(NO_FILE)).then_some(root))]
        }
        [true, true] => {
            pair_up([0, 1].map(|side| snapshots[side].c_files_in(&roots[side])), &roots)
        }
        _ => return Err("diff cannot compare a file with a folder".to_owned().into()),
    };
    if files.is_empty() {
        return Err(
            format!("no C files in {} or {}", paths[0].display(), paths[1].display()).into()
        );
    }
    let everything = Walk { depth: usize::MAX, budget: usize::MAX, finds_generated: false };
    let listed = |side: usize| {
        snapshots[side].tree().walk(&roots[side], everything).filter(|_| paths[0].is_dir())
    };
    let everything = all_among([0, 1].map(|side| listed(side).unwrap_or_default()), &roots);
    // Two folders may also differ in what git ignores, and in what lies around them.
    let reach = if paths[0].is_dir() { Reach::Part } else { Reach::All };
    let editions = Editions {
        reach,
        ..Editions::new(snapshots, roots, paths[0].is_dir(), options(arguments))
    };
    Subject {
        editions,
        spellings: paths.map(PathBuf::clone),
        files,
        everything,
        unread: Vec::new(),
    }
    .arranged(arguments)
}

pub fn of_revisions(revisions: &str, arguments: &Diff) -> Result<Subject, Trouble> {
    let here = real(Path::new("."));
    let paths: Vec<_> = arguments.paths.iter().map(|path| real(path)).collect();
    let start = paths.first().unwrap_or(&here);
    let repository = Repository::containing(start)
        .ok_or(format!("{}: not in a git repository", start.display()))?;
    let paths = if paths.is_empty() { vec![repository.top.clone()] } else { paths };
    let or_head = |name: &str| if name.is_empty() { "HEAD" } else { name }.to_owned();
    let names = match (revisions.split_once("..."), revisions.split_once("..")) {
        (Some((a, b)), _) => {
            [Some(repository.merge_base(&or_head(a), &or_head(b))?), Some(or_head(b))]
        }
        (_, Some((a, b))) => [Some(or_head(a)), Some(or_head(b))],
        _ => [Some(revisions.to_owned()), None],
    };
    let [old, new] = names.map(|name| name.map(|name| repository.resolve(&name)).transpose());
    let trees = [old?, new?];
    let [old, new] = [0, 1]
        .map(|side| edition(&repository, [&trees[side], &trees[1 - side]], &paths, arguments));
    let (old, new) = (old?, new?);
    let roots = [repository.top.clone(), repository.top.clone()];
    let is_matched =
        |path: &&PathBuf| old.files.iter().chain(&new.files).any(|file| file.starts_with(path));
    if let Some(path) = paths.iter().find(|path| !is_matched(path)) {
        return Err(format!("{}: no C files there in either version", path.display()).into());
    }
    let up = here.strip_prefix(&repository.top).map(|inside| inside.iter().map(|_| "..").collect());
    let spelling: PathBuf = up.unwrap_or_else(|_| repository.top.clone());
    let submodules: BTreeSet<_> =
        old.absent_submodules.keys().chain(new.absent_submodules.keys()).collect();
    let changed = submodules.into_iter().filter(|&it| {
        old.absent_submodules.get(it) != new.absent_submodules.get(it)
            && paths.iter().any(|path| it.starts_with(path))
    });
    let unread = changed
        .map(|path| (whole_file(path), "the submodule changed, and its commits are not at hand"))
        .collect();
    let (files, everything) =
        (pair_up([old.files, new.files], &roots), all_among([old.sources, new.sources], &roots));
    let reach = if paths.contains(&repository.top) { Reach::All } else { Reach::Part };
    let editions = Editions {
        reach,
        ..Editions::new([old.snapshot, new.snapshot], roots, true, options(arguments))
    };
    let mut subject =
        Subject { editions, spellings: [spelling.clone(), spelling], files, everything, unread };
    subject.leave_out_absent(if trees[1].is_none() {
        repository.sparse_files()
    } else {
        Vec::new()
    });
    subject.arranged(arguments)
}

/// The first of `trees`, which is compared with the second. `None` stands for the work tree.
fn edition(
    repository: &Repository,
    trees: [&Option<String>; 2],
    paths: &[PathBuf],
    arguments: &Diff,
) -> Result<Edition, Trouble> {
    let (tree, mut sources, absent_submodules): (Arc<dyn Tree>, Vec<_>, _) = match trees[0] {
        Some(own) => {
            let revision = Revision::new(repository, own, trees[1].as_deref())?;
            let sources = paths.iter().flat_map(|path| revision.tracked(path)).cloned().collect();
            let absent = revision.absent_submodules().clone();
            (Arc::new(revision), sources, absent)
        }
        None => {
            let (submodules, tracked): (Vec<_>, Vec<_>) =
                repository.index().into_iter().partition(|it| it.kind == EntryKind::Submodule);
            let absent = submodules
                .into_iter()
                .filter(|it| !it.path.join(".git").exists())
                .map(|it| (it.path, it.id));
            let (disk, everything) = (
                Files::default(),
                Walk { depth: usize::MAX, budget: usize::MAX, finds_generated: false },
            );

            let walked = paths.iter().filter_map(|path| disk.walk(path, everything)).flatten();
            let tracked = tracked
                .into_iter()
                .map(|it| it.path)
                .filter(|it| it.is_file() && paths.iter().any(|path| it.starts_with(path)));
            let sources = walked.chain(tracked).collect();
            (Arc::new(disk), sources, absent.collect())
        }
    };
    sources.sort();
    sources.dedup();
    let is_hidden = |path: &Path| {
        path.strip_prefix(&repository.top)
            .is_ok_and(|it| it.iter().any(|part| part.as_encoded_bytes().starts_with(b".")))
    };
    let files = sources
        .iter()
        .filter(|&it| paths.contains(it) || is_c_file(it) && !is_hidden(it))
        .cloned()
        .collect();
    let snapshot =
        Workspace::new(tree, std::slice::from_ref(&repository.top), arguments.shared.settings())
            .snapshot();
    Ok(Edition { snapshot, files, sources, absent_submodules })
}

fn whole_file(path: &Path) -> Location {
    Location { path: path.to_owned(), lines: [1, 1], side: Side::New }
}

/// The paths of `files` in both versions.
fn all_among(files: [Vec<PathBuf>; 2], roots: &[PathBuf; 2]) -> Vec<[PathBuf; 2]> {
    let within = files
        .iter()
        .zip(roots)
        .flat_map(|(files, root)| files.iter().filter_map(move |it| it.strip_prefix(root).ok()));
    BTreeSet::from_iter(within)
        .into_iter()
        .map(|path| roots.each_ref().map(|root| root.join(path)))
        .collect()
}

/// Pairs the files that have one path within their roots.
fn pair_up(files: [Vec<PathBuf>; 2], roots: &[PathBuf; 2]) -> Vec<FilePair> {
    let mut pairs = BTreeMap::<PathBuf, [Option<PathBuf>; 2]>::new();
    for (side, file) in files
        .into_iter()
        .enumerate()
        .flat_map(|(side, files)| files.into_iter().map(move |it| (side, it)))
    {
        let within = file.strip_prefix(&roots[side]).unwrap_or(&file).to_owned();
        pairs.entry(within).or_default()[side] = Some(file);
    }
    pairs.into_values().collect()
}

impl Subject {
    /// Without what is excluded, and with the files that have moved joined.
    fn arranged(mut self, arguments: &Diff) -> Result<Self, Trouble> {
        let mut globs = GitignoreBuilder::new("");
        for glob in &arguments.exclude {
            globs.add_line(None, glob).map_err(|why| format!("--exclude: {why}"))?;
        }
        let (globs, roots) = (
            globs.build().map_err(|why| format!("--exclude: {why}"))?,
            self.editions.roots.clone(),
        );
        self.leave_out(|side, path| {
            path.strip_prefix(&roots[side])
                .is_ok_and(|it| globs.matched_path_or_any_parents(it, false).is_ignore())
        });
        let moved = join_moved(&self.editions.snapshots, &mut self.files);
        self.everything.retain(|[old, new]| !moved.iter().any(|it| it[0] == *old || it[1] == *new));
        self.everything.extend(moved.iter().cloned());
        self.editions.moved = moved;
        if arguments.members_by_name {
            self.editions.match_members_by_name();
        }
        Ok(self)
    }

    fn leave_out(&mut self, is_left: impl Fn(usize, &Path) -> bool) {
        let left: Vec<_> = self.everything.extract_if(.., |it| is_left(1, &it[1])).collect();
        if left.iter().any(|it| is_c_or_header(&it[1]) && differs(&self.editions.snapshots, it)) {
            self.editions.reach = Reach::Part;
        }
        self.files.retain(|pair| {
            !(0..2).any(|side| pair[side].as_ref().is_some_and(|it| is_left(side, it)))
        });
    }

    /// Leaves out the files that a sparse checkout or a partial clone lacks, and lists those that changed.
    fn leave_out_absent(&mut self, sparse: Vec<(PathBuf, String)>) {
        let snapshots = self.editions.snapshots.clone();
        let is_old =
            |path: &Path, id: &str| snapshots[0].tree().content_id(path).is_some_and(|it| it == id);
        let sparse = sparse
            .into_iter()
            .filter(|it| !it.0.exists())
            .map(|(path, id)| (is_old(&path, &id), path));
        let is_unreadable = |paths: &[PathBuf; 2]| {
            (0..2).any(|side| {
                matches!(snapshots[side].tree().read(&paths[side]), Err(ReadError::Unreadable(_)))
                    && snapshots[side].tree().content_id(&paths[side]).is_some()
            })
        };
        let are_equal = self.everything.iter().all(|it| has_same_id(&snapshots, it) == Some(true));
        let lacking = self
            .everything
            .iter()
            .filter(|it| !are_equal && Role::of(&it[1]).is_some() && is_unreadable(it));
        let lacking = lacking.map(|it| (has_same_id(&snapshots, it) == Some(true), it[1].clone()));
        let absent: BTreeMap<_, _> =
            sparse.chain(lacking).map(|(is_same, path)| (path, is_same)).collect();
        let changed =
            absent.iter().filter(|(path, is_same)| !**is_same && Role::of(path).is_some());
        let (reach, before) = (self.editions.reach, self.unread.len());
        self.unread.extend(
            changed.map(|(path, _)| {
                (whole_file(path), "it changed, and this clone lacks its contents")
            }),
        );
        self.leave_out(|_, path| absent.contains_key(path));
        self.editions.reach = if self.unread.len() == before { reach } else { Reach::Part };
    }

    /// The files that may go into the program, but for those that git knows to be unchanged.
    pub fn sources(&self) -> Vec<[PathBuf; 2]> {
        let counts = |it: &&[PathBuf; 2]| {
            Role::of(&it[1]).is_some() && has_same_id(&self.editions.snapshots, it) != Some(true)
        };
        self.everything.iter().filter(counts).cloned().collect()
    }

    pub fn load(&self, paths: &FilePair) -> Result<Units, Trouble> {
        let is_compared = |side: usize, path: &Path| {
            self.files.iter().any(|it| it[side].as_deref() == Some(path))
        };
        let is_included = |side: usize| {
            let (snapshot, path) = (&self.editions.snapshots[side], paths[side].as_ref());
            path.is_none_or(|path| {
                snapshot.compiled_through(path).is_some_and(|it| is_compared(side, &it))
            })
        };
        if is_included(0) && is_included(1) {
            return Ok([None, None]);
        }
        let load = |side: usize| {
            let Some(path) = &paths[side] else { return Ok::<_, Trouble>(None) };
            Ok(Some(crate::cli::load(&self.editions.snapshots[side], path)??))
        };
        let (old, new) = rayon::join(|| load(0), || load(1));
        let units = [old?, new?];
        // An included file is compared as a part of its includer.
        let is_covered = |(side, unit): (usize, &Option<Arc<Unit>>)| {
            unit.as_ref().is_none_or(|unit| {
                unit.main_file != unit.file && is_compared(side, &unit.main_file.path())
            })
        };
        Ok(if units.iter().enumerate().all(is_covered) { [None, None] } else { units })
    }

    pub fn spelled(&self, side: usize, path: &Path) -> PathBuf {
        match path.strip_prefix(&self.editions.roots[side]) {
            Ok(within) if within.as_os_str().is_empty() => self.spellings[side].clone(),
            Ok(within) => self.spellings[side].join(within),
            Err(_) => path.to_owned(),
        }
    }
}
