//! The compilers that do not have their triple in their name: what they build for, and their own words.

pub struct Vendor {
    names: &'static [&'static str],
    pub triple: &'static str,
    /// Where it departs from gcc on that machine, as `types/targets.txt` spells it.
    pub properties: &'static [(&'static str, &'static str)],
    /// Whether it defines `__GNUC__`.
    pub is_gnu: bool,
    /// Each is `NAME=VALUE`. A keyword that only places or calls code stands for nothing.
    pub macros: &'static [&'static str],
}

const GCC: Vendor = Vendor { names: &[], triple: "", properties: &[], is_gnu: true, macros: &[] };

const VENDORS: &[Vendor] = &[
    Vendor { names: &["cl", "clang-cl"], triple: "x86_64-windows-msvc", is_gnu: false, ..GCC },
    Vendor {
        names: &["iccarm"],
        triple: "arm-none-eabi",
        properties: &[("int32", "int"), ("plain-bit-fields", "unsigned")],
        is_gnu: false,
        macros: &[
            "__ICCARM__=1",
            "__IAR_SYSTEMS_ICC__=9",
            PACKED,
            WEAK,
            "__no_init=__attribute__((noinit))",
            "__root=__attribute__((used))",
            "__noreturn=__attribute__((noreturn))",
            "__ramfunc=",
            "__irq=",
            "__fiq=",
            "__nested=",
            "__task=",
            "__arm=",
            "__thumb=",
            "__interwork=",
            "__intrinsic=",
            "__stackless=",
        ],
    },
    Vendor {
        names: &["armcc"],
        triple: "arm-none-eabi",
        properties: &[
            ("int32", "int"),
            ("wchar", "unsigned-short"),
            ("plain-bit-fields", "unsigned"),
        ],
        is_gnu: false,
        macros: &[
            "__CC_ARM=1",
            "__ARMCC_VERSION=5060960",
            PACKED,
            WEAK,
            "__irq=",
            "__value_in_regs=",
            "__pure=__attribute__((const))",
            "__align(n)=__attribute__((aligned(n)))",
        ],
    },
    Vendor { names: &["armclang"], triple: "arm-none-eabi", ..GCC },
    Vendor {
        names: &["tiarmclang"],
        triple: "arm-none-eabi",
        properties: &[("enums", "short")],
        macros: &["__ti__=1"],
        ..GCC
    },
    Vendor {
        names: &["armcl"],
        triple: "armeb-none-eabi",
        properties: &[("int32", "int"), ("wchar", "unsigned-short")],
        is_gnu: false,
        macros: &["__TI_ARM__=1", "__TI_COMPILER_VERSION__=20002007", "__interrupt="],
    },
    Vendor {
        names: &["cl430"],
        triple: "msp430",
        properties: &[("char", "unsigned"), ("wchar", "unsigned")],
        is_gnu: false,
        macros: &["__TI_COMPILER_VERSION__=21006001", "__interrupt="],
    },
    Vendor {
        names: &["xc32-gcc"],
        triple: "pic32-elf",
        macros: &["__XC32=1", "__XC32__=1"],
        ..GCC
    },
    Vendor {
        names: &["xc16-gcc"],
        triple: "pic24-elf",
        macros: &["__XC16=1", "__XC16__=1"],
        ..GCC
    },
    Vendor { names: &["emcc"], triple: "wasm32-emscripten", ..GCC },
    // These have bytes or arithmetic that are not modelled, so no row has their triples.
    Vendor { names: &["cl2000"], triple: "c2000", ..GCC },
    Vendor { names: &["cl6x"], triple: "c6000", ..GCC },
    Vendor { names: &["xc8", "xc8-cc"], triple: "pic8", ..GCC },
    Vendor { names: &["sdcc", "c51", "icc8051"], triple: "8051", ..GCC },
];

/// Unlike gcc's attribute, the keyword also packs a struct that it stands before.
const PACKED: &str = "__packed=__attribute__((packed_type))";
const WEAK: &str = "__weak=__attribute__((weak))";

impl Vendor {
    pub fn named(compiler: &str) -> Option<&'static Self> {
        VENDORS.iter().find(|vendor| vendor.names.contains(&compiler))
    }
}

/// A vendor's switch as gcc spells it.
pub fn gcc_switch(switch: &str) -> Option<&'static str> {
    Some(match switch {
        "--endian=little" | "--li" | "--littleend" | "--little_endian" | "-me" | "-EL"
        | "-mlittle" => "-mlittle-endian",
        "--endian=big" | "--bi" | "--bigend" | "-EB" | "-mbig" | "-mbe8" | "-mbe32" => {
            "-mbig-endian"
        }
        "--char_is_signed" | "--signed_chars" | "--plain_char=signed" => "-fsigned-char",
        "--char_is_unsigned" | "--unsigned_chars" | "--plain_char=unsigned" => "-funsigned-char",
        "--enum_is_int" | "--enum_type=int" => "-fno-short-enums",
        "--enum_type=packed" => "-fshort-enums",
        _ => return None,
    })
}

/// The machine that a header belongs to, by its name in `#include`.
pub fn machine_of_header(header: &str) -> Option<&'static str> {
    const STARTS: &[(&str, &str)] = &[
        ("avr", "avr/"),
        ("msp430", "msp430.h msp430f msp430g"),
        (
            "arm-none-eabi",
            "stm32f stm32g stm32h7 stm32l stm32u stm32w core_cm cmsis_ libopencm3/ nrf.h pico/ em_device.h fsl_device_registers.h",
        ),
        ("xtensa-elf", "xtensa/"),
        ("wasm32-emscripten", "emscripten.h emscripten/"),
        ("x86_64-windows-msvc", "windows.h winsock2.h winsock.h ws2tcpip.h"),
    ];
    let header = header.to_ascii_lowercase();
    let found =
        STARTS.iter().find(|(_, starts)| starts.split(' ').any(|it| header.starts_with(it)));
    found.map(|&(triple, _)| triple)
}

/// A machine whose compiler defines this macro.
pub fn machine_of_macro(name: &str) -> Option<&'static str> {
    const TRIPLES: &str = "x86_64-linux i386-linux aarch64-linux arm-none-eabi riscv64-linux avr msp430 \
        xtensa-elf powerpc-linux powerpc64-linux mips-linux s390x-linux m68k-linux wasm32-emscripten \
        x86_64-windows-msvc i386-windows-msvc aarch64-windows-msvc arm-windows-msvc x86_64-mingw \
        x86_64-cygwin arm64-apple aarch64-linux-android x86_64-freebsd x86_64-netbsd x86_64-openbsd";
    let defines = |triple: &&str| crate::types::Target::macros(triple).any(|(own, _)| own == name);
    TRIPLES.split(' ').find(defines)
}
