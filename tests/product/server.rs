//! The server's features, as `docs/lsp.md` lists them.

use serde_json::{Value, json};
use tower_lsp_server::ls_types::Uri;

use crate::editor::Editor;
use crate::support::client::Client;
use crate::support::{Project, pva};

pub const SCALE: &str =
    "int scale(int a) {\n    int x = a + 1;\n    int y = x * 2;\n    return y;\n}\n";
pub const SCALE_HINTS: [&str; 2] = ["2:18 y = 2*a + 2", "3:13 returns 2*a + 2"];

pub fn editing_scale() -> (Project, Editor) {
    let project = Project::new(&[]);
    let mut editor = Editor::start(project.root());
    editor.open_settled("a.c", SCALE);
    (project, editor)
}

#[test]
fn hints_follow_typing() {
    let (_project, mut editor) = editing_scale();
    assert_eq!(editor.labels("a.c"), SCALE_HINTS);
    editor.edit("a.c", (1, 16), (1, 17), "5");
    editor.edit("a.c", (0, 0), (0, 0), "// moved\n");
    let one_line = editor.hints("a.c", 4, 5);
    assert_eq!(editor.labels("a.c"), ["3:18 y = 2*a + 10", "4:13 returns 2*a + 10"]);
    assert_eq!(one_line, editor.hints("a.c", 0, 9)[1..]);
}

#[test]
fn hovers_and_tooltips_explain_a_value() {
    let (_project, mut editor) = editing_scale();
    let hover = editor.hover("a.c", 3, 11);
    assert!(hover["contents"]["value"].as_str().unwrap().contains("2*a + 2"), "{hover}");
    assert_eq!(hover["range"], crate::support::client::range((3, 11), (3, 12)));
    let hint = editor.hints("a.c", 2, 3).remove(0);
    let resolved = editor.request("inlayHint/resolve", hint);
    assert!(resolved["tooltip"]["value"].as_str().unwrap().contains("2*a + 2"), "{resolved}");
}

#[test]
fn a_hover_on_a_static_functions_parameter_lists_what_its_callers_pass() {
    let (_project, mut editor) = editing_scale();
    let text = "static int pick(int k) { return k; }\nint f(void) { return pick(41); }\nint g(void) { return pick(73); }";
    editor.open_settled("b.c", text);
    let hover = editor.hover("b.c", 0, 20)["contents"]["value"].to_string();
    assert!(hover.contains("41") && hover.contains("73"), "{hover}");
}

#[test]
fn the_lens_opens_a_report_outside_the_project() {
    let (project, mut editor) = editing_scale();
    let document = json!({ "textDocument": { "uri": editor.uri("a.c") } });
    let lenses = editor.request("textDocument/codeLens", document);
    assert_eq!(lenses[0]["command"]["title"], "show behavior of function");
    editor.ask("workspace/executeCommand", lenses[0]["command"].clone());
    let shown: Uri =
        serde_json::from_value(editor.wait_for_method("window/showDocument")["uri"].take())
            .unwrap();
    let report = shown.to_file_path().unwrap();
    assert!(std::fs::read_to_string(&report).unwrap().contains("2*a + 2"));
    assert!(!report.starts_with(project.root()));

    editor.request("shutdown", Value::Null);
    editor.notify("exit", Value::Null);
    assert!(editor.server.wait().unwrap().success());
    assert!(!report.exists());
}

#[test]
fn a_client_that_can_do_nothing_is_asked_for_nothing() {
    let project = Project::new(&[]);
    let mut editor = Editor(Client::start(
        pva().args(["lsp", "--stdio"]),
        project.root(),
        json!({ "capabilities": {} }),
    ));
    editor.open("a.c", SCALE);
    editor.wait_for_method("textDocument/publishDiagnostics");
    assert_eq!(editor.labels("a.c"), SCALE_HINTS);
    let argument = json!({ "uri": editor.uri("a.c"), "function": "scale" });
    editor.ask(
        "workspace/executeCommand",
        json!({ "command": "pva.showBehavior", "arguments": [argument] }),
    );
    assert!(
        editor.wait_for_method("window/showMessage")["message"]
            .as_str()
            .unwrap()
            .contains("2*a + 2")
    );
    assert!(editor.received.iter().all(|message| message["id"].is_null()), "{:?}", editor.received);
}

#[test]
fn the_behavior_request_fixes_inputs() {
    let (_project, mut editor) = editing_scale();
    let (uri, position) = (editor.uri("a.c"), json!({ "line": 2, "character": 0 }));
    let report = editor.request(
        "pva/behavior",
        json!({ "uri": uri, "position": position, "with": { "a": "20" } }),
    );
    assert_eq!((&report["function"], &report["parameters"]), (&json!("scale"), &json!(["a"])));
    assert!(report["markdown"].as_str().unwrap().contains("42"), "{report}");

    let id = editor
        .ask("pva/behavior", json!({ "uri": uri, "function": "scale", "with": { "b": "1" } }));
    assert_eq!(editor.response(id)["error"]["code"], -32602);
    assert!(editor.request("pva/behavior", json!({ "uri": uri, "function": "other" })).is_null());
}

