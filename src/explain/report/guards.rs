//! The tests that lead to a way: one for each statement around it.
//!
//! A test is a formula over the inputs where that is plain. Otherwise it is quoted from the source,
//! and its names mean what they hold on its line.

use super::phrase::{FORMULA_LIMIT, Phrase, QUOTE_LIMIT, TEST_LIMIT, Writer};
use super::ways::{Ending, Way, keyword};
use crate::explain::document::code;
use crate::lattice::{Facts, Node, Version};
use crate::preprocess::{TokenKind, TokenRange};
use crate::solver::{State, Value};
use crate::ssa::Site;
use crate::types::CmpOp;
use crate::workspace::single;

/// A formula may be this much longer than the source of its test.
const LONGER_THAN_SOURCE: usize = 24;

#[derive(Clone)]
pub struct Guard {
    pub conditions: Vec<Value>,
    pub phrase: Phrase,
    /// It has an `||` that needs parentheses beside another.
    pub is_choice: bool,
    /// Set if it is about the values on this line rather than about the inputs.
    pub line: Option<u32>,
}

/// Gives `way`, whose state is `state`, its guards. `ways` are the tokens of all ways.
pub fn add<'a>(writer: &mut Writer<'_, 'a>, way: &mut Way, state: &'a State, ways: &[u32]) {
    // A way that falls out of a statement stands at the next token, which it does not enter.
    let is_stop = matches!(way.ending, Ending::Stops(_));
    let is_inside = is_stop || ["return", "goto"].contains(&keyword(writer.reader, way.token));
    let statements = writer.structure.around(way.token);
    let statements: Vec<_> =
        statements.filter(|it| is_inside || it.range.start < way.token).collect();
    let (mut guards, mut otherwise) = (Vec::new(), 0);
    let (mut is_decided, mut in_loop) = (true, false);
    for (index, &statement) in statements.iter().enumerate() {
        let cfg = &writer.reader.subject.solution.cfg;
        let Some(start) = writer.reader.state(statement.after) else { continue };
        // A jump from outside may lead into the statement.
        if !cfg.dominators.dominates(cfg.block_of[statement.after], way.via) {
            is_decided = false;
            continue;
        }
        let inner = statements.get(index + 1).and_then(|it| writer.reader.state(it.after));
        let inner = inner.unwrap_or(state);
        let guard = match keyword(writer.reader, statement.range.start) {
            "if" => of_if(writer, statement, way.token, in_loop),
            _ if repeats(writer, statement) => {
                // A search has a formula for whether it finds anything.
                let conditions = since(writer, start, state);
                let is_fixed = !in_loop
                    && conditions.iter().all(|it| writer.reader.terms().is_closed(it.term));
                if let Some(guard) = formula(writer, conditions, FORMULA_LIMIT).filter(|_| is_fixed)
                {
                    guards.push(guard);
                    break;
                }
                (in_loop, is_decided) = (true, false);
                Found::Nothing
            }
            "switch" => {
                of_switch(writer, statement, since(writer, start, inner), way.token, in_loop)
            }
            _ => of_rest(writer, statement, since(writer, start, inner), way.token, in_loop),
        };
        match guard {
            Found::Guard(guard) => {
                guards.truncate(guards.len() - std::mem::take(&mut otherwise));
                way.escape = escape(writer, statement, way.token, ways);
                guards.push(guard);
            }
            Found::Otherwise(guard) => {
                guards.push(guard);
                (otherwise, is_decided) = (otherwise + 1, false);
            }
            Found::Nothing => {}
            Found::Untold => (is_decided, way.omits_tests) = (false, true),
        }
    }
    guards.dedup_by(|a, b| a.phrase.sentence == b.phrase.sentence && a.line == b.line);
    way.is_decided = is_decided && guards.iter().all(|it| it.line.is_none());
    way.is_in_loop = in_loop;
    // In `n < 0 and n < -15`, the last says it all.
    if let Some((last, outer)) = guards.split_last_mut().filter(|it| it.0.line.is_none()) {
        let terms = writer.reader.inspector.terms_mut();
        let facts = last
            .conditions
            .iter()
            .try_fold(Facts::default(), |facts, it| terms.assume(&facts, it.term));
        let is_implied = |it: &Value| {
            facts.as_ref().is_some_and(|facts| terms.decide(facts, it.term) == Some(true))
        };
        way.guards.extend(
            outer
                .iter()
                .filter(|it| it.line.is_some() || !it.conditions.iter().all(is_implied))
                .cloned(),
        );
    } else {
        way.guards.extend(guards.iter().rev().skip(1).rev().cloned());
    }
    way.guards.extend(guards.pop());
}

