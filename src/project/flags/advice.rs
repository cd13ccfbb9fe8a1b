//! What the user can do about a header that is missing, guessed or one of several.

use std::path::{Path, PathBuf};

use super::{Flags, Origin, machine_of_header};
use crate::preprocess::{Note, NoteKind};
use crate::source::ReadError;

const STATE_FOLDER: &str = "its folder with `-I`, in `pva.toml` or in `compile_flags.txt`";

/// How a library's headers start, and its Debian package.
const LIBRARIES: &[(&str, &str)] = &[
    ("event.h event2/ evutil.h", "libevent-dev"),
    ("openssl/", "libssl-dev"),
    ("curl/", "libcurl4-openssl-dev"),
    ("zlib.h", "zlib1g-dev"),
    ("bzlib.h", "libbz2-dev"),
    ("lzma.h", "liblzma-dev"),
    ("zstd.h", "libzstd-dev"),
    ("sqlite3.h", "libsqlite3-dev"),
    ("uv.h", "libuv1-dev"),
    ("curses.h ncurses.h term.h", "libncurses-dev"),
    ("pcre2.h", "libpcre2-dev"),
    ("readline/", "libreadline-dev"),
    ("systemd/", "libsystemd-dev"),
    ("utf8proc.h", "libutf8proc-dev"),
    ("X11/", "libx11-dev"),
    ("GL/", "libgl-dev"),
    ("png.h", "libpng-dev"),
    ("expat.h", "libexpat1-dev"),
];

impl Flags {
    pub fn advice(&self, note: &Note) -> Option<String> {
        let file = note.main_span.file.path();
        let configure = || self.configuring(&file);
        Some(match &note.kind {
            NoteKind::MissingHeader { name, error: ReadError::NotFound } => {
                let is_its = |starts: &str| starts.split(' ').any(|it| name.starts_with(it));
                if let Some((_, package)) = LIBRARIES.iter().find(|(starts, _)| is_its(starts)) {
                    format!("install its library's headers (on Debian, `{package}`)")
                } else if machine_of_header(name).is_some() {
                    format!("it comes with that machine's toolchain or SDK: name {STATE_FOLDER}")
                } else if matches!(self.origin, Origin::Database { .. }) {
                    "if the build generates it, build once; else install it, or name its folder with `-I` or in `pva.toml`".to_owned()
                } else if let Some(steps) = configure() {
                    format!("if the build generates it, {steps}; else name {STATE_FOLDER}")
                } else {
                    format!("name {STATE_FOLDER}, or have the build write `compile_commands.json`")
                }
            }
            NoteKind::Template { name, path } => {
                let is_input = path.extension().is_some_and(|it| it == "in" || it == "cmake");
                configure().filter(|_| is_input).unwrap_or_else(|| {
                    format!("copy it into your project as `{name}` and adjust it, or name {STATE_FOLDER}")
                })
            }
            NoteKind::AmbiguousHeader { candidates, .. } => {
                format!("choose among {} by naming {STATE_FOLDER}", some_of(candidates))
            }
            NoteKind::ChosenPort { .. } => format!("for another port, name {STATE_FOLDER}"),
            NoteKind::Unconfigured => {
                configure().unwrap_or_else(|| "pass `-DHAVE_CONFIG_H`".to_owned())
            }
            NoteKind::Error(_) => configure().map_or_else(
                || "define what the build defines, with `-D` or in `pva.toml`".to_owned(),
                |steps| {
                    format!("{steps}, or define what the build defines with `-D` or in `pva.toml`")
                },
            ),
            _ => return None,
        })
    }

    /// How to have the project around `file` generate its headers and state its flags.
    fn configuring(&self, file: &Path) -> Option<String> {
        const RECORD: &str = "and then `bear -- make`, which writes `compile_commands.json`";
        let search = self.options.search.as_ref()?;
        // The outermost is the project's. A folder may have one of its own.
        let has = |name: &str| {
            let mut folders =
                file.ancestors().skip(1).filter(|folder| search.holds(&folder.join(name)));
            folders.by_ref().last().map(Path::display)
        };
        [
            ("CMakeLists.txt", "`cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON`".to_owned()),
            ("meson.build", "`meson setup build`".to_owned()),
            ("configure", format!("`./configure` {RECORD}")),
            ("auto/configure", format!("`auto/configure` {RECORD}")),
            ("autogen.sh", format!("`sh autogen.sh && ./configure` {RECORD}")),
            ("configure.ac", format!("`autoreconf -i && ./configure` {RECORD}")),
        ]
        .into_iter()
        .find_map(|(sign, steps)| Some(format!("in {}, run {steps}", has(sign)?)))
    }
}

fn some_of(paths: &[PathBuf]) -> String {
    let some: Vec<_> = paths.iter().take(3).map(|path| path.display().to_string()).collect();
    some.join(", ") + if paths.len() > 3 { " and others" } else { "" }
}
