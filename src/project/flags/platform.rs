//! The target that a command line compiles for, and whose headers and macros stand for its system.

use std::path::PathBuf;

use super::arguments::Arguments;
use super::{built_in, compiler};
use crate::types::{Arch, Target};

pub struct Platform {
    pub target: Target,
    pub triple: String,
    pub refusal: Option<String>,
    /// The system's compiler, unless the built-in headers and macros serve.
    pub compiler: Option<PathBuf>,
    pub macros: String,
    pub include_dirs: Vec<PathBuf>,
}

/// The switches that change sizes or arithmetic in ways that are not modelled.
const UNMODELLED_SWITCHES: &str = "-mint8 -malign-double -funsigned-bitfields -fno-signed-bitfields -m16 \
    -fsingle-precision-constant -fsso-struct=big-endian -mlarge -mshort -m31 -mabi=n32";

/// How the names of cross compilers for other machines start.
const UNMODELLED_MACHINES: &str = "alpha arc- hppa microblaze nios2 or1k rl78 s390- sh- sh4 sparc";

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
        let named = named_target(arguments).unwrap_or(&host_name);
        let name = &with_machine_switches(named, arguments);
        let refusal = refusal(arguments, name);
        let compiler = if arguments.is_clang() { "-clang" } else { "" };
        let base = Target::parse(&format!("{name}{compiler}")).unwrap_or_default();
        let target = with_switches(base, arguments);

        let keeps_width = name == named;
        // A short name such as `lp64` names no system, and so stands for this one.
        let is_native = Target::parse(&host_name) == Target::parse(named)
            && (!named.contains('-') || Target::macros(&host_name).eq(Target::macros(named)))
            && !name.ends_with("-x32");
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
            triple: name.clone(),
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
    let is_cross = compiler.contains('-') && Target::parse(compiler).is_some()
        || arguments.unversioned_compiler().split('-').count() > 2
        || UNMODELLED_MACHINES.split(' ').any(|machine| compiler.starts_with(machine));
    let by_compiler = arguments.vendor().map(|it| it.triple).or(is_cross.then_some(compiler));
    arguments.target.as_deref().or(by_compiler).or(arguments.likely_target)
}

/// The machine that this program runs on, for when there is no compiler to ask.
fn own_triple() -> String {
    let system = if cfg!(target_os = "macos") { "apple-darwin" } else { std::env::consts::OS };
    format!("{}-{system}", std::env::consts::ARCH)
}

fn refusal(arguments: &Arguments, name: &str) -> Option<String> {
    let switch = UNMODELLED_SWITCHES
        .split(' ')
        .find(|switch| arguments.has(switch) && !arguments.target_is_forced);
    let what = match switch {
        _ if !Target::is_modelled(name)
            && arguments.vendor().is_some_and(|it| it.triple == name) =>
        {
            format!("the machine that `{}` compiles for", arguments.compiler)
        }
        _ if !Target::is_modelled(name) => format!("the target `{name}`"),
        Some(switch) => format!("`{switch}`"),
        None => return None,
    };
    Some(format!(
        "{what} is not modelled. To see the values as on another machine, set the target to one of {}",
        Target::NAMES
    ))
}

/// The triple once switches such as `-m32` have chosen a sibling machine.
fn with_machine_switches(name: &str, arguments: &Arguments) -> String {
    let Some(base) = Target::parse(name).filter(|_| !arguments.target_is_forced) else {
        return name.to_owned();
    };
    let [abi, isa] = ["-mabi=", "-march="].map(|it| arguments.value_of(it).unwrap_or_default());
    let (machine, system) = name.split_once('-').unwrap_or((name, ""));
    let machine = match (base.arch, arguments.choice(&["-m64"], &["-m32"])) {
        (Arch::X86_64, _) if arguments.has("-mx32") => return format!("{name}-x32"),
        (Arch::Aarch64, _) if abi == "ilp32" => return format!("{name}-ilp32"),
        (Arch::X86_64, Some(false)) => "i386",
        (Arch::X86, Some(true)) => "x86_64",
        (Arch::PowerPc, Some(false)) => "powerpc",
        (Arch::PowerPc, Some(true)) if base.pointer_bits == 32 => "powerpc64",
        (Arch::Mips, _) if abi == "32" && base.pointer_bits == 64 => &machine.replace("64", ""),
        (Arch::Mips, _) if abi == "64" && base.pointer_bits == 32 => {
            &machine.replace("mips", "mips64")
        }
        (Arch::Riscv64, _) if abi.starts_with("ilp32") || isa.starts_with("rv32") => "riscv32",
        (Arch::Riscv32, _) if abi.starts_with("lp64") || isa.starts_with("rv64") => "riscv64",
        _ => return name.to_owned(),
    };
    format!("{machine}-{system}")
}

fn with_switches(mut target: Target, arguments: &Arguments) -> Target {
    const PROPERTIES: &[(&str, &str, &str)] = &[
        ("-fsigned-char -fno-unsigned-char", "char", "signed"),
        ("-funsigned-char -fno-signed-char -J", "char", "unsigned"),
        ("-fshort-enums", "enums", "short"),
        ("-fno-short-enums", "enums", "int"),
        ("-fshort-wchar", "wchar", "unsigned-short"),
        ("-mms-bitfields", "bit-fields", "microsoft"),
        ("-mno-ms-bitfields", "bit-fields", "sysv"),
        ("-mlong-double-64", "long-double", "64"),
        ("-mlong-double-128", "long-double", "128"),
        ("-mbig-endian", "order", "big"),
        ("-mlittle-endian", "order", "little"),
    ];
    let vendor = arguments.vendor().filter(|_| !arguments.target_is_forced);
    let switched = arguments.switches.iter().filter_map(|switch| {
        let found = PROPERTIES.iter().find(|(names, ..)| names.split(' ').any(|it| it == switch));
        found
            .map(|&(_, key, value)| (key, value))
            .filter(|it| it.0 != "order" || !arguments.target_is_forced)
    });
    for (key, value) in vendor.iter().flat_map(|it| it.properties).copied().chain(switched) {
        // On PowerPC the switch asks for the pair of doubles.
        let is_pair = target.arch == Arch::PowerPc && value == "128";
        target.set(key, if is_pair { "pair" } else { value }).expect("it is a property");
    }
    // Microsoft's compiler draws no conclusions from the types of pointers.
    target.strict_aliasing &= !arguments.is_msvc();
    for (setting, on, off) in [
        (&mut target.strict_aliasing, "-fstrict-aliasing", "-fno-strict-aliasing"),
        (&mut target.ms_extensions, "-fms-extensions", "-fno-ms-extensions"),
        (&mut target.packs_structs, "-fpack-struct", "-fno-pack-struct"),
        (&mut target.hosted, "-fhosted", "-ffreestanding"),
    ] {
        *setting = arguments.choice(&[on], &[off]).unwrap_or(*setting);
    }
    target
}
