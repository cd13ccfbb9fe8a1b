//! The paper's small language, with the machine detail that real C needs.
//!
//! Each instruction defines at most one value and is named by that value's id. Scalar variables
//! whose address is never taken live in SSA values; everything else lives in memory. Structs are
//! passed as a pointer to a copy that the caller makes, and returned through a hidden first
//! parameter.

use std::sync::Arc;

use super::{Site, Variable, VariableId};
use crate::preprocess::{Doubt, Problem, TokenRange};
use crate::source::{Fingerprint, Name, Table, define_id};
pub use crate::types::typed::{Intrinsic, Spelling};
use crate::types::{BinOp, CmpOp, Qualifiers, Scalar, Symbol, Target, Type, UnOp};
pub use crate::types::{BitField, Global};

define_id!(BlockId);
define_id!(
    /// An instruction, and the value that it defines.
    ValueId
);
define_id!(
    /// A local object in memory.
    SlotId
);

#[derive(Clone, Debug, Hash)]
pub struct Function {
    pub symbol: Symbol,
    pub target: Target,
    pub params: Vec<Param>,
    pub variadic: bool,
    /// The declared result. `None` for `void`.
    pub returns: Option<Type>,
    pub blocks: Table<BlockId, Block>,
    pub insts: Table<ValueId, Inst>,
    pub slots: Table<SlotId, Slot>,
    pub variables: Table<VariableId, Variable>,
    /// In source order.
    pub sites: Vec<Site>,
    pub problems: Vec<Problem>,
    pub suspect: Option<Suspect>,
    /// A hash of its undeclared names and inner attributes, which its code does not show.
    pub ignored_words: Fingerprint,
    /// The macros, enumerators and typedefs that have more than one meaning within it.
    pub ambiguous_names: Vec<Name>,
}

/// The token from which on the function may mean something else in the real build.
#[derive(Clone, Copy, Debug, Hash)]
pub struct Suspect {
    pub doubt: Doubt,
    pub token: u32,
}

impl Function {
    /// Has no predecessors.
    pub const ENTRY: BlockId = BlockId(0);
}

#[derive(Clone, Debug, Hash)]
pub struct Param {
    pub name: Name,
    /// For [`Passing::Copy`] and [`Passing::Result`], the struct's type.
    pub ctype: Type,
    pub ty: Scalar,
    pub passing: Passing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Passing {
    Value,
    /// A `restrict` pointer.
    Restrict,
    /// The address of a struct's copy that nothing else points to.
    Copy,
    /// The address, which nothing else points to, where a returned struct goes.
    Result,
}

#[derive(Clone, Debug, Hash)]
pub struct Slot {
    /// `None` for a temporary.
    pub name: Option<Name>,
    pub ctype: Type,
    pub size: u64,
    pub align: u64,
}

#[derive(Clone, Debug, Hash)]
pub struct Block {
    /// Each predecessor once, in the order of the operands of this block's φs. A block with no
    /// path from the entry has no edges at all.
    pub preds: Vec<BlockId>,
    /// φs come first.
    pub insts: Vec<ValueId>,
    pub exit: Exit,
}

#[derive(Clone, Debug, Hash)]
pub enum Exit {
    Jump(BlockId),
    /// `condition` is a [`Scalar::Bool`], and the two targets differ.
    Branch {
        condition: ValueId,
        then: BlockId,
        otherwise: BlockId,
    },
    Switch {
        value: ValueId,
        cases: Vec<Case>,
        default: BlockId,
    },
    /// A function has at most one; `return` statements jump to it and meet in a φ.
    Return(Option<ValueId>),
    /// After a call that never returns, or `__builtin_unreachable`.
    Unreachable,
}

/// Matches `low ..= high`, in the type of the value switched on.
#[derive(Clone, Debug, Hash)]
pub struct Case {
    pub low: u128,
    pub high: u128,
    pub spelling: Spelling,
    pub target: BlockId,
}

#[derive(Clone, Debug, Hash)]
pub struct Inst {
    pub op: Op,
    /// `None` if it defines no value.
    pub ty: Option<Scalar>,
    /// The source that it came from.
    pub range: TokenRange,
    /// Set if this is the value of the C expression at `range`, or a conversion of it, or a
    /// pointer of known type. For a struct or array it is that type, and the value is its address.
    pub ctype: Option<Type>,
}

#[derive(Clone, Debug, Hash)]
pub enum Op {
    Const(u128, Spelling),
    /// A `__LINE__`, which moves without the function changing. The token holds its number.
    Line(LineNumber),
    /// What a variable holds before it is assigned.
    Uninit,
    Param(u32),
    /// A read of a variable, or a conversion that changes only the C type.
    Copy(ValueId),
    /// A copy that gives a register variable its new value.
    Assign(VariableId, ValueId),
    /// Every φ of a source variable names it.
    Phi(Option<VariableId>, Vec<ValueId>),
    Binary(BinOp, ValueId, ValueId),
    Compare(CmpOp, ValueId, ValueId),
    Unary(UnOp, ValueId),
    /// C's conversion to the instruction's type.
    Cast(ValueId),

