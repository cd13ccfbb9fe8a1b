//! `!`, `&&` and `||`. Operands are never reordered, since each guards those after it.
//!
//! The two junctions are dual, so one routine serves both: `decisive` is the value that ends the
//! evaluation, `false` for `All` and `true` for `Any`.

use smallvec::{SmallVec, smallvec};

use crate::lattice::outcomes::Outcomes;
use crate::lattice::{Facts, Node, TermId, Terms};
use crate::types::{Scalar, UnOp};

/// How many earlier operands an operand is simplified against.
const LOOK_BACK: usize = 6;
/// A junction with more operands than this is itself one operand of those built on it.
const MAX_OPERANDS: usize = 64;

type Operands = SmallVec<[TermId; 8]>;

fn junction(operands: &[TermId], decisive: bool) -> Node {
    if decisive { Node::Any(operands.into()) } else { Node::All(operands.into()) }
}

impl Terms {
    pub(super) fn negate(&mut self, a: TermId) -> Option<TermId> {
        if let Some(&known) = self.negations.get(&a) {
            return Some(known);
        }
        let node = match self.node(a).clone() {
            Node::Unary(UnOp::Not, original) => return Some(original),
            Node::Compare(op, x, y) => {
                Node::Compare((!Outcomes::of(op)).operator(self.ty(x))?, x, y)
            }
            Node::All(operands) => Node::Any(operands.iter().map(|&x| self.not(x)).collect()),
            Node::Any(operands) => Node::All(operands.iter().map(|&x| self.not(x)).collect()),
            _ => return None,
        };
        // The rules are their own duals, so the negation of a normal form is one already.
        let negation = self.intern(Scalar::Bool, node);
        self.negations.insert(a, negation);
        self.negations.entry(negation).or_insert(a);
        Some(negation)
    }

    pub(super) fn are_opposite(&mut self, a: TermId, b: TermId) -> bool {
        self.atoms(a) == self.atoms(b) && {
            let negation = self.not(a);
            self.same(negation, b)
        }
    }

    fn operands(&self, term: TermId, decisive: bool) -> Operands {
        match (self.node(term), decisive) {
            (Node::All(list), false) | (Node::Any(list), true) if list.len() <= MAX_OPERANDS => {
                Operands::from_slice(list)
            }
            _ => smallvec![term],
        }
    }

    pub(super) fn simplify_junction(&mut self, operands: &[TermId], decisive: bool) -> TermId {
        let mut kept = Operands::new();
        for &operand in operands {
            let flat = self.operands(operand, decisive);
            if kept.is_empty() && flat.len() > 1 {
                kept = flat;
            } else if !flat.into_iter().all(|operand| self.append(&mut kept, operand, decisive)) {
                return self.truth(decisive);
            }
        }
        match *kept {
            [] => self.truth(!decisive),
            [only] => only,
            _ => self.intern(Scalar::Bool, junction(&kept, decisive)),
        }
    }

    /// Adds an operand. Gives `false` if that decides the whole junction.
    fn append(&mut self, kept: &mut Operands, mut operand: TermId, decisive: bool) -> bool {
        let atoms = self.atoms(operand);
        let related = kept.iter().rev().filter(|&&earlier| self.atoms(earlier) & atoms != 0);
        let related: Operands = related.take(LOOK_BACK).copied().collect();
        if !related.is_empty() && self.spend() {
            if let Some(&last) = kept.last()
                && let Some(merged) = self.merge_neighbours(last, operand, decisive)
            {
                kept.pop();
                let flat = self.operands(merged, decisive);
                return flat.into_iter().all(|operand| self.append(kept, operand, decisive));
            }
            let assume = |facts, &earlier| self.assume_that(facts, earlier, !decisive);
            let Some(facts) = related.iter().rev().try_fold(Facts::default(), assume) else {
                return false;
            };
            operand = self.refine(&facts, operand);
        }
        match self.as_const(operand) {
            Some(bit) => (bit != 0) != decisive,
            None => {
                kept.extend(self.operands(operand, decisive));
                true
            }
        }
    }

    /// Something smaller than two neighbouring operands. The comments show the case of `||`.
    fn merge_neighbours(&mut self, a: TermId, b: TermId, decisive: bool) -> Option<TermId> {
        if let (&Node::Compare(first, x, y), &Node::Compare(second, z, w)) =
            (self.node(a), self.node(b))
        {
            if !self.same(x, z) {
                return None;
            }
            let (first, second) = (Outcomes::of(first), Outcomes::of(second));
            // `x < y || x == y`
            if self.same(y, w) {
                let outcomes = if decisive { first | second } else { first & second };
                return outcomes.operator(self.ty(x)).map(|op| self.compare(op, x, y));
            }
            // `x > 5 || x > 0`
            self.as_const(w)?;
            let facts = self.assume_that(Facts::default(), b, !decisive)?;
            return (self.decide(&facts, a) == Some(!decisive)).then_some(b);
        }
        let (left, right) = (self.operands(a, !decisive), self.operands(b, !decisive));
        let inner =
            |terms: &mut Self, list: &[TermId]| terms.make(Scalar::Bool, junction(list, !decisive));
        let outer = |terms: &mut Self, x, y| terms.make(Scalar::Bool, junction(&[x, y], decisive));
        // `(p && x) || (p && y)`, and `(x && p) || (y && p)`
        let shared = |(x, y): &(&TermId, &TermId)| self.same(**x, **y);
        let prefix = left.iter().zip(&right).take_while(shared).count();
        let suffix = left[prefix..]
            .iter()
            .rev()
            .zip(right[prefix..].iter().rev())
            .take_while(shared)
            .count();
        if prefix + suffix > 0 {
            let [x, y] =
                [&left, &right].map(|side| inner(self, &side[prefix..side.len() - suffix]));
            let middle = [outer(self, x, y)];
            return Some(inner(
                self,
                &[&left[..prefix], &middle, &left[left.len() - suffix..]].concat(),
            ));
        }
        // `(p && x) || !p`
        if left.len() > 1 && self.are_opposite(left[0], b) {
            let rest = inner(self, &left[1..]);
            return Some(outer(self, b, rest));
        }
        // `(x && p) || !p`, where `p` is evaluated either way.
        let (&last, rest) = left.split_last()?;
        (!rest.is_empty() && self.are_opposite(last, b)).then(|| {
            let rest = inner(self, rest);
            outer(self, rest, b)
        })
    }
}
