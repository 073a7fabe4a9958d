//! Root search for the lowest lining level that carries a load, with few evaluations.

use std::ops::Range;

/// Number of trials extrapolated from the previous one, before falling back to bisection.
const MAX_GUIDED_TRIALS: usize = 4;
/// Minimum distance of a guided trial from the bracket's ends, as a fraction of `step`, so that two trials can end the
/// search.
const MIN_TRIAL_GAP: f64 = 0.9;

/// A level in `levels` that carries the load, at most `step` above the lowest such level; `None` if even `levels.end`
/// does not.
///
/// `carried` returns the fraction of the load that a level carries, or just 0 and infinity. `last` is a known thickness
/// and its fraction.
pub(super) fn find_lowest_level(
    levels: Range<f64>,
    step: f64,
    mut last: (f64, f64),
    mut carried: impl FnMut(f64) -> f64,
) -> Option<f64> {
    let (mut lower, mut upper, mut trials) = (levels.start, None, 0);
    while upper.is_none_or(|upper| upper - lower > step) {
        // A slab's capacity is proportional to the square of its thickness.
        let (guess, top) = (last.0 / last.1.sqrt(), upper.unwrap_or(levels.end));
        let level = match upper {
            _ if trials < MAX_GUIDED_TRIALS && lower < guess && guess <= top && top - lower > step => {
                guess.max(lower + MIN_TRIAL_GAP * step).min(top - MIN_TRIAL_GAP * step)
            }
            Some(upper) => lower.midpoint(upper),
            None => levels.end,
        };
        (last, trials) = ((level, carried(level)), trials + 1);
        match last.1 >= 1.0 {
            true => upper = Some(level),
            false if level < levels.end => lower = level,
            false => return None,
        }
    }
    upper
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Searches from 140 mm with a step of 10 mm. Returns the level and the number of trials.
    fn search(carried: impl Fn(f64) -> f64) -> (Option<f64>, usize) {
        let mut trials = 0;
        let counted = |level: f64| {
            trials += 1;
            carried(level)
        };
        (find_lowest_level(50.0..550.0, 10.0, (140.0, carried(140.0)), counted), trials)
    }

    #[test]
    fn the_level_is_within_a_step_of_the_lowest_however_the_load_grows() {
        for lowest in [141.0, 163.0, 300.0, 549.0] {
            let laws: [fn(f64) -> f64; 5] = [
                |ratio| ratio * ratio,
                |ratio| ratio.powi(9),
                |ratio| if ratio < 1.0 { 0.2 } else { 1.01 },
                |ratio| if ratio < 1.0 { 0.999 } else { 50.0 },
                |ratio| if ratio < 1.0 { 0.0 } else { f64::INFINITY },
            ];
            for law in laws {
                let (level, trials) = search(|level| law(level / lowest));
                assert!((lowest..=lowest + 10.0).contains(&level.unwrap()) && trials <= 11, "{level:?} in {trials}");
            }
        }
    }

    #[test]
    fn a_slab_that_follows_the_square_law_takes_two_trials() {
        assert_eq!(search(|level| (level / 163.0).powi(2)).1, 2);
    }

    #[test]
    fn a_load_that_no_level_carries_gets_none() {
        assert_eq!(search(|_| 0.0), (None, 1));
        assert_eq!(search(|level| level / 600.0).0, None);
    }
}
