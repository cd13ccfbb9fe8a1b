//! Holds pva's values against real execution. This is a tool for pva's developers: nothing in the
//! product uses it. `docs/soundness.md` says what each oracle can find.

mod build;
mod claims;
mod edits;
mod findings;
pub(crate) mod generator;
mod mutants;
mod native;
mod printed;
mod programs;
mod sampled;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use build::Build;
use clap::{Args, Parser, Subcommand};
use findings::Findings;
use programs::Steps;
use rayon::prelude::*;

/// How many generated functions share a file, and so a run of gcc.
const BATCH: u64 = 50;
/// As many as fit the memory of an AVR.
const SMALL_BATCH: u64 = 3;

#[derive(Parser)]
#[command(about = "Holds pva's values against real execution")]
struct Arguments {
    #[command(subcommand)]
    suite: Suite,
    /// A flag for both gcc and pva: -I, -D, -U, or for generated functions --target=TRIPLE.
    #[arg(long = "flag", global = true, allow_hyphen_values = true)]
    flags: Vec<String>,
}

#[derive(Subcommand)]
enum Suite {
    /// Each file is a program.
    Programs {
        #[arg(required = true)]
        files: Vec<PathBuf>,
        #[command(flatten)]
        steps: Steps,
    },
    /// The files are one program, which must run to its end. The first has `main`.
    Linked {
        #[arg(required = true)]
        files: Vec<PathBuf>,
        #[command(flatten)]
        steps: Steps,
    },
    /// Random functions, in batches whose seeds count up.
    Generated(Batches),
    /// The verdicts of `pva diff` on mutants of random functions.
    Mutants(Batches),
    /// The exit status of `pva diff` on whole programs with one random edit.
    Edits(edits::Edits),
    /// Each function of each file, on made-up inputs.
    Functions {
        #[arg(required = true)]
        files: Vec<PathBuf>,
        #[arg(long, default_value_t = 0)]
        seed: u64,
        #[arg(long, default_value_t = 20)]
        runs: u64,
    },
}

#[derive(Args)]
struct Batches {
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[arg(long, default_value_t = BATCH)]
    count: u64,
    /// The folder that gets the files of each batch that has a fault.
    #[arg(long)]
    keep: PathBuf,
}

impl Batches {
    /// Each batch's folder and seed.
    fn list(&self, size: u64) -> Vec<(PathBuf, u64)> {
        let seeds = self.seed..self.seed + self.count.div_ceil(size);
        seeds.map(|seed| (self.keep.join(seed.to_string()), seed)).collect()
    }
}

/// Fails if any fault is found, or if no claim was checked.
pub fn main() -> ExitCode {
    let Arguments { suite, flags } = Arguments::parse();
    let findings = match suite {
        Suite::Programs { files, steps } => each(&files, |file, findings| {
            programs::check(std::slice::from_ref(file), &flags, steps, findings)
        }),
        Suite::Linked { files, steps } => each(&files[..1], |_, findings| {
            programs::check(&files, &flags, steps, findings)?;
            findings.require_only(programs::AGREES)
        }),
        Suite::Generated(batches) => {
            let size = if native::is_for_avr(&flags) { SMALL_BATCH } else { BATCH };
            each(&batches.list(size), |(folder, seed), findings| {
                generated(*seed, size, &flags, folder, findings)
            })
        }
        Suite::Edits(edits) => return edits.main(),
        Suite::Mutants(batches) => return mutants::main(&batches.list(BATCH)),
        Suite::Functions { files, seed, runs } => each(&files, |file, findings| {
            sampled::check(&Build::new(std::slice::from_ref(file), &flags)?, seed, runs, findings);
            Ok(())
        }),
    };
    println!("{findings}");
    if findings.faults.is_empty() && findings.claims.exact > 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

/// Checks `inputs` in parallel, and prints faults as they are found. An error or a panic is one.
fn each<T: Sync + std::fmt::Debug>(
    inputs: &[T],
    check: impl Fn(&T, &mut Findings) -> Result<(), String> + Sync,
) -> Findings {
    let one = |input: &T| {
        let mut findings = Findings::default();
        let outcome =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(input, &mut findings)));
        if let Err(why) = outcome.unwrap_or(Err("a panic".into())) {
            findings.fault(format!("{input:?}: {why}"));
        }
        findings.faults.iter().for_each(|fault| eprintln!("FAULT {fault}"));
        findings
    };
    inputs.par_iter().with_max_len(1).map(one).reduce(Findings::default, Findings::merged)
}

/// Takes one batch of generated functions through all three oracles.
fn generated(
    seed: u64,
    count: u64,
    flags: &[String],
    folder: &Path,
    findings: &mut Findings,
) -> Result<(), String> {
    let functions =
        generator::generate(seed, count as usize, if native::is_for_avr(flags) { 16 } else { 32 });
    let path = folder.join("functions.c");
    let write =
        |path: &Path, text: String| std::fs::write(path, text).map_err(|error| error.to_string());
    std::fs::create_dir_all(folder).map_err(|error| error.to_string())?;
    // The claims about a header's functions are not checked, which spares the driver's.
    write(&folder.join("driver.h"), generator::driver(&functions))?;
    write(&path, printed::source(&functions) + "#include \"driver.h\"\n")?;

    let build = Build::new(&[path], &[flags, &[native::SIGNED_ZEROS.into()]].concat())?;
    let steps = Steps { steps: u64::MAX, checked_steps: u64::MAX };
    programs::compare_with_gcc(&build, steps, findings);
    programs::check_claims(&build, &build, steps, findings);
    findings.require_only(programs::AGREES)?;
    printed::check(&functions, &build.values()?, flags, folder, findings)?;
    if findings.faults.is_empty() {
        std::fs::remove_dir_all(folder).map_err(|error| error.to_string())?;
    }
    Ok(())
}
