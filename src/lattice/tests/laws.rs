//! The order, join, meet and widening, on seeded random elements.

use fastrand::Rng;

use crate::lattice::{Fold, FoldKind, Node, Span, Stride, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, Scalar, UnOp};

/// Few shapes, so that two elements often share one.
fn element(terms: &mut Terms, rng: &mut Rng, depth: u32) -> TermId {
    let choice = if depth == 0 { rng.u32(..5) } else { rng.u32(..20) };
    let spelling = if rng.bool() { Spelling::Hex } else { Spelling::Plain };
    let bits = rng.u128(..2);
    let mut child = || element(terms, rng, depth - 1);
    let node = match choice {
        0 | 1 => Node::Top,
        2 => Node::Bottom,
        3 => Node::Const(bits, spelling),
        4 => Node::Arg(0),
        5 => Node::Unary(UnOp::Neg, child()),
        6 => Node::Binary(BinOp::Mul, child(), child()),
        7..10 => Node::Phi([child(), child()].into()),
        10..12 => {
            let parts = [(child(), 2)].into();
            Node::Sum {
                parts,
                constant: Some(terms.make(Scalar::INT, Node::Const(bits + 1, spelling))),
            }
        }
        12 => {
            let (to, body) = (child(), child());
            let index = terms.make(Scalar::INT, Node::Bound { id: 0, min: 0, max: 9 });
            let span =
                Span { index, from: terms.constant(Scalar::INT, 0), to, stride: Stride::By(1) };
            Node::Fold(Box::new(Fold { kind: FoldKind::Reduce(BinOp::Add), span, body }))
        }
        _ => Node::Binary(BinOp::Add, child(), child()),
    };
    terms.make(Scalar::INT, node)
}

#[test]
fn join_and_meet_make_a_lattice() {
    let (mut terms, mut rng) = (Terms::new(false), Rng::with_seed(1));
    let mut strictly_ordered = 0;
    for _ in 0..20_000 {
        let [a, b, c] = [(); 3].map(|()| element(&mut terms, &mut rng, 2));
        for (op, dual) in [
            (Terms::join as fn(&mut _, _, _) -> _, Terms::meet as fn(&mut _, _, _) -> _),
            (Terms::meet, Terms::join),
        ] {
            let (ab, bc) = (op(&mut terms, a, b), op(&mut terms, b, c));
            let laws = [
                ("idempotent", op(&mut terms, a, a), a),
                ("commutative", op(&mut terms, b, a), ab),
                ("associative", op(&mut terms, ab, c), op(&mut terms, a, bc)),
                ("absorbing", dual(&mut terms, a, ab), a),
            ];
            for (law, left, right) in laws {
                assert_eq!(terms.key(left), terms.key(right), "{law}");
            }
        }
        let (join, meet) = (terms.join(a, b), terms.meet(a, b));
        assert!(terms.below(a, join) && terms.below(meet, a));
        assert_eq!(terms.below(a, b), terms.key(join) == terms.key(b));
        assert_eq!(terms.below(a, c) && terms.below(b, c), terms.below(join, c));
        assert_eq!(terms.below(c, a) && terms.below(c, b), terms.below(c, meet));
        strictly_ordered +=
            u32::from(terms.depth(a) > 0 && terms.depth(b) > 0 && terms.below(a, b) && a != b);
    }
    assert!(strictly_ordered > 50, "the elements are too unlike to test much");
}

#[test]
fn widening_covers_both_operands_and_ends() {
    let (mut terms, mut rng) = (Terms::new(false), Rng::with_seed(2));
    for depth in (0..4).cycle().take(400) {
        let mut current = terms.make(Scalar::INT, Node::Bottom);
        let mut changes = 0;
        for _ in 0..100 {
            let other = element(&mut terms, &mut rng, 3);
            let grown = terms.binary(BinOp::Add, current, other);
            let new = if rng.bool() { grown } else { other };
            let widened = terms.widen(current, new, depth);
            assert!(terms.below(current, widened) && terms.below(new, widened));
            assert!(terms.depth(widened) <= depth);
            changes += u32::from(widened != current);
            current = widened;
        }
        // A tree of this depth has under 2^(depth + 1) places, and each rises at most three times.
        assert!(changes < 3 << (depth + 1));
    }
}

#[test]
fn a_counter_widens_as_in_the_paper() {
    for (simplify, depth) in [false, true].into_iter().flat_map(|s| [(s, 0), (s, 1), (s, 2)]) {
        let mut terms = Terms::new(simplify);
        let [zero, one] = [0, 1].map(|bits| terms.constant(Scalar::INT, bits));
        let step = |terms: &mut Terms, x| {
            let next = terms.binary(BinOp::Add, x, one);
            terms.make(Scalar::INT, Node::Phi([zero, next].into()))
        };
        let mut x = terms.make(Scalar::INT, Node::Bottom);
        for _ in 0..4 {
            let next = step(&mut terms, x);
            x = terms.widen(x, next, depth);
        }
        let top = terms.make(Scalar::INT, Node::Top);
        let shallow = terms.make(Scalar::INT, Node::Phi([zero, top].into()));
        assert_eq!(x, [top, shallow, step(&mut terms, top)][depth as usize]);
    }
}
