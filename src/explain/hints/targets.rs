//! How a hint names what its statement assigns.

use super::legibility::is_legible;
use super::{Claim, room};
use crate::explain::print::{Folding, Printer};
use crate::explain::reader::Reader;
use crate::preprocess::TokenKind;
use crate::ssa::Site;

/// The target as the user wrote it, if that still means the same cell. Otherwise it is printed
/// from its address. `others` are the sites of its statement.
pub fn target<'a>(
    reader: &mut Reader<'a>,
    site: &Site,
    others: &[usize],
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
    let is_stable =
        others.len() <= 8 && !others.iter().any(|&index| changes(&reader.function.sites[index]));
    if is_quotable && is_stable && !calls {
        return Some(subject.quote(site.target));
    }
    from_address(reader, site, claim)
}

pub fn from_address<'a>(reader: &mut Reader<'a>, site: &Site, claim: &Claim<'a>) -> Option<String> {
    let (subject, address) = (reader.subject, reader.value(site.address?)?);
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
    (subject.settings.show_all || is_legible(&printer.notes) && printer.notes.olds == 0)
        .then(|| printer.finish(lvalue))
}
