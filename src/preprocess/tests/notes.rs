//! Missing headers, `#error` and limits: what is said, and what is still served.

use super::{Project, unit_of};
use crate::preprocess::{Doubt, Unit, preprocess};
use crate::source::Cancel;

/// Each note with its line in the main file.
fn notes(unit: &Unit) -> Vec<String> {
    unit.notes()
        .map(|note| format!("{}: {}", unit.text.line_of(note.main_span.start) + 1, note.kind))
        .collect()
}

#[test]
fn a_missing_header_marks_only_the_items_after_it() {
    let project = Project::with_headers(&[("outer.h", "\n\n#include <cfg.h>\n#error no config")]);
    let unit = project.unit("int a;\n#include \"outer.h\"\nint b;", None);
    assert_eq!(notes(&unit), ["2: `cfg.h` was not found", "2: #error no config"]);
    let missing: Vec<_> = unit.items.iter().map(|placed| placed.item.context.doubt).collect();
    assert_eq!(missing, [None, Some(Doubt::MissingHeader("cfg.h".into()))]);
}

#[test]
fn malformed_directives_are_noted_and_passed() {
    let unit =
        unit_of("#if F(1)\nint a;\n#endif\n#endif\n#if 0 && 1 / 0\n#elif 1 / 0\n#else\nint b;");
    let expected = [
        "1: `#if` is taken as false: `(` is out of place",
        "4: `#endif` has no `#if`",
        "6: `#elif` is taken as false: it divides by zero",
        "8: an `#if` has no `#endif`",
    ];
    assert_eq!(notes(&unit), expected);
    assert_eq!(unit.items.len(), 1);
}

#[test]
fn a_macro_past_a_limit_costs_its_own_item() {
    let doubling = |body: &str| -> String {
        (1..=40)
            .map(|n| format!("#define M{n}(x) {}\n", body.replace("M", &format!("M{}", n - 1))))
            .collect()
    };
    let deep = format!("{}1{}", "M0(".repeat(1100), ")".repeat(1100));
    for (macros, call) in [
        (format!("#define M0(x) {{x\n{}", doubling("M(x) M(x)")), "M40(1)"),
        (format!("#define M0(x)\n{}", doubling("M(x) M(x)")), "M40(1)"),
        (format!("#define M0(x) x##x\n{}", doubling("M(M(x))")), "M40(a)"),
        (format!("#define M0(x) #x\n{}", doubling("M(M(x))")), "M40(a)"),
        ("#define M0(x) x\n".to_owned(), &deep),
    ] {
        let unit = unit_of(&format!("{macros}int f(void) {{ {call}; }}\nint g(void) {{ }}"));
        let problems: Vec<_> = unit.items.iter().map(|placed| placed.item.problems.len()).collect();
        assert_eq!(problems, [1, 0]);
        assert!(notes(&unit)[0].contains("past the limit of"), "{:?}", notes(&unit));
    }
}

#[test]
fn an_include_past_a_limit_is_left_out_whole() {
    let mut project = Project::with_headers(&[(
        "self.h",
        "int copy;\n#if 1\n#include \"self.h\"\n#include \"self.h\"\n#endif",
    )]);
    for level in 0..40 {
        project.write(&format!("{level}.h"), &format!("#include \"{}.h\"\n", level + 1).repeat(2));
    }
    project.write("40.h", "");
    for (header, limit) in [("self.h", "of 200 levels"), ("0.h", "of 32000000 steps")] {
        let unit = project.unit(format!("#include \"{header}\"\nint kept;"), None);
        assert!(matches!(&notes(&unit)[..], [note] if note.ends_with(limit)), "{:?}", notes(&unit));
        assert!(
            matches!(&unit.items[..], [kept] if kept.item.context.doubt == Some(Doubt::MissingHeader(header.into())))
        );
    }
}

#[test]
fn a_cancelled_run_stops() {
    let cancel = Cancel::default();
    cancel.cancel();
    assert!(
        Project::default().with_input("int a;", |input| preprocess(input, None, &cancel)).is_err()
    );
}
