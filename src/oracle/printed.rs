//! The oracle of the printer and the normal form. Each hint and each closed value is pasted into
//! its function, beside the statement that it describes, and gcc's build compares the two.

use std::fmt::Write;
use std::path::Path;

use super::generator::{self, Generated};
use super::{Findings, native};
use crate::render::{Certainty, Values};

/// A printed value, and what it is said to equal.
struct Check<'a> {
    /// An lvalue, or `None` for the result.
    target: Option<&'a str>,
    value: String,
    is_assumed: bool,
}

/// The text that is analysed: one statement a line.
pub fn source(functions: &[Generated]) -> String {
    functions
        .iter()
        .fold(generator::PRELUDE.to_owned(), |text, function| text + &function.definition())
}

/// `values` are those of each function in [`source`].
pub fn check(
    functions: &[Generated],
    values: &[Values],
    folder: &Path,
    findings: &mut Findings,
) -> Result<(), String> {
    let (program, descriptions) = instrumented(functions, values);
    let path = folder.join("printed.c");
    std::fs::write(&path, program).map_err(|error| error.to_string())?;
    let ending = native::run(std::slice::from_ref(&path), &[])
        .map_err(|why| format!("a printed value is not C: {why}"))?;
    let output = String::from_utf8_lossy(&ending.output);
    for (id, what) in output.lines().filter_map(|line| line.strip_prefix("wrong ")?.split_once(' '))
    {
        let described = id.parse().ok().and_then(|id: usize| descriptions.get(id));
        findings.fault(format!(
            "{}/{}: {what}",
            folder.display(),
            described.map_or("printed.c", String::as_str)
        ));
    }
    let count = output.lines().find_map(|line| line.strip_prefix("checked ")?.parse::<u64>().ok());
    findings.printed_values += descriptions.len() as u64;
    findings.printed_comparisons +=
        count.ok_or("the program with the printed values did not finish")?;
    Ok(())
}

/// The program, and a description of each of its checks.
fn instrumented(functions: &[Generated], values: &[Values]) -> (String, Vec<String>) {
    let mut program = [generator::PRELUDE, include_str!("printed.h")].concat();
    let mut descriptions = Vec::new();
    let (mut number, mut end) =
        (generator::PRELUDE.lines().count() as u32, generator::PRELUDE.len() as u32);
    for (function, values) in functions.iter().zip(values) {
        for (index, line) in function.definition().lines().enumerate() {
            (number, end) = (number + 1, end + line.len() as u32 + 1);
            let returned =
                line.trim_start().strip_prefix("return ").map(|it| it.trim_end_matches(';'));
            let result =
                format!("({})({})", function.returns.c_type(), returned.unwrap_or_default());
            let mut checks = String::new();
            for Check { target, value, is_assumed } in checks_of(line, number, end - 1, values) {
                let (id, applies) =
                    (descriptions.len(), if is_assumed { "disjoint" } else { "true" });
                _ = write!(
                    checks,
                    " CHECK({id}, {applies}, {}, ({value}))",
                    target.unwrap_or(&result)
                );
                descriptions.push(format!(
                    "functions.c:{number}: {} = {value}",
                    target.unwrap_or("the result")
                ));
            }
            _ = match returned {
                _ if index == 0 => writeln!(program, "{line} {}", entry(function)),
                Some(_) => writeln!(program, "{checks} {line}"),
                None => writeln!(program, "{line}{checks}"),
            };
        }
    }
    (program + &generator::driver(functions), descriptions)
}

fn entry(function: &Generated) -> String {
    let regions = function.params.iter().map(|param| match param.kind.extent() {
        Some(size) => format!("OBJECT({0}), {{{0}, {size}}}", param.name),
        None => format!("OBJECT({})", param.name),
    });
    format!("ENTER({})", regions.collect::<Vec<_>>().join(", "))
}

/// What is printed about the statement on line `number`, which ends at byte `end`.
fn checks_of<'a>(line: &str, number: u32, end: u32, values: &'a Values) -> Vec<Check<'a>> {
    let is_simple = line.ends_with(';') && !line.contains("while");
    let entries = values
        .entries
        .iter()
        .filter(|entry| is_simple && entry.at.line == number && entry.value.closed);
    let whole = entries.map(|entry| Check {
        target: Some(entry.target.as_str()).filter(|&target| target != "return"),
        value: format!("old({})", entry.value.value),
        is_assumed: entry.value.certainty != Certainty::Exact,
    });
    let hints = values
        .hints
        .iter()
        .filter(|hint| hint.offset == end)
        .flat_map(|hint| hint.label.split("; ").filter_map(parse_label));
    whole.chain(hints).filter(|check| is_one_value(&check.value)).collect()
}

fn parse_label(label: &str) -> Option<Check<'_>> {
    let label = label.trim_start_matches("then ");
    let (target, value) = match label.strip_prefix("returns ") {
        Some(value) => (None, value.trim_start_matches("≈ ")),
        None => label
            .split_once(" = ")
            .or(label.split_once(" ≈ "))
            .map(|(target, value)| (Some(target), value))?,
    };
    Some(Check { target, value: value.into(), is_assumed: label.contains('≈') })
}

/// False for a struct's members, a counter's course, and all that is not meant to be C.
fn is_one_value(value: &str) -> bool {
    value.is_ascii()
        && !value.contains(['@', '{'])
        && !value.contains(", ")
        && !value.starts_with("one of")
}
