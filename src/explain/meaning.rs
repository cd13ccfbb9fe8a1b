//! A hash of what a value means, which two versions share however they order its operands or spell
//! its conditions. The hash of a condition's negation is the complement of its own.

use rustc_hash::FxHashMap;

use super::sentences::Explainer;
use crate::lattice::{Node, TermId, Version};
use crate::source::{Fingerprint, fingerprint};
use crate::types::{BinOp, CmpOp, Scalar, UnOp};

/// The most nodes of a value that is hashed.
const SIZE_LIMIT: u32 = 400;

/// What has no formula goes by its text, after `rename`.
pub fn meaning(
    out: &mut Explainer,
    term: TermId,
    rename: &dyn Fn(&str) -> String,
) -> Option<Fingerprint> {
    let terms = out.reader.terms();
    let parts = (terms.size(term) <= SIZE_LIMIT).then(|| terms.subterms(term))?;
    let mut hashes = FxHashMap::<TermId, Fingerprint>::default();
    for part in parts {
        let terms = out.reader.terms();
        let (ty, node) = (terms.ty(part), terms.node(part));
        let operands: Vec<_> = node.children().iter().map(|child| hashes[child]).collect();
        let hash = match (node, &operands[..]) {
            (&Node::Const(bits, _), _) => fingerprint(&(ty, bits)),
            (&Node::Compare(op, left, _), &[a, b]) => comparison(op, terms.ty(left), a, b),
            (Node::Unary(UnOp::Not, _), &[a]) if ty == Scalar::Bool => !a,
            (Node::All(_), _) => unordered("&&", operands),
            (Node::Any(_), _) => !unordered("&&", operands.iter().map(|it| !it).collect()),
            (Node::Gate(..), &[test, a, b]) => fingerprint(&(test, a, b).min((!test, b, a))),
            (Node::Sum { parts, .. }, _) => {
                let factors = parts.iter().map(|&(_, factor)| factor).chain([1]);
                unordered("+", operands.iter().zip(factors).map(|it| fingerprint(&it)).collect())
            }
            (
                Node::Binary(
                    op @ (BinOp::Add | BinOp::Mul | BinOp::And | BinOp::Or | BinOp::Xor),
                    ..,
                ),
                _,
            ) => unordered(op, operands),
            (Node::Call { callee, version: None | Some(Version::ENTRY), .. }, _) => {
                fingerprint(&(callee.symbol.name, operands))
            }
            (Node::Name(_) | Node::Address(_) | Node::Call { .. }, _) => {
                fingerprint(&rename(&out.value(part)))
            }
            (&Node::Mem { version, .. }, _) if version != Version::ENTRY => {
                fingerprint(&(operands, rename(&out.value(part))))
            }
            _ => fingerprint(&(ty, node.map_children(|_| TermId(0)), operands)),
        };
        hashes.insert(part, hash);
    }
    Some(hashes[&term])
}

fn comparison(op: CmpOp, ty: Scalar, a: Fingerprint, b: Fingerprint) -> Fingerprint {
    match op {
        CmpOp::Eq => unordered("==", vec![a, b]),
        CmpOp::Ne => !comparison(CmpOp::Eq, ty, a, b),
        CmpOp::Gt => comparison(CmpOp::Lt, ty, b, a),
        CmpOp::Ge => comparison(CmpOp::Le, ty, b, a),
        CmpOp::Le if !ty.is_float() => !comparison(CmpOp::Lt, ty, b, a),
        CmpOp::Lt | CmpOp::Le => fingerprint(&(op, a, b)),
    }
}

fn unordered(operator: impl std::hash::Hash, mut operands: Vec<Fingerprint>) -> Fingerprint {
    operands.sort_unstable();
    fingerprint(&(operator, operands))
}
