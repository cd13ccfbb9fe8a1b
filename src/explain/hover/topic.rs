//! What a place in the text asks about.

use std::ops::Range;

use crate::explain::hints::{Claim, merged_values};
use crate::explain::reader::{Reader, assigns, has_value};
use crate::preprocess::{ItemKind, TokenKind, TokenRange};
use crate::solver::State;
use crate::source::cut;
use crate::ssa::{Home, Op, Site, SiteKind, ValueId, VariableId};
use crate::types::Type;
use crate::workspace::{is_from_macro, single};

/// The most characters of an expression that is explained.
const NAME_LIMIT: usize = 48;

pub struct Topic<'a> {
    /// The source of what is explained, or `return`.
    pub name: String,
    pub ctype: Type,
    pub claim: Claim<'a>,
    /// The state where the value is computed, which may know more than the statement's end.
    pub own_state: &'a State,
    pub inst: Option<ValueId>,
}

pub struct Place<'a> {
    pub bytes: Range<u32>,
    /// There are none in code that is never reached.
    pub topics: Vec<Topic<'a>>,
    /// Set on the name of a function that is called.
    pub call: Option<ValueId>,
}

/// What `offset` is part of.
pub fn at<'a>(reader: &mut Reader<'a>, offset: u32) -> Option<Place<'a>> {
    let place = |bytes, topics| Place { bytes, topics, call: None };
    let (subject, function) = (reader.subject, reader.function);
    let under = tokens_at(reader, offset)?;
    let covers = |range: TokenRange| range.start <= under.start && under.end <= range.end;
    let length = |range: TokenRange| range.end - range.start;

    let end = function.sites.iter().rposition(|site| {
        matches!(site.kind, SiteKind::Merge | SiteKind::LoopEnd) && single(site.anchor) == under
    });
    if let Some(end) = end {
        let merged = merged_values(reader, end).into_iter();
        let topics: Vec<_> = merged
            .map(|(name, claim)| Topic {
                name,
                ctype: claim.contents.parts[0].ctype.clone(),
                own_state: claim.state,
                claim,
                inst: None,
            })
            .collect();
        return subject
            .bytes(under)
            .filter(|_| !topics.is_empty())
            .map(|bytes| place(bytes, topics));
    }

    let typed = function.insts.iter().filter(|(_, inst)| inst.ty.is_some() && inst.ctype.is_some());
    let expressions =
        typed.filter(|(_, inst)| covers(inst.range) && !matches!(inst.op, Op::Uninit));
    let expression = expressions.min_by_key(|(_, inst)| length(inst.range));
    let is_innermost = |range| {
        covers(range) && expression.is_none_or(|(_, inst)| length(range) <= length(inst.range))
    };
    let mut sites = function.sites.iter().filter(|site| has_value(site));
    let site = sites.clone().find(|site| assigns(site) && is_innermost(site.target));
    let site = site.or_else(|| sites.rfind(|site| is_innermost(site.range)));
    if let Some(site) = site {
        let shown =
            if site.kind == SiteKind::Return { single(site.range.start) } else { site.target };
        return Some(place(
            subject.bytes(if covers(shown) { shown } else { site.range })?,
            Vec::from_iter(of_site(reader, site)),
        ));
    }
    if let Some((variable, _)) =
        function.variables.iter().find(|(_, it)| single(it.declared) == under)
    {
        return Some(place(subject.bytes(under)?, vec![of_parameter(reader, variable)?]));
    }

    let (id, inst) = expression?;
    // A function's name asks about its call, and a literal needs no explaining.
    let is_callee = |call: &Op| matches!(call, Op::Call { callee, .. } if *callee == id);
    let call = function
        .insts
        .iter()
        .find(|(_, call)| is_callee(&call.op) && matches!(inst.op, Op::GlobalAddress(_)));
    let (id, inst) = call.unwrap_or((id, inst));
    let is_literal = matches!(inst.op, Op::Const(..) | Op::StringAddress(..))
        && subject
            .tokens(inst.range)
            .iter()
            .all(|token| token.kind != TokenKind::Word && !is_from_macro(token));
    if is_literal || inst.ty.is_none() && call.is_none() {
        return None;
    }
    let topics = Vec::from_iter(of_expression(reader, id));
    Some(Place { bytes: subject.bytes(inst.range)?, topics, call: call.map(|it| it.0) })
}

