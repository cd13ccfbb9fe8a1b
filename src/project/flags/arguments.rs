//! What matters in a compiler's command line.

use std::path::{Path, PathBuf};

use super::database::Command;
use super::quoting::split_response_file;
use super::{Overrides, vendors};
use crate::project::Tree;

#[derive(Default)]
pub struct Arguments {
    /// The compiler's name without its folder, past any launcher such as ccache. It is never run.
    pub compiler: String,
    /// `--target`, from the project or the user.
    pub target: Option<String>,
    /// The user named the target, so the project's flags that choose a machine are void.
    pub target_is_forced: bool,
    /// The machine that the code itself points to, for when no flag names one.
    pub likely_target: Option<&'static str>,
    pub sysroot: Option<PathBuf>,
    pub quote_dirs: Vec<PathBuf>,
    user_dirs: Vec<PathBuf>,
    system_dirs: Vec<PathBuf>,
    late_dirs: Vec<PathBuf>,
    pub forced_includes: Vec<PathBuf>,
    /// Each `-DNAME=VALUE` and `-UNAME`, in order.
    pub macro_flags: Vec<String>,
    /// `-x`.
    pub language: Option<String>,
    pub converts_charset: bool,
    pub packing: Option<u8>,
    /// All other flags, in order.
    pub switches: Vec<String>,
}

/// The flags whose value is joined to them or is the next word. A longer one precedes its prefixes.
const VALUED: &[&str] = &[
    "-I",
    "-D",
    "-U",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-include-pch",
    "-include",
    "-imacros",
    "-isysroot",
    "--sysroot",
    "-target",
    "--target",
    "-arch",
    "-imsvc",
    "-external:I",
    "-FI",
    "-x",
];

/// gcc's long spellings that take a value, and the flags that they stand for.
const LONG_SPELLINGS: &[(&str, &str)] = &[
    ("--define-macro", "-D"),
    ("--undefine-macro", "-U"),
    ("--include-directory", "-I"),
    ("--include-directory-after", "-idirafter"),
    ("--include", "-include"),
    ("--imacros", "-imacros"),
    ("--language", "-x"),
    ("--std", "-std="),
    ("--machine", "-m"),
    ("--output", "-o"),
    ("--define", "-D"),
    ("--undefine", "-U"),
    ("--include_path", "-I"),
    ("--preinclude", "-include"),
];
/// The flags that are of no interest, but whose next word must not be taken for a flag.
const SKIPPED: &[&str] =
    &["-o", "--param", "-MJ", "-MF", "-MT", "-MQ", "-Xlinker", "-Xassembler", "-mllvm"];

pub fn takes_value(flag: &str) -> bool {
    VALUED.contains(&flag) || LONG_SPELLINGS.iter().any(|&(long, _)| long == flag)
}

/// `word` as a short flag. Its value may be the next of `words`.
fn in_short(word: String, words: &mut impl Iterator<Item = String>) -> String {
    if let Some(own) = vendors::gcc_switch(&word) {
        return own.to_owned();
    }
    let (name, value) =
        word.split_once('=').map_or((&*word, None), |(name, value)| (name, Some(value)));
    if let Some((_, short)) = LONG_SPELLINGS.iter().find(|&&(long, _)| long == name) {
        return format!(
            "{short}{}",
            value.map(str::to_owned).or_else(|| words.next()).unwrap_or_default()
        );
    }
    match name {
        "--ansi" | "--trigraphs" | "--pedantic" | "--pipe" | "--static" | "--shared" => {
            word[1..].to_owned()
        }
        "--optimize" => format!("-O{}", value.unwrap_or_default()),
        "--no-standard-includes" => "-nostdinc".to_owned(),
        "--compile" | "--debug" | "--all-warnings" | "--extra-warnings" => "-c".to_owned(),
        _ if let Some(rest) = word.strip_prefix("--machine-") => format!("-m{rest}"),
        // gcc reads any other `--name` as `-fname`.
        _ if let Some(rest) = word.strip_prefix("--")
            && [
                "signed-char",
                "short-",
                "pack-struct",
                "-math",
                "freestanding",
                "wrapv",
                "strict-aliasing",
            ]
            .iter()
            .any(|it| rest.contains(it)) =>
        {
            format!("-f{rest}")
        }
        _ => word,
    }
}

