//! Quiet findings. A wrong or pointless one is worse than none, so each rests on exact values, and
//! on nothing that a macro, `sizeof`, an `#if` or a callee decided: those are the build's choices.

mod any_build;
mod choices;
mod finding;

use any_build::names_something;
use choices::Choices;
pub use finding::{Finding, FindingKind};
use rustc_hash::FxHashMap;

use crate::lattice::TermId;
use crate::preprocess::TokenRange;
use crate::solver::{Assumes, Inspector, OriginKind, Solution};
use crate::source::{Cancel, Cancelled, Table};
use crate::ssa::{BlockId, Exit, Op, Site, SiteKind, ValueId};
use crate::types::{BinOp, CmpOp};
use crate::workspace::{Subject, is_from_macro};

/// By ascending position.
pub fn findings(subject: Subject, cancel: &Cancel) -> Result<Vec<Finding>, Cancelled> {
    let is_understood =
        subject.solution.function.problems.is_empty() && subject.solution.doubt == Assumes::NOTHING;
    if !is_understood || !subject.supposed.is_empty() || has_conditional_text(subject) {
        return Ok(Vec::new());
    }
    let choices = Choices::new(subject);
    let (mut findings, here): (Vec<_>, Vec<_>) = Finder::search(subject, &choices)
        .into_iter()
        .partition(|finding| finding.kind == FindingKind::Uninitialised);
    if !here.is_empty() {
        let solution = &any_build::solve(subject, &choices, cancel)?;
        let mut everywhere = Finder::search(Subject { solution, ..subject }, &choices);
        // That solution lacks the user's models, so it does not count alone.
        everywhere.retain(|finding| {
            let reach = here.partition_point(|it| it.range.start <= finding.range.start);
            let covers =
                |it: &Finding| it.kind == finding.kind && finding.range.end <= it.range.end;
            here[..reach].iter().rev().any(covers)
        });
        findings.append(&mut everywhere);
    }
    Ok(in_order(findings))
}

fn in_order(mut findings: Vec<Finding>) -> Vec<Finding> {
    findings.sort_by_key(|finding| (finding.range.start, finding.range.end));
    findings.dedup();
    findings
}

/// Whether another build could give the function other statements.
fn has_conditional_text(subject: Subject) -> bool {
    subject.source().is_none_or(|(_, text)| {
        let directives =
            text.split(['\n', '\r']).filter_map(|line| line.trim_start().strip_prefix('#'));
        directives
            .map(str::trim_start)
            .any(|directive| ["if", "el", "endif"].iter().any(|word| directive.starts_with(word)))
    })
}

struct Finder<'a> {
    subject: Subject<'a>,
    solution: &'a Solution,
    inspector: Inspector<'a>,
    choices: &'a Choices,
    findings: Vec<Finding>,
}

impl<'a> Finder<'a> {
    fn search(subject: Subject<'a>, choices: &'a Choices) -> Vec<Finding> {
        let (solution, inspector) = (subject.solution, subject.solution.inspect());
        let mut finder = Self { subject, solution, inspector, choices, findings: Vec::new() };
        let cut_off = finder.conditions();
        finder.unreachable(&cut_off);
        for inst in solution.function.insts.ids() {
            finder.fault(inst);
        }
        in_order(finder.findings)
    }

    /// Reports constant conditions, and returns which blocks they cut off.
    fn conditions(&mut self) -> Table<BlockId, bool> {
        let (function, subject) = (&*self.solution.function, self.subject);
        let mut pending = Vec::new();
        for site in function.sites.iter().filter(|site| site.kind == SiteKind::Condition) {
            let Some(truth) = self.constant(site.value).filter(|_| self.is_plain(site.range))
            else {
                continue;
            };
            let Exit::Branch { then, otherwise, .. } =
                function.blocks[self.solution.cfg.block_of[site.value]].exit
            else {
                continue;
            };
            let message = format!("`{}` is always {}", subject.quote(site.range), truth != 0);
            self.report(site.range, FindingKind::ConstantCondition, message);
            pending.push(if truth == 0 { then } else { otherwise });
        }
        let mut cut_off = Table::filled(function.blocks.len(), false);
        while let Some(id) = pending.pop() {
            let block = &function.blocks[id];
            if !cut_off[id] && block.insts.iter().all(|&inst| self.solution.state(inst).is_none()) {
                cut_off[id] = true;
                pending.extend(block.exit.targets());
            }
        }
        cut_off
    }

    /// Reports each run of statements that a reported condition cuts off, or that follows a jump
    /// or a call that never returns.
    fn unreachable(&mut self, cut_off: &Table<BlockId, bool>) {
        let subject = self.subject;
        let statements =
            self.solution.function.sites.iter().filter(|site| site.kind == SiteKind::Statement);
        let statements: Vec<&Site> = statements.collect();
        let is_reached = |site: &Site| self.solution.state(site.value).is_some();
        let first_word = |site: &Site| {
            subject
                .token(site.range.start)
                .filter(|token| !is_from_macro(token))
                .map(|token| token.text.as_str())
        };
        let mut runs: Vec<TokenRange> = Vec::new();
        // By where it ends, each simple statement that is not the arm of another.
        let mut simple: FxHashMap<u32, Option<&Site>> = FxHashMap::default();
        for (index, &site) in statements.iter().enumerate() {
            let is_simple =
                statements.get(index + 1).is_none_or(|next| next.range.start >= site.range.end);
            simple.entry(site.range.end).or_insert(is_simple.then_some(site));
            let before = simple.get(&site.range.start).copied().flatten();
            // A label inside it may be reached.
            let mut inside =
                statements[index..].iter().take_while(|inner| inner.range.start < site.range.end);
            if runs.last().is_some_and(|run| run.contains(site.range.start))
                || inside.any(|inner| is_reached(inner))
            {
                continue;
            }
            match runs.last_mut() {
                Some(run) if run.end == site.range.start => run.end = site.range.end,
                _ if cut_off[self.solution.cfg.block_of[site.value]]
                    && !is_in_macro(subject, site) =>
                {
                    runs.push(site.range)
                }
                _ => {
                    let follows_exit = before
                        .is_some_and(|before| is_reached(before) && first_word(before).is_some());
                    // These are written to satisfy a compiler or a style.
                    let is_courtesy = match first_word(site) {
                        Some("(") => {
                            subject.tokens(site.range).get(1).is_some_and(|it| it.text == "void")
                        }
                        word => {
                            matches!(word, None | Some("break" | "return" | "continue" | "goto"))
                        }
                    };
                    runs.extend((follows_exit && !is_courtesy).then_some(site.range));
                }
            }
        }
        for run in runs {
            self.report(run, FindingKind::Unreachable, "this code is never reached".into());
        }
    }