/// The token written at `offset`, or else all that the macro called there produced.
fn tokens_at(reader: &Reader, offset: u32) -> Option<TokenRange> {
    let subject = reader.subject;
    let tokens = subject.item.tokens.iter().zip(0..);
    let mut there = tokens.filter(|(token, _)| {
        token.span.file == subject.file && (token.span.start..token.span.end).contains(&offset)
    });
    // `assert` has its argument twice, and the first is in a `sizeof`.
    let narrowest = |&index: &u32| {
        let insts = reader
            .function
            .insts
            .values()
            .filter(|it| it.ctype.is_some() && it.range.contains(index));
        insts.map(|it| it.range.end - it.range.start).min().unwrap_or(u32::MAX)
    };
    let written = there.clone().filter(|(token, _)| !is_from_macro(token)).map(|(_, index)| index);
    if let Some(index) = written.take(4).min_by_key(narrowest) {
        return Some(single(index));
    }
    let mut range = reader.expansion(there.next()?.1);
    // An expression's own tokens leave out the parentheses around it.
    while let [open, inner @ .., close] = subject.tokens(range)
        && open.text == "("
        && close.text == ")"
    {
        let mut depths = inner.iter().scan(0, |depth, it| {
            *depth += i32::from(it.text == "(") - i32::from(it.text == ")");
            Some(*depth)
        });
        if inner.is_empty() || depths.any(|depth| depth < 0) {
            break;
        }
        range = TokenRange { start: range.start + 1, end: range.end - 1 };
    }
    Some(range)
}

fn of_site<'a>(reader: &mut Reader<'a>, site: &Site) -> Option<Topic<'a>> {
    let own_state = reader.state(site.value)?;
    let state = reader.state(site.after).unwrap_or(own_state);
    let claim = Claim {
        contents: reader.site_contents(site)?,
        state,
        token: site.anchor,
        target: site.variable,
    };
    let name = if assigns(site) { source(reader, site.target) } else { "return".into() };
    Some(Topic { name, ctype: site.ctype.clone(), claim, own_state, inst: Some(site.value) })
}

fn of_parameter<'a>(reader: &mut Reader<'a>, id: VariableId) -> Option<Topic<'a>> {
    let (function, variable) = (reader.function, &reader.function.variables[id]);
    let ItemKind::Function { body, .. } = reader.subject.item.kind else { return None };
    let first = function.sites.iter().find(|site| site.kind == SiteKind::Statement);
    let state = reader.state(first.filter(|_| variable.declared < body)?.after)?;
    let value = match variable.home {
        Home::At(_) => reader.inspector.address_of(id),
        _ => reader.inspector.variable(state, id),
    };
    let contents = reader.contents(state, value?, &variable.ctype);
    let claim = Claim { contents, state, token: body, target: Some(id) };
    Some(Topic {
        name: variable.name.to_string(),
        ctype: variable.ctype.clone(),
        claim,
        own_state: state,
        inst: None,
    })
}

fn of_expression<'a>(reader: &mut Reader<'a>, id: ValueId) -> Option<Topic<'a>> {
    let (function, inst) = (reader.function, &reader.function.insts[id]);
    let (value, own_state) = (reader.value(id)?, reader.state(id)?);
    let contents = reader.contents(own_state, value, inst.ctype.as_ref()?);
    let target = match reader.subject.tokens(inst.range) {
        [name] => reader.scopes.resolve(function, name.text, inst.range.start),
        _ => None,
    };
    let claim = Claim { contents, state: own_state, token: inst.range.start, target };
    Some(Topic {
        name: source(reader, inst.range),
        ctype: inst.ctype.clone()?,
        claim,
        own_state,
        inst: Some(id),
    })
}

fn source(reader: &Reader, range: TokenRange) -> String {
    let text = reader.subject.as_written(range).unwrap_or_else(|| reader.subject.quote(range));
    match text.split_once('(').filter(|(callee, _)| {
        text.len() > NAME_LIMIT
            && !callee.is_empty()
            && !callee.contains(' ')
            && text.ends_with(')')
    }) {
        Some((callee, _)) => format!("{callee}(…)"),
        None => cut(text, NAME_LIMIT),
    }
}