/// `-target-cpu` is no use of `-target`.
fn is_use_of(flag: &str, word: &str) -> bool {
    word.strip_prefix(flag).is_some_and(|joined| !joined.starts_with('-'))
}

impl Arguments {
    pub fn parse(tree: &dyn Tree, command: &Command, warnings: &mut Vec<String>) -> Self {
        let mut arguments = Self { compiler: compiler_name(&command.words), ..Self::default() };
        let is_msvc = arguments.is_msvc();
        let mut words = flatten(tree, command, warnings).into_iter();
        while let Some(word) = words.next() {
            let mut word = in_short(word, &mut words);
            let flags = [
                "/I",
                "/D",
                "/U",
                "/FI",
                "/J",
                "/Zp",
                "/TP",
                "/fp:",
                "/std:",
                "/external:I",
                "/imsvc",
            ];
            if is_msvc && flags.iter().any(|flag| word.starts_with(flag)) {
                word.replace_range(..1, "-");
            }
            if SKIPPED.contains(&&*word) {
                words.next();
            } else if let Some(flag) = VALUED.iter().find(|flag| is_use_of(flag, &word)) {
                let value = match &word[flag.len()..] {
                    "" => words.next().unwrap_or_default(),
                    joined if flag.starts_with("--") => joined.trim_start_matches('=').to_owned(),
                    joined => joined.to_owned(),
                };
                arguments.set(tree, flag, value, &command.directory);
            } else if word.starts_with('-') {
                arguments.switch(word);
            }
        }
        arguments
    }

    pub fn apply(&mut self, overrides: &Overrides) {
        self.user_dirs.splice(..0, overrides.include.iter().cloned());
        self.macro_flags
            .extend(overrides.define.iter().map(|definition| format!("-D{definition}")));
        self.macro_flags.extend(overrides.undefine.iter().map(|name| format!("-U{name}")));
        self.target_is_forced = overrides.target.is_some();
        self.target = overrides.target.clone().or(self.target.take());
    }

    fn set(&mut self, tree: &dyn Tree, flag: &str, value: String, directory: &Path) {
        let path = match (value.strip_prefix('='), &self.sysroot) {
            (Some(rest), Some(sysroot)) => sysroot.join(rest.trim_start_matches('/')),
            _ => directory.join(&value).components().collect(),
        };
        match flag {
            "-D" | "-U" => self.macro_flags.push(format!("{flag}{value}")),
            "-x" => self.language = Some(value).filter(|it| it != "none"),
            "-I" => self.user_dirs.push(path),
            "-isystem" | "-imsvc" | "-external:I" => self.system_dirs.push(path),
            "-iquote" => self.quote_dirs.push(path),
            "-idirafter" => self.late_dirs.push(path),
            // One that is not in the working folder is looked for in the include folders.
            "-include" | "-imacros" | "-FI" => {
                self.forced_includes.push(if tree.is_file(&path) { path } else { value.into() });
            }
            "-isysroot" | "--sysroot" => self.sysroot = Some(path),
            "-target" | "--target" => self.target = Some(value),
            "-arch" => self.target = Some(format!("{value}-apple-darwin")),
            _ => {}
        }
    }

    fn switch(&mut self, word: String) {
        let word = word.strip_prefix("-Zp").map_or(word.clone(), |bytes| {
            format!("-fpack-struct={}", if bytes.is_empty() { "1" } else { bytes })
        });
        match word.split_once('=').unwrap_or((&word, "1")) {
            ("-finput-charset" | "-fexec-charset", charset) => {
                self.converts_charset |= !charset.replace('-', "").eq_ignore_ascii_case("utf8");
            }
            ("-fpack-struct", bytes) if word.contains('=') => {
                self.packing = bytes.parse().ok().filter(|bytes: &u8| bytes.is_power_of_two())
            }
            ("-ansi", _) => self.switches.push("-std=c90".to_owned()),
            _ => self.switches.push(word),
        }
    }

