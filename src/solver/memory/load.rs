//! The paper's S-Load: walking back through memory's history to what a cell holds.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::bits::{low_bits, masked, raw_type, reinterpret, stored_bits, window};
use super::overlap::Overlap;
use super::ranges::Position;
use super::{Contents, Location, Reach, Region, Root, Step, Typing, Write};
use crate::lattice::{Facts, Node, Object, TermId, Version};
use crate::solver::choice::Choice;
use crate::solver::domain::Domain;
use crate::solver::{Assumes, OriginKind, Value};
use crate::source::with_stack;
use crate::ssa::{Access, BitField};
use crate::types::{BinOp, CmpOp, Scalar};

/// Versions that one load may visit. It keeps the solver linear in a function's length.
const FUEL: u32 = 1000;
/// Once a function's loads have visited this many in all, each may visit only `LOW_FUEL`.
const TOTAL_FUEL: u32 = 400_000;
const LOW_FUEL: u32 = 32;
/// A cell gets a name rather than a larger formula out of several writes.
const MAX_BLEND_SIZE: u32 = 160;
/// The same for a formula that is not over the inputs anyway.
const MAX_OPEN_BLEND_SIZE: u32 = 32;
/// Nor is it chosen from more branches than this.
const MAX_ARMS: usize = 32;
/// A cell gets a name rather than a value that rests on more assumptions.
const MAX_ASSUMPTIONS: usize = 6;
/// A pointer that is one of this many known objects is followed to each.
const MAX_CASES: usize = 4;

#[derive(Clone, Default)]
pub struct Memo {
    cells: FxHashMap<Cell, u32>,
    values: FxHashMap<(u32, Version), Value>,
    fuel_spent: u32,
    /// The values `inside ? new : name` that writes to ranges gave, each with its name.
    undecided: FxHashMap<TermId, TermId>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Cell {
    location: Location,
    address: TermId,
    ty: Scalar,
    field: Option<BitField>,
    /// The bits that later writes left undecided. The others may come back as anything.
    needed: u128,
}

struct Walk<'a> {
    domain: &'a mut Domain,
    access: Option<&'a Access>,
    fuel: u32,
}

impl Domain {
    pub fn load(&mut self, memory: Version, address: Value, ty: Scalar, access: &Access) -> Value {
        self.load_given(&Facts::default(), memory, address, ty, access)
    }

    /// The cell's value where `facts` hold. If they do not tell whether a write to a range reached
    /// it, and it had no formula before, it has none now.
    pub fn load_given(
        &mut self,
        facts: &Facts,
        memory: Version,
        address: Value,
        ty: Scalar,
        access: &Access,
    ) -> Value {
        let whole = self.load_unrefined(memory, address, ty, access);
        let value = self.refine(facts, whole);
        let name = self.memory.loads.undecided.get(&whole.term).copied();
        let is_open = name.filter(|&name| self.terms.children(value.term).contains(&name));
        is_open.map_or(value, |name| value.with(name))
    }

    fn load_unrefined(
        &mut self,
        memory: Version,
        address: Value,
        ty: Scalar,
        access: &Access,
    ) -> Value {
        if let Some(zero) =
            self.terminator(memory, address.term, ty).filter(|_| access.bits.is_none())
        {
            return self.assuming(zero, address.assumes);
        }
        if let Some((condition, then, otherwise)) = self.cases(address) {
            let then = self.load(memory, then, ty, access);
            let otherwise = self.load(memory, otherwise, ty, access);
            return self.gate(condition, then, otherwise);
        }
        let address = self.dereferenced(address);
        let location = self.locate(Value::exact(address.term), Reach::of(ty, access));
        let location = location.typed(self.typing(access));
        let cell =
            Cell { location, address: address.term, ty, field: access.bits, needed: u128::MAX };
        let value = self.read(&cell, memory, Some(access));
        self.assuming(value, address.assumes)
    }

