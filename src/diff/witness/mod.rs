//! Looks for inputs on which the two versions behave differently, by running both.
//!
//! Inputs are made up as a run asks for them, and written in a [`Script`] so that the other version
//! gets the same. The prover's counterexamples go first, then seeded random trials, in turn with variations of
//! those that got furthest; a witness that is found is then made as small as it can be.

mod cells;
mod choices;
mod explore;
mod outcome;
mod script;
mod trail;
mod trial;
mod world;

use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use choices::{Chooser, Style};
use explore::Explorer;
pub use outcome::{Difference, End, Happening, Outcome, Value};
use rustc_hash::FxHashSet;
use script::Script;
use trial::{Finding, Trial};

use super::Options;
use super::effort::Effort;
use super::prove::{Counterexample, have_same_signature};
use super::versions::{Side, Versions};
use crate::source::{Cancel, Cancelled, Name};
use crate::ssa::{Exit, Function, Op};
use crate::types::{Global, Linkage, Scalar, Symbol, Type};

const MAX_TRIALS: u64 = 3000;
/// How many variations follow each random trial.
const VARIATIONS: u64 = 4;
/// The interpreter's steps for all trials, and for making a witness smaller.
const SEARCH_STEPS: u64 = 2_500_000;
const SHRINK_STEPS: u64 = 400_000;
/// The trials and steps of a first look, which comes before any costly proof.
const QUICK_TRIALS: u64 = 60;
const QUICK_STEPS: u64 = 60_000;
const QUICK_STEPS_PER_INSTRUCTION: u64 = 150;
/// The steps of one run: most are short, so that a large input cannot take the whole budget.
const SHORT_RUN: u64 = 8000;
const LONG_RUN: u64 = 400_000;
/// The steps for a new version that runs far longer than the old one did. One run gets them.
const EXTRA_RUN: u64 = 3_000_000;
/// How many functions of each version are searched for constants.
const MAX_SURVEYED: usize = 24;

#[derive(Clone, Debug)]
pub struct Witness {
    /// The arguments, then the memory that was read and the results of outside calls.
    pub inputs: Vec<(String, Value)>,
    pub old: Outcome,
    pub new: Outcome,
    pub differences: Vec<Difference>,
}

/// What all trials of one pair share.
struct Setting<'a> {
    versions: &'a Versions<'a>,
    functions: [Arc<Function>; 2],
    options: Options,
    survey: Rc<Survey>,
    extra_run: Cell<u64>,
}

/// What the two functions and their nearest callees mention.
#[derive(Default)]
struct Survey {
    constants: Vec<(Scalar, u128)>,
    /// Those that only one version has.
    changed_constants: Vec<(Scalar, u128)>,
    /// Variables that other files can change.
    externals: Vec<Arc<Global>>,
    /// Objects that start differently in the two versions, and so cannot be inputs of both.
    unlike: FxHashSet<Name>,
    /// Objects that only one version has, whose contents are its own affair.
    unshared: FxHashSet<Name>,
    /// Objects that no file at hand defines.
    undefined: FxHashSet<Name>,
}

/// A witness, or else a suspicion that could not be confirmed.
pub fn search(
    versions: &Versions,
    symbols: [Symbol; 2],
    counterexamples: &[Counterexample],
    options: &Options,
    effort: Effort,
    cancel: &Cancel,
) -> Result<Result<Witness, Option<String>>, Cancelled> {
    let Some(setting) = Setting::new(versions, symbols, counterexamples, options) else {
        return Ok(Err(None));
    };
    setting.extra_run.set(if effort.is_reduced() { 0 } else { EXTRA_RUN });
    let mut suspicion = None;
    let quick = setting.trials(&[], QUICK_TRIALS, setting.quick_steps(effort));
    let rest = setting.trials(counterexamples, MAX_TRIALS, effort.share(SEARCH_STEPS));
    for (trial, style, limit) in quick.chain(rest) {
        cancel.check()?;
        match trial.finding {
            Finding::Witness(witness) => {
                return Ok(Ok(shrink(&setting, *witness, trial.script, style, limit)));
            }
            Finding::Suspicion(text) => _ = suspicion.get_or_insert(text),
            Finding::Nothing => {}
        }
    }
    Ok(Err(suspicion))
}

/// Whether the first few trials of [`search`] find a witness.
pub fn differs_plainly(
    versions: &Versions,
    symbols: [Symbol; 2],
    options: &Options,
    effort: Effort,
) -> bool {
    Setting::new(versions, symbols, &[], options).is_some_and(|setting| {
        let mut quick = setting.trials(&[], QUICK_TRIALS, setting.quick_steps(effort));
        quick.any(|(trial, ..)| matches!(trial.finding, Finding::Witness(_)))
    })
}

