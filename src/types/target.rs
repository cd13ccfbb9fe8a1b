//! The machine that the code is compiled for. `targets.txt` has each one's sizes, rules and macros.

use super::{ByteOrder, FloatKind, Rank, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arch {
    X86_64,
    X86,
    Aarch64,
    Arm,
    Riscv64,
    Riscv32,
    PowerPc,
    Mips,
    S390x,
    M68k,
    Loongarch,
    Wasm,
    Xtensa,
    Avr,
    Msp430,
    Pic24,
}

/// A machine with 8-bit bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub arch: Arch,
    pub order: ByteOrder,
    pub int_bits: u8,
    pub long_bits: u8,
    pub pointer_bits: u8,
    pub char_signed: bool,
    pub double: FloatKind,
    /// `None` for a format that is not modelled, such as PowerPC's pair of doubles.
    pub long_double: Option<FloatKind>,
    pub long_double_bytes: u8,
    /// The most that a scalar is aligned to in a struct.
    pub max_align: u8,
    /// A `short` is aligned to its size even so.
    pub aligns_short: bool,
    /// The ranks of `size_t`, `int32_t` and `int64_t`.
    pub size_rank: Rank,
    pub int32_rank: Rank,
    pub int64_rank: Rank,
    /// The ranks of `intptr_t` and `char32_t`, where they are not the usual ones.
    pub intptr_rank: Option<Rank>,
    pub char32_rank: Option<Rank>,
    /// The rank of `wchar_t`, and whether it is signed.
    pub wchar: (Rank, bool),
    pub has_int128: bool,
    pub va_list: VaList,
    pub bit_fields: BitFields,
    /// Under Microsoft's rules, `#pragma pack` does not limit a bit-field of width 0.
    pub pack_spares_zero_width: bool,
    /// An `int` bit-field is unsigned unless it says `signed`.
    pub unsigned_bit_fields: bool,
    pub enums: Enums,
    /// What `aligned` with no number asks for.
    pub default_align: u8,
    /// The most that a vector is aligned to.
    pub vector_align: Option<u8>,
    /// Off under `-fno-strict-aliasing`.
    pub strict_aliasing: bool,
    /// `-fms-extensions`: a struct that is named with no declarator is an anonymous member.
    pub ms_extensions: bool,
    /// `-fpack-struct` with no number: every struct is `packed`, whatever `#pragma pack` says.
    pub packs_structs: bool,
    /// Off under `-ffreestanding`, where a function with a standard name may do anything.
    pub hosted: bool,
}

