//! Limit analysis of a plate: the greatest load that moments within Johansen's criterion can balance.
//!
//! The moment is constant in each triangle, and the unknowns are the moments normal to the edges, which neighbours
//! share. Such a field balances point loads at the nodes exactly. The dual of this cone program is the mechanism.

use super::mesh::SlabMesh;
use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{NonnegativeConeT, SecondOrderConeT, ZeroConeT};
use clarabel::solver::{DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use glam::{DVec2, DVec3};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::Polygon;

/// A triangle under this fraction of the mean capacity is bare: its cones would have no interior for the solver.
const MIN_CAPACITY: f64 = 1e-6;
/// A load under this many mean moments is numerically zero.
const MIN_LOAD: f64 = 1e-5;
/// The solver's relative tolerance on the load, far below the error of any mesh.
pub const LOAD_TOLERANCE: f64 = 5e-4;
const MAX_ITERATIONS: u32 = 150;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum NodeKind {
    Supported,
    Free,
    /// The block may press on it, but not pull.
    UnderBlock,
}

/// How a slab is loaded.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum SlabLoad {
    /// A rigid block that is free to tilt, its weight acting through its centre.
    #[default]
    Block,
    /// A rigid block that is pushed straight down.
    GuidedBlock,
    /// A uniform pressure on the whole slab.
    Uniform,
}

shotcrete_core::impl_names!(SlabLoad, Block = "block", GuidedBlock = "guided-block", Uniform = "uniform");

/// A slab's boundary condition and load.
pub(super) struct LoadCase {
    /// Whether its outline takes a moment.
    pub is_continuous: bool,
    pub load: SlabLoad,
    /// The block's centre.
    pub centre: DVec2,
    /// The slab's approximate size, which scales the moment equations.
    pub size: DVec2,
}

#[derive(Debug, Clone)]
pub struct CollapseResult {
    /// The whole load, in kN.
    pub load: f64,
    /// Empty for a slab that is all bare.
    pub mechanism: Vec<MechanismFacet>,
}

/// One triangle of a mechanism, whose amplitude is arbitrary.
#[derive(Debug, Clone, Copy)]
pub struct MechanismFacet {
    pub corners: [DVec2; 3],
    /// Of each corner, away from the rock.
    pub deflection: [f64; 3],
    /// The plastic curvature, sagging and hogging.
    pub curvature: [f64; 2],
}

/// A linear function of the unknowns.
type SparseRow = Vec<(usize, f64)>;
type Cone = SupportedConeT<f64>;

/// Maximise `objective · x`, with `limits − rows · x` in `cones`.
#[derive(Default)]
struct ConeProgram {
    objective: Vec<f64>,
    rows: Vec<SparseRow>,
    limits: Vec<f64>,
    cones: Vec<Cone>,
}

impl ConeProgram {
    /// Returns the index of the cone's first row.
    fn add_cone(&mut self, cone: fn(usize) -> Cone, rows: impl IntoIterator<Item = (SparseRow, f64)>) -> usize {
        let first = self.rows.len();
        for (row, limit) in rows {
            self.rows.push(row);
            self.limits.push(limit);
        }
        self.cones.push(cone(self.rows.len() - first));
        first
    }

    /// Without equilibration and iterative refinement, nearly every slab solves in half the time. The rest are retried.
    fn solve(&self, max_iterations: u32) -> Result<DefaultSolution<f64>> {
        let count = self.objective.len();
        let entries =
            self.rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&(j, value)| (i, j, value)));
        let (i, j, values) = entries.filter(|entry| entry.2.abs() > 1e-12).collect();
        let matrix = CscMatrix::new_from_triplets(self.rows.len(), count, i, j, values);
        let (quadratic, cost) = (CscMatrix::zeros((count, count)), Vec::from_iter(self.objective.iter().map(|c| -c)));
        let mut reason = String::new();
        for is_robust in [false, true] {
            let settings = DefaultSettings {
                verbose: false,
                max_iter: max_iterations,
                tol_gap_rel: LOAD_TOLERANCE,
                tol_gap_abs: MIN_LOAD / 10.0,
                tol_feas: LOAD_TOLERANCE / 5.0,
                equilibrate_enable: is_robust,
                iterative_refinement_enable: is_robust,
                ..DefaultSettings::default()
            };
            match DefaultSolver::new(&quadratic, &cost, &matrix, &self.limits, &self.cones, settings) {
                Ok(mut solver) => {
                    solver.solve();
                    match solver.solution.status {
                        SolverStatus::Solved => return Ok(solver.solution),
                        status => reason = status.to_string(),
                    }
                }
                Err(error) => reason = error.to_string(),
            }
        }
        let cause = format!("the limit analysis did not converge ({reason})");
        Err(Error::new("solver_not_converged", cause, "Try another mesh"))
    }
}

