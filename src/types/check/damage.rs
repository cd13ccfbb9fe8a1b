//! What code that was not understood could do, judged from its tokens alone.

use rustc_hash::FxHashSet;

use super::{Checked, Checker, after, nowhere, token_range};
use crate::preprocess::{Problem, TokenRange};
use crate::syntax::ast::{ExprId, Ident};
use crate::syntax::{NAME, is_assignment, word};
use crate::types::Type;
use crate::types::declarations::Binding;
use crate::types::typed::{Damage, Expr, ExprKind, LocalId};

impl Checker<'_> {
    /// The result of `check`, or else an unknown value of type `ty` for the code at `range`.
    pub(super) fn recover(
        &mut self,
        range: TokenRange,
        ty: &Type,
        check: impl FnOnce(&mut Self) -> Checked,
    ) -> Expr {
        let placed = self.jumps.mark();
        check(self).unwrap_or_else(|problem| {
            self.jumps.take_back(placed);
            self.error(range, ty, problem)
        })
    }

    pub(super) fn converted_or_error(&mut self, id: ExprId, ty: &Type) -> Expr {
        self.recover(self.range(id), ty, |checker| {
            let value = checker.value(id)?;
            checker.convert(value, ty)
        })
    }

    pub(super) fn error(&mut self, range: TokenRange, ty: &Type, problem: Problem) -> Expr {
        self.report(problem);
        let mut scan = Scan::default();
        let words: Vec<_> =
            (range.start..range.end).map(|at| word(&self.item.tokens, at as usize)).collect();
        for index in 0..words.len() {
            self.scan_jump(&words, index, range, &mut scan.damage);
            self.scan_effect(&words, index, range, &mut scan);
        }
        let Scan { mut damage, mut mentioned, changed, addressed, may_be_macro } = scan;
        mentioned.sort();
        mentioned.dedup();
        let mut escaping = Vec::new();
        for local in mentioned {
            let ty = self.locals[local].ty.clone();
            let is_addressed = ty.scalar().is_none() || addressed.contains(&local);
            self.locals[local].address_taken |= is_addressed;
            if is_addressed || may_be_macro || changed.contains(&local) {
                damage.locals.push(local);
            } else {
                let range = nowhere(range);
                escaping.push(Expr {
                    kind: ExprKind::Load(self.local(local, range).into()),
                    ty: ty.unqualified(),
                    range,
                });
            }
        }
        self.damaged(damage, escaping, ty, range)
    }

    /// The code at `range`, which also sees the values in `escaping`.
    fn damaged(
        &self,
        damage: Damage,
        mut escaping: Vec<Expr>,
        ty: &Type,
        range: TokenRange,
    ) -> Expr {
        escaping.extend(self.meaning_of(range));
        let escape = (!escaping.is_empty()).then(|| Expr {
            kind: ExprKind::Opaque {
                why: "code that was not understood".into(),
                operands: escaping,
                clobbers: false,
            },
            ty: self.basic.void.clone(),
            range: nowhere(range),
        });
        after(escape, Expr { kind: ExprKind::Error(damage.into()), ty: ty.clone(), range })
    }

    fn scan_jump(&mut self, words: &[&str], index: usize, range: TokenRange, damage: &mut Damage) {
        let name = self.item.tokens[range.start as usize + index].text;
        let before = index.checked_sub(1).map_or(";", |before| words[before]);
        let next = words.get(index + 1).copied();
        match words[index] {
            "return" => damage.returns = true,
            "break" => damage.breaks = self.jumps.can_break(),
            "continue" => damage.continues = self.jumps.loops > 0,
            "case" | "default" => damage.labels.extend(self.jumps.place_unknown_case()),
            // Where this leads is not known, so nothing is known of the function's result.
            "goto" if next != Some(NAME) => (damage.returns, damage.clobbers) = (true, true),
            NAME if before == "goto" => damage.gotos.push(self.jumps.mention(name, range)),
            NAME if next == Some(":")
                && matches!(before, ";" | "{" | "}" | ":" | ")" | "else" | "do") =>
            {
                damage.labels.extend(self.jumps.place(Some(name)));
            }
            _ => {}
        }
    }

    fn scan_effect(&mut self, words: &[&str], index: usize, range: TokenRange, scan: &mut Scan) {
        let name = self.item.tokens[range.start as usize + index].text;
        let is_step = |word: &str| matches!(word, "++" | "--");
        let writes = |word: &str| is_step(word) || is_assignment(word);
        match words[index] {
            "asm" | "__builtin_va_arg" => (scan.may_be_macro, scan.damage.clobbers) = (true, true),
            "(" if index > 0 && matches!(words[index - 1], NAME | ")" | "]") => {
                scan.damage.clobbers = true
            }
            // Only a plain `local = …` or `local++` is sure to leave memory alone.
            word if writes(word) => {
                let is_local = |at: usize| {
                    matches!(
                        self.lookup(self.item.tokens[range.start as usize + at].text),
                        Some(Binding::Local(_))
                    )
                };
                let is_plain = index > 0
                    && is_local(index - 1)
                    && (index == 1 || matches!(words[index - 2], ";" | "{" | ","));
                scan.damage.clobbers |= !is_plain;
            }
            NAME => {
                let before =
                    words[..index].iter().rfind(|word| **word != "(").copied().unwrap_or(";");
                let next =
                    words[index + 1..].iter().find(|word| **word != ")").copied().unwrap_or(";");
                match self.lookup(name) {
                    _ if matches!(before, "." | "->") => {}
                    Some(&Binding::Local(local)) if !self.locals[local].ty.is_unknown() => {
                        scan.mentioned.push(local);
                        if before == "&" {
                            scan.addressed.insert(local);
                        } else if is_step(before) || writes(next) {
                            scan.changed.insert(local);
                        }
                    }
                    Some(Binding::Global(global)) => {
                        self.calls_returns_twice |= global.attributes.returns_twice
                    }
                    None => {
                        let is_called = words.get(index + 1) == Some(&"(");
                        scan.may_be_macro |= is_called;
                        if is_called || words == [NAME, ";"] {
                            self.undeclared.push(range.start + index as u32);
                        }
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    /// A nested function may change the variables that it mentions whenever anything is called.
    pub(super) fn nested_function(&mut self, ident: Ident, range: TokenRange) -> Expr {
        let problem = Problem {
            range: token_range(ident.token),
            message: "a nested function is not modelled".into(),
        };
        self.names.declare(ident.name, Binding::Unknown);
        let mut damage = Damage { clobbers: true, ..Damage::default() };
        for token in &self.item.tokens[range.start as usize..range.end as usize] {
            if let Some(&Binding::Local(local)) = self.lookup(token.text) {
                self.locals[local].address_taken = true;
                damage.locals.push(local);
            }
            if self.jumps.local_names.get(token.text).is_some() {
                self.jumps.from_nested_function = Some(problem.clone());
            }
        }
        damage.locals.sort();
        damage.locals.dedup();
        self.report(problem);
        self.damaged(damage, Vec::new(), &self.basic.void, range)
    }
}

#[derive(Default)]
struct Scan {
    damage: Damage,
    mentioned: Vec<LocalId>,
    changed: FxHashSet<LocalId>,
    addressed: FxHashSet<LocalId>,
    /// It calls something undeclared, which as a macro could assign to its arguments.
    may_be_macro: bool,
}
