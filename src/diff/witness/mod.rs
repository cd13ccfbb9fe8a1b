//! Looks for inputs on which the two versions behave differently, by running both.
//!
//! Inputs are made up as a run asks for them, and written in a [`Script`] so that the other version
//! gets the same. The prover's counterexamples go first, then seeded random trials, in turn with variations of
//! those that got furthest; a witness that is found is then made as small as it can be.

mod caveat;
mod cells;
mod choices;
mod describe;
mod explore;
mod focus;
mod outcome;
mod replay;
mod script;
mod survey;
mod trail;
mod trial;
mod world;

use std::cell::Cell;

use std::rc::Rc;
use std::sync::Arc;

pub use caveat::Caveat;
use choices::{Chooser, Style};
use explore::Explorer;
pub use outcome::{Difference, End, Happening, Outcome, Value};
pub use replay::{Operand, Replay, Stub};
use script::Script;
use survey::Survey;
use trial::{Finding, Trial};

use super::Options;
use super::effort::Effort;
use super::prove::{Counterexample, have_same_signature};
use super::versions::{Definition, Versions};
use crate::source::{Cancel, Cancelled, Name};
use crate::ssa::Function;
use crate::types::Type;

const MAX_TRIALS: u64 = 3000;
/// How many variations follow each random trial.
const VARIATIONS: u64 = 4;
/// The interpreter's steps for all trials, and for making a witness smaller.
const SEARCH_STEPS: u64 = 2_500_000;
const SEARCH_STEPS_PER_INSTRUCTION: u64 = 1000;
const SHRINK_STEPS: u64 = 400_000;
/// In instructions.
const LONG_FUNCTION: usize = 2000;
/// The trials and steps of a first look, which comes before any costly proof.
const QUICK_TRIALS: u64 = 60;
const QUICK_STEPS: u64 = 60_000;
const QUICK_STEPS_PER_INSTRUCTION: u64 = 150;
/// The steps of one run: most are short, so that a large input cannot take the whole budget.
const SHORT_RUN: u64 = 8000;
const LONG_RUN: u64 = 400_000;
/// The steps for a new version that runs far longer than the old one did. One run gets them.
const EXTRA_RUN: u64 = 3_000_000;
/// The further steps for a witness with no flaw, once there is one with, and how many are tried.
const BETTER_STEPS: u64 = 400_000;
const MOST_SHRUNK: usize = 4;
const MANY_INPUTS: usize = 60;
/// The steps for an input that a new version mends. Most edits that are the same mend nothing.
const MENDING_STEPS: u64 = 500_000;

#[derive(Clone, Debug)]
pub struct Witness {
    /// The arguments, then the memory that was read and the results of outside calls.
    pub inputs: Vec<(String, Value)>,
    pub old: Outcome,
    pub new: Outcome,
    pub differences: Vec<Difference>,
    /// For each of those that lies in a struct that a run allocated: the member, and its values.
    pub members: Vec<Option<(String, [Value; 2])>>,
    pub caveat: Option<Caveat>,
    /// The inputs and the written cells that are of an enum's type, by name. The result is `returns`.
    pub enums: Vec<(String, Type)>,
    /// Casts that the names of inputs hold, each with the variable that the code has for it.
    pub aliases: Vec<(String, Name)>,
    /// The inputs that are 0 or null, where another value does as well.
    pub incidental: Vec<String>,
    pub replay: Option<Replay>,
    pub has_null_argument: bool,
}

impl Witness {
    /// A reader believes a witness the less, the more this is.
    fn flaws(&self) -> u8 {
        2 * u8::from(self.caveat.is_some())
            + u8::from(self.has_null_argument)
            + (self.inputs.len() / MANY_INPUTS).checked_ilog2().map_or(0, |it| it as u8 + 1)
    }
}

/// What all trials of one pair share.
struct Setting<'a> {
    versions: &'a Versions<'a>,
    functions: [Arc<Function>; 2],
    options: Options,
    survey: Rc<Survey>,
    extra_run: Cell<u64>,
    /// What is wanted is an input on which only the old version has undefined behaviour.
    seeks_mending: bool,
    /// The steps for making a witness smaller.
    shrink_steps: u64,
}

