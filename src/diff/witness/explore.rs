//! Gets past the checks that random inputs fail, such as `s->magic == MAGIC` or `s->owner == p`.
//!
//! Inputs that gave some comparison a new outcome are kept. Each later trial changes one input of a
//! kept one, most often so that a comparison comes out as it has not yet: less, equal or greater.
//! Equal is also where `<` and `<=` part. Half of the trials start from those that came nearest to
//! an edit, and aim at the tests on the way there.

use std::cmp::Ordering;

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::choices::Style;
use super::focus::FAR;
use super::script::{Pick, Script};
use super::trail::{NEAR, Site, Test, Trail};
use super::trial::Trial;
use crate::source::Name;
use crate::types::{BinOp, Scalar, arith};

const OUTCOMES: [Ordering; 3] = [Ordering::Less, Ordering::Equal, Ordering::Greater];
/// Where a loop was reshaped, each number of rounds has a lag of its own.
const LAGS: usize = 16;

pub struct Explorer {
    rng: Rng,
    /// The function that is compared.
    root: Name,
    kept: Vec<Kept>,
    /// Those that were kept for something other than a callee's tests.
    favoured: Vec<usize>,
    /// Those that came nearest to an edit, and how near.
    nearest: Vec<usize>,
    distance: u32,
    lags: FxHashSet<u64>,
    /// The latest trial without the null pointer that may have ended it.
    mended: Option<(Script, Style)>,
    /// Each outcome so far, and whether its run ended well.
    reached: FxHashSet<(Site, Ordering, bool)>,
    /// How often each outcome was aimed at, since some cannot be had.
    attempts: FxHashMap<(Site, Ordering), u32>,
}

struct Kept {
    script: Script,
    style: Style,
    tests: Vec<Test>,
}

impl Explorer {
    pub fn new(root: Name) -> Self {
        let (kept, favoured, reached, lags, attempts) = Default::default();
        Self {
            rng: Rng::with_seed(0),
            root,
            nearest: Vec::new(),
            distance: FAR,
            kept,
            favoured,
            reached,
            lags,
            attempts,
            mended: None,
        }
    }

    /// Keeps a trial if it got somewhere new, or the versions took new ways apart. An outcome counts
    /// anew once the run also ends well, since only then are the versions compared.
    pub fn learn(&mut self, trial: &mut Trial, style: Style) {
        let Trail { tests, lag, met_null, nearest, .. } = std::mem::take(&mut trial.trail);
        let mut is_favoured =
            lag.is_some_and(|lag| self.lags.len() < LAGS && self.lags.insert(lag));
        let mut is_new = is_favoured;
        for test in &tests {
            for ended_well in [false, lag.is_some()] {
                let is_first = self.reached.insert((test.site, test.outcome, ended_well));
                is_new |= is_first;
                is_favoured |= is_first && test.site.function == self.root;
            }
        }
        let null = (0..trial.script.len()).rfind(|&at| trial.script.pick(at) == Pick::Null);
        self.mended = null.filter(|_| met_null && self.rng.u32(..8) > 0).map(|position| {
            let mut script = trial.script.clone();
            script.set(position, Pick::Fresh);
            (script, style)
        });
        let distance = nearest.unwrap_or(FAR);
        if distance < self.distance {
            (self.distance, is_new) = (distance, true);
            self.nearest.clear();
        }
        if is_new {
            self.nearest
                .extend((distance == self.distance && distance != FAR).then_some(self.kept.len()));
            self.favoured.extend(is_favoured.then_some(self.kept.len()));
            self.kept.push(Kept { script: trial.script.clone(), style, tests });
        }
    }

    /// The inputs of the next trial. Those that it lacks are made up afresh.
    pub fn propose(&mut self) -> Option<(Script, Style)> {
        if self.mended.is_some() {
            return self.mended.take();
        }
        let directed = towards_end(&mut self.rng, self.nearest.len()).filter(|_| self.rng.bool());
        let index = match towards_end(&mut self.rng, self.favoured.len()) {
            _ if let Some(at) = directed => self.nearest[at],
            Some(at) if self.rng.u32(..4) > 0 => self.favoured[at],
            _ => towards_end(&mut self.rng, self.kept.len())?,
        };
        let (mut script, style) = (self.kept[index].script.clone(), self.kept[index].style);
        let is_aimed =
            self.rng.u32(..3) > 0 && self.aim(index, directed.is_some(), &mut script).is_some();
        if !is_aimed {
            // The inputs that were read last are those that decided how the run ended.
            let position = towards_end(&mut self.rng, script.len())?;
            match script.pick(position) {
                Pick::Number(..) if self.rng.u32(..4) == 0 => script.truncate(position),
                Pick::Number(..) => script.remove(position),
                _ => self.repoint(&mut script, position),
            }
        }
        Some((script, if self.rng.bool() { style } else { style.boldest() }))
    }

