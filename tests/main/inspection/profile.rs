//! Simulated excavations whose overbreak and underbreak have a closed form.
//!
//! Surfaces are parametrised by the chainage `s` and by `t`, the fraction of the perimeter.

mod files;

use crate::support::{TestDirectory, assert_near, list_codes};
use glam::{DVec2, DVec3};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use std::f64::consts::{PI, TAU};

const LENGTH: f64 = 5.0;
const POINTS: usize = 30_000;
const RUN: &str = "profile rock.xyz --axis axis.csv --profile profile.csv --cell 0.1 --out out";

/// A point of a tunnel that runs along x, from its chainage, offset and height.
fn straight(s: f64, p: DVec2) -> DVec3 {
    DVec3::new(s, -p.x, p.y)
}

/// Samples `point(s, t)`. The points have up to 2 mm of noise.
fn generate_scan(count: usize, point: impl Fn(f64, f64) -> Option<DVec3>) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(count as u64);
    let row = |_| {
        let noise = DVec3::from_array([(); 3].map(|()| random.random_range(-0.002..0.002)));
        let p = point(LENGTH * random.random::<f64>(), random.random())? + noise;
        Some(format!("{:.4} {:.4} {:.4}\n", p.x, p.y, p.z))
    };
    (0..count).filter_map(row).collect()
}

/// A point of a semicircle, from its left end to its right end.
fn arch(radius: f64, t: f64) -> DVec2 {
    radius * DVec2::from_angle(PI * (1.0 - t))
}

/// Scans a straight tunnel whose semicircular section has `radius(s, t)`.
fn scan_arch(count: usize, radius: impl Fn(f64, f64) -> f64) -> String {
    generate_scan(count, |s, t| Some(straight(s, arch(radius(s, t), t))))
}

/// The point at the fraction `t` of a polyline's length.
fn interpolate_polyline(corners: &[[f64; 2]], t: f64) -> DVec2 {
    let sides = || corners.windows(2).map(|side| (DVec2::from(side[0]), DVec2::from(side[1])));
    let mut rest = t * sides().map(|(a, b)| a.distance(b)).sum::<f64>();
    for (a, b) in sides() {
        if rest <= a.distance(b) {
            return a.move_towards(b, rest);
        }
        rest -= a.distance(b);
    }
    corners[corners.len() - 1].into()
}

fn format_rows(points: impl IntoIterator<Item = DVec2>, prefix: &str) -> String {
    points.into_iter().map(|p| format!("{prefix}{:.4},{:.4}\n", p.x, p.y)).collect()
}

fn format_table(points: impl IntoIterator<Item = DVec2>) -> String {
    format!("offset_m,height_m\n{}", format_rows(points, ""))
}

fn arch_points(radius: f64, sides: u32) -> impl Iterator<Item = DVec2> {
    (0..=sides).map(move |k| arch(radius, f64::from(k) / f64::from(sides)))
}

fn write_site(to_world: impl Fn(f64, DVec2) -> DVec3, profile: &str, rock: &str) -> TestDirectory {
    let dir = TestDirectory::new();
    let format_row = |s: f64| {
        let DVec3 { x, y, z } = to_world(s, DVec2::ZERO);
        format!("{s},{x:.5},{y:.5},{z:.5}\n")
    };
    let axis: String = (-10..=20).map(|k| format_row(f64::from(k) / 2.0)).collect();
    dir.write("axis.csv", format!("chainage,x,y,z\n{axis}"));
    dir.write("profile.csv", profile);
    dir.write("rock.xyz", rock);
    dir
}

