//! The command line. `docs/cli.md` describes it.

mod arguments;
mod behavior;
mod diff;
mod listing;
mod log;
mod output;
mod stages;
mod values;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use output::Trouble;

use crate::project::Settings;
use crate::server;
use crate::source::{Files, ReadError};
use crate::workspace::{FunctionId, Snapshot, Unit, Workspace};

/// The exit status for no such file, function or option.
const TROUBLE: u8 = 2;

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    match execute(Arguments::parse().command) {
        Ok(status) => status,
        Err(Trouble::OutputClosed) => ExitCode::SUCCESS,
        Err(Trouble::Message(message)) => {
            output::message(format_args!("pva: {message}"));
            ExitCode::from(TROUBLE)
        }
    }
}

fn execute(command: Command) -> Result<ExitCode, Trouble> {
    log::start()?;
    if let Command::Values(arguments::Values { shared, .. })
    | Command::Behavior(arguments::Behavior { shared, .. })
    | Command::Doctor { shared, .. }
    | Command::Dump { shared, .. } = &command
        && shared.format == arguments::Format::Markdown
    {
        return Err("--format markdown is for diff only".to_owned().into());
    }
    match command {
        Command::Values(arguments) => values::run(&arguments)?,
        Command::Behavior(arguments) => behavior::run(&arguments)?,
        Command::Diff(arguments) => match diff::run(&arguments) {
            // A comparison that was cut short has not shown that nothing changed.
            Err(Trouble::OutputClosed) => return Ok(ExitCode::FAILURE),
            status => return status,
        },
        Command::Doctor { file, shared } => stages::doctor(&file, &shared)?,
        Command::Dump { stage, file, shared } => stages::dump(stage, &file, &shared)?,
        Command::Lsp { shared, .. } => return Ok(server::serve(shared.settings())?),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "pva", &mut script);
            std::io::stdout().write_all(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// The workspace for a command on `paths`. Their folders and the current one stand for an editor's
/// workspace folders.
fn open(paths: &[PathBuf], settings: Settings) -> Result<Arc<Snapshot>, Trouble> {
    for path in paths.iter().chain(&settings.build) {
        require_present(path)?;
    }
    let folders = paths.iter().filter(|path| path.is_dir()).cloned().chain(std::env::current_dir());
    let workspace =
        Workspace::new(Arc::new(Files::default()), &folders.collect::<Vec<_>>(), settings);
    workspace.focus_on(paths.iter().filter(|path| !path.is_dir()).cloned(), false);
    let snapshot = workspace.snapshot();
    // The process ends with the command, which is quicker than freeing everything.
    std::mem::forget(snapshot.clone());
    Ok(snapshot)
}

fn require_present(path: &Path) -> Result<(), String> {
    let found = std::fs::metadata(path).map(drop);
    found.map_err(|error| format!("{}: {}", path.display(), ReadError::from(error)))
}

/// The unit of `path`. The inner error refuses this file alone; a mistake in the settings ends the
/// command.
fn load(snapshot: &Snapshot, path: &Path) -> Result<Result<Arc<Unit>, String>, Trouble> {
    let unit = snapshot
        .unit(snapshot.tree().file(path))?
        .map_err(|why| format!("{}: {why}", path.display()));
    match unit.iter().flat_map(|unit| &unit.configuration.error).next() {
        Some(error) => Err(error.to_string().into()),
        None => Ok(unit),
    }
}

fn no_such_function(name: &str) -> Trouble {
    format!("no function named {name} is defined there").into()
}

/// The functions of the unit's own file that are among `names`, or all of them if there are none.
fn select(unit: &Unit, names: &[String]) -> Vec<FunctionId> {
    let is_named =
        |&function: &FunctionId| names.iter().any(|name| unit.name(function) == name.as_str());
    unit.own_functions()
        .iter()
        .copied()
        .filter(|function| names.is_empty() || is_named(function))
        .collect()
}
