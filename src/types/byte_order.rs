//! The order of a value's bytes and bits in memory.

use super::BitField;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// The low `size` bytes of `value`, by ascending address.
    pub fn bytes(self, value: u128, size: u64) -> impl Iterator<Item = u8> {
        (0..size).map(move |at| {
            let rank = if self == Self::Little { at } else { size - 1 - at };
            value.checked_shr(8 * rank as u32).unwrap_or(0) as u8
        })
    }

    /// The number that bytes at ascending addresses stand for.
    pub fn value(self, bytes: &[u8]) -> u128 {
        let append = |value: u128, byte: &u8| value << 8 | u128::from(*byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }

    /// How far a value of `whole` bits is shifted right to bring down the `part` bits that start
    /// `start` bits after it in memory. The first byte of a big-endian `int` is 24 bits up.
    pub fn shift(self, whole: i128, start: i128, part: i128) -> i128 {
        if self == Self::Little { start } else { whole - start - part }
    }

    /// The byte that holds a bit of the field's value, and the bit's rank in that byte.
    pub fn place(self, field: BitField, bit: u8) -> (usize, u8) {
        let at = self.shift(field.width.into(), bit.into(), 1) + i128::from(field.offset);
        (at as usize / 8, self.shift(8, at % 8, 1) as u8)
    }
}
