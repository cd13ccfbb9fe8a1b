//! Routes LSP's messages to the session.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::{Client, LanguageServer, ls_types as lsp};

use super::actions::SAVE_SETTINGS;
use super::capabilities::Capabilities;
use super::reports::{Report, ReportParams};
use super::session::{Layers, Lifetime, Session};
use super::settle::Background;
use super::transport::Malformed;
use super::uri;
use crate::project::Settings;
use crate::source::lock;

const SECTION: &str = "pva";

pub struct Backend(Arc<Session>);

impl LanguageServer for Backend {
    async fn initialize(&self, params: lsp::InitializeParams) -> Result<lsp::InitializeResult> {
        let session = &self.0;
        let capabilities = session.capabilities.get_or_init(|| Capabilities::of(&params));
        *lock(&session.folders) = folders(&params);
        self.take_settings(
            |layers| &mut layers.initialization,
            params.initialization_options.as_ref().unwrap_or(&Value::Null),
        );
        tokio::spawn(Background::run(session.clone()));
        tokio::spawn(session.clone().watch_disk());
        if let Some(process) = params.process_id {
            tokio::spawn(watch_client(process, session.lifetime.clone()));
        }
        session.lifetime.initialized.notify_one();
        let version = Some(env!("CARGO_PKG_VERSION").to_owned());
        Ok(lsp::InitializeResult {
            capabilities: capabilities.of_server(),
            server_info: Some(lsp::ServerInfo { name: "pva".to_owned(), version }),
            ..Default::default()
        })
    }

    async fn initialized(&self, _: lsp::InitializedParams) {
        let registrations = self.0.capabilities().registrations();
        if !registrations.is_empty() {
            let client = self.0.client.clone();
            tokio::spawn(async move { client.register_capability(registrations).await });
        }
        self.pull_settings();
    }

    async fn shutdown(&self) -> Result<()> {
        self.0.lifetime.shut_down.store(true, Ordering::Relaxed);
        Ok(())
    }

    async fn did_open(&self, params: lsp::DidOpenTextDocumentParams) {
        self.0.open(params.text_document);
    }

    async fn did_change(&self, params: lsp::DidChangeTextDocumentParams) {
        self.0.edit(params);
    }

    async fn did_save(&self, _: lsp::DidSaveTextDocumentParams) {
        // The file may now include another, or no longer do so.
        self.0.rescan();
    }

    async fn did_close(&self, params: lsp::DidCloseTextDocumentParams) {
        self.0.close(&params.text_document.uri);
        self.0.client.publish_diagnostics(params.text_document.uri, Vec::new(), None).await;
    }

    async fn did_change_watched_files(&self, params: lsp::DidChangeWatchedFilesParams) {
        let changes = params
            .changes
            .iter()
            .filter_map(|change| Some((uri::to_path(&change.uri)?, change.typ)));
        let (paths, kinds): (Vec<_>, Vec<_>) = changes.unzip();
        let forget = || paths.iter().for_each(|path| self.0.files.invalidate(path));
        let is_source =
            |path: &PathBuf| path.extension().is_some_and(|end| end == "c" || end == "h");
        if paths.iter().all(is_source)
            && kinds.iter().all(|&kind| kind == lsp::FileChangeType::CHANGED)
        {
            self.0.workspace.edit(forget);
        } else {
            self.0.workspace.rescan(|| {
                forget();
                self.0.files.refresh();
            });
        }
        self.0.note_change(None);
    }

    async fn did_change_workspace_folders(&self, params: lsp::DidChangeWorkspaceFoldersParams) {
        let (added, removed) = (paths(&params.event.added), paths(&params.event.removed));
        lock(&self.0.folders).retain(|folder| !removed.contains(folder));
        lock(&self.0.folders).extend(added);
        self.0.configure();
    }

    async fn did_change_configuration(&self, params: lsp::DidChangeConfigurationParams) {
        match params.settings.get(SECTION) {
            Some(section) => self.take_settings(|layers| &mut layers.editor, section),
            None => self.pull_settings(),
        }
    }

    async fn inlay_hint(
        &self,
        params: lsp::InlayHintParams,
    ) -> Result<Option<Vec<lsp::InlayHint>>> {
        Ok(self.0.hints(&params.text_document.uri, params.range).await)
    }

    async fn inlay_hint_resolve(&self, hint: lsp::InlayHint) -> Result<lsp::InlayHint> {
        Ok(lsp::InlayHint { tooltip: self.0.tooltip(&hint).await.map(Into::into), ..hint })
    }

