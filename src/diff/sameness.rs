//! Which functions and objects are the same in both versions: the greatest relation in which each
//! member can be proved, given the others.
//!
//! That is induction on the depth of calls. Two recursive functions that make the same calls under
//! the same conditions, and do the same with the results, end together and end alike.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Options;
use super::effort::{Account, Allowance, Effort, MANY_CHANGES};
use super::identical::are_identical;
use super::objects::have_same_contents;
use super::prove::{Failure, Proved, prove};
use super::versions::{Definition, Side, Versions};
use super::witness::differs_plainly;

use crate::source::{Cancel, Cancelled};
use crate::types::{Global, Symbol};

/// Symbols go by their names in the old version.
#[derive(Clone)]
pub struct Sameness {
    findings: FxHashMap<Symbol, Result<Proof, Failure>>,
    /// For each that is not the same, how many calls it is from an edit.
    distances: FxHashMap<Symbol, u32>,
    pub allowance: Rc<Allowance>,
}

#[derive(Clone, Debug, Default)]
struct Proof {
    proved: Proved,
    /// The symbols that it takes to be the same.
    uses: Vec<Symbol>,
}

const UNTRIED: &str = "the run's budget for the callers of a change ran out";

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
        match self.sameness.findings.get(&old) {
            Some(finding) => finding.is_ok(),
            None => self.versions.is_trusted(Side::Old, old),
        }
        .then_some(())?;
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

    fn proof(&self, proved: Proved) -> Proof {
        let mut seen = FxHashSet::default();
        Proof {
            proved,
            uses: self.used.take().into_iter().filter(|&used| seen.insert(used)).collect(),
        }
    }

    pub fn are_shared(&self, old: Symbol, new: Symbol) -> bool {
        self.shared(Side::New, new) == Some(old)
    }
}

impl Sameness {
    pub fn new(allowance: Rc<Allowance>) -> Self {
        Self { findings: FxHashMap::default(), distances: FxHashMap::default(), allowance }
    }

    /// Settles `root` and all that it refers to.
    pub fn settle(
        &mut self,
        versions: &Versions,
        root: Symbol,
        options: &Options,
        cancel: &Cancel,
    ) -> Result<Result<Proved, Failure>, Cancelled> {
        let open = self.discover(versions, root, cancel)?;
        self.findings.extend(open.iter().map(|&symbol| (symbol, Ok(Proof::default()))));
        if let Err(cancelled) = self.refute(versions, &open, options, cancel) {
            self.findings.clear();
            return Err(cancelled);
        }
        let finding = self.findings.get(&root).cloned().unwrap_or(Ok(Proof::default()));
        Ok(finding.map(|proof| self.with_inherited_assumptions(proof)))
    }

    /// Proves a pair that is settled once more, for a question other than the one that its callers ask.
    pub fn prove_again(
        &self,
        versions: &Versions,
        symbols: [Symbol; 2],
        definitions: [&Definition; 2],
        options: &Options,
    ) -> Result<Proved, Failure> {
        if let Some(reason) = versions.redeclaration(symbols) {
            return Err(Failure::because(reason));
        }
        let proof =
            self.prove_pair(versions, symbols, definitions, options, Account::EditedProofs)?;
        Ok(self.with_inherited_assumptions(proof))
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
                && !versions.is_trusted(side, symbol)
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
        // An edited function is proved again only once the doubt has spread as far as it will.
        let mut later = VecDeque::new();
        while let Some(symbol) = queue.pop_front().or_else(|| later.pop_front()) {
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
                    for user in stale.filter(|&user| queued.insert(user)) {
                        if is_edited(versions, user) { &mut later } else { &mut queue }
                            .push_back(user);
                    }
                    let below = versions.mentions(Side::Old, symbol);
                    let nearest = below.iter().filter_map(|it| self.distances.get(it)).min();
                    let distance =
                        nearest.filter(|_| !is_edited(versions, symbol)).map_or(0, |it| it + 1);
                    self.distances.insert(symbol, distance);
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
        match Side::BOTH.map(|side| versions.definition(side, symbols[side as usize])) {
            [Some(a), Some(b)] => {
                let account = if is_edited(versions, old) {
                    Account::EditedProofs
                } else {
                    Account::CallerProofs
                };
                self.prove_pair(versions, symbols, [&a, &b], options, account)
            }
            [None, None] if have_same_contents(&premises, old, new) => {
                Ok(premises.proof(Proved::default()))
            }
            [None, None] => Err(Failure::because("its initial contents changed")),
            _ => Err(missing()),
        }
    }

    fn prove_pair(
        &self,
        versions: &Versions,
        symbols: [Symbol; 2],
        definitions: [&Definition; 2],
        options: &Options,
        account: Account,
    ) -> Result<Proof, Failure> {
        let premises = Premises { versions, sameness: self, used: RefCell::default() };
        if let Some(assumes) = are_identical(&premises, definitions[0], definitions[1]) {
            return Ok(premises.proof(Proved { assumes, may_handle_more: false }));
        }
        let effort =
            self.effort(versions, symbols, account).ok_or_else(|| Failure::because(UNTRIED))?;
        let is_refuted = || differs_plainly(versions, definitions, options, effort);
        let (proved, steps) =
            versions.measure(|| prove(&premises, definitions, options, effort, &is_refuted));
        proved.map(|it| premises.proof(it)).inspect_err(|_| self.allowance.charge(account, steps))
    }

    pub fn effort(
        &self,
        versions: &Versions,
        roots: [Symbol; 2],
        account: Account,
    ) -> Option<Effort> {
        self.allowance.effort(account, 0)?;
        // A run takes no longer for what has changed below it.
        let counts = account != Account::EditedWitnesses;
        self.allowance.effort(account, if counts { self.changes_below(versions, roots) } else { 0 })
    }

    /// Counts the functions below a pair that both versions define and that are not the same.
    fn changes_below(&self, versions: &Versions, roots: [Symbol; 2]) -> u64 {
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
        MANY_CHANGES.min(changed.len() as u64)
    }

    fn with_inherited_assumptions(&self, Proof { mut proved, mut uses }: Proof) -> Proved {
        let mut seen: FxHashSet<_> = uses.iter().copied().collect();
        while let Some(symbol) = uses.pop() {
            let Some(Ok(used)) = self.findings.get(&symbol) else { continue };
            proved.assumes.extend(&used.proved.assumes);
            uses.extend(used.uses.iter().filter(|&&it| seen.insert(it)));
        }
        proved.assumes.sort();
        proved.assumes.dedup();
        proved
    }

    /// `None` unless it is settled, and not the same.
    pub fn distance(&self, old: Symbol) -> Option<u32> {
        self.distances.get(&old).copied().filter(|_| self.is_refuted(old))
    }

    pub fn is_refuted(&self, old: Symbol) -> bool {
        matches!(self.findings.get(&old), Some(Err(_)))
    }
}

/// Whether it is a function whose text changed, after preprocessing.
pub fn is_edited(versions: &Versions, old: Symbol) -> bool {
    let pair =
        versions.counterpart(Side::Old, old).and_then(|new| versions.definitions([old, new]));
    pair.is_some_and(|[old, new]| old.item.fingerprint != new.item.fingerprint)
}
