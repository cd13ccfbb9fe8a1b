//! Initialisers, flattened to values at offsets.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::declare::has_no_length;
use super::resolve::unknown_type;
use super::{Checked, Checker, after, constant, fail, token_range};
use crate::preprocess::TokenRange;
use crate::source::{Fingerprint, with_stack};
use crate::syntax::ast::{Designator, ExprId, Initialiser};
use crate::types::constant::{Constant, Evaluator};
use crate::types::typed::{Expr, ExprKind, Init, Part};
use crate::types::{BitField, Length, Type, TypeKind};

/// The most values that ranges may bring one initialiser to.
const MAX_PARTS: u64 = 200_000;

type Element = (Vec<Designator>, Initialiser);

/// An object or a part of one.
#[derive(Clone)]
struct Subobject {
    ty: Type,
    offset: u64,
    bits: Option<BitField>,
}

/// An aggregate being filled, and which of its parts is next.
struct Level {
    whole: Subobject,
    index: u64,
}

#[derive(Default)]
struct Parts {
    parts: Vec<Part>,
    /// The bits at which parts start.
    starts: BTreeSet<u128>,
    /// The member chosen for each union, by its offset and type.
    chosen: FxHashMap<(u64, Fingerprint), u64>,
}

impl Checker<'_> {
    /// Also gives the type, which the initialiser completes if it is an array of no length.
    pub(super) fn initialiser(&mut self, ty: &Type, init: &Initialiser) -> Checked<(Init, Type)> {
        let range = self.initialiser_range(init);
        let sized = if has_no_length(ty) { ty.element().unwrap_or(ty) } else { ty };
        if sized.size().is_none() {
            return Err(unknown_type(ty, range));
        }
        let (place, mut parts) =
            (Subobject { ty: ty.clone(), offset: 0, bits: None }, Parts::default());
        let length = match init {
            Initialiser::Expr(id) if ty.element().is_none() => {
                let value = self.value(*id)?;
                return Ok((Init::Value(self.convert(value, ty)?), ty.clone()));
            }
            Initialiser::Expr(id) => {
                let text = self.expr(*id)?;
                parts
                    .string(&place, text)
                    .or_else(|_| fail(range, "an array needs braces or a string"))?
            }
            Initialiser::List(elements, _) => self.braces(&place, elements, &mut parts)?,
            Initialiser::Skipped => return fail(range, "the length of this array is not known"),
        };
        if ty.scalar().is_some() {
            let value = parts
                .parts
                .pop()
                .map_or_else(|| constant(0, &ty.unqualified(), range), |part| part.value);
            return Ok((Init::Value(value), ty.clone()));
        }
        let ty = if has_no_length(ty) { sized.array(Length::Fixed(length)) } else { ty.clone() };
        Ok((Init::Parts(parts.parts), ty))
    }

    pub(super) fn initialiser_range(&self, init: &Initialiser) -> TokenRange {
        match init {
            Initialiser::Expr(id) => self.range(*id),
            Initialiser::List(_, range) => *range,
            Initialiser::Skipped => TokenRange::default(),
        }
    }

    /// Gives the number of the outermost elements that the list reaches.
    fn braces(
        &mut self,
        whole: &Subobject,
        elements: &[Element],
        parts: &mut Parts,
    ) -> Checked<u64> {
        parts.clear(whole);
        let mut levels = vec![Level { whole: whole.clone(), index: 0 }];
        let (mut length, mut next_is_unknown) = (0, false);
        let is_zero = |id: ExprId| self.item.tokens[self.range(id).start as usize].text == "0";
        let is_zeroed = match elements {
            [(designators, Initialiser::Expr(id))] => designators.is_empty() && is_zero(*id),
            other => other.is_empty(),
        };
        if whole.ty.is_opaque() && !is_zeroed {
            return Err(unknown_type(&whole.ty, self.initialiser_range(&elements[0].1)));
        }
        for (position, (designators, init)) in elements.iter().enumerate() {
            if std::mem::take(&mut next_is_unknown) && designators.is_empty() {
                return fail(self.initialiser_range(init), "which member this is for is not known");
            }
            let repeats = self.designate(designators, &mut levels, parts)?;
            while levels.len() > 1 && levels.last().is_some_and(|level| level.part().is_none()) {
                levels.pop();
                levels.last_mut().into_iter().for_each(Level::advance);
            }
            // gcc drops what there is no room for.
            let Some(place) = levels.last().and_then(Level::part) else { continue };
            let mut repeated = Parts::default();
            let into = if repeats.is_empty() { &mut *parts } else { &mut repeated };
            match init {
                Initialiser::List(inner, _) => _ = with_stack(|| self.braces(&place, inner, into))?,
                Initialiser::Expr(id) => {
                    let mut value = self.element(*id, &place.ty)?;
                    if position == 0 && designators.is_empty() {
                        match into.string(whole, value) {
                            Ok(length) => return Ok(length),
                            Err(other) => value = *other,
                        }
                    }
                    let is_whole = value.ty.compatible(&place.ty)
                        || matches!(value.kind, ExprKind::String(..));
                    self.place_value(value, &mut levels, into)?;
                    // With no braces, how many values an opaque type or an array takes is not known.
                    let leaf = levels.last().and_then(Level::part).filter(|it| it.ty.is_opaque());
                    let in_array = levels[1..].iter().any(|it| {
                        it.whole.ty.element().is_some() && it.whole.ty.has_made_up_layout()
                    });
                    next_is_unknown = leaf.is_some() && !is_whole || in_array;
                }
                Initialiser::Skipped => {}
            }
            self.repeat(repeated.parts, &repeats, parts, self.initialiser_range(init))?;
            length = length.max(levels[0].index.saturating_add(1));
            levels.last_mut().into_iter().for_each(Level::advance);
        }
        Ok(length)
    }

    /// A fault in a scalar costs only that element.
    fn element(&mut self, id: ExprId, ty: &Type) -> Checked {
        if ty.scalar().is_none() {
            return self.expr(id);
        }
        Ok(self.recover(self.range(id), &ty.unqualified(), |checker| checker.expr(id)))
    }

    /// Moves to the designated part. For each range it gives how many elements precede the last,
    /// where it then stands, and their size.
    fn designate(
        &mut self,
        designators: &[Designator],
        levels: &mut Vec<Level>,
        parts: &mut Parts,
    ) -> Checked<Vec<(u64, u64)>> {
        let mut repeats = Vec::new();
        if !designators.is_empty() {
            levels.truncate(1);
        }
        let mut current = levels.pop_if(|_| !designators.is_empty()).map(|level| level.whole);
        for designator in designators {
            let (Some(whole), range) = (&current, self.designator_range(designator)) else { break };
            let path = match (designator, whole.ty.kind()) {
                (Designator::Member(member), TypeKind::Record(record)) => record
                    .find(member.name)
                    .map(|path| path.into_iter().map(|index| index as u64).collect()),
                (&Designator::Index(first, last), TypeKind::Array(element, _)) => {
                    let (first, _) = self.integer_constant(first)?;
                    let last = last.map_or(Ok(first), |last| {
                        self.integer_constant(last).map(|(last, _)| last)
                    })?;
                    let is_valid = 0 <= first && first <= last && last < 1 << 62;
                    repeats.extend(
                        (is_valid && first < last)
                            .then(|| ((last - first) as u64, element.size().unwrap_or(0))),
                    );
                    is_valid.then(|| vec![last as u64])
                }
                _ => None,
            };
            let path: Vec<u64> = path.unwrap_or_default();
            current = current.filter(|_| !path.is_empty());
            for index in path.into_iter().rev() {
                let Some(whole) = current else { break };
                parts.choose(&whole, index);
                let level = Level { whole, index };
                current = level.part();
                levels.push(level);
            }
            if current.is_none() {
                return fail(range, "the object has no such part");
            }
        }
        Ok(repeats)
    }

    fn designator_range(&self, designator: &Designator) -> TokenRange {
        match designator {
            Designator::Member(member) => token_range(member.token),
            Designator::Index(first, _) => self.range(*first),
        }
    }

    /// Goes down from the next part to the first that takes the value, as if braces were there.
    fn place_value(
        &mut self,
        mut value: Expr,
        levels: &mut Vec<Level>,
        parts: &mut Parts,
    ) -> Checked<()> {
        loop {
            let Some((level, place)) = levels.last().and_then(|level| Some((level, level.part()?)))
            else {
                return fail(value.range, "the object has no part for this value");
            };
            parts.choose(&level.whole, level.index);
            match parts.string(&place, value) {
                Ok(_) => return Ok(()),
                Err(other) => value = *other,
            }
            let is_aggregate = matches!(
                place.ty.kind(),
                TypeKind::Array(..) | TypeKind::Record(_) | TypeKind::Vector(..)
            );
            if !is_aggregate || place.ty.element().is_none() && value.ty.compatible(&place.ty) {
                if value.ty.element().is_some() && place.ty.is_character() {
                    return fail(value.range, "the contents of this array are not known");
                }
                let value = self.rvalue(value)?;
                parts.push(Part {
                    offset: place.offset,
                    bits: place.bits,
                    value: self.convert(value, &place.ty)?,
                });
                return Ok(());
            }
            levels.push(Level { whole: place, index: 0 });
        }
    }

    /// Adds the parts of a range's last element for all its elements. Each is evaluated once.
    fn repeat(
        &mut self,
        mut last: Vec<Part>,
        repeats: &[(u64, u64)],
        into: &mut Parts,
        range: TokenRange,
    ) -> Checked<()> {
        let count = repeats
            .iter()
            .fold(last.len() as u64, |count, (more, _)| count.saturating_mul(more + 1));
        if count > 0 && count.saturating_add(into.parts.len() as u64) > MAX_PARTS {
            return fail(range, format!("this initialiser has more than {MAX_PARTS} values"));
        }
        for part in &mut last {
            let evaluator = Evaluator { labels: true, ..self.evaluator() };
            match (evaluator.value(&part.value), &part.value.kind) {
                (
                    Some(Constant { base: None, bits }),
                    ExprKind::Cast(_) | ExprKind::Unary(..) | ExprKind::Binary(..),
                ) => {
                    part.value = constant(bits as i128, &part.value.ty, part.value.range);
                }
                (Some(_), _) | (_, ExprKind::String(..)) => {}
                _ if part.value.ty.scalar().is_some() => {
                    let (binding, read) = self.bind(part.value.clone());
                    into.push(Part { value: after([binding], read.clone()), ..*part });
                    part.value = read;
                }
                _ => {
                    return fail(
                        range,
                        "a range of structs that are not written out is not modelled",
                    );
                }
            }
        }
        for &(more, stride) in repeats.iter().rev().filter(|_| count > 0) {
            let moved = |back: u64| {
                last.iter()
                    .map(move |part| Part { offset: part.offset - back * stride, ..part.clone() })
            };
            last = (0..=more).rev().flat_map(moved).collect();
        }
        last.into_iter().for_each(|part| into.push(part));
        Ok(())
    }
}

