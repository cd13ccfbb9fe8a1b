//! The lengths of strings, which the library's `strlen` and a loop that scans for a zero share.

use std::sync::Arc;

use super::Value;
use super::domain::Domain;
use super::worklist::Solver;
use crate::lattice::{Node, TermId, Version};
use crate::ssa::{Access, Global};
use crate::types::{Rank, Scalar, Type};

/// A longer string is not read byte by byte.
const MAX_KNOWN_LENGTH: i64 = 256;

pub fn is_strlen(callee: &Global) -> bool {
    callee.attributes.library
        && matches!(callee.symbol.name.as_str(), "strlen" | "__builtin_strlen")
}

impl Solver<'_> {
    /// `strlen(text)` in `memory`. `None` if the program has a `strlen` of its own.
    pub fn strlen(&mut self, memory: Version, text: Value) -> Option<Value> {
        let target = self.domain.root_function().target;
        let callee = Arc::new(Global::strlen(&target));
        self.model_of(&callee)
            .filter(|_| target.hosted && !self.options.models.contains_key(&callee.symbol.name))?;
        self.prepare_read(text);
        self.traits.reads_memory = true;
        let ty = Scalar::unsigned(self.domain.pointer_type.bits());
        if let Some(known) = self.domain.known_length(memory, text, ty) {
            return Some(known);
        }
        let (version, assumes) = self.domain.last_change(memory, Some(text));
        let call = Node::Call { callee, args: [text.term].into(), version: Some(version) };
        Some(Value { term: self.domain.terms.make(ty, call), assumes })
    }
}

impl Domain {
    fn known_length(&mut self, memory: Version, text: Value, ty: Scalar) -> Option<Value> {
        let target = self.root_function().target;
        let access = Access::untyped(Type::int(Rank::Char, false, &target), None);
        let mut known = text;
        for length in 0..MAX_KNOWN_LENGTH {
            let address = text.with(self.plus_bytes(text.term, length));
            let byte = self.load(memory, address, Scalar::unsigned(8), &access);
            known = self.assuming(known, byte.assumes);
            if self.terms.as_const(byte.term)? == 0 {
                return Some(known.with(self.terms.constant(ty, length as u128)));
            }
        }
        None
    }

    /// If `address` is `s + strlen(s)` and `s` has not changed since, the zero that is there.
    pub(super) fn terminator(
        &mut self,
        memory: Version,
        address: TermId,
        ty: Scalar,
    ) -> Option<Value> {
        let Node::Offset(_, bytes) = *self.terms.node(address) else { return None };
        let parts = Some(self.terms.linear(bytes).parts).filter(|_| ty.bits() == 8)?;
        let (length, text, version) = parts.into_iter().find_map(|(part, _)| {
            let Node::Cast(call) = *self.terms.node(part) else { return None };
            match self.terms.node(call) {
                Node::Call { callee, args, version } if is_strlen(callee) => {
                    Some((part, *args.first()?, (*version)?))
                }
                _ => None,
            }
        })?;
        let (changed, assumes) = self.last_change(memory, Some(Value::exact(text)));
        let is_end = self.terms.offset(text, length) == address && changed == version;
        is_end.then(|| Value { term: self.terms.constant(ty, 0), assumes })
    }
}
