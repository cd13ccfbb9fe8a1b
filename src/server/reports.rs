//! Lenses, and the reports that they open.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::json;
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::{self as lsp, Uri};

use super::changes;
use super::document::View;
use super::session::Session;
use crate::explain::{Focus, Room, Sentence};
use crate::project::Notation;
use crate::source::{Cancelled, Name, lock};
use crate::ssa::Passing;
use crate::workspace::{FunctionId, Given, Subject};
use crate::{explain, workspace};

const SHOW_BEHAVIOR: &str = "pva.showBehavior";
const BEHAVIOR_TITLE: &str = "show behavior of function";
const SHOW_DIFF: &str = "pva.showDiff";
pub const COMMANDS: [&str; 2] = [SHOW_BEHAVIOR, SHOW_DIFF];
const NOT_COMMITTED: &str =
    "This file is not in a git commit, so there is nothing to compare it with.\n";

#[derive(Clone, Deserialize)]
pub struct ReportParams {
    uri: Uri,
    function: Option<String>,
    position: Option<lsp::Position>,
    /// Which of the definitions of that name that the build leaves out, from 0.
    namesake: Option<usize>,
    #[serde(default, deserialize_with = "inputs")]
    with: Vec<(String, String)>,
    #[serde(default)]
    full: bool,
}

#[derive(Serialize)]
pub struct Report {
    function: String,
    /// As in the request, so that a client can ask for the same definition again.
    #[serde(skip_serializing_if = "Option::is_none")]
    namesake: Option<usize>,
    line: u32,
    parameters: Vec<String>,
    markdown: String,
    text: String,
    /// The short report's rows, for a client that lets each be opened.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rows: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    depth: usize,
    /// From 1, as in the text.
    line: Option<u32>,
    #[serde(flatten)]
    words: Words,
    details: Vec<Words>,
}

#[derive(Serialize)]
struct Words {
    markdown: String,
    text: String,
}

impl Session {
    /// The lens with its function's gist added, or as it is if there is none.
    pub async fn resolve_lens(&self, mut lens: lsp::CodeLens) -> lsp::CodeLens {
        let Some(params) = lens.data.as_ref().and_then(|data| ReportParams::deserialize(data).ok())
        else {
            return lens;
        };
        let (uri, argument) = (params.uri.clone(), lens.data.clone());
        let gist = self.promptly(&uri, move |view| {
            params.with_function(view, view.unit.affordable_builds(), |view, function| {
                let supposed = Some(view.unit.supposed()).filter(|it| !it.is_empty());
                let gist = view.render(function, explain::gist)?.ok().map(|it| it.plain());
                Ok(Vec::from_iter(supposed.map(ToString::to_string).into_iter().chain(gist)))
            })
        });
        let parts = gist.await.and_then(|reply| reply.value).unwrap_or_default();
        let title =
            parts.iter().fold(BEHAVIOR_TITLE.to_owned(), |title, part| format!("{title} · {part}"));
        lens.command = Some(lsp::Command::new(
            title,
            SHOW_BEHAVIOR.to_owned(),
            Some(Vec::from_iter(argument)),
        ));
        lens
    }
    pub async fn lenses(&self, uri: &Uri) -> Option<Vec<lsp::CodeLens>> {
        self.patiently(uri, |view| {
            let (unit, changes) = (view.unit, lock(&view.document.state).changes.clone());
            let first = (unit.settings().lens.behavior != Some(false)).then_some(BEHAVIOR_TITLE);
            let lenses = unit.own_functions().iter().flat_map(|&function| {
                let second = changes::title(&changes, unit, function);
                let titles = [(first, SHOW_BEHAVIOR), (second.as_deref(), SHOW_DIFF)];
                titles.map(|(title, command)| {
                    Some(lens(
                        view,
                        (unit.name(function), None),
                        unit.name_range(function),
                        title?,
                        command,
                    ))
                })
            });
            let left_out = unit.left_out_functions(&(0..u32::MAX)).into_iter();
            let mut counts = BTreeMap::<Name, usize>::new();
            let supposed = left_out.filter_map(|it| {
                let count = counts.entry(it.name).or_default();
                let earlier = std::mem::replace(count, *count + 1);
                Some(lens(view, (it.name, Some(earlier)), it.name_range, first?, SHOW_BEHAVIOR))
            });
            Ok(lenses.flatten().chain(supposed).collect())
        })
        .await
    }

