//! Values as bytes, each bit of which may be uninitialised.

use smallvec::SmallVec;

use super::{Datum, Undefined};
use crate::ssa::BitField;
use crate::types::{ByteOrder, Scalar};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Byte {
    pub value: u8,
    /// Which bits are initialised.
    pub defined: u8,
}

pub type Bytes = SmallVec<[Byte; 16]>;

impl From<u8> for Byte {
    fn from(value: u8) -> Self {
        Self { value, defined: u8::MAX }
    }
}

impl Byte {
    pub fn get(self) -> Result<u8, Undefined> {
        if self.defined == u8::MAX { Ok(self.value) } else { Err(Undefined::Uninitialised) }
    }
}

pub fn size_of_cell(ty: Scalar, field: Option<BitField>) -> u64 {
    match field {
        Some(field) => (u64::from(field.offset) + u64::from(field.width)).div_ceil(8),
        None => ty.bytes().into(),
    }
}

pub(super) fn encode(value: Datum, size: u64, order: ByteOrder) -> Bytes {
    let byte = |own| value.map_or(Byte::default(), |_| Byte::from(own));
    order.bytes(value.unwrap_or(0), size).map(byte).collect()
}

/// The value of the cell that lies in `bytes`.
pub fn decode(bytes: &[Byte], ty: Scalar, field: Option<BitField>, order: ByteOrder) -> Datum {
    let Some(field @ BitField { width, .. }) = field else {
        let known = bytes.iter().map(|byte| byte.get().ok());
        return Some(order.value(&known.collect::<Option<SmallVec<[u8; 16]>>>()?));
    };
    let mut bits = 0;
    for (index, rank) in (0..width).rev().map(|bit| order.place(field, bit)) {
        let Byte { value, defined } = bytes[index];
        bits = (defined >> rank & 1 == 1).then_some(bits << 1 | u128::from(value >> rank & 1))?;
    }
    let signed = Scalar::signed(width.into()).sign_extend(bits) as u128 & ty.mask();
    Some(if ty.is_signed() { signed } else { bits })
}

/// `bytes` with a bit-field set.
pub(super) fn insert(mut bytes: Bytes, field: BitField, value: Datum, order: ByteOrder) -> Bytes {
    for bit in 0..field.width {
        let (index, rank) = order.place(field, bit);
        let (byte, mask) = (&mut bytes[index], 1 << rank);
        let set = |old: u8, on: bool| if on { old | mask } else { old & !mask };
        byte.value = set(byte.value, value.is_some_and(|bits| bits >> bit & 1 == 1));
        byte.defined = set(byte.defined, value.is_some());
    }
    bytes
}
