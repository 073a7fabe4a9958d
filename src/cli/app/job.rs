//! Jobs run one at a time. A job is created, receives its uploads, is started, and leaves a result or nothing.

use super::error::{AppError, Result};
use super::results::ResultStore;
use super::root::{PROJECT_RECORD, RootDirectory};
use super::scratch::ScratchDirectory;
use super::task::{Task, TaskKind};
use super::worker::{self, JobOutput, WorkerMessage};
use super::{lock, upload};
use oxhttp::model::{Body, StatusCode};
use serde_json::{Value, json};
use shotcrete::Project;
use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStdout};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Idle time is counted in ticks and not by the clock, so that a job survives a laptop's sleep.
pub const TICK: Duration = Duration::from_secs(1);
/// A page that has not polled for this many ticks is considered closed. Browsers let a hidden tab poll once a minute.
const MAX_IDLE_TICKS: u32 = 150;
/// A project's report repeats its stages for every round.
const MAX_STAGES: usize = 8;

pub struct Jobs {
    pub results: Arc<ResultStore>,
    latest: Mutex<Option<Arc<Job>>>,
}

pub struct Job {
    number: u64,
    task: Task,
    results: Arc<ResultStore>,
    state: Mutex<JobState>,
}

#[derive(Default)]
struct JobState {
    /// `None` once the job has started or ended. An upload in progress keeps the directory until it notices.
    scratch: Option<Arc<ScratchDirectory>>,
    upload_count: usize,
    process: Option<Child>,
    stages: Vec<String>,
    percent: u64,
    idle_ticks: u32,
    stop_reason: Option<AppError>,
    outcome: Option<Result<Value>>,
}

impl Jobs {
    pub fn new(root: RootDirectory) -> Self {
        Self { results: Arc::new(ResultStore::new(root)), latest: Mutex::default() }
    }

    pub fn create_job(&self, task: Task) -> Result<Arc<Job>> {
        let mut latest = lock(&self.latest);
        if latest.as_ref().is_some_and(|job| lock(&job.state).outcome.is_none()) {
            let message = "Another job is running, perhaps in another tab. Wait for it, or cancel it there.";
            return Err(AppError::with_status(StatusCode::CONFLICT, message));
        }
        task.validate(&self.results.root)?;
        self.results.check_directory()?;
        let scratch = Some(Arc::new(ScratchDirectory::create(&self.results.root)?));
        let state = Mutex::new(JobState { scratch, ..JobState::default() });
        let number = latest.as_ref().map_or(1, |job| job.number + 1);
        let job = Job { number, task, results: Arc::clone(&self.results), state };
        Ok(Arc::clone(latest.insert(Arc::new(job))))
    }

    pub fn find_job(&self, number: &str) -> Result<Arc<Job>> {
        let message = "This job has ended. Its result, if it has one, is in the folder of results.";
        let latest = lock(&self.latest).clone().filter(|job| number.parse() == Ok(job.number));
        latest.ok_or_else(|| AppError::with_status(StatusCode::NOT_FOUND, message))
    }

    /// Stops a job whose page no longer polls.
    pub fn tick(&self) {
        let Some(job) = lock(&self.latest).clone() else { return };
        let mut state = lock(&job.state);
        state.idle_ticks = state.idle_ticks.saturating_add(1);
        if state.idle_ticks > MAX_IDLE_TICKS {
            state.stop(AppError::new("The job was stopped, since its page no longer answered. Start it again."));
        }
    }
}

impl JobState {
    fn stop(&mut self, reason: AppError) {
        if let Some(process) = &mut self.process {
            // The process may just have exited. Either way, its monitor thread cleans up.
            let _ = process.kill();
            self.stop_reason.get_or_insert(reason);
        } else if self.scratch.take().is_some() {
            self.outcome = Some(Err(reason));
        }
    }

    /// Returns the scratch directory, if the job is still pending.
    fn require_pending(&mut self) -> Result<Arc<ScratchDirectory>> {
        self.idle_ticks = 0;
        match (&self.outcome, &self.scratch) {
            (Some(Err(error)), _) => Err(error.clone()),
            (None, Some(scratch)) => Ok(Arc::clone(scratch)),
            _ => {
                Err(AppError::with_status(StatusCode::CONFLICT, "This job has been started already. Begin a new one."))
            }
        }
    }
}

impl Job {
    pub fn stop(&self, reason: AppError) {
        lock(&self.state).stop(reason);
    }

    pub fn get_status(&self) -> Value {
        let mut state = lock(&self.state);
        state.idle_ticks = 0;
        let outcome = state.outcome.as_ref();
        json!({
            "number": self.number,
            "stages": state.stages,
            "percent": state.percent,
            "result": outcome.and_then(|outcome| outcome.as_ref().ok()),
            "failure": outcome.and_then(|outcome| outcome.as_ref().err()),
        })
    }

