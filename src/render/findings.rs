//! Quiet findings. A wrong or pointless one is worse than none, so each rests on exact values, and
//! on nothing that a macro, `sizeof`, an `#if` or a callee decided: those are the build's choices.

use rustc_hash::{FxHashMap, FxHashSet};

use super::excerpt::is_from_macro;
use super::reader::Reader;
use super::{Finding, FindingKind, Subject};
use crate::lattice::TermId;
use crate::preprocess::{Token, TokenRange};
use crate::solver::{Assumes, OriginKind};
use crate::source::Table;
use crate::ssa::{BlockId, Exit, Op, Site, SiteKind, ValueId};
use crate::types::{BinOp, CmpOp};

/// The most instructions that are searched for what decided a value.
const SEARCH_LIMIT: usize = 200;

/// By ascending position.
pub fn findings(subject: Subject) -> Vec<Finding> {
    if !subject.solution.function.problems.is_empty() || has_conditional_text(subject) {
        return Vec::new();
    }
    let mut finder = Finder { reader: Reader::new(subject), findings: Vec::new() };
    let cut_off = finder.conditions();
    finder.unreachable(&cut_off);
    for inst in finder.reader.function.insts.ids() {
        finder.fault(inst);
    }
    finder.findings.sort_by_key(|finding| (finding.range.start, finding.range.end));
    finder.findings.dedup();
    finder.findings
}

/// Whether another build could give the function other statements.
fn has_conditional_text(subject: Subject) -> bool {
    let whole = TokenRange { start: 0, end: subject.item.tokens.len() as u32 };
    let text = subject
        .bytes(whole)
        .and_then(|bytes| subject.text.get(bytes.start as usize..bytes.end as usize));
    text.is_none_or(|text| {
        let directives =
            text.split(['\n', '\r']).filter_map(|line| line.trim_start().strip_prefix('#'));
        directives
            .map(str::trim_start)
            .any(|directive| ["if", "el", "endif"].iter().any(|word| directive.starts_with(word)))
    })
}

struct Finder<'a> {
    reader: Reader<'a>,
    findings: Vec<Finding>,
}

