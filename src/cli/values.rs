//! `pva values`.

use std::io::Write;

use super::arguments::{Format, Values};
use super::listing::{Findings, Listing, Selection};
use super::output::{self, Trouble};
use crate::render::Stats;
use crate::workspace::{Analysis, Reading, Snapshot, Subject};
use crate::{explain, render, workspace};

pub fn run(arguments: &Values) -> Result<(), Trouble> {
    let snapshot = super::open(&arguments.paths, arguments.settings())?;
    let listing = Listing {
        snapshot: &snapshot,
        paths: &arguments.paths,
        names: &arguments.shared.functions,
    };
    let study = |selection: Selection| study(&selection, arguments);
    if !arguments.stats {
        return listing.print(arguments.shared.format, study);
    }

    let mut stats = Stats::default();
    listing.visit(study, |_, findings| {
        findings.entries.iter().for_each(|entry| stats.add(entry));
        Ok(())
    })?;
    let mut out = output::results();
    match arguments.shared.format {
        Format::Text | Format::Markdown => writeln!(out, "{}", stats.to_string().trim_end())?,
        Format::Json => writeln!(out, "{}", serde_json::json!({ "schema": 1, "stats": stats }))?,
    }
    Ok(out.flush()?)
}

fn study(selection: &Selection, arguments: &Values) -> Result<Findings, Trouble> {
    let unit = selection.unit;
    let annotates = arguments.shared.format == Format::Text && !arguments.stats;
    let values = |subject: Subject| match annotates {
        true => explain::Values { entries: Vec::new(), hints: explain::hints(subject) },
        false => explain::values(subject),
    };
    let render = |snapshot: &Snapshot, analysis: Analysis| {
        let (outcome, unit) = (snapshot.outcome(&analysis)?, &analysis.unit);
        let loops = |subject: Subject| {
            if arguments.stats { explain::count_loops(subject) } else { Default::default() }
        };
        let all =
            |subject: Subject| (values(subject), loops(subject), workspace::problems(subject));
        let (mut values, loops, problems) =
            match workspace::with_subject(unit, analysis.function, &outcome, all) {
                Ok((values, loops, problems)) => (values, loops, Ok(problems)),
                Err(why) => (Default::default(), Default::default(), Err(why)),
            };
        let mut entry = selection.entry(unit, analysis.function, problems);
        (entry.values, entry.loops) = (Some(values.entries), loops);
        if !unit.supposed().is_empty() {
            let name = unit.name_range(analysis.function);
            let label = unit.supposed().to_string();
            values.hints.insert(0, explain::Hint { offset: name.end, label, explains: name.start });
        }
        Ok((entry, (unit.extent(analysis.function), values.hints)))
    };
    let (entries, hints) = selection.gather(|Reading { snapshot, unit, functions }| {
        Ok(snapshot.analyse_all(unit, functions, |analysis| render(snapshot, analysis))?)
    })?;

    let annotate = |range, hints: &[_]| {
        render::annotate(unit.text().as_str(), range, hints, output::uses_colour())
    };
    let text = if !annotates {
        String::new()
    } else if arguments.shared.functions.is_empty() {
        let mut hints: Vec<_> = hints.into_iter().flat_map(|(_, hints)| hints).collect();
        hints.sort_by_key(|hint| hint.offset);
        annotate(0..unit.text().as_str().len() as u32, &hints)
    } else {
        hints
            .iter()
            .map(|(extent, hints)| annotate(extent.clone(), hints))
            .collect::<Vec<_>>()
            .join("\n")
    };
    Ok(Findings { entries, text })
}
