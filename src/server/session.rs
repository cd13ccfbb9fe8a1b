//! The server's state, and the one way that handlers run analysis.

use std::cell::Cell;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use dashmap::DashMap;
use tokio::sync::Notify;
use tokio::task::JoinHandle;
use tower_lsp_server::Client;
use tower_lsp_server::ls_types::{self as lsp, Uri};

use super::capabilities::Capabilities;
use super::changes::Heads;
use super::disk::Looks;
use super::document::{Document, View};
use super::{text, uri};
use crate::project::Settings;
use crate::source::{Cancelled, FileId, Files, fingerprint, lock};
use crate::workspace::{Effort, Workspace};

/// How long a request waits for callees before it answers without them, if the client can be told
/// to ask again, and if it cannot.
const SHORT_GRACE: Duration = Duration::from_millis(25);
const LONG_GRACE: Duration = Duration::from_millis(250);

pub struct Session {
    pub client: Client,
    pub files: Arc<Files>,
    pub workspace: Workspace,
    pub documents: DashMap<Uri, Document>,
    pub capabilities: OnceLock<Capabilities>,
    pub folders: Mutex<Vec<PathBuf>>,
    pub settings: Mutex<Layers>,
    /// Tells the background that there is work.
    pub changed: Notify,
    pub lifetime: Arc<Lifetime>,
    pub heads: Arc<Heads>,
    pub looks: Looks,
}

/// The sources of settings, each nearer to the user than the one before.
#[derive(Default)]
pub struct Layers {
    pub command_line: Settings,
    pub initialization: Settings,
    pub editor: Settings,
}

#[derive(Default)]
pub struct Lifetime {
    pub initialized: Notify,
    pub client_died: Notify,
    pub shut_down: AtomicBool,
    /// Where reports are written for clients that can only open files.
    pub reports: Mutex<Option<tempfile::TempDir>>,
}

impl Lifetime {
    /// Cleans up, and says whether the client asked for the end.
    pub fn finish(&self) -> bool {
        lock(&self.reports).take();
        self.shut_down.load(Ordering::Relaxed)
    }
}

/// What a job found, and whether that is the settled answer.
pub struct Reply<T> {
    pub value: T,
    pub settled: bool,
}

impl Session {
    pub fn new(client: Client, command_line: Settings) -> Self {
        let files = Arc::new(Files::watching());
        Self {
            client,
            workspace: Workspace::new(files.clone(), &[], Settings::default()),
            files,
            documents: DashMap::new(),
            capabilities: OnceLock::new(),
            folders: Mutex::default(),
            settings: Mutex::new(Layers { command_line, ..Layers::default() }),
            changed: Notify::new(),
            lifetime: Arc::default(),
            heads: Arc::default(),
            looks: Looks::default(),
        }
    }

    pub fn capabilities(&self) -> Capabilities {
        self.capabilities.get().copied().unwrap_or_default()
    }

    pub fn document(&self, uri: &Uri) -> Option<Document> {
        self.documents.get(uri).map(|document| document.clone())
    }

    pub fn open(&self, opened: lsp::TextDocumentItem) {
        // A buffer with no file takes the workspace folder's settings and headers.
        let path = uri::to_path(&opened.uri).unwrap_or_else(|| {
            let folder = lock(&self.folders).first().cloned().unwrap_or_else(std::env::temp_dir);
            folder.join(format!("untitled-{:x}", fingerprint(opened.uri.as_str())))
        });
        let (uri, version, columns) = (opened.uri, opened.version, self.capabilities().columns());
        let file = FileId::of(&path);
        self.workspace.edit(|| _ = self.files.open(&path, &opened.text));
        let document = Document {
            uri: uri.clone(),
            path,
            file,
            version,
            columns,
            focus: 0,
            state: Arc::default(),
        };
        self.documents.insert(uri.clone(), document);
        self.focus();
        self.note_change(Some(&uri));
    }

