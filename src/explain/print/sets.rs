//! Runs of comparisons as sets: `c in '0' … '9'`, `op not in {ADD, SUB, MUL}`. They are not C, so
//! only hovers and the short report have them.

use super::Printer;
use super::expr::{Bounds, Expr, Prec};
use super::tree::{Form, Tree};
use crate::lattice::{Node, TermId, Terms};
use crate::types::CmpOp;

/// Fewer constants read as well with `==`.
const LEAST_MEMBERS: usize = 3;
const MOST_MEMBERS: usize = 64;

/// A test that `subject` is one constant, or lies between two.
struct Member {
    subject: TermId,
    low: TermId,
    high: Option<TermId>,
}

impl Printer<'_, '_> {
    /// The set that the first operands of a `&&` or a `||` test for, and how many they are.
    pub(super) fn set(&mut self, operands: &[TermId], is_and: bool) -> Option<(Expr, usize)> {
        self.reader.is_brief.then_some(())?;
        let terms = self.reader.inspector.terms_mut();
        let operands = &operands[..operands.len().min(MOST_MEMBERS)];
        let (mut all, mut any) = (operands.to_vec(), operands.to_vec());
        for operand in if is_and { &mut any } else { &mut all } {
            *operand = terms.not(*operand);
        }
        let (members, length, is_negated) = match interval(terms, &all) {
            Some(interval) => (vec![interval], 2, !is_and),
            None => {
                let subject = member(terms, any[0])?.subject;
                let members = any.iter().map_while(|&it| member(terms, it));
                let members: Vec<_> = members.take_while(|it| it.subject == subject).collect();
                let weight: usize =
                    members.iter().map(|it| 1 + usize::from(it.high.is_some())).sum();
                let length = Some(members.len()).filter(|_| weight >= LEAST_MEMBERS)?;
                (members, length, is_and)
            }
        };
        let subject = self.exact(members[0].subject).at(Prec::Additive);
        let mut items = Vec::new();
        for Member { low, high, .. } in members {
            let low = self.exact(low).tree;
            items.push(match high {
                Some(high) => Form::Infix(low, " … ", self.exact(high).tree).into(),
                None => low,
            });
        }
        let set = if items.len() == 1 { items.remove(0) } else { Tree::list("{", items, "}") };
        let test = Form::Infix(subject, if is_negated { " not in " } else { " in " }, set);
        Some((
            Expr::new(test, Prec::Relational, self.dialect.int()).bounded(Some(Bounds::TRUTH)),
            length,
        ))
    }
}

fn with_constant(terms: &Terms, test: TermId, wanted: CmpOp) -> Option<(TermId, TermId)> {
    let Node::Compare(op, subject, constant) = *terms.node(test) else { return None };
    let is_it = op == wanted && terms.ty(subject).is_int() && terms.as_const(constant).is_some();
    is_it.then_some((subject, constant))
}

/// For `x >= a` and then `x <= b`.
fn interval(terms: &Terms, tests: &[TermId]) -> Option<Member> {
    let (subject, low) = with_constant(terms, *tests.first()?, CmpOp::Ge)?;
    let (other, high) = with_constant(terms, *tests.get(1)?, CmpOp::Le)?;
    (subject == other).then_some(Member { subject, low, high: Some(high) })
}

fn member(terms: &Terms, test: TermId) -> Option<Member> {
    match terms.node(test) {
        Node::All(tests) if tests.len() == 2 => interval(terms, tests),
        _ => with_constant(terms, test, CmpOp::Eq).map(|(subject, low)| Member {
            subject,
            low,
            high: None,
        }),
    }
}
