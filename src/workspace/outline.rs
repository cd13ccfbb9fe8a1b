//! What a unit declares and defines. It outlives edits inside function bodies.

use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::cache::Answer;
use super::graph::FunctionId;
use super::isolate;
use crate::preprocess::{Item, ItemKind, Token, TokenKind};
use crate::source::{FileId, Name, Table};
use crate::types::{FileScope, Global, Symbol, Target};

pub struct Outline {
    pub scope: FileScope,
    /// Each function's index among the items, and its name.
    pub functions: Table<FunctionId, (usize, Name)>,
    /// For each constant table, which may hold functions' addresses, the nodes that it mentions.
    pub tables: Vec<Vec<u32>>,
    /// The names whose addresses its declarations may take.
    pub written: OnceLock<FxHashSet<Name>>,
    /// The call graph's node for each name: the functions, then the tables.
    nodes: FxHashMap<Name, u32>,
    /// Functions that are defined twice, so that a call could mean either.
    duplicates: Vec<Name>,
    globals: DashMap<Name, Option<Arc<Global>>, FxBuildHasher>,
    images: DashMap<Symbol, Option<Answer>, FxBuildHasher>,
}

impl Outline {
    pub fn new(file: FileId, target: Target, items: &[Arc<Item>]) -> Self {
        let name = |(index, item): (usize, &Arc<Item>)| match item.kind {
            ItemKind::Function { name, .. } => Some((index, name)),
            ItemKind::Declaration => None,
        };
        let functions: Table<_, _> = items.iter().enumerate().filter_map(name).collect();
        let tables: Vec<_> = items.iter().filter_map(|item| constant_table(item)).collect();

        let (mut nodes, mut duplicates) = (FxHashMap::default(), Vec::new());
        let names =
            functions.values().map(|&(_, name)| name).chain(tables.iter().map(|&(name, _)| name));
        for (node, name) in (0..).zip(names) {
            if *nodes.entry(name).or_insert(node) != node {
                duplicates.push(name);
            }
        }
        let mut outline = Self {
            scope: FileScope::new(file, target, items),
            functions,
            tables: Vec::new(),
            written: OnceLock::new(),
            nodes,
            duplicates,
            globals: DashMap::default(),
            images: DashMap::default(),
        };
        outline.tables =
            tables.iter().map(|(_, initialiser)| outline.mentions(initialiser)).collect();
        outline
    }

    /// The nodes that `tokens` name, in ascending order.
    pub fn mentions(&self, tokens: &[Token]) -> Vec<u32> {
        let names = tokens.windows(2).filter(|pair| pair[1].kind == TokenKind::Word);
        let known = names.filter_map(|pair| Some((pair[0].text, *self.nodes.get(&pair[1].text)?)));
        let mut nodes: Vec<_> =
            known.filter(|(before, _)| *before != "." && *before != "->").map(|it| it.1).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The first function of this name.
    pub fn function(&self, name: Name) -> Option<FunctionId> {
        self.nodes
            .get(&name)
            .filter(|&&node| (node as usize) < self.functions.len())
            .map(|&node| FunctionId(node))
    }

    pub fn is_duplicate(&self, name: Name) -> bool {
        self.duplicates.contains(&name)
    }

    pub fn global(&self, name: Name) -> Option<Arc<Global>> {
        remembered(&self.globals, name, || self.scope.global(name))
    }

    pub fn image(&self, symbol: Symbol) -> Option<Answer> {
        remembered(&self.images, symbol, || {
            self.scope.contents(symbol)?.image().cloned().map(Answer::image)
        })
    }
}

fn remembered<K: Eq + std::hash::Hash, V: Clone>(
    known: &DashMap<K, Option<V>, FxBuildHasher>,
    key: K,
    find: impl FnOnce() -> Option<V>,
) -> Option<V> {
    if let Some(value) = known.get(&key) {
        return value.clone();
    }
    let value = isolate(format_args!("reading a declaration"), find).ok().flatten();
    known.entry(key).or_insert(value).clone()
}

/// The name and the initialiser of a declaration that looks like a constant's.
fn constant_table(item: &Item) -> Option<(Name, &[Token])> {
    let (mut depth, mut is_constant, mut name) = (0, false, None);
    let tokens = if item.kind == ItemKind::Declaration { &item.tokens[..] } else { &[] };
    for (index, token) in tokens.iter().enumerate() {
        let next = |by: usize| tokens.get(index + by).map_or("", |next| next.text.as_str());
        match token.text.as_str() {
            "{" => depth += 1,
            "}" => depth -= 1,
            _ if depth > 0 => {}
            "const" => is_constant = true,
            "=" => return name.filter(|_| is_constant).map(|name| (name, &tokens[index..])),
            _ if token.kind == TokenKind::Word
                && matches!((next(1), next(2)), ("[" | "=", _) | (")", "(")) =>
            {
                name.get_or_insert(token.text);
            }
            _ => {}
        }
    }
    None
}
