//! What `values` and `behavior` share: going through files, and printing their functions.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::arguments::Format;
use super::output::{self, Trouble};
use crate::render::{FunctionEntry, Status};
use crate::workspace::{Effort, FunctionId, Problem, Reading, Snapshot, Unit};

/// What a command found in one file.
pub struct Findings {
    pub entries: Vec<FunctionEntry>,
    pub text: String,
}

pub struct Listing<'a> {
    pub snapshot: &'a Arc<Snapshot>,
    pub paths: &'a [PathBuf],
    /// Only these functions, if there are any.
    pub names: &'a [String],
}

/// A file to report on, and its chosen functions.
pub struct Selection<'a> {
    pub path: &'a Path,
    pub unit: &'a Arc<Unit>,
    /// Those of the real build come first.
    pub readings: Vec<Reading>,
}

impl Listing<'_> {
    /// Prints what `study` finds in each file, as it is found.
    pub fn print(
        &self,
        format: Format,
        study: impl Fn(Selection) -> Result<Findings, Trouble> + Sync,
    ) -> Result<(), Trouble> {
        let mut out = output::results();
        let has_titles = self.paths.len() > 1 || self.paths.iter().any(|path| path.is_dir());
        let mut is_first = true;
        let visited = self.visit(study, |path, findings| {
            if format == Format::Json {
                // Scripts look a function up by its name, so that of the real build stands alone.
                let mut named: BTreeSet<_> = findings
                    .entries
                    .iter()
                    .filter(|it| it.supposes.is_empty())
                    .map(|it| &it.name)
                    .collect();
                for entry in findings
                    .entries
                    .iter()
                    .filter(|it| it.supposes.is_empty() || named.insert(&it.name))
                {
                    write!(
                        out,
                        "{}",
                        if std::mem::take(&mut is_first) { JSON_START } else { ",\n" }
                    )?;
                    serde_json::to_writer(&mut out, entry)?;
                }
            } else if !findings.text.is_empty() {
                if has_titles {
                    let gap = if std::mem::take(&mut is_first) { "" } else { "\n" };
                    writeln!(out, "{gap}==> {} <==", output::printable(&path.to_string_lossy()))?;
                }
                out.write_all(findings.text.as_bytes())?;
                out.flush()?;
                findings.entries.iter().for_each(report_problems);
            }
            Ok(())
        });
        if format == Format::Json && (visited.is_ok() || !is_first) {
            writeln!(out, "{}\n]}}", if is_first { JSON_START.trim_end() } else { "" })?;
        }
        out.flush()?;
        visited
    }

    /// Studies a few files at a time, in parallel, and hands each to `take` in order.
    pub fn visit(
        &self,
        study: impl Fn(Selection) -> Result<Findings, Trouble> + Sync,
        mut take: impl FnMut(&Path, Findings) -> Result<(), Trouble>,
    ) -> Result<(), Trouble> {
        let files = self.files()?;
        let progress = output::progress(files.len());
        let mut unseen: BTreeSet<_> = self.names.iter().map(String::as_str).collect();
        let (mut refusal, mut has_analysed, mut skipped) = (None, false, None);
        let mut told = BTreeSet::new();
        for batch in files.chunks(4 * rayon::current_num_threads()) {
            let studied = batch.par_iter().with_max_len(1).map(|path| {
                progress.set_message(output::printable(&path.to_string_lossy()));
                let studied = super::load(self.snapshot, path)?.map(|unit| {
                    let readings = self.readings(&unit);
                    let is_unwanted = !self.names.is_empty()
                        && readings.iter().flatten().all(|it| it.functions.is_empty());
                    let notes = if is_unwanted { Vec::new() } else { notes(path, &unit) };
                    (
                        notes,
                        readings
                            .and_then(|readings| study(Selection { path, unit: &unit, readings })),
                    )
                });
                progress.inc(1);
                Ok::<_, Trouble>(studied)
            });
            for (path, studied) in batch.iter().zip(studied.collect::<Result<Vec<_>, _>>()?) {
                progress.suspend(|| match studied {
                    Ok((notes, findings)) => {
                        let findings = findings?;
                        findings
                            .entries
                            .iter()
                            .for_each(|entry| _ = unseen.remove(entry.name.as_str()));
                        has_analysed |=
                            findings.entries.iter().any(|entry| entry.status != Status::Skipped);
                        skipped = skipped.take().or_else(|| {
                            Some(findings.entries.first()?.problems.first()?.message.clone())
                        });
                        notes
                            .iter()
                            .filter(|it| told.insert(it.message.clone()))
                            .for_each(output::message);
                        take(path, findings)
                    }
                    Err(why) => {
                        refusal
                            .replace(why)
                            .inspect(|earlier| output::message(format_args!("pva: {earlier}")));
                        Ok(())
                    }
                })?;
            }
        }
        if !has_analysed && refusal.is_none() && unseen.is_empty() {
            let advice = "an `#if` may leave the code out. `pva doctor FILE` shows the flags, and -D defines a macro";
            output::message(format_args!(
                "pva: no function was analysed: {}",
                skipped.as_deref().unwrap_or(advice)
            ));
        }
        let missing = unseen.first().map(|name| super::no_such_function(name));
        refusal.map(Trouble::from).or(missing).map_or(Ok(()), Err)
    }

    /// The chosen functions, each in the real build or else in a supposed one.
    fn readings(&self, unit: &Arc<Unit>) -> Result<Vec<Reading>, Trouble> {
        let functions = super::select(unit, self.names);
        let is_real = |name| functions.iter().any(|&it| unit.name(it) == name);
        let (wanted, budget) = match self.names {
            [] if unit.affordable_builds() == 0 => (Vec::new(), 0),
            [] => (unit.left_out_functions(&(0..u32::MAX)), unit.affordable_builds()),
            names if names.iter().all(|it| is_real(it.as_str().into())) => (Vec::new(), 0),
            names => {
                let mut all = unit.left_out_functions(&(0..u32::MAX));
                all.retain(|it| {
                    names.iter().any(|name| it.name == name.as_str()) && !is_real(it.name)
                });
                (all, usize::MAX)
            }
        };
        let (supposed, _) = self.snapshot.supposed_readings(unit, &wanted, budget, Effort::Full)?;
        let real = Reading { snapshot: self.snapshot.clone(), unit: unit.clone(), functions };
        Ok([real].into_iter().chain(supposed).collect())
    }

    fn files(&self) -> Result<Vec<PathBuf>, Trouble> {
        let mut files = Vec::new();
        for path in self.paths {
            let found =
                if path.is_dir() { self.snapshot.c_files_in(path) } else { vec![path.clone()] };
            if found.is_empty() {
                return Err(format!("{}: no C files in this folder", path.display()).into());
            }
            files.extend(found);
        }
        let mut seen = BTreeSet::new();
        files.retain(|file| seen.insert(file.clone()));
        Ok(files)
    }
}

