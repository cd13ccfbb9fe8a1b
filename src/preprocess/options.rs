//! What the preprocessor is given: a text, its flags, and a way to read other files.

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Supposition;
use crate::source::{Files, ReadError, Text};

#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// The file as the compiler would be told of it. `__FILE__` and `#include "…"` go by it.
    pub path: &'a Path,
    pub text: &'a Arc<Text>,
    /// An earlier unit is reused only if it was made with this very `Arc`.
    pub options: &'a Arc<Options>,
    pub reader: &'a dyn Reader,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// `#define` and `#undef` lines: the compiler's own, then those of `-D` and `-U`.
    pub predefined: String,
    /// How the macros start that the build's own compiler may predefine, and that pva cannot ask it for.
    pub unknown_macros: Vec<&'static str>,
    pub supposed: Supposition,
    /// `-include`.
    pub forced_includes: Vec<PathBuf>,
    /// The folders to search, in order.
    pub include_dirs: Vec<PathBuf>,
    /// How many of the first `include_dirs` serve `#include "…"` alone (`-iquote`).
    pub quote_dirs: usize,
    /// How many of the last `include_dirs` hold the headers of the compiler and of installed libraries.
    pub system_dirs: usize,
    /// A file that includes the main one. It is read first, up to that `#include`.
    pub includer: Option<PathBuf>,
    /// Files that are on no disk, by their path under one of `include_dirs`.
    pub built_in: Arc<FxHashMap<PathBuf, Arc<Text>>>,
    /// Finds the project's own headers, where it does not state their folders.
    pub search: Option<Arc<dyn HeaderSearch>>,
    /// How folders name this machine, such as `linux` and `posix`.
    pub port_words: Vec<&'static str>,
    /// A `-std=c…` without GNU extensions, which turns trigraphs on.
    pub iso: bool,
    /// `-finput-charset` or `-fexec-charset` changes the bytes of literals that are not ASCII.
    pub converts_charset: bool,
    /// `-fpack-struct`, in bytes.
    pub packing: Option<u8>,
}

impl Options {
    /// Whether both give the same tokens, unless a header has to be searched for.
    pub fn is_like(&self, other: &Self) -> bool {
        let switches = |it: &Self| {
            let sources = (it.quote_dirs, it.system_dirs, it.built_in.len(), it.search.is_some());
            (sources, it.iso, it.converts_charset, it.packing)
        };
        switches(self) == switches(other)
            && self.predefined == other.predefined
            && self.forced_includes == other.forced_includes
            && self.include_dirs == other.include_dirs
            && self.includer == other.includer
            && self.supposed == other.supposed
            && self.port_words == other.port_words
            && self.unknown_macros == other.unknown_macros
    }
}

pub trait Reader {
    /// Gives the same `Arc` for as long as the file is unchanged.
    fn read(&self, path: &Path) -> Result<Arc<Text>, ReadError>;
}

pub enum Match {
    None,
    One(PathBuf),
    /// This machine's, out of several.
    Port(PathBuf, Vec<PathBuf>),
    /// The header itself has yet to be written or generated.
    Template(PathBuf),
    Tie(Vec<PathBuf>),
}

pub trait HeaderSearch: Debug + Send + Sync {
    /// The files that `name` most likely means in `includer`. Several are a tie.
    fn find(&self, name: &str, includer: &Path) -> Vec<PathBuf>;

    /// What to read for `name`, where `includer` is part of the file `main`.
    fn resolve(&self, name: &str, includer: &Path, main: &Path, port_words: &[&str]) -> Match;

    fn holds(&self, path: &Path) -> bool;

    /// Whether `name` is a header of standard C or of the system, for which a project's file of that
    /// name is only a stand-in on other systems.
    fn is_standard(&self, name: &str) -> bool;
}

impl Reader for Files {
    fn read(&self, path: &Path) -> Result<Arc<Text>, ReadError> {
        Files::read(self, path)
    }
}
