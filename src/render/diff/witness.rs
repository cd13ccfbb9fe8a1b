//! A witness as text: its inputs, and what each version did with them.

use serde::Serialize;

use crate::diff::{Caveat, Difference, End, Happening, Outcome, Value, Witness};
use crate::explain::{Change, Dialect, Document, code, number_of, string_literal, words};
use crate::source::cut;
use crate::ssa::Spelling;
use crate::types::{Target, Type};

/// The most inputs, differences and bytes of one value that the text shows.
const INPUT_LIMIT: usize = 12;
const DIFFERENCE_LIMIT: usize = 3;
const BYTE_LIMIT: usize = 200;
/// The most characters of printed text around the place where it differs.
const EXCERPT_LIMIT: usize = 64;
/// More cells than this that hold zero are stated together.
const ZERO_LIMIT: usize = 6;
const FEW_INPUTS: usize = 2;
/// The most writes and events of one outcome in the JSON.
const ENTRY_LIMIT: usize = 200;

#[derive(Serialize)]
pub struct WitnessEntry {
    inputs: Vec<Named>,
    old: OutcomeEntry,
    new: OutcomeEntry,
    /// The parts of the two outcomes that differ.
    differences: Vec<Change>,
    /// What makes the difference less than it seems.
    caveat: Option<&'static str>,
    /// The inputs that matter, with strings as literals.
    #[serde(skip)]
    stated: Vec<Named>,
    #[serde(skip)]
    has_unstated_zeros: bool,
    /// Casts, each with the shorter name that the text has for it.
    #[serde(skip)]
    aliases: Vec<(String, String)>,
    #[serde(skip)]
    enums: Vec<(String, Type)>,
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
        let differences = witness.differences.iter().zip(&witness.members).take(ENTRY_LIMIT).map(
            |(&it, member)| {
                let change = difference(it, [&witness.old, &witness.new]);
                let Some((path, [old, new])) = member else { return change };
                let what = if it == Difference::End {
                    format!("result{path}")
                } else {
                    format!("{}{path}", change.what)
                };
                Change { what, old: Some(value(old)), new: Some(value(new)), ..change }
            },
        );
        let mut stated = with_strings(&witness.inputs);
        stated.retain(|it| it.value != FRESH);
        let is_zero_cell = |it: &Named| it.value == "0" && it.name.contains(['[', '.', '>', '*']);
        let is_incidental = |it: &Named| witness.incidental.contains(&it.name);
        let (count, has_many) = (
            stated.len(),
            stated.iter().filter(|it| is_zero_cell(it) && !is_incidental(it)).count() > ZERO_LIMIT,
        );
        // A short list is clearer whole.
        stated.retain(|it| {
            count <= FEW_INPUTS && it.value == "0" && !it.name.contains('>')
                || !(is_incidental(it) || has_many && is_zero_cell(it))
        });
        Self {
            inputs: named(&witness.inputs),
            old: OutcomeEntry::new(&witness.old),
            new: OutcomeEntry::new(&witness.new),
            differences: differences.collect(),
            caveat: witness.caveat.map(caveat),
            has_unstated_zeros: stated.len() < count,
            enums: witness.enums.clone(),
            aliases: witness
                .aliases
                .iter()
                .map(|(cast, name)| (cast.clone(), name.to_string()))
                .collect(),
            stated,
        }
    }

    fn shortened(&self, text: &str) -> String {
        // A later cast may hold an earlier one.
        self.aliases
            .iter()
            .rev()
            .fold(text.to_owned(), |text, (cast, name)| text.replace(cast, name))
    }

    /// The enumerator that `value` is in the cell `name`, if there is one.
    fn spelled<'a>(&self, name: &str, value: &'a str) -> &'a str {
        let mut enumerators =
            self.enums.iter().filter(|it| it.0 == name).flat_map(|it| it.1.enumerators());
        enumerators.find(|it| value.parse() == Ok(it.1)).map_or(value, |it| it.0.as_str())
    }

    fn shortened_change(&self, change: &Change) -> Change {
        let name = change.what.trim_start_matches("writes ");
        let [old, new] = [&change.old, &change.new]
            .map(|it| it.as_deref().map(|it| self.shortened(self.spelled(name, it))));
        Change { what: self.shortened(&change.what), old, new, ..change.clone() }
    }

    fn stated_inputs(&self) -> Vec<String> {
        let mut stated: Vec<_> = self
            .stated
            .iter()
            .map(|input| {
                self.shortened(&format!(
                    "{} = {}",
                    input.name,
                    self.spelled(&input.name, &input.value)
                ))
            })
            .collect();
        if stated.len() > INPUT_LIMIT {
            stated.splice(INPUT_LIMIT.., ["…".to_owned()]);
        }
        stated
    }

    /// Its inputs, as in `p->up == NULL && n == 3`.
    pub fn as_condition(&self) -> String {
        let tests: Vec<_> =
            self.stated_inputs().iter().map(|it| it.replacen(" = ", " == ", 1)).collect();
        if tests.is_empty() { "inputs of 0".into() } else { tests.join(" && ") }
    }

    /// Its differences, each under the condition of its inputs.
    pub fn as_changes(&self) -> Vec<Change> {
        let when = Some(self.stated_inputs().join(", ")).filter(|inputs| !inputs.is_empty());
        self.differences
            .iter()
            .map(|change| Change { when: when.clone(), ..self.shortened_change(change) })
            .collect()
    }

    pub fn add_to(&self, document: &mut Document) {
        let inputs = self.stated_inputs();
        document.paragraph(match (inputs.is_empty(), self.has_unstated_zeros) {
            (true, false) => words("When both are run"),
            (true, true) => words("When both are run with every number 0"),
            (false, zeros) => words("When both are run with ")
                .list(inputs.into_iter().map(code))
                .words(if zeros { ", and other numbers 0" } else { "" }),
        });
        self.differences
            .iter()
            .take(DIFFERENCE_LIMIT)
            .for_each(|it| document.item(0, self.shortened_change(it).sentence()));
        let meanings = self.aliases.iter().map(|(cast, name)| {
            code(name).words(" is ").code(self.shortened(&cast[1..cast.len() - 1]))
        });
        meanings
            .reduce(|a, b| a.words(", ").then(b))
            .into_iter()
            .for_each(|it| document.item(0, words("where ").then(it)));
        self.caveat.iter().for_each(|it| document.item(0, words(*it)));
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

fn caveat(caveat: Caveat) -> &'static str {
    match caveat {
        Caveat::Overflow => "This needs signed overflow. No ordinary input was found.",
        Caveat::Nan => "This needs a NaN. No ordinary input was found.",
        Caveat::NegativeZero => "This needs -0.0. No ordinary input was found.",
        Caveat::LastDigit => "Only the last digit differs.",
        Caveat::Text => "Only a text differs, such as a message's.",
    }
}

