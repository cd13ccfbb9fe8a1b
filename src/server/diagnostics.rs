//! Diagnostics: findings, and what kept a file from being read in full.

use std::sync::Arc;

use tower_lsp_server::ls_types::{self as lsp, DiagnosticSeverity as Severity};

use super::document::{Document, Rendered};
use super::text::Lines;
use crate::findings::FindingKind;
use crate::preprocess::raw_tokens;
use crate::project::SettingsError;
use crate::workspace::{FunctionId, Snapshot, Unit};

/// Whether other files are likely to have the very same message, which one of them then shows.
pub fn is_about_project(diagnostic: &lsp::Diagnostic) -> bool {
    matches!(&diagnostic.code, Some(lsp::NumberOrString::String(code)) if matches!(&**code, "missing-header" | "build" | "port"))
}

pub fn of_document(
    snapshot: &Snapshot,
    document: &Document,
    unit: &Unit,
    functions: &[(FunctionId, Arc<Rendered>)],
) -> Vec<lsp::Diagnostic> {
    let lines = Lines(unit.text(), document.columns);
    let notes = unit.notes().into_iter();
    let mut all: Vec<_> = notes
        .map(|note| {
            diagnostic(lines.range(note.range), Severity::INFORMATION, note.code, note.message)
        })
        .collect();
    let faults = unit.flags.warnings.iter().chain(&unit.flags.refusal).cloned();
    all.extend(faults.map(|it| diagnostic(lsp::Range::default(), Severity::WARNING, "flags", it)));
    let off = unit.left_out_groups().filter(|&(group, _)| unit.is_in_function(group));
    all.extend(off.filter_map(|(group, bytes)| {
        let text = unit.text().as_str().get(bytes.start as usize..bytes.end as usize)?;
        let first = bytes.start + raw_tokens(text).next()?.0;
        let range = lines.range(first..bytes.start + text.trim_end().len() as u32);
        let tags = Some(vec![lsp::DiagnosticTag::UNNECESSARY]);
        Some(lsp::Diagnostic {
            tags,
            ..diagnostic(range, Severity::HINT, "inactive", snapshot.why_left_out(unit, group))
        })
    }));
    for (function, rendered) in functions.iter().filter(|_| unit.settings().findings != Some(false))
    {
        let moved = |offset| rendered.moved(offset, unit.extent(*function).start);
        all.extend(rendered.findings.iter().map(|finding| {
            let range = lines.range(moved(finding.range.start)..moved(finding.range.end));
            let (severity, tags) = match finding.kind {
                FindingKind::Unreachable => {
                    (Severity::HINT, Some(vec![lsp::DiagnosticTag::UNNECESSARY]))
                }
                FindingKind::ConstantCondition => (Severity::INFORMATION, None),
                _ => (Severity::WARNING, None),
            };
            lsp::Diagnostic {
                tags,
                ..diagnostic(range, severity, finding.kind.code(), finding.message.clone())
            }
        }));
    }
    all
}

pub fn of_refusal(why: String) -> lsp::Diagnostic {
    diagnostic(lsp::Range::default(), Severity::INFORMATION, "skipped", why)
}

pub fn of_settings(error: &SettingsError) -> lsp::Diagnostic {
    let line = lsp::Range::new(
        lsp::Position::new(error.line.saturating_sub(1), 0),
        lsp::Position::new(error.line, 0),
    );
    diagnostic(line, Severity::ERROR, "settings", error.message.clone())
}

fn diagnostic(
    range: lsp::Range,
    severity: Severity,
    code: &str,
    message: String,
) -> lsp::Diagnostic {
    let code = Some(lsp::NumberOrString::String(code.to_owned()));
    lsp::Diagnostic::new(range, Some(severity), code, Some("pva".to_owned()), message, None, None)
}
