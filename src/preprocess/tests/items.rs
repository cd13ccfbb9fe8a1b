//! Cutting into items, in sound code and in half-typed code.

use super::items_of;
use crate::preprocess::ItemKind;

/// Each item as its function's name or `;`, with `!` if it has a problem.
fn outline(source: &str) -> String {
    let describe = |item: &std::sync::Arc<crate::preprocess::Item>| {
        let name = match item.kind {
            ItemKind::Declaration => ";",
            ItemKind::Function { name, name_token, body } => {
                assert_eq!(item.tokens[name_token as usize].text, name);
                assert_eq!(item.tokens[body as usize].text, "{");
                name.as_str()
            }
        };
        format!("{name}{}", if item.problems.is_empty() { "" } else { "!" })
    };
    items_of(source).iter().map(describe).collect::<Vec<_>>().join(" ")
}

#[test]
fn every_form_of_definition_is_found() {
    for source in [
        "int f(void) { return 0; }",
        "f() { }",
        "static T *f(T (*g)(int), int n[sizeof(h(1))]) { { } }",
        "int f(a, b) int a; char *b; { }",
        "f(g, s) int g(); struct s { int x; } s; { }",
        "void (*f(a, g))() int a; void (*g)(); { }",
        "T (*f(int a))(T (b)) { }",
        "T (*f(void))[3] { }",
        "T (f)(int a) { }",
        "T (f(int a)) { }",
        "struct { int a; } f(void) { }",
        "struct __attribute__((packed)) s { int (*g)(void); } *f(void) { }",
        "enum e : unsigned char { A } f(void) { }",
        "struct s f(void) { }",
        "__attribute__((section(\"x\"))) int __attribute__((cold)) f(void) { }",
        "[[deprecated(\"no\")]] int f(void) [[gnu::unused]] { }",
        "__typeof__(g(1)) f(struct p { int a; } *p) { }",
        "EXPORT(int) f(void) { }",
        "static PRINTF(1, 2) void f(char *s, ...) ACQUIRES(lock) { }",
        "int f(int n) {\n    int nested(int m) { return m; }\n    return nested(n);\n}",
        "int f(int n) {\nint x;\nif (n) {\n}\nelse if (x) {\n}\nout:\nEACH(n) {\n}\nstruct s v = (struct s) {\n};\n}",
    ] {
        assert_eq!(outline(&format!("{source}\nint last;")), "f ;", "{source}");
    }
}

#[test]
fn declarations_end_at_their_semicolon() {
    for source in [
        "int f(void), g(int);",
        "int f(T) __attribute__((pure));",
        "int f(T) NONNULL;",
        "DECLARE(x) int x;",
        "struct s { int a; union { int b; }; } v = { 1 }, w;",
        "struct ALIGN(8) s { int a; };",
        "int *p = (int[]){ 1, 2 };",
        "typedef enum { A, B } e;;",
        "_Static_assert(sizeof(struct { int a; }), \"\");",
    ] {
        assert_eq!(outline(&format!("{source}\nint last(void) {{ }}")), "; last", "{source}");
    }
}

#[test]
fn a_broken_item_spares_those_below() {
    for (source, expected) in [
        ("int f(void) {\n    if (a) {\n    return 1;\n}\nint between;", "f! ;"),
        ("int f(void) {\n    int a = 1;\nstatic int between;", "f! ;"),
        ("int f(void) {", "f!"),
        ("int f(void) {\n    g(1,\n}", "f"),
        ("int f(void) {\n    a; }\n    if (b) { c; }\n}", "f ; ;!"),
        ("int f(int a,", ";!"),
        ("int f(int a {\n    return a;\n}", ";!"),
        ("int f(void)", ";!"),
        ("int table[] = { 1, 2,", ";!"),
        ("int x =", ";!"),
        ("struct s {\n    int a;", ";!"),
        ("}", ";!"),
        ("#define CHECK(x) (x)\nint f(void) {\n    CHECK(a\n}", "f!"),
        ("#define CHECK(x) (x)\nint f(void) { CHECK(a; }", "f!"),
        ("#define MAX(a, b) a\nint f(void) { MAX(1); }", "f!"),
    ] {
        for below in ["static int\ng(void)\n{\n}", "int g(a)\n    int a;\n{\n}"] {
            let whole = format!("{source}\n{below}\nint h(void) {{ }}");
            assert_eq!(outline(&whole), format!("{expected} g h"), "{whole}");
        }
    }
}

#[test]
fn an_unclosed_call_does_not_move_a_later_definition_up() {
    let items = items_of("#define F(x) x\nF(a\nint f(void) { return N; }\n#define N 1\nint g = N;");
    let last_but = |item: usize, n: usize| items[item].tokens.iter().nth_back(n).unwrap().text;
    assert_eq!((last_but(1, 2).as_str(), last_but(2, 1).as_str()), ("N", "1"));
}
