//! Design profiles from a text DXF: lines, arcs, circles, ellipses and polylines, joined end to end.
//!
//! x is the offset, y is the height, and the axis is at the origin.

use super::outline::{JOIN_TOLERANCE, MAX_POINTS, ProfileOutlines, RawProfile, compute_size, format_point};
use dxf::entities::EntityType;
use glam::DVec2;
use itertools::{Itertools, iproduct};
use shotcrete_core::error::{Error, Result};
use shotcrete_core::input::{LineReader, open_file, read_text};
use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::io::Read;
use std::path::Path;

const MAX_FILE_BYTES: u64 = 100_000_000;
/// The `dxf` crate holds every entity in memory, at many times the size of its text.
const MAX_ENTITIES: usize = 500_000;
/// An arc is sampled in steps of this angle. At a radius of 5 m the chord error is 0.2 mm.
const ARC_STEP: f64 = TAU / 360.0;
const ONE_LINE: &str = "Draw the profile as one line, and put it on a layer called PROFILE if the drawing holds more";
/// The entity types that [`sample_entity`] needs.
const ENTITY_TYPES: [&str; 10] =
    ["LINE", "ARC", "CIRCLE", "ELLIPSE", "LWPOLYLINE", "POLYLINE", "VERTEX", "SEQEND", "SPLINE", "INSERT"];
/// The metres per unit for each value of `$INSUNITS`.
const UNITS: [(&str, f64); 6] =
    [("1", 0.0254), ("2", 0.3048), ("4", 1e-3), ("5", 1e-2), ("6", 1.0), ("21", 1200.0 / 3937.0)];

pub(super) fn is_dxf(path: &Path) -> Result<bool> {
    let mut head = Vec::new();
    open_file(path)?.0.take(32).read_to_end(&mut head).map_err(|error| Error::from_read(path, &error))?;
    if head.starts_with(b"AutoCAD Binary DXF") || head.starts_with(b"AC10") {
        return Err(
            Error::new("dxf_unsupported", "it is a binary DXF or a DWG", "Save it as an ASCII DXF").in_file(path)
        );
    }
    let mut lines = LineReader::open(path)?;
    while lines.advance()? && lines.line().trim_ascii().is_empty() {}
    let is_named = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dxf"));
    Ok(is_named || matches!(lines.line().trim_ascii(), b"0" | b"999"))
}

pub(super) fn read(path: &Path) -> Result<ProfileOutlines> {
    let (section, unit) = extract_entities(&read_text(path, MAX_FILE_BYTES)?)?;
    // The crate reads Windows-1252 by default. Layer names only need to be distinct, and the special ones are ASCII.
    let drawing = std::panic::catch_unwind(|| dxf::Drawing::load(&mut section.as_bytes()));
    let drawing = drawing.unwrap_or(Err(dxf::DxfError::WrongItemType)).map_err(|error| {
        Error::new("dxf_damaged", error.to_string(), "Export the drawing again").at("section ENTITIES")
    })?;
    if !drawing.entities().any(|entity| matches!(entity.specific, EntityType::ModelPoint(_))) {
        return Err(Error::new("dxf_damaged", "an entity cannot be read", "Export the drawing again"));
    }
    let mut layers = BTreeMap::<String, Vec<_>>::new();
    for entity in drawing.entities().filter(|entity| !entity.common.is_in_paper_space) {
        let layer = entity.common.layer.to_uppercase();
        if let Some(path) = sample_entity(&entity.specific) {
            let path = path.map_err(|error| error.at(format!("layer {layer}")));
            layers.entry(layer).or_default().push(path);
        }
    }
    let has_stations = layers.keys().any(|name| parse_layer_chainage(name).is_some());
    if has_stations {
        layers.retain(|name, _| parse_layer_chainage(name).is_some());
    } else {
        let all = layers.remove("PROFILE").unwrap_or_else(|| layers.into_values().flatten().collect());
        layers = [(String::new(), all)].into();
    }
    let join_layer = |(name, paths): (String, Vec<_>)| {
        let points = paths.into_iter().try_collect().and_then(join_paths);
        let points = points.map_err(|error| if has_stations { error.at(format!("layer {name}")) } else { error })?;
        Ok(RawProfile { chainage: parse_layer_chainage(&name), points })
    };
    Ok(ProfileOutlines { profiles: layers.into_iter().map(join_layer).collect::<Result<_>>()?, unit, is_table: false })
}

