//! The hints of initialisers, assignments, steps and `return`s.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::course::Counters;
use super::forms::{Label, texts};
use super::macros::{self, MacroCall};
use super::novelty::{FormulaReads, Wording};
use super::targets::target;
use super::update::Update;
use super::{Candidate, Claim, Heading, log_hidden, pass, previous};
use crate::explain::print::is_bitwise;
use crate::explain::reader::{Reader, has_value};
use crate::explain::scope::is_temporary;
use crate::explain::structure::Structure;
use crate::preprocess::{TokenKind, TokenRange};
use crate::project::HintKind;
use crate::solver::Value;
use crate::ssa::{LoopClause, Op, Site, SiteKind, Spelling, ValueId};
use crate::workspace::{is_from_macro, single};

/// What is this many lines above is still in the reader's eye.
const NEAR_LINES: u32 = 4;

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

/// What is worked out once for a function.
struct Survey<'s, 'a> {
    reads: FormulaReads,
    counters: Counters,
    structure: &'s Structure<'a>,
}

pub(super) fn candidates<'a>(
    reader: &mut Reader<'a>,
    structure: &Structure<'a>,
    within: &Range<u32>,
) -> Vec<Candidate> {
    let survey =
        Survey { reads: FormulaReads::new(reader), counters: Counters::new(reader), structure };
    let mut candidates = Vec::new();
    for group in groups(reader, survey.structure) {
        let mut add = |reader: &Reader, index: usize, offset, forms| {
            let site = &reader.function.sites[index];
            let explained = match site.kind {
                SiteKind::Return => site.range,
                SiteKind::Assignment => single(site.target.end),
                _ => site.target,
            };
            let explains = reader.subject.bytes(explained).map_or(offset, |bytes| bytes.start);
            candidates.push(Candidate { site: Some(index), offset, explains, forms });
        };
        if group.is_macro {
            if !within.contains(&group.offset) || !reader.subject.settings.shows(HintKind::Macros) {
                continue;
            }
            let call = MacroCall::new(reader, survey.structure, group.range, &group.sites);
            let mut found = macros::returns(reader, survey.structure, group.range, &group.sites);
            found.extend(call.map_or(Vec::new(), |call| call.forms(reader)));
            for (index, forms) in found {
                add(reader, index, group.offset, forms);
            }
            continue;
        }
        for &index in &group.sites {
            let site = &reader.function.sites[index];
            let offset = end_of_head(reader, site).unwrap_or(group.offset);
            if within.contains(&offset)
                && let Some(forms) = forms(reader, site, &group, &survey)
            {
                add(reader, index, offset, forms);
            }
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
    (is_plain && site.clause == Some(LoopClause::Step)).then_some(closer.span.end)
}

/// The `if` or loop of a macro that decides whether `site`, which is in the same macro call, runs.
fn controlling_keyword(reader: &Reader, structure: &Structure, site: &Site) -> Option<u32> {
    let own = reader.subject.token(site.range.start)?.span;
    let nearest = structure.up_to(site.range.start).iter().rev().take(8);
    nearest.filter(|it| it.range.contains(site.range.start)).map(|it| it.range.start).find(|&at| {
        reader.subject.token(at).is_some_and(|keyword| {
            let is_in_call = keyword.span.start <= own.start && own.end <= keyword.span.end;
            is_from_macro(keyword)
                && is_in_call
                && ["if", "while", "for", "switch"].contains(&keyword.text.as_str())
        })
    })
}

fn groups(reader: &Reader, structure: &Structure) -> Vec<Group> {
    let (subject, sites) = (reader.subject, &reader.function.sites);
    let mut groups: Vec<Group> = Vec::new();
    let mut by_offset = FxHashMap::default();
    for (index, site) in sites.iter().enumerate().filter(|(_, site)| has_value(site)) {
        let Some(bytes) = subject.bytes(single(site.anchor)) else { continue };
        let is_macro = subject.token(site.anchor).is_some_and(|anchor| {
            let goes_on = subject
                .token(site.anchor + 1)
                .is_some_and(|next| next.span.start < anchor.span.end);
            is_from_macro(anchor) && (goes_on || anchor.text == ";")
        });
        // In `#define BUMP(c, n) if (c) n += 2`, the statement ends with the user's `;`.
        let ends_bare = !is_macro && subject.token(site.anchor).is_some_and(|it| it.text == ";");
        let keyword = ends_bare.then(|| controlling_keyword(reader, structure, site)).flatten();
        let (is_macro, within) = (is_macro || keyword.is_some(), keyword.unwrap_or(site.anchor));
        let range = TokenRange { start: site.range.start, end: site.anchor + 1 };
        let known = by_offset.get(&bytes.end).copied();
        let group = known.unwrap_or_else(|| {
            let range = if is_macro { reader.expansion(within) } else { range };
            // The user's `;` may end the macro's last statement.
            let semicolon = subject.token(range.end).filter(|next| is_macro && next.text == ";");
            let offset = semicolon.and_then(|_| subject.bytes(single(range.end)));
            let offset = offset.map_or(bytes.end, |semicolon| semicolon.end);
            by_offset.extend([(bytes.end, groups.len()), (offset, groups.len())]);
            let after = Some(site.after);
            groups.push(Group { sites: Vec::new(), offset, range, is_macro, after });
            groups.len() - 1
        });
        let group = &mut groups[group];
        group.sites.push(index);
        if is_macro && !group.is_macro {
            (group.is_macro, group.range) = (true, reader.expansion(within));
        }
        // A macro's argument that is expanded twice runs at two points.
        group.after = group.after.filter(|&after| after == site.after);
    }
    groups
}

fn forms<'a>(
    reader: &mut Reader<'a>,
    site: &Site,
    group: &Group,
    survey: &Survey<'_, 'a>,
) -> Option<Vec<String>> {
    let (subject, show_all) = (reader.subject, reader.subject.settings.show_all);
    if site.variable.is_some_and(|variable| is_temporary(subject, variable)) {
        return hide(reader, site, "its target is a macro's own variable");
    }
    let Some(state) = group.after.and_then(|after| reader.state(after)) else {
        return hide(reader, site, "its statement never ends, or runs at two points");
    };
    let contents = reader.contents(state, reader.value(site.value)?, &site.ctype);
    let claim = Claim { contents, state, token: site.anchor, target: site.variable };
    if !is_kept(reader, site, group, &claim) {
        return hide(reader, site, "its target may hold another value when the statement ends");
    }
    if let Some(course) = survey.counters.course(reader, survey.structure, site, &claim) {
        return subject.settings.shows(HintKind::Loops).then_some(course);
    }

    let mut value = value_range(reader, site);
    // In `a = b = c`, the value of `a` is `c`.
    for inner in group.sites.iter().take(8).map(|&index| &reader.function.sites[index]) {
        if inner.range == value && inner.kind == SiteKind::Assignment && !std::ptr::eq(inner, site)
        {
            value = value_range(reader, inner);
        }
    }
    let is_listed = subject.token(value.start).is_some_and(|first| first.kind == TokenKind::String)
        || subject.tokens(value).iter().take(16).any(|it| it.text == "{" && !is_from_macro(it));
    let is_copy = claim.contents.parts.iter().any(|part| reader.is_input(part.value.term));
    if !show_all && !claim.contents.is_scalar && (is_listed || is_copy || is_named(reader, value)) {
        return hide(reader, site, "it is a struct or an array that is listed, named or copied");
    }
    if !show_all && only_names_its_bits(reader, site, value, &claim) {
        return hide(reader, site, "it is a bit-field that is given a named constant");
    }
    if !show_all && is_set_just_above(reader, site, value) {
        return hide(reader, site, "it is a variable that is set just above");
    }
    let mut wording = Wording::new(reader, site, group.range, value, &survey.reads);
    if site.kind == SiteKind::Return {
        return Some(claim.search(reader, Heading::Returns, Some(&wording)).forms());
    }
    wording.note_targets(reader, &group.sites);
    let Some(target) = target(reader, site, &group.sites, &claim) else {
        return hide(reader, site, "its target has no plain name when the statement ends");
    };
    // What a macro assigns is not in the text at all.
    let is_hidden = subject.token(site.range.end - 1).is_some_and(is_from_macro)
        && subject.token(site.target.end).is_some_and(is_from_macro)
        && site.kind != SiteKind::Initialiser
        && subject.bytes(site.range).is_some_and(|it| subject.bytes(site.target) == Some(it))
        && group.sites.len() == 1;
    if site.clause == Some(LoopClause::Step) && site.kind == SiteKind::Step {
        return Some(texts(
            claim.search(reader, Heading::Holds(&target), Some(&wording)).formulas(),
        ));
    }
    let forms = assigned(reader, site, &claim, &target, (!is_hidden).then_some(&wording));
    if !forms.is_empty() {
        return Some(forms);
    }
    let so_far = subject
        .settings
        .shows(HintKind::Loops)
        .then(|| pass::so_far(reader, survey.structure, site, &claim))
        .flatten();
    if so_far.is_some() || group.sites.len() > 1 {
        return so_far.map(|form| vec![form]);
    }
    previous::repeated(reader, survey.structure, site, &claim)
        .or_else(|| previous::otherwise(reader, survey.structure, site))
}

fn hide(reader: &Reader, site: &Site, why: &str) -> Option<Vec<String>> {
    log_hidden(reader, site.anchor, format_args!("a value: {why}"));
    None
}

/// The target's formula, or else the change to it, or else an outline.
fn assigned<'a>(
    reader: &mut Reader<'a>,
    site: &Site,
    claim: &Claim<'a>,
    target: &str,
    wording: Option<&Wording>,
) -> Vec<String> {
    let mut formulas = claim.search(reader, Heading::Holds(target), wording).formulas();
    // A counter in terms of where another began and has got to is harder than its statement.
    let is_roundabout = |form: &Label| site.kind == SiteKind::Step && form.olds() > 1;
    formulas.retain(|form| reader.subject.settings.show_all || !is_roundabout(form));
    let needs_old = formulas.first().is_none_or(|form| form.olds() > 0);
    if needs_old
        && !reader.subject.settings.show_all
        && let Some(update) = Update::of(reader, site)
    {
        // A mask that the statement spells is no plainer as a number.
        let is_spelled = wording.is_some()
            && is_bitwise(update.op)
            && update.is_constant(reader)
            && !reads_variable(reader, TokenRange { start: site.target.end, ..site.range });
        let changes = update.forms(reader, claim, target, wording);
        let changes = if is_spelled { Vec::new() } else { changes };
        let fills_line = formulas.first().is_none_or(|form| !form.names_target);
        if fills_line && !changes.is_empty() || wording.is_none() {
            return changes;
        }
        // Another path to the same cell is no news.
        if changes.is_empty() && site.variable.is_none() && reader.is_input(update.old.term) {
            hide(reader, site, "it only names the old value by another path");
            formulas.clear();
        }
    }
    claim.search(reader, Heading::Holds(target), wording).or_outline(formulas)
}

