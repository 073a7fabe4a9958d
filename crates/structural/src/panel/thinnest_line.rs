//! The thinnest path around a panel's block and around each of its bolts. An area mean does not reveal a groove.

use glam::DVec2;
use itertools::Itertools;
use shotcrete_core::map::{Polygon, ThicknessMap};

/// The path of minimum mean thickness.
#[derive(Debug, Clone, Copy)]
pub struct ThinnestLine {
    /// The mean, in millimetres.
    pub thickness: f64,
    /// The measured fraction of the searched area.
    pub coverage: f64,
}

/// Searches around the panel, from its bolt lines to `depth` metres inside them. A gap counts as `gap` millimetres.
pub fn find_block_line(map: &ThicknessMap, outline: &Polygon, depth: f64, gap: f64) -> ThinnestLine {
    let (centre, step) = (outline.centre(), map.grid.cell.min_element());
    let to_edge = 2.0 * outline.area() / outline.edges().map(|(a, b)| a.distance(b)).sum::<f64>();
    let along = |(a, b): (DVec2, DVec2)| subdivide(a.distance(b), step).map(move |fraction| a.lerp(b, fraction));
    let inward = |position: DVec2| [position, position.lerp(centre, (depth / to_edge).min(1.0))];
    find_thinnest_line(map, &outline.edges().flat_map(along).map(inward).collect_vec(), depth, gap)
}

/// Searches across each corner of the panel, between `radii` from its bolt.
pub fn find_bolt_lines(map: &ThicknessMap, outline: &Polygon, radii: [f64; 2], gap: f64) -> Vec<ThinnestLine> {
    let search_corner = |((before, bolt), (_, after)): ((DVec2, DVec2), (DVec2, DVec2))| {
        let first = (after - bolt).normalize();
        let angle = first.angle_to(before - bolt);
        let outward =
            |fraction: f64| radii.map(|radius| bolt + radius * DVec2::from_angle(fraction * angle).rotate(first));
        let transects = subdivide(angle.abs() * radii[1], map.grid.cell.min_element()).map(outward);
        find_thinnest_line(map, &transects.collect_vec(), radii[1] - radii[0], gap)
    };
    outline.edges().zip(outline.edges().skip(1).chain(outline.edges())).map(search_corner).collect()
}

/// Midpoints of equal parts of `length` that are at most `step` long, as fractions of `length`.
fn subdivide(length: f64, step: f64) -> impl Iterator<Item = f64> {
    let count = (length / step - 1e-6).ceil().max(1.0);
    (0..count as usize).map(move |k| (k as f64 + 0.5) / count)
}

/// Dynamic programming over the paths that cross all `transects`, each `width` long, and shift by at most one cell
/// between two.
fn find_thinnest_line(map: &ThicknessMap, transects: &[[DVec2; 2]], width: f64, gap: f64) -> ThinnestLine {
    let lanes: Vec<_> = subdivide(width, map.grid.cell.min_element()).collect();
    let (mut sums, count, mut measured) = (vec![0.0; lanes.len()], transects.len() as f64, 0.0);
    for &[from, to] in transects {
        let mut before = f64::INFINITY;
        for (k, &fraction) in lanes.iter().enumerate() {
            let thickness =
                map.grid.find_cell(from.lerp(to, fraction)).map(|index| map.thickness[index]).filter(|t| !t.is_nan());
            let min_sum = before.min(sums[k]).min(*sums.get(k + 1).unwrap_or(&f64::INFINITY));
            before = std::mem::replace(&mut sums[k], min_sum + thickness.unwrap_or(gap));
            measured += f64::from(thickness.is_some());
        }
    }
    ThinnestLine {
        thickness: shotcrete_core::stats::min_max(sums).0 / count,
        coverage: measured / (count * lanes.len() as f64),
    }
}
