//! The table that owns terms, hash-conses them, and knows a few things about each in constant time.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::normal::Effort;
use super::{Node, Range, TermId, Version};
use crate::source::Table;
use crate::ssa::{Access, Spelling};
use crate::types::Scalar;

#[derive(Clone, Debug, Default)]
pub struct Terms {
    entries: Table<TermId, Entry>,
    /// The first term of each shape, with spellings left out.
    by_shape: FxHashMap<(Scalar, Node), TermId>,
    /// The terms that differ from the first of their shape in spelling.
    respelled: FxHashMap<(Scalar, Node), TermId>,
    accesses: FxHashMap<TermId, Access>,
    /// For the few terms that have any, the variables that no fold in them binds.
    free: FxHashMap<TermId, SmallVec<[TermId; 2]>>,
    pub(super) object_sizes: FxHashMap<TermId, u64>,
    pub(super) negations: FxHashMap<TermId, TermId>,
    /// Pairs of operands, in the order in which they first met.
    pub(super) operand_orders: FxHashSet<(TermId, TermId)>,
    /// What gates and junctions came to, since their rules are the costly ones.
    pub(super) simplified: FxHashMap<Node, TermId>,
    pub(super) work: u64,
    pub(super) simplify: bool,
    pub(super) effort: Effort,
}

#[derive(Clone, Debug)]
struct Entry {
    node: Node,
    ty: Scalar,
    key: TermId,
    size: u32,
    depth: u32,
    /// A Bloom filter of the atoms in it.
    atoms: u64,
    is_set: bool,
    is_closed: bool,
    has_free: bool,
    has_condition: bool,
    range: Option<Range>,
}

impl Terms {
    /// With `simplify` off, every constructor builds just the node that it is asked for.
    pub fn new(simplify: bool) -> Self {
        Self { simplify, ..Self::default() }
    }

    pub fn node(&self, term: TermId) -> &Node {
        &self.entries[term].node
    }

    pub fn ty(&self, term: TermId) -> Scalar {
        self.entries[term].ty
    }

    /// The id that the next new term will get.
    pub fn next_id(&self) -> TermId {
        self.entries.len().into()
    }

    /// The steps that simplifying and assuming have taken so far, for a caller with a budget.
    pub fn work(&self) -> u64 {
        self.work + self.entries.len() as u64
    }

    pub fn children(&self, term: TermId) -> SmallVec<[TermId; 3]> {
        self.node(term).children()
    }

    /// The number of nodes when written out as a tree, saturating.
    pub fn size(&self, term: TermId) -> u32 {
        self.entries[term].size
    }

    /// The paper's `D`. A cell is a primitive, whatever its address.
    pub fn depth(&self, term: TermId) -> u32 {
        self.entries[term].depth
    }

    /// Whether it holds `⊤`, `⊥` or a plain φ, and so is not equal even to itself.
    pub fn is_set(&self, term: TermId) -> bool {
        self.entries[term].is_set
    }

    /// Whether it is free of names, sets, and memory other than the entry's.
    pub fn is_closed(&self, term: TermId) -> bool {
        self.entries[term].is_closed
    }

    /// Whether it has a variable that only a fold around it gives a meaning.
    pub fn has_free(&self, term: TermId) -> bool {
        self.entries[term].has_free
    }

    /// Whether `variable` is free in it.
    pub fn mentions(&self, term: TermId, variable: TermId) -> bool {
        self.has_free(term) && self.free[&term].contains(&variable)
    }

    /// One id for all the terms that differ from this one only in how constants are spelled.
    pub fn key(&self, term: TermId) -> TermId {
        self.entries[term].key
    }

    /// The same value for certain: alike but for spelling, and not a set.
    pub fn same(&self, a: TermId, b: TermId) -> bool {
        self.key(a) == self.key(b) && !self.is_set(a)
    }

    pub fn as_const(&self, term: TermId) -> Option<u128> {
        match *self.node(term) {
            Node::Const(bits, _) => Some(bits),
            _ => None,
        }
    }

    /// Each distinct subterm once, children first.
    pub fn subterms(&self, term: TermId) -> Vec<TermId> {
        let mut seen = FxHashSet::from_iter([term]);
        let mut found = vec![term];
        let mut next = 0;
        while let Some(&parent) = found.get(next) {
            found.extend(self.children(parent).into_iter().filter(|&child| seen.insert(child)));
            next += 1;
        }
        found.sort_unstable();
        found
    }

