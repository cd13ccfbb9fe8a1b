//! Memory as a term: a chain of writes over a base, with gates where branches met. Cells hold
//! unsigned integers. Two accesses are apart only where C's own rules say so, unless the user has
//! allowed the assumption.

use rustc_hash::FxHashSet;

use super::algebra::{Algebra, Head, MEMORY};
use crate::lattice::{Facts, Node, Object, TermId};
use crate::source::with_stack;
use crate::ssa::{Passing, Typing};
use crate::types::{BinOp, CmpOp, Scalar};

/// How many earlier stores a store may be moved past, to put stores that commute in one order.
const MAX_COMMUTED: u32 = 12;
/// A block write of at most this many bytes is compared byte by byte.
const MAX_LISTED_BYTES: u128 = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub address: TermId,
    pub size: u32,
    pub class: Typing,
}

impl Cell {
    pub fn ty(self) -> Scalar {
        Scalar::unsigned(self.size * 8)
    }
}

/// How a cell lies to a write.
enum Overlap {
    Apart,
    /// It starts this many bytes after the write does, and they overlap.
    At(i128),
    /// It starts at this distance, which is not known.
    Unknown(TermId),
}

impl Algebra<'_> {
    pub fn store(&mut self, memory: TermId, cell: Cell, value: TermId) -> TermId {
        self.store_in_order(memory, cell, value, MAX_COMMUTED)
    }

    fn store_in_order(&mut self, memory: TermId, cell: Cell, value: TermId, depth: u32) -> TermId {
        if let Some(&(Head::Store(class), _, ref args)) = self.application(memory).as_deref()
            && let (&[before, address, earlier], 1..) = (&args[..], depth)
        {
            let size = self.terms.ty(earlier).bytes();
            if self.terms.same(address, cell.address) && size == cell.size {
                return self.store_in_order(before, cell, value, depth - 1);
            }
            if address > cell.address
                && matches!(self.overlap(cell, address, Some(size.into()), class), Overlap::Apart)
            {
                let below = self.store_in_order(before, cell, value, depth - 1);
                return self.apply(Head::Store(class), MEMORY, &[below, address, earlier]);
            }
        }
        self.apply(Head::Store(cell.class), MEMORY, &[memory, cell.address, value])
    }

    pub fn load(&mut self, memory: TermId, cell: Cell) -> TermId {
        self.read_initial(cell.address, cell.ty(), false).unwrap_or_else(|| self.read(memory, cell))
    }

    fn read(&mut self, memory: TermId, cell: Cell) -> TermId {
        if let Some(&known) = self.loads.get(&(memory, cell)) {
            return known;
        }
        self.spend(4);
        // Reading the memory as a whole is always true, if of little use.
        let value = match self.budget_left() {
            0 => None,
            _ => with_stack(|| self.read_through(memory, cell)),
        };
        let value =
            value.unwrap_or_else(|| self.apply(Head::Load, cell.ty(), &[memory, cell.address]));
        self.loads.insert((memory, cell), value);
        value
    }

    fn read_through(&mut self, memory: TermId, cell: Cell) -> Option<TermId> {
        if let Node::Gate(condition, then, otherwise) = *self.terms.node(memory) {
            let (then, otherwise) = (self.read(then, cell), self.read(otherwise, cell));
            return Some(self.terms.gate(condition, then, otherwise));
        }
        let (head, _, args) = &*self.application(memory)?;
        match (*head, &args[..]) {
            (Head::Store(class), &[before, address, value]) => {
                Some(self.read_past_store(cell, before, address, value, class))
            }
            (Head::Fill | Head::Copy, &[before, address, size, ref source @ ..]) => {
                Some(self.read_past_block(cell, before, address, size, source))
            }
            (Head::Start, _) if self.whole_program => {
                self.read_initial(cell.address, cell.ty(), true)
            }
            _ => None,
        }
    }

    fn read_past_store(
        &mut self,
        cell: Cell,
        before: TermId,
        address: TermId,
        value: TermId,
        class: Typing,
    ) -> TermId {
        let (ty, size) = (cell.ty(), self.terms.ty(value).bytes());
        match self.overlap(cell, address, Some(size.into()), class) {
            Overlap::Apart => self.read(before, cell),
            Overlap::At(distance) => {
                let distance = self.order.shift(size.into(), distance, cell.size.into());
                let (skipped, moved) = (distance.max(0) as u32, (-distance).max(0) as u32);
                let part = self.with_constant(BinOp::Shr, value, (skipped * 8).into());
                let part = self.terms.cast(ty, part);
                let part = self.with_constant(BinOp::Shl, part, (moved * 8).into());
                let covered =
                    Scalar::unsigned((size - skipped) * 8).mask() << (moved * 8) & ty.mask();
                if covered == ty.mask() {
                    return part;
                }
                let rest = self.read(before, cell);
                let rest = self.with_constant(BinOp::And, rest, !covered);
                self.terms.binary(BinOp::Or, rest, part)
            }
            Overlap::Unknown(distance) => {
                let earlier = self.read(before, cell);
                let zeros =
                    self.terms.range(&Facts::default(), distance).map_or(0, |range| range.zeros);
                let is_aligned =
                    size.is_power_of_two() && zeros.trailing_ones() >= size.trailing_zeros();
                if size == cell.size && (is_aligned || class.is_typed() && cell.class.is_typed()) {
                    let is_same = self.terms.compare(CmpOp::Eq, cell.address, address);
                    return self.terms.gate(is_same, value, earlier);
                }
                self.apply(Head::Splice, ty, &[earlier, value, distance])
            }
        }
    }

    /// `source` is a byte, or a memory and an address in it.
    fn read_past_block(
        &mut self,
        cell: Cell,
        before: TermId,
        address: TermId,
        size: TermId,
        source: &[TermId],
    ) -> TermId {
        let distance = match self.overlap(cell, address, self.terms.as_const(size), Typing::ANY) {
            Overlap::Apart => return self.read(before, cell),
            Overlap::At(distance) => self.terms.constant(self.offset_type(), distance as u128),
            Overlap::Unknown(distance) => distance,
        };
        let written = match *source {
            [memory, from] => {
                let address = self.terms.offset(from, distance);
                self.load(memory, Cell { address, class: Typing::ANY, ..cell })
            }
            _ => {
                let byte = self.terms.cast(cell.ty(), source[0]);
                self.with_constant(BinOp::Mul, byte, u128::MAX / 255)
            }
        };
        let last = self.with_constant(BinOp::Add, distance, (cell.size - 1).into());
        let [start, last, size] = [distance, last, size]
            .map(|it| self.terms.cast(Scalar::unsigned(self.pointer.bits()), it));
        let ends = [start, last].map(|end| self.terms.compare(CmpOp::Lt, end, size));
        let is_inside = self.all(&ends);
        if self.terms.as_const(is_inside) == Some(1) {
            return written;
        }
        let mut outside = self.read(before, cell);
        if cell.size > 1 {
            outside = self.apply(Head::Splice, cell.ty(), &[outside, written, distance, size]);
        }
        self.terms.gate(is_inside, written, outside)
    }

    fn overlap(
        &mut self,
        cell: Cell,
        address: TermId,
        size: Option<u128>,
        class: Typing,
    ) -> Overlap {
        let ((base, x), (other, y)) =
            (self.terms.split_pointer(cell.address), self.terms.split_pointer(address));
        if !self.terms.same(base, other) {
            if cell.class.excludes(class, false) || self.are_distinct(base, other) {
                return Overlap::Apart;
            }
            let [a, b] = [cell.address, address].map(|it| self.terms.cast(self.offset_type(), it));
            return Overlap::Unknown(self.terms.binary(BinOp::Sub, a, b));
        }
        let distance = self.terms.binary(BinOp::Sub, x, y);
        let Some(range) = self.terms.range(&Facts::default(), distance) else {
            return Overlap::Unknown(distance);
        };
        let is_after = size.is_some_and(|size| range.min >= 0 && range.min as u128 >= size);
        match range.min == range.max {
            _ if range.max <= -i128::from(cell.size) || is_after => Overlap::Apart,
            true => Overlap::At(range.min),
            false if cell.class.excludes(class, true) => Overlap::Apart,
            false => Overlap::Unknown(distance),
        }
    }

    /// Whether what is reached from one base is never reached from another.
    pub fn are_distinct(&mut self, a: TermId, b: TermId) -> bool {
        let is_owned = |position: u32| self.params[position as usize].0 != Passing::Value;
        let for_certain = [(a, b), (b, a)].into_iter().any(|(a, b)| {
            match (self.terms.node(a), self.terms.node(b)) {
                (Node::Address(Object::Errno), _) | (Node::Address(_), Node::Address(_)) => true,
                (&Node::Arg(position), Node::Address(_)) => is_owned(position) || self.is_slot(b),
                (&Node::Arg(position), Node::Arg(_)) => is_owned(position),
                _ => false,
            }
        });
        // A pointer that a loop carries, or that a branch chose, may come from the other.
        let head = |term| self.application(term).map(|it| (it.0, it.2.first().copied()));
        let is_input = |base| match *self.terms.node(base) {
            Node::Cast(bits) => {
                matches!(head(bits), Some((Head::Load, Some(memory))) if head(memory) == Some((Head::Start, None)))
            }
            Node::Address(_) => !self.is_slot(base),
            ref node => matches!(node, Node::Arg(_)),
        };
        let inputs = is_input(a) && is_input(b);
        let assumed = !for_certain && self.assume_disjoint && inputs;
        self.used_disjointness |= assumed;
        !self.terms.same(a, b) && (for_certain || assumed)
    }

    /// `memory` as it was before its latest writes to `errno`, which no string or array holds.
    pub fn before_errno(&mut self, mut memory: TermId) -> TermId {
        let errno = self.errno_address();
        while let Some((Head::Store(_), _, args)) = self.application(memory).as_deref()
            && args[1] == errno
        {
            memory = args[0];
        }
        memory
    }

    /// The memory that the writes of `memory` were made to.
    pub fn base_of(&mut self, memory: TermId) -> TermId {
        if let Some(&known) = self.bases.get(&memory) {
            return known;
        }
        let base =
            with_stack(|| match (self.terms.node(memory), self.application(memory).as_deref()) {
                (&Node::Gate(condition, then, otherwise), _) => {
                    let (then, otherwise) = (self.base_of(then), self.base_of(otherwise));
                    self.terms.gate(condition, then, otherwise)
                }
                (_, Some((Head::Store(_) | Head::Fill | Head::Copy, _, args))) => {
                    self.base_of(args[0])
                }
                _ => memory,
            });
        self.bases.insert(memory, base);
        base
    }

    /// That two memories have one base, and agree wherever either was written. `on_return` leaves
    /// out the objects that die with the function. It must only be proved, or be a premise of what
    /// follows from it for any choice of probe.
    pub fn same_memory(&mut self, a: TermId, b: TermId, on_return: bool) -> TermId {
        let bases = [a, b].map(|memory| self.base_of(memory));
        let mut conditions = vec![self.terms.compare(CmpOp::Eq, bases[0], bases[1])];
        for cell in self.written_cells(a, b) {
            let (base, _) = self.terms.split_pointer(cell.address);
            let is_struct = matches!(*self.terms.node(base), Node::Arg(position)
                if matches!(self.params[position as usize].0, Passing::Copy | Passing::Result));
            if !(on_return && (is_struct || self.is_slot(base))) {
                let (x, y) = (self.read(a, cell), self.read(b, cell));
                conditions.push(self.equal(x, y));
            }
        }
        self.all(&conditions)
    }

    fn written_cells(&mut self, a: TermId, b: TermId) -> Vec<Cell> {
        let (mut seen, mut pending, mut cells) = (FxHashSet::default(), vec![a, b], Vec::new());
        let byte = |address| Cell { address, size: 1, class: Typing::ANY };
        while let Some(memory) = pending.pop() {
            match (self.terms.node(memory), self.application(memory).as_deref()) {
                _ if !seen.insert(memory) => {}
                (&Node::Gate(_, then, otherwise), _) => pending.extend([then, otherwise]),
                (_, Some(&(Head::Store(class), _, ref args))) => {
                    cells.push(Cell {
                        address: args[1],
                        size: self.terms.ty(args[2]).bytes(),
                        class,
                    });
                    pending.push(args[0]);
                }
                (_, Some((Head::Fill | Head::Copy, _, args))) => {
                    match self.terms.as_const(args[2]) {
                        Some(size @ ..=MAX_LISTED_BYTES) => {
                            cells
                                .extend((0..size as u64).map(|at| byte(self.advance(args[1], at))));
                        }
                        _ => {
                            let distance =
                                self.apply(Head::Probe(a, b), self.offset_type(), &[args[1]]);
                            cells.push(byte(self.terms.offset(args[1], distance)));
                        }
                    }
                    pending.push(args[0]);
                }
                _ => {}
            }
        }
        self.spend(seen.len() as u64);
        let mut listed = FxHashSet::default();
        cells.retain(|&cell| listed.insert(cell));
        cells
    }
}
