//! Jobs give what the command line gives, and one that does not finish leaves nothing.

use super::{App, Response, create_site, list_tree, percent_encode, wait_until};
use crate::support::TestDirectory;
use serde_json::{Value, json};
use std::io::Write;

const SMALL: &str = "--length 4 --width 3 --density 800";

fn create_upload_task() -> Value {
    json!({ "kind": "check", "values": { "rock": "rock.laz", "lining": "lining.laz" }, "dropped": ["rock"] })
}

/// Creates a site for [`create_upload_task`], and lists its files.
fn create_site_with_lining() -> (TestDirectory, Vec<String>) {
    let dir = create_site();
    dir.write("site/lining.laz", "not read");
    (dir, vec!["lining.laz".into()])
}

#[test]
fn a_check_gives_the_files_of_the_command_line_that_it_shows() {
    let dir = create_site();
    dir.run_ok(&format!("synth --out site/scans {SMALL}"));
    let app = App::start(&dir);
    let name = "--rock å.laz";
    let values = json!({ "rock": name, "lining": "scans/shotcrete.laz", "bolts": "scans/bolts.csv" });
    let job = app.create_job(json!({ "kind": "check", "values": values, "dropped": ["rock"] }));
    assert_eq!(app.send(&format!("PUT /api/{job}/files/rock"), &dir.read_bytes("site/scans/rock.laz")).status, 200);
    let status = app.run_job(&job);
    let out = status["result"]["folder"].as_str().unwrap_or_else(|| panic!("{status}"));
    let command = format!("shotcrete check --bolts scans/bolts.csv --out {out} -- '{name}' scans/shotcrete.laz");
    assert_eq!(status["result"]["command"], command);
    assert_eq!(status["stages"].as_array().unwrap().last().unwrap(), "Writing the results");

    let expected =
        dir.run_json("check site/scans/rock.laz site/scans/shotcrete.laz --bolts site/scans/bolts.csv --out own");
    assert_eq!(status["result"]["outcome"], expected["outcome"]);
    for file in ["panels.csv", "thickness.csv", "operator.html"] {
        assert!(app.get(&format!("/{out}/{file}")).body == dir.read_bytes(&format!("own/{file}")), "{file}");
    }
    app.get(&format!("/{out}/{}", percent_encode("../../scans/bolts.csv")))
        .assert_error(404, "nothing at this address");
    assert!(list_tree(&dir.path("site")).iter().all(|name| name.starts_with("scans") || name.starts_with("results")));
}

#[test]
fn an_error_names_its_field_and_the_original_file() {
    let dir = create_site();
    dir.run_ok(&format!("synth --out site {SMALL}"));
    let (app, before) = (App::start(&dir), list_tree(&dir.path("site")));
    let check = |field: &str, value: &str| {
        let mut values = json!({ "rock": "rock.laz", "lining": "shotcrete.laz" });
        values[field] = value.into();
        json!({ "kind": "check", "values": values, "dropped": ["bolts"] })
    };
    assert_eq!(app.post("jobs", check("lining", "")).json()["error"]["field"], "lining");
    for (field, value, words) in [
        ("bolts", "mine.csv", "mine.csv"),
        ("design", "bolts.csv", "bolts.csv, line 1"),
        ("delivered", "-3", "invalid value '-3'"),
        ("lined-to", "--map=x", "invalid value '--map=x'"),
    ] {
        let job = app.create_job(check(field, value));
        app.send(&format!("PUT /api/{job}/files/bolts"), b"no bolts here");
        let failure = &app.run_job(&job)["failure"];
        assert!(failure["field"] == field && failure["message"].as_str().unwrap().starts_with(words), "{failure}");
    }
    assert_eq!(list_tree(&dir.path("site")), before);
}

