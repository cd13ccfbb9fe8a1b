//! What a run of the oracles found, and how much it checked.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use super::claims::Tally;

/// How many names are listed beside each count.
const EXAMPLES: usize = 8;

#[derive(Debug, Default)]
pub struct Findings {
    pub faults: Vec<String>,
    /// The names of what was tried, by how it went.
    pub outcomes: BTreeMap<String, Vec<String>>,
    pub claims: Tally,
    /// How many of each kind.
    pub printed_values: BTreeMap<&'static str, u64>,
    pub printed_comparisons: u64,
}

impl Findings {
    pub fn fault(&mut self, message: String) {
        self.faults.push(message);
    }

    pub fn count(&mut self, outcome: impl Display, name: impl Display) {
        self.outcomes.entry(outcome.to_string()).or_default().push(name.to_string());
    }

    /// For programs that have no excuse for another outcome.
    pub fn require_only(&self, expected: &str) -> Result<(), String> {
        match self.outcomes.iter().find(|(outcome, _)| *outcome != expected) {
            Some((outcome, names)) => Err(format!("{} {outcome}", names.join(", "))),
            None => Ok(()),
        }
    }

    pub fn merged(mut self, other: Self) -> Self {
        self.faults.extend(other.faults);
        for (outcome, names) in other.outcomes {
            self.outcomes.entry(outcome).or_default().extend(names);
        }
        self.claims += other.claims;
        for (kind, count) in other.printed_values {
            *self.printed_values.entry(kind).or_default() += count;
        }
        self.printed_comparisons += other.printed_comparisons;
        self
    }
}

impl Display for Findings {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for (outcome, names) in &self.outcomes {
            let more = if names.len() > EXAMPLES { ", …" } else { "" };
            writeln!(
                out,
                "{:6} {outcome} ({}{more})",
                names.len(),
                names[..names.len().min(EXAMPLES)].join(", ")
            )?;
        }
        let Tally {
            exact,
            assumed,
            ranges,
            alternatives,
            recurrences,
            behaviors,
            reports,
            covered,
            folds,
            range_cells,
            passed_over,
        } = self.claims;
        writeln!(
            out,
            "claims checked: {exact} exact values, {assumed} assumed values, {ranges} ranges, \
             {alternatives} lists of alternatives, \
             {recurrences} steps of recurrences, {behaviors} behaviours, \
             {reports} short reports ({covered} with every changed byte), \
             {folds} values with folds, {range_cells} cells of ranges; {passed_over} could not be"
        )?;
        if !self.printed_values.is_empty() {
            let kinds = self.printed_values.iter().map(|(kind, count)| format!("{count} {kind}"));
            writeln!(
                out,
                "printed: {}; compared {} times",
                kinds.collect::<Vec<_>>().join(", "),
                self.printed_comparisons
            )?;
        }
        write!(out, "faults: {}", self.faults.len())
    }
}
