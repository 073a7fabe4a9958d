//! The flags that describe a random lining.

use crate::design_file::ZonedDesign;
use crate::output::create_usage_error;
use clap::Args;
use shotcrete::units::{Metres, Millimetres};
use shotcrete::{Distribution, Model, Study};
use std::path::PathBuf;

#[derive(Args)]
pub struct StudyArgs {
    /// A study file, as in fields/ or from `shotcrete fit`
    pub study: Option<PathBuf>,
    /// The thickness's coefficient of variation [default: 0.32]
    #[arg(long, value_name = "X")]
    cov: Option<f64>,
    /// The scale of fluctuation of ln t, in metres [default: 0.8]
    #[arg(long, value_name = "M")]
    theta: Option<f64>,
    /// The same around the tunnel, if it differs from that along it
    #[arg(long, value_name = "M")]
    theta_around: Option<f64>,
    /// gaussian, exponential, spherical or matern [default: gaussian]
    #[arg(long, value_name = "NAME")]
    model: Option<Model>,
    /// The matern model's smoothness [default: 1.5]
    #[arg(long, value_name = "NU")]
    smoothness: Option<f64>,
    /// The share of the variance that is independent from cell to cell [default: 0]
    #[arg(long, value_name = "X")]
    nugget: Option<f64>,
    /// lognormal, or normal cut at zero [default: lognormal]
    #[arg(long, value_name = "NAME")]
    distribution: Option<Distribution>,
    /// The same seed gives the same result [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The side of a cell, in metres [default: 0.05]
    #[arg(long, value_name = "M")]
    cell: Option<f64>,
    #[command(flatten)]
    design: ZonedDesign,
}

impl StudyArgs {
    /// Warns if the COV or θ is an example value.
    pub fn warn_of_defaults(&self) -> Option<String> {
        (self.study.is_none() && (self.cov.is_none() || self.theta.is_none())).then(|| {
            "The lining's COV and θ are examples unless they are given. Give --cov and --theta, or a study file from `shotcrete fit`.".into()
        })
    }

    /// Reads the study file, and overrides it with the flags and `mean`, in millimetres.
    pub fn read(&self, mean: Option<f64>) -> shotcrete::Result<Study> {
        let mut study = self.study.as_ref().map_or_else(|| Ok(Study::default()), Study::read)?;
        if self.design.file.design.is_some() {
            study.design = self.design.file.read()?;
        }
        study.design = self.design.select_zone(study.design)?;
        study.mean = mean.map_or(study.mean, Millimetres);
        study.cov = self.cov.unwrap_or(study.cov);
        study.distribution = self.distribution.unwrap_or(study.distribution);
        study.seed = self.seed.unwrap_or(study.seed);
        study.cell = self.cell.map_or(study.cell, Metres);

        let correlation = &mut study.correlation;
        correlation.theta_along = self.theta.map_or(correlation.theta_along, Metres);
        correlation.theta_around = self.theta_around.or(self.theta).map_or(correlation.theta_around, Metres);
        correlation.nugget = self.nugget.unwrap_or(correlation.nugget);
        correlation.model = match (self.model.unwrap_or(correlation.model), self.smoothness) {
            (Model::Matern { .. }, Some(smoothness)) => Model::Matern { smoothness },
            (model, Some(_)) => {
                return Err(create_usage_error(format!("the {model} model has no --smoothness"), "Add --model matern"));
            }
            (model, None) => model,
        };
        Ok(study)
    }
}
