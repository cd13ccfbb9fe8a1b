//! Half-typed, hostile and undeclared code.

use super::Unit;
use crate::preprocess::items_of;
use crate::types::typed::{Damage, ExprKind, Function, Stmt, StmtKind};

const HEAD: &str =
    "struct s { int n; }; int g(int, int); int f(int a, int b, int *p, struct s *q) {";

fn statements(function: &Function) -> &[Stmt] {
    let StmtKind::Block(statements) = &function.body.kind else { panic!("a body is a block") };
    statements
}

#[test]
fn each_prefix_of_a_statement_leaves_its_neighbours_alone() {
    let typed = [
        "int t = g(a, p[b]) * (q->n + sizeof(int));",
        "q->n += a > 0 ? -b : (long)*p;",
        "struct s *u = &q[1], v;",
        "while (a < b) a++;",
        "for (int i = 0; i < b; i++) p[i] = 0;",
        "return g(a, 'x');",
    ];
    for statement in typed {
        for length in 0..=statement.len() {
            let prefix = &statement[..length];
            let unit = Unit::new(&format!(
                "{HEAD}\n int before = a;\n {prefix}\n if (b) b = 2;\n int after = before;\n return after; }}"
            ));
            let function = unit.last_function();
            let tokens = &unit.items.last().unwrap().tokens;
            let position =
                |text: &str| tokens.iter().position(|token| token.text == text).unwrap() as u32;
            let own = position("before") + 3..=position("if");
            for problem in &function.problems {
                assert!(own.contains(&problem.range.start), "{prefix}: {problem:?}");
            }
            let [.., after, last] = statements(&function) else { panic!("{prefix}") };
            assert!(matches!(after.kind, StmtKind::Declare(_)), "{prefix}");
            assert!(matches!(last.kind, StmtKind::Return(Some(_))), "{prefix}");
        }
    }
}

/// The names of the locals that a broken statement may change, and the rest of its damage.
fn damage(statement: &str) -> (Vec<String>, Damage) {
    let function = Unit::new(&format!("{HEAD} {statement} }}")).last_function();
    let StmtKind::Expr(expr) = &statements(&function)[0].kind else { panic!("{statement}") };
    let last = if let ExprKind::Comma(_, last) = &expr.kind { last } else { expr };
    let ExprKind::Error(damage) = &last.kind else { panic!("{statement}") };
    let names = damage.locals.iter().map(|&local| function.locals[local].name.unwrap().to_string());
    (names.collect(), (**damage).clone())
}

#[test]
fn damage_is_only_what_the_tokens_could_do() {
    for (statement, changed, clobbers) in [
        ("a = b + ;", &["a"][..], false),
        ("a + b *;", &[], false),
        ("*p = a + ;", &["p"], true),
        ("g(a, &b", &["b"], true),
        ("q->a = (b)++ +;", &["b"], true),
        ("SWAP(int, a, b);", &["a", "b"], true),
    ] {
        let (names, damage) = damage(statement);
        assert_eq!(names, changed, "{statement}");
        assert_eq!(damage.clobbers, clobbers, "{statement}");
    }
    let (_, jumps) = damage("UNLESS a { here: return 1; goto here; }");
    assert!(jumps.returns && jumps.gotos == jumps.labels && jumps.labels.len() == 1);
}

#[test]
fn an_object_whose_initialiser_is_hidden_has_no_known_contents() {
    let unit = Unit::new(
        "const char a IN_FLASH = 5; const char b in_flash = 5; const char c[] = { 1, MISSING };",
    );
    assert_eq!(["a", "b", "c"].map(|name| unit.bytes(name)), [Some(vec![5]), None, None]);
}

#[test]
fn a_heading_survives_missing_macros_and_a_half_typed_line_above() {
    for heading in [
        "local int EXPORT f(char FAR *a)",
        "int x = \nint f(char *a)",
        "struct s { int n; }\nint f(char *a)",
    ] {
        let function = Unit::new(&format!("{heading} {{ return *a; }}")).last_function();
        assert_eq!(function.locals.values().next().unwrap().ty.to_string(), "char *", "{heading}");
    }
}

#[test]
fn deep_code_is_refused_a_statement_at_a_time() {
    let n = 100_000;
    let deep = [
        format!("a = {}1{};", "(".repeat(n), ")".repeat(n)),
        format!("a = 1{};", " + a".repeat(n)),
        format!("a = {}1;", "- ".repeat(n)),
        format!("int {}x;", "*".repeat(n)),
        format!("int x[] = {}1{};", "{".repeat(n), "}".repeat(n)),
    ];
    for statement in deep {
        let unit = Unit::new(&format!("{HEAD} {statement} return b; }}"));
        assert_eq!(unit.messages()[0], "this is nested or chained more than 2000 levels deep");
        assert!(matches!(
            statements(&unit.last_function()).last().unwrap().kind,
            StmtKind::Return(_)
        ));
    }
}

#[test]
fn deep_statements_are_refused_with_their_function() {
    for body in ["{".repeat(100_000) + &"}".repeat(100_000), "if (a) b++; else ".repeat(3000) + ";"]
    {
        let unit = Unit::new(&format!("{HEAD} {body} }} int next(void) {{ return 1; }}"));
        let refusals: Vec<_> =
            unit.functions().map(|function| function.err().map(|it| it.message)).collect();
        assert_eq!(
            refusals,
            [Some("statements are nested more than 1500 levels deep".into()), None]
        );
    }
}

#[test]
fn code_just_within_the_limit_is_typed() {
    let n = 1900;
    let nested_auto = (0..60)
        .fold("a".to_owned(), |inner, _| format!("({{ __auto_type t = {inner} ?: 1; t; }})"));
    for statement in [
        format!("a = 1{};", " + (char)a".repeat(n)),
        "if (a) b++; else ".repeat(1400) + ";",
        nested_auto + ";",
    ] {
        assert_eq!(Unit::new(&format!("{HEAD} {statement} }}")).messages(), [""; 0]);
    }
}

#[test]
fn any_run_of_tokens_gives_a_function() {
    let pool = "a b p q g f s n x 1 'c' \"s\" ( ) ( ) [ ] { } ; ; ; , : ? = += ++ * & && - . -> ... int struct enum \
        typedef static const if else for while do switch case default goto break continue return sizeof typeof \
        asm _Generic __attribute__ __label__ __auto_type __builtin_va_arg __builtin_expect @";
    let pool: Vec<_> = pool.split_whitespace().collect();
    let valid = "int x [ 2 ] = { [ 1 ] = a } ; for ( int n = 0 ; n < b ; n ++ ) { if ( p [ n ] ) continue ; else \
        q -> n += ( { g ( a , * x ) ; } ) ; } switch ( a ) { case 1 : s : do a -- ; while ( a ) ; default : goto s ; }";
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..4000 {
        let mut tokens: Vec<_> = valid.split_whitespace().collect();
        for _ in 0..random.u32(1..8) {
            let at = random.usize(..tokens.len());
            let inserted: Vec<_> =
                (0..random.u32(..3)).map(|_| pool[random.usize(..pool.len())]).collect();
            tokens.splice(at..(at + random.usize(..3)).min(tokens.len()), inserted);
        }
        let source = format!("{HEAD} {} }}", tokens.join(" "));
        let unit = Unit::new(&source);
        assert!(unit.functions().next().is_some_and(|first| first.is_ok()), "{source}");
        assert!(unit.scope.fits(&items_of(&source)));
    }
}
