//! Builds a program with `gcc -fwrapv`, and runs it. For another machine it takes a cross compiler and an emulator.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// Every program that is run here is known to end, so one that takes this long shows a fault.
const TIMEOUT: Duration = Duration::from_secs(60);

/// Without this flag, gcc 12.2 folds `0.0 - (a ? 2.0 : 0.0)` to what may be `-0.0`.
pub const SIGNED_ZEROS: &str = "-frounding-math";

const TARGET: &str = "--target=";

#[derive(Debug, PartialEq, Eq)]
pub struct Ending {
    /// `None` if a signal ended it.
    pub status: Option<u8>,
    pub output: Vec<u8>,
}

/// An error holds the compiler's first complaints.
pub fn run(sources: &[PathBuf], flags: &[String]) -> Result<Ending, String> {
    run_as_stated(sources, &[&["-fwrapv".to_owned()], flags].concat(), TIMEOUT)
}

/// With no flags but `flags`. The program is killed if it outlasts `timeout`.
pub fn run_as_stated(
    sources: &[PathBuf],
    flags: &[String],
    timeout: Duration,
) -> Result<Ending, String> {
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let program = scratch.path().join("program");
    let (target, mut flags): (Vec<_>, Vec<_>) =
        flags.iter().map(String::as_str).partition(|it| it.starts_with(TARGET));
    let target = target.first().map(|it| &it[TARGET.len()..]);
    let mut compiler =
        Command::new(target.map_or("gcc".to_owned(), |triple| format!("{triple}-gcc")));
    let emulator: &[&str] = match target {
        None => &[],
        Some("avr") => {
            let support = scratch.path().join("avr.c");
            std::fs::write(&support, include_str!("avr.c")).map_err(|error| error.to_string())?;
            compiler.args(["-mmcu=atmega1284", "-std=gnu11"]).arg(support);
            &["simavr", "-m", "atmega1284", "-f", "16000000"]
        }
        Some("powerpc-linux-gnu") => {
            flags.push("-static");
            &["qemu-ppc"]
        }
        Some(other) => return Err(format!("no emulator is known for {other}")),
    };
    compiler.args(["-w", "-pipe"]).args(flags).args(sources).arg("-lm").arg("-o").arg(&program);
    let run = |compiler: &mut Command| {
        compiler.output().map_err(|error| format!("cannot run gcc: {error}"))
    };
    let mut build = run(&mut compiler)?;
    // An AVR has 128 KB for code.
    if String::from_utf8_lossy(&build.stderr).contains("will not fit in region") {
        build = run(compiler.arg("-Os"))?;
    }
    if !build.status.success() {
        let messages = String::from_utf8_lossy(&build.stderr);
        return Err(messages
            .lines()
            .filter(|line| !line.contains("In function"))
            .take(4)
            .collect::<Vec<_>>()
            .join("\n"));
    }
    execute(emulator, &program, scratch.path(), timeout)
        .map_err(|error| format!("cannot run the program: {error}"))
}

pub fn is_for_avr(flags: &[String]) -> bool {
    flags.iter().any(|flag| flag.strip_prefix(TARGET) == Some("avr"))
}

/// What an AVR printed, out of simavr's log. That shows each line in green, with a `.` for its end.
fn serial_output(log: &[u8]) -> Vec<u8> {
    let log = String::from_utf8_lossy(log);
    let lines = log.lines().filter_map(|line| Some(line.split_once("\x1b[32m")?.1));
    lines.flat_map(|line| [line.trim_end_matches('.'), "\n"]).collect::<String>().into_bytes()
}

fn execute(
    emulator: &[&str],
    program: &Path,
    folder: &Path,
    timeout: Duration,
) -> std::io::Result<Ending> {
    let output = folder.join("output");
    let mut words = emulator.iter().map(Path::new).chain([program]);
    let mut command = Command::new(words.next().unwrap_or(program));
    let (is_simulated, log) = (emulator.first() == Some(&"simavr"), folder.join("log"));
    command.args(words);
    command
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(File::create(&output)?)
        .stderr(File::create(&log)?);
    let (mut child, started) = (command.spawn()?, Instant::now());
    while child.try_wait()?.is_none() {
        if started.elapsed() > timeout {
            child.kill()?;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(Ending {
        status: child.wait()?.code().map(|code| code as u8),
        output: if is_simulated {
            serial_output(&std::fs::read(log)?)
        } else {
            std::fs::read(output)?
        },
    })
}
