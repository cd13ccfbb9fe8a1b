//! The names whose declarations may be others in the real build.
//!
//! A declaration is in doubt if it holds a guess or an unknown word, or names one that is in doubt.
//! One in a guessed `#if` group is in doubt only for code outside that group.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::preprocess::{Doubt, Item, Token, TokenFlags, TokenKind};
use crate::source::{Fingerprint, Name};

#[derive(Default)]
pub struct Doubted(FxHashMap<Name, Cause>);

#[derive(Clone)]
struct Cause {
    doubt: Doubt,
    /// Code within all of these groups can rely on the name. If there is none, no code can.
    groups: Vec<Fingerprint>,
}

/// What one item declares, as far as doubt goes.
#[derive(Default)]
pub struct Declares {
    pub names: Vec<Name>,
    /// It holds an unknown word, or a name that was taken at its usual meaning.
    pub doubt: Option<Doubt>,
    /// It only says that functions exist, which is harmless even if it is left out.
    pub only_prototypes: bool,
}

impl Doubted {
    pub fn new(items: &[Arc<Item>], declares: &[Declares]) -> Self {
        let own = || items.iter().zip(declares).filter(|(item, _)| !item.context.is_system);
        let (mut doubted, mut pending) = (Self::default(), Vec::new());
        for (item, declares) in own() {
            let is_guess = |token: &Token| {
                token.flags.has(TokenFlags::GUESSED) || token.flags.has(TokenFlags::AFTER_GUESS)
            };
            let guess = item.context.doubt.filter(|_| item.interface().iter().any(is_guess));
            let groups = &item.context.guessed_groups;
            let cause = match (declares.doubt.or(guess), item.context.doubt) {
                (Some(doubt), _) => Cause { doubt, groups: Vec::new() },
                (None, Some(doubt)) if !groups.is_empty() && !declares.only_prototypes => {
                    Cause { doubt, groups: groups.clone() }
                }
                _ => continue,
            };
            doubted.add(&declares.names, &cause, &mut pending);
        }
        if pending.is_empty() {
            return doubted;
        }
        let mut users = FxHashMap::<Name, Vec<(&Item, &Declares)>>::default();
        for (item, declares) in own() {
            for (_, name) in
                names_in(item.interface()).filter(|(_, name)| !declares.names.contains(name))
            {
                users.entry(name).or_default().push((item, declares));
            }
        }
        while let Some(name) = pending.pop() {
            for (item, declares) in users.get(&name).into_iter().flatten() {
                if let Some(doubt) = doubted.of(name, &item.context.guessed_groups) {
                    doubted.add(
                        &declares.names,
                        &Cause { doubt, groups: Vec::new() },
                        &mut pending,
                    );
                }
            }
        }
        doubted
    }

    fn add(&mut self, names: &[Name], cause: &Cause, pending: &mut Vec<Name>) {
        for &name in names {
            if self
                .0
                .get(&name)
                .is_none_or(|known| !known.groups.is_empty() && cause.groups.is_empty())
            {
                self.0.insert(name, cause.clone());
                pending.push(name);
            }
        }
    }

    /// Why code within `groups` cannot rely on `name`.
    pub fn of(&self, name: Name, groups: &[Fingerprint]) -> Option<Doubt> {
        let cause = self.0.get(&name)?;
        let is_inside =
            !cause.groups.is_empty() && cause.groups.iter().all(|it| groups.contains(it));
        (!is_inside).then_some(cause.doubt)
    }

    /// The first token of a function that names something in doubt, other than the function.
    pub fn first_in(&self, item: &Item, own: Name) -> Option<(Doubt, u32)> {
        let tokens = if self.0.is_empty() { &[] } else { &item.tokens[..] };
        let mut others = names_in(tokens).filter(|&(_, name)| name != own);
        others.find_map(|(at, name)| Some((self.of(name, &item.context.guessed_groups)?, at)))
    }
}

/// The words that do not select a member, each with its index.
pub fn names_in(tokens: &[Token]) -> impl Iterator<Item = (u32, Name)> {
    let selects = |at: usize| at > 0 && matches!(tokens[at - 1].text.as_str(), "." | "->");
    let words = tokens
        .iter()
        .enumerate()
        .filter(move |&(at, token)| token.kind == TokenKind::Word && !selects(at));
    words.map(|(at, token)| (at as u32, token.text))
}