    pub async fn behavior(&self, params: ReportParams) -> Result<Option<Report>> {
        let uri = params.uri.clone();
        let report = self.patiently(&uri, move |view| {
            params.with_function(view, usize::MAX, |supposed, function| {
                let (name, at) = (supposed.unit.name(function), supposed.unit.name_range(function));
                let left_out = view.unit.left_out_functions(&(0..u32::MAX));
                let namesake =
                    left_out.iter().filter(|it| it.name == name).position(|it| it.name_range == at);
                Ok(behavior_of(supposed, function, &params)?
                    .map(|report| Report { namesake, ..report }))
            })
        });
        report.await.flatten().transpose().map_err(Error::invalid_params)
    }

    pub async fn diff(&self, params: ReportParams) -> Option<Report> {
        let (uri, heads) = (params.uri.clone(), self.heads.clone());
        let report = self.patiently(&uri, move |view| {
            let Some(function) = params.function_in(view) else { return Ok(None) };
            let (markdown, text) =
                match heads.report(view.snapshot, view.document, view.unit.name(function))? {
                    Some(entry) => {
                        (entry.markdown(view.document.uri.as_str()), entry.report().terminal(false))
                    }
                    None => (NOT_COMMITTED.to_owned(), NOT_COMMITTED.to_owned()),
                };
            Ok(Some(Report::new(view, function, markdown, text)))
        });
        report.await.flatten()
    }

    /// Runs a lens's command for a client that has no plug-in of ours.
    pub async fn execute(&self, command: lsp::ExecuteCommandParams) -> Result<()> {
        let params =
            command.arguments.first().and_then(|argument| ReportParams::deserialize(argument).ok());
        let params = params
            .ok_or_else(|| Error::invalid_params("expected one argument, with uri and function"))?;
        let report = match command.command.as_str() {
            SHOW_BEHAVIOR => self.behavior(params).await?,
            SHOW_DIFF => self.diff(params).await,
            unknown => return Err(Error::invalid_params(format!("no command {unknown}"))),
        };
        let report = report
            .ok_or_else(|| Error::invalid_params("that function is not in an open document"))?;
        let file =
            self.capabilities().shows_documents.then(|| self.write_report(&report).ok()).flatten();
        // A client may not answer a request until its own has been answered.
        let client = self.client.clone();
        tokio::spawn(async move {
            let show = |uri| lsp::ShowDocumentParams {
                uri,
                external: None,
                take_focus: Some(true),
                selection: None,
            };
            match file.and_then(Uri::from_file_path) {
                Some(uri) if client.show_document(show(uri.clone())).await == Ok(true) => {}
                _ => client.show_message(lsp::MessageType::INFO, report.text).await,
            }
        });
        tokio::task::yield_now().await;
        Ok(())
    }

    /// Each version of a report has a file of its own, because an editor may not reload an open one.
    fn write_report(&self, report: &Report) -> std::io::Result<PathBuf> {
        let mut reports = lock(&self.lifetime.reports);
        let root = match &mut *reports {
            Some(root) => root,
            none => none.insert(tempfile::Builder::new().prefix("pva-").tempdir()?),
        };
        let folder = root
            .path()
            .join(format!("{:08x}", crate::source::fingerprint(&report.markdown) as u32));
        std::fs::create_dir_all(&folder)?;
        let name: String =
            report.function.chars().filter(|&c| c.is_alphanumeric() || c == '_').take(60).collect();
        let file = folder.join(format!("{name}.behavior.md"));
        std::fs::write(&file, &report.markdown)?;
        Ok(file)
    }
}

impl Report {
    fn new(view: &View, function: FunctionId, markdown: String, text: String) -> Self {
        let unit = view.unit;
        let params = unit.lowered(function).function.iter().flat_map(|lowered| &lowered.params);
        let declared = params.filter(|param| param.passing != Passing::Result);
        Self {
            function: unit.name(function).to_string(),
            namesake: None,
            line: view.lines().position(unit.name_range(function).start).line,
            parameters: declared.map(|param| param.name.to_string()).collect(),
            markdown,
            text,
            rows: Vec::new(),
        }
    }
}

