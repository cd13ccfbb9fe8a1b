//! Whether code can tell where a struct's members lie, or which numbers an enum has.

use rustc_hash::FxHashSet;

use super::by_name::Rebuilt;
use crate::preprocess::{Token, TokenRange};
use crate::ssa::{Exit, Function, Home, Op, Spelling, ValueId};
use crate::types::{CmpOp, Scalar, Type};

/// How deep in a type a struct is looked for. Past that it is taken to be there.
const MAX_DEPTH: u32 = 8;

impl Rebuilt {
    /// Whether an object of this type holds one of its structs.
    fn lies_in(&self, ctype: &Type, depth: u32) -> bool {
        let Some(record) = ctype.record() else {
            return ctype.element().is_some_and(|it| self.lies_in(it, depth));
        };
        let is_own = |(name, words): &(_, FxHashSet<_>)| match record.tag() {
            Some(tag) => tag == *name,
            None => record.fields().filter_map(|it| it.name).all(|it| words.contains(&it)),
        };
        depth > MAX_DEPTH
            || self.structs.iter().any(is_own)
            || record.fields().any(|it| self.lies_in(&it.ty, depth + 1))
    }

    fn is_near(&self, ctype: &Type) -> bool {
        let mut targets = std::iter::successors(Some(ctype), |it| it.pointee().or(it.element()));
        targets.any(|it| {
            let pointees = it
                .record()
                .into_iter()
                .flat_map(|it| it.fields())
                .filter_map(|it| it.ty.pointee().cloned());
            pointees.chain([it.clone()]).any(|it| self.lies_in(&it, 0))
        })
    }

    fn is_enum(&self, ctype: &Type) -> bool {
        ctype.enumerators().first().is_some_and(|it| self.enumerators.contains(&it.0))
    }
}

fn measures(token: &Token) -> bool {
    matches!(token.text.trim_matches('_'), "sizeof" | "builtin_offsetof" | "Alignof" | "alignof")
}

/// `tokens` start at or before the initialiser of an object of type `ctype`.
pub fn initialises_by_name(rebuilt: &Rebuilt, ctype: &Type, tokens: &[Token]) -> bool {
    let tokens = &tokens[..tokens.iter().position(|it| it.text == ";").unwrap_or(tokens.len())];
    let starts_entry = |it: &&[Token]| matches!(&*it[0].text, "{" | ",");
    let is_named =
        |it: &[Token]| matches!((&*it[1].text, &*it[2].text), ("." | "}", _) | ("0", "}"));
    let is_enumerator = |it: &Token| rebuilt.enumerators.contains(&it.text);
    let mut braced = tokens.windows(3).skip_while(|it| it[0].text != "{");
    (!rebuilt.lies_in(ctype, 0) || braced.by_ref().filter(starts_entry).all(is_named))
        && (rebuilt.structs.is_empty() || !tokens.iter().any(measures))
        && (rebuilt.is_enum(ctype) || !tokens.iter().any(is_enumerator))
}

pub fn only_names_members(rebuilt: &Rebuilt, function: &Function, tokens: &[Token]) -> bool {
    let spelled = |range: TokenRange| {
        tokens.get(range.start as usize..range.end as usize).unwrap_or_default()
    };
    // These take a struct as a whole.
    let wholes = function
        .insts
        .values()
        .filter(|it| matches!(it.op, Op::Call { .. }))
        .map(|it| it.range)
        .filter(|&range| {
            let [callee, rest @ ..] = spelled(range) else { return false };
            let is_whole = rest.iter().any(|it| it.text == "sizeof")
                && rest
                    .iter()
                    .all(|it| !matches!(&*it.text, "+" | "-" | "/" | "__builtin_offsetof"));
            matches!(&*callee.text, "malloc" | "calloc" | "realloc" | "free")
                || matches!(&*callee.text, "memset" | "memcpy" | "memmove") && is_whole
        });
    let wholes: Vec<_> = wholes.collect();
    let is_excused = |token: u32| wholes.iter().any(|it| it.contains(token));
    let holds = |ctype: Option<&Type>| ctype.is_some_and(|it| rebuilt.lies_in(it, 0));
    let exposes = function.insts.values().any(|inst| match (&inst.op, &inst.ctype) {
        (&Op::Copy(from) | &Op::Cast(from), Some(to))
            if inst.ty != Some(Scalar::Bool) && to.scalar().is_some() =>
        {
            let source = function.insts[from].ctype.as_ref().filter(|it| it.scalar().is_some());
            let (a, b) = (source.and_then(Type::pointee), to.pointee());
            let is_same = source.is_none()
                || a.zip(b).is_some_and(|(a, b)| a.unqualified().compatible(&b.unqualified()));
            !is_same
                && (holds(a) || holds(b) && a.is_some_and(|it| !it.is_void()))
                && !is_excused(inst.range.start)
        }
        (Op::Load(_, access) | Op::Store { access, .. }, _) => {
            access.member.is_none() && holds(access.path.as_ref().map(|it| &it.0))
        }
        (_, Some(ctype))
            if spelled(inst.range).first().is_some_and(|it| it.text == "(")
                && spelled(inst.range).last().is_some_and(|it| it.text == "}") =>
        {
            holds(Some(ctype)) && !initialises_by_name(rebuilt, ctype, spelled(inst.range))
        }
        _ => false,
    });
    let is_positional = function.variables.values().any(|it| {
        let rest = tokens.get(it.declared as usize..).unwrap_or_default();
        let is_initialised = rest
            .iter()
            .find(|it| matches!(&*it.text, "=" | ";" | "," | "{"))
            .is_some_and(|it| it.text == "=");
        let is_static = matches!(it.home, Home::Static(_));
        is_initialised
            && (is_static || holds(Some(&it.ctype)))
            && !initialises_by_name(rebuilt, &it.ctype, rest)
    });
    let types = function
        .insts
        .values()
        .filter_map(|it| it.ctype.as_ref())
        .chain(function.variables.values().map(|it| &it.ctype));
    let is_measured = (0..).zip(tokens).any(|(at, token)| {
        let is_null_based =
            || tokens[at as usize..].iter().take(3).map(|it| &*it.text).eq(["0", ")", "->"]);
        let rest = || tokens[at as usize..].iter().take_while(|it| it.text != ";");
        // What a type's name stands for is not at hand, and so it may be such a struct.
        let names_type = || {
            rest().nth(2).is_some_and(|first| {
                function.variables.values().all(|it| it.name != first.text) && !is_basic(first)
            })
        };
        is_null_based()
            || measures(token)
                && !is_excused(at)
                && (names_type() || types.clone().any(|it| rebuilt.is_near(it)))
    });
    rebuilt.structs.is_empty() && !is_positional || !(exposes || is_positional || is_measured)
}

