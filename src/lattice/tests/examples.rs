//! What the normal form gives. Terms are written in postfix: `a 1 + (u8)` is `(uint8_t)(a + 1)`.

use std::sync::Arc;

use super::soundness::show;
use crate::lattice::{Facts, Node, Object, ObjectId, TermId, Terms};
use crate::ssa::Spelling;
use crate::types::{BinOp, CmpOp, FloatKind, Scalar, UnOp};

const POINTER: Scalar = Scalar::Pointer { bits: 64 };

/// `a` to `d` are `int`s, `u` and `v` unsigned, `k` a byte, `x` and `y` doubles, `p` a pointer,
/// `&0` and `&1` two `int` locals. A number takes the type of the term before it.
fn parse(terms: &mut Terms, text: &str) -> TermId {
    let mut stack: Vec<TermId> = Vec::new();
    for word in text.split_whitespace() {
        let last = stack.last().map_or(Scalar::INT, |&term| terms.ty(term));
        let ty = if last == Scalar::Bool { Scalar::INT } else { last };
        let term = match leaf(terms, word, ty) {
            Some(leaf) => leaf,
            None => operator(terms, word, &mut stack),
        };
        stack.push(term);
    }
    assert_eq!(stack.len(), 1, "{text}");
    stack[0]
}

fn leaf(terms: &mut Terms, word: &str, ty: Scalar) -> Option<TermId> {
    let variable = Node::Arg(word.as_bytes()[0].into());
    let (ty, node) = match word {
        "a" | "b" | "c" | "d" => (Scalar::INT, variable),
        "u" | "v" => (Scalar::unsigned(32), variable),
        "k" => (Scalar::unsigned(8), variable),
        "x" | "y" => (Scalar::Float(FloatKind::F64), variable),
        "p" => (POINTER, variable),
        "⊤" => (Scalar::INT, Node::Top),
        "true" | "false" => return Some(terms.truth(word == "true")),
        "&0" | "&1" => {
            let address =
                terms.make(POINTER, Node::Address(Object::Local(ObjectId((word == "&1").into()))));
            terms.note_size(address, 4);
            return Some(address);
        }
        _ if word.starts_with('"') => {
            let text: Arc<[u8]> = word.trim_matches('"').bytes().chain([0]).collect();
            (POINTER, Node::Address(Object::String(text, 1)))
        }
        _ => match word.strip_prefix("0x") {
            Some(digits) => {
                (ty, Node::Const(u128::from_str_radix(digits, 16).ok()?, Spelling::Hex))
            }
            None => {
                return word.parse().ok().map(|number: i128| terms.constant(ty, number as u128));
            }
        },
    };
    Some(terms.make(ty, node))
}

fn operator(terms: &mut Terms, word: &str, stack: &mut Vec<TermId>) -> TermId {
    use BinOp::*;
    use CmpOp::*;
    let b = stack.pop().unwrap();
    match word {
        "!" => return terms.unary(UnOp::Not, b),
        "(u8)" => return terms.cast(Scalar::unsigned(8), b),
        "(int)" => return terms.cast(Scalar::INT, b),
        "(u32)" => return terms.cast(Scalar::unsigned(32), b),
        "(long)" => return terms.cast(Scalar::signed(64), b),
        _ => {}
    }
    let a = stack.pop().unwrap();
    let binary =
        ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"].iter().position(|&op| op == word);
    let compare = ["==", "!=", "<", "<=", ">", ">="].iter().position(|&op| op == word);
    match (word, binary, compare) {
        ("+", ..) if terms.ty(a) == POINTER => {
            let bytes = terms.cast(Scalar::signed(64), b);
            terms.offset(a, bytes)
        }
        ("-", ..) if terms.ty(a) == POINTER => terms.make(Scalar::signed(64), Node::Distance(a, b)),
        (_, Some(op), _) => {
            terms.binary([Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr][op], a, b)
        }
        (_, _, Some(op)) => terms.compare([Eq, Ne, Lt, Le, Gt, Ge][op], a, b),
        ("&&", ..) => terms.and(a, b),
        ("||", ..) => terms.or(a, b),
        ("?", ..) => terms.gate(stack.pop().unwrap(), a, b),
        _ => panic!("unknown word {word}"),
    }
}

