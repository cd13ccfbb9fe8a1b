//! What each instruction other than a call does, and what it needs in order to be defined.

use std::mem::discriminant;

use super::algebra::{Head, MEMORY, WORLD};
use super::execute::{Check, Executor};
use super::flatten::Var;
use super::memory::Cell;
use crate::diff::cells::leaves;
use crate::diff::opaque;
use crate::diff::versions::Side;
use crate::lattice::{Node, Object, TermId};
use crate::source::{Fingerprint, fingerprint};
use crate::ssa::interpret::size_of_cell;
use crate::ssa::{Access, Intrinsic, Op, Typing, ValueId};
use crate::types::{BinOp, BitField, ByteOrder, CmpOp, Record, Scalar, Type};

/// A struct with no more cells than this is copied member by member, which leaves out padding.
const MAX_COPIED_CELLS: usize = 48;

/// A struct's address and the fingerprint of its type.
type Within = (TermId, Fingerprint);

impl Executor<'_, '_> {
    /// Runs an instruction, and gives its value if it has one.
    pub fn step(&mut self, var: Var) -> Option<TermId> {
        let (graph, inst) = (self.graph, self.graph.flat.inst(var));
        let ty = inst.ty.unwrap_or(Scalar::INT);
        let args = self.operands(var);
        // All that is uninitialised is one term, which must not cancel with itself.
        let is_unset = |&arg: &TermId| {
            self.algebra.application(arg).is_some_and(|it| it.0 == Head::Indeterminate)
        };
        if matches!(inst.op, Op::Binary(..) | Op::Compare(..) | Op::Distance(..))
            && args.iter().all(is_unset)
        {
            let never = self.algebra.terms.truth(false);
            self.check(never, never);
        }
        let algebra = &mut *self.algebra;
        Some(match inst.op {
            Op::Const(bits, _) => algebra.terms.constant(ty, bits),
            Op::Line(_) => algebra.apply(Head::Line, ty, &[]),
            Op::Uninit => algebra.apply(Head::Indeterminate, ty, &[]),
            Op::Param(position) => algebra.terms.make(ty, Node::Arg(position)),
            Op::Binary(op, ..) => {
                let defined = algebra.is_defined(op, args[0], args[1]);
                self.check(defined, defined);
                self.algebra.binary(op, args[0], args[1])
            }
            Op::Compare(op, ..) => algebra.compare(op, args[0], args[1]),
            Op::Unary(op, _) => algebra.terms.unary(op, args[0]),
            Op::Cast(_) => algebra.terms.cast(ty, args[0]),
            Op::Intrinsic(which, _) => {
                if matches!(which, Intrinsic::LeadingZeros | Intrinsic::TrailingZeros) {
                    let defined = algebra.compare_with(CmpOp::Ne, args[0], 0);
                    self.check(defined, defined);
                }
                self.algebra.terms.make(ty, Node::Intrinsic(which, args[0]))
            }
            Op::SlotAddress(slot) => algebra
                .local_address(graph.slots.of_slot(graph.flat.slot_number(var, slot)).address),
            Op::GlobalAddress(ref global) => algebra.global_address(graph.side, global),
            Op::StringAddress(ref bytes, _) => algebra.string_address(bytes),
            Op::Offset(..) => algebra.terms.offset(args[0], args[1]),
            Op::Distance(..) => algebra.terms.make(ty, Node::Distance(args[0], args[1])),
            Op::Call { .. } => self.call(var, &args),
            Op::Load(address, ref access) => {
                self.load(self.home(var, address), args[0], ty, access)
            }
            Op::Alloca(_) => self.event(Head::Alloca, &args, ty),
            Op::VaStart(_) => self.event(Head::VaStart, &args, ty),
            Op::VaArg(_) => {
                let size = algebra.bytes(inst.ctype.as_ref().and_then(Type::size).unwrap_or(0));
                let kind = algebra.terms.constant(ty, 0);
                self.event(Head::VaArg, &[args[0], size, kind], ty)
            }
            Op::Opaque { .. } => {
                let text = opaque::identity(
                    algebra.premises,
                    graph.side,
                    &graph.flat.frame(var).definition,
                    inst,
                );
                self.event(Head::Opaque(text), &args, ty)
            }
            _ => {
                self.write(var, &args);
                return None;
            }
        })
    }

