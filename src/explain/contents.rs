//! The scalars that a struct or array holds at a point.

use super::print::{Expr, Form, Printer, Tree};
use super::reader::Reader;
use crate::solver::{State, Value};
use crate::source::with_stack;
use crate::ssa::{Access, AliasClass};
use crate::types::{BitField, Length, Type, TypeKind};

/// The most scalars and nested parts that are read from one object.
const PART_LIMIT: usize = 32;

/// A scalar, or the first scalars of an aggregate.
pub struct Contents {
    pub parts: Vec<Part>,
    pub is_scalar: bool,
    pub is_whole: bool,
}

pub struct Part {
    /// The way to it, such as `.corner[1].x`.
    pub designator: String,
    pub value: Value,
    pub ctype: Type,
}

impl Contents {
    pub fn scalar(value: Value, ctype: &Type) -> Self {
        let part = Part { designator: String::new(), value, ctype: ctype.clone() };
        Self { parts: vec![part], is_scalar: true, is_whole: true }
    }

    pub fn print(&self, printer: &mut Printer) -> String {
        let expr = self.expression(printer);
        printer.finish(expr)
    }

    /// An aggregate is written as its initialiser.
    pub fn expression(&self, printer: &mut Printer) -> Expr {
        if let (true, [part]) = (self.is_scalar, self.parts.as_slice()) {
            return printer.typed(part.value.term, Some(&part.ctype));
        }
        let is_flat = self.parts.iter().all(|part| part.designator.rfind(['.', '[']) == Some(0));
        let mut items = Vec::new();
        for part in &self.parts {
            let value = printer.typed(part.value.term, Some(&part.ctype)).tree;
            let is_implied = is_flat && part.designator.starts_with('[');
            let designator = Form::Phrase(part.designator.clone()).into();
            items.push(if is_implied {
                value
            } else {
                Form::Infix(designator, " = ", value).into()
            });
        }
        items.extend((!self.is_whole).then(|| Form::Symbol("…").into()));
        printer.notes.is_cut |= !self.is_whole;
        Expr::atom(Tree::list("{", items, "}"), crate::types::Scalar::INT)
    }
}

impl Reader<'_> {
    /// What a `ctype` whose value is `value` holds. An aggregate's value is its address.
    pub fn contents(&mut self, state: &State, value: Value, ctype: &Type) -> Contents {
        if ctype.scalar().is_some() || !self.terms().ty(value.term).is_pointer() {
            return Contents::scalar(value, ctype);
        }
        let contents = Contents { parts: Vec::new(), is_scalar: false, is_whole: true };
        let mut walk = Walk { reader: self, state, address: value, contents, fuel: 2 * PART_LIMIT };
        walk.object(String::new(), 0, ctype, None);
        walk.contents
    }

    /// What a read of a scalar through its own type would give.
    pub fn read(
        &mut self,
        state: &State,
        address: Value,
        ctype: &Type,
        bits: Option<BitField>,
    ) -> Option<Value> {
        let ty = ctype.scalar().filter(|_| !ctype.is_volatile())?;
        let (class, ctype) = (AliasClass::Any, ctype.clone());
        let access = Access { class, ..Access::untyped(ctype, bits) };
        Some(self.inspector.load(state, address, ty, &access))
    }
}

struct Walk<'r, 'a> {
    reader: &'r mut Reader<'a>,
    state: &'r State,
    address: Value,
    contents: Contents,
    fuel: usize,
}

impl Walk<'_, '_> {
    /// Stops, with `None`, at the limit or at a part that cannot be read.
    fn object(
        &mut self,
        designator: String,
        offset: u64,
        ctype: &Type,
        bits: Option<BitField>,
    ) -> Option<()> {
        self.fuel = self.fuel.saturating_sub(1);
        let has_room = self.fuel > 0 && self.contents.parts.len() < PART_LIMIT;
        let done =
            has_room.then(|| with_stack(|| self.parts(designator, offset, ctype, bits))).flatten();
        self.contents.is_whole &= done.is_some();
        done
    }

    fn parts(
        &mut self,
        designator: String,
        offset: u64,
        ctype: &Type,
        bits: Option<BitField>,
    ) -> Option<()> {
        match ctype.kind() {
            TypeKind::Array(element, Length::Fixed(length)) => (0..*length).try_for_each(|index| {
                self.object(
                    format!("{designator}[{index}]"),
                    offset + index * element.size()?,
                    element,
                    None,
                )
            }),
            TypeKind::Record(record) => {
                let fields = self.reader.layouts.fields(record);
                let largest = fields.iter().rev().max_by_key(|field| field.ty.size());
                let mut shown = fields.iter().filter(|field| {
                    field.ty.size().is_some() && (!record.is_union() || Some(*field) == largest)
                });
                shown.try_for_each(|field| {
                    let member = field
                        .name
                        .map_or(designator.clone(), |name| format!("{designator}.{name}"));
                    self.object(member, offset + field.offset, &field.ty, field.bits)
                })
            }
            _ => {
                let distance = self.reader.dialect.distance();
                let terms = self.reader.inspector.terms_mut();
                let bytes = terms.constant(distance, offset.into());
                let address =
                    Value { term: terms.offset(self.address.term, bytes), ..self.address };
                let value = self.reader.read(self.state, address, ctype, bits)?;
                self.contents.parts.push(Part { designator, value, ctype: ctype.clone() });
                Some(())
            }
        }
    }
}
