//! The quantisation of a mesh's vertices. Sampling the faces hides the steps that a point cloud would show.

use crate::scan::is_valid_point;
use crate::scan::number::Scalar;
use glam::DVec3;

/// The finest written step on each axis.
#[derive(Debug, Default)]
pub(in crate::scan) struct VertexPrecision {
    steps: [Option<f64>; 3],
    /// The type of a binary file's coordinates.
    pub binary_type: Option<Scalar>,
}

/// The step of a number such as `6.580822e+06`, which is how most programs write single precision.
fn parse_written_step(token: &[u8]) -> Option<f64> {
    let index = token.iter().position(|byte| byte.eq_ignore_ascii_case(&b'e'))?;
    let exponent: u8 = str::from_utf8(token[index + 1..].strip_prefix(b"+")?).ok()?.parse().ok()?;
    let decimals = token[..index].iter().skip_while(|&&byte| byte != b'.').skip(1).count();
    Some(10f64.powf(f64::from(exponent) - decimals as f64))
}

/// Whether the values fit single precision and need its last bit, which round numbers from a drawing do not.
fn is_single_precision(mut values: impl Iterator<Item = f64> + Clone) -> bool {
    values.clone().all(|value| f64::from(value as f32) == value)
        && values.any(|value| (value as f32).to_bits() & 1 == 1)
}

impl VertexPrecision {
    pub fn add_token(&mut self, axis: usize, token: &[u8]) {
        let finest = self.steps[axis].unwrap_or(f64::INFINITY);
        if finest > 0.0 {
            self.steps[axis] = Some(finest.min(parse_written_step(token).unwrap_or(0.0)));
        }
    }

    /// The coarsest step among `vertices`, in the file's unit.
    pub fn estimate_step(&self, vertices: &[DVec3]) -> f64 {
        let valid = vertices.iter().filter(|&&vertex| is_valid_point(vertex));
        let farthest = valid.clone().fold(DVec3::ZERO, |farthest, vertex| farthest.max(vertex.abs()));
        let single = [0, 1].iter().all(|&axis| is_single_precision(valid.clone().map(|vertex| vertex[axis])));
        let types = self.binary_type.into_iter().chain(single.then_some(Scalar::Float(4)));
        types.map(|scalar| scalar.resolution(farthest)).chain(self.steps.into_iter().flatten()).fold(0.0, f64::max)
    }
}
