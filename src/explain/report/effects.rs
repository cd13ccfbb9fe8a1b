//! Which writes and calls belong to each way, and the formula of a write there.

use super::guards::{self, Guard};
use super::phrase::{FORMULA_LIMIT, MOST_WRITES, Phrase, Writer};
use super::targets::{Target, is_returned, lvalue};
use super::ways::{Ending, Way};
use crate::explain::document::words;
use crate::explain::hints::Update;
use crate::explain::print::{Expr, Form, Printer, Tree, binary_symbol, is_bitwise};
use crate::explain::sharing::conjuncts;
use crate::lattice::{Facts, Node, TermId};
use crate::solver::{
    Assumes, Behavior, CallEvent, Extent, OriginKind, ProgramPoint, Value, Written,
};
use crate::source::Table;
use crate::ssa::{Access, BlockId, Function};
use crate::types::{BinOp, Scalar, Type};

/// A function with more ways than this is too large for formulas of its writes.
const MOST_WAYS: usize = 16;

pub struct Effects {
    /// By write. `None` for one that is told by its call: `realloc`, or one that may change anything.
    pub targets: Vec<Option<Target>>,
    /// By call: it with its arguments, if they are plain and it is in no loop.
    pub calls: Vec<Option<Phrase>>,
}

#[derive(Clone)]
pub struct Change {
    /// Those of the write's places that the way may pass.
    pub places: Vec<ProgramPoint>,
    pub write: usize,
    pub formula: Option<Formula>,
}

#[derive(Clone)]
pub struct Formula {
    pub when: When,
    /// What a cell gets.
    #[cfg_attr(
        not(any(test, feature = "oracle")),
        expect(dead_code, reason = "the oracle checks it")
    )]
    pub value: Option<Value>,
    /// That alone, if it is a constant.
    pub constant: Option<Phrase>,
    pub phrase: Phrase,
}

/// When something happens, on its way.
#[derive(Clone)]
pub enum When {
    Always,
    If(Guard),
    Sometimes,
}

impl Effects {
    pub fn new(writer: &mut Writer, behavior: &Behavior, ways: &mut [Way]) -> Self {
        let is_covered = |writer: &Writer, write: &Written| {
            let at_call = |at: &ProgramPoint| {
                let moves = |call: &CallEvent| {
                    call.result.is_some_and(|it| {
                        writer.allocator(it.term).is_some_and(|name| name == "realloc")
                    })
                };
                behavior.calls.iter().any(|it| it.at == *at && (it.writes_anything || moves(it)))
            };
            matches!(write.extent, Extent::Bytes { .. }) && places(write).all(|at| at_call(&at))
        };
        let targets: Vec<_> = behavior
            .writes
            .iter()
            .map(|it| (!is_covered(writer, it)).then(|| writer.target(behavior, it)))
            .collect();
        name_result(writer, behavior);
        let has_formulas =
            targets.iter().flatten().count() <= MOST_WRITES && ways.len() <= MOST_WAYS;
        for way in ways.iter_mut() {
            let passed = blocks_of(writer.reader.function, way);
            let inspector = &writer.reader.inspector;
            let happens = |places: &mut dyn Iterator<Item = ProgramPoint>,
                           when: Value,
                           repeated: bool| {
                let is_ruled_out = !repeated
                    && when.is_exact()
                    && inspector.terms().decide(&way.facts, when.term) == Some(false);
                !is_ruled_out && places.map(|at| inspector.block_at(at)).any(|block| passed[block])
            };
            let writes = behavior
                .writes
                .iter()
                .enumerate()
                .filter(|(_, it)| happens(&mut places(it), it.when, it.repeated));
            let calls = behavior.calls.iter().enumerate().filter(|(_, it)| {
                !it.never_returns && happens(&mut [it.at].into_iter(), it.when, it.repeated)
            });
            let hardware = behavior
                .hardware
                .iter()
                .enumerate()
                .filter(|(_, it)| happens(&mut [it.at].into_iter(), it.when, it.repeated));
            let writes: Vec<_> =
                writes.map(|(index, _)| index).filter(|&index| targets[index].is_some()).collect();
            (way.calls, way.hardware) =
                (calls.map(|it| it.0).collect(), hardware.map(|it| it.0).collect());
            for &write in &writes {
                let formula = has_formulas
                    .then(|| formula(writer, behavior, &behavior.writes[write], &way.facts))
                    .flatten();
                let places = places(&behavior.writes[write])
                    .filter(|&at| passed[writer.reader.inspector.block_at(at)])
                    .collect();
                way.changes.push(Change { write, formula, places });
            }
            // A formula would mislead beside another write to that name which has none.
            let vague: Vec<_> = way
                .changes
                .iter()
                .filter(|it| it.formula.is_none())
                .map(|it| &targets[it.write])
                .collect();
            for change in way.changes.iter_mut().filter(|it| vague.contains(&&targets[it.write])) {
                change.formula = None;
            }
        }
        // Before a call that never returns, only what no other way tells is of note.
        let returning = ways.iter().filter(|way| matches!(way.ending, Ending::Returns(_)));
        let told: Vec<_> =
            returning.flat_map(|way| &way.changes).map(|it| &targets[it.write]).collect();
        for way in ways.iter_mut().filter(|way| matches!(way.ending, Ending::Stops(_))) {
            way.changes.retain(|it| !told.contains(&&targets[it.write]));
        }
        let calls = behavior.calls.iter().map(|call| {
            let is_fixed =
                has_formulas && !call.repeated && call.args.iter().all(|it| it.is_exact());
            let args = call.args.iter().map(|it| it.term);
            let phrase = is_fixed.then(|| {
                writer.formula(FORMULA_LIMIT - 12, |printer| printer.call(call.callee.term, args))
            })?;
            phrase.filter(|it| !it.is_awkward)
        });
        Self { targets, calls: calls.collect() }
    }
}

