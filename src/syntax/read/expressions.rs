//! Checks that operands and operators alternate, and respells them. Precedence is tree-sitter's job.

use super::{Read, Reader};
use crate::syntax::NameKind;
use crate::syntax::ast::{Designator, ExprId, ExprKind, Operand, TypeNameId};
use crate::syntax::skeleton::Origin;
use crate::syntax::words::{self, CHAR, NAME, NUMBER, STRING};

impl Reader<'_> {
    /// Reads an expression that stands outside the skeleton's statements. Unless it is a single
    /// operand, the node is filled in once the skeleton is parsed.
    pub(super) fn hole(&mut self, read: impl FnOnce(&mut Self) -> Read) -> Read<ExprId> {
        let (start, mark) = (self.at, self.skeleton.body.len());
        read(self)?;
        if let [Origin::Expr(operand)] = self.skeleton.body.origins[mark..] {
            self.skeleton.body.truncate(mark);
            return Ok(operand);
        }
        let hole = self.add_expr(ExprKind::Number, start);
        self.write(";", Origin::Expr(hole));
        self.skeleton.body.move_tail(mark, &mut self.skeleton.holes);
        Ok(hole)
    }

    /// A hole for an expression with no outer comma.
    pub(super) fn value(&mut self) -> Read<ExprId> {
        self.hole(Self::assignment)
    }

    pub(super) fn expression(&mut self) -> Read {
        self.nested(|reader| {
            reader.operator_chain()?;
            while reader.peek() == "," {
                reader.deepen()?;
                reader.respell(",");
                reader.operator_chain()?;
            }
            Ok(())
        })
    }

    fn assignment(&mut self) -> Read {
        self.nested(Self::operator_chain)
    }

    fn operator_chain(&mut self) -> Read {
        let mut assignable = true;
        loop {
            let mark = self.skeleton.body.len();
            // An operand's own operators do not make its neighbours deeper.
            let height = std::mem::replace(&mut self.height, self.depth);
            self.unary()?;
            self.height = self.height.max(height);
            let operator = self.peek();
            if words::is_assignment(operator) && assignable {
                // The grammar takes only some expressions as targets.
                match &mut self.skeleton.body.bytes[mark..] {
                    [operand] => *operand = b'x',
                    [b'!', ..] => self.skeleton.body.enclose(mark),
                    _ => {}
                }
                self.respell(operator);
            } else if words::is_binary(operator) {
                assignable = false;
                self.respell(operator);
            } else if operator == "?" {
                assignable = false;
                self.respell("?");
                if self.peek() != ":" {
                    self.expression()?;
                }
                self.copy(":")?;
            } else {
                return Ok(());
            }
            self.deepen()?;
        }
    }

    fn unary(&mut self) -> Read {
        loop {
            let start = self.at;
            match self.peek() {
                "__extension__" => self.at += 1,
                "+" | "-" | "*" | "&" | "!" | "~" | "++" | "--" | "__real__" | "__imag__" => {
                    self.respell("!");
                }
                keyword @ ("sizeof" | "_Alignof" | "__alignof__") => {
                    let of_type = self.word(start + 1) == "(" && self.starts_type_name(start + 2);
                    if of_type && self.word(self.after_brackets(start + 1)) != "{" {
                        self.at += 1;
                        let measured = self.parenthesised(Self::type_name)?;
                        self.write_operand(ExprKind::Measure(keyword, measured), start);
                        return Ok(());
                    }
                    self.respell("!");
                }
                "(" if self.starts_type_name(start + 1) => {
                    let to = self.parenthesised(Self::type_name)?;
                    if self.peek() == "{" {
                        let init = Box::new(self.initialiser()?);
                        self.write_operand(ExprKind::CompoundLiteral(to, init), start);
                        return self.postfixes();
                    }
                    self.write("!", Origin::Cast(to));
                }
                "(" => {
                    let mark = self.skeleton.body.len();
                    self.respell("(");
                    if self.peek() == "{" {
                        self.nested(|reader| {
                            reader.scoped(Self::block);
                            Ok(())
                        })?;
                    } else {
                        self.expression()?;
                    }
                    self.copy(")")?;
                    // Macros leave many parentheses around single operands.
                    if let [_, Origin::Expr(inner), _] = self.skeleton.body.origins[mark..] {
                        self.skeleton.body.truncate(mark);
                        self.write_operand(ExprKind::Group(inner), start);
                    }
                    return self.postfixes();
                }
                _ => {
                    let operand = self.operand()?;
                    self.write_operand(operand, start);
                    return self.postfixes();
                }
            }
            self.deepen()?;
        }
    }

    fn write_operand(&mut self, kind: ExprKind, start: u32) {
        let operand = self.add_expr(kind, start);
        self.write("0", Origin::Expr(operand));
    }

    fn operand(&mut self) -> Read<ExprKind> {
        let (start, word) = (self.at, self.peek());
        self.at += 1;
        Ok(match word {
            NAME if self.kind_of(start) != Some(NameKind::Type) => ExprKind::Name(self.text(start)),
            NUMBER => ExprKind::Number,
            CHAR => ExprKind::Char,
            STRING => {
                while self.eat(STRING) {}
                ExprKind::String
            }
            "&&" => ExprKind::LabelAddress(self.ident()?.name),
            "_Generic" => self.generic()?,
            "__builtin_va_arg" => {
                let (list, ty) = self.pair(Self::value, Self::type_name)?;
                ExprKind::VaArg(list, ty)
            }
            "__builtin_types_compatible_p" => {
                let (first, second) = self.pair(Self::type_name, Self::type_name)?;
                ExprKind::TypesCompatible(first, second)
            }
            "__builtin_offsetof" => {
                let (ty, path) = self.pair(Self::type_name, |reader| {
                    let first = Designator::Member(reader.ident()?);
                    Ok([first].into_iter().chain(reader.designators()?).collect())
                })?;
                ExprKind::OffsetOf(ty, path)
            }
            _ => {
                self.at = start;
                return self.expected("an expression");
            }
        })
    }

    fn pair<A, B>(
        &mut self,
        first: fn(&mut Self) -> Read<A>,
        second: fn(&mut Self) -> Read<B>,
    ) -> Read<(A, B)> {
        self.parenthesised(|reader| {
            let first = first(reader)?;
            reader.expect(",")?;
            Ok((first, second(reader)?))
        })
    }

    fn generic(&mut self) -> Read<ExprKind> {
        self.expect("(")?;
        let controlling = if self.starts_type_name(self.at) {
            Operand::Type(self.type_name()?)
        } else {
            Operand::Expr(self.value()?)
        };
        self.expect(",")?;
        Ok(ExprKind::Generic(controlling, self.list(")", Self::association)?))
    }

    fn association(&mut self) -> Read<(Option<TypeNameId>, ExprId)> {
        let ty = (!self.eat("default")).then(|| self.type_name()).transpose()?;
        self.expect(":")?;
        Ok((ty, self.value()?))
    }

    fn postfixes(&mut self) -> Read {
        loop {
            match self.peek() {
                "++" | "--" => self.respell(" .x"),
                "." | "->" => {
                    self.respell(" .");
                    let member = self.ident()?;
                    self.write("x", Origin::Token(member.token));
                }
                "[" => {
                    self.respell("[");
                    let mark = self.skeleton.body.len();
                    self.expression()?;
                    if self.skeleton.body.bytes[mark..].contains(&b',') {
                        self.skeleton.body.enclose(mark);
                    }
                    self.copy("]")?;
                }
                "(" => {
                    self.respell("(");
                    if self.peek() != ")" {
                        self.assignment()?;
                        while self.peek() == "," {
                            self.respell(",");
                            self.assignment()?;
                        }
                    }
                    self.copy(")")?;
                }
                _ => return Ok(()),
            }
            self.deepen()?;
        }
    }
}