/// Returns the `ENTITIES` section of `text`, and the metres per unit that the header states.
///
/// The `dxf` crate accepts a truncated file, silently drops an entity whose last number is invalid, and rejects a file
/// for a fault in any section. It is therefore given only the validated layers and geometry of this section,
/// and then a `POINT` that shows whether it reached the end.
fn extract_entities(text: &str) -> Result<(String, Option<f64>)> {
    let mut lines = (1..).zip(text.lines().map(str::trim));
    let (mut section, mut unit, mut previous, mut is_inside, mut count) = (String::new(), None, "", false, 0);
    let mut is_needed = false;
    while let Some((line, code)) = lines.find(|(_, code)| !code.is_empty())
        && let Some((_, value)) = lines.next()
    {
        let code: i32 = code.parse().map_err(|_| {
            Error::new("dxf_damaged", "expected a DXF group code", "Save the drawing as an ASCII DXF").at_line(line)
        })?;
        if code == 0 {
            is_needed = is_inside && ENTITY_TYPES.contains(&value);
        }
        match (code, value) {
            (999, _) => continue,
            (0, "EOF") => {
                return Ok((format!("0\nSECTION\n2\nENTITIES\n{section}0\nPOINT\n0\nENDSEC\n0\nEOF\n"), unit));
            }
            (0, "ENDSEC") => is_inside = false,
            (2, "ENTITIES") if previous == "SECTION" => is_inside = true,
            _ if !is_inside && previous == "$INSUNITS" => unit = UNITS.iter().find(|u| u.0 == value).map(|u| u.1),
            _ if !is_needed => {}
            (10..=99 | 210..=239, _) if !value.parse().is_ok_and(f64::is_finite) => {
                let cause = format!("{:?} is not a number", value.chars().take(40).collect::<String>());
                return Err(Error::new("number_invalid", cause, "Export the drawing again").at_line(line + 1));
            }
            _ if count > MAX_ENTITIES => {
                let cause = format!("the drawing has more than {MAX_ENTITIES} entities");
                return Err(Error::new("profile_too_large", cause, "Save the profiles in a drawing of their own"));
            }
            // Some programs write these 16-bit flags with a decimal point.
            (60..=79, _) => section += &format!("{code}\n{}\n", value.parse().map_or(0, |flag: f64| flag as i16)),
            (0 | 8 | 10..=59 | 210..=230, _) => section += &format!("{code}\n{value}\n"),
            _ => {}
        }
        (previous, count) = (value, count + usize::from(is_needed && code == 0));
    }
    Err(Error::new("dxf_damaged", "the drawing has no end mark, so it seems truncated", "Export or copy it again"))
}

/// Parses a layer name such as `CH 1240.5` or `CH 1+240.5`.
fn parse_layer_chainage(layer: &str) -> Option<f64> {
    let rest = ["CHAINAGE", "CH", "STA"].iter().find_map(|word| layer.strip_prefix(word))?;
    rest.trim_start_matches([' ', '_']).replace('+', "").parse().ok().filter(|chainage: &f64| chainage.is_finite())
}

/// Returns unit vectors from the angle `start` through `sweep`, which is anticlockwise if positive.
fn sample_arc(start: f64, sweep: f64) -> impl Iterator<Item = DVec2> {
    let steps = (sweep.abs() / ARC_STEP).ceil().max(1.0);
    (0..=steps as u32).map(move |k| DVec2::from_angle(start + sweep * f64::from(k) / steps))
}

/// The anticlockwise angle from `start` to `end`. Equal angles are a whole turn apart.
fn compute_sweep(start: f64, end: f64) -> f64 {
    TAU - (start - end).rem_euclid(TAU)
}

/// A vertex's bulge is the tangent of a quarter of the angle through which the line turns on its way to the next.
fn expand_bulges(vertices: &[(DVec2, f64)], is_closed: bool) -> Vec<DVec2> {
    let mut points: Vec<_> = vertices.first().map(|&(first, _)| first).into_iter().collect();
    let following = vertices.iter().skip(1).chain(vertices.first().filter(|_| is_closed));
    for (&(from, bulge), &(to, _)) in vertices.iter().zip(following) {
        let turn = 4.0 * bulge.atan();
        if turn.abs() > ARC_STEP && points.len() <= MAX_POINTS {
            let centre = from.midpoint(to) + (to - from).perp() * (1.0 / bulge - bulge) / 4.0;
            points.extend(sample_arc(0.0, turn).skip(1).map(|angle| centre + angle.rotate(from - centre)));
        } else {
            points.push(to);
        }
    }
    points
}

