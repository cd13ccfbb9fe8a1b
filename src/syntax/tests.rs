//! The shapes of trees, above all where the grammar alone gets them wrong.

use super::{Extent, ItemTree, dump, parse};
use crate::preprocess::items_of;

/// The dump of statements in a function, on one line.
fn tree(statements: &str) -> String {
    let source = format!("typedef int T; void f(int a, int b, int *p) {{ {statements} }}");
    let text = dump(&items_of(&source));
    text.lines().skip(3).map(str::trim).collect::<Vec<_>>().join(" | ")
}

#[test]
fn typedef_names_decide_between_casts_and_operators() {
    assert_eq!(tree("(T)-b; (a)-b;"), "(cast ( T ) (- b)) | (- a b)");
    assert_eq!(tree("(T)(b); (a)(b);"), "(cast ( T ) b) | (call a b)");
    assert_eq!(tree("2*(a)-b*3;"), "(- (* 2 a) (* b 3))");
    assert_eq!(tree("(a) && b; (a) & b; (T) & b;"), "(&& a b) | (& a b) | (cast ( T ) (& b))");
    assert_eq!(tree("sizeof (a) * b; sizeof (T) * b;"), "(* (sizeof a) b) | (* [sizeof ( T )] b)");
    assert_eq!(tree("T * a; b * a; T (c);"), "declare [T] [* a] | (* b a) | declare [T] [( c )]");
}

#[test]
fn a_variable_hides_a_typedef_until_its_scope_ends() {
    let shadowed = "block | declare [int] [T] | (- T b) | (cast ( T ) (- b))";
    assert_eq!(tree("{ int T; (T)-b; } (T)-b;"), shadowed);
    let in_loop = "loop; | declare [int] [T = 0] | (- T b) | (cast ( T ) (- b))";
    assert_eq!(tree("for (int T = 0;;) (T)-b; (T)-b;"), in_loop);
}

#[test]
fn operators_bind_as_in_c() {
    assert_eq!(tree("-p[0]++;"), "(- (post++ ([] p 0)))");
    assert_eq!(tree("*++p = a = b;"), "(= (* (++ p)) (= a b))");
    assert_eq!(
        tree("*(T *)p += a ? a, b : b ?: 1;"),
        "(+= (* (cast ( T * ) p)) (?: a (, a b) (?: b 1)))"
    );
    assert_eq!(
        tree("a | b ^ a & b == a < b << a + b;"),
        "(| a (^ b (& a (== b (< a (<< b (+ a b)))))))"
    );
    assert_eq!(tree("p[a, b]; a - -1;"), "([] p (, a b)) | (- a (- 1))");
    assert_eq!(tree("a + b = 1;"), "(error expected `;` before `=`)");
}

#[test]
fn newer_keywords_stay_names_in_older_code() {
    assert_eq!(
        tree("int asm, typeof, bool; asm = typeof + bool;").split(" | ").last(),
        Some("(= asm (+ typeof bool))")
    );
}

#[test]
fn a_parse_from_the_old_tree_equals_a_fresh_one() {
    let pieces = [
        "a = b + 1;",
        "int c = a * (b - 2);",
        "if (a) b++; else",
        "while (b)",
        "{",
        "}",
        "a = (",
        "return a;",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    let (mut body, mut kept) = (vec![pieces[0]; 12], ItemTree::default());
    for round in 0..300 {
        let at = random.usize(..body.len());
        body[at] = pieces[random.usize(..pieces.len())];
        let item = &items_of(&format!("int f(int a, int b) {{ {} }}", body.join(" ")))[0];
        let shape = |tree: &mut ItemTree| {
            let ast = parse(item, &|_| None, Extent::Whole, tree).expect("every skeleton parses");
            let exprs = ast.exprs.values().map(|expr| expr.range);
            exprs.chain(ast.stmts.values().map(|stmt| stmt.range)).collect::<Vec<_>>()
        };
        assert_eq!(shape(&mut kept), shape(&mut ItemTree::default()));
        assert_eq!(kept.was_incremental(), round > 0);
    }
}
