//! Edits to text that reaches no function or object in this build: groups that an `#if` leaves out,
//! macros that nothing expands, and files that nothing compiles.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::audit::{Location, NotCompared, Texts};
use crate::diff::Side;
use crate::preprocess::{Group, macro_definitions, raw_tokens};
use crate::project::Role;
use crate::source::{Fingerprint, Name, Text, fingerprint};
use crate::workspace::Unit;

/// A file whose two versions differ in more than comments and layout.
pub struct EditedFile {
    texts: Texts,
    role: Option<Role>,
    is_compiled: bool,
    /// By side, and by where each starts. A group counts as taken if any unit takes it.
    groups: [BTreeMap<u32, Group>; 2],
    /// The macros whose definitions changed and that no unit has expanded, with their new places.
    unexpanded: Vec<(Name, u32)>,
}

/// A group that every unit leaves out.
struct LeftOut<'a> {
    side: Side,
    text: &'a Text,
    directive: Range<u32>,
    /// As in "`#else` of `#ifdef BIG`".
    label: String,
    tokens: Vec<(u32, Name)>,
    identity: Fingerprint,
}

impl EditedFile {
    pub fn new(texts: Texts, role: Option<Role>) -> Option<Self> {
        let [old, new] = texts.each_ref().map(|text| text.as_ref().map(|text| text.as_str()));
        let is_template = texts.iter().flatten().any(|it| {
            it.file()
                .path()
                .file_stem()
                .is_some_and(|it| Role::of(it.as_ref()) == Some(Role::Header))
        });
        let are_equal = old == new
            || old.zip(new).is_some_and(|(old, new)| match role {
                Some(Role::BuildScript) => script_lines(old).eq(script_lines(new)),
                Some(Role::OtherSource) if !is_template => false,
                _ => {
                    spellings(old).eq(spellings(new))
                        && definitions(old).into_iter().map(|it| (it.0, it.1.0)).eq(definitions(
                            new,
                        )
                        .into_iter()
                        .map(|it| (it.0, it.1.0)))
                }
            });
        if are_equal {
            return None;
        }
        let before = definitions(old.unwrap_or_default());
        let mut after = definitions(new.unwrap_or_default());
        after.retain(|name, (text, _)| before.get(name).is_some_and(|(old, _)| old != text));
        let unexpanded = after.into_iter().map(|(name, (_, at))| (name, at)).collect();
        Some(Self { texts, role, is_compiled: false, groups: Default::default(), unexpanded })
    }

    pub fn see_unit(&mut self, unit: &Unit) {
        self.is_compiled = true;
        self.unexpanded.retain(|&(name, _)| !unit.source.has_expanded(name));
    }

    pub fn see_group(&mut self, side: Side, group: Group) {
        let known = self.groups[side as usize].entry(group.directive.start).or_insert(group);
        known.left_out = known.left_out.and(group.left_out);
    }

    /// The file itself if no unit reads it, or else its changed macros that no verdict covers.
    pub fn unused_edits(&self) -> Vec<NotCompared> {
        let side = if self.texts[1].is_some() { Side::New } else { Side::Old };
        let Some(text) = &self.texts[side as usize] else { return Vec::new() };
        if !self.is_compiled {
            let reason = match self.role {
                Some(Role::C) => "this build does not compile it",
                Some(Role::Cpp) => "it is C++, which pva does not read",
                Some(Role::OtherSource) => "it is not C",
                Some(Role::BuildScript) => "it may change what is built, and with which flags",
                Some(Role::Header) | None => "no file that was compared includes it",
            };
            return vec![NotCompared {
                at: Location::new(side, text, self.changed_bytes(side)),
                reason: reason.to_owned(),
            }];
        }
        let left_out = self.left_out(side);
        let is_used_elsewhere = |name| {
            self.role != Some(Role::C)
                || left_out.iter().any(|group| group.tokens.iter().any(|it| it.1 == name))
        };
        let is_left_out =
            |at| left_out.iter().any(|group| group.tokens.iter().any(|it| it.0 == at));
        let unused = self
            .unexpanded
            .iter()
            .filter(|&&(name, at)| is_used_elsewhere(name) && !is_left_out(at));
        let listed = unused.map(|&(name, at)| NotCompared {
            at: Location::new(side, text, at..at),
            reason: format!("the macro `{name}` changed, and no code of this build uses it"),
        });
        listed.collect()
    }

    /// From the first byte of `side` that differs to the last.
    fn changed_bytes(&self, side: Side) -> Range<u32> {
        match &self.texts {
            [Some(old), Some(new)] => {
                let change = old.change_to(new);
                change.start..change.new_end
            }
            texts => 0..texts[side as usize].as_ref().map_or(0, |text| text.as_str().len() as u32),
        }
    }

