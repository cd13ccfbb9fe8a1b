//! `pva diff`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use rayon::prelude::*;

use super::arguments::{Diff, Format};
use super::listing::{JSON_START, notes};
use super::output::{self, Trouble};
use crate::diff::{Options, Verdict};
use crate::render;
use crate::source::{FileId, Files};
use crate::workspace::{Compared, Editions, Repository, Snapshot, Subtree, Tree, Units, Workspace};

/// What git hands a difftool for a file that was added or removed.
const NO_FILE: &str = "/dev/null";
const VERDICTS: [&str; 5] = ["same", "different", "unknown", "added", "removed"];

/// The two versions, how the user spells their roots, and each file's real path in both.
struct Subject {
    editions: Editions,
    spellings: [PathBuf; 2],
    files: Vec<[Option<PathBuf>; 2]>,
}

pub fn run(arguments: &Diff) -> Result<ExitCode, Trouble> {
    let subject = match (&arguments.git, &arguments.paths[..]) {
        (Some(revisions), _) => of_revisions(revisions, arguments)?,
        (None, [old, new]) => of_paths([old, new], arguments)?,
        (None, _) => {
            return Err("diff takes two files or two folders, or --git REV".to_owned().into());
        }
    };
    let main = ["main".to_owned()];
    let named = &arguments.shared.functions[..];
    let names = if arguments.program && named.is_empty() { &main } else { named };
    let mut report = Report {
        subject: &subject,
        format: arguments.shared.format,
        out: output::results(),
        counts: BTreeMap::new(),
        has_failed: false,
        has_printed: false,
    };
    let mut unseen: BTreeSet<_> = names.iter().map(String::as_str).collect();

    let progress = output::progress(subject.files.len());
    let batches = subject.files.chunks(2 * rayon::current_num_threads());
    let loaded = batches.flat_map(|batch| {
        batch.par_iter().map(|paths| subject.load(paths, names.is_empty())).collect::<Vec<_>>()
    });
    let loaded = loaded.inspect(|units| {
        progress.inc(1);
        let latest = units.iter().flat_map(|units| {
            units.iter().enumerate().rev().find_map(|(side, unit)| Some((side, unit.as_ref()?)))
        });
        for note in
            latest.flat_map(|(side, unit)| notes(&subject.spelled(side, &unit.file.path()), unit))
        {
            progress.suspend(|| output::message(note));
        }
    });
    subject.editions.compare(
        loaded,
        |name| names.is_empty() || names.iter().any(|it| name == it.as_str()),
        |compared| {
            unseen.remove(compared.name.as_str());
            progress.suspend(|| report.add(&compared, !names.is_empty()))
        },
    )?;
    progress.finish_and_clear();
    match unseen.first() {
        Some(name) if report.counts.is_empty() => Err(super::no_such_function(name)),
        missing => {
            let status = report.finish()?;
            missing.map_or(Ok(status), |name| Err(super::no_such_function(name)))
        }
    }
}

fn options(arguments: &Diff) -> Options {
    Options { assume_disjoint: arguments.assume_disjoint, whole_program: arguments.program }
}

fn real(path: &Path) -> PathBuf {
    FileId::of(path).path().to_path_buf()
}

