//! When two constructs that are not modelled do the same to the same operands.

use super::sameness::Premises;
use super::versions::{Definition, Side, Versions};
use crate::preprocess::{Token, TokenFlags, TokenKind};
use crate::source::{Fingerprint, Name, fingerprint};
use crate::ssa::{Function, Home, Inst, Op, Variable};
use crate::types::{Linkage, Symbol};

/// One token of a construct, as far as it matters.
#[derive(Hash)]
enum Word {
    Text(Name),
    /// By the order of declaration among the locals that the construct names.
    Local(usize),
}

/// Equal for two such constructs. They have the same text but for the names of locals, whose
/// values or addresses are among the operands, and all else that the text names is the same.
pub fn identity(
    premises: &Premises,
    side: Side,
    definition: &Definition,
    inst: &Inst,
) -> Fingerprint {
    let (Ok(function), Op::Opaque { why, operands, clobbers }) = (&definition.function, &inst.op)
    else {
        return fingerprint(&side);
    };
    if let Some(builtin) = atomic_builtin(definition, inst) {
        let types: Vec<_> = operands.iter().map(|&it| &function.insts[it].ctype).collect();
        return fingerprint(&(builtin, types, &inst.ctype));
    }
    // These look at the expression itself, and take no operand.
    let keeps_names = why.contains("object_size");
    let local = |at| {
        variable_at(function, definition, at)
            .filter(|it| !keeps_names && !matches!(it.home, Home::Static(_)))
    };
    let mut locals: Vec<_> = tokens(definition, inst).filter_map(|(at, _)| local(at)).collect();
    locals.sort_by_key(|it| it.declared);
    locals.dedup_by_key(|it| it.declared);
    let word = |(at, token): (u32, &Token)| match local(at) {
        Some(local) => Word::Local(locals.partition_point(|it| it.declared < local.declared)),
        None => Word::Text(token.text),
    };
    let text: Vec<_> = tokens(definition, inst).map(word).collect();
    let types: Vec<_> = locals.iter().map(|it| &it.ctype).collect();
    let named = named_in(premises.versions, side, definition, inst);
    let has_changed = named.into_iter().any(|symbol| premises.shared(side, symbol).is_none());
    fingerprint(&(text, types, why, clobbers, &inst.ctype, has_changed.then_some(side)))
}

/// The functions and objects that the words of a construct may name, other than in its operands.
pub fn named_in(
    versions: &Versions,
    side: Side,
    definition: &Definition,
    inst: &Inst,
) -> Vec<Symbol> {
    let (Ok(function), None) = (&definition.function, atomic_builtin(definition, inst)) else {
        return Vec::new();
    };
    let mut symbols = Vec::new();
    for (at, word) in tokens(definition, inst).filter(|(_, token)| token.kind == TokenKind::Word) {
        if let Some(Home::Static(global)) = variable_at(function, definition, at).map(|it| &it.home)
        {
            symbols.push(global.symbol);
        }
        symbols.extend(defined_among(versions, side, definition, [word.text].into_iter()));
    }
    symbols
}

/// The functions and objects at file scope that have one of these names where `definition` stands.
pub fn defined_among(
    versions: &Versions,
    side: Side,
    definition: &Definition,
    names: impl Iterator<Item = Name>,
) -> Vec<Symbol> {
    let linkages = [Linkage::Internal(definition.unit), Linkage::External];
    let symbols = names.flat_map(|name| linkages.map(|linkage| Symbol { name, linkage }));
    symbols
        .filter(|&it| {
            versions.definition(side, it).is_some() || versions.object(side, it).is_some()
        })
        .collect()
}

/// Each with its index in the item.
fn tokens<'a>(definition: &'a Definition, inst: &Inst) -> impl Iterator<Item = (u32, &'a Token)> {
    let range = inst.range.start as usize..inst.range.end as usize;
    let tokens = definition.item.tokens.get(range).unwrap_or_default();
    (inst.range.start..).zip(tokens).filter(|(_, token)| !token.flags.has(TokenFlags::LINE))
}

/// The name of an atomic built-in, all of whose arguments are operands.
fn atomic_builtin(definition: &Definition, inst: &Inst) -> Option<Name> {
    let is_atomic = matches!(inst.op, Op::Opaque { why, .. } if why == "an atomic operation");
    let (_, first) = tokens(definition, inst).find(|(_, token)| token.text != "(")?;
    let prefixes = ["__atomic_", "__sync_", "__c11_atomic_"];
    (is_atomic && prefixes.iter().any(|it| first.text.starts_with(it))).then_some(first.text)
}

/// The variable that the token at `at` names.
fn variable_at<'a>(
    function: &'a Function,
    definition: &Definition,
    at: u32,
) -> Option<&'a Variable> {
    let (token, before) = definition.item.tokens.get(..=at as usize)?.split_last()?;
    let is_member = before.last().is_some_and(|it| matches!(it.text.as_str(), "." | "->"));
    if token.kind != TokenKind::Word || is_member {
        return None;
    }
    let is_meant =
        |it: &&Variable| it.name == token.text && (it.scope.start..it.scope.end).contains(&at);
    function.variables.values().filter(is_meant).max_by_key(|it| it.declared)
}
