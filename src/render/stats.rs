//! Coverage over many functions.

use std::fmt;

use serde::Serialize;

use super::{FunctionEntry, Status};
use crate::explain::Certainty;

/// Displays as a table and serialises as counts.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Stats {
    functions: usize,
    complete: usize,
    partial: usize,
    skipped: usize,
    values: usize,
    /// Free of `⊤`: exact or assumed.
    known: usize,
    exact: usize,
    assumed: usize,
    closed: usize,
    hinted: usize,
    loops: usize,
    /// The loops whose every result has a formula.
    loops_with_formulas: usize,
}

impl Stats {
    pub fn add(&mut self, function: &FunctionEntry) {
        self.functions += 1;
        match function.status {
            Status::Complete => self.complete += 1,
            Status::Partial => self.partial += 1,
            Status::Skipped => self.skipped += 1,
        }
        self.loops += function.loops.all;
        self.loops_with_formulas += function.loops.with_formulas;
        for entry in function.values.iter().flatten() {
            let certainty = entry.value.certainty;
            self.values += 1;
            self.known += usize::from(certainty <= Certainty::Assumed);
            self.exact += usize::from(certainty == Certainty::Exact);
            self.assumed += usize::from(certainty == Certainty::Assumed);
            self.closed += usize::from(entry.value.closed);
            self.hinted += usize::from(entry.hint.is_some());
        }
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let functions =
            [("complete", self.complete), ("partial", self.partial), ("skipped", self.skipped)];
        let values = [
            ("free of ⊤", self.known),
            ("exact", self.exact),
            ("assumed", self.assumed),
            ("closed", self.closed),
            ("hinted", self.hinted),
        ];
        let groups = [
            ("functions", self.functions, &functions[..]),
            ("values", self.values, &values),
            ("loops", self.loops, &[("formulas", self.loops_with_formulas)]),
        ];
        for (title, total, rows) in groups {
            writeln!(out, "{title:<12}{total:>8}")?;
            for &(label, count) in rows {
                let share = 100.0 * count as f64 / total.max(1) as f64;
                writeln!(out, "  {label:<10}{count:>8}{share:>7.1}%")?;
            }
        }
        Ok(())
    }
}
