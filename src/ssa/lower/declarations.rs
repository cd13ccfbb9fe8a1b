//! Where variables live, and how they get their first values.

use super::lvalues::{Cell, Lvalue};
use super::{Lowering, Register, start_of, variable_of};
use crate::preprocess::TokenRange;
use crate::source::Name;
use crate::ssa::{Home, Op, Param, Passing, SiteKind, Slot, ValueId, Variable};
use crate::types::typed::{self, Declarator, ExprKind, Init, LocalId, Part};
use crate::types::{Qualifiers, Type};

impl Lowering<'_> {
    pub(super) fn give_homes(&mut self) {
        for (id, local) in self.source.locals.iter() {
            // After a `longjmp` a register would hold its value from the first return.
            let pinned =
                local.address_taken || local.ty.is_volatile() || self.source.calls_returns_twice;
            let scalar = local.ty.scalar().filter(|_| !pinned && local.cleanup.is_none());
            let is_param = usize::from(id) < self.source.params.len();
            let home = match (&local.global, scalar) {
                (Some(global), _) => Home::Static(global.clone()),
                (None, Some(_)) => Home::Register,
                // Its address comes with the call.
                (None, None) if is_param && local.ty.scalar().is_none() => Home::At(ValueId(0)),
                (None, None) => Home::Slot(self.slots.push(Slot {
                    name: local.name,
                    ctype: local.ty.clone(),
                    size: local.ty.size().unwrap_or(0),
                    align: local.align,
                })),
            };
            let register = scalar.filter(|_| local.global.is_none());
            let ctype = local.ty.clone();
            self.registers.push(register.map(|ty| Register {
                ty,
                ctype: ctype.clone(),
                lifetime: 0..u32::MAX,
            }));
            let scope = if local.name.is_some() { local.scope } else { start_of(local.scope) };
            let name = local.name.unwrap_or_default();
            self.variables.push(Variable { name, ctype, home, declared: local.declared, scope });
        }
    }

    pub(super) fn receive_params(&mut self) -> Vec<Param> {
        let mut params = Vec::new();
        let returns = &self.source.returns;
        if !returns.is_void() && returns.scalar().is_none() {
            let (name, ty) = (Name::from("result"), self.pointer());
            params.push(Param { name, ctype: returns.clone(), ty, passing: Passing::Result });
            let range = start_of(self.source.body.range);
            self.result_address = Some(self.emit_value(Op::Param(0), returns, range));
        }
        for param in &self.source.params {
            params.push(self.receive(param, params.len() as u32));
        }
        params
    }

    fn receive(&mut self, param: &typed::Param, index: u32) -> Param {
        let local = &self.source.locals[param.local];
        let (name, range) = (local.name.unwrap_or_default(), self.name_range(param.local));
        let promoted = param
            .passed
            .scalar()
            .filter(|&passed| local.ty.scalar().is_some_and(|own| own != passed));
        let ctype = if promoted.is_some() { param.passed.clone() } else { local.ty.clone() };
        let mut value = self.emit_value(Op::Param(index), &ctype, range);
        let Some(ty) = ctype.scalar() else {
            self.variables[variable_of(param.local)].home = Home::At(value);
            return Param { name, ctype, ty: self.pointer(), passing: Passing::Copy };
        };
        if promoted.is_some() {
            value = self.emit_value(Op::Cast(value), &local.ty, range);
        }
        let place = self.local_place(param.local, start_of(range));
        self.write(&place, value, range);
        let restricted = ctype.qualifiers().has(Qualifiers::RESTRICT);
        Param {
            name,
            ctype,
            ty,
            passing: if restricted { Passing::Restrict } else { Passing::Value },
        }
    }

    fn name_range(&self, local: LocalId) -> TokenRange {
        let local = &self.source.locals[local];
        TokenRange { start: local.declared, end: local.declared + u32::from(local.name.is_some()) }
    }

    pub(super) fn declare(&mut self, declarator: &Declarator) {
        let (local, variable) =
            (&self.source.locals[declarator.local], variable_of(declarator.local));
        for length in &declarator.setup {
            self.expression(length);
        }
        if local.global.is_some() {
            return;
        }
        if let Some(size) = &declarator.size {
            let size = self.value(size);
            let address = self.emit_value(Op::Alloca(size), &local.ty, declarator.range);
            self.variables[variable].home = Home::At(address);
        }
        self.declared.push(variable);
        let name = self.name_range(declarator.local);
        let place = self.begin(declarator.local, name);
        match (&declarator.init, &place) {
            (Some(init), _) => {
                let value = self.initialise(&place, init, declarator.range);
                self.add_write_site(SiteKind::Initialiser, declarator.range, name, &place, value);
            }
            (None, Lvalue::Register(_)) => {
                let nothing = self.emit_value(Op::Uninit, &local.ty, start_of(declarator.range));
                self.write(&place, nothing, declarator.range);
            }
            (None, Lvalue::Memory(_)) => {}
        }
        if local.cleanup.is_some() {
            self.jumps.cleanups.push(declarator.local);
        }
    }

    /// Starts a local's life anew.
    pub(super) fn begin(&mut self, local: LocalId, range: TokenRange) -> Lvalue {
        if let Home::Slot(slot) = self.variables[variable_of(local)].home {
            self.emit_effect(Op::Begin(slot), range);
        }
        self.local_place(local, range)
    }

    /// Gives the value that the place then has.
    pub(super) fn initialise(&mut self, place: &Lvalue, init: &Init, range: TokenRange) -> ValueId {
        let ctype = self.type_at(place);
        match (init, place) {
            (Init::Value(value), _) => self.write_expression(place, value, range),
            (Init::Parts(parts), Lvalue::Memory(object)) if ctype.scalar().is_none() => {
                match ctype.size() {
                    Some(size) => self.emit_effect(Op::Zero { to: object.address, size }, range),
                    None => self.forget_bytes(&[object.address], range),
                };
                for part in parts {
                    self.initialise_part(object.address, part);
                }
                self.emit_value(Op::Copy(object.address), &ctype, range)
            }
            (Init::Parts(parts), _) => match parts.last() {
                Some(part) => self.write_expression(place, &part.value, range),
                None => {
                    let zero = self.emit_number(0, ctype.scalar().unwrap_or(self.pointer()), range);
                    self.write(place, zero, range)
                }
            },
        }
    }

    fn initialise_part(&mut self, object: ValueId, part: &Part) {
        let (ctype, range) = (&part.value.ty, start_of(part.value.range));
        let address = self.offset_by(object, part.offset, range);
        // The flat form does not say whether a union is on the way.
        let place =
            Lvalue::Memory(Cell { bits: part.bits, punned: true, ..Cell::new(address, ctype) });
        self.write_expression(&place, &part.value, range);
    }

    /// A new object of the function's own, for a struct that is passed or returned.
    pub(super) fn temporary(&mut self, ctype: &Type, range: TokenRange) -> ValueId {
        let size = ctype.size().unwrap_or(0);
        let slot =
            self.slots.push(Slot { name: None, ctype: ctype.clone(), size, align: ctype.align() });
        self.emit_effect(Op::Begin(slot), range);
        self.emit_value(Op::SlotAddress(slot), ctype, start_of(range))
    }

    /// Evaluates `source` and writes it to `place`. Gives the value that the place then has.
    pub(super) fn write_expression(
        &mut self,
        place: &Lvalue,
        source: &typed::Expr,
        range: TokenRange,
    ) -> ValueId {
        let value = self.value(source);
        if let (ExprKind::String(bytes, _), Lvalue::Memory(to)) = (&source.kind, place) {
            let size = to.ctype.size().unwrap_or(0);
            if size > bytes.len() as u64 {
                self.emit_effect(Op::Zero { to: to.address, size }, range);
            }
            let (size, ctype) = (size.min(bytes.len() as u64), to.ctype.clone());
            self.emit_effect(
                Op::CopyBytes { to: to.address, from: value, size, ctype, volatile: false },
                range,
            );
            return self.emit_value(Op::Copy(to.address), &to.ctype, range);
        }
        self.write(place, value, range)
    }
}
