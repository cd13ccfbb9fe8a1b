//! Pointers and cells in the words of their types: `s->window[i]`, `p + 1`, `&x`. Where no type
//! fits, a cast with a byte offset is always right.

use super::Printer;
use super::dialect::string_literal;
use super::expr::{Bounds, Expr, Prec};
use super::layout::{Route, Step, Want};
use super::sums::Sum;
use super::tree::{Form, Tree};
use crate::lattice::{Node, Object, TermId, Terms};
use crate::solver::{Extent, Written};
use crate::ssa::{Access, Passing};
use crate::types::{BitField, Length, Rank, Scalar, Type};

/// Where an address starts.
#[derive(Clone)]
pub(super) enum Root {
    /// An lvalue of this type.
    Object(Expr, Type),
    Pointer(Expr),
}

/// An address as a pointer and the bytes that are added to it.
pub(super) fn split(terms: &Terms, address: TermId) -> (TermId, Sum) {
    match *terms.node(address) {
        Node::Offset(base, bytes) => (base, Sum::of(terms, bytes)),
        _ => (address, Sum::default()),
    }
}

impl Printer<'_, '_> {
    /// A pointer, written as the address of a `pointee` where there is one.
    pub(super) fn pointer(&mut self, address: TermId, pointee: Option<&Type>) -> Expr {
        let wants = [pointee.map(Want::Object), Some(Want::Any)];
        match self.locate(address, &wants, None) {
            Ok((root, route)) => self.address_along(root, route),
            Err(nearest) => self.byte_address(nearest.0, &nearest.1),
        }
    }

    /// The cell at `address` as an lvalue, whose type may differ from `ty` in its sign.
    pub fn cell(
        &mut self,
        address: TermId,
        ty: Scalar,
        bits: Option<BitField>,
        access: Option<&Access>,
    ) -> Expr {
        let path = access.and_then(|access| access.path.as_deref());
        let wants = [
            path.map(|(_, members)| Want::Cell { ty, bits, members }),
            Some(Want::Cell { ty, bits, members: &[] }),
        ];
        let target = self.dialect.target;
        let ctype = access.map(|access| &access.ctype).filter(|ctype| ctype.scalar() == Some(ty));
        let ctype = ctype.cloned().unwrap_or_else(|| Type::from_scalar(ty, &target));
        let (lvalue, ctype) = match (self.locate(address, &wants, path.map(|path| &path.0)), bits) {
            (Ok((root, route)), _) => (self.lvalue_along(root, &route.steps), route.ctype),
            (Err(nearest), None) => (self.cast_lvalue(nearest.0, &nearest.1, &ctype), ctype),
            (Err(nearest), Some(bits)) => {
                (self.cast_bit_field(nearest.0, &nearest.1, &ctype, bits), ctype)
            }
        };
        let cell = Expr { ty: ctype.scalar().unwrap_or(ty), ..lvalue };
        match bits {
            Some(bits) if cell.ty.is_int() => bit_field(cell, bits, target.int()),
            _ => cell.pointing_to(ctype.pointee().cloned()),
        }
    }

    /// The object at `address` as an lvalue: one of type `ctype`, or else the largest there.
    pub fn object(&mut self, address: TermId, ctype: Option<&Type>) -> Expr {
        match self.locate(address, &[Some(ctype.map_or(Want::Any, Want::Object))], None) {
            Ok((root, route)) => self.lvalue_along(root, &route.steps),
            Err(nearest) => self.cast_lvalue(nearest.0, &nearest.1, ctype.unwrap_or(&self.byte())),
        }
    }

    /// A pointer, or the object whose address it is.
    pub fn region(&mut self, pointer: TermId) -> Expr {
        let pointer = self.exact(pointer);
        match pointer.tree.form() {
            Form::Prefix("&", object) => Expr { tree: object.clone(), ..pointer },
            _ => pointer,
        }
    }

    /// The member that a write of unknown contents is to, with `[…]` after an array.
    pub fn written_member(&mut self, write: &Written) -> Option<Expr> {
        let (address, Extent::Bytes { size }) = (write.address.term, &write.extent) else {
            return None;
        };
        if let Some(size) = size {
            let size = self.terms().as_const(size.term)?.try_into().ok()?;
            let (root, route) = self.locate(address, &[Some(Want::Sized(size))], None).ok()?;
            return Some(self.lvalue_along(root, &route.steps));
        }
        let name = write.member.filter(|it| it.struct_size.is_some())?.name;
        let (root, mut route) = self.locate(address, &[Some(Want::Any)], None).ok()?;
        let field = route.ctype.record()?.field_named(name)?;
        route.steps.push(Step::Member(name));
        let member = self.lvalue_along(root, &route.steps);
        Some(match field.ty.element() {
            Some(_) => member.wrapped(|array| Form::Index(array, Form::Symbol("…").into())),
            None => member,
        })
    }