/// From here on, an object that a call gives and the function returns is `result`.
fn name_result(writer: &mut Writer, behavior: &Behavior) {
    let reader = &mut *writer.reader;
    for base in behavior
        .writes
        .iter()
        .take(MOST_WRITES)
        .map(|it| reader.base_of(it.address.term))
        .collect::<Vec<_>>()
    {
        if is_returned(reader, behavior, base) && behavior.returns.is_some_and(|it| it.term == base)
        {
            let pointee = reader.function.returns.as_ref().and_then(Type::pointee).cloned();
            reader
                .shared
                .insert(base, Expr::name("result", reader.terms().ty(base)).pointing_to(pointee));
        }
    }
}

pub fn places(write: &Written) -> impl Iterator<Item = ProgramPoint> {
    std::iter::once(write.at).chain(write.later.iter().copied())
}

/// The blocks that a run which takes `way` may pass.
fn blocks_of(function: &Function, way: &Way) -> Table<BlockId, bool> {
    let closure = |from: BlockId, forward: bool| {
        let (mut seen, mut pending) = (Table::filled(function.blocks.len(), false), vec![from]);
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut seen[block], true) {
                let block = &function.blocks[block];
                if forward {
                    pending.extend(block.exit.targets())
                } else {
                    pending.extend(&block.preds)
                }
            }
        }
        seen
    };
    let [before, after, leads_out, past] =
        [(way.via, false), (way.via, true), (way.exit, false), (way.exit, true)]
            .map(|(from, forward)| closure(from, forward));
    function.blocks.ids().map(|it| before[it] || after[it] && leads_out[it] || past[it]).collect()
}

/// What is left of `condition` on a way with these facts, and the facts with it.
pub fn when(writer: &mut Writer, condition: Value, facts: &Facts) -> (When, Facts) {
    let whole = writer.reader.expanded(condition.term);
    let rest = writer.reader.inspector.decided(facts, whole);
    let (mut conditions, mut narrowed) = (Vec::new(), facts.clone());
    for part in conjuncts(writer.reader, rest) {
        let terms = writer.reader.inspector.terms_mut();
        if terms.decide(&narrowed, part) != Some(true) {
            conditions.push(condition.with(part));
            narrowed = terms.assume(&narrowed, part).unwrap_or(narrowed);
        }
    }
    let when = match conditions.is_empty() {
        true => When::Always,
        false => {
            guards::formula(writer, conditions, FORMULA_LIMIT).map_or(When::Sometimes, When::If)
        }
    };
    (when, narrowed)
}

fn formula(
    writer: &mut Writer,
    behavior: &Behavior,
    write: &Written,
    facts: &Facts,
) -> Option<Formula> {
    let (when, facts) = when(writer, write.when, facts);
    let mut decided = |value: Value| {
        let whole = writer.reader.expanded(value.term);
        value.with(writer.reader.inspector.decided(&facts, whole))
    };
    let (value, parts) = match &write.extent {
        _ if write.repeated => return None,
        Extent::Cell { value, .. } => (Some(decided(*value)), Vec::new()),
        Extent::Copy { size, from: source, .. } | Extent::Fill { size, byte: source } => {
            (None, vec![decided(*source), decided(*size)])
        }
        Extent::Each(each) => (None, vec![each.value, each.guard]),
        Extent::Bytes { .. } => return None,
    };
    let assumes = writer
        .reader
        .assumes_of(parts.iter().copied().chain(value).chain([write.address, write.when]));
    let about = if assumes == Assumes::NOTHING { " = " } else { " ≈ " };
    let base = writer.reader.base_of(write.address.term);
    let mut cells = None;
    let named = writer.with_base_named(behavior, base, |writer| {
        writer.formula(FORMULA_LIMIT, |printer| {
            let target = match write.extent {
                Extent::Copy { ctype: None, .. } | Extent::Fill { .. } => {
                    printer.exact(write.address.term)
                }
                _ => lvalue(printer, write),
            };
            cells.insert(target).clone()
        })
    })?;
    let cells = cells?.tree;
    let update = match (&write.extent, value) {
        (Extent::Cell { access, .. }, Some(value)) => update(writer, write.address, access, value),
        _ => None,
    };
    let mut phrase = writer.formula(FORMULA_LIMIT + 8, |printer| {
        Expr::atom(statement(printer, write, cells, (about, update), value, &parts), Scalar::INT)
    })?;
    phrase.named.extend(named.named.iter().copied().filter(|&it| it != base));
    if let (Extent::Cell { ty, access, .. }, Some(value)) = (&write.extent, value)
        && !access.volatile
        && writer.reader.inspector.on_entry(write.address, *ty, access).term == value.term
    {
        let phrase = Phrase { sentence: named.sentence.words(" keeps its value"), ..phrase }
            .assuming(assumes);
        let constant = Some(Phrase::from(words("what they hold already")).assuming(assumes));
        return Some(Formula { when, value: Some(value), constant, phrase });
    }
    let constant = match (&write.extent, value) {
        (Extent::Cell { access, .. }, Some(value))
            if assumes == Assumes::NOTHING
                && !access.volatile
                && writer.reader.terms().as_const(value.term).is_some() =>
        {
            writer.formula(FORMULA_LIMIT, |printer| printer.typed(value.term, Some(&access.ctype)))
        }
        _ => None,
    };
    Some(Formula { when, value, constant, phrase: phrase.assuming(assumes) })
}

