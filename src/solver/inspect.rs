//! Questions about a solved function.

use rustc_hash::FxHashSet;

use super::domain::{Domain, PathId};
use super::memory::{Each, Overlap, Reach, Root, Step};
use super::{
    Alternative, Assumes, Assumption, Change, Frame, FrameId, Local, Moment, Origin, ProgramPoint,
    Solution, State, Value,
};
use crate::lattice::{Facts, NameId, Node, Object, ObjectId, TermId, Terms, Version};
use crate::preprocess::TokenRange;
use crate::source::Name;
use crate::ssa::{Access, Home, VariableId};
use crate::types::Scalar;

/// The most versions of memory that are searched for a cell's last writes.
const MAX_VERSIONS: usize = 2000;

/// Answers may add terms, so each reader has a copy of its own and the solution never changes.
pub struct Inspector<'a> {
    pub solution: &'a Solution,
    pub(super) domain: Domain,
}

/// What a pointer may point into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// The object that this pointer points into: an address, an allocation or an input.
    Of(TermId),
    /// Anything that the outside can reach.
    Unknown,
}

impl<'a> Inspector<'a> {
    pub(super) fn new(solution: &'a Solution) -> Self {
        Self { solution, domain: solution.domain.clone() }
    }

    pub fn terms(&self) -> &Terms {
        &self.domain.terms
    }

    pub fn terms_mut(&mut self) -> &mut Terms {
        &mut self.domain.terms
    }

    pub fn origin(&self, name: NameId) -> &Origin {
        &self.domain.origins[name]
    }

    /// Where `term` comes from, if it is a name.
    pub fn origin_of(&self, term: TermId) -> Option<&super::OriginKind> {
        self.domain.origin_of(term)
    }

    pub fn version(&self, version: Version) -> (ProgramPoint, Change) {
        (self.domain.memory.versions[version].0, self.domain.memory.change(version))
    }

    pub fn local(&self, object: ObjectId) -> Local {
        self.domain.locals[object]
    }

    pub fn frame(&self, frame: FrameId) -> &Frame {
        &self.domain.frames[frame]
    }

    /// Where a place is in the solved function's own source: for one in a callee, the call.
    pub fn source_of(&self, mut place: ProgramPoint) -> TokenRange {
        while let Some((frame, call)) = self.frame(place.frame).caller {
            place = ProgramPoint { frame, moment: Moment::After(call) };
        }
        let function = &self.solution.function;
        let inst = match place.moment {
            Moment::After(inst) => Some(inst),
            Moment::Entering(block) => function.blocks[block].insts.first().copied(),
        };
        inst.map(|inst| function.insts[inst].range).unwrap_or_default()
    }

    pub fn assumptions(&self, set: Assumes) -> &[Assumption] {
        self.domain.assumptions.get(set)
    }

    pub fn union(&mut self, a: Assumes, b: Assumes) -> Assumes {
        self.domain.assumptions.union(a, b)
    }

    /// What a scalar variable holds, wherever it lives. `None` if that is not known.
    pub fn variable(&mut self, state: &State, variable: VariableId) -> Option<Value> {
        let declared = &self.solution.function.variables[variable];
        if matches!(declared.home, Home::Register) {
            let value = *state.variables.get(&variable)?;
            return Some(self.as_in(state, value));
        }
        let ty = declared.ctype.scalar().filter(|_| !declared.ctype.is_volatile())?;
        let address = self.address_of(variable)?;
        let ctype = declared.ctype.clone();
        let access = Access::untyped(ctype, None);
        Some(self.load(state, address, ty, &access))
    }

    /// The address of a variable that lives in memory.
    pub fn address_of(&mut self, variable: VariableId) -> Option<Value> {
        match &self.solution.function.variables[variable].home {
            Home::Register => None,
            Home::Slot(slot) => Some(Value::exact(
                self.domain.local_address(Local { frame: FrameId::ROOT, slot: *slot }),
            )),
            Home::At(address) => self.solution.points[*address].as_ref()?.value,
            Home::Static(global) => {
                Some(Value::exact(self.domain.address(Object::Global(global.clone()))))
            }
        }
    }

    /// What a read would give.
    pub fn load(&mut self, state: &State, address: Value, ty: Scalar, access: &Access) -> Value {
        let value = self.domain.load_given(&state.facts, state.memory, address, ty, access);
        self.as_in(state, value)
    }

    fn as_in(&mut self, state: &State, value: Value) -> Value {
        let value = self.domain.refine(&state.facts, value);
        self.domain.assuming(value, state.doubt)
    }

    /// Whether a `Mem` term, or a pure call that reads memory, would give the same if evaluated
    /// in `state`, and under which assumptions.
    pub fn still_holds(&mut self, state: &State, term: TermId) -> Option<Assumes> {
        match self.terms().node(term).clone() {
            Node::Mem { .. } => {
                let now = self.reread(term, state.memory)?;
                self.terms().same(now.term, term).then_some(now.assumes)
            }
            Node::Call { callee, args, version: Some(version) } => {
                let reads_anything =
                    crate::libc::standard_model(&callee).is_none_or(|model| model.reads_anything);
                let pointers = args.iter().filter(|&&arg| self.terms().ty(arg).is_pointer());
                let pointers: Vec<_> = pointers
                    .map(|&arg| Some(Value::exact(arg)))
                    .chain(reads_anything.then_some(None))
                    .collect();
                pointers.into_iter().try_fold(Assumes::NOTHING, |assumed, pointer| {
                    let (changed, more) = self.domain.last_change(state.memory, pointer);
                    (changed <= version && version <= state.memory)
                        .then(|| self.union(assumed, more))
                })
            }
            _ => Some(Assumes::NOTHING),
        }
    }

