//! An editor that can do everything, for the tests of the server.

use std::ops::{Deref, DerefMut};
use std::path::Path;

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::pva;

pub struct Editor(pub Client);

impl Editor {
    pub fn start(root: &Path) -> Self {
        Self::with_encoding(root, "utf-16")
    }

    pub fn with_encoding(root: &Path, encoding: &str) -> Self {
        let capabilities = json!({
            "general": { "positionEncodings": [encoding] },
            "window": { "workDoneProgress": true, "showDocument": { "support": true } },
            "workspace": {
                "inlayHint": { "refreshSupport": true },
                "didChangeWatchedFiles": { "dynamicRegistration": true },
            },
        });
        let params =
            json!({ "capabilities": capabilities, "initializationOptions": { "status": true } });
        Self(Client::start(pva().arg("lsp"), root, params))
    }

    /// Waits until the answers for this version of a document have settled.
    pub fn settle(&mut self, name: &str, version: i64) -> Value {
        let uri = self.uri(name);
        let is_status = |message: &Value| {
            let params = &message["params"];
            message["method"] == "pva/status"
                && params["uri"] == uri
                && params["version"] == version
        };
        self.wait_for(is_status)["params"].take()
    }

    pub fn open_settled(&mut self, name: &str, text: &str) -> Value {
        let version = self.open(name, text);
        self.settle(name, version)
    }

    /// Every hint of a document, as `line:character label`.
    pub fn labels(&mut self, name: &str) -> Vec<String> {
        let spell = |hint: &Value| {
            let at = &hint["position"];
            format!("{}:{} {}", at["line"], at["character"], hint["label"].as_str().unwrap())
        };
        self.hints(name, 0, 1 << 30).iter().map(spell).collect()
    }

    /// The diagnostics that were last published for a file.
    pub fn diagnostics(&self, name: &str) -> Vec<Value> {
        let published = self.received.iter().rev().find(|message| {
            message["method"] == "textDocument/publishDiagnostics"
                && message["params"]["uri"] == self.uri(name)
        });
        published.expect("nothing was published")["params"]["diagnostics"]
            .as_array()
            .unwrap()
            .clone()
    }

    pub fn hover(&mut self, name: &str, line: u32, character: u32) -> Value {
        let position = json!({ "line": line, "character": character });
        let params = json!({ "textDocument": { "uri": self.uri(name) }, "position": position });
        self.request("textDocument/hover", params)
    }

    pub fn wait_for_method(&mut self, method: &str) -> Value {
        self.wait_for(|message| message["method"] == method)["params"].take()
    }
}

impl Deref for Editor {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.0
    }
}

impl DerefMut for Editor {
    fn deref_mut(&mut self) -> &mut Client {
        &mut self.0
    }
}