    pub fn edit(&self, edit: lsp::DidChangeTextDocumentParams) {
        let Some(mut document) = self.document(&edit.text_document.uri) else { return };
        self.workspace.edit(|| {
            for change in &edit.content_changes {
                let Some(lsp::Range { start, end }) = change.range else {
                    self.files.open(&document.path, &change.text);
                    continue;
                };
                self.files.edit(
                    document.file,
                    text::position(start)..text::position(end),
                    document.columns,
                    &change.text,
                );
                document.focus = start.line;
            }
        });
        self.looks.note_edit();
        document.version = edit.text_document.version;
        self.documents.insert(document.uri.clone(), document);
        self.note_change(Some(&edit.text_document.uri));
    }

    pub fn close(&self, uri: &Uri) {
        let Some((_, closed)) = self.documents.remove(uri) else { return };
        // Through a link, one file may be open under two names.
        if !self.documents.iter().any(|document| document.file == closed.file) {
            self.workspace.edit(|| self.files.close(closed.file));
        }
        self.focus();
        self.note_change(None);
    }

    fn focus(&self) {
        self.workspace.focus_on(self.documents.iter().map(|document| document.path.clone()), true);
    }

    /// Hands the editor's folders and settings to the workspace.
    pub fn configure(&self) {
        let folders = lock(&self.folders).clone();
        let layers = lock(&self.settings);
        let mut settings = layers.editor.over(&layers.initialization).over(&layers.command_line);
        if let Some(folder) = folders.first() {
            settings = settings.relative_to(folder);
        }
        if self.workspace.configure(&folders, settings) {
            self.note_change(None);
        }
    }

    /// Starts the background on a change to the document `edited`, or to something else.
    pub fn note_change(&self, edited: Option<&Uri>) {
        for document in self.documents.iter().filter(|document| Some(&document.uri) != edited) {
            lock(&document.state).surroundings_changed = true;
        }
        self.changed.notify_one();
    }

    /// Runs `job` on a document with the callees that are ready. If some were not, it is given a
    /// moment to do better. `None` if the document is not open or cannot be analysed.
    pub async fn promptly<T, J>(&self, uri: &Uri, job: J) -> Option<Reply<T>>
    where
        T: Send + 'static,
        J: Fn(&View) -> Result<T, Cancelled> + Clone + Send + 'static,
    {
        let grace = if self.capabilities().refreshes_hints { SHORT_GRACE } else { LONG_GRACE };
        self.look_before_request().await;
        loop {
            let (quick, full) = (self.job(uri, job.clone())?, self.job(uri, job.clone())?);
            let Ok(reply) = quick(Effort::Quick).await.ok()? else { continue };
            if reply.as_ref().is_none_or(|reply| reply.settled) {
                return reply;
            }
            return match tokio::time::timeout(grace, full(Effort::Full)).await {
                Ok(Ok(Ok(better))) => better,
                _ => reply,
            };
        }
    }

    /// Runs `job` on a document with all its callees, however long that takes.
    pub async fn patiently<T, J>(&self, uri: &Uri, job: J) -> Option<T>
    where
        T: Send + 'static,
        J: Fn(&View) -> Result<T, Cancelled> + Clone + Send + 'static,
    {
        self.look_before_request().await;
        loop {
            if let Ok(reply) = self.job(uri, job.clone())?(Effort::Full).await.ok()? {
                return Some(reply?.value);
            }
        }
    }

    /// Binds `job` to the document and the workspace as they are now. Calling the result starts it.
    fn job<T, J>(&self, uri: &Uri, job: J) -> Option<impl FnOnce(Effort) -> Running<T> + use<T, J>>
    where
        T: Send + 'static,
        J: Fn(&View) -> Result<T, Cancelled> + Send + 'static,
    {
        let (document, snapshot) = (self.document(uri)?, self.workspace.snapshot());
        Some(move |effort| {
            tokio::task::spawn_blocking(move || {
                let Ok(unit) = snapshot.unit(document.file)? else { return Ok(None) };
                let settled = Cell::new(true);
                let view =
                    View { snapshot: &snapshot, document: &document, unit: &unit, effort, settled };
                let value = job(&view)?;
                snapshot.cancel.check()?;
                Ok(Some(Reply { value, settled: view.settled.get() }))
            })
        })
    }
}

type Running<T> = JoinHandle<Result<Option<Reply<T>>, Cancelled>>;
