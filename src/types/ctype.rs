//! C types: immutable, cheap to clone, and usable with no table at hand.
//!
//! Types hash and compare by content. A struct or union counts with its layout where it is held by
//! value, and with its tag alone behind a pointer.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::typed::LocalId;
use super::{FloatKind, Record, Scalar, Target};
use crate::source::{Fingerprint, Name, fingerprint};

#[derive(Clone)]
pub struct Type(Arc<Node>);

#[derive(Clone)]
struct Node {
    kind: TypeKind,
    qualifiers: Qualifiers,
    /// The typedef name, and the qualifiers that it includes.
    name: Option<(Name, Qualifiers)>,
    /// Set by an `aligned` attribute on a typedef.
    aligned: Option<u64>,
    /// The width, for the value of a bit-field.
    precision: Option<u8>,
    /// It is an array whose real length is not known.
    has_made_up_length: bool,
    /// Size and alignment, for the kinds that do not take them from their parts.
    layout: (u64, u64),
    /// A hash of all but the layouts of tagged records, which may be completed later.
    outline: Fingerprint,
    /// How many nodes it has as a tree, short of records' fields.
    weight: u32,
}

#[derive(Clone, Debug, Hash)]
pub enum TypeKind {
    Void,
    Bool,
    Int(Rank, Scalar),
    Enum(Arc<Enum>),
    /// With its name in C, since `long double` may have the format of `double`.
    Float(&'static str, FloatKind),
    Complex(Type),
    /// A GNU vector of this many elements.
    Vector(Type, u64),
    Pointer(Type),
    Array(Type, Length),
    Function(Arc<Signature>),
    Record(Record),
    /// A type of this name from a missing header. A scalar stands for each of its values.
    Opaque(Name, Scalar),
    /// A type that was not declared or not understood.
    Unknown,
}

/// Integer types in order of conversion rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Rank {
    /// `char` with neither `signed` nor `unsigned`.
    PlainChar,
    Char,
    Short,
    Int,
    Long,
    LongLong,
    Int128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Length {
    Fixed(u64),
    Unspecified,
    /// Variable: this hidden local of the declaring function holds the number of elements.
    Variable(LocalId),
}

#[derive(Clone, Debug, Hash)]
pub struct Signature {
    pub returns: Type,
    pub params: Vec<Type>,
    pub variadic: bool,
    /// False for `f()` and for old-style definitions.
    pub prototyped: bool,
}

#[derive(Debug)]
pub struct Enum {
    pub tag: Option<Name>,
    /// The integer type that it is compatible with.
    pub underlying: Type,
    pub enumerators: Vec<(Name, i128)>,
}

impl Hash for Enum {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.tag, &self.underlying, &self.enumerators).hash(state);
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Qualifiers(u8);

impl Qualifiers {
    pub const NONE: Self = Self(0);
    pub const CONST: Self = Self(1);
    pub const VOLATILE: Self = Self(2);
    pub const RESTRICT: Self = Self(4);
    pub const ATOMIC: Self = Self(8);
    /// gcc's `may_alias` attribute.
    pub const MAY_ALIAS: Self = Self(16);
    /// gcc's `transparent_union` attribute.
    pub(super) const TRANSPARENT: Self = Self(32);

    /// Whether it holds any of `others`.
    pub fn has(self, others: Self) -> bool {
        self.0 & others.0 != 0
    }

    pub fn without(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }
}

impl std::ops::BitOr for Qualifiers {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Making types.
impl Type {
    pub(super) fn new(kind: TypeKind, layout: (u64, u64)) -> Self {
        let qualifiers = Qualifiers::NONE;
        Self::seal(Node {
            kind,
            qualifiers,
            name: None,
            aligned: None,
            precision: None,
            has_made_up_length: false,
            layout,
            outline: 0,
            weight: 0,
        })
    }

    fn seal(mut node: Node) -> Self {
        let part = |ty: &Type| (ty.0.outline, ty.0.weight);
        let (inner, weight) = match &node.kind {
            TypeKind::Pointer(to) => part(to),
            TypeKind::Array(of, length) => (fingerprint(&(of.0.outline, length)), of.0.weight),
            TypeKind::Function(signature) => {
                let flags = fingerprint(&(signature.variadic, signature.prototyped));
                let parts = signature.params.iter().chain([&signature.returns]).map(part);
                parts.fold((flags, 0u32), |(hash, weight), part| {
                    (fingerprint(&(hash, part.0)), weight.saturating_add(part.1))
                })
            }
            TypeKind::Record(record) => (record.outline(), 0),
            other => (fingerprint(other), 0),
        };
        let kind = std::mem::discriminant(&node.kind);
        node.outline = fingerprint(&(
            kind,
            inner,
            node.qualifiers,
            node.name,
            node.aligned,
            node.precision,
            node.layout,
        ));
        node.weight = weight.saturating_add(1);
        Self(Arc::new(node))
    }