    fn left_out(&self, side: Side) -> Vec<LeftOut<'_>> {
        let Some(text) = &self.texts[side as usize] else { return Vec::new() };
        let describe = |group: &Group| {
            let (directive, end) =
                (group.directive.start..group.directive.end, group.directive.end + group.left_out?);
            let written = text.as_str().get(directive.start as usize..directive.end as usize)?;
            let own: Vec<_> = spellings(written).collect();
            let is_first = group.earlier_groups == 0;
            let body = raw_tokens(text.as_str().get(directive.end as usize..end as usize)?);
            let tokens: Vec<_> = body.map(|(at, token)| (at + directive.end, token)).collect();
            let label = if is_first {
                format!("`{}`", group.opening)
            } else {
                format!("`#{}` of `{}`", own.get(1)?, group.opening)
            };
            let words: Vec<_> =
                spellings(&group.opening).chain(own).chain(tokens.iter().map(|it| it.1)).collect();
            (!group.is_dead() && !tokens.is_empty()).then(|| LeftOut {
                side,
                text,
                directive,
                label,
                tokens,
                identity: fingerprint(&words),
            })
        };
        self.groups[side as usize].values().filter_map(describe).collect()
    }

    /// Whether the edit did nothing but move groups that are left out.
    fn only_moves(&self, groups: &[Vec<LeftOut>; 2]) -> bool {
        let live = |side: usize| {
            let hidden: FxHashSet<_> =
                groups[side].iter().flat_map(|group| &group.tokens).map(|it| it.0).collect();
            let text = self.texts[side].as_ref().map_or("", |text| text.as_str());
            let is_directive = |at| {
                text[..at as usize]
                    .rsplit(['\n', '\r'])
                    .next()
                    .is_some_and(|line| line.trim_start().starts_with('#'))
            };
            let code = raw_tokens(text)
                .filter(|&(at, token)| !hidden.contains(&at) && token != "#" && !is_directive(at));
            code.map(|(_, token)| token).collect::<Vec<_>>()
        };
        let sorted = |side: usize| {
            let mut all: Vec<_> =
                spellings(self.texts[side].as_ref().map_or("", |text| text.as_str())).collect();
            all.sort_unstable_by_key(|token| token.precomputed_hash());
            all
        };
        !groups[1].is_empty() && sorted(0) == sorted(1) && live(0) == live(1)
    }
}

/// The groups that are left out and that the other version has nowhere, in any file.
pub fn left_out_edits(files: &[&EditedFile]) -> Vec<NotCompared> {
    let groups: Vec<_> =
        files.iter().map(|file| Side::BOTH.map(|side| file.left_out(side))).collect();
    let mut surplus = FxHashMap::<Fingerprint, i32>::default();
    for group in groups.iter().flatten().flatten() {
        *surplus.entry(group.identity).or_default() += if group.side == Side::New { 1 } else { -1 };
    }
    let mut edits = Vec::new();
    for (file, both) in files.iter().zip(&groups) {
        let [mut removed, added] = [(0, -1), (1, 1)].map(|(side, sign)| {
            both[side]
                .iter()
                .filter(|group| surplus[&group.identity].signum() == sign)
                .collect::<Vec<_>>()
        });
        let reason =
            |group: &LeftOut| format!("it is under {}, which this build leaves out", group.label);
        if added.is_empty() && removed.is_empty() && file.only_moves(both) {
            let at = Location::new(Side::New, both[1][0].text, file.changed_bytes(Side::New));
            edits.push(NotCompared {
                at,
                reason: "code that this build leaves out has moved".to_owned(),
            });
        }
        for group in added {
            let before =
                removed.iter().position(|it| it.label == group.label).map(|at| removed.remove(at));
            edits.push(NotCompared { at: group.changed_from(before), reason: reason(group) });
        }
        edits.extend(
            removed
                .into_iter()
                .map(|group| NotCompared { at: group.changed_from(None), reason: reason(group) }),
        );
    }
    edits
}

impl LeftOut<'_> {
    /// From the first token that differs from `before` to the last.
    fn changed_from(&self, before: Option<&Self>) -> Location {
        let before = before.map_or(&[][..], |group| &group.tokens);
        let is_same = |(a, b): &(&(u32, Name), &(u32, Name))| a.1 == b.1;
        let prefix =
            self.tokens.iter().zip(before).take_while(is_same).count().min(self.tokens.len() - 1);
        let suffix = self.tokens[prefix + 1..]
            .iter()
            .rev()
            .zip(before.iter().rev())
            .take_while(is_same)
            .count();
        let start = if before.is_empty() { self.directive.start } else { self.tokens[prefix].0 };
        Location::new(
            self.side,
            self.text,
            start..self.tokens[self.tokens.len() - 1 - suffix].0 + 1,
        )
    }
}

fn spellings(text: &str) -> impl Iterator<Item = Name> {
    raw_tokens(text).map(|(_, token)| token)
}

/// Each macro with a hash of all its definitions, and where the first is.
fn definitions(text: &str) -> BTreeMap<Name, (Fingerprint, u32)> {
    let mut all = BTreeMap::new();
    for (at, name, definition) in macro_definitions(text) {
        let (hash, _) = all.entry(name).or_insert((0, at));
        *hash = fingerprint(&(*hash, definition));
    }
    all
}

/// Without comments, and without the flags that only ask for warnings.
fn script_lines(text: &str) -> impl Iterator<Item = Vec<&str>> {
    let is_warning = |word: &str| {
        word.strip_prefix("-W")
            .is_some_and(|it| it.chars().all(|it| it.is_ascii_alphanumeric() || "-=".contains(it)))
    };
    let lines = text.lines().map(str::trim_end).filter(|line| !line.trim_start().starts_with('#'));
    let words = lines.map(move |line| {
        Vec::from_iter(line.split_inclusive([' ', '\t']).filter(|it| !is_warning(it.trim())))
    });
    words.filter(|line| line.iter().any(|it| !matches!(it.trim(), "" | "\\")))
}
