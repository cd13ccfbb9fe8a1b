//! `pva dump tokens` equals `gcc -E -P`, token for token.

use std::path::Path;
use std::process::Command;

use crate::support::{Outcome, Project, c_files, corpus, pva};

/// Splits preprocessed C without the product's lexer, so that a fault there cannot hide itself.
fn tokens(text: &str) -> Vec<&str> {
    const OPERATORS: &str =
        "... <<= >>= -> ++ -- << >> <= >= == != && || *= /= %= += -= &= ^= |= ##";
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
        let is_number = rest.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit());
        let mut last = first;
        let end_where = |goes_on: &mut dyn FnMut(char) -> bool| {
            rest[1..].find(|c| !goes_on(c)).map_or(rest.len(), |at| at + 1)
        };
        let end = if first == '"' || first == '\'' {
            let mut escaped = false;
            1 + end_where(&mut |c| {
                let closes = c == first && !escaped;
                escaped = c == '\\' && !escaped;
                !closes
            })
        } else if is_number {
            end_where(&mut |c| {
                let after_exponent = "eEpP".contains(std::mem::replace(&mut last, c));
                is_word(c) || c == '.' || after_exponent && "+-".contains(c)
            })
        } else if is_word(first) {
            end_where(&mut |c| is_word(c))
        } else {
            OPERATORS.split(' ').find(|operator| rest.starts_with(operator)).map_or(1, str::len)
        };
        tokens.push(&rest[..end]);
        rest = rest[end..].trim_start();
    }
    tokens
}

fn agrees(file: &Path) {
    let theirs = Outcome::of(Command::new("gcc").args(["-E", "-P", "-w"]).arg(file));
    let ours = Outcome::of(pva().env("PVA_CC", "gcc").args(["dump", "tokens"]).arg(file));
    assert_eq!((theirs.code, ours.code), (0, 0), "{}{}", theirs.errors, ours.errors);
    let (theirs, ours) = (tokens(&theirs.output), tokens(&ours.output));
    assert!(!theirs.is_empty());
    let same = theirs.iter().zip(&ours).take_while(|(a, b)| a == b).count();
    let around =
        |tokens: &[&str]| tokens[same.saturating_sub(8)..tokens.len().min(same + 8)].join(" ");
    assert_eq!(around(&ours), around(&theirs), "at token {same} of {}", file.display());
}

#[test]
fn the_comparison_tells_tokens_apart() {
    assert_eq!(
        tokens(r#"a+ +b++ 1e+2 "x \" y"'\\'"#),
        ["a", "+", "+", "b", "++", "1e+2", r#""x \" y""#, r"'\\'"]
    );
}

#[test]
fn zlib_and_lua() {
    c_files("zlib").iter().chain(&c_files("lua")).for_each(|file| agrees(file));
}

#[test]
fn sqlite() {
    agrees(&corpus("sqlite").join("sqlite3.c"));
}

#[test]
fn the_corners_of_the_language() {
    let project = Project::new(&[
        ("corners.c", include_str!("corners.c")),
        ("sub/named.h", "named __FILE__ __INCLUDE_LEVEL__ __LINE__\n#include \"beside.h\""),
        ("sub/beside.h", "#pragma once\nbeside __FILE_NAME__"),
    ]);
    agrees(&project.root().join("corners.c"));
}
