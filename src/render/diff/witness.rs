//! A witness as text: its inputs, and what each version did with them.

use serde::Serialize;

use crate::diff::{Difference, End, Happening, Outcome, Value, Witness};
use crate::explain::{Change, Dialect, Document, code, number_of, string_literal, words};
use crate::source::cut;
use crate::ssa::Spelling;
use crate::types::Target;

/// The most inputs, differences and bytes of one value that the text shows.
const INPUT_LIMIT: usize = 24;
const DIFFERENCE_LIMIT: usize = 8;
const BYTE_LIMIT: usize = 200;
/// More cells than this that hold zero are stated together.
const ZERO_LIMIT: usize = 6;
/// The most writes and events of one outcome in the JSON.
const ENTRY_LIMIT: usize = 200;

#[derive(Serialize)]
pub struct WitnessEntry {
    inputs: Vec<Named>,
    old: OutcomeEntry,
    new: OutcomeEntry,
    /// The parts of the two outcomes that differ.
    differences: Vec<Change>,
}

#[derive(Serialize)]
struct Named {
    name: String,
    value: String,
}

#[derive(Serialize)]
struct OutcomeEntry {
    /// `returns`, or how it ends instead.
    end: String,
    returns: Option<String>,
    writes: Vec<Named>,
    events: Vec<String>,
}

impl WitnessEntry {
    pub fn new(witness: &Witness) -> Self {
        let differences = witness.differences.iter().take(DIFFERENCE_LIMIT);
        Self {
            inputs: named(&witness.inputs),
            old: OutcomeEntry::new(&witness.old),
            new: OutcomeEntry::new(&witness.new),
            differences: differences
                .map(|&it| difference(it, [&witness.old, &witness.new]))
                .collect(),
        }
    }

    /// The inputs that have a value worth stating.
    fn stated_inputs(&self) -> Vec<String> {
        let mut stated: Vec<_> = self.inputs.iter().filter(|input| input.value != FRESH).collect();
        let is_zero_cell =
            |input: &Named| input.value == "0" && input.name.contains(['[', '.', '>', '*']);
        let has_many = stated.iter().filter(|input| is_zero_cell(input)).count() > ZERO_LIMIT;
        stated.retain(|input| !(has_many && is_zero_cell(input)));
        let mut stated: Vec<_> =
            stated.into_iter().map(|input| format!("{} = {}", input.name, input.value)).collect();
        if stated.len() > INPUT_LIMIT {
            stated.splice(INPUT_LIMIT.., ["…".to_owned()]);
        }
        stated.extend(has_many.then(|| "other numbers in memory = 0".to_owned()));
        stated
    }

    /// Its differences, each under the condition of its inputs.
    pub fn as_changes(&self) -> Vec<Change> {
        let when = Some(self.stated_inputs().join(", ")).filter(|inputs| !inputs.is_empty());
        self.differences
            .iter()
            .map(|change| Change { when: when.clone(), ..change.clone() })
            .collect()
    }

    pub fn add_to(&self, document: &mut Document) {
        let inputs = self.stated_inputs();
        document.paragraph(match inputs.is_empty() {
            true => words("When both are run"),
            false => words("When both are run with ").list(inputs.into_iter().map(code)),
        });
        self.differences.iter().for_each(|change| document.item(0, change.sentence()));
    }
}

impl OutcomeEntry {
    fn new(outcome: &Outcome) -> Self {
        let (end, returns) = match &outcome.end {
            End::Returns(result) => ("returns".into(), result.as_ref().map(value)),
            other => (end(other), None),
        };
        let writes = named(&outcome.writes[..outcome.writes.len().min(ENTRY_LIMIT)]);
        Self {
            end,
            returns,
            writes,
            events: outcome
                .happenings
                .iter()
                .take(ENTRY_LIMIT)
                .map(|it| happening(it, 0))
                .collect(),
        }
    }
}

fn named(values: &[(String, Value)]) -> Vec<Named> {
    values.iter().map(|(name, it)| Named { name: name.clone(), value: value(it) }).collect()
}

