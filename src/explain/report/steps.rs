//! The rows under an outcome: its writes as formulas, and its calls, each under its condition.

use super::effects::{self, When};
use super::layout::{Detail, Draft, Layout, Placement};
use super::names;
use super::phrase::{FORMULA_LIMIT, Phrase};
use super::ways::{Ending, Way};
use crate::explain::document::{Sentence, code, words};
use crate::explain::print::Printer;
use crate::solver::{Extent, ProgramPoint};

/// More calls than this are only named, once for all outcomes.
const MOST_CALLS: usize = 6;
/// This many cells that get one constant share a row.
const LEAST_ALIKE: usize = 3;
/// A longer path to a function pointer goes by its last member.
const CALLEE_LIMIT: usize = 28;

struct Step {
    places: Vec<ProgramPoint>,
    guard: Option<Phrase>,
    phrase: Phrase,
    /// Its place among the others matters, as that of a call or a volatile write does.
    is_ordered: bool,
}

impl Layout<'_, '_> {
    /// Whether calls are told under the outcomes. They are not if some have no plain
    /// arguments, or the same ones would come again and again.
    pub fn has_call_rows(&self, detail: Detail) -> bool {
        let returning = self.ways.iter().filter(|it| matches!(it.ending, Ending::Returns(_)));
        let calls = returning.flat_map(|way| &way.calls).filter(|&&it| self.is_of_note(it));
        let mut distinct: Vec<_> = calls.clone().collect();
        distinct.sort_unstable();
        distinct.dedup();
        detail.effects == Placement::Formulas
            && distinct.iter().all(|&&it| self.effects.calls[it].is_some())
            && distinct.len() <= MOST_CALLS
            && calls.count() <= distinct.len() + 1
    }

    pub fn formula_rows(&mut self, index: usize, detail: Detail) -> Vec<Draft> {
        let way = self.ways[index].clone();
        let mut steps = self.write_steps(&way, detail);
        if self.has_call_rows(detail) && matches!(way.ending, Ending::Returns(_)) {
            steps.extend(self.call_steps(&way));
        }
        steps.sort_by_key(|it| self.writer.reader.line(it.places[0]));
        let heading = |step: &Step| step.guard.as_ref().map(|it| it.sentence.clone());
        if steps.iter().all(|it| !it.is_ordered) {
            let order: Vec<_> = steps.iter().map(heading).collect();
            steps.sort_by_cached_key(|step| order.iter().position(|it| *it == heading(step)));
        }
        let (mut rows, mut open) = (Vec::<Draft>::new(), None);
        for step in steps {
            let (own, line) = (heading(&step), Some(self.writer.reader.line(step.places[0])));
            if let Some(guard) = step.guard.filter(|_| own != open) {
                rows.push(Draft { line, ..Draft::new(1, Phrase::from(words("if ")).then(guard)) });
            }
            let details = step.places.iter().map(|&at| self.writer.source_of(at)).collect();
            rows.push(Draft {
                depth: 1 + usize::from(own.is_some()),
                phrase: step.phrase,
                line,
                details,
            });
            open = own;
        }
        let vague: Vec<_> =
            way.changes.iter().filter(|it| it.formula.is_none()).map(|it| it.write).collect();
        rows.extend(
            self.changes_row(&vague, "changes ", detail).map(|row| Draft { depth: 1, ..row }),
        );
        rows
    }

    fn write_steps(&self, way: &Way, detail: Detail) -> Vec<Step> {
        let mut formulas: Vec<_> =
            way.changes.iter().filter_map(|it| Some((it.write, it.formula.as_ref()?))).collect();
        let mut steps = Vec::new();
        while let Some(&(write, formula)) = formulas.first() {
            let likeness = |it: &effects::Formula| match &it.when {
                When::Always => Some((it.constant.as_ref()?.sentence.clone(), Sentence::default())),
                When::If(guard) => {
                    Some((it.constant.as_ref()?.sentence.clone(), guard.phrase.sentence.clone()))
                }
                When::Sometimes => None,
            };
            let alike = formulas
                .iter()
                .filter(|it| likeness(formula).is_some() && likeness(it.1) == likeness(formula));
            let alike: Vec<_> = alike.map(|it| it.0).collect();
            let targets: Vec<_> =
                alike.iter().filter_map(|&it| self.effects.targets[it].as_ref()).collect();
            let cells = names::changed(&targets, 2 * detail.names).filter(|it| {
                alike.len() >= LEAST_ALIKE
                    && it.texts().all(|text| {
                        !text.contains("[…]") && !text.contains(" more") && !text.contains("other")
                    })
            });
            let (writes, phrase) = match cells.zip(formula.constant.clone()) {
                Some((cells, constant)) => {
                    (alike, Phrase::from(words("sets ").then(cells).words(" to ")).then(constant))
                }
                None => (vec![write], formula.phrase.clone()),
            };
            formulas.retain(|it| !writes.contains(&it.0));
            let own = way.changes.iter().filter(|it| writes.contains(&it.write));
            let places = own.flat_map(|it| it.places.iter().copied()).collect();
            let is_ordered = match &self.behavior.writes[write].extent {
                Extent::Cell { access, .. } => access.volatile,
                _ => true,
            };
            steps.push(Step { is_ordered, ..Step::new(places, &formula.when, phrase) });
        }
        steps
    }

    fn call_steps(&mut self, way: &Way) -> Vec<Step> {
        let mut steps = Vec::new();
        for &index in &way.calls {
            let call = &self.behavior.calls[index];
            let mut told =
                way.guards.iter().map(|it| &it.phrase).chain(&way.result).flat_map(|it| &it.named);
            let is_told = call.result.is_some_and(|result| told.any(|&it| it == result.term));
            if let Some(phrase) =
                self.effects.calls[index].clone().filter(|_| self.is_of_note(index) && !is_told)
            {
                let (when, _) = effects::when(&mut self.writer, call.when, &way.facts);
                steps.push(Step::new(
                    vec![call.at],
                    &when,
                    Phrase::from(words("calls ")).then(phrase),
                ));
            }
        }
        steps
    }

    /// The function's name, or the member or variable that points to it.
    pub fn callee(&mut self, index: usize) -> Phrase {
        let mut printer = Printer::new(self.writer.reader, None, 4 * FORMULA_LIMIT);
        let tree = printer.exact(self.behavior.calls[index].callee.term).tree;
        let name = match tree.path() {
            Some((object, member))
                if object.len() + member.len() <= CALLEE_LIMIT || member.is_empty() =>
            {
                code(object + &member)
            }
            Some((_, member)) => code(format!("…{member}")),
            None => words("a function pointer"),
        };
        name.into()
    }
}

impl Step {
    fn new(places: Vec<ProgramPoint>, when: &When, phrase: Phrase) -> Self {
        let (guard, phrase) = match when {
            When::Always => (None, phrase),
            When::If(guard) => (Some(guard.phrase.clone()), phrase),
            When::Sometimes => (None, phrase.words(", perhaps")),
        };
        Self { places, guard, phrase, is_ordered: true }
    }
}
