//! The exit status of a diff.

use crate::cli::arguments::FailOn;
use crate::diff::{ObjectVerdict, Verdict};
use crate::workspace::Compared;

/// What was found among the things that other files can reach.
#[derive(Default)]
pub struct Outcome {
    is_different: bool,
    is_unknown: bool,
    /// Something was added or renamed, or got another signature.
    has_other_interface: bool,
    has_uncompared_edits: bool,
    /// A function that no other file reaches has a witness.
    has_inner_difference: bool,
}

impl Outcome {
    pub fn add_function(&mut self, compared: &Compared, is_named: bool) {
        let counts = compared.is_reachable || is_named;
        match compared.verdict {
            Verdict::Different(_) if !counts => self.has_inner_difference = true,
            _ if !counts => {}
            Verdict::Same { .. } => self.has_other_interface |= compared.changes_interface,
            Verdict::Added => self.has_other_interface = true,
            Verdict::Unknown { .. } => self.is_unknown = true,
            Verdict::Different(_) | Verdict::Removed => self.is_different = true,
        }
    }

    pub fn add_object(&mut self, verdict: &ObjectVerdict) {
        match verdict {
            ObjectVerdict::Same { .. } => {}
            ObjectVerdict::Added | ObjectVerdict::Renamed { .. } => self.has_other_interface = true,
            ObjectVerdict::Unknown { .. } => self.is_unknown = true,
            ObjectVerdict::Different { .. } | ObjectVerdict::Removed => self.is_different = true,
        }
    }

    pub fn add_not_compared(&mut self) {
        self.has_uncompared_edits = true;
    }

    /// Whether something that others can reach may behave otherwise.
    pub fn may_differ(&self) -> bool {
        self.is_different || self.is_unknown
    }

    pub fn fails(&self, on: Option<FailOn>) -> bool {
        match on {
            // A helper's difference counts unless its callers are proved to hide it.
            Some(FailOn::Different) => {
                self.is_different || self.has_inner_difference && self.is_unknown
            }
            Some(FailOn::Unknown) => self.may_differ() || self.has_uncompared_edits,
            None => self.may_differ() || self.has_uncompared_edits || self.has_other_interface,
        }
    }
}
