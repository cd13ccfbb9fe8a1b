//! What a call has done to what it was passed: `q = a / b` after `divide(a, b, &q)`.

use std::ops::Range;

use super::closing::filled_ranges;
use super::{Candidate, Claim, Heading};
use crate::explain::contents::Contents;
use crate::explain::reader::Reader;
use crate::explain::structure::Structure;
use crate::preprocess::{TokenKind, TokenRange};
use crate::solver::{Moment, State};
use crate::ssa::{Op, ValueId};
use crate::workspace::single;

pub(super) fn candidates<'a>(
    reader: &mut Reader<'a>,
    structure: &Structure<'a>,
    within: &Range<u32>,
) -> Vec<Candidate> {
    let (subject, mut candidates) = (reader.subject, Vec::new());
    for (call, inst) in reader.function.insts.iter() {
        let Op::Call { args, .. } = &inst.op else { continue };
        // Only a call that ends its statement, with nothing after it to change what it left.
        let end = single(inst.range.end);
        let is_last =
            subject.token(end.start).is_some_and(|it| it.text == ";") && subject.is_written(end);
        let Some(bytes) = subject.bytes(end).filter(|it| is_last && within.contains(&it.end))
        else {
            continue;
        };
        let statement =
            structure.up_to(inst.range.start).last().filter(|it| it.range.end == end.end);
        let Some(last) = statement.and_then(|it| structure.end(reader, it)) else { continue };
        let (Some(after), Some(state)) = (reader.state(call), reader.state(last)) else { continue };
        if reader.block_of(call) != reader.block_of(last) {
            continue;
        }
        let mut found: Vec<_> =
            args.iter().filter_map(|&arg| left_in(reader, arg, state, end.start)).collect();
        if after.memory == state.memory {
            found.extend(
                filled_ranges(reader, state, end.start, Moment::After(call))
                    .into_iter()
                    .map(|it| vec![it]),
            );
        }
        let explains = subject.bytes(inst.range).map_or(bytes.start, |it| it.start);
        candidates.extend(found.into_iter().map(|forms| Candidate {
            site: None,
            offset: bytes.end,
            explains,
            forms,
        }));
    }
    candidates
}

/// The forms for `x`, if `arg` is `&x` or `&x.member` and the call has changed it.
fn left_in<'a>(
    reader: &mut Reader<'a>,
    arg: ValueId,
    state: &'a State,
    token: u32,
) -> Option<Vec<String>> {
    let (subject, inst) = (reader.subject, &reader.function.insts[arg]);
    let (first, target) = subject.tokens(inst.range).split_first()?;
    let is_variable = first.text == "&"
        && subject.is_written(inst.range)
        && target.iter().all(|it| it.kind == TokenKind::Word || it.text == ".");
    let ctype = inst.ctype.as_ref()?.pointee().filter(|_| is_variable)?;
    let (address, before) = (reader.value(arg)?, reader.state(arg)?);
    let own =
        reader.function.insts.values().find(|it| it.range == inst.range && it.ctype.is_some())?;
    let is_own_type = own.ctype.as_ref()?.pointee()?.compatible(ctype);
    let [old, new] = [before, state].map(|it| reader.read(it, address, ctype, None));
    let new = new.filter(|new| is_own_type && old.is_some_and(|old| old.term != new.term))?;
    let variable = reader.scopes.resolve(reader.function, target.first()?.text, token);
    let claim = Claim { contents: Contents::scalar(new, ctype), state, token, target: variable };
    let name = subject.quote(TokenRange { start: inst.range.start + 1, ..inst.range });
    Some(claim.search(reader, Heading::Holds(&name), None).forms())
}