/// Each row is `term = same term` or `term ≠ another`, after any number of `condition ⊢`.
fn check(rows: &str) {
    let mut failures = Vec::new();
    for row in rows.lines().filter(|row| !row.trim().is_empty()) {
        let mut terms = Terms::new(true);
        let mut pieces: Vec<_> = row.split('⊢').collect();
        let claim = pieces.pop().unwrap();
        let facts = pieces.into_iter().fold(Facts::default(), |facts, text| {
            let condition = parse(&mut terms, text);
            terms.assume(&facts, condition).unwrap()
        });
        let (left, right) = claim.split_once(" = ").or(claim.split_once(" ≠ ")).unwrap();
        let (left, right) = (parse(&mut terms, left), parse(&mut terms, right));
        let left = terms.refine(&facts, left);
        if (left == right) == claim.contains('≠') {
            failures.push(format!("{row}\n  {}\n  {}", show(&terms, left), show(&terms, right)));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn sums() {
    check(
        "
        a b + a - = b
        a 1 + 2 * b - a + = a 3 * b - 2 +
        a 4 / 4 * a 4 % + = a
        a (long) 4 * 4 / = a (long)
        a 4 * 4 / ≠ a
        a 2 * b * = b a * 2 *
        a 0x10 + b + = a b + 0x10 +
        a 0x10 + ≠ a 16 +
        a 0xff & a 255 & - = 0
        ⊤ ⊤ - ≠ 0
        ⊤ ⊤ == ≠ true
        x x - ≠ x x - x x - +
        x x == ≠ true
    ",
    );
}

#[test]
fn casts_and_bits() {
    check(
        "
        a (long) (int) = a
        a (u32) 1 + (int) = a 1 +
        k (int) 1 + (u8) (int) 1 + (u8) = k (int) 2 + (u8)
        k (int) 255 & = k (int)
        k (int) 8 >> = 0
        u 0xffff00ff & k (u32) 8 << | 8 >> 255 & = k (u32)
        u 0xffff00ff & k (u32) 8 << | 8 >> (u8) = k
        u 0xffff00ff & k (u32) 8 << | (u8) = u (u8)
        u 0xffffff8f & v 7 & 4 << | 4 >> 7 & = v 7 &
        u 0xffffff8f & v 4 << 0x70 & | 4 >> 7 & = v 7 &
        a 1 | 2 | = a 3 |
        a b ^ b ^ = a
    ",
    );
}

#[test]
fn conditions() {
    check(
        "
        a b < = b a >
        a b < = a b >= !
        x y < ! ≠ x y >=
        a b < (int) 0 != = a b <
        k (int) 7 == = k 7 ==
        k (int) 256 < = true
        a b - 0 == = a b ==
        a 1 + b 1 + != = a b !=
        a 1 + b 1 + < ≠ a b <
        a 0 > b 0 > && ! = a 0 <= b 0 <= ||
        a 0 > a 5 > && = a 5 >
        a b < a b == || = a b <=
        a 0 > b 0 > && a 0 > b 0 <= && || = a 0 >
        a 0 > a 0 <= b 0 > && || = a 0 > b 0 > ||
        a 0 > b 0 > && a 0 <= || = a 0 <= b 0 > ||
        b 0 != a b / 0 > && ≠ a b / 0 > b 0 != &&
    ",
    );
}

#[test]
fn gates() {
    check(
        "
        c 0 > a a ? = a
        c 0 > 1 0 ? = c 0 > (int)
        c 0 > d 0 > a b ? b ? = c 0 > d 0 > && a b ?
        c 0 > c 0 < a b ? d ? = c 0 > b d ?
        c 0 > 1 2 ? 3 + = c 0 > 4 5 ?
        c 0 > 1 2 ? 2 << = c 0 > 4 8 ?
        c 0 > -1 a ? 0 == = c 0 <= a 0 == &&
        c 0 > a b + 5 + a b + ? = a b + c 0 > 5 0 ? +
        a c 0 > b a - d ? + = c 0 > b a d + ?
        a b == a b ? = b
        a 255 > 255 a ? 256 < = true
    ",
    );
}

#[test]
fn pointers() {
    check(
        r#"
        p a + 4 + p a + - = a (long) a (long) - 4 +
        p a + p b + < = a b <
        p 4 + -4 + = p
        &0 0 == = false
        &0 &1 == = false
        &0 4 + &1 == ≠ false
        "ab" "cd" == = false
        "ab" 1 + "b" == ≠ false
    "#,
    );
}

#[test]
fn facts() {
    check(
        "
        a b < ⊢ b a >= = true
        a b < ⊢ a b == = false
        a b < ⊢ a 1 + b <= = true
        a b <= ⊢ a 1 + b <= ≠ true
        u v > ⊢ u v - 0 == = false
        x y < ! ⊢ x y >= ≠ true
        a 0x3 != ⊢ a 3 == = false
        a 0 >= ⊢ a 0 != ⊢ a 0 > = true
        a 48 - (u32) 10 < ⊢ a 57 <= = true
        a 0 > b 0 > || ⊢ a 0 <= ⊢ b 0 > = true
        a 1 == a 2 == || ⊢ a 3 == = false
        a 3 == ⊢ a b + = a b +
        a 3 == ⊢ a b + c > = b 3 + c >
        a 0 > ⊢ a 0 < b c ? d + = c d +
        ⊤ 0 > ⊢ ⊤ 0 > ≠ true
    ",
    );
}

#[test]
fn long_chains_stay_cheap() {
    let mut terms = Terms::new(true);
    let (a, mut total) = (parse(&mut terms, "a"), parse(&mut terms, "b"));
    let steps = 3000;
    for step in 0..steps {
        let limit = terms.constant(Scalar::INT, step * 7919 % 1000);
        let test = terms.compare(CmpOp::Lt, if step % 2 == 0 { a } else { total }, limit);
        let changed =
            terms.binary([BinOp::Add, BinOp::Xor, BinOp::Mul][step as usize % 3], total, a);
        total = terms.gate(test, changed, total);
    }
    assert!(u128::from(terms.next_id().0) < 100 * steps, "{:?}", terms.next_id());
    let b = parse(&mut terms, "b");
    let renamed = terms.substitute(total, &mut |_, term| (term == a).then_some(b));
    assert!(!terms.subterms(renamed).contains(&a));
}
