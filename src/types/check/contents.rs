//! The initial contents of objects with static storage.

use std::sync::Arc;

use super::Checker;
use super::declare::new_global;
use crate::preprocess::TokenRange;
use crate::source::{Name, fingerprint};
use crate::syntax::ast::{Declaration, InitDeclarator};
use crate::types::constant::Evaluator;
use crate::types::declarations::Binding;
use crate::types::doubted::names_in;
use crate::types::typed::{ExprKind, Init, LocalId};
use crate::types::{Contents, Global, Linkage, OpaqueContents, Symbol, Type, image};

/// An object that a file defines, and then the compound literals in its initialiser.
pub type Objects = Vec<(Arc<Global>, Contents)>;

impl Checker<'_> {
    /// Evaluates the definition of `global` whose name is at the token `at`.
    pub fn initial_contents(mut self, global: &Arc<Global>, at: u32) -> Option<Objects> {
        let declarations = self.ast.declarations.iter();
        let mut declarators =
            declarations.flat_map(|whole| whole.declarators.iter().map(move |each| (whole, each)));
        let (whole, each) =
            declarators.find(|(_, each)| each.declarator.name.is_some_and(|it| it.token == at))?;
        self.literal_owner = Some(global.symbol.name);
        let known = match &each.init {
            Some(init) => {
                self.initialiser(&global.ctype, init).ok().map(|(init, ty)| (Some(init), ty))
            }
            None => Some((None, global.ctype.clone())),
        };
        let own = known.and_then(|(init, ty)| self.known_contents(&ty, init.as_ref(), at));
        let literals = self.literals.iter().map(|(literal, init)| {
            Some((literal.clone(), self.known_contents(&literal.ctype, Some(init), at)?))
        });
        let all = std::iter::once(own.map(|own| (global.clone(), own)))
            .chain(literals)
            .collect::<Option<_>>();
        Some(all.unwrap_or_else(|| vec![(global.clone(), self.opaque_contents(whole, each))]))
    }

    /// `None` if some part is not modelled. The definition's name is at the token `at`.
    pub(super) fn known_contents(
        &self,
        ty: &Type,
        init: Option<&Init>,
        at: u32,
    ) -> Option<Contents> {
        let constants =
            |symbol: Symbol| match self.statics.iter().find(|(local, _)| *local == symbol) {
                Some((_, contents)) => contents.image().cloned(),
                None => self.scope?.image_before(symbol, (self.position, at)),
            };
        let evaluator = Evaluator { labels: true, constants: Some(&constants), ..self.evaluator() };
        Some(Contents::Known(Arc::new(image::image(ty.size()?, init, &evaluator)?)))
    }

    /// Stands for a definition by its text, and by all that its names mean.
    pub(super) fn opaque_contents(&self, whole: &Declaration, each: &InitDeclarator) -> Contents {
        let (mut parts, mut mentions) = (Vec::new(), Vec::new());
        for range @ TokenRange { start, end } in [whole.specifiers.range, each.range] {
            let tokens = &self.item.tokens[start as usize..end as usize];
            parts.extend(tokens.iter().map(|token| token.text.precomputed_hash()));
            if let Some(ExprKind::Const(meaning, _)) = self.meaning_of(range).map(|it| it.kind) {
                parts.push(meaning as u64);
            }
            for (_, name) in names_in(tokens) {
                match self.lookup(name) {
                    Some(Binding::Global(global)) => mentions.push(global.symbol),
                    Some(&Binding::Local(local)) => match &self.locals[local].global {
                        Some(global) => mentions.push(global.symbol),
                        // gcc folds a `const` local, whose value only the function's text gives.
                        None => parts.push(self.item.fingerprint),
                    },
                    _ => {}
                }
            }
        }
        Contents::Opaque(Arc::new(OpaqueContents { text: fingerprint(&parts), mentions }))
    }

    /// Outside functions, a compound literal is an object of its own, such as `origin.0`.
    pub(super) fn give_static_storage(&mut self, local: LocalId, init: &Init) {
        let Some(owner) = self.literal_owner.filter(|_| !self.unevaluated) else { return };
        let name = Name::from(&format!("{owner}.{}", self.literals.len()));
        let symbol = Symbol { name, linkage: Linkage::Internal(self.file.unit) };
        let global = Arc::new(new_global(symbol, self.locals[local].ty.clone()));
        self.locals[local].global = Some(global.clone());
        self.literals.push((global, init.clone()));
    }
}
