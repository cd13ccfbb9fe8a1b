//! `pva diff`.

mod outcome;
mod report;
mod selection;
mod subject;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::process::ExitCode;

use rayon::prelude::*;
use report::Report;
use selection::{FEW_FILES, Sources, has_same_id};
use subject::{FilePair, Subject, of_paths, of_revisions};

use super::arguments::{Diff, Format};
use super::listing::notes;
use super::output::{self, Trouble};
use crate::workspace::{Audit, Reach};

pub fn run(arguments: &Diff) -> Result<ExitCode, Trouble> {
    let mut subject = match (&arguments.git, &arguments.paths[..]) {
        (Some(revisions), _) => of_revisions(revisions, arguments)?,
        (None, [old, new]) => of_paths([old, new], arguments)?,
        (None, _) => {
            return Err("diff takes two files or two folders, or --git REV".to_owned().into());
        }
    };
    let main = ["main".to_owned()];
    let named = &arguments.shared.functions[..];
    let names = if arguments.program && named.is_empty() { &main } else { named };
    // The JSON lists every function, and so reads every file.
    let is_selective = names.is_empty()
        && arguments.shared.format != Format::Json
        && subject.editions.reach == Reach::All
        && subject.editions.follows_calls;
    let (snapshots, mut all) = (subject.editions.snapshots.clone(), subject.everything.clone());
    if !is_selective
        || all.iter().all(|it| it[0] == it[1] && has_same_id(&snapshots, it) == Some(true))
    {
        all.clear();
    }
    let sources = Sources::new(&snapshots, &all);
    let touched = is_selective.then(|| sources.touched(&all)).flatten();
    let files = subject.files.clone();
    let (mut first, mut rest): (Vec<_>, Vec<_>) =
        files.iter().partition(|pair| match (&touched, pair) {
            (Some(touched), [Some(_), Some(new)]) => touched.contains(new.as_path()),
            _ => true,
        });
    if rest.len() <= FEW_FILES && !first.is_empty() {
        first.append(&mut rest);
    } else if !rest.is_empty() {
        subject.editions.reach = Reach::Touched;
    }
    compare(&subject, arguments, names, [&first, &rest], &sources)
}

/// Reads the `first` files, and those of the `rest` that name what was edited in them.
fn compare(
    subject: &Subject,
    arguments: &Diff,
    names: &[String],
    [first, rest]: [&[&FilePair]; 2],
    sources: &Sources,
) -> Result<ExitCode, Trouble> {
    let mut report = Report::new(subject, arguments)?;
    let mut audit = Audit::new(!arguments.shared.functions.is_empty(), names.is_empty());
    let mut unseen: BTreeSet<_> = names.iter().map(String::as_str).collect();
    let progress = output::progress(first.len());
    let (told, edits) = (RefCell::new(BTreeSet::new()), RefCell::new([Vec::new(), Vec::new()]));
    let load = |batch: &[&FilePair]| {
        let loaded: Vec<_> = batch.par_iter().map(|paths| subject.load(paths)).collect();
        progress.inc(batch.len() as u64);
        for [old, new] in loaded.iter().flatten() {
            let Some((side, unit)) =
                new.as_ref().map(|it| (1, it)).or(old.as_ref().map(|it| (0, it)))
            else {
                continue;
            };
            for (name, is_added) in unit.edited_exports(old.as_deref()) {
                edits.borrow_mut()[usize::from(is_added)].push(name);
            }
            let notes = notes(&subject.spelled(side, &unit.file.path()), unit);
            if notes.is_empty() || matches!((old, new), (Some(old), Some(new)) if old.is_like(new))
            {
                continue;
            }
            for note in notes {
                if told.borrow_mut().insert(note.message.clone()) {
                    progress.suspend(|| output::message(note));
                }
            }
        }
        loaded
    };
    let mut unread = rest.len();
    let users = std::iter::once_with(|| {
        let [edited, added] = edits.take();
        let users = sources.users(rest, &edited, &added);
        progress.inc_length(users.len() as u64);
        unread -= users.len();
        load(&users)
    });
    subject.editions.compare(
        first.chunks(2 * rayon::current_num_threads()).flat_map(load).chain(users.flatten()),
        &|name| names.is_empty() || names.iter().any(|it| name == it.as_str()),
        Some(&mut audit),
        |compared| {
            unseen.remove(compared.name.as_str());
            progress.set_message(format!("compared {}", output::printable(&compared.name)));
            report.add(&compared, !names.is_empty(), &progress)
        },
    )?;
    progress.finish_and_clear();
    match unseen.first() {
        Some(name) if report.is_empty() => Err(super::no_such_function(name)),
        missing => {
            subject.unread.iter().for_each(|(at, why)| audit.add(at.clone(), *why));
            let offers_by_name = audit.has_rearranged_members && !arguments.members_by_name;
            let (objects, not_compared) = audit.finish(&subject.editions, &subject.sources());
            let status = report.finish(&objects, not_compared, unread, offers_by_name)?;
            missing.map_or(Ok(status), |name| Err(super::no_such_function(name)))
        }
    }
}
