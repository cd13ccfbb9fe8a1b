//! The paper's order, join, meet and widening. They go by shape alone, and so build their results
//! as they are, not in normal form.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Node, TermId, Terms};
use crate::source::with_stack;
use crate::ssa::Spelling;

#[derive(Clone, Copy)]
enum Bound {
    Upper,
    Lower,
}

impl Terms {
    /// The paper's `⊑`.
    pub fn below(&mut self, a: TermId, b: TermId) -> bool {
        let meet = self.meet(a, b);
        self.key(meet) == self.key(a)
    }

    pub fn join(&mut self, a: TermId, b: TermId) -> TermId {
        self.bound(Bound::Upper, a, b, &mut FxHashMap::default())
    }

    pub fn meet(&mut self, a: TermId, b: TermId) -> TermId {
        self.bound(Bound::Lower, a, b, &mut FxHashMap::default())
    }

    /// The paper's `∇ᵢ`: the join of `old` and `new`, cut to `depth` with `⊤`. A chain of these
    /// ends, because each step that changes the term replaces a `⊥` or makes a `⊤` within `depth`.
    pub fn widen(&mut self, old: TermId, new: TermId, depth: u32) -> TermId {
        let joined = if self.below(new, old) { old } else { self.join(old, new) };
        self.cut(joined, depth, &mut FxHashMap::default())
    }

    /// The children side by side, if the two have one operator, type, callee and arity. A sum's
    /// factors and constant count as its operator.
    fn matching_children(&self, a: TermId, b: TermId) -> Option<SmallVec<[(TermId, TermId); 3]>> {
        let head = |term| {
            let constant = match *self.node(term) {
                Node::Sum { constant, .. } => constant.map(|constant| self.key(constant)),
                _ => None,
            };
            (self.ty(term), self.node(term).map_children(|_| a), constant)
        };
        if self.depth(a) == 0 || head(a) != head(b) {
            return None;
        }
        let pairs = self.children(a).into_iter().zip(self.children(b));
        pairs.map(|(a, b)| (self.ty(a) == self.ty(b)).then_some((a, b))).collect()
    }

    fn bound(
        &mut self,
        bound: Bound,
        a: TermId,
        b: TermId,
        done: &mut FxHashMap<(TermId, TermId), TermId>,
    ) -> TermId {
        let (neutral, extreme) = match bound {
            Bound::Upper => (Node::Bottom, Node::Top),
            Bound::Lower => (Node::Top, Node::Bottom),
        };
        if a == b || *self.node(b) == neutral {
            return a;
        }
        if *self.node(a) == neutral {
            return b;
        }
        if let Some(&known) = done.get(&(a, b)) {
            return known;
        }
        let node = match (self.matching_children(a, b), self.node(a).clone()) {
            (Some(pairs), node) => {
                let mut others = pairs.into_iter().map(|(_, other)| other);
                node.map_children(|child| {
                    let other = others.next().unwrap_or(child);
                    with_stack(|| self.bound(bound, child, other, done))
                })
            }
            (None, _) if self.key(a) != self.key(b) => extreme,
            (None, Node::Const(bits, _)) => Node::Const(bits, Spelling::Plain),
            (None, _) => return self.key(a),
        };
        let result = self.intern(self.ty(a), node);
        done.insert((a, b), result);
        result
    }

    fn cut(
        &mut self,
        term: TermId,
        depth: u32,
        done: &mut FxHashMap<(TermId, u32), TermId>,
    ) -> TermId {
        if self.depth(term) <= depth {
            return term;
        }
        if let Some(&known) = done.get(&(term, depth)) {
            return known;
        }
        let node = match depth.checked_sub(1) {
            None => Node::Top,
            Some(rest) => {
                let node = self.node(term).clone();
                node.map_children(|child| with_stack(|| self.cut(child, rest, done)))
            }
        };
        let result = self.intern(self.ty(term), node);
        done.insert((term, depth), result);
        result
    }
}
