//! The state of a run, and the step that turns a little more of the files into expanded tokens.
//!
//! The engine's other methods are in `directive`, `groups`, `include`, `pragma`, `expand` and `builtin`.

use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::builtin::Builtin;
use super::expand::Expansion;
use super::groups::Branch;
use super::include::Headers;
use super::lexer::{Cursor, Lexeme, Lexer};
use super::limits::{self, Fault};
use super::macros::{History, Macro, MacroTable};
use super::pragma::Packing;
use super::unit::Findings;
use super::{Doubt, Input, Note, NoteKind, TokenFlags, TokenKind, literal};
use crate::source::{FileId, Name, Span, Text};

pub struct Engine<'a> {
    pub input: Input<'a>,
    /// The file being read.
    pub frame: Frame,
    /// The files that led to it, the main file first.
    pub includers: Vec<Frame>,
    pub macros: MacroTable,
    pub carried: Arc<Carried>,
    pub expansion: Expansion,
    pub headers: Headers,
    /// Tokens that were read from the file as a macro's arguments and given back, the next last.
    pub returned: Vec<Lexeme>,
    pub output: Vec<Lexeme>,
    /// Whether pragmas are put in the output.
    pub keeps_pragmas: bool,
    pub findings: Findings,
    pub line_use: LineUse,
    pub steps: u64,
    /// The macro call being expanded has met a macro that is a guess.
    pub expands_guess: bool,
    /// The next token gets [`TokenFlags::AFTER_GUESS`].
    pub follows_guess: bool,
    /// The macros that were given another meaning within the current item.
    pub redefined: Vec<Name>,
    /// The furthest offset of the main file that was looked at ahead of the cursor.
    horizon: u32,
    /// No text after the cursor could have made the last token longer.
    sealed: bool,
}

pub struct Frame {
    pub text: Arc<Text>,
    /// As it was spelled, with any symbolic links.
    pub path: Arc<Path>,
    pub cursor: Cursor,
    /// Where in the include folders `#include_next` starts.
    pub next_dir: Option<usize>,
    /// How many of the open conditionals belong to the includers.
    pub outer_branches: usize,
    /// It belongs to the compiler or to an installed library.
    pub is_system: bool,
    /// It stands in for a header that has yet to be written or generated.
    pub is_template: bool,
    pub presumed: Presumed,
}

/// What `#line` has said of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Presumed {
    pub line_shift: i64,
    pub name: Option<Name>,
}

/// All but the macros that earlier text passes on to later text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Carried {
    pub branches: Vec<Branch>,
    pub once: Arc<FxHashSet<FileId>>,
    pub pushed_macros: Arc<FxHashMap<Name, Vec<Option<Macro>>>>,
    pub packing: Packing,
    pub swaps_bytes: bool,
    pub counter: u32,
    /// Why a macro that is not defined here may be in the real build.
    pub doubt: Option<Doubt>,
    /// What was not read may hold the results of `configure`, such as `HAVE_POLL`.
    pub may_lack_configuration: bool,
    pub guessed_macros: Arc<FxHashSet<Name>>,
}

/// A place in the main file from which a run can go on.
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    pub cursor: Cursor,
    macro_moment: u32,
    presumed: Presumed,
    carried: Arc<Carried>,
}

/// How some output depends on the line numbers of the main file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum LineUse {
    #[default]
    None,
    /// Only by the text of tokens flagged as `__LINE__`.
    Tokens,
    /// By pasting, stringizing or a directive.
    Any,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Continued,
    /// The main file's current `#include` passed a limit. What it gave should be dropped.
    AbandonedInclude,
    Finished,
}

impl Carried {
    /// The steps that keeping a copy costs.
    pub fn weight(&self) -> u64 {
        (self.branches.len() + self.packing.depth() * 8) as u64
    }
}

impl Frame {
    pub fn new(text: Arc<Text>, path: Arc<Path>) -> Self {
        let presumed = Presumed::default();
        Self {
            text,
            path,
            cursor: Cursor::START,
            next_dir: None,
            outer_branches: 0,
            is_system: false,
            is_template: false,
            presumed,
        }
    }

    pub fn lexer(&self) -> Lexer<'_> {
        Lexer::new(&self.text, self.cursor)
    }
}

impl<'a> Engine<'a> {
    /// `history` is that of an earlier run, with which this one's is compared.
    pub fn start(input: Input<'a>, history: Arc<History>) -> Self {
        let mut engine = Self::new(input, MacroTable::as_of(history, 0));
        for &(name, builtin) in Builtin::ALL {
            engine.macros.set(Name::from(name), Some(Macro::Builtin(builtin)));
        }
        input.options.supposed.apply(&mut engine.macros);
        engine.enter_command_line();
        engine
    }

    pub fn resume(input: Input<'a>, history: Arc<History>, from: &Checkpoint, steps: u64) -> Self {
        let mut engine = Self::new(input, MacroTable::as_of(history, from.macro_moment));
        engine.frame.cursor = from.cursor;
        engine.frame.presumed = from.presumed;
        engine.carried = from.carried.clone();
        engine.steps = steps;
        engine
    }

