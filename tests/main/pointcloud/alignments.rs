//! The project's own chainage, from a polyline or LandXML.

mod projects;

use crate::scenes::*;
use crate::support::{TestDirectory, assert_near, seeded_config};
use glam::{DVec2, DVec3};
use proptest::prelude::*;
use shotcrete::CheckOptions;

const RADIUS: f64 = 20.0;
const SPIRAL: f64 = 8.0;

/// The heading and the position at `s` metres: 6 m straight, a clothoid (by its series), and then an arc.
fn evaluate_plan(s: f64) -> (f64, DVec2) {
    let spiral = |l: f64| {
        let a = l * l / (2.0 * RADIUS * SPIRAL);
        (a, DVec2::new(6.0 + l * (1.0 - a * a / 10.0 + a.powi(4) / 216.0), l * (a / 3.0 - a.powi(3) / 42.0)))
    };
    let ((heading, end), beyond) = (spiral((s - 6.0).clamp(0.0, SPIRAL)), (s - 6.0 - SPIRAL).max(0.0) / RADIUS);
    let on_arc = RADIUS * (DVec2::from_angle(heading).perp() - DVec2::from_angle(heading + beyond).perp());
    (heading + beyond, end + on_arc + DVec2::X * (s - 6.0).min(0.0))
}

/// Level, and then a parabola of 10 m into a grade of 10 %.
fn height_at(s: f64) -> f64 {
    0.005 * (s - 5.0).clamp(0.0, 10.0).powi(2) + 0.1 * (s - 15.0).max(0.0)
}

fn centre_at(s: f64) -> DVec3 {
    GRID_ORIGIN + evaluate_plan(s).1.extend(height_at(s))
}

fn forward_at(s: f64) -> DVec3 {
    (centre_at(s + 1e-3) - centre_at(s - 1e-3)).normalize()
}

fn build_landxml() -> String {
    let point =
        |tag: &str, at: DVec2| format!("<{tag}>{:.5} {:.5}</{tag}>", at.y + GRID_ORIGIN.y, at.x + GRID_ORIGIN.x);
    let ends = |from: f64, to: f64| point("Start", evaluate_plan(from).1) + &point("End", evaluate_plan(to).1);
    let (heading, end) = evaluate_plan(14.0);
    let (corner, arc_centre) =
        (DVec2::X * (end.x - end.y / heading.tan()), end + RADIUS * DVec2::from_angle(heading).perp());
    format!(
        r#"<?xml version="1.0"?><LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2"><Units><Metric linearUnit="meter"/></Units><Alignments>
        <Alignment name="other" staStart="0"><CoordGeom><Line>{}{}</Line></CoordGeom></Alignment>
        <Alignment name="ramp" staStart="300"><CoordGeom><Line>{}</Line>
        <Spiral spiType="clothoid" length="8" rot="ccw" radiusStart="INF" radiusEnd="20">{}{}</Spiral><Curve rot="ccw">{}{}</Curve></CoordGeom>
        <StaEquation staInternal="301" staAhead="5001"/>
        <Profile><ProfAlign><PVI>300 -25</PVI><ParaCurve length="10">310 -25</ParaCurve><PVI>330 -23</PVI></ProfAlign></Profile></Alignment>
        </Alignments></LandXML>"#,
        point("Start", DVec2::new(0.0, 25.0)),
        point("End", DVec2::new(30.0, 25.0)),
        ends(0.0, 6.0),
        ends(6.0, 14.0),
        point("PI", corner),
        ends(14.0, 30.0),
        point("Center", arc_centre),
    )
}

fn scan_ramp(length: f64, points: usize) -> [Vec<DVec3>; 2] {
    [(1, 0.0), (2, 0.09)].map(|(seed, t)| {
        sample_surface(seed, points, 0.001, |u, v| {
            let (s, section) = (3.0 + length * u, horseshoe(0.0, v, 1.5 - t, 1.0));
            let forward = forward_at(s);
            let left = DVec3::Z.cross(forward).normalize();
            centre_at(s) + left * section.y + forward.cross(left) * (section.z + 1.0)
        })
    })
}

fn with_axis(dir: &TestDirectory, text: &str) -> CheckOptions {
    let mut options = CheckOptions::default();
    options.axis = Some(dir.write("axis", text));
    options
}

#[test]
fn chainage_follows_the_alignment() {
    let (dir, [rock, lining]) = (TestDirectory::new(), scan_ramp(20.0, 110_000));
    let rows = |row: &dyn Fn(f64, DVec3) -> String| {
        (0..=15).rev().map(|k| row(5000.0 + 2.0 * f64::from(k), centre_at(2.0 * f64::from(k)))).collect::<String>()
    };
    let polyline =
        "Station;Northing;Easting;Elevation\n".to_owned() + &rows(&|at, p| format!("{at};{};{};{}\n", p.y, p.x, p.z));
    for text in [build_landxml(), polyline, rows(&|at, p| format!("{at:.1} {} {} {}\n", p.x, p.y, p.z))] {
        let check = try_check(&rock, &lining, &with_axis(&dir, &text)).unwrap();
        assert!(rmse(&check, |_| 0.09) < 1.0 && coverage(&check) > 0.97);
        for cell in check.map().cells() {
            let s = cell.chainage.0 - 5000.0;
            assert_near((cell_position(&cell) - centre_at(s)).dot(forward_at(s)), 0.0, 0.03);
        }
    }
    let exchanged = "chainage,x,y,z\n".to_owned() + &rows(&|at, p| format!("{at},{},{},{}\n", p.y, p.x, p.z));
    for (text, code, detail) in [
        (exchanged, "axis_xy_swapped", ""),
        ("x,y,z\n0,0,0\n50,0,0\n".into(), "axis_too_far", "30 m"),
        (build_landxml().replace("clothoid", "bloss"), "axis_element_invalid", "line 4: <Spiral>"),
        (build_landxml()[..700].into(), "axis_xml_malformed", ""),
    ] {
        let error = try_check(&rock, &lining, &with_axis(&dir, &text)).unwrap_err();
        assert!(error.code() == code && error.to_string().contains(detail), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded_config(400))]

    #[test]
    fn corrupt_alignment_parses_or_names_its_file(damage in prop::collection::vec((any::<prop::sample::Index>(), "[-0-9e. ]|INF|1e300"), 1..3)) {
        let (dir, mut text) = (TestDirectory::new(), build_landxml());
        let digits: Vec<_> = text.match_indices(char::is_numeric).map(|(at, _)| at).collect();
        damage.iter().for_each(|(at, new)| text.replace_range(at.get(&digits)..=at.get(&digits), new));
        // The axis is read before the scans, which are not there.
        let error = shotcrete::check_scans(dir.path("rock"), dir.path("lining"), &with_axis(&dir, &text), &()).unwrap_err();
        prop_assert!(error.file().is_some_and(|file| file.ends_with("axis") || file.ends_with("rock")));
    }
}
