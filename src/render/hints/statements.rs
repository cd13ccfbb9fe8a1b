//! The hints of initialisers, assignments, steps and `return`s.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::course::{Counters, is_loop_head};
use super::forms::is_legible;
use super::novelty::{FormulaReads, Wording};
use super::{Candidate, Claim, room};
use crate::preprocess::{TokenKind, TokenRange};
use crate::render::excerpt::{is_from_macro, single};
use crate::render::print::{Folding, Printer};
use crate::render::reader::{Reader, has_value};
use crate::render::scope::is_temporary;
use crate::ssa::{Site, SiteKind, ValueId};

/// The sites whose hints stand at one place: those of a statement, or of a macro call.
struct Group {
    sites: Vec<usize>,
    offset: u32,
    range: TokenRange,
    /// The statements are a macro's, and the hints follow its call.
    is_macro: bool,
    /// The instruction after which all of it has run. `None` if that is not one point.
    after: Option<ValueId>,
}

pub(super) fn candidates(reader: &mut Reader, within: &Range<u32>) -> Vec<Candidate> {
    let (reads, counters) = (FormulaReads::new(reader), Counters::new(reader));
    let mut candidates = Vec::new();
    for group in groups(reader) {
        for &index in &group.sites {
            let site = &reader.function.sites[index];
            let offset = end_of_head(reader, site).unwrap_or(group.offset);
            if !within.contains(&offset) {
                continue;
            }
            let explained = if site.kind == SiteKind::Return { site.range } else { site.target };
            let operator =
                if site.kind == SiteKind::Assignment { single(site.target.end) } else { explained };
            let explains = reader.subject.bytes(operator).map_or(group.offset, |bytes| bytes.start);
            let forms = forms(reader, site, &group, &reads, &counters).unwrap_or_default();
            candidates.push(Candidate { site: index, offset, explains, forms });
        }
    }
    candidates
}

/// The offset after the `)` of the `for` whose third clause holds `site`.
fn end_of_head(reader: &Reader, site: &Site) -> Option<u32> {
    let mut rest =
        (site.anchor + 1..site.anchor + 32).map_while(|index| reader.subject.token(index));
    let closer = rest.find(|token| token.text == "(" || token.text == ")")?;
    let is_plain =
        closer.text == ")" && !is_from_macro(closer) && closer.span.file == reader.subject.file;
    (is_plain && is_loop_head(reader, site)).then_some(closer.span.end)
}

fn groups(reader: &Reader) -> Vec<Group> {
    let (subject, sites) = (reader.subject, &reader.function.sites);
    let mut groups: Vec<Group> = Vec::new();
    let mut by_offset = FxHashMap::default();
    for (index, site) in sites.iter().enumerate().filter(|(_, site)| has_value(site)) {
        let Some(bytes) = subject.bytes(single(site.anchor)) else { continue };
        let range = TokenRange { start: site.range.start, end: site.anchor + 1 };
        let group = *by_offset.entry(bytes.end).or_insert_with(|| {
            groups.push(Group {
                sites: Vec::new(),
                offset: bytes.end,
                range,
                is_macro: false,
                after: Some(site.after),
            });
            groups.len() - 1
        });
        let group = &mut groups[group];
        group.sites.push(index);
        group.range.end = group.range.end.max(range.end);
        group.is_macro |= subject.token(site.anchor).is_some_and(|anchor| {
            let goes_on = subject
                .token(site.anchor + 1)
                .is_some_and(|next| next.span.start < anchor.span.end);
            is_from_macro(anchor) && (goes_on || anchor.text == ";")
        });
        // A macro's argument that is expanded twice runs at two points.
        group.after = group.after.filter(|&after| after == site.after);
    }
    for group in groups.iter_mut().filter(|group| group.is_macro) {
        group.range = reader.expansion(group.range.end - 1);
        let last = group.sites.iter().map(|&index| &sites[index]).max_by_key(|site| site.anchor);
        group.after = last
            .filter(|last| runs_straight(reader, group.range, last.anchor))
            .map(|last| last.after);
    }
    groups
}

/// Whether a macro's statements all run, and do nothing after the token `last`.
fn runs_straight(reader: &Reader, expansion: TokenRange, last: u32) -> bool {
    let branches = ["if", "for", "switch", "goto", "case"];
    let tokens = reader.subject.tokens(expansion);
    let repeats = tokens.windows(3).any(|three| three[0].text == "while" && three[2].text != "0");
    let rest = reader.subject.tokens(TokenRange { start: last, ..expansion });
    let calls = rest.windows(2).any(|pair| {
        pair[0].kind == TokenKind::Word && pair[0].text != "while" && pair[1].text == "("
    });
    !repeats && !calls && !tokens.iter().any(|token| branches.contains(&token.text.as_str()))
}

