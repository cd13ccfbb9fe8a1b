//! Lvalues: their addresses, and reads and writes with what C's type rules say about them.

use std::sync::Arc;

use super::{Lowering, variable_of};
use crate::preprocess::TokenRange;
use crate::source::{Name, with_stack};
use crate::ssa::{Access, AliasClass, BitField, Home, Member, Op, SiteKind, ValueId, VariableId};
use crate::types::typed::{Expr, ExprKind, LocalId};
use crate::types::{BinOp, Field, Length, Qualifiers, Record, Scalar, Type, TypeKind};

pub enum Lvalue {
    Register(VariableId),
    Memory(Cell),
}

pub struct Cell {
    pub address: ValueId,
    pub ctype: Type,
    pub bits: Option<BitField>,
    /// Set if it is a whole variable.
    pub variable: Option<VariableId>,
    /// Reached through a union or a `may_alias` struct, so it may overlap cells of any type.
    pub punned: bool,
    pub is_element: bool,
    pub in_flexible_array: bool,
    /// It is the target of `+=`, `++` or their kin.
    pub is_updated: bool,
    /// Part of a `FILE`, which the library changes behind the program's back.
    pub in_stream: bool,
    pub member: Option<Member>,
    pub path: Option<(Type, Vec<Name>)>,
}

impl Cell {
    pub fn new(address: ValueId, ctype: &Type) -> Self {
        Self {
            address,
            ctype: ctype.clone(),
            bits: None,
            variable: None,
            punned: false,
            is_element: false,
            in_flexible_array: false,
            is_updated: false,
            in_stream: false,
            member: None,
            path: None,
        }
    }
}

