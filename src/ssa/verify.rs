//! Checks the rules that `language.rs` states: of edges, of definitions before uses, and of types.

use super::{BlockId, Dominators, Exit, Function, Home, Op, ValueId};
use crate::source::Table;
use crate::types::{BinOp, Scalar, UnOp};

/// The first rule that `function` breaks.
pub fn verify(function: &Function) -> Result<(), String> {
    let dominators = Dominators::new(&function.blocks);
    check_edges(function, &dominators)?;
    let verifier = Verifier { function, positions: positions(function)?, dominators };
    for (id, block) in function.blocks.iter() {
        for (index, &value) in block.insts.iter().enumerate() {
            verifier.check_uses(id, index, value).map_err(|rule| format!("{value}: {rule}"))?;
            require(verifier.is_well_typed(value), || format!("{value} is ill-typed"))?;
        }
        verifier.check_exit(id).map_err(|rule| format!("the exit of {id}: {rule}"))?;
    }
    let returns = function.blocks.values().filter(|block| matches!(block.exit, Exit::Return(_)));
    require(returns.count() <= 1, || "there are several returns".into())
}

fn require(holds: bool, rule: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(rule()) }
}

fn check_edges(function: &Function, dominators: &Dominators) -> Result<(), String> {
    let mut expected = Table::<BlockId, _>::filled(function.blocks.len(), Vec::new());
    for (from, block) in function.blocks.iter() {
        for to in block.exit.targets() {
            require(dominators.is_reachable(from), || format!("unreachable {from} has an edge"))?;
            require(to != Function::ENTRY, || format!("{from} jumps to the entry"))?;
            if expected[to].last() != Some(&from) {
                expected[to].push(from);
            }
        }
    }
    function.blocks.iter().try_for_each(|(id, block)| {
        let mut listed = block.preds.clone();
        listed.sort();
        require(listed == expected[id], || format!("{id} lists the wrong predecessors"))
    })
}

/// Each instruction's block, and its index there.
fn positions(function: &Function) -> Result<Table<ValueId, (BlockId, usize)>, String> {
    let mut found = Table::<ValueId, _>::filled(function.insts.len(), None);
    for (id, block) in function.blocks.iter() {
        for (index, &value) in block.insts.iter().enumerate() {
            let earlier = found[value].replace((id, index));
            require(earlier.is_none(), || format!("{value} is placed twice"))?;
        }
    }
    found.iter().map(|(value, at)| at.ok_or_else(|| format!("{value} is in no block"))).collect()
}

struct Verifier<'a> {
    function: &'a Function,
    dominators: Dominators,
    positions: Table<ValueId, (BlockId, usize)>,
}

