//! Standard normal fields of a given correlation, by whichever exact method suits the grid.

use super::circulant::Circulant;
use super::correlation::{NEGLIGIBLE, matern_theta_ratio};
use super::eigen::Modes;
use super::stream::RandomStream;
use super::{Correlation, Model};
use glam::DVec2;
use ndarray::Array2;
use shotcrete_core::error::{Error, Result};
use shotcrete_core::map::Grid;
use std::f64::consts::PI;

/// Limits memory to about 1 GB per field.
const MAX_TORUS_POINTS: usize = 120_000_000;
/// Cell counts up to which a dense factorisation is fast, and up to which it is a last resort.
const FAST_DENSE_CELLS: usize = 400;
const MAX_DENSE_CELLS: usize = 5000;
/// With up to this many modes an axis, a separable field costs less than an embedded one.
const FAST_SEPARABLE_MODES: f64 = 100.0;

pub(super) enum FieldLayer {
    Circulant(Circulant),
    Modes(Modes),
}

/// A field is the sum of independent layers, usually one, and the nugget.
pub struct Generator {
    pub(super) layers: Vec<FieldLayer>,
    pub(super) nugget: f64,
}

impl Generator {
    pub fn new(correlation: &Correlation, grid: &Grid) -> Result<Self> {
        let spec = FieldSpec { model: correlation.model, shape: grid.shape, theta: correlation.theta() / grid.cell };
        let layers = spec.build_layers().ok_or_else(|| {
            let ([along, around], model, theta) = (grid.shape, spec.model, correlation.theta().max_element());
            let cause = format!(
                "an exact {model} field with theta {theta} on {along} × {around} cells would need more than the limit of {MAX_TORUS_POINTS} points"
            );
Error::new("field_too_large", cause, "Take a larger cell, a smaller map or a smaller theta")
        })?;
        Ok(Self { layers, nugget: correlation.nugget })
    }

    /// The name of the generation method.
    pub fn method(&self) -> &'static str {
        match self.layers[..] {
            [FieldLayer::Circulant(_)] => "circulant embedding",
            [FieldLayer::Modes(Modes::Separable { .. })] => "separable eigenvectors",
            [FieldLayer::Modes(Modes::Full { .. })] => "eigenvectors",
            _ => "circulant embedding with separable eigenvectors",
        }
    }

    /// One field. The same `seed` and `realisation` always give the same one.
    pub fn sample(&self, seed: u64, realisation: u64) -> Array2<f64> {
        let stream = |layer| RandomStream { seed, realisation, layer };
        let layers = self.layers.iter().enumerate().map(|(index, layer)| match layer {
            FieldLayer::Circulant(circulant) => circulant.sample(stream(index)),
            FieldLayer::Modes(modes) => modes.sample(stream(index)),
        });
        let mut field = layers.reduce(|sum, layer| sum + layer).unwrap_or_default();
        if self.nugget > 0.0 {
            let (correlated, white) = ((1.0 - self.nugget).sqrt(), self.nugget.sqrt());
            let noise = stream(self.layers.len()).draw_normals(0);
            field.iter_mut().zip(noise).for_each(|(value, noise)| *value = correlated * *value + white * noise);
        }
        field
    }
}

/// A correlation without its nugget, on a grid.
pub(super) struct FieldSpec {
    pub model: Model,
    pub shape: [usize; 2],
    /// In cells.
    pub theta: DVec2,
}

impl FieldSpec {
    fn build_layers(&self) -> Option<Vec<FieldLayer>> {
        let cells = self.shape[0] * self.shape[1];
        // A Gaussian field needs about six modes for each θ of its length.
        let modes = (6.0 * self.size() / self.theta).min(self.size()).max_element();
        let circulant = |max_points: usize| self.build_circulant(max_points);
        let dense = |max_cells: usize| (cells <= max_cells).then(|| self.build_dense());
        let separable = |max_modes: f64| (modes <= max_modes).then(|| self.build_separable());
        let single = match self.model {
            Model::Gaussian => separable(FAST_SEPARABLE_MODES)
                .or_else(|| circulant(MAX_TORUS_POINTS))
                .or_else(|| separable(20.0 * FAST_SEPARABLE_MODES)),
            Model::Spherical => {
                circulant(cells * cells / 30).or_else(|| dense(MAX_DENSE_CELLS)).or_else(|| circulant(MAX_TORUS_POINTS))
            }
            Model::Exponential | Model::Matern { .. } => {
                match circulant(12 * cells).or_else(|| dense(FAST_DENSE_CELLS)) {
                    None => return self.build_mixture(),
                    layer => layer,
                }
            }
        };
        single.map(|layer| vec![layer])
    }

    fn size(&self) -> DVec2 {
        DVec2::from_array(self.shape.map(|n| n as f64))
    }

    fn correlation(&self) -> impl Fn(DVec2) -> f64 + Sync {
        let curve = self.model.curve();
        move |lag| curve((lag / self.theta).length())
    }

    pub fn build_circulant(&self, max_points: usize) -> Option<FieldLayer> {
        let (support, max_points) = (self.model.support_radius() * self.theta, max_points.min(MAX_TORUS_POINTS));
        Circulant::new(self.shape, support, max_points, self.correlation()).map(FieldLayer::Circulant)
    }

    pub fn build_separable(&self) -> FieldLayer {
        FieldLayer::Modes(Modes::separable(self.shape, self.theta, 1.0))
    }

    pub fn build_dense(&self) -> FieldLayer {
        FieldLayer::Modes(Modes::full(self.shape, self.correlation()))
    }

    /// For a θ too long to embed. A Matérn correlation is a gamma mixture of Gaussian ones: the long ones are made as
    /// separable layers, and what remains is short enough to embed.
    fn build_mixture(&self) -> Option<Vec<FieldLayer>> {
        let nu = self.model.smoothness().unwrap_or(0.5);
        let step = (0.7 / nu.sqrt()).min(0.4);
        let (curve, support) = (Model::Gaussian.curve(), Model::Gaussian.support_radius());
        // The trapezoidal rule in ln s, where s is gamma distributed: each term's variance and θ in cells.
        let term = |k: i32| {
            let log = (nu + 25.0 + 8.0 * nu.sqrt()).ln() - step * f64::from(k);
            let variance = step * (nu * log - log.exp() - puruspe::ln_gamma(nu)).exp();
            (variance, self.theta * 2.0 * (PI * log.exp()).sqrt() / matern_theta_ratio(nu))
        };
        let is_long =
            |theta: DVec2| (self.size() + support * theta).element_product() > 4.0 * self.size().element_product();
        let long: Vec<_> = (0..).map(term).take_while(|&(_, theta)| is_long(theta)).collect();
        let total = self.correlation();
        let rest = |lag: DVec2| {
            total(lag) - long.iter().map(|&(variance, theta)| variance * curve((lag / theta).length())).sum::<f64>()
        };
        let short = Circulant::new(self.shape, support * term(long.len() as i32).1, MAX_TORUS_POINTS, rest)?;
        let layers = long.iter().filter(|&&(variance, _)| variance > NEGLIGIBLE / 10.0);
        let layers = layers.map(|&(variance, theta)| FieldLayer::Modes(Modes::separable(self.shape, theta, variance)));
        Some(layers.chain([FieldLayer::Circulant(short)]).collect())
    }
}
