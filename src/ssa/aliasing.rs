//! What C's type rules say about two accesses, whatever their addresses.

use super::{Access, AliasClass, Member};
use crate::source::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Typing {
    class: AliasClass,
    /// The struct members that the cell lies in: the innermost, and the outermost.
    inner: Option<Member>,
    outer: Option<Member>,
    /// It lies in an array at the end of the outermost struct, which may hold other objects.
    pub is_flexible: bool,
    /// For reports, where the address is lost. It decides nothing.
    pub label: Option<MemberLabel>,
}

/// The member that an access went through: the `slots` of `g->slots[i]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MemberLabel {
    pub name: Name,
    /// The size of its struct, while that is known to start where the pointer points.
    pub struct_size: Option<u64>,
}

impl Typing {
    /// Bytes, which may be part of anything.
    pub const ANY: Self =
        Self { class: AliasClass::Any, inner: None, outer: None, is_flexible: false, label: None };
    /// No struct has this member, so no member of a struct is taken for `errno`.
    pub const ERRNO: Self = Self {
        class: AliasClass::Int(4),
        inner: Some(Member { record: 0, bit_offset: u64::MAX }),
        outer: None,
        is_flexible: false,
        label: None,
    };

    pub fn of(access: &Access, strict_aliasing: bool) -> Self {
        let outer =
            access.path.as_deref().filter(|_| strict_aliasing).and_then(|(ctype, names)| {
                let record = ctype.record().filter(|record| !record.is_union())?;
                if access.member.is_some_and(|inner| inner.record == record.fingerprint()) {
                    return access.member;
                }
                let field = record.field_named(*names.first()?)?;
                let bit = field.bits.map_or(0, |bits| bits.offset.into());
                Some(Member {
                    record: record.fingerprint(),
                    bit_offset: field.offset.wrapping_mul(8) + bit,
                })
            });
        Self {
            class: access.class,
            inner: access.member,
            outer,
            is_flexible: access.in_flexible_array,
            label: access.path.as_deref().and_then(|(ctype, names)| {
                Some(MemberLabel { name: *names.first()?, struct_size: ctype.size() })
            }),
        }
    }

    /// The bytes from the start of the outermost struct to the member that it lies in.
    pub fn outer_offset(self) -> Option<i64> {
        self.outer.map(|member| (member.bit_offset / 8) as i64)
    }

    /// Without what it says of the struct that holds a flexible array.
    pub fn without_header(self) -> Self {
        match self.is_flexible {
            true => Self {
                inner: self.inner.filter(|_| self.inner != self.outer),
                outer: None,
                is_flexible: false,
                ..self
            },
            false => self,
        }
    }

    pub fn is_typed(self) -> bool {
        self.class != AliasClass::Any
    }

    /// Whether the two accesses cannot overlap. Code that puns types on what is plainly one object
    /// is not held to the rule on types.
    pub fn excludes(self, other: Self, in_one_object: bool) -> bool {
        self.other_member(other) || !in_one_object && self.other_type(other)
    }

    /// Whether they lie in different members of one struct type.
    fn other_member(self, other: Self) -> bool {
        let theirs = [other.inner, other.outer];
        [self.inner, self.outer].into_iter().flatten().any(|a| {
            theirs.iter().flatten().any(|b| a.record == b.record && a.bit_offset != b.bit_offset)
        })
    }

    fn other_type(self, other: Self) -> bool {
        if !self.is_typed() || !other.is_typed() {
            return false;
        }
        // Members of two structs at one offset may be a shared header, which real code reads by casts.
        self.class != other.class
            || matches!((self.inner, other.inner), (Some(a), Some(b)) if a.bit_offset != b.bit_offset)
    }
}
