//! From tree-sitter's tree of a skeleton to statements and expressions.

use std::sync::LazyLock;

use smallvec::SmallVec;
use tree_sitter::{Tree, TreeCursor};

use super::ast::{Ast, Expr, ExprId, ExprKind, Ident, Stmt, StmtId, StmtKind};
use super::skeleton::{Origin, Skeleton, language};
use super::word;
use crate::preprocess::{Item, Token, TokenRange};
use crate::source::with_stack;

/// Fills the holes of `ast` and sets its body. `None` if the tree has a shape that no skeleton has.
pub fn fill(ast: &mut Ast, skeleton: &Skeleton, tree: &Tree, item: &Item) -> Option<()> {
    let mut builder = Builder { ast, skeleton, tokens: &item.tokens, cursor: tree.walk() };
    builder.cursor.goto_first_child();
    builder.cursor.goto_first_child();
    while builder.cursor.goto_next_sibling() && builder.cursor.node().is_named() {
        let [Origin::Expr(root), Origin::Expr(hole)] = builder.children()?[..] else { return None };
        builder.ast.exprs[hole].kind = ExprKind::Group(root);
    }
    builder.cursor.goto_parent();
    if builder.cursor.goto_next_sibling() {
        let Origin::Stmt(body) = builder.node()? else { return None };
        builder.ast.body = Some(body);
    }
    Some(())
}

/// The grammar's node names by id, so that none is measured and validated at each visit.
static KINDS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let language = language();
    let name = |id| {
        language.node_kind_for_id(id as u16).filter(|_| language.node_kind_is_named(id as u16))
    };
    (0..language.node_kind_count()).map(|id| name(id).unwrap_or_default().to_owned()).collect()
});

struct Builder<'a> {
    ast: &'a mut Ast,
    skeleton: &'a Skeleton,
    tokens: &'a [Token],
    cursor: TreeCursor<'a>,
}

type Children = SmallVec<[Origin; 8]>;

impl Builder<'_> {
    /// Builds the node at the cursor. A leaf gives what it stands for.
    fn node(&mut self) -> Option<Origin> {
        let node = self.cursor.node();
        let kind = KINDS.get(usize::from(node.kind_id()))?.as_str();
        if matches!(kind, "" | "number_literal" | "identifier" | "field_identifier") {
            return Some(self.skeleton.origin(node.start_byte()));
        }
        let children = with_stack(|| self.children())?;
        if kind.ends_with("_statement") {
            self.statement(kind, &children).map(Origin::Stmt)
        } else {
            self.expression(kind, &children).map(Origin::Expr)
        }
    }

    /// The built children of the node at the cursor, with those of lists and clauses spliced in.
    fn children(&mut self) -> Option<Children> {
        let mut children = Children::new();
        let mut more = self.cursor.goto_first_child();
        while more {
            match KINDS.get(usize::from(self.cursor.node().kind_id()))?.as_str() {
                "argument_list" | "else_clause" => children.extend(self.children()?),
                _ => children.push(self.node()?),
            }
            more = self.cursor.goto_next_sibling();
        }
        self.cursor.goto_parent();
        Some(children)
    }

    fn expression(&mut self, kind: &str, children: &[Origin]) -> Option<ExprId> {
        use Origin::{Cast, Expr as E, Inserted, Stmt as S, Token as T};
        let word = |token: u32| word(self.tokens, token as usize);
        let kind = match (kind, children) {
            ("parenthesized_expression", &[Inserted, E(inner), _]) => return Some(inner),
            ("parenthesized_expression", &[_, E(inner), _]) => ExprKind::Group(inner),
            ("parenthesized_expression", &[_, S(block), _]) => ExprKind::Block(block),
            ("unary_expression", &[T(operator), E(operand)]) => {
                ExprKind::Prefix(word(operator), operand)
            }
            ("unary_expression", &[Cast(to), E(operand)]) => ExprKind::Cast(to, operand),
            ("field_expression", &[E(base), T(operator), T(token)]) => match word(operator) {
                step @ ("++" | "--") => ExprKind::Postfix(step, base),
                operator => {
                    let member = Ident { name: self.tokens[token as usize].text, token };
                    ExprKind::Member { base, arrow: operator == "->", member }
                }
            },
            ("subscript_expression", &[E(base), _, E(index), _]) => ExprKind::Index(base, index),
            ("call_expression", &[E(callee), ref args @ ..]) => {
                ExprKind::Call(callee, args.iter().filter_map(expression).collect())
            }
            ("conditional_expression", &[E(condition), _, ref then @ .., _, E(otherwise)]) => {
                ExprKind::Conditional(condition, then.first().and_then(expression), otherwise)
            }
            (_, &[E(left), T(operator), E(right)]) => ExprKind::Binary(word(operator), left, right),
            _ => return None,
        };
        let range = self.span(children);
        Some(self.ast.exprs.push(Expr { kind, range }))
    }

    fn statement(&mut self, kind: &str, children: &[Origin]) -> Option<StmtId> {
        use Origin::{Expr as E, Stmt as S};
        let kind = match (kind, children) {
            ("expression_statement", &[S(read)]) => return Some(read),
            ("expression_statement", &[E(value), _]) => StmtKind::Expr(value),
            ("compound_statement", _) => {
                StmtKind::Block(children.iter().filter_map(statement).collect())
            }
            ("if_statement", &[_, E(condition), S(then), ref otherwise @ ..]) => {
                StmtKind::If(condition, then, otherwise.last().and_then(statement))
            }
            ("while_statement", &[_, E(condition), S(body)]) => {
                StmtKind::For { init: None, condition: Some(condition), step: None, body }
            }
            ("for_statement", &[_, _, init, ref clauses @ .., _, S(body)]) => StmtKind::For {
                init: statement(&init),
                condition: clauses.first().and_then(expression),
                step: clauses.last().and_then(expression),
                body,
            },
            ("do_statement", &[_, S(body), _, E(condition), _]) => {
                StmtKind::DoWhile(body, condition)
            }
            ("switch_statement", &[_, E(value), S(body)]) => StmtKind::Switch(value, body),
            ("return_statement", &[_, value, ..]) => StmtKind::Return(expression(&value)),
            _ => return None,
        };
        let range = self.span(children);
        Some(self.ast.stmts.push(Stmt { kind, range }))
    }

    fn span(&self, children: &[Origin]) -> TokenRange {
        let range = |origin: &Origin| match *origin {
            Origin::Token(start) => Some(TokenRange { start, end: start + 1 }),
            Origin::Expr(id) => Some(self.ast.exprs[id].range),
            Origin::Stmt(id) => Some(self.ast.stmts[id].range),
            Origin::Cast(id) => {
                let TokenRange { start, end } = self.ast.type_names[id].specifiers.range;
                Some(TokenRange { start: start - 1, end })
            }
            Origin::Inserted => None,
        };
        let first = children.iter().find_map(range).unwrap_or_default();
        let last = children.iter().rev().find_map(range).unwrap_or_default();
        TokenRange { start: first.start, end: last.end }
    }
}

fn expression(origin: &Origin) -> Option<ExprId> {
    match origin {
        Origin::Expr(id) => Some(*id),
        _ => None,
    }
}

fn statement(origin: &Origin) -> Option<StmtId> {
    match origin {
        Origin::Stmt(id) => Some(*id),
        _ => None,
    }
}
