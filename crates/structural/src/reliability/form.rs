//! The first-order reliability method: the failure point nearest the origin, in independent normal scores.

use super::Problem;
use super::normal::{cdf, create_rng, draw_scores};
use nalgebra::DVector;
use shotcrete_core::error::{Error, Result};

const MAX_ITERATIONS: usize = 300;
/// Starting points besides the origin, to find a nearer design point or to leave a zero gradient.
const EXTRA_STARTS: u64 = 12;
/// Convergence tolerance and finite-difference step, in scores.
const TOLERANCE: f64 = 1e-5;
const DIFFERENCE_STEP: f64 = 1e-5;

/// The result of FORM. It linearises the limit state, so it has no confidence interval: verify it by sampling.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Form {
    /// The reliability index. It is negative if the variables' medians fail.
    pub beta: f64,
    /// Φ(−β).
    pub pf: f64,
    /// The variables' values at the likeliest failure.
    pub design_point: Vec<f64>,
    /// The sensitivity factors α: positive for a resistance and negative for a load. Their squares sum to 1.
    pub sensitivity: Vec<f64>,
    /// How many distinct design points were found. With more than one, `pf` leaves out the others and is too low.
    pub design_points: usize,
}

struct DesignPoint {
    point: DVector<f64>,
    gradient: DVector<f64>,
}

impl Problem {
    /// FORM on the limit state `g`. A search that does not converge is an error.
    pub fn form(&self, g: impl Fn(&[f64]) -> f64) -> Result<Form> {
        let count = self.dimension();
        let at_origin = self.evaluate_limit_state(&g, &vec![0.0; count])?;
        let margin = |point: &DVector<f64>| g(&self.transform_scores(point.as_slice()));
        let starts =
            (0..EXTRA_STARTS / 2).map(|k| DVector::from(draw_scores(&mut create_rng(0, k), count)).normalize() * 2.0);
        let starts = [DVector::zeros(count)].into_iter().chain(starts.flat_map(|start| [-&start, start]));
        let mut distinct: Vec<DesignPoint> = Vec::new();
        for candidate in starts.filter_map(|start| find_design_point(&margin, start)) {
            if distinct.iter().all(|other| (&other.point - &candidate.point).norm() > 0.05) {
                distinct.push(candidate);
            }
        }
        let Some(nearest) = distinct.iter().min_by(|a, b| a.point.norm().total_cmp(&b.point.norm())) else {
            let cause = "FORM did not converge: the limit state may have a corner or a step, or never fail";
            return Err(Error::new("form_not_converged", cause, "Use a sampling method"));
        };
        let beta = nearest.point.norm().copysign(at_origin);
        Ok(Form {
            beta,
            pf: cdf(-beta),
            design_point: self.transform_scores(nearest.point.as_slice()),
            sensitivity: self.compute_sensitivity(&nearest.gradient).as_slice().to_vec(),
            design_points: distinct.len(),
        })
    }
}

/// HL-RF iteration: steps to the nearest point of the tangent plane, with backtracking on the merit ½|u|² + c|g|.
fn find_design_point(margin: &impl Fn(&DVector<f64>) -> f64, mut point: DVector<f64>) -> Option<DesignPoint> {
    for _ in 0..MAX_ITERATIONS {
        let slope = |k: usize, _| {
            let [ahead, behind] = [DIFFERENCE_STEP, -DIFFERENCE_STEP].map(|shift| {
                let mut moved = point.clone();
                moved[k] += shift;
                margin(&moved)
            });
            (ahead - behind) / (2.0 * DIFFERENCE_STEP)
        };
        let (value, gradient) = (margin(&point), DVector::from_fn(point.len(), slope));
        let goal = &gradient * ((gradient.dot(&point) - value) / gradient.norm_squared());
        let step = &goal - &point;
        if !step.norm().is_finite() {
            return None;
        } else if step.norm() < TOLERANCE {
            return Some(DesignPoint { point: goal, gradient });
        }
        let penalty = 2.0 * point.norm().max(goal.norm()) / gradient.norm();
        let merit = |point: &DVector<f64>, margin: f64| point.norm_squared() / 2.0 + penalty * margin.abs();
        let decrease = penalty * value.abs() - point.dot(&step);
        let fractions = (0..30).map(|halvings| 0.5f64.powi(halvings));
        let lowers =
            |(fraction, next): &(f64, _)| merit(next, margin(next)) <= merit(&point, value) - 0.1 * fraction * decrease;
        point = fractions.map(|fraction| (fraction, &point + &step * fraction)).find(lowers)?.1;
    }
    None
}
