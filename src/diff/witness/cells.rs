//! Names for the memory that both runs share, as the function's caller would write them.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use crate::diff::cells::{Part, part_at};
use crate::source::Name;
use crate::ssa::Access;
use crate::ssa::interpret::{Inputs, Shared};
use crate::types::{BitField, Scalar, Target, Type};

pub struct Places<'a> {
    inputs: &'a Inputs,
    /// By the address of a region's start.
    regions: FxHashMap<u64, Holder>,
    /// For each byte that was accessed as a member, that member's name.
    members: FxHashMap<u64, Name>,
    /// By the address of an object's start, the structs that the code took it or its parts for.
    views: FxHashMap<u64, Vec<Type>>,
    /// The casts that names were given, each with the struct that it leads to.
    pub casts: RefCell<Vec<(String, Type)>>,
}

#[derive(Clone)]
struct Holder {
    name: String,
    ctype: Option<Type>,
    /// `name` is a pointer to it, rather than the object itself.
    is_pointer: bool,
}

#[derive(Clone, PartialEq)]
pub struct NamedCell {
    pub name: String,
    pub address: u64,
    pub ty: Scalar,
    pub bits: Option<BitField>,
    pub ctype: Option<Type>,
}

impl<'a> Places<'a> {
    pub fn new(inputs: &'a Inputs) -> Self {
        let (regions, members, views, casts) = Default::default();
        Self { inputs, regions, members, views, casts }
    }

    pub fn note_access(&mut self, address: u64, ty: Scalar, access: &Access) {
        if let Some((whole, names)) = access.path.as_deref()
            && let Some(&name) = names.last()
            && let Some((_, offset)) = self.inputs.locate(address)
        {
            self.members.extend((address..).take(ty.bytes() as usize).map(|at| (at, name)));
            let views = self.views.entry(address.wrapping_sub(offset as u64)).or_default();
            views.extend((!views.contains(whole)).then(|| whole.clone()));
        }
    }

    pub fn is_named(&self, address: u64) -> bool {
        self.regions.contains_key(&address)
            || !matches!(self.inputs.locate(address), Some((Shared::Region(_), _)))
    }

    /// The holder of a byte, behind a cast if the code sees it as another struct than is declared.
    fn viewed_holder(&self, address: u64, accessed: Scalar) -> Option<(Holder, i64)> {
        let (holder, offset) = self.holder(address)?;
        let Some((member, views)) =
            self.members.get(&address).zip(self.views.get(&address.wrapping_sub(offset as u64)))
        else {
            return Some((holder, offset));
        };
        let has_member = |ctype: &Type, offset: i64| matches!(part_at(ctype, offset as u64, 0, accessed), Part::Cell { path, .. } if path.split(['.', '[']).any(|it| *member == it));
        let size = |ctype: &Type| ctype.size().filter(|&it| it > 0).map(|it| it as i64);
        let is_declared = holder
            .ctype
            .as_ref()
            .is_some_and(|it| size(it).is_some_and(|size| has_member(it, offset.rem_euclid(size))));
        // A header may lie just before the block, as in `p - sizeof(struct header)`.
        let fits = |view: &&Type| {
            size(view).is_some_and(|size| {
                (-size..size).contains(&offset) && has_member(view, offset.rem_euclid(size))
            })
        };
        let Some(view) = views.iter().find(fits).filter(|_| !is_declared) else {
            return Some((holder, offset));
        };
        let name = format!(
            "(({}){}{})",
            view.declare("*"),
            if holder.is_pointer { "" } else { "&" },
            holder.name
        );
        let mut casts = self.casts.borrow_mut();
        if casts.iter().all(|it| it.0 != name) {
            casts.push((name.clone(), view.clone()));
        }
        Some((Holder { name, ctype: Some(view.clone()), is_pointer: true }, offset))
    }

    /// Names the region that starts at `address`, unless it has a name. Gives whether it did.
    pub fn introduce(
        &mut self,
        address: u64,
        name: &str,
        ctype: Option<&Type>,
        is_pointer: bool,
    ) -> bool {
        let is_new = matches!(self.inputs.locate(address), Some((Shared::Region(_), 0)))
            && !self.regions.contains_key(&address);
        if is_new {
            self.regions.insert(
                address,
                Holder { name: name.to_owned(), ctype: ctype.cloned(), is_pointer },
            );
        }
        is_new
    }