    /// The last version up to `memory` that may have changed anything that `pointer` points into,
    /// or for `None`, anything that the outside can reach.
    pub fn last_change(&mut self, memory: Version, pointer: Option<Value>) -> (Version, Assumes) {
        let (location, address) = match pointer {
            Some(pointer) => (self.locate(Value::exact(pointer.term), Reach::Anywhere), pointer),
            None => {
                let nowhere = Value::exact(self.terms.constant(self.pointer_type, 0));
                (Location::within(smallvec![Root::Unknown]), nowhere)
            }
        };
        let ty = Scalar::unsigned(8);
        let cell = Cell { location, address: address.term, ty, field: None, needed: u128::MAX };
        let found = self.read(&cell, memory, None);
        match *self.terms.node(found.term) {
            Node::Mem { version, .. } => (version, self.assuming(found, address.assumes).assumes),
            _ => (memory, Assumes::NOTHING),
        }
    }

    fn read(&mut self, cell: &Cell, memory: Version, access: Option<&Access>) -> Value {
        let fuel = if self.memory.loads.fuel_spent < TOTAL_FUEL { FUEL } else { LOW_FUEL };
        let mut walk = Walk { domain: self, access, fuel };
        let value = walk.read(cell, memory);
        let spent = fuel - walk.fuel;
        self.memory.loads.fuel_spent = self.memory.loads.fuel_spent.saturating_add(spent);
        value
    }

    /// A pointer that is `c ? a : b` over a few known objects, as those three.
    pub fn cases(&mut self, address: Value) -> Option<(Value, Value, Value)> {
        let (condition, then, otherwise) = self.gated_base(address.term)?;
        let roots = self.roots(address.term);
        let known = |root: &Root| {
            matches!(*root, Root::Of(object)
            if matches!(self.terms.node(object), Node::Address(_)) || self.is_allocation(object))
        };
        let splits = roots.len() <= MAX_CASES
            && roots.iter().any(known)
            && self.terms.size(address.term) <= MAX_BLEND_SIZE / 2
            && [then, otherwise].iter().all(|&arm| !self.roots(arm).is_empty());
        if !splits {
            return None;
        }
        let [then, otherwise] = [then, otherwise].map(|arm| self.rebased(address.term, arm));
        Some((address.with(condition), address.with(then), address.with(otherwise)))
    }

    /// `address` without the cases in which it is null, since it is being used.
    pub fn dereferenced(&mut self, mut address: Value) -> Value {
        while let Some((_, then, otherwise)) = self.gated_base(address.term) {
            let arm = match (self.terms.as_const(then), self.terms.as_const(otherwise)) {
                (Some(0), _) => otherwise,
                (_, Some(0)) => then,
                _ => break,
            };
            address.term = self.rebased(address.term, arm);
        }
        address
    }

    fn gated_base(&self, address: TermId) -> Option<(TermId, TermId, TermId)> {
        let base =
            if let Node::Offset(base, _) = *self.terms.node(address) { base } else { address };
        match *self.terms.node(base) {
            Node::Gate(condition, then, otherwise) => Some((condition, then, otherwise)),
            _ => None,
        }
    }

    fn rebased(&mut self, address: TermId, base: TermId) -> TermId {
        match *self.terms.node(address) {
            Node::Offset(_, bytes) => self.terms.offset(base, bytes),
            _ => base,
        }
    }
}

