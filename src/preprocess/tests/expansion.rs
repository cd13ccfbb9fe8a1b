//! What gcc's output cannot show: tokens' origins, and the bytes of literals.
//! `tests/tokens.rs` compares the tokens themselves with gcc's.

use super::{Project, items_of, unit_of};
use crate::preprocess::{TokenFlags, TokenKind};

/// Each token of the last item, with the source that its span covers.
fn origins(source: &str) -> Vec<(&'static str, &str)> {
    let item = items_of(source).pop().unwrap();
    let tokens = item.tokens.iter();
    tokens
        .map(|token| {
            (token.text.as_str(), &source[token.span.start as usize..token.span.end as usize])
        })
        .collect()
}

/// The last item, with `NAME{…}` around each whole expansion of an object-like macro.
fn marked(source: &str) -> String {
    let mut text = String::new();
    for token in &items_of(source).pop().unwrap().tokens {
        if token.flags.has(TokenFlags::MACRO_START) {
            text += &format!("{}{{", token.macro_name.unwrap());
        }
        text += &token.text;
        if token.flags.has(TokenFlags::MACRO_END) {
            text += "}";
        }
    }
    text
}

#[test]
fn an_argument_keeps_its_place_and_a_body_takes_the_calls() {
    let source = "#define NEG(x) -x\n#define TWICE(x) NEG(x)*2\nTWICE( a\\\nb );";
    let call = "TWICE( a\\\nb )";
    assert_eq!(
        origins(source),
        [("-", call), ("ab", "a\\\nb"), ("*", call), ("2", call), (";", ";")]
    );
}

#[test]
fn whole_expansions_of_object_like_macros_are_marked() {
    let macros = "#define OK 0\n#define ERR (-OK)\n#define ID(x) x\n#define VIA ID(ERR)\n\
                  #define FAIL(x) x=ERR\n#define PAIR 1,2\n#define SUB(a,b) a-b\n#define APPLY(x) SUB(x)\n\
                  #define ALIAS SUB\n";
    for (source, expected) in [
        ("OK+ERR;", "OK{0}+ERR{(-0)};"),
        ("ID(ERR)+VIA;", "ERR{(-0)}+VIA{(-0)};"),
        ("FAIL(OK);", "OK{0}=ERR{(-0)};"),
        ("APPLY(PAIR);", "1-2;"),
        ("ALIAS(1,2);", "1-2;"),
    ] {
        assert_eq!(marked(&format!("{macros}{source}")), expected);
    }
}

#[test]
fn fingerprints_ignore_layout_and_lines_but_not_macro_names() {
    let of = |source: &str| items_of(source)[0].fingerprint;
    assert_eq!(of("int a = __LINE__;"), of("\n\nint /* moved */ a=__LINE__;"));
    assert_ne!(of("#define A 1\nint a = A;"), of("#define B 1\nint a = B;"));
    assert_ne!(of("int a = 1;"), of("int a = 2;"));
    assert_ne!(of("struct s { int a; };"), of("#pragma pack(1)\nstruct s { int a; };"));
}

#[test]
fn the_clock_gives_strings_that_are_marked_unknown() {
    let item = &items_of("#define S(x) #x\n#define X(x) S(x)\n__DATE__ X(__TIME__) \"a\";")[0];
    let unknown: Vec<_> =
        item.tokens.iter().map(|token| token.flags.has(TokenFlags::UNKNOWN)).collect();
    assert_eq!(unknown, [true, true, false, false]);
    assert_eq!(item.tokens[0].text.len(), "\"Jan  1 2000\"".len());
}

#[test]
fn a_literal_keeps_the_bytes_that_were_saved() {
    let project = Project::default();
    assert_eq!(
        project.expand(b"#define S(x) #x\n\"\xE91\" '\xFF' S(\"\xE9\")"),
        r#""\3511" '\377' "\"\351\"""#
    );
    assert_eq!(project.expand(b"\"\x82\xCC\x82\xCC\""), r#""\202\314\202\314""#);
    assert_eq!(project.expand("\"é\""), "\"é\"");
}

#[test]
fn a_literal_whose_bytes_are_in_doubt_is_refused() {
    for source in [&b"L\"\xE9\";"[..], b"\"\x82\xCC\x95\x5C\";"] {
        let item = &Project::default().unit(source, None).items[0].item;
        assert_eq!((item.tokens[0].kind, item.problems.len()), (TokenKind::Other, 1));
    }
}

#[test]
fn digraphs_are_respelled() {
    assert_eq!(marked("%:define N 2\nint a<:N:> = <%1%>;"), "inta[N{2}]={1};");
}

#[test]
fn packing_follows_pushes_and_pops() {
    let source = "#pragma pack(2)\na;\n#pragma pack(push, outer, 4)\n#pragma pack(push, 1)\nb;\n\
                  #pragma pack(pop, outer)\nc _Pragma(\"pack()\") d;\n#pragma pack(3)\ne;";
    let packing: Vec<_> = items_of(source).iter().map(|item| item.packing.clone()).collect();
    assert_eq!(
        packing,
        [vec![(0, Some(2))], vec![(0, Some(1))], vec![(0, Some(2)), (1, None)], vec![]]
    );
}

#[test]
fn weak_symbols_are_listed() {
    let unit = unit_of("#pragma weak hook\n#pragma weak alias = hook\n");
    assert_eq!(unit.weak_symbols().collect::<Vec<_>>(), ["hook", "alias"]);
}

#[test]
fn headers_are_searched_in_order_and_guards_hold() {
    let project = Project::with_headers(&[
        ("a.h", "beside"),
        ("first/a.h", "first\n#include_next <a.h>"),
        ("second/a.h", "second __has_include_next(<a.h>)"),
        ("once.h", "#pragma once\nonce"),
        ("guard.h", "#ifndef G\n#define G\nguarded\n#endif"),
        ("leaky.h", "#ifndef L\n#define L\n#endif\nleak"),
    ]);
    assert_eq!(project.expand("#include \"a.h\"\n#include <a.h>"), "beside first second 0");
    let twice = "#include \"once.h\"\n#include \"guard.h\"\n#include \"leaky.h\"\n".repeat(2);
    assert_eq!(project.expand(twice), "once guarded leak leak");
}
