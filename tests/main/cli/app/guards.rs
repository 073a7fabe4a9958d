//! Access control and path confinement.

use super::{App, Response, create_site, list_tree, percent_encode};
use serde_json::json;

#[test]
fn a_request_needs_the_key_and_the_apps_own_host_and_origin() {
    let dir = create_site();
    let (app, other) = (App::start(&dir), App::start(&dir));
    assert!(app.host.starts_with("127.0.0.1:") && app.key.len() == 32 && app.key != other.key);
    let (host, cookie) = (format!("Host: {}", app.host), format!("Cookie: theme=dark; {}", app.cookie()));
    let send = |request: &str, headers: &[&str]| {
        Response::read_from(app.send_head(request, &headers.iter().map(|&header| header.into()).collect::<Vec<_>>(), 0))
    };
    let with_key = format!("GET /?key={}", app.key);
    let page = send(&with_key, &[&host]);
    assert_eq!(page.status, 200);
    assert!(page.head.contains(&format!("set-cookie: {}; HttpOnly; SameSite=Strict; Path=/", app.cookie())));
    assert_eq!(send("GET /api/start", &[&host, &cookie, &format!("Origin: http://{}", app.host)]).status, 200);

    let wrong_cookie = format!("Cookie: {}", app.cookie().replace(&app.key, &other.key));
    for request in ["GET /", "GET /script.js", "GET /api/start", "GET /api/folder", "POST /api/jobs", "GET /nothing"] {
        let keyed = format!("{request}?key={}", app.key);
        for response in [
            send(request, &[&host]),
            send(request, &[&host, &wrong_cookie]),
            send(&format!("{request}?key="), &[&host]),
            send(&format!("{request}?key={}", other.key), &[&host]),
            send(&keyed, &[&host.replace("127.0.0.1", "site.example"), &cookie]),
            send(&keyed, &[&format!("Host: {}", other.host), &cookie]),
            send(&keyed, &[&host, &cookie, "Origin: http://site.example"]),
            send(&keyed, &[&host, &cookie, &format!("Origin: http://{}", other.host)]),
            send(&keyed, &[&host, &cookie, "Origin: null"]),
            send(request, &[&host, &cookie, "Sec-Fetch-Site: same-site"]),
        ] {
            response.assert_error(403, "whole address");
            assert!(!response.head.contains(&app.key));
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn it_listens_on_the_loopback_address_alone() {
    let dir = create_site();
    let app = App::start(&dir);
    let port = format!(":{:04X}", app.host.split(':').nth(1).unwrap().parse::<u16>().unwrap());
    let tables = ["tcp", "tcp6"].map(|table| std::fs::read_to_string(format!("/proc/net/{table}")).unwrap_or_default());
    let sockets = tables.iter().flat_map(|table| table.lines()).map(|line| line.split_whitespace().collect::<Vec<_>>());
    // State 0A is listening, and the address is in the machine's byte order.
    let listening: Vec<_> = sockets.filter(|row| row[3] == "0A" && row[1].ends_with(&port)).map(|row| row[1]).collect();
    assert_eq!(listening, [format!("{:08X}{port}", u32::from_ne_bytes([127, 0, 0, 1]))]);
}

#[test]
fn a_port_in_use_and_a_missing_directory_are_errors() {
    let dir = create_site();
    let app = App::start(&dir);
    let port = app.host.split(':').nth(1).unwrap();
    dir.assert_error(&format!("app site --no-open --port {port}"), "port_unavailable", &[port]);
    dir.assert_error("app nowhere --no-open", "not_a_directory", &["nowhere"]);
}

/// Asserts that every route that takes a path rejects `file` and `subdirectory`.
fn assert_forbidden(app: &App, file: &str, subdirectory: &str) {
    let dropped =
        |name: &str| json!({ "kind": "check", "values": { "rock": name, "lining": "own.csv" }, "dropped": ["rock"] });
    let new_project = json!({ "folder": format!("{subdirectory}/new"), "axis": "own.csv" });
    for response in [
        app.get(&format!("/api/design?name={}", percent_encode(file))),
        app.get(&format!("/api/folder?name={}", percent_encode(subdirectory))),
        app.get(&format!("/api/project?name={}", percent_encode(subdirectory))),
        app.post("design/save", json!({ "name": format!("{subdirectory}/secret.toml"), "text": "", "replace": true })),
        app.post("jobs", json!({ "kind": "check", "values": { "rock": file, "lining": "own.csv" } })),
        app.post("jobs", json!({ "kind": "check", "values": { "rock": "own.csv", "lining": subdirectory } })),
        app.post("jobs", json!({ "kind": "design", "values": { "design": file } })),
        app.post("jobs", json!({ "kind": "overview", "values": { "project": subdirectory } })),
        app.post("jobs", json!({ "kind": "new_project", "values": new_project })),
    ] {
        response.assert_error(403, "only what is in its own folder");
    }
    app.post("jobs", dropped(&format!("{subdirectory}/secret.toml"))).assert_error(400, "cannot have this name");
    app.get(&format!("/{}", percent_encode(file))).assert_error(404, "nothing at this address");
}

#[test]
fn no_path_escapes_the_root() {
    let dir = create_site();
    std::fs::create_dir(dir.path("site/inner")).unwrap();
    dir.write("site/own.csv", "x");
    dir.write("secret.toml", "# secret");
    let (app, before) = (App::start(&dir), list_tree(&dir.path("")));
    let absolute = dir.path("").display().to_string();
    for subdirectory in
        ["..", "inner/../..", "./..", "..\\", "inner\\..\\..", absolute.trim_end_matches('/'), "/", "a\0b"]
    {
        assert_forbidden(&app, &format!("{subdirectory}/secret.toml"), subdirectory);
    }
    app.get("/own.csv").assert_error(404, "nothing at this address");
    assert_eq!((list_tree(&dir.path("")), dir.read_text("secret.toml")), (before, "# secret".into()));
}

#[cfg(unix)]
#[test]
fn no_link_escapes_the_root() {
    let dir = create_site();
    let link = |to: &str, name: &str| std::os::unix::fs::symlink(dir.path(to), dir.path(name)).unwrap();
    for subdirectory in ["away", "site/stations", "site/tunnel"] {
        std::fs::create_dir(dir.path(subdirectory)).unwrap();
    }
    dir.write("site/own.csv", "x");
    dir.write("away/secret.toml", "# secret");
    link("away/secret.toml", "site/file.toml");
    link("away", "site/folder");
    link("away/secret.toml", "site/stations/1.laz");
    link("away/not-yet", "site/tunnel/.lock");
    link("site/own.csv", "site/alias.csv");
    let (app, before) = (App::start(&dir), list_tree(&dir.path("away")));
    assert_forbidden(&app, "file.toml", "folder");
    let check =
        |rock: &str| app.post("jobs", json!({ "kind": "check", "values": { "rock": rock, "lining": "own.csv" } }));
    check("stations").assert_error(403, "stations/1.laz");
    app.post("jobs", json!({ "kind": "overview", "values": { "project": "tunnel" } }))
        .assert_error(403, "tunnel/.lock");
    let listed = app.get("/api/folder").json();
    let names: Vec<_> = listed.as_array().unwrap().iter().map(|entry| &entry["name"]).collect();
    assert_eq!(names, ["stations", "tunnel", "alias.csv", "own.csv"]);

    assert_eq!(app.post("design/save", json!({ "name": "file.toml", "text": "", "replace": true })).status, 200);
    link("away", "site/results");
    check("alias.csv").assert_error(403, "results");
    assert_eq!((list_tree(&dir.path("away")), dir.read_text("away/secret.toml")), (before, "# secret".into()));
}
