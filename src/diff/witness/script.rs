//! The inputs of one trial, written so that another can repeat or vary them.

use crate::source::Name;
use crate::types::{BinOp, Scalar, arith};

/// What an input is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Arg(u32),
    /// A hash of the way to it from an argument or a global, which other inputs do not change.
    Cell(u64),
    /// Something that the so-manyth call of a function gives: its result, or what it writes.
    Answer {
        callee: Name,
        call: u32,
        part: u32,
    },
    Volatile(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pick {
    Number(Scalar, u128),
    Null,
    Fresh,
    /// So many elements from where an earlier pointer of its type points. `which` counts among
    /// those, round and round. With none, it is `Fresh`.
    Near {
        which: u8,
        elements: i8,
    },
}

impl Pick {
    pub fn number(self, ty: Scalar) -> u128 {
        if let Self::Number(from, bits) = self { convert(from, bits, ty) } else { 0 }
    }
}

/// The inputs of one trial, in the order in which they were asked for.
#[derive(Clone, Default)]
pub struct Script(pub Vec<(Key, Pick)>);

impl Script {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn pick(&self, position: usize) -> Pick {
        self.0[position].1
    }

    pub fn set(&mut self, position: usize, pick: Pick) {
        self.0[position].1 = pick;
    }

    pub fn remove(&mut self, position: usize) {
        self.0.remove(position);
    }

    pub fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    /// Whether `other`, in which a pointer in memory was replaced, only follows a list further.
    pub fn is_lengthened(&self, position: usize, other: &Self) -> bool {
        let is_pointer = |(key, pick): &&(Key, Pick)| {
            matches!(key, Key::Cell(_)) && !matches!(pick, Pick::Number(..))
        };
        let [before, after] = [self, other].map(|it| it.0.iter().filter(is_pointer).count());
        is_pointer(&&self.0[position]) && after > before
    }

    /// This script with another value in place of a 0, or of a null pointer if those count too.
    pub fn without_zero(&self, position: usize, counts_null: bool) -> Option<Self> {
        let other = match self.pick(position) {
            Pick::Number(ty, 0) => Pick::Number(ty, convert(Scalar::INT, 5, ty)),
            Pick::Null if counts_null => Pick::Fresh,
            _ => return None,
        };
        let mut script = self.clone();
        script.set(position, other);
        Some(script)
    }

    /// This script with one input made simpler, in each way that it can be.
    pub fn simplified(&self, position: usize) -> Vec<Self> {
        let picks = match self.0[position].1 {
            Pick::Number(ty, bits) => {
                simpler_numbers(ty, bits).into_iter().map(|it| Pick::Number(ty, it)).collect()
            }
            Pick::Near { .. } | Pick::Null => vec![Pick::Fresh],
            Pick::Fresh => Vec::new(),
        };
        let with = |pick| {
            let mut script = self.clone();
            script.set(position, pick);
            script
        };
        picks.into_iter().map(with).collect()
    }
}

/// Each is strictly simpler than `bits`, so that shrinking ends.
fn simpler_numbers(ty: Scalar, bits: u128) -> Vec<u128> {
    let plainest = [0, 1, 2, 3, -1].map(|number| convert(Scalar::INT, number as u32 as u128, ty));
    let mut simpler: Vec<_> = plainest.into_iter().take_while(|&plain| plain != bits).collect();
    if simpler.len() == plainest.len() && ty.is_int() {
        let nearer = [2, 16].map(|by| arith::binary(BinOp::Div, ty, bits, by));
        let towards_zero =
            if ty.is_signed() && ty.sign_extend(bits) < 0 { BinOp::Add } else { BinOp::Sub };
        let next = arith::binary(towards_zero, ty, bits, 1)
            .filter(|_| ty.sign_extend(bits).unsigned_abs() < 64);
        simpler.extend(nearer.into_iter().rev().chain([next]).flatten());
    }
    simpler
}

pub fn convert(from: Scalar, bits: u128, to: Scalar) -> u128 {
    arith::cast(from, to, bits).unwrap_or(0)
}
