//! The design file behind the form, and the operator's view of a result.

use super::{App, create_site};
use crate::support::TestDirectory;
use serde_json::{Value, json};
use shotcrete::Design;

#[test]
fn every_key_has_help_and_enforced_limits() {
    let keys = Design::keys();
    let spacing = keys.iter().find(|key| key.name == "bolts.spacing_m").unwrap();
    assert_eq!((spacing.limits, spacing.unit, spacing.default.as_deref()), (Some([0.5, 10.0]), "m", Some("1.7")));
    for name in ["project.client", "reliability.class", "bolts.length_m", "acceptance.minimum_mm", "capacity.confirm"] {
        assert_eq!(keys.iter().filter(|key| key.name == name).count(), 1, "{name}");
    }
    for key in keys {
        assert!(key.help.len() > 10, "{key:?}");
        for beyond in key.limits.iter().flat_map(|[min, max]| [min - 0.001, max + 0.001]) {
            let error = Design::from_toml(&format!("{} = {beyond}", key.name)).unwrap_err();
            assert!(error.to_string().contains(&key.name), "{error}");
        }
    }
}

#[test]
fn the_form_changes_only_what_was_typed() {
    let dir = create_site();
    let text = "# Revision B\n[bolts]\nspacing_m = 1.5  # as drawn\nplate_mm = 200\n\n[[zone]]\npart = 'roof'\nspacing_m = 1.2\n";
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    dir.write("site/b.toml", &utf16);
    let app = App::start(&dir);
    assert_eq!(app.get("/api/design?name=b.toml").json()["text"], text);
    assert_eq!(app.send("POST /api/design/decode", &utf16).json()["text"], text);

    let edit = |changes: Value| app.post("design/edit", json!({ "text": text, "changes": changes })).json();
    let client = "\"Å\" [block] # 7";
    let edited = edit(json!({ "bolts.spacing_m": "2,0", "bolts.plate_mm": "", "project.client": client }));
    let new = edited["text"].as_str().unwrap();
    assert!(new.starts_with(&text.replace("1.5", "2.0").replace("plate_mm = 200\n", "")), "{new}");
    assert_eq!(edited["values"]["project.client"], client);
    // A pyramid at 60° on a square of 2 m: 1.35 × 27 × 4 × tan 60° / 3.
    crate::support::assert_near(edited["panel"]["capacity"]["load_kn"].as_f64().unwrap(), 84.178, 0.001);
    for wrong in ["1500", "1,500", "1.5 m"] {
        let edited = edit(json!({ "bolts.spacing_m": wrong }));
        assert!(edited["fault"]["field"] == "bolts.spacing_m" && edited["panel"].is_null(), "{edited}");
        app.post("design/save", json!({ "name": "c.toml", "text": edited["text"] })).assert_error(400, "spacing_m");
    }

    app.post("design/save", json!({ "name": "b.toml", "text": new })).assert_error(409, "there already");
    app.post("design/save", json!({ "name": "rock.laz", "text": new, "replace": true })).assert_error(400, ".toml");
    assert_eq!(app.post("design/save", json!({ "name": "b.toml", "text": new, "replace": true })).status, 200);
    assert_eq!(dir.read_text("site/b.toml"), new);
    assert_eq!(super::list_tree(&dir.path("site")), ["b.toml"]);
}

#[test]
fn the_operators_view_hides_no_thin_cell_and_no_gap() {
    let dir = TestDirectory::new();
    let thickness = |i, j| match (i, j) {
        (2, 5) => f64::NAN,
        (0, 3) => 74.0,
        (38.., _) => 151.0,
        _ => 100.0,
    };
    dir.write("map.csv", crate::cli::commands::format_map([40, 40], thickness));
    dir.run_ok("check --map map.csv --out out");
    // Tiles of two by two cells, row by row: t is thin, u unmeasured, e enough and k thick.
    let page = dir.read_text("out/operator.html");
    assert!(page.contains(r#""runs":"e1t1e20u1e357k20""#));
    assert!(page.contains("under 75 mm") && page.contains("over 150 mm"));
}
