//! Runs the cases in `tests/cases/*.md`, whose format `tests/cases/README.md` describes.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::{Project, pva};

const MAIN: &str = "case.c";
const KEYS: [&str; 7] = ["hint", "value", "returns", "certainty", "assumes", "finding", "hover"];

#[test]
fn markdown_cases_hold() {
    let wanted = std::env::var("PVA_CASE").unwrap_or_default();
    let mut cases = Vec::new();
    for entry in fs::read_dir(folder()).unwrap() {
        let path = entry.unwrap().path();
        let file = path.file_name().unwrap().to_str().unwrap();
        if file.ends_with(".md") && file != "README.md" {
            cases.extend(parse(file, &fs::read_to_string(&path).unwrap()));
        }
    }
    cases.retain(|case| case.name.contains(&wanted));
    assert!(!cases.is_empty(), "no case is named `{wanted}`");
    let mut failures: Vec<_> = cases.par_iter().flat_map(Case::failures).collect();
    if std::env::var_os("PVA_BLESS").is_some() {
        for file in cases.iter().map(|case| &case.file).collect::<std::collections::BTreeSet<_>>() {
            let (path, own) = (folder().join(file), failures.iter().filter(|it| it.file == *file));
            fs::write(&path, blessed(&fs::read_to_string(&path).unwrap(), own)).unwrap();
        }
        failures.retain(|failure| failure.rewrites.is_empty());
    }
    let mut messages: Vec<_> = failures.into_iter().map(|failure| failure.message).collect();
    messages.sort();
    assert!(messages.is_empty(), "{} failures:\n\n{}", messages.len(), messages.join("\n"));
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases")
}

/// `text`, expecting what was found.
fn blessed<'f>(text: &str, failures: impl Iterator<Item = &'f Failure>) -> String {
    let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
    let mut rewrites: Vec<_> = failures.flat_map(|failure| &failure.rewrites).collect();
    rewrites.sort_by_key(|(replaced, _)| (replaced.start, replaced.end));
    for (replaced, new) in rewrites.into_iter().rev() {
        lines.splice(replaced.clone(), new.lines().map(str::to_owned));
    }
    lines.join("\n") + "\n"
}

#[test]
fn blessing_makes_a_case_hold() {
    let text = "## A\n```c\nint f(int a) {\nint b = a + 1; // hint: b = 9\nreturn b * 2; // value: 9\n}\n```\n```pva behavior\nstale\n```\n";
    let failures = parse("a.md", text)[0].failures();
    assert_eq!(failures.len(), 4);
    let text = blessed(text, failures.iter());
    assert!(
        text.contains("// hint: none\nreturn b * 2; // value: 2*a + 2\n// hint: returns 2*a + 2\n"),
        "{text}"
    );
    assert!(parse("a.md", &text)[0].failures().is_empty(), "{text}");
}

#[test]
fn a_wrong_missing_or_surplus_assertion_fails() {
    let count = |line: &str| {
        let text = format!("## A\n```c\nint f(int a) {{\nint b = a + 1;\n{line}\n}}\n```\n");
        parse("a.md", &text)[0].failures().len()
    };
    assert_eq!(count("return b * 2; // hint: returns 2*a + 2"), 0);
    assert_eq!(count("return b * 2; // hover b: b: int = a + 1"), 0);
    for line in [
        "return b * 2; // hint: returns 2*a",
        "return b * 2; // hint: none",
        "return b * 2; // returns: 2*a",
        "return b * 2; // hover b: b = 7",
        "return b * 2; // hover b lacks: b: int = a + 1",
        "return b * 2; // finding: this code is never reached",
        "return b * 2;",
    ] {
        assert_eq!(count(line), 1, "{line}");
    }
}

#[derive(Default)]
struct Case {
    name: String,
    file: String,
    /// The Markdown line, by index and indentation, of each line of the main file.
    origins: Vec<(usize, String)>,
    /// By name, without their assertions.
    files: BTreeMap<String, String>,
    assertions: Vec<Assertion>,
    /// Arguments, all that pva prints for them, and the Markdown lines that say so.
    outputs: Vec<(String, String, Range<usize>)>,
}

struct Failure {
    message: String,
    file: String,
    /// Markdown lines, and what in their place would make it pass.
    rewrites: Vec<(Range<usize>, String)>,
}

struct Assertion {
    /// In the main file, from 1.
    line: usize,
    key: &'static str,
    /// What stands between the key and the colon.
    subject: String,
    expected: String,
    /// Its Markdown line's index, and that line up to `expected`.
    origin: (usize, String),
}

impl Assertion {
    fn expecting(&self, found: &str) -> (Range<usize>, String) {
        let (index, start) = &self.origin;
        (*index..index + 1, format!("{start}{found}"))
    }
}

