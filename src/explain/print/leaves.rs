//! The leaves of a term: parameters, cells, objects and values with no formula.

use super::Printer;
use super::expr::{Expr, Prec};
use super::tree::{Form, Tree};
use crate::lattice::{Node, ObjectId, TermId};
use crate::solver::FrameId;
use crate::source::Name;
use crate::ssa::{Home, Op, Param, Passing, Spelling, Variable};
use crate::types::{Global, Linkage, Scalar, Type};

impl Printer<'_, '_> {
    /// A parameter, a cell, a pure call or a name, marked if it is not what its text means here.
    pub(super) fn input(&mut self, term: TermId, ty: Scalar) -> Expr {
        if self.is_current(term) {
            return self.plain(term);
        }
        if let Some(line) = self.reader.line_macro(term) {
            return self.dialect.number(line);
        }

        if let Some(folded) = ty.is_int().then(|| self.sum_term(term)).flatten() {
            return folded;
        }
        if self.reader.is_lost(term) {
            return self.vague("⊤", ty);
        }
        if !self.reader.is_numbered(term) {
            let view = self.view.take();
            let entry = self.plain(term);
            self.view = view;
            self.notes.olds += 1;
            self.notes.is_raw |= entry.tree.has(Form::is_pointer_cast);
            self.notes.longest_path = self.notes.longest_path.max(entry.tree.path_length() + 1);
            return entry.wrapped(Form::Old);
        }
        let (position, plain) = (self.notes.numbered.len(), self.plain(term));

        self.notes.numbered.insert(position, term);
        let number = self.reader.names.number(&self.reader.inspector, term);
        let name = plain.clone().at(Prec::Postfix);
        plain.wrapped(|_| Form::Tagged(name, number.to_string()))
    }

    /// The text of an input without `old` or `@`.
    pub fn plain(&mut self, term: TermId) -> Expr {
        let ty = self.terms().ty(term);
        let (tree, ctype) = match self.terms().node(term).clone() {
            Node::Mem { address, bits, .. } => {
                let nearest =
                    self.view.and_then(|view| self.reader.scopes.last_read(term, view.token));
                let access = match nearest.map(|load| &self.reader.function.insts[load].op) {
                    Some(Op::Load(_, access)) => Some(access.clone()),
                    _ => self.terms().access(term).cloned(),
                };
                let cell = self.cell(address, ty, bits, access.as_ref());
                // gcc computes with a wide bit-field in its own width.
                let is_wide = bits.is_some_and(|bits| bits.width > 32);
                return if is_wide { self.dialect.cast(cell, ty) } else { cell };
            }
            Node::Arg(index) => {
                let param = &self.reader.function.params[index as usize];
                (Tree::name(param.name.as_str()), Some(param.ctype.clone()))
            }
            Node::Call { callee, args, .. } => {
                let (name, args) =
                    (self.global(&callee), self.arguments(Some(&callee.ctype), args));
                (
                    Form::Call(name, args).into(),
                    callee.ctype.signature().map(|own| own.returns.clone()),
                )
            }
            _ => {
                let (word, ctype) = self.reader.names.describe(&self.reader.inspector, term);
                (Tree::name(word.as_str()), ctype)
            }
        };
        Expr::atom(tree, ty).pointing_to(ctype.as_ref().and_then(Type::pointee).cloned())
    }

    pub(super) fn global(&mut self, global: &Global) -> Tree {
        let name = global.symbol.name;
        let is_it = |variable: &Variable| matches!(&variable.home, Home::Static(own) if own.symbol == global.symbol);
        if let Some((owner, _)) = name.split_once('.') {
            return self.owned("literal".into(), false, owner);
        }
        match global.symbol.linkage {
            Linkage::Local { function, .. } => {
                let is_own = function == self.reader.function.symbol.name;
                self.owned(name, is_own && self.means(name).is_none_or(is_it), &function)
            }
            Linkage::Internal(unit) if unit != self.reader.subject.main_file => {
                self.owned(name, false, "static")
            }
            _ => self.owned(name, self.means(name).is_none_or(is_it), "global"),
        }
    }

    pub(super) fn local(&mut self, object: ObjectId) -> (Tree, Type) {
        let local = self.reader.inspector.local(object);
        let function = self.reader.inspector.frame(local.frame).function.clone();
        let slot = &function.slots[local.slot];
        let name = slot.name.unwrap_or("temporary".into());
        let is_it =
            |variable: &Variable| matches!(variable.home, Home::Slot(own) if own == local.slot);
        let is_meant = local.frame == FrameId::ROOT
            && slot.name.is_some()
            && self.means(name).map_or(self.view.is_none(), is_it);
        (self.owned(name, is_meant, &function.symbol.name), slot.ctype.clone())
    }

    pub(super) fn struct_parameter(&mut self, param: &Param) -> Tree {
        if param.passing == Passing::Result {
            return self.owned("result".into(), self.means("result".into()).is_none(), "return");
        }
        let first =
            self.reader.scopes.first(param.name).map(|id| &self.reader.function.variables[id]);
        let is_meant =
            self.means(param.name).map(|own| own.declared) == first.map(|own| own.declared);
        self.owned(param.name, is_meant, "parameter")
    }

    /// The macro call that spells this constant elsewhere in the function, as `ERROR(full)` may.
    pub(super) fn macro_call(&self, ty: Scalar, bits: u128, spelling: Spelling) -> Option<Expr> {
        let is_wanted =
            (self.view.is_some() || self.reader.is_brief) && spelling == Spelling::Plain;
        let call = self.reader.error_macros.get(&(ty, bits)).filter(|_| is_wanted)?;
        Some(Expr::atom(Form::Phrase(call.clone()), ty))
    }

    /// A constant's spelling, unless a variable has taken its name.
    pub(super) fn spelling(&self, spelling: Spelling) -> Spelling {
        let is_taken = |word: &str| self.means(word.into()).is_some();
        match spelling {
            Spelling::Named(name, _) if name.split(['~', '-', '(', ' ', ')']).any(is_taken) => {
                Spelling::Plain
            }
            _ => spelling,
        }
    }

    /// `name`, or `name@owner` if the bare name would mean something else.
    fn owned(&mut self, name: Name, is_meant: bool, owner: &str) -> Tree {
        self.notes.is_vague |= !is_meant;
        let name = Tree::name(name.as_str());
        if is_meant { name } else { Form::Tagged(name, owner.into()).into() }
    }

    /// The variable that `name` means here. On entry, only the parameters are in scope.
    fn means(&self, name: Name) -> Option<&Variable> {
        let (function, scopes) = (self.reader.function, &self.reader.scopes);
        let id = match &self.view {
            Some(view) => scopes.resolve(function, name, view.token),
            None => scopes
                .first(name)
                .filter(|_| function.params.iter().any(|param| param.name == name)),
        };
        Some(&function.variables[id?])
    }
}
