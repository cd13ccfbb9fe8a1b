//! The oracle of the printer and the normal form. Each hint and each closed value is pasted into
//! its function, beside the statement that it describes, and gcc's build compares the two.

mod folds;
mod instrument;
mod label;
mod restyle;

use std::path::Path;

use super::generator::{self, Generated};
use super::{Findings, native};
use crate::explain::Values;

/// The text that is analysed: one statement a line.
pub fn source(functions: &[Generated]) -> String {
    let lines = functions.iter().flat_map(restyle::lines);
    lines.fold(generator::PRELUDE.to_owned(), |text, line| text + &line + "\n")
}

/// `values` are those of each function in [`source`].
pub fn check(
    functions: &[Generated],
    values: &[Values],
    flags: &[String],
    folder: &Path,
    findings: &mut Findings,
) -> Result<(), String> {
    let program = instrument::Program::new(functions, values)?;
    let path = folder.join("printed.c");
    std::fs::write(&path, &program.text).map_err(|error| error.to_string())?;

    let ending =
        native::run(std::slice::from_ref(&path), &[flags, &[native::SIGNED_ZEROS.into()]].concat())
            .map_err(|why| format!("a printed value is not C: {why}"))?;
    let output = String::from_utf8_lossy(&ending.output);
    for (id, what) in output.lines().filter_map(|line| line.strip_prefix("wrong ")?.split_once(' '))
    {
        let described = id.parse().ok().and_then(|id: usize| program.descriptions.get(id));
        findings.fault(format!(
            "{}/{}: {what}",
            folder.display(),
            described.map_or("printed.c", String::as_str)
        ));
    }
    let count = output.lines().find_map(|line| line.strip_prefix("checked ")?.parse::<u64>().ok());
    for kind in program.kinds {
        *findings.printed_values.entry(kind).or_default() += 1;
    }
    findings.printed_comparisons +=
        count.ok_or("the program with the printed values did not finish")?;
    Ok(())
}
