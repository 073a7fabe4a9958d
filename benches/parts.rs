//! The jobs that `benches/run.py` times apart from the program. Each prints its seconds.

use laz::{DecompressionSelection, LazVlr, ParLasZipDecompressor};
use rayon::prelude::*;
use shotcrete::units::Metres;
use shotcrete::{Study, ThicknessMap};
use std::hint::black_box;
use std::io::{BufReader, Seek, SeekFrom};
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The lower bound on `check`: decodes a LAZ file's coordinates with the `laz` crate on all cores, and discards them.
fn decode_laz(path: &str) -> Result<()> {
    let mut source = BufReader::new(std::fs::File::open(path)?);
    let start = las::raw::Header::read_from(&mut source)?.offset_to_point_data;
    let header = las::Reader::from_path(path)?.header().clone();
    let record = header.vlrs().iter().find(|vlr| vlr.record_id == LazVlr::RECORD_ID).ok_or("it is no LAZ file")?;
    let vlr = LazVlr::from_buffer(&record.data)?;
    let (size, coordinates) = (vlr.items_size(), DecompressionSelection::xy_returns_channel().decompress_z());
    source.seek(SeekFrom::Start(start.into()))?;
    let mut decoder = ParLasZipDecompressor::selective(source, vlr, coordinates)?;
    let (mut remaining, mut bytes) = (header.number_of_points(), Vec::new());
    while remaining > 0 {
        let batch = remaining.min(500_000);
        bytes.resize((batch * size) as usize, 0);
        decoder.decompress_many(black_box(&mut bytes))?;
        remaining -= batch;
    }
    Ok(())
}

/// 1000 × 400 cells, 15 % of them in round shadows.
fn create_shadowed_map() -> Result<ThicknessMap> {
    let study = Study::default();
    let map = shotcrete::simulate_map(&study, Metres(50.0), Metres(20.0))?.map;
    Ok(ThicknessMap::from_fn(map.shape(), study.cell, |x, y| {
        let in_shadow = (x.0 % 2.5 - 1.25).hypot(y.0 % 2.5 - 1.25) < 0.546;
        map.cell([x, y].map(|at| (at.0 / study.cell.0) as usize)).filter(|_| !in_shadow).map(|cell| cell.thickness)
    })?)
}

fn print_duration<T>(job: impl FnOnce() -> Result<T>) -> Result<()> {
    let start = Instant::now();
    black_box(job()?);
    println!("{}", start.elapsed().as_secs_f64());
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["decode", ref files @ ..] => print_duration(|| files.par_iter().try_for_each(|file| decode_laz(file))),
        ["field", model] => {
            let mut study = Study::default();
            study.correlation.model = model.parse()?;
            print_duration(|| Ok(shotcrete::simulate_map(&study, Metres(102.4), Metres(102.4))?))
        }
        ["fit"] => create_shadowed_map().and_then(|map| print_duration(|| Ok(shotcrete::fit(&map, None)?))),
        _ => {
            println!("Run `python benches/run.py`, which times these beside their peers.");
            Ok(())
        }
    }
}
