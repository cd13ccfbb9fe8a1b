//! Asks git about a repository.
//!
//! A repository's configuration can name programs, so only plumbing that runs none is used, with
//! the file monitor and all fetching turned off. Nothing is checked out or written.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;

use super::flags::program_on_path;
use crate::source::{FileId, ReadError, lock};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Repository {
    /// The real path of the work tree's top folder.
    pub top: PathBuf,
}

/// A file of a tree or of the index.
pub struct Entry {
    /// Absolute.
    pub path: PathBuf,
    pub id: String,
    pub kind: EntryKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntryKind {
    File,
    Link,
    Submodule,
}

/// A running `git cat-file`.
pub struct Objects(Mutex<Child>);

impl Repository {
    pub fn containing(path: &Path) -> Option<Self> {
        let real = FileId::of(path).path();
        Some(Self { top: real.ancestors().find(|folder| folder.join(".git").exists())?.to_owned() })
    }

    /// The id of the tree that `name` stands for.
    pub fn resolve(&self, name: &str) -> Result<String, String> {
        // After a colon comes a path, which would take the suffix for a part of itself.
        let object = self.line(&["rev-parse", "--verify", "--quiet", "--end-of-options", name]);
        let tree = object.and_then(|id| {
            self.line(&["rev-parse", "--verify", "--quiet", &format!("{id}^{{tree}}")])
        });
        tree.map_err(|why| if why.is_empty() { format!("{name}: no such revision") } else { why })
    }

    /// The commit at which the histories of two revisions part.
    pub fn merge_base(&self, a: &str, b: &str) -> Result<String, String> {
        let base = self.line(&["merge-base", "--end-of-options", a, b]);
        base.map_err(|why| {
            if why.is_empty() { format!("{a} and {b} have no common ancestor") } else { why }
        })
    }

    /// All that a tree or a commit holds.
    pub(super) fn entries(&self, tree: &str) -> Result<Vec<Entry>, String> {
        Ok(self.parse_entries(&self.output(&["ls-tree", "-r", "-z", "--full-tree", tree])?, 2))
    }

    /// What the work tree tracks. It is empty if git cannot say.
    pub fn index(&self) -> Vec<Entry> {
        self.parse_entries(&self.output_or_nothing(&["ls-files", "-z", "--stage"]), 1)
    }

    /// The files that a sparse checkout leaves out, each with its id in the index.
    pub fn sparse_files(&self) -> Vec<(PathBuf, String)> {
        let listing = self.output_or_nothing(&["ls-files", "-z", "--stage", "-t"]);
        let skipped = listing.split(|&byte| byte == 0).filter_map(|line| line.strip_prefix(b"S "));
        skipped.flat_map(|line| self.parse_entries(line, 1)).map(|it| (it.path, it.id)).collect()
    }

    /// The work tree's files that are neither tracked nor ignored.
    pub(super) fn untracked(&self) -> Vec<PathBuf> {
        let listing = self.output_or_nothing(&["ls-files", "-z", "--others", "--exclude-standard"]);
        String::from_utf8_lossy(&listing)
            .split_terminator('\0')
            .map(|path| self.top.join(path))
            .collect()
    }

    /// Each line has some columns, of which the first is a mode, and then a tab and a path.
    fn parse_entries(&self, listing: &[u8], id_column: usize) -> Vec<Entry> {
        let entry = |line: &[u8]| {
            let (about, path) = std::str::from_utf8(line).ok()?.split_once('\t')?;
            let kind = match about.split(' ').next()? {
                "120000" => EntryKind::Link,
                "160000" => EntryKind::Submodule,
                _ => EntryKind::File,
            };
            let id = about.split(' ').nth(id_column)?.to_owned();
            let is_inside =
                Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
            is_inside.then(|| Entry { path: self.top.join(path), id, kind })
        };
        listing.split(|&byte| byte == 0).filter_map(entry).collect()
    }

    pub(super) fn objects(&self) -> Result<Objects, String> {
        let mut reader = self.git(&["cat-file", "--batch"])?;
        let reader =
            reader.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        Ok(Objects(Mutex::new(reader.map_err(|error| format!("git: {error}"))?)))
    }

