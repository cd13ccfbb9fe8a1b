//! `pva diff`.

mod report;
mod subject;

use std::collections::BTreeSet;
use std::process::ExitCode;

use rayon::prelude::*;
use report::Report;
use subject::{of_paths, of_revisions};

use super::arguments::Diff;
use super::listing::notes;
use super::output::{self, Trouble};
use crate::workspace::Audit;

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
    let mut report = Report::new(&subject, arguments.shared.format);
    let mut audit = Audit::new(!named.is_empty(), names.is_empty());
    let mut unseen: BTreeSet<_> = names.iter().map(String::as_str).collect();

    let progress = output::progress(subject.files.len());
    let batches = subject.files.chunks(2 * rayon::current_num_threads());
    let loaded = batches.flat_map(|batch| {
        batch.par_iter().map(|paths| subject.load(paths, names.is_empty())).collect::<Vec<_>>()
    });
    let mut told = BTreeSet::new();
    let loaded = loaded.inspect(|units| {
        progress.inc(1);
        let latest = units.iter().flat_map(|units| {
            units.iter().enumerate().rev().find_map(|(side, unit)| Some((side, unit.as_ref()?)))
        });
        for note in
            latest.flat_map(|(side, unit)| notes(&subject.spelled(side, &unit.file.path()), unit))
        {
            if told.insert(note.message.clone()) {
                progress.suspend(|| output::message(note));
            }
        }
    });
    subject.editions.compare(
        loaded,
        &|name| names.is_empty() || names.iter().any(|it| name == it.as_str()),
        Some(&mut audit),
        |compared| {
            unseen.remove(compared.name.as_str());
            progress.suspend(|| report.add(&compared, !names.is_empty()))
        },
    )?;
    progress.finish_and_clear();
    match unseen.first() {
        Some(name) if report.is_empty() => Err(super::no_such_function(name)),
        missing => {
            for submodule in &subject.unread_submodules {
                audit.add(
                    submodule.clone(),
                    "the submodule changed, and its commits are not at hand",
                );
            }
            let (objects, not_compared) = audit.finish(&subject.editions, &subject.sources);
            let status = report.finish(&objects, not_compared)?;
            missing.map_or(Ok(status), |name| Err(super::no_such_function(name)))
        }
    }
}
