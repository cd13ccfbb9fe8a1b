//! A small LSP client that drives a server through its standard input and output.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

/// Only a server that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Client {
    pub server: Child,
    messages: Receiver<Value>,
    root: PathBuf,
    counter: i64,
    /// The notifications and requests that the server has sent.
    pub received: Vec<Value>,
    /// The answer to `workspace/configuration`.
    pub settings: Value,
    /// The server's answer to `initialize`.
    pub greeting: Value,
}

impl Client {
    /// Starts `command` and initializes it with `params`, in the folder `root`.
    pub fn start(command: &mut Command, root: &Path, mut params: Value) -> Self {
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            while read_message(&mut output).is_some_and(|message| sender.send(message).is_ok()) {}
        });
        let (settings, greeting) = (Value::Null, Value::Null);
        let root = root.to_owned();
        let mut client =
            Self { server, messages, root, counter: 0, received: vec![], settings, greeting };
        params["rootUri"] = client.uri("").into();
        client.greeting = client.request("initialize", params);
        client.notify("initialized", json!({}));
        client
    }

    /// The URI of a file in the folder. A name with a scheme is a URI already.
    pub fn uri(&self, name: &str) -> String {
        if name.contains(':') {
            return name.to_owned();
        }
        let uri = tower_lsp_server::ls_types::Uri::from_file_path(self.root.join(name));
        uri.unwrap().as_str().to_owned()
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: impl ToString) {
        let body = body.to_string();
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(message(method, params));
    }

    /// Sends a request and returns its id.
    pub fn ask(&mut self, method: &str, params: Value) -> i64 {
        self.counter += 1;
        let mut request = message(method, params);
        request["id"] = self.counter.into();
        self.send(request);
        self.counter
    }

    pub fn response(&mut self, id: i64) -> Value {
        self.wait_for(|message| message["id"] == id && message["method"].is_null())
    }

    /// The result of a request that must succeed.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.ask(method, params);
        let mut response = self.response(id);
        assert!(response["error"].is_null(), "{method}: {response}");
        response["result"].take()
    }

    /// Reads up to the next message that is `wanted`, answering the server's requests on the way.
    pub fn wait_for(&mut self, mut wanted: impl FnMut(&Value) -> bool) -> Value {
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("the server fell silent");
            if let Some(method) = message["method"].as_str() {
                let result = match method {
                    "workspace/configuration" => json!([self.settings]),
                    "window/showDocument" => json!({ "success": true }),
                    _ => Value::Null,
                };
                if !message["id"].is_null() {
                    self.send(json!({ "jsonrpc": "2.0", "id": message["id"], "result": result }));
                }
                self.received.push(message.clone());
            }
            if wanted(&message) {
                return message;
            }
        }
    }

    /// Opens a document and returns its version.
    pub fn open(&mut self, name: &str, text: &str) -> i64 {
        self.counter += 1;
        let document = json!({ "uri": self.uri(name), "languageId": "c", "version": self.counter, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.counter
    }

    /// Replaces the text between two (line, character) places and returns the new version.
    pub fn edit(&mut self, name: &str, from: (u32, u32), to: (u32, u32), text: &str) -> i64 {
        self.counter += 1;
        let document = json!({ "uri": self.uri(name), "version": self.counter });
        let changes = json!([{ "range": range(from, to), "text": text }]);
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": changes }),
        );
        self.counter
    }

    /// A figure in kilobytes from Linux's status of the server, such as `VmRSS`.
    pub fn memory(&self, figure: &str) -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.server.id())).ok()?;
        status.split(figure).nth(1)?.split_whitespace().nth(1)?.parse().ok()
    }

    /// The inlay hints from line `first` up to line `end`.
    pub fn hints(&mut self, name: &str, first: u32, end: u32) -> Vec<Value> {
        let params = json!({ "textDocument": { "uri": self.uri(name) }, "range": range((first, 0), (end, 0)) });
        self.request("textDocument/inlayHint", params).as_array().cloned().unwrap_or_default()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

pub fn range(from: (u32, u32), to: (u32, u32)) -> Value {
    json!({ "start": { "line": from.0, "character": from.1 }, "end": { "line": to.0, "character": to.1 } })
}

fn message(method: &str, params: Value) -> Value {
    let mut message = json!({ "jsonrpc": "2.0", "method": method });
    if !params.is_null() {
        message["params"] = params;
    }
    message
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut length = 0;
    for line in output.lines() {
        match line.ok()?.as_str() {
            "" => break,
            line => {
                length =
                    line.strip_prefix("Content-Length: ").map_or(Ok(length), str::parse).ok()?
            }
        }
    }
    let mut body = Vec::new();
    output.take(length).read_to_end(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}
