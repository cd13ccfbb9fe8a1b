//! Inline assembly and code that was not understood: each forgets just what it could change.

use super::lvalues::Lvalue;
use super::{Lowering, start_of};
use crate::preprocess::TokenRange;
use crate::source::Name;
use crate::ssa::{ASSEMBLY, Exit, Op, ValueId};
use crate::types::Scalar;
use crate::types::typed::{Asm, Damage, Expr};

const NOT_UNDERSTOOD: &str = "code that was not understood";

impl Lowering<'_> {
    pub(super) fn asm(&mut self, asm: &Asm, range: TokenRange) {
        let why = Name::from(ASSEMBLY);
        let outputs: Vec<_> = asm.outputs.iter().map(|output| self.place(output)).collect();
        let mut operands: Vec<_> =
            asm.inputs.iter().filter_map(|input| self.expression(input)).collect();
        operands.extend(outputs.iter().map(|place| self.exposed(place, range)));
        self.emit_effect(Op::Opaque { why, operands, clobbers: asm.clobbers_memory }, range);
        outputs.iter().for_each(|place| self.forget(place, why, range));
        for &label in &asm.labels {
            self.perhaps(why, range, |this| this.go_to(label, range));
        }
    }

    pub(super) fn damage(&mut self, damage: &Damage, expr: &Expr) -> ValueId {
        let (why, range) = (Name::from(NOT_UNDERSTOOD), expr.range);
        damage.labels.iter().for_each(|&label| self.place_label(label, range.start));
        let places: Vec<_> =
            damage.locals.iter().map(|&it| self.local_place(it, start_of(range))).collect();
        let operands = places.iter().map(|place| self.exposed(place, range)).collect();
        let value = self.emit_value(
            Op::Opaque { why, operands, clobbers: damage.clobbers },
            &expr.ty,
            range,
        );
        places.iter().for_each(|place| self.forget(place, why, range));
        for &label in &damage.gotos {
            self.perhaps(why, range, |this| this.go_to(label, range));
        }
        let exits = [(damage.breaks, self.jumps.breaks), (damage.continues, self.jumps.continues)];
        for (_, to) in exits.into_iter().filter(|(possible, to)| *possible && to.is_some()) {
            self.perhaps(why, range, |this| this.leave(to));
        }
        if damage.returns {
            self.perhaps(why, range, |this| {
                let returned =
                    this.machine_type(&this.source.returns).map(|ty| this.unknown(why, ty, range));
                let returned = returned.map(|value| this.hand_over(value, range));
                this.return_with(returned, range);
            });
        }
        value
    }

    /// What code learns if it can see `place`: a register's value, or else the address.
    fn exposed(&mut self, place: &Lvalue, range: TokenRange) -> ValueId {
        match place {
            Lvalue::Register(_) => self.read(place, start_of(range)),
            Lvalue::Memory(cell) => cell.address,
        }
    }

    fn forget(&mut self, place: &Lvalue, why: Name, range: TokenRange) {
        let ty = self.machine_type(&self.type_at(place)).unwrap_or(self.pointer());
        let value = self.unknown(why, ty, range);
        self.write(place, value, start_of(range));
    }

    /// A write whose size is not known, given the pointers that take part in it.
    pub(super) fn forget_bytes(&mut self, pointers: &[ValueId], range: TokenRange) -> ValueId {
        let why = "a write of unknown size".into();
        self.emit_effect(Op::Opaque { why, operands: pointers.into(), clobbers: true }, range)
    }

    fn unknown(&mut self, why: Name, ty: Scalar, range: TokenRange) -> ValueId {
        self.emit_step(Op::Opaque { why, operands: Vec::new(), clobbers: false }, ty, range)
    }

    /// Takes `jump` or not, for no known reason.
    fn perhaps(&mut self, why: Name, range: TokenRange, jump: impl FnOnce(&mut Self)) {
        let condition = self.unknown(why, Scalar::Bool, range);
        let [then, otherwise] = [(); 2].map(|()| self.builder.new_block());
        self.builder.exit(Exit::Branch { condition, then, otherwise });
        self.builder.enter(then, range.start);
        jump(self);
        self.builder.enter(otherwise, range.start);
    }
}