    /// Finds the first of `wants` that lies at `address`, from its base or from a variable that
    /// points nearby. The first is also sought with the base cast to `through`.
    fn locate(
        &mut self,
        address: TermId,
        wants: &[Option<Want>],
        through: Option<&Type>,
    ) -> Result<(Root, Route), Box<(Root, Sum)>> {
        let (base, offset) = split(self.terms(), self.reader.expanded(address));
        let is_access = matches!(wants.last(), Some(Some(Want::Cell { .. })));
        let (preferred, others) = self.nearby_pointers(base, &offset, is_access);
        if let Some(&want) = wants.iter().flatten().next()
            && let Some(found) = self.first_route(&preferred, want)
        {
            return Ok(found);
        }
        let mut roots = preferred;
        if roots.is_empty() || self.is_current(base) {
            roots.insert(0, (self.root(base), offset));
        } else if let Some(&Some(want @ Want::Object(_))) = wants.first()
            && self.first_route(&others, want).is_none()
        {
            // `p + 1` with an older `p` is plainer than `bytes + 16` through a pointer of another type.
            let notes = self.notes.clone();
            let own = [(self.root(base), offset)];
            match self.first_route(&own, want) {
                Some(found) => return Ok(found),
                None => self.notes = notes,
            }
        }
        roots.extend(others);
        for (index, &want) in wants.iter().flatten().enumerate() {
            if let Some(found) = self.first_route(&roots, want) {
                return Ok(found);
            }
            if let Some(record) = through.filter(|record| index == 0 && is_nameable(record))
                && let Some(route) = self.reader.layouts.through(record, &roots[0].1, want)
            {
                let pointer = self.byte_address(roots.swap_remove(0).0, &Sum::default());
                return Ok((Root::Pointer(self.pointer_to(pointer, record)), route));
            }
        }
        Err(Box::new(roots.swap_remove(0)))
    }

    fn first_route(&mut self, roots: &[(Root, Sum)], want: Want) -> Option<(Root, Route)> {
        roots.iter().find_map(|(root, offset)| {
            let layouts = &mut self.reader.layouts;
            let route = match root {
                Root::Object(_, ctype) => layouts.within(ctype, offset, want),
                Root::Pointer(pointer) => layouts.through(pointer.pointee.as_ref()?, offset, want),
            };
            Some((root.clone(), route?))
        })
    }

    fn root(&mut self, base: TermId) -> Root {
        let (ty, target) = (self.terms().ty(base), self.dialect.target);
        let (object, ctype) = match self.terms().node(base).clone() {
            Node::Address(Object::Global(global)) => (self.global(&global), global.ctype.clone()),
            Node::Address(Object::Local(object)) => self.local(object),
            Node::Address(Object::Errno) => {
                (Tree::name("errno"), Type::int(Rank::Int, true, &target))
            }
            Node::Address(Object::String(bytes, unit)) => {
                let character = match unit {
                    1 => self.byte(),
                    _ => Type::from_scalar(Scalar::unsigned(8 * u32::from(unit)), &target),
                };
                (
                    Form::Quoted(string_literal(&bytes, unit.into(), target.order)).into(),
                    character.array(Length::Unspecified),
                )
            }
            Node::Arg(index) if self.is_object(index) => {
                let param = &self.reader.function.params[index as usize];
                (self.struct_parameter(param), param.ctype.clone())
            }
            _ => return Root::Pointer(self.exact(base)),
        };
        Root::Object(Expr::atom(object, ty), ctype)
    }

    /// Whether a parameter is the address of a struct that the source names by value.
    pub(super) fn is_object(&self, param: u32) -> bool {
        matches!(
            self.reader.function.params[param as usize].passing,
            Passing::Copy | Passing::Result
        )
    }

    fn lvalue_along(&mut self, root: Root, mut steps: &[Step]) -> Expr {
        let ty = self.dialect.target.pointer();
        let mut path = match (root, steps) {
            (Root::Pointer(pointer), [Step::Index(index)]) if index.is_zero() => {
                return pointer.prefixed("*", ty);
            }
            (Root::Pointer(pointer), [Step::Index(index), Step::Member(name), rest @ ..])
                if index.is_zero() =>
            {
                steps = rest;
                Form::Member(pointer.at(Prec::Postfix), "->", *name).into()
            }
            (Root::Pointer(start) | Root::Object(start, _), _) => start.at(Prec::Postfix),
        };
        for step in steps {
            path = Tree::from(match step {
                Step::Member(name) => Form::Member(path, ".", *name),
                Step::Index(index) => {
                    Form::Index(path, self.sum(index, self.dialect.distance()).tree)
                }
            });
        }
        self.notes.longest_path = self.notes.longest_path.max(path.path_length());

        Expr::atom(path, ty)
    }

