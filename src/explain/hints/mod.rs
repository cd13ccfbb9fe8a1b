//! Inlay hints: which values earn one, and in what form. A line takes the fullest forms that fit it.

mod calls;
mod closing;
mod conversions;
mod course;
mod forms;
mod legibility;
mod macros;
mod novelty;
mod operands;
mod outline;
mod pass;
mod previous;
mod statements;
mod targets;
mod update;

use std::ops::Range;

pub use closing::merged_values;
pub use forms::Claim;
pub use legibility::nesting;
pub use update::Update;

use super::Hint;
use super::print::binary_symbol;
use super::reader::{Reader, has_value};
use super::structure::Structure;
use crate::preprocess::TokenRange;
use crate::project::{HintKind, Notation};
use crate::solver::Assumes;
use crate::source::cut;
use crate::ssa::{LoopClause, Site, SiteKind};
use crate::types::BinOp;
use crate::workspace::{Subject, single};

pub const EVERYWHERE: Range<u32> = 0..u32::MAX;
/// What separates the hints of one line.
const GAP: usize = 2;
/// The room of a line that has no limit.
const UNLIMITED: usize = 1000;

/// The hints alone, by ascending offset.
pub fn hints(subject: Subject) -> Vec<Hint> {
    hints_within(subject, &EVERYWHERE)
}

/// The hints whose offsets are in `bytes`, which must be whole lines.
pub fn hints_within(subject: Subject, bytes: &Range<u32>) -> Vec<Hint> {
    join(place(&mut Reader::new(subject), bytes))
}

/// One hint for each offset, since editors put nothing between two.
pub fn join(placed: Vec<Placed>) -> Vec<Hint> {
    let mut hints: Vec<_> = placed.into_iter().map(|(_, hint)| hint).collect();
    hints.dedup_by(|next, first| {
        let is_joined = next.offset == first.offset;
        first.label.extend(is_joined.then(|| format!("; {}", next.label)));
        is_joined
    });
    hints
}

/// A hint, with the index of the site whose value it shows.
pub type Placed = (Option<usize>, Hint);

/// A hint whose line has not yet chosen its form.
struct Candidate {
    site: Option<usize>,
    offset: u32,
    explains: u32,
    /// From the least folded to the most.
    forms: Vec<String>,
}

/// The hints by ascending offset.
pub fn place(reader: &mut Reader, bytes: &Range<u32>) -> Vec<Placed> {
    let (settings, structure) = (reader.subject.settings, Structure::new(reader));
    let mut candidates = statements::candidates(reader, &structure, bytes);
    candidates.extend(closing::candidates(reader, bytes));
    if settings.shows(HintKind::Calls) {
        candidates.extend(calls::candidates(reader, &structure, bytes));
    }
    candidates.retain(|candidate| !candidate.forms.is_empty());
    if settings.shows(HintKind::Operands) && settings.notation == Notation::C {
        let sites = candidates.iter().filter_map(|it| Some(&reader.function.sites[it.site?]));
        let hinted: Vec<_> = sites
            .filter(|site| has_value(site))
            .map(|site| match site.clause {
                Some(_) => TokenRange {
                    start: structure
                        .around(site.range.start)
                        .next_back()
                        .map_or(0, |it| it.range.start),
                    ..site.range
                },
                None => site.range,
            })
            .collect();
        candidates.extend(operands::candidates(reader, bytes, &hinted));
    }
    if settings.shows(HintKind::Conversions) && settings.notation == Notation::C {
        candidates.extend(conversions::candidates(reader, bytes));
    }
    candidates.retain(|it| it.site.is_none_or(|site| !is_overwritten_on_its_line(reader, site)));
    candidates.sort_by_key(|candidate| candidate.offset);

    let subject = reader.subject;
    let line = |candidate: &Candidate| (subject.position)(candidate.offset).line;
    let lines = candidates.chunk_by(|a, b| a.offset == b.offset || line(a) == line(b));
    lines.flat_map(|line| share_line(reader, line)).collect()
}

/// Hints stand at the line's end, where the value of the first `*++p` of three would mislead.
fn is_overwritten_on_its_line(reader: &Reader, index: usize) -> bool {
    let (subject, sites) = (reader.subject, &reader.function.sites);
    let line = |site: &Site| subject.start(single(site.anchor)).line;
    let (own, later) = (&sites[index], &sites[index + 1..]);
    let same =
        later.iter().take(32).filter(|it| it.variable == own.variable && it.anchor != own.anchor);
    let mut same =
        same.filter(|it| it.clause != Some(LoopClause::Step) && it.kind == SiteKind::Step);
    own.variable.is_some() && own.kind == SiteKind::Step && same.any(|it| line(it) == line(own))
}

/// Says under `PVA_LOG=pva::explain::hints=trace` why a hint at `token` is not shown.
fn log_hidden(reader: &Reader, token: u32, why: impl std::fmt::Display) {
    tracing::trace!("line {}: hides {why}", reader.subject.start(single(token)).line);
}

fn room(subject: Subject) -> usize {
    match subject.settings.max_length {
        0 => UNLIMITED,
        limit => limit.min(UNLIMITED),
    }
}

/// Gives each hint its longest form that leaves room for the shortest forms of those after it.
fn share_line(reader: &Reader, line: &[Candidate]) -> Vec<Placed> {
    let (mut room, may_cut) = (room(reader.subject), reader.subject.settings.show_all);
    let width = |form: &String| form.chars().count();
    let least = |candidate: &Candidate| candidate.forms.iter().map(width).min().unwrap_or(0) + GAP;
    let mut reserved: usize = line.iter().map(least).sum();
    let mut hints: Vec<Placed> = Vec::new();
    for candidate in line {
        reserved -= least(candidate);
        let fitting = |room| candidate.forms.iter().find(|form| width(form) <= room).cloned();
        let shortest = || candidate.forms.iter().min_by_key(|form| width(form)).cloned();
        let label = fitting(room.saturating_sub(reserved))
            .or_else(|| shortest().filter(|form| width(form) <= room || may_cut && room > GAP))
            .map(|label| cut(label, room));
        if let Some(label) =
            label.filter(|label| hints.iter().all(|(_, hint)| hint.label != *label))
        {
            room = room.saturating_sub(width(&label) + GAP);
            hints.push((
                candidate.site,
                Hint { offset: candidate.offset, label, explains: candidate.explains },
            ));
        } else {
            let why = "it repeats another hint of its line, or they leave it no room";
            let line = (reader.subject.position)(candidate.offset).line;
            tracing::trace!("line {line}: hides `{}`: {why}", candidate.forms[0]);
        }
    }
    hints
}

/// What a label says before its value.
#[derive(Clone, Copy, PartialEq)]
pub enum Heading<'t> {
    Returns,
    Holds(&'t str),
    Changes(&'t str, BinOp),
}

impl Heading<'_> {
    /// `x = 1`, `x ≈ 1`, `x += ≈ 1` or `returns 1`.
    pub fn label(self, assumes: Assumes, value: &str) -> String {
        let about = if assumes == Assumes::NOTHING { "" } else { "≈ " };
        match self {
            Self::Returns => format!("returns {about}{value}"),
            Self::Holds(target) if about.is_empty() => format!("{target} = {value}"),
            Self::Holds(target) => format!("{target} {about}{value}"),
            Self::Changes(target, op) => {
                format!("{target}{}= {about}{value}", binary_symbol(op).0.trim_end())
            }
        }
    }
}
