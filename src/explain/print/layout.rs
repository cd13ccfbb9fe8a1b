//! From a byte offset into an object back to members and indices.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::sums::Sum;
use crate::source::{Fingerprint, Name};
use crate::types::{BitField, Field, Length, Record, Scalar, Type, TypeKind};

/// How many subobjects one search may try. Unions of unions would otherwise multiply.
const SEARCH_LIMIT: u32 = 200;

/// The fields of the records met so far.
#[derive(Default)]
pub struct Layouts(FxHashMap<Fingerprint, Rc<[Field]>>);

/// What is sought at the offset.
#[derive(Clone, Copy)]
pub enum Want<'a> {
    /// A scalar that can be read as this. The way to it ends with `members`.
    Cell {
        ty: Scalar,
        bits: Option<BitField>,
        members: &'a [Name],
    },
    Object(&'a Type),
    /// The largest subobject of this many bytes.
    Sized(u64),
    /// The largest subobject that starts there.
    Any,
}

pub enum Step {
    Member(Name),
    Index(Sum),
}

/// The way to a subobject, and its type.
pub struct Route {
    pub steps: Vec<Step>,
    pub ctype: Type,
}

struct Search<'a> {
    layouts: &'a mut Layouts,
    want: Want<'a>,
    steps: Vec<Step>,
    fuel: u32,
}

impl Layouts {
    /// The subobject of an object of type `ctype`.
    pub fn within(&mut self, ctype: &Type, offset: &Sum, want: Want) -> Option<Route> {
        let mut search = Search { layouts: self, want, steps: Vec::new(), fuel: SEARCH_LIMIT };
        let ctype = search.object(ctype, offset, None)?;
        Some(Route { steps: search.steps, ctype })
    }

    /// The subobject reached from a pointer to `pointee`. The first step is an index.
    pub fn through(&mut self, pointee: &Type, offset: &Sum, want: Want) -> Option<Route> {
        let last = pointee.record().and_then(|record| self.fields(record).last().cloned());
        if last.is_some_and(|last| is_flexible(&last.ty))
            && let Some(mut route) = self.within(pointee, offset, want)
        {
            route.steps.insert(0, Step::Index(Sum::default()));
            return Some(route);
        }
        let mut search = Search { layouts: self, want, steps: Vec::new(), fuel: SEARCH_LIMIT };
        let ctype = search.element(pointee, offset)?;
        // Bytes past a struct's end are more likely something stored after it than its neighbour.
        let is_past = matches!(&search.steps[..], [Step::Index(index), Step::Member(_), ..] if index.parts.is_empty() && index.constant != 0);
        let is_guess =
            matches!(want, Want::Any) || ctype.is_character() && matches!(want, Want::Object(_));
        (!(is_past && is_guess)).then_some(Route { steps: search.steps, ctype })
    }

    pub fn fields(&mut self, record: &Record) -> Rc<[Field]> {
        self.0.entry(record.fingerprint()).or_insert_with(|| record.fields().collect()).clone()
    }
}

impl Search<'_> {
    fn object(&mut self, ctype: &Type, offset: &Sum, bits: Option<BitField>) -> Option<Type> {
        self.fuel = self.fuel.checked_sub(1)?;
        if offset.is_zero() && self.is_wanted(ctype, bits) {
            return Some(ctype.clone());
        }
        match ctype.kind() {
            TypeKind::Array(element, _) => self.element(element, offset),
            TypeKind::Record(record) => self.member(record, offset),
            _ => None,
        }
    }

    fn is_wanted(&self, ctype: &Type, own_bits: Option<BitField>) -> bool {
        match self.want {
            Want::Cell { ty, bits, members } => {
                let taken = self.steps.iter().rev().filter_map(|step| match step {
                    Step::Member(name) => Some(name),
                    Step::Index(_) => None,
                });
                let reads_alike = |own: Scalar| {
                    own == ty
                        || bits.is_none() && own.is_int() && ty.is_int() && own.bits() == ty.bits()
                };
                own_bits == bits
                    && ctype.scalar().is_some_and(reads_alike)
                    && taken.take(members.len()).eq(members.iter().rev())
            }
            Want::Object(wanted) => own_bits.is_none() && ctype.compatible(wanted),
            Want::Sized(size) => own_bits.is_none() && ctype.size() == Some(size),
            Want::Any => own_bits.is_none(),
        }
    }

    fn element(&mut self, element: &Type, offset: &Sum) -> Option<Type> {
        let (index, rest) = match element.size() {
            Some(size @ 1..) => offset.divide(size.into()),
            _ => (Sum::default(), offset.clone()),
        };
        self.step(Some(Step::Index(index)), element, &rest, None)
    }

    fn member(&mut self, record: &Record, offset: &Sum) -> Option<Type> {
        let fields = self.layouts.fields(record);
        let members = match self.want {
            Want::Cell { members, .. } => members,
            _ => &[],
        };
        let mut candidates = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            let from_start = offset.constant.saturating_sub(field.offset.into());
            let size = i128::from(field.ty.size().unwrap_or(0));
            let is_open = index + 1 == fields.len() && is_flexible(&field.ty);
            let holds = from_start >= 0 && (from_start < size || is_open);
            let is_named = field.name.is_some_and(|name| members.contains(&name));
            // The constant in `a[i - 1]` or `a[length - i]` lies outside the array.
            let is_near = field
                .ty
                .element()
                .and_then(Type::size)
                .is_some_and(|element| (-2 * i128::from(element)..=size).contains(&from_start));
            if holds || !offset.parts.is_empty() && (is_named || is_near) {
                candidates.push((!is_named, !holds, index, from_start));
            }
        }
        candidates.sort_unstable();
        candidates.into_iter().find_map(|(_, _, index, constant)| {
            let (field, rest) = (&fields[index], Sum { constant, parts: offset.parts.clone() });
            self.step(field.name.map(Step::Member), &field.ty, &rest, field.bits)
        })
    }

    fn step(
        &mut self,
        step: Option<Step>,
        ctype: &Type,
        offset: &Sum,
        bits: Option<BitField>,
    ) -> Option<Type> {
        let (depth, is_anonymous) = (self.steps.len(), step.is_none());
        self.steps.extend(step);
        let found = match ctype.record() {
            // An anonymous member cannot be named, so it is never the answer.
            Some(record) if is_anonymous => {
                self.fuel = self.fuel.checked_sub(1)?;
                self.member(record, offset)
            }
            _ => self.object(ctype, offset, bits),
        };
        if found.is_none() {
            self.steps.truncate(depth);
        }
        found
    }
}

/// Whether it is an array that, as a struct's last member, may run past the struct's end.
fn is_flexible(ctype: &Type) -> bool {
    matches!(ctype.kind(), TypeKind::Array(_, Length::Unspecified | Length::Fixed(0 | 1)))
}
