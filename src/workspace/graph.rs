//! The order in which one unit's functions are solved.
//!
//! It comes from which names each definition mentions, so it is known before anything is parsed
//! and does not depend on which function is asked about first.

use petgraph::algo::{greedy_feedback_arc_set, kosaraju_scc, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{EdgeFiltered, EdgeRef};
use rustc_hash::FxHashSet;

use crate::source::{Table, define_id};

/// The most functions whose recursion is iterated to a fixpoint.
const LARGEST_RECURSION: usize = 8;

define_id!(
    /// A function among those that one unit defines, in source order.
    FunctionId
);
define_id!(GroupId);

/// Functions that are solved together: one, or a small recursion.
pub struct Group {
    pub members: Vec<FunctionId>,
    pub rank: Rank,
    /// The groups of lower rank that it mentions.
    pub callees: Vec<GroupId>,
    /// Its members are a whole component that mentions itself.
    pub recursive: bool,
}

/// A group may use the summaries of those with lower ranks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// Its strongly connected component. Callees outside it have lower numbers.
    pub component: u32,
    /// Its place in a large recursion, where all but a few calls go to earlier places.
    pub turn: u32,
}

impl Rank {
    pub const ABOVE_ALL: Self = Self { component: u32::MAX, turn: 0 };
}

pub struct CallGraph {
    pub groups: Table<GroupId, Group>,
    pub group_of: Table<FunctionId, GroupId>,
}

impl CallGraph {
    /// Nodes under `functions` are functions. The rest, up to `nodes`, are tables that mention them.
    pub fn new(functions: usize, nodes: usize, mentions: impl Iterator<Item = (u32, u32)>) -> Self {
        let mut graph = DiGraph::<(), ()>::with_capacity(nodes, 0);
        (0..nodes).for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(mentions);

        let mut groups = Table::<GroupId, Group>::default();
        let mut group_of = Table::filled(functions, GroupId(0));
        // Unlike petgraph's Tarjan, this does not recurse.
        for (component, nodes) in (0..).zip(kosaraju_scc(&graph)) {
            let is_cyclic = nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]);
            let is_large =
                nodes.iter().filter(|node| node.index() < functions).count() > LARGEST_RECURSION;
            let (nodes, size) = match is_large {
                true => (callees_first(&graph, nodes), 1),
                false => (nodes, usize::MAX),
            };
            for (turn, nodes) in (0..).zip(nodes.chunks(size)) {
                let indices = nodes.iter().map(|node| node.index()).filter(|&it| it < functions);
                let mut members: Vec<_> = indices.map(FunctionId::from).collect();
                if members.is_empty() {
                    continue;
                }
                members.sort();
                let (rank, recursive) = (Rank { component, turn }, is_cyclic && !is_large);
                let group = groups.push(Group { members, rank, callees: Vec::new(), recursive });
                groups[group].members.iter().for_each(|&member| group_of[member] = group);
            }
        }
        for edge in graph.edge_references() {
            let ends = [edge.source(), edge.target()].map(NodeIndex::index);
            if ends.iter().all(|&node| node < functions) {
                let [caller, callee] = ends.map(|node| group_of[FunctionId::from(node)]);
                if groups[callee].rank < groups[caller].rank {
                    groups[caller].callees.push(callee);
                }
            }
        }
        Self { groups, group_of }
    }

    pub fn group(&self, function: FunctionId) -> &Group {
        &self.groups[self.group_of[function]]
    }
}

/// Orders the nodes of a recursion so that few of them mention a later one. The order depends only
/// on how they mention each other.
fn callees_first(graph: &DiGraph<(), ()>, mut nodes: Vec<NodeIndex>) -> Vec<NodeIndex> {
    nodes.sort_unstable();
    let mut inner = DiGraph::<(), ()>::with_capacity(nodes.len(), 0);
    nodes.iter().for_each(|_| _ = inner.add_node(()));
    for (from, &node) in nodes.iter().enumerate() {
        let callees = graph.neighbors(node).filter_map(|to| nodes.binary_search(&to).ok());
        inner.extend_with_edges(callees.map(|to| (from as u32, to as u32)));
    }
    let backward: FxHashSet<_> = greedy_feedback_arc_set(&inner).map(|edge| edge.id()).collect();
    let forward = EdgeFiltered::from_fn(&inner, |edge| !backward.contains(&edge.id()));
    let order = toposort(&forward, None).unwrap_or_else(|_| inner.node_indices().collect());
    order.into_iter().rev().map(|node| nodes[node.index()]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recursion_through_a_table_is_one_group_above_its_callees() {
        let graph = CallGraph::new(3, 4, [(0, 1), (1, 3), (3, 0), (1, 2)].into_iter());
        let (recursion, leaf) = (graph.group(FunctionId(0)), graph.group(FunctionId(2)));
        assert_eq!(recursion.members, [FunctionId(0), FunctionId(1)]);
        assert!(recursion.recursive && !leaf.recursive);
        assert!(leaf.rank < recursion.rank && recursion.callees == [graph.group_of[FunctionId(2)]]);
    }

    #[test]
    fn a_large_recursion_is_cut_at_one_call() {
        let size = 100_000;
        let graph =
            CallGraph::new(size as usize, size as usize, (0..size).map(|it| (it, (it + 1) % size)));
        assert_eq!(graph.groups.len(), size as usize);
        assert!(graph.groups.values().all(|group| !group.recursive));
        let rank = |function: u32| graph.group(FunctionId(function % size)).rank;
        assert_eq!((0..size).filter(|&it| rank(it) < rank(it + 1)).count(), 1);
    }
}
