//! Constant expressions: numbers, and addresses in objects with static storage.

use std::sync::Arc;

use super::typed::{Expr, ExprKind, Local, LocalId};
use super::{BinOp, ByteOrder, CmpOp, Image, Relocation, Scalar, Symbol, arith};
use crate::source::{Table, with_stack};

/// Bits, added to an address if there is a base.
pub struct Constant {
    pub base: Option<Relocation>,
    pub bits: u128,
}

pub struct Evaluator<'a> {
    pub locals: &'a Table<LocalId, Local>,
    pub order: ByteOrder,
    /// Whether `&&label` counts as its number plus one, as it does in initial contents.
    pub labels: bool,
    /// Given for initial contents, where gcc also reads `const` objects and measures literals.
    pub constants: Option<Constants<'a>>,
}

type Constants<'a> = &'a dyn Fn(Symbol) -> Option<Arc<Image>>;

impl Evaluator<'_> {
    pub fn number(&self, expr: &Expr) -> Option<u128> {
        self.value(expr).filter(|value| value.base.is_none()).map(|value| value.bits)
    }

    pub fn value(&self, expr: &Expr) -> Option<Constant> {
        with_stack(|| self.evaluate(expr, expr.ty.scalar()?))
    }

    fn evaluate(&self, expr: &Expr, ty: Scalar) -> Option<Constant> {
        let bits = match &expr.kind {
            ExprKind::Const(bits, _) => *bits,
            ExprKind::Line(line) => (*line).into(),
            ExprKind::LabelAddress(label) if self.labels => u128::from(label.0) + 1,
            ExprKind::Address(place) => return self.address(place, ty),
            ExprKind::Doubted(_, address) => {
                return self.value(address).filter(|it| it.base.is_some());
            }
            ExprKind::Load(place) => return self.load(place, ty),
            ExprKind::Call { callee, args } => self.string_length(callee, args)?,
            ExprKind::Cast(operand) => {
                let (from, value) = (operand.ty.scalar()?, self.value(operand)?);
                match &value.base {
                    None => arith::cast(from, ty, value.bits)?,
                    Some(Relocation::Global(global))
                        if global.shared_address && ty == Scalar::Bool =>
                    {
                        return None;
                    }
                    Some(_) if ty == Scalar::Bool => 1,
                    Some(_) => {
                        return (ty.bits() == from.bits() && !ty.is_float()).then_some(value);
                    }
                }
            }
            ExprKind::Offset(left, right) | ExprKind::Binary(BinOp::Add, left, right)
                if !ty.is_float() =>
            {
                return Some(self.value(left)?.plus(self.number(right)?, ty));
            }
            ExprKind::Distance(left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                left.shares_base(&right).then(|| left.bits.wrapping_sub(right.bits) & ty.mask())?
            }
            ExprKind::Unary(op, operand) => arith::unary(*op, ty, self.number(operand)?),
            ExprKind::Binary(op, left, right) => {
                arith::binary(*op, ty, self.number(left)?, self.number(right)?)?
            }
            ExprKind::Compare(op, left, right) => self.compare(*op, left, right)?.into(),
            ExprKind::And(left, right) if self.number(left)? != 0 => self.number(right)?,
            ExprKind::Or(left, right) if self.number(left)? == 0 => self.number(right)?,
            ExprKind::And(..) => 0,
            ExprKind::Or(..) => 1,
            ExprKind::Conditional { condition, then, otherwise } => {
                return self.value(if self.number(condition)? != 0 { then } else { otherwise });
            }
            ExprKind::Intrinsic(intrinsic, operand) => {
                arith::intrinsic(*intrinsic, operand.ty.scalar()?, self.number(operand)?)?
            }
            _ => return None,
        };
        Some(Constant { base: None, bits })
    }

    fn load(&self, place: &Expr, ty: Scalar) -> Option<Constant> {
        let is_plain = !matches!(&place.kind, ExprKind::Member(_, field) if field.bits.is_some());
        let (image, start) =
            self.bytes_at(self.address(place, Scalar::unsigned(64)).filter(|_| is_plain)?)?;
        let end = start.checked_add(ty.bytes().into())?;
        // No pointer is wider than 8 bytes.
        if let Some((at, base, added)) = image
            .relocations
            .iter()
            .find(|(at, ..)| *at < end && start < at + u64::from(ty.bytes()).min(8))
        {
            let bits = *added as u128 & ty.mask();
            return (*at == start && ty.is_pointer())
                .then(|| Constant { base: Some(base.clone()), bits });
        }
        let bytes: Vec<_> = (start..end).map(|at| image.byte_at(at)).collect::<Option<_>>()?;
        Some(Constant { base: None, bits: self.order.value(&bytes) & ty.mask() })
    }

    fn string_length(&self, callee: &Expr, args: &[Expr]) -> Option<u128> {
        let (Some(Relocation::Global(function)), [text]) = (self.value(callee)?.base, args) else {
            return None;
        };
        if function.symbol.name != "strlen" || !function.attributes.library {
            return None;
        }
        let (image, start) = self.bytes_at(self.value(text)?)?;
        let end = (start..image.size).find(|&at| image.byte_at(at) == Some(0))?;
        Some((end - start).into())
    }

    /// The constant object that an address lies in, and the offset.
    fn bytes_at(&self, address: Constant) -> Option<(Arc<Image>, u64)> {
        let constants = self.constants?;
        let image = match address.base? {
            Relocation::Global(global) if global.constant && !global.shared_address => {
                constants(global.symbol)?
            }
            Relocation::Global(_) => return None,
            Relocation::String(bytes, _) => Arc::new(Image {
                size: bytes.len() as u64,
                chunks: vec![(0, bytes.to_vec())],
                relocations: Vec::new(),
            }),
        };
        Some((image, u64::try_from(address.bits).ok()?))
    }

    fn compare(&self, op: CmpOp, left: &Expr, right: &Expr) -> Option<bool> {
        let (a, b, ty) = (self.value(left)?, self.value(right)?, left.ty.scalar()?);
        a.shares_base(&b).then(|| arith::compare(op, ty, a.bits, b.bits))
    }

    fn address(&self, place: &Expr, pointer: Scalar) -> Option<Constant> {
        let base = match &place.kind {
            ExprKind::Deref(address) => return self.value(address),
            ExprKind::Member(record, field) => {
                return Some(
                    with_stack(|| self.address(record, pointer))?
                        .plus(field.offset.into(), pointer),
                );
            }
            ExprKind::Global(global) => Relocation::Global(global.clone()),
            ExprKind::Local(local) | ExprKind::CompoundLiteral(local, _) => {
                Relocation::Global(self.locals[*local].global.clone()?)
            }
            ExprKind::String(bytes, width) => Relocation::String(bytes.clone(), *width),
            _ => return None,
        };
        Some(Constant { base: Some(base), bits: 0 })
    }
}

impl Constant {
    fn plus(self, amount: u128, ty: Scalar) -> Self {
        Self { bits: self.bits.wrapping_add(amount) & ty.mask(), ..self }
    }

    fn shares_base(&self, other: &Self) -> bool {
        match (&self.base, &other.base) {
            (None, None) => true,
            (Some(Relocation::Global(a)), Some(Relocation::Global(b))) => a.symbol == b.symbol,
            _ => false,
        }
    }
}
