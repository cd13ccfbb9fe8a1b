//! The typed form of a function: names resolved, every conversion explicit, initialisers flat.
//!
//! A value of a type with no [`Type::scalar`] (a struct, a complex number, a vector) is a block of
//! bytes. Nodes that the user did not write have an empty range, except that a conversion has the
//! range of its operand. Trees may be a few thousand levels deep.

use std::sync::Arc;

use super::{BinOp, BitField, CmpOp, Contents, Field, Global, Scalar, Symbol, Target, Type, UnOp};
use crate::preprocess::{Doubt, Problem, TokenRange};
use crate::source::{Fingerprint, Name, Table, define_id};

define_id!(LocalId);
define_id!(
    /// A named label, a `case` or a `default`.
    LabelId
);

#[derive(Debug)]
pub struct Function {
    pub global: Arc<Global>,
    pub target: Target,
    /// The parameters are the first locals.
    pub params: Vec<Param>,
    pub variadic: bool,
    pub returns: Type,
    pub locals: Table<LocalId, Local>,
    pub labels: Table<LabelId, Label>,
    /// A block. That of `main` ends with a `return 0` of empty range.
    pub body: Stmt,
    /// It mentions `setjmp` or a function like it.
    pub calls_returns_twice: bool,
    /// It uses members of structs that are not defined, and so may change any opaque value in memory.
    pub has_undeclared_members: bool,
    /// The first token that is not declared, and is called or stands as a statement.
    pub first_undeclared: Option<u32>,
    /// The first token that is an unknown word, or names a declaration that is in doubt.
    pub doubt: Option<(Doubt, u32)>,
    /// A hash of its undeclared names and inner attributes, which its code does not show.
    pub ignored_words: Fingerprint,
    /// Its enumerators and typedefs that hide another name.
    pub hiding_names: Vec<Name>,
    /// The initial contents of its static locals.
    pub statics: Vec<(Symbol, Contents)>,
    /// The item's own problems are not repeated here.
    pub problems: Vec<Problem>,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub local: LocalId,
    /// What callers pass. In an old-style definition it is the promoted type of the local.
    pub passed: Type,
}

#[derive(Clone, Debug)]
pub struct Local {
    /// `None` for a temporary, a compound literal or an unnamed parameter.
    pub name: Option<Name>,
    /// May have no size, if it is unknown. All uses of such a local are errors.
    pub ty: Type,
    pub align: u64,
    /// Set for a `static` local.
    pub global: Option<Arc<Global>>,
    /// Its address, or that of a part of it, is taken or may be in code that was not understood.
    pub address_taken: bool,
    /// The call, with its address, that runs whenever control leaves its block.
    pub cleanup: Option<Expr>,
    /// The token that names it.
    pub declared: u32,
    pub scope: TokenRange,
}

#[derive(Clone, Debug)]
pub struct Label {
    /// `None` for a `case` or `default`.
    pub name: Option<Name>,
    /// `&&label` occurs, so a computed `goto` may reach it.
    pub address_taken: bool,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// With its `;`.
    pub range: TokenRange,
}

/// Every condition has type `_Bool`. `Break` and `Continue` always have something to leave.
#[derive(Clone, Debug)]
pub enum StmtKind {
    /// The value is discarded.
    Expr(Expr),
    Declare(Vec<Declarator>),
    /// An empty statement is an empty block.
    Block(Vec<Stmt>),
    If {
        condition: Expr,
        then: Box<Stmt>,
        otherwise: Option<Box<Stmt>>,
    },
    /// `while` and `for`. What `init` declares lives until the loop ends.
    For {
        init: Option<Box<Stmt>>,
        condition: Option<Expr>,
        step: Option<Box<Expr>>,
        body: Box<Stmt>,
    },
    DoWhile {
        body: Box<Stmt>,
        condition: Expr,
    },
    /// `value` is a promoted integer.
    Switch {
        value: Expr,
        cases: Vec<Case>,
        default: Option<LabelId>,
        body: Box<Stmt>,
    },
    /// Marks a place. Every label is placed exactly once, here or in a [`Damage`].
    Label(LabelId),
    Goto(LabelId),
    ComputedGoto(Expr),
    Break,
    Continue,
    /// The value has the function's result type, which may be `void`.
    Return(Option<Expr>),
    Asm(Box<Asm>),
}

#[derive(Clone, Debug)]
pub struct Declarator {
    pub local: LocalId,
    /// The declarator with its initialiser.
    pub range: TokenRange,
    /// Runs first: it binds the lengths of variable-length arrays in the type.
    pub setup: Vec<Expr>,
    /// For a variable-length array, its size in bytes.
    pub size: Option<Expr>,
    /// Always `None` for a static local.
    pub init: Option<Init>,
}

#[derive(Clone, Debug)]
pub enum Init {
    /// A scalar, or a whole struct, of the object's type.
    Value(Expr),
    /// The object is zeroed and then the parts are stored, in order.
    Parts(Vec<Part>),
}

#[derive(Clone, Debug)]
pub struct Part {
    pub offset: u64,
    pub bits: Option<BitField>,
    /// Has the type of the part. For an array it is an [`ExprKind::String`], of which as many
    /// bytes are copied as its type has.
    pub value: Expr,
}

/// Matches `low ..= high`, in the type of the value switched on. Cases do not overlap.
#[derive(Clone, Debug)]
pub struct Case {
    pub low: u128,
    pub high: u128,
    pub spelling: Spelling,
    pub label: LabelId,
}

