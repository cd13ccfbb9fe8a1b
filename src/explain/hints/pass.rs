//! `out += 3 in this pass`: how far a variable has moved since the head of its loop, where its value
//! there has no formula.

use super::update::Update;
use super::{Claim, room};
use crate::explain::reader::Reader;
use crate::explain::scope::stem;
use crate::explain::structure::Structure;
use crate::lattice::Node;
use crate::solver::{OriginKind, Value};
use crate::ssa::{Site, SiteKind};

pub fn so_far<'a>(
    reader: &mut Reader<'a>,
    structure: &Structure<'a>,
    site: &Site,
    claim: &Claim<'a>,
) -> Option<String> {
    let (variable, new) = (site.variable?, claim.scalar()?.value);
    let at_head = stem(reader.terms(), new.term);
    let (&Node::Name(name), OriginKind::Loop(recurrence)) =
        (reader.terms().node(at_head), reader.origin(at_head)?)
    else {
        return None;
    };
    let head = reader.inspector.source_of(reader.inspector.origin(name).at).start;
    let around = structure.up_to(head).last().and_then(|loop_| structure.compound(loop_));
    let is_inside = around.is_some_and(|end| {
        end.kind == SiteKind::LoopEnd
            && end.range.start == head
            && end.range.contains(site.range.start)
    });
    if recurrence.variable != Some(variable) || !is_inside {
        return None;
    }
    let update = Update::between(reader, Value { term: at_head, ..new }, new, &site.ctype)?;
    let own = Update::of(reader, site)?;
    if !update.is_constant(reader) || own.old.term == at_head {
        return None;
    }
    let target = reader.function.variables[variable].name;
    let change = update.forms(reader, claim, &target, None).pop()?;
    Some(change + " in this pass").filter(|form| form.chars().count() <= room(reader.subject))
}
