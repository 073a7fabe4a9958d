//! PTX: for each station, the size of its grid, its pose, and a line for every ray.

use super::number::{parse_number, split_tokens};
use super::sink::non_rigid_pose_error;
use super::{Sink, damaged_error};
use glam::{DAffine3, DVec3};
use itertools::Itertools;
use shotcrete_core::error::Result;
use shotcrete_core::input::LineReader;
use std::path::Path;

/// Advances to the next non-blank line. Returns `false` at the end of the file.
fn next_line(lines: &mut LineReader) -> Result<bool> {
    while lines.advance()? {
        if !lines.line().trim_ascii().is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn require_line(lines: &mut LineReader) -> Result<()> {
    let error = |line| damaged_error("it ends in the middle of a station").at_line(line);
    if next_line(lines)? { Ok(()) } else { Err(error(lines.number)) }
}

/// Parses the current line as a station's column count or row count.
fn parse_dimension(lines: &LineReader) -> Result<u64> {
    let number = parse_number(lines.line().trim_ascii()).filter(|number| *number >= 0.0 && number.fract() == 0.0);
    let cause = "a station's size is not two integers, or the previous station has more points than its header says";
    number.map(|number| number as u64).ok_or_else(|| damaged_error(cause).at_line(lines.number))
}

/// Reads the first three numbers of the next line.
fn read_vector(lines: &mut LineReader) -> Result<DVec3> {
    require_line(lines)?;
    let vector = split_tokens(lines.line()).map_while(parse_number).next_array().map(DVec3::from_array);
    vector.ok_or_else(|| damaged_error("the line does not begin with 3 numbers").at_line(lines.number))
}

/// Skips the scanner's position and axes, and reads the matrix that transforms the points.
fn read_pose(lines: &mut LineReader, station: usize) -> Result<DAffine3> {
    (0..4).try_for_each(|_| read_vector(lines).map(drop))?;
    let mut rows = [DVec3::ZERO; 4];
    for (index, row) in rows.iter_mut().enumerate() {
        *row = read_vector(lines)?;
        // A transposed matrix has its translation in the fourth column.
        if index < 3 && split_tokens(lines.line()).nth(3).and_then(parse_number).is_some_and(|last| last.abs() > 1e-6) {
            return Err(non_rigid_pose_error(station));
        }
    }
    Ok(DAffine3::from_cols(rows[0], rows[1], rows[2], rows[3]))
}

pub(super) fn read(path: &Path, sink: &mut Sink) -> Result<()> {
    let (mut lines, mut station) = (LineReader::open(path)?, 0);
    while next_line(&mut lines)? {
        station += 1;
        let columns = parse_dimension(&lines)?;
        require_line(&mut lines)?;
        let ray_count = columns.saturating_mul(parse_dimension(&lines)?);
        sink.begin_station(station, read_pose(&mut lines, station)?)?;
        for _ in 0..ray_count {
            let point = read_vector(&mut lines)?;
            // A ray with no return is written as the scanner's origin.
            if point != DVec3::ZERO {
                sink.push(point)?;
            }
            sink.report_progress(lines.bytes_read);
        }
    }
    Ok(())
}
