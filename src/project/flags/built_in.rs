//! Macros and small standard headers, for when no compiler can be asked about the target.
//!
//! They state only what every C library for the target agrees on. A constant that libraries differ
//! in, such as `RAND_MAX`, is declared as an object, so that it has a name and no false value.

use std::fmt::{Display, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashMap;

use super::arguments::Arguments;
use crate::source::{FileId, Text};
use crate::types::{Arch, FloatKind, Target};

pub const FOLDER: &str = "<built-in>";

macro_rules! sources {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("include/", $name)))),*] };
}

pub fn headers() -> Arc<FxHashMap<PathBuf, Arc<Text>>> {
    static HEADERS: LazyLock<Arc<FxHashMap<PathBuf, Arc<Text>>>> = LazyLock::new(|| {
        let sources = sources!(
            "assert.h" "ctype.h" "errno.h" "fcntl.h" "float.h" "inttypes.h" "limits.h" "locale.h" "math.h" "setjmp.h"
            "signal.h" "stdalign.h" "stdarg.h" "stdbool.h" "stddef.h" "stdint.h" "stdio.h" "stdlib.h"
            "stdnoreturn.h" "string.h" "sys/types.h" "time.h" "unistd.h"
        );
        let header = |(name, source): (&str, &str)| {
            let path = Path::new(FOLDER).join(name);
            let text = Text::new(FileId::named(&path), source.to_owned());
            (path, Arc::new(text))
        };
        Arc::new(sources.into_iter().map(header).collect())
    });
    HEADERS.clone()
}

/// What gcc predefines for `target`, whose triple is `name`.
pub fn macros(target: &Target, name: &str, arguments: &Arguments) -> String {
    let mut lines = Lines(include_str!("include/predefined.h").to_owned());
    let machine = match target.arch {
        Arch::X86_64 => "__x86_64__ __x86_64 __amd64__",
        Arch::X86 => "__i386__ __i386",
        Arch::Aarch64 => "__aarch64__ __AARCH64EL__",
        Arch::Arm => "__arm__ __ARMEL__ __ARM_EABI__",
        Arch::Riscv64 | Arch::Riscv32 => "__riscv",
    };
    let is_wide = target.pointer_bits == 64;
    let is_bare = name.contains("none") || name.contains("-elf");
    for (holds, names) in [
        (true, machine),
        (target.long_bits == 64, "__LP64__ _LP64"),
        (target.windows, "_WIN32"),
        (target.windows && is_wide, "_WIN64"),
        (name.contains("mingw"), "__MINGW32__"),
        (name.contains("linux"), "__linux__ __linux __unix__ __unix __ELF__"),
        (name.contains("apple"), "__APPLE__ __MACH__"),
        (is_bare, "__ELF__"),
        (arguments.has("-mthumb"), "__thumb__"),
        (arguments.value_of("-O").is_some_and(|level| level != "0"), "__OPTIMIZE__"),
    ] {
        names.split(' ').filter(|_| holds).for_each(|name| lines.define(name, 1));
    }
    if matches!(target.arch, Arch::Riscv64 | Arch::Riscv32) {
        lines.define("__riscv_xlen", target.pointer_bits);
    }
    lines.define("__STDC_HOSTED__", u8::from(!arguments.has("-ffreestanding")));
    lines.define("__SIZEOF_POINTER__", target.pointer_bits / 8);
    lines.define("__SIZEOF_SIZE_T__", target.pointer_bits / 8);
    lines.define("__SIZEOF_LONG__", target.long_bits / 8);
    if is_wide {
        lines.define("__SIZEOF_INT128__", 16);
    }
    if name.contains("msvc") {
        lines.define("_MSC_VER", 1930);
        lines.define(if is_wide { "_M_X64" } else { "_M_IX86" }, 100);
    }
    lines.integer_types(target, is_bare, name.contains("apple"));
    lines.long_double(target);
    lines.0
}

