//! Finding, entering and leaving headers.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::engine::{Engine, Frame, Step};
use super::groups::skip_group;
use super::lexer::{Cursor, Lexeme, Lexer};
use super::{Doubt, Match, NoteKind, TokenKind, limits, print};
use crate::source::{FileId, Name, ReadError, Span, Text};

const COMMAND_LINE: &str = "<command line>";

/// What a run knows of the headers that it has met.
#[derive(Default)]
pub struct Headers {
    /// The paths tried since the findings were last taken, each of which they list once.
    tried: FxHashMap<std::ffi::OsString, Result<Rc<Header>, ReadError>>,
    outermost: Option<Outermost>,
    too_deep: bool,
}

/// The main file's latest `#include`.
#[derive(Clone, Copy)]
struct Outermost {
    name: Name,
    span: Span,
    steps_before: u64,
}

struct Header {
    path: Arc<Path>,
    text: Arc<Text>,
    /// The macro of the `#ifndef` that it starts with, and where that group starts.
    guard: Option<(Name, Cursor)>,
    guard_covers_all: OnceCell<bool>,
}

pub struct HeaderName {
    name: String,
    quoted: bool,
}

struct Found {
    header: Rc<Header>,
    /// Where `#include_next` goes on from it.
    next_dir: Option<usize>,
    is_system: bool,
    /// What to tell of it, if only the search of the workspace found it.
    note: Option<NoteKind>,
}

impl Headers {
    pub fn outermost_span(&self) -> Option<Span> {
        self.outermost.map(|outermost| outermost.span)
    }

    pub fn forget_tried(&mut self) {
        self.tried.clear();
    }
}

impl HeaderName {
    /// The name that `"…"` or `<` … `>` at the start of `lexemes` spell.
    pub fn of(lexemes: &[Lexeme]) -> Option<Self> {
        let (first, rest) = lexemes.split_first()?;
        if first.token.kind == TokenKind::String {
            return Self::written(first.text());
        }
        let close = rest.iter().position(|lexeme| lexeme.punct == b'>')?;
        (first.punct == b'<')
            .then(|| Self { name: print::spell(&rest[..close], false), quoted: false })
    }

    /// Neither comments nor escapes count within a name that is written out.
    fn written(text: &str) -> Option<Self> {
        let quoted = text.starts_with('"');
        let (name, _) =
            text.strip_prefix(['"', '<'])?.split_once(if quoted { '"' } else { '>' })?;
        (!name.contains(['\n', '\r'])).then(|| Self { name: name.to_owned(), quoted })
    }
}

impl Header {
    fn new(path: Arc<Path>, text: Arc<Text>) -> Self {
        let mut lexer = Lexer::new(&text, Cursor::START);
        let guard = lexer.next().filter(Lexeme::starts_directive).and_then(|_| {
            let words: Vec<_> = lexer.take_line().take(7).map(|lexeme| lexeme.text()).collect();
            match words[..] {
                ["ifndef", name]
                | ["if", "!", "defined", name]
                | ["if", "!", "defined", "(", name, ")"] => {
                    Some((Name::from(name), lexer.cursor()))
                }
                _ => None,
            }
        });
        Self { path, text, guard, guard_covers_all: OnceCell::new() }
    }

    /// Whether including it would do nothing. This spares passing over it again and again.
    fn is_guarded(&self, is_defined: impl Fn(Name) -> bool) -> bool {
        self.guard.is_some_and(|(name, group)| {
            is_defined(name)
                && *self.guard_covers_all.get_or_init(|| {
                    let mut lexer = Lexer::new(&self.text, group);
                    matches!(skip_group(&mut lexer, None), Some((_, "endif", _)))
                        && lexer.peek().is_none()
                })
        })
    }
}

