//! A file's command line, from `compile_commands.json` or `compile_flags.txt`.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dashmap::DashMap;
use serde::Deserialize;

use super::{Origin, nearness, normalized};
use crate::source::{FileId, read_text};

const DATABASE: &str = "compile_commands.json";
const FLAGS_FILE: &str = "compile_flags.txt";

/// The databases that have been read, or why they could not be.
#[derive(Default)]
pub struct Databases(DashMap<PathBuf, Result<Arc<Vec<Entry>>, String>>);

#[derive(Default)]
pub struct Command {
    pub origin: Origin,
    /// What relative paths start from.
    pub directory: PathBuf,
    pub words: Vec<String>,
}

#[derive(Deserialize)]
struct Entry {
    #[serde(default)]
    directory: PathBuf,
    file: PathBuf,
    #[serde(default)]
    arguments: Vec<String>,
    #[serde(default)]
    command: String,
}

impl Databases {
    /// Looks in `build_dir`, then in each folder above `file` and in that folder's `build/`.
    pub fn command_for(
        &self,
        file: &Path,
        build_dir: Option<&Path>,
        warnings: &mut Vec<String>,
    ) -> Command {
        let named = build_dir
            .map(|path| if path.is_file() { path.to_owned() } else { path.join(DATABASE) });
        if let Some(path) = named.as_ref().filter(|path| !path.exists()) {
            warnings.push(format!("{} does not exist", path.display()));
        }
        let real = FileId::of(file).path();
        let folders = || {
            file.ancestors()
                .skip(1)
                .chain(real.ancestors().skip(1).filter(|up| !file.starts_with(up)))
        };
        let databases = folders()
            .flat_map(|folder| [folder.join(DATABASE), folder.join("build").join(DATABASE)]);
        let mut borrowed = None;
        for path in named.into_iter().chain(databases).filter(|path| path.exists()) {
            let read = self.0.entry(path.clone()).or_insert_with(|| read_database(&path)).clone();
            let Ok(entries) = read.map_err(|message| warnings.push(message)) else { continue };
            if let Some(entry) = entries.iter().find(|entry| entry.compiles(file, &real)) {
                if entry.arguments.is_empty() && entry.command.is_empty() {
                    let (path, file) = (path.display(), file.display());
                    warnings.push(format!("{path}: the entry for {file} has no command"));
                }
                if entry.arguments.is_empty() && entry.command.contains("\u{a0}-") {
                    let (path, file) = (path.display(), file.display());
                    warnings.push(format!(
                        "{path}: the command for {file} has a no-break space, which hides the flag after it"
                    ));
                }
                return entry.command(Origin::Database { path });
            }
            borrowed = nearest_entry(&entries, file, &real)
                .map(|entry| entry.command(Origin::Borrowed { path, from: entry.file.clone() }));
            if borrowed.is_some() {
                break;
            }
        }
        // Flags that are stated for a folder beat those that are borrowed from outside it.
        let is_nearer = |folder: &&Path| match &borrowed {
            Some(Command { origin: Origin::Borrowed { from, .. }, .. }) => {
                !from.starts_with(folder)
            }
            _ => true,
        };
        let stated =
            folders().filter(is_nearer).find_map(|folder| read_flags_file(folder, warnings));
        stated.or(borrowed).unwrap_or_default()
    }

    /// The C files of the database that a new file in `folder` would take its flags from.
    pub fn files_for(&self, folder: &Path, build_dir: Option<&Path>) -> Option<Vec<PathBuf>> {
        let origin = self.command_for(&folder.join("new.c"), build_dir, &mut Vec::new()).origin;
        let (Origin::Database { path } | Origin::Borrowed { path, .. }) = origin else {
            return None;
        };
        let entries = self.0.get(&path)?.clone().ok()?;
        let files = entries.iter().map(|entry| entry.file.clone());
        Some(files.filter(|file| file.extension().is_some_and(|end| end == "c")).collect())
    }
}

impl Entry {
    fn compiles(&self, file: &Path, real: &Path) -> bool {
        // Resolving links is slow, so it is kept for the entries that have the right name.
        [file, real].iter().any(|path| path.file_name() == self.file.file_name())
            && (self.file == file || *FileId::of(&self.file).path() == *real)
    }

    fn command(&self, origin: Origin) -> Command {
        let words =
            if self.arguments.is_empty() { split(&self.command) } else { self.arguments.clone() };
        Command { origin, directory: self.directory.clone(), words }
    }
}

fn read_database(path: &Path) -> Result<Arc<Vec<Entry>>, String> {
    let text = read_text(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let mut entries: Vec<Entry> = serde_json::from_str(&text).map_err(|error| {
        let message = error.to_string();
        let message = message.rsplit_once(" at line ").map_or(&*message, |(what, _)| what);
        format!("{}:{}: {message}; the database is ignored", path.display(), error.line())
    })?;
    // A database is often linked to from the top of the project.
    let real = FileId::of(path).path();
    for entry in &mut entries {
        entry.directory = real.with_file_name("").join(&entry.directory);
        entry.file = normalized(&entry.directory.join(&entry.file));
    }
    Ok(Arc::new(entries))
}

/// The C file that a header, or a file that is new, is most likely built like.
fn nearest_entry<'a>(entries: &'a [Entry], file: &Path, real: &Path) -> Option<&'a Entry> {
    let sources =
        entries.iter().filter(|entry| entry.file.extension().is_some_and(|end| end == "c"));
    sources.min_by_key(|entry| {
        let near = nearness(&entry.file, file).max(nearness(&entry.file, real));
        (
            Reverse((near, entry.file.file_stem() == file.file_stem())),
            entry.file.components().count(),
        )
    })
}

fn read_flags_file(folder: &Path, warnings: &mut Vec<String>) -> Option<Command> {
    let path = Some(folder.join(FLAGS_FILE)).filter(|path| path.exists())?;
    let text = read_text(&path)
        .map_err(|error| warnings.push(format!("{}: {error}", path.display())))
        .ok()?;
    let mut words = Vec::new();
    for line in text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty()) {
        // The format is one argument a line, but people write `-I include` too.
        match line.split_once(' ').filter(|(flag, _)| super::arguments::takes_value(flag)) {
            Some((flag, value)) => words.extend([flag, value.trim()].map(String::from)),
            None => words.push(line.to_owned()),
        }
    }
    Some(Command { origin: Origin::FlagsFile { path }, directory: folder.to_owned(), words })
}

/// The words of a command or a response file, as the system's shell would split them.
pub fn split(command: &str) -> Vec<String> {
    let mut command = command.replace('\r', "\n");
    if cfg!(windows) {
        // There, a backslash escapes nothing but a quote.
        command = command.replace('\\', "\\\\").replace("\\\\\"", "\\\"");
    }
    shlex::Shlex::new(&command).collect()
}
