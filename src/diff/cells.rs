//! The scalar cells that make up an object of a C type.

use crate::types::{BitField, Scalar, Type};

#[derive(Clone, Debug)]
pub struct Leaf {
    pub offset: u64,
    pub ty: Scalar,
    pub bits: Option<BitField>,
}

/// The cells of `ctype` by ascending offset, without padding. A union is its bytes. `None` if
/// there are more than `most`, or a part has no known layout.
pub fn leaves(ctype: &Type, most: usize) -> Option<Vec<Leaf>> {
    let mut found = Vec::new();
    let mut pending = vec![(ctype.clone(), 0, None)];
    while let Some((ctype, offset, bits)) = pending.pop() {
        let size = ctype.size()?;
        if let Some(ty) = ctype.scalar() {
            found.push(Leaf { offset, ty, bits });
        } else if let Some(record) = ctype.record().filter(|record| !record.is_union()) {
            pending
                .extend(record.fields().map(|field| (field.ty, offset + field.offset, field.bits)));
        } else if let Some(element) = ctype.element() {
            let stride = element.size()?.max(1);
            let starts = (0..size / stride).take(most + 1).map(|index| offset + index * stride);
            pending.extend(starts.map(|start| (element.clone(), start, None)));
        } else {
            let bytes = (offset..offset + size).take(most + 1);
            found.extend(bytes.map(|offset| Leaf { offset, ty: Scalar::unsigned(8), bits: None }));
        }
        if found.len() + pending.len() > most {
            return None;
        }
    }
    found.sort_by_key(|leaf| leaf.offset);
    Some(found)
}

/// What lies at a byte of an object.
pub enum Part {
    /// A scalar that starts `start` bytes into the object, and the `.member[index]` way to it.
    Cell {
        path: String,
        start: u64,
        ctype: Type,
        bits: Option<BitField>,
    },
    Padding,
    /// Inside a union, or of no known type.
    Unknown,
}

/// What holds bit `bit` of the byte at `offset` in an object of type `ctype`.
pub fn part_at(ctype: &Type, offset: u64, bit: u8) -> Part {
    let (mut ctype, mut path, mut start, mut bits) = (ctype.clone(), String::new(), 0, None);
    while ctype.scalar().is_none() {
        let inside = offset - start;
        if let Some(element) = ctype.element().cloned() {
            let Some(index) = element.size().and_then(|size| inside.checked_div(size)) else {
                return Part::Unknown;
            };
            path += &format!("[{index}]");
            start += index * element.size().unwrap_or(0);
            ctype = element;
            continue;
        }
        let record = ctype.record().filter(|record| !record.is_union() && record.size().is_some());
        let Some(record) = record else { return Part::Unknown };
        let holder = record.fields().find(|field| {
            let Some(within) = inside.checked_sub(field.offset) else { return false };
            match field.bits {
                Some(BitField { offset, width }) => (within * 8 + u64::from(bit))
                    .checked_sub(offset.into())
                    .is_some_and(|at| at < width.into()),
                None => field.ty.size().is_none_or(|size| within < size),
            }
        });
        let Some(field) = holder else { return Part::Padding };
        path.extend(field.name.map(|name| format!(".{name}")));
        (ctype, start, bits) = (field.ty, start + field.offset, field.bits);
    }
    Part::Cell { path, start, ctype, bits }
}
