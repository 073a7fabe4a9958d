//! Drilling logs: their groups, their agreement with a scan, and their effect on a check.

use crate::inspection::qa::{CHECK, ZONED, write_inputs};
use crate::support::{TestDirectory, assert_near, list_codes};
use serde_json::Value;

const HEADER: &str = "group,chainage_m,arc_m,thickness_mm\n";

/// A cross round arc 1.5 m, with as many holes as there are thicknesses.
fn format_cross(group: &str, chainage: f64, thickness: &[f64]) -> String {
    let offsets = [(0.0, 0.0), (0.6, 0.0), (-0.6, 0.0), (0.0, 0.6), (0.0, -0.6)];
    let row =
        |(t, (along, around)): (&f64, (f64, f64))| format!("{group},{:.1},{:.1},{t}\n", chainage + along, 1.5 + around);
    thickness.iter().zip(offsets).map(row).collect()
}

fn collect_values<'a>(list: &'a Value, key: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|item| &item[key]).collect()
}

#[test]
fn groups_are_assessed_by_mean_and_minimum() {
    let dir = TestDirectory::new();
    let groups = [
        format_cross("", 1.0, &[60.0, 90.0, 75.0, 75.0, 75.0]),
        format_cross("", 4.0, &[59.0, 120.0, 120.0, 120.0, 120.0]),
        format_cross("", 7.0, &[74.0, 75.0, 75.0, 75.0, 75.0]),
        format_cross("", 10.0, &[120.0; 4]),
    ];
    dir.write("log.csv", HEADER.to_owned() + &groups.concat());
    let result = dir.run_json("holes log.csv");
    assert_eq!(collect_values(&result["groups"], "verdict"), ["accepted", "rejected", "rejected", "unverified"]);
    assert_eq!(dir.run("holes log.csv --strict").status.code(), Some(1));

    dir.write("design.toml", "[acceptance]\nminimum_fraction = 0\nminimum_mm = 40");
    assert_eq!(dir.run_json("holes log.csv --design design.toml")["groups"][1]["verdict"], "accepted");
}

#[test]
fn a_hole_is_held_to_its_zone_and_to_the_strictest_if_that_is_not_known() {
    let dir = write_inputs([12.0, 3.0], |_, _| 100.0, ZONED);
    let log = [HEADER.into(), format_cross("a", 2.0, &[100.0; 5]), format_cross("b", 3.7, &[100.0; 5])].concat();
    dir.write("log.csv", &log);
    dir.write("lenient.csv", log.replace('\n', ",50\n").replacen(",50", ",required_mm", 1));
    dir.write("points.csv", log.replace('\n', ",0\n").replacen("chainage_m,arc_m", "x,y", 1).replacen(",0", ",z", 1));
    for (arguments, required) in [
        ("log.csv --design design.toml", [75.0, 110.0]),
        ("log.csv --design design.toml --map map.csv", [75.0, 110.0]),
        ("lenient.csv --design design.toml", [75.0, 110.0]),
        ("lenient.csv", [50.0, 50.0]),
        ("points.csv --design design.toml", [110.0, 110.0]),
        ("points.csv --design design.toml --map map.csv", [75.0, 110.0]),
    ] {
        let result = dir.run_json(&format!("holes {arguments}"));
        assert_eq!(collect_values(&result["groups"], "required_mm"), required, "{arguments}");
    }
}

#[test]
fn agreement_has_its_closed_form_and_no_hole_is_dropped() {
    let dir = write_inputs([6.0, 3.0], |x, _| if x > 4.0 && x < 5.0 { f64::NAN } else { 80.0 + 10.0 * x }, "");
    // The map reads 100, 106, 94, 100 and 100 at the cross, which is 1 to 5 mm more.
    let others = "=b,4.5,1.5,90\n=b,40,1.5,90\n=b,3,1.5,\n";
    dir.write("log.csv", [HEADER, &format_cross("a", 2.0, &[99.0, 104.0, 91.0, 96.0, 95.0]), others].concat());
    let result = dir.run_json("holes log.csv --map map.csv --out holes");
    let statuses = ["in a gap of the scan", "off the scanned area", "no drilled thickness"];
    assert_eq!(collect_values(&result["holes"], "status"), [&["compared"; 5][..], &statuses].concat());

    // Student's t for four degrees of freedom is 2.776.
    let (agreement, sd) = (&result["agreement"], 2.5f64.sqrt());
    for (value, expected) in [
        (&agreement["bias_mm"], 3.0),
        (&agreement["sd_mm"], sd),
        (&agreement["limits_mm"][0], 3.0 - 1.96 * sd),
        (&agreement["bias_interval_mm"][1], 3.0 + 2.776 * sd / 5f64.sqrt()),
    ] {
        assert_near(value.as_f64().unwrap(), expected, 1e-3);
    }
    assert_eq!(result["contradicts_scan"], true);
    assert!(dir.run_ok("holes log.csv --map map.csv").contains("1 off the scanned area (7)"));
    assert_eq!(dir.read_rows("holes/hole-results.csv")[6]["group"], "'=b");
    assert!(dir.read_bytes("holes/holes.png").starts_with(b"\x89PNG"));
    assert!(dir.read_text("holes/holes.svg").contains("bias, +3.0 mm"));
}

