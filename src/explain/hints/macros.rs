//! The hints after a macro that expands to statements: what it has done to the user's variables
//! and cells by the time it ends.

use super::forms::texts;
use super::legibility::is_legible;
use super::targets::from_address;
use super::update::Update;
use super::{Claim, GAP, Heading, room};
use crate::explain::contents::Contents;
use crate::explain::print::{Folding, Printer, compare_symbol};
use crate::explain::reader::{Reader, assigns};
use crate::explain::scope::is_temporary;
use crate::explain::structure::Structure;
use crate::lattice::Node;
use crate::preprocess::{TokenKind, TokenRange};
use crate::project::Notation;
use crate::solver::{Assumes, State, Value};
use crate::ssa::{Op, Site, SiteKind, ValueId};
use crate::types::BinOp;

/// A macro that assigns more often than this is too long to sum up.
const SITE_LIMIT: usize = 48;

/// About half a screen.
const REPEAT_LINES: usize = 20;

pub struct MacroCall<'s, 'a> {
    structure: &'s Structure<'a>,
    range: TokenRange,
    /// Its assignments, in source order, each with its index.
    sites: Vec<(usize, &'a Site)>,
    /// `None` if it may be entered elsewhere than at its start.
    start: Option<&'a State>,
    end: &'a State,
    last: ValueId,
}

impl<'s, 'a> MacroCall<'s, 'a> {
    /// `None` if the expansion `range` is not whole statements, or never ends.
    pub fn new(
        reader: &Reader<'a>,
        structure: &'s Structure<'a>,
        range: TokenRange,
        sites: &[usize],
    ) -> Option<Self> {
        let mut outermost: Vec<&Site> = Vec::new();
        for statement in structure.within(range) {
            if outermost.last().is_none_or(|last| last.range.end <= statement.range.start) {
                outermost.push(statement);
            }
        }
        let (first, last) = (outermost.first()?, outermost.last()?);
        let tokens = reader.subject.tokens(range);
        // A cleanup runs after the last statement.
        let cleans_up = tokens.iter().any(|token| token.text.contains("cleanup"));
        if last.range.end > range.end + 1 || sites.len() > SITE_LIMIT || cleans_up {
            return None;
        }
        let is_boundary = |text: &str| [";", "{", "}"].contains(&text);
        let has_label = tokens.iter().any(|token| token.text == "case")
            || tokens.windows(3).any(|three| {
                three[1].kind == TokenKind::Word && three[2].text == ":" && three[0].text != "?"
            });
        let stays_together = outermost.len() == 1
            || tokens[0].text == "{" && tokens[tokens.len() - 1].text == "}"
            || reader
                .subject
                .token(range.start.wrapping_sub(1))
                .is_some_and(|it| is_boundary(&it.text));

        let sites = sites.iter().map(|&index| (index, &reader.function.sites[index]));
        let last = structure.end(reader, last)?;
        Some(Self {
            structure,
            range,
            sites: sites.filter(|(_, site)| assigns(site)).collect(),
            start: reader.state(first.after).filter(|_| stays_together && !has_label),
            end: reader.state(last)?,
            last,
        })
    }

    /// The forms for each target, with the last site that assigns it.
    pub fn forms(&self, reader: &mut Reader<'a>) -> Vec<(usize, Vec<String>)> {
        let place = |site: &Site| {
            let address = site.address.and_then(|address| reader.value(address));
            (site.variable, address.map(|it| reader.terms().key(it.term)))
        };
        let reached = self.sites.iter().filter(|(_, site)| reader.value(site.value).is_some());
        let placed: Vec<_> = reached.map(|&(index, site)| (place(site), index, site)).collect();
        let (mut forms, mut cells) = (Vec::new(), 0);
        for (position, &(place, index, _)) in placed.iter().enumerate() {
            if placed[position + 1..].iter().all(|later| later.0 != place) {
                let same = placed.iter().filter(|other| other.0 == place);
                let sites: Vec<_> = same.map(|other| other.2).collect();
                cells += usize::from(sites[0].variable.is_none());
                let is_repeat = sites[0].variable.is_none() && self.follows_a_twin(reader);
                forms.extend(
                    self.effect(reader, &sites).filter(|_| !is_repeat).map(|found| (index, found)),
                );
            }
        }
        // Some of the cells that a macro writes are no summary of them all.
        let is_cell =
            |&(index, _): &(usize, Vec<String>)| reader.function.sites[index].variable.is_none();
        let shown = forms
            .iter()
            .filter(|it| is_cell(it))
            .filter_map(|it| it.1.iter().map(String::len).min());
        let is_whole = shown.clone().count() == cells
            && shown.map(|width| width + GAP).sum::<usize>() <= room(reader.subject) + GAP;
        forms.retain(|it| is_whole || !is_cell(it) || reader.subject.settings.show_all);
        forms
    }

