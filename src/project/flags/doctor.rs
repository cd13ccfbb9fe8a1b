//! What `pva doctor` says of a file: its flags, target and headers, and what to do about faults.

use std::fmt;
use std::path::PathBuf;

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::{Flags, Origin};
use crate::preprocess::{Doubt, NoteKind, Unit};
use crate::source::{Name, Span};
use crate::ssa::BuildDoubts;
use crate::types::{ByteOrder, Enums, Rank, Target};

#[derive(Debug, Serialize)]
pub struct Report {
    file: PathBuf,
    /// The file that includes it, and whose flags it has.
    read_through: Option<PathBuf>,
    flags_from: Origin,
    target: String,
    /// `None` where the built-in headers and macros serve.
    compiler: Option<PathBuf>,
    macros: Vec<String>,
    forced_includes: Vec<PathBuf>,
    include_dirs: Vec<PathBuf>,
    /// Each header that was read.
    headers: Vec<PathBuf>,
    /// Those that only the search of the workspace found.
    found_by_search: Vec<PathBuf>,
    problems: Vec<Problem>,
}

#[derive(Debug, Serialize)]
struct Problem {
    file: Option<PathBuf>,
    line: Option<u32>,
    message: String,
    advice: Option<String>,
}

impl Report {
    pub fn new(flags: &Flags, unit: &Unit, unknown_words: &[(Span, Name)]) -> Self {
        let placeless = |message: &String| Problem {
            file: None,
            line: None,
            message: message.clone(),
            advice: None,
        };
        let mut problems: Vec<_> =
            flags.refusal.iter().chain(&flags.warnings).map(placeless).collect();
        let BuildDoubts { everything, floats, products } = flags.doubts;
        problems.extend([everything, floats, products].into_iter().flatten().map(|doubt| {
            let (message, advice) = explain(doubt);
            Problem { advice: advice.map(str::to_owned), ..placeless(&message) }
        }));
        problems.extend(unknown_words.iter().map(|(span, word)| Problem {
            file: Some(span.file.path().to_path_buf()),
            line: unit.text_of(span.file).map(|text| text.line_of(span.start) + 1),
            message: format!("`{word}` is not understood, so what it may change is in doubt"),
            advice: Some(format!(
                "say what it stands for, as in `-D{word}=` or `-D'{word}=__attribute__((packed))'`"
            )),
        }));
        let (mut found_by_search, mut seen) = (Vec::new(), FxHashSet::default());
        let mut ports = FxHashSet::default();
        for note in unit.notes().filter(|note| seen.insert(note.kind.to_string())) {
            match &note.kind {
                NoteKind::FoundHeader { path, .. } => found_by_search.push(path.clone()),
                // A port is one choice, however many headers it has.
                NoteKind::ChosenPort { path, .. } if !ports.insert(path.parent()) => {
                    found_by_search.push(path.clone())
                }
                _ => problems.push(Problem {
                    file: Some(note.span.file.path().to_path_buf()),
                    line: unit
                        .text_of(note.span.file)
                        .map(|text| text.line_of(note.span.start) + 1),
                    message: note.kind.to_string(),
                    advice: flags.advice(note),
                }),
            }
        }
        let mut seen = FxHashSet::default();
        let headers = unit.headers().map(|text| text.file()).filter(|&file| seen.insert(file));
        Self {
            file: unit.file().path().to_path_buf(),
            read_through: flags.options.includer.clone(),
            flags_from: flags.origin.clone(),
            target: describe_target(flags),
            compiler: flags.compiler.clone(),
            macros: flags.macro_flags.clone(),
            forced_includes: flags.options.forced_includes.clone(),
            include_dirs: flags.options.include_dirs.clone(),
            headers: headers.map(|file| file.path().to_path_buf()).collect(),
            found_by_search,
            problems,
        }
    }
}

/// What a doubt about the flags costs, and what the user can do about it.
pub fn explain(doubt: Doubt) -> (String, Option<&'static str>) {
    let named = doubt.assumption().1;
    let advice =
        Some("set `target` to the machine that it builds for, to take the values as gcc's there");
    match doubt {
        Doubt::Compiler(_) => {
            (format!("the compiler `{named}` is not known, so every value is shown with ≈"), advice)
        }
        Doubt::Floats(_) => (
            format!(
                "under `{named}` floats are not rounded as written, so such values are shown with ≈"
            ),
            None,
        ),
        _ => (format!("`{named}` is not modelled, so every value is shown with ≈"), advice),
    }
}

fn describe_target(flags: &Flags) -> String {
    let target = &flags.target;
    let model = match (target.pointer_bits, target.long_bits) {
        (64, 64) => "LP64",
        (64, _) => "LLP64",
        (16, _) => "16-bit int",
        _ => "ILP32",
    };
    let machine = format!("{:?}", target.arch).to_lowercase();
    let traits = [
        (true, model),
        (true, if target.char_signed { "signed char" } else { "unsigned char" }),
        (target.order == ByteOrder::Big, "big-endian"),
        (Target::macros(&flags.triple).any(|it| it.0 == "_WIN32"), "Windows"),
        (target.enums == Enums::Short, "short enums"),
        (target.wchar.0 == Rank::Short, "16-bit wchar_t"),
        (flags.is_target_guessed, "as its headers suggest"),
        (!target.strict_aliasing, "no strict aliasing"),
    ];
    traits.iter().filter(|(holds, _)| *holds).fold(machine, |text, (_, name)| text + ", " + name)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let shown =
            |paths: &[PathBuf]| paths.iter().map(|path| path.display().to_string()).collect();
        let origin = match &self.flags_from {
            Origin::Database { path } | Origin::FlagsFile { path } => path.display().to_string(),
            Origin::Borrowed { path, from } => {
                format!("{}, as for {}", path.display(), from.display())
            }
            Origin::None => {
                "no compile_commands.json or compile_flags.txt; headers are searched for".to_owned()
            }
        };
        let system =
            self.compiler.as_ref().map_or("built-in headers and macros".to_owned(), |program| {
                format!("the headers and macros of {}", program.display())
            });
        let rows: [(&str, Vec<String>); 10] = [
            ("file", vec![self.file.display().to_string()]),
            ("within", shown(self.read_through.as_slice())),
            ("flags", vec![origin]),
            ("target", vec![self.target.clone()]),
            ("system", vec![system]),
            ("macros", self.macros.clone()),
            ("-include", shown(&self.forced_includes)),
            ("folders", shown(&self.include_dirs)),
            ("searched", shown(&self.found_by_search)),
            ("headers", vec![format!("{} read", self.headers.len())]),
        ];
        for (label, values) in &rows {
            for (index, value) in values.iter().enumerate() {
                writeln!(f, "{:<10}{value}", if index == 0 { label } else { "" })?;
            }
        }
        writeln!(f)?;
        for Problem { file, line, message, advice } in &self.problems {
            if let Some((file, line)) = file.as_ref().zip(*line) {
                write!(f, "{}:{line}: ", file.display())?;
            }
            writeln!(f, "{message}")?;
            if let Some(advice) = advice {
                writeln!(f, "    {advice}")?;
            }
        }
        if self.problems.is_empty() { writeln!(f, "No problems.") } else { Ok(()) }
    }
}
