//! Where broken code ends, so that it costs as little as it can. Only tokens decide, not lines.

use super::{Read, Reader};
use crate::preprocess::Problem;
use crate::syntax::NameKind;
use crate::syntax::ast::{ExprId, ExprKind};
use crate::syntax::skeleton::Origin;
use crate::syntax::words::{self, CHAR, END, NAME, NUMBER, STRING};

impl Reader<'_> {
    /// If `read` fails, takes back what it wrote.
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        let (holes, body) = (self.skeleton.holes.len(), self.skeleton.body.len());
        let (problems, words) = (self.ast.problems.len(), self.ast.unknown_words.len());
        read(self).inspect_err(|_| {
            self.skeleton.holes.truncate(holes);
            self.skeleton.body.truncate(body);
            self.ast.problems.truncate(problems);
            self.ast.unknown_words.truncate(words);
        })
    }

    /// Writes the expression that ends a statement, or one in a control structure's parentheses.
    pub(super) fn expression_or_broken(&mut self, in_parentheses: bool) {
        let start = self.at;
        let read = self.attempt(|reader| {
            reader.expression()?;
            match reader.peek() {
                _ if !in_parentheses => reader.check_statement_end(),
                ")" => Ok(()),
                ";" if reader.word(start - 1) == ";" => Ok(()),
                _ => reader.expected("`)`"),
            }
        });
        if let Err(problem) = read {
            let broken = self.broken(start, problem, in_parentheses);
            self.write("0", Origin::Expr(broken));
        }
    }

    /// Takes the `;`. Its lack is only reported if another statement plainly starts here.
    pub(super) fn end_statement(&mut self) -> Read {
        self.check_statement_end()?;
        if !self.eat(";") {
            let range = self.since(self.at - 1);
            self.ast.problems.push(Problem { range, message: "expected `;` after this".into() });
        }
        Ok(())
    }

    pub(super) fn check_statement_end(&self) -> Read {
        let ends = matches!(self.peek(), ";" | "}" | END) || words::starts_statement(self.peek());
        if ends || self.resumes_at(self.at) { Ok(()) } else { self.expected("`;`") }
    }

    /// Whether a declaration or an expression statement starts at a token that made no sense.
    fn resumes_at(&self, index: u32) -> bool {
        let previous = self.word(index.wrapping_sub(1));
        let after_operand =
            matches!(previous, NAME | NUMBER | CHAR | STRING | ")" | "]" | "++" | "--");
        let starts = self.starts_declaration(index)
            || after_operand && self.kind_of(index) == Some(NameKind::Value);
        let mut next = index;
        while starts && !matches!(self.word(next), ";" | ")" | "]" | "}" | END) {
            next = self.after_brackets(next);
        }
        starts && self.word(next) == ";"
    }

    pub(super) fn broken(&mut self, start: u32, problem: Problem, in_parentheses: bool) -> ExprId {
        self.skip_broken(start, &problem, in_parentheses);
        self.add_broken(start, problem)
    }

    /// Takes at least one token, unless the block ends here.
    pub(super) fn broken_statement(&mut self, start: u32, problem: Problem) -> ExprId {
        let keyword = self.word(start);
        let has_keyword = words::starts_statement(keyword);
        self.skip_broken(start + u32::from(has_keyword), &problem, false);
        if self.at == start && !matches!(keyword, ";" | "}" | END) {
            self.at += 1;
        }
        self.eat(";");
        self.add_broken(start, problem)
    }

    pub(super) fn add_broken(&mut self, start: u32, problem: Problem) -> ExprId {
        self.add_expr(ExprKind::Broken(Box::new(problem)), start)
    }

    /// Moves to the token that ends the broken code that begins at `start`.
    pub(super) fn skip_broken(&mut self, start: u32, problem: &Problem, in_parentheses: bool) {
        let fault = problem.range.start;
        let mut parentheses = 0;
        self.at = start;
        loop {
            let index = self.at;
            match self.peek() {
                ";" | "}" | END => return,
                word if words::starts_statement(word) && index >= fault => return,
                _ if index == fault && self.resumes_at(index) => return,
                ")" if parentheses == 0 && in_parentheses => return,
                ")" => parentheses -= 1,
                "(" => parentheses += 1,
                "{" if in_parentheses && index >= fault && self.word(index - 1) != "(" => return,
                "{" => {
                    self.at = self.after_braces(index);
                    if parentheses <= 0 && self.at > fault && !matches!(self.peek(), "," | ")") {
                        return;
                    }
                    continue;
                }
                _ => {}
            }
            self.at += 1;
        }
    }

    /// Like `after_brackets`, but blind to unbalanced parentheses.
    fn after_braces(&self, open: u32) -> u32 {
        let (mut index, mut depth) = (open, 0);
        while self.word(index) != END {
            depth += i32::from(self.word(index) == "{") - i32::from(self.word(index) == "}");
            index += 1;
            if depth == 0 {
                break;
            }
        }
        index
    }
}