impl Walk<'_> {
    fn read(&mut self, cell: &Cell, from: Version) -> Value {
        let read_only =
            |root: &Root| matches!(*root, Root::Of(object) if self.domain.is_read_only(object));
        if cell.location.roots.iter().all(read_only) {
            return self.on_entry(cell);
        }
        let cells = &mut self.domain.memory.loads.cells;
        let id = cells.get(cell).copied().unwrap_or_else(|| {
            let id = cells.len() as u32;
            cells.insert(cell.clone(), id);
            id
        });
        self.read_known(cell, id, from)
    }

    fn read_known(&mut self, cell: &Cell, id: u32, from: Version) -> Value {
        let value = with_stack(|| self.walk(cell, id, from));
        self.domain.memory.loads.values.insert((id, from), value);
        value
    }

    fn walk(&mut self, cell: &Cell, id: u32, mut version: Version) -> Value {
        let mut assumed = Assumes::NOTHING;
        let found = loop {
            if let Some(&known) = self.domain.memory.loads.values.get(&(id, version)) {
                break Some(known);
            }
            let step = self.domain.memory.step(version);
            let (before, more) = match &*step {
                Step::Entry => break Some(self.on_entry(cell)),
                _ if self.fuel == 0 => break None,
                Step::Write { before, write } => {
                    match self.domain.overlap(&cell.location, &write.region, version) {
                        Overlap::None(more) => (*before, more),
                        Overlap::At(delta) => {
                            break self.written(cell, id, write, Overlap::At(delta), *before);
                        }
                        overlap => {
                            let whole = self.written(cell, id, write, overlap, *before);
                            break whole.or_else(|| {
                                self.written_in_range(cell, id, write, version, *before)
                            });
                        }
                    }
                }
                Step::Merge { fork, arms, choice } => {
                    let value = self.merged(cell, id, *fork, arms, choice);
                    let value = value.unwrap_or_else(|| self.named(cell, version));
                    self.domain.memory.loads.values.insert((id, version), value);
                    break Some(value);
                }
                Step::Loop { before, writes, .. } => {
                    let Some(more) = self.domain.avoids_all(&cell.location, writes, version) else {
                        break None;
                    };
                    if let Some(crossings) = self.domain.memory.crossings.get_mut(&version) {
                        crossings.push((cell.location.clone(), more));
                    }
                    (*before, more)
                }
                Step::Unrolled { before, start } => {
                    let value = self.read_known(cell, id, *before);
                    break Some(value).filter(|&value| self.domain.value_predates(value, *start));
                }
            };
            let all = self.domain.assumptions.union(assumed, more);
            if all != assumed && self.domain.assumptions.get(all).len() > MAX_ASSUMPTIONS {
                break None;
            }
            self.fuel = self.fuel.saturating_sub(1);
            (version, assumed) = (before, all);
        };
        let found = found.unwrap_or_else(|| self.named(cell, version));
        self.domain.assuming(found, assumed)
    }

    fn named(&mut self, cell: &Cell, version: Version) -> Value {
        let terms = &mut self.domain.terms;
        let term =
            terms.make(cell.ty, Node::Mem { address: cell.address, bits: cell.field, version });
        if let Some(access) = self.access {
            terms.note_access(term, access);
        }
        Value::exact(term)
    }

    fn on_entry(&mut self, cell: &Cell) -> Value {
        let base = cell.location.base.map(|base| self.domain.terms.node(base));
        if matches!(base, Some(Node::Address(Object::Local(_)))) && self.access.is_some() {
            return self.uninitialised(cell);
        }
        match self.domain.initial_value(&cell.location, cell.ty, cell.field) {
            Some(term) => Value::exact(term),
            None => self.named(cell, Version::ENTRY),
        }
    }

    fn uninitialised(&mut self, cell: &Cell) -> Value {
        Value::exact(self.domain.name(cell.ty, OriginKind::Uninitialised))
    }

    /// Whether `value` is only the cell's own name in a version after `since`.
    fn is_name_since(&self, cell: &Cell, value: Value, since: Version) -> bool {
        matches!(*self.domain.terms.node(value.term), Node::Mem { address, version, .. }
            if address == cell.address && version > since)
    }

    fn readable(&self, value: Value) -> Option<Value> {
        let terms = &self.domain.terms;
        let limit = if terms.is_closed(value.term) { MAX_BLEND_SIZE } else { MAX_OPEN_BLEND_SIZE };
        (terms.size(value.term) <= limit).then_some(value)
    }

    fn merged(
        &mut self,
        cell: &Cell,
        id: u32,
        fork: Version,
        arms: &[Version],
        choice: &Choice,
    ) -> Option<Value> {
        self.fuel -= 1;
        let mut values = Vec::with_capacity(arms.len());
        for &arm in arms {
            let value = self.read_known(cell, id, arm);
            if self.is_name_since(cell, value, fork) {
                return None;
            }
            values.push(value);
        }
        if arms.len() > MAX_ARMS && values.iter().any(|arm| arm.term != values[0].term) {
            return None;
        }
        let value = self.domain.choose(choice, &values)?;
        if values.iter().any(|arm| arm.term == value.term) {
            Some(value)
        } else {
            self.readable(value)
        }
    }

    /// What the cell holds after a write that may touch it. `None` if there is no formula.
    fn written(
        &mut self,
        cell: &Cell,
        id: u32,
        write: &Write,
        overlap: Overlap,
        before: Version,
    ) -> Option<Value> {
        let Region::At(target) = &write.region else { return None };
        self.fuel -= 1;
        let mut guard = write.guard;
        let new = match (overlap, &write.contents) {
            (Overlap::At(delta), _) => {
                self.contents(cell, target, &write.contents, delta, before)?
            }
            (Overlap::Elements, Contents::Scalar(value, _))
                if self.domain.terms.ty(value.term) == cell.ty && cell.field.is_none() =>
            {
                let same = self.domain.same_element(&cell.location, target, cell.ty.bytes());
                let same = Value { term: same, assumes: target.assumes };
                guard = Some(guard.map_or(same, |guard| self.domain.and(guard, same)));
                *value
            }
            (Overlap::Elements | Overlap::Maybe, Contents::Fill { byte, .. })
                if self.domain.terms.as_const(byte.term) == Some(0)
                    && self.fills_object(cell, target) =>
            {
                byte.with(self.domain.terms.constant(cell.ty, 0))
            }
            _ => return None,
        };
        let new = self.domain.assuming(new, target.assumes);
        let Some(guard) = guard else { return Some(new) };
        let old = self.read_known(cell, id, before);
        if write.guard.is_none() && self.is_name_since(cell, old, Version::ENTRY) {
            return None;
        }
        let either = self.domain.gate(guard, new, old);
        self.readable(either)
    }

    /// What the cell holds after the write of `version` to a range that may hold it.
    fn written_in_range(
        &mut self,
        cell: &Cell,
        id: u32,
        write: &Write,
        version: Version,
        before: Version,
    ) -> Option<Value> {
        let (Region::At(target), Some(access), None) = (&write.region, self.access, cell.field)
        else {
            return None;
        };
        self.fuel = self.fuel.checked_sub(1)?;
        let domain = &mut *self.domain;
        let (inside, new) = match &write.contents {
            Contents::Each(each) => match domain.position(each, cell.address, cell.ty.bytes())? {
                Position::Between => {
                    let old = self.read_known(cell, id, before);
                    return Some(self.domain.assuming(old, each.address.assumes));
                }
                Position::At(indices) => {
                    let inside = domain.reaches(each, &indices)?;
                    let new = if domain.terms.as_const(inside.term) == Some(0) {
                        inside.with(domain.terms.constant(cell.ty, 0))
                    } else {
                        domain.at_indices(each.value, &indices)
                    };
                    (inside, new.with(reinterpret(&mut domain.terms, cell.ty, new.term)))
                }
            },
            Contents::Copy { size, .. } | Contents::Fill { size, .. } => {
                let gap = domain.bytes_between(target.address?, cell.address)?;
                let terms = &mut domain.terms;
                let is_aligned = |term| {
                    let linear = terms.linear(term);
                    let mut factors =
                        linear.parts.iter().map(|&(_, factor)| factor).chain([linear.constant]);
                    factors.all(|factor| factor % u128::from(cell.ty.bytes()) == 0)
                };
                let ty = Scalar::unsigned(terms.ty(gap).bits());
                if !is_aligned(gap) || !is_aligned(size.term) || terms.ty(size.term) != ty {
                    return None;
                }
                let distance = terms.cast(ty, gap);
                let inside = size.with(terms.compare(CmpOp::Lt, distance, size.term));
                let mut contents = write.contents.clone();
                if let Contents::Copy { from, .. } = &mut contents {
                    from.term = terms.offset(from.term, gap);
                }
                let inside = domain.assuming(inside, target.assumes);
                (inside, self.contents(cell, &cell.location, &contents, 0, before)?)
            }
            _ => return None,
        };
        let inside = write.guard.map_or(inside, |guard| self.domain.and(guard, inside));
        let new = self.domain.assuming(new, inside.assumes);
        if self.domain.terms.as_const(inside.term) == Some(1) {
            return Some(new);
        }
        let old = self.read_known(cell, id, before);
        if self.domain.terms.as_const(inside.term) == Some(0) {
            return Some(self.domain.assuming(old, inside.assumes));
        }
        let either = self.domain.gate(inside, new, old);
        // A block write that may run over a member is seldom meant to.
        let is_likely = access.member.is_none() || write.each().is_some();
        if is_likely && self.domain.terms.is_closed(either.term) {
            return self.readable(either);
        }
        let name = self.named(cell, version);
        let either = self.domain.gate(inside, new, name);
        self.domain.memory.loads.undecided.insert(either.term, name.term);
        (self.domain.terms.size(either.term) <= MAX_BLEND_SIZE).then_some(either)
    }

    /// Whether `target` is the whole of the local that the cell is somewhere in.
    fn fills_object(&self, cell: &Cell, target: &Location) -> bool {
        if target.reach == Reach::WHOLE_ALLOCATION {
            return self.access.is_some() && cell.location.base == target.base;
        }
        let Some(Node::Address(Object::Local(object))) =
            target.address.map(|at| self.domain.terms.node(at))
        else {
            return false;
        };
        let local = self.domain.locals[*object];
        let size = self.domain.frames[local.frame].function.slots[local.slot].size;
        self.access.is_some()
            && cell.location.base == target.base
            && target.reach == Reach::bytes(size)
    }

    /// The cell after a write that it starts `delta` bits into.
    fn contents(
        &mut self,
        cell: &Cell,
        target: &Location,
        contents: &Contents,
        delta: i128,
        before: Version,
    ) -> Option<Value> {
        let (Reach::Bits { count, .. }, Reach::Bits { count: written, .. }) =
            (cell.location.reach, target.reach)
        else {
            return None;
        };
        let whole = low_bits(count.into());
        let order = self.domain.root_function().target.order;
        let shift = order.shift(written.into(), delta, count.into());
        let covered = low_bits(i128::from(written) - shift) & !low_bits(-shift) & whole;
        let rest = Cell { needed: cell.needed & whole & !covered, ..cell.clone() };
        if cell.needed & covered == 0 {
            return Some(self.read(cell, before));
        }
        let terms = &mut self.domain.terms;
        let (source, piece) = match contents {
            Contents::Scalar(value, _)
                if delta == 0
                    && count == written
                    && terms.ty(value.term).bytes() == cell.ty.bytes() =>
            {
                let same = reinterpret(terms, cell.ty, value.term);
                return Some(value.with(stored_bits(terms, same, cell.field)));
            }
            Contents::Scalar(value, _) => {
                (*value, window(terms, value.term, shift, raw_type(cell.ty)?)?)
            }
            Contents::Fill { byte, .. }
                if terms.as_const(byte.term) == Some(0) && covered == whole =>
            {
                return Some(byte.with(terms.constant(cell.ty, 0)));
            }
            Contents::Fill { byte, .. } if shift % 8 == 0 => {
                let raw = raw_type(cell.ty)?;
                let narrow = terms.cast(Scalar::unsigned(8), byte.term);
                let (wide, ones) =
                    (terms.cast(raw, narrow), terms.constant(raw, raw.mask() / 0xff));
                (*byte, terms.binary(BinOp::Mul, wide, ones))
            }
            Contents::Copy { from, ctype, .. } if covered == whole => {
                return Some(self.copied(cell, *from, delta, ctype.is_some(), before));
            }
            Contents::Uninitialised if rest.needed == 0 => return Some(self.uninitialised(cell)),
            _ => return None,
        };
        let mut bits = source.with(piece);
        if rest.needed != 0 {
            let old = self.read(&rest, before);
            let terms = &mut self.domain.terms;
            let old_bits = reinterpret(terms, raw_type(cell.ty)?, old.term);
            let (kept, new) = (masked(terms, old_bits, !covered), masked(terms, piece, covered));
            let both = terms.binary(BinOp::Or, kept, new);
            bits = self.domain.derived(both, &[source, old]);
        }
        let terms = &mut self.domain.terms;
        let narrowed =
            if cell.ty == Scalar::Bool { masked(terms, bits.term, whole) } else { bits.term };
        let value = reinterpret(terms, cell.ty, narrowed);
        let value = bits.with(stored_bits(terms, value, cell.field));
        self.readable(value)
    }

    fn copied(
        &mut self,
        cell: &Cell,
        from: Value,
        delta: i128,
        keeps_types: bool,
        before: Version,
    ) -> Value {
        let from = self.domain.dereferenced(from);
        let address = self.domain.plus_bytes(from.term, (delta / 8) as i64);
        let location = self.domain.locate(Value::exact(address), cell.location.reach);
        let location = location.typed(if keeps_types { cell.location.typing } else { Typing::ANY });
        let value = self.read(&Cell { location, address, ..cell.clone() }, before);
        self.domain.assuming(value, from.assumes)
    }
}