fn difference(difference: Difference, outcomes: [&Outcome; 2]) -> Change {
    let (what, [old, new]) = match (difference, outcomes.map(|outcome| &outcome.end)) {
        (Difference::End, [End::Returns(a), End::Returns(b)]) => {
            ("returns".into(), [a, b].map(|it| it.as_ref().map(value)))
        }
        (Difference::End, ends) => ("ends".into(), ends.map(|it| Some(end(it)))),
        (Difference::Write(at), _) => (
            format!("writes {}", outcomes[0].writes[at].0),
            outcomes.map(|it| Some(value(&it.writes[at].1))),
        ),
        (Difference::Allocations, _) => {
            ("blocks left allocated".into(), outcomes.map(|it| Some(it.allocations.to_string())))
        }
        (Difference::Happening(at), _) => {
            let both = outcomes.map(|outcome| outcome.happenings.get(at));
            let skipped = match both {
                [
                    Some(Happening::Prints { bytes: a, .. }),
                    Some(Happening::Prints { bytes: b, .. }),
                ] => a
                    .iter()
                    .zip(b)
                    .take_while(|(a, b)| a == b)
                    .count()
                    .saturating_sub(BYTE_LIMIT / 4),
                _ => 0,
            };
            (format!("event {}", at + 1), both.map(|it| it.map(|it| happening(it, skipped))))
        }
    };
    Change { what, when: None, old, new, is_from_witness: true }
}

fn end(end: &End) -> String {
    match end {
        End::Returns(None) => "returns".into(),
        End::Returns(Some(result)) => format!("returns {}", value(result)),
        End::Exits(status) => format!("exits with status {status}"),
        End::Aborts => "aborts".into(),
        End::Leaves => "makes a call that never returns".into(),
        End::Loops => "loops for ever".into(),
        End::Traps(what) => format!("traps on {what}"),
    }
}

/// `skipped` bytes at the start of printed text are left out.
fn happening(happening: &Happening, skipped: usize) -> String {
    match happening {
        Happening::Prints { stream, bytes } => {
            let stream = Some(value(stream)).filter(|stream| stream != "stdout");
            let to = stream.map(|stream| format!(" to {stream}")).unwrap_or_default();
            format!("prints {}{}{to}", if skipped > 0 { "…" } else { "" }, text(&bytes[skipped..]))
        }
        Happening::Calls { callee, args } => {
            format!("{callee}({})", args.iter().map(value).collect::<Vec<_>>().join(", "))
        }
        Happening::Reads { address, bytes } => {
            format!("a volatile read of {bytes} bytes at {}", value(address))
        }
        Happening::Writes { address, value: written } => {
            format!("a volatile write of {} at {}", value(written), value(address))
        }
    }
}

const FRESH: &str = "(new memory)";

fn value(value: &Value) -> String {
    match *value {
        Value::Number(ty, bits) => {
            match number_of(ty, bits).filter(|_| !ty.is_float() && !ty.is_pointer()) {
                Some(number) => number.to_string(),
                None => Dialect::new(Target::default())
                    .constant(ty, bits, Spelling::Plain)
                    .tree
                    .to_string(),
            }
        }
        Value::Address(ref expression) => expression.clone(),
        Value::Contents(ref bytes) => contents(bytes),
        Value::Fresh => FRESH.into(),
        Value::Indeterminate => "(indeterminate)".into(),
    }
}

fn contents(bytes: &[Option<u8>]) -> String {
    let leading: Vec<u8> = bytes.iter().map_while(|byte| byte.filter(|&it| it != 0)).collect();
    let after = &bytes[leading.len()..];
    let is_text = after.first() == Some(&Some(0)) && (after.len() == 1 || leading.len() > 3);
    if is_text {
        return text(&leading);
    }
    let listed = bytes
        .iter()
        .take(BYTE_LIMIT)
        .map(|byte| byte.map_or("??".into(), |it| format!("{it:02x}")));
    cut(format!("&bytes {{{}}}", listed.collect::<Vec<_>>().join(" ")), BYTE_LIMIT)
}

fn text(bytes: &[u8]) -> String {
    cut(
        string_literal(
            &[&bytes[..bytes.len().min(BYTE_LIMIT)], &[0]].concat(),
            1,
            crate::types::ByteOrder::Little,
        ),
        BYTE_LIMIT,
    )
}