impl Finder<'_> {
    /// Reports constant conditions, and returns which blocks they cut off.
    fn conditions(&mut self) -> Table<BlockId, bool> {
        let (function, subject) = (self.reader.function, self.reader.subject);
        let mut pending = Vec::new();
        for site in function.sites.iter().filter(|site| site.kind == SiteKind::Condition) {
            let Some(truth) =
                self.constant(site.value).filter(|_| self.is_plain(site.value, site.range))
            else {
                continue;
            };
            let Exit::Branch { then, otherwise, .. } =
                function.blocks[self.reader.block_of(site.value)].exit
            else {
                continue;
            };
            // A macro's argument may be tested in several places.
            let is_in_macro = subject.token(site.range.end).is_some_and(is_from_macro);
            if !is_in_macro {
                let message = format!("`{}` is always {}", subject.quote(site.range), truth != 0);
                self.report(site.range, FindingKind::ConstantCondition, message);
                pending.push(if truth == 0 { then } else { otherwise });
            }
        }
        let mut cut_off = Table::filled(function.blocks.len(), false);
        while let Some(id) = pending.pop() {
            let block = &function.blocks[id];
            if !cut_off[id] && block.insts.iter().all(|&inst| self.reader.state(inst).is_none()) {
                cut_off[id] = true;
                pending.extend(block.exit.targets());
            }
        }
        cut_off
    }

    /// Reports each run of statements that a reported condition cuts off, or that follows a jump
    /// or a call that never returns.
    fn unreachable(&mut self, cut_off: &Table<BlockId, bool>) {
        let subject = self.reader.subject;
        let statements =
            self.reader.function.sites.iter().filter(|site| site.kind == SiteKind::Statement);
        let statements: Vec<&Site> = statements.collect();
        let is_reached = |site: &Site| self.reader.state(site.value).is_some();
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
                _ if cut_off[self.reader.block_of(site.value)] && !is_in_macro(subject, site) => {
                    runs.push(site.range)
                }
                _ => {
                    let follows_exit = before
                        .is_some_and(|before| is_reached(before) && first_word(before).is_some());
                    // These are written to satisfy a compiler or a style.
                    let is_courtesy = matches!(
                        first_word(site),
                        None | Some("break" | "return" | "continue" | "goto")
                    );
                    runs.extend((follows_exit && !is_courtesy).then_some(site.range));
                }
            }
        }
        for run in runs {
            self.report(run, FindingKind::Unreachable, "this code is never reached".into());
        }
    }

    fn fault(&mut self, id: ValueId) {
        let (function, subject) = (self.reader.function, self.reader.subject);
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
        let is_reached = self.reader.state(operand).is_some();
        if is_reached && self.is_zero(pointer) && self.is_plain(pointer, inst.range) {
            self.report(inst.range, kind, format!("`{}` {what}", subject.quote(inst.range)));
        }
    }

    /// The source of a read of a variable, or of a part of one, that certainly has no value.
    fn uninitialised_read(&self, id: ValueId) -> Option<String> {
        let (subject, inst) = (self.reader.subject, &self.reader.function.insts[id]);
        let term = self.exact(id)?;
        let is_read = match inst.op {
            Op::Copy(source) => {
                !self.reader.function.insts[source].range.contains(inst.range.start)
                    && inst.range.end == inst.range.start + 1
            }
            _ => matches!(inst.op, Op::Load(..)),
        };
        if !is_read || !matches!(self.reader.origin(term), Some(OriginKind::Uninitialised)) {
            return None;
        }
        // `(void)x` and `int x = x` silence a compiler.
        let around =
            TokenRange { start: inst.range.start.saturating_sub(2), end: inst.range.end + 1 };
        let [first, second, read, .., _] = subject.tokens(around) else { return None };
        let is_idiom = first.text == "void"
            || first.text == read.text
                && second.text == "="
                && self.reader.function.variables.values().any(|it| it.declared == around.start);
        (!is_idiom && subject.is_written(around)).then(|| subject.quote(inst.range))
    }

    /// The pointer that an address was formed from.
    fn pointer_of(&self, mut address: ValueId) -> ValueId {
        let insts = &self.reader.function.insts;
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
        self.reader
            .value(inst)
            .filter(|value| value.assumes == Assumes::NOTHING)
            .map(|value| value.term)
    }

    /// Whether it is the constant zero, or the branches taken say that it is zero.
    fn is_zero(&mut self, inst: ValueId) -> bool {
        let Some((term, state)) = self.exact(inst).zip(self.reader.state(inst)) else {
            return false;
        };
        let terms = self.reader.inspector.terms_mut();
        let zero = terms.constant(terms.ty(term), 0);
        let test = terms.compare(CmpOp::Eq, term, zero);
        terms.decide(&state.facts, test) == Some(true)
    }

    fn constant(&self, inst: ValueId) -> Option<u128> {
        self.reader.terms().as_const(self.exact(inst)?)
    }

    /// Whether the user wrote all of `range`, and `inst` is computed from a variable by nothing but
    /// what the user wrote in this function.
    fn is_plain(&self, inst: ValueId, range: TokenRange) -> bool {
        let function = self.reader.function;
        let is_choice = |token: &Token| {
            is_from_macro(token) && token.macro_name.is_none_or(|name| name != "NULL")
                || ["sizeof", "_Alignof", "__alignof__"].contains(&token.text.as_str())
        };
        let has_choice =
            |range: TokenRange| self.reader.subject.tokens(range).iter().any(is_choice);
        let (mut seen, mut pending) = (FxHashSet::default(), vec![inst]);
        let mut reads_variable = false;
        while let Some(id) = pending.pop() {
            let inst = &function.insts[id];
            if !seen.insert(id) {
                continue;
            }
            let is_setting = match &inst.op {
                Op::Const(_, spelling) => {
                    has_choice(inst.range)
                        || matches!(spelling, crate::ssa::Spelling::Named(name, _) if name != "NULL")
                }
                Op::Call { .. } | Op::Load(..) => {
                    self.exact(id).is_none_or(|term| !self.reader.is_input(term))
                }
                Op::Assign(..) => has_choice(inst.range),
                Op::Phi(..) => self.has_dead_edge(self.reader.block_of(id)),
                // A test for a pointer that has wrapped is meant.
                Op::Compare(op, operand, _) => {
                    !matches!(op, CmpOp::Eq | CmpOp::Ne)
                        && function.insts[*operand].ty.is_some_and(|ty| ty.is_pointer())
                }
                _ => false,
            };
            if is_setting || seen.len() > SEARCH_LIMIT {
                return false;
            }
            reads_variable |= matches!(
                inst.op,
                Op::Assign(..) | Op::Param(_) | Op::Load(..) | Op::Phi(Some(_), _)
            );
            if !matches!(inst.op, Op::Call { .. } | Op::Load(..)) {
                pending.extend(inst.op.operands());
            }
        }
        reads_variable && !has_choice(range)
    }

    /// Whether a way into `block` is never taken, which another build may take.
    fn has_dead_edge(&self, block: BlockId) -> bool {
        let blocks = &self.reader.function.blocks;
        blocks[block].preds.iter().map(|&pred| &blocks[pred]).any(|pred| {
            pred.insts.last().is_some_and(|&inst| self.reader.state(inst).is_none())
                || matches!(pred.exit, Exit::Branch { condition, .. } if self.constant(condition).is_some())
        })
    }

    fn report(&mut self, range: TokenRange, kind: FindingKind, message: String) {
        let message = super::document::printable(&message);
        self.findings.extend(self.reader.subject.bytes(range).map(|range| Finding {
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