    fn fault(&mut self, id: ValueId) {
        let (function, subject) = (&*self.solution.function, self.subject);
        let inst = &function.insts[id];
        if let Some(name) = self.uninitialised_read(id) {
            self.report(
                inst.range,
                FindingKind::Uninitialised,
                format!("`{name}` is read before it is assigned"),
            );
        }
        let (operand, kind, what) = match inst.op {
            Op::Load(address, _) | Op::Store { address, .. } => {
                (address, FindingKind::NullDereference, "goes through a null pointer")
            }
            Op::Binary(BinOp::Div | BinOp::Rem, _, divisor)
                if inst.ty.is_some_and(|ty| ty.is_int()) =>
            {
                (divisor, FindingKind::DivisionByZero, "divides by zero")
            }
            _ => return,
        };
        let pointer = match kind {
            FindingKind::NullDereference => self.pointer_of(operand),
            _ => operand,
        };
        let is_reached = self.solution.state(operand).is_some();
        if is_reached
            && self.is_zero(pointer)
            && self.is_plain(inst.range)
            && !self.is_literal(pointer)
        {
            self.report(inst.range, kind, format!("`{}` {what}", subject.quote(inst.range)));
        }
    }

    /// The source of a read of a variable, or of a part of one, that certainly has no value.
    fn uninitialised_read(&self, id: ValueId) -> Option<String> {
        let (subject, inst) = (self.subject, &self.solution.function.insts[id]);
        let term = self.exact(id)?;
        let is_read = match inst.op {
            Op::Copy(source) => {
                !self.solution.function.insts[source].range.contains(inst.range.start)
                    && inst.range.end == inst.range.start + 1
            }
            _ => matches!(inst.op, Op::Load(..)),
        };
        if !is_read || !matches!(self.inspector.origin_of(term), Some(OriginKind::Uninitialised)) {
            return None;
        }
        // `(void)x` and `int x = x` silence a compiler.
        let around =
            TokenRange { start: inst.range.start.saturating_sub(2), end: inst.range.end + 1 };
        let [first, second, read, .., _] = subject.tokens(around) else { return None };
        let is_idiom = first.text == "void"
            || first.text == read.text
                && second.text == "="
                && self.solution.function.variables.values().any(|it| it.declared == around.start);
        (!is_idiom && subject.is_written(around)).then(|| subject.quote(inst.range))
    }

    /// The pointer that an address was formed from.
    fn pointer_of(&self, mut address: ValueId) -> ValueId {
        let insts = &self.solution.function.insts;
        loop {
            match insts[address].op {
                Op::Offset(base, _) => address = base,
                Op::Copy(base) if insts[address].range.contains(insts[base].range.start) => {
                    address = base
                }
                _ => return address,
            }
        }
    }

    fn exact(&self, inst: ValueId) -> Option<TermId> {
        self.solution
            .value(inst)
            .filter(|value| value.assumes == Assumes::NOTHING)
            .map(|value| value.term)
    }

    /// Whether it is the constant zero, or the branches taken say that it is zero.
    fn is_zero(&mut self, inst: ValueId) -> bool {
        let Some((term, state)) = self.exact(inst).zip(self.solution.state(inst)) else {
            return false;
        };
        let terms = self.inspector.terms_mut();
        let zero = terms.constant(terms.ty(term), 0);
        let test = terms.compare(CmpOp::Eq, term, zero);
        terms.decide(&state.facts, test) == Some(true)
    }

    fn constant(&self, inst: ValueId) -> Option<u128> {
        self.inspector.terms().as_const(self.exact(inst)?)
    }

    /// `*(volatile int *)0 = 0` and `a / 0` are meant to trap.
    fn is_literal(&self, mut inst: ValueId) -> bool {
        let insts = &self.solution.function.insts;
        while let Op::Cast(source) | Op::Copy(source) = insts[inst].op {
            inst = source;
        }
        matches!(insts[inst].op, Op::Const(..))
    }

    /// Whether the user wrote all of `range`, and it is more than literals.
    fn is_plain(&self, range: TokenRange) -> bool {
        !self.choices.is_in(range) && names_something(self.subject.tokens(range))
    }

    fn report(&mut self, range: TokenRange, kind: FindingKind, message: String) {
        let message = crate::source::printable(&message);
        self.findings.extend(self.subject.bytes(range).map(|range| Finding {
            range,
            kind,
            message,
        }));
    }
}

/// Whether a statement is only a part of what a macro call expands to.
fn is_in_macro(subject: Subject, site: &Site) -> bool {
    subject.bytes(site.range).is_none_or(|bytes| !subject.stands_alone(site.range, &bytes))
}
