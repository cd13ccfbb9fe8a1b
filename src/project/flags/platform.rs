//! The target that a command line compiles for, and whose headers and macros stand for its system.

use std::path::PathBuf;

use super::arguments::Arguments;
use super::{built_in, compiler};
use crate::types::{Arch, FloatKind, Target};

pub struct Platform {
    pub target: Target,
    pub refusal: Option<String>,
    /// The system's compiler, unless the built-in headers and macros serve.
    pub compiler: Option<PathBuf>,
    pub macros: String,
    pub include_dirs: Vec<PathBuf>,
}

/// The switches that change byte order, sizes or arithmetic in ways that are not modelled.
const UNMODELLED_SWITCHES: &[&str] = &[
    "-mbig-endian",
    "-mbig",
    "-mbe8",
    "-mbe32",
    "-EB",
    "-mx32",
    "-mint8",
    "-malign-double",
    "-funsigned-bitfields",
    "-fno-signed-bitfields",
    "-m16",
    "-fsingle-precision-constant",
    "-fsso-struct=big-endian",
];

/// How the names of cross compilers for other machines start.
const UNMODELLED_MACHINES: &[&str] = &[
    "aarch64_be",
    "alpha",
    "arc-",
    "armeb",
    "avr",
    "hppa",
    "loongarch",
    "m68k",
    "microblaze",
    "mips",
    "msp430",
    "nios2",
    "or1k",
    "powerpc",
    "ppc",
    "rl78",
    "s390",
    "sdcc",
    "sh-",
    "sh4",
    "sparc",
    "xc16",
    "xc8",
    "xtensa",
];

/// clang's headers ask these; "no" is always a safe answer.
const CLANG_QUERIES: &str = "
#define __has_feature(x) 0
#define __has_extension(x) 0
#define __has_warning(x) 0
#define __has_declspec_attribute(x) 0
#define __building_module(x) 0
#define __is_identifier(x) 1
";

impl Platform {
    pub fn new(arguments: &Arguments, warnings: &mut Vec<String>) -> Self {
        let asked = compiler::ask(&arguments.switches);
        let host = asked.clone().or_else(|| compiler::ask(&[]));
        let host_name = host.as_ref().map_or_else(own_triple, |answer| answer.triple.clone());
        let name = named_target(arguments).unwrap_or(&host_name);
        let base = Target::parse(name);
        let refusal = refusal(arguments, name, base);
        let base = base.unwrap_or_default();
        let target = with_switches(base, arguments);

        let keeps_width = target.arch == base.arch;
        let is_native = Target::parse(&host_name) == Some(base)
            && !name.contains("none")
            && !name.ends_with("-elf");
        let answer = match asked {
            _ if !is_native => None,
            Some(answer) if !(arguments.target_is_forced && arguments.has("-m32")) => Some(answer),
            _ if keeps_width => host.inspect(|answer| {
                let mut refused = arguments.switches.clone();
                refused.retain(|switch| compiler::is_passed_on(switch));
                let (program, refused) = (answer.program.display(), refused.join(" "));
                warnings.push(format!(
                    "{program} does not accept `{refused}`, so its default macros are used"
                ));
            }),
            _ => None,
        };

        let mut macros = answer.as_ref().map_or_else(
            || built_in::macros(&target, name, arguments),
            |answer| answer.macros.clone(),
        );
        macros += &built_in::switched_macros(&target, arguments);
        if macros.contains("#define __clang__ ") {
            macros += CLANG_QUERIES;
        }
        let mut include_dirs = Vec::new();
        if !arguments.has("-nostdinc") {
            include_dirs.extend(
                arguments
                    .sysroot
                    .iter()
                    .flat_map(|root| ["usr/include", "include"].map(|sub| root.join(sub))),
            );
            include_dirs.extend(answer.as_ref().map_or_else(
                || vec![built_in::FOLDER.into()],
                |answer| answer.include_dirs.clone(),
            ));
        }
        Self {
            target,
            refusal,
            compiler: answer.map(|answer| answer.program.clone()),
            macros,
            include_dirs,
        }
    }
}

