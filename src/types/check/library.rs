//! The types of the library functions that gcc knows without a declaration.

use super::Checker;
use crate::types::{Qualifiers, Rank, Signature, Type};

/// The result, then the parameters, in the letters of [`Checker::library_type`]. `.` is `...`.
const SIGNATURES: &[(&str, &str)] = &[
    ("v", "abort"),
    ("vi", "exit _exit _Exit"),
    ("vp", "free"),
    ("vpi", "longjmp"),
    ("vpz", "bzero"),
    ("vkpz", "bcopy"),
    ("ip", "setjmp"),
    ("pz", "malloc"),
    ("pzz", "calloc aligned_alloc"),
    ("ppz", "realloc"),
    ("ppkz", "memcpy memmove mempcpy"),
    ("ppiz", "memset"),
    ("pkiz", "memchr"),
    ("ikkz", "memcmp bcmp"),
    ("zc", "strlen"),
    ("zcz", "strnlen"),
    ("zcc", "strspn strcspn"),
    ("ssc", "strcpy strcat stpcpy"),
    ("sscz", "strncpy strncat stpncpy"),
    ("icc", "strcmp strcasecmp"),
    ("iccz", "strncmp strncasecmp"),
    ("sci", "strchr strrchr index rindex"),
    ("scc", "strstr strpbrk"),
    ("sc", "strdup"),
    ("scz", "strndup"),
    ("ic", "puts atoi"),
    ("i", "getchar rand"),
    ("ic.", "printf scanf"),
    ("icc.", "sscanf"),
    ("isc.", "sprintf"),
    ("iszc.", "snprintf"),
    ("ipc.", "fprintf"),
    ("icp", "vprintf fputs"),
    ("iscp", "vsprintf"),
    ("iszcp", "vsnprintf"),
    ("ii", "abs putchar toupper tolower isdigit isalpha isspace isprint"),
    ("ll", "labs"),
    ("qq", "llabs imaxabs"),
    ("ppkzz", "__memcpy_chk __memmove_chk __mempcpy_chk"),
    ("ppizz", "__memset_chk"),
    ("sscz", "__strcpy_chk __strcat_chk __stpcpy_chk"),
    ("ssczz", "__strncpy_chk __strncat_chk __stpncpy_chk"),
    ("isizc.", "__sprintf_chk"),
    ("iszizc.", "__snprintf_chk"),
    ("isizcp", "__vsprintf_chk"),
    ("iszizcp", "__vsnprintf_chk"),
];

/// Each comes for `double`, and with `f` and `l` for the other types, for which `r` stands.
const MATH_SIGNATURES: &[(&str, &str)] = &[
    (
        "rr",
        "fabs sqrt cbrt floor ceil trunc round rint nearbyint exp exp2 expm1 log log2 log10 log1p",
    ),
    ("rr", "sin cos tan asin acos atan sinh cosh tanh"),
    ("rrr", "pow fmod atan2 hypot fmin fmax fdim copysign remainder nextafter"),
    ("rrrr", "fma"),
    ("rri", "ldexp scalbn"),
    ("rrp", "frexp modf"),
    ("lr", "lround lrint"),
    ("qr", "llround llrint"),
];

pub fn returns_twice(name: &str) -> bool {
    matches!(
        name.trim_start_matches('_'),
        "setjmp" | "sigsetjmp" | "setjmpex" | "savectx" | "vfork" | "getcontext"
    )
}

impl Checker<'_> {
    pub(super) fn library_signature(&self, name: &str) -> Option<Signature> {
        let find = |table: &[(&'static str, &str)], name: &str| {
            table
                .iter()
                .find(|(_, names)| names.split(' ').any(|each| each == name))
                .map(|(letters, _)| *letters)
        };
        let math = |suffix| Some((find(MATH_SIGNATURES, name.strip_suffix(suffix)?)?, suffix));
        let (letters, suffix) = find(SIGNATURES, name)
            .map(|letters| (letters, ""))
            .or_else(|| ["", "f", "l"].into_iter().find_map(math))?;
        let real = self.float_of_suffix(suffix).unwrap_or_else(|| self.double());
        let mut types =
            letters.trim_end_matches('.').chars().map(|letter| self.library_type(letter, &real));
        Some(Signature {
            returns: types.next()?,
            params: types.collect(),
            variadic: letters.ends_with('.'),
            prototyped: true,
        })
    }

    fn library_type(&self, letter: char, real: &Type) -> Type {
        match letter {
            'v' => self.basic.void.clone(),
            'i' => self.basic.int().clone(),
            'l' => self.basic.integer(Rank::Long, true).clone(),
            'q' => self.basic.integer(Rank::LongLong, true).clone(),
            'z' => self.basic.size.clone(),
            'p' => self.basic.void_pointer.clone(),
            'k' => self.basic.void.qualified(Qualifiers::CONST).pointer(self.target),
            's' => self.char().pointer(self.target),
            'c' => self.char().qualified(Qualifiers::CONST).pointer(self.target),
            _ => real.clone(),
        }
    }
}
