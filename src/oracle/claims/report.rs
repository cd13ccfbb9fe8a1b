//! Checks the short report when a function returns: the run has taken one of its ways, and all
//! that it says of that way is so.

use super::meaning::Meaning;
use super::{Checked, Results};
use crate::explain::{Ending, Way, When};
use crate::solver::{Behavior, Extent, Moment, Value};

impl Meaning<'_, '_, '_> {
    pub(super) fn check_report(
        &mut self,
        behavior: &Behavior,
        ways: &[Way],
        results: &Results,
    ) -> Checked {
        let passed = |block| {
            block == crate::ssa::Function::ENTRY
                || self.record.time_of(Moment::Entering(block)).is_some()
        };
        let mut candidates: Vec<_> =
            ways.iter().enumerate().filter(|(_, it)| passed(it.via) && passed(it.exit)).collect();
        // A block that jumps to a label may lie in a loop, and have run earlier too.
        let latest =
            candidates.iter().map(|(_, it)| self.record.time_of(Moment::Entering(it.via))).max();
        candidates.retain(|(_, it)| Some(self.record.time_of(Moment::Entering(it.via))) == latest);
        candidates.retain(|(_, it)| self.all_hold(&it.case) != Some(false));
        let (index, way) = match candidates[..] {
            [] => return Err("it returned by a way that its report does not have".into()),
            [(index, way)] if self.all_hold(&way.case) == Some(true) => (index, way),
            _ => return Ok(()),
        };
        self.tally.reports += 1;
        let about = |why: String| format!("its report's case at token {}: {why}", way.token);
        self.check_result(way, results).map_err(about)?;
        self.check_guards(&ways[..index], way).map_err(about)?;
        self.check_changes(behavior, way).map_err(about)
    }

    /// `None` if the run does not show it.
    fn all_hold(&mut self, conditions: &[Value]) -> Option<bool> {
        conditions.iter().try_fold(true, |all, &it| Some(all && self.certain(it)? == 1))
    }

    fn check_result(&mut self, way: &Way, results: &Results) -> Checked {
        let Ending::Returns(claim) = way.ending else {
            return Err("it is said not to return".into());
        };
        let Some((claim, actual)) = claim.zip(self.result()) else { return Ok(()) };
        self.check(claim, actual).map_err(|why| format!("the result {why}"))?;
        match way.alternatives.is_empty() || !self.assumptions_hold(claim) {
            true => Ok(()),
            false => self.check_alternatives(&way.alternatives, actual, results),
        }
    }

    /// Its own guards hold, and those of no earlier way that they decide.
    fn check_guards(&mut self, earlier: &[Way], way: &Way) -> Checked {
        let conditions = |way: &Way| -> Vec<_> {
            way.guards
                .iter()
                .filter(|it| it.line.is_none())
                .flat_map(|it| it.conditions.clone())
                .collect()
        };
        if self.all_hold(&conditions(way)) == Some(false) {
            return Err("its condition is false".into());
        }
        // Only what the inputs decide can be evaluated on a run that went elsewhere.
        let terms = self.inspector.terms();
        let decided = earlier.iter().filter(|it| it.is_decided && !it.guards.is_empty());
        for other in decided.filter(|it| conditions(it).iter().all(|it| terms.is_closed(it.term))) {
            if self.all_hold(&conditions(other)) == Some(true) {
                return Err(format!("the condition of the case at token {} holds", other.token));
            }
        }
        Ok(())
    }

    fn check_changes(&mut self, behavior: &Behavior, way: &Way) -> Checked {
        for change in &way.changes {
            let (write, Some(formula)) = (&behavior.writes[change.write], &change.formula) else {
                continue;
            };
            let happens = match &formula.when {
                When::Always => Some(true),
                When::If(guard) => self.all_hold(&guard.conditions),
                When::Sometimes => None,
            };
            let written = self.certain(write.when).map(|it| it == 1);
            if happens.zip(written).is_some_and(|(said, real)| said != real) {
                return Err(format!("write {} has the wrong condition", change.write));
            }
            if let (Extent::Cell { ty, access, .. }, Some(value)) = (&write.extent, formula.value)
                && write.settled
                && written == Some(true)
                && let Some(address) = self.certain(write.address)
                && let Some(actual) =
                    self.cell(address as u64, *ty, access.bits, Some(access), self.history.now)
            {
                self.check(value, actual).map_err(|why| format!("the cell {address:#x} {why}"))?;
            }
        }
        if way.calls.iter().any(|&it| behavior.calls[it].writes_anything) {
            return Ok(());
        }
        let listed: Vec<_> = way.changes.iter().map(|it| &behavior.writes[it.write]).collect();
        let Some(unlisted) = self.unlisted_write(&listed) else { return Ok(()) };
        self.tally.covered += 1;
        unlisted
            .map_or(Ok(()), |address| Err(format!("it changed {address:#x}, which no line covers")))
    }
}