/// The line of a jump out of the `if` that `statement` is, on the way from its test to `token`.
fn escape(writer: &Writer, statement: &Site, token: u32, ways: &[u32]) -> Option<u32> {
    let head = bracketed(writer, statement.range.start + 1)
        .filter(|_| keyword(writer.reader, statement.range.start) == "if")?;
    let start = arm_end(writer, head.end + 1).filter(|&end| end <= token).unwrap_or(head.end);
    let before = writer.structure.within(TokenRange { start, end: token });
    let jump = before.iter().find(|it| {
        let at = it.range.start;
        let mut inner = writer.structure.around(at).filter(|outer| outer.range.start > start);
        match keyword(writer.reader, at) {
            "goto" => !ways.contains(&at),
            "break" | "continue" => inner.all(|it| {
                !["for", "while", "do", "switch"].contains(&keyword(writer.reader, it.range.start))
            }),
            _ => false,
        }
    });
    Some(writer.reader.subject.start(jump?.range).line)
}

enum Found {
    Guard(Guard),
    /// A quoted `else`, which is only told if there is no test inside it.
    Otherwise(Guard),
    /// There is no test, or the earlier ways imply it.
    Nothing,
    /// There is one, with no words for it.
    Untold,
}

fn of_if(writer: &mut Writer, statement: &Site, token: u32, in_loop: bool) -> Found {
    let Some(head) = bracketed(writer, statement.range.start + 1) else { return Found::Untold };
    let Some(end) = arm_end(writer, head.end + 1) else { return Found::Untold };
    let then = TokenRange { start: head.end + 1, end };
    let is_else = token >= then.end && keyword(writer.reader, then.end) == "else";
    if is_else && always_leaves(writer, then) {
        return Found::Nothing;
    }
    let arm =
        if is_else { TokenRange { start: then.end + 1, end: statement.range.end } } else { then };
    let first = writer.structure.within(arm).first().copied();
    let states = first
        .and_then(|it| writer.reader.state(statement.after).zip(writer.reader.state(it.after)));
    let (Some(first), Some((start, inside))) = (first, states) else { return Found::Untold };
    let conditions = since(writer, start, inside);
    let is_entered_by_jump =
        (arm.start..first.range.start).any(|at| keyword(writer.reader, at) == ":");
    if head.contains(token) || is_entered_by_jump {
        return Found::Untold;
    }
    if conditions.is_empty() && !in_loop {
        return Found::Nothing;
    }
    let source = writer.quote(head, TEST_LIMIT);
    let is_fixed = !in_loop
        && start.memory == Version::ENTRY
        && source.as_ref().is_some_and(|it| !it.ends_with('…'))
        && names_only_inputs(writer, head, inside);
    // A test of the inputs alone needs no formula, unless that is shorter.
    let slack = if is_fixed && !is_else { 0 } else { LONGER_THAN_SOURCE };
    let limit = source.as_ref().map_or(QUOTE_LIMIT, |it| it.len() + slack).min(FORMULA_LIMIT);
    let is_better = |it: &Guard| !in_loop && (source.is_none() || !it.phrase.is_awkward);
    if let Some(guard) = formula(writer, conditions.clone(), limit).filter(is_better) {
        return Found::Guard(guard);
    }
    let Some(source) = source else { return of_macro(writer, statement, conditions, " exits") };

    let is_choice = !is_else && source.contains("||");
    let phrase = code(match is_else {
        true if let Some(inner) = negated(writer, head) => inner,
        true if source.replace("->", "").contains(|it| " +-*/%&|^<>=?".contains(it)) => {
            format!("!({source})")
        }
        true => source.strip_prefix('!').map_or_else(|| format!("!{source}"), str::to_owned),
        false => source,
    })
    .into();
    let line = (!is_fixed).then(|| writer.reader.subject.start(head).line);
    let guard = Guard { conditions, phrase, is_choice, line };
    if is_else && !is_fixed { Found::Otherwise(guard) } else { Found::Guard(guard) }
}

