//! Labels the 8-connected patches of a grid. Labels start at 1, and 0 is the background.

use itertools::Itertools;
use ndarray::{Array2, s};
use ordered_float::OrderedFloat;
use shotcrete_core::components::find_components;
use shotcrete_core::map::iter_indices;

/// Iterates over a cell and its eight neighbours.
pub(super) fn neighbourhood([i, j]: [usize; 2], [rows, columns]: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
    let near = |at: usize, count: usize| at.saturating_sub(1)..(at + 2).min(count);
    iter_indices(near(i, rows), near(j, columns))
}

/// Returns the label of each cell for which `is_in` holds, and the number of patches.
pub(super) fn label_patches(shape: [usize; 2], is_in: impl Fn([usize; 2]) -> bool) -> (Array2<u32>, usize) {
    // The nodes are runs of cells in a row, as (row, start, end), since a long tunnel has millions of cells.
    let find_runs = |i: usize| {
        let edges = (0..=shape[1]).filter(|&j| (j > 0 && is_in([i, j - 1])) != (j < shape[1] && is_in([i, j])));
        edges.tuples().map(|(start, end)| (i, start, end)).collect_vec()
    };
    let runs = (0..shape[0]).map(find_runs).collect_vec();
    let patches = find_components(runs.concat(), |(i, start, end)| {
        runs.get(i + 1).into_iter().flatten().copied().filter(move |next| next.1 <= end && start <= next.2)
    });
    let mut labels = Array2::zeros(shape);
    for (label, patch) in (1..).zip(&patches) {
        patch.iter().for_each(|&(i, start, end)| labels.slice_mut(s![i, start..end]).fill(label));
    }
    (labels, patches.len())
}

/// Labels the cells that have a `height` by watershed. A summit has its own label if it rises `prominence` above the
/// saddle between it and a higher one.
pub(super) fn label_peaks(
    shape: [usize; 2],
    height: impl Fn([usize; 2]) -> Option<f64>,
    prominence: f64,
) -> (Array2<u32>, usize) {
    let cells = iter_indices(0..shape[0], 0..shape[1]);
    let mut cells: Vec<_> = cells.filter_map(|index| Some((height(index)?, index))).collect();
    cells.sort_by_key(|cell| OrderedFloat(-cell.0));
    // Each summit's height and parent, in descending order of height. Entry 0 is the background.
    let (mut labels, mut summits) = (Array2::<u32>::zeros(shape), vec![(f64::INFINITY, 0)]);
    let find_root = |summits: &[(f64, u32)], mut label: u32| {
        while summits[label as usize].1 != label {
            label = summits[label as usize].1;
        }
        label
    };
    for (level, index) in cells {
        let above = || neighbourhood(index, shape).filter(|&next| labels[next] > 0);
        let Some(uphill) = above().max_by(|&a, &b| height(a).unwrap_or(level).total_cmp(&height(b).unwrap_or(level)))
        else {
            labels[index] = summits.len() as u32;
            summits.push((level, labels[index]));
            continue;
        };
        let roots: Vec<_> = above().map(|next| find_root(&summits, labels[next])).collect();
        let highest = roots.iter().copied().fold(u32::MAX, u32::min);
        for label in roots {
            let (summit, parent) = &mut summits[label as usize];
            if *summit - level < prominence {
                *parent = highest;
            }
        }
        labels[index] = find_root(&summits, labels[uphill]);
    }
    let (mut renumbered, mut count) = (vec![0; summits.len()], 0);
    for (label, &(_, parent)) in summits.iter().enumerate().skip(1) {
        count += u32::from(parent as usize == label);
        renumbered[label] = if parent as usize == label { count } else { renumbered[parent as usize] };
    }
    (labels.mapv(|label| renumbered[label as usize]), count as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn patches_connect_diagonally_and_peaks_split_by_prominence() {
        let expected = array![[1, 0, 0, 2], [0, 1, 0, 2], [0, 0, 0, 0], [3, 3, 3, 3]];
        assert_eq!(label_patches([4, 4], |index| expected[index] > 0), (expected.clone(), 3));
        // The second summit rises 3 above its saddle.
        let label = |prominence| label_peaks([1, 4], |[_, j]| Some([9.0, 2.0, 5.0, 4.0][j]), prominence);
        assert_eq!([label(2.9), label(3.1)], [(array![[1, 1, 2, 2]], 2), (array![[1, 1, 1, 1]], 1)]);
    }
}
