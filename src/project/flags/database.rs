//! A file's command line, from `compile_commands.json` or `compile_flags.txt`.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dashmap::DashMap;
use serde::Deserialize;

use super::locations::{DATABASE, databases_for};
use super::quoting::split_command;
use super::{Origin, nearness, normalized};
use crate::project::Tree;
const FLAGS_FILE: &str = "compile_flags.txt";

pub struct Databases {
    tree: Arc<dyn Tree>,
    /// Each folder's own.
    located: DashMap<PathBuf, Vec<PathBuf>>,
    /// Those that have been read, or why they could not be.
    read: DashMap<PathBuf, Result<Arc<Vec<Entry>>, String>>,
}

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
    pub fn new(tree: Arc<dyn Tree>) -> Self {
        Self { tree, located: DashMap::new(), read: DashMap::new() }
    }

    /// Looks in `build_dir`, then for the databases of each folder above `file`.
    pub fn command_for(
        &self,
        file: &Path,
        build_dir: Option<&Path>,
        warnings: &mut Vec<String>,
    ) -> Command {
        let tree = &*self.tree;
        let named = build_dir
            .map(|path| if tree.is_file(path) { path.to_owned() } else { path.join(DATABASE) });
        if let Some(path) = named.as_ref().filter(|path| !tree.is_file(path)) {
            warnings.push(format!("{} does not exist", path.display()));
        }
        let real = tree.file(file).path();
        let folders = || {
            file.ancestors()
                .skip(1)
                .chain(real.ancestors().skip(1).filter(|up| !file.starts_with(up)))
        };
        let locate = |folder: &Path| {
            self.located
                .entry(folder.to_owned())
                .or_insert_with(|| databases_for(tree, folder))
                .clone()
        };
        let databases = folders()
            .flat_map(|folder| locate(folder).into_iter().map(move |path| (path, Some(folder))));
        let (mut borrowed, mut lender) = (None, None);
        for (path, folder) in named
            .filter(|path| tree.is_file(path))
            .map(|path| (path, None))
            .into_iter()
            .chain(databases)
        {
            // Another build folder of the same project may list the file, but no folder further up counts.
            if borrowed.is_some() && lender != Some(folder) {
                break;
            }
            let read =
                self.read.entry(path.clone()).or_insert_with(|| read_database(tree, &path)).clone();
            let Ok(entries) = read.map_err(|message| warnings.push(message)) else { continue };
            if let Some(entry) = entries.iter().find(|entry| entry.compiles(tree, file, &real)) {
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
            if borrowed.is_none() {
                let nearest = nearest_entry(&entries, file, &real);
                borrowed = nearest.map(|entry| {
                    entry.command(Origin::Borrowed { path, from: entry.file.clone() })
                });
                lender = Some(folder);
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
            folders().filter(is_nearer).find_map(|folder| read_flags_file(tree, folder, warnings));
        stated.or(borrowed).unwrap_or_default()
    }

    /// The C files of the database that a new file in `folder` would take its flags from.
    pub fn files_for(&self, folder: &Path, build_dir: Option<&Path>) -> Option<Vec<PathBuf>> {
        let origin = self.command_for(&folder.join("new.c"), build_dir, &mut Vec::new()).origin;
        let (Origin::Database { path } | Origin::Borrowed { path, .. }) = origin else {
            return None;
        };
        let entries = self.read.get(&path)?.clone().ok()?;
        let files = entries.iter().map(|entry| entry.file.clone());
        Some(files.filter(|file| file.extension().is_some_and(|end| end == "c")).collect())
    }
}

impl Entry {
    fn compiles(&self, tree: &dyn Tree, file: &Path, real: &Path) -> bool {
        // Resolving links is slow, so it is kept for the entries that have the right name.
        [file, real].iter().any(|path| path.file_name() == self.file.file_name())
            && (self.file == file || *tree.file(&self.file).path() == *real)
    }

    fn command(&self, origin: Origin) -> Command {
        let words = if self.arguments.is_empty() {
            split_command(&self.command)
        } else {
            self.arguments.clone()
        };
        Command { origin, directory: self.directory.clone(), words }
    }
}

fn read_database(tree: &dyn Tree, path: &Path) -> Result<Arc<Vec<Entry>>, String> {
    let text = tree.read_data(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let mut entries: Vec<Entry> = serde_json::from_str(&text).map_err(|error| {
        let message = error.to_string();
        let message = message.rsplit_once(" at line ").map_or(&*message, |(what, _)| what);
        format!("{}:{}: {message}; the database is ignored", path.display(), error.line())
    })?;
    // A database is often linked to from the top of the project.
    let real = tree.file(path).path();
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

fn read_flags_file(tree: &dyn Tree, folder: &Path, warnings: &mut Vec<String>) -> Option<Command> {
    let path = Some(folder.join(FLAGS_FILE)).filter(|path| tree.is_file(path))?;
    let text = tree
        .read_data(&path)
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
