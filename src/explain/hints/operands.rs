//! Constants inside a statement: `BAUD(16000000, 9600) = 103`, `*control |= 0x2008`.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{Candidate, Heading, room};
use crate::explain::print::number_of;
use crate::explain::reader::{Reader, has_value};
use crate::preprocess::{Token, TokenRange};
use crate::solver::Value;
use crate::ssa::{Op, Site, SiteKind, Spelling, ValueId};
use crate::syntax::is_assignment;
use crate::types::Scalar;

/// A number with more characters than `0xffffffff` is no help.
const LONGEST_NUMBER: usize = 10;

/// `hinted` are the statements whose own hints have these constants worked in already.
pub(super) fn candidates(
    reader: &Reader,
    within: &Range<u32>,
    hinted: &[TokenRange],
) -> Vec<Candidate> {
    let (subject, function) = (reader.subject, reader.function);
    let constants = function.insts.iter().filter(|(id, inst)| {
        inst.ctype.is_some()
            && inst.range.end > inst.range.start + 2
            && subject.solution.constant(*id).is_some()
    });
    let mut constants: Vec<_> = constants.collect();
    constants.sort_by_key(|(id, inst)| (inst.range.start, !inst.range.end, *id));
    let (mut candidates, mut covered, mut names) = (Vec::new(), 0, FxHashSet::default());
    for (id, inst) in constants {
        let (range, tokens) = (subject.with_macro_brackets(inst.range), subject.tokens(inst.range));
        let changes = |token: &Token| {
            is_assignment(&token.text) || ["++", "--", "return"].contains(&token.text.as_str())
        };
        if range.start < covered
            || matches!(inst.op, Op::Phi(..) | Op::Assign(..) | Op::Store { .. })
            || tokens.iter().any(changes)
        {
            continue;
        }
        covered = range.end;
        let Some(bytes) = subject.bytes(range).filter(|it| within.contains(&it.end)) else {
            continue;
        };
        let (Some(ty), Some(value)) = (inst.ty.filter(|ty| ty.is_int()), reader.value(id)) else {
            continue;
        };
        // A name for a size or a limit is worked out where a test first has it.
        let is_limit = matches!(inst.op, Op::Const(_, Spelling::Named(..)))
            && is_computed_limit(reader, range)
            && names.insert(subject.quote(range));
        if !(is_limit || computes(reader, id)) || hinted.iter().any(|it| it.contains(range.start)) {
            continue;
        }
        let site =
            function.sites.iter().position(|it| has_value(it) && it.range.contains(range.start));
        if let Some(label) = label(reader, range, site.map(|it| &function.sites[it]), ty, value) {
            candidates.push(Candidate {
                site: None,
                offset: bytes.end,
                explains: bytes.start,
                forms: vec![label],
            });
        }
    }
    candidates
}

fn is_computed_limit(reader: &Reader, range: TokenRange) -> bool {
    let is_sum = |pair: &[Token]| {
        ["+", "-", "*", "/"].contains(&pair[1].text.as_str()) && pair[0].text != "("
    };
    let is_tested = |it: &Site| it.kind == SiteKind::Condition && it.range.contains(range.start);
    reader.subject.tokens(range).windows(2).any(is_sum)
        && reader.function.sites.iter().any(is_tested)
}

/// Whether it is arithmetic on two operands, or the conversion or complement of that.
fn computes(reader: &Reader, inst: ValueId) -> bool {
    let insts = &reader.function.insts;
    let mut inner = std::iter::successors(Some(inst), |&it| match insts[it].op {
        Op::Cast(operand) | Op::Unary(_, operand) | Op::Doubt(_, operand) => Some(operand),
        _ => None,
    });
    inner.any(|it| matches!(insts[it].op, Op::Binary(..)))
}

fn label(
    reader: &Reader,
    range: TokenRange,
    site: Option<&Site>,
    ty: Scalar,
    value: Value,
) -> Option<String> {
    let (subject, bits) = (reader.subject, reader.terms().as_const(value.term)?);
    let text = subject.as_written(range)?;
    let is_word = |it: char| it.is_alphanumeric() || it == '_';
    let has = |operators: &[&str]| {
        subject.tokens(range).iter().any(|it| operators.contains(&it.text.as_str()))
    };
    let is_mask = has(&["<<", "|", "~", "^"]) && !has(&["-", "*", "/"]);
    let is_flags = is_mask
        && text.chars().all(|it| is_word(it) || "|~() ".contains(it))
        && !text.split('(').rev().skip(1).any(|before| before.ends_with(is_word));
    let number = match number_of(ty, bits)? {
        _ if is_mask && text.starts_with('~') => format!("~{:#x}", !bits & ty.mask()),
        10.. if is_mask => format!("{bits:#x}"),
        number => number.to_string(),
    };
    let is_huge = number.len() > LONGEST_NUMBER;
    // Names of flags say it better than their number.
    if is_flags || is_huge || text.contains('\'') || reader.error_macros.contains_key(&(ty, bits)) {
        return None;
    }
    let label = match site {
        Some(site) if site.ctype.scalar().is_none() => return None,
        Some(site)
            if site.range.end <= range.end + u32::from(site.kind == SiteKind::Return)
                && is_whole_value(reader, site, range) =>
        {
            let operator = subject.token(range.start - 1)?.text;
            let about = if value.is_exact() { "" } else { "≈ " };
            // A plain assignment has its own hint.
            (operator != "=" && operator != "return")
                .then(|| format!("{} {operator} {about}{number}", subject.quote(site.target)))?
        }
        _ => Heading::Holds(unbracketed(&text)).label(value.assumes, &number),
    };
    Some(label).filter(|it| it.chars().count() <= room(subject))
}

fn is_whole_value(reader: &Reader, site: &Site, range: TokenRange) -> bool {
    let before = reader.subject.token(range.start - 1).map_or("", |it| it.text.as_str());
    before == "return" || is_assignment(before) && site.target.end <= range.start
}

/// `a + b`, for `(a + b)`.
fn unbracketed(text: &str) -> &str {
    let inner = text.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    inner.filter(|it| it.find(')').is_none_or(|close| it[..close].contains('('))).unwrap_or(text)
}
