//! Making a summary from a solved function.

use rustc_hash::FxHashMap;

use super::{Effect, Exported, Formula, Returned, Site, Stored, Summary, Traits};
use crate::lattice::{Facts, NameId, Node, Object, TermId, Version};
use crate::solver::cells::scalar_cells;
use crate::solver::domain::Domain;
use crate::solver::memory::{Contents, Each, Location, Reach, Region, Root, Step, Write};
use crate::solver::{Alternative, Assumption, Event, OriginKind, Point, Value};
use crate::types::Type;

/// Larger formulas are left out: they would swamp the caller's values.
const MAX_FORMULA_SIZE: u32 = 150;
const MAX_GUARD_SIZE: u32 = 40;
const MAX_ALTERNATIVE_SIZE: u32 = 10;
/// More effects lose their values, and if that is not enough, their addresses.
const MAX_EFFECTS: usize = 32;

struct Builder<'a> {
    domain: &'a mut Domain,
    summary: Summary,
    exported: FxHashMap<TermId, TermId>,
}

impl Summary {
    pub(in crate::solver) fn new(
        domain: &mut Domain,
        exit: Option<&Point>,
        events: &[Event],
        traits: Traits,
    ) -> Self {
        let params = domain.root_function().params.iter().map(|param| param.ty).collect();
        let summary = Summary {
            params,
            traits: Traits { passed_irreducible_cycle: false, ..traits },
            ..Summary::default()
        };
        // What escapes only because the summary is coarse does not concern the function's own values.
        let pointers = domain.pointers.clone();
        let mut builder = Builder { domain, summary, exported: FxHashMap::default() };
        if let Some(exit) = exit {
            builder.result(exit);
            builder.returns_when(events);
            builder.effects(exit.state.memory);
            builder.escapes();
        }
        builder.domain.pointers = pointers;
        builder.summary
    }
}