impl<'a> Setting<'a> {
    fn new(
        versions: &'a Versions<'a>,
        symbols: [Symbol; 2],
        counterexamples: &[Counterexample],
        options: &Options,
    ) -> Option<Self> {
        let function =
            |side: Side| versions.definition(side, symbols[side as usize])?.function.clone().ok();
        let functions = [function(Side::Old)?, function(Side::New)?];
        let mut params = functions[0].params.iter().zip(&functions[1].params);
        if !have_same_signature(&functions[0], &functions[1])
            || params.any(|(old, new)| point_to_other_structs(&old.ctype, &new.ctype))
        {
            return None;
        }
        let mut survey = Survey::new(versions, symbols);
        survey
            .constants
            .extend(counterexamples.iter().flat_map(|counterexample| &counterexample.numbers));
        Some(Self {
            versions,
            functions,
            options: *options,
            survey: Rc::new(survey),
            extra_run: Cell::new(0),
        })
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
            let is_long = count > QUICK_TRIALS && (seed < 2 || seed % 32 == 31);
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

/// Replaces each input by a simpler one for as long as the versions still differ.
fn shrink(
    setting: &Setting,
    mut witness: Witness,
    mut script: Script,
    style: Style,
    limit: u64,
) -> Witness {
    let (mut steps, mut position) = (0, 0);
    while position < script.len() && steps < SHRINK_STEPS {
        let mut simpler = script.simplified(position).into_iter().map(|candidate| {
            let chooser =
                Chooser::new(0, style.plainest(), setting.survey.clone(), None, candidate);
            Trial::run(setting, chooser, limit)
        });
        let found = simpler.find_map(|trial| {
            steps += trial.steps;
            let Finding::Witness(witness) = trial.finding else { return None };
            (!script.is_lengthened(position, &trial.script)).then_some((*witness, trial.script))
        });
        match found {
            Some(smaller) => (witness, script) = smaller,
            None => position += 1,
        }
    }
    witness
}

impl Survey {
    fn new(versions: &Versions, roots: [Symbol; 2]) -> Self {
        let mut survey = Self::default();
        let mut constants: [BTreeSet<_>; 2] = Default::default();
        for (side, root) in Side::BOTH.into_iter().zip(roots) {
            let (mut found, mut seen) = (vec![root], FxHashSet::from_iter([root]));
            let mut next = 0;
            while let Some(&symbol) = found.get(next) {
                found.extend(
                    versions.mentions(side, symbol).iter().copied().filter(|&it| seen.insert(it)),
                );
                match versions.definition(side, symbol) {
                    Some(definition) if next < MAX_SURVEYED => {
                        definition.function.iter().for_each(|it| survey.read(it))
                    }
                    _ => {}
                }
                survey.classify(versions, side, symbol);
                next += 1;
            }
            constants[side as usize].extend(survey.constants.drain(..));
        }
        let [old, new] = &constants;
        survey.constants = old.union(new).copied().collect();
        survey.changed_constants = old.symmetric_difference(new).copied().collect();
        survey
    }

    fn read(&mut self, function: &Function) {
        for inst in function.insts.values() {
            match (&inst.op, inst.ty) {
                (&Op::Const(bits, _), Some(ty)) if !ty.is_pointer() => {
                    self.constants.push((ty, bits))
                }
                (Op::GlobalAddress(global), _) => {
                    let is_variable = !global.constant && global.ctype.is_integer();
                    let is_new = self.externals.iter().all(|other| other.symbol != global.symbol);
                    if is_variable && is_new && global.symbol.linkage == Linkage::External {
                        self.externals.push(global.clone());
                    }
                }
                _ => {}
            }
        }
        for block in function.blocks.values() {
            if let Exit::Switch { value, cases, .. } = &block.exit {
                let ty = function.insts[*value].ty.unwrap_or(Scalar::INT);
                self.constants
                    .extend(cases.iter().flat_map(|case| [(ty, case.low), (ty, case.high)]));
            }
        }
    }

    fn classify(&mut self, versions: &Versions, side: Side, symbol: Symbol) {
        let other = versions.counterpart(side, symbol).filter(|other| other.name == symbol.name);
        let contents = |side, symbol| versions.contents(side, symbol);
        let exists = |other| {
            contents(side.other(), other).is_some()
                || versions.definition(side.other(), other).is_some()
        };
        if symbol.linkage != Linkage::External && !other.is_some_and(exists) {
            self.unshared.insert(symbol.name);
        }
        match (contents(side, symbol), other.and_then(|other| contents(side.other(), other))) {
            (None, None) => _ = self.undefined.insert(symbol.name),
            (own, other) if own != other => _ = self.unlike.insert(symbol.name),
            _ => {}
        }
    }
}
