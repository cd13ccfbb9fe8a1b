//! The built-ins behind `<math.h>`'s constants, classification and comparison macros.

use super::{Checked, Checker, constant, fail, nowhere};
use crate::preprocess::TokenRange;
use crate::syntax::ast::ExprId;
use crate::types::typed::{Expr, ExprKind};
use crate::types::{FloatKind, Scalar, Type, UnOp, arith};

impl Checker<'_> {
    pub(super) fn float_builtin(
        &mut self,
        name: &str,
        args: &[ExprId],
        range: TokenRange,
    ) -> Option<Checked> {
        let range = nowhere(range);
        for (stem, text) in [("huge_val", "inf"), ("inf", "inf"), ("nan", "nan")] {
            if let Some(ty) =
                name.strip_prefix(stem).and_then(|suffix| self.float_of_suffix(suffix))
            {
                let has_payload = args
                    .iter()
                    .any(|&arg| self.item.tokens[self.range(arg).start as usize].text != "\"\"");
                return Some(if has_payload {
                    Ok(self.opaque(name, Vec::new(), &ty, range))
                } else {
                    float(text, &ty, range)
                });
            }
        }
        let comparison = match name {
            "isgreater" => ">",
            "isgreaterequal" => ">=",
            "isless" => "<",
            "islessequal" => "<=",
            _ => "",
        };
        let stem = if name == "isnormal" || name == "isinf" {
            name
        } else {
            name.strip_suffix(['f', 'l']).unwrap_or(name)
        };
        Some(match (stem, args) {
            (_, &[a, b]) if !comparison.is_empty() => self.infix(comparison, a, b, range),
            ("islessgreater" | "isunordered", &[a, b]) => self.with_float(a, |checker, a| {
                checker.with_float(b, |checker, b| {
                    let (first, second) = match name {
                        "isunordered" => (
                            checker.binary("!=", a.clone(), a, range)?,
                            checker.binary("!=", b.clone(), b, range)?,
                        ),
                        _ => (
                            checker.binary("<", a.clone(), b.clone(), range)?,
                            checker.binary(">", a, b, range)?,
                        ),
                    };
                    checker.binary("|", first, second, range)
                })
            }),
            ("isnan" | "isinf" | "isinf_sign" | "isfinite" | "finite" | "isnormal", &[x]) => {
                self.with_float(x, |checker, x| checker.classify(stem, x, range))
            }
            ("fpclassify", &[nan, infinite, normal, subnormal, zero, x]) => {
                self.with_float(x, |checker, x| {
                    let (subnormal, zero) = (checker.value(subnormal)?, checker.value(zero)?);
                    let mut class = checker.choose(x.clone(), subnormal, zero)?;
                    for (test, result) in
                        [("isnormal", normal), ("isinf", infinite), ("isnan", nan)]
                    {
                        let (test, result) =
                            (checker.classify(test, x.clone(), range)?, checker.value(result)?);
                        class = checker.choose(test, result, class)?;
                    }
                    Ok(class)
                })
            }
            // gcc promises only zero or not, and which number it gives depends on the options.
            ("signbit", &[x]) => {
                self.value(x).map(|x| self.opaque(name, vec![x], self.basic.int(), range))
            }
            _ => return None,
        })
    }

    fn with_float(
        &mut self,
        id: ExprId,
        build: impl FnOnce(&mut Self, Expr) -> Checked,
    ) -> Checked {
        let value = self.value(id)?;
        let ty = if value.ty.scalar().is_some_and(Scalar::is_float) {
            value.ty.clone()
        } else {
            self.double()
        };
        let value = self.convert(value, &ty)?;
        self.with_copies(value, build)
    }

    fn classify(&mut self, test: &str, x: Expr, range: TokenRange) -> Checked {
        let least_normal = match x.ty.scalar() {
            Some(Scalar::Float(FloatKind::F32)) => "0x1p-126",
            Some(Scalar::Float(FloatKind::F64)) => "0x1p-1022",
            _ => "0x1p-16382",
        };
        let (limit, [above, join, below]) = match test {
            "isnan" => return self.binary("!=", x.clone(), x, range),
            "isinf" => ("inf", ["==", "|", "=="]),
            "isinf_sign" => ("inf", ["==", "-", "=="]),
            "isnormal" => (least_normal, [">=", "|", "<="]),
            _ => ("inf", ["<", "&", ">"]),
        };
        let limit = float(limit, &x.ty, range)?;
        let negated = Expr {
            kind: ExprKind::Unary(UnOp::Neg, limit.clone().into()),
            ty: x.ty.clone(),
            range,
        };
        let (above, below) = (
            self.binary(above, x.clone(), limit, range)?,
            self.binary(below, x.clone(), negated, range)?,
        );
        let result = self.binary(join, above, below, range)?;
        if test != "isnormal" {
            return Ok(result);
        }
        let finite = self.classify("isfinite", x, range)?;
        self.binary("&", result, finite, range)
    }
}

fn float(text: &str, ty: &Type, range: TokenRange) -> Checked {
    match ty.scalar() {
        Some(Scalar::Float(kind)) if let Some(bits) = arith::parse_float(kind, text) => {
            Ok(constant(bits as i128, ty, range))
        }
        _ => fail(range, "a floating type is needed here"),
    }
}
