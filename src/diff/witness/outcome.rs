//! What the caller sees of one run, in a form that does not depend on where its own objects lay.

use super::Survey;
use super::cells::Places;
use crate::diff::cells::{Part, part_at};
use crate::ssa::interpret::{Datum, Memory, Shared, Undefined};
use crate::types::{ByteOrder, CmpOp, Scalar, Type, arith};

/// The most bytes of an object that are compared.
const MAX_CONTENTS: u64 = 4096;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(Scalar, u128),
    /// A pointer into memory that the caller can name.
    Address(String),
    /// A pointer to memory of the run's own, or to a literal: the bytes there that can be compared.
    Contents(Vec<Option<u8>>),
    /// A pointer to input memory that nothing else points to.
    Fresh,
    Indeterminate,
}

#[derive(Clone, Debug, PartialEq)]
pub enum End {
    Returns(Option<Value>),
    Exits(i32),
    Aborts,
    /// By a call that never returns.
    Leaves,
    Loops,
    Traps(Undefined),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Happening {
    Prints { stream: Value, bytes: Vec<u8> },
    Calls { callee: String, args: Vec<Value> },
    Reads { address: Value, bytes: u32 },
    Writes { address: Value, value: Value },
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub end: End,
    /// What is left in each cell that either version wrote.
    pub writes: Vec<(String, Value)>,
    pub happenings: Vec<Happening>,
    /// How many of its allocations are not freed.
    pub allocations: usize,
}

/// A part of two outcomes that differs, by its index in both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Difference {
    End,
    Write(usize),
    Happening(usize),
    Allocations,
}

impl Difference {
    /// What each version returned or wrote.
    pub(super) fn values(self, outcomes: [&Outcome; 2]) -> Option<[&Value; 2]> {
        match (self, outcomes.map(|it| &it.end)) {
            (Self::End, [End::Returns(Some(a)), End::Returns(Some(b))]) => Some([a, b]),
            (Self::Write(at), _) => Some(outcomes.map(|it| &it.writes[at].1)),
            _ => None,
        }
    }
}

impl Outcome {
    pub fn differences(&self, new: &Self) -> Vec<Difference> {
        let ends_differ = match (&self.end, &new.end) {
            (End::Returns(Some(a)), End::Returns(Some(b))) => a.differs(b),
            (a, b) => a != b,
        };
        let mut differences = Vec::from_iter(ends_differ.then_some(Difference::End));
        // A run that was cut short might have gone on to do the same.
        let is_cut = |end: &End| matches!(end, End::Loops | End::Traps(_));
        if is_cut(&self.end) || is_cut(&new.end) {
            return differences;
        }
        let writes = self.writes.iter().zip(&new.writes).enumerate();
        differences.extend(
            writes.filter(|(_, (a, b))| a.1.differs(&b.1)).map(|(at, _)| Difference::Write(at)),
        );
        let differs_at = |&at: &usize| match (self.happenings.get(at), new.happenings.get(at)) {
            (Some(a), Some(b)) => a.differs(b),
            _ => true,
        };
        differences.extend(
            (0..self.happenings.len().max(new.happenings.len()))
                .find(differs_at)
                .map(Difference::Happening),
        );
        differences
            .extend((self.allocations != new.allocations).then_some(Difference::Allocations));
        differences
    }
}

impl Happening {
    fn differs(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Calls { callee: f, args: a }, Self::Calls { callee: g, args: b }) => {
                f != g || a.len() != b.len() || a.iter().zip(b).any(|(a, b)| a.differs(b))
            }
            (Self::Writes { address: p, value: a }, Self::Writes { address: q, value: b }) => {
                p != q || a.differs(b)
            }
            _ => self != other,
        }
    }
}

impl Value {
    /// Whether a compiled program would show a difference too.
    fn differs(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Indeterminate, _) | (_, Self::Indeterminate) => false,
            (&Self::Number(ty, a), &Self::Number(_, b)) => {
                let is_nan = |bits| arith::compare(CmpOp::Ne, ty, bits, bits);
                a != b && !(is_nan(a) && is_nan(b))
            }
            (Self::Contents(a), Self::Contents(b)) => {
                a.iter().zip(b).any(|(a, b)| a.zip(*b).is_some_and(|(a, b)| a != b))
            }
            _ => self != other,
        }
    }

    pub(super) fn of(
        ty: Scalar,
        datum: Datum,
        memory: &Memory,
        places: &Places,
        survey: &Survey,
    ) -> Self {
        let Some(bits) = datum else { return Self::Indeterminate };
        let address = bits as u64;
        // A union's bytes, or an integer, may hold an address too.
        if memory.is_own(address) && ty.bits() == memory.pointer().bits() && !ty.is_float() {
            return contents(memory, address).map_or(Self::Indeterminate, Self::Contents);
        }
        match memory.inputs.locate(address).filter(|_| ty.is_pointer()) {
            Some((Shared::Global(global), _)) if global.constant || survey.is_unshared(&global) => {
                Self::Contents(contents(memory, address).unwrap_or_default())
            }
            Some((Shared::String(_), _)) => {
                Self::Contents(contents(memory, address).unwrap_or_default())
            }
            _ => places
                .pointer(address)
                .filter(|_| ty.is_pointer())
                .map_or(Self::Number(ty, bits), Self::Address),
        }
    }
}

/// Where a difference is between two blocks of the type `pointee`: the way to the first member that
/// differs, with its two values.
pub(super) fn first_member(
    difference: Difference,
    outcomes: [&Outcome; 2],
    pointee: &Type,
    order: ByteOrder,
) -> Option<(String, [Value; 2])> {
    let [Value::Contents(old), Value::Contents(new)] = difference.values(outcomes)? else {
        return None;
    };
    let at = old.iter().zip(new).position(|(a, b)| a.zip(*b).is_some_and(|(a, b)| a != b))?;
    pointee.record()?.size().filter(|&size| (at as u64) < size)?;
    let Part::Cell { path, start, ctype, bits: None } = part_at(pointee, at as u64, 0, Scalar::INT)
    else {
        return None;
    };
    let ty = ctype.scalar()?;
    let value = |bytes: &[Option<u8>]| {
        let cell: Option<Vec<_>> =
            bytes.get(start as usize..)?.get(..ty.bytes() as usize)?.iter().copied().collect();
        Some(Value::Number(ty, order.value(&cell?)))
    };
    Some((path.replacen('.', "->", 1), [value(old)?, value(new)?]))
}

/// The bytes from `address` to the end of its live object, without addresses and what is unset.
pub fn contents(memory: &Memory, address: u64) -> Option<Vec<Option<u8>>> {
    if let Some((Shared::String(bytes), offset)) = memory.inputs.locate(address) {
        return Some(
            bytes.get(usize::try_from(offset).ok()?..)?.iter().copied().map(Some).collect(),
        );
    }
    let start = memory.base(address);
    let end = (start + memory.size_at(start)?).min(address + MAX_CONTENTS);
    let width = u64::from(memory.pointer().bytes());
    let byte = |at| memory.peek(at)?.get().ok();
    let is_address = |at: u64| {
        let word: Option<Vec<_>> = (0..width).map(|index| byte(at - at % width + index)).collect();
        word.is_some_and(|word| memory.is_derived(memory.order().value(&word) as u64))
    };
    Some((address..end).map(|at| byte(at).filter(|_| !is_address(at))).collect())
}
