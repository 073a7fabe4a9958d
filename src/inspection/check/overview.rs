//! The project data that a project attaches to its checks.

use super::outcome::Outcome;
use super::record::{Addition, ProjectEvent};
use crate::model::fit::Fit;
use glam::DVec2;
use shotcrete_core::units::{Metres, Millimetres, SquareMetres};

/// The current state of one round of a project.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Round {
    /// The name that it was added under. A withdrawn round's name may be used again.
    pub name: String,
    /// The chainage range that it is assessed on. Rounds overlap where one was sprayed over the other.
    pub chainage: [Metres; 2],
    /// `None` if it is withdrawn.
    pub outcome: Option<Outcome>,
    /// Mean thickness of its first layer, without the tapered ends. `None` if it is withdrawn.
    pub mean: Option<Millimetres>,
    /// That layer's standard deviation over its mean.
    pub cov: Option<f64>,
    /// The fraction of the delivered concrete that is not on the rock, over the layers with a delivered volume.
    pub rebound: Option<f64>,
    /// The area on which later layers raised its surface, summed over those layers.
    pub resprayed: SquareMetres,
    /// The number of the event that began it, which no other round has.
    pub(crate) number: usize,
    pub(crate) headline: String,
    /// Its additions, in chronological order.
    pub(crate) layers: Vec<RoundLayer>,
    /// Its own report, if that was made.
    pub(crate) page: Option<String>,
}

#[derive(Debug, Clone)]
pub(crate) struct RoundLayer {
    pub added: Addition,
    /// The added volume in m³ and its area in m²; `None` if it is not a scan or is withdrawn.
    pub sprayed: Option<[f64; 2]>,
}

#[derive(Debug, Default)]
pub(crate) struct ProjectOverview {
    /// The round that was checked; `None` for the whole project.
    pub round_name: Option<String>,
    pub rounds: Vec<Round>,
    /// The strips beside a working face, which a later round must spray.
    pub face_strips: Vec<[f64; 2]>,
    /// The numbers of the panels that pass only as two layers.
    pub two_layer_panels: Vec<usize>,
    /// This and the following fields are set only for the whole project.
    pub history: Vec<ProjectEvent>,
    pub advice: Option<SprayAdvice>,
    /// Chainage and plan position of the main drive's centre line, in ascending chainage.
    pub centre_line: Vec<(f64, DVec2)>,
}

/// The mean thickness to spray in the next round.
#[derive(Debug)]
pub(crate) struct SprayAdvice {
    /// The number of rounds in the fit.
    pub round_count: usize,
    pub fit: Fit,
    /// The zone that it is for, if the last round ends in one.
    pub zone: Option<String>,
    /// For 95 % of the panels to pass; `None` if no thickness is enough.
    pub mean: Option<Millimetres>,
    /// The same for the target reliability, in every zone where the last round ends.
    pub mean_for_target: Option<Millimetres>,
}