fn is_basic(token: &Token) -> bool {
    matches!(
        &*token.text,
        "char" | "short" | "int" | "long" | "unsigned" | "float" | "double" | "void"
    )
}

/// Whether its enumerators are only copied, stored as what they are, and tested for equality.
pub fn only_names_enumerators(rebuilt: &Rebuilt, function: &Function) -> bool {
    let is_typed =
        |value: ValueId| function.insts[value].ctype.as_ref().is_some_and(|it| rebuilt.is_enum(it));
    let is_named = |spelling: &Spelling| matches!(spelling, Spelling::Named(name, _) if rebuilt.enumerators.contains(name));
    let is_copy = |op: &Op| matches!(op, Op::Copy(_) | Op::Cast(_) | Op::Assign(..) | Op::Phi(..));
    let mut named = FxHashSet::default();
    loop {
        let before = named.len();
        for (value, inst) in function.insts.iter().filter(|it| it.1.ty != Some(Scalar::Bool)) {
            let is_derived =
                is_copy(&inst.op) && inst.op.operands().iter().any(|it| named.contains(it));
            if is_derived || is_typed(value) || matches!(&inst.op, Op::Const(_, it) if is_named(it))
            {
                named.insert(value);
            }
        }
        if named.len() == before {
            break;
        }
    }
    let is_number = |it: &ValueId| {
        !named.contains(it)
            && !matches!(
                function.insts[*it].op,
                Op::Uninit | Op::Const(0, _) | Op::Param(_) | Op::Load(..) | Op::Call { .. }
            )
    };
    let in_insts = function.insts.iter().all(|(value, inst)| match &inst.op {
        Op::Const(bits, spelling) => *bits == 0 || !is_typed(value) || is_named(spelling),
        Op::Param(_) | Op::Load(..) => true,
        op if is_copy(op) => {
            !named.contains(&value)
                || op.operands().iter().all(|it| {
                    !is_number(it) && (named.contains(it) || function.insts[*it].ctype.is_none())
                })
        }
        Op::Compare(CmpOp::Eq | CmpOp::Ne, a, b) => named.contains(a) == named.contains(b),
        Op::Store { value, access, .. } => named.contains(value) == rebuilt.is_enum(&access.ctype),
        Op::Call { callee, args } => {
            let params = match &function.insts[*callee].op {
                Op::GlobalAddress(global) => {
                    global.ctype.signature().map_or(&[][..], |it| &it.params)
                }
                _ => &[],
            };
            args.iter().enumerate().all(|(at, it)| {
                named.contains(it) == params.get(at).is_some_and(|it| rebuilt.is_enum(it))
            })
        }
        op => !named.contains(&value) && op.operands().iter().all(|it| !named.contains(it)),
    });
    in_insts
        && function.blocks.values().all(|block| match &block.exit {
            Exit::Switch { value, cases, .. } => cases
                .iter()
                .all(|it| named.contains(value) == (it.low == it.high && is_named(&it.spelling))),
            Exit::Return(Some(value)) => {
                named.contains(value)
                    == function.returns.as_ref().is_some_and(|it| rebuilt.is_enum(it))
            }
            _ => true,
        })
}
