//! A design's choices where the sources offer more than one rule.

use shotcrete_core::units::Millimetres;

#[derive(Debug, Clone, Copy)]
pub struct CapacityRules {
    pub flexure: Flexure,
    pub moment: Moment,
    pub bond: Bond,
    /// A fixed δ, in place of one that follows the thickness.
    pub bond_band: Option<Millimetres>,
}

/// The strength that resists bending.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flexure {
    /// What the fibres carry after cracking.
    Residual,
    /// The strength at first crack.
    Elastic,
    /// That strength scaled by the residual factors R10/5 and R30/10.
    Holmgren([f64; 2]),
}

/// The moment that the block causes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Moment {
    YieldLine,
    Elastic,
    DirectDesign,
    /// As Barrett and McCreath printed it, which is twice as strict.
    UncorrectedDirectDesign,
}

/// The thickness that sets the width over which bond acts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Bond {
    Governing,
    Periphery,
    NotCounted,
}

impl Moment {
    pub const NAMED: [(&str, Self); 4] = [
        ("yield-line", Self::YieldLine),
        ("elastic", Self::Elastic),
        ("direct-design", Self::DirectDesign),
        ("direct-design-uncorrected", Self::UncorrectedDirectDesign),
    ];
}

impl Bond {
    pub const NAMED: [(&str, Self); 3] =
        [("governing", Self::Governing), ("periphery", Self::Periphery), ("none", Self::NotCounted)];
}
