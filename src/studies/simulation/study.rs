//! A random-field study: the lining to simulate, and how.

use crate::model::design::{BOLT_SPACING, Design};
use glam::DVec2;
use itertools::iproduct;
use shotcrete_core::error::{Error, Limits, Result};
use shotcrete_core::input::Settings;
use shotcrete_core::map::{CELL_LIMITS, Grid};
use shotcrete_core::units::{Metres, Millimetres};
use shotcrete_structural::field::{Correlation, Distribution, Marginal, Model, NUGGET, SMOOTHNESS, THETA};
use std::path::{Path, PathBuf};

const MEAN: Limits = Limits::new(1.0, 1000.0, "mm");
const COV: Limits = Limits::new(0.0, 2.0, "");
const PANELS: Limits = Limits::new(1.0, 1e9, "");
const SWEEP_LENGTH: Limits = Limits::new(1.0, 30.0, "");

/// What to simulate. Start from the default, which is the study of Bjureland et al. (2020), or from a study file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Study {
    /// The mean thickness, from 1 to 1000 mm.
    pub mean: Millimetres,
    /// The thickness's standard deviation over its mean, from 0 to 2.
    pub cov: f64,
    /// The marginal distribution of the thickness.
    pub distribution: Distribution,
    /// The spatial correlation of the thickness.
    pub correlation: Correlation,
    /// How many panels to simulate, up to a thousand million.
    pub panels: u64,
    /// The same seed gives the same result, with any number of threads.
    pub seed: u64,
    /// The side of a cell, from 0.005 to 0.5 m.
    pub cell: Metres,
    /// A table of drilled holes that every field must honour: `chainage_m`, `arc_m` and `thickness_mm`, from the
    /// corner of the panel or the map.
    pub holes: Option<PathBuf>,
    /// The values to repeat the study for.
    pub sweep: Sweep,
    /// The design that the panels are assessed against.
    pub design: Design,
}

/// Up to 30 values each. Every combination is simulated, and an empty list keeps the study's own value.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Sweep {
    /// θ along the tunnel. θ around keeps its ratio to it.
    pub theta: Vec<Metres>,
    /// The thickness's COV.
    pub cov: Vec<f64>,
    /// The bolt spacing.
    pub spacing: Vec<Metres>,
}

