//! From the initialiser of an object with static storage to its bytes.

use std::collections::BTreeMap;

use super::constant::Evaluator;
use super::typed::{Expr, ExprKind, Init};
use super::{BitField, Image, Relocation};
use crate::source::with_stack;

/// Contents are not kept for an object whose initialised part is longer than this.
const MAX_BYTES: u64 = 16 << 20;

/// `None` if some part is not constant.
pub fn image(size: u64, init: Option<&Init>, evaluator: &Evaluator) -> Option<Image> {
    let mut writer = Writer { evaluator, bytes: Vec::new(), relocations: BTreeMap::new() };
    if let Some(init) = init {
        writer.init(0, init)?;
    }
    let Writer { mut bytes, relocations, .. } = writer;
    // An initialised flexible array member makes the object larger than its type.
    let size = size.max(bytes.len() as u64);
    bytes.truncate(bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
    Some(Image {
        size,
        chunks: if bytes.is_empty() { Vec::new() } else { vec![(0, bytes)] },
        relocations: relocations.into_iter().map(|(at, (base, added))| (at, base, added)).collect(),
    })
}

struct Writer<'a> {
    evaluator: &'a Evaluator<'a>,
    bytes: Vec<u8>,
    relocations: BTreeMap<u64, (Relocation, i64)>,
}

impl Writer<'_> {
    fn init(&mut self, offset: u64, init: &Init) -> Option<()> {
        match init {
            Init::Value(value) => self.value(offset, None, value),
            Init::Parts(parts) => parts
                .iter()
                .try_for_each(|part| self.value(offset + part.offset, part.bits, &part.value)),
        }
    }

    fn value(&mut self, offset: u64, bits: Option<BitField>, value: &Expr) -> Option<()> {
        let size = value.ty.size()?;
        match &value.kind {
            ExprKind::String(text, _) => {
                self.overwrite(offset, size)?.copy_from_slice(text.get(..size as usize)?)
            }
            ExprKind::Load(place) if let ExprKind::CompoundLiteral(_, init) = &place.kind => {
                self.overwrite(offset, size)?.fill(0);
                with_stack(|| self.init(offset, init))?;
            }
            _ => {
                let (constant, ty) = (self.evaluator.value(value)?, value.ty.scalar()?);
                match (constant.base, bits) {
                    (None, Some(field)) => self.bit_field(offset, field, constant.bits)?,
                    (None, None) => {
                        let bytes = self.evaluator.order.bytes(constant.bits, ty.bytes().into());
                        self.overwrite(offset, size)?
                            .iter_mut()
                            .zip(bytes)
                            .for_each(|(old, new)| *old = new);
                    }
                    (Some(base), None) => {
                        self.overwrite(offset, size)?.fill(0);
                        self.relocations
                            .insert(offset, (base, ty.sign_extend(constant.bits) as i64));
                    }
                    (Some(_), Some(_)) => return None,
                }
            }
        }
        Some(())
    }

    fn bit_field(&mut self, offset: u64, field: BitField, value: u128) -> Option<()> {
        let (order, end) = (self.evaluator.order, u64::from(field.offset) + u64::from(field.width));
        let bytes = self.overwrite(offset, end.div_ceil(8))?;
        for bit in 0..field.width {
            let (index, shift) = order.place(field, bit);
            let byte = &mut bytes[index];
            *byte = *byte & !(1 << shift) | ((value >> bit) as u8 & 1) << shift;
        }
        Some(())
    }

    fn overwrite(&mut self, offset: u64, size: u64) -> Option<&mut [u8]> {
        let end = offset.checked_add(size).filter(|&end| end <= MAX_BYTES)?;
        self.relocations.extract_if(offset..end, |_, _| true).for_each(drop);
        self.bytes.resize(self.bytes.len().max(end as usize), 0);
        Some(&mut self.bytes[offset as usize..end as usize])
    }
}