#[derive(Clone, Debug)]
pub struct Asm {
    /// Lvalues that it writes, and may also read.
    pub outputs: Vec<Expr>,
    /// Values. A memory operand comes as its address.
    pub inputs: Vec<Expr>,
    /// It has a `"memory"` clobber, or no operand lists at all.
    pub clobbers_memory: bool,
    /// Where an `asm goto` may jump.
    pub labels: Vec<LabelId>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// Qualified only for an lvalue. A member has the qualifiers of its struct too.
    pub ty: Type,
    pub range: TokenRange,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    // Lvalues. They stand only where an operand is said to be an lvalue.
    Local(LocalId),
    Global(Arc<Global>),
    /// The bytes, terminator included, and the size of one character.
    String(Arc<[u8]>, u8),
    /// `a[i]` is `Deref(Offset(Address(a), …))`, and `p->m` is `Member(Deref(p), m)`.
    Deref(Box<Expr>),
    /// A direct member of an lvalue or of a struct value. Anonymous members are steps too.
    Member(Box<Expr>, Field),
    /// Initialises the unnamed local anew, and designates it.
    CompoundLiteral(LocalId, Box<Init>),

    /// The bits of a scalar.
    Const(u128, Spelling),
    /// A `__LINE__`, of type `int`.
    Line(u32),
    /// The value of an lvalue.
    Load(Box<Expr>),
    /// The address of an lvalue: `&`, or the decay of an array or a function.
    Address(Box<Expr>),
    /// Between scalars, or from anything to `void`, or between compatible types.
    Cast(Box<Expr>),
    /// `!` is [`UnOp::Not`] on a `_Bool`.
    Unary(UnOp, Box<Expr>),
    Binary(BinOp, Box<Expr>, Box<Expr>),
    /// Has type `_Bool`, as have `And`, `Or` and their operands; C's `int` is a cast around it.
    Compare(CmpOp, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    /// A pointer plus bytes, given as a `ptrdiff_t`.
    Offset(Box<Expr>, Box<Expr>),
    /// The bytes from the second pointer to the first, as a `ptrdiff_t`.
    Distance(Box<Expr>, Box<Expr>),
    Conditional {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Comma(Box<Expr>, Box<Expr>),
    /// Stores to an lvalue. The result is what the target then holds (a bit-field truncates).
    Assign {
        target: Box<Expr>,
        value: Box<Expr>,
    },
    /// A compound assignment, `++` or `--`. Evaluates `operand`, loads `target`, and stores
    /// `value`, in which `Old` and `Operand` stand for those two.
    Update {
        kind: Update,
        target: Box<Expr>,
        operand: Box<Expr>,
        value: Box<Expr>,
    },
    Old,
    Operand,
    /// Gives an unnamed scalar local a value, which is also the result. It is no site.
    Bind(LocalId, Box<Expr>),
    /// `callee` is a pointer; for a direct call, the `Address` of a `Global`.
    Call {
        callee: Box<Expr>,
        args: Vec<Expr>,
    },
    /// A statement expression, and its last statement if that gives the value.
    Block(Vec<Stmt>, Option<Box<Expr>>),
    LabelAddress(LabelId),
    Intrinsic(Intrinsic, Box<Expr>),
    /// Stack memory of a size in bytes.
    Alloca(Box<Expr>),
    /// The operand is the address of the `va_list`. `va_copy` is an `Assign`.
    VaStart(Box<Expr>),
    VaArg(Box<Expr>),
    /// `__builtin_unreachable`.
    Unreachable,
    /// A value, of any type, that is not modelled. Its operands are evaluated and escape, and if
    /// `clobbers` is set it may do whatever an unknown call may. `why` completes "unknown
    /// because of …".
    Opaque {
        why: Name,
        operands: Vec<Expr>,
        clobbers: bool,
    },
    /// A scalar that holds only if what is in doubt changes nothing.
    Doubted(Doubt, Box<Expr>),
    /// Code that was not understood: an unknown value, or a `void` for a whole statement.
    Error(Box<Damage>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    Compound,
    Prefix,
    /// The result is the old value.
    Postfix,
}

/// All that a piece of code that was not understood could do.
#[derive(Clone, Debug, Default)]
pub struct Damage {
    /// The locals that it mentions and could change or take the address of.
    pub locals: Vec<LocalId>,
    /// It could call or store to memory: it may do whatever an unknown call may, given the values
    /// and addresses of `locals`.
    pub clobbers: bool,
    /// The labels placed in it.
    pub labels: Vec<LabelId>,
    /// The labels that it may jump to.
    pub gotos: Vec<LabelId>,
    /// It may leave the enclosing loop or `switch`.
    pub breaks: bool,
    pub continues: bool,
    /// It may return an unknown value.
    pub returns: bool,
}

/// How the user wrote a constant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Spelling {
    #[default]
    Plain,
    Hex,
    Char,
    /// An enumerator or an object-like macro, and the type that it has in C.
    Named(Name, Scalar),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    LeadingZeros,
    TrailingZeros,
    PopCount,
    ByteSwap,
}

impl Expr {
    pub fn is_lvalue(&self) -> bool {
        use ExprKind::*;
        matches!(
            self.kind,
            Local(_) | Global(_) | String(..) | Deref(_) | Member(..) | CompoundLiteral(..)
        )
    }
}
