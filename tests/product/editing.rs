//! However a text was arrived at, the server's answers are those of a fresh start.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::editor::Editor;
use crate::support::{Project, corpus};

/// `PVA_EDITS=10000 cargo test --test product random_edits` is the long run.
fn edit_count() -> usize {
    std::env::var("PVA_EDITS").map_or(300, |count| count.parse().unwrap())
}

/// ASCII documents in an editor, and a copy of their text.
struct Typist<'a> {
    root: &'a Path,
    editor: Editor,
    documents: Vec<(&'a str, String, i64)>,
}

impl<'a> Typist<'a> {
    fn new(root: &'a Path, documents: impl IntoIterator<Item = (&'a str, String)>) -> Self {
        let mut editor = Editor::start(root);
        let open = |(name, text): (&'a str, String)| (name, text.clone(), editor.open(name, &text));
        let documents = documents.into_iter().map(open).collect();
        Self { root, editor, documents }
    }

    /// Edits a document, and asks for the hints around the edit as an editor would.
    fn replace(&mut self, document: usize, bytes: std::ops::Range<usize>, with: &str) {
        let (name, text, version) = &mut self.documents[document];
        let place = |offset: usize| {
            let line_start = text[..offset].rfind('\n').map_or(0, |at| at + 1);
            (text[..offset].matches('\n').count() as u32, (offset - line_start) as u32)
        };
        let (from, to) = (place(bytes.start), place(bytes.end));
        *version = self.editor.edit(name, from, to, with);
        text.replace_range(bytes, with);
        let hints = self.editor.hints(name, from.0.saturating_sub(30), from.0 + 30);
        assert!(
            !hints.iter().any(|hint| hint["label"].to_string().contains("internal error")),
            "{hints:?}\n{text}"
        );
    }

    fn answers(&mut self) -> Vec<(Vec<String>, Vec<Value>)> {
        let mut answers = Vec::new();
        for index in 0..self.documents.len() {
            // An empty edit makes a version whose settling cannot have been missed.
            self.replace(index, 0..0, "");
            let (name, _, version) = self.documents[index];
            if !self.editor.received.iter().any(|message| {
                message["method"] == "pva/status" && message["params"]["version"] == version
            }) {
                self.editor.settle(name, version);
            }
            answers.push((self.editor.labels(name), self.editor.diagnostics(name)));
        }
        self.editor.received.clear();
        answers
    }

    fn matches_a_fresh_start(&mut self) {
        let mut fresh = Self::new(
            self.root,
            self.documents.iter().map(|(name, text, _)| (*name, text.clone())),
        );
        assert_eq!(self.answers(), fresh.answers(), "{:#?}", self.documents);
    }
}

#[test]
fn typing_a_real_function_character_by_character() {
    let root = corpus("zlib");
    let whole = fs::read_to_string(root.join("adler32.c")).unwrap();
    let start = whole.find("local uLong adler32_combine_").unwrap();
    let end = start + whole[start..].find("\n}\n").unwrap() + 2;
    let mut typist = Typist::new(&root, [("adler32.c", [&whole[..start], &whole[end..]].concat())]);
    for at in start..end {
        typist.replace(0, at..at, &whole[at..=at]);
        if (end - 1 - at).is_multiple_of(200) {
            typist.matches_a_fresh_start();
        }
    }
    assert!(typist.answers()[0].0.len() > 10);
}

const FILES: [(&str, &str); 3] = [
    ("buffer.h", include_str!("editing/buffer.h")),
    ("buffer.c", include_str!("editing/buffer.c")),
    ("user.c", include_str!("editing/user.c")),
];

const INSERTIONS: [&str; 20] = [
    "{",
    "}",
    "(",
    ")",
    ";",
    "\n",
    "/*",
    "*/",
    "\"",
    "*",
    "1",
    " + n",
    "static ",
    "long ",
    "n = 0;",
    "return;",
    "\n#if 0\n",
    "\n#endif\n",
    "\n#define n 2\n",
    "\ntypedef int n;\n",
];

#[test]
fn random_edits() {
    let project = Project::new(&FILES);
    let mut typist = Typist::new(project.root(), FILES.map(|(name, text)| (name, text.to_owned())));
    let mut random = fastrand::Rng::with_seed(1);
    let mut undo = Vec::new();
    let mut memory = Vec::new();
    for step in 1..=edit_count() {
        // Undoing about half the time keeps the text close to C.
        if let Some((document, bytes, old)) = undo.pop_if(|_| random.u8(..100) < 55) {
            let old: String = old;
            typist.replace(document, bytes, &old);
        } else {
            let document = random.usize(..FILES.len());
            let text = &typist.documents[document].1;
            let start = random.usize(..=text.len());
            let end = text.len().min(start + random.choice([0, 0, 1, 3, 40]).unwrap());
            let with = if random.u8(..4) == 0 { "" } else { random.choice(INSERTIONS).unwrap() };
            undo.push((document, start..start + with.len(), text[start..end].to_owned()));
            typist.replace(document, start..end, with);
        }
        if step % 25 == 0 {
            typist.matches_a_fresh_start();
            memory.extend(typist.editor.memory("VmRSS"));
        }
    }
    if cfg!(target_os = "linux") {
        let (halfway, last) = (memory[memory.len() / 2], memory[memory.len() - 1]);
        println!("resident memory: {halfway} kB halfway, {last} kB at the end");
        assert!(last < halfway + halfway / 4 + 8192, "{memory:?}");
    }
}
