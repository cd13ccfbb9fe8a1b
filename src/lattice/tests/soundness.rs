//! Each term is built twice, as written and in normal form, and both are evaluated on every value
//! of an 8-bit variable. Wherever the first is defined, the second must agree, lie in its range,
//! and still agree once refined by conditions that hold.

use fastrand::Rng;

use crate::lattice::range::number;
use crate::lattice::{Evaluator, Facts, Node, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, CmpOp, Scalar, UnOp};

const I8: Scalar = Scalar::signed(8);
const U8: Scalar = Scalar::unsigned(8);
const TYPES: [Scalar; 8] =
    [I8, U8, I8, U8, Scalar::INT, Scalar::unsigned(32), Scalar::signed(128), Scalar::unsigned(128)];
const CONSTANTS: [i128; 14] = [0, 1, 2, 3, 4, 7, 8, 15, 100, 127, -128, -16, -2, -1];
const COMPARISONS: [CmpOp; 6] = [CmpOp::Eq, CmpOp::Ne, CmpOp::Lt, CmpOp::Le, CmpOp::Gt, CmpOp::Ge];
const OPERATORS: [BinOp; 10] = {
    use BinOp::*;
    [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr]
};

/// Builds terms as written. Two variables, one of each signedness, and a pool of what was built
/// before, so that subterms repeat as rules need them to.
struct Writer {
    terms: Terms,
    rng: Rng,
    pool: Vec<TermId>,
}