fn forms(
    reader: &mut Reader,
    site: &Site,
    group: &Group,
    reads: &FormulaReads,
    counters: &Counters,
) -> Option<Vec<String>> {
    let (subject, show_all) = (reader.subject, reader.subject.settings.show_all);
    if site.variable.is_some_and(|variable| is_temporary(subject, variable)) {
        return None;
    }
    let state = reader.state(group.after?)?;
    let contents = reader.contents(state, reader.value(site.value)?, &site.ctype);
    let token = if group.is_macro { group.range.end } else { site.anchor };
    let claim = Claim { contents, state, token, target: site.variable };
    if !is_kept(reader, site, group, &claim) {
        return None;
    }
    if let Some(course) = counters.course(reader, site, &claim) {
        return Some(course);
    }

    let mut value = value_range(reader, site);
    // In `a = b = c`, the value of `a` is `c`.
    for inner in group.sites.iter().take(8).map(|&index| &reader.function.sites[index]) {
        if inner.range == value && inner.kind == SiteKind::Assignment && !std::ptr::eq(inner, site)
        {
            value = value_range(reader, inner);
        }
    }
    let is_listed = subject
        .token(value.start)
        .is_some_and(|first| first.text == "{" || first.kind == TokenKind::String);
    let is_copy = claim.contents.parts.iter().any(|part| reader.is_input(part.value.term));
    if !show_all && !claim.contents.is_scalar && (is_listed || is_copy) {
        return None;
    }
    let wording = Wording::new(reader, site, group.range, value, reads);
    let target = match site.kind {
        SiteKind::Return => None,
        _ => Some(target(reader, site, group, &claim)?),
    };
    // What a macro assigns is not in the text at all.
    let is_hidden = group.is_macro && target.is_some();
    Some(claim.forms(reader, target.as_deref(), (!is_hidden).then_some(&wording)))
}

/// Whether the target still holds the value where the hint stands. It may be assigned again, or
/// only on some paths through the statement.
fn is_kept(reader: &mut Reader, site: &Site, group: &Group, claim: &Claim) -> bool {
    let is_alone =
        group.sites.len() == 1 && reader.block_of(site.value) == reader.block_of(site.after);
    if is_alone || site.kind == SiteKind::Return {
        return true;
    }
    let Some(value) = reader.value(site.value).filter(|_| claim.contents.is_scalar) else {
        return true;
    };
    let held = match (site.variable, site.address.and_then(|address| reader.value(address))) {
        (Some(variable), _) => reader.inspector.variable(claim.state, variable),
        (None, Some(address)) => reader.stored_cell(claim.state, site, address),
        (None, None) => None,
    };
    held.is_some_and(|held| {
        reader.inspector.union(value.assumes, held.assumes) == value.assumes
            && (held.term == value.term || reader.agree(claim.state, held.term, value.term))
    })
}

/// The tokens that give a site its value.
fn value_range(reader: &Reader, site: &Site) -> TokenRange {
    let after_target = TokenRange { start: site.target.end, end: site.range.end };
    let tokens = reader.subject.tokens(after_target);
    let equals = match site.kind {
        SiteKind::Initialiser => tokens.iter().position(|token| token.text == "="),
        _ => tokens.iter().position(|token| token.text != ")").filter(|&at| tokens[at].text == "="),
    };
    equals.map_or(site.range, |at| TokenRange {
        start: after_target.start + at as u32 + 1,
        ..after_target
    })
}

/// The target as the user wrote it, if that still means the same cell. Otherwise it is printed
/// from its address.
fn target<'a>(
    reader: &mut Reader<'a>,
    site: &Site,
    group: &Group,
    claim: &Claim<'a>,
) -> Option<String> {
    let subject = reader.subject;
    if let Some(variable) = site.variable {
        let is_visible = reader.scopes.is_visible(reader.function, variable, claim.token);
        return is_visible.then(|| reader.function.variables[variable].name.to_string());
    }
    let tokens = subject.tokens(site.target);
    let is_quotable =
        subject.bytes(site.target).is_some_and(|bytes| subject.stands_alone(site.target, &bytes));
    let calls =
        tokens.windows(2).any(|pair| pair[0].kind == TokenKind::Word && pair[1].text == "(");
    let changes = |other: &Site| {
        !std::ptr::eq(other, site)
            && subject.tokens(other.target).last().is_some_and(|changed| {
                site.target.contains(other.range.start)
                    || tokens.iter().any(|token| token.text == changed.text)
            })
    };
    let is_stable = group.sites.len() <= 8
        && !group.sites.iter().any(|&index| changes(&reader.function.sites[index]));
    if is_quotable && is_stable && !calls && !group.is_macro {
        return Some(subject.quote(site.target));
    }
    let address = reader.value(site.address?)?;
    let mut view = claim.view(reader, Folding::Except(&[]));
    if reader.inspector.union(view.assumes, address.assumes) != view.assumes {
        return None;
    }
    view.target = None;
    let access = reader.access_of(site);
    let mut printer = Printer::new(reader, Some(view), room(subject));
    let lvalue = match (access, site.ctype.scalar()) {
        (Some(access), Some(ty)) => printer.cell(address.term, ty, access.bits, Some(access)),
        _ => printer.object(address.term, Some(&site.ctype)),
    };
    (subject.settings.show_all || is_legible(&printer.notes) && printer.notes.olds < 2)
        .then(|| printer.finish(lvalue))
}