    fn changed(&self, change: impl FnOnce(&mut Node)) -> Self {
        let mut node = Node::clone(&self.0);
        change(&mut node);
        Self::seal(node)
    }

    pub fn void() -> Self {
        Self::new(TypeKind::Void, (1, 1))
    }

    pub fn unknown() -> Self {
        Self::new(TypeKind::Unknown, (0, 1))
    }

    /// An opaque type's made-up size, which leaves room for the members that the code may use.
    pub(super) const OPAQUE_SIZE: u64 = 512;

    /// With an empty name it is the pending type, of a value whose use has yet to give it one.
    pub(super) fn opaque(name: Name, target: &Target) -> Self {
        let kind = TypeKind::Opaque(name, Scalar::unsigned(target.pointer_bits.into()));
        Self::new(kind, (Self::OPAQUE_SIZE, 8))
    }

    pub(super) fn with_made_up_length(&self) -> Self {
        self.changed(|node| node.has_made_up_length = true)
    }

    pub fn bool() -> Self {
        Self::new(TypeKind::Bool, (1, 1))
    }

    pub fn int(rank: Rank, signed: bool, target: &Target) -> Self {
        let scalar = Scalar::Int { bits: target.bits_of(rank), signed };
        let (size, align) = target.layout(scalar);
        let is_odd_one = rank == Rank::Short && target.aligns_short;
        Self::new(TypeKind::Int(rank, scalar), (size, if is_odd_one { size } else { align }))
    }

    /// The plainest C type whose values are `scalar`s. A pointer is `void *`.
    pub fn from_scalar(scalar: Scalar, target: &Target) -> Self {
        match scalar {
            Scalar::Bool => Self::bool(),
            Scalar::Pointer { .. } => Self::void().pointer(target),
            Scalar::Int { bits, signed } => {
                let ranks = [Rank::Char, Rank::Int, Rank::Short, Rank::Long, Rank::LongLong];
                let rank = ranks.into_iter().find(|&rank| target.bits_of(rank) == bits);
                Self::int(rank.unwrap_or(Rank::Int128), signed, target)
            }
            Scalar::Float(kind) => {
                let name = match kind {
                    FloatKind::F32 => "float",
                    _ if kind == target.double => "double",
                    _ if Some(kind) == target.long_double => "long double",
                    FloatKind::F64 => "_Float64",
                    FloatKind::F80 => "__float80",
                    FloatKind::F128 => "_Float128",
                };
                Self::new(TypeKind::Float(name, kind), target.layout(scalar))
            }
        }
    }

    /// A pointer to this type.
    pub fn pointer(&self, target: &Target) -> Self {
        Self::new(TypeKind::Pointer(self.clone()), target.layout(target.pointer()))
    }

    /// An array of this type.
    pub fn array(&self, length: Length) -> Self {
        Self::new(TypeKind::Array(self.clone(), length), (0, 1))
    }

    /// Adds qualifiers. Those of an array belong to its elements.
    pub fn qualified(&self, qualifiers: Qualifiers) -> Self {
        if qualifiers.without(self.qualifiers()) == Qualifiers::NONE {
            return self.clone();
        }
        self.changed(|node| {
            node.qualifiers = node.qualifiers | qualifiers;
            if let TypeKind::Array(element, _) = &mut node.kind {
                *element = element.qualified(qualifiers);
            }
        })
    }

    /// Drops the outermost qualifiers, and the typedef name if that includes any.
    pub fn unqualified(&self) -> Self {
        if self.qualifiers().without(Qualifiers::MAY_ALIAS) == Qualifiers::NONE {
            return self.clone();
        }
        self.changed(|node| {
            node.qualifiers = Qualifiers::NONE;
            node.name = node.name.filter(|(_, included)| *included == Qualifiers::NONE);
            if let TypeKind::Array(element, _) = &mut node.kind {
                *element = element.unqualified();
            }
        })
    }

    pub(super) fn named(&self, name: Name) -> Self {
        self.changed(|node| node.name = Some((name, node.qualifiers)))
    }

    pub(super) fn aligned(&self, align: u64) -> Self {
        self.changed(|node| node.aligned = Some(align))
    }