/// The side opposite each corner of a triangle, anticlockwise.
fn opposite_sides([a, b, c]: [DVec2; 3]) -> [DVec2; 3] {
    [c - b, a - c, b - a]
}

/// (Mxx + Myy, Mxx − Myy, 2 Mxy) for a unit moment normal to each side and none normal to the other two.
fn compute_unit_moments(sides: [DVec2; 3]) -> [DVec3; 3] {
    [0, 1, 2].map(|k| {
        let (normal, p, q) = (sides[k].perp().normalize(), sides[(k + 1) % 3], sides[(k + 2) % 3]);
        DVec3::new(p.dot(q), p.x * q.x - p.y * q.y, p.x * q.y + p.y * q.x) / (p.dot(normal) * q.dot(normal))
    })
}

/// The load that each node carries, by virtual work on the hinges around it.
fn build_nodal_loads(mesh: &SlabMesh, unknowns: &[Option<usize>]) -> Vec<SparseRow> {
    let mut loads = vec![SparseRow::new(); mesh.nodes.len()];
    for (triangle, nodes) in mesh.triangles.iter().enumerate() {
        let sides = opposite_sides(mesh.corners(triangle));
        for (side, edge) in sides.iter().zip(mesh.sides[triangle]) {
            for (&node, facing) in nodes.iter().zip(sides) {
                loads[node].extend(unknowns[edge].map(|j| (j, -side.dot(facing) / sides[0].perp_dot(sides[1]))));
            }
        }
    }
    loads
}

/// The index of each edge's moment among the unknowns; `None` where it is zero.
fn index_unknowns(case: &LoadCase, mesh: &SlabMesh, capacity: &[f64]) -> Vec<Option<usize>> {
    let mut bends: Vec<bool> = mesh.on_outline.iter().map(|&outer| case.is_continuous || !outer).collect();
    let bare = mesh.sides.iter().zip(capacity).filter(|(_, m)| **m < MIN_CAPACITY);
    bare.flat_map(|(edges, _)| edges).for_each(|&edge| bends[edge] = false);
    let mut indices = 0..;
    bends.into_iter().map(|bends| if bends { indices.next() } else { None }).collect()
}

