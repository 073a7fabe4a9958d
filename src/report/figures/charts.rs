//! The histogram of thickness, and the agreement between the scan and drilled holes.

use crate::inspection::check::Check;
use crate::inspection::holes::HoleCheck;
use crate::report::plot::*;

const MAX_BINS: f64 = 50.0;
/// The bars' colour if zones require different thicknesses.
const NEUTRAL: RGBColor = RGBColor(215, 215, 215);

/// `None` if nothing was measured.
pub fn plot_histogram(check: &Check) -> Option<Plot<'_>> {
    let (statistics, required) = (check.statistics()?, &check.review().required);
    let end = 1.5 * statistics.p95.0.max(required.last()?.0);
    let width = [1.0, 2.5, 5.0, 10.0, 25.0, 50.0].into_iter().find(|width| end <= MAX_BINS * width).unwrap_or(100.0);
    let mut counts = vec![0.0; (end / width).ceil() as usize];
    let last = counts.len() - 1;
    for assessed in check.regions() {
        for (i, row) in assessed.map().thickness.outer_iter().enumerate() {
            let chainage = assessed.map().grid.centre([i, 0]).x;
            if !assessed.region.extent.is_stable(chainage, chainage) {
                row.iter().filter(|t| !t.is_nan()).for_each(|t| counts[((t / width) as usize).min(last)] += 1.0);
            }
        }
    }
    let to_percent = 100.0 / counts.iter().sum::<f64>().max(1.0);
    Some(Plot::new((1200, 420), move |canvas| {
        let top = 1.12 * counts.iter().map(|count| count * to_percent).fold(1.0, f64::max);
        let label = format!("Thickness, mm (the last bar holds all from {} up)", width * last as f64);
        let x = (label.as_str(), 0.0..width * counts.len() as f64);
        let mut chart = XyChart::new(canvas, "Thickness of the measured cells", x, ("Share of the area, %", 0.0..top))?;
        for (bin, count) in counts.iter().enumerate().filter(|(_, count)| **count > 0.0) {
            let from = width * bin as f64;
            let colour = check.uniform_required().map_or(NEUTRAL, |t| ColourScale(t).colour(from + width / 2.0));
            chart.draw_bar(from..from + width, count * to_percent, colour)?;
        }
        for (required, colour) in required.iter().zip([FOREGROUND].into_iter().chain(COLOURS).cycle()) {
            chart.draw_line([(required.0, 0.0), (required.0, top)], colour, &format!("required, {required}"))?;
        }
        chart.draw_legend(SeriesLabelPosition::UpperRight)
    }))
}

/// A scatter plot and a Bland-Altman plot of the scan against the holes. `None` if no hole could be compared.
pub fn plot_agreement(holes: &HoleCheck) -> Option<Plot<'_>> {
    let pairs: Vec<_> = holes.holes.iter().filter_map(|hole| Some((hole.drilled?.0, hole.scanned?.0))).collect();
    pairs.first()?;
    Some(Plot::new((1200, 540), move |canvas| {
        let (left, right) = canvas.split_horizontally(560);
        let range = fit_range(pairs.iter().flat_map(|&(drilled, scanned)| [drilled, scanned]));
        let mut chart = XyChart::new_parity(&left, "The scan at each hole", ["Drilled, mm", "Scanned, mm"], &range)?;
        chart.draw_diagonal()?;
        chart.draw_dots(pairs.iter().copied(), 4, COLOURS[0].mix(0.7), "")?;

        let differences = || pairs.iter().map(|&(drilled, scanned)| (drilled.midpoint(scanned), scanned - drilled));
        let limits = holes.agreement().into_iter().flat_map(|agreement| agreement.limits).map(|limit| limit.0);
        let levels = fit_range(differences().map(|(_, difference)| difference).chain(limits).chain([-1.0, 1.0]));
        // Leaves space for the legend at the top.
        let y = ("Scanned less drilled, mm", levels.start..levels.end + 0.3 * (levels.end - levels.start));
        let mut chart = XyChart::new(&right, "Agreement", ("Mean of the two, mm", range.clone()), y)?;
        let level = |value: f64| [(range.start, value), (range.end, value)];
        chart.draw_dashed(level(0.0), FOREGROUND)?;
        if let Some(agreement) = holes.agreement() {
            let [low, high] = agreement.limits;
            chart.draw_line(level(agreement.bias.0), COLOURS[2], &format!("bias, {:+.1}", agreement.bias))?;
            chart.draw_line(level(low.0), COLOURS[1], &format!("limits of agreement, {:+.1} to {high:+.1}", low.0))?;
            chart.draw_line(level(high.0), COLOURS[1], "")?;
            chart.draw_legend(SeriesLabelPosition::UpperRight)?;
        }
        chart.draw_dots(differences(), 4, COLOURS[0].mix(0.7), "")
    }))
}