fn named_target(arguments: &Arguments) -> Option<&str> {
    let compiler = arguments.compiler.as_str();
    // `foo-elf-gcc` has a triple before its name, as `musl-gcc` has not.
    let is_cross = Target::parse(compiler).is_some()
        || arguments.unversioned_compiler().split('-').count() > 2
        || compiler.starts_with("emcc")
        || UNMODELLED_MACHINES.iter().any(|machine| compiler.starts_with(machine));
    let by_compiler = if arguments.is_msvc() {
        Some("x86_64-windows-msvc")
    } else {
        is_cross.then_some(compiler)
    };
    arguments.target.as_deref().or(by_compiler)
}

/// The machine that this program runs on, for when there is no compiler to ask.
fn own_triple() -> String {
    let system = if cfg!(target_os = "macos") { "apple-darwin" } else { std::env::consts::OS };
    format!("{}-{system}", std::env::consts::ARCH)
}

fn refusal(arguments: &Arguments, name: &str, base: Option<Target>) -> Option<String> {
    let switch = UNMODELLED_SWITCHES
        .iter()
        .find(|switch| arguments.has(switch) && !arguments.target_is_forced);
    let is_narrow = base.is_some_and(|it| it.pointer_bits == 64)
        && (name.ends_with("x32") || name.contains("ilp32") || name.contains("gnux32"))
        || base.is_some_and(|it| it.arch == Arch::Aarch64) && arguments.has("-mabi=ilp32");
    let what = match (base.filter(|_| !is_narrow), switch) {
        (None, _) => format!("the target `{name}`"),
        (_, Some(switch)) => format!("`{switch}`"),
        _ => return None,
    };
    Some(format!(
        "{what} is not modelled: pva knows little-endian machines with a 32-bit `int`. \
         To see the values as on one of those, set the target to one of {}",
        Target::NAMES
    ))
}

fn with_switches(base: Target, arguments: &Arguments) -> Target {
    let wide =
        arguments.choice(&["-m64"], &["-m32", "-m16"]).filter(|_| !arguments.target_is_forced);
    let abi =
        arguments.value_of("-mabi=").filter(|_| !arguments.target_is_forced).unwrap_or_default();
    let isa =
        arguments.value_of("-march=").filter(|_| !arguments.target_is_forced).unwrap_or_default();
    let machine = match (base.arch, wide) {
        (Arch::X86_64, Some(false)) => Some(if base.windows { "win32" } else { "i386" }),
        (Arch::X86, Some(true)) => Some(if base.windows { "win64" } else { "x86_64" }),
        (Arch::Riscv64, _) if abi.starts_with("ilp32") || isa.starts_with("rv32") => {
            Some("riscv32")
        }
        (Arch::Riscv32, _) if abi.starts_with("lp64") || isa.starts_with("rv64") => Some("riscv64"),
        _ => None,
    };
    let mut target = machine.and_then(Target::parse).unwrap_or(base);
    let unsigned_char = ["-funsigned-char", "-fno-signed-char", "-J"];
    if let Some(signed) = arguments.choice(&["-fsigned-char", "-fno-unsigned-char"], &unsigned_char)
    {
        target.char_signed = signed;
    }
    // Microsoft's compiler draws no conclusions from the types of pointers.
    target.strict_aliasing &= !arguments.is_msvc();
    for (setting, on, off) in [
        (&mut target.short_enums, "-fshort-enums", "-fno-short-enums"),
        (&mut target.short_wchar, "-fshort-wchar", "-fno-short-wchar"),
        (&mut target.ms_bitfields, "-mms-bitfields", "-mno-ms-bitfields"),
        (&mut target.strict_aliasing, "-fstrict-aliasing", "-fno-strict-aliasing"),
        (&mut target.ms_extensions, "-fms-extensions", "-fno-ms-extensions"),
        (&mut target.packs_structs, "-fpack-struct", "-fno-pack-struct"),
        (&mut target.hosted, "-fhosted", "-ffreestanding"),
    ] {
        *setting = arguments.choice(&[on], &[off]).unwrap_or(*setting);
    }
    match arguments.value_of("-mlong-double-") {
        Some("64") => target.long_double = FloatKind::F64,
        Some("128") => target.long_double = FloatKind::F128,
        _ => {}
    }
    target
}
