//! Holds `pva diff` against gcc, on generated functions with one small change each. A mutant that
//! is called the same must act like its original on many inputs, and each witness must reproduce.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use fastrand::Rng;
use rayon::prelude::*;

use super::generator::{Generated, PRELUDE, driver, generate};
use super::{BATCH, native};
use crate::diff::{Difference, End, Options, Outcome, Value, Verdict, Witness};
use crate::project::Settings;
use crate::source::{Cancelled, FileId, Files};
use crate::types::{Scalar, Target, Type};
use crate::workspace::{Editions, Workspace};

/// How many inputs a mutant that is called the same is run on.
const ROUNDS: u32 = 4000;
/// Each operator may become the next in its row.
const OPERATORS: [&[&str]; 8] = [
    &["+", "-"],
    &["<", "<=", ">", ">="],
    &["==", "!="],
    &["&&", "||"],
    &["&", "|", "^"],
    &["<<", ">>"],
    &["+=", "-="],
    &["&=", "|=", "^="],
];

#[derive(Default)]
struct Tally {
    verdicts: BTreeMap<&'static str, usize>,
    faults: Vec<String>,
}

pub fn main(batches: &[(PathBuf, u64)]) -> ExitCode {
    let one = |(folder, seed): &(PathBuf, u64)| batch(*seed, folder, |verdict| verdict);
    let mut total = Tally::default();
    for tally in batches.par_iter().map(one).collect::<Vec<_>>() {
        let tally = tally.unwrap_or_else(|fault| Tally { faults: vec![fault], ..Tally::default() });
        tally
            .verdicts
            .into_iter()
            .for_each(|(verdict, count)| *total.verdicts.entry(verdict).or_default() += count);
        total.faults.extend(tally.faults);
    }
    total.faults.iter().for_each(|fault| eprintln!("FAULT {fault}"));
    total.verdicts.iter().for_each(|(verdict, count)| println!("{count} {verdict}"));
    println!("{} faults", total.faults.len());
    if total.faults.is_empty() && !total.verdicts.is_empty() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

/// `f3` is mutated as `m3`, so that its callees stay as they are. A test may `tamper` with verdicts.
fn batch(seed: u64, folder: &Path, tamper: impl Fn(Verdict) -> Verdict) -> Result<Tally, String> {
    let (originals, mut rng) = (generate(seed, BATCH as usize, 32), Rng::with_seed(seed));
    let copies: Vec<_> =
        originals.iter().map(|it| renamed(it, it.name.replace('f', "m"))).collect();
    let mutants: Vec<_> = copies.iter().map(|it| mutated(it, &mut rng)).collect();
    let source = |last: &[Generated]| {
        PRELUDE.to_owned()
            + &originals.iter().chain(last).map(Generated::definition).collect::<String>()
    };
    let write = |name: &str, text: String| {
        let path = folder.join(name);
        std::fs::create_dir_all(folder)
            .and_then(|()| std::fs::write(&path, text))
            .map_err(|error| error.to_string())?;
        Ok::<_, String>(FileId::of(&path))
    };
    let verdicts = compare([write("old.c", source(&copies))?, write("new.c", source(&mutants))?])?;

    let (mut tally, mut helpers, mut runs, mut checked) =
        (Tally::default(), String::new(), String::new(), Vec::new());
    for ((original, mutant), verdict) in originals.iter().zip(&mutants).zip(verdicts) {
        let verdict = tamper(verdict);
        let kind = match &verdict {
            Verdict::Same { .. } => "same",
            Verdict::Different(_) => "different",
            _ => "unknown",
        };
        *tally.verdicts.entry(kind).or_default() += 1;
        for (side, name) in [&original.name, &mutant.name].into_iter().enumerate() {
            match &verdict {
                Verdict::Same { .. } => {
                    _ = writeln!(runs, "drive_apart(\"{name}\", drive_{name}, {ROUNDS});")
                }
                Verdict::Different(witness) => {
                    let (helper, ending) =
                        replay(original, name, witness, [&witness.old, &witness.new][side]);
                    helpers += &helper;
                    _ = writeln!(runs, "replay(\"{name}\", replay_{name}, {ending});");
                }
                _ => {}
            }
        }
        checked.extend((kind != "unknown").then_some((kind, &original.name, &mutant.name)));
    }
    let drivers =
        driver(&[&originals[..], &mutants].concat()).replace("int main(", "int drive_all(");
    let harness = include_str!("mutants.h");
    write(
        "native.c",
        format!("{}{drivers}{harness}{helpers}int main(void) {{\n{runs}}}\n", source(&mutants)),
    )?;
    let ending = native::run(&[folder.join("native.c")], &["-fno-strict-aliasing".into()])?;
    let output = String::from_utf8_lossy(&ending.output);
    let results: BTreeMap<_, _> = output.lines().filter_map(|line| line.split_once(' ')).collect();
    for (kind, original, mutant) in checked {
        let (before, after) = (results.get(original.as_str()), results.get(mutant.as_str()));
        if before.is_none() || before != after || kind == "different" && before != Some(&"1") {
            tally.faults.push(format!(
                "{}: {mutant} is called {kind}, which gcc does not bear out",
                folder.display()
            ));
        }
    }
    if tally.faults.is_empty() {
        std::fs::remove_dir_all(folder).map_err(|error| error.to_string())?;
    }
    Ok(tally)
}

fn renamed(function: &Generated, name: String) -> Generated {
    let mut copy = function.clone();
    copy.name = name;
    copy
}

/// `function` with one operator or number changed, or one statement dropped.
fn mutated(function: &Generated, rng: &mut Rng) -> Generated {
    let mut changes = Vec::new();
    for (index, line) in
        function.body.iter().enumerate().filter(|(_, line)| !line.contains("case "))
    {
        let words: Vec<_> = line.split(' ').collect();
        for (at, word) in words.iter().enumerate() {
            let operator = OPERATORS.iter().find_map(|row| {
                Some(row[(row.iter().position(|it| it == word)? + 1) % row.len()].to_owned())
            });
            let digits = word.trim_end_matches([')', ';', ',', ']']);
            let number = digits
                .parse::<i32>()
                .ok()
                .map(|number| format!("{}{}", number ^ 1, &word[digits.len()..]));
            let changed = operator
                .or(number)
                .map(|new| [&words[..at], &[&new], &words[at + 1..]].concat().join(" "));
            changes.extend(changed.map(|line| (index, line)));
        }
        let is_assignment =
            line.split_whitespace().nth(1).is_some_and(|second| second.ends_with('='));
        changes.extend((is_assignment && line.ends_with(';')).then(|| (index, ";".to_owned())));
    }
    let mut mutant = function.clone();
    match rng.choice(changes) {
        Some((index, line)) => mutant.body[index] = line,
        None => mutant.body.insert(0, "if (a == 77) return 0;".into()),
    }
    mutant
}

/// The verdict on each mutant, in order.
fn compare(files: [FileId; 2]) -> Result<Vec<Verdict>, String> {
    let snapshots = files
        .map(|_| Workspace::new(Arc::new(Files::default()), &[], Settings::default()).snapshot());
    let [old, new] =
        [0, 1].map(|side| snapshots[side].unit(files[side]).unwrap_or(Err("cancelled".into())));
    let roots = files.map(|file| file.path().to_path_buf());
    let editions = Editions::new(snapshots, roots, false, Options::default());
    let mut verdicts = Vec::new();
    let compared = editions.compare(
        [Ok([Some(old?), Some(new?)])].into_iter(),
        &|name| name.starts_with('m'),
        None,
        |compared| {
            verdicts.push(compared.verdict);
            Ok::<_, Cancelled>(())
        },
    );
    let is_bug = |verdict: &&Verdict| matches!(verdict, Verdict::Unknown { reason } if reason.contains("internal error"));
    match (compared, verdicts.iter().find(is_bug)) {
        (Ok(()), None) => Ok(verdicts),
        (_, bug) => Err(format!("{}: {bug:?}", editions.roots[1].display())),
    }
}

/// A C function that calls `name` on the witness's inputs and says whether the parts that differ
/// are as in `outcome`; and how the call should end.
fn replay(
    function: &Generated,
    name: &str,
    witness: &Witness,
    outcome: &Outcome,
) -> (String, &'static str) {
    let type_name = |ty: Scalar| Type::from_scalar(ty, &Target::default());
    let mut text = format!("static int replay_{name}(void) {{\n");
    for (position, (input, value)) in witness.inputs.iter().enumerate() {
        let value = match value {
            &Value::Number(ty, bits) => format!("VALUE({}, {bits}u)", type_name(ty)),
            Value::Address(expression) => expression.clone(),
            _ => format!("REGION({position})"),
        };
        let declared = function.params.get(position).map_or("", |param| param.kind.c_type());
        _ = writeln!(text, "    {declared} {input} = {value};");
    }
    let args: Vec<_> = function.params.iter().map(|param| param.name.as_str()).collect();
    _ = write!(
        text,
        "    {} result = {name}({});\n    return 1",
        function.returns.c_type(),
        args.join(", ")
    );
    for difference in &witness.differences {
        let (place, value) = match (*difference, &outcome.end) {
            (Difference::End, End::Returns(Some(value))) => ("result", value),
            (Difference::Write(at), _) => (outcome.writes[at].0.as_str(), &outcome.writes[at].1),
            _ => continue,
        };
        if let &Value::Number(ty, bits) = value {
            _ = write!(text, " && IS({}, {place}, {bits}u)", type_name(ty));
        }
    }
    let ending = match outcome.end {
        End::Traps(_) => "TRAPS",
        End::Loops => "LOOPS",
        _ => "RETURNS",
    };
    (text + ";\n}\n", ending)
}

#[cfg(all(test, target_os = "linux", target_arch = "x86_64"))]
mod tests {
    use super::*;

    fn tally(tamper: impl Fn(Verdict) -> Verdict) -> Tally {
        batch(1, &tempfile::tempdir().unwrap().path().join("batch"), tamper).unwrap()
    }

    #[test]
    fn gcc_bears_out_every_verdict() {
        let Tally { verdicts, faults } = tally(|verdict| verdict);
        assert_eq!(faults, [""; 0]);
        assert!(verdicts["same"] >= 5 && verdicts["different"] >= 15, "{verdicts:?}");
    }

    #[test]
    fn a_false_proof_and_a_false_witness_are_both_caught() {
        let swapped = tally(|verdict| match verdict {
            Verdict::Different(witness) if witness.inputs.len() % 2 == 0 => {
                Verdict::Different(Box::new(Witness {
                    old: witness.new.clone(),
                    new: witness.old.clone(),
                    ..*witness
                }))
            }
            Verdict::Different(witness) if matches!(witness.new.end, End::Returns(_)) => {
                Verdict::Same { assumes: Vec::new(), mends: None }
            }
            verdict => verdict,
        });
        for kind in ["called same", "called different"] {
            assert!(
                swapped.faults.iter().any(|fault| fault.contains(kind)),
                "{:?}",
                swapped.faults
            );
        }
    }
}
