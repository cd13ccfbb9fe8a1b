//! Runs SSA on concrete values, with no access to the real system.
//!
//! A [`Machine`] is one run: its memory, its call stack and its trace. What the program does not
//! define comes from its client: initial memory from the [`Source`] behind [`Inputs`], and the
//! results of outside calls from a [`World`], which can also watch every instruction.

mod addresses;
mod bytes;
mod format;
mod inputs;
mod library;
mod machine;
mod math;
mod memory;
mod step;
mod stop;
mod strings;
mod unfixed;

use std::sync::Arc;

pub use addresses::Region;
pub use bytes::{Byte, decode, size_of_cell};
pub use inputs::{Choice, InputCell, Inputs, Shared, Source};
pub use machine::{Activation, Machine};
pub use memory::Memory;
pub use stop::{Stop, Undefined};
pub use unfixed::Unfixed;
#[cfg(any(test, feature = "oracle"))]
pub use {library::ERRNO, memory::Write};

use super::{BlockId, Global, ValueId};
use crate::types::Scalar;

/// A value's bits, or `None` if it is indeterminate. Such a value may be copied and computed
/// with; a run stops when one would decide a branch, an address or an output.
pub type Datum = Option<u128>;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub steps: u64,
    /// Bytes of live objects and of output.
    pub memory: u64,
    pub call_depth: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { steps: 10_000_000, memory: 64 << 20, call_depth: 10_000 }
    }
}

/// The client of a run. The defaults, which `()` has, stop at anything from outside.
pub trait World {
    /// The result of a call to a function that has no body and is not in the interpreter's
    /// library; any number if it has no result. It may read and write `memory`.
    fn call(&mut self, call: &OutsideCall, _memory: &mut Memory) -> Result<u128, Stop> {
        let name = call.callee.as_ref().map_or("a pointer", |callee| callee.symbol.name.as_str());
        Err(Stop::Unmodelled(format!("a call to {name}")))
    }

    /// Whether volatile accesses to memory that the run did not allocate are events. If so, they
    /// are traced, and [`World::volatile_read`] answers the reads.
    fn traces_volatile(&self) -> bool {
        false
    }

    fn volatile_read(&mut self, _address: u64, _ty: Scalar) -> u128 {
        0
    }

    /// Watches the run. The innermost activation is the one that `progress` speaks of.
    fn observe(&mut self, _progress: Progress, _machine: &mut Machine) -> Result<(), Stop> {
        Ok(())
    }
}

impl World for () {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// An activation has its arguments and slots, and has run nothing.
    Called,
    /// It is about to enter this block, whose φs still have their old values.
    Jumping(BlockId),
    /// It has run this instruction. For a call, the callee has returned.
    After(ValueId),
    /// It is about to end: by returning, or because a `longjmp` passes over it.
    Leaving { returns: bool },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutsideCall {
    /// `None` for a call through a pointer that is an input.
    pub callee: Option<Arc<Global>>,
    pub address: u64,
    pub args: Vec<(Scalar, Datum)>,
    pub returns: Option<Scalar>,
}

/// Something that the outside sees happen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// What `printf` and its kin wrote to the `FILE` at `stream`. Adjacent pieces are joined.
    Output {
        stream: u64,
        bytes: Vec<u8>,
    },
    Call {
        call: OutsideCall,
        result: u128,
    },
    VolatileRead {
        address: u64,
        ty: Scalar,
        value: u128,
    },
    VolatileWrite {
        address: u64,
        ty: Scalar,
        value: Datum,
    },
}