impl Lowering<'_> {
    pub(super) fn place(&mut self, expr: &Expr) -> Lvalue {
        with_stack(|| match &expr.kind {
            ExprKind::Local(local) => self.local_place(*local, expr.range),
            ExprKind::CompoundLiteral(local, init) => {
                let place = self.begin(*local, expr.range);
                self.initialise(&place, init, expr.range);
                place
            }
            _ => Lvalue::Memory(self.cell(expr)),
        })
    }

    pub(super) fn local_place(&mut self, local: LocalId, range: TokenRange) -> Lvalue {
        let variable = variable_of(local);
        let op = match &self.variables[variable].home {
            Home::Register => return Lvalue::Register(variable),
            Home::Slot(slot) => Op::SlotAddress(*slot),
            Home::At(address) => Op::Copy(*address),
            Home::Static(global) => Op::GlobalAddress(global.clone()),
        };
        let cell = self.emit_cell(op, &self.source.locals[local].ty, range);
        Lvalue::Memory(Cell { variable: Some(variable), ..cell })
    }

    /// An lvalue that is in memory, or a struct value.
    pub(super) fn cell(&mut self, expr: &Expr) -> Cell {
        let op = match &expr.kind {
            ExprKind::Global(global) => Op::GlobalAddress(global.clone()),
            ExprKind::String(bytes, width) => Op::StringAddress(bytes.clone(), *width),
            ExprKind::Member(whole, field) => {
                return with_stack(|| self.member(whole, field, expr));
            }
            ExprKind::Deref(pointer) => return self.dereference(pointer, expr),
            ExprKind::Local(_) | ExprKind::CompoundLiteral(..) => match self.place(expr) {
                Lvalue::Memory(cell) => return cell,
                Lvalue::Register(_) => unreachable!("a local whose address is taken is in memory"),
            },
            _ => return Cell::new(self.value(expr), &expr.ty),
        };
        self.emit_cell(op, &expr.ty, expr.range)
    }

    /// The address stands for the value of a struct or an array, but not for that of a scalar.
    fn emit_cell(&mut self, op: Op, ctype: &Type, range: TokenRange) -> Cell {
        let address = match ctype.scalar().is_some() || ctype.is_void() {
            true => self.emit_step(op, self.pointer(), range),
            false => self.emit_value(op, ctype, range),
        };
        Cell::new(address, ctype)
    }

    fn member(&mut self, whole: &Expr, field: &Field, expr: &Expr) -> Cell {
        let outer = self.cell(whole);
        let op = self.offset_op(outer.address, field.offset, expr.range);
        let record = whole.ty.record();
        let bit_offset =
            field.offset.wrapping_mul(8) + field.bits.map_or(0, |bits| bits.offset.into());
        let (outermost, mut names) =
            outer.path.unwrap_or_else(|| (whole.ty.unqualified(), Vec::new()));
        names.extend(field.name);
        let is_last = |record: &Record| {
            record.fields().last().is_some_and(|last| last.offset == field.offset)
        };
        // Older code gives such an array one element.
        let is_flexible = matches!(
            field.ty.kind(),
            TypeKind::Array(_, Length::Unspecified | Length::Fixed(0 | 1))
        ) && record.is_some_and(is_last);
        Cell {
            in_flexible_array: outer.in_flexible_array || is_flexible,
            in_stream: outer.in_stream
                || record
                    .and_then(Record::tag)
                    .is_some_and(|tag| matches!(tag.as_str(), "_IO_FILE" | "__sFILE" | "_iobuf")),
            bits: field.bits,
            punned: outer.punned || may_alias(&whole.ty) || record.is_none_or(|it| it.is_union()),
            member: record.map(|record| Member { record: record.fingerprint(), bit_offset }),
            path: Some((outermost, names)),
            ..self.emit_cell(op, &expr.ty, expr.range)
        }
    }

    fn dereference(&mut self, pointer: &Expr, expr: &Expr) -> Cell {
        let (address, whole) = self.pointer_into(pointer);
        let cell = self.emit_cell(Op::Copy(address), &expr.ty, expr.range);
        match whole {
            Some(Cell { ctype, punned, member, path, in_flexible_array, .. })
                if ctype.element().is_some() =>
            {
                Cell { punned, in_flexible_array, is_element: true, member, path, ..cell }
            }
            Some(Cell { punned, .. }) => Cell { punned, ..cell },
            None => cell,
        }
    }

    /// A pointer's value, and the lvalue that it was taken from if that is in plain sight.
    pub(super) fn pointer_into(&mut self, pointer: &Expr) -> (ValueId, Option<Cell>) {
        let (op, whole) = match &pointer.kind {
            ExprKind::Offset(base, bytes) => {
                let (base, whole) = with_stack(|| self.pointer_into(base));
                (Op::Offset(base, self.value(bytes)), whole)
            }
            ExprKind::Address(target) => match &target.kind {
                ExprKind::Global(global) if global.is_function => {
                    (Op::GlobalAddress(global.clone()), None)
                }
                _ => {
                    let cell = with_stack(|| self.cell(target));
                    (Op::Copy(cell.address), Some(cell))
                }
            },
            _ => return (self.value(pointer), None),
        };
        (self.emit_value(op, &pointer.ty, pointer.range), whole)
    }

    fn offset_op(&mut self, base: ValueId, bytes: u64, range: TokenRange) -> Op {
        match bytes {
            0 => Op::Copy(base),
            _ => Op::Offset(
                base,
                self.emit_number(bytes.into(), Scalar::signed(self.pointer().bits()), range),
            ),
        }
    }

    pub(super) fn offset_by(&mut self, base: ValueId, bytes: u64, range: TokenRange) -> ValueId {
        let op = self.offset_op(base, bytes, range);
        self.emit_step(op, self.pointer(), range)
    }

    pub(super) fn type_at(&self, place: &Lvalue) -> Type {
        match place {
            Lvalue::Register(variable) => self.variables[*variable].ctype.clone(),
            Lvalue::Memory(cell) => cell.ctype.clone(),
        }
    }

    pub(super) fn read(&mut self, place: &Lvalue, range: TokenRange) -> ValueId {
        let ctype = self.type_at(place);
        match (place, ctype.scalar()) {
            (Lvalue::Register(variable), ty) => self.builder.read(*variable, ty, ctype, range),
            (Lvalue::Memory(cell), Some(ty)) => {
                self.emit_value(Op::Load(cell.address, self.access(cell, ty)), &ctype, range)
            }
            (Lvalue::Memory(cell), None) => cell.address,
        }
    }

    /// Gives the value that the place then has, as that of the expression at `range`.
    pub(super) fn write(&mut self, place: &Lvalue, value: ValueId, range: TokenRange) -> ValueId {
        let cell = match place {
            Lvalue::Register(variable) => {
                return self.emit_value(Op::Assign(*variable, value), &self.type_at(place), range);
            }
            Lvalue::Memory(cell) => cell,
        };
        let held = match (cell.ctype.scalar(), cell.ctype.size()) {
            (Some(ty), _) => {
                let value = cell.bits.map_or(value, |bits| self.truncate(value, ty, bits, range));
                let access = self.access(cell, ty);
                self.emit_effect(Op::Store { address: cell.address, value, access }, range);
                value
            }
            (None, Some(size)) => {
                let from_volatile =
                    self.builder.insts[value].ctype.as_ref().is_some_and(Type::is_volatile);
                let (ctype, volatile) =
                    (cell.ctype.clone(), from_volatile || cell.ctype.is_volatile());
                self.emit_effect(
                    Op::CopyBytes { to: cell.address, from: value, size, ctype, volatile },
                    range,
                );
                cell.address
            }
            (None, None) => {
                self.forget_bytes(&[cell.address, value], range);
                cell.address
            }
        };
        self.emit_value(Op::Copy(held), &cell.ctype, range)
    }

    /// What a bit-field keeps of `value`.
    fn truncate(
        &mut self,
        value: ValueId,
        ty: Scalar,
        bits: BitField,
        range: TokenRange,
    ) -> ValueId {
        let unused = ty.bits().saturating_sub(bits.width.into());
        if unused == 0 {
            return value;
        }
        if !ty.is_signed() {
            let mask = self.emit_number(ty.mask() >> unused, ty, range);
            return self.emit_step(Op::Binary(BinOp::And, value, mask), ty, range);
        }
        let count = self.emit_number(unused.into(), Scalar::INT, range);
        let raised = self.emit_step(Op::Binary(BinOp::Shl, value, count), ty, range);
        self.emit_step(Op::Binary(BinOp::Shr, raised, count), ty, range)
    }

    fn access(&self, cell: &Cell, ty: Scalar) -> Access {
        let typed = self.source.target.strict_aliasing && !cell.punned && !may_alias(&cell.ctype);
        let member = cell.member.filter(|_| typed);
        let class = match ty {
            // A type that is not known may be any other.
            _ if !typed || cell.ctype.is_opaque() => AliasClass::Any,
            _ if ty.bytes() == 1 && (member.is_none() || cell.is_element) => AliasClass::Any,
            Scalar::Bool | Scalar::Int { .. } => AliasClass::Int(ty.bytes() as u8),
            Scalar::Float(_) => AliasClass::Float(ty.bytes() as u8),
            Scalar::Pointer { .. } => AliasClass::Pointer,
        };
        Access {
            bits: cell.bits,
            volatile: cell.ctype.is_volatile()
                || cell.in_stream
                || self.source.has_undeclared_members && cell.ctype.is_opaque(),
            is_atomic_update: cell.is_updated && cell.ctype.qualifiers().has(Qualifiers::ATOMIC),
            in_flexible_array: cell.in_flexible_array,
            class,
            member,
            ctype: cell.ctype.clone(),
            path: cell.path.clone().map(Arc::new),
        }
    }

    pub(super) fn add_write_site(
        &mut self,
        kind: SiteKind,
        range: TokenRange,
        target: TokenRange,
        place: &Lvalue,
        value: ValueId,
    ) {
        let ctype = self.type_at(place);
        if let Some(site) = self.add_site(kind, range, value, ctype) {
            site.target = target;
            (site.variable, site.address) = match place {
                Lvalue::Register(variable) => (Some(*variable), None),
                Lvalue::Memory(cell) => (cell.variable, Some(cell.address)),
            };
        }
    }
}

fn may_alias(ctype: &Type) -> bool {
    ctype.qualifiers().has(Qualifiers::MAY_ALIAS)
}
