//! The results of the design jobs as text, JSON, charts and a calculation sheet.

mod reliability;
mod sheet;
mod specification;
mod worked;

pub use reliability::{format_probability, serialize_probability};
pub(super) use worked::write_steps;

impl crate::model::design::Design {
    /// As in "1.7 m", or "1.5 by 2 m" with the spacing along the tunnel first.
    pub(in crate::report) fn format_bolt_pattern(&self) -> String {
        match (self.bolt_spacing(), self.bolt_spacing_around()) {
            (along, around) if along == around => along.to_string(),
            (along, around) => format!("{} by {around}", along.0),
        }
    }
}