    pub(super) fn new(input: Input<'a>, macros: MacroTable) -> Self {
        Self {
            input,
            frame: Frame::new(input.text.clone(), input.path.into()),
            includers: Vec::new(),
            macros,
            carried: Arc::default(),
            expansion: Expansion::default(),
            headers: Headers::default(),
            returned: Vec::new(),
            output: Vec::new(),
            keeps_pragmas: false,
            findings: Findings::default(),
            line_use: LineUse::None,
            steps: 0,
            expands_guess: false,
            follows_guess: false,
            redefined: Vec::new(),
            horizon: 0,
            sealed: true,
        }
    }

    /// The state, if all the output so far depends on no text after the main file's cursor.
    pub fn checkpoint(&self) -> Option<Checkpoint> {
        let cursor = self.frame.cursor;
        let settled = self.includers.is_empty()
            && self.returned.is_empty()
            && (self.sealed || cursor.line_start)
            && self.horizon <= cursor.offset;
        settled.then(|| Checkpoint {
            cursor,
            macro_moment: self.macros.moment(),
            presumed: self.frame.presumed,
            carried: self.carried.clone(),
        })
    }

    /// Handles one token with all that it expands to, one directive, or the end of one file.
    pub fn step(&mut self) -> Step {
        if self.steps > limits::UNIT_STEPS {
            let limit = limits::UNIT_STEPS;
            let message =
                format!("the rest is left out: preprocessing passed the limit of {limit} steps");
            self.note(NoteKind::Limit(message), self.here());
            return Step::Finished;
        }
        if !self.includers.is_empty() && self.abandons_include() {
            return Step::AbandonedInclude;
        }
        match self.next_from_file() {
            Some(hash) if hash.starts_directive() => self.directive(hash.token.span),
            Some(word)
                if word.is_word()
                    && (self.macros.get(word.token.text).is_some()
                        || self.is_guessed(word.token.text)) =>
            {
                self.expand_outermost(word);
            }
            Some(lexeme) => self.emit(lexeme),
            None => return self.leave_file(),
        }
        Step::Continued
    }

    #[inline]
    pub fn next_from_file(&mut self) -> Option<Lexeme> {
        self.steps += 1;
        if let Some(lexeme) = self.returned.pop() {
            return Some(lexeme);
        }
        let mut lexer = self.frame.lexer();
        let lexeme = lexer.next();
        self.frame.cursor = lexer.cursor();
        self.sealed = lexeme.is_some_and(|lexeme| matches!(lexeme.punct, b';' | b'}' | b')'));
        lexeme
    }

    #[inline]
    pub fn emit(&mut self, mut lexeme: Lexeme) {
        if matches!(lexeme.token.kind, TokenKind::String | TokenKind::Char) {
            literal::finish(&mut lexeme, self.input.options);
        }
        if self.carried.swaps_bytes && matches!(lexeme.text(), "struct" | "union") {
            (lexeme.token.kind, lexeme.fault) = (TokenKind::Other, Some(Fault::ByteOrder));
        }
        lexeme.token.flags.set(TokenFlags::GUESSED, self.expands_guess);
        lexeme.token.flags.set(TokenFlags::AFTER_GUESS, std::mem::take(&mut self.follows_guess));
        lexeme.packing = self.carried.packing.limit.or(self.input.options.packing).unwrap_or(0);
        self.steps += limits::STEPS_PER_KEPT_TOKEN;
        self.output.push(lexeme);
    }

    /// Keeps the first doubt of the widest kind.
    pub fn add_doubt(&mut self, doubt: Doubt) {
        if doubt.may_hide_configuration() && !self.carried.may_lack_configuration {
            self.carried_mut().may_lack_configuration = true;
        }
        if self.carried.doubt.is_none_or(|first| !first.hides_macros() && doubt.hides_macros()) {
            self.carried_mut().doubt = Some(doubt);
        }
    }

    pub fn carried_mut(&mut self) -> &mut Carried {
        Arc::make_mut(&mut self.carried)
    }

    /// Records that the output depends on the current file's line numbers.
    pub fn uses_lines(&mut self, how: LineUse) {
        if self.includers.is_empty() {
            self.line_use = self.line_use.max(how);
        }
    }

    /// Records that the output depends on the current file's text up to `offset`.
    pub fn looked_ahead_to(&mut self, offset: u32) {
        if self.includers.is_empty() {
            self.horizon = self.horizon.max(offset);
        }
    }

    pub fn note(&mut self, kind: NoteKind, span: Span) {
        const MAX_NOTES_IN_A_ROW: usize = 1000;
        let main_span = self.headers.outermost_span().filter(|_| !self.includers.is_empty());
        if self.findings.notes.len() < MAX_NOTES_IN_A_ROW
            || matches!(kind, NoteKind::Limit(_))
            || matches!(kind, NoteKind::Error(_))
                && self.findings.notes.len() < 2 * MAX_NOTES_IN_A_ROW
        {
            self.findings.notes.push(Note { kind, span, main_span: main_span.unwrap_or(span) });
        }
    }

    pub fn malformed(&mut self, message: &str, span: Span) {
        self.note(NoteKind::Malformed(message.to_owned()), span);
    }

    /// The empty span at the cursor.
    pub fn here(&self) -> Span {
        let offset = self.frame.cursor.offset;
        Span { file: self.frame.text.file(), start: offset, end: offset }
    }
}