impl Level {
    /// `None` once all are filled. A scalar in braces is its own only part.
    fn part(&self) -> Option<Subobject> {
        let Subobject { ty, offset, .. } = &self.whole;
        let (element, count) = match ty.kind() {
            TypeKind::Record(record) => {
                let field = record.field(self.index.try_into().ok()?)?;
                return Some(Subobject {
                    ty: field.ty,
                    offset: offset + field.offset,
                    bits: field.bits,
                });
            }
            TypeKind::Array(element, Length::Fixed(count)) | TypeKind::Vector(element, count) => {
                (element, *count)
            }
            TypeKind::Array(element, _) => (element, u64::MAX),
            _ => return (self.index == 0).then(|| self.whole.clone()),
        };
        let offset = offset
            .checked_add(element.size()?.checked_mul(self.index)?)
            .filter(|offset| *offset < 1 << 62)?;
        (self.index < count).then(|| Subobject { ty: element.clone(), offset, bits: None })
    }

    fn advance(&mut self) {
        let is_union = self.whole.ty.record().is_some_and(|record| record.is_union());
        self.index = if is_union { u64::MAX } else { self.index.saturating_add(1) };
    }
}

/// The bits from the object's start that a part covers.
fn extent(offset: u64, bits: Option<BitField>, ty: &Type) -> std::ops::Range<u128> {
    let start = u128::from(offset) * 8 + bits.map_or(0, |bits| bits.offset.into());
    start..start + bits.map_or(u128::from(ty.size().unwrap_or(0)) * 8, |bits| bits.width.into())
}

