//! A witness in terms of bytes and addresses, from which a C program can repeat it.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::cells::NamedCell;
use super::script::Key;
use super::world::Answers;
use crate::source::FileId;
use crate::ssa::interpret::{Datum, Event, Inputs, Shared, size_of_cell};
use crate::ssa::{Function, Passing};
use crate::types::{Global, Scalar};

#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Number(Scalar, u128),
    /// So many bytes from the start of a block of input memory.
    Region(u32, i64),
    Global(Arc<Global>, i64),
}

/// A function outside the program.
#[derive(Clone, Debug)]
pub struct Stub {
    /// A named function, or the block that a function pointer points to.
    pub callee: Operand,
    pub params: Vec<Scalar>,
    /// Its arguments after this many are variable ones.
    pub fixed_params: Option<usize>,
    pub returns: Option<Scalar>,
    /// For a call by its number from 1: its result, or else what it stores through that argument.
    pub answers: Vec<(u32, Option<u32>, Operand)>,
}

#[derive(Clone, Debug)]
pub struct Replay {
    pub function: Arc<Function>,
    pub args: Vec<Operand>,
    /// Each with its name, its address and what it holds at first.
    pub cells: Vec<(String, Operand, Operand)>,
    pub stubs: Vec<Stub>,
    /// The cells that end up different, each with its name, address, size and whether it is a pointer.
    pub watched: Vec<(String, Operand, u64, bool)>,
    /// The units of the functions that ran and of the objects that they name, in each version.
    pub units: [BTreeSet<FileId>; 2],
}

/// What a trial knows of a witness.
pub(super) struct Recording<'a> {
    pub inputs: &'a Inputs,
    pub answers: &'a Answers,
    pub events: Vec<&'a Event>,
}

impl Recording<'_> {
    /// `None` if a program cannot give it these inputs, as for a volatile read.
    pub fn replay(
        &self,
        function: &Arc<Function>,
        args: &[Datum],
        watched: &[&NamedCell],
        name: &dyn Fn(u64, Scalar) -> String,
    ) -> Option<Replay> {
        let pointer = function.target.pointer();
        let args = function.params.iter().zip(args).map(|(param, arg)| {
            let is_given = param.passing != Passing::Result;
            self.operand(param.ty, (*arg)?).filter(|_| is_given)
        });
        let cells =
            self.inputs.cells().into_iter().filter(|it| !matches!(it.within.0, Shared::Library(_)));
        let cells = cells.map(|it| {
            Some((
                name(it.address, it.ty),
                self.operand(pointer, it.address.into())?,
                self.operand(it.ty, it.bits)?,
            ))
        });
        let watched = watched.iter().map(|it| {
            Some((
                it.name.clone(),
                self.operand(pointer, it.address.into())?,
                size_of_cell(it.ty, it.bits),
                it.ty.is_pointer(),
            ))
        });
        Some(Replay {
            function: function.clone(),
            args: args.collect::<Option<_>>()?,
            cells: cells.collect::<Option<_>>()?,
            stubs: self.stubs(pointer)?,
            watched: watched.collect::<Option<_>>()?,
            units: Default::default(),
        })
    }

    fn operand(&self, ty: Scalar, bits: u128) -> Option<Operand> {
        match self.inputs.locate(bits as u64).filter(|_| ty.is_pointer()) {
            None => Some(Operand::Number(ty, bits)),
            Some((Shared::Region(number), offset)) => Some(Operand::Region(number, offset)),
            Some((Shared::Global(global), offset)) => Some(Operand::Global(global, offset)),
            Some(_) => None,
        }
    }

    fn stubs(&self, pointer: Scalar) -> Option<Vec<Stub>> {
        let mut stubs = Vec::<Stub>::new();
        for event in &self.events {
            let call = match event {
                Event::Call { call, .. } => call,
                Event::Output { .. } => continue,
                _ => return None,
            };
            let callee = self.operand(pointer, call.address.into())?;
            if stubs.iter().any(|it| it.callee == callee) {
                continue;
            }
            let signature = call.callee.as_ref().and_then(|it| it.ctype.signature());
            let mut answers = Vec::new();
            for answer in self.answers.iter().filter(|it| it.called == call.address) {
                let Key::Answer { call: number, part, .. } = answer.key else { return None };
                let through = part.checked_sub(1);
                through.is_none_or(|it| (it as usize) < call.args.len()).then_some(())?;
                answers.push((number, through, self.operand(answer.ty, answer.bits)?));
            }
            stubs.push(Stub {
                callee,
                params: call.args.iter().map(|it| it.0).collect(),
                fixed_params: signature.filter(|it| it.variadic).map(|it| it.params.len()),
                returns: call.returns,
                answers,
            });
        }
        Some(stubs)
    }
}