/// As in `err = -errno; close(fd); return err;`.
fn is_set_just_above(reader: &Reader, site: &Site, value: TokenRange) -> bool {
    let mut words = reader
        .subject
        .tokens(value)
        .iter()
        .filter(|it| !matches!(it.text.as_str(), "return" | ";"));
    let (Some(only), None) = (words.next(), words.next()) else { return false };
    let variable = reader.scopes.resolve(reader.function, only.text, value.start);
    let (sites, line) = (&reader.function.sites, |it: &Site| reader.subject.start(it.range).line);
    let earlier = sites[..sites.partition_point(|it| it.value < site.value)].iter().rev().take(16);
    let mut setters = earlier
        .filter(|it| variable.is_some() && it.variable == variable && it.kind != SiteKind::Step);
    setters.next().is_some_and(|it| {
        let is_spelled = reader
            .value(it.value)
            .zip(reader.value(site.value))
            .is_some_and(|(set, own)| set == own)
            && !reader.subject.tokens(TokenRange { start: it.target.end, ..it.range }).iter().any(
                |token| {
                    reader.scopes.resolve(reader.function, token.text, it.range.start).is_some()
                },
            );
        is_spelled
            && reader.block_of(it.value) == reader.block_of(site.value)
            && line(site) <= line(it) + NEAR_LINES
    })
}

