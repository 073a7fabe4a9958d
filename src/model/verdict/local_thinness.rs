//! Thin lining along a panel's supports, which its means do not show and the minimum rule does not cover.

use crate::model::design::Design;
use shotcrete_core::map::{Polygon, ThicknessMap};
use shotcrete_core::units::Millimetres;
use shotcrete_structural::capacity::{Capacity, PanelShape};
use shotcrete_structural::panel::{ThinnestLine, find_block_line, find_bolt_lines};

/// A line below this fraction of the governing thickness is a groove. The rule's bending margin is used up at about
/// 0.6.
const GROOVE_FRACTION: f64 = 0.5;
/// A debonded slab yields along lines up to this fraction of its side inside the bolts.
const YIELD_DEPTH: f64 = 0.2;
/// A bolt's plate disturbs the fitted lining this far beyond its rim, in metres.
pub(crate) const PLATE_MARGIN: f64 = 0.03;
/// Minimum measured fraction of the lining around a bolt, for a panel that hangs on it.
const MIN_BOLT_COVERAGE: f64 = 0.5;

/// The variants' names are diagnostic codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum LocalThinness {
    Groove,
    UnseenGroove,
    ThinAtBolt,
    UnseenAtBolt,
}

impl LocalThinness {
    pub const ALL: [Self; 4] = [Self::Groove, Self::UnseenGroove, Self::ThinAtBolt, Self::UnseenAtBolt];

    pub fn remark(self) -> &'static str {
        match self {
            Self::Groove => "a thin line runs round the block",
            Self::UnseenGroove => "a line round the block was not measured",
            Self::ThinAtBolt => "hangs on its bolts, and is too thin round one",
            Self::UnseenAtBolt => "hangs on its bolts, and was not measured round one",
        }
    }

    pub(super) fn remedy(self) -> &'static str {
        match self {
            Self::UnseenGroove | Self::UnseenAtBolt => "Scan it from another station",
            Self::Groove | Self::ThinAtBolt => "Fill it in, which the plan for respray leaves out, or ask the designer",
        }
    }

    /// For a panel that carries its block by the rule, at the governing thickness `t`.
    pub(super) fn detect(
        (Millimetres(t), shape, capacity): (Millimetres, &PanelShape, &Capacity),
        map: &ThicknessMap,
        outline: &Polygon,
        design: &Design,
    ) -> Option<Self> {
        let (load, support) = (capacity.load, &design.support);
        let uniform_capacity = |t: f64| support.capacity(shape, Millimetres(t), support.bond_band()(Millimetres(t)));
        let (is_bonded, band) = (capacity.bond >= load, design.band.edges()[1]);
        let depth = if is_bonded { band } else { band.max(YIELD_DEPTH * outline.area().sqrt()) };
        let is_grooved = |gap: f64| {
            let line = find_block_line(map, outline, depth, gap).thickness;
            line < GROOVE_FRACTION * t && !uniform_capacity(line).carries_block()
        };
        // A gap may be bare rock. Filling it with sound lining only selects the remedy.
        if is_grooved(0.0) {
            return Some(if is_grooved(t) { Self::Groove } else { Self::UnseenGroove });
        } else if is_bonded {
            return None;
        }
        // Out to the punching perimeter. The rule loads one bolt with a whole block; here each must carry a quarter.
        let rim = support.plate.0 / 2e3;
        let radii = [rim + PLATE_MARGIN, rim + (2e-3 * t).max(4.0 * PLATE_MARGIN)];
        let punches = |line: &ThinnestLine| uniform_capacity(line.thickness).punching.get().0 < load.get().0 / 4.0;
        if find_bolt_lines(map, outline, radii, t).iter().any(punches) {
            Some(Self::ThinAtBolt)
        } else {
            let is_unseen = |line: &ThinnestLine| line.coverage < MIN_BOLT_COVERAGE || punches(line);
            find_bolt_lines(map, outline, radii, 0.0).iter().any(is_unseen).then_some(Self::UnseenAtBolt)
        }
    }
}
