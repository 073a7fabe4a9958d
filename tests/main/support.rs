//! Runs the program and reads its output.

use serde_json::Value;
use std::collections::HashMap;
use std::path::PathBuf;
use std::process::{Command, Output};

pub use shotcrete_core::testing::{assert_near, seeded_config};

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (count, sum) = values.into_iter().fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    sum / count
}

/// A temporary working directory for the program.
pub struct TestDirectory(tempfile::TempDir);

impl TestDirectory {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a copy of the sample in `scans/`.
    pub fn with_sample() -> Self {
        let dir = Self::new();
        for name in ["rock.laz", "shotcrete.laz", "bolts.csv", "design.toml"] {
            std::fs::copy(format!("{}/scans/{name}", env!("CARGO_MANIFEST_DIR")), dir.path(name)).unwrap();
        }
        dir
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn read_bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn read_text(&self, name: &str) -> String {
        String::from_utf8(self.read_bytes(name)).unwrap()
    }

    /// A CSV file's rows, by column name.
    pub fn read_rows(&self, name: &str) -> Vec<HashMap<String, String>> {
        let text = self.read_text(name);
        let mut lines = text.lines().map(|line| line.split(',').map(str::to_owned));
        let header: Vec<_> = lines.next().unwrap().collect();
        lines.map(|fields| header.iter().cloned().zip(fields).collect()).collect()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_shotcrete"));
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// Standard output of a run that must succeed.
    #[track_caller]
    pub fn run_ok(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn run_json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run_ok(&format!("{arguments} --json"))).unwrap()
    }

    /// The run must end with status 2, print nothing but a message with all of `words`, and leave no `out`.
    #[track_caller]
    pub fn assert_rejected(&self, arguments: &str, words: &[&str]) {
        let output = self.run(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{arguments}: {message}");
        assert!(
            words.iter().all(|word| message.contains(word)) && !message.contains("panicked"),
            "{arguments}: {message}"
        );
        assert!(output.stdout.is_empty() && !self.path("out").exists(), "{arguments}");
    }

    /// The run must exit with status 2 and the error `code`, and write nothing. The message must contain each of
    /// `details`: the file, the position and the values, not the wording.
    #[track_caller]
    pub fn assert_error(&self, arguments: &str, code: &str, details: &[&str]) {
        self.assert_rejected(arguments, &[details, &[&format!("[{code}]")]].concat());
    }
}

/// The codes of the diagnostics in a check's JSON summary.
pub fn list_codes(summary: &Value) -> Vec<&str> {
    let details = summary["warning_details"].as_array().unwrap();
    details.iter().map(|detail| detail["code"].as_str().unwrap()).collect()
}