/// `capacity` is each triangle's plastic moment, sagging and hogging alike.
pub(super) fn solve(case: &LoadCase, mesh: &SlabMesh, nodes: &[NodeKind], capacity: &[f64]) -> Result<CollapseResult> {
    let mean = capacity.iter().sum::<f64>() / capacity.len() as f64;
    if mean == 0.0 {
        return Ok(CollapseResult { load: 0.0, mechanism: Vec::new() });
    }
    let capacity: Vec<f64> = capacity.iter().map(|m| m / mean).collect();
    let unknowns = index_unknowns(case, mesh, &capacity);
    let mut loads = build_nodal_loads(mesh, &unknowns);
    let area = |triangle: usize| Polygon(mesh.corners(triangle).to_vec()).area();
    let of_kind = |kind: NodeKind| (0..nodes.len()).filter(move |&node| nodes[node] == kind);
    let count = unknowns.iter().flatten().count();
    let mut program = ConeProgram { objective: vec![0.0; count], ..ConeProgram::default() };

    if case.load == SlabLoad::Uniform {
        // One more unknown is the total load. Each node takes a third of the load on each of its triangles.
        let total = 3.0 * (0..capacity.len()).map(area).sum::<f64>();
        for (triangle, corners) in mesh.triangles.iter().enumerate() {
            corners.iter().for_each(|&node| loads[node].push((count, -area(triangle) / total)));
        }
        program.objective.push(1.0);
    }
    // The sums over the block cancel inside it, so its weight and its two moments are sparse.
    let arm = |node: usize| (mesh.nodes[node] - case.centre) / case.size;
    let mut moments = vec![DVec2::ZERO; count];
    for node in of_kind(NodeKind::UnderBlock) {
        for &(j, value) in &loads[node] {
            program.objective[j] += value;
            moments[j] += value * arm(node);
        }
    }
    let tilts = if case.load == SlabLoad::Block { 2 } else { 0 };
    let balance = |axis: usize| moments.iter().map(|t| t[axis]).enumerate().filter(|e| e.1.abs() > 1e-8).collect();
    let tilt = program.add_cone(ZeroConeT, (0..tilts).map(|axis| (balance(axis), 0.0)));
    let free = program.add_cone(ZeroConeT, of_kind(NodeKind::Free).map(|node| (loads[node].clone(), 0.0)));
    let pressing = of_kind(NodeKind::UnderBlock).map(|node| (loads[node].iter().map(|&(j, v)| (j, -v)).collect(), 0.0));
    let contact = program.add_cone(NonnegativeConeT, pressing);

    // m ∓ M has no negative principal value: 2m ∓ (Mxx + Myy) ≥ |(Mxx − Myy, 2 Mxy)|.
    let mut yields = |triangle: usize, sign: f64| {
        let terms = mesh.sides[triangle].into_iter().zip(compute_unit_moments(opposite_sides(mesh.corners(triangle))));
        let row = |k: usize| terms.clone().filter_map(|(edge, unit)| Some((unknowns[edge]?, sign * unit[k]))).collect();
        program.add_cone(SecondOrderConeT, [(row(0), 2.0 * capacity[triangle]), (row(1), 0.0), (row(2), 0.0)])
    };
    let cones: Vec<_> =
        (0..capacity.len()).map(|k| (capacity[k] >= MIN_CAPACITY).then(|| [yields(k, 1.0), yields(k, -1.0)])).collect();

    let solution = program.solve(MAX_ITERATIONS)?;
    let (dual, mut deflection) = (&solution.z, vec![0.0; nodes.len()]);
    of_kind(NodeKind::Free).zip(&dual[free..]).for_each(|(node, z)| deflection[node] = -z);
    for (node, gap) in of_kind(NodeKind::UnderBlock).zip(&dual[contact..]) {
        deflection[node] = 1.0 + gap - (0..tilts).map(|axis| dual[tilt + axis] * arm(node)[axis]).sum::<f64>();
    }
    let facet = |k: usize| MechanismFacet {
        corners: mesh.corners(k),
        deflection: mesh.triangles[k].map(|node| deflection[node]),
        curvature: cones[k].map_or([0.0; 2], |rows| rows.map(|row| 2.0 * dual[row] / area(k))),
    };
    let load = if -solution.obj_val < MIN_LOAD { 0.0 } else { -solution.obj_val * mean };
    Ok(CollapseResult { load, mechanism: (0..capacity.len()).map(facet).collect() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reaching_the_iteration_limit_is_an_error() {
        // The greatest x + y on the unit disc is √2.
        let mut program = ConeProgram { objective: vec![1.0; 2], ..ConeProgram::default() };
        program.add_cone(SecondOrderConeT, [(vec![], 1.0), (vec![(0, 1.0)], 0.0), (vec![(1, 1.0)], 0.0)]);
        assert!((program.solve(MAX_ITERATIONS).unwrap().obj_val + 2f64.sqrt()).abs() < 1e-3);
        assert_eq!(program.solve(1).unwrap_err().code(), "solver_not_converged");
    }
}
