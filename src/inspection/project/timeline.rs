//! The event log as rounds: which scans apply, in what order, and each round's chainage range.

use super::range::{ChainageRange, RangeExt, TAPER_LENGTH, enclose};
use crate::inspection::check::record::{Addition, EventKind, ProjectEvent, ScanDate, ScanRecord};
use ordered_float::OrderedFloat;
use shotcrete_core::error::{Error, Result};
use std::collections::HashMap;

/// Lining ends unevenly, so the strip that a round leaves at its face may begin this far inside its range, in metres.
const UNEVEN_END_LENGTH: f64 = 1.5;
/// The outward direction at each side of a range. Side 0 has the lower chainage.
const OUTWARDS: [f64; 2] = [-1.0, 1.0];

/// One scan of lining.
#[derive(Clone, Copy)]
pub(super) struct TimelineScan<'a> {
    pub event: usize,
    /// The index of its round.
    pub round: usize,
    pub added: &'a Addition,
    pub metadata: &'a ScanRecord,
    /// Its index among all scans in chronological order.
    pub rank: usize,
    /// Whether it is the earliest of its round.
    pub is_first: bool,
}

#[derive(Default)]
pub(super) struct RoundRecord<'a> {
    pub name: &'a str,
    /// Each with its event's number, in the order of the events. The first has the rock scan.
    pub additions: Vec<(usize, &'a Addition)>,
    /// In chronological order.
    pub scans: Vec<TimelineScan<'a>>,
    pub is_withdrawn: bool,
    /// These two enclose all its layers.
    pub lined: ChainageRange,
    pub assessed: ChainageRange,
}

impl<'a> RoundRecord<'a> {
    /// The latest event with bolts.
    pub fn bolts_event(&self) -> Option<usize> {
        self.additions.iter().rfind(|(_, added)| added.has_bolts()).map(|&(event, _)| event)
    }

    /// The additions with a drilling log.
    pub fn logs(&self) -> impl Iterator<Item = (usize, &'a Addition)> {
        self.additions.iter().copied().filter(|(_, added)| added.input("holes").is_some())
    }

    /// The rank of its first scan.
    pub fn rank(&self) -> usize {
        self.scans[0].rank
    }
}

pub(super) struct Timeline<'a> {
    /// In order of creation.
    pub rounds: Vec<RoundRecord<'a>>,
    /// The scans of the active rounds, in chronological order.
    pub scans: Vec<TimelineScan<'a>>,
}

impl<'a> Timeline<'a> {
    pub fn new(events: &'a [ProjectEvent]) -> Self {
        let (mut rounds, mut by_name) = (Vec::<RoundRecord>::new(), HashMap::new());
        let mut dated: Vec<(Option<ScanDate>, TimelineScan)> = Vec::new();
        for &ProjectEvent { number: event, ref kind, .. } in events {
            match kind {
                EventKind::Added(added) => {
                    let name = added.round.as_str();
                    if let Some(metadata) = added.scan.as_ref().filter(|_| !by_name.contains_key(name)) {
                        by_name.insert(name, rounds.len());
                        let (lined, assessed) = (metadata.lined_m, metadata.judged_m);
                        rounds.push(RoundRecord { name, lined, assessed, ..RoundRecord::default() });
                    }
                    let Some(&round) = by_name.get(name) else { continue };
                    rounds[round].additions.push((event, added));
                    if let Some(metadata) = &added.scan {
                        let others = dated.iter().filter(|(_, scan)| !rounds[scan.round].is_withdrawn);
                        let date = compute_sort_date(added.date, others.filter_map(|&(date, _)| date));
                        dated.push((date, TimelineScan { event, round, added, metadata, rank: 0, is_first: false }));
                    }
                }
                EventKind::Withdrawn { round, .. } => {
                    by_name.remove(round.as_str()).into_iter().for_each(|round| rounds[round].is_withdrawn = true);
                }
                EventKind::Design { .. } => {}
            }
        }
        dated.sort_by_key(|&(date, _)| date);
        let mut scans = Vec::new();
        for (rank, (_, scan)) in dated.into_iter().enumerate() {
            let round = &mut rounds[scan.round];
            let scan = TimelineScan { rank, is_first: round.scans.is_empty(), ..scan };
            round.scans.push(scan);
            round.lined = enclose([round.lined, scan.metadata.lined_m]);
            round.assessed = enclose([round.assessed, scan.metadata.lined_m]);
            scans.extend((!round.is_withdrawn).then_some(scan));
        }
        Self { rounds, scans }
    }

