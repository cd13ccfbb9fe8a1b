//! A run from a previous unit equals a fresh one, and expands little.

use super::Project;

const SOURCE: &str = "\
#include \"a.h\"
#define S(x) #x
#define X(x) S(x)
int one(int a) {
    return ADD(a, 1);
}
#if N > 1
int two(void) { return __LINE__ + __COUNTER__; }
#else
#error unreachable
#endif
int three(a) int a; {
#define LOCAL 3
    return LOCAL;
#undef LOCAL
}
#pragma pack(push, 2)
struct s { int a; }; DECLARE(b)
#pragma pack(pop)
#include \"missing.h\"
char *four = X(__LINE__); /* note */
int five(void) {
    return ADD(N,
#ifdef N
        __LINE__
#endif
    );
}
#line 100
int six = __LINE__ + __COUNTER__;
";

fn project() -> Project {
    let header = "#pragma once\n#define N 2\n#define ADD(a, b) ((a) + (b))\n\
                  #define DECLARE(x) int x;\nint in_header = __LINE__;\n";
    Project::with_headers(&[("a.h", header)])
}

#[test]
fn an_edit_expands_only_what_it_reaches() {
    let project = project();
    let old = project.unit(SOURCE, None);
    assert_eq!(old.expanded_items, 9);
    for (from, to, expanded) in [
        ("ADD(a, 1)", "ADD(a, 100)", 1),
        ("return LOCAL", "return -LOCAL", 1),
        ("/* note */", "/* a note */", 1),
        // `four` stringizes its line, and `#line` now means another shift.
        ("ADD(a, 1)", "\nADD(a, 1)", 3),
        ("S(x) #x", "S(y) #y", 8),
    ] {
        let source = SOURCE.replacen(from, to, 1);
        let new = project.unit(&source, Some(&old));
        assert_eq!(new.expanded_items, expanded, "{to}");
        assert!(new.shows_the_same_as(&project.unit(&source, None)), "{to}");
    }
}

#[test]
fn text_added_to_an_unclosed_group_is_left_out() {
    let (project, source) = (project(), "#define ITEM int a;\nITEM\n#if 0\n");
    let old = project.unit(source, None);
    assert_eq!(project.unit(format!("{source}int b;"), Some(&old)).items.len(), 1);
}

#[test]
fn a_changed_or_new_header_is_noticed() {
    let mut project = project();
    for path in ["a.h", "second/missing.h"] {
        let old = project.unit(SOURCE, None);
        assert!(old.headers_are_current(&project));
        project.write(path, "int changed;");
        assert!(!old.headers_are_current(&project));
        assert!(project.unit(SOURCE, Some(&old)).shows_the_same_as(&project.unit(SOURCE, None)));
    }
}

#[test]
fn random_edits_give_what_a_fresh_run_gives() {
    let pieces: Vec<&str> = "\n|\r|\r\n| |{|}|(|)|;|,|\"|'|/*|*/|//|\\|\\\n|#|##|a|1|=|N|ADD(|X(|DECLARE|__LINE__|\
        __COUNTER__|\n#if 0\n|\n#else\n|\n#endif\n|\n#undef N\n|\n#define N 5\n|\n#define a }\n|\n#include \"a.h\"\n|\
        \nint g(void) {\n|_Pragma(\"pack(1)\")|\n#pragma push_macro(\"N\")\n|\n#pragma pop_macro(\"N\")\n"
        .split('|')
        .collect();
    let project = project();
    for seed in 0..400 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut source = SOURCE.to_owned();
        let mut unit = project.unit(&source, None);
        for _ in 0..25 {
            let before = source.clone();
            let start = random.usize(..=source.len());
            let removed =
                if random.bool() { 0 } else { random.usize(..=(source.len() - start).min(8)) };
            source.replace_range(
                start..start + removed,
                if random.u8(..4) == 0 { "" } else { pieces[random.usize(..pieces.len())] },
            );
            unit = project.unit(&source, Some(&unit));
            assert!(
                unit.shows_the_same_as(&project.unit(&source, None)),
                "seed {seed}:\n{before:?}\n{source:?}"
            );
        }
    }
}
