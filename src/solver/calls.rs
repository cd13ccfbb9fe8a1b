//! The paper's two S-Call rules: a call is a name for its result, or the callee's own effect.

use std::sync::Arc;

use smallvec::smallvec;

use super::choice::Choice;
use super::memory::{Contents, Location, Region, Root, Step};
use super::solution::{Call, Conduct};
use super::strings::is_strlen;
use super::worklist::Solver;
use super::{Change, Event, Frame, Moment, OriginKind, Point, State, Summary, Value};
use crate::lattice::{Node, Version};
use crate::source::{Cancelled, with_stack};
use crate::ssa::{Function, Global};
use crate::types::Scalar;

/// How deep callees are solved in their callers' context.
const MAX_FRAME_DEPTH: usize = 12;
/// The most instructions of a callee that is solved in context only in the hope of a formula.
const SMALL_CALLEE: usize = 400;
/// Steps of one function that may go into its callees.
const CONTEXT_BUDGET: usize = 20_000;

/// A call instruction, with its operands evaluated.
#[derive(Clone, Copy)]
pub struct CallSite<'a> {
    pub callee: Value,
    pub args: &'a [Value],
    pub ty: Option<Scalar>,
}

pub type Outcome = Result<Option<Point>, Cancelled>;

impl Solver<'_> {
    /// The call's value and the state after it, or `None` if it never returns.
    pub fn call(&mut self, site: CallSite, state: State) -> Outcome {
        site.args.iter().for_each(|arg| self.domain.release(arg.term));
        let events = self.events.len();
        let mut outcome = self.follow_call(site, state)?;
        let acts = |event: &Event| matches!(event, Event::Call(_) | Event::Hardware { .. });
        if let Some(Point { value: Some(value), .. }) = &mut outcome
            && self.domain.terms.as_const(value.term).is_none()
            && !self.events[events..].iter().any(acts)
            && let Some(callee) =
                self.domain.global_at(site.callee.term).filter(|_| site.callee.is_exact()).cloned()
        {
            *value = self.run_call(site, &callee).unwrap_or(*value);
        }
        Ok(outcome)
    }

    fn follow_call(&mut self, site: CallSite, state: State) -> Outcome {
        let callee = self.domain.dereferenced(site.callee);
        let site = CallSite { callee, ..site };
        if let Some((condition, then, otherwise)) =
            self.domain.cases(callee).filter(|_| callee.is_exact())
        {
            return self.call_either(site, condition, [then, otherwise], state);
        }
        let known = self
            .domain
            .global_at(callee.term)
            .filter(|global| global.is_function && callee.is_exact());
        let Some(global) = known.cloned() else {
            self.traits.calls_input |= self.domain.terms.is_closed(callee.term);
            return Ok(self.unknown_call(site, None, state));
        };
        if let Some(model) = self.model_of(&global).or_else(|| self.model_on_file(site, &global)) {
            return Ok(self.library_call(site, &global, model, state));
        }
        let looks_inside = self.options.summaries
            && !self.options.opaque.contains(&global.symbol.name)
            && !global.attributes.returns_twice
            && !global.shared_address;
        if !looks_inside {
            return Ok(self.unknown_call(site, Some(&global), state));
        }
        // A caller that is in the same doubt from its start loses nothing by relying on its callee.
        let own = self.domain.root_function().suspect.filter(|it| it.token == 0).map(|it| it.doubt);
        let summary = self
            .callees
            .summary(global.symbol)
            .filter(|it| it.traits.doubt.is_none() || it.traits.doubt == own)
            .filter(|it| self.options.trusts_statics || !it.traits.trusts_statics);
        let constant = |arg: &Value| self.domain.terms.as_const(arg.term).is_some();
        let bounded = !site.args.is_empty() && site.args.iter().all(constant);
        let passes_function = site
            .args
            .iter()
            .any(|arg| self.domain.global_at(arg.term).is_some_and(|global| global.is_function));
        let hopeful = site.ty.is_some()
            && summary.as_ref().is_some_and(|summary| {
                summary.may_sharpen(bounded, site.args.iter().any(constant))
            });
        if self.options.whole_program
            || passes_function && summary.as_ref().is_some_and(|summary| summary.traits.calls_input)
        {
            if let Some(function) = self.body(&global, site, bounded) {
                return self.call_in_context(site, function, &state);
            }
        } else if hopeful
            && let Some(point) = self.try_for_formula(&global, site, bounded, &state)?
        {
            return Ok(Some(point));
        }
        match summary {
            Some(summary) => self.summarised_call(site, &global, &summary, state),
            None => Ok(self.unknown_call(site, Some(&global), state)),
        }
    }

    fn summarised_call(
        &mut self,
        site: CallSite,
        global: &Arc<Global>,
        summary: &Summary,
        state: State,
    ) -> Outcome {
        if let Some(outcome) = self.apply(site, global, summary, &state) {
            return Ok(outcome);
        }
        // The arguments overlap where the summary took them to be apart.
        match self.body(global, site, false) {
            Some(function) => self.call_in_context(site, function, &state),
            None => Ok(self.unknown_call(site, Some(global), state)),
        }
    }

    /// A call through `condition ? f : g`.
    fn call_either(
        &mut self,
        site: CallSite,
        condition: Value,
        callees: [Value; 2],
        mut state: State,
    ) -> Outcome {
        let mut arms = Vec::new();
        for (taken, callee) in [condition, self.domain.not(condition)].into_iter().zip(callees) {
            let path = self.domain.extend_path(state.path, taken);
            arms.extend(self.call(CallSite { callee, ..site }, State { path, ..state.clone() })?);
        }
        let [then, otherwise] = &arms[..] else { return Ok(arms.pop()) };
        let (fork, arms) = (state.memory, vec![then.state.memory, otherwise.state.memory]);
        state.memory = self.domain.push_version(Step::Merge {
            fork,
            arms,
            choice: Arc::new(Choice::between(condition)),
        });
        let value = then.value.zip(otherwise.value).map(|(a, b)| self.domain.gate(condition, a, b));
        Ok(Some(Point { value, state }))
    }

    /// The callee's body, if the budgets allow solving it here and the call fits it.
    fn body(&mut self, global: &Global, site: CallSite, may_recur: bool) -> Option<Arc<Function>> {
        let frames = &self.domain.frames;
        let stack = std::iter::successors(Some(self.domain.here.frame), |&frame| {
            frames[frame].caller.map(|caller| caller.0)
        });
        let stack: Vec<_> = stack.map(|frame| frames[frame].function.symbol).collect();
        let affordable = !self.is_over_budget()
            && (self.options.whole_program || self.context_steps < CONTEXT_BUDGET);
        if !affordable
            || stack.len() > MAX_FRAME_DEPTH
            || !may_recur && stack.contains(&global.symbol)
        {
            return None;
        }
        let function = self.callees.function(global.symbol)?;
        let params: Vec<_> = function.params.iter().map(|param| param.ty).collect();
        let small = self.options.whole_program || function.insts.len() < CONTEXT_BUDGET / 4;
        (small && self.fits(site, &params)).then_some(function)
    }

    /// Whether the arguments have the parameters' types, which an old-style call need not.
    pub fn fits(&self, site: CallSite, params: &[Scalar]) -> bool {
        site.args.len() >= params.len()
            && site
                .args
                .iter()
                .zip(params)
                .all(|(arg, &param)| self.domain.terms.ty(arg.term) == param)
    }

    /// Solves a small callee in context, and keeps the outcome only if it needs no new name.
    fn try_for_formula(
        &mut self,
        global: &Global,
        site: CallSite,
        bounded: bool,
        state: &State,
    ) -> Outcome {
        // Constant arguments cut off most of a large callee.
        let is_small = |body: &Arc<Function>| bounded || body.insts.len() <= SMALL_CALLEE;
        let Some(function) = self.body(global, site, bounded).filter(is_small) else {
            return Ok(None);
        };
        let (mark, events, traits) = (self.domain.watermark(), self.events.len(), self.traits);
        let point = self.call_in_context(site, function, state)?;
        let point = point.filter(|point| {
            point.value.is_some_and(|value| self.domain.value_predates(value, mark))
        });
        if point.is_none() {
            self.events.truncate(events);
            self.traits = traits;
        }
        Ok(point)
    }

    /// S-Call (inter).
    fn call_in_context(
        &mut self,
        site: CallSite,
        function: Arc<Function>,
        state: &State,
    ) -> Outcome {
        let here = self.domain.here;
        let caller =
            if let Moment::After(call) = here.moment { Some((here.frame, call)) } else { None };
        let (named, extra) = site.args.split_at(function.params.len());
        extra.iter().for_each(|arg| self.domain.escape(arg.term));
        self.context_steps += function.insts.len();
        let key = (here, function.symbol);
        let frame = *self
            .frames
            .entry(key)
            .or_insert_with(|| self.domain.frames.push(Frame { function, caller }));
        let entry = State::on_entry(state.memory, state.facts.clone(), state.path);
        let exit = with_stack(|| self.run(frame, named.to_vec(), entry))?;
        self.domain.here = here;
        Ok(exit.map(|exit| {
            let value = site.ty.map(|ty| match exit.value {
                Some(value) if self.domain.terms.ty(value.term) == ty => value,
                _ => self.domain.lost(ty, "a call that does not match its callee"),
            });
            Point {
                value,
                state: State {
                    memory: exit.state.memory,
                    facts: exit.state.facts,
                    ..state.clone()
                },
            }
        }))
    }

    /// S-Call (intra): it may change all that it can reach, unless its attributes say otherwise.
    fn unknown_call(
        &mut self,
        site: CallSite,
        global: Option<&Arc<Global>>,
        mut state: State,
    ) -> Option<Point> {
        let attributes = global.map(|global| global.attributes).unwrap_or_default();
        if let (Some(global), Some(ty)) = (global, site.ty)
            && (attributes.constant || attributes.pure)
        {
            let value = self.pure_call(global, site.args, ty, !attributes.constant, &state);
            return Some(Point { value: Some(value), state });
        }
        site.args.iter().for_each(|arg| self.domain.escape(arg.term));
        let change = Contents::Unknown(Change::Call(site.callee.term));
        if attributes.returns_twice {
            // It may return again from any later point, with whatever has happened by then.
            self.domain.pointers.all_escape = true;
            self.traits.passed_irreducible_cycle = true;
            self.write(&mut state, Region::Everything, change.clone(), None);
        } else {
            self.write(&mut state, Region::Reachable, change.clone(), None);
        }
        let value = match site.ty {
            Some(ty) if ty.is_pointer() && attributes.malloc => {
                Some(self.allocated_result(site, &mut state, change))
            }
            ty => ty.map(|ty| self.named_result(site, ty)),
        };
        self.record_call(
            site,
            value,
            &state,
            Conduct { io: true, writes_anything: true, never_returns: attributes.noreturn },
        );
        self.outcome(value, state, attributes.noreturn)
    }

    pub fn outcome(
        &mut self,
        value: Option<Value>,
        state: State,
        never_returns: bool,
    ) -> Option<Point> {
        if never_returns {
            let when = self.domain.truth(true);
            self.events.push(Event::Stop { path: state.path, when });
        }
        (!never_returns).then_some(Point { value, state })
    }

    pub fn named_result(&mut self, site: CallSite, ty: Scalar) -> Value {
        let kind = OriginKind::Call { callee: site.callee.term, args: site.args.to_vec() };
        Value::exact(self.domain.name(ty, kind))
    }

    pub fn allocated_result(
        &mut self,
        site: CallSite,
        state: &mut State,
        contents: Contents,
    ) -> Value {
        let kind = OriginKind::Allocation {
            callee: Some(site.callee.term),
            args: site.args.to_vec(),
            is_result: true,
        };
        self.allocate(state, kind, contents)
    }

    /// Notes that the call may have made objects that are not tracked, and filled them.
    pub fn hide_allocations(&mut self, site: CallSite, state: &mut State, since: Version) {
        self.traits.allocates = true;
        let region = Region::At(Location::within(smallvec![Root::Newer(since)]));
        self.write(state, region, Contents::Unknown(Change::Call(site.callee.term)), None);
    }

    /// `f(args)`, which is one value for as long as the memory that it reads is unchanged.
    pub fn pure_call(
        &mut self,
        global: &Arc<Global>,
        args: &[Value],
        ty: Scalar,
        reads_memory: bool,
        state: &State,
    ) -> Value {
        if let ([text], true) =
            (args, is_strlen(global) && ty == Scalar::unsigned(self.domain.pointer_type.bits()))
            && self.domain.terms.ty(text.term).is_pointer()
            && let Some(length) = self.strlen(state.memory, *text)
        {
            self.check_unrolled(length);
            return length;
        }
        let model = self.model_of(global);
        let reads = |index: usize| {
            model.is_none_or(|model| {
                model.reads_anything || model.reads.iter().any(|&arg| usize::from(arg) == index)
            })
        };
        let mut sources = args.to_vec();
        let mut version = None;
        if reads_memory {
            let pointers = args.iter().enumerate().filter(|&(index, arg)| {
                reads(index) && self.domain.terms.ty(arg.term).is_pointer()
            });
            let mut pointers: Vec<_> = pointers.map(|(_, &arg)| Some(arg)).collect();
            pointers.extend(model.is_none_or(|model| model.reads_anything).then_some(None));
            self.traits.reads_memory = true;
            for pointer in pointers {
                let (changed, assumes) = self.domain.last_change(state.memory, pointer);
                version = version.max(Some(changed));
                sources.push(Value { term: self.domain.truth(true).term, assumes });
            }
        }
        let call = Node::Call {
            callee: global.clone(),
            args: args.iter().map(|arg| arg.term).collect(),
            version,
        };
        let term = self.domain.terms.make(ty, call);
        self.trace_result(term, model, args);
        let value = self.domain.derived(term, &sources);
        self.check_unrolled(value);
        value
    }

    pub fn record_call(
        &mut self,
        site: CallSite,
        result: Option<Value>,
        state: &State,
        conduct: Conduct,
    ) {
        self.traits.acts_outside = true;
        self.traits.io |= conduct.io;
        self.events.push(Event::Call(Call {
            at: self.domain.here,
            callee: site.callee,
            args: site.args.to_vec(),
            result,
            path: state.path,
            repeated: self.is_repeating(),
            conduct,
        }));
    }
}
