//! `pva diff` and the second lens.

mod pairs;
mod real_code;
mod refactor;
mod report;

use std::process::Command;

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::support::{Outcome, Project};

const LESS: &str = "int f(int a) { return a < 100; }\n";
const MIRRORED: &str = "int f(int x) { return 100 > x; }\n";
const AT_MOST: &str = "int f(int a) { return a <= 100; }\n";

fn entries(outcome: &Outcome) -> Vec<Value> {
    assert!(outcome.code < 2 && !outcome.errors.contains("panicked"), "{}", outcome.errors);
    let json: Value = serde_json::from_str(&outcome.output).unwrap();
    json["functions"].as_array().unwrap().clone()
}

/// Each function's name and verdict.
fn verdicts(outcome: &Outcome) -> Vec<(String, String)> {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    entries(outcome).iter().map(|entry| (text(&entry["name"]), text(&entry["verdict"]))).collect()
}

/// The exit status and the verdicts of `pva diff ARGUMENTS`, as `1: f different, g same`.
fn summary(project: &Project, arguments: &str) -> String {
    let outcome = project.run(&format!("diff --format json {arguments}"));
    let listed: Vec<_> =
        verdicts(&outcome).iter().map(|(name, verdict)| format!("{name} {verdict}")).collect();
    format!("{}: {}", outcome.code, listed.join(", "))
}

fn files(old: &str, new: &str) -> Project {
    Project::new(&[("old.c", old), ("new.c", new)])
}

pub fn git(project: &Project, arguments: &str) -> String {
    let identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"];
    let outcome = Outcome::of(
        Command::new("git").args(identity).args(arguments.split(' ')).current_dir(project.root()),
    );
    assert_eq!(outcome.code, 0, "{}", outcome.errors);
    outcome.output
}

pub fn commit(project: &Project) {
    for arguments in ["init -q", "add .", "commit -qm next"] {
        git(project, arguments);
    }
}

#[test]
fn the_report_gives_the_condition_and_a_witness() {
    let project = files(LESS, AT_MOST);
    let expected = "f: different (new.c:1)
  When both are run with a = 100
    returns: was 0, now 1
  Changes
    returns: when a == 100, was 0, now 1

1 different
";
    assert_eq!(project.run("diff old.c new.c").output, expected);
    let entry = &entries(&project.run("diff --format json old.c new.c"))[0];
    assert_eq!(entry["witness"]["inputs"], json!([{ "name": "a", "value": "100" }]));
    assert_eq!(
        [&entry["witness"]["old"]["returns"], &entry["witness"]["new"]["returns"]],
        ["0", "1"]
    );
    assert_eq!(
        entry["changes"],
        json!([{ "what": "returns", "when": "a == 100", "old": "0", "new": "1" }])
    );
}

#[test]
fn a_witness_gets_past_checks_that_random_inputs_fail() {
    let old = "struct stream { struct state *state; };
        struct state { struct stream *owner; int magic, mode; long used, size; };
        int pending(struct stream *s) {
            if (!s || !s->state || s->state->owner != s) return -1;
            if (s->state->magic != 16180 || s->state->mode + 3 != 669) return -2;
            return s->state->used - 40 < s->state->size;
        }";
    let report = files(old, &old.replace(" < ", " <= ")).run("diff old.c new.c").output;
    for part in ["pending: different", "s->state->owner = s,", "magic = 16180", "mode = 666"] {
        assert!(report.contains(part), "{part}: {report}");
    }
}

#[test]
fn the_report_names_statics_plainly_and_leaves_out_what_is_too_dense() {
    let old = "static int table[4]; void touch(void);
        struct port { struct port *next; long received_so_far, still_expected, limit; };
        int look(int a) { return a < 0 ? 1 : table[a]; }
        void drain(struct port *p) {
            touch();
            struct port *q = p->next;
            q->received_so_far += q->still_expected > q->limit ? q->limit : q->still_expected;
        }";
    let project = files(old, &old.replace("? 1", "? 2").replace("+=", "-="));
    let report = project.run("diff old.c new.c").output;
    assert!(report.contains("Changes\n    returns: when a < 0, was 1, now 2\n"), "{report}");
    assert!(!report.contains('@'), "{report}");
    assert!(project.run("diff old.c new.c --format json").output.contains("still_expected@1"));
}

