//! LandXML as whole projects export it: several alignments, odd elements, and chainage that does not simply rise.

use super::*;
use std::sync::LazyLock;

/// A straight tunnel 3 m wide, from x = 0 to 4. Its floor is at z = −1.
static SCANS: LazyLock<[Vec<DVec3>; 2]> = LazyLock::new(|| {
    [(1, 0.0), (2, 0.09)]
        .map(|(seed, t)| sample_surface(seed, 12_000, 0.001, |u, v| horseshoe(4.0 * u, v, 1.5 - t, 1.0)))
});

/// The scans begin 200 m along the line.
fn format_ends(from: f64, to: f64, y: f64) -> String {
    format!("<Start>{y} {}</Start><End>{y} {}</End>", from - 200.0, to - 200.0)
}

fn format_line(from: f64, to: f64, y: f64) -> String {
    format!("<Line>{}</Line>", format_ends(from, to, y))
}

fn format_profile(z: f64) -> String {
    format!("<Profile><ProfAlign><PVI>0 {z}</PVI><PVI>400 {z}</PVI></ProfAlign></Profile>")
}

fn format_alignment(name: &str, geometry: &str, more: &str) -> String {
    format!(r#"<Alignment name="{name}" length="400" staStart="0"><CoordGeom>{geometry}</CoordGeom>{more}</Alignment>"#)
}

fn check_with_alignments(alignments: &str) -> shotcrete::Result<shotcrete::Check> {
    let (dir, text) = (TestDirectory::new(), format!("<LandXML><Alignments>{alignments}</Alignments></LandXML>"));
    try_check(&SCANS[0], &SCANS[1], &with_axis(&dir, &text))
}

/// Every cell must have the chainage that `truth` gives for its x.
#[track_caller]
fn assert_chainage(alignments: &str, truth: impl Fn(f64) -> f64) -> shotcrete::Check {
    let check = check_with_alignments(alignments).unwrap();
    assert!(check.map().cells().count() > 5000);
    check.map().cells().for_each(|cell| assert_near(cell.chainage.0, truth(cell_position(&cell).x), 0.01));
    check
}

#[test]
fn central_line_is_selected_with_or_without_heights() {
    let other = |y: f64, z: f64| format_alignment("other", &format_line(-100.0, 300.0, y), &format_profile(z));
    // The next tube, a ditch along the wall, and a road that passes above.
    let others = other(20.0, 0.0) + &other(1.0, -1.0) + &other(0.0, 15.0);
    for own_heights in [String::new(), format_profile(-1.0)] {
        let own = format_alignment("own", &format_line(0.0, 400.0, 0.0), &own_heights);
        assert_chainage(&(others.clone() + &own), |x| 200.0 + x);
    }
}

#[test]
fn station_equations_hold_in_any_order_and_direction_and_from_kilometre_posts() {
    let with = |equations: &str| format_alignment("own", &format_line(0.0, 400.0, 0.0), equations);
    let shuffled = r#"<StaEquation staInternal="300" staAhead="9000"/><StaEquation staInternal="150" staAhead="2000"/>
        <StaEquation staInternal="50" staAhead="1000"/>"#;
    assert_chainage(&with(shuffled), |x| 2050.0 + x);
    let falling = r#"<StaEquation staInternal="100" staAhead="5000" staIncrement="decreasing"/>"#;
    let check = assert_chainage(&with(falling), |x| 4900.0 - x);
    // Facing rising chainage, which is −x, the right is +y.
    let arcs =
        |side: f64| check.map().cells().filter(move |cell| side * cell_position(cell).y > 1.0).map(|cell| cell.arc.0);
    let rising = check_with_alignments(&with("")).unwrap();
    let right_of_rising = rising.map().cells().find(|cell| cell_position(cell).y < -1.0).unwrap().arc.0;
    assert!(arcs(1.0).all(|arc| arc.signum() == right_of_rising.signum()));

    let post = |at: f64| {
        format!(
            r#"<StaEquation staInternal="{at}" staBack="1000.5" staAhead="0"><Feature>
            <Property label="bckEqn" value="KM27+"/><Property label="ahdEqn" value="KM28+"/></Feature></StaEquation>"#
        )
    };
    assert_chainage(&with(&post(120.0)), |x| 28_080.0 + x);
    assert_chainage(&with(&post(300.0)), |x| 27_900.5 + x);
}

#[test]
fn unreadable_element_is_an_error_only_at_the_scans() {
    let unsupported = |from: f64, to: f64| {
        format!(r#"<Spiral spiType="bloss" length="{}">{}</Spiral>"#, to - from, format_ends(from, to, 0.0))
    };
    // An arc of no length whose end is rounded backwards, and a whole turn of 20 m.
    let arc = |length: f64, end: f64, radius: f64| {
        let ends = format_ends(100.0, end, 0.0);
        format!(r#"<Curve rot="ccw" length="{length}">{ends}<Center>{radius} -100</Center></Curve>"#)
    };
    let degenerate = arc(0.0, 99.999999, 500.0) + r#"<Spiral length="0"/>"#;
    let turn = arc(20.0, 100.0, 20.0 / std::f64::consts::TAU);
    let bend =
        format!("<IrregularLine>{}<PntList2D>15 -80</PntList2D></IrregularLine>", format_ends(100.0, 140.0, 0.0));
    let geometry = [unsupported(0.0, 100.0), degenerate, turn, bend, format_line(140.0, 400.0, 0.0)].concat();
    let ditch = format_alignment("ditch", "<Chain>1 2 3</Chain>", "");
    let surface = format!("<Surface>{}</Surface>", "<P>0 0 0</P>".repeat(100_000));
    // The turn adds 20 m, and the bend 10.
    let check = assert_chainage(&(format_alignment("own", &geometry, "") + &ditch + &surface), |x| 230.0 + x);
    assert!(check.diagnostics().any(|d| d.code() == "axis_lines_ignored" && d.to_string().contains("ditch")));

    let after_line = |end: f64, next: String| format_alignment("own", &(format_line(0.0, end, 0.0) + &next), "");
    // Where an element is missing, the chainage after it is not known.
    for (end, next, tag) in
        [(190.0, unsupported(190.0, 400.0), "<Spiral>"), (50.0, format_line(60.0, 400.0, 0.0), "<Line>")]
    {
        let error = check_with_alignments(&after_line(end, next)).unwrap_err();
        assert!(error.code() == "axis_element_invalid" && error.to_string().contains(tag), "{error}");
    }
    assert_chainage(&after_line(300.0, format_line(310.0, 400.0, 0.0)), |x| 200.0 + x);
}