    fn address_along(&mut self, root: Root, route: Route) -> Expr {
        let Route { steps, ctype } = route;
        match (root, steps.as_slice()) {
            (Root::Pointer(pointer), [Step::Index(index)]) => self.advance(pointer, index),
            (root, [array @ .., Step::Index(index)]) => {
                let first = self.lvalue_along(root, array).pointing_to(Some(ctype));
                self.advance(first, index)
            }
            (root, steps) => address_of(self.lvalue_along(root, steps), &ctype),
        }
    }

    fn byte_address(&mut self, root: Root, offset: &Sum) -> Expr {
        let pointer = match root {
            Root::Object(lvalue, ctype) => address_of(lvalue, &ctype),
            Root::Pointer(pointer) => pointer,
        };
        if offset.is_zero() {
            return pointer;
        }
        self.notes.is_raw |= pointer.pointee.as_ref().and_then(Type::size) != Some(1);
        let bytes = self.as_bytes(pointer);
        self.advance(bytes, offset)
    }

    /// `((T *)p)[i]` or `*(T *)((char *)p + n)`.
    fn cast_lvalue(&mut self, root: Root, offset: &Sum, ctype: &Type) -> Expr {
        let (index, rest) = offset.divide(ctype.size().unwrap_or(1).max(1).into());
        let (index, rest) = if rest.is_zero() { (index, &rest) } else { (Sum::default(), offset) };
        self.notes.is_raw |= !index.is_zero();
        let pointer = self.byte_address(root, rest);
        let pointer = self.dialect.cast_pointer(pointer, ctype);
        self.lvalue_along(Root::Pointer(pointer), &[Step::Index(index)])
    }

    fn cast_bit_field(&mut self, root: Root, offset: &Sum, ctype: &Type, bits: BitField) -> Expr {
        let pointer = self.byte_address(root, offset);
        let gap =
            if bits.offset == 0 { String::new() } else { format!("char : {}; ", bits.offset) };
        let record =
            format!("struct __attribute__((packed)) {{ {gap}{ctype} bits : {}; }}", bits.width);
        let ty = pointer.ty;
        let pointer = pointer.cast(record + " *", ty);
        Expr::atom(Form::Member(pointer.at(Prec::Postfix), "->", "bits".into()), ty)
    }

    /// The distance between two pointers in units of `size` bytes, a multiple of which it is.
    pub(super) fn distance(&mut self, to: TermId, from: TermId, size: u64, ty: Scalar) -> Expr {
        let (mut to, mut from) = (self.exact(to), self.exact(from));
        let fits = to.pointee.as_ref().zip(from.pointee.as_ref());
        let fits = fits.is_some_and(|(a, b)| a.size() == Some(size) && a.compatible(b));
        if !fits {
            let (dialect, byte) = (self.dialect, self.byte());
            let as_chars = |pointer: Expr| match &pointer.pointee {
                Some(pointee) if pointee.compatible(&byte) => pointer,
                _ => dialect.cast_pointer(pointer, &byte),
            };
            (to, from) = (as_chars(to), as_chars(from));
        }
        let distance = to.infix(" - ", Prec::Additive, from, ty);
        if fits || size == 1 {
            return distance;
        }
        distance.infix(" / ", Prec::Multiplicative, self.dialect.number(size.into()), ty)
    }

    /// A pointer to a struct that this file leaves incomplete needs no cast to its full type.
    fn pointer_to(&self, pointer: Expr, record: &Type) -> Expr {
        let is_it = pointer.pointee.as_ref().is_some_and(|pointee| pointee.compatible(record));
        if is_it { pointer } else { self.dialect.cast_pointer(pointer, record) }
    }

    fn as_bytes(&self, pointer: Expr) -> Expr {
        match &pointer.pointee {
            Some(pointee) if pointee.size() == Some(1) => pointer,
            _ => self.dialect.cast_pointer(pointer, &self.byte()),
        }
    }

    fn byte(&self) -> Type {
        let target = &self.dialect.target;
        Type::int(Rank::PlainChar, target.char_signed, target)
    }
}

fn address_of(lvalue: Expr, ctype: &Type) -> Expr {
    let ty = lvalue.ty;
    match ctype.element() {
        Some(element) => lvalue.pointing_to(Some(element.clone())),
        None if ctype.is_function() => lvalue.pointing_to(Some(ctype.clone())),
        None => lvalue.prefixed("&", ty).pointing_to(Some(ctype.clone())),
    }
}

/// A bit-field is promoted by its width, whatever its declared type.
fn bit_field(cell: Expr, bits: BitField, int: Scalar) -> Expr {
    let (width, signed) = (bits.width.min(127), cell.ty.is_signed());
    let bounds = Bounds::of(Scalar::Int { bits: width, signed });
    let ty = match u32::from(width) {
        narrow if narrow < int.bits() => int,
        same if same == int.bits() => Scalar::Int { bits: width, signed },
        _ => cell.ty,
    };
    Expr { ty, ..cell }.bounded(Some(bounds))
}

fn is_nameable(ctype: &Type) -> bool {
    ctype.typedef_name().is_some() || ctype.record().is_some_and(|record| record.tag().is_some())
}
