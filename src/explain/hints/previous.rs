//! Hints about what a target held before its statement, where that matters.

use super::forms::texts;
use super::{Claim, Heading, room};
use crate::explain::contents::Contents;
use crate::explain::print::{Folding, Printer};
use crate::explain::reader::Reader;
use crate::explain::structure::Structure;
use crate::preprocess::{TokenKind, TokenRange};
use crate::project::{HintKind, Notation};
use crate::solver::Assumes;
use crate::ssa::{Site, SiteKind};
use crate::syntax::is_assignment;
use crate::workspace::single;

/// `else n = 0`, for `if (c) n = 1;`. With no brace to show the merged value, this completes it.
pub fn otherwise<'a>(
    reader: &mut Reader<'a>,
    structure: &Structure<'a>,
    site: &Site,
) -> Option<Vec<String>> {
    let (subject, variable) = (reader.subject, site.variable?);
    let [.., outer, own] = structure.up_to(site.range.start) else { return None };
    let head = subject.tokens(TokenRange { end: own.range.start, ..outer.range });
    let acts = head.windows(2).skip(1).any(|pair| {
        let calls = pair[0].kind == TokenKind::Word || [")", "]"].contains(&pair[0].text.as_str());
        pair[1].text == "(" && calls || changes(&pair[1].text)
    });
    let is_only_arm = head.first()?.text == "if"
        && head.last()?.text == ")"
        && outer.range.end == own.range.end
        && own.range.end == site.anchor + 1
        && subject.is_written(single(outer.range.start));
    if !is_only_arm || acts {
        return None;
    }
    let state = reader.state(outer.after)?;
    // A test that always holds has no other case.
    let [before, inside] =
        [state, reader.state(own.after)?].map(|it| reader.inspector.conditions(it));
    let value = reader.inspector.variable(state, variable).filter(|_| before != inside)?;
    let contents = Contents::scalar(value, &site.ctype);
    let claim = Claim { contents, state, token: site.anchor, target: Some(variable) };
    let target = format!("else {}", reader.function.variables[variable].name);
    // A formula would only retell an earlier line, and a list or a range would ignore the condition.
    reader.terms().as_const(value.term)?;
    Some(texts(claim.search(reader, Heading::Holds(&target), None).formulas()))
}

fn changes(operator: &str) -> bool {
    ["++", "--"].contains(&operator) || is_assignment(operator)
}

/// `already 0`, for an assignment of a constant that changes nothing.
pub fn repeated<'a>(
    reader: &mut Reader<'a>,
    structure: &Structure<'a>,
    site: &Site,
    claim: &Claim<'a>,
) -> Option<Vec<String>> {
    let new = claim.scalar()?.value;
    let own = structure.up_to(site.range.start).last()?;
    let is_whole = site.kind == SiteKind::Assignment
        && own.range == TokenRange { end: site.range.end + 1, ..site.range }
        && reader.subject.token(site.range.start.wrapping_sub(1)).is_some_and(|it| it.text != "(")
        && reader.subject.settings.notation == Notation::C;
    let is_wanted = is_whole && reader.subject.settings.shows(HintKind::Constants);
    reader.terms().as_const(new.term).filter(|_| is_wanted)?;
    let before = reader.state(own.after)?;
    let old = reader.target_in(before, site)?;
    if !reader.terms().same(old.term, new.term) || reader.assumes_of([old, new]) != Assumes::NOTHING
    {
        return None;
    }
    let (view, room) = (claim.view(reader, Folding::None), room(reader.subject));
    let mut printer = Printer::new(reader, Some(view), room);
    Some(vec![format!("already {}", claim.contents.print(&mut printer))])
}