/// The macros that the project's switches decide, which hold even if the compiler refused those.
pub fn switched_macros(target: &Target, arguments: &Arguments) -> String {
    let mut lines = Lines("\n#undef __CHAR_UNSIGNED__\n".to_owned());
    if !target.char_signed {
        lines.define("__CHAR_UNSIGNED__", 1);
    }
    let Some(standard) = arguments.value_of("-std=") else { return lines.0 };
    if !standard.starts_with("gnu") {
        lines.define("__STRICT_ANSI__", 1);
    }
    match standard.get(standard.len().saturating_sub(2)..) {
        Some("89" | "90") => lines.0 += "#undef __STDC_VERSION__\n",
        Some("99") => lines.define("__STDC_VERSION__", "199901L"),
        Some("11") => lines.define("__STDC_VERSION__", "201112L"),
        Some("23") => lines.define("__STDC_VERSION__", "202311L"),
        _ => {}
    }
    lines.0
}

struct Lines(String);

/// A signed integer type: its spelling, its constants' suffix, and its width.
#[derive(Clone, Copy)]
struct Integer(&'static str, &'static str, u8);

impl Lines {
    fn define(&mut self, name: impl Display, value: impl Display) {
        _ = writeln!(self.0, "#define {name} {value}");
    }

    fn integer_types(&mut self, target: &Target, is_bare: bool, is_apple: bool) {
        let (int, long) = (Integer("int", "", 32), Integer("long", "L", target.long_bits));
        let (short, long_long) = (Integer("short", "", 16), Integer("long long", "LL", 64));
        let widest = if target.long_bits == 64 { long } else { long_long };
        let pointer = if target.pointer_bits == 64 { widest } else { int };
        // Without an operating system, gcc makes `int32_t` a `long` where that has 32 bits.
        let int32 = if is_bare && target.long_bits == 32 { long } else { int };
        let int64 = if is_apple { long_long } else { widest };
        for exact in [Integer("char", "", 8), short, int32, int64] {
            for family in ["INT", "INT_LEAST"] {
                self.integer(&format!("{family}{}", exact.2), exact, true);
                self.integer(&format!("U{family}{}", exact.2), exact, false);
            }
        }
        let arm = matches!(target.arch, Arch::Arm | Arch::Aarch64) && !is_apple;
        for (name, integer, signed) in [
            ("LONG", long, true),
            ("INTMAX", widest, true),
            ("UINTMAX", widest, false),
            ("INTPTR", pointer, true),
            ("UINTPTR", pointer, false),
            ("PTRDIFF", pointer, true),
            ("SIZE", pointer, false),
            ("WCHAR", if target.short_wchar { short } else { int }, !target.short_wchar && !arm),
        ] {
            self.integer(name, integer, signed);
        }
    }

    fn integer(&mut self, name: &str, Integer(spelling, suffix, bits): Integer, signed: bool) {
        let (sign, max) = if signed {
            ("signed", u64::MAX >> (65 - bits))
        } else {
            ("unsigned", u64::MAX >> (64 - bits))
        };
        let suffix = format!("{}{suffix}", if signed || bits < 32 { "" } else { "U" });
        self.define(format_args!("__{name}_TYPE__"), format_args!("{sign} {spelling}"));
        self.define(format_args!("__{name}_MAX__"), format_args!("{max:#x}{suffix}"));
        self.define(
            format_args!("__{name}_C(c)"),
            if suffix.is_empty() { "c".into() } else { format!("c ## {suffix}") },
        );
        if name == "WCHAR" {
            self.define(
                "__WCHAR_MIN__",
                if signed { "(-__WCHAR_MAX__ - 1)".into() } else { format!("0{suffix}") },
            );
        }
    }

    fn long_double(&mut self, target: &Target) {
        let (bytes, bits, digits, max_exponent, max) = match target.long_double {
            FloatKind::F80 => {
                (if target.arch == Arch::X86 { 12 } else { 16 }, 64, 18, 16384, "fffffffffffffffe")
            }
            FloatKind::F128 => (16, 113, 33, 16384, "ffffffffffffffffffffffffffff"),
            _ => (8, 53, 15, 1024, "fffffffffffff"),
        };
        self.define("__SIZEOF_LONG_DOUBLE__", bytes);
        self.define("__LDBL_MANT_DIG__", bits);
        self.define("__LDBL_DIG__", digits);
        self.define("__LDBL_MAX_EXP__", max_exponent);
        self.define("__LDBL_MAX__", format_args!("0x1.{max}p{}L", max_exponent - 1));
        self.define("__LDBL_MIN__", format_args!("0x1p{}L", 2 - max_exponent));
        self.define("__LDBL_EPSILON__", format_args!("0x1p{}L", 1 - bits));
    }
}