fn parse(file: &str, text: &str) -> Vec<Case> {
    let mut cases: Vec<Case> = Vec::new();
    let mut lines = text.lines().enumerate();
    while let Some((index, line)) = lines.next() {
        if let Some(heading) = line.strip_prefix("## ") {
            cases.push(Case {
                name: format!("{file}: {heading}"),
                file: file.into(),
                ..Case::default()
            });
        } else if let Some(info) = line.strip_prefix("```") {
            let case = cases.last_mut().expect("a block stands before the first case");
            let body: Vec<_> =
                lines.by_ref().map(|(_, line)| line).take_while(|line| *line != "```").collect();
            let place = index + 1..index + 1 + body.len();
            let text = body.join("\n") + "\n";
            match info.split_once(' ').unwrap_or((info, "")) {
                ("c", "") => case.add_main(&body, place.start),
                ("c", name) => _ = case.files.insert(name.into(), text),
                ("toml", "") => _ = case.files.insert("pva.toml".into(), text),
                ("pva", arguments) => case.outputs.push((arguments.into(), text, place)),
                _ => panic!("{}: unknown block `{info}`", case.name),
            }
        }
    }
    cases
}

impl Case {
    fn add_main(&mut self, lines: &[&str], first: usize) {
        let (mut source, mut count) = (String::new(), 0);
        for (index, line) in (first..).zip(lines) {
            let (code, comment) =
                line.split_once("// ").map_or((*line, None), |(a, b)| (a, Some(b)));
            if comment.is_none() || !code.trim().is_empty() {
                source.extend([code.trim_end(), "\n"]);
                count += 1;
                self.origins.push((index, line[..line.len() - line.trim_start().len()].into()));
            }
            let Some(comment) = comment else { continue };
            let (head, expected) = comment.split_once(": ").unwrap_or_default();
            let (word, subject) = head.split_once(' ').unwrap_or((head, ""));
            let key = KEYS.into_iter().find(|key| *key == word);
            let key = key.unwrap_or_else(|| panic!("{}: unknown assertion `{comment}`", self.name));
            let origin = (index, line[..line.len() - expected.len()].into());
            let (subject, expected) = (subject.into(), expected.into());
            self.assertions.push(Assertion { line: count, key, subject, expected, origin });
        }
        self.files.insert(MAIN.into(), source);
    }

    fn with_key(&self, key: &str) -> Vec<&Assertion> {
        self.assertions.iter().filter(|assertion| assertion.key == key).collect()
    }

    fn failures(&self) -> Vec<Failure> {
        let project = Project::new(&[]);
        self.files.iter().for_each(|(name, text)| project.write(name, text));
        let mut run = Run { case: self, project: &project, failures: Vec::new() };
        if self.assertions.is_empty() && self.outputs.is_empty() {
            run.compare(0, "an assertion", "none", Vec::new());
        }
        run.hints();
        run.values();
        run.results();
        run.editor();
        for (arguments, expected, place) in &self.outputs {
            let outcome = project.run(&format!("{arguments} {MAIN}"));
            let found = outcome.output + &outcome.errors;
            run.compare(
                0,
                &format!("\n{expected}"),
                &format!("\n{found}"),
                vec![(place.clone(), found.clone())],
            );
        }
        run.failures
    }
}

struct Run<'a> {
    case: &'a Case,
    project: &'a Project,
    failures: Vec<Failure>,
}

