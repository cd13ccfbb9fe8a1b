//! Random edits at any token of a project's C, or to its flags.

use fastrand::Rng;

use crate::preprocess::raw_tokens;

/// A token may become any other of its group.
const GROUPS: &[&str] = &[
    "+ - * / % & | ^ << >>",
    "< <= > >= == !=",
    "&& ||",
    "++ --",
    "= += -= *= |=",
    "char short int long unsigned float double",
    "static extern const volatile _Atomic _Thread_local inline",
    "constructor destructor weak used noinline packed aligned",
    "ifdef ifndef",
    "struct union",
    "if while",
    "QI HI SI DI",
];

const INSERTIONS: &[&str] = &[
    "static",
    "const",
    "volatile",
    "unsigned",
    "_Atomic",
    "_Thread_local",
    "extern",
    "-",
    "!",
    "__attribute__((constructor))",
    "__attribute__((destructor))",
    "__attribute__((weak))",
    "__attribute__((packed))",
    "__attribute__((aligned(16)))",
    "__attribute__((const))",
    "__attribute__((noreturn))",
    "__attribute__((optimize(\"fast-math\")))",
    "_Pragma(\"pack(1)\")",
];

const FLAGS: &[&str] = &[
    "-funsigned-char",
    "-fshort-enums",
    "-fpack-struct",
    "-ffast-math",
    "-mfpmath=387",
    "-fno-wrapv",
    "-ftrapv",
    "-O2",
    "-Ofast",
    "-std=gnu99",
    "-fsingle-precision-constant",
    "-mms-bitfields",
    "-funsigned-bitfields",
    "-ffinite-math-only",
    "-DQUIET",
    "-UWITH_GAIN",
    "-Dreal=float",
    "-Wall",
    "-fcommon",
];

/// `words` are those of the whole project.
pub fn source(text: &str, words: &[String], rng: &mut Rng) -> Option<String> {
    let tokens: Vec<_> = raw_tokens(text).collect();
    let (start, token) = tokens[rng.usize(..tokens.len())];
    let (start, token) = (start as usize, token.as_str());
    let replaced =
        |new: &str| Some(format!("{}{new}{}", &text[..start], text.get(start + token.len()..)?));
    let line = text[..start].matches('\n').count();
    let mut lines: Vec<_> = text.lines().collect();
    match rng.u8(..20) {
        0 | 1 => replaced(""),
        2..5 => replaced(&format!(" {} {token}", rng.choice(INSERTIONS)?)),
        5 => {
            lines[line] = "";
            Some(lines.join("\n") + "\n")
        }
        6 if line > 0 => {
            lines.swap(line - 1, line);
            Some(lines.join("\n") + "\n")
        }
        _ => replaced(&other_token(token, words, rng)?),
    }
}

fn other_token(token: &str, words: &[String], rng: &mut Rng) -> Option<String> {
    if let Some(group) = GROUPS.iter().find(|group| group.split(' ').any(|it| it == token)) {
        return rng.choice(group.split(' ').collect::<Vec<_>>()).map(str::to_owned);
    }
    match token.as_bytes() {
        [b'"', ..] if rng.bool() => Some(format!("\"{}\"", rng.choice(words)?)),
        [b'0'..=b'9' | b'"' | b'\'', ..] => other_character(token, rng),
        [first, ..] if first.is_ascii_alphabetic() || *first == b'_' => rng.choice(words).cloned(),
        _ => None,
    }
}

/// Changes one digit, or else one letter.
fn other_character(text: &str, rng: &mut Rng) -> Option<String> {
    let places =
        |is_it: fn(char) -> bool| text.match_indices(is_it).map(|(at, _)| at).collect::<Vec<_>>();
    let (at, new) = match rng.choice(places(|it| it.is_ascii_digit())) {
        Some(at) => (at, rng.digit(10)),
        None => (rng.choice(places(|it| it.is_ascii_lowercase()))?, rng.lowercase()),
    };
    Some(format!("{}{new}{}", &text[..at], &text[at + 1..]))
}

/// `text` has one flag a line.
pub fn flags(text: &str, rng: &mut Rng) -> Option<String> {
    let mut flags: Vec<_> = text.lines().map(str::to_owned).collect();
    let at = rng.usize(..flags.len());
    match rng.u8(..4) {
        0 => _ = flags.remove(at),
        1 => flags[at] = other_character(&flags[at], rng)?,
        _ => flags.push((*rng.choice(FLAGS)?).to_owned()),
    }
    Some(flags.join("\n") + "\n")
}
