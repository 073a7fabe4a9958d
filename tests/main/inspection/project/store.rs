//! The project's directory: invalid commands, corruption, killed processes, concurrency, and the stored format.

use super::{ADD_B, REPORT, assert_diagnostic, first_layer, scan_tunnel};
use crate::inspection::check::{CancelAtStage, cancel_each_stage, copy_fixture, read_files};
use crate::support::TestDirectory;
use shotcrete::{AddOptions, ErrorKind, Project};
use std::process::Stdio;
use std::time::Duration;

fn read_round_names(dir: &TestDirectory) -> Vec<String> {
    Project::open(dir.path("p")).unwrap().round_names().unwrap()
}

#[test]
fn invalid_command_is_rejected_and_changes_nothing() {
    let dir = TestDirectory::with_accepted_round();
    let before = read_files(&dir.path("p"), "");
    dir.write("copy.xyz", dir.read_bytes("a.xyz"));
    dir.write("far.csv", "x,y,z\n90,0,0\n91,0,0\n90,1,0\n91,1,0\n");
    for (command, code, details) in [
        ("init p --axis axis.csv", "project_exists", &[][..]),
        ("add p B --rock a-rock.xyz --lining copy.xyz", "scan_duplicate", &["copy.xyz", "\"A\""]),
        ("add p A --lining copy.xyz", "scan_duplicate", &[]),
        ("add p A --rock b-rock.xyz --lining b.xyz", "round_exists", &["--lining"]),
        ("add p a --lining b.xyz", "round_not_found", &["\"A\""]),
        ("add p B --rock b-rock.xyz --lining b.xyz --bolts far.csv", "bolts_off_lining", &["far.csv"]),
        ("withdraw p B", "round_not_found", &[]),
        ("report . --out out", "project_not_found", &["project init"]),
    ] {
        dir.assert_error(&format!("project {command}"), code, details);
    }
    dir.assert_rejected("project add p B --rock b-rock.xyz", &["--lining"]);
    dir.assert_rejected("project add p A --lining b.xyz --date 2.3.26", &["year-month-day"]);
    assert!(read_files(&dir.path("p"), "") == before);
}

#[test]
fn corrupt_or_newer_project_is_rejected() {
    let dir = TestDirectory::with_accepted_round();
    for (name, from, to, code) in [
        ("p/project.json", "\"format_version\": 1", "\"format_version\": 2", "project_too_new"),
        ("p/project.json", "\"number\": 1", "\"number\": 7", "project_corrupt"),
        ("p/events/000002/regions.json", "own", "foot", "project_corrupt"),
    ] {
        let whole = dir.read_text(name);
        dir.write(name, whole.replacen(from, to, 1));
        dir.assert_error(REPORT, code, &[name.rsplit('/').next().unwrap()]);
        dir.write(name, whole);
    }
    dir.write("p/axis.csv", "x,y,z\n0,0,0\n9,0,0\n");
    dir.assert_error(ADD_B, "project_corrupt", &["axis.csv"]);
}

#[test]
fn design_change_reassesses_all_rounds_and_is_recorded() {
    let dir = TestDirectory::with_accepted_round();
    dir.write("thick.toml", "lining.required_thickness_mm = 120");
    let tried = dir.run_json("project report p --design thick.toml --out out");
    assert!(tried["verdict"] == "thin" && tried["history"].as_array().unwrap().len() == 2);
    assert_diagnostic(&tried, "design_replaced", "from 75 to 120");

    dir.write("p/design.toml", dir.read_bytes("thick.toml"));
    let edited = dir.run_json(REPORT);
    assert!(edited["rounds"][0]["outcome"] == "thin" && dir.read_text("p/project.json").contains("= 120"));
    assert!(edited["history"][2]["text"].as_str().unwrap().contains("required_thickness_mm from 75 to 120"));
    assert!(edited["history"][1]["headline"].as_str().unwrap().starts_with("PASS"));
}

#[test]
fn killed_process_leaves_the_project_unchanged() {
    let dir = TestDirectory::with_accepted_round();
    let record = dir.read_bytes("p/project.json");
    // Once as soon as it has the lock, and once when it has begun to write.
    for marker in ["p/.unfinished", "p/.unfinished/files/rock.laz"] {
        let mut run = dir.command(ADD_B).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while !dir.path(marker).exists() && run.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        run.kill().unwrap();
        if run.wait().unwrap().success() || read_round_names(&dir).len() == 2 {
            // It was quicker than the signal, and must then be whole.
            return assert_eq!(dir.run_json(REPORT)["rounds"][1]["outcome"], "accepted");
        }
        assert!(dir.read_bytes("p/project.json") == record);
    }
    assert_eq!(dir.run_json(ADD_B)["outcome"], "accepted");
    assert!(!dir.path("p/.unfinished").exists());
}

#[test]
fn cancelled_operation_leaves_the_project_unchanged() {
    let dir = TestDirectory::with_accepted_round();
    let (project, mut options) = (Project::open(dir.path("p")).unwrap(), AddOptions::default());
    (options.rock, options.lining) = (Some(dir.path("b-rock.xyz")), Some(dir.path("b.xyz")));
    // A completed operation records an edit of the design file, even if it only assesses.
    for (design, is_addition) in [("# first edit", false), ("# second edit", true)] {
        dir.write("p/design.toml", design);
        let before = read_files(&dir.path("p"), "");
        cancel_each_stage(
            |progress| if is_addition { project.add("B", &options, progress) } else { project.check(None, progress) },
            || assert!(read_files(&dir.path("p"), "") == before),
        );
        assert!(dir.read_text("p/project.json").contains(design));
    }
    let lock = std::fs::File::open(dir.path("p/.lock")).unwrap();
    lock.lock().unwrap();
    assert_eq!(project.add("C", &options, &CancelAtStage(0.into())).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn concurrent_changes_are_serialised() {
    let dir = TestDirectory::with_accepted_round();
    dir.write_scan("again.xyz", &scan_tunnel(5, 0.0..4.0, first_layer));
    let runs = [ADD_B, ADD_B, "project add p A --lining again.xyz"];
    let runs = runs.map(|run| dir.command(run).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    let mut statuses = runs.map(|mut run| run.wait().unwrap().code().unwrap());
    statuses.sort_unstable();
    assert_eq!(statuses, [0, 0, 2], "the duplicate is rejected");
    let whole = dir.run_json(REPORT);
    assert!(whole["outcome"] == "accepted" && whole["rounds"][0]["scans"].as_array().unwrap().len() == 3);
    assert_eq!(read_round_names(&dir), ["A", "B"]);
}

#[test]
fn format_1_project_keeps_its_verdict_and_accepts_a_respray() {
    let dir = copy_fixture("project-1");
    let whole = dir.run_json("project report tunnel --out out");
    assert!(whole["verdict"] == "fail" && whole["settings"]["panels"] == "bolts", "{whole}");
    assert_eq!(whole["rounds"][0]["scans"][1]["date"], "2026-03-02");
    assert_eq!(dir.run_json("project add tunnel R1 --lining 1-respray.laz")["verdict"], "pass");
}
