//! What the report says beside the verdict.

use serde_json::{Value, json};

use super::{entries, files};

/// The entry of the last function.
fn entry(old: &str, new: &str) -> Value {
    entries(&files(old, new).run("diff --format json old.c new.c")).pop().unwrap()
}

fn changed(entry: &Value) -> Vec<&str> {
    entry["changes"].as_array().unwrap().iter().map(|it| it["what"].as_str().unwrap()).collect()
}

#[test]
fn a_mirrored_comparison_or_a_renamed_local_is_no_change() {
    let entry = entry(
        "void g(int); int f(int *p, int a, int b, int n) {
            if (a < b) g(a == n);
            for (int i = 0; i < n; i++) if (i >= a) g(i + b);
            if (a <= n) *p = b;
            return 1;
        }",
        "void g(int); int f(int *p, int a, int b, int n) {
            if (b > a) g(n == a);
            for (int k = 0; n > k; k++) if (a <= k) g(b + k);
            if (!(n < a)) *p = b;
            return 2;
        }",
    );
    assert_eq!(changed(&entry), ["returns"]);
}

#[test]
fn a_comparison_that_was_turned_round_is_a_change() {
    let function = |test| format!("void g(void); void f(int a, int b) {{ if ({test}) g(); }}");
    assert_eq!(changed(&entry(&function("a < b"), &function("b < a"))), ["calls"]);
}

#[test]
fn a_cell_that_only_one_version_writes_is_an_input() {
    let entry = entry("void f(int *p) { *p = 0; }", "void f(int *p) {}");
    assert_eq!(entry["witness"]["inputs"][1], json!({ "name": "p[0]", "value": "1" }));
    let difference = &entry["witness"]["differences"][0];
    assert_eq!([&difference["old"], &difference["new"]], ["0", "1"]);
}

#[test]
fn a_member_of_a_union_goes_by_its_name() {
    let function = |result| {
        format!(
            "struct s {{ union {{ long *p; int n; }} u; }}; long f(struct s *s) {{ return {result}; }}"
        )
    };
    let entry = entry(&function("*s->u.p"), &function("-*s->u.p"));
    assert_eq!(entry["witness"]["inputs"][2], json!({ "name": "s->u.p[0]", "value": "1" }));
}

#[test]
fn a_struct_that_changed_is_named() {
    let function =
        |members| format!("struct s {{ int {members}; }}; int f(struct s *s) {{ return s->a; }}");
    assert_eq!(entry(&function("a, b"), &function("b, a"))["through"], json!(["struct s"]));
}

#[test]
fn a_division_by_a_constant_is_not_said_to_trap() {
    let verdict = |new| entry("int f(int a) { return -a; }", new)["verdict"].clone();
    assert_eq!(verdict("int f(int a) { return a / -1; }"), "unknown");
    assert_eq!(verdict("int f(int a) { return a == 7 ? a / (a - 7) : -a; }"), "different");
}

#[test]
fn a_change_far_below_is_still_found_or_hidden() {
    let chain = |bottom| {
        let callers =
            (1..40).map(|at| format!("int f{at}(int a) {{ return f{}(a) + 1; }}\n", at - 1));
        let top = "int top(int a) { return a > 0 && a < 0 ? f39(a) : a; }";
        format!("int f0(int a) {{ return {bottom}; }}\n{}{top}", callers.collect::<String>())
    };
    let entries = entries(&files(&chain("a"), &chain("-a")).run("diff --format json old.c new.c"));
    let verdicts: Vec<_> = entries.iter().map(|it| it["verdict"].as_str().unwrap()).collect();
    assert_eq!(verdicts, [&["different"; 40][..], &["same"]].concat());
}

#[test]
fn padding_inside_a_union_is_no_difference() {
    let function = |body| {
        format!(
            "struct cell {{ long value; char tag; }}; union slot {{ struct cell cell; int small; }};
            void f(union slot *to, union slot *from) {{ {body} }}"
        )
    };
    let by_members = "to->cell.value = from->cell.value; to->cell.tag = from->cell.tag;";
    assert_ne!(
        entry(&function("to->cell = from->cell;"), &function(by_members))["verdict"],
        "different"
    );
}