/// The inputs, with `s = "ab"` in place of `s[0] = 97, s[1] = 98, s[2] = 0`.
fn with_strings(inputs: &[(String, Value)]) -> Vec<Named> {
    let (mut all, mut spelled) = (named(inputs), Vec::new());
    let byte = |name: &str| match inputs.iter().find(|it| it.0 == name)?.1 {
        Value::Number(ty, bits) if ty.bits() == 8 => Some(bits as u8),
        _ => None,
    };
    for pointer in all.iter_mut().filter(|it| it.value == FRESH) {
        let cells = (0..).map(|at| format!("{}[{at}]", pointer.name));
        let (names, bytes): (Vec<_>, Vec<_>) =
            cells.map_while(|name| Some((byte(&name)?, name))).map(|it| (it.1, it.0)).unzip();
        if bytes.iter().any(|&it| it > 3) || bytes.len() > 1 && bytes[0] != 0 {
            pointer.value = text(bytes.strip_suffix(&[0]).unwrap_or(&bytes));
            spelled.extend(names);
        }
    }
    all.retain(|it| !spelled.contains(&it.name));
    all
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
                    .saturating_sub(EXCERPT_LIMIT / 4),
                _ => 0,
            };
            let texts = both.map(|it| it.map(|it| happening(it, skipped)));
            let all = |holds: fn(&Happening) -> bool| both.iter().flatten().all(|it| holds(it));
            match () {
                () if all(|it| matches!(it, Happening::Prints { .. })) => (
                    "prints".into(),
                    texts.map(|it| it.map(|it| cut(it.replacen("prints ", "", 1), EXCERPT_LIMIT))),
                ),
                () if all(|it| matches!(it, Happening::Calls { .. })) => ("calls".into(), texts),
                () => ("does".into(), texts),
            }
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
