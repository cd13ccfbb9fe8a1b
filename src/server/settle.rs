//! The background: after each change it solves the open documents in full, what is on screen first,
//! then publishes diagnostics and asks the client to refresh what has changed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};
use tower_lsp_server::ls_types::notification::{Notification, Progress};
use tower_lsp_server::ls_types::{self as lsp, Uri};

use super::changes::Titles;
use super::diagnostics;
use super::document::{Document, View};
use super::hints::SCREENFUL;
use super::session::Session;
use crate::project::{Role, SettingsError};
use crate::source::{Cancelled, Fingerprint, fingerprint, lock};
use crate::workspace::Snapshot;

/// The background waits for a pause in typing, so that it never competes with a keystroke.
const PAUSE: Duration = Duration::from_millis(80);
/// A client that does not accept a progress token in this time gets no progress.
const TOKEN_WAIT: Duration = Duration::from_secs(5);

enum Status {}

impl Notification for Status {
    type Params = Value;
    const METHOD: &'static str = "pva/status";
}

/// What the background found in one document.
#[derive(Default)]
struct Survey {
    diagnostics: Vec<lsp::Diagnostic>,
    hints: Fingerprint,
    missing_headers: Vec<&'static str>,
    /// Why the document is not served.
    refusal: Option<String>,
    settings_errors: Vec<SettingsError>,
}

pub struct Background {
    session: Arc<Session>,
    /// The mistakes that are on show, by settings file.
    settings_errors: BTreeMap<Uri, SettingsError>,
}

impl Background {
    pub async fn run(session: Arc<Session>) {
        let mut background = Self { session, settings_errors: BTreeMap::new() };
        for round in 0u64.. {
            background.session.changed.notified().await;
            if background.session.documents.is_empty() {
                background.show_settings_errors(Vec::new()).await;
                continue;
            }
            let token = background.begin_progress(round).await;
            while background.settle().await.is_err() {}
            if let Some(token) = token {
                background.report(token, lsp::WorkDoneProgress::End(Default::default())).await;
            }
        }
    }

    async fn settle(&mut self) -> Result<(), Cancelled> {
        let session = self.session.clone();
        while tokio::time::timeout(PAUSE, session.changed.notified()).await.is_ok() {}
        let snapshot = session.workspace.snapshot();
        let mut documents: Vec<_> =
            session.documents.iter().map(|document| document.clone()).collect();
        documents.sort_by(|a, b| a.path.cmp(&b.path));

        let mut refresh = false;
        for document in &documents {
            let is_whole = session.patiently(&document.uri, solve_viewport).await;
            snapshot.cancel.check()?;
            refresh |= is_whole == Some(true)
                && std::mem::take(&mut lock(&document.state).served_unsettled);
        }
        self.refresh_if(refresh);

        let mut settings_errors = Vec::new();
        let (mut statuses, mut told) = (Vec::new(), BTreeSet::new());
        for document in &documents {
            let (surveyed, within) = (document.clone(), snapshot.clone());
            let survey = tokio::task::spawn_blocking(move || survey(&within, &surveyed)).await;
            let mut survey = survey.unwrap_or_else(|error| {
                let why = format!("an internal error, which is a bug in pva: {error}");
                tracing::error!("{}: {why}", document.path.display());
                Ok(Survey { diagnostics: vec![diagnostics::of_refusal(why)], ..Survey::default() })
            })?;
            snapshot.cancel.check()?;
            settings_errors.append(&mut survey.settings_errors);
            survey
                .diagnostics
                .retain(|it| !diagnostics::is_about_project(it) || told.insert(it.message.clone()));
            statuses.push(self.publish(document.clone(), survey).await);
        }
        self.show_settings_errors(settings_errors).await;
        for (document, status) in documents.into_iter().zip(statuses) {
            if self.compare_with_head(snapshot.clone(), document).await? {
                self.refresh_lenses_if(true);
                self.send_status(status).await;
            }
        }
        snapshot.cancel.check()
    }

    /// Gives whether the document's second lenses changed.
    async fn compare_with_head(
        &self,
        snapshot: Arc<Snapshot>,
        document: Document,
    ) -> Result<bool, Cancelled> {
        let (heads, state) = (self.session.heads.clone(), document.state.clone());
        let titles = tokio::task::spawn_blocking(move || heads.titles(&snapshot, &document)).await;
        let titles = titles.unwrap_or_else(|_| Ok(Titles::default()))?;
        let earlier = std::mem::replace(&mut lock(&state).changes, titles.clone());
        Ok(earlier != titles)
    }

