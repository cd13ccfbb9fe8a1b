//! The text form of a function, as `pva dump ssa` prints it.

use std::fmt::{self, Display, Formatter};

use super::{Access, BlockId, Exit, Function, Op, SlotId, Spelling, ValueId};
use crate::types::{FloatKind, Scalar, arith};

type Notes<'n> = &'n mut dyn FnMut(ValueId) -> Option<String>;

impl Display for Function {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.write(out, &mut |_| None)
    }
}

impl Function {
    /// Its text, with a note beside some instructions.
    pub fn listing(&self, note: Notes) -> String {
        let mut text = String::new();
        _ = self.write(&mut text, note);
        text
    }

    fn write(&self, out: &mut dyn fmt::Write, note: Notes) -> fmt::Result {
        let params = self.params.iter().map(|it| format!("{}: {}", it.name, type_name(it.ty)));
        let rest = self.variadic.then(|| "...".to_owned());
        writeln!(out, "function {}({})", self.symbol.name, list(params.chain(rest)))?;
        for (id, slot) in self.slots.iter() {
            let name = slot.name.map_or("temporary", |name| name.as_str());
            writeln!(out, "  {id} = {name}, {} bytes", slot.size)?;
        }
        for (id, block) in self.blocks.iter() {
            match &block.preds[..] {
                [] if id == Function::ENTRY => writeln!(out, "{id}:")?,
                [] => writeln!(out, "{id}: ; unreachable")?,
                preds => writeln!(out, "{id}: ; from {}", list(preds))?,
            }
            for &value in &block.insts {
                let result =
                    self.insts[value].ty.map(|ty| format!("{value}: {} = ", type_name(ty)));
                let line = result.unwrap_or_default() + &op(self, value);
                match note(value) {
                    Some(note) => writeln!(out, "  {line:44} | {note}")?,
                    None => writeln!(out, "  {line}")?,
                }
            }
            writeln!(out, "  {}", exit(self, &block.exit))?;
        }
        self.problems.iter().try_for_each(|it| writeln!(out, "; {}", it.message.escape_debug()))
    }
}

fn op(function: &Function, value: ValueId) -> String {
    let inst = &function.insts[value];
    let operands = list(inst.op.operands());
    let name = |variable| function.variables[variable].name;
    match &inst.op {
        Op::Const(bits, spelling) => constant(inst.ty, *bits, *spelling),
        Op::Line(line) => format!("line {}", line.0),
        Op::Uninit => "uninit".into(),
        Op::Param(index) => format!("param {index}"),
        Op::Copy(_) => format!("copy {operands}"),
        Op::Assign(variable, _) => format!("assign {}, {operands}", name(*variable)),
        Op::Phi(Some(variable), _) => format!("phi {}, {operands}", name(*variable)),
        Op::Phi(None, _) => format!("phi {operands}"),
        Op::Binary(op, ..) => format!("{} {operands}", lowercase(op)),
        Op::Compare(op, ..) => format!("{} {operands}", lowercase(op)),
        Op::Unary(op, _) => format!("{} {operands}", lowercase(op)),
        Op::Intrinsic(op, _) => format!("{} {operands}", lowercase(op)),
        Op::Cast(_) => format!("cast {operands}"),
        Op::SlotAddress(slot) => format!("address {slot}"),
        Op::GlobalAddress(global) => format!("address {}", global.symbol.name),
        Op::StringAddress(bytes, _) => format!("address \"{}\"", bytes.escape_ascii()),
        Op::Offset(..) => format!("offset {operands}"),
        Op::Distance(..) => format!("distance {operands}"),
        Op::Begin(slot) => format!("begin {slot}"),
        Op::Alloca(_) => format!("alloca {operands}"),
        Op::Load(_, how) => format!("load {operands}{}", access(how)),
        Op::Store { access: how, .. } => format!("store {operands}{}", access(how)),
        Op::CopyBytes { size, .. } => format!("copy_bytes {operands}, {size}"),
        Op::Zero { size, .. } => format!("zero {operands}, {size}"),
        Op::Call { callee, args } => format!("call {callee}({})", list(args)),
        Op::VaStart(_) => format!("va_start {operands}"),
        Op::VaArg(_) => format!("va_arg {operands}"),
        Op::Opaque { why, clobbers, .. } => {
            let effect = if *clobbers { " clobbers" } else { "" };
            format!("opaque({operands}){effect} ; {}", why.escape_debug())
        }
        Op::Doubt(doubt, _) => {
            format!("doubt {operands} ; {}", doubt.assumption().1.escape_debug())
        }
        Op::Mark => "mark".into(),
    }
}

fn exit(function: &Function, exit: &Exit) -> String {
    match exit {
        Exit::Jump(to) => format!("jump {to}"),
        Exit::Branch { condition, then, otherwise } => {
            format!("branch {condition}, {then}, {otherwise}")
        }
        Exit::Switch { value, cases, default } => {
            let number = |bits| constant(function.insts[*value].ty, bits, Spelling::Plain);
            let cases = cases.iter().map(|case| match case.low == case.high {
                true => format!("{}: {}", number(case.low), case.target),
                false => format!("{} ... {}: {}", number(case.low), number(case.high), case.target),
            });
            format!("switch {value} [{}], {default}", list(cases))
        }
        Exit::Return(Some(value)) => format!("return {value}"),
        Exit::Return(None) => "return".into(),
        Exit::Unreachable => "unreachable".into(),
    }
}

fn constant(ty: Option<Scalar>, bits: u128, spelling: Spelling) -> String {
    let number = match ty {
        Some(ty @ Scalar::Float(_)) => {
            let double = arith::cast(ty, Scalar::Float(FloatKind::F64), bits).unwrap_or_default();
            format!("{:?}", f64::from_bits(double as u64))
        }
        Some(ty) if ty.is_signed() => ty.sign_extend(bits).to_string(),
        _ => bits.to_string(),
    };
    match spelling {
        Spelling::Named(name, _) => format!("{number} ; {name}"),
        _ => number,
    }
}

fn access(access: &Access) -> String {
    let bits = access.bits.map(|bits| format!("bits {}+{}", bits.offset, bits.width));
    let volatile = access.volatile.then(|| "volatile".to_owned());
    let path = access.path.iter().map(|path| path.1.iter().map(|it| format!(".{it}")).collect());
    format!(" ; {}", list(path.chain(bits).chain(volatile).chain([lowercase(access.class)])))
}

fn type_name(ty: Scalar) -> String {
    match ty {
        Scalar::Bool => "bool".into(),
        Scalar::Int { bits, signed } => format!("{}{bits}", if signed { 'i' } else { 'u' }),
        Scalar::Float(_) => format!("f{}", ty.bits()),
        Scalar::Pointer { .. } => "ptr".into(),
    }
}

fn lowercase(value: impl fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

fn list(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Display for ValueId {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "v{}", self.0)
    }
}

impl Display for BlockId {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "b{}", self.0)
    }
}

impl Display for SlotId {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "s{}", self.0)
    }
}
