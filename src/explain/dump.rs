//! A solution as `pva dump solution` prints it: the SSA, with the solver's value for each instruction.

use super::print::VALUE_LIMIT;
use super::reader::Reader;
use super::sentences::Explainer;
use super::{Document, code, words};
use crate::solver::Assumes;
use crate::workspace::Subject;

/// The listing, and what its names and assumptions stand for.
pub fn dump(subject: Subject) -> (String, Document) {
    let (mut reader, solution) = (Reader::new(subject), subject.solution);
    let assumes = reader.assumes_of(solution.points.values().filter_map(|it| it.as_ref()?.value));
    let mut out = Explainer::new(&mut reader, None, VALUE_LIMIT);
    let listing = solution.function.listing(&mut |inst| {
        let Some(point) = &solution.points[inst] else { return Some("not reached".into()) };
        let sign = if point.value?.assumes == Assumes::NOTHING { "=" } else { "≈" };
        Some(format!("{sign} {}", out.value(point.value?.term)))
    });
    let mut legend = Document::default();
    let assumptions = out.assumptions(assumes);
    let origins = out.origins(Default::default(), usize::MAX).into_iter();
    legend.list("Where", origins.map(|(name, origin)| code(name).words(" is ").then(origin)));
    legend.list("Assuming that", assumptions);
    legend.list("Out of budget", solution.problems.iter().map(|it| words(&it.message)));
    (listing, legend)
}
