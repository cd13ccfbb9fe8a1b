//! Hovers.

use tower_lsp_server::ls_types::{self as lsp, Uri};

use super::document::View;
use super::session::Session;
use crate::explain;
use crate::explain::{Argument, Neighbours, Report, Room};
use crate::source::Cancelled;
use crate::types::Symbol;
use crate::workspace::{FunctionId, with_subject};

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

    let off = view.unit.left_out_groups().find(|(_, bytes)| bytes.contains(&offset));
    if let Some((group, bytes)) = off {
        let wanted = view.unit.left_out_functions(&(offset..offset));
        if let [reading] = &view.supposed(&wanted, usize::MAX)?[..] {
            return view.within(reading, |view| hover_at(view, position));
        }
        let mut document = explain::Document::default();
        document.paragraph(explain::words(view.snapshot.why_left_out(view.unit, group)));
        let range = view.lines().range(bytes.clone());
        return Ok(Some((explain::Hover { document, range: bytes }, range)));
    }
    // A macro may define several functions in one place.
    for function in view.unit.functions_touching(offset..offset) {
        let hover = view.render(function, |subject| {
            explain::hover(subject, offset, &Around { view, function })
        })?;
        view.snapshot.cancel.check()?;
        if let Ok(Some(hover)) = hover {
            let range = view.lines().range(hover.range.clone());
            return Ok(Some((hover, range)));
        }
    }
    Ok(None)
}

/// The callers and callees of one function.
struct Around<'v> {
    view: &'v View<'v>,
    function: FunctionId,
}

impl Neighbours for Around<'_> {
    fn report(&self, callee: Symbol, fixed: &[(usize, String)]) -> Option<Report> {
        let View { snapshot, effort, .. } = *self.view;
        let (unit, function) = snapshot.definition(self.view.unit, callee, effort)?;
        let params = &unit.lowered(function).function.as_ref().ok()?.params;
        let inputs = fixed.iter().filter_map(|(index, value)| {
            Some((params.get(*index)?.name.to_string(), value.clone()))
        });
        let inputs: Vec<_> = inputs.collect();
        let analysis = snapshot.analyse(&unit, function, effort).ok()?;
        // Fixing inputs waits for all of the callee's own callees.
        let given = (!inputs.is_empty() && analysis.settled).then(|| {
            snapshot.solve_given(&unit, function, &inputs, &unit.configuration.options).ok()?.ok()
        });
        let mut report = match given.flatten() {
            Some(given) => with_subject(&given.unit, function, &given.outcome, |it| {
                explain::report(it, Some(&given), Room::Hover)
            }),
            None => with_subject(&unit, function, &snapshot.outcome(&analysis).ok()?, |it| {
                explain::report(it, None, Room::Hover)
            }),
        }
        .ok()?;
        if unit.file != self.view.unit.file {
            let file = unit.path.file_name()?.to_string_lossy();
            report.rows.iter_mut().for_each(|row| row.sentence.cite_in(&file));
        }
        Some(report)
    }

    fn arguments(&self, index: u32) -> Option<Vec<Argument>> {
        let Self { view, function: callee } = *self;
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
}
