//! Statements.

use super::{Checked, Checker, after, fail, nowhere};
use crate::preprocess::TokenRange;
use crate::source::with_stack;
use crate::syntax::ast::{self, ExprId, StmtId};
use crate::types::typed::{Asm, Expr, ExprKind, Stmt, StmtKind};

impl<'a> Checker<'a> {
    pub(super) fn children(&self, block: StmtId) -> &'a [StmtId] {
        match &self.ast.stmts[block].kind {
            ast::StmtKind::Block(children) => children,
            _ => &[],
        }
    }

    pub(super) fn statements(&mut self, ids: &[StmtId], into: &mut Vec<Stmt>) {
        for &id in ids {
            let ast::Stmt { kind, range } = &self.ast.stmts[id];
            let placed = self.jumps.mark();
            let kind = match kind {
                ast::StmtKind::Declaration(declaration) => {
                    self.block_declaration(declaration, *range, into);
                    continue;
                }
                kind => with_stack(|| self.statement(kind, *range)),
            };
            let kind = kind.unwrap_or_else(|problem| {
                self.jumps.take_back(placed);
                StmtKind::Expr(self.error(*range, &self.basic.void, problem))
            });
            into.push(Stmt { kind, range: *range });
        }
    }

    /// Checks one statement in the current scope.
    pub(super) fn single(&mut self, id: StmtId) -> Box<Stmt> {
        let mut statements = Vec::with_capacity(1);
        self.statements(&[id], &mut statements);
        Box::new(match <[Stmt; 1]>::try_from(statements) {
            Ok([only]) => only,
            Err(several) => {
                Stmt { kind: StmtKind::Block(several), range: self.ast.stmts[id].range }
            }
        })
    }

    fn in_block<T>(&mut self, range: TokenRange, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer_end = std::mem::replace(&mut self.block_end, range.end);
        self.jumps.local_names.open();
        let result = self.scoped(check);
        self.jumps.local_names.close();
        self.block_end = outer_end;
        result
    }

    fn substatement(&mut self, id: StmtId) -> Box<Stmt> {
        self.in_block(self.ast.stmts[id].range, |checker| checker.single(id))
    }

    fn loop_body(&mut self, id: StmtId) -> Box<Stmt> {
        self.jumps.loops += 1;
        let body = self.substatement(id);
        self.jumps.loops -= 1;
        body
    }

    fn statement(&mut self, kind: &ast::StmtKind, range: TokenRange) -> Checked<StmtKind> {
        use ast::StmtKind as Syntax;
        Ok(match *kind {
            // A macro that stands by itself may do anything.
            Syntax::Expr(value)
                if let ast::ExprKind::Name(name) = self.ast.exprs[value].kind
                    && self.lookup(name).is_none()
                    && self.may_guess() =>
            {
                return fail(self.range(value), format!("`{name}` is not declared"));
            }
            Syntax::Expr(value) => StmtKind::Expr(self.value(value)?),
            Syntax::Block(ref children) => {
                let mut statements = Vec::with_capacity(children.len());
                self.in_block(range, |checker| checker.statements(children, &mut statements));
                StmtKind::Block(statements)
            }
            Syntax::If(condition, then, otherwise) => StmtKind::If {
                condition: self.condition_or_error(condition),
                then: self.substatement(then),
                otherwise: otherwise.map(|otherwise| self.substatement(otherwise)),
            },
            Syntax::For { init, condition, step, body } => {
                self.in_block(range, |checker| StmtKind::For {
                    init: init.map(|init| checker.single(init)),
                    condition: condition.map(|condition| checker.condition_or_error(condition)),
                    step: step.map(|step| checker.discarded(step).into()),
                    body: checker.loop_body(body),
                })
            }
            Syntax::DoWhile(body, condition) => StmtKind::DoWhile {
                body: self.loop_body(body),
                condition: self.condition_or_error(condition),
            },
            Syntax::Switch(value, body) => self.switch(value, body),
            Syntax::Case(low, high) => StmtKind::Label(self.case(low, high)?),
            Syntax::Default => StmtKind::Label(self.default_case(range)?),
            Syntax::Label(name) => StmtKind::Label(self.place_label(name, range)?),
            Syntax::LocalLabels(ref names) => {
                names.iter().for_each(|&name| self.jumps.declare_local(name));
                StmtKind::Block(Vec::new())
            }
            Syntax::Goto(name) => StmtKind::Goto(self.jumps.mention(name, range)),
            Syntax::ComputedGoto(address) => {
                StmtKind::ComputedGoto(self.converted_or_error(address, &self.basic.void_pointer))
            }
            Syntax::Break if self.jumps.can_break() => StmtKind::Break,
            Syntax::Continue if self.jumps.loops > 0 => StmtKind::Continue,
            Syntax::Break | Syntax::Continue => {
                return fail(range, "there is no loop for this to leave");
            }
            Syntax::Return(value) => self.return_statement(value, range),
            Syntax::Asm(ref asm) => StmtKind::Asm(Box::new(self.asm(asm, range)?)),
            Syntax::NestedFunction(ident) => StmtKind::Expr(self.nested_function(ident, range)),
            Syntax::Declaration(_) => return fail(range, "a declaration cannot stand here"),
        })
    }

    fn condition_or_error(&mut self, id: ExprId) -> Expr {
        self.recover(self.range(id), &self.basic.bool, |checker| checker.condition(id))
    }

    pub(super) fn discarded(&mut self, id: ExprId) -> Expr {
        self.recover(self.range(id), &self.basic.void, |checker| checker.value(id))
    }

    fn return_statement(&mut self, value: Option<ExprId>, range: TokenRange) -> StmtKind {
        let (Some(value), Some((_, returns))) = (value, self.function.clone()) else {
            return StmtKind::Return(None);
        };
        if returns.is_void() || returns.size().is_some() {
            return StmtKind::Return(Some(self.converted_or_error(value, &returns)));
        }
        // The result's type is unknown, so the value only escapes.
        let operands = vec![self.discarded(value)];
        let kind =
            ExprKind::Opaque { why: "an unknown result type".into(), operands, clobbers: false };
        let escape =
            StmtKind::Expr(Expr { kind, ty: self.basic.void.clone(), range: nowhere(range) });
        StmtKind::Block(
            [escape, StmtKind::Return(None)]
                .map(|kind| Stmt { kind, range: nowhere(range) })
                .into(),
        )
    }

    /// `({ … })`.
    pub(super) fn statement_expression(&mut self, block: StmtId, range: TokenRange) -> Checked {
        if self.function.is_none() {
            return fail(range, "a statement expression must be in a function");
        }
        let mut children = self.children(block);
        let is_empty = |id: &StmtId| {
            self.item.tokens[self.ast.stmts[*id].range.start as usize..]
                .first()
                .is_some_and(|token| token.text == ";")
        };
        while let [rest @ .., last] = children
            && is_empty(last)
        {
            children = rest;
        }
        let last = children.last().and_then(|&last| match self.ast.stmts[last].kind {
            ast::StmtKind::Expr(value) => Some(value),
            _ => None,
        });
        self.in_block(range, |checker| {
            let mut statements = Vec::new();
            checker.statements(
                &children[..children.len() - usize::from(last.is_some())],
                &mut statements,
            );
            let value = last.map(|last| checker.value(last)).transpose()?;
            let ty = value.as_ref().map_or(&checker.basic.void, |value| &value.ty).clone();
            Ok(Expr { kind: ExprKind::Block(statements, value.map(Box::new)), ty, range })
        })
    }

    fn asm(&mut self, syntax: &ast::Asm, range: TokenRange) -> Checked<Asm> {
        let item = self.item;
        let text = |range: TokenRange| -> String {
            let tokens = &item.tokens[range.start as usize..range.end as usize];
            tokens.iter().map(|token| token.text.trim_matches('"')).collect()
        };
        let only_in_memory = |constraint| {
            let letters = text(constraint);
            letters.contains(['m', 'o', 'V']) && !letters.contains(['r', 'q', 'g', 'i'])
        };
        let mut asm = Asm {
            outputs: Vec::new(),
            inputs: Vec::new(),
            clobbers_memory: syntax.basic
                || syntax.clobbers.iter().any(|&clobber| text(clobber) == "memory"),
            labels: syntax.labels.iter().map(|&name| self.jumps.mention(name, range)).collect(),
        };
        for &(_, id) in &syntax.outputs {
            let mut output = self.expr(id)?;
            // An output may be cast to another type of its size.
            while let ExprKind::Cast(inner) | ExprKind::Load(inner) = output.kind {
                output = *inner;
            }
            asm.outputs.push(self.sized_lvalue(output)?);
        }
        for &(constraint, id) in &syntax.inputs {
            let input = self.expr(id)?;
            asm.inputs.push(if only_in_memory(constraint) && input.is_lvalue() {
                self.address(input)?
            } else {
                self.rvalue(input)?
            });
        }
        Ok(asm)
    }

    /// Puts the lengths that a type name has just bound before `value`.
    pub(super) fn after_lengths(&mut self, mark: usize, value: Expr) -> Expr {
        after(self.lengths.split_off(mark.min(self.lengths.len())), value)
    }
}
