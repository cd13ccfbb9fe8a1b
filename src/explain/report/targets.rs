//! What a write is to, in the code's words: `s->len`, `g->slots[…]`, `result->next`.

use super::phrase::Writer;
use super::results::newly;
use crate::explain::print::{Expr, Form, Printer};
use crate::explain::reader::Reader;
use crate::explain::scope::is_temporary;
use crate::lattice::{Node, TermId};
use crate::solver::{Behavior, Extent, FrameId, OriginKind, Target as Root, Written};
use crate::source::Name;
use crate::ssa::{MemberLabel, SiteKind, Variable};

/// A longer path goes by the variable that holds it, if one does.
const OBJECT_LIMIT: usize = 28;

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    /// `object` and then `part`, such as `s` and `->len`.
    Named { object: String, part: String },
    /// In an object that has no name here, and in this member of it if that is known.
    Elsewhere(Option<Name>),
}

impl Writer<'_, '_> {
    pub fn target(&mut self, behavior: &Behavior, write: &Written) -> Target {
        let base = self.reader.base_of(self.reader.expanded(write.address.term));
        let is_part =
            !matches!(write.extent, Extent::Cell { .. } | Extent::Copy { ctype: Some(_), .. });
        let name = |writer: &mut Self, write: &Written| {
            let mut printer = Printer::new(writer.reader, None, 400);
            let cells = lvalue(&mut printer, write);
            let (object, part) = cells
                .tree
                .path()
                .filter(|_| !printer.notes.is_raw || !is_part && write.member.is_none())?;
            Some(Target::Named { object, part })
        };
        let is_fixed = self.reader.terms().is_closed(base)
            || matches!(self.reader.terms().node(base), Node::Mem { .. });
        let direct = is_fixed.then(|| name(self, write)).flatten();
        let is_short = |it: &&Target| matches!(it, Target::Named { object, .. } if object.len() <= OBJECT_LIMIT);
        if let Some(target) = direct.as_ref().filter(is_short) {
            return target.clone();
        }
        // A pointer that moves within one object.
        let root = match self.reader.inspector.targets(base)[..] {
            [Root::Of(root)] if root != base => Some(root),
            _ => None,
        };
        let within = root.and_then(|root| {
            let member = write.member.map(|it| MemberLabel { struct_size: None, ..it });
            let (address, extent, later) =
                (write.address.with(root), Extent::Bytes { size: None }, Vec::new());
            let anywhere = Written { address, extent, later, member, ..*write };
            self.with_base_named(behavior, root, |writer| name(writer, &anywhere))
        });
        let named = || self.with_base_named(behavior, base, |writer| name(writer, write));
        within
            .or_else(named)
            .or(direct)
            .unwrap_or(Target::Elsewhere(write.member.map(|it| it.name)))
    }

    /// Runs `print` with a name for `base`, if that is no input: `result`, `new(p->q)` or a variable's.
    pub fn with_base_named<T>(
        &mut self,
        behavior: &Behavior,
        base: TermId,
        print: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let is_input = self.reader.terms().is_closed(base) && self.reader.terms().size(base) < 12;
        let Some(name) = (!is_input).then(|| self.name_of(behavior, base)).flatten() else {
            let is_nameless = match *self.reader.terms().node(base) {
                Node::Name(name) => {
                    let origin = self.reader.inspector.origin(name);
                    origin.at.frame != FrameId::ROOT || !matches!(origin.kind, OriginKind::Loop(_))
                }
                _ => self.reader.inspector.callee_of(base).is_some(),
            };
            return (!is_nameless).then(|| print(self))?;
        };
        let earlier = self.reader.shared.insert(base, name);
        let printed = print(self);
        self.reader.shared.remove(&base);
        self.reader.shared.extend(earlier.map(|it| (base, it)));
        printed
    }

    fn name_of(&mut self, behavior: &Behavior, base: TermId) -> Option<Expr> {
        let (ty, reader) = (self.reader.terms().ty(base), &mut *self.reader);
        let holder = reader
            .scopes
            .first_holder(reader.terms(), base)
            .filter(|it| !is_temporary(reader.subject, it.variable));
        let variable = holder.map(|it| &reader.function.variables[it.variable]);
        if is_returned(reader, behavior, base) {
            let ctype = reader.function.returns.as_ref()?;
            return Some(Expr::name("result", ty).pointing_to(ctype.pointee().cloned()));
        }
        let sites = reader.function.sites.iter().rev().filter(|it| it.kind == SiteKind::Statement);
        let end = sites.filter_map(|it| reader.state(it.after)).next();
        let stored = behavior.writes.iter().take(super::phrase::MOST_WRITES).find_map(|write| {
            let Extent::Cell { ty: own, access, .. } = &write.extent else { return None };
            let is_plain = *own == ty && reader.terms().is_closed(write.address.term);
            let state = end.filter(|_| is_plain)?;
            let held = reader.inspector.load(state, write.address, ty, access);
            let is_it = write.later.is_empty() && reader.agree(state, held.term, base);
            is_it.then(|| {
                newly(Printer::new(reader, None, 400).cell(
                    write.address.term,
                    ty,
                    None,
                    Some(access),
                ))
            })
        });
        let is_local =
            |it: &&Variable| reader.function.params.iter().all(|param| param.name != it.name);
        let variable = variable.filter(is_local);
        stored.or(variable
            .map(|it| Expr::name(it.name.as_str(), ty).pointing_to(it.ctype.pointee().cloned())))
    }
}

/// Whether `base` is a call's result that is returned, if anything but null is.
pub fn is_returned(reader: &mut Reader, behavior: &Behavior, base: TermId) -> bool {
    let result = behavior.returns.filter(|it| reader.terms().ty(it.term).is_pointer());
    result.is_some_and(|it| reader.inspector.targets(it.term) == [Root::Of(base)])
        && reader.inspector.callee_of(base).is_some()
        && reader.scopes.first("result".into()).is_none()
}

/// The cells of `write`, with `[…]` where it is to some of an object.
pub fn lvalue(printer: &mut Printer, write: &Written) -> Expr {
    let address = write.address.term;
    let some_of = |printer: &mut Printer| {
        let pointer = printer.exact(address);
        let is_whole = pointer.pointee.as_ref().is_some_and(|it| it.record().is_some())
            && write.member.is_none();
        if is_whole {
            return printer.object(address, None);
        }
        let elements = Form::Index(
            pointer.clone().at(crate::explain::print::Prec::Postfix),
            Form::Symbol("…").into(),
        );
        pointer.wrapped(|_| match write.member {
            Some(member) => Form::Member(elements.into(), ".", member.name),
            None => elements,
        })
    };
    match &write.extent {
        Extent::Cell { ty, access, .. } => printer.cell(address, *ty, access.bits, Some(access)),
        Extent::Each(each) => printer.range_write(each).0,
        Extent::Copy { ctype: Some(ctype), .. } => printer.object(address, Some(ctype)),
        Extent::Copy { size, .. } | Extent::Fill { size, .. } => {
            let sized = Written {
                extent: Extent::Bytes { size: Some(*size) },
                later: Vec::new(),
                ..*write
            };
            printer.written_member(&sized).unwrap_or_else(|| some_of(printer))
        }
        Extent::Bytes { .. } => printer.written_member(write).unwrap_or_else(|| some_of(printer)),
    }
}
