//! Opens a file in each server, types into a function, and asks for a screen of hints.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::median;
use crate::support::client::Client;
use crate::support::{corpus, pva};

/// Each project, file, and the start of the function's definition.
const PLACES: [(&str, &str, &str); 3] = [
    ("zlib", "deflate.c", "local uInt longest_match("),
    ("lua", "lvm.c", "lua_Integer luaV_mod ("),
    ("sqlite", "sqlite3.c", "int allocateSpace("),
];
const STARTS: usize = 3;
const EDITS: u32 = 9;
const SCREEN: u32 = 60;
const PAUSE: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, PartialEq)]
enum Server {
    Pva,
    Clangd,
}

pub fn run() {
    println!("| File | Measure | pva | clangd | Ratio |\n| --- | --- | --- | --- | --- |");
    for (project, file, function) in PLACES {
        let [ours, theirs] = [Server::Pva, Server::Clangd]
            .map(|server| measure(server, &corpus(project), file, function));
        let measures =
            [("Start to first hints", "ms"), ("Edit to fresh hints", "ms"), ("Peak memory", "MB")];
        for ((name, unit), (ours, theirs)) in measures.iter().zip(ours.iter().zip(theirs)) {
            println!(
                "| `{file}` | {name} | {ours:.1} {unit} | {theirs:.1} {unit} | {:.1} |",
                theirs / ours
            );
        }
    }
}

/// The median start, the median edit, and the peak memory once all background work has ended.
fn measure(server: Server, root: &Path, file: &str, function: &str) -> [f64; 3] {
    let text = std::fs::read_to_string(root.join(file)).unwrap();
    let definition = text.find(function).unwrap();
    let line = text[..definition + text[definition..].find('{').unwrap()].lines().count() as u32;
    let (before, after) =
        text.split_at(text.split_inclusive('\n').take(line as usize).map(str::len).sum());
    // clangd names the member in a hint, and pva shows the value.
    let probe =
        |n: u32| format!("struct {{ int m{n}; }} probe = {{ {n} }}; int twice = 2 * probe.m{n};\n");
    let time_to_see = |client: &mut Client, n: u32, start: Instant| {
        let wanted =
            if server == Server::Pva { format!("twice = {}", 2 * n) } else { format!(".m{n}") };
        let holds = |hint: &Value| hint["label"].to_string().contains(&wanted);
        while !client.hints(file, line - 5, line - 5 + SCREEN).iter().any(holds) {
            assert!(start.elapsed().as_secs() < 300, "no hint holds {wanted}");
        }
        start.elapsed().as_secs_f64() * 1000.0
    };

    let opened = [before, &probe(1000), after].concat();
    let mut starts = Vec::new();
    let mut client = loop {
        let start = Instant::now();
        let mut client = server.start(root);
        client.open(file, &opened);
        starts.push(time_to_see(&mut client, 1000, start));
        if starts.len() == STARTS {
            break client;
        }
    };
    if server == Server::Pva {
        let has_ended = |message: &Value| message["params"]["value"]["kind"] == "end";
        if !client.received.iter().any(has_ended) {
            client.wait_for(has_ended);
        }
    }

    let edits = (1001..=1000 + EDITS).map(|n| {
        std::thread::sleep(PAUSE);
        let start = Instant::now();
        client.edit(file, (line, 0), (line + 1, 0), &probe(n));
        time_to_see(&mut client, n, start)
    });
    let edit = median(edits.collect());
    std::thread::sleep(PAUSE);
    [median(starts), edit, client.memory("VmHWM").unwrap() as f64 / 1024.0]
}

impl Server {
    fn start(self, root: &Path) -> Client {
        let mut command = if self == Self::Pva { pva() } else { Command::new("clangd-19") };
        command.arg(if self == Self::Pva { "lsp" } else { "--log=error" }).stderr(Stdio::null());
        let capabilities = json!({
            "window": { "workDoneProgress": true },
            "workspace": { "inlayHint": { "refreshSupport": true } },
        });
        Client::start(&mut command, root, json!({ "capabilities": capabilities }))
    }
}