    pub(super) fn with_precision(&self, precision: Option<u8>) -> Self {
        if self.0.precision == precision {
            return self.clone();
        }
        self.changed(|node| node.precision = precision)
    }

    /// The same type with each record in it replaced, or `None` if `replace` changes none.
    pub(super) fn map_records(&self, replace: &impl Fn(&Record) -> Option<Record>) -> Option<Self> {
        let kind = match self.kind() {
            TypeKind::Record(record) => TypeKind::Record(replace(record)?),
            TypeKind::Pointer(to) => TypeKind::Pointer(to.map_records(replace)?),
            TypeKind::Array(of, length) => TypeKind::Array(of.map_records(replace)?, *length),
            TypeKind::Function(signature) => {
                let map = |ty: &Type| ty.map_records(replace).unwrap_or_else(|| ty.clone());
                let params = signature.params.iter().map(map).collect();
                let returns = map(&signature.returns);
                TypeKind::Function(Arc::new(Signature { returns, params, ..**signature }))
            }
            _ => return None,
        };
        Some(Self(Arc::new(Node { kind, ..*self.0 })))
    }
}

/// Reading types.
impl Type {
    /// What it is, whatever its typedef name and qualifiers.
    pub fn kind(&self) -> &TypeKind {
        &self.0.kind
    }

    /// An array reports those of its elements.
    pub fn qualifiers(&self) -> Qualifiers {
        match self.kind() {
            TypeKind::Array(element, _) => element.qualifiers(),
            _ => self.0.qualifiers,
        }
    }

    pub fn typedef_name(&self) -> Option<Name> {
        self.0.name.map(|(name, _)| name)
    }

    /// The qualifiers that the typedef name does not already include.
    pub(super) fn written_qualifiers(&self) -> Qualifiers {
        self.qualifiers().without(self.0.name.map_or(Qualifiers::NONE, |(_, included)| included))
    }

    pub(super) fn precision(&self) -> Option<u8> {
        self.0.precision
    }

    pub(super) fn weight(&self) -> u32 {
        self.0.weight
    }

    /// `None` for `void`, functions, variable-length arrays, and incomplete or unknown types.
    pub fn size(&self) -> Option<u64> {
        match self.kind() {
            TypeKind::Void | TypeKind::Function(_) | TypeKind::Unknown => None,
            TypeKind::Array(element, Length::Fixed(length)) => element.size()?.checked_mul(*length),
            TypeKind::Array(..) => None,
            TypeKind::Record(record) => record.size(),
            _ => Some(self.0.layout.0),
        }
    }

    pub fn align(&self) -> u64 {
        let natural = match self.kind() {
            TypeKind::Array(element, _) => return self.0.aligned.unwrap_or(element.align()),
            TypeKind::Record(record) => record.align(),
            _ => self.0.layout.1,
        };
        let atomic = self.0.qualifiers.has(Qualifiers::ATOMIC);
        let whole = self.size().filter(|size| atomic && size.is_power_of_two() && *size <= 16);
        self.0.aligned.unwrap_or(natural.max(whole.unwrap_or(1)))
    }

    /// The machine type of an integer, enum, real float or pointer.
    pub fn scalar(&self) -> Option<Scalar> {
        match self.kind() {
            TypeKind::Bool => Some(Scalar::Bool),
            TypeKind::Int(_, scalar) | TypeKind::Opaque(_, scalar) => Some(*scalar),
            TypeKind::Enum(enumeration) => enumeration.underlying.scalar(),
            TypeKind::Float(_, kind) => Some(Scalar::Float(*kind)),
            TypeKind::Pointer(_) => Some(Scalar::Pointer { bits: self.0.layout.0 as u8 * 8 }),
            _ => None,
        }
    }

    pub fn pointee(&self) -> Option<&Type> {
        match self.kind() {
            TypeKind::Pointer(to) => Some(to),
            _ => None,
        }
    }

    /// The element of an array.
    pub fn element(&self) -> Option<&Type> {
        match self.kind() {
            TypeKind::Array(element, _) => Some(element),
            _ => None,
        }
    }

    pub fn record(&self) -> Option<&Record> {
        match self.kind() {
            TypeKind::Record(record) => Some(record),
            _ => None,
        }
    }

    /// The signature of a function, or of the function that a pointer points to.
    pub fn signature(&self) -> Option<&Signature> {
        match self.pointee().unwrap_or(self).kind() {
            TypeKind::Function(signature) => Some(signature),
            _ => None,
        }
    }

    /// Empty unless it is an enum.
    pub fn enumerators(&self) -> &[(Name, i128)] {
        match self.kind() {
            TypeKind::Enum(enumeration) => &enumeration.enumerators,
            _ => &[],
        }
    }

