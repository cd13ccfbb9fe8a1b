//! The scalar cells that make up an object of a C type.

use std::cmp::Reverse;

use crate::types::{BitField, Scalar, Type};

/// The most members that are looked into for one byte.
const MAX_PARTS: usize = 256;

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
    /// Of no known type.
    Unknown,
}

/// What holds bit `bit` of the byte at `offset` in an object of type `ctype`. In a union, a
/// member of the type `accessed` is preferred.
pub fn part_at(ctype: &Type, offset: u64, bit: u8, accessed: Scalar) -> Part {
    let mut pending = vec![(ctype.clone(), String::new(), 0, None)];
    for _ in 0..MAX_PARTS {
        let Some((ctype, path, start, bits)) = pending.pop() else { return Part::Padding };
        if ctype.scalar().is_some() {
            return Part::Cell { path, start, ctype, bits };
        }
        let inside = offset - start;
        if let Some(element) = ctype.element() {
            let Some(size) = element.size().filter(|&size| size > 0) else { break };
            let index = inside / size;
            pending.push((element.clone(), format!("{path}[{index}]"), start + index * size, None));
            continue;
        }
        let Some(record) = ctype.record().filter(|record| record.size().is_some()) else { break };
        let holders = record.fields().filter(|field| {
            let Some(within) = inside.checked_sub(field.offset) else { return false };
            match field.bits {
                Some(BitField { offset, width }) => (within * 8 + u64::from(bit))
                    .checked_sub(offset.into())
                    .is_some_and(|at| at < width.into()),
                None => field.ty.size().is_none_or(|size| within < size),
            }
        });
        let mut holders: Vec<_> = holders.collect();
        holders.sort_by_key(|it| (it.ty.scalar() != Some(accessed), Reverse(it.ty.size())));
        pending.extend(holders.into_iter().rev().map(|field| {
            let path = field.name.map_or(path.clone(), |name| format!("{path}.{name}"));
            (field.ty, path, start + field.offset, field.bits)
        }));
    }
    Part::Unknown
}