    /// Those of float work are noted in the old version, and follow these notes in the new.
    fn operands(&mut self, var: Var) -> Vec<TermId> {
        let (flat, inst) = (&self.graph.flat, self.graph.flat.inst(var));
        let operands: Vec<_> = flat.operands(var).map(|operand| self.values[operand]).collect();
        let types: Vec<_> = operands.iter().map(|&it| self.algebra.terms.ty(it)).collect();
        if !types.iter().chain(&inst.ty).any(|ty| ty.is_float()) {
            return operands;
        }
        let which = match inst.op {
            Op::Binary(op, ..) => Some(op as u32),
            Op::Call { .. } => Some(operands[0].0),
            Op::Compare(..) | Op::Cast(_) | Op::Load(..) | Op::Store { .. } => None,
            _ => return operands,
        };
        let kind = fingerprint(&(discriminant(&inst.op), which, types, inst.ty));
        if self.graph.side == Side::Old {
            self.guide.record(kind, &operands);
            return operands;
        }
        self.guide.follow(self.algebra, self.path, kind, operands)
    }

    fn write(&mut self, var: Var, args: &[TermId]) {
        match self.graph.flat.inst(var).op {
            Op::Store { address, ref access, .. } => {
                self.store(self.home(var, address), args[0], args[1], access)
            }
            Op::CopyBytes { size, volatile: true, .. } => {
                let size = self.algebra.bytes(size);
                self.event(Head::VolatileWrite, &[args[0], args[1], size], Scalar::INT);
            }
            Op::CopyBytes { to, from, size, ref ctype, .. } => {
                self.copy_object(
                    [to, from].map(|it| self.home(var, it)),
                    [args[0], args[1]],
                    size,
                    ctype,
                );
            }
            Op::Zero { to, size } => {
                let (size, zero) =
                    (self.algebra.bytes(size), self.algebra.terms.constant(Scalar::unsigned(8), 0));
                self.check_access(args[0], size, true, None);
                self.write_block(self.home(var, to), args[0], size, &[zero]);
            }
            Op::Begin(slot) => {
                let number = self.graph.flat.slot_number(var, slot);
                // Outside loops nothing has been stored in it yet.
                if self.in_loop || self.graph.slots.is_alone(number) {
                    self.forget(number);
                }
            }
            _ => {}
        }
    }

    pub fn home(&self, user: Var, pointer: ValueId) -> Var {
        self.graph.slots.home(self.graph.flat.operand(user, pointer))
    }

    pub fn check(&mut self, needs: TermId, shows: TermId) {
        if self.algebra.terms.as_const(needs) != Some(1) {
            self.region.checks.push(Check { path: self.path, alive: self.alive, needs, shows });
        }
    }

    /// Something that the outside sees, and that may read and change all the shared memory.
    pub fn event(&mut self, head: Head, args: &[TermId], result: Scalar) -> TermId {
        let memory = self.graph.slots.memory;
        let world = self.advance_world(head, &[&[self.values[memory]], args].concat());
        self.values[memory] = self.algebra.apply(Head::Result, MEMORY, &[world]);
        let returns = self.algebra.apply(Head::Returns, Scalar::Bool, &[world]);
        self.alive = self.algebra.terms.and(self.alive, returns);
        self.algebra.apply(Head::Result, result, &[world])
    }

    pub fn advance_world(&mut self, head: Head, args: &[TermId]) -> TermId {
        let world = self.graph.slots.world;
        self.values[world] =
            self.algebra.apply(head, WORLD, &[&[self.values[world]], args].concat());
        self.values[world]
    }

    /// Makes a slot's contents indeterminate.
    pub fn forget(&mut self, slot: usize) {
        let local = self.graph.slots.of_slot(slot);
        let nothing = self.algebra.apply(Head::Indeterminate, MEMORY, &[]);
        if self.graph.slots.is_alone(slot) {
            self.values[local.home] = nothing;
            return;
        }
        let (address, size) = (
            self.algebra.local_address(local.address),
            self.algebra.bytes(self.graph.flat.slot(slot).size),
        );
        self.values[local.home] = self.algebra.apply(
            Head::Copy,
            MEMORY,
            &[self.values[local.home], address, size, nothing, address],
        );
    }

    fn is_event(&self, home: Var, access: &Access) -> bool {
        access.volatile && home == self.graph.slots.memory
    }

    /// What tells a volatile access from one of another width, or one that is less atomic.
    fn manner(&mut self, ty: Scalar, access: &Access) -> TermId {
        let field =
            access.bits.map_or(0, |field| u64::from(field.offset) << 8 | u64::from(field.width));
        let atomicity = u64::from(access.is_atomic()) + u64::from(access.is_atomic_update);
        self.algebra.bytes(atomicity << 24 | field << 8 | u64::from(ty.bytes()))
    }

