//! A git revision as a tree of files.
//!
//! A repository's configuration can name programs, so only plumbing that runs none is used, with
//! the file monitor and all fetching turned off. Nothing is checked out or written.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use dashmap::DashMap;

use super::flags::program_on_path;
use super::tree::is_c_file;
use super::{Tree, lock};
use crate::preprocess::Reader;
use crate::source::{FileId, Files, MAX_FILE_BYTES, ReadError, Text};

/// How many symbolic links in a row are followed.
const MAX_LINKS: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Repository {
    /// The real path of the work tree's top folder.
    pub top: PathBuf,
}

pub struct Revision {
    /// By real path.
    blobs: BTreeMap<PathBuf, Blob>,
    reader: Mutex<Child>,
    texts: DashMap<PathBuf, Result<Arc<Text>, ReadError>>,
    /// For what the revision does not hold: system headers, generated files, submodules.
    disk: Files,
}

struct Blob {
    id: String,
    is_link: bool,
}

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

    /// `tree` comes from [`Repository::resolve`].
    pub fn revision(&self, tree: &str) -> Result<Revision, String> {
        let listing = self.output(&["ls-tree", "-r", "-z", "--full-tree", tree])?;
        let entry = |line: &[u8]| {
            let (about, path) = std::str::from_utf8(line).ok()?.split_once('\t')?;
            let [mode, "blob", id] = about.split(' ').collect::<Vec<_>>()[..] else { return None };
            let is_inside =
                Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
            is_inside.then(|| {
                (self.top.join(path), Blob { id: id.to_owned(), is_link: mode == "120000" })
            })
        };
        let mut reader = self.git(&["cat-file", "--batch"])?;
        let reader =
            reader.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        Ok(Revision {
            blobs: listing.split(|&byte| byte == 0).filter_map(entry).collect(),
            reader: Mutex::new(reader.map_err(|error| format!("git: {error}"))?),
            texts: DashMap::new(),
            disk: Files::default(),
        })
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

impl Revision {
    pub fn holds(&self, file: FileId) -> bool {
        self.blobs.contains_key(&*file.path())
    }

    fn contents(&self, blob: &Blob) -> Result<Vec<u8>, ReadError> {
        let broken = || ReadError::Unreadable(io::ErrorKind::InvalidData);
        let Child { stdin: Some(requests), stdout: Some(replies), .. } = &mut *lock(&self.reader)
        else {
            return Err(broken());
        };
        requests.write_all(format!("{}\n", blob.id).as_bytes())?;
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
        if size > MAX_FILE_BYTES as u64 {
            io::copy(&mut reply, &mut io::sink())?;
            return Err(ReadError::TooLarge);
        }
        reply.read_to_end(&mut bytes)?;
        bytes.pop();
        if bytes.len() as u64 == size { Ok(bytes) } else { Err(broken()) }
    }
}

impl Reader for Revision {
    fn read(&self, path: &Path) -> Result<Arc<Text>, ReadError> {
        let mut file = FileId::of(path);
        for _ in 0..MAX_LINKS {
            let real = file.path();
            let Some(blob) = self.blobs.get(&*real) else { return self.disk.read(&real) };
            if !blob.is_link {
                let load =
                    || self.contents(blob).map(|bytes| Arc::new(Text::from_bytes(file, bytes)));
                return self.texts.entry(real.to_path_buf()).or_insert_with(load).clone();
            }
            file =
                FileId::of(&real.with_file_name(&*String::from_utf8_lossy(&self.contents(blob)?)));
        }
        Err(ReadError::NotFound)
    }
}

impl Tree for Revision {
    fn c_files(&self, folder: &Path, depth: usize, budget: usize) -> Option<Vec<PathBuf>> {
        let real = FileId::of(folder).path();
        let under = self
            .blobs
            .range(real.to_path_buf()..)
            .map_while(|(path, _)| path.strip_prefix(&real).ok());
        let near: Vec<_> =
            under.filter(|path| path.iter().count() <= depth.saturating_add(1)).collect();
        let is_hidden =
            |path: &Path| path.iter().any(|part| part.as_encoded_bytes().starts_with(b"."));
        let files = near.iter().filter(|path| is_c_file(path) && !is_hidden(path));
        (near.len() <= budget).then(|| files.map(|path| folder.join(path)).collect())
    }
}

impl Drop for Revision {
    fn drop(&mut self) {
        // Waiting closes git's input first, which ends it.
        _ = lock(&self.reader).wait();
    }
}
