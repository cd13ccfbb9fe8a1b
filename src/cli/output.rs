//! Standard output, messages, and what ends a command early.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::source::Cancelled;

/// Why a command could not finish.
pub enum Trouble {
    Message(String),
    /// Whoever reads the output has stopped, as `head` does.
    OutputClosed,
}

impl From<io::Error> for Trouble {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Self::OutputClosed
        } else {
            Self::Message(error.to_string())
        }
    }
}

impl From<serde_json::Error> for Trouble {
    fn from(error: serde_json::Error) -> Self {
        io::Error::from(error).into()
    }
}

impl From<String> for Trouble {
    fn from(message: String) -> Self {
        Self::Message(message)
    }
}

impl From<Cancelled> for Trouble {
    fn from(_: Cancelled) -> Self {
        Self::Message("cancelled".to_owned())
    }
}

pub fn results() -> impl Write {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

pub fn uses_colour() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    io::stdout().is_terminal()
        && !is_set("NO_COLOR")
        && std::env::var("TERM").as_deref() != Ok("dumb")
}

/// Writes a line to standard error.
pub fn message(text: impl Display) {
    _ = writeln!(io::stderr(), "{}", printable(&text.to_string()));
}

/// `text` with nothing in it that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.split('\n').map(crate::source::printable).collect::<Vec<_>>().join("\n")
}

/// A bar on standard error, which is drawn on a terminal only and erased when it is dropped.
pub fn progress(files: usize) -> ProgressBar {
    let template = "{spinner} {pos}/{len} files {wide_msg}";
    let bar = ProgressBar::new(files as u64);
    bar.set_style(ProgressStyle::with_template(template).expect("the template is well formed"));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar
}
