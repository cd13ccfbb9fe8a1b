//! Prints a diff's verdicts as they come, and decides its exit status.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::ExitCode;

use super::subject::Subject;
use crate::cli::arguments::Format;
use crate::cli::listing::JSON_START;
use crate::cli::output::{self, Trouble};
use crate::diff::Verdict;
use crate::render;
use crate::render::{NotComparedEntry, ObjectEntry};
use crate::workspace::{Compared, ComparedObject, Location, NotCompared};

const VERDICTS: [&str; 5] = ["same", "different", "unknown", "added", "removed"];
/// The most edits that the text lists as not compared. The JSON has all.
const MOST_LISTED: usize = 30;

pub struct Report<'a> {
    subject: &'a Subject,
    format: Format,
    out: Box<dyn Write>,
    counts: BTreeMap<&'static str, usize>,
    has_failed: bool,
    has_printed: bool,
}

impl<'a> Report<'a> {
    pub fn new(subject: &'a Subject, format: Format) -> Self {
        let out = Box::new(output::results());
        Self {
            subject,
            format,
            out,
            counts: BTreeMap::new(),
            has_failed: false,
            has_printed: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }
    /// A function that was `named` counts and is shown, whatever it is.
    pub fn add(&mut self, compared: &Compared, named: bool) -> Result<(), Trouble> {
        let side = usize::from(compared.definitions[1].is_some());
        let file = compared
            .latest()
            .map(|(unit, function)| {
                self.subject.spelled(side, &unit.name_span(*function).file.path())
            })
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

    pub fn finish(
        mut self,
        objects: &[ComparedObject],
        not_compared: Vec<NotCompared>,
    ) -> Result<ExitCode, Trouble> {
        let file =
            |at: &Location| self.subject.spelled(at.side as usize, &at.path).display().to_string();
        let objects: Vec<_> = objects.iter().map(|it| ObjectEntry::new(it, file(&it.at))).collect();
        let edits: Vec<_> = not_compared
            .into_iter()
            .map(|it| (file(&it.at), it))
            .map(|(file, it)| NotComparedEntry::new(it, file))
            .collect();
        let changed: Vec<_> = objects.iter().filter(|it| it.verdict != "same").collect();
        self.has_failed |= !changed.is_empty() || !edits.is_empty();
        if self.format == Format::Json {
            let start = if self.has_printed { "" } else { JSON_START.trim_end() };
            let (objects, edits) =
                (serde_json::to_string(&objects)?, serde_json::to_string(&edits)?);
            writeln!(self.out, "{start}\n],\n\"objects\":{objects},\n\"not_compared\":{edits}}}")?;
        } else {
            let more = (edits.len() > MOST_LISTED).then(|| {
                format!("and {} more, which --format json lists", edits.len() - MOST_LISTED)
            });
            self.section(
                "Exported data and aliases",
                changed.iter().map(|it| it.text()).collect(),
            )?;
            self.section(
                "Not compared",
                edits.iter().take(MOST_LISTED).map(NotComparedEntry::text).chain(more).collect(),
            )?;
            let counts = VERDICTS
                .into_iter()
                .filter_map(|verdict| Some(format!("{} {verdict}", self.counts.get(verdict)?)));
            let mut parts: Vec<_> = counts.collect();
            parts.extend(parts.is_empty().then(|| "no functions".to_owned()));
            for (count, noun, state) in
                [(changed.len(), "object", "not the same"), (edits.len(), "edit", "not compared")]
            {
                parts.extend((count > 0).then(|| {
                    format!("{count} {noun}{} {state}", if count == 1 { "" } else { "s" })
                }));
            }
            writeln!(self.out, "{}{}", if self.has_printed { "\n" } else { "" }, parts.join(", "))?;
        }
        self.out.flush()?;
        Ok(if self.has_failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }

    fn section(&mut self, title: &str, lines: Vec<String>) -> Result<(), Trouble> {
        if !lines.is_empty() {
            let gap = if std::mem::replace(&mut self.has_printed, true) { "\n" } else { "" };
            writeln!(self.out, "{gap}{title}\n  {}", lines.join("\n  "))?;
        }
        Ok(())
    }
}
