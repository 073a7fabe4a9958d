//! The result of measuring one cell.

use ndarray::Array2;

/// Why a cell was not measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumCount, derive_more::Display)]
pub(crate) enum ProfileGapCause {
    #[display("too few points")]
    Unseen,
    #[display("behind an object")]
    Object,
    #[display("behind the floor or muck")]
    Floor,
    #[display("at the face or an end wall")]
    EndWall,
    /// The rock lies beyond `MAX_DEVIATION`.
    #[display("a niche or a side opening")]
    Opening,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum ProfileReading {
    /// Metres outside the profile: along the cell's ray, and by the shortest distance.
    Measured {
        along: f32,
        deviation: f32,
    },
    Gap(ProfileGapCause),
    /// The cell is outside the profile or the compared chainage range.
    Excluded,
}

impl ProfileReading {
    pub fn along(self) -> Option<f64> {
        if let Self::Measured { along, .. } = self { Some(along.into()) } else { None }
    }

    pub fn deviation(self) -> Option<f64> {
        if let Self::Measured { deviation, .. } = self { Some(deviation.into()) } else { None }
    }
}

/// One reading for each cell of a `ProfileLayout`.
pub(crate) type ReadingGrid = Array2<ProfileReading>;