    /// Whether the same macro is called a few lines above, where its effect on memory is told.
    fn follows_a_twin(&self, reader: &Reader) -> bool {
        let subject = reader.subject;
        let Some(((start, text), call)) = subject.source().zip(subject.bytes(self.range)) else {
            return false;
        };
        let Some((before, rest)) = text.split_at_checked(call.start.saturating_sub(start) as usize)
        else {
            return false;
        };
        let name = rest.split_inclusive('(').next().unwrap_or(rest);
        !subject.settings.show_all
            && before.rsplit('\n').take(REPEAT_LINES).any(|line| line.contains(name))
    }

    /// What `sites`, which have one target, leave in it.
    fn effect(&self, reader: &mut Reader<'a>, sites: &[&Site]) -> Option<Vec<String>> {
        let (site, token) = (*sites.last()?, self.range.end);
        if site.variable.is_some_and(|variable| is_temporary(reader.subject, variable)) {
            return None;
        }
        let new = self.held(reader, site, self.end)?;
        let old = self.start.and_then(|start| self.held(reader, site, start));
        let next = reader.subject.token(site.anchor + 1).map_or("", |next| next.text.as_str());
        let is_on_the_way_out = sites.len() == 1 && ["goto", "return"].contains(&next);
        if is_on_the_way_out || old == Some(new) && !self.always_runs(reader, site.range.start) {
            return None;
        }
        // A copy of one member, out of a whole that the macro copies, tells little.
        let is_copy =
            site.variable.is_none() && matches!(reader.terms().node(new.term), Node::Mem { .. });
        if is_copy && !reader.subject.settings.show_all {
            return None;
        }
        let contents = reader.contents(self.end, new, &site.ctype);
        let claim = Claim { contents, state: self.end, token, target: site.variable };
        let target = match site.variable {
            Some(variable) => Some(reader.function.variables[variable].name.to_string())
                .filter(|_| reader.scopes.is_visible(reader.function, variable, token))?,
            None => from_address(reader, site, &claim)?,
        };

        let formulas = claim.search(reader, Heading::Holds(&target), None).formulas();
        let is_plain = formulas.first().is_some_and(|form| form.olds() == 0);
        if is_plain || reader.subject.settings.show_all {
            return Some(texts(formulas));
        }
        let update = old.and_then(|old| self.update(reader, sites, old, new));
        let changes = update.map_or(Vec::new(), |it| it.forms(reader, &claim, &target, None));
        [changes, texts(formulas)].into_iter().find(|forms| !forms.is_empty()).or_else(|| {
            let bound = self.bound(reader, site, &claim, &target);
            let outline =
                || Some(claim.search(reader, Heading::Holds(&target), None).outline()?.text);
            Some(vec![bound.or_else(outline)?])
        })
    }

    /// What the scalar target of `site` holds in `state`.
    fn held(&self, reader: &mut Reader, site: &Site, state: &State) -> Option<Value> {
        if let Some(variable) = site.variable {
            return reader.inspector.variable(state, variable);
        }
        let address = reader.value(site.address?)?;
        // Where the macro may skip the store, an index may be out of bounds.
        let is_fixed = match *reader.terms().node(address.term) {
            Node::Offset(_, bytes) => reader.terms().as_const(bytes).is_some(),
            _ => true,
        };
        let always_runs = self.always_runs(reader, site.range.start);
        (is_fixed || always_runs).then(|| reader.stored_cell(state, site, address))?
    }

