//! Puts a check of each printed value into the function that it is about. `checks.h` has the macros.

use std::fmt::Write;

use super::label::{Label, Says, When, split};
use super::{folds, restyle};
use crate::explain::{Certainty, Values};
use crate::oracle::generator::{self, Generated};

pub struct Program {
    pub text: String,
    /// By the number of the check.
    pub descriptions: Vec<String>,
    /// The kind of each printed value, also of those that cannot be checked.
    pub kinds: Vec<&'static str>,
    /// The number of the line being instrumented, and the offset of its end.
    number: u32,
    end: u32,
    /// The blocks that are open, each with the number of its line if it is a loop's.
    blocks: Vec<Option<u32>>,
}

/// Where on its line a check goes.
#[derive(Clone, Copy, PartialEq)]
enum CheckPosition {
    Before,
    After,
    Otherwise,
    /// After the first clause of a `for`.
    Starting,
    /// After the condition of a `for`, or of a `do`.
    Leading,
    Testing,
    /// Before the third clause of a `for`.
    Stepping,
}

/// The checks of one line, by [`CheckPosition`].
type Around = [String; 7];

impl Program {
    pub fn new(functions: &[Generated], values: &[Values]) -> Result<Self, String> {
        let mut program = Self {
            text: [generator::PRELUDE, include_str!("checks.h")].concat(),
            descriptions: Vec::new(),
            kinds: Vec::new(),
            number: generator::PRELUDE.lines().count() as u32,
            end: generator::PRELUDE.len() as u32 - 1,
            blocks: Vec::new(),
        };
        for (function, values) in functions.iter().zip(values) {
            for line in restyle::lines(function) {
                let line = program.line(function, &line, values)?;
                _ = writeln!(program.text, "{line}");
            }
        }
        program.text += &generator::driver(functions);
        Ok(program)
    }

    fn line(
        &mut self,
        function: &Generated,
        line: &str,
        values: &Values,
    ) -> Result<String, String> {
        let start = self.end + 1;
        (self.number, self.end) = (self.number + 1, start + line.len() as u32);
        let is_loop = line.starts_with("for (") || line == "do {";
        if line.ends_with('{') && !line.starts_with('}') {
            self.blocks.push(is_loop.then_some(self.number));
        }
        let returned = line
            .strip_prefix("return ")
            .map(|rest| format!("({})({})", function.returns.c_type(), rest.trim_end_matches(';')));
        let [before, after, otherwise, starting, leading, testing, stepping] =
            self.checks(line, start, returned.as_deref(), values)?;
        let innermost = self.blocks.last().copied().flatten().unwrap_or_default();
        if line.starts_with('}') && !line.ends_with('{') {
            self.blocks.pop();
        }

        let test =
            |condition: &str| format!("TEST({innermost}, ({condition}), {leading}{testing})");
        let inner = |opening| line.strip_prefix(opening).and_then(|it| it.rsplit_once(')'));
        Ok(if line == function.header() {
            format!("{line} {}", entry(function))
        } else if let Some(result) = returned {
            format!("{after} return {result};")
        } else if let Some((head, _)) = inner("for (") {
            let [first, condition, step] = split(head, ";")[..] else { return Err(line.into()) };
            let condition = format!("START({innermost}, {starting}), {}", test(condition));
            let head = format!("for ({first}; {condition}; ({{ {stepping} {step}; }}))");
            format!("ENTER_LOOP({innermost}) {head} {{ PASS({innermost})")
        } else if line == "do {" {
            format!("ENTER_LOOP({innermost}) do {{ PASS({innermost})")
        } else if let Some((condition, _)) = inner("} while (") {
            format!("}} while ({}); {after}", test(condition))
        } else if line.starts_with("if (") && line.ends_with(';') {
            let head = split(line, " ")[..2].join(" ");
            format!("{head} {{ {before} {} {after} }} else {{ {otherwise} }}", &line[head.len()..])
        } else {
            format!("{before}{line}{after}")
        })
    }

