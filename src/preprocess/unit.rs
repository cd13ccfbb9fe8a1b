//! A preprocessed file: its items, what went wrong, and what it was made from.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::run::Segment;
use super::{Doubt, Group, Item, Options, Reader, macros};
use crate::source::{FileId, Name, ReadError, Span, Text};

/// One translation unit.
#[derive(Clone)]
pub struct Unit {
    pub text: Arc<Text>,
    /// Those of the headers too, in order.
    pub items: Vec<PlacedItem>,
    /// How many of the items this run expanded. The rest are the previous unit's.
    pub expanded_items: usize,
    pub(super) path: PathBuf,
    pub(super) options: Arc<Options>,
    pub(super) segments: Vec<Segment>,
    pub(super) macros: Arc<macros::History>,
}

/// An item and where it now stands. An edit moves the items below it without touching their
/// tokens, so spans are read from here and not from the tokens.
#[derive(Clone, Debug)]
pub struct PlacedItem {
    pub item: Arc<Item>,

    pub(super) main: FileId,
    pub(super) shift: i32,
}

/// Something about the unit that the user should know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub kind: NoteKind,
    pub span: Span,
    /// The same place if it is in the main file; else the `#include` there that led to it.
    pub main_span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoteKind {
    MissingHeader {
        name: Name,
        error: ReadError,
    },
    /// The search of the workspace found several files, none a better match than the others.
    AmbiguousHeader {
        name: Name,
        candidates: Vec<PathBuf>,
    },
    /// The search of the workspace found it. This is no fault.
    FoundHeader {
        name: Name,
        path: PathBuf,
    },
    /// It found several, and took this machine's or the file's own.
    ChosenPort {
        name: Name,
        path: PathBuf,
        candidates: Vec<PathBuf>,
    },
    /// It found only a template, or another system's copy.
    Template {
        name: Name,
        path: PathBuf,
    },
    /// An `#error` that was reached.
    Error(String),
    /// A pragma that changes what code means, in a way that is not modelled.
    Pragma(String),
    /// The code asks for `config.h`, the project is one that generates it, and no flag says so.
    Unconfigured,
    /// A directive that makes no sense.
    Malformed(String),
    Limit(String),
}

/// A path that was tried, and what was there.
type Read = (Arc<Path>, Result<Arc<Text>, ReadError>);

/// What a stretch of the main file gave besides items.
#[derive(Clone, Debug, Default)]
pub(super) struct Findings {
    pub notes: Vec<Note>,
    pub reads: Vec<Read>,
    pub weak_symbols: Vec<Name>,
    pub groups: Vec<Group>,
    /// The project's pragmas that may change the compiled code, each with its file.
    pub pragmas: Vec<(FileId, Name)>,
    /// A header was looked for in the workspace.
    pub has_searched: bool,
    /// The includer got as far as including the main file.
    pub reaches_main: bool,
}

impl Findings {
    pub fn is_empty(&self) -> bool {
        self.notes.is_empty()
            && self.reads.is_empty()
            && self.weak_symbols.is_empty()
            && self.groups.is_empty()
            && self.pragmas.is_empty()
            && !self.has_searched
            && !self.reaches_main
    }
}

impl Unit {
    pub fn file(&self) -> FileId {
        self.text.file()
    }

    pub fn options(&self) -> &Arc<Options> {
        &self.options
    }

    /// The work of preprocessing it from its start.
    pub fn steps(&self) -> u64 {
        self.segments.iter().map(|segment| segment.steps).sum()
    }

    pub fn notes(&self) -> impl Iterator<Item = &Note> {
        self.findings().flat_map(|findings| &findings.notes)
    }

    /// The headers that were read, in order. One may come more than once.
    pub fn headers(&self) -> impl Iterator<Item = &Arc<Text>> {
        self.reads().filter_map(|(_, text)| text.as_ref().ok())
    }

    /// The text that the spans in `file` refer to.
    pub fn text_of(&self, file: FileId) -> Option<&Arc<Text>> {
        std::iter::once(&self.text).chain(self.headers()).find(|text| text.file() == file)
    }

    /// The value of a macro that is defined once, as a decimal `int` such as `(-5)`.
    pub fn constant(&self, name: Name) -> Option<i32> {
        self.macros.constant(name)
    }

    /// How often a macro was defined or undefined, not counting a repeat of its definition.
    pub fn macro_meanings(&self, name: Name) -> usize {
        self.macros.meanings(name)
    }

    /// Whether a macro of this name was expanded.
    pub fn has_expanded(&self, name: Name) -> bool {
        self.macros.has_expanded(name)
    }

    /// A sign that the whole unit is read in another build than the real one.
    pub fn doubt(&self) -> Option<Doubt> {
        self.notes().find_map(|note| match &note.kind {
            NoteKind::Error(text) => Some(Doubt::Error(Name::from(text))),
            NoteKind::Pragma(text) => Some(Doubt::Word(Name::from(text))),
            _ => None,
        })
    }

