//! Gives two versions of a function one signature, so that they can be compared.
//!
//! Both take the old parameters and then the added ones. The new version converts each that it
//! still has, as a call would. Both results are converted to the wider of their types.

use super::Draft;
use crate::diff::versions::Definition;
use crate::ssa::{Exit, Function, Op, Param, Passing};
use crate::types::{Scalar, Type};

/// `None` if a caller of the old version could not be given what it had.
pub fn with_one_signature(definitions: [&Definition; 2]) -> Option<[Definition; 2]> {
    let [old, new] = definitions.map(|it| it.function.as_deref().ok());
    let (old, new) = (old?, new?);
    let mut params = old.params.clone();
    let mut sources = Vec::new();
    for (index, param) in new.params.iter().enumerate() {
        let source = counterpart(old, new, index).unwrap_or_else(|| {
            params.push(param.clone());
            params.len() - 1
        });
        converts(&params[source], param).then_some(())?;
        sources.push(source);
    }
    let returns = common_result(old, new)?;
    (old.variadic == new.variadic).then_some(())?;

    let mut drafts = [old, new].map(|it| Draft(it.clone()));
    for value in new.insts.ids() {
        let Op::Param(index) = *drafts[1].op(value) else { continue };
        let source = sources[index as usize];
        let passed = drafts[1].make(Op::Param(source as u32), params[source].ty);
        drafts[1].0.blocks[Function::ENTRY].insts.insert(0, passed);
        let is_as_passed = params[source].ty == new.params[index as usize].ty;
        drafts[1].0.insts[value].op =
            if is_as_passed { Op::Copy(passed) } else { Op::Cast(passed) };
        if params[source].passing == Passing::Value {
            params[source].name = new.params[index as usize].name;
        }
    }
    for draft in &mut drafts {
        convert_result(draft, returns.as_ref());
        draft.0.params.clone_from(&params);
    }
    let [old, new] = drafts;
    Some([old.finish(definitions[0]), new.finish(definitions[1])])
}

/// The old parameter of the same name, or else the one in the same place whose name is gone.
fn counterpart(old: &Function, new: &Function, index: usize) -> Option<usize> {
    let is_gone = |it: &Param| new.params.iter().all(|other| other.name != it.name);
    let namesake = old.params.iter().position(|it| it.name == new.params[index].name);
    let is_renamed = old.params.len() == new.params.len() && is_gone(&old.params[index]);
    namesake.or(is_renamed.then_some(index))
}

fn converts(old: &Param, new: &Param) -> bool {
    match (old.passing, new.passing) {
        (Passing::Value | Passing::Restrict, Passing::Value)
        | (Passing::Restrict, Passing::Restrict) => {
            old.ty == new.ty || is_whole(old.ty) && is_whole(new.ty)
        }
        (a, b) => a == b && old.ctype.size() == new.ctype.size(),
    }
}

fn is_whole(ty: Scalar) -> bool {
    !ty.is_float() && !ty.is_pointer()
}

fn common_result(old: &Function, new: &Function) -> Option<Option<Type>> {
    let scalars = [old, new].map(|it| it.returns.as_ref().map(Type::scalar));
    match scalars {
        [a, b] if a == b => Some(old.returns.clone()),
        [None, Some(Some(_))] => Some(None),
        [Some(Some(a)), Some(Some(b))] if is_whole(a) && is_whole(b) => {
            Some(if b.bits() > a.bits() { new } else { old }.returns.clone())
        }
        _ => None,
    }
}

fn convert_result(draft: &mut Draft, returns: Option<&Type>) {
    let wanted = returns.and_then(Type::scalar);
    for block in draft.0.blocks.ids().collect::<Vec<_>>() {
        if let Exit::Return(Some(result)) = draft.0.blocks[block].exit
            && draft.0.returns.as_ref().and_then(Type::scalar) != wanted
        {
            draft.0.blocks[block].exit =
                Exit::Return(wanted.map(|ty| draft.append(block, Op::Cast(result), ty)));
        }
    }
    draft.0.returns = returns.cloned();
}
