//! The command line, as `docs/cli.md` describes it.

use std::process::Stdio;

use serde_json::json;

use crate::server::SCALE;
use crate::support::{Outcome, Project, pva};

fn scale() -> Project {
    Project::new(&[
        ("a.c", SCALE),
        ("src/b.c", "#include \"../h.h\"\nint one(void) { return 1; }"),
        ("h.h", HEADER),
    ])
}

const HEADER: &str = "static inline int from_header(void) { return 0; }";

#[test]
fn values_are_printed_beside_the_source_without_colour() {
    let outcome = scale().run("values a.c");
    let lines: Vec<_> = outcome.output.lines().collect();
    assert_eq!((outcome.code, outcome.errors.as_str(), lines.len()), (0, "", 5));
    assert!(lines[2].contains("int y = x * 2;") && lines[2].ends_with("y = 2*a + 2"), "{lines:?}");
    assert!(!outcome.output.contains('\x1b'));
    assert!(scale().run("values --all a.c").output.matches("x = a + 1").count() == 2);
}

#[test]
fn json_has_the_documented_shape() {
    let function = scale().run("values a.c --format json").functions().remove(0);
    for (key, value) in
        json!({ "name": "scale", "file": "a.c", "line": 1, "status": "complete", "problems": [] })
            .as_object()
            .unwrap()
    {
        assert_eq!(&function[key], value);
    }
    let y = json!({ "line": 3, "column": 9, "target": "y", "hint": "y = 2*a + 2",
                    "value": "2*a + 2", "certainty": "exact", "closed": true, "assumes": [] });
    assert_eq!(function["values"][1], y);
    assert_eq!(scale().returns("a.c"), "2*a + 2");
    assert!(Project::new(&[("a.c", "")]).run("values a.c --format json").functions().is_empty());
}

#[test]
fn a_folder_lists_the_functions_of_its_files_and_not_of_their_headers() {
    let names = |arguments| {
        Vec::from_iter(scale().run(arguments).functions().iter().map(|it| it["name"].clone()))
    };
    assert_eq!(names("behavior . --format json"), ["scale", "one"]);
    assert_eq!(names("behavior . --format json --function one"), ["one"]);
    assert_eq!(names("behavior h.h --format json"), ["from_header"]);
}

#[test]
fn a_part_of_a_project_finds_the_headers_of_the_whole() {
    let source = "#include <api.h>\n#include <own.h>\nint f(void) { return API + OWN; }";
    for (folder, mark) in [("lib", "README"), ("src/core", "README"), ("core", ".git/HEAD")] {
        let project = Project::new(&[
            (&format!("{folder}/a.c"), source),
            (&format!("{folder}/private/own.h"), "#define OWN 2"),
            ("include/api.h", "#define API 40"),
            ("include/own.h", "#define OWN 0"),
            (mark, ""),
        ]);
        assert_eq!(project.returns(folder), "42", "{folder}");
    }
}

#[test]
fn a_neighbouring_project_lends_no_header() {
    let files = [("src/one/a.c", "#include <config.h>\n"), ("src/two/config.h", "")];
    let project = Project::new(&files);
    let mut at_home = pva();
    at_home.args(["values", "src/one"]).current_dir(project.root());
    at_home.env("HOME", project.root().canonicalize().unwrap());
    let mut beside = pva();
    beside.args(["values", "one"]).current_dir(project.root().join("src"));
    for command in [&mut at_home, &mut beside] {
        let errors = Outcome::of(command).errors;
        assert!(errors.contains("`config.h` was not found"), "{errors}");
    }
}

#[test]
fn trouble_exits_with_2_and_prints_no_result() {
    for (arguments, cause) in [
        ("values none.c", "none.c"),
        ("values a.c --function none --format json", "none"),
        ("behavior a.c --program", "main"),
        ("behavior a.c --with none=1", "none"),
        ("values a.c --no-such-option", "--no-such-option"),
        ("values a.c --target pdp11", "pdp11"),
        ("values a.c -p nowhere", "nowhere"),
        ("dump ssa a.c --function none", "none"),
    ] {
        let outcome = scale().run(arguments);
        assert_eq!((outcome.code, outcome.output.as_str()), (2, ""), "{arguments}");
        assert!(outcome.errors.contains(cause), "{arguments}: {}", outcome.errors);
    }
}

#[test]
fn broken_c_is_not_trouble() {
    let project = Project::new(&[(
        "a.c",
        "#include \"gone.h\"\nint f(int a) { a = = ; return a; }\nint g(int a) { return a - a; }",
    )]);
    let outcome = project.run("values a.c");
    assert_eq!(outcome.code, 0);
    assert!(
        outcome.errors.contains("a.c:1:") && outcome.errors.contains("gone.h"),
        "{}",
        outcome.errors
    );
    assert!(outcome.errors.contains("f is partial"), "{}", outcome.errors);
    assert_eq!(project.returns("a.c"), "0");
}

#[test]
fn options_win_over_the_settings_file() {
    let source = "#include <n.h>\nstatic int id(int v) { return v; }\nlong f(void) { return id(N + M) + sizeof(long); }";
    let settings = "include = ['far']\ndefine = ['M=10']\ntarget = 'llp64'";
    let project = Project::new(&[
        ("src/a.c", source),
        ("pva.toml", settings),
        ("far/n.h", "#define N 100"),
        ("near/n.h", "#define N 200"),
    ]);
    assert_eq!(project.returns("src/a.c"), "114");
    assert_eq!(project.returns("src/a.c -I near -D M=20 --target lp64"), "228");
    for opaque in ["--opaque id", "--calls opaque"] {
        assert!(project.returns(&format!("src/a.c {opaque}")).contains("id"));
    }
    project.write("pva.toml", "depth = 1\n[models]\nid = 'no such effect'");
    let outcome = project.run("values src/a.c");
    assert_eq!(outcome.code, 2);
    assert!(outcome.errors.contains("pva.toml:3: "), "{}", outcome.errors);
}