/// The write as a statement of C. `parts` are the source and the size of a copy or a fill.
fn statement(
    printer: &mut Printer,
    write: &Written,
    cells: Tree,
    (equals, update): (&'static str, Option<(BinOp, TermId)>),
    value: Option<Value>,
    parts: &[Value],
) -> Form {
    let is_exact = equals == " = ";
    match (&write.extent, update, value) {
        (_, Some((op, operand)), _) => {
            let operand =
                if is_bitwise(op) { printer.mask(operand) } else { printer.exact(operand) };
            let operator = binary_symbol(op).0.trim_end();
            let assigns =
                Form::Phrase(format!("{operator}={}", if is_exact { " " } else { " ≈ " }));
            Form::Clauses(vec![("", cells), ("", assigns.into()), ("", operand.tree)])
        }
        (Extent::Cell { access, .. }, _, Some(value)) => {
            Form::Infix(cells, equals, printer.typed(value.term, Some(&access.ctype)).tree)
        }
        (Extent::Each(each), ..) => Form::Infix(cells, equals, printer.range_write(each).1.tree),
        (Extent::Copy { ctype: Some(ctype), .. }, ..) => {
            Form::Infix(cells, equals, printer.object(parts[0].term, Some(ctype)).tree)
        }
        (extent, ..) => {
            let callee = if matches!(extent, Extent::Fill { .. }) { "memset" } else { "memcpy" };
            let args =
                std::iter::once(cells).chain(parts.iter().map(|it| printer.exact(it.term).tree));
            let call = Form::Call(Tree::name(callee), args.collect());
            if is_exact { call } else { Form::Prefix("≈ ", call.into()) }
        }
    }
}

/// The operator and the operand that take the cell from its earlier value to `new`.
fn update(
    writer: &mut Writer,
    address: Value,
    access: &Access,
    new: Value,
) -> Option<(BinOp, TermId)> {
    let reader = &mut *writer.reader;
    let ty = reader.terms().ty(new.term);
    let parts = reader.parts([new.term], 24);
    let is_read = |&part: &TermId| matches!(reader.origin(part), Some(&OriginKind::VolatileRead { address: read }) if read == address.term);
    let old = match access.volatile {
        true => parts.iter().copied().find(is_read)?,
        false => reader.inspector.on_entry(address, ty, access).term,
    };
    // A narrow cell is computed with as an `int`.
    let uncast = |term| match *reader.terms().node(term) {
        Node::Cast(inner)
            if ty.is_int()
                && reader.terms().ty(inner).is_int()
                && reader.terms().ty(inner).bits() >= ty.bits() =>
        {
            inner
        }
        _ => term,
    };
    let (op, operand) = match *reader.terms().node(uncast(new.term)) {
        _ if !parts.contains(&old) || access.bits.is_some() => return None,
        Node::Binary(op, a, b)
            if uncast(a) == old && (is_bitwise(op) || a == old && uncast(new.term) == new.term) =>
        {
            (op, b)
        }
        Node::Binary(op, a, b) if uncast(b) == old && is_bitwise(op) => (op, a),
        Node::Sum { .. } | Node::Offset(..) => {
            let wide = uncast(new.term);
            let terms = reader.inspector.terms_mut();
            let before = terms.cast(terms.ty(wide), old);
            let ctype = if ty.is_pointer() { access.ctype.clone() } else { Type::void() };
            let update = Update::between(reader, new.with(before), new.with(wide), &ctype)?;
            let operand = update.operand.term;
            // The difference is taken as signed, which the assignment does not need.
            let is_same_width = |inner| {
                reader.terms().ty(inner).is_int()
                    && reader.terms().ty(inner).bits() >= ty.bits()
                    && !ty.is_pointer()
            };
            (
                update.op,
                match *reader.terms().node(operand) {
                    Node::Cast(inner) if is_same_width(inner) => inner,
                    _ => operand,
                },
            )
        }
        _ => return None,
    };
    (!reader.parts([operand], 64).contains(&old)).then_some((op, operand))
}