    pub fn is_void(&self) -> bool {
        matches!(self.kind(), TypeKind::Void)
    }

    pub fn is_unknown(&self) -> bool {
        matches!(self.kind(), TypeKind::Unknown)
    }

    pub fn is_opaque(&self) -> bool {
        matches!(self.kind(), TypeKind::Opaque(..))
    }

    pub(super) fn is_pending(&self) -> bool {
        matches!(self.kind(), TypeKind::Opaque(name, _) if name.is_empty())
    }

    /// Whether its size is not the real one.
    pub fn has_made_up_layout(&self) -> bool {
        match self.kind() {
            TypeKind::Opaque(..) => true,
            TypeKind::Array(element, _) => {
                self.0.has_made_up_length || element.has_made_up_layout()
            }
            TypeKind::Record(record) => record.layout().is_some_and(|it| it.is_made_up),
            _ => false,
        }
    }

    pub fn is_function(&self) -> bool {
        matches!(self.kind(), TypeKind::Function(_))
    }

    /// `_Bool` and enums too.
    pub fn is_integer(&self) -> bool {
        matches!(self.kind(), TypeKind::Bool | TypeKind::Int(..) | TypeKind::Enum(_))
    }

    pub fn is_character(&self) -> bool {
        matches!(self.kind(), TypeKind::Int(Rank::PlainChar | Rank::Char, _))
    }

    pub fn is_const(&self) -> bool {
        self.qualifiers().has(Qualifiers::CONST)
    }

    /// Volatile or atomic.
    pub fn is_volatile(&self) -> bool {
        self.qualifiers().has(Qualifiers::VOLATILE | Qualifiers::ATOMIC)
    }

    /// C's compatibility, across files too, ignoring qualifiers at every level.
    pub fn compatible(&self, other: &Type) -> bool {
        self.matches(other, false)
    }

    /// Compatibility. If `exact`, qualifiers count, and records must be the same declaration.
    pub(super) fn matches(&self, other: &Type, exact: bool) -> bool {
        use TypeKind::*;
        let visible = |ty: &Type| ty.qualifiers().without(Qualifiers::MAY_ALIAS);
        if exact && visible(self) != visible(other) {
            return false;
        }
        match (self.kind(), other.kind()) {
            (Void, Void) | (Bool, Bool) => true,
            (Int(a, a_scalar), Int(b, b_scalar)) => (a, a_scalar) == (b, b_scalar),
            (Enum(a), Enum(b)) => Arc::ptr_eq(a, b) || fingerprint(a) == fingerprint(b),
            (Enum(enumeration), plain @ Int(..)) | (plain @ Int(..), Enum(enumeration)) => {
                fingerprint(enumeration.underlying.kind()) == fingerprint(plain)
            }
            (Float(a, _), Float(b, _)) => a == b,
            (Opaque(a, _), Opaque(b, _)) => a == b,
            (Opaque(name, _), Record(record)) | (Record(record), Opaque(name, _)) => {
                record.tag().is_some_and(|tag| name.rsplit(' ').next() == Some(&tag))
            }
            (Complex(a), Complex(b)) | (Pointer(a), Pointer(b)) => a.matches(b, exact),
            (Vector(a, m), Vector(b, n)) => m == n && a.matches(b, exact),
            (Array(a, m), Array(b, n)) => {
                let differ = matches!((m, n), (Length::Fixed(m), Length::Fixed(n)) if m != n);
                !differ && a.matches(b, exact)
            }
            (Function(a), Function(b)) => {
                let same = |a: &Type, b: &Type| a.unqualified().matches(&b.unqualified(), exact);
                let same_params = a.variadic == b.variadic
                    && a.params.len() == b.params.len()
                    && a.params.iter().zip(&b.params).all(|(a, b)| same(a, b));
                same(&a.returns, &b.returns) && (same_params || !a.prototyped || !b.prototyped)
            }
            (Record(a), Record(b)) => a.is(b) || (!exact && a.resembles(b)),
            _ => false,
        }
    }

    fn content(&self) -> (Fingerprint, Option<Fingerprint>) {
        let mut held = self;
        while let Some(element) = held.element() {
            held = element;
        }
        (self.0.outline, held.record().map(Record::fingerprint))
    }
}

impl Hash for Type {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.content().hash(state);
    }
}

impl PartialEq for Type {
    fn eq(&self, other: &Self) -> bool {
        self.content() == other.content()
    }
}

impl Eq for Type {}
