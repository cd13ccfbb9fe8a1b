//! What the client can do, and what the server tells it that it does.

use serde_json::{Value, json};
use tower_lsp_server::ls_types as lsp;

use super::actions::SAVE_SETTINGS;
use super::reports::COMMANDS;
use super::text::ENCODINGS;
use crate::source::Columns;

#[derive(Clone, Copy, Debug, Default)]
pub struct Capabilities {
    /// An index into [`ENCODINGS`].
    encoding: usize,
    pub markdown: bool,
    pub refreshes_hints: bool,
    pub refreshes_lenses: bool,
    pub shows_progress: bool,
    pub shows_documents: bool,
    pub gives_configuration: bool,
    pub registers_configuration: bool,
    pub watches_files: bool,
    /// It handles the lenses' commands itself.
    pub has_commands: bool,
    pub wants_status: bool,
}

impl Capabilities {
    pub fn of(params: &lsp::InitializeParams) -> Self {
        let offered = json!(params.capabilities);
        let has = |path| offered.pointer(path) == Some(&Value::Bool(true));
        let option =
            |name| params.initialization_options.as_ref().is_some_and(|all| all[name] == true);
        let encodings =
            params.capabilities.general.iter().flat_map(|it| &it.position_encodings).flatten();
        let formats =
            offered.pointer("/textDocument/hover/contentFormat").and_then(Value::as_array);
        Self {
            encoding: encodings
                .filter_map(|offer| ENCODINGS.iter().position(|(kind, _)| kind == offer))
                .next()
                .unwrap_or(0),
            markdown: formats.is_none_or(|formats| formats.first() != Some(&json!("plaintext"))),
            refreshes_hints: has("/workspace/inlayHint/refreshSupport"),
            refreshes_lenses: has("/workspace/codeLens/refreshSupport"),
            shows_progress: has("/window/workDoneProgress"),
            shows_documents: has("/window/showDocument/support"),
            gives_configuration: has("/workspace/configuration"),
            registers_configuration: has("/workspace/didChangeConfiguration/dynamicRegistration"),
            watches_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            has_commands: option("clientCommands"),
            wants_status: option("status"),
        }
    }

    pub fn columns(&self) -> Columns {
        ENCODINGS[self.encoding].1
    }

    pub fn of_server(&self) -> lsp::ServerCapabilities {
        let sync = lsp::TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(lsp::TextDocumentSyncKind::INCREMENTAL),
            save: Some(true.into()),
            ..Default::default()
        };
        let hints = lsp::InlayHintOptions { resolve_provider: Some(true), ..Default::default() };
        let lens_commands = COMMANDS.into_iter().filter(|_| !self.has_commands);
        let commands = lsp::ExecuteCommandOptions {
            commands: lens_commands.chain([SAVE_SETTINGS]).map(String::from).collect(),
            ..Default::default()
        };
        let folders = lsp::WorkspaceFoldersServerCapabilities {
            supported: Some(true),
            change_notifications: Some(lsp::OneOf::Left(true)),
        };
        lsp::ServerCapabilities {
            position_encoding: Some(ENCODINGS[self.encoding].0.clone()),
            text_document_sync: Some(sync.into()),
            inlay_hint_provider: Some(lsp::OneOf::Right(
                lsp::InlayHintServerCapabilities::Options(hints),
            )),
            hover_provider: Some(true.into()),
            code_lens_provider: Some(lsp::CodeLensOptions { resolve_provider: Some(true) }),
            execute_command_provider: Some(commands),
            code_action_provider: Some(true.into()),
            workspace: Some(lsp::WorkspaceServerCapabilities {
                workspace_folders: Some(folders),
                ..Default::default()
            }),
            ..Default::default()
        }
    }

    /// The notifications to ask for once the client is initialized.
    pub fn registrations(&self) -> Vec<lsp::Registration> {
        let patterns = [
            "**/*.{c,h,inc,def}",
            "**/pva.toml",
            "**/compile_commands.json",
            "**/compile_flags.txt",
        ];
        let watchers = patterns.map(|pattern| json!({ "globPattern": pattern }));
        let wanted = [
            (
                self.watches_files,
                "workspace/didChangeWatchedFiles",
                json!({ "watchers": watchers }),
            ),
            (self.registers_configuration, "workspace/didChangeConfiguration", json!({})),
        ];
        let register = |(_, method, options): (bool, &str, Value)| lsp::Registration {
            id: method.to_owned(),
            method: method.to_owned(),
            register_options: Some(options),
        };
        wanted.into_iter().filter(|(supported, ..)| *supported).map(register).collect()
    }
}