    fn holder(&self, address: u64) -> Option<(Holder, i64)> {
        let (object, offset) = self.inputs.locate(address)?;
        let whole = |name: &str, ctype| Holder { name: name.to_owned(), ctype, is_pointer: false };
        let holder = match object {
            Shared::Region(number) => {
                let named = self.regions.get(&address.wrapping_sub(offset as u64)).cloned();
                named.unwrap_or(Holder {
                    name: format!("input{number}"),
                    ctype: None,
                    is_pointer: true,
                })
            }
            Shared::Global(global) => whole(&global.symbol.name, Some(global.ctype.clone())),
            Shared::Library(name) => whole(name, None),
            Shared::String(_) => return None,
        };
        Some((holder, offset))
    }

    /// The cells that hold the byte at `address`: none for padding, several for bit-fields. Where
    /// the object's type does not tell, `accessed` does: an address and a type.
    pub fn cells(&self, address: u64, accessed: (u64, Scalar)) -> Vec<NamedCell> {
        let Some((holder, offset)) = self.viewed_holder(address, accessed.1) else {
            return Vec::new();
        };
        let size = holder
            .ctype
            .as_ref()
            .and_then(Type::size)
            .filter(|&size| size > 0)
            .map(|size| size as i64);
        let (index, inside) =
            size.map_or((0, offset), |size| (offset.div_euclid(size), offset.rem_euclid(size)));
        let mut places = Vec::new();
        for bit in 0..8 {
            let part = holder
                .ctype
                .as_ref()
                .map_or(Part::Unknown, |ctype| part_at(ctype, inside as u64, bit, accessed.1));
            let place = match part {
                Part::Padding => continue,
                Part::Cell { path, start, ctype, bits }
                    if ctype
                        .scalar()
                        .is_some_and(|ty| bits.is_some() || ty.bytes() >= accessed.1.bytes()) =>
                {
                    let address = address - inside as u64 + start;
                    NamedCell {
                        name: holder.element(index, &path),
                        address,
                        ty: ctype.scalar().unwrap_or(accessed.1),
                        bits,
                        ctype: Some(ctype),
                    }
                }
                _ => {
                    let (address, ty, offset) =
                        (accessed.0, accessed.1, offset - (address - accessed.0) as i64);
                    NamedCell {
                        name: holder.untyped(offset, ty),
                        address,
                        ty,
                        bits: None,
                        ctype: None,
                    }
                }
            };
            let is_whole = place.bits.is_none();
            places.push(place);
            if is_whole {
                break;
            }
        }
        places.dedup();
        places
    }

    /// An expression for a pointer.
    pub fn pointer(&self, address: u64) -> Option<String> {
        let (Holder { name, ctype, is_pointer }, offset) = self.holder(address)?;
        let element =
            if is_pointer { ctype.as_ref() } else { ctype.as_ref().and_then(Type::element) };
        let decays =
            is_pointer || element.is_some() || ctype.as_ref().is_some_and(Type::is_function);
        let start = match name.strip_prefix('*') {
            Some(stream) if !is_pointer => stream.to_owned(),
            _ => format!("{}{name}", if decays { "" } else { "&" }),
        };
        let sign = if offset < 0 { '-' } else { '+' };
        Some(
            match element
                .and_then(Type::size)
                .filter(|&size| size > 0 && offset.unsigned_abs() % size == 0)
            {
                _ if offset == 0 => start,
                Some(size) => format!("{start} {sign} {}", offset.unsigned_abs() / size),
                None => format!("(char *){start} {sign} {}", offset.unsigned_abs()),
            },
        )
    }
}

impl Holder {
    fn element(&self, index: i64, path: &str) -> String {
        let name = &if self.name.starts_with('*') {
            format!("({})", self.name)
        } else {
            self.name.clone()
        };
        match path.strip_prefix('.') {
            _ if !self.is_pointer => format!("{name}{path}"),
            Some(member) if index == 0 => format!("{name}->{member}"),
            _ => format!("{name}[{index}]{path}"),
        }
    }

    fn untyped(&self, offset: i64, ty: Scalar) -> String {
        if !self.is_pointer && self.ctype.is_none() {
            return self.name.clone();
        }
        let target = Target::default();
        let pointer = Type::from_scalar(ty, &target).pointer(&target);
        let start = format!("{}{}", if self.is_pointer { "" } else { "&" }, self.name);
        match offset {
            0 => format!("*({pointer}){start}"),
            _ => format!("*({pointer})((char *){start} + {offset})"),
        }
    }
}