fn of_paths(paths: [&PathBuf; 2], arguments: &Diff) -> Result<Subject, Trouble> {
    for path in paths.into_iter().chain(&arguments.shared.settings().build) {
        super::require_present(path)?;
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
    let editions = Editions {
        snapshots,
        roots,
        follows_calls: paths[0].is_dir(),
        options: options(arguments),
    };
    Ok(Subject { editions, spellings: paths.map(PathBuf::clone), files })
}

fn of_revisions(revisions: &str, arguments: &Diff) -> Result<Subject, Trouble> {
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
    let [old, new] = names.map(|name| edition(&repository, name.as_deref(), &paths, arguments));
    let ((old, old_files), (new, new_files)) = (old?, new?);
    let roots = [repository.top.clone(), repository.top.clone()];
    let is_matched =
        |path: &&PathBuf| old_files.iter().chain(&new_files).any(|file| file.starts_with(path));
    if let Some(path) = paths.iter().find(|path| !is_matched(path)) {
        return Err(format!("{}: no C files there in either version", path.display()).into());
    }
    let up = here.strip_prefix(&repository.top).map(|inside| inside.iter().map(|_| "..").collect());
    let spelling: PathBuf = up.unwrap_or_else(|_| repository.top.clone());
    let files = pair_up([old_files, new_files], &roots);
    let editions =
        Editions { snapshots: [old, new], roots, follows_calls: true, options: options(arguments) };
    Ok(Subject { editions, spellings: [spelling.clone(), spelling], files })
}

/// A revision, or else the work tree, and its files among `paths`.
fn edition(
    repository: &Repository,
    name: Option<&str>,
    paths: &[PathBuf],
    arguments: &Diff,
) -> Result<(Arc<Snapshot>, Vec<PathBuf>), Trouble> {
    let revision =
        name.map(|name| repository.revision(&repository.resolve(name)?)).transpose()?.map(Arc::new);
    let tree: Arc<dyn Tree> =
        revision.clone().map_or(Arc::new(Files::default()), |revision| revision);
    let snapshot = Workspace::new(
        tree.clone(),
        std::slice::from_ref(&repository.top),
        arguments.shared.settings(),
    )
    .snapshot();
    let holds = |path: &PathBuf| {
        revision.as_ref().map_or(path.is_file(), |revision| revision.holds(FileId::of(path)))
    };
    let listed = |path: &PathBuf| match holds(path) {
        true => vec![path.clone()],
        false => tree.c_files(path, usize::MAX, usize::MAX).unwrap_or_default(),
    };
    Ok((snapshot, paths.iter().flat_map(listed).collect()))
}

/// Pairs the files that have one path within their roots.
fn pair_up(files: [Vec<PathBuf>; 2], roots: &[PathBuf; 2]) -> Vec<[Option<PathBuf>; 2]> {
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
    fn load(&self, paths: &[Option<PathBuf>; 2], lowers_all: bool) -> Result<Units, Trouble> {
        let load = |side: usize| {
            let Some(path) = &paths[side] else { return Ok::<_, Trouble>(None) };
            let unit = super::load(&self.editions.snapshots[side], path)??;
            unit.own_functions()
                .par_iter()
                .filter(|_| lowers_all)
                .for_each(|&it| _ = unit.lowered(it));
            Ok(Some(unit))
        };
        let (old, new) = rayon::join(|| load(0), || load(1));
        Ok([old?, new?])
    }

    fn spelled(&self, side: usize, path: &Path) -> PathBuf {
        match path.strip_prefix(&self.editions.roots[side]) {
            Ok(within) if within.as_os_str().is_empty() => self.spellings[side].clone(),
            Ok(within) => self.spellings[side].join(within),
            Err(_) => path.to_owned(),
        }
    }
}

struct Report<'a, W> {
    subject: &'a Subject,
    format: Format,
    out: W,
    counts: BTreeMap<&'static str, usize>,
    has_failed: bool,
    has_printed: bool,
}

impl<W: Write> Report<'_, W> {
    /// A function that was `named` counts and is shown, whatever it is.
    fn add(&mut self, compared: &Compared, named: bool) -> Result<(), Trouble> {
        let side = usize::from(compared.definitions[1].is_some());
        let file = compared
            .latest()
            .map(|(unit, _)| self.subject.spelled(side, &unit.file.path()))
            .unwrap_or_default();
        let entry = render::diff(&self.subject.editions, compared, file.display().to_string())?;
        let is_same = matches!(compared.verdict, Verdict::Same { .. });
        self.has_failed |= !is_same && (compared.is_reachable || named);
        *self.counts.entry(entry.verdict).or_default() += 1;
        let is_news = named
            || compared.was_edited()
            || !matches!(&compared.verdict, Verdict::Same { assumes } if assumes.is_empty());
        if self.format == Format::Json {
            write!(
                self.out,
                "{}",
                if std::mem::replace(&mut self.has_printed, true) { ",\n" } else { JSON_START }
            )?;
            serde_json::to_writer(&mut self.out, &entry)?;
        } else if is_news {
            let text = entry.text(output::uses_colour());
            let is_long = text.trim_end().contains('\n');
            // Reports of several lines stand apart.
            let gap = if std::mem::replace(&mut self.has_printed, !is_long) && is_long {
                "\n"
            } else {
                ""
            };
            write!(self.out, "{gap}{text}{}", if is_long { "\n" } else { "" })?;
            self.out.flush()?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<ExitCode, Trouble> {
        if self.format == Format::Json {
            writeln!(
                self.out,
                "{}\n]}}",
                if self.has_printed { "" } else { JSON_START.trim_end() }
            )?;
        } else {
            let counts = VERDICTS
                .into_iter()
                .filter_map(|verdict| Some(format!("{} {verdict}", self.counts.get(verdict)?)));
            let summary =
                Some(counts.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty());
            writeln!(
                self.out,
                "{}{}",
                if self.has_printed { "\n" } else { "" },
                summary.unwrap_or("no functions".into())
            )?;
        }
        self.out.flush()?;
        Ok(if self.has_failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }
}
