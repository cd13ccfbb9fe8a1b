//! Reading string literals and globals whose contents are known.

use super::bits::{low_bits, stored_bits};
use super::{Location, Reach};
use crate::lattice::{Node, Object, TermId};
use crate::solver::domain::Domain;
use crate::ssa::{BitField, Relocation, Spelling};
use crate::types::Scalar;

impl Domain {
    /// What the cell holds on entry, if its object's contents are known.
    pub fn initial_value(
        &mut self,
        cell: &Location,
        ty: Scalar,
        field: Option<BitField>,
    ) -> Option<TermId> {
        let Reach::Bits { first, count } = cell.reach else { return None };
        let start = u64::try_from(cell.bytes).ok().filter(|_| cell.has_fixed_offset())?;
        let span = start..start + (u64::from(first) + count).div_ceil(8);
        let (bytes, spelling) = match self.terms.node(cell.base?) {
            Node::Address(Object::String(text, _)) => {
                let bytes = text.get(span.start as usize..span.end as usize)?.to_vec();
                (bytes, if count == 8 { Spelling::Char } else { Spelling::Plain })
            }
            Node::Address(Object::Global(global)) => {
                let image = self.memory.images.get(&global.symbol)?.clone()?;
                let pointer_bytes = u64::from(self.pointer_type.bytes());
                let next = image
                    .relocations
                    .partition_point(|entry| entry.0 + pointer_bytes <= span.start);
                if let Some((at, target, bytes)) =
                    image.relocations.get(next).filter(|entry| entry.0 < span.end)
                {
                    return (*at == start && ty.is_pointer())
                        .then(|| self.relocated(target, *bytes));
                }
                (span.map(|at| image.byte_at(at)).collect::<Option<_>>()?, Spelling::Plain)
            }
            _ => return None,
        };
        if bytes.len() > 16 {
            return None;
        }
        let order = self.root_function().target.order;
        let shift = order.shift(8 * bytes.len() as i128, first.into(), count.into());
        let bits = order.value(&bytes) >> shift & low_bits(count.into()) & ty.mask();
        let constant = self.terms.make(ty, Node::Const(bits, spelling));
        Some(stored_bits(&mut self.terms, constant, field))
    }

    fn relocated(&mut self, target: &Relocation, bytes: i64) -> TermId {
        let base = self.address(match target {
            Relocation::Global(global) => Object::Global(global.clone()),
            Relocation::String(text, width) => Object::String(text.clone(), *width),
        });
        self.plus_bytes(base, bytes)
    }
}
