//! Profiles and axes as people give them: each gets the right result, or a message.

use super::*;

/// A horseshoe whose roof is a semicircle around (0.5, 1.5). The axis is off centre, so that a mirror image differs.
fn points() -> std::vec::IntoIter<DVec2> {
    let roof = arch_points(1.5, 180).map(|point| point + DVec2::new(0.5, 1.5));
    [DVec2::NEG_X].into_iter().chain(roof).chain([2.0 * DVec2::X]).collect::<Vec<_>>().into_iter()
}

/// The rock lies 0.1 m outside the profile.
fn write_tunnel() -> TestDirectory {
    let point = |t: f64| match 8.0 * t - 1.5 {
        left @ ..0.0 => DVec2::new(-1.1, 1.5 + left),
        roof @ ..5.0 => arch(1.6, roof / 5.0) + DVec2::new(0.5, 1.5),
        right => DVec2::new(2.1, 6.5 - right),
    };
    let rock = generate_scan(POINTS / 2, |s, t| Some(straight(s * 0.6, point(t))));
    write_site(straight, &format_table(points()), &rock)
}

/// Entities whose groups are set apart by spaces.
fn encode_dxf(unit: u8, entities: &str) -> String {
    let header = format!("0 SECTION 2 HEADER 9 $INSUNITS 70 {unit} 0 ENDSEC");
    format!("{header} 0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF ").replace(' ', "\r\n")
}

const WALLS: &str = "0 LINE 10 -1 20 0 11 -1 21 1.5 0 LINE 10 2 20 0 11 2 21 1.5";
const ROOF: &str = "0 ARC 10 0.5 20 1.5 40 1.5 50 0 51 180";

#[test]
fn every_form_of_one_profile_gives_its_overbreak() {
    let polyline =
        |layer: &str| format!("0 LWPOLYLINE 8 {layer} 70 1 10 -1 20 0 10 -1 20 1.5 42 -1 10 2 20 1.5 10 2 20 0");
    let old_polyline = "0 POLYLINE 70 0 0 VERTEX 10 2000 20 0 0 VERTEX 10 2000 20 1500 42 1 0 VERTEX 10 -1000 20 1500 \
                        0 VERTEX 10 -1000 20 0 0 SEQEND";
    let clutter = "0 TEXT 10 5 20 5 1 Section 0 LINE 67 1 10 0 20 0 11 90 21 0";
    let forms = [
        (format_table(points().rev()), false),
        (format_table(points().chain(points().take(1))), false),
        (format_table(points().skip(90).chain(points().take(90))), false),
        (format_rows(points(), "").replace(',', ";").replace('.', ","), false),
        (format_table(points().map(|p| p * 100.0)).replace("_m", "_cm"), false),
        (format_table(points().map(|p| p * 1e3)), true),
        (encode_dxf(6, &format!("{WALLS} {ROOF} {ROOF} {clutter}")), false),
        (encode_dxf(4, &format!("{WALLS} 0 ARC 10 -0.5 20 1.5 40 1.5 50 0 51 180 230 -1")), true),
        (encode_dxf(0, &format!("{WALLS} 0 ELLIPSE 10 0.5 20 1.5 11 1.5 21 0 40 1 41 0 42 3.14159265")), false),
        (encode_dxf(0, &format!("{} 0 LINE 8 Centre 10 0 20 -1 11 0 21 4", polyline("Profile"))), false),
        (encode_dxf(0, &format!("{} {} 0 CIRCLE 8 0 40 0.1", polyline("CH0+000"), polyline("ch_40.5"))), false),
        (encode_dxf(4, old_polyline), false),
        (encode_dxf(6, &format!("0 TEXT 10 1.#QNAN {WALLS} 1010 1 1020 2 {ROOF} 330 zz 420 3254779904")), false),
    ];
    let dir = write_tunnel();
    for (form, is_unit_guessed) in forms {
        dir.write("profile.csv", &form);
        let result = dir.run_json(&format!("{RUN} --chainage 1..2"));
        assert_within(&result["overbreak_m3"], half_ring(1.6, 1.5) + 2.0 * 1.5 * 0.1, 0.01);
        assert_eq!(list_codes(&result), Vec::from_iter(is_unit_guessed.then_some("profile_unit_from_size")), "{form}");
    }
    dir.write("profile.csv", format_table(points().take(182)));
    let result = dir.run_json(RUN);
    assert!(list_codes(&result)[0] == "profile_uneven_wall_ends" && result["warnings"].to_string().contains("1.50 m"));
}

#[test]
fn an_invalid_or_mismatched_profile_is_rejected() {
    let mut crossed: Vec<_> = points().collect();
    crossed.swap(0, 182);
    let faults = [
        (format_table(crossed), "profile_self_crossing", ""),
        (format_table(points().take(80)), "profile_open", "(-1.000, 0.000)"),
        (format_table(points().map(|p| p * DVec2::new(1.0, -1.0))), "profile_open", ""),
        (format_table(points().map(|p| p * DVec2::new(-1.0, 1.0))), "profile_mirrored", ""),
        (format_table(points().map(|p| p - DVec2::Y * 1.5)), "profile_displaced", "m above"),
        (format_table(points().map(|p| p * 3.28)), "profile_displaced", ""),
        (format_table(points().map(|p| p * 100.0)), "profile_size_invalid", "300.000 m"),
        (format_table([DVec2::ZERO, DVec2::X, DVec2::X * 2.0]), "profile_empty", ""),
        (format_rows(points(), "7,"), "column_missing", "offset_m"),
        (format_table(points()).replacen("-1.0000", "#REF!", 1), "row_ambiguous", "line 2"),
        (encode_dxf(6, &format!("{WALLS} {}", ROOF.replace("180", "170"))), "profile_open", "(-1.000, 1.500)"),
        (encode_dxf(6, &format!("{WALLS} 0 SPLINE 10 0 20 0")), "dxf_unsupported", "SPLINE"),
        (encode_dxf(6, "0 TEXT 1 Nothing"), "profile_empty", ""),
        (encode_dxf(6, &WALLS.replace("1.5", "1,5")), "number_invalid", "line 24"),
        (encode_dxf(6, WALLS).replace("EOF", ""), "dxf_damaged", ""),
        ("AutoCAD Binary DXF\r\n\x1a\0".into(), "dxf_unsupported", ""),
    ];
    let dir = write_tunnel();
    for (profile, code, detail) in faults {
        dir.write("profile.csv", profile);
        dir.assert_error(RUN, code, &["profile.csv", detail]);
    }
}

#[test]
fn a_mismatched_axis_is_rejected() {
    let dir = write_tunnel();
    dir.assert_error(&format!("{RUN} --chainage 50..60"), "chainage_off_scan", &["50"]);
    dir.assert_error(&format!("{RUN} --tolerance -5"), "out_of_range", &["tolerance", "-5"]);
    for (axis, code, detail) in [
        ("x,y,z\n0,500,0\n9,500,0\n", "axis_too_far", ""),
        ("x,y,z\n0,12,0\n9,12,0\n", "profile_displaced", "12.0 m to the right"),
        ("x,y,z\n9,0,0\n0,0,0\n", "profile_mirrored", ""),
        ("x,y,z\n-30,0,0\n-10,0,0\n", "axis_off_scan", "axis.csv"),
        ("x,y\n0,0\n9,0\n", "axis_heights_missing", "axis.csv"),
    ] {
        dir.write("axis.csv", axis);
        dir.assert_error(RUN, code, &[detail]);
    }
}