    fn load(&mut self, home: Var, address: TermId, ty: Scalar, access: &Access) -> TermId {
        if self.is_event(home, access) {
            let manner = self.manner(ty, access);
            // An atomic read may let another thread's writes show. A volatile one changes no object.
            if access.is_atomic() {
                return self.event(Head::AtomicRead, &[address, manner], ty);
            }
            let world =
                self.advance_world(Head::VolatileRead, &[self.values[home], address, manner]);
            return self.algebra.apply(Head::Result, ty, &[world]);
        }
        let size = self.algebra.bytes(size_of_cell(ty, access.bits));
        let within = self.enclosing(address, access);
        self.check_access(address, size, false, within);
        self.read_value(self.values[home], address, ty, access.bits, typing(access))
    }

    fn store(&mut self, home: Var, address: TermId, value: TermId, access: &Access) {
        let ty = self.algebra.terms.ty(value);
        if self.is_event(home, access) {
            let manner = self.manner(ty, access);
            self.event(Head::VolatileWrite, &[address, manner, value], ty);
            return;
        }
        let size = self.algebra.bytes(size_of_cell(ty, access.bits));
        let within = self.enclosing(address, access);
        self.check_access(address, size, true, within);
        self.write_value(home, address, value, access.bits, typing(access));
    }

    /// A bit-field is taken a byte at a time, since it may span more bytes than any integer.
    pub fn read_value(
        &mut self,
        memory: TermId,
        address: TermId,
        ty: Scalar,
        bits: Option<BitField>,
        class: Typing,
    ) -> TermId {
        let algebra = &mut *self.algebra;
        let Some(field) = bits else {
            let bits = algebra.load(memory, Cell { address, size: ty.bytes(), class });
            return algebra.view_as(ty, bits);
        };
        let wide = Scalar::unsigned(ty.bits().max(8));
        let mut value = algebra.terms.constant(wide, 0);
        for piece in pieces(field, algebra.order) {
            let address = algebra.advance(address, piece.byte);
            let byte = algebra.load(memory, Cell { address, size: 1, class });
            let part = algebra.with_constant(BinOp::And, byte, piece.mask);
            let part = algebra.with_constant(BinOp::Shr, part, piece.in_byte);
            let part = algebra.terms.cast(wide, part);
            let part = algebra.with_constant(BinOp::Shl, part, piece.in_value);
            value = algebra.terms.binary(BinOp::Or, value, part);
        }
        let value = algebra.terms.cast(ty, value);
        if !ty.is_signed() {
            return value;
        }
        let unused = (ty.bits() - u32::from(field.width)).into();
        let raised = algebra.with_constant(BinOp::Shl, value, unused);
        algebra.with_constant(BinOp::Shr, raised, unused)
    }

    fn write_value(
        &mut self,
        home: Var,
        address: TermId,
        value: TermId,
        bits: Option<BitField>,
        class: Typing,
    ) {
        let (algebra, memory) = (&mut *self.algebra, &mut self.values[home]);
        let Some(field) = bits else {
            let cell = Cell { address, size: algebra.terms.ty(value).bytes(), class };
            let bits = algebra.view_as(cell.ty(), value);
            *memory = algebra.store(*memory, cell, bits);
            return;
        };
        let value =
            algebra.terms.cast(Scalar::unsigned(algebra.terms.ty(value).bits().max(8)), value);
        for piece in pieces(field, algebra.order) {
            let cell = Cell { address: algebra.advance(address, piece.byte), size: 1, class };
            let part = algebra.with_constant(BinOp::Shr, value, piece.in_value);
            let part = algebra.terms.cast(cell.ty(), part);
            let part = algebra.with_constant(BinOp::Shl, part, piece.in_byte);
            let part = algebra.with_constant(BinOp::And, part, piece.mask);
            let rest = algebra.load(*memory, cell);
            let rest = algebra.with_constant(BinOp::And, rest, !piece.mask);
            let byte = algebra.terms.binary(BinOp::Or, rest, part);
            *memory = algebra.store(*memory, cell, byte);
        }
    }

    fn copy_object(
        &mut self,
        [to_home, from_home]: [Var; 2],
        [to, from]: [TermId; 2],
        size: u64,
        ctype: &Type,
    ) {
        let (source, length) = (self.values[from_home], self.algebra.bytes(size));
        let Some(cells) = leaves(ctype, MAX_COPIED_CELLS).filter(|_| ctype.size() == Some(size))
        else {
            self.check_access(from, length, false, None);
            self.check_access(to, length, true, None);
            return self.write_block(to_home, to, length, &[source, from]);
        };
        for leaf in cells {
            let [target, origin] = [to, from].map(|start| self.algebra.advance(start, leaf.offset));
            let size = self.algebra.bytes(size_of_cell(leaf.ty, leaf.bits));
            let within = |start| ctype.record().map(|record| (start, record.fingerprint()));
            self.check_access(origin, size, false, within(from));
            self.check_access(target, size, true, within(to));
            let value = self.read_value(source, origin, leaf.ty, leaf.bits, Typing::ANY);
            self.write_value(to_home, target, value, leaf.bits, Typing::ANY);
        }
    }

