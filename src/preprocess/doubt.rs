//! The reasons why the code that pva reads may not mean what it does in the real build.

use std::fmt;

use crate::source::Name;

/// Something that was not understood. What it could change holds only if it changes nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Doubt {
    MissingHeader(Name),
    /// A header whose template was read instead.
    Template(Name),
    /// A well-known name that is not declared, such as `DWORD`.
    UsualName(Name),
    /// A name or a member that is not declared, and whose type is taken from its use.
    Undeclared(Name),
    /// A type whose size is not known, and whose bytes the code may see.
    Layout(Name),
    /// The text of an `#error` that was reached.
    Error(Name),
    /// An `#if` that could not be evaluated.
    Condition(Name),
    /// A macro that the build's compiler may define, though the one that pva asked does not.
    Predefined(Name),
    /// A vendor's keyword, an attribute or a pragma.
    Word(Name),
    Compiler(Name),
    Flag(Name),
    /// Why floats may be computed otherwise than IEEE 754 has it.
    Floats(Name),
}

impl Doubt {
    /// Whether what was not read may have defined any macro.
    pub fn hides_macros(self) -> bool {
        matches!(self, Self::MissingHeader(_) | Self::Template(_) | Self::Condition(_))
    }

    /// Whether it may have defined a macro such as `HAVE_POLL`. Some libraries' headers do, such as
    /// Python's and SDL's, so only those that are known not to are trusted.
    pub fn may_hide_configuration(self) -> bool {
        const TIDY: &str = "event.h event2/ openssl/ curl/ zlib.h bzlib.h lzma.h zstd.h sqlite3.h \
            uv.h glib.h gtk/ X11/ GL/ pcre2.h curses.h ncurses.h term.h systemd/ utf8proc.h";
        let is_tidy = |name: Name| TIDY.split_whitespace().any(|start| name.starts_with(start));
        self.hides_macros() && !matches!(self, Self::MissingHeader(name) if is_tidy(name))
    }

    /// The assumption in three parts, of which the second is code.
    pub fn assumption(self) -> (&'static str, String, &'static str) {
        match self {
            Self::MissingHeader(name) => {
                ("", name.to_string(), ", which was not found, makes no difference here")
            }
            Self::Template(name) => ("", name.to_string(), " is as its template has it"),
            Self::UsualName(name) => {
                ("", name.to_string(), ", which is not declared, has its usual meaning")
            }
            Self::Undeclared(name) => {
                ("", name.to_string(), ", which is not declared, is what its use suggests")
            }
            Self::Layout(name) => {
                ("nothing here depends on the layout of ", name.to_string(), ", which is not known")
            }
            Self::Error(text) => {
                ("the build is as pva reads it, though it reaches ", format!("#error {text}"), "")
            }
            Self::Condition(text) => {
                ("", text.to_string(), ", which could not be evaluated, is false")
            }
            Self::Predefined(name) => {
                ("the compiler does not define ", name.to_string(), " or its kin")
            }
            Self::Word(name) | Self::Flag(name) => {
                ("", name.to_string(), ", which pva does not model, makes no difference here")
            }
            Self::Compiler(name) => (
                "",
                name.to_string(),
                ", which pva does not know, compiles as gcc does for this target",
            ),
            Self::Floats(cause) => {
                ("each float operation is rounded as written, despite ", cause.to_string(), "")
            }
        }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (before, code, after) = self.assumption();
        write!(f, "{before}`{code}`{after}")
    }
}

/// Whether a macro's name says that it only decorates a declaration, as `ZLIB_API` does.
pub fn is_decoration(name: &str) -> bool {
    const ENDINGS: &str = "API EXPORT EXPORTED IMPORT EXTERN PUBLIC PRIVATE INTERNAL HIDDEN LOCAL STATIC INLINE \
        CALL CDECL DECLSPEC UNUSED DEPRECATED RESTRICT CONST COLD HOT FALLTHROUGH NODISCARD";
    let last = name.trim_matches('_').rsplit('_').next().unwrap_or_default();
    let is_macro_case = name.starts_with("__") || !name.contains(|c: char| c.is_ascii_lowercase());
    is_macro_case
        && ENDINGS.split_whitespace().any(|ending| last.to_ascii_uppercase().ends_with(ending))
}
