//! `pva behavior`.

use super::arguments::{Behavior, Format};
use super::listing::{Findings, Listing, Selection};
use super::output::{self, Trouble};
use crate::explain::{BehaviorEntry, Focus, Room};
use crate::project::Notation;
use crate::render::FunctionEntry;
use crate::solver::Options;
use crate::workspace::{FunctionId, Given, Problem, Reading, Subject, Unit};
use crate::{explain, workspace};

pub fn run(arguments: &Behavior) -> Result<(), Trouble> {
    let snapshot = super::open(&arguments.paths, arguments.shared.settings())?;
    let main = ["main".to_owned()];
    let named = &arguments.shared.functions[..];
    let names = if arguments.program && named.is_empty() { &main } else { named };
    let listing = Listing { snapshot: &snapshot, paths: &arguments.paths, names };
    listing.print(arguments.shared.format, |selection| {
        let (entries, mut texts) =
            selection.gather(|reading| study(reading, &selection, arguments))?;
        texts.retain(|text| !text.is_empty());
        Ok(Findings { entries, text: texts.join("\n") })
    })
}

fn study(
    Reading { snapshot, unit, functions }: &Reading,
    selection: &Selection,
    arguments: &Behavior,
) -> Result<Vec<(FunctionEntry, String)>, Trouble> {
    let focus = if arguments.program { Focus::Program } else { Focus::Everything };
    let report = |subject: Subject, given: Option<&Given>| {
        let colour = output::uses_colour();
        let is_full =
            arguments.full || arguments.program || subject.settings.notation == Notation::Paper;
        let (data, text) = match arguments.shared.format {
            Format::Json => (Some(explain::behavior(subject, focus, given)), String::new()),
            Format::Text if is_full => {
                (None, explain::listing(subject, focus, given).terminal(colour))
            }
            Format::Text | Format::Markdown => {
                (None, explain::report(subject, given, Room::Page).terminal(colour))
            }
        };
        (data, text, workspace::problems(subject))
    };
    Ok(if arguments.with.is_empty() && !arguments.program {
        snapshot.analyse_all(unit, functions, |analysis| {
            let report = workspace::with_subject(
                unit,
                analysis.function,
                &snapshot.outcome(&analysis)?,
                |subject| report(subject, None),
            );
            Ok(entry(selection, unit, analysis.function, report))
        })?
    } else {
        let options =
            Options { whole_program: arguments.program, ..unit.configuration.options.clone() };
        let mut entries = Vec::new();
        for &function in functions {
            let given = snapshot.solve_given(unit, function, &arguments.with, &options)??;
            let report =
                workspace::with_subject(&given.unit, function, &given.outcome, |subject| {
                    report(subject, Some(&given))
                });
            entries.push(entry(selection, unit, function, report));
        }
        entries
    })
}

fn entry(
    selection: &Selection,
    unit: &Unit,
    function: FunctionId,
    report: Result<(Option<BehaviorEntry>, String, Vec<Problem>), String>,
) -> (FunctionEntry, String) {
    match report {
        Ok((behavior, text, problems)) => {
            (FunctionEntry { behavior, ..selection.entry(unit, function, Ok(problems)) }, text)
        }
        Err(why) => (selection.entry(unit, function, Err(why)), String::new()),
    }
}