/// Writes a straight tunnel whose profile is a semicircle of `radius`.
fn write_arch_site(radius: f64, rock: &str) -> TestDirectory {
    write_site(straight, &format_table(arch_points(radius, 180)), rock)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_within(value: &Value, expected: f64, relative_error: f64) {
    assert_near(number(value), expected, relative_error * expected);
}

/// Between two arches.
fn half_ring(outer: f64, inner: f64) -> f64 {
    PI / 2.0 * (outer * outer - inner * inner)
}

#[test]
fn volumes_in_a_curve_follow_the_theorem_of_pappus() {
    let (bend, radius, shift) = (15.0, 1.5, 0.2);
    let curved = |s: f64, p: DVec2| (DVec2::from_angle(s / bend) * (bend + p.x)).extend(p.y);
    let circle = |t: f64| radius * DVec2::from_angle(TAU * t);
    let rock = generate_scan(POINTS, |s, t| Some(curved(s, circle(t) + DVec2::X * shift)));
    let dir = write_site(curved, &format_table((0..360).map(|k| circle(f64::from(k) / 360.0))), &rock);
    let result = dir.run_json(&format!("{RUN} --invert --chainage 1..4"));
    // Each crescent is a disc less the lens that the two share, whose centroid is half-way between their centres.
    let disc = PI * radius * radius;
    let lens =
        2.0 * radius * radius * (shift / 2.0 / radius).acos() - shift * (radius * radius - shift * shift / 4.0).sqrt();
    let volume = |centre: f64| 3.0 * (disc * (1.0 + centre / bend) - lens * (1.0 + shift / 2.0 / bend));
    assert_within(&result["overbreak_m3"], volume(shift), 0.01);
    assert_within(&result["underbreak_m3"], volume(0.0), 0.01);
    let section = &dir.read_rows("out/profile-sections.csv")[1];
    assert_eq!(section["chainage_m"], "2.000");
    assert_near(section["overbreak_m2"].parse().unwrap(), disc - lens, 0.01);
}

#[test]
fn rock_beyond_the_end_of_the_axis_is_not_called_clear() {
    let rock = scan_arch(2 * POINTS, |_, _| 2.0);
    let dir = write_arch_site(1.9, &rock);
    assert_eq!(dir.run_json(RUN)["clearance"], "clear");
    dir.write("axis.csv", "chainage,x,y,z\n-5,-5,0,0\n1.5,1.5,0,0\n");
    let result = dir.run_json(RUN);
    assert!(result["clearance"] == "unverified" && list_codes(&result) == ["profile_beyond_axis"], "{result}");
    assert_eq!(dir.run_json(&format!("{RUN} --chainage 0.5..1.5"))["clearance"], "clear");
}

#[test]
fn a_shaft_is_compared_all_the_way_round() {
    let upright = |s: f64, p: DVec2| p.extend(s);
    let circle = |radius: f64, t: f64| radius * DVec2::from_angle(TAU * t);
    let rock = generate_scan(POINTS, |s, t| Some(upright(s, circle(1.6, t))));
    let dir = write_site(upright, &format_table((0..=360).map(|k| circle(1.5, f64::from(k) / 360.0))), &rock);
    dir.assert_error(&format!("{RUN} --plumb"), "profile_plumb_shaft", &["axis.csv"]);
    assert_within(&dir.run_json(&format!("{RUN} --chainage 1..4"))["overbreak_m3"], 6.0 * half_ring(1.6, 1.5), 0.01);
}

#[test]
fn square_corners_are_counted_once_and_the_pay_line_splits_the_overbreak() {
    let frame = |d: f64| [[-1.5 - d, 0.0], [-1.5 - d, 2.5 + d], [1.5 + d, 2.5 + d], [1.5 + d, 0.0]];
    let area = |margin: f64| (3.0 + 2.0 * margin) * (2.5 + margin);
    let rock = generate_scan(2 * POINTS, |s, t| Some(straight(s, interpolate_polyline(&frame(0.0), t))));
    let dir = write_site(straight, &format_table(frame(-0.3).map(DVec2::from)), &rock);
    let result = dir.run_json(&format!("{RUN} --chainage 1..4 --pay-line 100 --strict"));
    assert_within(&result["overbreak_m3"], 3.0 * (area(0.0) - area(-0.3)), 0.015);
    assert_within(&result["beyond_pay_line_m3"], 3.0 * (area(0.0) - area(-0.2)), 0.015);
    assert_eq!((&result["clearance"], number(&result["underbreak_m3"])), (&"clear".into(), 0.0));

    dir.write("profile.csv", format_table(frame(0.3).map(DVec2::from)));
    let result = dir.run_json(&format!("{RUN} --chainage 1..4"));
    assert_within(&result["underbreak_m3"], 3.0 * (area(0.3) - area(0.0)), 0.015);
    assert_near(number(&result["tight_spots"][0]["depth_mm"]), 300.0, 15.0);
}

#[test]
fn a_plumb_profile_stands_vertical_on_a_gradient() {
    let gradient = 0.3;
    let sheared = |s: f64, p: DVec2| straight(s, p + DVec2::Y * gradient * s);
    let rock = generate_scan(POINTS, |s, t| Some(sheared(s, arch(2.1, t))));
    let dir = write_site(sheared, &format_table(arch_points(2.0, 180)), &rock);
    let plumb = dir.run_json(&format!("{RUN} --chainage 1..4 --plumb"));
    assert_within(&plumb["overbreak_m3"], 3.0 * half_ring(2.1, 2.0), 0.01);
    // Square to the axis the rock is an ellipse, and a metre of chainage is longer.
    let slope = 1f64.hypot(gradient);
    let square = 3.0 * slope * PI / 2.0 * (2.1 * 2.1 / slope - 4.0);
    assert_within(&dir.run_json(&format!("{RUN} --chainage 1..4"))["overbreak_m3"], square, 0.015);
}

#[test]
fn profiles_are_interpolated_between_stations_and_constant_beyond() {
    let rock = scan_arch(POINTS, |_, _| 2.3);
    // The volume of half a cone's frustum, and of half a cylinder after it.
    let inside = PI / 2.0 * (2.0 * (1.8 * 1.8 + 1.8 * 2.2 + 2.2 * 2.2) / 3.0 + 2.2 * 2.2);
    for sides in [180, 131] {
        let (first, second) = (format_rows(arch_points(1.8, 180), "1,"), format_rows(arch_points(2.2, sides), "3,"));
        let dir = write_site(straight, &format!("chainage_m,offset_m,height_m\n{second}{first}"), &rock);
        let result = dir.run_json(&format!("{RUN} --chainage 1..4"));
        assert_within(&result["overbreak_m3"], 3.0 * half_ring(2.3, 0.0) - inside, 0.01);
    }
}

#[test]
fn a_protrusion_is_listed_but_ducts_cables_floor_and_face_are_not() {
    let protrusion = |s: f64, t: f64| 0.25 * (-((s - 2.05).powi(2) + (8.0 * (t - 0.25)).powi(2)) / 0.3).exp();
    let tube = |centre: [f64; 2], radius: f64| {
        move |s, t: f64| Some(straight(s, DVec2::from(centre) + arch(radius, 1.0 - 2.0 * t)))
    };
    let parts = [
        scan_arch(POINTS, |s, t| 3.1 - protrusion(s, t)),
        generate_scan(POINTS / 2, |s, t| Some(straight(s, DVec2::X * (6.2 * t - 3.1)))),
        generate_scan(POINTS / 3, |s, t| Some(straight(LENGTH, arch(3.1 * (s / LENGTH).sqrt(), t)))),
        // The duct goes on beyond the open end of the scan.
        generate_scan(POINTS / 4, |s, t| tube([0.8, 1.9], 0.4)(1.3 * s - 1.5, t)),
        generate_scan(POINTS / 30, tube([2.6, 1.1], 0.02)),
    ];
    let dir = write_arch_site(3.0, &parts.concat());
    let result = dir.run_json(RUN);
    let spot = &result["tight_spots"][0];
    assert_eq!((&result["tight_spot_count"], &spot["part"]), (&1.into(), &"left shoulder".into()), "{result:#}");
    assert_near(number(&spot["depth_mm"]), 150.0, 6.0);
    let summit = straight(2.05, arch(2.85, 0.25));
    assert!(DVec3::from_array(["x", "y", "z"].map(|key| number(&spot[key]))).distance(summit) < 0.08);
    assert_eq!(dir.run(&format!("{RUN} --strict")).status.code(), Some(1));
    let tolerant = dir.run_json(&format!("{RUN} --tolerance 160"));
    assert_eq!((&tolerant["tight_spot_count"], &tolerant["underbreak_m3"]), (&0.into(), &result["underbreak_m3"]));
}

#[test]
fn only_prominent_peaks_of_a_wide_underbreak_are_listed() {
    let protrusions = |s: f64, t: f64| -> f64 {
        let bump =
            |(centre, height): (f64, f64)| height * (-((s - centre).powi(2) + (6.0 * t - 3.0).powi(2)) / 0.2).exp();
        [(1.05, 0.15), (2.55, 0.04), (4.05, 0.2)].map(bump).iter().sum()
    };
    let rock = scan_arch(POINTS, |s, t| 1.95 - protrusions(s, t));
    let result = write_arch_site(2.0, &rock).run_json(RUN);
    let spots = result["tight_spots"].as_array().unwrap();
    assert_eq!(spots.len(), 2);
    for (spot, (s, depth)) in spots.iter().zip([(4.05, 250.0), (1.05, 200.0)]) {
        assert_near(number(&spot["chainage_m"]), s, 0.05);
        assert_near(number(&spot["depth_mm"]), depth, 6.0);
    }
    assert_within(&result["underbreak_m3"], spots.iter().map(|spot| number(&spot["volume_m3"])).sum(), 0.001);
}

#[test]
fn a_gap_is_stated_is_in_no_volume_and_is_never_clear() {
    let is_seen = |s: f64, t: f64| !(2.0..3.0).contains(&s) || t < 0.5;
    let rock = generate_scan(POINTS, |s, t| is_seen(s, t).then(|| straight(s, arch(2.1, t))));
    let dir = write_arch_site(2.0, &rock);
    let result = dir.run_json(RUN);
    assert_eq!(result["clearance"], "unverified");
    assert_near(number(&result["coverage"]), 0.9, 0.01);
    assert_within(&result["overbreak_m3"], 4.5 * half_ring(2.1, 2.0), 0.015);
    assert_within(&result["gaps"][0]["area_m2"], PI, 0.1);
    assert_eq!(dir.run(&format!("{RUN} --strict")).status.code(), Some(1));

    // What the scan lacks of a stretch that was asked for is a gap too, and has no figures.
    assert_near(number(&dir.run_json(&format!("{RUN} --chainage 3..7"))["coverage"]), 0.5, 0.01);
    assert_eq!(dir.read_rows("out/profile-stretches.csv")[3]["underbreak_m3"], "");
}

#[test]
fn a_deep_niche_is_an_opening_and_no_overbreak() {
    let outline = |right: f64| [[-1.5, 0.0], [-1.5, 3.0], [1.5, 3.0], [1.5, 2.0], [right, 2.0], [right, 0.0]];
    let wall = |s: f64, t: f64| {
        let right = if (1.5..3.5).contains(&s) { 4.5 } else { 1.5 };
        Some(straight(s, interpolate_polyline(&outline(right), t)))
    };
    let side = |chainage| move |s: f64, t: f64| Some(straight(chainage, DVec2::new(1.5 + 0.6 * s, 2.0 * t)));
    let sides = [1.5, 3.5].map(|chainage| generate_scan(POINTS / 5, side(chainage))).concat();
    let rock = generate_scan(2 * POINTS, wall) + &sides;
    let profile = [[-1.4, 0.0], [-1.4, 2.9], [1.4, 2.9], [1.4, 0.0]];
    let result = write_site(straight, &format_table(profile.map(DVec2::from)), &rock).run_json(RUN);
    assert!(list_codes(&result).contains(&"profile_opening"));
    assert_eq!(result["gaps"][0]["cause"], "a niche or a side opening");
    assert_within(&result["gaps"][0]["area_m2"], 4.0, 0.15);
    assert_within(&result["overbreak_m3"], LENGTH * (3.0 * 3.0 - 2.8 * 2.9) - 4.0 * 0.1, 0.03);
}

#[test]
fn a_ledge_that_overhangs_is_read_at_its_tip() {
    // The rock is seen behind a slab that leans out of the roof, as it is from a station further along.
    let slab = |s: f64, t: f64| Some(straight(2.0 + 0.2 * s, arch(2.1 - 0.05 * s, 0.4 + 0.2 * t)));
    let rock = scan_arch(POINTS, |_, _| 2.1) + &generate_scan(POINTS / 20, slab);
    let result = write_arch_site(2.0, &rock).run_json(RUN);
    assert_near(number(&result["tight_spots"][0]["depth_mm"]), 140.0, 15.0);
}

#[test]
fn a_check_splits_the_concrete_and_finds_where_the_lining_intrudes() {
    // The left half has 0.15 m of overbreak, which is filled. On the right the rock is on the profile.
    let ramp = |t: f64| ((0.55 - t) / 0.1).clamp(0.0, 1.0);
    let rock = scan_arch(POINTS, |_, t| 2.0 + 0.15 * ramp(t));
    let dir = write_arch_site(2.0, &rock);
    dir.write("lining.xyz", scan_arch(POINTS + 1, |_, _| 1.9));
    let check = "check rock.xyz lining.xyz --no-register --chainage 1..4 --out out";
    dir.assert_rejected(&format!("{check} --profile profile.csv"), &["--axis"]);
    let result = dir.run_json(&format!("{check} --axis axis.csv --profile profile.csv"));
    let (lining, overbreak) = (&result["profile"]["lining"], 3.0 * half_ring(2.15, 2.0) / 2.0);
    assert_within(&result["profile"]["overbreak_m3"], overbreak, 0.02);
    assert_within(&lining["concrete"]["overbreak_m3"], overbreak, 0.02);
    // The example design requires 75 mm, so the lining is 25 mm too far in all round.
    assert_within(&lining["concrete"]["design_m3"], 3.0 * half_ring(1.975, 1.9), 0.02);
    assert_within(&lining["concrete"]["surplus_m3"], 3.0 * half_ring(2.0, 1.975), 0.03);
    assert_within(&lining["intrusion_m3"], 3.0 * half_ring(1.925, 1.9), 0.02);
    assert!(dir.read_text("out/profile-sections.dxf").contains("\nLINING\n"));

    // Neither command leaves half of the other's result behind.
    let output = dir.run(RUN);
    assert!(String::from_utf8_lossy(&output.stderr).contains("[output_has_check]"));
    assert_eq!(dir.run_json(&format!("{check} --axis axis.csv"))["verdict"], result["verdict"]);
    assert!(!dir.path("out/profile-map.csv").exists());
}
