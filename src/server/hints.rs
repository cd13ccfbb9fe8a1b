//! Inlay hints, and their tooltips.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tower_lsp_server::ls_types::{self as lsp, Uri};

use super::document::View;
use super::session::Session;
use crate::source::{Cancelled, lock};
use crate::workspace::{Effort, Reading};

/// More functions than fit a screen. Some clients ask for a whole file at once.
pub const SCREENFUL: usize = 40;
/// How long a quick answer spends on further ones. The rest come with the refresh.
const TIME_BEYOND_THE_SCREEN: Duration = Duration::from_millis(100);

/// What a hint carries.
#[derive(Serialize, Deserialize)]
struct Data {
    /// These three find its tooltip later.
    uri: Uri,
    version: i32,
    position: lsp::Position,
    /// The first and last line of its function, for a client that shows one function's hints.
    lines: [u32; 2],
}

impl Session {
    pub async fn hints(&self, uri: &Uri, range: lsp::Range) -> Option<Vec<lsp::InlayHint>> {
        let reply = self.promptly(uri, move |view| hints_in(view, range)).await?;
        let document = self.document(uri)?;
        let mut state = lock(&document.state);
        state.served_unsettled |= !reply.settled || state.surroundings_changed;
        if !reply.settled {
            self.changed.notify_one();
        }
        Some(reply.value)
    }

    pub async fn tooltip(&self, hint: &lsp::InlayHint) -> Option<lsp::MarkupContent> {
        let Data { uri, version, position, .. } = Data::deserialize(hint.data.as_ref()?).ok()?;
        self.document(&uri).filter(|document| document.version == version)?;
        Some(self.explain(&uri, position).await?.0)
    }
}

fn hints_in(view: &View, range: lsp::Range) -> Result<Vec<lsp::InlayHint>, Cancelled> {
    let (document, lines) = (view.document, view.lines());
    let bytes = lines.offset(range.start)..lines.offset(range.end);
    lock(&document.state).viewport = bytes.clone();

    let text = view.unit.text();
    let after_last = text.line_of(bytes.end) + 1;
    // A hint may stand at the very end of the text.
    let end = if after_last < text.line_count() { text.line_start(after_last) } else { u32::MAX };
    let whole_lines = text.line_start(range.start.line)..end;

    let mut hints: Vec<(u32, String, Data)> = Vec::new();
    let mut deadline = None;
    let real = Reading {
        snapshot: view.snapshot.clone(),
        unit: view.unit.clone(),
        functions: view.functions_in(&bytes),
    };
    let readings = [vec![real], view.supposed_in(&bytes)?].concat();
    let functions =
        readings.iter().flat_map(|reading| reading.functions.iter().map(move |&it| (reading, it)));
    for (index, (reading, function)) in functions.enumerate() {
        if index >= SCREENFUL
            && view.effort == Effort::Quick
            && Instant::now()
                > *deadline.get_or_insert_with(|| Instant::now() + TIME_BEYOND_THE_SCREEN)
        {
            view.settled.set(false);
            break;
        }
        let extent = reading.unit.extent(function);
        let own_lines = [extent.start, extent.end].map(|offset| text.line_of(offset));
        for hint in view
            .within(reading, |view| view.hints(function, &whole_lines))?
            .into_iter()
            .filter(|it| whole_lines.contains(&it.offset))
        {
            let (uri, position) = (document.uri.clone(), lines.position(hint.explains));
            hints.push((
                hint.offset,
                hint.label,
                Data { uri, version: document.version, position, lines: own_lines },
            ));
        }
    }
    hints.sort_by_key(|hint| hint.0);
    // A line's hints stand together at its end, where they cannot be taken for code.
    hints.dedup_by(|next, first| {
        let is_joined = text.line_of(next.0) == text.line_of(first.0);
        first.1.extend(is_joined.then(|| format!("; {}", next.1)));
        is_joined
    });
    let placed = hints.into_iter().map(|(offset, label, data)| {
        let rest = &text.as_str()[offset as usize..];
        let end = offset + rest.find(['\n', '\r']).unwrap_or(rest.len()) as u32;
        lsp::InlayHint {
            position: lines.position(end),
            label: label.into(),
            kind: None,
            text_edits: None,
            tooltip: None,
            padding_left: Some(true),
            padding_right: None,
            data: serde_json::to_value(data).ok(),
        }
    });
    Ok(placed.filter(|hint| hint.position <= range.end).collect())
}