/// A witness, or else a suspicion that could not be confirmed.
pub fn search(
    versions: &Versions,
    definitions: [&Definition; 2],
    counterexamples: &[Counterexample],
    options: &Options,
    effort: Effort,
    cancel: &Cancel,
) -> Result<Result<Witness, Option<String>>, Cancelled> {
    let Some(mut setting) = Setting::new(versions, definitions, counterexamples, options) else {
        return Ok(Err(None));
    };
    setting.shrink_steps = effort.share_for_shrinking(setting.shrink_steps);
    setting.extra_run.set(if effort.is_full() { EXTRA_RUN } else { 0 });
    let (mut suspicion, mut found, mut steps_since) = (None, Vec::<Found>::new(), 0);
    let quick = setting.trials(&[], QUICK_TRIALS, setting.quick_steps(effort));
    let rest = setting.trials(counterexamples, MAX_TRIALS, setting.search_steps(effort));
    for (trial, style, limit) in quick.chain(rest) {
        cancel.check()?;
        steps_since += if found.is_empty() { 0 } else { trial.steps };
        let least = found.iter().map(|it| it.witness.flaws()).min();
        match trial.finding {
            Finding::Witness(witness) if least.is_none_or(|least| witness.flaws() < least) => {
                found.push(shrink(
                    &setting,
                    Found { witness: *witness, script: trial.script, style, limit },
                ));
            }
            Finding::Suspicion(text) => _ = suspicion.get_or_insert(text),
            _ => {}
        }
        let is_flawless = found.last().is_some_and(|it| it.witness.flaws() == 0);
        if is_flawless || found.len() >= MOST_SHRUNK || steps_since > effort.share(BETTER_STEPS) {
            break;
        }
    }
    Ok(found.pop().map(|it| with_incidental_inputs(&setting, it)).ok_or(suspicion))
}

/// An input on which the old version has undefined behaviour, and the new one has none.
pub fn mended(
    versions: &Versions,
    definitions: [&Definition; 2],
    options: &Options,
) -> Option<Witness> {
    let setting =
        Setting { seeks_mending: true, ..Setting::new(versions, definitions, &[], options)? };
    let found = setting.trials(&[], MAX_TRIALS, MENDING_STEPS).find_map(|(trial, style, limit)| {
        let Finding::Witness(witness) = trial.finding else { return None };
        Some(Found { witness: *witness, script: trial.script, style, limit })
    });
    Some(with_incidental_inputs(&setting, shrink(&setting, found?)))
}

/// Whether the first few trials of [`search`] find a witness.
pub fn differs_plainly(
    versions: &Versions,
    definitions: [&Definition; 2],
    options: &Options,
    effort: Effort,
) -> bool {
    Setting::new(versions, definitions, &[], options).is_some_and(|setting| {
        // In a long function, the whole search costs less than a proof that fails.
        let is_long = setting.functions[0].insts.len() > LONG_FUNCTION && effort.is_full();
        let (count, steps) = if is_long {
            (MAX_TRIALS, setting.search_steps(effort))
        } else {
            (QUICK_TRIALS, setting.quick_steps(effort))
        };
        let mut quick = setting.trials(&[], count, steps);
        quick.any(|(trial, ..)| matches!(trial.finding, Finding::Witness(_)))
    })
}

impl<'a> Setting<'a> {
    fn new(
        versions: &'a Versions<'a>,
        definitions: [&Definition; 2],
        counterexamples: &[Counterexample],
        options: &Options,
    ) -> Option<Self> {
        let functions =
            [definitions[0].function.clone().ok()?, definitions[1].function.clone().ok()?];
        let mut params = functions[0].params.iter().zip(&functions[1].params);
        if !have_same_signature(&functions[0], &functions[1])
            || params.any(|(old, new)| point_to_other_structs(&old.ctype, &new.ctype))
        {
            return None;
        }
        let size = functions[0].insts.len().min(10 * LONG_FUNCTION) as u64;
        let shrink_steps = SHRINK_STEPS + SEARCH_STEPS_PER_INSTRUCTION / 4 * size;
        let mut survey = Survey::new(versions, functions.each_ref().map(|it| it.symbol));
        survey.distances = [0, 1].map(|side| {
            focus::distances(&functions[side], &definitions[side].item, &definitions[1 - side].item)
        });
        survey
            .constants
            .extend(counterexamples.iter().flat_map(|counterexample| &counterexample.numbers));
        Some(Self {
            versions,
            functions,
            options: *options,
            survey: Rc::new(survey),
            extra_run: Cell::new(0),
            seeks_mending: false,
            shrink_steps,
        })
    }