pub const JSON_START: &str = "{\"schema\":1,\"functions\":[\n";

impl Selection<'_> {
    /// What `study` finds in each build, in the order of the functions' lines.
    pub fn gather<T: Send>(
        &self,
        study: impl Fn(&Reading) -> Result<Vec<(FunctionEntry, T)>, Trouble> + Sync,
    ) -> Result<(Vec<FunctionEntry>, Vec<T>), Trouble> {
        let found = self.readings.par_iter().map(&study).collect::<Result<Vec<_>, _>>()?;
        let mut all: Vec<_> = found.into_iter().flatten().collect();
        all.sort_by_key(|(entry, _)| entry.line);
        Ok(all.into_iter().unzip())
    }

    /// A function's entry, with no values or behaviour yet. The error says why it was skipped.
    pub fn entry(
        &self,
        unit: &Unit,
        function: FunctionId,
        problems: Result<Vec<Problem>, String>,
    ) -> FunctionEntry {
        let at = crate::workspace::position(unit, unit.name_range(function).start);
        let (status, problems) = match problems {
            Ok(problems) if problems.is_empty() => (Status::Complete, problems),
            Ok(problems) => (Status::Partial, problems),
            Err(message) => (Status::Skipped, vec![Problem { at, message }]),
        };
        let (name, file) = (unit.name(function).to_string(), self.path.display().to_string());
        FunctionEntry {
            name,
            file,
            line: at.line,
            status,
            supposes: unit.supposed().0.iter().map(|it| it.brief()).collect(),
            problems,
            values: None,
            behavior: None,
            loops: Default::default(),
        }
    }
}

/// A message about a file. Each is told once, at the first file that has it.
pub struct Notice {
    place: String,
    pub message: String,
}

impl std::fmt::Display for Notice {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}{}", self.place, self.message)
    }
}

pub fn notes(path: &Path, unit: &Unit) -> Vec<Notice> {
    let located = |note: crate::workspace::Note| {
        let at = crate::workspace::position(unit, note.range.start);
        Notice {
            place: format!("{}:{}:{}: ", path.display(), at.line, at.column),
            message: note.message,
        }
    };
    let warnings =
        unit.flags.warnings.iter().map(|it| Notice { place: String::new(), message: it.clone() });
    warnings.chain(unit.notes().into_iter().map(located)).collect()
}

/// One line for a function that is not complete. The JSON lists every problem.
fn report_problems(entry: &FunctionEntry) {
    let Some(Problem { at, message }) = entry.problems.first() else { return };
    let state = if entry.status == Status::Skipped { "was skipped" } else { "is partial" };
    let more = match entry.problems.len() - 1 {
        0 => String::new(),
        more => format!(" (and {more} more)"),
    };
    output::message(format_args!(
        "{}:{}:{}: {} {state}: {message}{more}",
        entry.file, at.line, at.column, entry.name
    ));
}
