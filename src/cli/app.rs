//! `shotcrete app`: a local web page that runs the program's commands.

mod design;
mod error;
mod guard;
mod http;
mod job;
mod results;
mod root;
mod routes;
mod scratch;
mod task;
mod upload;
mod worker;

use crate::output::CommandResult;
use crate::terminal::print_message;
use clap::Args;
use guard::Guard;
use root::RootDirectory;
use routes::App;
use shotcrete::Error;
use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// An idle connection is closed after this time, so that a stalled upload ends.
const IDLE_TIMEOUT: Duration = Duration::from_secs(120);
/// Each connection has a thread. A browser opens six.
const MAX_CONNECTIONS: usize = 128;

#[derive(Args)]
pub struct AppArgs {
    /// The folder to work in. The app reads and writes nothing outside it
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// The port on 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    port: u16,
    /// Only print the address, and do not open the browser
    #[arg(long)]
    no_open: bool,
    /// The command of a job, when the app runs the program again for it
    #[arg(long, hide = true, num_args = 1..)]
    worker: Vec<String>,
}

pub fn run(args: AppArgs) -> CommandResult {
    if !args.worker.is_empty() {
        return Ok(worker::run(&args.worker));
    }
    let root = RootDirectory::open(&args.dir)?;
    scratch::remove_abandoned(&root);
    let port_error =
        |error| Error::new("port_unavailable", format!("port {}: {error}", args.port), "Give another --port");
    // `oxhttp` does not report an ephemeral port, so a free one is found first.
    let port = TcpListener::bind((Ipv4Addr::LOCALHOST, args.port)).and_then(|listener| listener.local_addr());
    let port = port.map_err(port_error)?.port();
    let key_error =
        |error| Error::new("internal_error", format!("the system gives no random key: {error}"), "Try again");
    let guard = Guard::new(port).map_err(key_error)?;
    let address = guard.format_url();
    let app = Arc::new(App::new(guard, root));
    let handler = Arc::clone(&app);
    oxhttp::Server::new(move |request| handler.handle_request(request))
        .bind((Ipv4Addr::LOCALHOST, port))
        .with_global_timeout(IDLE_TIMEOUT)
        .with_max_concurrent_connections(MAX_CONNECTIONS)
        .spawn()
        .map_err(port_error)?;

    writeln!(io::stdout(), "{address}").map_err(|error| Error::from_write("standard output".as_ref(), &error))?;
    print_message("app", "open the address above in a browser. To stop the app, close this window or press Ctrl+C.");
    if !args.no_open && open::that_detached(&address).is_err() {
        print_message("warning", "no browser could be opened. Copy the address into one.");
    }
    loop {
        std::thread::sleep(job::TICK);
        app.jobs.tick();
    }
}

/// Locks `mutex` even if a request's thread panicked while it held the lock.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