impl Study {
    /// Reads a study file. It may also hold any table of the design file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_settings(Settings::read(path.as_ref())?).map_err(|e| e.in_file(path.as_ref()))
    }

    /// Reads the text of a study file.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_settings(Settings::parse(text)?)
    }

    fn from_settings(mut file: Settings) -> Result<Self> {
        let design = Design::take_design(&mut file)?;
        let mean = Millimetres(file.take_number("field.mean_mm", 75.0, MEAN)?);
        let cov = file.take_number("field.cov", 0.32, COV)?;
        let distribution = file.take_choice("field.distribution", "lognormal", &Distribution::NAMED)?;
        let mut model = file.take_choice("field.model", "gaussian", &Model::NAMED)?;
        if let Model::Matern { smoothness } = &mut model {
            *smoothness = file.take_number("field.smoothness", *smoothness, SMOOTHNESS)?;
        } else if file.contains_key("field.smoothness") {
            let cause = format!("field.smoothness means nothing to the {model} model");
            return Err(Error::new("option_conflict", cause, "Remove it, or set model = \"matern\""));
        }
        let theta = file.take_number("field.theta_m", 0.8, THETA)?;
        let correlation = Correlation {
            model,
            theta_along: Metres(file.take_number("field.theta_along_m", theta, THETA)?),
            theta_around: Metres(file.take_number("field.theta_around_m", theta, THETA)?),
            nugget: file.take_number("field.nugget", 0.0, NUGGET)?,
        };
        let panels = file.take_integer("simulation.panels", 100_000, PANELS)?;
        let seed = file.take_integer("simulation.seed", 1, Limits::new(0.0, u64::MAX as f64, ""))?;
        let cell = Metres(file.take_number("simulation.cell_m", 0.05, CELL_LIMITS)?);
        let sweep = Sweep {
            theta: file.take_numbers("sweep.theta_m", THETA)?.into_iter().map(Metres).collect(),
            cov: file.take_numbers("sweep.cov", COV)?,
            spacing: file.take_numbers("sweep.spacing_m", BOLT_SPACING)?.into_iter().map(Metres).collect(),
        };
        file.reject_unknown_keys()?;
        Ok(Self { mean, cov, distribution, correlation, panels, seed, cell, holes: None, sweep, design })
    }

    pub(crate) fn validate(&self) -> Result<()> {
        MEAN.check("mean", self.mean.0)?;
        COV.check("cov", self.cov)?;
        PANELS.check("panels", self.panels as f64)?;
        CELL_LIMITS.check("cell", self.cell.0)?;
        self.correlation.validate()
    }

    /// The cells along each axis that cover one panel.
    pub(crate) fn count_panel_cells(&self) -> DVec2 {
        (self.design.panel_size() / self.cell.0 - 1e-6).ceil()
    }

    /// A grid of `cells` with the same centre as a panel whose corner is at the origin.
    pub(crate) fn build_centred_grid(&self, cells: DVec2) -> Result<Grid> {
        let origin = (self.design.panel_size() - cells * self.cell.0) / 2.0;
        Grid::new(origin, DVec2::splat(self.cell.0), cells.to_array().map(|count| count as usize))
    }

    pub(super) fn marginal(&self) -> Marginal {
        Marginal::new(self.distribution, self.mean.0, self.cov)
    }

    /// One study for each combination of the sweep: by spacing, then COV, then θ. All are checked before any is run.
    pub(crate) fn expand_sweep(&self) -> Result<Vec<Self>> {
        let Sweep { theta, cov, spacing } = &self.sweep;
        match theta.len().max(cov.len()).max(spacing.len()) {
            0 => return Ok(Vec::new()),
            count => SWEEP_LENGTH.check("the number of values in a sweep", count as f64)?,
        };
        let sorted_or = |mut values: Vec<f64>, default: f64| {
            values.sort_unstable_by(f64::total_cmp);
            values.dedup();
            if values.is_empty() { vec![default] } else { values }
        };
        let (base, mut studies) = (self.correlation, Vec::new());
        let thetas = sorted_or(theta.iter().map(|t| t.0).collect(), base.theta_along.0);
        for spacing in sorted_or(spacing.iter().map(|s| s.0).collect(), self.design.bolt_spacing().0) {
            let design = self.design.with_bolt_spacing(Metres(spacing))?;
            let spaced = Self { design, sweep: Sweep::default(), ..self.clone() };
            for (cov, &theta) in iproduct!(sorted_or(cov.clone(), self.cov), &thetas) {
                let theta_around = Metres(theta * (base.theta_around.0 / base.theta_along.0));
                let correlation = Correlation { theta_along: Metres(theta), theta_around, ..base };
                studies.push(Self { cov, correlation, ..spaced.clone() });
            }
        }
        studies.iter().try_for_each(Self::validate).map(|()| studies)
    }

    /// Values at cell centres stand for their cells only if the field changes little across one.
    pub(crate) fn coarse_cell_warning(&self) -> Option<String> {
        let theta = self.sweep.theta.iter().fold(self.correlation.theta().min_element(), |min, theta| min.min(theta.0));
        (self.cell.0 > theta / 4.0 + 1e-9).then(|| {
            format!("The cell of {} is too coarse for a θ of {theta} m, and overstates the scatter of the means. Keep it under θ/4.", self.cell)
        })
    }
}

impl Default for Study {
    fn default() -> Self {
        Self::from_settings(Settings::default()).expect("the defaults are within their own limits")
    }
}