/// Whether a value is written as a macro without arguments, such as `NO_POINT`, which says it best.
fn is_named(reader: &Reader, value: TokenRange) -> bool {
    let tokens = reader.subject.tokens(value).iter();
    let mut tokens = tokens.filter(|it| !matches!(it.text.as_str(), "return" | ";"));
    tokens.all(|token| token.macro_name.is_some())
}

/// Whether a bit-field is given a named constant, which it keeps but for the name.
fn only_names_its_bits(reader: &Reader, site: &Site, value: TokenRange, claim: &Claim) -> bool {
    let number = |value: Value| reader.terms().as_const(value.term);
    let held = claim.scalar().and_then(|part| number(part.value));
    let gives_it = |inst: ValueId| {
        matches!(reader.function.insts[inst].op, Op::Const(_, Spelling::Named(..)))
            && reader.function.insts[inst].range == value
            && reader.value(inst).and_then(number) == held
    };
    reader.access_of(site).is_some_and(|access| access.bits.is_some())
        && (0..site.value.0).rev().take(32).map(ValueId).any(gives_it)
}

fn reads_variable(reader: &Reader, range: TokenRange) -> bool {
    let is_variable = |name| reader.scopes.resolve(reader.function, name, range.start).is_some();
    reader.subject.tokens(range).iter().any(|token| is_variable(token.text))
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
    reader.target_in(claim.state, site).is_some_and(|held| {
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
