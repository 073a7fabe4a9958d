//! The app's server, as its page uses it. `.ci/test_app.py` drives the page itself.

mod design;
mod guards;
mod jobs;

use crate::support::TestDirectory;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const TIMEOUT: Duration = Duration::from_secs(120);

/// An app rooted at the subdirectory `site` of a test directory, so that files exist outside its root.
struct App {
    process: Child,
    host: String,
    key: String,
}

struct Response {
    status: u16,
    head: String,
    body: Vec<u8>,
}

impl Response {
    /// Reads the response to a request that was sent completely or in part.
    fn read_from(mut stream: TcpStream) -> Self {
        stream.shutdown(Shutdown::Write).unwrap();
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).unwrap();
        let end = bytes.windows(4).position(|four| four == b"\r\n\r\n").unwrap();
        let (head, body) = (String::from_utf8(bytes[..end].to_vec()).unwrap(), &bytes[end + 4..]);
        let body = if head.contains("chunked") { decode_chunks(body) } else { body.to_vec() };
        Self { status: head[9..12].parse().unwrap(), head, body }
    }

    fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    fn assert_error(&self, status: u16, words: &str) {
        let text = String::from_utf8_lossy(&self.body);
        assert!(self.status == status && text.contains(words), "{}: {text}", self.status);
    }
}

fn decode_chunks(mut chunks: &[u8]) -> Vec<u8> {
    let mut body = Vec::new();
    loop {
        let mut line = String::new();
        chunks.read_line(&mut line).unwrap();
        match usize::from_str_radix(line.trim(), 16).unwrap() {
            0 => return body,
            size => {
                body.extend(&chunks[..size]);
                chunks = &chunks[size + 2..];
            }
        }
    }
}

fn percent_encode(name: &str) -> String {
    name.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

fn create_site() -> TestDirectory {
    let dir = TestDirectory::new();
    std::fs::create_dir(dir.path("site")).unwrap();
    dir
}

/// Lists all files and directories under `directory`, including hidden ones.
fn list_tree(directory: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in directory.read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().display().to_string();
        if entry.file_type().unwrap().is_dir() {
            names.extend(list_tree(&entry.path()).iter().map(|inner| format!("{name}/{inner}")));
        }
        names.push(name);
    }
    names.sort();
    names
}

#[track_caller]
fn wait_until<T>(mut poll: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = poll() {
            return value;
        }
        assert!(start.elapsed() < TIMEOUT);
        std::thread::sleep(Duration::from_millis(5));
    }
}

impl App {
    fn start(dir: &TestDirectory) -> Self {
        Self::spawn(dir.command("app site --no-open"))
    }

    fn spawn(mut command: Command) -> Self {
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let address = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let (host, key) = address.strip_prefix("http://").unwrap().split_once("/?key=").unwrap();
        Self { process, host: host.into(), key: key.into() }
    }

    fn cookie(&self) -> String {
        format!("shotcrete-{}={}", self.host.split(':').nth(1).unwrap(), self.key)
    }

    /// Sends a request's head, with exactly these `headers`.
    fn send_head(&self, request: &str, headers: &[String], length: u64) -> TcpStream {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let head = format!("{request} HTTP/1.1\r\n{headers}Content-Length: {length}\r\nConnection: close\r\n\r\n");
        stream.write_all(head.as_bytes()).unwrap();
        stream
    }

    /// Like `send_head`, with the headers that the app's page sends.
    fn begin_request(&self, request: &str, length: u64) -> TcpStream {
        self.send_head(request, &[format!("Host: {}", self.host), format!("Cookie: {}", self.cookie())], length)
    }

    fn send(&self, request: &str, body: &[u8]) -> Response {
        let mut stream = self.begin_request(request, body.len() as u64);
        stream.write_all(body).unwrap();
        Response::read_from(stream)
    }

    fn get(&self, path: &str) -> Response {
        self.send(&format!("GET {path}"), b"")
    }

    fn post(&self, route: &str, body: Value) -> Response {
        self.send(&format!("POST /api/{route}"), body.to_string().as_bytes())
    }

    /// Creates a job, and returns its API route.
    #[track_caller]
    fn create_job(&self, task: Value) -> String {
        let response = self.post("jobs", task).json();
        format!("jobs/{}", response["number"].as_u64().unwrap_or_else(|| panic!("{response}")))
    }

    fn wait_for_job(&self, job: &str) -> Value {
        let has_ended = |status: &Value| !status["result"].is_null() || !status["failure"].is_null();
        wait_until(|| Some(self.get(&format!("/api/{job}")).json()).filter(has_ended))
    }

    fn run_job(&self, job: &str) -> Value {
        assert_eq!(self.post(&format!("{job}/start"), json!({})).status, 200);
        self.wait_for_job(job)
    }
}

impl Drop for App {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}