    /// Changes one input so that a test of the kept trial may have an outcome that none has had.
    fn aim(&mut self, index: usize, is_directed: bool, script: &mut Script) -> Option<()> {
        let (rng, tests) = (&mut self.rng, &self.kept[index].tests);
        let goals = tests.iter().flat_map(|test| OUTCOMES.map(|outcome| (test, outcome)));
        let root = rng.bool().then_some(self.root);
        let is_open = |&(test, outcome): &(&Test, Ordering)| {
            let is_apart = test.ty.is_pointer() || test.site.case.is_some();
            outcome != test.outcome
                && (!is_directed || test.distance <= self.distance.max(NEAR))
                && root.is_none_or(|root| test.site.function == root)
                && !(is_apart && outcome == Ordering::Less)
                && !self.reached.contains(&(test.site, outcome, true))
        };
        let goals: Vec<_> = goals.filter(is_open).collect();
        let some = (0..4).filter_map(|_| Some(goals[towards_end(rng, goals.len())?]));
        let (test, outcome) =
            some.min_by_key(|&(test, outcome)| self.attempts.get(&(test.site, outcome)).copied())?;
        *self.attempts.entry((test.site, outcome)).or_default() += 1;

        let read = 0..test.inputs.min(script.len());
        let is_number = |&at: &usize| matches!(script.pick(at), Pick::Number(..));
        if test.ty.is_pointer() {
            let pointers: Vec<_> = read.filter(|at| !is_number(at)).collect();
            let position = pointers[towards_end(rng, pointers.len())?];
            self.repoint(script, position);
            return Some(());
        }
        // An input that equals an operand probably is that operand. Any other may be a term of it.
        let side = usize::from(test.site.case.is_none() && rng.u32(..3) == 0);
        let value = |at: usize| script.pick(at).number(test.ty);
        let numbers: Vec<_> = read.filter(is_number).collect();
        let alike: Vec<_> =
            numbers.iter().copied().filter(|&at| value(at) == test.operands[side]).collect();
        let is_alike = !alike.is_empty() && rng.u32(..4) > 0;
        let candidates = if is_alike { alike } else { numbers };
        let position = candidates[towards_end(rng, candidates.len())?];

        let margin = if side == 0 { outcome } else { outcome.reverse() } as i32;
        let margin = arith::cast(Scalar::INT, test.ty, u128::from(margin as u32))?;
        let wanted = arith::binary(BinOp::Add, test.ty, test.operands[1 - side], margin)?;
        let gap = arith::binary(BinOp::Sub, test.ty, wanted, test.operands[side])?;
        let op = if is_alike || rng.u32(..3) > 0 { BinOp::Add } else { BinOp::Sub };
        script.set(
            position,
            Pick::Number(test.ty, arith::binary(op, test.ty, value(position), gap)?),
        );
        Some(())
    }

    fn repoint(&mut self, script: &mut Script, position: usize) {
        let pick = match (script.pick(position), self.rng.u32(..4)) {
            (Pick::Null, 0..3) | (Pick::Near { .. }, 0) => Pick::Fresh,
            (Pick::Fresh, 0) => Pick::Null,
            _ => {
                let elements = if self.rng.bool() { 0 } else { self.rng.i8(-4..12) };
                Pick::Near { which: self.rng.u8(..), elements }
            }
        };
        script.set(position, pick);
    }
}

/// An index below `count`, as often one of the last few as any.
fn towards_end(rng: &mut Rng, count: usize) -> Option<usize> {
    let first = if rng.bool() { count.saturating_sub(4) } else { 0 };
    (count > 0).then(|| rng.usize(first..count))
}
