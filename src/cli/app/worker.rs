//! The worker process of a job. It runs a command as the command line does, and reports to the app in JSON lines.
//!
//! A separate process can be killed at any time, frees all its memory, and cannot crash the app.

use crate::output::{CommandResult, Output, create_usage_error};
use crate::{Arguments, terminal};
use clap::Parser;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use shotcrete::Progress;
use std::io::{self, Write};
use std::iter;
use std::path::Path;
use std::process::{self, Child, Command, Stdio};
use std::sync::Mutex;

#[derive(Serialize, Deserialize)]
pub enum WorkerMessage {
    Stage(String),
    Percent(u64),
    Done(JobOutput),
    Failed(String),
}

#[derive(Serialize, Deserialize)]
pub struct JobOutput {
    pub text: String,
    pub outcome: Value,
    pub warnings: Vec<String>,
}

impl WorkerMessage {
    fn to_json(&self) -> String {
        serde_json::to_string(self).expect("it holds only text and whole numbers")
    }

    fn send(&self) {
        // If the app has gone, this process is about to end too.
        let _ = writeln!(io::stdout(), "{}", self.to_json());
    }
}

/// Starts a command in `directory`, with its temporary files in `scratch`.
pub fn spawn(arguments: &[String], directory: &Path, scratch: &Path) -> io::Result<Child> {
    Command::new(std::env::current_exe()?)
        .args(["app", "--worker"])
        .args(arguments.iter().map(|argument| Value::from(argument.as_str()).to_string()))
        .current_dir(directory)
        .envs(["TMPDIR", "TMP"].map(|name| (name, scratch)))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
}

/// Each of the `quoted` arguments is a JSON string, so that none is taken for a flag of `app` itself.
pub fn run(quoted: &[String]) -> Output {
    // The app never writes to this pipe, and it closes when the app ends.
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(crate::EXIT_ERROR.into());
    });
    let last = match terminal::catch_panics(|| run_command(quoted)) {
        Ok(Output { text, json, warnings, .. }) => {
            let json: Value = serde_json::from_str(&json).unwrap_or_default();
            WorkerMessage::Done(JobOutput { text, outcome: json["outcome"].clone(), warnings })
        }
        Err(error) => WorkerMessage::Failed(error.to_string()),
    };
    // `main` converts the option names in it to flags when it prints it.
    Output::new(last.to_json(), String::new())
}

fn run_command(quoted: &[String]) -> CommandResult {
    let arguments = quoted.iter().map(|argument| serde_json::from_str::<String>(argument).unwrap_or_default());
    let arguments = Arguments::try_parse_from(iter::once("shotcrete".into()).chain(arguments)).map_err(|error| {
        let message = error.to_string();
        // The text after the first paragraph is usage help for the terminal.
        let cause = message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        create_usage_error(cause.trim_end_matches('.'), "Correct it")
    })?;
    arguments.command.run(&Reporter::default())
}

/// The step count of the current stage, and the number of steps done.
#[derive(Default)]
struct Reporter(Mutex<(u64, u64)>);

impl Progress for Reporter {
    fn begin(&self, name: &str, steps: u64) {
        *super::lock(&self.0) = (steps, 0);
        WorkerMessage::Stage(name.to_owned()).send();
    }

    fn advance(&self, steps: u64) {
        let mut stage = super::lock(&self.0);
        let (total, done) = *stage;
        stage.1 += steps;
        let [before, after] = [done, done + steps].map(|done| (done.saturating_mul(100) / total.max(1)).min(100));
        if after > before {
            WorkerMessage::Percent(after).send();
        }
    }
}
