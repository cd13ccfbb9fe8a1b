//! Structs and unions.
//!
//! Records point to each other in cycles, which counted references alone would never free. So a
//! scope's [`Owner`] holds the fields of all its records. A `Record` in anyone's hands keeps that
//! owner alive; one inside a stored field does not, and regains the owner when the field is read.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use super::{Type, TypeKind};
use crate::source::{Fingerprint, Name, fingerprint};

#[derive(Clone)]
pub struct Record {
    declaration: Arc<Declaration>,
    owner: Option<Arc<Owner>>,
}

#[derive(Default)]
pub(super) struct Owner(Mutex<Vec<Arc<[Field]>>>);

struct Declaration {
    tag: Option<Name>,
    is_union: bool,
    body: OnceLock<Body>,
}

struct Body {
    fields: Weak<[Field]>,
    layout: Layout,
    fingerprint: Fingerprint,
}

#[derive(Clone, Copy, Debug, Hash)]
pub(super) struct Layout {
    pub size: u64,
    pub align: u64,
    /// Some member's real size is not known.
    pub is_made_up: bool,
}

/// A member. Unnamed bit-fields are padding and are not listed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    /// `None` for an anonymous struct or union.
    pub name: Option<Name>,
    pub ty: Type,
    /// In bytes from the start of the record.
    pub offset: u64,
    pub bits: Option<BitField>,
    pub align: u64,
}

/// `width` bits from bit `offset` (under 8) of the address, which a big-endian machine counts from
/// the top. A load extends them by the signedness
/// of its type, and only the bytes that hold them are touched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BitField {
    pub offset: u8,
    pub width: u8,
}

impl Record {
    pub(super) fn declare(tag: Option<Name>, is_union: bool, owner: &Arc<Owner>) -> Self {
        let declaration = Arc::new(Declaration { tag, is_union, body: OnceLock::new() });
        Self { declaration, owner: Some(owner.clone()) }
    }

    /// Completes it. A second definition changes nothing.
    pub(super) fn define(&self, mut fields: Vec<Field>, layout: Layout) {
        let Some(owner) = self.owner.as_ref().filter(|_| self.size().is_none()) else { return };
        let fingerprint = fingerprint(&(self.tag(), self.is_union(), layout, &fields));
        let release = |record: &Record| {
            let same_owner = record.owner.as_ref().is_some_and(|other| Arc::ptr_eq(owner, other));
            same_owner.then(|| Record { declaration: record.declaration.clone(), owner: None })
        };
        for field in &mut fields {
            if let Some(ty) = field.ty.map_records(&release) {
                field.ty = ty;
            }
        }
        let fields = Arc::from(fields);
        self.declaration.body.get_or_init(|| Body {
            fields: Arc::downgrade(&fields),
            layout,
            fingerprint,
        });
        owner.0.lock().unwrap_or_else(PoisonError::into_inner).push(fields);
    }

    pub(super) fn to_type(&self) -> Type {
        Type::new(TypeKind::Record(self.clone()), (0, 1))
    }

    pub fn tag(&self) -> Option<Name> {
        self.declaration.tag
    }

    pub fn is_union(&self) -> bool {
        self.declaration.is_union
    }

    pub(super) fn layout(&self) -> Option<Layout> {
        self.declaration.body.get().map(|body| body.layout)
    }

    /// `None` while it is incomplete.
    pub fn size(&self) -> Option<u64> {
        self.layout().map(|layout| layout.size)
    }

    pub fn align(&self) -> u64 {
        self.layout().map_or(1, |layout| layout.align)
    }

    /// The same in every file that defines the record alike.
    pub fn fingerprint(&self) -> Fingerprint {
        self.declaration.body.get().map_or(0, |body| body.fingerprint)
    }

    /// The members in order of declaration.
    pub fn fields(&self) -> impl Iterator<Item = Field> + '_ {
        (0..).map_while(|index| self.field(index))
    }

    pub fn field(&self, index: usize) -> Option<Field> {
        let mut field = self.stored()?.get(index)?.clone();
        let retain = |record: &Record| {
            let declaration = record.declaration.clone();
            record.owner.is_none().then(|| Record { declaration, owner: self.owner.clone() })
        };
        if let Some(ty) = field.ty.map_records(&retain) {
            field.ty = ty;
        }
        Some(field)
    }

    /// One of its own members, not one of an anonymous member's.
    pub fn field_named(&self, name: Name) -> Option<Field> {
        self.field(self.stored()?.iter().position(|field| field.name == Some(name))?)
    }

    /// The indices of the fields that lead to `name`, through anonymous members, innermost first.
    pub(super) fn find(&self, name: Name) -> Option<Vec<usize>> {
        self.stored()?.iter().enumerate().find_map(|(index, field)| {
            let mut path = match field.name {
                Some(own) => (own == name).then(Vec::new)?,
                None => field.ty.record()?.find(name)?,
            };
            path.push(index);
            Some(path)
        })
    }

    pub(super) fn stored(&self) -> Option<Arc<[Field]>> {
        self.declaration.body.get()?.fields.upgrade()
    }

    /// What identifies it behind a pointer. A record with no tag is complete from the start.
    pub(super) fn outline(&self) -> Fingerprint {
        self.tag().map_or_else(|| self.fingerprint(), |tag| fingerprint(&(tag, self.is_union())))
    }

    pub(super) fn is(&self, other: &Record) -> bool {
        Arc::ptr_eq(&self.declaration, &other.declaration)
    }

    /// Whether the two may be one type as different files see it.
    pub(super) fn resembles(&self, other: &Record) -> bool {
        let incomplete = self.size().is_none() || other.size().is_none();
        self.outline() == other.outline()
            && (incomplete || self.fingerprint() == other.fingerprint())
    }
}

impl Hash for Record {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.outline(), self.fingerprint()).hash(state);
    }
}
