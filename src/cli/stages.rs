//! `pva doctor` and `pva dump`.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use super::arguments::{Format, Shared, Stage};
use super::output::{self, Trouble};
use crate::preprocess::print_tokens;
use crate::workspace::{Snapshot, Unit, with_subject};
use crate::{explain, syntax};

pub fn doctor(file: &Path, shared: &Shared) -> Result<(), Trouble> {
    let (_, unit) = open(file, shared)?;
    let report = unit.doctor();
    print(&match shared.format {
        Format::Text | Format::Markdown => output::printable(&report.to_string()),
        Format::Json => serde_json::to_string_pretty(&report)?,
    })
}

pub fn dump(stage: Stage, file: &Path, shared: &Shared) -> Result<(), Trouble> {
    let (snapshot, unit) = open(file, shared)?;
    let functions = super::select(&unit, &shared.functions);
    let is_defined =
        |name: &&String| functions.iter().any(|&function| unit.name(function) == name.as_str());
    if let Some(name) = shared.functions.iter().find(|name| !is_defined(name)) {
        return Err(super::no_such_function(name));
    }
    let text = match stage {
        Stage::Tokens => snapshot.with_input(&unit, &unit.source.text, print_tokens),
        Stage::Ast => syntax::dump(&Vec::from_iter(
            unit.source.items.iter().map(|placed| placed.item.clone()),
        )),
        Stage::Ssa => {
            let spell = |function| match &unit.lowered(function).function {
                Ok(lowered) => lowered.to_string(),
                Err(why) => format!("{} was skipped: {why}\n", unit.name(function)),
            };
            functions.into_iter().map(spell).collect::<Vec<_>>().join("\n")
        }
        Stage::Solution => {
            let dumps = snapshot.analyse_all(&unit, &functions, |analysis| {
                let (function, outcome) = (analysis.function, snapshot.outcome(&analysis)?);
                Ok(match with_subject(&unit, function, &outcome, explain::dump) {
                    Ok((listing, legend)) => listing + &legend.terminal(false),
                    Err(why) => format!("{} was skipped: {why}\n", unit.name(function)),
                })
            })?;
            dumps.join("\n")
        }
    };
    // Tokens that go to a file are for comparing with a compiler's, byte for byte.
    let is_exact =
        matches!(stage, Stage::Tokens) && !std::io::IsTerminal::is_terminal(&std::io::stdout());
    print(&if is_exact { text } else { output::printable(&text) })
}

fn open(file: &Path, shared: &Shared) -> Result<(Arc<Snapshot>, Arc<Unit>), Trouble> {
    if file.is_dir() {
        return Err(format!("{}: this command takes one file, not a folder", file.display()).into());
    }
    let snapshot = super::open(&[file.to_owned()], shared.settings())?;
    let unit = super::load(&snapshot, file)??;
    Ok((snapshot, unit))
}

fn print(text: &str) -> Result<(), Trouble> {
    Ok(writeln!(std::io::stdout(), "{}", text.trim_end())?)
}
