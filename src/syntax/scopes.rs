//! Nested scopes of names.

use rustc_hash::FxHashMap;

use crate::source::Name;

pub struct Scopes<V> {
    /// Each with the index of the entry that it shadows.
    entries: Vec<(Name, V, Option<usize>)>,
    visible: FxHashMap<Name, usize>,
    /// Where each open scope but the outermost starts in `entries`.
    starts: Vec<usize>,
}

impl<V> Default for Scopes<V> {
    fn default() -> Self {
        Self { entries: Vec::new(), visible: FxHashMap::default(), starts: Vec::new() }
    }
}

impl<V> Scopes<V> {
    pub fn open(&mut self) {
        self.starts.push(self.entries.len());
    }

    pub fn close(&mut self) {
        let start = self.starts.pop().unwrap_or(0);
        for (name, _, shadowed) in self.entries.drain(start..).rev() {
            match shadowed {
                Some(index) => self.visible.insert(name, index),
                None => self.visible.remove(&name),
            };
        }
    }

    /// How many scopes are open within the outermost.
    pub fn depth(&self) -> usize {
        self.starts.len()
    }

    pub fn declare(&mut self, name: Name, value: V) {
        let shadowed = self.visible.insert(name, self.entries.len());
        self.entries.push((name, value, shadowed));
    }

    pub fn get(&self, name: Name) -> Option<&V> {
        self.visible.get(&name).map(|&index| &self.entries[index].1)
    }

    pub fn get_innermost(&self, name: Name) -> Option<&V> {
        let index = *self.visible.get(&name)?;
        (index >= self.starts.last().copied().unwrap_or(0)).then(|| &self.entries[index].1)
    }

    /// What the open scopes declare, in order.
    pub fn into_entries(self) -> impl Iterator<Item = (Name, V)> {
        self.entries.into_iter().map(|(name, value, _)| (name, value))
    }
}
