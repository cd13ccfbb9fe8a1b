//! Compares what a function does in two versions of a program. `docs/diff.md` says what counts.
//!
//! `Same` rests on a proof and `Different` on two runs in the interpreter, so each verdict has its
//! own ground, and a fault in either search can only cost an answer.

mod cells;
mod effort;
mod identical;
mod objects;
mod opaque;
mod positions;
mod prove;
mod rewrite;
mod sameness;
mod versions;
mod witness;

use std::rc::Rc;

use effort::Account;
pub use effort::Allowance;
pub use objects::ObjectVerdict;
use sameness::Sameness;
use versions::Versions;
pub use versions::{Definition, ObjectDefinition, Side, Version};
pub use witness::{
    Caveat, Difference, End, Happening, Operand, Outcome, Replay, Stub, Value, Witness,
};

use crate::preprocess::Doubt;
use crate::source::{Cancel, Cancelled, Name};
use crate::types::Symbol;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Allow a proof to assume that distinct inputs point to distinct memory.
    pub assume_disjoint: bool,
    /// The function is a program's `main`: globals start as they are initialised, and memory does
    /// not outlast it.
    pub whole_program: bool,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    Same {
        assumes: Vec<Assumption>,
        /// An input on which only the old version has undefined behaviour.
        mends: Option<Box<Witness>>,
    },
    Different(Box<Witness>),
    /// `reason` completes "not proved, because …".
    Unknown {
        reason: String,
    },
    Added,
    Removed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assumption {
    /// Something that was not understood changes nothing.
    Doubt(Doubt),
    /// The distinct inputs of this function point to distinct memory.
    Disjoint(Name),
    /// Callers keep the promise of this parameter's new `restrict`.
    Restrict(Name),
}

/// Two versions of a program, and what has been proved of them so far.
pub struct Comparison<'a> {
    versions: Versions<'a>,
    sameness: Sameness,
    options: Options,
}