    /// Gives the document's status.
    async fn publish(
        &self,
        Document { uri, version, state, .. }: Document,
        survey: Survey,
    ) -> Value {
        let stale = {
            let mut state = lock(&state);
            let differs = state.settled_hints.replace(survey.hints) != Some(survey.hints);
            std::mem::take(&mut state.served_unsettled)
                | (std::mem::take(&mut state.surroundings_changed) && differs)
        };
        self.refresh_if(stale);
        let client = &self.session.client;
        client.publish_diagnostics(uri.clone(), survey.diagnostics, Some(version)).await;
        let status = json!({ "uri": uri, "version": version, "missingHeaders": survey.missing_headers, "refusal": survey.refusal });
        self.send_status(status.clone()).await;
        status
    }

    async fn send_status(&self, status: Value) {
        if self.session.capabilities().wants_status {
            self.session.client.send_notification::<Status>(status).await;
        }
    }

    /// The client's replies are not waited for.
    fn refresh_if(&self, stale: bool) {
        let (capabilities, client) = (self.session.capabilities(), &self.session.client);
        if stale && capabilities.refreshes_hints {
            let client = client.clone();
            tokio::spawn(async move { client.inlay_hint_refresh().await });
        }
        self.refresh_lenses_if(stale);
    }

    fn refresh_lenses_if(&self, stale: bool) {
        if stale && self.session.capabilities().refreshes_lenses {
            let client = self.session.client.clone();
            tokio::spawn(async move { client.code_lens_refresh().await });
        }
    }

    async fn show_settings_errors(&mut self, errors: Vec<SettingsError>) {
        let by_file =
            errors.into_iter().filter_map(|error| Some((Uri::from_file_path(&error.path)?, error)));
        let shown = std::mem::replace(&mut self.settings_errors, by_file.collect());
        let client = &self.session.client;
        for uri in shown.keys().filter(|&uri| !self.settings_errors.contains_key(uri)) {
            client.publish_diagnostics(uri.clone(), Vec::new(), None).await;
        }
        for (uri, error) in
            self.settings_errors.iter().filter(|&(uri, error)| shown.get(uri) != Some(error))
        {
            client
                .publish_diagnostics(uri.clone(), vec![diagnostics::of_settings(error)], None)
                .await;
            client.show_message(lsp::MessageType::WARNING, format!("pva: {error}")).await;
        }
    }

    async fn begin_progress(&self, round: u64) -> Option<lsp::ProgressToken> {
        self.session.capabilities().shows_progress.then_some(())?;
        let token = lsp::ProgressToken::String(format!("pva/{round}"));
        let created = self.session.client.create_work_done_progress(token.clone());
        tokio::time::timeout(TOKEN_WAIT, created).await.ok()?.ok()?;
        let begin = lsp::WorkDoneProgressBegin {
            title: "pva".to_owned(),
            message: Some("analysing".to_owned()),
            ..Default::default()
        };
        self.report(token.clone(), lsp::WorkDoneProgress::Begin(begin)).await;
        Some(token)
    }

    async fn report(&self, token: lsp::ProgressToken, progress: lsp::WorkDoneProgress) {
        let value = lsp::ProgressParamsValue::WorkDone(progress);
        self.session
            .client
            .send_notification::<Progress>(lsp::ProgressParams { token, value })
            .await;
    }
}

/// Solves what is on screen, and says whether that is all that the client asked about.
fn solve_viewport(view: &View) -> Result<bool, Cancelled> {
    let viewport = lock(&view.document.state).viewport.clone();
    let functions = view.functions_in(&viewport);
    functions.iter().take(SCREENFUL).try_for_each(|&function| view.rendered(function).map(drop))?;
    for reading in view.supposed_in(&viewport)? {
        let mut shown = reading.functions.iter().take(SCREENFUL);
        shown.try_for_each(|&function| {
            view.within(&reading, |view| view.rendered(function).map(drop))
        })?;
    }
    Ok(functions.len() <= SCREENFUL)
}

fn survey(snapshot: &Snapshot, document: &Document) -> Result<Survey, Cancelled> {
    let unit = match snapshot.unit(document.file)? {
        Ok(unit) => unit,
        Err(why) => {
            // An editor hands over every `.h` file, and one that is C++ is no fault.
            let is_fault = Role::of(&document.path) != Some(Role::Header);
            let diagnostics =
                Vec::from_iter(is_fault.then(|| diagnostics::of_refusal(why.clone())));
            return Ok(Survey { diagnostics, refusal: Some(why), ..Survey::default() });
        }
    };
    let functions = snapshot.analyse_all(&unit, unit.own_functions(), |analysis| {
        Ok((analysis.function, document.rendered(snapshot, &analysis, false)?))
    })?;
    lock(&document.state).keep_only(&functions);
    let labels = functions.iter().flat_map(|(_, rendered)| &rendered.hints).map(|hint| &hint.label);
    Ok(Survey {
        diagnostics: diagnostics::of_document(snapshot, document, &unit, &functions),
        refusal: unit.flags.refusal.clone(),
        hints: fingerprint(&(labels.collect::<Vec<_>>(), functions.len(), unit.settings().lens)),
        missing_headers: unit.missing_headers(),
        settings_errors: unit.configuration.error.iter().cloned().collect(),
    })
}