/// The `a && b` of `!(a && b)`.
fn negated(writer: &Writer, test: TokenRange) -> Option<String> {
    let is_negation =
        keyword(writer.reader, test.start) == "!" && keyword(writer.reader, test.start + 1) == "(";
    let inner =
        bracketed(writer, test.start + 1).filter(|it| is_negation && it.end + 1 == test.end)?;
    writer.quote(inner, TEST_LIMIT).filter(|it| !it.contains("||"))
}

fn of_switch(
    writer: &mut Writer,
    statement: &Site,
    conditions: Vec<Value>,
    token: u32,
    in_loop: bool,
) -> Found {
    if let Some(guard) = formula(writer, conditions.clone(), QUOTE_LIMIT).filter(|_| !in_loop) {
        return Found::Guard(guard);
    }
    let head = bracketed(writer, statement.range.start + 1)
        .and_then(|it| writer.quote(it, QUOTE_LIMIT / 2));
    let terms = writer.reader.terms();
    let tests = conditions.first().map(|it| match terms.node(it.term) {
        Node::Any(tests) => tests.to_vec(),
        _ => vec![it.term],
    });
    let label = |test| match *terms.node(test) {
        Node::Compare(CmpOp::Eq, _, label) => terms.as_const(label).map(|_| label),
        _ => None,
    };
    let labels: Option<Vec<_>> = tests.into_iter().flatten().map(label).collect();
    let labels = labels
        .into_iter()
        .flatten()
        .map(|it| writer.formula(QUOTE_LIMIT, |printer| printer.exact(it)));
    let labels: Option<Vec<_>> = labels.collect();
    match head.zip(labels).filter(|(_, labels)| (1..=4).contains(&labels.len())) {
        Some((head, labels)) => {
            let phrase =
                Phrase::from(code(head)).words(" is ").then(Phrase::joined(labels, " or "));
            let line = Some(writer.reader.subject.start(single(token)).line);
            Found::Guard(Guard {
                conditions: conditions[..1].to_vec(),
                phrase,
                is_choice: false,
                line,
            })
        }
        None if conditions.is_empty() => Found::Nothing,
        None => Found::Untold,
    }
}

/// For `do { … } while (0)`, and for an expression such as `ok || fail()`.
fn of_rest(
    writer: &mut Writer,
    statement: &Site,
    conditions: Vec<Value>,
    token: u32,
    in_loop: bool,
) -> Found {
    if conditions.is_empty() {
        return Found::Nothing;
    }
    let is_macro = writer.reader.subject.token(token).is_some_and(crate::workspace::is_from_macro);
    match formula(writer, conditions.clone(), QUOTE_LIMIT).filter(|_| !in_loop) {
        Some(guard) => Found::Guard(guard),
        None if is_macro => of_macro(writer, statement, conditions, " fails"),
        None => Found::Untold,
    }
}

fn of_macro(writer: &Writer, statement: &Site, conditions: Vec<Value>, verb: &str) -> Found {
    let call = writer.reader.expansion(statement.range.start);
    let is_macro = !writer.reader.subject.is_written(single(statement.range.start));
    writer.quote(call, QUOTE_LIMIT).filter(|_| is_macro).map_or(Found::Untold, |text| {
        let (phrase, line) =
            (code(text).words(verb).into(), writer.reader.subject.start(call).line);
        Found::Guard(Guard { conditions, phrase, is_choice: false, line: Some(line) })
    })
}

