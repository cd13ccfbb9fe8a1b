//! The shape of lowered code that later stages rely on, and the verifier that guards it.

use super::build;
use crate::ssa::{AliasClass, BlockId, Exit, Function, Op, SiteKind, ValueId, verify};
use crate::types::Scalar;

/// The last function of `text`.
fn lowered(text: &str) -> Function {
    let function = Function::clone(&build(text).0.functions().pop().unwrap());
    assert_eq!(verify(&function), Ok(()), "{function}");
    function
}

fn phi_names(function: &Function) -> Vec<&'static str> {
    let insts = function.blocks.values().flat_map(|block| &block.insts);
    let name = |&inst: &ValueId| match function.insts[inst].op {
        Op::Phi(variable, _) => Some(function.variables[variable?].name.as_str()),
        _ => None,
    };
    insts.filter_map(name).collect()
}

#[test]
fn the_dump_shows_blocks_in_source_order() {
    let dump = lowered("int f(int n) { while (n > 9) n /= 2; return n; }").to_string();
    assert_eq!(
        dump.lines().filter(|line| line.trim() != "mark").collect::<Vec<_>>().join("\n"),
        "\
function f(n: i32)
b0:
  v0: i32 = param 0
  v1: i32 = assign n, v0
  jump b1
b1: ; from b0, b3
  v18: i32 = phi n, v1, v11
  v3: i32 = copy v18
  v4: i32 = 9
  v5: bool = gt v3, v4
  branch v5, b2, b4
b2: ; from b1
  v7: i32 = 2
  v8: i32 = copy v18
  v9: i32 = 2
  v10: i32 = div v8, v9
  v11: i32 = assign n, v10
  jump b3
b3: ; from b2
  jump b1
b4: ; from b1
  v15: i32 = copy v18
  jump b5
b5: ; from b4
  v17: i32 = copy v15
  return v17"
    );
}

#[test]
fn a_phi_stands_only_where_definitions_meet_and_are_read() {
    let text = "int f(int n, int kept) { int sum = 0, dead = 0;
        for (int i = 0; i < n; i++) { int inner = i; dead = inner; if (kept) sum += inner; }
        return sum + kept; }";
    assert_eq!(phi_names(&lowered(text)), ["sum", "i", "sum"]);
    assert_eq!(phi_names(&lowered("int f(int n) { do n++; while (0); return n; }")), [""; 0]);
    assert_eq!(
        phi_names(&lowered("int f(int n) { if (n) { return 1; n = 2; } return n; }")),
        [""; 0]
    );
}

#[test]
fn a_variable_that_was_never_assigned_is_not_zero() {
    for text in [
        "int f(void) { int x; return x; }",
        "int f(void) { goto l; int x = 0; l: return x; }",
        "int f(void) {}",
    ] {
        let function = lowered(text);
        let mut value = function.blocks.values().find_map(|block| block.exit.operand()).unwrap();
        while let Op::Copy(from) | Op::Assign(_, from) = function.insts[value].op {
            value = from;
        }
        assert!(matches!(function.insts[value].op, Op::Uninit), "{function}");
    }
}

#[test]
fn sites_come_in_source_order() {
    use SiteKind::*;
    let function =
        lowered("int f(int a) { int b = a; for (; a && !b; a--) if (a) b = 1; return b; }");
    let kinds = function.sites.iter().map(|site| site.kind).filter(|&kind| kind != Statement);
    let expected =
        [Initialiser, Condition, Condition, Step, Condition, Assignment, Merge, LoopEnd, Return];
    assert_eq!(kinds.collect::<Vec<_>>(), expected);
}

#[test]
fn accesses_say_what_the_type_rules_allow() {
    let function = lowered("struct s { char tag, text[4]; int n; union { int i; float f; } u; };
        void f(struct s *p, char *c, float *x) { p->tag = 0; p->text[1] = 0; p->n = 0; p->u.i = 0; *c = 0; *x = 0; }");
    let stores = function.insts.values().filter_map(|inst| match &inst.op {
        Op::Store { access, .. } => {
            Some((access.class, access.member.map(|member| member.bit_offset)))
        }
        _ => None,
    });
    use AliasClass::*;
    let expected = [
        (Int(1), Some(0)),
        (Any, Some(8)),
        (Int(4), Some(64)),
        (Any, None),
        (Any, None),
        (Float(4), None),
    ];
    assert_eq!(stores.collect::<Vec<_>>(), expected);
}

#[test]
fn the_verifier_rejects_what_breaks_a_rule() {
    let sound = lowered("int f(int a) { if (a) a = a + 1; return a; }");
    let find =
        |wanted: fn(&Op) -> bool| sound.insts.iter().find(|(_, inst)| wanted(&inst.op)).unwrap().0;
    let (sum, phi) =
        (find(|op| matches!(op, Op::Binary(..))), find(|op| matches!(op, Op::Phi(..))));
    let rejects = |rule: &str, spoil: &dyn Fn(&mut Function)| {
        let mut function = sound.clone();
        spoil(&mut function);
        assert!(
            verify(&function).is_err_and(|why| why.contains(rule)),
            "{rule}: {:?}",
            verify(&function)
        );
    };
    rejects("ill-typed", &|it| it.insts[sum].ty = Some(Scalar::signed(64)));
    rejects("does not dominate", &|it| it.insts[phi].op = Op::Copy(sum));
    rejects("lacks an operand", &|it| it.insts[phi].op = Op::Phi(None, vec![sum]));
    rejects("wrong predecessors", &|it| it.blocks[BlockId(1)].exit = Exit::Unreachable);
    rejects("in no block", &|it| it.blocks[BlockId(1)].insts.clear());
}