    /// The rounds that are not withdrawn, with their indices, in chronological order.
    pub fn active_rounds(&self) -> impl Iterator<Item = (usize, &RoundRecord<'a>)> {
        self.scans.iter().filter(|scan| scan.is_first).map(|scan| (scan.round, &self.rounds[scan.round]))
    }

    /// Returns the index of the active round `name`.
    pub fn find_round(&self, name: &str) -> Result<usize> {
        self.active_rounds().find(|(_, round)| round.name == name).map(|(index, _)| index).ok_or_else(|| {
            let similarity =
                |other: &&str| OrderedFloat(strsim::jaro_winkler(&other.to_lowercase(), &name.to_lowercase()));
            let nearest = self.active_rounds().map(|(_, round)| round.name).max_by_key(similarity);
            let hint = nearest.map_or(String::new(), |nearest| format!("The nearest name is {nearest:?}. "));
            let is_withdrawn = self.rounds.iter().any(|round| round.name == name);
            let cause = format!("round {name:?} {}", if is_withdrawn { "is withdrawn" } else { "does not exist" });
            let remedy = format!("{hint}To begin a round, give the options `rock` and `lining`");
            Error::new("round_not_found", cause, remedy)
        })
    }

    /// The range of the whole project.
    pub fn assessed_range(&self) -> ChainageRange {
        let range = |round: &RoundRecord| if round.is_withdrawn { round.lined.trim_tapers() } else { round.assessed };
        enclose(self.rounds.iter().map(range))
    }

    /// Whether any other round, even a withdrawn one, has lining beyond one `side` of `round`.
    pub fn has_round_beyond(&self, round: usize, side: usize) -> bool {
        self.find_neighbour_end(round, side, |_| true).is_some()
    }

    /// Among the rounds that satisfy `predicate` and extend beyond one `side` of `round`, returns the nearest end.
    fn find_neighbour_end(&self, round: usize, side: usize, predicate: impl Fn(&RoundRecord) -> bool) -> Option<f64> {
        let is_beyond = |end: f64| (end - self.rounds[round].lined[side]) * OUTWARDS[side] > TAPER_LENGTH;
        let beyond = self.rounds.iter().filter(|other| is_beyond(other.lined[side]) && predicate(other));
        beyond.map(|other| other.lined[1 - side]).min_by_key(|end| OrderedFloat(end * OUTWARDS[side]))
    }

    /// The range in which `scan` determines what is lined and what is bare. For a round's first scan, this includes the
    /// interval up to the earlier rounds.
    pub fn authoritative_range(&self, scan: &TimelineScan) -> ChainageRange {
        let ends = [0, 1].into_iter().filter_map(|side| {
            let end =
                self.find_neighbour_end(scan.round, side, |other| other.is_withdrawn || other.rank() < scan.rank)?;
            Some([end + OUTWARDS[side] * UNEVEN_END_LENGTH; 2])
        });
        if scan.is_first { enclose(ends.chain([self.rounds[scan.round].assessed])) } else { scan.metadata.lined_m }
    }

    /// The range that a round is assessed on. The interval between two rounds belongs to the later one.
    pub fn round_range(&self, round: usize) -> ChainageRange {
        let record = &self.rounds[round];
        [0, 1].map(|side| {
            let earlier =
                self.find_neighbour_end(round, side, |other| !other.is_withdrawn && other.rank() < record.rank());
            match self.find_neighbour_end(round, side, |_| true) {
                Some(end) if earlier == Some(end) => enclose([[end, record.assessed[side]]])[side],
                Some(_) => record.lined[side],
                None => record.assessed[side],
            }
        })
    }

    /// The part of a round that no other round has sprayed.
    pub fn exclusive_range(&self, round: usize) -> ChainageRange {
        let neighbour_ends = [0, 1].map(|side| {
            let end = self.find_neighbour_end(round, side, |other| !other.is_withdrawn);
            end.map_or(OUTWARDS[side] * f64::INFINITY, |end| end - OUTWARDS[side] * TAPER_LENGTH)
        });
        self.rounds[round].lined.trim_tapers().intersect(neighbour_ends)
    }

