//! Asks the user's own `cc` for its include folders and predefined macros.
//!
//! Which program runs depends on the environment alone, and its flags come from a fixed list.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::{Arc, LazyLock, OnceLock};

use dashmap::DashMap;

pub struct Answer {
    pub program: PathBuf,
    /// The machine that it compiles for by default.
    pub triple: String,
    /// `#define` lines.
    pub macros: String,
    pub include_dirs: Vec<PathBuf>,
}

/// `None` if there is no compiler, or if it refuses these of the project's switches.
pub fn ask(switches: &[String]) -> Option<Arc<Answer>> {
    type Slot = Arc<OnceLock<Option<Arc<Answer>>>>;
    static ANSWERS: LazyLock<DashMap<Vec<String>, Slot>> = LazyLock::new(DashMap::new);
    let passed: Vec<String> =
        switches.iter().filter(|switch| is_passed_on(switch)).cloned().collect();
    let slot = ANSWERS.entry(passed.clone()).or_default().clone();
    slot.get_or_init(|| query(&passed).map(Arc::new)).clone()
}

/// The switches that change macros or folders, and that can neither load code nor write a file.
pub fn is_passed_on(switch: &str) -> bool {
    const WHOLE: &str = "-m32 -m64 -O -O0 -O1 -O2 -O3 -Os -Oz -Og -Ofast -pthread -ffreestanding -nostdinc \
        -fsigned-char -funsigned-char -fno-signed-char -fno-unsigned-char -fshort-wchar -fpic -fPIC \
        -fpie -fPIE -fno-pic -fno-PIC -fno-pie -fno-PIE -ffast-math -fgnu89-inline -fno-inline \
        -fopenmp -mlong-double-64 -mlong-double-128 -mfma -mbmi -mbmi2 -maes -mpclmul -mpopcnt -mssse3";
    const PREFIXES: &[&str] = &["-std=", "-march=", "-msse", "-mavx", "-mno-sse", "-mno-avx"];
    let is_plain =
        |value: &str| value.chars().all(|c| c.is_ascii_alphanumeric() || ".:+-".contains(c));
    WHOLE.split(' ').any(|whole| whole == switch)
        || PREFIXES.iter().any(|prefix| switch.strip_prefix(prefix).is_some_and(is_plain))
}

fn query(switches: &[String]) -> Option<Answer> {
    let program = find_program()?;
    // A compiler for 64 bits accepts `-m32` even where the headers for it are not installed.
    let has = |wanted| switches.iter().any(|switch| switch == wanted);
    if has("-m32") && !has("-nostdinc") {
        run(&program, switches, "#include <stdio.h>\n#include <errno.h>\n")?;
    }
    let output = run(&program, switches, "")?;
    let log = String::from_utf8_lossy(&output.stderr);
    let listed = log.lines().skip_while(|line| !line.starts_with("#include <")).skip(1);
    let folders = listed.map_while(|line| line.strip_prefix(' '));
    Some(Answer {
        triple: log.lines().find_map(|line| line.strip_prefix("Target: "))?.trim().to_owned(),
        macros: String::from_utf8_lossy(&output.stdout).into_owned(),
        include_dirs: folders
            .filter(|line| !line.ends_with("(framework directory)"))
            .map(PathBuf::from)
            .collect(),
        program,
    })
}

fn run(program: &Path, switches: &[String], source: &str) -> Option<Output> {
    let mut child = Command::new(program)
        .args(switches)
        .args(["-E", "-dM", "-v", "-x", "c", "-"])
        // Away from the project, where a relative entry of PATH would find the project's programs.
        .current_dir(program.parent()?)
        .env("LC_ALL", "C")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .ok()?;
    // A compiler that has already failed has closed the pipe; its status tells.
    _ = child.stdin.take()?.write_all(source.as_bytes());
    child.wait_with_output().ok().filter(|output| output.status.success())
}

/// `PVA_CC` if it is set, where an empty value means no compiler; else the first of the usual ones.
fn find_program() -> Option<PathBuf> {
    let names = match std::env::var_os("PVA_CC") {
        Some(name) => vec![PathBuf::from(name)],
        None => ["cc", "gcc", "clang"]
            .map(|name| format!("{name}{}", std::env::consts::EXE_SUFFIX).into())
            .into(),
    };
    names.iter().find_map(|name| program_on_path(name))
}

/// A relative folder on the `PATH` is passed over, since it may be the project's own.
pub fn program_on_path(name: &Path) -> Option<PathBuf> {
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let mut places = std::env::split_paths(&search_path).map(|folder| folder.join(name));
    places.find(|place| place.is_absolute() && place.is_file())
}
