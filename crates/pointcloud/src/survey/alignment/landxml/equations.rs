//! An alignment's station equations.

use super::{LandXmlReader, find_children};
use crate::survey::alignment::LineDefect;
use crate::survey::alignment::stationing::{StationEquation, Stationing};
use roxmltree::Node;
use shotcrete_core::error::Result;

const KILOMETRE: f64 = 1000.0;

/// The chainage in a label such as `KM28+`, in metres. Railways count from each kilometre post, whose number is only in
/// the label.
fn parse_kilometre_post(equation: Node, label: &str) -> Option<f64> {
    let mut properties = equation.descendants().filter(|node| node.attribute("label") == Some(label));
    let text = properties.next()?.attribute("value")?.to_lowercase().replace(' ', "");
    let number = text.trim_start_matches("km").trim_end_matches('+');
    // A bare number or a letter only names the interval between two equations.
    (number != text).then_some(KILOMETRE * f64::from(number.parse::<i16>().ok()?))
}

/// Adds `post` to `station`, unless `station` already includes it.
fn add_post(station: f64, post: f64) -> f64 {
    let includes_post = post > KILOMETRE && station >= post;
    if includes_post { station } else { post + station }
}

impl LandXmlReader<'_> {
    fn read_equation(&self, node: Node) -> Result<StationEquation> {
        let ahead = self.read_station(node, "staAhead")?;
        let direction = node.attribute("staIncrement").unwrap_or_default();
        Ok(StationEquation {
            at: self.read_station(node, "staInternal")?,
            ahead: parse_kilometre_post(node, "ahdEqn").map_or(ahead, |post| add_post(ahead, post)),
            is_falling: direction.trim().eq_ignore_ascii_case("decreasing"),
        })
    }

    /// The line begins at `start`. An unreadable equation is a defect from there to the end of the line.
    pub(super) fn read_stationing(&self, alignment: Node, start: f64, defects: &mut Vec<LineDefect>) -> Stationing {
        let mut equations = Vec::new();
        for node in find_children(alignment, "StaEquation") {
            match self.read_equation(node) {
                Ok(equation) => equations.push((node, equation)),
                Err(error) => {
                    let from = self.read_station(node, "staInternal").unwrap_or(f64::NEG_INFINITY);
                    defects.push(LineDefect { from, to: f64::INFINITY, error });
                }
            }
        }
        // Only the first equation's label gives the post from which the interval before it is counted.
        let first = equations.iter().min_by(|a, b| a.1.at.total_cmp(&b.1.at)).filter(|(_, first)| first.at > start);
        let before = first.and_then(|&(node, first)| {
            let back = add_post(self.read_station(node, "staBack").ok()?, parse_kilometre_post(node, "bckEqn")?);
            Some(StationEquation { at: start, ahead: back - (first.at - start), is_falling: false })
        });
        Stationing::new(equations.into_iter().map(|(_, equation)| equation).chain(before).collect())
    }
}
