//! Builds a program with `gcc -fwrapv`, and runs it.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// Every program that is run here is known to end, so one that takes this long shows a fault.
const TIMEOUT: Duration = Duration::from_secs(60);

/// Without this flag, gcc 12.2 folds `0.0 - (a ? 2.0 : 0.0)` to what may be `-0.0`.
pub const SIGNED_ZEROS: &str = "-frounding-math";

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
    let mut compiler = Command::new("gcc");
    compiler.args(["-w", "-pipe"]).args(flags).args(sources).arg("-lm").arg("-o").arg(&program);
    let build = compiler.output().map_err(|error| format!("cannot run gcc: {error}"))?;
    if !build.status.success() {
        let messages = String::from_utf8_lossy(&build.stderr);
        return Err(messages
            .lines()
            .filter(|line| !line.contains("In function"))
            .take(4)
            .collect::<Vec<_>>()
            .join("\n"));
    }
    execute(&program, scratch.path(), timeout)
        .map_err(|error| format!("cannot run the program: {error}"))
}

fn execute(program: &Path, folder: &Path, timeout: Duration) -> std::io::Result<Ending> {
    let output = folder.join("output");
    let mut command = Command::new(program);
    command
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(File::create(&output)?)
        .stderr(Stdio::null());
    let (mut child, started) = (command.spawn()?, Instant::now());
    while child.try_wait()?.is_none() {
        if started.elapsed() > timeout {
            child.kill()?;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(Ending {
        status: child.wait()?.code().map(|code| code as u8),
        output: std::fs::read(output)?,
    })
}
