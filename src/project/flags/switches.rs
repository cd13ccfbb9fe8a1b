//! What a compiler and each of its switches can change.

use super::arguments::Arguments;
use super::compiler::is_passed_on;
use super::platform::Platform;
use super::vendors::Vendor;
use crate::preprocess::Doubt;
use crate::source::Name;
use crate::ssa::BuildDoubts;
use crate::types::{Arch, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SwitchKind {
    /// It changes no defined behaviour, or its effect shows in the tokens and types.
    Harmless,
    /// No value that pva shows depends on it, but a program may act otherwise without it.
    Unproved,
    Unknown,
}

/// A `*` at the end stands for any text. The first list that has a switch decides.
const KINDS: &[(SwitchKind, &str)] = &[
    (SwitchKind::Unknown, "-fno-signed-bitfields"),
    (
        SwitchKind::Unproved,
        "-Wl,* -Wa,* -fwrapv* -ftrapv -fstrict-overflow -fno-wrapv -fno-strict-overflow -fstrict-aliasing -fno-strict-aliasing
        -ffreestanding -fhosted -fno-hosted -fbuiltin -fno-builtin* -fcommon -fno-common -fgnu89-inline -fvisibility* -fsanitize* -fopenmp* -fopenacc
        -fdelete-null-pointer-checks -fno-delete-null-pointer-checks -fno-zero-initialized-in-bss -ftrivial-auto-var-init* -fstrict-flex-arrays* -fstrict-volatile-bitfields
        -fexceptions -fnon-call-exceptions -fblocks -ftls-model* -fsemantic-interposition -fno-semantic-interposition -fmerge-all-constants -finstrument-functions*
        -ffast-math -Ofast -fno-fast-math -ffp-* -fexcess-precision* -ffinite-math-only -funsafe-math-optimizations -fno-signed-zeros -fno-honor-* -fsignaling-nans
        -fmath-errno -fno-math-errno -fassociative-math -freciprocal-math -frounding-math -ftrapping-math -fno-trapping-math -fcx-*
        -march* -mcpu* -mfpu* -mfpmath* -mfloat-abi* -mabi* -msoft-float -mhard-float -mregparm* -mcmodel* -mcmse -mfma* -mno-sse* -mgeneral-regs-only
        -mstrict-align -munaligned-access -mno-unaligned-access -l* -L* -static* -shared* -rdynamic -nostdlib* -nostartfiles -nodefaultlibs -specs* --specs*
        -fp:* -LD* -EH*
         -mmcu* -mprocessor* --cpu* --fpu* --float_support* --silicon_version=7* -mv7*",
    ),
    (
        SwitchKind::Harmless,
        "-c -S -E -v -w -s -p -pg -pipe -W* -g* -O* -M* -o* -x* -B* -R* -Q* -std* -pedantic* -trigraphs -pthread -nostdinc* -pie -no-* -save-temps* -J
        --param* --coverage --gcc-toolchain* --serialize-diagnostics --no-* --analyze --driver-mode* -iwithprefix* -iprefix* -iframework* -F* -index-store-path
        -fsigned-char -funsigned-char -fshort-enums -fshort-wchar -fpack-struct -fsigned-bitfields -fms-* -fdeclspec -fgnu-* -fasm* -fno-*
        -fpic -fPIC -fpie -fPIE -fplt -fdiagnostics-* -fcolor-* -fansi-escape-codes -fmessage-length* -fmax-errors* -ferror-limit* -fshow-* -fmacro-* -fdebug-* -ffile-*
        -ffunction-sections -fdata-sections -fomit-frame-pointer -fstack-* -fcf-protection* -fhardened -fzero-call-used-regs* -fasynchronous-unwind-tables -funwind-tables
        -flto* -ffat-lto-objects -fuse-* -fwhole-program -fprofile-* -fcoverage-* -ftest-coverage -fanalyzer* -fdump-* -fopt-info* -ftime-* -fverbose-asm -frecord-* -frandom-seed* -fsyntax-only
        -finline* -funroll* -fpeel-loops -ftree-* -fvectorize -fslp-* -fvect-* -falign-* -fipa-* -fgcse* -fsched* -freorder-* -fmerge-* -fconserve-stack -fkeep-* -fsplit-* -fstrength-reduce
        -fexpensive-optimizations -fcallgraph-info* -fpatchable-* -fmin-function-alignment* -ffixed-* -fjump-tables -foptimize-* -fpch-* -fmodules* -fpermissive -fdollars-in-identifiers -fvar-tracking* -fworking-directory -ftrack-* -fpascal-strings -fstrict-enums
        -m32 -m64 -mms-bitfields -mlong-double-64 -mlong-double-128 -mlittle-endian -mlittle -EL -mno-* -mtune* -mthumb* -marm -mlong-calls -mlongcalls -msse* -mssse3 -mavx* -mmmx -mbmi* -maes -mpclmul -mpopcnt -mlzcnt -msha -mcrc* -mcx16 -mf16c -mmovbe -madx -mrdrnd -mrdseed -mxsave* -mvaes -mvpclmulqdq
        -momit-leaf-frame-pointer -mbranch-* -mindirect-* -mfunction-return* -mharden-* -mretpoline* -mstack* -mpreferred-* -mrecord-* -mfentry -mskip-rax-setup -mred-zone -moutline* -mrelax -msave-restore -msmall-data-limit* -mdiv -mtp* -mapcs* -msched-* -mslow-flash-data
        -mmacos* -mios* -miphoneos* -mwindows -mconsole -mthreads -municode
        -nologo -Z* -G* -RTC* -TC -utf-8 -permissive* -showIncludes -bigobj -diagnostics:* -errorReport:* -external:* -sdl* -analyze* -Y*
         -mbig-endian -mx32 -mtext-section-literals -mcall-prologues -mxgot -mhwmult* -sUSE_* -sWASM*
         -e --no_* --diag_* --dlib_config --c99 --c11 --gnu --silent --split_sections --depend* --apcs=interwork
         --thumb --display_error_number --preproc_* --gen_func_subsections* --opt_* --abi=eabi --code_state*",
    ),
];

/// The compilers that agree with gcc on all that pva models, without any target or version.
const COMPILERS: &[&str] =
    &["", "cc", "gcc", "xgcc", "clang", "c89", "c99", "c11", "c17", "zig", "mpicc", "tcc"];

impl SwitchKind {
    pub fn of(switch: &str) -> Self {
        let matches = |pattern: &str| {
            pattern.strip_suffix('*').map_or(pattern == switch, |start| switch.starts_with(start))
        };
        KINDS
            .iter()
            .find(|(_, list)| list.split_whitespace().any(matches))
            .map_or(Self::Unknown, |&(kind, _)| kind)
    }
}

impl Arguments {
    /// The compiler's name without a version: `arm-none-eabi-gcc` for `arm-none-eabi-gcc-12.2`.
    pub fn unversioned_compiler(&self) -> &str {
        let is_version = |part: &str| {
            part.starts_with(|c: char| c.is_ascii_digit()) || matches!(part, "posix" | "win32")
        };
        let mut name = &*self.compiler;
        while let Some((rest, _)) = name.rsplit_once('-').filter(|(_, last)| is_version(last)) {
            name = rest;
        }
        name
    }

    /// `gcc` for `arm-none-eabi-gcc-12.2`.
    fn family(&self) -> &str {
        self.unversioned_compiler().rsplit('-').next().unwrap_or_default()
    }

    pub fn vendor(&self) -> Option<&'static Vendor> {
        Vendor::named(self.unversioned_compiler())
    }

    pub fn is_clang(&self) -> bool {
        self.compiler.contains("clang") || matches!(self.family(), "emcc" | "zig")
    }

    pub fn is_cpp(&self) -> bool {
        match &self.language {
            Some(language) => language.contains("++"),
            None => {
                self.family().ends_with("++")
                    || self.has("-TP")
                    || self.value_of("-std=").is_some_and(|it| it.contains("++"))
            }
        }
    }

    /// The compiler, and the switches of which no comparison of the code tells the effect.
    pub fn unproved(&self) -> Vec<String> {
        let switches = self.switches.iter().filter(|it| SwitchKind::of(it) != SwitchKind::Harmless);
        let compiler = Some(self.family()).filter(|it| !matches!(*it, "" | "cc"));
        compiler.map(str::to_owned).into_iter().chain(switches.cloned()).collect()
    }

    /// How the macros start that the build's compiler may define, and that `platform` may lack.
    pub fn unknown_macros(&self, platform: &Platform) -> Vec<&'static str> {
        const X86: &[&str] = &[
            "__SSE", "__SSSE", "__AVX", "__MMX", "__BMI", "__FMA", "__AES", "__POPCNT", "__LZCNT",
            "__SHA", "__PCLMUL", "__F16C",
        ];
        let is_lost = |switch: &String| {
            switch.starts_with("-m")
                && !is_passed_on(switch)
                && X86.iter().any(|it| switch[2..].to_ascii_uppercase().starts_with(&it[2..]))
        };
        let processor = match platform.target.arch {
            _ if platform.compiler.is_some()
                && !self.switches.iter().any(is_lost)
                && self.value_of("-mcpu=").is_none() =>
            {
                &[]
            }
            Arch::X86 | Arch::X86_64 => X86,
            Arch::Arm | Arch::Aarch64 => &["__ARM_", "__thumb", "__VFP", "__SOFTFP"],
            Arch::Riscv32 | Arch::Riscv64 => &["__riscv_"],
            Arch::Avr => &["__AVR_"],
            Arch::Msp430 => &["__MSP430"],
            Arch::PowerPc => &["__ALTIVEC", "__VSX", "__POWER", "_ARCH_", "_CALL_"],
            Arch::Mips => &["__mips_", "_MIPS", "__PIC32", "__32"],
            Arch::Pic24 => &["__PIC24", "__dsPIC"],
            Arch::M68k => &["__mc", "__HAVE_68881"],
            Arch::S390x => &["__VX", "__ARCH__"],
            Arch::Loongarch => &["__loongarch_"],
            Arch::Wasm => &["__wasm_"],
            Arch::Xtensa => &["__XTENSA_", "__XCHAL"],
        };
        let is_other_clang = self.is_clang() && !platform.macros.contains("#define __clang__ ");
        [processor, if is_other_clang { &["__clang", "__llvm", "__ARMCC"] } else { &[] }].concat()
    }

    /// `macros` are the `#define` lines that the compiler starts with.
    pub fn doubts(&self, target: &Target, macros: &str) -> BuildDoubts {
        // The BSDs have `gcc12` and `clang16`.
        let family = self.family().trim_end_matches(|c: char| c.is_ascii_digit());
        // By naming the target, the user asks for the values as on that machine.
        let is_known = COMPILERS.contains(&self.family())
            || matches!(family, "gcc" | "clang" | "g++" | "clang++" | "c++")
            || self.vendor().is_some()
            || self.target_is_forced;
        let compiler = (!is_known).then(|| Doubt::Compiler(Name::from(&self.compiler)));
        let unknown = self
            .switches
            .iter()
            .find(|it| SwitchKind::of(it) == SwitchKind::Unknown && !self.target_is_forced);
        // Microchip's compiler also builds for ARM, and the processor says which.
        let other_machine = self.switches.iter().find(|it| {
            target.arch == Arch::Mips
                && ["-mprocessor=AT", "-mprocessor=32C"].iter().any(|start| it.starts_with(start))
        });
        let unknown = unknown.or(other_machine);
        let cause = |text: &str| Doubt::Floats(Name::from(text));
        BuildDoubts {
            everything: compiler.or(unknown.map(|it| Doubt::Flag(Name::from(it)))),
            floats: self.loose_floats(target).map(cause),
            products: self.fused_products(target, macros).map(cause),
        }
    }

    /// The switch under which floats are kept wider than their type, or are rearranged.
    fn loose_floats(&self, target: &Target) -> Option<&str> {
        const LOOSE: &[&str] = &[
            "-ffast-math",
            "-Ofast",
            "-funsafe-math-optimizations",
            "-fassociative-math",
            "-freciprocal-math",
            "-ffinite-math-only",
            "-fno-signed-zeros",
            "-fno-honor-nans",
            "-fno-honor-infinities",
            "-frounding-math",
            "-ffp-model=fast",
            "-fp:fast",
        ];
        let last = self
            .switches
            .iter()
            .rfind(|it| LOOSE.contains(&it.as_str()) || *it == "-fno-fast-math");
        let uses_x87 = match (target.arch, self.value_of("-mfpmath=")) {
            (Arch::X86 | Arch::X86_64, Some(unit)) => unit != "sse",
            (Arch::X86, None) => !self.is_msvc(),
            (Arch::M68k, _) => !self.has("-msoft-float"),
            (Arch::X86_64, None) => self.has("-mno-sse") || self.has("-mno-sse2"),
            _ => false,
        };
        last.map(String::as_str)
            .filter(|it| *it != "-fno-fast-math")
            .or(uses_x87.then_some("-mfpmath=387"))
    }

    /// The switch, given or implied, under which `a * b + c` becomes one instruction.
    fn fused_products(&self, target: &Target, macros: &str) -> Option<&'static str> {
        let has_instruction = match target.arch {
            Arch::X86 | Arch::X86_64 => macros.contains("#define __FMA__ ") || self.has("-mfma"),
            Arch::Arm => {
                self.value_of("-mfloat-abi=") != Some("soft")
                    && (self.value_of("-mfpu=").is_some()
                        || self.value_of("-mfloat-abi=").is_some())
            }
            Arch::Avr | Arch::Msp430 | Arch::Pic24 | Arch::M68k | Arch::Wasm => false,
            _ => true,
        };
        let is_optimised = self.value_of("-O").is_some_and(|level| level != "0");
        let is_clang = self.is_clang() || macros.contains("#define __clang__ ");
        let contracts = match self.value_of("-ffp-contract=") {
            Some(mode) => mode != "off",
            None => is_clang || is_optimised && !self.is_iso() && !self.is_msvc(),
        };
        (has_instruction && contracts).then_some(if is_clang {
            "-ffp-contract=on"
        } else {
            "-ffp-contract=fast"
        })
    }
}