#[test]
fn a_list_that_only_the_new_version_walks_is_given_an_end() {
    let old = "struct node { struct node *next_in_the_list; };
        int f(struct node *n) { return 0; }";
    let walk = "int k = 0; for (; n; n = n->next_in_the_list) k++; return k > 2;";
    let report = files(old, &old.replace("return 0;", walk)).run("diff old.c new.c").output;
    assert!(report.contains("was 0, now 1") && report.len() < 1000, "{report}");
}

fn proved_same(old: &str, new: &str) -> Vec<String> {
    let all = verdicts(&files(old, new).run("diff old.c new.c --format json"));
    all.into_iter().filter(|(_, verdict)| verdict == "same").map(|(name, _)| name).collect()
}

#[test]
fn unmodelled_code_is_not_the_same_once_its_names_mean_something_else() {
    let text = "enum { STEP = 1 }; typedef short cell;
        int broken(int a) { return a + STEP ] 2; }
        int sized(int a) { return a + sizeof(cell) ] 2; }
        void assembled(void) { asm volatile (\"\" :: \"i\"(STEP)); }";
    let same = |new: &str| proved_same(text, new);
    assert_eq!(same(text).len(), 3);
    assert_eq!(same(&text.replace("= 1", "= 2")), ["sized"]);
    assert!(!same(&text.replace("short", "long")).contains(&"sized".to_owned()));
}

#[test]
fn unmodelled_code_is_not_the_same_once_a_struct_that_it_reaches_changes() {
    let text = "struct leaf { int x, y; }; struct node { struct leaf *leaf; int count; };
        extern struct node *root; struct leaf *find(void);
        int by_tag(void) { return sizeof(struct leaf) ] 2; }
        int by_parameter(struct leaf *p) { return p->x ] 2; }
        int by_member(struct node *p) { return p->leaf->x ] 2; }
        int by_global(void) { return root->leaf->x ] 2; }
        int by_result(void) { return find()->x ] 2; }
        int nested(void *p) { int get(void) { return ((struct leaf *)p)->x; } return get(); }
        int apart(struct node *p) { return p->count ] 2; }";
    let same = |new: &str| proved_same(text, new);
    assert_eq!(same(text).len(), 7);
    assert_eq!(same(&text.replace("int x, y;", "int y, x, z;")), ["apart"]);
}

#[test]
fn only_what_other_files_can_reach_decides_the_status() {
    let helper = |result| {
        format!(
            "static int h(int a) {{ return a ? {result} : 0; }}\nint f(void) {{ return h(0); }}\n"
        )
    };
    assert_eq!(summary(&files(&helper(1), &helper(2)), "old.c new.c"), "0: h different, f same");
    assert_eq!(
        summary(&files(&helper(1), &helper(2)), "old.c new.c --function h"),
        "1: h different"
    );
    let exported = |result| helper(result) + "int (*hook)(int) = h;";
    assert_eq!(
        summary(&files(&exported(1), &exported(2)), "old.c new.c"),
        "1: h different, f same"
    );
    assert_eq!(
        summary(&files(LESS, "int g(void) { return 0; }"), "old.c new.c"),
        "1: g added, f removed"
    );
    assert_eq!(
        summary(&files(LESS, "int f(long a) { return a < 100; }"), "old.c new.c"),
        "1: f same"
    );
}

#[test]
fn trouble_has_its_own_status() {
    let project = files(LESS, LESS);
    for (arguments, message) in [
        ("old.c", "two files or two folders"),
        ("old.c .", "a file with a folder"),
        ("old.c gone.c", "gone.c"),
        ("old.c new.c --function g", "no function named g"),
        ("--git HEAD", "not in a git repository"),
    ] {
        let outcome = project.run(&format!("diff {arguments}"));
        assert!(
            outcome.code == 2 && outcome.errors.contains(message),
            "{arguments}: {}",
            outcome.errors
        );
    }
    commit(&project);
    for revision in ["nowhere", "--output=x", "HEAD..nowhere"] {
        let outcome = project.run(&format!("diff --git={revision}"));
        assert!(
            outcome.code == 2 && outcome.errors.contains("no such revision"),
            "{}",
            outcome.errors
        );
    }
}