    /// `source` is a byte, or a memory and an address in it.
    pub fn write_block(&mut self, home: Var, to: TermId, size: TermId, source: &[TermId]) {
        let head = if source.len() == 1 { Head::Fill } else { Head::Copy };
        self.values[home] =
            self.algebra.apply(head, MEMORY, &[&[self.values[home], to, size], source].concat());
    }

    /// The start and the type of the struct that holds a cell: the outermost, if that is plain.
    fn enclosing(&mut self, address: TermId, access: &Access) -> Option<Within> {
        let (base, offset) = self.algebra.terms.split_pointer(address);
        let outermost = access.path.as_ref().and_then(|path| path.0.record());
        let offset = self.algebra.terms.as_const(offset).zip(outermost.and_then(Record::size));
        if offset.is_some_and(|(offset, size)| offset < size.into()) {
            return outermost.map(|record| (base, record.fingerprint()));
        }
        let member = access.member?;
        Some((self.algebra.advance(address, (member.bit_offset / 8).wrapping_neg()), member.record))
    }

    /// An access is safe if it lies in a known object, or the old version made it too, or it lies
    /// `within` a struct of which the old version touched any member.
    pub fn check_access(
        &mut self,
        address: TermId,
        size: TermId,
        for_writing: bool,
        within: Option<Within>,
    ) {
        let (base, offset) = self.algebra.terms.split_pointer(address);
        let in_bounds = self.is_in_bounds(base, offset, size, for_writing);
        let algebra = &mut *self.algebra;
        if algebra.terms.as_const(in_bounds) == Some(1) {
            return;
        }
        let mut valid = |for_writing| {
            algebra.apply(Head::Valid { for_writing }, Scalar::Bool, &[address, size])
        };
        let (readable, needed) = (valid(false), valid(for_writing));
        let in_struct = within
            .map(|(start, record)| algebra.apply(Head::Struct(record), Scalar::Bool, &[start]));
        let ways = [in_bounds, needed].into_iter().chain(in_struct);
        let needs = algebra.terms.make(Scalar::Bool, Node::Any(ways.collect()));
        let is_near = algebra.terms.as_const(offset).is_some()
            && algebra.terms.as_const(size).is_some_and(|size| size > 0);
        let not_null = is_near.then(|| algebra.compare_with(CmpOp::Ne, base, 0));
        let shows: Vec<_> =
            [readable, needed].into_iter().chain(in_struct).chain(not_null).collect();
        let shows = algebra.all(&shows);
        self.check(needs, shows);
    }

    fn is_in_bounds(
        &mut self,
        base: TermId,
        offset: TermId,
        size: TermId,
        for_writing: bool,
    ) -> TermId {
        let algebra = &mut *self.algebra;
        let is_constant = matches!(algebra.terms.node(base), Node::Address(Object::String(..)))
            || algebra.global_at(base).is_some_and(|(_, global)| global.constant);
        let extent = algebra.extent(base).filter(|_| !(for_writing && is_constant));
        let room = extent
            .zip(algebra.terms.as_const(size))
            .and_then(|(extent, size)| u128::from(extent).checked_sub(size));
        let Some(room) = room else { return algebra.terms.truth(false) };
        let offset = algebra.terms.cast(Scalar::unsigned(algebra.pointer.bits()), offset);
        algebra.compare_with(CmpOp::Le, offset, room)
    }
}

/// The part of a bit-field that lies in one byte.
struct Piece {
    byte: u64,
    mask: u128,
    in_byte: u128,
    in_value: u128,
}

fn pieces(field: BitField, order: ByteOrder) -> impl Iterator<Item = Piece> {
    let (start, end) =
        (u128::from(field.offset), u128::from(field.offset) + u128::from(field.width));
    (0..end.div_ceil(8)).map(move |byte| {
        let (low, high) = (start.max(byte * 8), end.min(byte * 8 + 8));
        let shift = |whole: u128, from: u128| {
            order.shift(whole as i128, from as i128, (high - low) as i128) as u128
        };
        let in_byte = shift(8, low % 8);
        Piece {
            byte: byte as u64,
            mask: ((1 << (high - low)) - 1) << in_byte,
            in_byte,
            in_value: shift(end - start, low - start),
        }
    })
}

fn typing(access: &Access) -> Typing {
    // Bit-fields of different types share the bytes that are read and written here.
    if access.bits.is_some() {
        return Typing::ANY;
    }
    // Only under strict aliasing does an access have a member.
    Typing::of(access, access.member.is_some()).without_header()
}