#[test]
fn the_sample_scans_agree_with_their_simulated_holes() {
    let dir = TestDirectory::with_sample();
    dir.write("holes.csv", include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/scans/holes.csv")));
    let result = dir.run_json("holes holes.csv rock.laz shotcrete.laz");
    // The log holds the true thickness with a reading error of 1 mm. Two standard errors of its mean are 0.4 mm.
    let agreement = &result["agreement"];
    assert_near(agreement["bias_mm"].as_f64().unwrap(), 0.0, 1.0);
    assert!(agreement["holes"] == 30 && agreement["sd_mm"].as_f64().unwrap() < 3.0, "{agreement}");
    assert_eq!(collect_values(&result["holes"], "status")[30..], ["off the scanned area"; 5]);
}

#[test]
fn a_log_as_a_spreadsheet_saves_it_gives_the_same() {
    let dir = TestDirectory::new();
    dir.write("clean.csv", HEADER.to_owned() + &format_cross("Vägg", 1201.0, &[80.0, 75.0, 90.0, 85.0, 70.0]));
    let saved = b"Drilling log\r\nGroup;Thickness (cm);Chainage;Arc\r\nV\xe4gg;8;1+201,0;1,5\r\n;7,5;1+201,6;1,5\r\n\
                  ;90 mm;1+200,4;1,5\r\n;8,5;1+201,0;2,1\r\n;7;1+201,0;0,9\r\n;;;\r\n";
    dir.write("saved.csv", saved);
    assert_eq!(dir.run_json("holes saved.csv")["groups"], dir.run_json("holes clean.csv")["groups"]);
}

#[test]
fn an_invalid_log_is_reported_with_its_line() {
    let dir = TestDirectory::new();
    for (log, code, details) in [
        ("chainage,arc,thickness\n1,1,80\n2,1,-80\n", "out_of_range", &["line 3", "thickness_mm", "-80"][..]),
        ("chainage,arc,thickness\n1,1,80\n2,1,thin\n", "number_invalid", &["line 3", "\"thin\""]),
        ("chainage,arc,thickness\n1,1,80\n,1,80\n", "value_missing", &["line 3", "chainage_m"]),
        ("chainage,arc,thickness\n1,1,0.08\n", "column_unit_ambiguous", &["thickness_m"]),
        ("hole,thickness\n1,80\n", "column_missing", &["chainage_m"]),
        ("x,y,z\n1,2,3\n", "column_missing", &["thickness_mm"]),
    ] {
        dir.write("log.csv", log);
        dir.assert_error("holes log.csv --out out", code, &[&["log.csv"], details].concat());
    }
}

#[test]
fn coincident_holes_are_no_cross_and_an_outlier_is_reported() {
    let dir = TestDirectory::new();
    let cross = format_cross("B", 4.0, &[600.0, 60.0, 61.0, 62.0, 63.0]);
    dir.write("log.csv", [HEADER, &"A,1,1,80\n".repeat(5), &cross].concat());
    let result = dir.run_json("holes log.csv");
    assert_eq!(collect_values(&result["groups"], "verdict"), ["unverified", "accepted"]);
    assert!(result["warnings"].to_string().contains("600 mm on line 7"), "{result}");
}

const AGREEING: [f64; 5] = [-2.0, 1.0, 0.0, 2.0, -1.0];

/// Writes a map of 130 mm and `log.csv` with a cross every 2 m. `crosses` gives each hole's deficit from 130 mm.
fn write_crosses(crosses: &[[f64; 5]]) -> TestDirectory {
    let dir = write_inputs([8.0, 3.0], |_, _| 130.0, "");
    let rows = crosses.iter().enumerate().map(|(k, deficits)| {
        format_cross(&format!("<G{k}>"), 1.0 + 2.0 * k as f64, &deficits.map(|deficit| 130.0 - deficit))
    });
    dir.write("log.csv", HEADER.to_owned() + &rows.collect::<String>());
    dir
}

#[test]
fn strict_fails_when_the_scan_reads_thicker_than_all_the_holes_a_group_or_one_hole() {
    let (scattered, biased) = ([-15.0, 12.0, 0.0, -12.0, 15.0], |bias: f64| AGREEING.map(|deficit| deficit + bias));
    for (crosses, details) in [
        (vec![AGREEING; 2], None),
        (vec![scattered; 2], None),
        (vec![biased(-30.0)], None),
        (vec![biased(52.0)], Some(["52.0 mm", "the holes,"])),
        (vec![scattered, scattered, scattered, biased(12.0)], Some(["12.0 mm", "group <G3>"])),
        (vec![AGREEING, [0.0, 0.0, 45.0, 0.0, 0.0]], Some(["45.0 mm", "hole 8"])),
    ] {
        let output = write_crosses(&crosses).run("holes log.csv --map map.csv --strict --json");
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(output.status.code(), Some(i32::from(details.is_some())), "{crosses:?}");
        assert_eq!(result["verdict"], details.map_or("accepted", |_| "unverified"));
        assert_eq!(result["contradicts_scan"], details.is_some());
        assert!(details.iter().flatten().all(|detail| result["warnings"].to_string().contains(detail)), "{result}");
    }
}

#[test]
fn the_headline_reports_a_contradiction_even_if_the_group_is_rejected() {
    let output = write_crosses(&[AGREEING.map(|deficit| deficit + 90.0)]).run_ok("holes log.csv --map map.csv");
    let lines: Vec<_> = output.lines().collect();
    assert!(lines[0].starts_with("REJECTED") && lines[0].contains("contradict the scan"), "{output}");
    assert!(lines[1].starts_with("Next") && lines[1].contains("--holes"), "{output}");
}

#[test]
fn a_check_shows_its_holes_and_their_agreement() {
    let dir = write_crosses(&[AGREEING.map(|deficit| deficit - 0.5)]);
    let result = dir.run_json(&format!("{CHECK} --holes log.csv --strict"));
    let (holes, inputs) = (&result["holes"], result["inputs"].as_array().unwrap());
    assert!(holes["verdict"] == "accepted" && holes["agreement"]["bias_mm"] == -0.5, "{holes}");
    assert_eq!(holes["holes"][1]["drilled_mm"], 129.5);
    assert!(inputs.iter().any(|input| input["role"] == "holes" && input["name"] == "log.csv"));
    let page = dir.read_text("out/report.html");
    assert!(page.contains("<h2>Drilled holes</h2>") && page.contains("bias, -0.5 mm") && !page.contains("<G0>"));
    assert!(dir.run_json(CHECK)["holes"].is_null() && !dir.read_text("out/report.html").contains("Drilled holes"));
}

#[test]
fn a_contradiction_survives_a_merge_and_a_recheck() {
    let dir = write_crosses(&[AGREEING.map(|deficit| deficit + 40.0)]);
    assert_eq!(dir.run_json(&format!("{CHECK} --holes log.csv"))["outcome"], "unverified");
    assert_eq!(dir.run_json("merge out --out merged")["outcome"], "unverified");
    assert_eq!(dir.run_json("check --map out/thickness.csv --out again")["outcome"], "unverified");
}

#[test]
fn thin_holes_in_another_chainage_prevent_a_pass() {
    let dir = write_inputs([4.0, 3.0], |_, _| 130.0, "");
    for (t, flags, outcome) in [(40, "", "unverified"), (130, "", "accepted"), (40, " --chainage 0..4", "accepted")] {
        dir.write("log.csv", HEADER.to_owned() + &format_cross("", 1202.0, &[t.into(); 5]));
        let result = dir.run_json(&format!("{CHECK} --holes log.csv{flags}"));
        assert!(result["outcome"] == outcome && list_codes(&result).contains(&"holes_not_compared"), "{result}");
    }
}

#[test]
fn a_rejected_group_prevents_a_pass_unless_the_scan_covers_it() {
    // The scan measures the thin spot at the first hole, and has a small gap at the second.
    let thickness = |x: f64, y: f64| {
        let is_near = |&(chainage, _): &(f64, f64)| (x - chainage).abs().max((y - 1.5).abs()) < 0.1;
        [(2.0, 55.0), (2.6, f64::NAN)].into_iter().find(is_near).map_or(130.0, |(_, thickness)| thickness)
    };
    let dir = write_inputs([4.0, 3.0], thickness, "");
    for (second, required, verdict) in [(130.0, 75, "pass"), (20.0, 75, "unverified"), (130.0, 150, "unverified")] {
        let rows = format_cross(&required.to_string(), 2.0, &[55.0, second, 130.0, 130.0, 130.0]);
        dir.write("log.csv", format!("required,chainage,arc,thickness\n{rows}"));
        let result = dir.run_json(&format!("{CHECK} --holes log.csv"));
        assert_eq!([&result["verdict"], &result["holes"]["verdict"]], [verdict, "rejected"], "{second} {required}");
        assert!(list_codes(&result).contains(&"holes_rejected") && result["warnings"].to_string().contains("group 1"));
    }
}