impl Parts {
    fn push(&mut self, part: Part) {
        self.starts.insert(extent(part.offset, part.bits, &part.value.ty).start);
        self.parts.push(part);
    }

    /// Drops what earlier elements put in a place that is being initialised anew.
    fn clear(&mut self, place: &Subobject) {
        let cleared = extent(place.offset, place.bits, &place.ty);
        if self.starts.extract_if(cleared.clone(), |_| true).count() > 0 {
            self.parts.retain(|part| {
                !cleared.contains(&extent(part.offset, part.bits, &part.value.ty).start)
            });
        }
    }

    fn choose(&mut self, whole: &Subobject, member: u64) {
        if let Some(union) = whole.ty.record().filter(|record| record.is_union())
            && self
                .chosen
                .insert((whole.offset, union.fingerprint()), member)
                .is_some_and(|old| old != member)
        {
            self.clear(whole);
        }
    }

    /// Fills a character array from a string and gives the string's length, or gives the value back.
    fn string(&mut self, place: &Subobject, value: Expr) -> Result<u64, Box<Expr>> {
        let (ExprKind::String(bytes, width), TypeKind::Array(element, room)) =
            (&value.kind, place.ty.kind())
        else {
            return Err(value.into());
        };
        if !element.is_integer() || element.size() != Some((*width).into()) {
            return Err(value.into());
        }
        let length = (bytes.len() / usize::from(*width)) as u64;
        let kept = if let Length::Fixed(room) = room { length.min(*room) } else { length };
        self.clear(place);
        self.push(Part {
            offset: place.offset,
            bits: None,
            value: Expr { ty: element.array(Length::Fixed(kept)), ..value },
        });
        Ok(length)
    }
}
