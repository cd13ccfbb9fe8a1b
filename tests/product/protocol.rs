//! The protocol under stress.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::server::{SCALE, SCALE_HINTS, editing_scale};
use crate::support::client::{Client, range};
use crate::support::{Project, pva};

#[test]
fn a_burst_of_edits_requests_and_cancellations_is_all_answered() {
    let (_project, mut editor) = editing_scale();
    let hints =
        json!({ "textDocument": { "uri": editor.uri("a.c") }, "range": range((0, 0), (9, 0)) });
    let mut unanswered = BTreeSet::new();
    for round in 0..500 {
        editor.edit("a.c", (1, 16), (1, 17), &(round % 10).to_string());
        let id = editor.ask("textDocument/inlayHint", hints.clone());
        unanswered.insert(id);
        if round % 3 == 0 {
            editor.notify("$/cancelRequest", json!({ "id": id }));
        }
    }
    editor.wait_for(|message| {
        if message["method"].is_null() {
            assert!(
                message["result"].is_array() || message["error"]["code"] == -32800,
                "{message}"
            );
            assert!(unanswered.remove(&message["id"].as_i64().unwrap()));
        }
        unanswered.is_empty()
    });
    assert_eq!(editor.labels("a.c"), ["2:18 y = 2*a + 18", "3:13 returns 2*a + 18"]);
}

#[test]
fn ranges_past_the_end_are_clamped() {
    let (_project, mut editor) = editing_scale();
    editor.edit("a.c", (900, 900), (u32::MAX, u32::MAX), "int g(int a) { return a - a; }");
    assert_eq!(editor.labels("a.c").last().unwrap(), "5:30 returns 0");
    assert!(editor.hints("a.c", 70, 80).is_empty());
    assert!(editor.hints("a.c", 4, 1).is_empty());
    assert!(editor.hover("a.c", 900, 900).is_null());
}

#[test]
fn requests_for_closed_files_are_answered_with_nothing() {
    let (_project, mut editor) = editing_scale();
    let hint = editor.hints("a.c", 0, 9).remove(0);
    let document = json!({ "textDocument": { "uri": editor.uri("a.c") } });
    editor.notify("textDocument/didClose", document.clone());
    editor.edit("a.c", (0, 0), (0, 0), "x");
    assert!(editor.labels("a.c").is_empty());
    assert!(editor.hover("a.c", 3, 11).is_null());
    assert!(editor.request("textDocument/codeLens", document).is_null());
    assert!(editor.request("inlayHint/resolve", hint)["tooltip"].is_null());
    editor.open("a.c", SCALE);
    assert_eq!(editor.labels("a.c"), SCALE_HINTS);
}

#[test]
fn malformed_messages_are_refused_and_the_server_goes_on() {
    let (_project, mut editor) = editing_scale();
    let bad_params =
        r#"{"jsonrpc":"2.0","id":"p","method":"textDocument/hover","params":{"position":7}}"#;
    let no_such_method = r#"{"jsonrpc":"2.0","id":"m","method":"no/such"}"#;
    for (body, code) in [
        ("{nonsense", -32700),
        ("", -32700),
        ("[1]", -32600),
        (bad_params, -32602),
        (no_such_method, -32601),
    ] {
        editor.send(body);
        assert_eq!(
            editor.wait_for(|message| !message["error"].is_null())["error"]["code"],
            code,
            "{body}"
        );
    }
    editor.write(b"Content-Length: 2\r\n\r\n\xff\xfe");
    editor.write(b"no header at all\r\n\r\nContent-Length: many\r\n\r\n{}");
    editor.send(r#"{"jsonrpc":"2.0","id":123456,"result":null}"#);
    editor.notify("textDocument/didChange", json!({ "textDocument": 1 }));
    assert_eq!(editor.labels("a.c"), SCALE_HINTS);
}

#[test]
fn exit_ends_the_server_while_the_pipe_is_open() {
    for (shuts_down, status) in [(true, 0), (false, 1)] {
        let (_project, mut editor) = editing_scale();
        if shuts_down {
            editor.request("shutdown", Value::Null);
        }
        editor.notify("exit", Value::Null);
        let _open_pipe = editor.server.stdin.take();
        assert_eq!(editor.server.wait().unwrap().code(), Some(status));
    }
}

#[test]
fn the_server_ends_when_its_input_does() {
    let (_project, mut editor) = editing_scale();
    editor.write(b"Content-Length: 500\r\n\r\n{\"cut\":");
    assert_eq!(editor.server.wait().unwrap().code(), Some(1));
}

#[cfg(target_os = "linux")]
#[test]
fn the_server_ends_when_the_clients_process_does() {
    let project = Project::new(&[]);
    let mut owner =
        std::process::Command::new("cat").stdin(std::process::Stdio::piped()).spawn().unwrap();
    let params = json!({ "capabilities": {}, "processId": owner.id() });
    let mut client = Client::start(pva().arg("lsp"), project.root(), params);
    client.hints("a.c", 0, 1);
    owner.wait().unwrap();
    let _open_pipe = client.server.stdin.take();
    assert_eq!(client.server.wait().unwrap().code(), Some(1));
}

#[test]
fn an_unknown_dollar_request_is_refused() {
    let (_project, mut editor) = editing_scale();
    let id = editor.ask("$/unheardOf", json!({}));
    assert_eq!(editor.response(id)["error"]["code"], -32601);
}

#[test]
fn a_lone_surrogate_loses_no_edit() {
    let (_project, mut editor) = editing_scale();
    let changes = json!([{ "range": range((1, 16), (1, 17)), "text": "/*LONE*/5" }]);
    let params = json!({ "textDocument": { "uri": editor.uri("a.c"), "version": 99 }, "contentChanges": changes });
    let message = json!({ "jsonrpc": "2.0", "method": "textDocument/didChange", "params": params });
    editor.send(message.to_string().replace("LONE", r"\ud83d"));
    assert_eq!(editor.labels("a.c")[0], "2:18 y = 2*a + 10");
}

#[test]
fn a_plain_client_with_an_unescaped_root_is_served() {
    let project = Project::new(&[("[é]/include/step.h", "#define STEP 3\n")]);
    let root = format!("file://{}/[é]", project.root().display());
    let capabilities = json!({ "textDocument": { "hover": { "contentFormat": ["plaintext"] } } });
    let params = json!({ "capabilities": capabilities, "workspaceFolders": [{ "uri": root, "name": "it" }] });
    let mut client = Client::start(pva().arg("lsp"), project.root(), params);
    let uri = format!("{root}/deep/a.c");
    client.open(&uri, "#include \"step.h\"\nint f(void) { int x = STEP * 2; return x; }");
    let hover = client.request(
        "textDocument/hover",
        json!({ "textDocument": { "uri": uri }, "position": { "line": 1, "character": 39 } }),
    );
    let text = hover["contents"]["value"].as_str().unwrap();
    assert!(
        hover["contents"]["kind"] == "plaintext"
            && text.contains("x: int = 6")
            && !text.contains(['`', '[']),
        "{hover}"
    );
}
