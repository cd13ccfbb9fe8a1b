//! Applying a summary at a call.

use std::sync::Arc;

use smallvec::smallvec;

use super::{Effect, Exported, Formula, Returned, Site, Stored, Summary};
use crate::lattice::{Facts, Node, Object, Range, TermId};
use crate::solver::calls::CallSite;
use crate::solver::memory::{Contents, Each, Location, Reach, Region, Root, Roots};
use crate::solver::solution::Conduct;
use crate::solver::worklist::Solver;
use crate::solver::{
    Alternative, Assumes, Assumption, Change, Event, OriginKind, Point, State, Value,
};
use crate::source::Table;
use crate::ssa::Global;
use crate::types::Scalar;

/// The summary's terms, as values of the caller.
type Imported = Table<TermId, Value>;

impl Solver<'_> {
    /// The call's outcome, or `None` if the summary does not hold for these arguments.
    pub(in crate::solver) fn apply(
        &mut self,
        site: CallSite,
        global: &Arc<Global>,
        summary: &Summary,
        before: &State,
    ) -> Option<Option<Point>> {
        let mut state = before.clone();
        let clobbers = summary.effects.iter().any(|effect| effect.on == Site::Reachable);
        let conduct = Conduct {
            io: summary.traits.io,
            writes_anything: clobbers,
            never_returns: summary.result.is_none(),
        };
        let Some(result) = &summary.result else {
            if summary.traits.acts_outside {
                self.record_call(site, None, &state, conduct);
            }
            return Some(self.outcome(None, state, true));
        };
        if !self.fits(site, &summary.params) {
            return None;
        }
        let (events, first_version) = (self.events.len(), self.domain.memory.next_version());
        self.steps += summary.terms.len() + summary.effects.len();
        let imported = self.import(site, global, summary, &mut state);
        if summary.formulas().any(|formula| self.instantiate(&imported, formula).is_none()) {
            self.events.truncate(events);
            return None;
        }
        self.traits.absorb(summary.traits);
        for (index, arg) in (0u32..).zip(site.args) {
            if index as usize >= summary.params.len() || summary.escapes.contains(&index) {
                self.domain.escape(arg.term);
            }
        }
        let goes_on =
            summary.returns_when.as_ref().and_then(|formula| self.instantiate(&imported, formula));
        let facts = goes_on
            .map_or(Some(state.facts.clone()), |goes_on| self.domain.learn(&state.facts, goes_on));
        let never_returns = facts.is_none();
        state.facts = facts.unwrap_or(state.facts);
        for effect in &summary.effects {
            self.replay(site, &imported, effect, &mut state);
        }
        if summary.traits.allocates && !clobbers {
            self.hide_allocations(site, &mut state, first_version);
        }
        let value = site.ty.map(|ty| {
            let formula = if let Returned::Formula(formula) = result {
                self.instantiate(&imported, formula)
            } else {
                None
            };
            match formula.filter(|value| self.domain.terms.ty(value.term) == ty) {
                Some(value) => self.domain.refine(&state.facts, value),
                None if summary.is_pure() => {
                    self.pure_call(global, site.args, ty, summary.traits.reads_memory, before)
                }
                None => self.named_result(site, ty),
            }
        });
        if let Some(value) = value {
            self.describe_result(value, result, &imported, &mut state);
            self.note_alternatives(summary, &imported, value);
        }
        if summary.traits.acts_outside {
            self.record_call(site, value, before, Conduct { never_returns, ..conduct });
        }
        if let Some(goes_on) = goes_on.filter(|_| !never_returns) {
            let when = self.domain.not(goes_on);
            let when = self.domain.refine(&before.facts, when);
            self.events.push(Event::Stop { path: state.path, when });
        }
        Some(self.outcome(value, state, never_returns))
    }

    fn import(
        &mut self,
        site: CallSite,
        global: &Global,
        summary: &Summary,
        state: &mut State,
    ) -> Imported {
        let before = state.clone();
        let mut imported = Imported::default();
        for (id, Exported { ty, node, access, escapes }) in summary.terms.iter() {
            let value = match (node, access) {
                (Node::Arg(index), _) => site.args[*index as usize],
                (Node::Address(object), _) => Value::exact(self.domain.address(object.clone())),
                (Node::Const(bits, spelling), _) => {
                    let constant = self.constant(global.symbol, *ty, *bits, *spelling);
                    Value::exact(self.domain.terms.make(*ty, constant))
                }
                (Node::Mem { address, .. }, Some(access)) => {
                    self.load(&before, imported[*address], *ty, access)
                }
                (Node::Call { callee, args, version }, _) => {
                    let args: Vec<_> = args.iter().map(|&arg| imported[arg]).collect();
                    self.pure_call(callee, &args, *ty, version.is_some(), &before)
                }
                (&Node::Bound { min, max, .. }, _) => {
                    // Its list's nodes are any that the arguments lead to.
                    site.args
                        .iter()
                        .filter(|_| ty.is_pointer())
                        .for_each(|arg| self.domain.escape(arg.term));
                    Value::exact(self.domain.terms.fresh(*ty, Some(Range::between(min, max))))
                }
                (Node::Fold(fold), _) => {
                    let mut sources = Vec::new();
                    let fold = fold.map(|part| {
                        sources.push(imported[part]);
                        imported[part].term
                    });
                    let value = self.fold_value(*ty, fold);
                    sources.push(value);
                    self.domain.derived(value.term, &sources)
                }
                (Node::Name(_), _) => {
                    let is_result = matches!(&summary.result, Some(Returned::Formula(result)) if result.term == id);
                    let kind = OriginKind::Allocation {
                        callee: Some(site.callee.term),
                        args: site.args.to_vec(),
                        is_result,
                    };
                    self.allocate(state, kind, Contents::Unknown(Change::Call(site.callee.term)))
                }
                (Node::Gate(condition, then, otherwise), _) => {
                    self.domain.gate(imported[*condition], imported[*then], imported[*otherwise])
                }
                _ => {
                    let mut sources = smallvec::SmallVec::<[Value; 2]>::new();
                    let node = node.map_children(|child| {
                        sources.push(imported[child]);
                        imported[child].term
                    });
                    let term = self.domain.terms.make(*ty, node);
                    let value = self.domain.derived(term, &sources);
                    if *ty == Scalar::Bool {
                        self.domain.refine(&before.facts, value)
                    } else {
                        value
                    }
                }
            };
            if *escapes {
                self.domain.escape(value.term);
            }
            imported.push(self.domain.bounded(value));
        }
        imported
    }

    /// The formula in the caller's terms, unless the arguments may break what it assumes.
    fn instantiate(&mut self, imported: &Imported, formula: &Formula) -> Option<Value> {
        formula.assumes.iter().try_fold(imported[formula.term], |value, assumption| {
            let more = match *assumption {
                Assumption::Disjoint(a, b) => self.apart(imported[a], imported[b])?,
                Assumption::Holds(condition) => match imported[condition] {
                    condition if self.domain.terms.as_const(condition.term) == Some(0) => {
                        return None;
                    }
                    condition => {
                        self.domain.provided(condition, &Facts::default(), condition.term).assumes
                    }
                },
                other => self.domain.assumptions.single(other),
            };
            Some(self.domain.assuming(value, more))
        })
    }

    fn apart(&mut self, a: Value, b: Value) -> Option<Assumes> {
        let mut assumed = self.domain.assumptions.union(a.assumes, b.assumes);
        for a in self.domain.roots(a.term) {
            for b in self.domain.roots(b.term) {
                let more = self.domain.roots_apart(a, b)?;
                assumed = self.domain.assumptions.union(assumed, more);
            }
        }
        Some(assumed)
    }

    fn replay(
        &mut self,
        site: CallSite,
        imported: &Imported,
        effect: &Effect,
        state: &mut State,
    ) -> Option<()> {
        let facts = state.facts.clone();
        let mut value = |formula: &Formula| {
            self.instantiate(imported, formula).map(|value| self.domain.refine(&facts, value))
        };
        let guard = effect.guard.as_ref().and_then(&mut value);
        let contents = match &effect.contents {
            Stored::Scalar(stored, access) => Contents::Scalar(value(stored)?, access.clone()),
            Stored::Copy { from, size, ctype } => {
                Contents::Copy { from: value(from)?, size: value(size)?, ctype: ctype.clone() }
            }
            Stored::Fill { byte, size } => {
                Contents::Fill { byte: value(byte)?, size: value(size)? }
            }
            Stored::Unknown => Contents::Unknown(Change::Call(site.callee.term)),
            Stored::Each { spans, value: stored, guard, access } => {
                let Site::At(address, _) = &effect.on else { return None };
                let (mut address, stored, guard) = (value(address)?, value(stored)?, value(guard)?);
                let spans = spans.iter().map(|span| {
                    span.map(|part| {
                        address = self.domain.assuming(address, imported[part].assumes);
                        imported[part].term
                    })
                });
                let spans = spans.collect();
                let address = self.domain.dereferenced(address);
                self.domain.escape(stored.term);
                Contents::Each(Box::new(Each {
                    spans,
                    address,
                    value: stored,
                    guard,
                    access: access.clone(),
                }))
            }
        };
        let location = match (&effect.on, &contents) {
            (Site::Reachable, _) => None,
            (Site::Unknown, _) => Some(Location::within(smallvec![Root::Unknown])),
            (_, Contents::Each(each)) => {
                let mut location =
                    Location::within(self.domain.locate(each.address, Reach::Anywhere).roots);
                location.assumes = each.address.assumes;
                Some(location)
            }
            (Site::At(address, reach), contents) => {
                let address = self.instantiate(imported, address)?;
                let address = self.domain.refine(&facts, address);
                // A write through a null argument does not happen, or the run is undefined.
                if self.domain.roots(address.term).is_empty() && address.is_exact() {
                    return None;
                }
                Some(match contents {
                    Contents::Scalar(stored, access) => {
                        self.store(state, address, *stored, access, guard);
                        return Some(());
                    }
                    Contents::Copy { size, .. } | Contents::Fill { size, .. }
                        if *reach == Reach::Onward =>
                    {
                        self.sized_target(address, Some(*size))
                    }
                    _ => self.target(address, *reach),
                })
            }
        };
        if let Contents::Copy { from, .. } = contents {
            self.prepare_read(from);
        }
        let region = location
            .map_or(Region::Reachable, |location| Region::At(location.typed(effect.typing)));
        self.write(state, region, contents, guard);
        Some(())
    }

    fn note_alternatives(&mut self, summary: &Summary, imported: &Imported, result: Value) {
        let terms = &self.domain.terms;
        let alternatives = summary.alternatives.iter().map(|&alternative| match alternative {
            Alternative::Is(term) => Some(imported[term])
                .filter(|value| value.is_exact() && terms.ty(value.term) == terms.ty(result.term))
                .map(|value| Alternative::Is(value.term)),
            Alternative::ResultOf(_) => Some(alternative),
        });
        if let Some(alternatives) = alternatives.collect::<Option<Vec<_>>>()
            && !alternatives.is_empty()
        {
            self.domain.note_returned(result, alternatives);
        }
    }

    /// Notes the range or the targets of a result that has no formula.
    fn describe_result(
        &mut self,
        value: Value,
        result: &Returned,
        imported: &Imported,
        state: &mut State,
    ) {
        match result {
            Returned::Within(min, max)
                if *max
                    <= Range::full(self.domain.terms.ty(value.term)).map_or(0, |any| any.max) =>
            {
                self.bound_result(state, value, *min, *max);
            }
            Returned::Into(pointers) => {
                let mut roots = Roots::new();
                for &pointer in pointers {
                    let pointer = imported[pointer];
                    roots.extend(self.domain.roots(pointer.term));
                    roots.extend((!pointer.is_exact()).then_some(Root::Unknown));
                }
                self.domain.pointers.point(value.term, roots);
            }
            _ => {}
        }
    }
}

impl Summary {
    /// Whether a call is a function of its arguments and memory, and changes at most `errno`.
    fn is_pure(&self) -> bool {
        let traits = self.traits;
        let sets_errno = |effect: &Effect| matches!(&effect.on, Site::At(address, _) if self.terms[address.term].node == Node::Address(Object::Errno));
        !(traits.irregular || traits.volatile || traits.allocates || traits.acts_outside)
            && self.effects.iter().all(sets_errno)
    }

    fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let result =
            if let Some(Returned::Formula(formula)) = &self.result { Some(formula) } else { None };
        let effects = self.effects.iter().flat_map(|effect| {
            let address = if let Site::At(address, _) = &effect.on { Some(address) } else { None };
            let (first, second) = match &effect.contents {
                Stored::Scalar(value, _) => (Some(value), None),
                Stored::Copy { from: first, size, .. } | Stored::Fill { byte: first, size } => {
                    (Some(first), Some(size))
                }
                Stored::Each { value, guard, .. } => (Some(value), Some(guard)),
                Stored::Unknown => (None, None),
            };
            [address, effect.guard.as_ref(), first, second].into_iter().flatten()
        });
        result.into_iter().chain(&self.returns_when).chain(effects)
    }
}