    /// The cell of a `Mem` term, in another version of memory.
    fn reread(&mut self, cell: TermId, memory: Version) -> Option<Value> {
        let Node::Mem { address, .. } = *self.terms().node(cell) else { return None };
        let access = self.terms().access(cell)?.clone();
        Some(self.domain.load(memory, Value::exact(address), self.terms().ty(cell), &access))
    }

    /// For a `Mem` term at a loop's head: the cell before the loop, and in the next iteration.
    pub fn cell_recurrence(&mut self, cell: TermId) -> Option<(Value, Value)> {
        let Node::Mem { version, .. } = *self.terms().node(cell) else { return None };
        let Step::Loop { before, latch: Some(latch), start, .. } =
            *self.domain.memory.step(version)
        else {
            return None;
        };
        let address = self
            .terms()
            .children(cell)
            .into_iter()
            .next()
            .filter(|&address| self.domain.predates(address, start));
        address.and_then(|_| self.reread(cell, before).zip(self.reread(cell, latch)))
    }

    pub fn accumulator_name(&self, fold: TermId) -> Option<Name> {
        self.domain.accumulator_names.get(&fold).copied()
    }

    /// The writes to ranges that a loop or a call has just made, in order. Those that may write
    /// one cell twice are left out.
    pub fn ranges_written(&mut self, state: &State) -> Vec<(ProgramPoint, Each)> {
        let (memory, mut version) = (&self.domain.memory, state.memory);
        let (at, mut ranges) = (memory.versions[version].0, Vec::new());
        while let Step::Write { before, write } = &*memory.step(version)
            && memory.versions[version].0 == at
        {
            ranges.extend(
                write.each().filter(|_| write.guard.is_none()).map(|each| (at, each.clone())),
            );
            version = *before;
        }
        ranges.reverse();
        ranges.retain(|(_, each)| self.domain.strides(each).is_some());
        ranges
    }

    /// The conditions under which `state` is reached, in the order that they are tested.
    pub fn conditions(&self, state: &State) -> Vec<Value> {
        self.domain.conditions_since(state.path, PathId::ALWAYS)
    }

    /// The last writes before `state` that may touch a cell, on the ways that lead there, in order.
    /// `None` stands for the function's entry.
    pub fn last_writes(
        &mut self,
        state: &State,
        address: Value,
        ty: Scalar,
        access: &Access,
    ) -> Vec<Option<ProgramPoint>> {
        let cell =
            self.domain.locate(address, Reach::of(ty, access)).typed(self.domain.typing(access));
        let (mut found, mut seen, mut pending) =
            (Vec::new(), FxHashSet::default(), vec![state.memory]);
        while let Some(version) = pending.pop() {
            if seen.len() > MAX_VERSIONS {
                return Vec::new();
            }
            match &*self.domain.memory.step(version) {
                _ if !seen.insert(version) => {}
                Step::Entry => found.push(version),
                Step::Write { before, write } => {
                    match self.domain.overlap(&cell, &write.region, version) {
                        Overlap::None(_) => pending.push(*before),
                        _ => found.push(version),
                    }
                }
                Step::Merge { arms, .. } => pending.extend(arms),
                Step::Loop { before, latch, .. } => pending.extend(latch.iter().chain([before])),
                Step::Unrolled { before, .. } => pending.push(*before),
            }
        }
        found.sort_unstable();
        found
            .into_iter()
            .map(|it| (it != Version::ENTRY).then(|| self.domain.memory.versions[it].0))
            .collect()
    }

    /// What a cell held when the function was called.
    pub fn on_entry(&mut self, address: Value, ty: Scalar, access: &Access) -> Value {
        self.domain.load(Version::ENTRY, address, ty, access)
    }

    /// The same terms, no longer tied to the borrow that they were made under.
    #[cfg(any(test, feature = "oracle"))]
    pub fn of<'b>(self, solution: &'b Solution) -> Inspector<'b> {
        Inspector { solution, domain: self.domain }
    }

    /// The function, or the member that points to one, whose result `term` is.
    pub fn callee_of(&self, term: TermId) -> Option<Name> {
        self.domain.callee_of(term)
    }

    /// A short list that holds the value of `term`.
    pub fn alternatives(
        &mut self,
        facts: &Facts,
        term: TermId,
        into_callees: bool,
    ) -> Option<Vec<Alternative>> {
        self.domain.alternatives(facts, term, into_callees)
    }

    pub fn targets(&mut self, pointer: TermId) -> Vec<Target> {
        let roots = self.domain.roots(pointer).into_iter();
        roots
            .map(
                |root| {
                    if let Root::Of(object) = root { Target::Of(object) } else { Target::Unknown }
                },
            )
            .collect()
    }

    /// The paper's lattice element: loops' names replaced by their widened fixpoints, results
    /// of calls by `Node::Call`, and lost values by `⊤`.
    pub fn element(&mut self, term: TermId) -> TermId {
        self.domain.element(term, self.solution.depth)
    }
}
