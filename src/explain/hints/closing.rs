//! The hints at the end of a compound statement: the merged value where branches meet, and a
//! closed form after a loop.

use std::ops::Range;

use super::legibility::is_legible;
use super::{Candidate, Claim, Heading, room};
use crate::explain::contents::Contents;
use crate::explain::print::{Folding, Printer, View};
use crate::explain::reader::{Reader, assigns};
use crate::explain::scope::is_temporary;
use crate::lattice::Node;
use crate::preprocess::{Token, TokenKind, TokenRange};
use crate::project::HintKind;
use crate::solver::{FrameId, Moment, State, Value};
use crate::ssa::{Site, SiteKind};
use crate::workspace::{is_from_macro, single};

/// A statement with more sites than this is too long for its end to sum it up.
const SITE_LIMIT: usize = 96;
/// The most targets that one statement's end shows.
const TARGET_LIMIT: usize = 4;
/// A variable that is not read within this many tokens is not worth a hint here.
const LOOK_AHEAD: u32 = 2000;

pub(super) fn candidates(reader: &mut Reader, within: &Range<u32>) -> Vec<Candidate> {
    let (subject, sites) = (reader.subject, &reader.function.sites);
    let is_end = |site: &Site| matches!(site.kind, SiteKind::Merge | SiteKind::LoopEnd);
    let mut candidates = Vec::new();
    for (index, site) in sites.iter().enumerate().filter(|(_, site)| is_end(site)) {
        // An `else if` ends where the statement around it does, which says more.
        let is_inner =
            sites.get(index + 1).is_some_and(|next| is_end(next) && next.anchor == site.anchor);
        let Some(anchor) = subject.token(site.anchor).filter(|anchor| !is_from_macro(anchor))
        else {
            continue;
        };
        let Some(bytes) = subject.bytes(single(site.anchor)) else { continue };
        if is_inner
            || !within.contains(&bytes.end)
            || site.kind == SiteKind::Merge && anchor.text != "}"
        {
            continue;
        }
        if site.kind == SiteKind::LoopEnd && !subject.settings.shows(HintKind::Loops) {
            continue;
        }
        if site.kind == SiteKind::LoopEnd
            && let Some(state) = reader.state(site.after)
        {
            let made = Moment::Entering(reader.block_of(site.after));
            let then = if anchor.text == "}" { "" } else { "then " };
            candidates.extend(filled_ranges(reader, state, site.anchor + 1, made).into_iter().map(
                |form| Candidate {
                    site: Some(index),
                    offset: bytes.end,
                    explains: bytes.start,
                    forms: vec![format!("{then}{form}")],
                },
            ));
        }
        for (target, claim) in merged_values(reader, index) {
            if claim.target.is_some() && !is_read_later(reader, site, &target) {
                continue;
            }
            // Without a brace, the line also has hints that speak of one pass.
            let target = if anchor.text == "}" { target } else { format!("then {target}") };
            let forms = claim.search(reader, Heading::Holds(&target), None).forms();
            candidates.push(Candidate {
                site: Some(index),
                offset: bytes.end,
                explains: bytes.start,
                forms,
            });
        }
    }
    candidates
}

/// `a[0 … n - 1] = x`, for each range that was written at `moment`, just before `state`.
pub(super) fn filled_ranges<'a>(
    reader: &mut Reader<'a>,
    state: &'a State,
    token: u32,
    moment: Moment,
) -> Vec<String> {
    let room = room(reader.subject);
    let mut labels = Vec::new();
    for (at, each) in reader.inspector.ranges_written(state) {
        let assumes = reader.assumes_of([each.address, each.value, each.guard]);
        let view =
            View { state, token, assumes, target: None, folding: Folding::None, whole: None };
        let mut printer = Printer::new(reader, Some(view), room);
        let (cells, value) = printer.range_write(&each);
        // A member is one of many that a callee sets, and no more of note than the rest.
        let is_of_note = matches!(moment, Moment::Entering(_))
            || cells.tree.path_length() == 1 && printer.notes.olds == 0;
        let (cells, value) = (printer.finish(cells), printer.finish(value));
        let label = Heading::Holds(&cells).label(assumes, &value);
        if at.moment == moment
            && is_of_note
            && at.frame == FrameId::ROOT
            && is_legible(&printer.notes)
            && label.chars().count() <= room
        {
            labels.push(label);
        }
    }
    labels
}