    /// Remembers, for printing, how the source first read a `Mem` term.
    pub fn note_access(&mut self, cell: TermId, access: &Access) {
        self.accesses.entry(self.key(cell)).or_insert_with(|| access.clone());
    }

    pub fn access(&self, cell: TermId) -> Option<&Access> {
        self.accesses.get(&self.key(cell))
    }

    /// Records the size of the variable at an `Address` term. Without it, the address might be
    /// that of an empty object, and so is not known to differ from any other.
    pub fn note_size(&mut self, address: TermId, bytes: u64) {
        self.object_sizes.insert(address, bytes);
    }

    pub(super) fn spelling(&self, term: TermId) -> Spelling {
        match *self.node(term) {
            Node::Const(_, spelling) => spelling,
            _ => Spelling::Plain,
        }
    }

    /// Terms whose filters share no bit share no atom, so neither says anything about the other.
    pub(super) fn atoms(&self, term: TermId) -> u64 {
        self.entries[term].atoms
    }

    /// Whether a `Bool` occurs in it, outside addresses of cells and arguments of calls.
    pub(super) fn has_condition(&self, term: TermId) -> bool {
        self.entries[term].has_condition
    }

    /// The range that it has whatever the facts.
    pub(super) fn own_range(&self, term: TermId) -> Option<Range> {
        self.entries[term].range
    }

    /// The term with exactly this node.
    pub(super) fn intern(&mut self, ty: Scalar, node: Node) -> TermId {
        let shape = match node {
            Node::Const(bits, _) => (ty, Node::Const(bits, Spelling::Plain)),
            _ => (ty, node.map_children(|child| self.key(child))),
        };
        let id = self.next_id();
        let key = *self.by_shape.entry(shape).or_insert(id);
        if key != id {
            if *self.node(key) == node {
                return key;
            }
            let known = *self.respelled.entry((ty, node.clone())).or_insert(id);
            if known != id {
                return known;
            }
        }
        let mut entry = self.describe(ty, node, key);
        if entry.has_free {
            let free = self.free_in(id, &entry.node);
            entry.has_free = !free.is_empty();
            self.free.extend(entry.has_free.then_some((id, free)));
        }
        self.entries.push(entry)
    }

    fn free_in(&self, id: TermId, node: &Node) -> SmallVec<[TermId; 2]> {
        let inherited = node.children().into_iter().filter_map(|child| self.free.get(&child));
        let mut free: SmallVec<_> = inherited.flatten().copied().collect();
        match node {
            Node::Bound { .. } => free.push(id),
            Node::Fold(fold) => free.retain(|variable| !fold.binds(*variable)),
            _ => {}
        }
        free.sort_unstable();
        free.dedup();
        free
    }

    fn describe(&self, ty: Scalar, node: Node, key: TermId) -> Entry {
        let range = self.range_of_node(ty, &node, &mut |child| self.own_range(child));
        let is_set = matches!(node, Node::Top | Node::Bottom | Node::Phi(_));
        let is_closed = match node {
            Node::Name(_) => false,
            Node::Mem { version, .. } | Node::Call { version: Some(version), .. } => {
                version == Version::ENTRY
            }
            _ => !is_set,
        };
        let (is_atom, has_free) = (node.is_atom(), matches!(node, Node::Bound { .. }));
        let is_cell = matches!(node, Node::Mem { .. });
        let children = node.children();
        let mut entry = Entry {
            node,
            ty,
            key,
            size: 1,
            depth: 0,
            atoms: if is_atom { 1 << (key.0.wrapping_mul(0x9E37_79B9) >> 26) } else { 0 },
            is_set,
            is_closed,
            has_free,
            has_condition: ty == Scalar::Bool,
            range,
        };
        for child in children.into_iter().map(|child| &self.entries[child]) {
            entry.size = entry.size.saturating_add(child.size);
            entry.is_set |= child.is_set;
            entry.has_free |= child.has_free;
            entry.is_closed &= child.is_closed;
            if !is_cell {
                entry.depth = entry.depth.max(child.depth + 1);
            }
            if !is_atom {
                entry.atoms |= child.atoms;
                entry.has_condition |= child.has_condition;
            }
        }
        entry
    }
}
