//! What the items of a unit declare, each name with the position from which it is visible.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::record::Owner;
use super::typed::LocalId;
use super::{Global, Qualifiers, Rank, Target, Type};
use crate::source::{FileId, Name};
use crate::syntax::{self, NameKind};

#[derive(Clone)]
pub enum Binding {
    Local(LocalId),
    Global(Arc<Global>),
    Typedef(Type),
    /// A typedef of the enum with this tag, which was not yet defined.
    ForwardEnum(Name, Qualifiers),
    /// An enumerator or a `constexpr`.
    Constant(u128, Type),
    /// A value whose declaration was not understood.
    Unknown,
}

pub struct Declarations {
    pub unit: FileId,
    pub target: Target,
    pub basic: BasicTypes,
    pub owner: Arc<Owner>,
    pub names: History<Binding>,
    pub tags: History<Type>,
}

impl Declarations {
    pub fn new(unit: FileId, target: Target) -> Self {
        let (names, tags) = (History(FxHashMap::default()), History(FxHashMap::default()));
        Self { unit, target, basic: BasicTypes::new(&target), owner: Arc::default(), names, tags }
    }

    pub fn kind_of(&self, name: Name, position: usize) -> Option<NameKind> {
        match self.names.get(name, position) {
            Some(Binding::Typedef(_) | Binding::ForwardEnum(..)) => Some(NameKind::Type),
            Some(_) => Some(NameKind::Value),
            None => syntax::predeclared(name),
        }
    }

    /// Changes every declaration so far of a function or object.
    pub fn amend(&mut self, name: Name, change: impl Fn(&mut Global)) {
        for (_, binding) in self.names.0.get_mut(&name).into_iter().flatten() {
            if let Binding::Global(global) = binding {
                change(Arc::make_mut(global));
            }
        }
    }

    /// The last declaration of a function or object, wherever it is.
    pub fn global(&self, name: Name) -> Option<&Arc<Global>> {
        match self.names.get(name, usize::MAX)? {
            Binding::Global(global) => Some(global),
            _ => None,
        }
    }
}

/// Each name's declarations, by ascending index of item.
pub struct History<V>(FxHashMap<Name, SmallVec<[(usize, V); 1]>>);

impl<V> History<V> {
    pub fn add(&mut self, name: Name, position: usize, value: V) {
        self.0.entry(name).or_default().push((position, value));
    }

    /// What the name means at the end of the item at `position`.
    pub fn get(&self, name: Name, position: usize) -> Option<&V> {
        let all = self.0.get(&name)?;
        all[..all.partition_point(|(at, _)| *at <= position)].last().map(|(_, value)| value)
    }

    /// The index of the last item that declares the name.
    pub fn position(&self, name: Name) -> Option<usize> {
        Some(self.0.get(&name)?.last()?.0)
    }

    /// Each name's last declaration, with the index of its item.
    pub fn latest(&self) -> impl Iterator<Item = (Name, usize, &V)> {
        self.0
            .iter()
            .filter_map(|(&name, all)| all.last().map(|(index, value)| (name, *index, value)))
    }
}

/// The types that expressions need all the time, made once.
pub struct BasicTypes {
    pub void: Type,
    pub bool: Type,
    pub size: Type,
    pub ptrdiff: Type,
    pub void_pointer: Type,
    integers: Vec<[Type; 2]>,
}

impl BasicTypes {
    fn new(target: &Target) -> Self {
        use Rank::*;
        let both = |rank| [false, true].map(|signed| Type::int(rank, signed, target));

        Self {
            void: Type::void(),
            bool: Type::bool(),
            size: Type::int(target.size_rank, false, target),
            ptrdiff: Type::int(target.size_rank, true, target),
            void_pointer: Type::void().pointer(target),
            integers: [PlainChar, Char, Short, Int, Long, LongLong, Int128].map(both).into(),
        }
    }

    pub fn integer(&self, rank: Rank, signed: bool) -> &Type {
        &self.integers[rank as usize][usize::from(signed)]
    }

    pub fn int(&self) -> &Type {
        self.integer(Rank::Int, true)
    }
}