    fn search_steps(&self, effort: Effort) -> u64 {
        let size = self.functions[0].insts.len().min(10 * LONG_FUNCTION) as u64;
        effort.share(SEARCH_STEPS + SEARCH_STEPS_PER_INSTRUCTION * size)
    }

    fn quick_steps(&self, effort: Effort) -> u64 {
        let size = self.functions[0].insts.len() as u64;
        effort.share(QUICK_STEPS + QUICK_STEPS_PER_INSTRUCTION * size)
    }

    /// Each trial, with its style and its limit, until `budget` steps are spent.
    fn trials(
        &self,
        counterexamples: &[Counterexample],
        count: u64,
        budget: u64,
    ) -> impl Iterator<Item = (Trial, Style, u64)> {
        let mut explorer = Explorer::new(self.functions[0].symbol.name);
        let rounds = (0..count).flat_map(move |seed| {
            let variations = if seed < QUICK_TRIALS { 0 } else { VARIATIONS };
            (0..=variations).map(move |variation| (seed, variation))
        });
        rounds.scan(0, move |steps, (seed, variation)| {
            // Each counterexample is tried again later, with other values for what it leaves open.
            let counterexample = counterexamples
                .get(seed as usize % (counterexamples.len() + 16))
                .filter(|_| seed < 400);
            let mut style = Style::of_trial(seed, counterexample.is_some());
            let is_long = count > QUICK_TRIALS
                && (seed < 2 || seed % 32 == 31 && self.functions[0].insts.len() <= LONG_FUNCTION);
            style.is_modest = is_long && seed % 128 != 127;
            let (script, style, counterexample, limit) =
                match (variation > 0).then(|| explorer.propose()) {
                    Some(Some((script, style))) => (script, style, None, SHORT_RUN),
                    _ => {
                        let limit = if is_long { LONG_RUN.min(budget / 2) } else { SHORT_RUN };
                        (Script::default(), style, counterexample.cloned(), limit)
                    }
                };
            let seed = seed + variation * count;
            let chooser = Chooser::new(seed, style, self.survey.clone(), counterexample, script);
            let mut trial = (*steps < budget).then(|| Trial::run(self, chooser, limit))?;
            *steps += trial.steps;
            explorer.learn(&mut trial, style);
            Some((trial, style, limit))
        })
    }
}

/// No caller would pass the same object to both. A struct that was only renamed keeps its size.
fn point_to_other_structs(old: &Type, new: &Type) -> bool {
    let [old, new] = [old, new].map(|it| it.pointee()?.record());
    old.zip(new).is_some_and(|(old, new)| old.tag() != new.tag() && old.size() != new.size())
}

/// A witness, and how to run it again.
struct Found {
    witness: Witness,
    script: Script,
    style: Style,
    limit: u64,
}

impl Found {
    fn vary(&self, setting: &Setting, script: Script) -> Trial {
        let chooser = Chooser::new(0, self.style.plainest(), setting.survey.clone(), None, script);
        Trial::run(setting, chooser, self.limit)
    }
}

/// Replaces each input by a simpler one for as long as the versions still differ.
fn shrink(setting: &Setting, mut found: Found) -> Found {
    let (mut steps, mut position) = (0, 0);
    while position < found.script.len() && steps < setting.shrink_steps {
        let smaller = found.script.simplified(position).into_iter().find_map(|candidate| {
            let trial = found.vary(setting, candidate);
            steps += trial.steps;
            let Finding::Witness(witness) = trial.finding else { return None };
            let is_better = !found.script.is_lengthened(position, &trial.script)
                && witness.flaws() <= found.witness.flaws();
            is_better.then_some((*witness, trial.script))
        });
        match smaller {
            Some(smaller) => (found.witness, found.script) = smaller,
            None => position += 1,
        }
    }
    found
}

fn with_incidental_inputs(setting: &Setting, found: Found) -> Witness {
    let (mut steps, mut incidental) = (0, Vec::new());
    for script in (0..found.script.len())
        .filter_map(|at| found.script.without_zero(at, setting.seeks_mending))
    {
        let trial = found.vary(setting, script);
        if let Finding::Witness(other) = trial.finding {
            let is_varied = |(name, value): &&(String, Value)| {
                other.inputs.iter().any(|it| it.0 == *name && it.1 != *value)
            };
            incidental.extend(found.witness.inputs.iter().filter(is_varied).map(|it| it.0.clone()));
        }
        steps += trial.steps;
        if steps > setting.shrink_steps / 2 {
            break;
        }
    }
    Witness { incidental, ..found.witness }
}
