//! What each instruction other than a call does.

use rustc_hash::FxHashSet;

use super::machine::ARGUMENT_SIZE;
use super::{Byte, Datum, Event, Machine, Region, Stop, Undefined, World};
use crate::ssa::{Access, Function, Op, ValueId};
use crate::types::{BinOp, CmpOp, Scalar, arith};

impl Machine<'_> {
    pub(super) fn compute(
        &mut self,
        function: &Function,
        value: ValueId,
        world: &mut dyn World,
    ) -> Result<Datum, Stop> {
        let type_of = |value: &ValueId| function.insts[*value].ty.unwrap_or(Scalar::INT);
        let ty = type_of(&value);
        Ok(match &function.insts[value].op {
            Op::Const(bits, _) => Some(*bits),
            Op::Line(line) => Some(line.0.into()),
            Op::Uninit | Op::Mark | Op::Call { .. } => None,
            Op::Param(index) => self.top().args[*index as usize],
            Op::Copy(from) | Op::Assign(_, from) | Op::Doubt(_, from) => self.get(*from),
            Op::Phi(..) => self.get(value),
            Op::Binary(op, a, b) => self.binary(function, *op, ty, [*a, *b])?,
            Op::Compare(op, a, b) => self.compare(*op, type_of(a), *a, *b),
            Op::Unary(op, a) => self.get(*a).map(|a| arith::unary(*op, ty, a)),
            Op::Cast(a) => self.get(*a).map(|bits| self.cast(type_of(a), ty, bits)).transpose()?,
            Op::Intrinsic(op, args) => {
                let apply = |bits| {
                    arith::intrinsic(*op, type_of(&args[0]), bits).ok_or(Undefined::OutOfRange)
                };
                self.get(args[0]).map(apply).transpose()?
            }
            Op::SlotAddress(slot) => Some(self.top().slots[*slot].into()),
            Op::GlobalAddress(global) => Some(self.memory.global_address(global)?.into()),
            Op::StringAddress(bytes, _) => Some(self.memory.string_address(bytes)?.into()),
            Op::Offset(pointer, bytes) => {
                self.both(*pointer, *bytes).map(|it| self.offset(ty, it)).transpose()?
            }
            Op::Distance(to, from) => {
                self.both(*to, *from).map(|it| self.distance(ty, it)).transpose()?
            }
            Op::Alloca(size) => {
                let address = self.memory.allocate(Region::Stack, self.address(*size)?)?;
                self.top().owned.push(address);
                Some(address.into())
            }
            Op::Load(address, access) => self.load(self.address(*address)?, ty, access, world)?,
            Op::VaArg(list) => self.next_argument(self.address(*list)?, ty)?,
            Op::Opaque { why, .. } => return Err(Stop::Unmodelled(why.to_string())),
            Op::Begin(slot) => {
                let address = self.top().slots[*slot];
                self.fill(address, function.slots[*slot].size, Byte::default()).map(|()| None)?
            }
            Op::Zero { to, size } => {
                self.fill(self.address(*to)?, *size, Byte::from(0)).map(|()| None)?
            }
            Op::Store { address, value, access } => {
                self.store(
                    self.address(*address)?,
                    type_of(value),
                    access,
                    self.get(*value),
                    world,
                )?;
                None
            }
            Op::CopyBytes { to, from, size, .. } => {
                let (to, from) = (self.address(*to)?, self.address(*from)?);
                if to != from && to.abs_diff(from) < *size {
                    return Err(Undefined::OverlappingCopy.into());
                }
                self.copy(to, from, *size).map(|()| None)?
            }
            Op::VaStart(list) => {
                let first = self.top().variable_args.ok_or(Undefined::BadCall)?;
                self.memory.store(
                    self.address(*list)?,
                    self.memory.pointer(),
                    None,
                    Some(first.into()),
                )?;
                None
            }
        })
    }

    fn both(&self, a: ValueId, b: ValueId) -> Option<(u128, u128)> {
        self.get(a).zip(self.get(b))
    }

    fn address(&self, value: ValueId) -> Result<u64, Undefined> {
        self.known(value).map(|bits| bits as u64)
    }

    fn binary(
        &self,
        function: &Function,
        op: BinOp,
        ty: Scalar,
        [a, b]: [ValueId; 2],
    ) -> Result<Datum, Undefined> {
        let fault = |divisor| match op {
            BinOp::Shl | BinOp::Shr => Undefined::Shift,
            // A compiler divides by a constant -1 without the instruction that traps.
            _ if divisor != 0 && is_constant(function, b) => Undefined::OutOfRange,
            _ => Undefined::Division,
        };
        let compute = |(a, b)| arith::binary(op, ty, a, b).ok_or_else(|| fault(b));
        self.both(a, b).map(compute).transpose()
    }

    fn compare(&mut self, op: CmpOp, ty: Scalar, a: ValueId, b: ValueId) -> Datum {
        let (a, b) = self.both(a, b)?;
        if ty.is_pointer() && !matches!(op, CmpOp::Eq | CmpOp::Ne) {
            self.saw_addresses |= self.memory.base(a as u64) != self.memory.base(b as u64);
        }
        Some(arith::compare(op, ty, a, b).into())
    }

    fn cast(&mut self, from: Scalar, to: Scalar, bits: u128) -> Result<u128, Undefined> {
        self.saw_addresses |=
            from.is_pointer() && to.is_int() && self.memory.is_derived(bits as u64);
        arith::cast(from, to, bits).ok_or(Undefined::OutOfRange)
    }

    fn offset(&self, ty: Scalar, (pointer, bytes): (u128, u128)) -> Result<u128, Undefined> {
        let moved = pointer.wrapping_add(bytes) & ty.mask();
        self.within_one_object(pointer, moved).map(|()| moved)
    }

    fn distance(&self, ty: Scalar, (to, from): (u128, u128)) -> Result<u128, Undefined> {
        self.within_one_object(to, from).map(|()| to.wrapping_sub(from) & ty.mask())
    }

    fn within_one_object(&self, a: u128, b: u128) -> Result<(), Undefined> {
        let (a, b, memory) = (a as u64, b as u64, &self.memory);
        let strays =
            memory.base(a) != memory.base(b) && (memory.is_derived(a) || memory.is_derived(b));
        if strays { Err(Undefined::PointerArithmetic) } else { Ok(()) }
    }

    fn is_event(&self, address: u64, access: &Access, world: &dyn World) -> bool {
        access.volatile && address != 0 && world.traces_volatile() && !self.memory.is_own(address)
    }

    fn load(
        &mut self,
        address: u64,
        ty: Scalar,
        access: &Access,
        world: &mut dyn World,
    ) -> Result<Datum, Stop> {
        if !self.is_event(address, access, world) {
            return self.memory.load(address, ty, Some(access));
        }
        let value = world.volatile_read(address, ty) & ty.mask();
        self.record(Event::VolatileRead { address, ty, value })?;
        Ok(Some(value))
    }

    fn store(
        &mut self,
        address: u64,
        ty: Scalar,
        access: &Access,
        value: Datum,
        world: &dyn World,
    ) -> Result<(), Stop> {
        if self.is_event(address, access, world) {
            self.record(Event::VolatileWrite { address, ty, value })?;
            if !self.memory.is_derived(address) {
                // A device's register, at a fixed address.
                return Ok(());
            }
        }
        self.memory.store(address, ty, Some(access), value)
    }

    pub(super) fn fill(&mut self, address: u64, size: u64, byte: Byte) -> Result<(), Stop> {
        self.memory.fill(address, size, byte)?;
        self.spend(size / 64)
    }

    pub(super) fn copy(&mut self, to: u64, from: u64, size: u64) -> Result<(), Stop> {
        let bytes = self.memory.read(from, size)?;
        self.memory.write(to, &bytes)?;
        self.spend(size / 64)
    }

    /// A `va_list` starts with a pointer to the next argument.
    fn next_argument(&mut self, list: u64, ty: Scalar) -> Result<Datum, Stop> {
        let pointer = self.memory.pointer();
        let next = self.memory.load(list, pointer, None)?.ok_or(Undefined::Uninitialised)? as u64;
        self.memory.store(list, pointer, None, Some(next.wrapping_add(ARGUMENT_SIZE).into()))?;
        self.memory.load(next, ty, None)
    }
}

/// Whether a value is computed from constants alone.
fn is_constant(function: &Function, value: ValueId) -> bool {
    let (mut pending, mut seen) = (vec![value], FxHashSet::default());
    while let Some(value) = pending.pop() {
        let op = &function.insts[value].op;
        match op {
            Op::Const(..) | Op::Copy(_) | Op::Assign(..) | Op::Doubt(..) | Op::Cast(_) => {}
            Op::Unary(..) | Op::Binary(..) | Op::Compare(..) => {}
            _ => return false,
        }
        pending.extend(op.operands().into_iter().filter(|&operand| seen.insert(operand)));
    }
    true
}
