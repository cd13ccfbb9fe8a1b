//! Pointers that are kept in a private local, and so have not escaped yet.
//!
//! After `int *p = &x, **pp = &p`, a call cannot reach `x`. That lasts while every read of `p`
//! gives what was stored. Once one does not, or `p` is passed on, `x` counts as having escaped
//! when it was stored.

use super::Root;
use crate::lattice::{Node, Object, TermId};
use crate::solver::Value;
use crate::solver::domain::Domain;

impl Domain {
    /// Notes that `value` is stored at `address`.
    pub fn keep(&mut self, address: Value, value: TermId) {
        let holder = address.term;
        let is_pointer_variable = matches!(*self.terms.node(holder), Node::Address(Object::Local(object)) if {
            let local = self.locals[object];
            self.frames[local.frame].function.slots[local.slot].ctype.pointee().is_some()
        });
        let is_tracked = is_pointer_variable
            && address.is_exact()
            && self.terms.ty(value).is_pointer()
            && !self.pointers.has_escaped(holder)
            && !self.pointers.released.contains(&holder);
        if !is_tracked {
            return self.escape(value);
        }
        let (now, roots) = (self.memory.next_version(), self.roots(value));
        self.pointers
            .held
            .entry(holder)
            .or_default()
            .extend(roots.into_iter().map(|root| (root, now)));
    }

    /// Lets go of what the objects that `pointer` points into hold.
    pub fn release(&mut self, pointer: TermId) {
        if self.terms.ty(pointer).is_pointer() {
            for root in self.all_roots(pointer) {
                self.release_root(root);
            }
        }
    }

    pub(super) fn release_root(&mut self, root: Root) {
        let Root::Of(holder) = root else { return };
        if matches!(self.terms.node(holder), Node::Address(Object::Local(_)))
            && self.pointers.released.insert(holder)
        {
            for (root, stored) in self.pointers.held.remove(&holder).unwrap_or_default() {
                self.escape_at(root, stored);
            }
        }
    }

    /// Notes that a read at `address` gave `value`.
    pub fn check_read(&mut self, address: TermId, value: Value) {
        let holders = self.all_roots(address);
        for &root in &holders {
            let Root::Of(holder) = root else { continue };
            if !matches!(self.terms.node(holder), Node::Address(Object::Local(_))) {
                continue;
            }
            let held = self.pointers.held.get(&holder).map_or(&[][..], Vec::as_slice);
            let is_held = |found: &Root| held.iter().any(|(root, _)| root == found);
            let is_tracked = self.terms.ty(value.term).is_pointer()
                && value.is_exact()
                && holders.len() == 1
                && self.all_roots(value.term).iter().all(is_held);
            if !is_tracked {
                self.release_root(root);
            }
        }
    }
}
