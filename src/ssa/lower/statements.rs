//! Statements.

use super::jumps::Destination;
use super::lvalues::{Cell, Lvalue};
use super::{Lowering, last_token, start_of};
use crate::preprocess::TokenRange;
use crate::source::with_stack;
use crate::ssa::{BlockId, Case, Exit, LoopClause, Op, SiteKind, ValueId};
use crate::types::Type;
use crate::types::typed::{self, Expr, LabelId, Stmt, StmtKind};

/// What was open when a block began.
struct Scope {
    declared: usize,
    cleanups: usize,
    first_block: u32,
    computed_targets: usize,
}

impl Lowering<'_> {
    pub(super) fn statement(&mut self, statement: &Stmt) {
        let outer = std::mem::take(&mut self.unanchored);
        if does_something(statement) {
            self.mark(SiteKind::Statement, statement.range);
        }
        with_stack(|| self.run(statement));
        self.unanchored = outer;
    }

    fn run(&mut self, statement: &Stmt) {
        let range = statement.range;
        match &statement.kind {
            StmtKind::Expr(expr) => {
                self.expression(expr);
                self.anchor_sites(range);
            }
            StmtKind::Declare(declarators) => {
                declarators.iter().for_each(|declarator| self.declare(declarator));
                self.anchor_sites(range);
            }
            StmtKind::Block(statements) => {
                self.block(statements, None);
            }
            StmtKind::If { condition, then, otherwise } => {
                self.if_statement(condition, then, otherwise.as_deref(), range)
            }
            StmtKind::For { init, condition, step, body } => {
                let scope = self.open_scope();
                init.iter().for_each(|init| self.statement(init));
                self.for_loop(condition.as_ref(), step.as_deref(), body, range);
                self.close_scope(scope);
            }
            StmtKind::DoWhile { body, condition } => self.do_loop(body, condition, range),
            StmtKind::Switch { value, cases, default, body } => {
                self.switch(value, cases, *default, body, range)
            }
            StmtKind::Label(label) => self.place_label(*label, range.start),
            StmtKind::Goto(label) => self.go_to(*label, range),
            StmtKind::ComputedGoto(target) => {
                let target = self.value(target);
                self.go_to_computed(target);
            }
            StmtKind::Break => self.leave(self.jumps.breaks),
            StmtKind::Continue => self.leave(self.jumps.continues),
            StmtKind::Return(value) => self.return_statement(value.as_ref(), range),
            StmtKind::Asm(asm) => self.asm(asm, range),
        }
    }

    fn mark(&mut self, kind: SiteKind, range: TokenRange) {
        if range.start < range.end {
            let token = if kind == SiteKind::Statement { range.start } else { last_token(range) };
            let mark = self.emit_effect(Op::Mark, TokenRange { start: token, end: token });
            self.add_site(kind, range, mark, self.void.clone());
        }
    }

    /// Moves the hints of the statement at `range` to its end.
    fn anchor_sites(&mut self, range: TokenRange) {
        if self.unanchored.is_empty() || range.start >= range.end {
            return;
        }
        let anchor = last_token(range);
        let after = self.emit_effect(Op::Mark, TokenRange { start: anchor, end: anchor });
        for index in self.unanchored.drain(..) {
            (self.sites[index].anchor, self.sites[index].after) = (anchor, after);
        }
    }

    /// A block, or a statement expression and its value.
    pub(super) fn block(&mut self, statements: &[Stmt], last: Option<&Expr>) -> Option<ValueId> {
        let scope = self.open_scope();
        statements.iter().for_each(|statement| self.statement(statement));
        let mut value = last.and_then(|last| self.expression(last));
        if let (Some(last), Some(address)) = (last, value)
            && last.ty.scalar().is_none()
            && self.jumps.cleanups.len() > scope.cleanups
        {
            // A cleanup may change the object that the value is in.
            let copy = Cell::new(self.temporary(&last.ty, last.range), &last.ty);
            value = Some(self.write(&Lvalue::Memory(copy), address, start_of(last.range)));
        }
        self.close_scope(scope);
        value
    }

    fn open_scope(&self) -> Scope {
        Scope {
            declared: self.declared.len(),
            cleanups: self.jumps.cleanups.len(),
            first_block: self.builder.blocks_entered(),
            computed_targets: self.jumps.computed_targets.len(),
        }
    }

    fn close_scope(&mut self, scope: Scope) {
        self.run_cleanups(scope.cleanups);
        self.jumps.cleanups.truncate(scope.cleanups);
        // A computed `goto` within the scope passes through a block that lies outside it.
        let bounded = self.jumps.computed_targets.len() == scope.computed_targets;
        for variable in self.declared.drain(scope.declared..).filter(|_| bounded) {
            if let Some(register) = &mut self.registers[variable] {
                register.lifetime = scope.first_block..self.builder.blocks_entered();
            }
        }
    }

    fn if_statement(
        &mut self,
        condition: &Expr,
        then: &Stmt,
        otherwise: Option<&Stmt>,
        range: TokenRange,
    ) {
        let [first, end] = [(); 2].map(|()| self.builder.new_block());
        let second = otherwise.map(|otherwise| (self.builder.new_block(), otherwise));
        self.branch(condition, first, second.map_or(end, |(block, _)| block));
        for (block, arm) in [(first, then)].into_iter().chain(second) {
            self.builder.enter(block, arm.range.start);
            self.statement(arm);
            self.builder.jump(end);
        }
        self.builder.enter(end, last_token(range));
        self.mark(SiteKind::Merge, range);
    }

    fn for_loop(
        &mut self,
        condition: Option<&Expr>,
        step: Option<&Expr>,
        body: &Stmt,
        range: TokenRange,
    ) {
        let [head, start, next, end] = [(); 4].map(|()| self.builder.new_block());
        self.builder.enter(head, range.start);
        match condition {
            Some(condition) if self.fixed_truth(condition) != Some(true) => {
                self.in_clause(LoopClause::Test, |this| this.branch(condition, start, end))
            }
            _ => {}
        }
        self.builder.enter(start, body.range.start);
        self.loop_body(body, next, end);
        self.builder.enter(next, step.map_or(last_token(range), |step| step.range.start));
        self.in_clause(LoopClause::Step, |this| _ = step.map(|step| this.expression(step)));
        self.builder.jump(head);
        self.builder.enter(end, last_token(range));
        self.mark(SiteKind::LoopEnd, range);
    }

    fn do_loop(&mut self, body: &Stmt, condition: &Expr, range: TokenRange) {
        let [head, next, end] = [(); 3].map(|()| self.builder.new_block());
        self.builder.enter(head, range.start);
        self.loop_body(body, next, end);
        self.builder.enter(next, condition.range.start);
        // `do … while (0)` is no loop, and gets no back edge.
        let repeats = self.fixed_truth(condition);
        match repeats {
            Some(repeats) => _ = self.builder.jump(if repeats { head } else { end }),
            None => self.in_clause(LoopClause::Test, |this| this.branch(condition, head, end)),
        }
        self.builder.enter(end, last_token(range));
        self.mark(if repeats == Some(false) { SiteKind::Merge } else { SiteKind::LoopEnd }, range);
    }

    /// Notes `clause` on the sites that `lower` adds, but for those in statements within it.
    fn in_clause(&mut self, clause: LoopClause, lower: impl FnOnce(&mut Self)) {
        let first = self.sites.len();
        lower(self);
        let sites = self.sites[first..].iter_mut();
        sites
            .take_while(|site| site.kind != SiteKind::Statement)
            .for_each(|site| site.clause = Some(clause));
    }

    fn loop_body(&mut self, body: &Stmt, next: BlockId, end: BlockId) {
        let outer = (self.jumps.breaks, self.jumps.continues);
        (self.jumps.breaks, self.jumps.continues) = (self.destination(end), self.destination(next));
        self.statement(body);
        (self.jumps.breaks, self.jumps.continues) = outer;
    }

    fn destination(&self, block: BlockId) -> Option<Destination> {
        Some(Destination { block, cleanups: self.jumps.cleanups.len() })
    }

    fn switch(
        &mut self,
        tested: &Expr,
        cases: &[typed::Case],
        default: Option<LabelId>,
        body: &Stmt,
        range: TokenRange,
    ) {
        let value = self.value(tested);
        // Where the cases are is known once the body is lowered.
        let head = self.builder.exit(Exit::Unreachable);
        let end = self.builder.new_block();
        let inner = self.destination(end);
        let outer = std::mem::replace(&mut self.jumps.breaks, inner);
        self.statement(body);
        self.jumps.breaks = outer;
        let cases = cases.iter().map(|&typed::Case { low, high, spelling, label }| Case {
            low,
            high,
            spelling,
            target: self.label_block(label),
        });
        let cases = cases.collect();
        let default = default.map_or(end, |label| self.label_block(label));
        if let Some(head) = head {
            *self.builder.exit_of(head) = Exit::Switch { value, cases, default };
        }
        self.builder.enter(end, last_token(range));
        self.mark(SiteKind::Merge, range);
    }

    fn return_statement(&mut self, returned: Option<&Expr>, range: TokenRange) {
        let ctype: &Type = &self.source.returns;
        let value =
            returned.and_then(|returned| self.expression(returned)).filter(|_| !ctype.is_void());
        let value = value.map(|value| self.hand_over(value, range));
        if let Some(value) = value {
            self.add_site(SiteKind::Return, range, value, ctype.clone());
        }
        self.anchor_sites(range);
        self.return_with(value, range);
    }
}

/// Whether it is worth telling that the statement is never reached. A block may be entered
/// through a label, and a bare declaration may be jumped over.
fn does_something(statement: &Stmt) -> bool {
    match &statement.kind {
        StmtKind::Block(_) | StmtKind::Label(_) => false,
        StmtKind::Declare(declarators) => declarators.iter().any(|it| it.init.is_some()),
        _ => true,
    }
}
