//! Hovers.

use tower_lsp_server::ls_types::{self as lsp, Uri};

use super::document::View;
use super::session::Session;
use crate::explain;
use crate::explain::Argument;
use crate::source::Cancelled;
use crate::workspace::FunctionId;

/// A parameter's hover lists what is passed only for a function with at most this many callers.
const MOST_CALLERS: usize = 32;

impl Session {
    /// What to say about the expression at `position`, and where that expression is.
    pub async fn explain(
        &self,
        uri: &Uri,
        position: lsp::Position,
    ) -> Option<(lsp::MarkupContent, lsp::Range)> {
        let (hover, range) =
            self.promptly(uri, move |view| hover_at(view, position)).await?.value?;
        let (kind, value) = match self.capabilities().markdown {
            true => (lsp::MarkupKind::Markdown, hover.document.markdown(uri.as_str())),
            false => (lsp::MarkupKind::PlainText, hover.document.plain()),
        };
        Some((lsp::MarkupContent { kind, value }, range))
    }
}

fn hover_at(
    view: &View,
    position: lsp::Position,
) -> Result<Option<(explain::Hover, lsp::Range)>, Cancelled> {
    let offset = view.lines().offset(position);
    let callers = |function, index| arguments(view, function, index);
    // A macro may define several functions in one place.
    for function in view.unit.functions_touching(offset..offset) {
        let hover = view.render(function, |subject| {
            explain::hover(subject, offset, &|index| callers(function, index))
        })?;
        view.snapshot.cancel.check()?;
        if let Ok(Some(hover)) = hover {
            let range = view.lines().range(hover.range.clone());
            return Ok(Some((hover, range)));
        }
    }
    Ok(None)
}

/// What every call of `callee` passes as argument `index`, if all its callers are known.
fn arguments(view: &View, callee: FunctionId, index: u32) -> Option<Vec<Argument>> {
    let callers = view.unit.callers(callee).filter(|callers| callers.len() <= MOST_CALLERS)?;
    let symbol = view.unit.lowered(callee).function.as_ref().ok()?.symbol;
    let mut all = Vec::new();
    for caller in callers {
        all.extend(
            view.render(caller, |subject| explain::arguments(subject, symbol, index))
                .ok()?
                .ok()??,
        );
    }
    Some(all)
}
