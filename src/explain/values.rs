//! Whole values with their certainty, for JSON and for coverage.

use super::contents::Contents;
use super::print::{VALUE_LIMIT, paper_notation};
use super::reader::{Reader, has_value};
use super::sentences::Explainer;
use super::{Certainty, Shown, ValueEntry, Values, hints};
use crate::project::Notation;
use crate::solver::{Assumes, Value};
use crate::ssa::{Site, SiteKind};
use crate::workspace::Subject;

/// Each initialiser, assignment, step and `return`, and the function's hints.
pub fn values(subject: Subject) -> Values {
    let mut reader = Reader::new(subject);
    let placed = hints::place(&mut reader, &hints::EVERYWHERE);
    let mut labels = vec![None; reader.function.sites.len()];
    for (site, hint) in placed.iter().filter_map(|(site, hint)| Some(((*site)?, hint))) {
        labels[site] = Some(hint.label.clone());
    }
    let sites = reader.function.sites.iter().zip(labels).filter(|(site, _)| has_value(site));
    let entries = sites.map(|(site, hint)| {
        let is_return = site.kind == SiteKind::Return;
        ValueEntry {
            at: subject.start(if is_return { site.range } else { site.target }),
            target: if is_return { "return".into() } else { subject.quote(site.target) },
            hint,
            value: match reader.site_contents(site) {
                Some(contents) => Explainer::new(&mut reader, None, VALUE_LIMIT).shown(&contents),
                None if subject.solution.doubt != Assumes::NOTHING => {
                    Shown::bare("⊤", Certainty::Unknown)
                }
                None => Shown::bare("⊥", Certainty::Exact),
            },
        }
    });
    let entries = entries.collect();
    Values { entries, hints: hints::join(placed) }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct LoopCounts {
    pub all: usize,
    pub with_formulas: usize,
}

/// Says under `PVA_LOG=pva::explain::values=trace` what each other loop has no formula for.
pub fn count_loops(subject: Subject) -> LoopCounts {
    let (mut reader, mut counts) = (Reader::new(subject), LoopCounts::default());
    for (head, gap) in reader.inspector.loop_gaps() {
        counts.all += 1;
        counts.with_formulas += usize::from(gap.is_none());
        if let Some(gap) = gap {
            tracing::trace!(
                "line {} of `{}`: the loop has no formula for {gap}",
                reader.line(head),
                reader.function.symbol.name
            );
        }
    }
    counts
}

impl Shown {
    fn bare(value: &str, certainty: Certainty) -> Self {
        Self { value: value.into(), certainty, closed: false, assumes: Vec::new() }
    }
}

impl Reader<'_> {
    /// What a site assigns or returns, if it is reached.
    pub fn site_contents(&mut self, site: &Site) -> Option<Contents> {
        let value = self.value(site.value)?;
        let state = self.state(site.after).or(self.state(site.value))?;
        Some(self.contents(state, value, &site.ctype))
    }

    pub fn assumes_of(&mut self, values: impl IntoIterator<Item = Value>) -> Assumes {
        values
            .into_iter()
            .fold(Assumes::NOTHING, |all, value| self.inspector.union(all, value.assumes))
    }
}

impl Explainer<'_, '_> {
    pub fn shown(&mut self, contents: &Contents) -> Shown {
        let mut values: Vec<_> = contents.parts.iter().map(|part| part.value).collect();
        let value = match (self.reader.subject.settings.notation, values.as_mut_slice()) {
            (Notation::Paper, [only]) if contents.is_scalar => {
                let text = paper_notation(self.reader, only.term, self.limit);
                only.term = self.reader.inspector.element(only.term);
                text
            }
            (_, []) => "⊤".into(),
            _ => self.print(|printer| contents.print(printer)),
        };
        let worst = values.iter().map(|&value| self.reader.certainty(value)).max();
        let certainty = match worst {
            Some(Certainty::Unknown) if !contents.is_scalar => Certainty::Partial,
            worst => worst.unwrap_or(Certainty::Unknown),
        };
        let closed = contents.is_whole
            && worst.is_some()
            && values.iter().all(|value| self.reader.quality(value.term).is_closed);
        let assumes = self.reader.assumes_of(values);
        let assumes = self.assumptions(assumes);
        Shown { value, certainty, closed, assumes }
    }
}
