//! Syntax trees as text: one statement a line, and each operation in parentheses.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::ast::{Ast, Declaration, ExprId, ExprKind, Initialiser, StmtId, StmtKind};
use super::{Extent, ItemTree, NameKind, parse};
use crate::preprocess::{Item, TokenRange};
use crate::source::{Name, with_stack};

/// The syntax tree of every item.
pub fn dump(items: &[Arc<Item>]) -> String {
    let mut names = FxHashMap::<Name, NameKind>::default();
    let mut text = String::new();
    for item in items {
        let outer = |name| names.get(&name).copied().or_else(|| super::predeclared(name));
        let ast = match parse(item, &outer, Extent::Whole, &mut ItemTree::default()) {
            Ok(ast) => ast,
            Err(problem) => {
                text += &format!("(error {})\n", problem.message);
                continue;
            }
        };
        let mut printer = Printer { ast: &ast, item, text: &mut text };
        for declaration in &ast.declarations {
            printer.line(0, &printer.declaration(declaration));
            let is_typedef = declaration.specifiers.has("typedef");
            let kind = if is_typedef { NameKind::Type } else { NameKind::Value };
            let declared = declaration.declarators.iter().filter_map(|each| each.declarator.name);
            names.extend(declared.map(|ident| (ident.name, kind)));
        }
        ast.body.iter().for_each(|&body| printer.statement(1, body));
        ast.problems
            .iter()
            .for_each(|problem| printer.line(0, &format!("(error {})", problem.message)));
    }
    text
}

struct Printer<'a> {
    ast: &'a Ast,
    item: &'a Item,
    text: &'a mut String,
}

impl Printer<'_> {
    fn line(&mut self, depth: usize, line: &str) {
        *self.text += &format!("{:width$}{line}\n", "", width = 2 * depth);
    }

    fn source(&self, range: TokenRange) -> String {
        let tokens = &self.item.tokens[range.start as usize..range.end as usize];
        tokens.iter().map(|token| token.text.as_str()).collect::<Vec<_>>().join(" ")
    }

    fn declaration(&self, declaration: &Declaration) -> String {
        let mut text = format!("declare [{}]", self.source(declaration.specifiers.range));
        for each in &declaration.declarators {
            text += &match each.init {
                Some(Initialiser::Expr(value)) => {
                    let end = self.ast.exprs[value].range.start;
                    format!(
                        " [{} {}]",
                        self.source(TokenRange { end, ..each.range }),
                        self.expr(value)
                    )
                }
                _ => format!(" [{}]", self.source(each.range)),
            };
        }
        text + &self.operands(declaration.broken)
    }

    fn statement(&mut self, depth: usize, id: StmtId) {
        let statement = &self.ast.stmts[id];
        let (head, children) = match statement.kind {
            StmtKind::Expr(value) => (self.expr(value), vec![]),
            StmtKind::Declaration(ref declaration) => (self.declaration(declaration), vec![]),
            StmtKind::Block(ref body) => ("block".into(), body.clone()),
            StmtKind::If(condition, then, otherwise) => (
                format!("if {}", self.expr(condition)),
                [then].into_iter().chain(otherwise).collect(),
            ),
            StmtKind::For { init, condition, step, body } => {
                let head = format!("loop{};{}", self.operands(condition), self.operands(step));
                (head, init.into_iter().chain([body]).collect())
            }
            StmtKind::DoWhile(body, condition) => {
                (format!("do-while {}", self.expr(condition)), vec![body])
            }
            StmtKind::Switch(value, body) => (format!("switch {}", self.expr(value)), vec![body]),
            StmtKind::Return(value) => (format!("return{}", self.operands(value)), vec![]),
            _ => (self.source(statement.range), vec![]),
        };
        self.line(depth, &head);
        children.into_iter().for_each(|child| with_stack(|| self.statement(depth + 1, child)));
    }

    fn operands(&self, operands: impl IntoIterator<Item = ExprId>) -> String {
        operands.into_iter().map(|id| format!(" {}", with_stack(|| self.expr(id)))).collect()
    }

    fn expr(&self, id: ExprId) -> String {
        let expr = &self.ast.exprs[id];
        let node = |head: &str, operands: &[ExprId]| {
            format!("({head}{})", self.operands(operands.to_vec()))
        };
        match expr.kind {
            ExprKind::Group(inner) => with_stack(|| self.expr(inner)),
            ExprKind::Prefix(operator, operand) => node(operator, &[operand]),
            ExprKind::Postfix(operator, operand) => node(&format!("post{operator}"), &[operand]),
            ExprKind::Binary(operator, left, right) => node(operator, &[left, right]),
            ExprKind::Conditional(test, Some(then), otherwise) => {
                node("?:", &[test, then, otherwise])
            }
            ExprKind::Conditional(test, None, otherwise) => node("?:", &[test, otherwise]),
            ExprKind::Cast(_, operand) => {
                let end = self.ast.exprs[operand].range.start;
                node(&format!("cast {}", self.source(TokenRange { end, ..expr.range })), &[operand])
            }
            ExprKind::Call(callee, ref args) => node("call", &[&[callee], &args[..]].concat()),
            ExprKind::Index(base, index) => node("[]", &[base, index]),
            ExprKind::Member { base, arrow, member } => {
                node(&format!("{}{}", if arrow { "->" } else { "." }, member.name), &[base])
            }
            ExprKind::Broken(ref problem) => format!("(error {})", problem.message),
            _ if expr.range.end - expr.range.start == 1 => self.source(expr.range),
            _ => format!("[{}]", self.source(expr.range)),
        }
    }
}
