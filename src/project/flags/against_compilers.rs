//! Each target's macros, layouts and constant expressions against a compiler's for that target.
//! `scripts/oracles targets` installs the compilers and runs these.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::process::Command;

use super::tests::Project;
use crate::types::Target;
use crate::types::tests::{Unit, generated};

const CLANG_TRIPLES: &str = "x86_64-linux-gnu x86_64-linux-gnux32 x86_64-windows-msvc x86_64-w64-mingw32 \
    x86_64-pc-cygwin x86_64-apple-macos x86_64-linux-android x86_64-freebsd i386-linux-gnu i686-windows-msvc \
    i686-w64-mingw32 i686-pc-cygwin i686-linux-android aarch64-linux-gnu aarch64_be-linux-gnu aarch64-none-elf \
    arm64-apple-macos arm64e-apple-macos aarch64-windows-msvc aarch64-w64-mingw32 aarch64-linux-android \
    arm-none-eabi armeb-none-eabi arm-linux-gnueabihf armv7-linux-androideabi thumbv7-windows-msvc \
    riscv32-unknown-elf riscv32-linux-gnu riscv64-linux-gnu avr msp430 powerpc-linux-gnu powerpc64-linux-gnu \
    powerpc64le-linux-gnu mips-linux-gnu mipsel-linux-gnu mips64-linux-gnuabi64 mips64el-linux-gnuabi64 \
    s390x-linux-gnu m68k-linux-gnu wasm32-wasi wasm32-unknown-emscripten wasm64 loongarch64-linux-gnu loongarch32";
/// Where gcc and clang disagree, and a machine that clang lacks.
const GCC_COMMANDS: [&str; 5] = [
    "avr-gcc",
    "m68k-linux-gnu-gcc",
    "powerpc-linux-gnu-gcc",
    "xtensa-lx106-elf-gcc",
    "arm-none-eabi-gcc",
];

#[test]
#[ignore = "needs clang and cross compilers"]
fn every_target_agrees_with_its_compiler() {
    let clang = CLANG_TRIPLES.split(' ').map(|triple| format!("clang-19 --target={triple}"));
    let commands: Vec<_> = clang.chain(GCC_COMMANDS.map(String::from)).collect();
    let check = |command: &String| {
        let flags = Project::compiled_with(command, "").flags("a.c");
        assert_eq!(flags.refusal, None);
        // For this machine pva asks its compiler, which may be gcc. Its own macros serve where there is none.
        let built_in = super::built_in::macros(&flags.target, &flags.triple, &Default::default());
        let is_asked = flags.options.predefined.contains("_STDC_PREDEF_H");
        let faults = [
            macro_faults(command, if is_asked { &built_in } else { &flags.options.predefined }),
            object_faults(command, flags.target),
        ]
        .map(|faults| faults.unwrap_or_else(|error| vec![error]))
        .concat();
        faults.iter().take(6).map(|fault| format!("{command}: {fault}")).collect::<Vec<_>>()
    };
    let faults: Vec<_> = commands.iter().flat_map(check).collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

fn compile(command: &str, flags: &str, source: &str) -> Result<Vec<u8>, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.c"), source).unwrap();
    let mut words = command.split(' ').chain(flags.split(' ')).chain(["-w", "a.c", "-o", "out"]);
    let built =
        Command::new(words.next().unwrap()).args(words).current_dir(&folder).output().unwrap();
    let errors = String::from_utf8_lossy(&built.stderr);
    std::fs::read(folder.path().join("out"))
        .map_err(|_| Vec::from_iter(errors.lines().take(3)).join("\n"))
}

/// The last definition of each macro that has no parameters.
fn definitions(text: &str) -> BTreeMap<&str, &str> {
    let mut all = BTreeMap::new();
    for line in text.lines() {
        match line.splitn(3, ' ').collect::<Vec<_>>()[..] {
            ["#define", name, value] if !name.contains('(') => _ = all.insert(name, value),
            ["#undef", name] => _ = all.remove(name),
            _ => {}
        }
    }
    all
}

/// The compiler defines each of pva's macros to the same value or type, and no machine's but those.
fn macro_faults(command: &str, predefined: &str) -> Result<Vec<String>, String> {
    const OF_VERSION: &str = "__GNUC __VERSION __STDC _MSC_VER __FreeBSD __INT_TYPE __LONG_TYPE __WCHAR_MIN __FLOAT_WORD";
    let listed = String::from_utf8(compile(command, "-E -dM", "")?).unwrap();
    let (mut ours, theirs) = (definitions(predefined), definitions(&listed));
    ours.retain(|name, _| !OF_VERSION.split(' ').any(|it| name.starts_with(it)));
    let mut source = String::new();
    for (name, value) in ours.iter().filter(|(name, _)| theirs.contains_key(*name)) {
        let same = match name.ends_with("_TYPE__") {
            _ if value.is_empty() || *value == theirs[name] => {
                u8::from(*value == theirs[name]).to_string()
            }
            true => format!("__builtin_types_compatible_p({name}, {value})"),
            false => format!("{name} == {value} && sizeof({name}) == sizeof({value})"),
        };
        writeln!(
            source,
            "char probe_{name}[] = {{ 'p', 'r', 'o', 'b', 'e', {same} ? 'y' : 'n', {} }};",
            characters(name)
        )
        .unwrap();
    }
    let object = compile(command, "-c", &source)?;
    let is_same =
        |name: &str| memchr::memmem::find(&object, format!("probey{name}\0").as_bytes()).is_some();
    let wrong = ours.iter().filter(|(name, _)| !is_same(name));
    let wrong = wrong.map(|(name, value)| format!("{name} is {value}, not {:?}", theirs.get(name)));
    let tells_machine = |name: &&&str| {
        super::machine_of_macro(name).is_some()
            && !OF_VERSION.split(' ').any(|it| name.starts_with(it))
    };
    let lacking = theirs.keys().filter(tells_machine).filter(|name| !ours.contains_key(*name));
    Ok(wrong.chain(lacking.map(|name| format!("{name} is not defined"))).collect())
}

fn characters(text: &str) -> String {
    text.bytes().map(|byte| format!("{byte}, ")).collect::<String>() + "0"
}

/// Each generated object has the same bytes. A label in front finds it in any object file.
fn object_faults(command: &str, target: Target) -> Result<Vec<String>, String> {
    let definitions = generated::for_target(&target);
    let mut source = String::new();
    for (index, (types, ty, value)) in definitions.iter().enumerate() {
        let object = format!(
            "{types}struct {{ char label[64]; __typeof__({ty}) value; }} @ = {{ \"label {index}.\", {value} }};\n"
        );
        source += &object.replace('@', &format!("g{index}"));
    }
    let (object, unit) =
        (compile(command, "-c -fwrapv", &source)?, Unit::for_target(&source, target));
    let is_wrong = |&(index, _): &(usize, _)| {
        unit.bytes(&format!("g{index}"))
            .is_none_or(|bytes| memchr::memmem::find(&object, &bytes).is_none())
    };
    let wrong = definitions.iter().enumerate().filter(is_wrong);
    Ok(wrong
        .map(|(_, (types, ty, value))| format!("{types}{ty} {value}").replace('\n', " "))
        .collect())
}
