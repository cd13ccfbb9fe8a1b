//! Which of several headers of one name is for this machine, going by the names of their folders.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::types::{Arch, Target};

/// The words by which folders name a system, after a macro that its compiler defines.
const SYSTEMS: &[(&str, &str)] = &[
    ("__ANDROID__", "android"),
    ("__linux__", "linux"),
    ("__APPLE__", "darwin apple macos osx unix posix"),
    ("__FreeBSD__", "freebsd bsd"),
    ("__unix__", "unix posix"),
    ("_WIN32", "win win32 win64 windows"),
    ("_MSC_VER", "msvc"),
    ("__EMSCRIPTEN__", "emscripten"),
    ("", "vms os2 dos msdos os400 amiga vxworks solaris symbian"),
];

/// The words for the target, the most telling first.
pub fn words_for(triple: &str, target: &Target) -> Vec<&'static str> {
    let defines = |name: &str| Target::macros(triple).any(|(own, _)| own == name);
    let systems = SYSTEMS.iter().filter(|(name, _)| defines(name)).map(|(_, words)| *words);
    let machine = match target.arch {
        Arch::X86_64 => "x86_64 amd64 x64",
        Arch::X86 => "x86 i386",
        Arch::Aarch64 => "aarch64 arm64",
        Arch::Arm => "arm",
        Arch::Riscv32 | Arch::Riscv64 => "riscv",
        Arch::Avr => "avr",
        Arch::Msp430 => "msp430",
        Arch::Xtensa => "xtensa",
        Arch::PowerPc => "powerpc ppc",
        Arch::Mips => "mips",
        _ => "",
    };
    systems.chain([machine]).flat_map(str::split_whitespace).collect()
}

/// The one that shares most folder names with `file`, and then best fits the machine's `words`.
pub fn choose<'p>(candidates: &'p [PathBuf], file: &Path, words: &[&str]) -> Option<&'p PathBuf> {
    let own = folders(file);
    let fit = |path: &PathBuf| {
        let folders = folders(path);
        let fits: Vec<_> = words.iter().map(|&word| folders.contains(word)).collect();
        (folders.intersection(&own).count(), fits)
    };
    let best = candidates.iter().map(fit).max()?;
    let mut winners = candidates.iter().filter(|path| fit(path) == best);
    winners.next().filter(|_| winners.next().is_none())
}

/// Whether a folder on the way to `header`, and not to `file`, names only other systems.
pub fn is_foreign(header: &Path, file: &Path, words: &[&str]) -> bool {
    let names: Vec<_> = folders(header).difference(&folders(file)).cloned().collect();
    let is_system =
        |name: &String| SYSTEMS.iter().any(|(_, all)| all.split(' ').any(|it| it == name));
    names.iter().any(is_system) && !names.iter().any(|name| words.contains(&name.as_str()))
}

fn folders(path: &Path) -> BTreeSet<String> {
    let parent = path.parent().unwrap_or(path);
    parent.iter().map(|name| name.to_string_lossy().to_ascii_lowercase()).collect()
}
