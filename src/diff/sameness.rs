//! Which functions and objects are the same in both versions: the greatest relation in which each
//! member can be proved, given the others.
//!
//! That is induction on the depth of calls. Two recursive functions that make the same calls under
//! the same conditions, and do the same with the results, end together and end alike.

use std::cell::RefCell;
use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::effort::{Effort, MANY_CHANGES, MANY_SYMBOLS};
use super::identical::are_identical;
use super::objects::have_same_contents;
use super::prove::{Failure, prove};
use super::versions::{Side, Versions};
use super::witness::differs_plainly;
use super::{Assumption, Options};
use crate::source::{Cancel, Cancelled};
use crate::types::{Global, Symbol};

/// Symbols go by their names in the old version.
#[derive(Default)]
pub struct Sameness {
    findings: FxHashMap<Symbol, Result<Proof, Failure>>,
}

#[derive(Clone, Debug, Default)]
pub struct Proof {
    pub assumes: Vec<Assumption>,
    /// The symbols that it takes to be the same.
    uses: Vec<Symbol>,
}

/// What one proof may take for granted. It notes what it was asked.
pub struct Premises<'a> {
    pub versions: &'a Versions<'a>,
    sameness: &'a Sameness,
    used: RefCell<Vec<Symbol>>,
}

impl Premises<'_> {
    /// The name that `symbol` has in the old version, if it is the same in both.
    pub fn shared(&self, side: Side, symbol: Symbol) -> Option<Symbol> {
        let other = self.versions.counterpart(side, symbol)?;
        let old = if side == Side::Old { symbol } else { other };
        self.sameness.findings.get(&old)?.as_ref().ok()?;
        self.used.borrow_mut().push(old);
        Some(old)
    }

    /// The same for one use of a global, whose `asm` label may name another symbol.
    pub fn shared_global(&self, side: Side, global: &Global) -> Option<Symbol> {
        let is_target_shared =
            global.labelled().is_none_or(|target| self.shared(side, target).is_some());
        self.shared(side, global.symbol).filter(|_| is_target_shared)
    }

    pub fn are_same_global(&self, old: &Global, new: &Global) -> bool {
        old.identity() == new.identity() && self.shared_global(Side::New, new) == Some(old.symbol)
    }

    pub fn are_shared(&self, old: Symbol, new: Symbol) -> bool {
        self.shared(Side::New, new) == Some(old)
    }
}

impl Sameness {
    /// Settles `root` and all that it refers to.
    pub fn settle(
        &mut self,
        versions: &Versions,
        root: Symbol,
        options: &Options,
        cancel: &Cancel,
    ) -> Result<Result<Proof, Failure>, Cancelled> {
        let open = self.discover(versions, root, cancel)?;
        self.findings.extend(open.iter().map(|&symbol| (symbol, Ok(Proof::default()))));
        if let Err(cancelled) = self.refute(versions, &open, options, cancel) {
            self.findings.clear();
            return Err(cancelled);
        }
        let finding = self.findings[&root].clone();
        Ok(finding.map(|proof| self.with_inherited_assumptions(proof)))
    }

    /// Proves `root` once more, for a question that differs from the one that its callers ask.
    pub fn prove_again(
        &self,
        versions: &Versions,
        root: Symbol,
        options: &Options,
    ) -> Result<Proof, Failure> {
        self.attempt(versions, root, options).map(|proof| self.with_inherited_assumptions(proof))
    }

    /// The unsettled symbols that `root` leads to in either version, callees first.
    fn discover(
        &self,
        versions: &Versions,
        root: Symbol,
        cancel: &Cancel,
    ) -> Result<Vec<Symbol>, Cancelled> {
        let mut seen = FxHashSet::default();
        let mut order = Vec::new();
        let mut pending = vec![(Side::Old, root, false)];
        while let Some((side, symbol, is_done)) = pending.pop() {
            cancel.check()?;
            let other = versions.counterpart(side, symbol);
            if is_done {
                order.push(symbol);
            } else if let (Side::New, Some(old)) = (side, other) {
                pending.push((Side::Old, old, false));
            } else if (side == Side::New || !self.findings.contains_key(&symbol))
                && seen.insert((side, symbol))
            {
                pending.extend((side == Side::Old).then_some((side, symbol, true)));
                for (side, symbol) in
                    [(side, symbol)].into_iter().chain(other.map(|it| (side.other(), it)))
                {
                    pending.extend(
                        versions.mentions(side, symbol).iter().map(|&it| (side, it, false)),
                    );
                }
            }
        }
        Ok(order)
    }