    /// Whether every run that reaches the macro's end has passed `token`.
    fn always_runs(&self, reader: &Reader, token: u32) -> bool {
        let is_once = |statement: &&Site| {
            !statement.range.contains(token)
                || statement.range.start == token
                || self.structure.compound(statement).is_none_or(|_| {
                    reader.subject.token(statement.range.start).is_some_and(|it| it.text == "do")
                })
        };
        let skips = ["break", "continue", "?", "&&", "||"];
        let before = TokenRange { end: token, ..self.range };
        self.start.is_some()
            && self.structure.within(before).iter().all(is_once)
            && !reader.subject.tokens(before).iter().any(|it| skips.contains(&it.text.as_str()))
    }

    /// The one update that turns `old` into `new`, or the sum of several.
    fn update(
        &self,
        reader: &mut Reader,
        sites: &[&Site],
        old: Value,
        new: Value,
    ) -> Option<Update> {
        let updates: Option<Vec<_>> = sites.iter().map(|site| Update::of(reader, site)).collect();
        let updates = updates?;
        if let ([site], [update]) = (sites, &updates[..])
            && let Some(own) = reader.value(site.value)
            && (update.old, own) == (old, new)
        {
            return Some(update.assuming(reader, new.assumes));
        }
        let adds = updates.iter().all(|update| matches!(update.op, BinOp::Add | BinOp::Sub));
        adds.then(|| Update::between(reader, old, new, &sites[0].ctype))?
    }

    /// `bits >= 16`, after a macro that ends with `while (bits < 16) …`.
    fn bound(
        &self,
        reader: &mut Reader<'a>,
        site: &Site,
        claim: &Claim<'a>,
        target: &str,
    ) -> Option<String> {
        let (subject, insts) = (reader.subject, &reader.function.insts);
        let text = |token: u32| subject.token(token).map_or("", |token| token.text.as_str());
        let statement = self.structure.within(self.range).iter().find(|statement| {
            text(statement.range.start) == "while" && statement.range.contains(site.range.start)
        })?;
        let (range, end) = (statement.range, self.structure.compound(statement)?);
        let condition = self.structure.conditions(range).first()?;
        let Op::Compare(op, left, right) = insts[condition.value].op else { return None };
        let is_whole_test = condition.range.start == range.start + 2
            && text(condition.range.end) == ")"
            && insts[left].range == TokenRange { start: range.start + 2, end: range.start + 3 }
            && text(range.start + 2) == target
            && insts[left].ty == site.ctype.scalar().filter(|ty| ty.is_int());
        let is_last = end.kind == SiteKind::LoopEnd
            && self.structure.within(TokenRange { start: range.end, ..self.range }).is_empty()
            && self.sites.iter().all(|(_, it)| !condition.range.contains(it.range.start))
            && reader.state(end.after)?.memory == reader.state(self.last)?.memory;
        let breaks = subject.tokens(range).iter().any(|token| token.text == "break");
        if !is_whole_test || !is_last || breaks || !self.always_runs(reader, range.start) {
            return None;
        }

        let limit = reader.value(right)?;
        let about = if limit.assumes == Assumes::NOTHING { "" } else { "≈ " };
        let view = claim.about(limit, &site.ctype).view(reader, Folding::Except(&[]));
        let mut printer = Printer::new(reader, Some(view), room(subject));
        let limit = printer.value(limit.term, None);
        let is_shown = is_legible(&printer.notes) && subject.settings.notation == Notation::C;
        is_shown.then(|| format!("{target}{}{about}{limit}", compare_symbol(op.opposite()).0))
    }
}

/// The constants that the macro whose expansion is `range` returns from its caller's function.
pub fn returns(
    reader: &mut Reader,
    structure: &Structure,
    range: TokenRange,
    sites: &[usize],
) -> Vec<(usize, Vec<String>)> {
    let is_straight = structure.conditions(range).is_empty()
        && !reader.subject.tokens(range).iter().any(|token| token.text == "switch");
    let label = |index: &usize| {
        let site = &reader.function.sites[*index];
        let value = reader.value(site.value).filter(|_| site.kind == SiteKind::Return)?;
        reader.terms().as_const(value.term)?;
        let (contents, state) = (Contents::scalar(value, &site.ctype), reader.state(site.after)?);
        let claim = Claim { contents, state, token: range.end, target: None };
        let form = claim.search(reader, Heading::Returns, None).formulas().pop()?.text;
        Some((
            *index,
            vec![if is_straight { form } else { form.replacen("returns", "may return", 1) }],
        ))
    };
    sites.iter().take(SITE_LIMIT).filter_map(label).collect()
}
