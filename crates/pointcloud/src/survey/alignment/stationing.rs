//! Converts distance along a line to the project's chainage, which may jump and may decrease.

use ordered_float::OrderedFloat;

/// From the distance `at` along the line, the project's chainage continues from `ahead`.
#[derive(Debug, Clone, Copy)]
pub(super) struct StationEquation {
    pub at: f64,
    pub ahead: f64,
    pub is_falling: bool,
}

impl StationEquation {
    /// Applies before the first equation.
    const IDENTITY: Self = Self { at: 0.0, ahead: 0.0, is_falling: false };

    pub fn to_chainage(self, along: f64) -> f64 {
        if self.is_falling { self.ahead - (along - self.at) } else { self.ahead + (along - self.at) }
    }
}

/// A line's station equations.
#[derive(Debug, Clone, Default)]
pub(super) struct Stationing(Vec<StationEquation>);

impl Stationing {
    pub fn new(mut equations: Vec<StationEquation>) -> Self {
        equations.sort_by_key(|equation| OrderedFloat(equation.at));
        Self(equations)
    }

    pub fn to_scaled(&self, factor: f64) -> Self {
        Self(
            self.0
                .iter()
                .map(|&old| StationEquation { at: old.at * factor, ahead: old.ahead * factor, ..old })
                .collect(),
        )
    }

    /// The equation that applies at the distance `along`.
    pub fn equation_at(&self, along: f64) -> StationEquation {
        self.0.iter().rfind(|equation| equation.at <= along).copied().unwrap_or(StationEquation::IDENTITY)
    }

    /// The equations in `from..=to` that change the chainage or its direction.
    pub fn find_breaks(&self, from: f64, to: f64) -> impl Iterator<Item = StationEquation> {
        /// In metres.
        const MIN_JUMP: f64 = 1e-3;
        let pairs = std::iter::once(&StationEquation::IDENTITY).chain(&self.0).zip(&self.0);
        pairs
            .filter(|(old, new)| {
                old.is_falling != new.is_falling || (old.to_chainage(new.at) - new.ahead).abs() > MIN_JUMP
            })
            .map(|(_, &new)| new)
            .filter(move |new| (from..=to).contains(&new.at))
    }
}
