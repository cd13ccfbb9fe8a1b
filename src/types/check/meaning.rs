//! What the names in code that was not understood stand for. Two versions of such code do the same
//! only if these agree, and none of them shows in its tokens.

use rustc_hash::FxHashSet;

use super::{Checker, constant, nowhere};
use crate::preprocess::{TokenKind, TokenRange};
use crate::source::{Fingerprint, Name, fingerprint};
use crate::types::declarations::Binding;
use crate::types::typed::Expr;
use crate::types::{Rank, Type};

impl Checker<'_> {
    /// A constant that changes with any enumerator, typedef or tag that `range` names, and with any
    /// struct that it can reach from a name. `None` if there is none of these.
    pub(super) fn meaning_of(&self, range: TokenRange) -> Option<Expr> {
        let tokens = &self.item.tokens[range.start as usize..range.end as usize];
        let words = tokens.iter().filter(|token| token.kind == TokenKind::Word);
        let mut names = FxHashSet::default();
        let (mut meanings, mut types) = (Vec::new(), Vec::new());
        for name in words.map(|token| token.text).filter(|&name| names.insert(name)) {
            let typedef = match self.lookup(name) {
                Some(Binding::Typedef(ty)) => Some(ty),
                Some(Binding::Constant(bits, _)) => {
                    meanings.push(fingerprint(bits));
                    None
                }
                Some(&Binding::Local(local)) => {
                    types.push(self.locals[local].ty.clone());
                    None
                }
                Some(Binding::Global(global)) => {
                    types.push(global.ctype.clone());
                    None
                }
                _ => None,
            };
            for ty in typedef.into_iter().chain(self.tag(name)) {
                meanings.push(fingerprint(ty));
                types.push(ty.clone());
            }
        }
        meanings.extend(records_reached(types, &names));
        let ty = self.basic.integer(Rank::LongLong, false);
        (!meanings.is_empty()).then(|| constant(fingerprint(&meanings) as i128, ty, nowhere(range)))
    }
}

/// The structs and unions that lie behind `pending`, going only through the members in `names`.
fn records_reached(mut pending: Vec<Type>, names: &FxHashSet<Name>) -> Vec<Fingerprint> {
    let (mut reached, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some(ty) = pending.pop() {
        let result = ty.signature().map(|signature| &signature.returns);
        pending.extend(ty.pointee().or(ty.element()).or(result).cloned());
        if let Some(record) = ty.record().filter(|record| seen.insert(record.fingerprint())) {
            reached.push(record.fingerprint());
            let named = record.fields().filter(|it| it.name.is_none_or(|it| names.contains(&it)));
            pending.extend(named.map(|field| field.ty));
        }
    }
    reached
}