    pub fn is_msvc(&self) -> bool {
        matches!(&*self.compiler, "cl" | "clang-cl")
    }

    pub fn has(&self, switch: &str) -> bool {
        self.switches.iter().any(|given| given == switch)
    }

    /// Whether the last of these switches, if there is any, is one of `on`.
    pub fn choice(&self, on: &[&str], off: &[&str]) -> Option<bool> {
        let mut given = self.switches.iter().map(String::as_str);
        given
            .rfind(|switch| on.contains(switch) || off.contains(switch))
            .map(|last| on.contains(&last))
    }

    /// What follows `prefix` in the last switch that has it.
    pub fn value_of(&self, prefix: &str) -> Option<&str> {
        self.switches.iter().rev().find_map(|switch| switch.strip_prefix(prefix))
    }

    pub fn is_iso(&self) -> bool {
        self.has("-trigraphs")
            || self.value_of("-std=").is_some_and(|standard| !standard.starts_with("gnu"))
    }

    /// `-D` and `-U` as directives.
    pub fn macro_lines(&self) -> String {
        let line = |flag: &String| {
            let text = flag[2..].lines().next().unwrap_or_default();
            let (name, value) = text.split_once('=').unwrap_or((text, "1"));
            // The empty line ends a value whose last character is a backslash.
            if flag.starts_with("-D") {
                format!("#define {name} {value}\n\n")
            } else {
                format!("#undef {name}\n")
            }
        };
        self.macro_flags.iter().map(line).collect()
    }

    /// As in gcc, a folder is searched once, and a system folder keeps its place despite a `-I`.
    /// Also gives how many of them, at the end, are the system's.
    pub fn search_order(&self, standard_dirs: &[PathBuf]) -> (Vec<PathBuf>, usize) {
        let system = [&self.system_dirs, standard_dirs, &self.late_dirs].concat();
        let mut order = self.quote_dirs.clone();
        for folder in self.user_dirs.iter().filter(|folder| !system.contains(folder)).chain(&system)
        {
            if !order[self.quote_dirs.len()..].contains(folder) {
                order.push(folder.clone());
            }
        }
        let count =
            order[self.quote_dirs.len()..].iter().filter(|folder| system.contains(folder)).count();
        (order, count)
    }
}

fn compiler_name(words: &[String]) -> String {
    const LAUNCHERS: &[&str] = &["ccache", "sccache", "distcc", "icecc", "buildcache", "env"];
    let programs = words
        .iter()
        .take_while(|word| !word.starts_with(['-', '@']))
        .filter(|word| !word.contains('='));
    let mut names = programs.map(|program| {
        let name = program.rsplit(['/', '\\']).next().unwrap_or_default().to_ascii_lowercase();
        name.trim_end_matches(".exe").to_owned()
    });
    names.find(|name| !LAUNCHERS.contains(&&**name)).unwrap_or_default()
}

/// The words with response files read in, and with those for the preprocessor unwrapped.
fn flatten(tree: &dyn Tree, command: &Command, warnings: &mut Vec<String>) -> Vec<String> {
    const MAX_RESPONSE_FILES: usize = 64;
    let mut pending: Vec<String> = command.words.iter().rev().cloned().collect();
    let (mut words, mut files) = (Vec::new(), 0);
    while let Some(word) = pending.pop() {
        if let Some(name) = word.strip_prefix('@') {
            let path = command.directory.join(name);
            files += 1;
            if files > MAX_RESPONSE_FILES {
                warnings.push(format!(
                    "response files past the first {MAX_RESPONSE_FILES} are ignored"
                ));
                pending.retain(|word| !word.starts_with('@'));
                continue;
            }
            match tree.read_data(&path) {
                Ok(text) => pending.extend(split_response_file(&text).into_iter().rev()),
                Err(error) => warnings.push(format!("response file {}: {error}", path.display())),
            }
        } else if let Some(list) = word.strip_prefix("-Wp,") {
            words.extend(list.split(',').map(String::from));
        } else if word != "-Xclang" && word != "-Xpreprocessor" {
            words.push(word);
        }
    }
    words
}
