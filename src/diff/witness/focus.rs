//! How far each block is from the text that was edited, so that a search can head there.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use crate::preprocess::{Item, Token};
use crate::source::{Fingerprint, Table, fingerprint};
use crate::ssa::{BlockId, Function};

/// Text is edited where a run of this many tokens is nowhere in the other version.
const RUN: usize = 6;
pub const FAR: u32 = u32::MAX;

/// For each block, how many branches lie between it and an edited one.
pub fn distances(function: &Function, own: &Item, other: &Item) -> Table<BlockId, u32> {
    let hash = |run: &[Token]| fingerprint(&Vec::from_iter(run.iter().map(|it| it.text)));
    let known: FxHashSet<Fingerprint> = other.tokens.windows(RUN).map(hash).collect();
    let middles = (RUN as u32 / 2..).zip(own.tokens.windows(RUN));
    let edited: FxHashSet<_> =
        middles.filter(|(_, run)| !known.contains(&hash(run))).map(|it| it.0).collect();
    let mut distances = Table::filled(function.blocks.len(), FAR);
    let is_edited = |block: &BlockId| {
        function.blocks[*block]
            .insts
            .iter()
            .any(|&it| edited.contains(&function.insts[it].range.start))
    };
    let mut pending: VecDeque<_> =
        function.blocks.ids().filter(is_edited).map(|it| (it, 0)).collect();
    while let Some((block, distance)) = pending.pop_front() {
        if distance < distances[block] {
            distances[block] = distance;
            let branches =
                |pred: BlockId| u32::from(function.blocks[pred].exit.operand().is_some());
            pending.extend(
                function.blocks[block].preds.iter().map(|&it| (it, distance + branches(it))),
            );
        }
    }
    distances
}
