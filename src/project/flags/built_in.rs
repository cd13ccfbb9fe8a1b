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
use crate::types::{Arch, ByteOrder, FloatKind, Rank, Scalar, Target};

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
    let vendor = arguments.vendor().filter(|_| !arguments.target_is_forced);
    if name.contains("msvc") || vendor.is_some_and(|it| !it.is_gnu) {
        lines.0 += "#undef __GNUC__\n#undef __GNUC_MINOR__\n#undef __GNUC_PATCHLEVEL__\n";
    }
    for (name, value) in vendor
        .iter()
        .flat_map(|it| it.macros)
        .filter_map(|it| it.split_once('='))
        .chain(Target::macros(name))
    {
        lines.define(name, value);
    }
    let (order, ending) = match target.order {
        ByteOrder::Little => ("__ORDER_LITTLE_ENDIAN__", "EL"),
        ByteOrder::Big => ("__ORDER_BIG_ENDIAN__", "EB"),
    };
    lines.define("__BYTE_ORDER__", order);
    lines.define("__FLOAT_WORD_ORDER__", order);
    for (holds, names) in [
        (target.long_bits == 64, "__LP64__ _LP64"),
        (
            target.arch == Arch::Arm && !name.contains("windows"),
            &format!("__ARM{ending}__ __ARM_EABI__"),
        ),
        (target.arch == Arch::Aarch64, &format!("__AARCH64{ending}__")),
        (target.arch == Arch::Mips, &format!("__MIPS{ending}__")),
        (
            target.arch == Arch::PowerPc,
            if ending == "EB" { "__BIG_ENDIAN__" } else { "__LITTLE_ENDIAN__" },
        ),
        (arguments.has("-mthumb"), "__thumb__"),
        (arguments.value_of("-O").is_some_and(|level| level != "0"), "__OPTIMIZE__"),
    ] {
        names.split(' ').filter(|_| holds).for_each(|name| lines.define(name, 1));
    }
    lines.define("__STDC_HOSTED__", u8::from(!arguments.has("-ffreestanding")));
    lines.integer_types(target);
    lines.float("FLT", "FLOAT", "F", Some(FloatKind::F32), 4);
    lines.float(
        "DBL",
        "DOUBLE",
        "",
        Some(target.double),
        target.layout(Scalar::Float(target.double)).0,
    );
    lines.float("LDBL", "LONG_DOUBLE", "L", target.long_double, target.long_double_bytes.into());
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

impl Lines {
    fn define(&mut self, name: impl Display, value: impl Display) {
        _ = writeln!(self.0, "#define {name} {value}");
    }

    fn integer_types(&mut self, target: &Target) {
        for rank in [Rank::Char, target.int16_rank(), target.int32_rank, target.int64_rank] {
            for family in ["INT", "INT_LEAST"] {
                let name = format!("{family}{}", target.bits_of(rank));
                self.integer(&name, target, (rank, true));
                self.integer(&format!("U{name}"), target, (rank, false));
            }
        }
        let is_long = target.long_bits == 64 && target.arch != Arch::Wasm;
        let (widest, pointer) =
            (if is_long { Rank::Long } else { Rank::LongLong }, target.size_rank);
        for (name, integer) in [
            ("INT", (Rank::Int, true)),
            ("LONG", (Rank::Long, true)),
            ("INTMAX", (widest, true)),
            ("UINTMAX", (widest, false)),
            ("INTPTR", (target.intptr_rank.unwrap_or(pointer), true)),
            ("UINTPTR", (target.intptr_rank.unwrap_or(pointer), false)),
            ("PTRDIFF", (pointer, true)),
            ("SIZE", (pointer, false)),
            ("WCHAR", target.wchar),
        ] {
            self.integer(name, target, integer);
        }
        let sized = [
            ("INT", Rank::Int),
            ("LONG", Rank::Long),
            ("POINTER", pointer),
            ("SIZE_T", pointer),
            ("WCHAR_T", target.wchar.0),
        ];
        for (name, rank) in
            sized.into_iter().chain(target.has_int128.then_some(("INT128", Rank::Int128)))
        {
            self.define(format_args!("__SIZEOF_{name}__"), target.bits_of(rank) / 8);
        }
    }

    fn integer(&mut self, name: &str, target: &Target, (rank, signed): (Rank, bool)) {
        let bits = target.bits_of(rank);
        let (spelling, suffix) = match rank {
            Rank::PlainChar | Rank::Char => ("char", ""),
            Rank::Short => ("short", ""),
            Rank::Int => ("int", ""),
            Rank::Long => ("long", "L"),
            Rank::LongLong | Rank::Int128 => ("long long", "LL"),
        };
        let (sign, max) = if signed {
            ("signed", u64::MAX >> (65 - bits))
        } else {
            ("unsigned", u64::MAX >> (64 - bits))
        };
        let suffix = format!("{}{suffix}", if signed || bits < target.int_bits { "" } else { "U" });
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

    /// `name` is as in `DBL_MAX`, and `spelled` as in `__SIZEOF_DOUBLE__`.
    fn float(
        &mut self,
        name: &str,
        spelled: &str,
        suffix: &str,
        kind: Option<FloatKind>,
        bytes: u64,
    ) {
        self.define(format_args!("__SIZEOF_{spelled}__"), bytes);
        let (bits, digits, exponent, decimal_exponent, fraction) = match kind {
            Some(FloatKind::F32) => (24, 6, 128, 38, "fffffe"),
            Some(FloatKind::F64) => (53, 15, 1024, 308, "fffffffffffff"),
            Some(FloatKind::F80) => (64, 18, 16384, 4932, "fffffffffffffffe"),
            Some(FloatKind::F128) => (113, 33, 16384, 4932, "ffffffffffffffffffffffffffff"),
            None if bytes == 12 => return self.define("__LDBL_MANT_DIG__", 64),
            None => return self.define("__LDBL_MANT_DIG__", 106),
        };
        for (property, value) in [
            ("MANT_DIG", bits.to_string()),
            ("DIG", digits.to_string()),
            ("MIN_EXP", format!("({})", 3 - exponent)),
            ("MAX_EXP", exponent.to_string()),
            ("MAX_10_EXP", decimal_exponent.to_string()),
            ("MAX", format!("0x1.{fraction}p{}{suffix}", exponent - 1)),
            ("MIN", format!("0x1p{}{suffix}", 2 - exponent)),
            ("EPSILON", format!("0x1p{}{suffix}", 1 - bits)),
        ] {
            self.define(format_args!("__{name}_{property}__"), value);
        }
    }
}
