//! Cuts standard input into messages. tower-lsp-server stops serving at the first one that it cannot
//! decode, so each is checked here, and a bad one is replaced by a request that is refused.

use std::io::{BufRead, Read};

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::io::{AsyncWriteExt, DuplexStream};
use tokio::sync::{Notify, mpsc};
use tower_lsp_server::jsonrpc::{Error, Id, Request, Response};

use super::repair::{escape_uris, without_lone_surrogates};

/// The method that stands in for a message that could not be decoded.
pub const MALFORMED: &str = "pva/malformed";

#[derive(Deserialize)]
pub struct Malformed {
    is_json: bool,
    /// It is a request whose method starts with `$/`.
    is_unknown: bool,
}

impl Malformed {
    pub fn error(&self) -> Error {
        match (self.is_unknown, self.is_json) {
            (true, _) => Error::method_not_found(),
            (_, true) => Error::invalid_request(),
            _ => Error::parse_error(),
        }
    }
}

/// Copies checked messages from standard input to `server`, until the input ends. What follows
/// `initialize` waits for `initialized`, because the server drops anything that comes sooner.
pub async fn forward_input(mut server: DuplexStream, initialized: &Notify) {
    let (sender, mut messages) = mpsc::unbounded_channel();
    std::thread::spawn(move || {
        let mut input = std::io::stdin().lock();
        while let Some(body) = next_body(&mut input) {
            if sender.send(checked(body)).is_err() {
                break;
            }
        }
    });
    while let Some(Message { body, initializes }) = messages.recv().await {
        let header = format!("Content-Length: {}\r\n\r\n", body.len());
        if server.write_all(&[header.as_bytes(), &body].concat()).await.is_err() {
            break;
        }
        if initializes {
            _ = tokio::time::timeout(std::time::Duration::from_secs(1), initialized.notified())
                .await;
        }
    }
}

struct Message {
    body: Vec<u8>,
    initializes: bool,
}

/// The next message's body. Anything before its `Content-Length` is skipped.
fn next_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    const LONGEST_HEADER: u64 = 64 * 1024;
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.take(LONGEST_HEADER).read_until(b'\n', &mut line).ok()? == 0 {
            return None;
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = number.trim().parse::<u32>().ok();
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut body = Vec::new();
            input.take(length.into()).read_to_end(&mut body).ok()?;
            return Some(body);
        }
    }
}

fn checked(body: Vec<u8>) -> Message {
    let mut body = without_lone_surrogates(&body).into_owned();
    let mut value = serde_json::from_slice::<Value>(&body).ok();
    if let Some(value) = &mut value
        && escape_uris(value)
    {
        body = value.to_string().into_bytes();
    }
    let request = value.as_ref().and_then(|value| Request::deserialize(value).ok());
    // tower-lsp-server leaves these unanswered.
    let is_unknown =
        request.as_ref().is_some_and(|it| it.id().is_some() && it.method().starts_with("$/"));
    let is_response = |value| Response::deserialize(value).is_ok();
    if !is_unknown && (request.is_some() || value.as_ref().is_some_and(is_response)) {
        return Message {
            body,
            initializes: request.is_some_and(|it| it.method() == "initialize"),
        };
    }
    let id = value.as_ref().and_then(|value| Id::deserialize(value.get("id")?).ok());
    let params = json!({ "is_json": value.is_some(), "is_unknown": is_unknown });
    let stand_in = json!({ "jsonrpc": "2.0", "id": id, "method": MALFORMED, "params": params });
    Message { body: stand_in.to_string().into_bytes(), initializes: false }
}
