//! Terms as circuits. What has no circuit, or a costly one, starts as an unknown word.

use batsat::Lit;
use rustc_hash::FxHashMap;

use super::circuit::{Circuit, Word, inverted, reversed};
use crate::lattice::{Node, TermId, Terms};
use crate::source::with_stack;
use crate::ssa::Intrinsic;
use crate::types::{BinOp, CmpOp, FloatKind, Scalar, UnOp};

pub struct Blaster {
    pub circuit: Circuit,
    words: FxHashMap<TermId, Word>,
    /// The terms that were left unknown, in order.
    pub unknowns: Vec<TermId>,
    /// The comparisons of floats, in order, and how many of them have a circuit yet.
    comparisons: Vec<TermId>,
    compared: usize,
    /// Past this many variables, terms are left unknown.
    limit: u64,
}

impl Blaster {
    pub fn new(limit: u64) -> Self {
        let (words, unknowns, comparisons) = Default::default();
        Self { circuit: Circuit::new(), words, unknowns, comparisons, compared: 0, limit }
    }

    pub fn is_full(&self) -> bool {
        self.circuit.variables() > self.limit
    }

    /// The value of a term in the solution last found, if it was part of the question.
    pub fn value(&self, term: TermId) -> Option<u128> {
        self.words.get(&term).map(|word| self.circuit.value(word))
    }

    pub fn require(&mut self, terms: &Terms, condition: TermId) {
        let bit = self.word(terms, condition)[0];
        self.circuit.require(&[bit]);
    }

    pub fn word(&mut self, terms: &Terms, term: TermId) -> Word {
        if let Some(known) = self.words.get(&term) {
            return known.clone();
        }
        let built = if self.is_full() { None } else { with_stack(|| self.build(terms, term)) };
        let word = built.unwrap_or_else(|| {
            self.unknowns.push(term);
            self.circuit.unknown(terms.ty(term).bits())
        });
        self.words.insert(term, word.clone());
        word
    }

    /// Ties a product, quotient or remainder that was left unknown to its circuit.
    pub fn define(&mut self, terms: &Terms, term: TermId) {
        let Node::Binary(op, a, b) = *terms.node(term) else { return };
        let [a, b, unknown] = [a, b, term].map(|it| self.word(terms, it));
        let exact = self.binary(op, terms.ty(term), &a, &b);
        let same = self.circuit.equal(&unknown, &exact);
        self.circuit.require(&[same]);
    }

    /// Gives more comparisons of floats their circuits, twice as many each time. How branches nest
    /// often settles a question, whatever they test. Gives whether any were left.
    pub fn define_comparisons(&mut self, terms: &Terms) -> bool {
        let batch = self.compared..self.comparisons.len().min(2 * self.compared + 6);
        self.compared = batch.end;
        for at in batch.clone() {
            let term = self.comparisons[at];
            let Node::Compare(op, left, right) = *terms.node(term) else { continue };
            let [a, b, unknown] = [left, right, term].map(|it| self.word(terms, it));
            let exact = self.compare(op, terms.ty(left), &a, &b);
            let differs = self.circuit.xor(unknown[0], exact);
            self.circuit.require(&[!differs]);
        }
        !batch.is_empty()
    }

    fn build(&mut self, terms: &Terms, term: TermId) -> Option<Word> {
        let (ty, node) = (terms.ty(term), terms.node(term));
        let width = ty.bits() as usize;
        let is_costly = match *node {
            Node::Binary(BinOp::Div | BinOp::Rem, _, b) => {
                !terms.as_const(b).is_some_and(u128::is_power_of_two)
            }
            Node::Binary(op, ..) => op == BinOp::Mul,
            _ => false,
        };
        let is_float_work = match *node {
            Node::Binary(..) => ty.is_float(),
            Node::Cast(a) => ty.is_float() || terms.ty(a).is_float(),
            Node::Compare(_, a, _) => terms.ty(a) == Scalar::Float(FloatKind::F80),
            _ => false,
        };
        if is_costly || is_float_work {
            return None;
        }
        if matches!(*node, Node::Compare(_, a, _) if terms.ty(a).is_float()) {
            self.comparisons.push(term);
            return Some(self.circuit.unknown(1));
        }
        let operands: Vec<_> =
            node.children().into_iter().map(|child| self.word(terms, child)).collect();
        let circuit = &mut self.circuit;
        let zero = !circuit.one;
        Some(match (node, &operands[..]) {
            (&Node::Const(bits, _), _) => circuit.constant(width, bits),
            (Node::Sum { parts, .. }, _) => {
                let factors = parts.iter().map(|&(_, factor)| ty.sign_extend(factor)).chain([1]);
                operands.iter().zip(factors).fold(
                    circuit.constant(width, 0),
                    |sum, (part, factor)| {
                        let product =
                            circuit.multiply(part, &circuit.constant(width, factor.unsigned_abs()));
                        if factor < 0 {
                            circuit.subtract(&sum, &product)
                        } else {
                            circuit.add(&sum, &product, zero)
                        }
                    },
                )
            }
            (&Node::Binary(op, ..), [a, b]) => self.binary(op, ty, a, b),
            (&Node::Compare(op, left, _), [a, b]) => vec![self.compare(op, terms.ty(left), a, b)],
            (Node::Unary(UnOp::Not, _), [a]) => inverted(a),
            (Node::Unary(UnOp::Neg, _), [a]) if ty.is_float() => flip_sign(a),
            (Node::Unary(UnOp::Neg, _), [a]) => circuit.negate_if(circuit.one, a),
            (Node::Cast(_), [a]) if ty == Scalar::Bool => vec![circuit.any(a)],
            (&Node::Cast(from), [a]) => {
                let extends_sign = terms.ty(from).is_signed() || terms.ty(from).is_pointer();
                resized(a, width, if extends_sign { a[a.len() - 1] } else { zero })
            }
            (Node::Reinterpret(_), [a]) => a.clone(),
            (Node::Offset(..), [a, b]) => circuit.add(a, b, zero),
            (Node::Distance(..), [a, b]) => circuit.subtract(a, b),
            (Node::All(_), _) => vec![!circuit.any(&inverted(&operands.concat()))],
            (Node::Any(_), _) => vec![circuit.any(&operands.concat())],
            (Node::Gate(..), [test, a, b]) => circuit.select(test[0], a, b),
            (&Node::Intrinsic(which, _), [a]) => resized(&self.intrinsic(which, a), width, zero),
            _ => return None,
        })
    }