    /// Drops each symbol that cannot be proved, and looks again at the proofs that used it.
    fn refute(
        &mut self,
        versions: &Versions,
        open: &[Symbol],
        options: &Options,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let options = Options { whole_program: false, ..*options };
        let mut users = FxHashMap::<Symbol, Vec<Symbol>>::default();
        let mut queue: VecDeque<_> = open.iter().copied().collect();
        let mut queued: FxHashSet<_> = open.iter().copied().collect();
        while let Some(symbol) = queue.pop_front() {
            cancel.check()?;
            queued.remove(&symbol);
            let finding = self.attempt(versions, symbol, &options);
            match &finding {
                Ok(proof) => {
                    proof.uses.iter().for_each(|&used| users.entry(used).or_default().push(symbol))
                }
                Err(_) => {
                    let stale = users.remove(&symbol).unwrap_or_default().into_iter();
                    let stale =
                        stale.filter(|&user| user != symbol && self.findings[&user].is_ok());
                    queue.extend(stale.filter(|&user| queued.insert(user)));
                }
            }
            self.findings.insert(symbol, finding);
        }
        Ok(())
    }

    fn attempt(
        &self,
        versions: &Versions,
        old: Symbol,
        options: &Options,
    ) -> Result<Proof, Failure> {
        let missing = || Failure::because("only one version defines it");
        let new = versions.counterpart(Side::Old, old).ok_or_else(missing)?;
        let symbols = [old, new];
        if let Some(reason) = versions.redeclaration(symbols) {
            return Err(Failure::because(reason));
        }
        let premises = Premises { versions, sameness: self, used: RefCell::default() };
        let assumes =
            match (versions.definition(Side::Old, old), versions.definition(Side::New, new)) {
                (Some(old), Some(new)) => match are_identical(&premises, &old, &new) {
                    Some(assumes) => assumes,
                    None => {
                        let effort = self.effort(versions, symbols);
                        let is_refuted = || differs_plainly(versions, symbols, options, effort);
                        prove(&premises, [&old, &new], options, effort, &is_refuted)?
                    }
                },
                (None, None) if have_same_contents(&premises, old, new) => Vec::new(),
                (None, None) => return Err(Failure::because("its initial contents changed")),
                _ => return Err(missing()),
            };
        let mut seen = FxHashSet::default();
        let uses =
            premises.used.into_inner().into_iter().filter(|&used| seen.insert(used)).collect();
        Ok(Proof { assumes, uses })
    }

    /// Counts the functions below a pair that both versions define and that are not the same.
    pub fn effort(&self, versions: &Versions, roots: [Symbol; 2]) -> Effort {
        let mut pending: Vec<_> = Side::BOTH.into_iter().zip(roots).collect();
        let mut seen: FxHashSet<_> = pending.iter().copied().collect();
        let mut changed = FxHashSet::default();
        while let Some((side, user)) =
            pending.pop().filter(|_| changed.len() < MANY_CHANGES as usize)
        {
            for &symbol in versions.mentions(side, user).iter() {
                let other = versions.counterpart(side, symbol);
                let old = if side == Side::Old { Some(symbol) } else { other };
                if old.is_none_or(|old| self.is_refuted(old))
                    && versions.definition(side, symbol).is_some()
                    && seen.insert((side, symbol))
                {
                    let is_paired =
                        other.is_some_and(|it| versions.definition(side.other(), it).is_some());
                    changed.extend(old.filter(|_| is_paired));
                    pending.push((side, symbol));
                }
            }
        }
        let is_far_reaching =
            !changed.is_empty() && versions.reaches(Side::Old, roots[0], MANY_SYMBOLS);
        Effort { changes_below: MANY_CHANGES.min(changed.len() as u64), is_far_reaching }
    }

    fn with_inherited_assumptions(&self, mut proof: Proof) -> Proof {
        let mut seen: FxHashSet<_> = proof.uses.iter().copied().collect();
        while let Some(symbol) = proof.uses.pop() {
            let Some(Ok(used)) = self.findings.get(&symbol) else { continue };
            proof.assumes.extend(&used.assumes);
            proof.uses.extend(used.uses.iter().filter(|&&it| seen.insert(it)));
        }
        proof.assumes.sort();
        proof.assumes.dedup();
        proof
    }

    pub fn is_refuted(&self, old: Symbol) -> bool {
        matches!(self.findings.get(&old), Some(Err(_)))
    }
}