#[test]
fn a_file_over_the_limit_a_broken_upload_and_a_second_job_end_cleanly() {
    let (dir, before) = create_site_with_lining();
    let app = App::start(&dir);
    let limit = app.get("/api/start").json()["largest_upload"].as_u64().unwrap();
    let job = app.create_job(create_upload_task());
    app.post("jobs", create_upload_task()).assert_error(409, "Another job is running");
    Response::read_from(app.begin_request(&format!("PUT /api/{job}/files/rock"), limit + 1))
        .assert_error(413, "up to 20 GB");
    assert_eq!(list_tree(&dir.path("site")), before);

    let job = app.create_job(create_upload_task());
    let mut upload = app.begin_request(&format!("PUT /api/{job}/files/rock"), 1_000_000);
    upload.write_all(&[0; 5000]).unwrap();
    drop(upload);
    let failure = &app.wait_for_job(&job)["failure"];
    assert!(failure["field"] == "rock" && failure["message"].as_str().unwrap().contains("broke off"), "{failure}");
    app.post(&format!("{job}/start"), json!({})).assert_error(400, "broke off");

    let job = app.create_job(create_upload_task());
    app.post(&format!("{job}/start"), json!({})).assert_error(400, "has not arrived");
    assert_eq!(list_tree(&dir.path("site")), before);
}

/// A limit on the size of files stands in for the disk: a write fails part of the way, as it does there.
#[cfg(unix)]
#[test]
fn a_full_disk_ends_an_upload_and_a_job_cleanly() {
    let (dir, _) = create_site_with_lining();
    dir.run_ok(&format!("synth --out site {SMALL}"));
    let before = list_tree(&dir.path("site"));
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", r#"trap '' XFSZ; ulimit -f 20; exec "$0" app --no-open"#, env!("CARGO_BIN_EXE_shotcrete")]);
    limited.current_dir(dir.path("site"));
    let app = App::spawn(limited);
    let job = app.create_job(create_upload_task());
    app.send(&format!("PUT /api/{job}/files/rock"), &[0; 500_000]).assert_error(507, "Free some space");
    let job = app.create_job(json!({ "kind": "check", "values": { "rock": "rock.laz", "lining": "shotcrete.laz" } }));
    let status = app.run_job(&job);
    assert!(status["failure"]["message"].as_str().unwrap().contains("Free some space"), "{status}");
    assert_eq!(list_tree(&dir.path("site")), before);
}

#[cfg(target_os = "linux")]
#[test]
fn an_upload_goes_to_the_disk_and_not_into_memory() {
    const MEGABYTES: usize = 200;
    let (dir, _) = create_site_with_lining();
    let app = App::start(&dir);
    let job = app.create_job(create_upload_task());
    let (mut upload, megabyte) =
        (app.begin_request(&format!("PUT /api/{job}/files/rock"), MEGABYTES as u64 * 1_000_000), vec![7; 1_000_000]);
    (0..MEGABYTES).for_each(|_| upload.write_all(&megabyte).unwrap());
    assert_eq!(Response::read_from(upload).status, 200);
    let status = std::fs::read_to_string(format!("/proc/{}/status", app.process.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")).unwrap();
    assert!(peak.parse::<usize>().unwrap() < MEGABYTES * 1000 / 4, "{peak} kB");
}

#[test]
fn a_cancelled_job_leaves_the_root_and_the_project_unchanged() {
    let dir = create_site();
    dir.run_ok("synth --out site --rounds 1 --width 3 --density 800");
    let app = App::start(&dir);
    let status = app
        .run_job(&app.create_job(json!({ "kind": "new_project", "values": { "folder": "A 1", "axis": "axis.csv" } })));
    assert_eq!(status["result"]["command"], "shotcrete project init 'A 1' --axis axis.csv");
    let before = list_tree(&dir.path("site"));
    let values = json!({ "project": "A 1", "name": "R1", "rock": "1-rock.laz", "lining": "1-lining.laz" });
    let job = app.create_job(json!({ "kind": "round", "values": values }));
    app.post(&format!("{job}/start"), json!({}));
    wait_until(|| app.get(&format!("/api/{job}")).json()["stages"].get(0).cloned());
    app.post(&format!("{job}/cancel"), json!({}));
    assert_eq!(app.wait_for_job(&job)["failure"]["message"], "The job was cancelled.");
    assert_eq!(list_tree(&dir.path("site")), before);
}

#[test]
fn the_next_start_removes_what_a_killed_app_left_but_not_what_a_running_one_uses() {
    let (dir, before) = create_site_with_lining();
    let first = App::start(&dir);
    let job = first.create_job(create_upload_task());
    first.send(&format!("PUT /api/{job}/files/rock"), b"points");
    let during = list_tree(&dir.path("site"));
    drop(App::start(&dir));
    assert!(during.len() > before.len() && list_tree(&dir.path("site")) == during);
    drop(first);
    drop(App::start(&dir));
    assert_eq!(list_tree(&dir.path("site")), before);
}
