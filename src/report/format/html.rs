//! Parts that the HTML pages share. The templates escape every value.

use super::Fact;
use crate::model::design::ProjectNames;
use askama::Template;
use base64::Engine;

pub const STYLE: &str = concat!(
    include_str!("../../../templates/report/screen.css"),
    include_str!("../../../templates/report/print.css"),
    include_str!("../../../templates/report/project.css"),
);
/// A longer table would make the page slow, and the CSV files have every row.
const MAX_ROWS: usize = 500;

pub fn encode_base64(bytes: &[u8]) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

/// Makes `json` safe inside a `script` element.
pub fn escape_script(json: &str) -> String {
    json.replace('<', "\\u003c")
}

/// Builds an [`HtmlTable`] with one row for each item, from columns of the form `"Name" "unit" Kind: text,`.
macro_rules! html_table {
    (for $item:pat in $items:expr => { $($name:literal $unit:literal $kind:ident: $text:expr,)* }) => {{
        #[allow(unused_imports)]
        use $crate::report::format::ColumnKind::*;
        let rows = $items.into_iter().map(|$item| vec![$($text.to_string()),*]).collect();
        $crate::report::format::HtmlTable::from_rows(vec![$(($name, $unit, $kind)),*], rows)
    }};
}
pub(crate) use html_table;

/// The style of a column. It displays as its CSS class.
#[derive(Clone, Copy, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum ColumnKind {
    #[strum(to_string = "n")]
    Number,
    #[strum(to_string = "words")]
    Text,
    /// Text that is hidden in print.
    Detail,
    /// A verdict or a decision, on a coloured background.
    Badge,
}

/// A column's name, unit and style.
type Heading = (&'static str, &'static str, ColumnKind);

/// A table of text. It displays the first `max_rows` rows, with a note if there are more.
#[derive(Template)]
#[template(path = "report/table.html")]
pub struct HtmlTable {
    pub headings: Vec<Heading>,
    /// Each row's original index, by which the script identifies it, and its cells.
    pub rows: Vec<(usize, Vec<String>)>,
    pub max_rows: usize,
}

impl HtmlTable {
    /// Omits a column that is empty in every row.
    pub fn from_rows(headings: Vec<Heading>, rows: Vec<Vec<String>>) -> Self {
        let table = Self { headings, rows: rows.into_iter().enumerate().collect(), max_rows: MAX_ROWS };
        table.select(0..table.rows.len(), |column| table.rows.iter().any(|(_, cells)| !cells[column].is_empty()))
    }

    /// Copies `rows` in their order, and the columns whose index satisfies `has_column`.
    pub fn select(&self, rows: impl IntoIterator<Item = usize>, has_column: impl Fn(usize) -> bool) -> Self {
        let columns: Vec<_> = (0..self.headings.len()).filter(|&column| has_column(column)).collect();
        let copy = |(index, cells): &(_, Vec<String>)| (*index, columns.iter().map(|&k| cells[k].clone()).collect());
        let rows = rows.into_iter().map(|row| copy(&self.rows[row])).collect();
        Self { headings: columns.iter().map(|&k| self.headings[k]).collect(), rows, max_rows: self.max_rows }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}

/// The project, the parties and the dates by which a client files a report. An empty value is filled in on paper.
#[derive(Template)]
#[template(path = "report/title.html")]
pub struct TitleBlock {
    pub lines: Vec<Fact>,
}

/// The title block's lines for the project and its parties, and for the author and the checker.
pub fn list_names(names: &ProjectNames) -> ([Fact; 4], [Fact; 2]) {
    let ProjectNames { name, client, contract, tunnel, prepared_by, checked_by, .. } = names;
    let line = |(label, name): (_, &Option<String>)| (label, name.clone().unwrap_or_default());
    let project = [("Project", name), ("Client", client), ("Contract", contract), ("Tunnel", tunnel)];
    (project.map(line), [("Prepared by", prepared_by), ("Checked by", checked_by)].map(line))
}
