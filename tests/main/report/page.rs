//! The report's static content. `.ci/test_report.py` and `.ci/test_regions.py` drive its script in a browser.

use crate::inspection::qa::{CHECK, ZONED, format_bolts, is_within, write_inputs};
use calamine::{Data, Reader, Xlsx};

/// The part of `page` that a browser displays without a script.
fn extract_static_body(page: &str) -> &str {
    &page[page.find("<body>").unwrap()..page.find("<script").unwrap()]
}

#[test]
fn calculation_uses_the_zone_of_the_worst_panel() {
    let dir = write_inputs([12.0, 3.4], |_, _| 112.0, ZONED);
    dir.write("bolts.csv", format_bolts([7, 2], |_, _| "B".into()));
    dir.write("design.toml", ZONED.replace("68", "75"));
    dir.run_ok(&format!("{CHECK} --bolts bolts.csv"));
    let page = dir.read_text("out/report.html");
    for expected in
        ["tan 75°", "in zone “Loose”", "Zone “Fault”", "<dt>lining.required_thickness_mm</dt><dd>110</dd>", "Signature"]
    {
        assert!(extract_static_body(&page).contains(expected), "{expected}");
    }
}

#[test]
fn unmeasured_chainage_range_is_reported_as_unverified() {
    let dir = write_inputs([12.0, 2.0], |x, _| if is_within(x, 2.0, 10.0) { f64::NAN } else { 100.0 }, "");
    let arguments = format!("{CHECK} --chainage 4..8 --export ply,dxf,plots");
    let summary = dir.run_json(&arguments);
    assert_eq!(summary["outcome"], "unverified");
    assert!(summary["headline"].as_str().unwrap().contains("nothing was measured"));
    assert!(summary["acceptance"]["verdict"] == "unverified" && summary["volume"].is_null());
    assert!(extract_static_body(&dir.read_text("out/report.html")).contains("Nothing was measured on this stretch"));
    assert_eq!(dir.run(&format!("{arguments} --strict")).status.code(), Some(1));
}

#[test]
fn names_stay_text_in_the_page_the_tables_and_the_workbook() {
    const NAME: &str = "=å</script><b a=\"ä\">, ö";
    let dir = write_inputs([1.7, 1.7], |_, _| 50.0, &format!("[[zone]]\nname = '{NAME}'\nchainage_m = [0, 9]"));
    let quoted = format!("\"{}\"", NAME.replace('"', "\"\""));
    dir.write("bolts.csv", format_bolts([1, 1], |_, _| quoted.clone()));
    dir.run_ok(&format!("{CHECK} --bolts bolts.csv"));
    dir.run_ok("merge out --out merged");
    for directory in ["out", "merged"] {
        let page = dir.read_text(&format!("{directory}/report.html"));
        assert!(!page.contains("<b a=") && page.matches("</script>").count() == 2);
        assert!(page.contains("=å&#60;/script&#62;&#60;b a=&#34;ä&#34;&#62;, ö"));
        for table in ["panels", "lots", "placed-bolts"] {
            let csv = dir.read_text(&format!("{directory}/{table}.csv"));
            assert!(csv.contains(&quoted.replacen('"', ",\"'", 1)), "{table}");
        }
        let mut workbook: Xlsx<_> = calamine::open_workbook(dir.path(&format!("{directory}/panels.xlsx"))).unwrap();
        let sheet = workbook.worksheet_range("Panels").unwrap();
        for text in [NAME.to_owned(), [NAME; 4].join(" / ")] {
            assert!(sheet.rows().flatten().any(|cell| *cell == Data::String(text.clone())), "{text}");
        }
        assert!(workbook.worksheet_formula("Panels").unwrap().is_empty());
    }
}

#[test]
fn unlined_zone_is_listed_and_a_single_region_is_not_numbered() {
    let zone = "[[zone]]\nname = 'Portal'\nchainage_m = [0, 2]\nlined = false";
    let dir = write_inputs([8.0, 3.0], |_, _| 100.0, zone);
    dir.run_ok(CHECK);
    let page = dir.read_text("out/report.html");
    assert!(
        extract_static_body(&page).contains(r#">6.0</td><td class="words">The design has lined = false for “Portal”."#)
    );
    assert!(!extract_static_body(&page).to_lowercase().contains("region"));
}
