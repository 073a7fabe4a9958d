//! Plots of each round's mean, COV, rebound and respray.

use crate::inspection::check::Check;
use crate::inspection::check::overview::Round;
use crate::report::plot::*;

/// In pixels.
const SIZE: (u32, u32) = (480, 300);
/// In rounds.
const MOVING_AVERAGE_WINDOW: usize = 5;

type Metric = fn(&Round) -> Option<f64>;

/// A metric that no round has gets no plot.
pub(super) fn plot_trends(check: &Check) -> Vec<Plot<'_>> {
    let metrics: [(&str, &str, Metric); 4] = [
        ("Mean thickness", "mm", |round| Some(round.mean?.0)),
        ("Scatter", "COV", |round| round.cov),
        ("Rebound and waste", "%", |round| Some(100.0 * round.rebound?)),
        ("Resprayed", "m²", |round| Some(round.resprayed.0)),
    ];
    let rounds: Vec<_> = check.rounds().iter().filter(|round| round.outcome.is_some()).collect();
    let count = rounds.len() as f64;
    let plot = |(title, unit, metric): (&'static str, &'static str, Metric)| {
        let points: Vec<_> = (1..).zip(&rounds).filter_map(|(k, round)| Some((f64::from(k), metric(round)?))).collect();
        let (min, max) = shotcrete_core::stats::min_max(points.iter().map(|point| point.1));
        let values = 1.1 * min.min(0.0)..(1.15 * max).max(0.1);
        (!points.is_empty()).then(|| {
            Plot::new(SIZE, move |area| {
                // With fewer than ten rounds on the axis, its ticks would fall between them.
                let mut chart =
                    XyChart::new(area, title, ("Round, in order", 0.0..count.max(9.0) + 1.0), (unit, values.clone()))?;
                let moving_average = |last: usize| {
                    let recent = &points[(last + 1).saturating_sub(MOVING_AVERAGE_WINDOW)..=last];
                    (points[last].0, recent.iter().map(|point| point.1).sum::<f64>() / recent.len() as f64)
                };
                chart.draw_line((0..points.len()).map(moving_average), COLOURS[1], "")?;
                chart.draw_dots(points.iter().copied(), if points.len() > 40 { 2 } else { 4 }, COLOURS[0].to_rgba(), "")
            })
        })
    };
    metrics.into_iter().filter_map(plot).collect()
}