#[test]
fn positions_are_in_the_agreed_encoding() {
    let project = Project::new(&[]);
    let text = "int f(int a) { /* é😀 */ int x = a + 1; int y = x - a;\n}";
    for (encoding, wider_by) in [("utf-8", 4), ("utf-16", 1), ("utf-32", 0)] {
        let mut editor = Editor::with_encoding(project.root(), encoding);
        assert_eq!(editor.greeting["capabilities"]["positionEncoding"], encoding);
        editor.open("a.c", text);
        editor.edit("a.c", (0, 36 + wider_by), (0, 37 + wider_by), "7");
        assert_eq!(editor.labels("a.c"), [format!("0:{} y = 7", 53 + wider_by)]);
    }
}

#[test]
fn an_untitled_buffer_is_served() {
    let (_project, mut editor) = editing_scale();
    editor.open("untitled:Untitled-1", SCALE);
    assert_eq!(editor.labels("untitled:Untitled-1"), SCALE_HINTS);
}

#[test]
fn an_unsaved_callee_in_another_file_refreshes_its_caller() {
    let callee = "int limit(void) { return 1; }";
    let project = Project::new(&[("limit.c", callee)]);
    let mut editor = Editor::start(project.root());
    editor.open_settled("limit.c", callee);
    editor.open_settled("a.c", "int limit(void);\nint f(void) { return limit() + 1; }");
    assert_eq!(editor.labels("a.c"), ["1:35 returns 2"]);
    editor.edit("limit.c", (0, 25), (0, 26), "8");
    editor.wait_for_method("workspace/inlayHint/refresh");
    assert_eq!(editor.labels("a.c"), ["1:35 returns 9"]);
}

#[test]
fn a_missing_header_gets_one_message_until_it_appears() {
    let project = Project::new(&[]);
    let mut editor = Editor::start(project.root());
    let status = editor.open_settled(
        "a.c",
        "#include \"cfg.h\"\n#include \"io.h\"\nint f(int a) { return a + SIZE + 1 - a; }",
    );
    assert_eq!(status["missingHeaders"], json!(["cfg.h", "io.h"]));
    assert_eq!(editor.diagnostics("a.c").len(), 1);
    let uri = editor.uri("a.c");
    assert!(
        editor.request("pva/doctor", json!({ "uri": uri }))["text"]
            .as_str()
            .unwrap()
            .contains("cfg.h")
    );

    project.write("cfg.h", "enum { SIZE = 3 };");
    project.write("io.h", "");
    let changes = json!({ "changes": [{ "uri": editor.uri("cfg.h"), "type": 1 }] });
    editor.notify("workspace/didChangeWatchedFiles", changes);
    editor.wait_for(|message| message["params"]["missingHeaders"] == json!([]));
    assert!(editor.diagnostics("a.c").is_empty());
    assert!(editor.labels("a.c").last().unwrap().contains("returns 4"));
}

#[test]
fn findings_are_diagnostics_that_can_be_turned_off() {
    let project = Project::new(&[]);
    let mut editor = Editor::start(project.root());
    editor.open_settled("a.c", "int f(int a) {\n    int zero = a - a;\n    return a / zero;\n}");
    assert_eq!(editor.diagnostics("a.c")[0]["code"], "division-by-zero");
    editor.notify(
        "workspace/didChangeConfiguration",
        json!({ "settings": { "pva": { "findings": false } } }),
    );
    assert_eq!(editor.wait_for_method("textDocument/publishDiagnostics")["diagnostics"], json!([]));
}

#[test]
fn settings_are_pulled_from_the_editor_and_win_over_the_file() {
    let project = Project::new(&[("pva.toml", "define = ['N=1', 'M=10']")]);
    let params = json!({ "capabilities": { "workspace": { "configuration": true } } });
    let mut editor = Editor(Client::start(pva().arg("lsp"), project.root(), params));
    editor.settings = json!({ "define": ["N=2"] });
    editor.wait_for_method("workspace/configuration");
    editor.open("a.c", "int f(int a) { return a - a + N + M; }");
    editor.wait_for_method("textDocument/publishDiagnostics");
    assert_eq!(editor.labels("a.c"), ["0:38 returns 12"]);
}

#[test]
fn a_broken_settings_file_is_reported_and_the_server_goes_on() {
    let project = Project::new(&[("pva.toml", "depth = 2\nstrict = maybe\n")]);
    let mut editor = Editor::start(project.root());
    editor.open("a.c", SCALE);
    assert!(
        editor.wait_for_method("window/showMessage")["message"]
            .as_str()
            .unwrap()
            .contains("pva.toml:2: ")
    );
    assert_eq!(editor.diagnostics("pva.toml")[0]["range"]["start"]["line"], 1);
    assert_eq!(editor.labels("a.c"), SCALE_HINTS);
}

#[test]
fn a_broken_compile_database_is_reported_and_the_server_goes_on() {
    let project = Project::new(&[("compile_commands.json", "[\n{oops")]);
    let mut editor = Editor::start(project.root());
    editor.open_settled("a.c", SCALE);
    let message = editor.diagnostics("a.c")[0]["message"].to_string();
    assert!(message.contains("compile_commands.json:2: "), "{message}");
    assert_eq!(editor.labels("a.c"), SCALE_HINTS);
}

#[test]
fn progress_ends_when_the_answers_have_settled() {
    let (_project, mut editor) = editing_scale();
    assert_eq!(editor.wait_for_method("$/progress")["value"]["kind"], "end");
    assert!(editor.received.iter().any(|message| message["params"]["value"]["kind"] == "begin"));
}