pub fn formula(writer: &mut Writer, conditions: Vec<Value>, limit: usize) -> Option<Guard> {
    let conditions = essential(writer, conditions);
    let phrase = writer.conjunction(&conditions, limit).filter(|_| !conditions.is_empty())?;
    let is_choice = matches!(conditions[..], [only] if matches!(writer.reader.terms().node(only.term), Node::Any(_) | Node::Gate(..)));
    Some(Guard { conditions, phrase, is_choice, line: None })
}

/// Without those that an equation among them implies: `n <= 1 && n == 0` is `n == 0`.
fn essential(writer: &mut Writer, mut conditions: Vec<Value>) -> Vec<Value> {
    let terms = writer.reader.inspector.terms_mut();
    if let Some(&last) = conditions.last()
        && matches!(*terms.node(last.term), Node::Compare(CmpOp::Eq, side, _) if terms.ty(side).is_int())
        && let Some(facts) = terms.assume(&Facts::default(), last.term)
    {
        conditions.retain(|&it| it == last || terms.decide(&facts, it.term) != Some(true));
    }
    conditions
}

/// The conditions of `later` that `earlier` does not have.
fn since(writer: &Writer, earlier: &State, later: &State) -> Vec<Value> {
    let [known, mut conditions] = [earlier, later].map(|it| writer.reader.inspector.conditions(it));
    conditions.retain(|it| !known.contains(it));
    conditions
}

fn repeats(writer: &Writer, statement: &Site) -> bool {
    let cfg = &writer.reader.subject.solution.cfg;
    let innermost = |site: &Site| cfg.blocks[cfg.block_of[site.value]].innermost;
    let first_test = writer.structure.conditions(statement.range).first();
    let mut parts = first_test.into_iter().chain(writer.structure.within(statement.range).get(1));
    ["for", "while", "do"].contains(&keyword(writer.reader, statement.range.start))
        && parts.any(|it| innermost(it) != innermost(statement))
}

/// The tokens inside the bracket at `open`.
fn bracketed(writer: &Writer, open: u32) -> Option<TokenRange> {
    let mut depth = 0;
    let close =
        (open..).map_while(|at| Some((at, writer.reader.subject.token(at)?))).find(|(_, token)| {
            depth += match token.text.as_str() {
                "(" | "{" => 1,
                ")" | "}" => -1,
                _ => 0,
            };
            depth == 0
        });
    close.map(|(end, _)| TokenRange { start: open + 1, end }).filter(|it| it.start <= it.end)
}

/// The token after the statement that starts at `start`.
fn arm_end(writer: &Writer, start: u32) -> Option<u32> {
    match keyword(writer.reader, start) {
        ";" => Some(start + 1),
        "{" => Some(bracketed(writer, start)?.end + 1),
        _ => Some(writer.structure.within(single(start)).first()?.range.end),
    }
}

/// Whether the arm's own last statement is a `return` or a `goto`.
fn always_leaves(writer: &Writer, arm: TokenRange) -> bool {
    let last = writer.structure.within(arm).iter().max_by_key(|it| (it.range.end, !it.range.start));
    last.is_some_and(|it| ["return", "goto"].contains(&keyword(writer.reader, it.range.start)))
}

/// Whether each variable in `range` is a parameter that has its first value in `state`.
fn names_only_inputs(writer: &mut Writer, range: TokenRange, state: &State) -> bool {
    let reader = &mut *writer.reader;
    let tokens = reader.subject.tokens(TokenRange { start: range.start - 1, ..range });
    let mut names = tokens.windows(2).filter(|pair| {
        pair[1].kind == TokenKind::Word && !["->", "."].contains(&pair[0].text.as_str())
    });
    names.all(|pair| {
        reader.scopes.resolve(reader.function, pair[1].text, range.start).is_none_or(|variable| {
            let value = reader.inspector.variable(state, variable);
            value.is_some_and(|it| matches!(*reader.terms().node(it.term), Node::Arg(index) if reader.function.params[index as usize].name == pair[1].text))
        })
    })
}
