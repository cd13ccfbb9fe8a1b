//! Whole programs: the front end against gcc, and then the solver against the interpreter.

use std::path::PathBuf;
use std::sync::Arc;

use super::Findings;
use super::build::Build;
use super::claims::Checker;
use super::native::{self, Ending};
use crate::ssa::interpret::{Datum, Inputs, Limits, Machine, Region, Stop, World};
use crate::ssa::{Function, Program};

pub const AGREES: &str = "ran to the end, as gcc's build does";

#[derive(Clone, Copy, clap::Args)]
pub struct Steps {
    /// The most instructions of a run that is compared with gcc's.
    #[arg(long, default_value_t = 100_000_000)]
    pub steps: u64,
    /// The most instructions of a run in which claims are checked.
    #[arg(long, default_value_t = 2_000_000)]
    pub checked_steps: u64,
}

/// The first of `sources` has `main`.
pub fn check(
    sources: &[PathBuf],
    flags: &[String],
    steps: Steps,
    findings: &mut Findings,
) -> Result<(), String> {
    let build = Build::new(sources, flags)?;
    compare_with_gcc(&build, steps, findings);
    check_claims(&build, &build, steps, findings);
    Ok(())
}

/// The interpreter shares the front end with the solver, so only this finds a wrong parse, type
/// or lowering.
pub fn compare_with_gcc(build: &Build, steps: Steps, findings: &mut Findings) {
    let name = build.name();
    build.verify(findings);
    let Some(main) = build.main() else {
        return findings.count("has no main that could be read", name);
    };
    let inputs = Inputs::none(main.target);
    let mut machine = new_machine(build, &inputs, steps.steps);
    let status = match run_main(&mut machine, &main, &mut ()) {
        Ok(status) => Some(status.unwrap_or(0) as u8),
        Err(Stop::Exited(status)) => Some(status as u8),
        Err(Stop::Aborted) => None,
        Err(stop) => return findings.count(stop, build.stopping_place(&machine)),
    };
    let ours = Ending { status, output: machine.output() };
    match native::run(&build.sources, &build.flags) {
        Ok(theirs) if theirs == ours => findings.count(AGREES, name),
        Ok(_) if machine.saw_addresses && status.is_some() => {
            findings.count("prints what depends on addresses", name)
        }
        Ok(theirs) => findings.fault(format!(
            "{}: {}",
            build.stopping_place(&machine),
            difference(&ours, &theirs)
        )),
        Err(_) => findings.count("gcc cannot build it", name),
    }
}

/// Runs `build`, and checks what was found by analysing `analysed`. They differ only where a test
/// plants a fault.
pub fn check_claims(build: &Build, analysed: &Build, steps: Steps, findings: &mut Findings) {
    let Some(main) = build.main() else { return };
    let inputs = Inputs::none(main.target);
    let mut machine = new_machine(build, &inputs, steps.checked_steps);
    let solutions = |symbol| analysed.solution(symbol);
    let mut checker = Checker::new(&solutions);
    checker.watch(&mut machine);
    if let Err(Stop::Budget(_)) = run_main(&mut machine, &main, &mut checker) {
        findings.count("had the claims of its first steps checked", build.name());
    }
    analysed.report(checker, findings);
}

fn new_machine<'a>(program: &'a dyn Program, inputs: &'a Inputs, steps: u64) -> Machine<'a> {
    Machine::new(program, inputs, Limits { steps, memory: 256 << 20, ..Limits::default() })
}

/// Passes a command line of one word, and an empty environment.
fn run_main(
    machine: &mut Machine,
    main: &Arc<Function>,
    world: &mut dyn World,
) -> Result<Datum, Stop> {
    let (memory, pointer) = (&mut machine.memory, main.target.pointer());
    let size = u64::from(pointer.bytes());
    let words = memory.allocate(Region::Stack, 2 * size)?;
    let name = memory.string_address(&Arc::from(&b"program\0"[..]))?;
    memory.store(words, pointer, None, Some(name.into()))?;
    memory.store(words + size, pointer, None, Some(0))?;
    machine.run(main, &[Some(1), Some(words.into()), Some((words + size).into())], world)
}

fn difference(ours: &Ending, theirs: &Ending) -> String {
    let [said, real] =
        [ours, theirs].map(|ending| String::from_utf8_lossy(&ending.output).into_owned());
    match said.lines().zip(real.lines()).find(|(said, real)| said != real) {
        Some((said, real)) => format!("the interpreter prints {said:?}, and gcc's build {real:?}"),
        None => format!(
            "the interpreter ends with {:?} after {} bytes of output, and gcc's build with {:?} after {}",
            ours.status,
            said.len(),
            theirs.status,
            real.len()
        ),
    }
}
