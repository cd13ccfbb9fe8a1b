//! The command line's grammar.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::project::{Calls, HintKind, Hints, Notation, Settings};

#[derive(Parser)]
#[command(name = "pva", version, about)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the source with each value beside its line
    Values(Values),
    /// Print what each function returns and changes, and when
    #[command(alias = "behaviour")]
    Behavior(Behavior),
    /// Say whether each function behaves the same in two versions
    Diff(Diff),
    /// Say which flags, target and headers are used or missing, and what to do about it
    Doctor {
        file: PathBuf,
        #[command(flatten)]
        shared: Shared,
    },
    /// Print a stage of the analysis
    Dump {
        stage: Stage,
        file: PathBuf,
        #[command(flatten)]
        shared: Shared,
    },
    /// Serve the Language Server Protocol on standard input and output
    Lsp {
        /// Accepted for clients that pass it; there is no other transport
        #[arg(long)]
        stdio: bool,
        #[command(flatten)]
        shared: Shared,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Values {
    /// C files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Also show the values that repeat the source or are unknown
    #[arg(long)]
    pub all: bool,
    /// The most characters for the hints of one line; 0 is no limit [default: 60]
    #[arg(long, value_name = "N")]
    pub width: Option<usize>,
    /// Leave out the hints of this kind
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    pub hide: Vec<HintKind>,
    /// Print how much was found, instead of the values
    #[arg(long)]
    pub stats: bool,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Args)]
pub struct Behavior {
    /// C files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Fix an input, as in n=3 or 'buf->len=0'
    #[arg(long, value_name = "INPUT=VALUE", value_parser = fixed_input)]
    pub with: Vec<(String, String)>,
    /// List every write, call and name, in place of the short report
    #[arg(long)]
    pub full: bool,
    /// Reduce main to its input and output
    #[arg(long)]
    pub program: bool,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Args)]
pub struct Diff {
    /// The old and the new file or folder; with --git, the paths to limit it to
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Compare the work tree with a revision, or two revisions given as A..B
    #[arg(long, value_name = "REV")]
    pub git: Option<String>,
    /// Compare two programs by their input and output alone
    #[arg(long)]
    pub program: bool,
    /// Let a proof assume that distinct inputs point to distinct memory
    #[arg(long)]
    pub assume_disjoint: bool,
    /// Match members and enumerators by name, for a program that is rebuilt as a whole
    #[arg(long)]
    pub members_by_name: bool,
    /// Fail only for this, and not for additions or proved renamings
    #[arg(long, value_enum, value_name = "WHAT")]
    pub fail_on: Option<FailOn>,
    /// Leave out the files that match, as in a .gitignore
    #[arg(long, value_name = "GLOB")]
    pub exclude: Vec<String>,
    /// Write each witness into this folder, as a C program
    #[arg(long, value_name = "DIR")]
    pub emit_test: Option<PathBuf>,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FailOn {
    /// A difference that an input shows, or a removal
    Different,
    /// That, and whatever is unknown or not compared
    Unknown,
}

#[derive(Args)]
pub struct Shared {
    /// Only this function
    #[arg(long = "function", value_name = "NAME")]
    pub functions: Vec<String>,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,

    /// Search this folder for headers
    #[arg(short = 'I', value_name = "DIR", help_heading = "Build")]
    include: Vec<PathBuf>,
    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]", help_heading = "Build")]
    define: Vec<String>,
    /// Undefine a macro
    #[arg(short = 'U', value_name = "NAME", help_heading = "Build")]
    undefine: Vec<String>,
    /// The folder that holds compile_commands.json
    #[arg(short = 'p', value_name = "BUILD_DIR", help_heading = "Build")]
    build: Option<PathBuf>,
    /// The machine that the code is built for, such as llp64 or arm-none-eabi
    #[arg(long, value_parser = crate::project::known_target, help_heading = "Build")]
    target: Option<String>,

    /// In the paper's notation, the depth at which a loop's value widens to ⊤ [default: 8]
    #[arg(long, value_name = "N", help_heading = "Analysis")]
    depth: Option<u32>,
    /// How to print values [default: c]
    #[arg(long, help_heading = "Analysis")]
    notation: Option<Notation>,
    /// Whether to look into callees [default: summary]
    #[arg(long, help_heading = "Analysis")]
    calls: Option<Calls>,
    /// Do not look into this function
    #[arg(long, value_name = "NAME", help_heading = "Analysis")]
    opaque: Vec<String>,
    /// How many files deep to follow calls [default: by the project's size]
    #[arg(long, value_name = "N", help_heading = "Analysis")]
    reach: Option<u8>,
    /// Do not assume that distinct inputs point to distinct memory
    #[arg(long, help_heading = "Analysis")]
    strict: bool,
    /// The analysis as the paper states it
    #[arg(long, help_heading = "Analysis")]
    paper: bool,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    /// For diff only
    Markdown,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Stage {
    /// After preprocessing, comparable with `cc -E -P`
    Tokens,
    Ast,
    Ssa,
    /// The SSA, with the value that the solver found for each instruction
    Solution,
}

impl Shared {
    pub fn settings(&self) -> Settings {
        let settings = Settings {
            depth: self.depth,
            notation: self.notation,
            calls: self.calls,
            opaque: self.opaque.clone(),
            reach: self.reach,
            strict: self.strict.then_some(true),
            paper: self.paper.then_some(true),
            target: self.target.clone(),
            include: self.include.clone(),
            define: self.define.clone(),
            undefine: self.undefine.clone(),
            build: self.build.clone(),
            ..Settings::default()
        };
        settings.relative_to(&std::env::current_dir().unwrap_or_default())
    }
}

impl Values {
    pub fn settings(&self) -> Settings {
        let hints =
            Hints { all: self.all.then_some(true), width: self.width, hide: self.hide.clone() };
        Settings { hints, ..self.shared.settings() }
    }
}

fn fixed_input(text: &str) -> Result<(String, String), &'static str> {
    let (input, value) =
        text.split_once('=').ok_or("expected an input and its value, as in n=3")?;
    Ok((input.trim().to_owned(), value.trim().to_owned()))
}
