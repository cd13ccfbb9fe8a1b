//! Scopes, C types, layout and targets.

pub mod arith;
mod byte_order;
mod check;
mod constant;
mod ctype;
mod declarations;
mod display;
mod doubted;
mod file_scope;
mod global;
mod image;
mod layout;
mod literal;
mod record;
mod scalar;
mod symbol;
mod target;
pub mod typed;
mod usual_names;

pub use byte_order::ByteOrder;
pub use ctype::{Enum, Length, Qualifiers, Rank, Signature, Type, TypeKind};
pub use doubted::names_in;
pub use file_scope::FileScope;
pub use global::{Attributes, Contents, Global, Image, Linking, OpaqueContents, Relocation};
pub use record::{BitField, Field, Record};
pub use scalar::{BinOp, CmpOp, FloatKind, Scalar, UnOp};
pub use symbol::{Linkage, Symbol};
pub use target::{Arch, BitFields, Enums, Target, VaList};

#[cfg(test)]
pub mod tests;