    /// The ranges of withdrawn rounds that no later scan covers. An older scan does not close one, or a withdrawal
    /// would restore a reading that the withdrawn round had disproved.
    pub fn find_open_ranges(&self) -> Vec<(&'a str, ChainageRange)> {
        let hash = |scan: &TimelineScan<'a>| scan.added.input("lining").map(|file| &file.sha256);
        let mut open = Vec::new();
        for round in self.rounds.iter().filter(|round| round.is_withdrawn) {
            let last_event = round.scans.iter().map(|scan| scan.event).max().unwrap_or(0);
            let is_outdated = |scan| round.scans.iter().rev().skip(1).any(|old| hash(old) == hash(scan));
            let trimmed = round.lined.trim_tapers();
            let mut remaining = vec![trimmed];
            for scan in self.scans.iter().filter(|scan| scan.event > last_event && !is_outdated(scan)) {
                let [from, to] = scan.metadata.lined_m;
                let remainders = remaining.iter().flat_map(|&[min, max]| [[min, max.min(from)], [min.max(to), max]]);
                remaining = remainders.filter(|[min, max]| min < max).collect();
            }
            for range in remaining {
                // An end that is still open extends to the round's untrimmed end.
                open.push((round.name, [0, 1].map(|k| if range[k] == trimmed[k] { round.lined[k] } else { range[k] })));
            }
        }
        open
    }
}

/// Returns a scan's sort key. A missing date or time is taken from the latest of the `earlier` scans, so that a stable
/// sort puts it after them.
fn compute_sort_date(date: Option<ScanDate>, earlier: impl Iterator<Item = ScanDate>) -> Option<ScanDate> {
    match date {
        None => earlier.max(),
        Some(date) if date.time.is_none() => earlier.filter(|other| other.day == date.day).max().or(Some(date)),
        Some(_) => date,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scan(round: &str, lined_m: ChainageRange, date: &str) -> EventKind {
        let scan = Some(ScanRecord { lined_m, judged_m: lined_m, ..ScanRecord::default() });
        EventKind::Added(Box::new(Addition {
            round: round.into(),
            date: date.parse().ok(),
            scan,
            ..Addition::default()
        }))
    }

    fn number_events(kinds: impl IntoIterator<Item = EventKind>) -> Vec<ProjectEvent> {
        (1..).zip(kinds).map(|(number, kind)| ProjectEvent::new(number, kind)).collect()
    }

    #[test]
    fn scans_sort_by_date_and_a_missing_date_or_time_sorts_last() {
        let dates = ["2026-03-05T14:00", "2026-03-02", "2026-03-05", "", "2026-03-05T09:00"];
        let events = number_events(dates.map(|date| scan("A", [0.0, 4.0], date)));
        let order: Vec<_> = Timeline::new(&events).scans.iter().map(|scan| (scan.event, scan.is_first)).collect();
        assert_eq!(order, [(2, true), (5, false), (1, false), (3, false), (4, false)]);
    }

    #[test]
    fn interval_between_rounds_belongs_to_the_later_one() {
        let events = number_events([scan("A", [0.0, 4.0], ""), scan("B", [5.0, 9.0], ""), scan("C", [8.0, 12.0], "")]);
        let timeline = Timeline::new(&events);
        assert_eq!([0, 1, 2].map(|round| timeline.round_range(round)), [[0.0, 4.0], [4.0, 9.0], [8.0, 12.0]]);
        assert_eq!(timeline.exclusive_range(1), [5.5, 7.5]);
        assert_eq!(timeline.authoritative_range(&timeline.scans[1]), [2.5, 9.0]);
    }

    #[test]
    fn only_a_later_scan_closes_a_withdrawn_range() {
        let withdrawal = EventKind::Withdrawn { round: "B".into(), reason: None };
        let events = number_events([
            scan("A", [0.0, 9.0], ""),
            scan("B", [4.0, 8.0], ""),
            withdrawal,
            scan("B", [3.0, 6.0], ""),
        ]);
        let timeline = Timeline::new(&events[..3]);
        assert_eq!(timeline.find_open_ranges(), [("B", [4.0, 8.0])]);
        assert_eq!(timeline.find_round("B").unwrap_err().code(), "round_not_found");
        assert_eq!(Timeline::new(&events).find_open_ranges(), [("B", [6.0, 8.0])]);
    }
}