impl Engine<'_> {
    /// Puts the predefined macros and the forced includes before the main file.
    pub(super) fn enter_command_line(&mut self) {
        let options = self.input.options;
        let mut content = options.predefined.clone();
        for path in options.forced_includes.iter().chain(&options.includer) {
            content += &format!("\n#include \"{}\"", path.display());
        }
        let path = Path::new(COMMAND_LINE);
        let text = Arc::new(Text::new(FileId::named(path), content));
        self.enter(Frame::new(text, path.into()), COMMAND_LINE, self.here());
    }

    pub(super) fn include(&mut self, directive: &str, mut line: Lexer, span: Span) {
        self.steps += limits::STEPS_PER_INCLUDE;
        line.peek();
        let name = HeaderName::written(line.rest())
            .or_else(|| HeaderName::of(&self.expand_line(line.collect(), false).ok()?));
        let Some(name) = name else {
            self.miss_header(Name::from("#include"));
            return self.malformed("`#include` needs \"FILE\" or <FILE>", span);
        };
        let found = self.find_header(&name, directive == "include_next");
        let Found { header, next_dir, is_system, note } = match found {
            Ok(found) => found,
            Err(note) => {
                self.miss_header(Name::from(&name.name));
                return self.note(note, span);
            }
        };
        let is_template = matches!(note, Some(NoteKind::Template { .. }));
        if let Some(note) = note {
            self.note(note, span);
        }
        let file = header.text.file();
        if file == self.input.text.file() && self.is_in_includer() {
            return self.leave_includer();
        }
        if self.carried.once.contains(&file)
            || header.is_guarded(|name| self.macros.get(name).is_some())
        {
            return;
        }
        if directive == "import" {
            self.include_only_once(file);
        }
        let frame = Frame {
            next_dir,
            is_system,
            is_template,
            ..Frame::new(header.text.clone(), header.path.clone())
        };
        if is_template {
            self.add_doubt(Doubt::Template(Name::from(&name.name)));
            self.open_guessed_group(&name.name);
        }
        self.enter(frame, &name.name, span);
    }

    pub(super) fn is_in_command_line(&self) -> bool {
        self.frame.path.as_os_str() == COMMAND_LINE
    }

    /// Autoconf's builds define `HAVE_CONFIG_H`. If no flags are stated, `config.h` is thus never read.
    pub(super) fn note_unconfigured(&mut self, span: Span) {
        let Some(search) = &self.input.options.search else { return };
        self.findings.has_searched = true;
        let signs = [
            "config.h",
            "config.h.in",
            "config.h.cmake",
            "config.h.cmake.in",
            "configure.ac",
            "configure.in",
        ];
        if signs.iter().any(|sign| !search.find(sign, &self.frame.path).is_empty()) {
            self.miss_header("config.h".into());
            self.note(NoteKind::Unconfigured, span);
        }
    }

    fn is_in_includer(&self) -> bool {
        self.input.options.includer.is_some()
            && self.headers.outermost.is_some_and(|it| it.name == COMMAND_LINE)
            && !self.includers.is_empty()
    }

    /// Goes on with the main file, where the includer has come to its `#include`.
    fn leave_includer(&mut self) {
        self.return_to_main_file();
        let main = self.input.text.file();
        self.findings
            .reads
            .retain(|(_, read)| !read.as_ref().is_ok_and(|text| text.file() == main));
        self.findings.reaches_main = true;
    }

    fn return_to_main_file(&mut self) {
        let main_branches = self.includers.get(1).unwrap_or(&self.frame).outer_branches;
        self.includers.truncate(1);
        self.frame = self.includers.remove(0);
        self.returned.clear();
        self.carried_mut().branches.truncate(main_branches);
    }

    pub(super) fn has_header(&mut self, name: &HeaderName, next: bool) -> bool {
        self.steps += limits::STEPS_PER_INCLUDE;
        self.find_header(name, next)
            .is_ok_and(|it| !matches!(it.note, Some(NoteKind::Template { .. })))
    }

    pub(super) fn include_only_once(&mut self, file: FileId) {
        Arc::make_mut(&mut self.carried_mut().once).insert(file);
    }

    fn enter(&mut self, mut frame: Frame, name: &str, span: Span) {
        if self.includers.is_empty() {
            self.headers.outermost =
                Some(Outermost { name: Name::from(name), span, steps_before: self.steps });
        }
        self.headers.too_deep = self.includers.len() >= limits::INCLUDE_DEPTH;
        self.steps += frame.text.as_str().len() as u64 / limits::BYTES_PER_STEP;
        frame.outer_branches = self.carried.branches.len();
        self.includers.push(std::mem::replace(&mut self.frame, frame));
    }

    pub(super) fn leave_file(&mut self) -> Step {
        let outer_branches = self.frame.outer_branches;
        if self.carried.branches.len() > outer_branches {
            self.malformed("an `#if` has no `#endif`", self.here());
            self.carried_mut().branches.truncate(outer_branches);
        }
        if self.frame.is_template {
            self.close_group();
        }
        match self.includers.pop() {
            Some(includer) => self.frame = includer,
            None => return Step::Finished,
        }
        Step::Continued
    }

    /// Goes back to the main file if its current `#include` has passed a limit. Refusing only the
    /// innermost one would leave a file that includes itself twice with 2²⁰⁰ more to refuse.
    #[inline]
    pub(super) fn abandons_include(&mut self) -> bool {
        let Some(Outermost { name, span, steps_before }) = self.headers.outermost else {
            return false;
        };
        let passed = if std::mem::take(&mut self.headers.too_deep) {
            format!("includes nest past the limit of {} levels", limits::INCLUDE_DEPTH)
        } else if self.steps - steps_before > limits::INCLUDE_STEPS {
            format!("preprocessing it passed the limit of {} steps", limits::INCLUDE_STEPS)
        } else {
            return false;
        };
        self.return_to_main_file();
        self.miss_header(name);
        self.note(NoteKind::Limit(format!("`{name}` is left out: {passed}")), span);
        true
    }

    /// Looks in the project's folders, then in the workspace, then in the system's folders.
    fn find_header(&mut self, header: &HeaderName, next: bool) -> Result<Found, NoteKind> {
        let (options, name) = (self.input.options, Path::new(&header.name));
        let missing = |error| NoteKind::MissingHeader { name: Name::from(&header.name), error };
        let first_system = options.include_dirs.len().saturating_sub(options.system_dirs);
        let resumed = self.frame.next_dir.filter(|_| next);
        let first = resumed.unwrap_or(if header.quoted { 0 } else { options.quote_dirs });
        let in_folders = |indices: std::ops::Range<usize>| {
            indices.map(move |at| (options.include_dirs[at].join(name), at + 1, at >= first_system))
        };
        let beside = self
            .frame
            .path
            .parent()
            .filter(|_| header.quoted && resumed.is_none() || name.is_absolute());
        let beside = beside.map(|folder| (folder.join(name), 0, self.frame.is_system));
        let own = self.first_header(beside.into_iter().chain(in_folders(first..first_system)));
        if let Some(found) = own.map_err(missing)? {
            return Ok(found);
        }
        let search = options.search.as_ref();
        let is_standard = search.is_some_and(|search| search.is_standard(&header.name));
        let prefers_own = !self.frame.is_system && !next && (header.quoted || !is_standard);
        if prefers_own {
            match self.search_workspace(&header.name, first_system) {
                Err(NoteKind::MissingHeader { .. })
                | Ok(Found { note: Some(NoteKind::Template { .. }), .. }) => {}
                Err(_) if is_standard => {}
                found => return found,
            }
        }
        let installed =
            self.first_header(in_folders(first.max(first_system)..options.include_dirs.len()));
        match installed.map_err(missing)? {
            Some(found) => Ok(found),
            None => self.search_workspace(&header.name, first_system),
        }
    }

    /// Each place is a path, where `#include_next` goes on from it, and whether it is the system's.
    fn first_header(
        &mut self,
        places: impl Iterator<Item = (PathBuf, usize, bool)>,
    ) -> Result<Option<Found>, ReadError> {
        for (path, next_dir, is_system) in places {
            match self.read_header(path) {
                Err(ReadError::NotFound) => {}
                read => {
                    return Ok(Some(Found {
                        header: read?,
                        next_dir: Some(next_dir),
                        is_system,
                        note: None,
                    }));
                }
            }
        }
        Ok(None)
    }

    fn search_workspace(&mut self, name: &str, next_dir: usize) -> Result<Found, NoteKind> {
        let search = self.input.options.search.as_ref();
        self.findings.has_searched |= search.is_some();
        let words = &self.input.options.port_words;
        let found = search
            .map_or(Match::None, |it| it.resolve(name, &self.frame.path, self.input.path, words));
        let name = Name::from(name);
        let missing = |error| NoteKind::MissingHeader { name, error };
        let (path, note) = match found {
            Match::None => return Err(missing(ReadError::NotFound)),
            Match::Tie(candidates) => return Err(NoteKind::AmbiguousHeader { name, candidates }),
            Match::One(path) => (path.clone(), NoteKind::FoundHeader { name, path }),
            Match::Port(path, candidates) => {
                (path.clone(), NoteKind::ChosenPort { name, path, candidates })
            }
            Match::Template(path) => (path.clone(), NoteKind::Template { name, path }),
        };
        let header = self.read_header(path).map_err(missing)?;
        Ok(Found { header, next_dir: Some(next_dir), is_system: false, note: Some(note) })
    }

    fn read_header(&mut self, path: PathBuf) -> Result<Rc<Header>, ReadError> {
        if let Some(known) = self.headers.tried.get(path.as_os_str()) {
            return known.clone();
        }
        let built_in = self.input.options.built_in.get(&path).cloned();
        let text = built_in.map_or_else(|| self.input.reader.read(&path), Ok);
        // A file that includes itself must see the version that is being preprocessed.
        let main = self.input.text;
        let text = text.map(|text| if text.file() == main.file() { main.clone() } else { text });
        let shared: Arc<Path> = path.as_path().into();
        self.findings.reads.push((shared.clone(), text.clone()));
        let header = text.map(|text| Rc::new(Header::new(shared, text)));
        self.headers.tried.insert(path.into(), header.clone());
        header
    }
}