    fn binary(&mut self, op: BinOp, ty: Scalar, a: &[Lit], b: &[Lit]) -> Word {
        let circuit = &mut self.circuit;
        let zero = !circuit.one;
        let sign = |word: &[Lit]| if ty.is_signed() { word[word.len() - 1] } else { zero };
        match op {
            BinOp::Add => circuit.add(a, b, zero),
            BinOp::Sub => circuit.subtract(a, b),
            BinOp::Mul => circuit.multiply(a, b),
            BinOp::And => circuit.zip(a, b, Circuit::and),
            BinOp::Or => circuit.zip(a, b, Circuit::or),
            BinOp::Xor => circuit.zip(a, b, Circuit::xor),
            BinOp::Shl => reversed(&circuit.shift_down(&reversed(a), b, zero)),
            BinOp::Shr => circuit.shift_down(a, b, sign(a)),
            BinOp::Div | BinOp::Rem => {
                let (dividend, divisor) =
                    (circuit.negate_if(sign(a), a), circuit.negate_if(sign(b), b));
                let (quotient, remainder) = circuit.divide(&dividend, &divisor);
                let signs_differ = circuit.xor(sign(a), sign(b));
                match op {
                    BinOp::Div => circuit.negate_if(signs_differ, &quotient),
                    _ => circuit.negate_if(sign(a), &remainder),
                }
            }
        }
    }

    fn compare(&mut self, op: CmpOp, ty: Scalar, a: &[Lit], b: &[Lit]) -> Lit {
        let [(a, a_is_nan), (b, b_is_nan)] = [a, b].map(|word| self.ordinal(ty, word));
        let circuit = &mut self.circuit;
        let holds = match op {
            CmpOp::Eq | CmpOp::Ne => circuit.equal(&a, &b),
            CmpOp::Lt => circuit.less(&a, &b),
            CmpOp::Le => !circuit.less(&b, &a),
            CmpOp::Gt => circuit.less(&b, &a),
            CmpOp::Ge => !circuit.less(&a, &b),
        };
        let unordered = circuit.or(a_is_nan, b_is_nan);
        let holds = circuit.and(holds, !unordered);
        if op == CmpOp::Ne { !holds } else { holds }
    }

    /// An unsigned word that orders as the value does, and whether the value is a NaN.
    fn ordinal(&mut self, ty: Scalar, word: &[Lit]) -> (Word, Lit) {
        let circuit = &mut self.circuit;
        let (zero, last) = (!circuit.one, word.len() - 1);
        let fraction = match ty {
            Scalar::Float(FloatKind::F32) => 23,
            Scalar::Float(FloatKind::F64) => 52,
            Scalar::Float(_) => 112,
            _ if ty.is_signed() => return (flip_sign(word), zero),
            _ => return (word.to_vec(), zero),
        };
        let (is_finite, has_fraction) =
            (circuit.any(&inverted(&word[fraction..last])), circuit.any(&word[..fraction]));
        let is_nonzero = circuit.any(&word[..last]);
        let is_negative = circuit.and(word[last], is_nonzero);
        let magnitude = word[..last].iter().map(|&bit| circuit.xor(bit, is_negative));
        (magnitude.chain([!is_negative]).collect(), circuit.and(!is_finite, has_fraction))
    }

    fn intrinsic(&mut self, which: Intrinsic, word: &[Lit]) -> Word {
        let circuit = &mut self.circuit;
        let none = circuit.constant(8, 0);
        match which {
            Intrinsic::ByteSwap => word.chunks(8).rev().flatten().copied().collect(),
            Intrinsic::PopCount => {
                word.iter().fold(none.clone(), |count, &bit| circuit.add(&count, &none, bit))
            }
            Intrinsic::LeadingZeros => self.intrinsic(Intrinsic::TrailingZeros, &reversed(word)),
            Intrinsic::TrailingZeros => {
                word.iter().enumerate().rev().fold(none, |higher, (at, &bit)| {
                    circuit.select(bit, &circuit.constant(8, at as u128), &higher)
                })
            }
        }
    }
}

fn flip_sign(word: &[Lit]) -> Word {
    let last = word.len() - 1;
    [&word[..last], &[!word[last]]].concat()
}

fn resized(word: &[Lit], width: usize, fill: Lit) -> Word {
    let mut word = word.to_vec();
    word.resize(width, fill);
    word
}