    async fn hover(&self, params: lsp::HoverParams) -> Result<Option<lsp::Hover>> {
        let at = params.text_document_position_params;
        let explained = self.0.explain(&at.text_document.uri, at.position).await;
        Ok(explained.map(|(text, range)| lsp::Hover {
            contents: lsp::HoverContents::Markup(text),
            range: Some(range),
        }))
    }

    async fn code_lens(&self, params: lsp::CodeLensParams) -> Result<Option<Vec<lsp::CodeLens>>> {
        Ok(self.0.lenses(&params.text_document.uri).await)
    }

    async fn code_lens_resolve(&self, lens: lsp::CodeLens) -> Result<lsp::CodeLens> {
        Ok(self.0.resolve_lens(lens).await)
    }

    async fn execute_command(&self, params: lsp::ExecuteCommandParams) -> Result<Option<Value>> {
        match params.command.as_str() {
            SAVE_SETTINGS => self.0.save_settings(&params.arguments).await,
            _ => self.0.execute(params).await,
        }
        .map(|()| None)
    }

    async fn code_action(
        &self,
        params: lsp::CodeActionParams,
    ) -> Result<Option<lsp::CodeActionResponse>> {
        Ok(self.0.actions(&params.text_document.uri, params.range).await)
    }
}

impl Backend {
    pub fn new(client: Client, settings: Settings) -> Self {
        Self(Arc::new(Session::new(client, settings)))
    }

    pub fn lifetime(&self) -> Arc<Lifetime> {
        self.0.lifetime.clone()
    }

    pub async fn behavior(&self, params: ReportParams) -> Result<Option<Report>> {
        self.0.behavior(params).await
    }

    pub async fn diff(&self, params: ReportParams) -> Result<Option<Report>> {
        Ok(self.0.diff(params).await)
    }

    pub async fn changes(&self, params: lsp::TextDocumentIdentifier) -> Result<Option<Value>> {
        let heads = self.0.heads.clone();
        let listed =
            self.0.patiently(&params.uri, move |view| heads.list(view.snapshot, view.document));
        Ok(listed.await.flatten().map(|functions| json!({ "functions": functions })))
    }

    pub async fn doctor(&self, params: lsp::TextDocumentIdentifier) -> Result<Option<Value>> {
        Ok(self
            .0
            .patiently(&params.uri, |view| Ok(json!({ "text": view.unit.doctor().to_string() })))
            .await)
    }

    pub async fn malformed(&self, message: Malformed) -> Result<()> {
        Err(message.error())
    }

    fn take_settings(&self, layer: fn(&mut Layers) -> &mut Settings, section: &Value) {
        let (settings, mistakes) = Settings::from_editor(section.get(SECTION).unwrap_or(section));
        *layer(&mut lock(&self.0.settings)) = settings;
        self.0.configure();
        if !mistakes.is_empty() {
            let client = self.0.client.clone();
            tokio::spawn(async move {
                client.show_message(lsp::MessageType::WARNING, mistakes.join("\n")).await
            });
        }
    }

    fn pull_settings(&self) {
        if !self.0.capabilities().gives_configuration {
            return;
        }
        let backend = Self(self.0.clone());
        tokio::spawn(async move {
            let item =
                lsp::ConfigurationItem { scope_uri: None, section: Some(SECTION.to_owned()) };
            if let Ok([section]) = backend.0.client.configuration(vec![item]).await.as_deref() {
                backend.take_settings(|layers| &mut layers.editor, section);
            }
        });
    }
}

fn folders(params: &lsp::InitializeParams) -> Vec<PathBuf> {
    let folders = paths(params.workspace_folders.as_deref().unwrap_or_default());
    #[expect(deprecated, reason = "clients without workspace folders still send it")]
    let root = params.root_uri.as_ref().and_then(uri::to_path);
    if folders.is_empty() { root.into_iter().collect() } else { folders }
}

fn paths(folders: &[lsp::WorkspaceFolder]) -> Vec<PathBuf> {
    folders.iter().filter_map(|folder| uri::to_path(&folder.uri)).collect()
}

/// A client that dies usually closes the input, but a process that it started may hold it open.
/// A client that is not visible to begin with, as from a container, is not watched.
async fn watch_client(process: u32, lifetime: Arc<Lifetime>) {
    let entry = Path::new("/proc").join(process.to_string());
    if entry.exists() {
        while entry.exists() {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        lifetime.client_died.notify_one();
    }
}
