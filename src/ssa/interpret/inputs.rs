//! What runs share: the addresses of globals and literals, and memory that is an input.
//!
//! Input memory is made up cell by cell, when a run first reads it. Later runs over the same
//! [`Inputs`] find the same bytes, however they read them.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Stop;
use super::addresses::{Layout, Pool};
use crate::source::Name;
use crate::ssa::{Access, Global};
use crate::types::{Scalar, Target};

/// Makes up the memory that exists before a run.
pub trait Source {
    /// Whether to ask for this object's contents, rather than take them from its initialiser.
    fn is_input(&self, global: &Global) -> bool;

    /// The contents of a cell that is read for the first time. `cell.bits` is not yet set.
    fn choose(&mut self, cell: &InputCell) -> Choice;

    /// Learns where the region starts that it chose for `cell`.
    fn note_new_region(&mut self, _cell: &InputCell, _start: u64) {}
}

#[derive(Clone, Copy, Debug)]
pub enum Choice {
    /// For a pointer: null, or an address that [`Inputs`] has given out.
    Bits(u128),
    /// A pointer to input memory of its own.
    NewRegion,
}

#[derive(Clone, Debug)]
pub struct InputCell {
    pub address: u64,
    /// The object that holds it, and the bytes from that object's start.
    pub within: (Shared, i64),
    /// An unsigned byte for a bit-field's bytes, and for what the library reads.
    pub ty: Scalar,
    pub access: Option<Access>,
    pub bits: u128,
}

/// An object that has one address in every run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shared {
    /// Input memory without bounds, numbered in the order in which it was made.
    Region(u32),
    Global(Arc<Global>),
    String(Arc<[u8]>),
    /// An object of the library's own, such as `errno`.
    Library(&'static str),
}

/// Names a [`Shared`] object alike in two versions of a program.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// With the function of a static local, and how many of that name the run met before.
    Global(Name, Option<Name>, u32),
    String(Arc<[u8]>),
    Library(&'static str),
}

pub struct Inputs {
    pub target: Target,
    pub(super) layout: Layout,
    state: RefCell<InputState>,
}

#[derive(Default)]
struct InputState {
    source: Option<Box<dyn Source>>,
    objects: Vec<Shared>,
    regions: u32,
    addresses: FxHashMap<Key, u64>,
    bytes: FxHashMap<u64, u8>,
    cells: Vec<InputCell>,
}

impl Inputs {
    /// For a whole program, whose objects all start as they are initialised.
    #[cfg(any(test, feature = "oracle"))]
    pub fn none(target: Target) -> Self {
        Self { target, layout: Layout::new(target.pointer_bits.into()), state: RefCell::default() }
    }

    pub fn new(target: Target, source: impl Source + 'static) -> Self {
        let state = InputState { source: Some(Box::new(source)), ..InputState::default() };
        Self { target, layout: Layout::new(target.pointer_bits.into()), state: state.into() }
    }

    /// The address of new input memory, for a pointer argument or a call's result.
    pub fn new_region(&self) -> Result<u64, Stop> {
        self.state.borrow_mut().new_region(self.layout)
    }

    /// The cells that runs have read, in the order in which they first did.
    pub fn cells(&self) -> Vec<InputCell> {
        self.state.borrow().cells.clone()
    }

    /// The shared object that `address` points into, and the bytes from its start.
    pub fn locate(&self, address: u64) -> Option<(Shared, i64)> {
        let index = self.layout.index_in(Pool::Shared, address)?;
        let object = self.state.borrow().objects.get(index as usize)?.clone();
        Some((object, self.layout.offset(address)))
    }

    pub(super) fn address(&self, key: Key, object: Shared) -> Result<u64, Stop> {
        let mut state = self.state.borrow_mut();
        if let Some(&address) = state.addresses.get(&key) {
            return Ok(address);
        }
        let address = state.add(self.layout, object)?;
        state.addresses.insert(key, address);
        Ok(address)
    }

    pub(super) fn is_input(&self, global: &Global) -> bool {
        self.state.borrow().source.as_ref().is_some_and(|source| source.is_input(global))
    }

    /// What a cell of input memory holds before any run.
    pub fn initial(&self, address: u64, ty: Scalar, access: Option<&Access>) -> Result<u128, Stop> {
        let unknown = || Stop::Unmodelled("memory that has no initial contents".into());
        let within = self.locate(address).ok_or_else(unknown)?;
        let state = &mut *self.state.borrow_mut();
        let span = address..address + u64::from(ty.bytes());
        let known = span.clone().all(|at| state.bytes.contains_key(&at));
        let mut cell = InputCell { address, within, ty, access: access.cloned(), bits: 0 };
        let chosen = match known {
            true => 0,
            false => match state.source.as_mut().ok_or_else(unknown)?.choose(&cell) {
                Choice::Bits(bits) => bits & ty.mask(),
                Choice::NewRegion => {
                    let start = state.new_region(self.layout)?;
                    state.source.iter_mut().for_each(|it| it.note_new_region(&cell, start));
                    start.into()
                }
            },
        };
        let new = self.target.order.bytes(chosen, ty.bytes().into());
        let kept: Vec<_> =
            span.zip(new).map(|(at, new)| *state.bytes.entry(at).or_insert(new)).collect();
        cell.bits = self.target.order.value(&kept);
        let bits = cell.bits;
        if !known {
            state.cells.push(cell);
        }
        Ok(bits)
    }
}

impl InputState {
    fn new_region(&mut self, layout: Layout) -> Result<u64, Stop> {
        self.regions += 1;
        self.add(layout, Shared::Region(self.regions - 1))
    }

    fn add(&mut self, layout: Layout, object: Shared) -> Result<u64, Stop> {
        let index = self.objects.len() as u64;
        if index >= layout.shared_objects() {
            return Err(Stop::Budget("objects"));
        }
        self.objects.push(object);
        Ok(layout.start(Pool::Shared, index))
    }
}