/// A struct has its size in pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum VaList {
    Pointer,
    Struct(u8),
    ArrayOfStruct(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitFields {
    SysV,
    /// One with no name also aligns its struct.
    Arm,
    Microsoft,
    /// Each starts at the next bit, whatever its type.
    Packed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Enums {
    /// At least an `int`, and unsigned if no enumerator is negative.
    Int,
    /// `-fshort-enums`.
    Short,
    /// Always a signed `int`, as in Microsoft's compiler.
    Signed,
}

impl Default for Target {
    /// x86-64 Linux.
    fn default() -> Self {
        Self::parse("x86_64-linux").expect("the table has x86-64")
    }
}

impl Target {
    /// Some short names that [`Target::parse`] accepts besides triples.
    pub const NAMES: &str = "lp64, llp64, ilp32, x86_64, i386, aarch64, arm, riscv64, riscv32, \
        powerpc, powerpc64, mips, mipsel, s390x, m68k, loongarch64, wasm32, xtensa, avr, msp430";

    /// Reads a triple such as `arm-none-eabi`, or one of [`Target::NAMES`].
    pub fn parse(name: &str) -> Option<Self> {
        let mut target = Self::BLANK;
        let mut has_machine = false;
        for (key, value) in entries(name).filter(|(key, _)| !is_macro(key)) {
            has_machine |= key == "arch";
            target.set(key, value).unwrap_or_else(|| panic!("`{key}={value}` is no property"));
        }
        target.ms_extensions = target.bit_fields == BitFields::Microsoft;
        has_machine.then_some(target)
    }

    /// False for the few triples that name a known machine under another ABI.
    pub fn is_modelled(name: &str) -> bool {
        Self::parse(name).is_some() && entries(name).all(|(key, _)| key != "modelled")
    }

    /// The macros that tell the machine and the system, each with its value.
    pub fn macros(name: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
        entries(name).filter(|(key, _)| is_macro(key))
    }

    /// The first row of the table overrides all but the flags at the end.
    const BLANK: Self = Self {
        arch: Arch::X86,
        order: ByteOrder::Little,
        int_bits: 0,
        long_bits: 0,
        pointer_bits: 0,
        char_signed: true,
        double: FloatKind::F64,
        long_double: None,
        long_double_bytes: 0,
        max_align: 0,
        aligns_short: false,
        size_rank: Rank::Int,
        int32_rank: Rank::Int,
        int64_rank: Rank::Int,
        intptr_rank: None,
        char32_rank: None,
        pack_spares_zero_width: false,
        wchar: (Rank::Int, true),
        has_int128: false,
        va_list: VaList::Pointer,
        bit_fields: BitFields::SysV,
        enums: Enums::Int,
        unsigned_bit_fields: false,
        default_align: 0,
        vector_align: None,
        strict_aliasing: true,
        ms_extensions: false,
        packs_structs: false,
        hosted: true,
    };

    /// Takes a property as the table spells it. `None` if there is no such one.
    pub fn set(&mut self, key: &str, value: &str) -> Option<()> {
        let number = || value.trim_matches(['[', ']']).parse::<u8>().ok();
        match (key, value) {
            ("arch", _) => self.arch = arch(value)?,
            ("model", "64") => {
                (self.long_bits, self.pointer_bits, self.has_int128) = (64, 64, true);
                (self.size_rank, self.int64_rank) = (Rank::Long, Rank::Long);
            }
            ("order", "little") => self.order = ByteOrder::Little,
            ("order", "big") => self.order = ByteOrder::Big,
            ("int", _) => self.int_bits = number()?,
            ("long", _) => self.long_bits = number()?,
            ("pointer", _) => self.pointer_bits = number()?,
            ("char", _) => self.char_signed = value == "signed",
            ("double", _) => self.double = float(value)?.0?,
            ("long-double", _) => (self.long_double, self.long_double_bytes) = float(value)?,
            ("align", _) => self.max_align = number()?,
            ("short", "aligned") => self.aligns_short = true,
            ("size_t", _) => self.size_rank = rank(value)?,
            ("int32", _) => self.int32_rank = rank(value)?,
            ("int64", _) => self.int64_rank = rank(value)?,
            ("intptr", _) => self.intptr_rank = Some(rank(value)?),
            ("char32", _) => self.char32_rank = Some(rank(value)?),
            ("zero-width", "unpacked") => self.pack_spares_zero_width = true,
            ("wchar", "unsigned") => self.wchar = (Rank::Int, false),
            ("wchar", "unsigned-short") => self.wchar = (Rank::Short, false),
            ("wchar", _) => self.wchar = (rank(value)?, true),
            ("int128", _) => self.has_int128 = value == "yes",
            ("va_list", "pointer") => self.va_list = VaList::Pointer,
            ("va_list", _) if value.starts_with('[') => {
                self.va_list = VaList::ArrayOfStruct(number()?)
            }
            ("va_list", _) => self.va_list = VaList::Struct(number()?),
            ("bit-fields", "sysv") => self.bit_fields = BitFields::SysV,
            ("bit-fields", "arm") => self.bit_fields = BitFields::Arm,
            ("bit-fields", "microsoft") => self.bit_fields = BitFields::Microsoft,
            ("bit-fields", "packed") => self.bit_fields = BitFields::Packed,
            ("plain-bit-fields", "unsigned") => self.unsigned_bit_fields = true,
            ("modelled", "no") => {}
            ("enums", "int") => self.enums = Enums::Int,
            ("enums", "short") => self.enums = Enums::Short,
            ("enums", "signed") => self.enums = Enums::Signed,
            ("aligned", _) => self.default_align = number()?,
            ("vector", _) => self.vector_align = number(),
            _ => return None,
        }
        Some(())
    }

    pub fn int(&self) -> Scalar {
        Scalar::signed(self.int_bits.into())
    }

    pub fn int16_rank(&self) -> Rank {
        if self.arch == Arch::Avr { Rank::Int } else { Rank::Short }
    }

    pub fn pointer(&self) -> Scalar {
        Scalar::Pointer { bits: self.pointer_bits }
    }

    pub fn bits_of(&self, rank: Rank) -> u8 {
        match rank {
            Rank::PlainChar | Rank::Char => 8,
            Rank::Short => 16,
            Rank::Int => self.int_bits,
            Rank::Long => self.long_bits,
            Rank::LongLong => 64,
            Rank::Int128 => 128,
        }
    }

    /// The size and alignment of a scalar inside a struct.
    pub fn layout(&self, scalar: Scalar) -> (u64, u64) {
        let size = match scalar {
            Scalar::Float(FloatKind::F80) if self.long_double_bytes == 12 => return (12, 4),
            Scalar::Float(FloatKind::F80) => 16,
            // These two keep their alignment where the ABI lowers that of others.
            Scalar::Float(FloatKind::F128) if self.arch == Arch::X86 => return (16, 16),
            Scalar::Int { bits: 128, .. } if self.arch == Arch::Wasm => return (16, 16),
            _ => scalar.bytes().into(),
        };
        (size, size.min(self.max_align.into()))
    }
}

/// The properties and macros of the rows that apply to the triple `name`, in order.
fn entries(name: &str) -> impl Iterator<Item = (&'static str, &'static str)> + use<> {
    let mut name = name.to_ascii_lowercase().replace("x86-64", "x86_64");
    let systems = ["linux", "bsd", "win", "mingw", "msys", "apple", "llp64", "wasm"];
    if ["none", "elf", "eabi", "avr", "msp430", "loongarch"].iter().any(|it| name.contains(it))
        && !systems.iter().any(|it| name.contains(it))
    {
        name += "-bare";
    }
    let rows = include_str!("targets.txt").lines().filter(|row| !row.starts_with('#'));
    let applying = rows.filter_map(move |row| {
        let mut words = row.split_whitespace();
        let (machines, systems) = (words.next()?, words.next()?);
        let machine = name.split('-').next()?;
        let holds = |all: &str| all == "*" || all.split('+').all(|it| name.contains(it));
        let applies = machines.split(',').any(|it| matches(it, machine));
        (applies && systems.split(',').any(holds)).then_some(words)
    });
    applying.flatten().map(|word| word.split_once('=').unwrap_or((word, "1")))
}

/// A pattern has at most one `*` or `?`.
fn matches(pattern: &str, machine: &str) -> bool {
    let Some((start, end)) = pattern.split_once(['*', '?']) else { return pattern == machine };
    let middle = machine.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
    middle.is_some_and(|middle| pattern.contains('*') || middle.len() == 1)
}

fn is_macro(key: &str) -> bool {
    key.starts_with('_')
}

fn arch(name: &str) -> Option<Arch> {
    use Arch::*;
    [
        X86_64, X86, Aarch64, Arm, Riscv64, Riscv32, PowerPc, Mips, S390x, M68k, Loongarch, Wasm,
        Xtensa, Avr, Msp430, Pic24,
    ]
    .into_iter()
    .find(|arch| format!("{arch:?}").eq_ignore_ascii_case(name))
}

fn rank(name: &str) -> Option<Rank> {
    Some(match name {
        "int" => Rank::Int,
        "long" => Rank::Long,
        "long-long" => Rank::LongLong,
        _ => return None,
    })
}

/// A format, if it is modelled, and its bytes.
fn float(name: &str) -> Option<(Option<FloatKind>, u8)> {
    Some(match name {
        "32" => (Some(FloatKind::F32), 4),
        "64" => (Some(FloatKind::F64), 8),
        "80" => (Some(FloatKind::F80), 16),
        "80-in-96" => (Some(FloatKind::F80), 12),
        "128" => (Some(FloatKind::F128), 16),
        "96" => (None, 12),
        "pair" => (None, 16),
        _ => return None,
    })
}
