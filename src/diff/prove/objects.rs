//! The addresses of variables and literals, and the contents of those that are constant. An object
//! that is the same in both versions has one address; any other has one in each.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::algebra::{Algebra, Head, MEMORY};
use super::slots::Address;
use crate::diff::versions::{Side, bytes_fingerprint};
use crate::lattice::{Node, Object, ObjectId, TermId};
use crate::source::{Fingerprint, Table};
use crate::ssa::{Image, Relocation};
use crate::types::{CmpOp, Global, Scalar, Symbol};

/// A constant table with no more entries than this is read as a choice among them.
const MAX_CHOICES: u64 = 32;

#[derive(Default)]
pub struct Objects {
    addresses: FxHashMap<Key, TermId>,
    /// `None` for a slot.
    globals: Table<ObjectId, Option<(Side, Arc<Global>)>>,
    sizes: Table<ObjectId, u64>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Slot(Address),
    /// With its side, if it is not the same in both, and its [`Global::identity`].
    Global(Option<Side>, Symbol, Fingerprint),
}

impl Algebra<'_> {
    pub fn local_address(&mut self, address: Address) -> TermId {
        match address {
            Address::Param(position) => self.terms.make(self.pointer, Node::Arg(position)),
            Address::Slot { size, .. } => self.object_address(Key::Slot(address), None, size),
        }
    }

    pub fn global_address(&mut self, side: Side, global: &Arc<Global>) -> TermId {
        let key = match self.premises.shared_global(side, global) {
            Some(old) => Key::Global(None, old, global.identity()),
            None => Key::Global(Some(side), global.symbol, global.identity()),
        };
        let size = if global.is_function { 1 } else { global.ctype.size().unwrap_or(0) };
        let address = self.object_address(key, Some((side, global.clone())), size);
        if global.shared_address {
            self.apply(Head::Weak(address.0), self.pointer, &[])
        } else {
            address
        }
    }

    pub fn string_address(&mut self, bytes: &Arc<[u8]>) -> TermId {
        self.terms.make(self.pointer, Node::Address(Object::String(bytes.clone(), 1)))
    }

    pub fn errno_address(&mut self) -> TermId {
        self.terms.make(self.pointer, Node::Address(Object::Errno))
    }

    fn object_address(
        &mut self,
        key: Key,
        global: Option<(Side, Arc<Global>)>,
        size: u64,
    ) -> TermId {
        *self.objects.addresses.entry(key).or_insert_with(|| {
            let object = Object::Local(self.objects.globals.push(global));
            self.objects.sizes.push(size);
            let address = self.terms.make(self.pointer, Node::Address(object));
            self.terms.note_size(address, size);
            address
        })
    }

    pub fn global_at(&self, base: TermId) -> Option<(Side, Arc<Global>)> {
        match *self.terms.node(base) {
            Node::Address(Object::Local(object)) => self.objects.globals[object].clone(),
            _ => None,
        }
    }

    /// The size of the object that starts at `base`.
    pub fn extent(&self, base: TermId) -> Option<u64> {
        match *self.terms.node(base) {
            Node::Address(Object::Local(object)) => Some(self.objects.sizes[object]),
            Node::Address(Object::String(ref bytes, _)) => Some(bytes.len() as u64),
            Node::Address(Object::Errno) => Some(Scalar::INT.bytes().into()),
            Node::Arg(position) => self.params[position as usize].1,
            _ => None,
        }
    }

    pub fn is_slot(&self, base: TermId) -> bool {
        matches!(*self.terms.node(base), Node::Address(Object::Local(object)) if self.objects.globals[object].is_none())
    }

    /// The rest of the literal that `pointer` points into, up to its terminator.
    pub fn literal_at(&mut self, pointer: TermId) -> Option<Vec<u8>> {
        let (base, offset) = self.terms.split_pointer(pointer);
        let Node::Address(Object::String(bytes, _)) = self.terms.node(base) else { return None };
        let rest = bytes.get(usize::try_from(self.terms.as_const(offset)?).ok()?..)?;
        Some(rest[..memchr::memchr(0, rest)?].to_vec())
    }

    /// What a cell holds, if its object is constant, or is as the program starts with it.
    pub fn read_initial(&mut self, address: TermId, ty: Scalar, at_start: bool) -> Option<TermId> {
        let (base, offset) = self.terms.split_pointer(address);
        let (side, image) = match self.terms.node(base) {
            Node::Address(Object::String(bytes, _)) => {
                let chunks = vec![(0, bytes.to_vec())];
                (
                    Side::Old,
                    Arc::new(Image { size: bytes.len() as u64, chunks, relocations: Vec::new() }),
                )
            }
            _ => {
                let (side, global) =
                    self.global_at(base).filter(|(_, global)| global.constant || at_start)?;
                (side, self.premises.versions.image(side, global.symbol)?)
            }
        };
        let fixed = self.terms.as_const(offset).and_then(|offset| u64::try_from(offset).ok());
        if let Some(value) = fixed.and_then(|offset| self.read_image(side, &image, offset, ty)) {
            return Some(value);
        }
        self.spend(image.chunks.iter().map(|(_, chunk)| chunk.len() as u64).sum::<u64>() / 16);
        let mut value = if image.relocations.is_empty() {
            self.apply(Head::Table(bytes_fingerprint(&image)), ty, &[offset])
        } else {
            let start = self.apply(Head::Start, MEMORY, &[]);
            self.apply(Head::Load, ty, &[start, address])
        };
        let (width, count) = (u64::from(ty.bytes()), image.size / u64::from(ty.bytes()));
        for at in (0..count).rev().map(|index| index * width).take_while(|_| count <= MAX_CHOICES) {
            if let Some(entry) = self.read_image(side, &image, at, ty) {
                let is_there = self.compare_with(CmpOp::Eq, offset, at.into());
                value = self.terms.gate(is_there, entry, value);
            }
        }
        Some(value)
    }

    fn read_image(&mut self, side: Side, image: &Image, offset: u64, ty: Scalar) -> Option<TermId> {
        let end = offset.checked_add(ty.bytes().into()).filter(|&end| end <= image.size)?;
        let width = u64::from(self.pointer.bytes());
        let first = image.relocations.partition_point(|&(at, ..)| at + width <= offset);
        if let Some((at, target, added)) =
            image.relocations.get(first).filter(|&&(at, ..)| at < end)
        {
            let start = match target {
                _ if (*at, at + width) != (offset, end) => return None,
                Relocation::Global(global) => self.global_address(side, global),
                Relocation::String(bytes, _) => self.string_address(bytes),
            };
            let pointer = self.advance(start, *added as u64);
            return Some(self.view_as(ty, pointer));
        }

        let bytes: Vec<_> = (offset..end).map(|at| image.byte_at(at).unwrap_or(0)).collect();
        Some(self.terms.constant(ty, self.order.value(&bytes)))
    }
}