impl ReportParams {
    /// Runs `job` in the build that has the function, which may take `budget` supposed ones to find.
    fn with_function<T>(
        &self,
        view: &View,
        budget: usize,
        job: impl FnOnce(&View, FunctionId) -> std::result::Result<T, Cancelled>,
    ) -> std::result::Result<Option<T>, Cancelled> {
        let real = self.function_in(view);
        let mut wanted = match (&self.function, self.position.map(|it| view.lines().offset(it))) {
            _ if real.is_some() && self.namesake.is_none() => Vec::new(),
            (None, Some(offset)) => view.unit.left_out_functions(&(offset..offset)),
            _ => view.unit.left_out_functions(&(0..u32::MAX)),
        };
        wanted.retain(|it| self.function.as_ref().is_none_or(|name| it.name == name.as_str()));
        let wanted = Vec::from_iter(wanted.into_iter().nth(self.namesake.unwrap_or(0)));
        match (view.supposed(&wanted, budget)?.first(), real.filter(|_| wanted.is_empty())) {
            (Some(reading), _) => {
                view.within(reading, |view| job(view, reading.functions[0])).map(Some)
            }
            (None, real) => real.map(|function| job(view, function)).transpose(),
        }
    }

    fn function_in(&self, view: &View) -> Option<FunctionId> {
        let Some(name) = &self.function else {
            let offset = view.lines().offset(self.position?);
            return view.unit.functions_touching(offset..offset).next();
        };
        view.unit
            .own_functions()
            .iter()
            .copied()
            .find(|&function| view.unit.name(function) == name.as_str())
    }
}

/// Reads a table of inputs. A value may be a number, and Lua sends an empty table as a list.
fn inputs<'de, D: serde::Deserializer<'de>>(
    from: D,
) -> std::result::Result<Vec<(String, String)>, D::Error> {
    let table =
        BTreeMap::<String, serde_json::Value>::deserialize(serde_json::Value::deserialize(from)?);
    let spelled =
        |value: serde_json::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    Ok(table.unwrap_or_default().into_iter().map(|(name, value)| (name, spelled(value))).collect())
}

fn lens(
    view: &View,
    (name, namesake): (Name, Option<usize>),
    at: Range<u32>,
    title: &str,
    command: &str,
) -> lsp::CodeLens {
    let mut argument = json!({ "uri": view.document.uri, "function": name.as_str() });
    if let Some(namesake) = namesake {
        argument["namesake"] = namesake.into();
    }
    lsp::CodeLens {
        range: view.lines().range(at),
        data: (command == SHOW_BEHAVIOR).then(|| argument.clone()),
        command: Some(lsp::Command::new(
            title.to_owned(),
            command.to_owned(),
            Some(vec![argument]),
        )),
    }
}

/// The inner error says why an input cannot be fixed.
fn behavior_of(
    view: &View,
    function: FunctionId,
    params: &ReportParams,
) -> std::result::Result<std::result::Result<Report, String>, Cancelled> {
    let (unit, uri) = (view.unit, view.document.uri.as_str());
    let spell = |subject: Subject, given: Option<&Given>| {
        if params.full || subject.settings.notation == Notation::Paper {
            let listing = explain::listing(subject, Focus::Everything, given);
            return Report::new(view, function, listing.markdown(uri), listing.terminal(false));
        }
        let report = explain::report(subject, given, Room::Page);
        let words = |it: &Sentence| Words { markdown: it.markdown(uri), text: it.plain() };
        let rows = report.rows.iter().map(|row| Row {
            depth: row.depth,
            line: row.line,
            words: Words { text: row.sentence.plain(), ..words(&row.linked()) },
            details: row.details.iter().map(words).collect(),
        });
        Report {
            rows: rows.collect(),
            ..Report::new(view, function, report.markdown(uri), report.terminal(false))
        }
    };
    let report = if params.with.is_empty() {
        view.render(function, |subject| spell(subject, None))?
    } else {
        let given = match view.snapshot.solve_given(
            unit,
            function,
            &params.with,
            &unit.configuration.options,
        )? {
            Ok(given) => given,
            Err(why) => return Ok(Err(why)),
        };
        workspace::with_subject(&given.unit, function, &given.outcome, |it| spell(it, Some(&given)))
    };
    Ok(Ok(report.unwrap_or_else(|why| {
        let text = format!("This function was skipped: {why}\n");
        Report::new(view, function, format!("    {}\n", text.replace(['\n', '\r'], " ")), text)
    })))
}
