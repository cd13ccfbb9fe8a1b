//! Statements. Control structures go into the skeleton; the others are read here.

use super::declarations::DeclarationContext;
use super::{Read, Reader};
use crate::preprocess::TokenRange;
use crate::syntax::ast::{Asm, Derived, ExprId, Stmt, StmtId, StmtKind};
use crate::syntax::skeleton::Origin;
use crate::syntax::words::{END, NAME, STRING};

/// Leaves room under [`crate::syntax::MAX_DEPTH`] for the innermost statement's expressions.
const MAX_STATEMENT_DEPTH: u32 = 1500;

impl Reader<'_> {
    /// Reads from a `{` to its `}`, in the current scope.
    pub(super) fn block(&mut self) {
        self.respell("{");
        while !matches!(self.peek(), "}" | END) {
            self.statement_or_broken();
        }
        if let Err(problem) = self.copy("}") {
            self.ast.problems.push(problem);
            self.write("}", Origin::Inserted);
        }
    }

    fn statement_or_broken(&mut self) {
        // Where such a statement ends is not known without reading it.
        if self.depth >= MAX_STATEMENT_DEPTH {
            let message =
                format!("statements are nested more than {MAX_STATEMENT_DEPTH} levels deep");
            self.refusal.get_or_insert(self.problem(message));
            self.at = self.tokens.len() as u32;
        }
        let start = self.at;
        if let Err(problem) = self.attempt(|reader| reader.nested(Self::statement)) {
            let broken = self.broken_statement(start, problem);
            self.write_statement(StmtKind::Expr(broken), start);
        }
    }

    /// The body of a control structure: any labels and one statement.
    fn substatement(&mut self) {
        let labelled = self.starts_label();
        if labelled {
            self.write("{", Origin::Inserted);
            while self.starts_label() {
                self.statement_or_broken();
            }
        }
        self.scoped(Self::statement_or_broken);
        if labelled {
            self.write("}", Origin::Inserted);
        }
    }

    fn starts_label(&self) -> bool {
        self.peek() == "case"
            || matches!(self.peek(), NAME | "default") && self.word(self.at + 1) == ":"
    }

    fn add_statement(&mut self, kind: StmtKind, start: u32) -> StmtId {
        self.ast.stmts.push(Stmt { kind, range: self.since(start) })
    }

    fn write_statement(&mut self, kind: StmtKind, start: u32) {
        let statement = self.add_statement(kind, start);
        self.write(";", Origin::Stmt(statement));
    }

    fn statement(&mut self) -> Read {
        if !self.starts_label() && self.starts_declaration(self.at) {
            let start = self.at;
            let declaration = self.block_declaration()?;
            self.write_statement(declaration, start);
            return Ok(());
        }
        self.at = self.after_attributes(self.at);
        let start = self.at;
        match self.peek() {
            "{" => self.scoped(Self::block),
            "if" => self.scoped(Self::if_statement)?,
            "for" => self.scoped(Self::for_statement)?,
            "while" => {
                self.respell("while");
                self.condition()?;
                self.substatement();
            }
            "do" => {
                self.respell("do ");
                self.substatement();
                self.copy("while")?;
                self.condition()?;
                self.write_end()?;
            }
            "switch" => {
                self.respell("switch");
                self.condition()?;
                self.write("{", Origin::Inserted);
                self.substatement();
                self.write("}", Origin::Inserted);
            }
            "return" => {
                self.respell("return ");
                if self.peek() != ";" {
                    self.expression_or_broken(false);
                }
                self.write_end()?;
            }
            NAME if self.starts_loop_macro() => self.loop_macro(),
            _ => match self.simple_statement()? {
                Some(kind) => self.write_statement(kind, start),
                None => {
                    self.expression()?;
                    self.write_end()?;
                }
            },
        }
        Ok(())
    }

    /// Reads a statement that holds no other, unless it is an expression.
    fn simple_statement(&mut self) -> Read<Option<StmtKind>> {
        let (start, keyword, is_label) = (self.at, self.peek(), self.starts_label());
        self.at += 1;
        let kind = match keyword {
            ";" => return Ok(Some(StmtKind::Block(Vec::new()))),
            "case" => {
                let low = self.value()?;
                StmtKind::Case(low, self.eat("...").then(|| self.value()).transpose()?)
            }
            "default" if is_label => StmtKind::Default,
            NAME if is_label => StmtKind::Label(self.text(start)),
            "break" => StmtKind::Break,
            "continue" => StmtKind::Continue,
            "goto" if self.eat("*") => StmtKind::ComputedGoto(self.hole(Self::expression)?),
            "goto" => StmtKind::Goto(self.ident()?.name),
            "asm" => StmtKind::Asm(Box::new(self.asm()?)),
            "__label__" => {
                let names = self.list(";", |reader| Ok(reader.ident()?.name))?;
                return Ok(Some(StmtKind::LocalLabels(names)));
            }
            _ => {
                self.at = start;
                return Ok(None);
            }
        };
        if is_label {
            self.expect(":")?
        } else {
            self.end_statement()?
        };
        Ok(Some(kind))
    }

    fn block_declaration(&mut self) -> Read<StmtKind> {
        let Some(mut declaration) = self.declaration(DeclarationContext::Block)? else {
            self.end_statement()?;
            return Ok(StmtKind::Block(Vec::new()));
        };
        if let [only] = &declaration.declarators[..]
            && let (Some(name), Some(Derived::Function(_))) =
                (only.declarator.name, only.declarator.derived.last())
            && self.peek() == "{"
        {
            self.at = self.after_brackets(self.at);
            return Ok(StmtKind::NestedFunction(name));
        }
        if let Err(problem) = self.end_statement() {
            declaration.broken = Some(self.broken(self.at, problem, false));
            self.eat(";");
        }
        Ok(StmtKind::Declaration(Box::new(declaration)))
    }

    fn write_end(&mut self) -> Read {
        self.end_statement()?;
        self.write(";", Origin::Token(self.at - 1));
        Ok(())
    }

    fn if_statement(&mut self) -> Read {
        self.respell("if");
        self.condition()?;
        self.substatement();
        if self.peek() == "else" {
            self.respell("else ");
            self.substatement();
        }
        Ok(())
    }

    fn condition(&mut self) -> Read {
        self.expect("(")?;
        self.write("(", Origin::Inserted);
        self.expression_or_broken(true);
        self.eat(")");
        self.write(")", Origin::Inserted);
        Ok(())
    }

    fn for_statement(&mut self) -> Read {
        self.respell("for");
        self.copy("(")?;
        let start = self.at;
        let init = if self.eat(";") {
            Origin::Inserted
        } else {
            let kind = if self.starts_declaration(start) {
                self.block_declaration()?
            } else {
                let init = self.hole(|reader| {
                    reader.expression_or_broken(false);
                    Ok(())
                })?;
                self.eat(";");
                StmtKind::Expr(init)
            };
            Origin::Stmt(self.add_statement(kind, start))
        };
        self.write(";", init);
        if self.peek() != ";" {
            self.expression_or_broken(true);
        }
        self.write(";", Origin::Inserted);
        if self.eat(";") && self.peek() != ")" {
            self.expression_or_broken(true);
        }
        self.eat(")");
        self.write(")", Origin::Inserted);
        self.substatement();
        Ok(())
    }

    /// Whether this is like `for_each(p, list) …`, with the macro's header missing.
    fn starts_loop_macro(&self) -> bool {
        self.word(self.at + 1) == "("
            && self.is_undeclared(self.at)
            && matches!(
                self.word(self.after_brackets(self.at + 1)),
                "{" | NAME | "if" | "for" | "while" | "switch"
            )
            && !self.starts_declaration(self.after_brackets(self.at + 1))
    }

    /// Reads it as a loop with a broken condition, so that the body may run any number of times.
    fn loop_macro(&mut self) {
        let start = self.at;
        let problem = self.undeclared();
        self.write("while", Origin::Token(start));
        self.at = self.after_brackets(start + 1);
        let condition = self.add_broken(start, problem);
        self.write("(", Origin::Inserted);
        self.write("0", Origin::Expr(condition));
        self.write(")", Origin::Inserted);
        self.substatement();
    }

    fn asm(&mut self) -> Read<Asm> {
        while matches!(self.peek(), "volatile" | "inline" | "goto" | "const") {
            self.at += 1;
        }
        self.expect("(")?;
        self.strings()?;
        let mut asm = Asm { basic: self.peek() == ")", ..Asm::default() };
        let mut section = 0;
        while !self.eat(")") {
            if matches!(self.peek(), ":" | "::" | ",") {
                section += self.peek().matches(':').count();
                self.at += 1;
                continue;
            }
            match section {
                1 => asm.outputs.push(self.asm_operand()?),
                2 => asm.inputs.push(self.asm_operand()?),
                3 => asm.clobbers.push(self.strings()?),
                4 => asm.labels.push(self.ident()?.name),
                _ => return self.expected("`)`"),
            }
        }
        Ok(asm)
    }

    fn asm_operand(&mut self) -> Read<(TokenRange, ExprId)> {
        if self.peek() == "[" {
            self.at = self.after_brackets(self.at);
        }
        Ok((self.strings()?, self.parenthesised(|reader| reader.hole(Self::expression))?))
    }

    fn strings(&mut self) -> Read<TokenRange> {
        let start = self.at;
        while self.eat(STRING) {}
        if self.at == start { self.expected(STRING) } else { Ok(self.since(start)) }
    }
}
