//! `pva behavior`.

use super::arguments::{Behavior, Format};
use super::listing::{Findings, Listing, Selection};
use super::output::{self, Trouble};
use crate::explain::{Focus, Report};
use crate::render::FunctionEntry;
use crate::solver::Options;
use crate::workspace::{FunctionId, Given, Problem, Snapshot, Subject};
use crate::{explain, workspace};

pub fn run(arguments: &Behavior) -> Result<(), Trouble> {
    let snapshot = super::open(&arguments.paths, arguments.shared.settings())?;
    let main = ["main".to_owned()];
    let named = &arguments.shared.functions[..];
    let names = if arguments.program && named.is_empty() { &main } else { named };
    let listing = Listing { snapshot: &snapshot, paths: &arguments.paths, names };
    listing.print(arguments.shared.format, |selection| study(&snapshot, &selection, arguments))
}

fn study(
    snapshot: &Snapshot,
    selection: &Selection,
    arguments: &Behavior,
) -> Result<Findings, Trouble> {
    let unit = selection.unit;
    let focus = if arguments.program { Focus::Program } else { Focus::Everything };
    let report = |subject: Subject, given: Option<&Given>| {
        (explain::behavior(subject, focus, given), workspace::problems(subject))
    };
    let entries = if arguments.with.is_empty() && !arguments.program {
        snapshot.analyse_all(unit, &selection.functions, |analysis| {
            let report = workspace::with_subject(
                unit,
                analysis.function,
                &snapshot.outcome(&analysis)?,
                |subject| report(subject, None),
            );
            Ok(entry(selection, analysis.function, report))
        })?
    } else {
        let options =
            Options { whole_program: arguments.program, ..unit.configuration.options.clone() };
        let mut entries = Vec::new();
        for &function in &selection.functions {
            let given = snapshot.solve_given(unit, function, &arguments.with, &options)??;
            let report =
                workspace::with_subject(&given.unit, function, &given.outcome, |subject| {
                    report(subject, Some(&given))
                });
            entries.push(entry(selection, function, report));
        }
        entries
    };
    let reports = entries
        .iter()
        .flat_map(|entry| &entry.behavior)
        .filter(|_| arguments.shared.format == Format::Text);
    let text = reports
        .map(|report| report.document.terminal(output::uses_colour()))
        .collect::<Vec<_>>()
        .join("\n");
    Ok(Findings { entries, text })
}

fn entry(
    selection: &Selection,
    function: FunctionId,
    report: Result<(Report, Vec<Problem>), String>,
) -> FunctionEntry {
    match report {
        Ok((report, problems)) => {
            FunctionEntry { behavior: Some(report), ..selection.entry(function, Ok(problems)) }
        }
        Err(why) => selection.entry(function, Err(why)),
    }
}