impl<'a> Comparison<'a> {
    /// `renamed` holds guesses at the symbols that have another name or place in the new version.
    pub fn new(
        sides: [Rc<dyn Version + 'a>; 2],
        renamed: &[[Symbol; 2]],
        options: Options,
        allowance: Rc<Allowance>,
    ) -> Self {
        Self {
            versions: Versions::new(sides, renamed),
            sameness: Sameness::new(allowance),
            options,
        }
    }

    /// Takes over what is settled in another, in which each name that it met means the same.
    pub fn inherit(&mut self, other: &Self) {
        self.sameness = other.sameness.clone();
    }

    /// The verdict on a function that the version `side` defines as `symbol`. One that `is_asked` for
    /// gets the budgets of an edited one.
    pub fn verdict(
        &mut self,
        side: Side,
        symbol: Symbol,
        is_asked: bool,
        cancel: &Cancel,
    ) -> Result<Verdict, Cancelled> {
        let pair = self.pair(side, symbol);
        let Some((pair, both)) = pair.and_then(|it| Some((it, self.versions.definitions(it)?)))
        else {
            return Ok(if side == Side::Old { Verdict::Removed } else { Verdict::Added });
        };
        let hooks =
            if self.options.whole_program { self.versions.constructors() } else { Vec::new() };
        for &(side, hook) in &hooks {
            if !self.is_proved(side, hook, cancel)? {
                return Ok(Verdict::Unknown {
                    reason: format!("{}, which runs before or after it, is not", hook.name),
                });
            }
        }
        let (Self { versions, sameness, options }, has_hooks) = (self, !hooks.is_empty());
        // What a constructor has done is not in the objects' initial contents.
        let options = &Options { whole_program: options.whole_program && !has_hooks, ..*options };
        let is_edited = sameness::is_edited(versions, pair[0]);
        let as_written = both.each_ref().map(|it| &**it);
        let adapted = has_other_signature(as_written)
            .then(|| rewrite::with_one_signature(as_written))
            .flatten();
        let definitions = adapted.as_ref().map_or(as_written, <[_; 2]>::each_ref);
        let mut finding = sameness.settle(versions, pair[0], options, cancel)?;
        if finding.is_err()
            && (options.whole_program || adapted.is_some() || is_asked && !is_edited)
        {
            finding = sameness.prove_again(versions, pair, definitions, options);
        }
        let failure = match finding {
            Ok(proved) => {
                let may_mend = is_edited && proved.may_handle_more && !has_hooks;
                let mends =
                    may_mend.then(|| witness::mended(versions, definitions, options)).flatten();
                return Ok(Verdict::Same { assumes: proved.assumes, mends: mends.map(Box::new) });
            }
            Err(failure) => failure,
        };
        let account =
            if is_edited || is_asked { Account::EditedWitnesses } else { Account::CallerWitnesses };
        // With constructors, a witness would start from a state that the program may never have.
        let Some(effort) = sameness.effort(versions, pair, account).filter(|_| !has_hooks) else {
            return Ok(Verdict::Unknown { reason: failure.reason });
        };
        let (found, steps) = versions.measure(|| {
            witness::search(
                versions,
                definitions,
                &failure.counterexamples,
                options,
                effort,
                cancel,
            )
        });
        sameness.allowance.charge(account, steps);
        Ok(match found? {
            Ok(witness) => Verdict::Different(Box::new(witness)),
            Err(suspicion) => Verdict::Unknown { reason: suspicion.unwrap_or(failure.reason) },
        })
    }

    /// How many calls a function that is settled and not the same is from an edit.
    pub fn distance(&self, [old, _]: [Symbol; 2]) -> Option<u32> {
        self.sameness.distance(old)
    }

    pub fn has_other_signature(&self, pair: [Symbol; 2]) -> bool {
        self.versions.definitions(pair).is_some_and(|[old, new]| has_other_signature([&old, &new]))
    }

    /// Whether a function or an object is proved the same. No witness is looked for.
    pub fn is_proved(
        &mut self,
        side: Side,
        symbol: Symbol,
        cancel: &Cancel,
    ) -> Result<bool, Cancelled> {
        let old =
            if side == Side::Old { Some(symbol) } else { self.versions.counterpart(side, symbol) };
        let finding =
            old.map(|old| self.sameness.settle(&self.versions, old, &self.options, cancel));
        Ok(finding.transpose()?.is_some_and(|it| it.is_ok()))
    }

    /// The function's old and new symbols, if both versions define it.
    pub fn pair(&self, side: Side, symbol: Symbol) -> Option<[Symbol; 2]> {
        let other = self.versions.counterpart(side, symbol)?;
        self.versions.definition(side.other(), other)?;
        Some(if side == Side::Old { [symbol, other] } else { [other, symbol] })
    }

    /// Of the functions and objects that a function with a verdict names in both versions, those
    /// that are not proved the same; and the structs that it uses whose members changed.
    pub fn changed_parts(&self, [old, new]: [Symbol; 2]) -> Vec<Name> {
        let in_new = self.versions.mentions(Side::New, new);
        let is_kept = |&symbol: &Symbol| {
            self.versions.counterpart(Side::Old, symbol).is_some_and(|it| in_new.contains(&it))
        };
        let in_old = self.versions.mentions(Side::Old, old);
        let changed = in_old
            .iter()
            .copied()
            .filter(|&symbol| symbol != old && self.sameness.is_refuted(symbol))
            .filter(is_kept);
        let mut names: Vec<_> = changed.map(|symbol| symbol.name).collect();
        let [before, after] = [(Side::Old, old), (Side::New, new)]
            .map(|(side, symbol)| self.versions.structs_used(side, symbol));
        let has_changed =
            |(name, layout): &(Name, _)| after.get(name).is_some_and(|it| it != layout);
        names.extend(before.into_iter().filter(has_changed).map(|(name, _)| name));
        names.sort();
        names.dedup();
        names
    }
}

fn has_other_signature([old, new]: [&Definition; 2]) -> bool {
    matches!((&old.function, &new.function), (Ok(old), Ok(new)) if !prove::have_same_signature(old, new))
}