/// Returns the points of `entity`; an error if it may be part of a profile but is not supported; or `None` if it is
/// not a line.
fn sample_entity(entity: &EntityType) -> Option<Result<Vec<DVec2>>> {
    let to_2d = |point: &dxf::Point| DVec2::new(point.x, point.y);
    // Mirroring in CAD reverses an entity's normal, and leaves its coordinates unchanged.
    let sign = |normal: &dxf::Vector| if normal.z < 0.0 { -1.0 } else { 1.0 };
    let sample_circle = |centre, radius: f64, angles: [f64; 2]| {
        let [start, end] = angles.map(f64::to_radians);
        sample_arc(start, compute_sweep(start, end)).map(|angle| to_2d(centre) + angle * radius).collect()
    };
    let (points, normal): (Vec<_>, _) = match entity {
        EntityType::Line(line) => return Some(Ok(vec![to_2d(&line.p1), to_2d(&line.p2)])),
        EntityType::Ellipse(ellipse) => {
            let (centre, major) = (to_2d(&ellipse.center), DVec2::new(ellipse.major_axis.x, ellipse.major_axis.y));
            let minor = major.perp() * ellipse.minor_axis_ratio * sign(&ellipse.normal);
            let (start, end) = (ellipse.start_parameter, ellipse.end_parameter);
            // A whole turn is written as 2π rounded, which may be slightly more.
            let sweep = if (end - start - TAU).abs() < 1e-6 { TAU } else { compute_sweep(start, end) };
            return Some(Ok(sample_arc(start, sweep)
                .map(|angle| centre + major * angle.x + minor * angle.y)
                .collect()));
        }
        EntityType::Arc(arc) => (sample_circle(&arc.center, arc.radius, [arc.start_angle, arc.end_angle]), &arc.normal),
        EntityType::Circle(circle) => (sample_circle(&circle.center, circle.radius, [0.0; 2]), &circle.normal),
        EntityType::LwPolyline(line) => {
            let vertices = line.vertices.iter().map(|vertex| (DVec2::new(vertex.x, vertex.y), vertex.bulge));
            (expand_bulges(&vertices.collect_vec(), line.is_closed()), &line.extrusion_direction)
        }
        EntityType::Polyline(line) => {
            let vertices = line.vertices().filter(|vertex| !vertex.is_spline_frame_control_point());
            let vertices = vertices.map(|vertex| (to_2d(&vertex.location), vertex.bulge));
            (expand_bulges(&vertices.collect_vec(), line.is_closed()), &line.normal)
        }
        EntityType::Spline(_) | EntityType::Insert(_) => {
            let kind = if matches!(entity, EntityType::Spline(_)) { "a SPLINE" } else { "an INSERT" };
            let remedy = format!("Explode a block, and convert a spline to a polyline. {ONE_LINE}");
            return Some(Err(Error::new("dxf_unsupported", format!("{kind} cannot be read"), remedy)));
        }
        _ => return None,
    };
    Some(Ok(points.into_iter().map(|point| point * DVec2::new(sign(normal), 1.0)).collect()))
}

/// Joins `paths` into one line, whatever their order and direction.
fn join_paths(mut paths: Vec<Vec<DVec2>>) -> Result<Vec<DVec2>> {
    if paths.iter().map(Vec::len).sum::<usize>() > 2 * MAX_POINTS {
        let cause = format!("the profile has more than {MAX_POINTS} points");
        return Err(Error::new("profile_too_large", cause, ONE_LINE));
    }
    let tolerance = JOIN_TOLERANCE * compute_size(paths.iter().flatten().copied());
    paths.retain(|path| compute_size(path.iter().copied()) > 0.0);
    let mut line = paths.pop().ok_or_else(|| {
        Error::new("profile_empty", "the drawing holds no line, arc or polyline", "Draw the profile in model space")
    })?;
    let ends = |path: &[DVec2]| [path[0], path[path.len() - 1]];
    // A duplicate of a path would lead back along it. The signature does not depend on the direction.
    let signature = |path: &[DVec2]| {
        let [first, last] = ends(path);
        [first.min(last), first.max(last), path.iter().sum::<DVec2>() / path.len() as f64]
    };
    let is_distinct = |a: &[DVec2], b: &[DVec2]| {
        a.len() != b.len() || signature(a).iter().zip(signature(b)).any(|(a, b)| a.distance(b) > tolerance / 100.0)
    };
    paths.retain(|other| is_distinct(other, &line));
    for _ in 0..2 {
        while let Some((_, k, end)) = iproduct!(0..paths.len(), 0..2)
            .map(|(k, end)| (ends(&paths[k])[end].distance(ends(&line)[1]), k, end))
            .filter(|&(gap, ..)| gap <= tolerance)
            .min_by(|a, b| a.0.total_cmp(&b.0))
        {
            let mut path = paths.swap_remove(k);
            paths.retain(|other| is_distinct(other, &path));
            if end == 1 {
                path.reverse();
            }
            line.extend(path);
        }
        line.reverse();
    }
    let gaps = iproduct!(paths.iter().flat_map(|path| ends(path)), ends(&line));
    let Some((next, tip)) = gaps.min_by(|a, b| a.0.distance(a.1).total_cmp(&b.0.distance(b.1))) else {
        return Ok(line);
    };
    let [tip, next] = [tip, next].map(format_point);
    Err(Error::new(
        "profile_open",
        format!("its lines do not join: one ends at {tip}, and the next at {next}"),
        ONE_LINE,
    ))
}
