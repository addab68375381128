//! Finding room among many microcycles in logarithmic time.

use super::space::Column;

/// A list of loads, under a binary tree in which each node holds the least load below it.
pub(super) struct LoadTree<'a> {
    nodes: Column<'a>,
    /// The node of the first load. The root is node 1.
    first_leaf: usize,
}

impl<'a> LoadTree<'a> {
    /// `nodes` needs four slots for each load.
    pub(super) fn new(mut nodes: Column<'a>, len: usize, load: impl Fn(usize) -> u64) -> Self {
        let first_leaf = len.next_power_of_two();
        for index in 0..first_leaf {
            nodes.set(first_leaf + index, if index < len { load(index) } else { u64::MAX });
        }
        let mut tree = Self { nodes, first_leaf };
        (1..first_leaf).rev().for_each(|node| _ = tree.refresh(node));
        tree
    }

    pub(super) fn get(&self, index: usize) -> u64 {
        self.nodes.get(self.first_leaf + index)
    }

    pub(super) fn least(&self) -> u64 {
        self.nodes.get(1)
    }

    pub(super) fn add(&mut self, index: usize, amount: u64) {
        let mut node = self.first_leaf + index;
        self.nodes.add(node, amount);
        while node > 1 {
            node /= 2;
            if !self.refresh(node) {
                break;
            }
        }
    }

    /// The first index, from `from` on, whose load is at most `limit`.
    pub(super) fn first_at_most(&self, from: usize, limit: u64) -> Option<usize> {
        let mut node = self.first_leaf + from;
        while self.nodes.get(node) > limit {
            // On to the largest subtree that begins just right of this one.
            node += 1;
            node >>= node.trailing_zeros();
            if node == 1 {
                return None;
            }
        }
        while node < self.first_leaf {
            node = 2 * node + usize::from(self.nodes.get(2 * node) > limit);
        }
        Some(node - self.first_leaf)
    }

    /// Returns whether the node has changed.
    fn refresh(&mut self, node: usize) -> bool {
        let least = self.nodes.get(2 * node).min(self.nodes.get(2 * node + 1));
        let has_changed = least != self.nodes.get(node);
        self.nodes.set(node, least);
        has_changed
    }
}