    SlotAddress(SlotId),
    GlobalAddress(Arc<Global>),
    /// A string literal's bytes, terminator included, and the size of one character.
    StringAddress(Arc<[u8]>, u8),
    /// A pointer plus bytes, given as a signed integer as wide as the pointer.
    Offset(ValueId, ValueId),
    /// The bytes from the second pointer to the first, as a signed integer as wide as they are.
    Distance(ValueId, ValueId),
    /// The slot's life begins anew, with indeterminate contents.
    Begin(SlotId),
    /// Stack memory of a size in bytes: a variable-length array or `alloca`.
    Alloca(ValueId),
    Load(ValueId, Access),
    Store {
        address: ValueId,
        value: ValueId,
        access: Access,
    },
    /// Copies an object of type `ctype`.
    CopyBytes {
        to: ValueId,
        from: ValueId,
        size: u64,
        ctype: Type,
        volatile: bool,
    },
    Zero {
        to: ValueId,
        size: u64,
    },

    /// `callee` is a pointer; for a direct call, a [`Op::GlobalAddress`].
    Call {
        callee: ValueId,
        args: Vec<ValueId>,
    },
    /// A pure compiler built-in on integers or floats.
    Intrinsic(Intrinsic, Vec<ValueId>),
    /// Points the `va_list` at this address to the first variable argument.
    VaStart(ValueId),
    /// Takes the next argument from the `va_list` at this address. A struct comes as its address.
    VaArg(ValueId),
    /// A value that is not modelled. Its operands escape, and if `clobbers` is set it may also do
    /// whatever an unknown call may. `why` completes "unknown because of …".
    Opaque {
        why: Name,
        operands: Vec<ValueId>,
        clobbers: bool,
    },
    /// A copy that holds only if what is in doubt changes nothing.
    Doubt(Doubt, ValueId),
    /// Does nothing: a point that a [`Site`] refers to.
    Mark,
}

/// The `why` of an [`Op::Opaque`] that stands for an `asm`.
pub const ASSEMBLY: &str = "inline assembly";

/// A line number that hashes as nothing.
#[derive(Clone, Copy, Debug)]
pub struct LineNumber(pub u32);

impl std::hash::Hash for LineNumber {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

/// How a load or store touches memory. The value's type gives the size.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub bits: Option<BitField>,
    /// Volatile or atomic.
    pub volatile: bool,
    /// It is the load or the store of an indivisible update, such as `n++` on an `_Atomic`.
    pub is_atomic_update: bool,
    /// It lies in an array at a struct's end, where a program may lay out other objects.
    pub in_flexible_array: bool,
    pub class: AliasClass,
    /// The innermost struct member that holds the cell, unless a union is on the way to it.
    pub member: Option<Member>,
    pub ctype: Type,
    /// For printing: the outermost struct or union that the source went through, and the names of
    /// the members that it took from there.
    pub path: Option<Arc<(Type, Vec<Name>)>>,
}

impl Access {
    /// One that may overlap a cell of any type.
    pub fn untyped(ctype: Type, bits: Option<BitField>) -> Self {
        Self {
            bits,
            volatile: false,
            is_atomic_update: false,
            in_flexible_array: false,
            class: AliasClass::Any,
            member: None,
            ctype,
            path: None,
        }
    }

    pub fn is_atomic(&self) -> bool {
        self.ctype.qualifiers().has(Qualifiers::ATOMIC)
    }
}

/// Accesses of different classes never overlap, by C's type rules, unless one is `Any`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AliasClass {
    /// Through a character pointer or array, a union or `may_alias`, or without strict aliasing.
    Any,
    /// An integer of this many bytes. One byte only for a struct member that is not an array.
    Int(u8),
    Float(u8),
    Pointer,
}

/// A member of a struct, the same in every file that defines the struct alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub record: Fingerprint,
    pub bit_offset: u64,
}

impl Exit {
    /// The value that it tests or returns.
    pub fn operand(&self) -> Option<ValueId> {
        match self {
            Self::Branch { condition: value, .. } | Self::Switch { value, .. } => Some(*value),
            Self::Return(value) => *value,
            Self::Jump(_) | Self::Unreachable => None,
        }
    }

    /// The blocks that may follow. A `switch` may name one several times.
    pub fn targets(&self) -> smallvec::SmallVec<[BlockId; 2]> {
        match self {
            Self::Jump(to) => [*to].into_iter().collect(),
            Self::Branch { then, otherwise, .. } => [*then, *otherwise].into(),
            Self::Switch { cases, default, .. } => {
                cases.iter().map(|case| case.target).chain([*default]).collect()
            }
            Self::Return(_) | Self::Unreachable => smallvec::SmallVec::new(),
        }
    }
}

impl Op {
    /// The values that it uses.
    pub fn operands(&self) -> smallvec::SmallVec<[ValueId; 2]> {
        match self {
            Self::Const(..)
            | Self::Line(_)
            | Self::Uninit
            | Self::Param(_)
            | Self::SlotAddress(_)
            | Self::GlobalAddress(_)
            | Self::StringAddress(..)
            | Self::Begin(_)
            | Self::Mark => smallvec::SmallVec::new(),
            Self::Copy(a)
            | Self::Assign(_, a)
            | Self::Unary(_, a)
            | Self::Cast(a)
            | Self::Alloca(a)
            | Self::Load(a, _)
            | Self::Zero { to: a, .. }
            | Self::VaStart(a)
            | Self::VaArg(a)
            | Self::Doubt(_, a) => smallvec::smallvec![*a],
            Self::Binary(_, a, b)
            | Self::Compare(_, a, b)
            | Self::Offset(a, b)
            | Self::Distance(a, b)
            | Self::Store { address: a, value: b, .. }
            | Self::CopyBytes { to: a, from: b, .. } => [*a, *b].into(),
            Self::Phi(_, operands)
            | Self::Intrinsic(_, operands)
            | Self::Opaque { operands, .. } => operands[..].into(),
            Self::Call { callee, args } => [callee].into_iter().chain(args).copied().collect(),
        }
    }
}
