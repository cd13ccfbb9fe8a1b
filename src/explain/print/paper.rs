//! Lattice elements in the paper's notation: `φ(const(0), binop(+, ⊤, const(1)))`.

use super::Printer;
use super::operators::{binary_symbol, compare_symbol};
use crate::explain::reader::Reader;
use crate::lattice::{Node, Object, TermId};
use crate::source::{cut, with_stack};
use crate::ssa::Spelling;
use crate::types::{Scalar, UnOp};

/// The lattice element of `term`, in at most `limit` characters.
pub fn paper_notation(reader: &mut Reader, term: TermId, limit: usize) -> String {
    let element = reader.inspector.element(term);
    let mut writer = Writer { reader, text: String::new(), limit };
    writer.term(element);
    cut(writer.text, limit)
}

struct Writer<'r, 'a> {
    reader: &'r mut Reader<'a>,
    text: String,
    limit: usize,
}

impl Writer<'_, '_> {
    fn term(&mut self, term: TermId) {
        // A character is at most three bytes here.
        if self.text.len() <= 3 * self.limit {
            with_stack(|| self.node(self.reader.expanded(term)));
        }
    }

    fn node(&mut self, term: TermId) {
        let ty = self.reader.terms().ty(term);
        match self.reader.terms().node(term).clone() {
            Node::Bottom => self.text.push('⊥'),
            Node::Top => self.text.push('⊤'),
            Node::Const(bits, _) => self.constant(ty, bits),
            Node::Arg(index) => self.text += &format!("arg({index})"),
            Node::Mem { address, .. } => {
                let base = crate::explain::scope::stem(self.reader.terms(), address);
                let is_global =
                    matches!(self.reader.terms().node(base), Node::Address(Object::Global(_)));
                self.in_c(if is_global { "global" } else { "mem" }, term);
            }
            Node::Address(_) => self.in_c("const", term),
            Node::Fold(_) if !self.reader.terms().is_set(term) => self.in_c("loop", term),
            Node::Name(_) if self.reader.line_macro(term).is_some() => self.in_c("const", term),
            Node::Name(_) | Node::Bound { .. } | Node::Fold(_) => self.text.push('⊤'),
            Node::Call { callee, args, .. } => self.apply(&callee.symbol.name, "", &args),
            Node::Intrinsic(intrinsic, operand) => {
                self.apply("unop", &format!("{intrinsic:?}"), &[operand])
            }
            Node::Sum { parts, constant } => {
                let addends: Vec<_> =
                    parts.iter().copied().chain(constant.map(|term| (term, 1))).collect();
                self.sum(&addends, ty);
            }
            Node::Binary(op, a, b) => self.apply("binop", binary_symbol(op).0.trim(), &[a, b]),
            Node::Compare(op, a, b) => self.apply("binop", compare_symbol(op).0.trim(), &[a, b]),
            Node::Offset(a, b) => self.apply("binop", "+", &[a, b]),
            Node::Distance(a, b) => self.apply("binop", "-", &[a, b]),
            Node::Unary(UnOp::Neg, a) => self.apply("unop", "-", &[a]),
            Node::Unary(UnOp::Not, a) => {
                self.apply("unop", if ty == Scalar::Bool { "!" } else { "~" }, &[a])
            }
            Node::Cast(a) => {
                self.apply("unop", &format!("({})", self.reader.dialect.type_name(ty)), &[a])
            }
            Node::Reinterpret(a) => self.apply("unop", "bits", &[a]),
            Node::All(parts) => self.apply("binop", "&&", &parts),
            Node::Any(parts) => self.apply("binop", "||", &parts),
            Node::Gate(_, then, otherwise) => self.apply("φ", "", &[then, otherwise]),
            Node::Phi(choices) => self.apply("φ", "", &choices),
        }
    }

    /// `head(operator, operands…)`.
    fn apply(&mut self, head: &str, operator: &str, operands: &[TermId]) {
        self.text.extend([head, "(", operator]);
        for (index, &operand) in operands.iter().enumerate() {
            if index > 0 || !operator.is_empty() {
                self.text.push_str(", ");
            }
            self.term(operand);
        }
        self.text.push(')');
    }

    /// Nests to the left, as the source's `+` and `-` do.
    fn sum(&mut self, addends: &[(TermId, u128)], ty: Scalar) {
        for &(_, factor) in addends.iter().skip(1).rev() {
            self.text.push_str(if factor == ty.mask() { "binop(-, " } else { "binop(+, " });
        }
        for (index, &(part, factor)) in addends.iter().enumerate() {
            self.text.push_str(if index == 0 { "" } else { ", " });
            if factor == 1 || factor == ty.mask() && index > 0 {
                self.term(part);
            } else {
                self.text.push_str("binop(*, ");
                self.constant(ty, factor);
                self.text.push_str(", ");
                self.term(part);
                self.text.push(')');
            }
            self.text.push_str(if index == 0 { "" } else { ")" });
        }
    }

    fn constant(&mut self, ty: Scalar, bits: u128) {
        self.text +=
            &format!("const({})", self.reader.dialect.constant(ty, bits, Spelling::Plain).tree);
    }

    fn in_c(&mut self, head: &str, term: TermId) {
        let text = Printer::new(self.reader, None, self.limit).value(term, None);
        self.text.extend([head, "(", &text, ")"]);
    }
}