impl Run<'_> {
    fn source(&self, line: usize) -> &str {
        line.checked_sub(1).and_then(|index| self.case.files[MAIN].lines().nth(index)).unwrap_or("")
    }

    fn compare(
        &mut self,
        line: usize,
        expected: &str,
        found: &str,
        rewrites: Vec<(Range<usize>, String)>,
    ) {
        if expected != found {
            let place = format!("{}: {}", self.case.name, self.source(line).trim());
            let message = format!("{place}\n  expected: {expected}\n     found: {found}\n");
            self.failures.push(Failure { message, file: self.case.file.clone(), rewrites });
        }
    }

    fn check(&mut self, assertion: &Assertion, found: &str) {
        self.compare(assertion.line, &assertion.expected, found, vec![assertion.expecting(found)]);
    }

    /// Compares all that was found, by line, with all that is asserted under `key`.
    fn compare_all(&mut self, key: &str, found: &[(usize, String)]) {
        let asserted = self.case.with_key(key);
        for line in 1..=self.case.files[MAIN].lines().count() {
            let expected = asserted.iter().filter(|it| it.line == line && it.expected != "none");
            let expected: Vec<_> = expected.map(|it| it.expected.as_str()).collect();
            let found: Vec<_> =
                found.iter().filter(|it| it.0 == line).map(|it| it.1.as_str()).collect();
            let found = found.join("; ");
            let texts = std::iter::once(&*found)
                .filter(|it| !it.is_empty())
                .chain(std::iter::repeat("none"));
            let own = asserted.iter().filter(|it| it.line == line).zip(texts);
            let mut rewrites: Vec<_> = own.map(|(it, text)| it.expecting(text)).collect();
            if rewrites.is_empty() {
                let (index, indent) = &self.case.origins[line - 1];
                rewrites.push((index + 1..index + 1, format!("{indent}// {key}: {found}")));
            }
            self.compare(line, &expected.join("; "), &found, rewrites);
        }
    }

    fn hints(&mut self) {
        if !self.case.with_key("hint").is_empty() {
            let outcome = self.project.run(&format!("values {MAIN}"));
            assert_eq!(outcome.code, 0, "{}: {}", self.case.name, outcome.errors);
            let lines = (1..).zip(outcome.output.lines());
            let hints =
                lines.filter_map(|(line, text)| Some((line, text.split_once("// ")?.1.into())));
            self.compare_all("hint", &hints.collect::<Vec<_>>());
        }
    }

    fn functions(&self, command: &str) -> Vec<Value> {
        self.project.run(&format!("{command} --format json {MAIN}")).functions()
    }

    fn values(&mut self) {
        let asserted = self.case.with_key("value");
        let functions = if asserted.is_empty() { Vec::new() } else { self.functions("values") };
        for assertion in asserted {
            let entries =
                functions.iter().flat_map(|function| function["values"].as_array().unwrap());
            let found: Vec<_> =
                entries.filter(|entry| entry["line"] == assertion.line).map(marked).collect();
            self.check(assertion, &found.join("; "));
        }
    }

    fn results(&mut self) {
        let asserted =
            ["returns", "certainty", "assumes"].map(|key| self.case.with_key(key)).concat();
        let functions = if asserted.is_empty() { Vec::new() } else { self.functions("behavior") };
        for assertion in asserted {
            let starts_above =
                |function: &&Value| function["line"].as_u64() <= Some(assertion.line as u64);
            let result =
                &functions.iter().rfind(starts_above).expect("no function is here")["returns"];
            let found = match assertion.key {
                _ if result.is_null() => "nothing".into(),
                "returns" => marked(result),
                "certainty" => text(&result["certainty"]),
                _ => result["assumes"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(text)
                    .collect::<Vec<_>>()
                    .join("; "),
            };
            self.check(assertion, &found);
        }
    }

    fn editor(&mut self) {
        let (findings, hovers) = (self.case.with_key("finding"), self.case.with_key("hover"));
        if findings.is_empty() && hovers.is_empty() {
            return;
        }
        let mut client =
            Client::start(pva().arg("lsp"), self.project.root(), json!({ "capabilities": {} }));
        client.open(MAIN, &self.case.files[MAIN]);
        let published =
            client.wait_for(|message| message["method"] == "textDocument/publishDiagnostics");
        if !findings.is_empty() {
            let line = |it: &Value| it["range"]["start"]["line"].as_u64().unwrap() as usize + 1;
            let diagnostics = published["params"]["diagnostics"].as_array().unwrap().iter();
            let diagnostics = diagnostics.filter(|it| it["code"] != "inactive");
            let found: Vec<_> = diagnostics.map(|it| (line(it), text(&it["message"]))).collect();
            self.compare_all("finding", &found);
        }
        hovers.into_iter().for_each(|assertion| self.hover(&mut client, assertion));
    }

    fn hover(&mut self, client: &mut Client, assertion: &Assertion) {
        let lacking = assertion.subject.strip_suffix(" lacks");
        let (source, subject) =
            (self.source(assertion.line), lacking.unwrap_or(&assertion.subject));
        let is_word = |character: char| character.is_alphanumeric() || character == '_';
        let stands_apart = |at: &usize| {
            !subject.starts_with(is_word)
                || !source[..*at].ends_with(is_word)
                    && !source[at + subject.len()..].starts_with(is_word)
        };
        let column = source.match_indices(subject).map(|(at, _)| at).find(stands_apart);
        let column =
            column.unwrap_or_else(|| panic!("{}: no `{subject}` in `{source}`", self.case.name));
        let (uri, position) =
            (client.uri(MAIN), json!({ "line": assertion.line - 1, "character": column }));
        let hover = client.request(
            "textDocument/hover",
            json!({ "textDocument": { "uri": uri }, "position": position }),
        );
        let found = hover["contents"]["value"].as_str().unwrap_or("none").replace(&uri, "");
        if found.contains(&assertion.expected) == lacking.is_some() {
            let wish = if lacking.is_some() { "without" } else { "with" };
            self.compare(
                assertion.line,
                &format!("a hover {wish} {}", assertion.expected),
                &found,
                Vec::new(),
            );
        }
    }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

/// A value, after `≈` if it rests on an assumption.
fn marked(entry: &Value) -> String {
    let sign = if entry["assumes"] == json!([]) { "" } else { "≈ " };
    format!("{sign}{}", text(&entry["value"]))
}
