//! The files as the user sees them: open buffers, over a cache of the disk.

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs, mem};

use dashmap::DashMap;
use ropey::Rope;
use rustc_hash::FxBuildHasher;

use super::span::resolve;
use super::watch::{Stamp, Watched, stamp_of};
use super::{Columns, Encoding, FileId, Position, Text};

pub const MAX_FILE_BYTES: usize = 64 << 20;

/// Reading a file twice gives the same `Arc` until it changes, so pointers tell versions apart.
///
/// An untitled buffer is opened under any path at which no file exists.
#[derive(Default)]
pub struct Files {
    buffers: DashMap<FileId, Buffer, FxBuildHasher>,
    disk: DashMap<FileId, OnDisk, FxBuildHasher>,
    /// What each path that was asked for leads to.
    routes: DashMap<PathBuf, Route, FxBuildHasher>,
    /// The other files and folders that were looked at, if anyone will ask whether they changed.
    watched: Option<Watched>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ReadError {
    /// There is nothing at the path, or a folder.
    NotFound,
    /// A pipe, socket or device, whose reading might never end.
    NotRegular,
    TooLarge,
    Unreadable(io::ErrorKind),
}

struct Buffer {
    rope: Rope,
    /// The rope's content as of the last read. A burst of edits pays for one copy.
    text: Arc<Text>,
    edited: bool,
}

struct OnDisk {
    stamp: Option<Stamp>,
    text: Result<Arc<Text>, ReadError>,
}

/// `None` where there is neither a file nor a buffer: most places that an `#include` tries.
type Route = Option<FileId>;

impl Files {
    /// One that remembers all that it is asked about, for [`Self::has_changed`].
    pub fn watching() -> Self {
        Self { watched: Some(Watched::default()), ..Self::default() }
    }

    /// Notes that an answer rests on what is at `path`, or on the names in that folder.
    pub fn watch(&self, path: &Path) {
        if let Some(watched) = &self.watched {
            watched.add(path);
        }
    }

    /// Whether the disk now differs from anything that was read or watched.
    pub fn has_changed(&self) -> bool {
        let routes: Vec<_> = self.routes.iter().map(|it| (it.key().clone(), *it.value())).collect();
        let has_changed = |(path, route): &(PathBuf, Route)| match route {
            None => path.exists(),
            Some(file) if self.buffers.contains_key(file) => false,
            Some(file) => self.disk.get(file).is_some_and(|read| read.stamp != stamp_of(path)),
        };
        // Both are asked, since the watched ones remember what they find.
        self.watched.as_ref().is_some_and(Watched::has_changed) | routes.iter().any(has_changed)
    }

    /// Reads and decodes a file that is not C, such as settings, with the same care and no cache.
    pub fn read_data(&self, path: &Path) -> Result<String, ReadError> {
        self.watch(path);
        // A large project's compile database outgrows any source file.
        Ok(super::decode(read_bytes(path, 8 * MAX_FILE_BYTES)?).0)
    }
    /// The open buffer at `path`, or else the file.
    pub fn read(&self, path: &Path) -> Result<Arc<Text>, ReadError> {
        let known = self.routes.get(path).map(|route| *route);
        let route = known.unwrap_or_else(|| {
            *self.routes.entry(path.to_owned()).or_insert_with(|| self.route(path))
        });
        let file = route.ok_or(ReadError::NotFound)?;
        match self.buffers.get_mut(&file) {
            Some(mut buffer) => buffer.current(),
            None => self.read_disk(file),
        }
    }

    /// Lays a buffer over `path`, or replaces all of its text.
    pub fn open(&self, path: &Path, content: &str) -> FileId {
        let file = FileId::of(path);
        let encoding = match self.read_disk(file) {
            Ok(saved) if saved.encoding() != Encoding::Unicode => Encoding::Unknown,
            _ => Encoding::Unicode,
        };
        let text = Arc::new(Text::decoded(file, String::new(), encoding));
        self.buffers.insert(file, Buffer { rope: Rope::from_str(content), text, edited: true });
        self.routes.retain(|tried, route| route.is_some() || tried.file_name() != path.file_name());
        file
    }

    /// Replaces a range of an open buffer. Positions past an end mean that end.
    pub fn edit(&self, file: FileId, range: Range<Position>, columns: Columns, new: &str) {
        if let Some(mut buffer) = self.buffers.get_mut(&file) {
            let start = buffer.index_of(range.start, columns);
            let end = buffer.index_of(range.end, columns).max(start);
            buffer.rope.remove(start..end);
            buffer.rope.insert(start, new);
            buffer.edited = true;
        }
    }

    /// Drops a buffer, so that the file shows again.
    pub fn close(&self, file: FileId) {
        self.buffers.remove(&file);
        self.disk.remove(&file);
    }

    /// Forgets what was read at `path`, whose contents have changed.
    pub fn invalidate(&self, path: &Path) {
        self.disk.remove(&FileId::of(path));
    }