impl Writer {
    fn new(seed: u64) -> Self {
        Self { terms: Terms::new(false), rng: Rng::with_seed(seed), pool: Vec::new() }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn variable(&mut self, ty: Scalar, index: u32) -> TermId {
        let variable = self.terms.make([I8, U8][index as usize], Node::Arg(index));
        self.terms.cast(ty, variable)
    }

    fn constant(&mut self, ty: Scalar) -> TermId {
        let bits = self.pick(&CONSTANTS) as u128 & ty.mask();
        let spelling = self.pick(&[Spelling::Plain, Spelling::Plain, Spelling::Hex]);
        self.terms.make(ty, Node::Const(bits, spelling))
    }

    fn term(&mut self, ty: Scalar, depth: u32) -> TermId {
        let alike = self.pool.iter().filter(|&&term| self.terms.ty(term) == ty);
        let alike: Vec<_> = alike.copied().collect();
        if !alike.is_empty() && self.rng.u32(..4) == 0 {
            return self.pick(&alike);
        }
        let term = if ty == Scalar::Bool { self.condition(depth) } else { self.integer(ty, depth) };
        self.pool.push(term);
        term
    }

    fn operand(&mut self, ty: Scalar, depth: u32) -> TermId {
        if self.rng.bool() { self.constant(ty) } else { self.term(ty, depth) }
    }

    fn integer(&mut self, ty: Scalar, depth: u32) -> TermId {
        let Some(depth) = depth.checked_sub(1) else {
            let index = self.rng.u32(..2);
            return self.variable(ty, index);
        };
        let node = match self.rng.u32(..12) {
            0 => Node::Unary(self.pick(&[UnOp::Neg, UnOp::Not]), self.term(ty, depth)),
            1 | 2 => {
                let from = if self.rng.u32(..5) == 0 { Scalar::Bool } else { self.pick(&TYPES) };
                Node::Cast(self.term(from, depth))
            }
            3..6 => Node::Gate(
                self.term(Scalar::Bool, depth),
                self.operand(ty, depth),
                self.operand(ty, depth),
            ),
            _ => Node::Binary(self.pick(&OPERATORS), self.term(ty, depth), self.operand(ty, depth)),
        };
        self.terms.make(ty, node)
    }

    fn condition(&mut self, depth: u32) -> TermId {
        let (ty, below) = (self.pick(&TYPES), depth.saturating_sub(1));
        let choice = if depth == 0 { 0 } else { self.rng.u32(..11) };
        let mut test = || self.term(Scalar::Bool, below);
        let node = match choice {
            0..4 => Node::Compare(
                self.pick(&COMPARISONS),
                self.term(ty, below),
                self.operand(ty, below),
            ),
            4 => Node::Unary(UnOp::Not, test()),
            5 | 6 => Node::All([test(), test()].into()),
            7 | 8 => Node::Any([test(), test()].into()),
            9 => Node::Gate(test(), test(), test()),
            _ => Node::Cast(self.term(ty, below)),
        };
        self.terms.make(Scalar::Bool, node)
    }

    /// Checks `term` under `conditions`, for all values of one variable and some of the other.
    fn check(&mut self, term: TermId, conditions: &[TermId], others: &[u128]) {
        let mut normal = Terms::new(true);
        let mut built = Vec::<TermId>::new();
        for id in (0..self.terms.next_id().0).map(TermId) {
            let node = self.terms.node(id).map_children(|child| built[child.0 as usize]);
            built.push(normal.make(self.terms.ty(id), node));
        }
        let assume = |facts, test: &TermId| normal.assume(&facts, built[test.0 as usize]);
        let facts = conditions.iter().try_fold(Facts::default(), assume);
        let simple = built[term.0 as usize];
        let given =
            facts.map(|facts| (normal.refine(&facts, simple), normal.range(&facts, simple)));
        let swap = self.rng.bool();
        for (x, &y) in (0..256).flat_map(|x| others.iter().map(move |y| (x, y))) {
            let y = if y == 256 { x } else { y };
            let inputs = if swap { [y, x] } else { [x, y] };
            let read = |terms: &Terms, atom| match *terms.node(atom) {
                Node::Arg(index) => Some(inputs[index as usize]),
                _ => None,
            };
            let mut atoms = |atom, _: &[u128]| read(&self.terms, atom);
            let mut written = Evaluator::new(&self.terms, &mut atoms);
            let Some(expected) = written.value(term) else { continue };
            let mut atoms = |atom, _: &[u128]| read(&normal, atom);
            let mut simplified = Evaluator::new(&normal, &mut atoms);
            let case = || {
                let tests: Vec<_> =
                    conditions.iter().map(|&test| show(&self.terms, test)).collect();
                format!(
                    "{}\nas {}\ngiven {tests:?} at {inputs:?}",
                    show(&self.terms, term),
                    show(&normal, simple)
                )
            };
            assert_eq!(simplified.value(simple), Some(expected), "{}", case());
            if conditions.iter().all(|&test| written.value(test) == Some(1)) {
                let (refined, range) =
                    given.unwrap_or_else(|| panic!("called impossible: {}", case()));
                assert_eq!(simplified.value(refined), Some(expected), "refined: {}", case());
                let value = number(self.terms.ty(term), expected);
                let is_inside = range.is_none_or(|range| {
                    (range.min..=range.max).contains(&value)
                        && expected & range.zeros | !expected & range.ones == 0
                });
                assert!(is_inside, "outside {range:?}: {}", case());
            }
        }
    }

    /// Values for the second variable. 256 stands for the value of the first.
    fn some_values(&mut self) -> [u128; 3] {
        [256, self.pick(&CONSTANTS) as u128 & 255, self.rng.u128(..256)]
    }
}

pub fn show(terms: &Terms, term: TermId) -> String {
    let children: Vec<_> = terms.children(term).iter().map(|&child| show(terms, child)).collect();
    let head =
        format!("{:?}", terms.node(term).map_children(|_| TermId(0))).replace("TermId(0)", "_");
    let sign = if terms.ty(term).is_signed() { 'i' } else { 'u' };
    format!("{sign}{}:{head}{children:?}", terms.ty(term).bits())
        .replace(['"', '\\'], "")
        .replace("[]", "")
}

/// `PVA_ROUNDS` makes the random tests longer.
fn rounds() -> u64 {
    std::env::var("PVA_ROUNDS")
        .map_or(4000, |rounds| rounds.parse().expect("PVA_ROUNDS is a number"))
}

#[test]
fn every_pair_of_operators_with_constants() {
    let constants = [1, 2, 4, 7, 0x80, 0xf0, 0xff];
    let steps: Vec<_> = OPERATORS.iter().flat_map(|&op| constants.map(|bits| (op, bits))).collect();
    for (index, ty) in [(0, I8), (1, U8)] {
        for (&first, &second) in
            steps.iter().flat_map(|first| steps.iter().map(move |second| (first, second)))
        {
            let mut writer = Writer::new(0);
            let variable = writer.terms.make(ty, Node::Arg(index));
            let term = [first, second].into_iter().fold(variable, |term, (op, bits)| {
                let constant = writer.terms.constant(ty, bits);
                writer.terms.binary(op, term, constant)
            });
            writer.check(term, &[], &[256]);
        }
    }
}

#[test]
fn every_comparison_given_another() {
    let tests: Vec<_> =
        COMPARISONS.iter().flat_map(|&op| [0, 1, 127, 255].map(|bits| (op, bits))).collect();
    for (ty, added) in [(I8, 0), (U8, 0), (I8, 1), (U8, 255), (Scalar::INT, 1)] {
        for (&first, &second) in
            tests.iter().flat_map(|first| tests.iter().map(move |second| (first, second)))
        {
            let mut writer = Writer::new(0);
            let x = writer.variable(ty, 0);
            let added = writer.terms.constant(ty, added);
            let moved = writer.terms.binary(BinOp::Add, x, added);
            let [a, b] = [(x, first), (moved, second)].map(|(term, (op, bits))| {
                let constant = writer.terms.constant(ty, bits);
                writer.terms.compare(op, term, constant)
            });
            let (both, either) = (writer.terms.and(a, b), writer.terms.or(a, b));
            writer.check(both, &[a], &[256]);
            writer.check(either, &[b], &[256]);
        }
    }
}

#[test]
fn random_terms() {
    for seed in 0..rounds() {
        let mut writer = Writer::new(seed);
        let ty = if seed % 3 == 0 { Scalar::Bool } else { writer.pick(&TYPES) };
        let term = writer.term(ty, 2 + seed as u32 % 4);
        let others = writer.some_values();
        writer.check(term, &[], &others);
    }
}

#[test]
fn random_terms_under_facts() {
    for seed in 0..rounds() {
        let mut writer = Writer::new(!seed);
        let conditions: Vec<_> =
            (0..=seed as u32 % 3).map(|depth| writer.term(Scalar::Bool, 2 - depth)).collect();
        let ty = if seed % 2 == 0 { Scalar::Bool } else { writer.pick(&TYPES) };
        let term = writer.term(ty, 1 + seed as u32 % 5 / 2);
        let others = writer.some_values();
        writer.check(term, &conditions, &others);
    }
}
