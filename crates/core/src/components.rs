//! Connected components of implicit graphs.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use std::hash::Hash;

/// Partitions the distinct `nodes` into connected components.
///
/// `neighbours` lists the nodes that are adjacent to one. An edge needs to be listed from only one of its ends, and
/// neighbours that are not among `nodes` are ignored. Components are ordered by their first node, and each keeps the
/// order of `nodes`.
pub fn find_components<N: Copy + Eq + Hash, I: IntoIterator<Item = N>>(
    nodes: impl IntoIterator<Item = N>,
    mut neighbours: impl FnMut(N) -> I,
) -> Vec<Vec<N>> {
    let nodes: Vec<_> = nodes.into_iter().collect();
    let indices: FxHashMap<_, _> = nodes.iter().copied().zip(0..nodes.len()).collect();
    let mut sets = UnionFind::new(nodes.len());
    for (index, &node) in nodes.iter().enumerate() {
        for &other in neighbours(node).into_iter().filter_map(|other| indices.get(&other)) {
            sets.union(index, other);
        }
    }
    let (mut components, mut by_root) = (Vec::new(), FxHashMap::default());
    for (node, root) in nodes.into_iter().zip(sets.into_labeling()) {
        let index = *by_root.entry(root).or_insert(components.len());
        components.resize_with(by_root.len(), Vec::new);
        components[index].push(node);
    }
    components
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_keep_the_input_order_and_do_not_connect_through_other_nodes() {
        assert_eq!(find_components([7, 1, 3, 8, 2, 5], |node| [node + 1]), [vec![7, 8], vec![1, 3, 2], vec![5]]);
    }
}