#[test]
fn overlap_is_assumed_away_only_when_asked_and_then_listed() {
    let project = files(
        "void f(int *a, int *b) { *a = 1; *b = 2; }",
        "void f(int *a, int *b) { *b = 2; *a = 1; }",
    );
    assert_eq!(summary(&project, "old.c new.c"), "1: f different");
    let entry = &entries(&project.run("diff --format json --assume-disjoint old.c new.c"))[0];
    assert_eq!(entry["verdict"], "same");
    assert_eq!(entry["assumes"], json!(["the distinct inputs of `f` do not overlap"]));
}

#[test]
fn programs_are_compared_by_input_and_output() {
    let old = "#include <stdio.h>\nint total, step = 2;
        int main(void) { int n; if (scanf(\"%d\", &n) != 1) return 1; total = n * 2; printf(\"%d\\n\", total); }";
    let new = "#include <stdio.h>\nstatic void show(int v) { printf(\"%d\", v); puts(\"\"); }
        int main(void) { int count; if (scanf(\"%d\", &count) == 1) { show(count + count); return 0; } return 1; }";
    assert_eq!(summary(&files(old, new), "--program old.c new.c"), "0: main same");
    assert_eq!(summary(&files(old, new), "--function main old.c new.c"), "1: main different");
    let broken = new.replace("count + count", "count * count");
    let report = files(old, &broken).run("diff --program old.c new.c").output;
    assert!(
        report.contains("read by scanf() = 1")
            && report.contains(r#"prints: was "2\n", now "1\n""#),
        "{report}"
    );
}

#[test]
fn folders_have_their_own_headers_and_callees() {
    let caller = "#include \"limit.h\"\nint g(int);\nint f(int a) { return g(a); }\nint k(void) { return LIMIT; }\nconst char *at(void) { return __FILE__; }";
    let project = Project::new(&[
        ("old/a.c", caller),
        ("new/a.c", caller),
        ("old/limit.h", "#define LIMIT 1"),
        ("new/limit.h", "#define LIMIT 2"),
        ("old/b.c", "int g(int a) { return a; }\nint moved(int a) { return -a; }"),
        ("new/b.c", "int g(int a) { return a + 1; }"),
        ("new/sub/c.c", "int moved(int b) { return 0 - b; }"),
    ]);
    assert_eq!(
        summary(&project, "old new"),
        "1: f different, k different, at same, g different, moved same"
    );
    assert_eq!(entries(&project.run("diff --format json old new"))[0]["through"], json!(["g"]));
}

#[test]
fn two_programs_in_a_folder_keep_their_own_functions() {
    let program =
        |result| format!("int g(void) {{ return {result}; }}\nint main(void) {{ return g(); }}");
    let project = Project::new(&[
        ("old/a.c", &program(1)),
        ("old/b.c", &program(2)),
        ("new/a.c", &program(1)),
        ("new/b.c", &program(1)),
    ]);
    assert_eq!(summary(&project, "old new"), "1: g same, main same, g different, main different");
}

#[test]
fn revisions_are_read_without_touching_the_work_tree() {
    let source = "#include \"../limit.h\"\nint f(int a) { return a < LIMIT; }";
    let project = Project::new(&[
        ("src/a.c", source),
        ("limit.h", "#define LIMIT 1"),
        ("gone.c", "int g(void) { return 0; }"),
    ]);
    commit(&project);
    assert_eq!(summary(&project, "--git HEAD"), "0: g same, f same");
    project.write("limit.h", "#define LIMIT 2");
    git(&project, "rm -q gone.c");
    let before = git(&project, "status --porcelain");
    assert_eq!(summary(&project, "--git HEAD"), "1: g removed, f different");
    assert_eq!(summary(&project, "--git HEAD src"), "1: f different");
    assert_eq!(git(&project, "status --porcelain"), before);

    commit(&project);
    project.write("src/a.c", "not even C");
    assert_eq!(summary(&project, "--git HEAD~1..HEAD"), "1: g removed, f different");
    assert_eq!(summary(&project, "--git HEAD...HEAD~1"), "0: g same, f same");
}

#[cfg(unix)]
#[test]
fn it_serves_as_a_difftool() {
    let project = Project::new(&[("a.c", LESS), ("b.c", "int g(void) { return 0; }")]);
    commit(&project);
    project.write("a.c", AT_MOST);
    git(&project, "rm -q b.c");
    let tool = format!("'{}' diff", env!("CARGO_BIN_EXE_pva"));
    let shown = Outcome::of(
        Command::new("git")
            .args(["difftool", "-y", "-x", &tool, "HEAD"])
            .current_dir(project.root()),
    );
    assert!(
        shown.output.contains("when a == 100") && shown.output.contains("g: removed"),
        "{}",
        shown.errors
    );
}

#[test]
fn the_second_lens_follows_edits_and_commits() {
    let project = Project::new(&[("a.c", LESS)]);
    commit(&project);
    let mut editor = Editor::start(project.root());
    let document = json!({ "textDocument": { "uri": editor.uri("a.c") } });
    let lens_for = |editor: &mut Editor, text: &str| {
        editor.open_settled("a.c", text);
        editor.wait_for(|message| message["params"]["value"]["kind"] == "end");
        let lenses = editor.request("textDocument/codeLens", document.clone());
        lenses[1]["command"]["title"].as_str().map(str::to_owned)
    };
    assert_eq!(lens_for(&mut editor, LESS), None);
    assert_eq!(lens_for(&mut editor, MIRRORED).unwrap(), "behavior unchanged");
    assert_eq!(
        lens_for(&mut editor, &LESS.replace("int a", "long a")).unwrap(),
        "behavior unchanged; its signature was int f(int) and is int f(long)"
    );
    assert_eq!(
        lens_for(&mut editor, AT_MOST).unwrap(),
        "behavior changed: returns 1 (was 0) when a == 100"
    );
    let version = editor.edit("a.c", (0, 27), (0, 27), "/ 2 <= ");
    editor.settle("a.c", version);
    editor.wait_for(|message| message["params"]["value"]["kind"] == "end");
    assert_eq!(
        editor.request("textDocument/codeLens", document.clone())[1]["command"]["title"],
        "behavior changed: returns 1 (was 0) when a == 100 (before this edit)"
    );
    lens_for(&mut editor, AT_MOST);
    let listed = editor.request("pva/changes", document["textDocument"].clone());
    let title = "behavior changed: returns 1 (was 0) when a == 100";
    assert_eq!(
        listed["functions"],
        json!([{ "uri": editor.uri("a.c"), "line": 0, "function": "f", "title": title }])
    );
    let params = json!({ "uri": editor.uri("a.c"), "function": "f" });
    assert!(
        editor.request("pva/diff", params)["markdown"]
            .as_str()
            .unwrap()
            .contains("was `0`, now `1`")
    );

    project.write("a.c", AT_MOST);
    commit(&project);
    assert_eq!(lens_for(&mut editor, AT_MOST), None);
}

#[test]
fn an_emitted_test_shows_the_difference_under_gcc() {
    let old = "struct hooks { int (*ask)(const char *, int); struct hooks *next; long count; };
        int fetch(int *, double);
        int limit;
        static int seen;
        void step(struct hooks *h) { if (h->next && h->ask(\"go\", 1) == 7) h->next->count += limit; }
        int poll(double rate) { int got; return fetch(&got, rate) && got > 40 ? got + seen : 0; }";
    let project = files(old, &old.replace("+= limit", "-= limit").replace("> 40", ">= 40"));
    assert_eq!(project.run("diff old.c new.c --emit-test out").code, 1);
    for test in ["out/test_step.c", "out/test_poll.c"] {
        let [before, after] = ["old.c", "new.c"].map(|source| {
            let build =
                format!("gcc -w -I. -no-pie -Wl,--unresolved-symbols=ignore-all  '-DSOURCE=\"{source}\"' {test} -o program && ./program");
            let run =
                Outcome::of(Command::new("sh").args(["-c", &build]).current_dir(project.root()));
            assert_eq!(run.code, 0, "{}", run.errors);
            run.output
        });
        assert_ne!(before, after);
    }
    project.write("out/test_step.c", "int mine;");
    assert_eq!(project.run("diff old.c new.c --emit-test out").code, 2);
}
