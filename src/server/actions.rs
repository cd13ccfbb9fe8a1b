//! Code actions: each saves a choice to `pva.toml`.

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::{self as lsp, Uri};

use super::session::Session;
use crate::project::{Choice, save};

pub const SAVE_SETTINGS: &str = "pva.saveSettings";

#[derive(Deserialize)]
struct Argument {
    uri: Uri,
    choices: Vec<Choice>,
}

impl Session {
    pub async fn actions(&self, uri: &Uri, range: lsp::Range) -> Option<lsp::CodeActionResponse> {
        let offers = self.patiently(uri, move |view| {
            let lines = view.lines();
            view.snapshot.offers(view.unit, lines.offset(range.start)..lines.offset(range.end))
        });
        let actions = offers.await?.into_iter().map(|offer| {
            let argument = json!({ "uri": uri, "choices": offer.choices });
            lsp::CodeActionOrCommand::CodeAction(lsp::CodeAction {
                command: Some(lsp::Command::new(
                    offer.title.clone(),
                    SAVE_SETTINGS.to_owned(),
                    Some(vec![argument]),
                )),
                title: offer.title,
                kind: Some(lsp::CodeActionKind::QUICKFIX),
                ..Default::default()
            })
        });
        Some(actions.collect())
    }

    pub async fn save_settings(&self, arguments: &[Value]) -> Result<()> {
        let argument = arguments.first().and_then(|it| Argument::deserialize(it).ok());
        let Argument { uri, choices } = argument
            .ok_or_else(|| Error::invalid_params("expected one argument, with uri and choices"))?;
        let root = self.patiently(&uri, |view| Ok(view.unit.configuration.root.clone())).await;
        let root = root.ok_or_else(|| Error::invalid_params("that document is not open"))?;
        save(&root, &choices).map_err(Error::invalid_params)?;
        self.rescan();
        Ok(())
    }
}
