//! Notices changes on the disk: any file, folder or git reference that an answer rests on. A
//! client's own watching only makes that quicker.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::session::Session;
use crate::source::lock;

/// The least time between two looks in the background.
const INTERVAL: Duration = Duration::from_millis(400);
/// Looking takes no more than this part of the time, in the background and before requests.
const BACKGROUND_SHARE: u32 = 50;
const REQUEST_SHARE: u32 = 4;
/// A request this soon after an edit is part of typing, and does not wait for a look.
const TYPING: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Looks(Mutex<Times>);

#[derive(Default)]
struct Times {
    /// When the last look ended, and how long it took.
    look: Option<(Instant, Duration)>,
    edit: Option<Instant>,
}

impl Looks {
    pub fn note_edit(&self) {
        lock(&self.0).edit = Some(Instant::now());
    }

    fn is_due(&self, share: u32) -> bool {
        let times = lock(&self.0);
        times.edit.is_none_or(|edit| edit.elapsed() > TYPING)
            && times.look.is_none_or(|(end, cost)| end.elapsed() > cost * share)
    }
}

impl Session {
    pub async fn watch_disk(self: Arc<Self>) {
        loop {
            tokio::time::sleep(INTERVAL).await;
            self.look_if_due(BACKGROUND_SHARE).await;
        }
    }

    pub async fn look_before_request(&self) {
        self.look_if_due(REQUEST_SHARE).await;
    }

    async fn look_if_due(&self, share: u32) {
        if self.looks.is_due(share) {
            let (files, start) = (self.files.clone(), Instant::now());
            let has_changed = tokio::task::spawn_blocking(move || files.has_changed()).await;
            lock(&self.looks.0).look = Some((Instant::now(), start.elapsed()));
            if has_changed.unwrap_or(true) {
                self.rescan();
            }
        }
    }

    /// Forgets what was learned from the disk, apart from the files that are as they were.
    pub fn rescan(&self) {
        self.workspace.rescan(|| self.files.refresh());
        self.note_change(None);
    }
}
