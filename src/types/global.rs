//! Functions and objects with static storage: how they are declared, and what they first hold.

use std::sync::Arc;

use super::{Linkage, Qualifiers, Rank, Signature, Symbol, Target, Type, TypeKind};
use crate::source::{Fingerprint, Name, fingerprint};

/// A function, or an object with static storage, as the using function sees it declared.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Global {
    pub symbol: Symbol,
    pub ctype: Type,
    pub is_function: bool,
    /// Declared `const` and not `volatile`, so it keeps its initial contents.
    pub constant: bool,
    /// Weak, an alias or a linker's mark: its address may be null or equal another's.
    pub shared_address: bool,
    pub attributes: Attributes,
    pub linking: Linking,
}

/// What the declarations say that does not show in a function's code or an object's bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linking {
    /// The symbol that it stands for, by `alias`, `weakref`, `ifunc` or an `asm` label.
    pub target: Option<Name>,
    pub is_thread_local: bool,
    /// Those not known to be harmless, with their arguments, in order of text.
    pub attributes: Vec<Name>,
}

impl Global {
    /// The library's `strlen`, for a file that need not declare it.
    pub fn strlen(target: &Target) -> Self {
        let text =
            Type::int(Rank::PlainChar, target.char_signed, target).qualified(Qualifiers::CONST);
        let returns = Type::int(target.size_rank, false, target);
        let signature = Signature {
            returns,
            params: vec![text.pointer(target)],
            variadic: false,
            prototyped: true,
        };
        Self {
            symbol: Symbol { name: "strlen".into(), linkage: Linkage::External },
            ctype: Type::new(TypeKind::Function(Arc::new(signature)), (1, 1)),
            is_function: true,
            constant: false,
            shared_address: false,
            attributes: Attributes { library: true, ..Attributes::default() },
            linking: Linking::default(),
        }
    }

    /// The symbol that its `asm` label or `weakref` names, which any file may define.
    pub fn labelled(&self) -> Option<Symbol> {
        let name = self.linking.target.filter(|_| !self.linking.is_alias())?;
        Some(Symbol { name, linkage: Linkage::External })
    }

    /// Equal for two uses of one symbol that mean the same object.
    pub fn identity(&self) -> Fingerprint {
        // A static local has one declaration. Others gain attributes from later ones.
        let is_local = matches!(self.symbol.linkage, Linkage::Local { .. });
        fingerprint(&(
            self.linking.target,
            self.linking.is_thread_local,
            is_local.then_some(&self.linking.attributes),
        ))
    }
}

impl Linking {
    /// Whether it runs before or after `main` with no call, or lists functions that do.
    pub fn runs_itself(&self) -> bool {
        let is_list = |text: &str| {
            text.starts_with("section")
                && ["init_array", "fini_array", "ctors", "dtors", "CRT$"]
                    .iter()
                    .any(|it| text.contains(it))
        };
        self.has(&["constructor", "destructor"]) || self.attributes.iter().any(|it| is_list(it))
    }

    /// Whether the linker or the hardware may use it, though no C code does.
    pub fn is_used_unseen(&self) -> bool {
        self.has(&[
            "constructor",
            "destructor",
            "used",
            "retain",
            "section",
            "interrupt",
            "isr",
            "signal",
            "asm",
        ])
    }

    /// Whether it is defined as another name for [`Self::target`].
    pub fn is_alias(&self) -> bool {
        self.has(&["alias", "ifunc"])
    }

    fn has(&self, names: &[&str]) -> bool {
        self.attributes.iter().any(|it| names.contains(&it.split('(').next().unwrap_or_default()))
    }
}

/// What an object with static storage first holds.
#[derive(Clone, Debug)]
pub enum Contents {
    Known(Arc<Image>),
    Opaque(Arc<OpaqueContents>),
}

/// A definition that is not modelled. Two are equal if their texts and all their mentions are.
#[derive(Debug)]
pub struct OpaqueContents {
    pub text: Fingerprint,
    pub mentions: Vec<Symbol>,
}

impl Contents {
    pub fn image(&self) -> Option<&Arc<Image>> {
        match self {
            Self::Known(image) => Some(image),
            Self::Opaque(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Attributes {
    /// gcc's `pure`: reads memory and writes none.
    pub pure: bool,
    /// gcc's `const`: touches no memory.
    pub constant: bool,
    pub malloc: bool,
    pub noreturn: bool,
    /// `setjmp` and its kin. A caller keeps all its variables in slots.
    pub returns_twice: bool,
    /// It is the C library's function of this name.
    pub library: bool,
}

/// The initial contents of an object with static storage.
#[derive(Clone, Debug, Hash)]
pub struct Image {
    pub size: u64,
    /// Runs of bytes by ascending offset, none overlapping. All other bytes are zero.
    pub chunks: Vec<(u64, Vec<u8>)>,
    /// Pointers by ascending offset, each with the bytes added to its target.
    pub relocations: Vec<(u64, Relocation, i64)>,
}

impl Image {
    /// `None` past its end.
    pub fn byte_at(&self, at: u64) -> Option<u8> {
        let chunk = self.chunks[..self.chunks.partition_point(|chunk| chunk.0 <= at)].last();
        let byte = chunk.and_then(|(start, bytes)| bytes.get((at - start) as usize).copied());
        (at < self.size).then_some(byte.unwrap_or(0))
    }
}

#[derive(Clone, Debug, Hash)]
pub enum Relocation {
    Global(Arc<Global>),
    /// A string literal's bytes, terminator included, and the size of one character.
    String(Arc<[u8]>, u8),
}