impl Builder<'_> {
    fn result(&mut self, exit: &Point) {
        let returned = exit.value.and_then(|value| {
            if let Some(formula) = self.formula(value, MAX_FORMULA_SIZE) {
                return Some(Returned::Formula(formula));
            }
            let roots = self
                .domain
                .terms
                .ty(value.term)
                .is_pointer()
                .then(|| self.domain.roots(value.term));
            let terms = roots.iter().flatten().map(|&root| self.exportable_root(root));
            let terms: Option<Vec<_>> = terms.collect();
            match terms.filter(|terms| value.is_exact() && !terms.is_empty()) {
                Some(terms) => {
                    Some(Returned::Into(terms.into_iter().map(|term| self.export(term)).collect()))
                }
                None => {
                    self.domain.escape(value.term);
                    let range = self
                        .domain
                        .terms
                        .range(&exit.state.facts, value.term)
                        .filter(|_| value.is_exact())?;
                    Some(Returned::Within(range.min, range.max))
                }
            }
        });
        if let Some(value) = exit.value.filter(|value| value.is_exact())
            && !matches!(returned, Some(Returned::Formula(_)))
        {
            self.alternatives(value.term);
        }
        self.summary.result = Some(returned.unwrap_or(Returned::Anything));
    }

    fn alternatives(&mut self, result: TermId) {
        let found = [true, false].into_iter().find_map(|into_callees| {
            let found = self.domain.alternatives(&Facts::default(), result, into_callees)?;
            found.into_iter().map(|alternative| self.for_callers(alternative)).collect()
        });
        for alternative in found.unwrap_or_else(Vec::new) {
            let exported = match alternative {
                Alternative::Is(term) => Alternative::Is(self.export(term)),
                result => result,
            };
            self.summary.alternatives.push(exported);
        }
    }

    fn for_callers(&self, alternative: Alternative) -> Option<Alternative> {
        let Alternative::Is(term) = alternative else { return Some(alternative) };
        let is_plain =
            self.domain.terms.is_closed(term) && self.is_exportable(term, MAX_ALTERNATIVE_SIZE);
        let result = self.domain.callee_of(term).map(Alternative::ResultOf);
        result.or(is_plain.then_some(alternative))
    }

    /// Only the conditions that a caller can evaluate are kept, so it is necessary, not sufficient.
    fn returns_when(&mut self, events: &[Event]) {
        let mut all = self.domain.truth(true);
        for event in events {
            let Event::Stop { path, when } = *event else { continue };
            let path = self.domain.path_condition(path);
            let stops = self.domain.and(path, when);
            if stops.is_exact()
                && self.is_exportable(stops.term, MAX_GUARD_SIZE)
                && self.domain.terms.size(all.term) < MAX_GUARD_SIZE
            {
                let goes_on = self.domain.not(stops);
                all = self.domain.and(all, goes_on);
            }
        }
        if !self.domain.is_certainly(all, true) {
            self.summary.returns_when = self.formula(all, MAX_FORMULA_SIZE);
        }
    }

    fn escapes(&mut self) {
        let pointers = &self.domain.pointers;
        let indices =
            pointers.escaped.iter().filter_map(|&object| match *self.domain.terms.node(object) {
                Node::Arg(index) => Some(index),
                _ => None,
            });
        self.summary.escapes = if pointers.all_escape {
            (0..self.summary.params.len() as u32).collect()
        } else {
            indices.collect()
        };
        self.summary.escapes.sort_unstable();
        for (&term, &id) in &self.exported {
            self.summary.terms[id].escapes =
                self.domain.is_allocation(term) && pointers.has_escaped(term);
        }
    }

    fn effects(&mut self, exit: Version) {
        let versions = self.domain.history(exit);
        // What a later call may overwrite anyway is not worth replaying.
        let cut = versions.iter().rposition(|&version| self.surely_clobbers(version));
        let precise = versions.len() - cut.unwrap_or(0) <= 8 * MAX_EFFECTS;
        for (index, &version) in versions.iter().enumerate() {
            let hidden = cut.is_some_and(|cut| index < cut);
            match &*self.domain.memory.step(version) {
                Step::Write { write, .. } if precise && !hidden => self.write(write, version),
                Step::Write { write, .. } => self.region(&write.region, hidden),
                Step::Loop { writes, .. } => {
                    writes.iter().for_each(|region| self.region(region, hidden))
                }
                _ => {}
            }
            if self.summary.effects.len() > 4 * MAX_EFFECTS {
                return self.give_up();
            }
        }
        if self.summary.effects.len() > MAX_EFFECTS {
            let effects = std::mem::take(&mut self.summary.effects);
            for effect in effects {
                self.push(Effect { contents: Stored::Unknown, guard: None, ..effect });
            }
        }
        if self.summary.effects.len() > MAX_EFFECTS {
            self.give_up();
        }
    }

    fn give_up(&mut self) {
        self.domain.pointers.all_escape = true;
        self.summary.effects = vec![Effect::unknown(Site::Reachable)];
    }

    /// Whether, as far as a caller can tell, this version changes all that is reachable.
    fn surely_clobbers(&mut self, version: Version) -> bool {
        match &*self.domain.memory.step(version) {
            Step::Write { write, .. } if !matches!(write.region, Region::At(_)) => {
                let when = self.when(write);
                self.domain.is_certainly(when, true) || !self.is_usable(when, MAX_GUARD_SIZE)
            }
            Step::Loop { writes, .. } => {
                writes.iter().any(|region| !matches!(region, Region::At(_)))
            }
            _ => false,
        }
    }

    fn when(&mut self, write: &Write) -> Value {
        let path = self.domain.path_condition(write.path);
        write.guard.map_or(path, |guard| self.domain.and(path, guard))
    }

    fn write(&mut self, write: &Write, version: Version) {
        let when = self.when(write);
        let always = self.domain.is_certainly(when, true);
        let location = match &write.region {
            Region::At(location) if !self.is_visible(location) => return,
            Region::At(location) => Some(location),
            _ => None,
        };
        if let Some((each, location)) = write.each().zip(location) {
            let effect =
                self.is_usable(when, MAX_GUARD_SIZE).then(|| self.each(each, location)).flatten();
            let Some(effect) = effect else { return self.region(&write.region, false) };
            let guard = self.formula(when, MAX_GUARD_SIZE).filter(|_| !always);
            return self.push(Effect { guard, ..effect });
        }
        let address = location.and_then(|location| {
            Some(Value { term: location.address?, assumes: location.assumes })
        });
        let placed = address.is_some_and(|address| self.is_usable(address, MAX_FORMULA_SIZE));
        if location.is_some() && !placed || !self.is_usable(when, MAX_GUARD_SIZE) {
            return self.region(&write.region, false);
        }
        let guard = self.formula(when, MAX_GUARD_SIZE).filter(|_| !always);
        let (Some(location), Some(address)) = (location, address) else {
            return self.push(Effect { guard, ..Effect::unknown(Site::Reachable) });
        };
        let Some(formula) = self.formula(address, MAX_FORMULA_SIZE) else { return };
        let contents = self.contents(&write.contents).unwrap_or(Stored::Unknown);
        let whole = matches!(contents, Stored::Unknown);
        let on = Site::At(formula, location.reach);
        self.push(Effect { on, typing: location.typing, contents, guard: guard.clone() });
        if let (Contents::Copy { ctype: Some(ctype), .. }, true) = (&write.contents, whole) {
            self.members(address, ctype, version, guard);
        }
    }

    fn each(&mut self, each: &Each, location: &Location) -> Option<Effect> {
        let ends = each.spans.iter().flat_map(|span| [span.from, span.to]).map(Value::exact);
        let mut parts = ends.chain([each.address, each.value, each.guard]);
        if !parts.all(|part| self.is_usable(part, MAX_FORMULA_SIZE)) {
            return None;
        }
        let spans = each.spans.iter().map(|span| span.map(|part| self.export(part))).collect();
        let [address, value, guard] =
            [each.address, each.value, each.guard].map(|it| self.formula(it, u32::MAX));
        let contents =
            Stored::Each { spans, value: value?, guard: guard?, access: each.access.clone() };
        Some(Effect {
            on: Site::At(address?, Reach::Anywhere),
            typing: location.typing,
            contents,
            guard: None,
        })
    }

    /// A struct that was copied from a local, as the values of its members.
    fn members(&mut self, address: Value, ctype: &Type, version: Version, guard: Option<Formula>) {
        for (offset, ty, access) in scalar_cells(ctype, MAX_EFFECTS / 2).unwrap_or_default() {
            let address = address.with(self.domain.plus_bytes(address.term, offset as i64));
            let value = self.domain.load(version, address, ty, &access);
            if let (Some(value), Some(address)) =
                (self.formula(value, MAX_FORMULA_SIZE), self.formula(address, u32::MAX))
            {
                let on = Site::At(address, Reach::of(ty, &access));
                self.push(Effect {
                    contents: Stored::Scalar(value, access),
                    guard: guard.clone(),
                    ..Effect::unknown(on)
                });
            }
        }
    }

    fn contents(&mut self, contents: &Contents) -> Option<Stored> {
        Some(match contents {
            Contents::Scalar(value, access) => {
                Stored::Scalar(self.formula(*value, MAX_FORMULA_SIZE)?, access.clone())
            }
            Contents::Copy { from, size, ctype } => Stored::Copy {
                from: self.formula(*from, MAX_FORMULA_SIZE)?,
                size: self.formula(*size, MAX_FORMULA_SIZE)?,
                ctype: ctype.clone(),
            },
            Contents::Fill { byte, size } => Stored::Fill {
                byte: self.formula(*byte, MAX_FORMULA_SIZE)?,
                size: self.formula(*size, MAX_FORMULA_SIZE)?,
            },
            Contents::Each(_) | Contents::Uninitialised | Contents::Unknown(_) => return None,
        })
    }

    /// An unknown write to `region`. If `hidden`, only a caller's private objects can tell.
    fn region(&mut self, region: &Region, hidden: bool) {
        let Region::At(location) = region else {
            if !hidden {
                self.push(Effect::unknown(Site::Reachable));
            }
            return;
        };
        let typed = |on| Effect { typing: location.typing, ..Effect::unknown(on) };
        let matters = |builder: &Self, root: Root| match root {
            Root::Of(object) if hidden => builder.may_be_private(object),
            _ => !hidden && builder.is_visible_root(root),
        };
        if !location.roots.iter().any(|&root| matters(self, root)) {
            return;
        }
        let address = location.address.map(|term| Value { term, assumes: location.assumes });
        if let Some(address) = address.and_then(|address| self.formula(address, MAX_FORMULA_SIZE)) {
            return self.push(typed(Site::At(address, location.reach)));
        }
        for &root in &location.roots {
            if !matters(self, root) {
                continue;
            }
            let Some(term) = self.exportable_root(root) else {
                self.domain.escape_roots(&[root]);
                self.push(typed(Site::Unknown));
                continue;
            };
            let formula = self.formula(Value { term, assumes: location.assumes }, MAX_FORMULA_SIZE);
            let formula = formula.unwrap_or_else(|| {
                self.push(typed(Site::Unknown));
                Formula { term: self.export(term), assumes: Vec::new() }
            });
            self.push(typed(Site::At(formula, Reach::Anywhere)));
        }
    }

    /// An unknown write hides an equal one before it.
    fn push(&mut self, effect: Effect) {
        let effects = &mut self.summary.effects;
        let reads_between =
            effects.iter().any(|earlier| matches!(earlier.contents, Stored::Copy { .. }));
        if effect.contents == Stored::Unknown && !reads_between {
            effects.retain(|earlier| *earlier != effect);
        }
        effects.push(effect);
    }

    fn may_be_private(&self, object: TermId) -> bool {
        let is_arg = matches!(self.domain.terms.node(object), Node::Arg(_));
        (is_arg || self.domain.is_allocation(object)) && !self.domain.pointers.has_escaped(object)
    }

    fn is_visible(&self, location: &Location) -> bool {
        location.roots.iter().any(|&root| self.is_visible_root(root))
    }

    /// Locals are gone on return, and an allocation matters only if the caller is given it.
    fn is_visible_root(&self, root: Root) -> bool {
        match root {
            Root::Of(object) if self.domain.is_allocation(object) => {
                self.exported.contains_key(&object) || self.domain.pointers.has_escaped(object)
            }
            Root::Of(object) => {
                !matches!(self.domain.terms.node(object), Node::Address(Object::Local(_)))
            }
            Root::Newer(_) => false,
            Root::Unknown => true,
        }
    }

    fn exportable_root(&self, root: Root) -> Option<TermId> {
        let Root::Of(object) = root else { return None };
        self.is_exportable(object, MAX_GUARD_SIZE).then_some(object)
    }

    fn is_exportable(&self, term: TermId, limit: u32) -> bool {
        let terms = &self.domain.terms;
        terms.size(term) <= limit
            && !terms.is_set(term)
            && terms.subterms(term).into_iter().all(|term| match terms.node(term) {
                Node::Name(name) => matches!(
                    self.domain.origins[*name].kind,
                    OriginKind::Allocation { callee: Some(_), .. }
                ),
                Node::Mem { version, address, .. } => {
                    *version == Version::ENTRY
                        && terms.is_closed(*address)
                        && terms.access(term).is_some()
                }
                Node::Call { version, .. } => {
                    version.is_none_or(|version| version == Version::ENTRY) && terms.is_closed(term)
                }
                Node::Address(Object::Local(_)) => false,
                _ => true,
            })
    }

    fn is_usable(&self, value: Value, limit: u32) -> bool {
        let exportable = |assumption: &Assumption| match *assumption {
            Assumption::Disjoint(a, b) => {
                self.is_exportable(a, MAX_GUARD_SIZE) && self.is_exportable(b, MAX_GUARD_SIZE)
            }
            Assumption::Holds(condition) => self.is_exportable(condition, MAX_GUARD_SIZE),
            Assumption::Doubt(_) | Assumption::QuietCalls => true,
        };
        self.is_exportable(value.term, limit)
            && self.domain.assumptions.get(value.assumes).iter().all(exportable)
    }

    fn formula(&mut self, value: Value, limit: u32) -> Option<Formula> {
        if !self.is_usable(value, limit) {
            return None;
        }
        let assumptions = self.domain.assumptions.get(value.assumes).to_vec();
        let term = self.export(value.term);
        let assumes = assumptions.into_iter().map(|assumption| match assumption {
            Assumption::Disjoint(a, b) => Assumption::Disjoint(self.export(a), self.export(b)),
            Assumption::Holds(condition) => Assumption::Holds(self.export(condition)),
            other => other,
        });
        Some(Formula { term, assumes: assumes.collect() })
    }

    /// Numbers terms in the order that they are met, so that equal behaviour gives equal tables.
    fn export(&mut self, term: TermId) -> TermId {
        if let Some(&known) = self.exported.get(&term) {
            return known;
        }
        let node = match self.domain.terms.node(term).clone() {
            Node::Name(_) => Node::Name(NameId(0)),
            Node::Bound { min, max, .. } => Node::Bound { id: 0, min, max },
            node => node.map_children(|child| self.export(child)),
        };
        let terms = &self.domain.terms;
        let id = self.summary.terms.push(Exported {
            ty: terms.ty(term),
            node,
            access: terms.access(term).cloned(),
            escapes: false,
        });
        self.exported.insert(term, id);
        id
    }
}