    /// The checks of what is printed about `line`, which starts at byte `start`.
    fn checks(
        &mut self,
        line: &str,
        start: u32,
        returned: Option<&str>,
        values: &Values,
    ) -> Result<Around, String> {
        let (mut around, number, end) = (Around::default(), self.number, self.end);
        let entries = values.entries.iter().filter(|entry| entry.at.line == number);
        // A label may leave out its target, which is the last that starts before it.
        let own = |offset: u32| {
            let target = entries.clone().filter(|entry| start + entry.at.column <= offset);
            returned.or(target.max_by_key(|entry| entry.at.column).map(|it| it.target.as_str()))
        };
        let is_simple = line.ends_with(';') && !line.contains("while") && !line.contains("STEP");
        for entry in entries.clone().filter(|entry| {
            is_simple
                && entry.value.closed
                && !entry.value.value.ends_with('…')
                && entry.value.value.replace('…', "").is_ascii()
        }) {
            let value = format!("old({})", entry.value.value);
            let label = Label {
                target: returned.is_none().then_some(&entry.target),
                says: Says::OneOf(vec![&value]),
                when: When::After,
                is_assumed: entry.value.certainty != Certainty::Exact,
            };
            let text = format!("{} = {value}", entry.target);
            self.add(&mut around, &text, &label, returned, CheckPosition::After);
        }
        for hint in values.hints.iter().filter(|hint| (start..=end).contains(&hint.offset)) {
            let before = &line[..(hint.offset - start) as usize];
            let clause = before.trim_end_matches(';').matches(';').count();
            for text in hint.label.split("; ").filter(|text| !is_cut(text)) {
                if let Some(test) = folds::range_test(text) {
                    let (id, applies) = (
                        self.descriptions.len(),
                        if text.contains('≈') { "disjoint" } else { "true" },
                    );
                    _ = write!(
                        around[CheckPosition::After as usize],
                        " CHECK({id}, {applies}, 0, {test})"
                    );
                    self.kinds.push("ranges of cells");
                    self.descriptions.push(format!("functions.c:{number}: {text}"));
                    continue;
                }
                let label = Label::parse(text).ok_or(format!("cannot read the hint {text:?}"))?;
                let place = match label.when {
                    When::Before => CheckPosition::Before,
                    When::Otherwise => CheckPosition::Otherwise,
                    When::After | When::InPass if hint.offset == end => CheckPosition::After,
                    _ if !line.starts_with("for (") => CheckPosition::Testing,
                    _ if before.ends_with(';') && clause == 0 => CheckPosition::Starting,
                    _ if clause == 1 && !before.ends_with(";)") => CheckPosition::Leading,
                    _ => CheckPosition::Stepping,
                };
                self.add(&mut around, text, &label, own(hint.offset), place);
            }
        }
        Ok(around)
    }

    fn add(
        &mut self,
        around: &mut Around,
        text: &str,
        label: &Label,
        own: Option<&str>,
        place: CheckPosition,
    ) {
        let (id, target) = (self.descriptions.len(), label.target.or(own).unwrap_or_default());
        let any = |values: &[&str], real: &dyn Fn(&str) -> String| {
            let each = values.iter().map(|it| matching(target, &real(it), values.len()));
            each.collect::<Vec<_>>().join(" || ")
        };
        let (kind, holds) = match &label.says {
            _ if text.contains(['@', '{', '⊤']) => {
                return self.kinds.push("that are not C, and were passed over");
            }
            Says::Course(first, last) => {
                let at = self.blocks.iter().rev().find_map(|&block| block).unwrap_or_default();
                // The condition of a `for` is tested before the pass is counted.
                let each = first.iter().zip(i32::from(place != CheckPosition::Leading)..).map(
                    |(value, pass)| {
                        format!("(LOOP({at}).pass != {pass} || SAME({target}, {value})) && ")
                    },
                );
                let last = last.map_or("true".into(), |last| {
                    format!("follow(&LOOP({at}), {id}, SAME({target}, {last}))")
                });
                ("courses", each.collect::<String>() + &last)
            }
            _ if place == CheckPosition::Stepping
                || place != CheckPosition::After && matches!(label.says, Says::Changes(..)) =>
            {
                return self.kinds.push("in a loop's head, which were passed over");
            }
            Says::OneOf(values) => {
                let kind = match values.len() {
                    1 if folds::expand(values[0]).is_some_and(|it| it != values[0]) => {
                        "values with folds"
                    }
                    1 => "values",
                    _ => "lists of alternatives",
                };
                (kind, any(values, &str::to_owned))
            }
            Says::Changes(operator, values) => {
                let remember = format!(" REMEMBER({id}, {target}) ");
                match self.blocks.iter().rev().find_map(|&block| block) {
                    Some(line) if label.when == When::InPass => {
                        let head = format!("PASS({line})");
                        self.text = self.text.replacen(&head, &(head.clone() + &remember), 1);
                    }
                    _ => around[CheckPosition::Before as usize] += &remember,
                }
                let changed = |value: &str| {
                    format!("({{ __auto_type it_ = was{id}; it_ {operator}= {value}; }})")
                };
                ("changes", format!("at{id} != &({target}) || {}", any(values, &changed)))
            }
            Says::Between(least, most) => {
                ("ranges", format!("NUMBER({target}) >= {least}.L && NUMBER({target}) <= {most}.L"))
            }
            Says::Compares(operator, value) => {
                ("bounds", format!("NUMBER({target}) {operator} NUMBER({value})"))
            }
        };
        let holds = folds::expand(&holds).unwrap_or(holds);
        let applies = if label.is_assumed { "disjoint" } else { "true" };
        _ = write!(around[place as usize], " CHECK({id}, {applies}, {target}, {holds})");
        self.kinds.push(kind);
        self.descriptions.push(format!("functions.c:{}: {text}", self.number));
    }
}

/// The test that `target` is `value`. One of several alternatives may trap where it is not the one.
fn matching(target: &str, value: &str, alternatives: usize) -> String {
    let test = format!("SAME({target}, {value})");
    if alternatives > 1 { format!("TRY({test})") } else { test }
}

fn is_cut(label: &str) -> bool {
    label.strip_suffix('…').is_some_and(|rest| !rest.ends_with(", ") || label.len() > 200)
}

fn entry(function: &Generated) -> String {
    let regions = function.params.iter().map(|param| match param.kind.extent() {
        Some(size) => format!("OBJECT({0}), {{{0}, {size}}}", param.name),
        None => format!("OBJECT({})", param.name),
    });
    format!("ENTER({})", regions.collect::<Vec<_>>().join(", "))
}
