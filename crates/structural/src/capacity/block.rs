//! The loose block: a pyramid that stands on the panel (Sjölander 2020, figure 2.1).

use glam::DVec2;
use shotcrete_core::units::{Kilonewtons, Metres, SquareMetres};

/// The properties of a panel's outline that the load and the capacities depend on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PanelShape {
    pub area: SquareMetres,
    pub perimeter: Metres,
    /// The longer of the two means of opposite sides.
    pub span: Metres,
}

impl PanelShape {
    /// `sides` go round the panel in order.
    pub fn new(area: SquareMetres, sides: [Metres; 4]) -> Self {
        let [a, b, c, d] = sides.map(|side| side.0);
        Self { area, perimeter: Metres(a + b + c + d), span: Metres((a + c).max(b + d) / 2.0) }
    }

    /// The same shape with its area multiplied by `factor`.
    pub fn enlarged(&self, factor: f64) -> Self {
        let longer = |length: Metres| Metres(length.0 * factor.sqrt());
        Self { area: SquareMetres(self.area.0 * factor), perimeter: longer(self.perimeter), span: longer(self.span) }
    }

    /// A²/O in m³, to which the block's weight is proportional.
    pub fn volume_factor(&self) -> f64 {
        self.area.0 * self.area.0 / self.perimeter.0
    }

    /// `size` is in metres.
    pub fn rectangle(size: DVec2) -> Self {
        let (along, around) = (Metres(size.x), Metres(size.y));
        Self::new(SquareMetres(size.element_product()), [along, around, along, around])
    }
}

#[derive(Debug, Clone, Copy)]
pub struct LooseBlock {
    pub unit_weight_kn_m3: f64,
    /// Between the block's sides and its base.
    pub side_angle_deg: f64,
    /// Cached tangent of that angle, which every placement needs.
    slope: f64,
}

impl LooseBlock {
    pub fn new(unit_weight_kn_m3: f64, side_angle_deg: f64) -> Self {
        Self { unit_weight_kn_m3, side_angle_deg, slope: side_angle_deg.to_radians().tan() }
    }

    /// h = (2A/O) tan α, which is (s/2) tan α on a square.
    pub fn height(&self, shape: &PanelShape) -> Metres {
        Metres(2.0 * shape.area.0 / shape.perimeter.0 * self.slope)
    }

    /// W = γ A h / 3, characteristic.
    pub fn weight(&self, shape: &PanelShape) -> Kilonewtons {
        Kilonewtons(self.unit_weight_kn_m3 * shape.area.0 * self.height(shape).0 / 3.0)
    }
}
