//! Where gcc puts the members of a struct or union.

use super::record::Layout;
use super::{BitField, BitFields, Field, Target, Type};
use crate::source::Name;

pub struct Member {
    pub name: Option<Name>,
    pub ty: Type,
    /// Zero for a flexible array.
    pub size: u64,
    pub width: Option<u8>,
    pub packed: bool,
    /// From an `aligned` attribute, or else 0.
    pub aligned: u64,
}

pub struct Rules {
    pub is_union: bool,
    /// From an `aligned` attribute, or else 0.
    pub aligned: u64,
    /// The `#pragma pack` limit.
    pub pack: Option<u64>,
    pub microsoft: bool,
}

/// `None` if the size does not fit the target's pointers.
pub fn lay_out(
    members: Vec<Member>,
    rules: &Rules,
    target: &Target,
) -> Option<(Vec<Field>, Layout)> {
    let mut cursor = Cursor { rules, target, next: 0, unit: None, align: rules.aligned.max(1) };
    let mut end = 0;
    let is_made_up = members.iter().any(|member| member.ty.has_made_up_layout());
    let mut fields = Vec::with_capacity(members.len());
    for member in members {
        if rules.is_union {
            (cursor.next, cursor.unit) = (0, None);
        }
        let start = match member.width {
            None => cursor.plain(&member),
            Some(width) if rules.microsoft => cursor.microsoft_bits(&member, width.into()),
            Some(width) => cursor.bits(&member, width.into()),
        };
        let unit_end = cursor.unit.filter(|_| !rules.is_union).map_or(0, |unit| unit.end);
        end = end.max(cursor.next).max(unit_end);
        if member.name.is_some() || member.width.is_none() {
            fields.push(Field {
                name: member.name,
                offset: (start / 8) as u64,
                bits: member.width.map(|width| BitField { offset: (start % 8) as u8, width }),
                align: cursor.alignment(&member),
                ty: member.ty,
            });
        }
    }
    let size = round_up(end, cursor.align) / 8;
    let layout = Layout { size: size as u64, align: cursor.align, is_made_up };
    (size < 1 << (target.pointer_bits - 1)).then_some((fields, layout))
}

/// Positions are in bits, and alignments in bytes.
struct Cursor<'a> {
    rules: &'a Rules,
    target: &'a Target,
    next: u128,
    /// Under Microsoft's rules, the storage unit that bit-fields are filling.
    unit: Option<Unit>,
    align: u64,
}

#[derive(Clone, Copy)]
struct Unit {
    size: u64,
    end: u128,
}

fn round_up(bits: u128, align: u64) -> u128 {
    bits.next_multiple_of(u128::from(align) * 8)
}

impl Cursor<'_> {
    fn limited(&self, align: u64) -> u64 {
        self.rules.pack.map_or(align, |pack| align.min(pack.max(1)))
    }

    fn alignment(&self, member: &Member) -> u64 {
        self.limited(if member.packed { 1 } else { member.ty.align() }.max(member.aligned))
    }

    fn take(&mut self, bits: u128) -> u128 {
        self.next += bits;
        self.next - bits
    }

    fn close_unit(&mut self) {
        self.next = self.unit.take().map_or(self.next, |unit| unit.end);
    }

    fn plain(&mut self, member: &Member) -> u128 {
        let align = self.alignment(member);
        self.close_unit();
        self.align = self.align.max(align);
        self.next = round_up(self.next, align);
        self.take(u128::from(member.size) * 8)
    }

    fn bits(&mut self, member: &Member, width: u128) -> u128 {
        if self.target.bit_fields == BitFields::Packed {
            return self.packed_bits(member, width);
        }
        let natural = member.ty.align();
        let counts = member.name.is_some() || self.target.bit_fields == BitFields::Arm;
        let align = if width == 0 {
            self.next = round_up(self.next, natural.max(member.aligned));
            natural
        } else {
            if member.aligned > 0 {
                self.next = round_up(self.next, self.limited(member.aligned));
            }
            let unit = u128::from(natural) * 8;
            let straddles =
                (self.next % unit + width).div_ceil(unit) > u128::from(member.size / natural);
            if straddles && !member.packed && self.rules.pack.is_none() {
                self.next = round_up(self.next, natural);
            }
            match self.rules.pack {
                Some(_) => self.limited(natural.max(member.aligned)),
                None => self.alignment(member),
            }
        };
        if counts {
            self.align = self.align.max(align);
        }
        self.take(width)
    }

    fn packed_bits(&mut self, member: &Member, width: u128) -> u128 {
        let most = u64::from(self.target.max_align);
        // gcc takes a field that is as wide as an integer, and lies where one could, for that integer.
        let is_whole = matches!(width, 16 | 32 | 64)
            && !member.packed
            && self.next == round_up(self.next, most);
        let align = match width {
            0 => most.max(member.aligned),
            _ => self.limited(member.aligned.max(if is_whole { most } else { 0 })),
        };
        if align > 0 {
            self.next = round_up(self.next, align);
            self.align = self.align.max(align);
        }
        self.take(width)
    }

    fn microsoft_bits(&mut self, member: &Member, width: u128) -> u128 {
        let align = self.alignment(member);
        if width == 0 {
            if let Some(unit) = self.unit {
                if self.target.pack_spares_zero_width && unit.size == member.size {
                    self.unit = None;
                }
                self.close_unit();
                let (start, whole) = match self.target.pack_spares_zero_width {
                    true => (member.ty.align(), member.ty.align()),
                    false => (align, self.limited(member.ty.align())),
                };
                self.next = round_up(self.next, start);
                self.align = self.align.max(whole);
            }
            return self.next;
        }
        if !self.unit.is_some_and(|unit| unit.size == member.size && self.next + width <= unit.end)
        {
            self.close_unit();
            self.next = round_up(self.next, align);
            self.unit =
                Some(Unit { size: member.size, end: self.next + u128::from(member.size) * 8 });
        }
        if !member.packed {
            self.align = self.align.max(align);
        }
        self.take(width)
    }
}