    /// Receives the upload for `field`. A failure ends the job.
    pub fn receive_upload(&self, field: &str, body: &mut Body) -> Result<()> {
        let (field, name) =
            self.task.iter_uploads().find(|upload| upload.0 == field).ok_or_else(AppError::not_found)?;
        let require_pending = || lock(&self.state).require_pending();
        let scratch = require_pending()?;
        let result = upload::save_upload(body, &scratch.path().join(field), name, || require_pending().map(drop));
        drop(scratch);
        result.map_err(|error| error.with_field(field)).inspect_err(|error| self.stop(error.clone()))?;
        lock(&self.state).upload_count += 1;
        Ok(())
    }

    pub fn start(self: &Arc<Self>) -> Result<()> {
        let mut state = lock(&self.state);
        let scratch = state.require_pending()?;
        let record_size = self.get_record_size();
        let mut process = self.spawn(&scratch, state.upload_count).inspect_err(|error| state.stop(error.clone()))?;
        let (job, stdout) = (Arc::clone(self), process.stdout.take().expect("its output is piped"));
        (state.process, state.scratch) = (Some(process), None);
        std::thread::spawn(move || job.monitor_process(stdout, scratch, record_size));
        Ok(())
    }

    fn spawn(&self, scratch: &ScratchDirectory, upload_count: usize) -> Result<Child> {
        if upload_count < self.task.iter_uploads().count() {
            return Err(AppError::new("A dropped file has not arrived whole. Start the job again."));
        }
        // The directory may have changed during the uploads.
        self.task.validate(&self.results.root)?;
        let arguments = self.task.build_arguments(Some(&scratch.name()), &scratch.output_name());
        worker::spawn(&arguments, self.results.root.path(), scratch.path())
            .map_err(|error| AppError::new(format!("The job could not be started: {error}. Start the app again.")))
    }

    /// The size of the project record, which grows with every change.
    fn get_record_size(&self) -> Option<u64> {
        let record = self.results.root.resolve(&format!("{}/{PROJECT_RECORD}", self.task.project()?)).ok()?;
        Some(record.metadata().ok()?.len())
    }

    fn monitor_process(&self, stdout: ChildStdout, scratch: Arc<ScratchDirectory>, record_size: Option<u64>) {
        let result = self.read_messages(stdout);
        let process = lock(&self.state).process.take();
        // Its output is closed, so it has exited. Its last message is more informative than its exit status.
        let _ = process.map(|mut process| process.wait());
        let outcome = match result {
            Some(Ok(done)) => self.results.commit(&self.task, done, &scratch),
            Some(Err(message)) => Err(self.task.attribute_error(&message, &scratch.name())),
            None => Err(self.handle_abort(record_size)),
        };
        drop(scratch);
        lock(&self.state).outcome = Some(outcome);
    }

    /// Records progress until the process exits, and returns its final message.
    fn read_messages(&self, stdout: ChildStdout) -> Option<std::result::Result<JobOutput, String>> {
        let mut result = None;
        for line in BufReader::new(stdout).lines().map_while(std::io::Result::ok) {
            let mut state = lock(&self.state);
            match serde_json::from_str(&line) {
                Ok(WorkerMessage::Stage(name)) => {
                    state.stages.retain(|earlier| *earlier != name);
                    state.stages.push(name);
                    if state.stages.len() > MAX_STAGES {
                        state.stages.remove(0);
                    }
                    state.percent = 0;
                }
                Ok(WorkerMessage::Percent(percent)) => state.percent = percent,
                Ok(WorkerMessage::Done(done)) => result = Some(Ok(done)),
                Ok(WorkerMessage::Failed(message)) => result = Some(Err(message)),
                // A line truncated when the process was killed.
                Err(_) => {}
            }
        }
        result
    }

    /// Cleans up after a killed process, and returns the error to report.
    fn handle_abort(&self, record_size: Option<u64>) -> AppError {
        let crashed = "The job ended with no answer, perhaps for want of memory. Close other programs, and try again.";
        let mut error = lock(&self.state).stop_reason.take().unwrap_or_else(|| AppError::new(crashed));
        if let Some(project) = self.task.project().and_then(|name| self.results.root.resolve_tree(name).ok()) {
            // What cannot be removed now, the project's next change removes.
            let _ = Project::open(project).and_then(|project| project.tidy());
        }
        if self.task.kind != TaskKind::Overview && self.get_record_size() != record_size {
            error.message += " The scan had already been added to the project. See its overview.";
        }
        error
    }
}
