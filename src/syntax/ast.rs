//! The syntax tree of one item. Literals and operators are named by their tokens.

use crate::preprocess::{Problem, TokenRange};
use crate::source::{Name, Table, define_id};

define_id!(ExprId);
define_id!(StmtId);
define_id!(TypeNameId);

#[derive(Default)]
pub struct Ast {
    /// A function definition has one, with one declarator, unless its heading is broken.
    pub declarations: Vec<Declaration>,
    /// The parameter declarations of an old-style definition.
    pub old_style: Vec<Declaration>,
    pub body: Option<StmtId>,
    pub exprs: Table<ExprId, Expr>,
    pub stmts: Table<StmtId, Stmt>,
    pub type_names: Table<TypeNameId, TypeName>,
    /// Faults that have no `Broken` node, such as a missing `;`.
    pub problems: Vec<Problem>,
    /// The tokens that were skipped though they may change a type or a symbol: vendors' keywords,
    /// unknown attributes, and macros from a missing header.
    pub unknown_words: Vec<u32>,
    /// The words that were passed over as macros from a missing header.
    pub skipped_macros: Vec<u32>,
    /// The attributes for linking or calling, each from its name to its end.
    pub linking_attributes: Vec<TokenRange>,
    /// It has an `asm` outside any function.
    pub has_assembly: bool,
}

/// A name and the token that holds it.
#[derive(Clone, Copy)]
pub struct Ident {
    pub name: Name,
    pub token: u32,
}

pub struct Declaration {
    pub specifiers: Specifiers,
    pub declarators: Vec<InitDeclarator>,
    /// What follows the last good declarator, if that is not the end.
    pub broken: Option<ExprId>,
}

pub struct InitDeclarator {
    pub declarator: Declarator,
    /// The width of a bit-field.
    pub width: Option<ExprId>,
    pub init: Option<Initialiser>,
    pub range: TokenRange,
}

#[derive(Default)]
pub struct Specifiers {
    /// Storage classes, qualifiers and the keywords of arithmetic types, in standard spelling.
    pub words: smallvec::SmallVec<[&'static str; 4]>,
    pub base: Option<Base>,
    pub attributes: Vec<Attribute>,
    pub range: TokenRange,
}

impl Specifiers {
    pub fn has(&self, word: &str) -> bool {
        self.words.contains(&word)
    }
}

pub enum Base {
    /// A typedef name, or an undeclared name that stands where a type must.
    Named(Ident),
    Record(Box<Record>),
    Enum(Box<Enum>),
    Typeof {
        operand: Operand,
        unqualified: bool,
    },
    Atomic(TypeNameId),
}

#[derive(Clone, Copy)]
pub enum Operand {
    Expr(ExprId),
    Type(TypeNameId),
}

pub struct Record {
    pub is_union: bool,
    pub tag: Option<Name>,
    pub members: Option<Vec<Declaration>>,
    pub attributes: Vec<Attribute>,
    /// The last token of its members.
    pub close: u32,
}

pub struct Enum {
    pub tag: Option<Name>,
    pub underlying: Option<Specifiers>,
    pub enumerators: Option<Vec<(Ident, Option<ExprId>)>>,
    pub attributes: Vec<Attribute>,
}

/// A GNU or C23 attribute. `_Alignas` is `aligned`, and an assembler name is `asm`.
pub struct Attribute {
    /// Without surrounding underscores.
    pub name: &'static str,
    /// Kept only for attributes whose argument matters.
    pub argument: Option<Operand>,
    /// Its arguments with their parentheses, or an empty range.
    pub arguments: TokenRange,
}

#[derive(Default)]
pub struct Declarator {
    pub name: Option<Ident>,
    /// In the order in which they apply to the base type.
    pub derived: Vec<Derived>,
    pub attributes: Vec<Attribute>,
}

pub enum Derived {
    Pointer { qualifiers: Vec<&'static str> },
    Array { qualifiers: Vec<&'static str>, length: Option<ExprId> },
    Function(Parameters),
}

pub enum Parameters {
    Prototype {
        params: Vec<TypeName>,
        variadic: bool,
    },
    /// An old-style list, which may be empty.
    Names(Vec<Ident>),
}

/// A type name, or a parameter.
pub struct TypeName {
    pub specifiers: Specifiers,
    pub declarator: Declarator,
}

pub enum Initialiser {
    Expr(ExprId),
    List(Vec<(Vec<Designator>, Initialiser)>, TokenRange),
    /// Left unread under [`super::Extent::Interface`].
    Skipped,
}

pub enum Designator {
    Member(Ident),
    /// An index, or a range of them.
    Index(ExprId, Option<ExprId>),
}

pub struct Expr {
    pub kind: ExprKind,
    pub range: TokenRange,
}

pub enum ExprKind {
    Name(Name),
    Number,
    Char,
    /// Adjacent string literals.
    String,
    Group(ExprId),
    /// `sizeof`, `_Alignof`, `__real__` and `__imag__` too.
    Prefix(&'static str, ExprId),
    Postfix(&'static str, ExprId),
    /// Assignments and the comma too.
    Binary(&'static str, ExprId, ExprId),
    Conditional(ExprId, Option<ExprId>, ExprId),
    Cast(TypeNameId, ExprId),
    Call(ExprId, Vec<ExprId>),
    Index(ExprId, ExprId),
    Member {
        base: ExprId,
        arrow: bool,
        member: Ident,
    },
    /// `sizeof` or `_Alignof` of a type.
    Measure(&'static str, TypeNameId),
    CompoundLiteral(TypeNameId, Box<Initialiser>),
    Block(StmtId),
    LabelAddress(Name),
    /// An association with no type is the default.
    Generic(Operand, Vec<(Option<TypeNameId>, ExprId)>),
    OffsetOf(TypeNameId, Vec<Designator>),
    VaArg(ExprId, TypeNameId),
    TypesCompatible(TypeNameId, TypeNameId),
    Broken(Box<Problem>),
}

pub struct Stmt {
    pub kind: StmtKind,
    pub range: TokenRange,
}

/// Labels are statements of their own.
pub enum StmtKind {
    Expr(ExprId),
    Declaration(Box<Declaration>),
    /// A GNU nested function, whose body is not read.
    NestedFunction(Ident),
    Block(Vec<StmtId>),
    If(ExprId, StmtId, Option<StmtId>),
    /// `while` too.
    For {
        init: Option<StmtId>,
        condition: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
    },
    DoWhile(StmtId, ExprId),
    Switch(ExprId, StmtId),
    Case(ExprId, Option<ExprId>),
    Default,
    Label(Name),
    LocalLabels(Vec<Name>),
    Goto(Name),
    ComputedGoto(ExprId),
    Break,
    Continue,
    Return(Option<ExprId>),
    Asm(Box<Asm>),
}

/// Each operand comes with the tokens of its constraint, and each clobber is such a range.
#[derive(Default)]
pub struct Asm {
    /// It has no colon.
    pub basic: bool,
    pub outputs: Vec<(TokenRange, ExprId)>,
    pub inputs: Vec<(TokenRange, ExprId)>,
    pub clobbers: Vec<TokenRange>,
    pub labels: Vec<Name>,
}