impl Verifier<'_> {
    fn check_uses(&self, id: BlockId, index: usize, value: ValueId) -> Result<(), String> {
        let block = &self.function.blocks[id];
        let op = &self.function.insts[value].op;
        let Op::Phi(_, operands) = op else {
            return op.operands().iter().try_for_each(|&used| self.check_use(used, id, index));
        };
        let follows_phi = || matches!(self.function.insts[block.insts[index - 1]].op, Op::Phi(..));
        require(index == 0 || follows_phi(), || "a φ follows another instruction".into())?;
        require(block.preds.len() > 1, || "a φ is not at a join".into())?;
        require(operands.len() == block.preds.len(), || "a φ lacks an operand".into())?;
        let mut incoming = operands.iter().zip(&block.preds);
        incoming.try_for_each(|(&used, &pred)| self.check_use(used, pred, usize::MAX))
    }

    fn check_use(&self, used: ValueId, block: BlockId, index: usize) -> Result<(), String> {
        require(usize::from(used) < self.positions.len(), || "an operand is missing".into())?;
        require(self.ty(used).is_some(), || format!("{used} has no value"))?;
        let (home, home_index) = self.positions[used];
        let available = if home == block {
            home_index < index
        } else {
            self.dominators.dominates(home, block) || !self.dominators.is_reachable(block)
        };
        require(available, || format!("{used} does not dominate its use"))
    }

    fn check_exit(&self, id: BlockId) -> Result<(), String> {
        let exit = &self.function.blocks[id].exit;
        exit.operand().map_or(Ok(()), |used| self.check_use(used, id, usize::MAX))?;
        let well_formed = match exit {
            Exit::Branch { condition, then, otherwise } => {
                self.ty(*condition) == Some(Scalar::Bool) && then != otherwise
            }
            Exit::Switch { value, cases, .. } => self.ty(*value).is_some_and(|ty| {
                ty.is_int() && cases.iter().all(|case| (case.low | case.high) <= ty.mask())
            }),
            Exit::Jump(_) | Exit::Return(_) | Exit::Unreachable => true,
        };
        require(well_formed, || "it is ill-formed".into())
    }

    fn ty(&self, value: ValueId) -> Option<Scalar> {
        self.function.insts[value].ty
    }

    fn is(&self, value: ValueId, test: fn(Scalar) -> bool) -> bool {
        self.ty(value).is_some_and(test)
    }

    fn is_well_typed(&self, value: ValueId) -> bool {
        let inst = &self.function.insts[value];
        let same = |operand: &ValueId| self.ty(*operand) == inst.ty;
        let pointer = |operand: &ValueId| self.is(*operand, Scalar::is_pointer);
        let bytes_for = |operand: &ValueId| self.ty(*operand).map(|ty| Scalar::signed(ty.bits()));
        let in_register =
            |variable| matches!(self.function.variables[variable].home, Home::Register);
        match &inst.op {
            Op::Const(bits, _) => inst.ty.is_some_and(|ty| *bits <= ty.mask()),
            Op::Line(_) => self.is(value, Scalar::is_int),
            Op::Uninit | Op::Cast(_) => inst.ty.is_some(),
            Op::Param(index) => {
                self.function.params.get(*index as usize).is_some_and(|it| Some(it.ty) == inst.ty)
            }
            Op::Copy(a) | Op::Doubt(_, a) => same(a),
            Op::Assign(variable, a) => in_register(*variable) && same(a),
            Op::Phi(variable, all) => variable.is_none_or(in_register) && all.iter().all(same),
            Op::Binary(op, a, b) => {
                let int = self.is(value, Scalar::is_int);
                same(a)
                    && match op {
                        BinOp::Shl | BinOp::Shr => int && self.is(*b, Scalar::is_int),
                        BinOp::Rem | BinOp::And | BinOp::Or | BinOp::Xor => int && same(b),
                        _ => (int || self.is(value, Scalar::is_float)) && same(b),
                    }
            }
            Op::Compare(_, a, b) => inst.ty == Some(Scalar::Bool) && self.ty(*a) == self.ty(*b),
            Op::Unary(UnOp::Neg, a) => same(a) && self.is(*a, |ty| ty.is_int() || ty.is_float()),
            Op::Unary(UnOp::Not, a) => {
                same(a) && self.is(*a, |ty| ty.is_int() || ty == Scalar::Bool)
            }
            Op::SlotAddress(_) | Op::GlobalAddress(_) | Op::StringAddress(..) => pointer(&value),
            Op::Offset(base, bytes) => {
                pointer(base) && same(base) && self.ty(*bytes) == bytes_for(base)
            }
            Op::Distance(a, b) => pointer(a) && pointer(b) && inst.ty == bytes_for(a),
            Op::Alloca(size) => pointer(&value) && self.is(*size, Scalar::is_int),
            Op::Load(address, _) | Op::VaArg(address) => pointer(address) && inst.ty.is_some(),
            Op::Store { address, .. } | Op::Zero { to: address, .. } | Op::VaStart(address) => {
                pointer(address) && inst.ty.is_none()
            }
            Op::CopyBytes { to, from, .. } => pointer(to) && pointer(from) && inst.ty.is_none(),
            Op::Call { callee, .. } => pointer(callee),
            Op::Intrinsic(_, args) => args.len() == 1 && inst.ty.is_some(),
            Op::Begin(_) | Op::Mark => inst.ty.is_none(),
            Op::Opaque { .. } => true,
        }
    }
}
