//! The machine that the code is compiled for: sizes, alignments and layout rules.

use super::{FloatKind, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arch {
    X86_64,
    X86,
    Aarch64,
    Arm,
    Riscv64,
    Riscv32,
}

/// A little-endian machine with 8-bit bytes and a 32-bit `int`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub arch: Arch,
    pub windows: bool,
    pub pointer_bits: u8,
    pub long_bits: u8,
    pub char_signed: bool,
    pub long_double: FloatKind,
    /// `-fshort-enums`.
    pub short_enums: bool,
    /// `-fshort-wchar`.
    pub short_wchar: bool,
    /// `-mms-bitfields`.
    pub ms_bitfields: bool,
    /// Off under `-fno-strict-aliasing`.
    pub strict_aliasing: bool,
    /// `-fms-extensions`: a struct that is named with no declarator is an anonymous member.
    pub ms_extensions: bool,
    /// `-fpack-struct` with no number: every struct is `packed`, whatever `#pragma pack` says.
    pub packs_structs: bool,
    /// Every enum is an `int`, as in Microsoft's compiler.
    pub int_enums: bool,
    /// Off under `-ffreestanding`, where a function with a standard name may do anything.
    pub hosted: bool,
}

impl Default for Target {
    /// x86-64 Linux.
    fn default() -> Self {
        Self::new(Arch::X86_64, false)
    }
}

impl Target {
    /// The short names that [`Target::parse`] accepts besides triples.
    pub const NAMES: &str = "lp64, llp64, ilp32, x86_64, i386, aarch64, arm, riscv64, riscv32";

    fn new(arch: Arch, windows: bool) -> Self {
        let x86 = matches!(arch, Arch::X86_64 | Arch::X86);
        let pointer_bits = match arch {
            Arch::X86_64 | Arch::Aarch64 | Arch::Riscv64 => 64,
            Arch::X86 | Arch::Arm | Arch::Riscv32 => 32,
        };
        let long_double = match arch {
            _ if x86 => FloatKind::F80,
            _ if windows || arch == Arch::Arm => FloatKind::F64,
            _ => FloatKind::F128,
        };
        Self {
            arch,
            windows,
            pointer_bits,
            long_bits: if windows { 32 } else { pointer_bits },
            char_signed: x86 || windows,
            long_double,
            short_enums: false,
            short_wchar: windows,
            ms_bitfields: windows,
            strict_aliasing: true,
            ms_extensions: windows,
            int_enums: false,
            packs_structs: false,
            hosted: true,
        }
    }

    /// Reads a triple such as `arm-none-eabi`, or one of [`Target::NAMES`].
    pub fn parse(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        let arch = match name.split('-').next()? {
            "lp64" | "llp64" | "win64" | "x86_64" | "amd64" | "x64" => Arch::X86_64,
            "x86" if name.starts_with("x86-64") => Arch::X86_64,
            "ilp32" | "win32" | "x86" | "i386" | "i486" | "i586" | "i686" => Arch::X86,
            "aarch64" | "arm64" | "arm64e" | "arm64ec" => Arch::Aarch64,
            big if big.ends_with("eb") || big.ends_with("_be") => return None,
            arm if arm.starts_with("arm") || arm.starts_with("thumb") => Arch::Arm,
            riscv if riscv.starts_with("riscv64") => Arch::Riscv64,
            riscv if riscv.starts_with("riscv32") || riscv == "riscv" => Arch::Riscv32,
            _ => return None,
        };
        let mut target = Self::new(arch, has(&["llp64", "win64", "win32", "windows", "mingw"]));
        let apple = has(&["apple", "darwin"]);
        target.char_signed |= apple;
        target.int_enums = has(&["msvc"]);
        target.short_enums = arch == Arch::Arm && has(&["none-eabi"]);
        if has(&["msvc"]) || (apple && arch == Arch::Aarch64) {
            target.long_double = FloatKind::F64;
        }
        Some(target)
    }

    pub fn pointer(&self) -> Scalar {
        Scalar::Pointer { bits: self.pointer_bits }
    }

    /// The size and alignment of a scalar inside a struct.
    pub(super) fn layout(&self, scalar: Scalar) -> (u64, u64) {
        let size = match scalar {
            Scalar::Float(FloatKind::F80) if self.arch == Arch::X86 => return (12, 4),
            Scalar::Float(FloatKind::F80) => 16,
            _ => scalar.bytes().into(),
        };
        let under_aligned = size == 8 && self.arch == Arch::X86 && !self.windows;
        (size, if under_aligned { 4 } else { size })
    }
}
