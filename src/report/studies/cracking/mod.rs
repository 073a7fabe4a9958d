//! The results of the cracking models as text, JSON, plots and steps of the calculation sheet.

mod block;
mod plots;
mod shrinkage;
mod steps;

use crate::studies::cracking::Fibres;
use shotcrete_structural::mechanics::CrackLaw;

/// What every result states about its model.
struct ModelBasis {
    /// Where our result and the source's differ, and by how much.
    against_source: &'static str,
    /// The constants that are recalled and unconfirmed, or are our own.
    assumed: &'static [&'static str],
}

impl ModelBasis {
    fn list_facts(&self) -> [(&'static str, String); 2] {
        [("Source", self.against_source.into()), ("Assumed", self.assumed.join(" "))]
    }
}

fn describe_fibres(fibres: Fibres, law: &CrackLaw) -> &'static str {
    match fibres {
        _ if !law.has_fibres() => "no fibres",
        Fibres::Thesis => "the thesis's fibres",
        _ => "the design's fibres",
    }
}

/// Rounds up, so that a load or a crack width is never understated.
fn format_ceil(value: f64, decimals: usize) -> String {
    let scale = 10f64.powi(decimals as i32);
    format!("{:.decimals$}", (value * scale - 1e-9).ceil() / scale + 0.0)
}