    /// The files of which one changes with each commit and each change of branch.
    pub fn head_files(&self) -> Vec<PathBuf> {
        let branch = self.line(&["symbolic-ref", "--quiet", "HEAD"]).ok();
        let names =
            ["HEAD", "packed-refs", "reftable/tables.list"].into_iter().chain(branch.as_deref());
        let arguments: Vec<_> =
            ["rev-parse"].into_iter().chain(names.flat_map(|name| ["--git-path", name])).collect();
        self.line(&arguments).unwrap_or_default().lines().map(|path| self.top.join(path)).collect()
    }

    fn git(&self, arguments: &[&str]) -> Result<Command, String> {
        let name = format!("git{}", std::env::consts::EXE_SUFFIX);
        let mut git =
            Command::new(program_on_path(Path::new(&name)).ok_or("git is not on the PATH")?);
        git.args(["--no-pager", "-c", "core.fsmonitor=false"])
            .args(arguments)
            .current_dir(&self.top);
        // A hook or a difftool is told of a repository by paths that are relative to somewhere else.
        for variable in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
            git.env_remove(variable);
        }
        git.envs([
            ("GIT_NO_LAZY_FETCH", "1"),
            ("GIT_ALLOW_PROTOCOL", ""),
            ("GIT_OPTIONAL_LOCKS", "0"),
        ]);
        git.stdin(Stdio::null());
        Ok(git)
    }

    /// The error is git's own message, which may be empty.
    fn output(&self, arguments: &[&str]) -> Result<Vec<u8>, String> {
        let result = self.run(arguments);
        let call = || format!("git {} in {}", arguments.join(" "), self.top.display());
        match &result {
            Ok(_) => tracing::debug!("{}", call()),
            Err(why) => tracing::info!("{} failed. {why}", call()),
        }
        result
    }

    /// For a caller that can go on without the answer, and so will not show the error.
    fn output_or_nothing(&self, arguments: &[&str]) -> Vec<u8> {
        let output = self.output(arguments);
        output
            .inspect_err(|why| tracing::warn!("going on without `git {}`. {why}", arguments[0]))
            .unwrap_or_default()
    }

    fn run(&self, arguments: &[&str]) -> Result<Vec<u8>, String> {
        let output = self.git(arguments)?.output().map_err(|error| format!("git: {error}"))?;
        if output.status.success() {
            return Ok(output.stdout);
        }
        let message = String::from_utf8_lossy(&output.stderr);
        Err(message.lines().next().map(|line| format!("git: {line}")).unwrap_or_default())
    }

    fn line(&self, arguments: &[&str]) -> Result<String, String> {
        Ok(String::from_utf8_lossy(&self.output(arguments)?).trim().to_owned())
    }
}

impl Objects {
    pub fn read(&self, id: &str, limit: usize) -> Result<Vec<u8>, ReadError> {
        let broken = || ReadError::Unreadable(io::ErrorKind::InvalidData);
        let Child { stdin: Some(requests), stdout: Some(replies), .. } = &mut *lock(&self.0) else {
            return Err(broken());
        };
        requests.write_all(format!("{id}\n").as_bytes())?;
        // Git says nothing more until it is asked again, so this buffer takes no later reply.
        let (mut replies, mut header) = (BufReader::new(replies), String::new());
        replies.read_line(&mut header)?;
        let size: u64 = header
            .trim_end()
            .rsplit(' ')
            .next()
            .and_then(|size| size.parse().ok())
            .ok_or_else(broken)?;
        let (mut reply, mut bytes) = (replies.take(size + 1), Vec::new());
        if size > limit as u64 {
            io::copy(&mut reply, &mut io::sink())?;
            return Err(ReadError::TooLarge);
        }
        reply.read_to_end(&mut bytes)?;
        bytes.pop();
        if bytes.len() as u64 == size { Ok(bytes) } else { Err(broken()) }
    }
}

impl Drop for Objects {
    fn drop(&mut self) {
        // Waiting closes git's input first, which ends it.
        _ = lock(&self.0).wait();
    }
}
