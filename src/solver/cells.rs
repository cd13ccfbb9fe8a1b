//! The scalar cells of a struct or array.

use crate::ssa::Access;
use crate::types::{Scalar, Type};

/// Each cell's offset in bytes and how to read it, unless there are over `limit` or some overlap.
pub fn scalar_cells(ctype: &Type, limit: usize) -> Option<Vec<(u64, Scalar, Access)>> {
    let mut cells = Vec::new();
    let mut pending = vec![(0, ctype.clone(), None)];
    while let Some((offset, ctype, bits)) = pending.pop() {
        if let Some(ty) = ctype.scalar() {
            let access = Access::untyped(ctype, bits);
            cells.push((offset, ty, access));
        } else if let Some(element) = ctype.element() {
            let stride = element.size()?;
            let length =
                ctype.size()?.checked_div(stride).filter(|&length| length <= limit as u64)?;
            pending
                .extend((0..length).map(|index| (offset + index * stride, element.clone(), None)));
        } else {
            let record = ctype.record().filter(|record| !record.is_union())?;
            pending
                .extend(record.fields().map(|field| (offset + field.offset, field.ty, field.bits)));
        }
        if cells.len() + pending.len() > limit {
            return None;
        }
    }
    cells.reverse();
    Some(cells)
}