    /// The conditional groups of the project's files, as often as they were met.
    pub fn groups(&self) -> impl Iterator<Item = Group> {
        self.segments.iter().flat_map(|segment| {
            let groups = segment.findings.iter().flat_map(|findings| &findings.groups);
            groups.map(|&group| Group {
                directive: shifted(group.directive, self.file(), segment.shift),
                ..group
            })
        })
    }

    /// The project's pragmas that may change the compiled code, each with its file.
    pub fn pragmas(&self) -> impl Iterator<Item = (FileId, Name)> {
        self.findings().flat_map(|findings| &findings.pragmas).copied()
    }

    /// Whether the result depends on which headers the workspace holds.
    pub fn has_searched(&self) -> bool {
        self.findings().any(|findings| findings.has_searched)
    }

    /// Whether [`Options::includer`] does include the file in this build.
    pub fn is_reached_by_includer(&self) -> bool {
        self.findings().any(|findings| findings.reaches_main)
    }

    /// The names given to `#pragma weak`.
    pub fn weak_symbols(&self) -> impl Iterator<Item = Name> {
        self.findings().flat_map(|findings| &findings.weak_symbols).copied()
    }

    /// Whether every header is as it was, and every path that was tried in vain is still empty.
    pub fn headers_are_current(&self, reader: &dyn Reader) -> bool {
        let mut on_disk =
            self.reads().filter(|(path, _)| !self.options.built_in.contains_key(&**path));
        on_disk.all(|(path, then)| match (then, reader.read(path)) {
            (Ok(then), Ok(now)) => Arc::ptr_eq(then, &now),
            (Err(then), Err(now)) => *then == now,
            _ => false,
        })
    }

    /// Whether no caller could tell the two apart, but by the count of expanded items.
    #[cfg(any(test, feature = "fuzz"))]
    pub fn shows_the_same_as(&self, other: &Self) -> bool {
        let contents = |placed: &PlacedItem| {
            let Item { kind, tokens, packing, problems, fingerprint, context } =
                Item::clone(&placed.item);
            let moved = |(index, token)| super::Token { span: placed.span(index), ..token };
            let tokens: Vec<_> = (0..).zip(tokens).map(moved).collect();
            (kind, tokens, packing, problems, fingerprint, context)
        };
        self.items.iter().map(contents).eq(other.items.iter().map(contents))
            && self.notes().eq(other.notes())
            && self.groups().eq(other.groups())
            && self.weak_symbols().eq(other.weak_symbols())
            && self.reads().map(|read| &read.0).eq(other.reads().map(|read| &read.0))
    }

    fn reads(&self) -> impl Iterator<Item = &Read> {
        self.findings().flat_map(|findings| &findings.reads)
    }

    fn findings(&self) -> impl Iterator<Item = &Findings> {
        self.segments.iter().filter_map(|segment| segment.findings.as_deref())
    }
}

impl PlacedItem {
    /// Where a token stands. An index past the end means the last token.
    pub fn span(&self, token: u32) -> Span {
        let tokens = &self.item.tokens;
        shifted(tokens[(token as usize).min(tokens.len() - 1)].span, self.main, self.shift)
    }
}

pub(super) fn shifted(span: Span, main: FileId, shift: i32) -> Span {
    let shift = if span.file == main { shift } else { 0 };
    let (start, end) = (span.start.wrapping_add_signed(shift), span.end.wrapping_add_signed(shift));
    Span { start, end, ..span }
}

impl NoteKind {
    /// The header that was wanted and not read, as it is spelled in `#include`.
    pub fn missing_header(&self) -> Option<Name> {
        match self {
            Self::MissingHeader { name, .. }
            | Self::AmbiguousHeader { name, .. }
            | Self::Template { name, .. } => Some(*name),
            _ => None,
        }
    }
}

impl fmt::Display for NoteKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::MissingHeader { name, error: ReadError::NotFound } => {
                write!(f, "`{name}` was not found")
            }
            Self::MissingHeader { name, error } => write!(f, "`{name}` was not read: {error}"),
            Self::AmbiguousHeader { name, candidates } => {
                write!(f, "`{name}` could be any of {} files", candidates.len())
            }
            Self::FoundHeader { name, path } => {
                write!(f, "`{name}` was taken to be {}", path.display())
            }
            Self::ChosenPort { name, path, candidates } => {
                write!(
                    f,
                    "of {} files named `{name}`, {} was taken",
                    candidates.len(),
                    path.display()
                )
            }
            Self::Template { name, path } => {
                write!(f, "`{name}` was not found, so {} stands in for it", path.display())
            }
            Self::Error(text) => write!(f, "#error {text}"),
            Self::Pragma(text) => write!(f, "`{text}` is not modelled"),
            Self::Unconfigured => f.write_str(
                "`HAVE_CONFIG_H` is not defined, so the project's `config.h` was not read",
            ),
            Self::Malformed(message) | Self::Limit(message) => f.write_str(message),
        }
    }
}
