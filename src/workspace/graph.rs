//! The order in which one unit's functions are solved.
//!
//! It comes from which names each definition mentions, so it is known before anything is parsed
//! and does not depend on which function is asked about first.

use petgraph::graph::{DiGraph, NodeIndex};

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
    /// Its strongly connected component. Callees have lower ranks.
    pub rank: u32,
    /// The longest chain of components below it. Groups of one height do not need each other.
    pub height: u32,
    /// Its members are a whole component that mentions itself.
    pub recursive: bool,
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

        let mut heights = vec![0; nodes];
        let mut groups = Table::default();
        let mut group_of = Table::filled(functions, GroupId(0));
        // Unlike petgraph's Tarjan, this does not recurse.
        for (rank, component) in (0..).zip(petgraph::algo::kosaraju_scc(&graph)) {
            let below = component.iter().flat_map(|&node| graph.neighbors(node));
            let height = below.map(|node| heights[node.index()]).max().unwrap_or(0) + 1;
            component.iter().for_each(|node| heights[node.index()] = height);

            let indices = component.iter().copied().map(NodeIndex::index);
            let mut members: Vec<_> =
                indices.filter(|&it| it < functions).map(FunctionId::from).collect();
            members.sort();
            let cyclic = component.len() > 1 || graph.contains_edge(component[0], component[0]);
            let recursive = cyclic && members.len() <= LARGEST_RECURSION;
            for members in members.chunks(if recursive { LARGEST_RECURSION } else { 1 }) {
                let group =
                    groups.push(Group { members: members.to_vec(), rank, height, recursive });
                members.iter().for_each(|&member| group_of[member] = group);
            }
        }
        Self { groups, group_of }
    }

    pub fn group(&self, function: FunctionId) -> &Group {
        &self.groups[self.group_of[function]]
    }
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
        assert!(leaf.rank < recursion.rank && leaf.height < recursion.height);
    }

    #[test]
    fn a_large_recursion_is_solved_one_function_at_a_time() {
        let size = 100_000;
        let graph =
            CallGraph::new(size as usize, size as usize, (0..size).map(|it| (it, (it + 1) % size)));
        assert_eq!(graph.groups.len(), size as usize);
        assert!(graph.groups.values().all(|group| group.rank == 0 && !group.recursive));
    }
}