    /// Forgets each file that has changed, and where each path leads.
    pub fn refresh(&self) {
        self.disk.retain(|file, read| read.stamp == stamp_of(&file.path()));
        self.routes.clear();
    }

    fn route(&self, path: &Path) -> Route {
        if path.exists() {
            return Some(FileId::of(path));
        }
        let mut buffers = self.buffers.iter().map(|buffer| *buffer.key());
        buffers.find(|file| {
            let open = file.path();
            open.file_name() == path.file_name() && *open == resolve(path)
        })
    }

    fn read_disk(&self, file: FileId) -> Result<Arc<Text>, ReadError> {
        if let Some(read) = self.disk.get(&file) {
            return read.text.clone();
        }
        let path = file.path();
        let stamp = stamp_of(&path);
        let text = read_bytes(&path, MAX_FILE_BYTES).map(|bytes| Text::from_bytes(file, bytes));
        self.disk.entry(file).or_insert(OnDisk { stamp, text: text.map(Arc::new) }).text.clone()
    }
}

impl Buffer {
    fn current(&mut self) -> Result<Arc<Text>, ReadError> {
        if self.rope.len_bytes() > MAX_FILE_BYTES {
            return Err(ReadError::TooLarge);
        }
        if mem::take(&mut self.edited) {
            self.text = Arc::new(self.text.revised(String::from(&self.rope)));
        }
        Ok(self.text.clone())
    }

    fn index_of(&self, position: Position, columns: Columns) -> usize {
        let number = position.line as usize;
        self.rope.get_line(number).map_or(self.rope.len_chars(), |line| {
            self.rope.line_to_char(number) + columns.take(line.chars(), position.column).count()
        })
    }
}

fn read_bytes(path: &Path, limit: usize) -> Result<Vec<u8>, ReadError> {
    // Opening a pipe blocks, so its kind is checked first.
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(if metadata.is_dir() { ReadError::NotFound } else { ReadError::NotRegular });
    }
    if metadata.len() > limit as u64 {
        return Err(ReadError::TooLarge);
    }
    // Some files of /proc claim to be empty and never end; the claim is taken at its word.
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    fs::File::open(path)?.take(metadata.len()).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Self::NotFound,
            kind => Self::Unreadable(kind),
        }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotFound => f.write_str("no such file"),
            Self::NotRegular => f.write_str("not a regular file"),
            Self::TooLarge => write!(f, "larger than the limit of {} MiB", MAX_FILE_BYTES >> 20),
            Self::Unreadable(kind) => kind.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn content(files: &Files, path: &Path) -> Result<String, ReadError> {
        files.read(path).map(|text| text.as_str().to_owned())
    }

    #[test]
    fn a_buffer_hides_its_file_until_it_is_closed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.c");
        fs::write(&path, "saved").unwrap();
        let files = Files::default();
        let file = files.open(&path, "😀a\r\nb");
        let at = |line, column| Position { line, column };
        files.edit(file, at(0, 2)..at(0, 99), Columns::Utf16, "x");
        files.edit(file, at(7, 0)..at(0, 0), Columns::Utf16, "!");
        assert_eq!(content(&files, &path).unwrap(), "😀x\r\nb!");
        files.close(file);
        assert_eq!(content(&files, &path).unwrap(), "saved");
    }

    #[test]
    fn a_buffer_needs_no_file() {
        let folder = tempfile::tempdir().unwrap();
        let (files, path) = (Files::default(), folder.path().join("new.h"));
        assert_eq!(content(&files, &path), Err(ReadError::NotFound));
        files.open(&path, "typed");
        assert_eq!(content(&files, &path).unwrap(), "typed");
    }

    #[test]
    fn a_file_is_read_again_only_once_it_has_changed() {
        let folder = tempfile::tempdir().unwrap();
        let (files, path) = (Files::default(), folder.path().join("a.c"));
        fs::write(&path, "one").unwrap();
        let first = files.read(&path).unwrap();
        files.refresh();
        assert!(Arc::ptr_eq(&first, &files.read(&path).unwrap()));
        fs::write(&path, "three").unwrap();
        files.refresh();
        assert_eq!(content(&files, &path).unwrap(), "three");
    }

    #[test]
    fn an_oversized_file_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(MAX_FILE_BYTES as u64 + 1).unwrap();
        assert_eq!(content(&Files::default(), file.path()), Err(ReadError::TooLarge));
    }

    #[cfg(unix)]
    #[test]
    fn a_link_leads_to_the_buffer_of_its_target() {
        let folder = tempfile::tempdir().unwrap();
        let (real, link) = (folder.path().join("real.c"), folder.path().join("link.c"));
        fs::write(&real, "saved").unwrap();
        std::os::unix::fs::symlink(&real, &link).unwrap();
        let files = Files::default();
        files.open(&real, "typed");
        assert_eq!(content(&files, &link).unwrap(), "typed");
    }
}
