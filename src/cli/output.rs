//! The output of a command, and the wording of library messages for the command line.

use serde_json::Value;
use shotcrete::{Check, Error, Outcome, Worked};
use std::path::Path;

pub type CommandResult = shotcrete::Result<Output>;

/// The option fields whose flag is not their name with hyphens.
const RENAMED_FLAGS: [(&str, &str); 10] = [
    ("creep", "no-creep"),
    ("cured_days", "cured"),
    ("final_microstrain", "final-shrinkage"),
    ("humidity_percent", "humidity"),
    ("middle", "at"),
    ("most_samples", "panels"),
    ("overwrite", "force"),
    ("register", "no-register"),
    ("target_pf", "target"),
    ("thin_patch", "no-thin-patch"),
];

#[derive(Default)]
pub struct Output {
    pub text: String,
    pub json: String,
    pub warnings: Vec<String>,
    /// `--strict` was given and the lining did not pass.
    pub rejected: bool,
}

/// Converts a library result. The result types share `Display`, `to_json`, `warnings` and `write`, but no trait.
///
/// The second form also writes the result to the optional directory `out`, and names its main `file` under `label`.
macro_rules! to_output {
    ($result:ident) => {
        Output { warnings: $result.warnings.clone(), ..Output::new(&$result, $result.to_json()) }
    };
    ($result:ident, $out:expr, $label:expr, $file:expr) => {{
        let written = $out.iter().try_for_each(|out| $result.write(out));
        written.map(|()| to_output!($result).with_path($label, $out.as_deref(), $file))
    }};
}
pub(crate) use to_output;

impl Output {
    pub fn new(text: impl ToString, json: String) -> Self {
        Self { text: text.to_string(), json, ..Self::default() }
    }

    pub fn from_value(text: impl ToString, json: &Value) -> Self {
        Self::new(text, format!("{json:#}"))
    }

    /// Appends a line with the path of `file` in `out`, or of `out` itself if `file` is empty.
    pub fn with_path(self, label: &str, out: Option<&Path>, file: &str) -> Self {
        let path = out.map(|out| if file.is_empty() { out.to_owned() } else { out.join(file) });
        let path = path.map_or("not written; give --out DIR".into(), |path| path.display().to_string());
        Self { text: format!("{}\n{label:<11}{path}", self.text), ..self }
    }
}

impl<T: serde::Serialize> From<Worked<T>> for Output {
    fn from(worked: Worked<T>) -> Self {
        to_output!(worked)
    }
}

/// The flags of every command that prints a [`Check`].
#[derive(clap::Args)]
pub struct VerdictArgs {
    /// Exit with status 1 unless the lining passes and every lot is accepted
    #[arg(long)]
    strict: bool,
    /// Print every figure and every warning, as the report has them
    #[arg(long, short)]
    verbose: bool,
}

impl VerdictArgs {
    /// Formats a `check` whose results are in `out`. Only a round of a project can be assessed without `out`.
    pub fn format_check(&self, check: &Check, out: Option<&Path>) -> Output {
        let (text, mut warnings) = match self.verbose {
            true => (check.to_string(), check.marked_warnings()),
            false => (format!("{check:#}"), check.main_warnings()),
        };
        warnings.extend(check.profile().into_iter().flat_map(|profile| profile.warnings()));
        let rejected = self.strict && check.outcome() != Outcome::Accepted;
        let mut output = Output { text, json: check.to_json(), warnings, rejected };
        if out.is_some() {
            return output.with_path("Report", out, "report.html");
        }
        output.text += "\nReport     not written; `shotcrete project report` writes it";
        output
    }
}

pub fn create_usage_error(cause: impl Into<String>, remedy: &str) -> Error {
    Error::new("invalid_arguments", cause, remedy)
}

/// Converts "option `lined_to`" to "option --lined-to", and likewise each name in "options `a`, `b` and `c`".
pub fn convert_options_to_flags(message: &str) -> String {
    let (mut converted, mut rest, mut is_option) = (String::new(), message, false);
    while let Some((before, after)) = rest.split_once('`')
        && let Some((name, after)) = after.split_once('`')
    {
        is_option = ["option ", "options "].iter().any(|word| before.to_lowercase().ends_with(word))
            || is_option && [", ", " and ", " or ", ", and ", ", or "].contains(&before);
        let flag = RENAMED_FLAGS.iter().find(|(field, _)| *field == name).map_or(name, |(_, flag)| flag);
        converted +=
            &if is_option { format!("{before}--{}", flag.replace('_', "-")) } else { format!("{before}`{name}`") };
        rest = after;
    }
    converted + rest
}

#[test]
fn only_option_names_become_flags() {
    let message = "`spacing_m` and `a`: the option `lined_to`, or options `rock`, `middle` or `bond_map`; see `init` `";
    let expected = "`spacing_m` and `a`: the option --lined-to, or options --rock, --at or --bond-map; see `init` `";
    assert_eq!(convert_options_to_flags(message), expected);
}