/// Whether the next mention of a variable after a statement may read it.
fn is_read_later(reader: &Reader, end: &Site, name: &str) -> bool {
    let scope = reader.scopes.resolve(reader.function, name.into(), end.anchor + 1);
    let scope_end = scope.map_or(0, |variable| reader.function.variables[variable].scope.end);
    let rest = TokenRange { start: end.anchor, end: scope_end.min(end.anchor + LOOK_AHEAD) };
    let mentions =
        |three: &&[Token]| three[1].text == name && three[0].text != "." && three[0].text != "->";
    let next = reader.subject.tokens(rest).windows(3).find(mentions);
    next.is_some_and(|three| three[2].text != "=" || three[0].text == "*")
}

/// What the statement that ends at the site `index` assigns, where its end has something to add.
pub fn merged_values<'a>(reader: &mut Reader<'a>, index: usize) -> Vec<(String, Claim<'a>)> {
    let (sites, end) = (&reader.function.sites, &reader.function.sites[index]);
    let first = sites[index.saturating_sub(SITE_LIMIT)..index]
        .iter()
        .position(|site| site.kind == SiteKind::Statement && site.range == end.range);
    let (Some(first), Some(state)) = (first, reader.state(end.after)) else { return Vec::new() };
    let inside = &sites[index.saturating_sub(SITE_LIMIT) + first..index];
    let token = end.anchor + 1;

    let mut merged: Vec<(String, Claim)> = Vec::new();
    for site in inside.iter().filter(|site| assigns(site) && site.ctype.scalar().is_some()) {
        let target = reader.subject.quote(site.target);
        if merged.len() == TARGET_LIMIT || merged.iter().any(|(shown, _)| *shown == target) {
            continue;
        }
        let value = match site.variable {
            Some(variable) => Some(variable)
                .filter(|&variable| !is_temporary(reader.subject, variable))
                .filter(|&variable| reader.scopes.is_visible(reader.function, variable, token))
                .and_then(|variable| reader.inspector.variable(state, variable)),
            None => Some(site)
                .filter(|site| is_fixed(reader, site.target, inside, token))
                .and_then(|site| reader.value(site.address?))
                .and_then(|address| reader.stored_cell(state, site, address)),
        };
        if let Some(value) = value.filter(|&value| is_merged(reader, end, value, inside)) {
            let contents = Contents::scalar(value, &site.ctype);
            merged.push((target, Claim { contents, state, token, target: site.variable }));
        }
    }
    merged
}

/// Whether the text of a target means one cell all through the statement and at `token`: it is a
/// member of a variable that the statement does not assign, or of what that points to.
fn is_fixed(reader: &Reader, target: TokenRange, inside: &[Site], token: u32) -> bool {
    let tokens = reader.subject.tokens(target);
    let text = |index: usize| tokens.get(index).map_or("", |token| token.text.as_str());
    let has_shape = match tokens.len() {
        1 => true,
        2 => text(0) == "*",
        length => {
            length % 2 == 1
                && (1..length).step_by(2).all(|at| text(at) == "." || at == 1 && text(at) == "->")
        }
    };
    let Some(root) = tokens.iter().find(|token| token.kind == TokenKind::Word) else {
        return false;
    };
    let variable = reader.scopes.resolve(reader.function, root.text, target.start);
    let is_stable = variable.is_some_and(|id| {
        let is_register = matches!(reader.function.variables[id].home, crate::ssa::Home::Register);
        is_register && inside.iter().all(|site| site.variable != variable)
    });
    let is_direct = text(0) != "*" && text(1) != "->";
    has_shape
        && reader.subject.is_written(target)
        && variable == reader.scopes.resolve(reader.function, root.text, token)
        && (is_direct || is_stable)
}

/// Whether `value` is more than what one assignment inside already shows, or what went in.
fn is_merged(reader: &mut Reader, end: &Site, value: Value, inside: &[Site]) -> bool {
    let term = reader.expanded(value.term);
    let is_assigned = |site: &Site| {
        assigns(site) && reader.value(site.value).is_some_and(|own| own.term == value.term)
    };
    match end.kind {
        SiteKind::LoopEnd => !reader.is_input(term) && !inside.iter().any(is_assigned),
        _ => {
            let has_gate =
                |part| matches!(reader.terms().node(part), Node::Gate(..) | Node::Phi(_));
            !reader.is_input(term)
                && reader.parts([term], 8).into_iter().any(has_gate)
                && !inside.iter().any(is_assigned)
        }
    }
}
