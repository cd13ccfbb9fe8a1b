//! Prints a diff: each edited function that is not the same as its verdict comes, and then the rest.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use indicatif::ProgressBar;

use super::outcome::Outcome;
use super::subject::Subject;
use crate::cli::arguments::{Diff, Format};
use crate::cli::listing::JSON_START;
use crate::cli::output::{self, Trouble};
use crate::diff::Verdict;
use crate::explain::Document;
use crate::render::{self, DiffEntry, DiffSummary, NotComparedEntry, ObjectEntry};
use crate::workspace::{Compared, ComparedObject, Location, NotCompared};

pub struct Report<'a> {
    subject: &'a Subject,
    arguments: &'a Diff,
    out: Box<dyn Write>,
    outcome: Outcome,
    summary: DiffSummary,
    entries: Vec<DiffEntry>,
    /// How many tests have been written under each name.
    tests: BTreeMap<String, usize>,
}

impl<'a> Report<'a> {
    pub fn new(subject: &'a Subject, arguments: &'a Diff) -> Result<Self, Trouble> {
        if let Some(folder) = &arguments.emit_test {
            std::fs::create_dir_all(folder)
                .map_err(|why| format!("{}: {why}", folder.display()))?;
        }
        let (outcome, summary, entries, tests) = Default::default();
        Ok(Self {
            subject,
            arguments,
            out: Box::new(output::results()),
            outcome,
            summary,
            entries,
            tests,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.summary.is_empty()
    }

    /// A function that was `named` counts and is shown, whatever it is.
    pub fn add(
        &mut self,
        compared: &Compared,
        named: bool,
        progress: &ProgressBar,
    ) -> Result<(), Trouble> {
        let side = usize::from(compared.definitions[1].is_some());
        let path = compared.latest().map(|(unit, function)| {
            self.subject.spelled(side, &unit.name_span(*function).file.path())
        });
        let (file, is_json) = (
            path.unwrap_or_default().display().to_string(),
            self.arguments.shared.format == Format::Json,
        );
        let is_shown = self.summary.shows_in_full(compared, named);
        // Far from an edit, formulas take long to find and say little.
        let is_near = compared.distance.is_none_or(|it| it <= 1)
            || matches!(compared.verdict, Verdict::Different(_));
        let entry =
            render::diff(&self.subject.editions, compared, file, is_shown || is_json && is_near)?;
        self.outcome.add_function(compared, named);
        self.summary.add(&entry, named, is_shown);
        if is_json {
            self.entries.push(entry);
        } else if is_shown {
            progress.suspend(|| self.print(&entry.report(), "\n"))?;
        }
        match &self.arguments.emit_test {
            Some(folder) => progress.suspend(|| self.emit_test(folder, compared)),
            None => Ok(()),
        }
    }

    fn emit_test(&mut self, folder: &Path, compared: &Compared) -> Result<(), Trouble> {
        let Verdict::Different(witness) = &compared.verdict else { return Ok(()) };
        let spelled =
            |side: usize, path: &Path| self.subject.spelled(side, path).display().to_string();
        let Some(program) = render::test_program(compared, witness, &spelled) else {
            output::message(format!(
                "{}: no test was written, since a program cannot set up its witness",
                compared.name
            ));
            return Ok(());
        };
        let name: String = compared
            .name
            .chars()
            .filter(|it| it.is_ascii_alphanumeric() || *it == '_')
            .take(100)
            .collect();
        let count = self.tests.entry(name.to_lowercase()).or_default();
        *count += 1;
        let path = folder.join(if *count == 1 {
            format!("test_{name}.c")
        } else {
            format!("test_{name}-{count}.c")
        });
        let is_foreign =
            std::fs::read(&path).is_ok_and(|it| !it.starts_with(render::TEST_START.as_bytes()));
        if is_foreign {
            return Err(
                format!("{}: not replaced, since pva did not write it", path.display()).into()
            );
        }
        Ok(std::fs::write(&path, program).map_err(|why| format!("{}: {why}", path.display()))?)
    }

    fn print(&mut self, document: &Document, after: &str) -> Result<(), Trouble> {
        let text = match self.arguments.shared.format {
            Format::Markdown => document.markdown_section(),
            _ => document.terminal(output::uses_colour()),
        };
        write!(self.out, "{text}{after}")?;
        Ok(self.out.flush()?)
    }

    /// `unread` files were taken to be the same.
    pub fn finish(
        mut self,
        objects: &[ComparedObject],
        not_compared: Vec<NotCompared>,
        unread: usize,
        offers_by_name: bool,
    ) -> Result<ExitCode, Trouble> {
        objects.iter().for_each(|it| self.outcome.add_object(&it.verdict));
        not_compared.iter().for_each(|_| self.outcome.add_not_compared());
        let file =
            |at: &Location| self.subject.spelled(at.side as usize, &at.path).display().to_string();
        let objects: Vec<_> = objects.iter().map(|it| ObjectEntry::new(it, file(&it.at))).collect();
        let edits: Vec<_> = not_compared
            .into_iter()
            .map(|it| (file(&it.at), it))
            .map(|(file, it)| NotComparedEntry::new(it, file))
            .collect();
        if self.arguments.shared.format == Format::Json {
            self.entries.sort_by(|a, b| a.place().cmp(&b.place()));
            let functions: Vec<_> =
                self.entries.iter().map(serde_json::to_string).collect::<Result<_, _>>()?;
            let (objects, edits) =
                (serde_json::to_string(&objects)?, serde_json::to_string(&edits)?);
            writeln!(
                self.out,
                "{JSON_START}{}\n],\n\"objects\":{objects},\n\"not_compared\":{edits}}}",
                functions.join(",\n")
            )?;
            self.out.flush()?;
        } else {
            let may_differ = self.outcome.may_differ();
            let ending = self.summary.ending(
                &objects,
                &edits,
                if may_differ { unread } else { 0 },
                offers_by_name && may_differ,
            );
            self.print(&ending, "")?;
        }
        Ok(if self.outcome.fails(self.arguments.fail_on) {
            ExitCode::FAILURE
        } else {
            ExitCode::SUCCESS
        })
    }
}