#[test]
fn a_users_model_describes_a_function_with_no_body() {
    let project =
        Project::new(&[("a.c", "int hash(int);\nint f(int a) { return hash(a) - hash(a); }")]);
    assert_ne!(project.returns("a.c"), "0");
    project.write("pva.toml", "[models]\nhash = 'pure'");
    assert_eq!(project.returns("a.c"), "0");
}

#[test]
fn the_paper_preset_widens_at_the_depth() {
    let project =
        Project::new(&[("a.c", "int f(int n) { int a = 0; while (n) a = a + 1; return a; }")]);
    for (depth, value) in
        ["⊤", "φ(const(0), ⊤)", "φ(const(0), binop(+, ⊤, const(1)))"].iter().enumerate()
    {
        assert_eq!(project.returns(&format!("a.c --paper --depth {depth}")), *value);
    }
}

#[test]
fn inputs_can_be_fixed() {
    let source = "#define TEN 10\nstruct s { int len; };\nint g;\nint f(struct s *p, int n) { return p->len * n + g; }";
    let project = Project::new(&[
        ("a.c", source),
        (
            "b.c",
            "int h(int n) { int s = 0; while (n > 1) n = n % 2 ? 3 * n + 1 : n / 2, s++; return s; }",
        ),
    ]);
    assert_eq!(project.returns("a.c --with n=0"), "g");
    assert_eq!(project.returns("a.c --with n=TEN --with p->len=4 --with g=-1"), "39");
    assert_eq!(project.returns("b.c --with n=27"), "111");

    project.write("c.c", "int used, size;\nvoid take(void) {\n    used += size;\n}");
    let function =
        project.run("behavior c.c --format json --with used=1 --with size=2").functions().remove(0);
    let writes = function["writes"].as_array().unwrap().iter();
    let writes: Vec<_> = writes.map(|it| json!([it["target"], it["value"], it["line"]])).collect();
    assert_eq!(writes, [json!(["used", "3", 3])]);
}

#[test]
fn a_program_is_reduced_to_its_output() {
    let main = "#include <stdio.h>\nint twice(int);\nint main(void) { printf(\"%d\", twice(21)); }";
    let project =
        Project::new(&[("main.c", main), ("twice.c", "int twice(int v) { return 2 * v; }")]);
    let output = project.run("behavior --program .").output;
    assert!(output.contains("printf(\"%d\", 42)") && !output.contains("twice"), "{output}");
}

#[test]
fn a_callee_elsewhere_is_used_only_if_it_is_the_one_strong_definition() {
    let project = Project::new(&[
        ("a.c", "int k(void);\nint f(void) { return k(); }"),
        ("lib/k.c", "int k(void) { return 7; }"),
    ]);
    assert_eq!(project.returns("a.c"), "7");
    assert_ne!(project.returns("a.c --reach 0"), "7");
    project.write(
        "other.c",
        "static int k(void) { return 8; }\n#if 0\nint k(void) { return 9; }\n#endif",
    );
    assert_eq!(project.returns("a.c"), "7");
    project.write("other.c", "int k(void) { return 8; }");
    assert!(project.returns("a.c").contains('k'));

    let entry = |file| json!({ "directory": project.root(), "file": file, "command": format!("cc -c {file}") });
    project.write("compile_commands.json", json!([entry("a.c"), entry("other.c")]).to_string());
    assert_eq!(project.returns("a.c"), "8");
    project.write("other.c", "__attribute__((weak)) int k(void) { return 8; }");
    assert!(project.returns("a.c").contains('k'));
}

#[test]
fn the_build_is_the_projects_and_not_its_neighbours() {
    let callee = |value: u8| format!("int k(void) {{ return {value}; }}");
    let project = Project::new(&[
        ("new/src/a.c", "int k(void);\nint f(void) { return k(); }"),
        ("new/lib/k.c", &callee(7)),
        ("old/lib/k.c", &callee(8)),
    ]);
    assert_eq!(project.returns("new --function f"), "7");

    project.write(".git/HEAD", "");
    project.write(".gitignore", "/old");
    assert_eq!(project.returns("new/src/a.c"), "7");
    project.write(".gitignore", "/new");
    assert_eq!(project.returns("new --function f"), "7");

    // A root with too many files gives way to the file's own folder.
    project.write(".gitignore", "");
    (0..4001).for_each(|index| project.write(&format!("many/{index}.c"), ""));
    project.write("new/src/k.c", callee(9));
    assert_eq!(project.returns("new/src/a.c"), "9");
}

#[test]
fn stages_stats_and_completions_are_printed() {
    for (arguments, expected) in [
        ("dump tokens src/b.c", "from_header"),
        ("dump ast a.c", "scale"),
        ("dump ssa a.c", "scale"),
        ("doctor src/b.c", "b.c"),
        ("values --stats .", "complete"),
        ("completions bash", "behavior"),
        ("--version", concat!("pva ", env!("CARGO_PKG_VERSION"))),
    ] {
        let outcome = scale().run(arguments);
        assert!(
            outcome.code == 0 && outcome.output.contains(expected),
            "{arguments}: {}{}",
            outcome.output,
            outcome.errors
        );
    }
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let project = Project::new(&[("a.c", &"// a line\n".repeat(100_000))]);
    let mut command = pva();
    command
        .args(["values", "a.c"])
        .current_dir(project.root())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    drop(child.stdout.take());
    let finished = child.wait_with_output().unwrap();
    assert!(finished.status.success() && finished.stderr.is_empty());
}
