//! The compressed points of a LAZ file. The `laz` crate decodes them, a chunk on each thread.

use super::header::LasHeader;
use super::{LasSource, copc, read_at};
use crate::scan::{catch_decoder_panic, count_mismatch_error, damaged_error};
use glam::DVec3;
use laz::laszip::{ChunkTable, ChunkTableEntry};
use laz::record::{RecordDecompressor, SequentialPointRecordDecompressor};
use laz::{DecompressionSelection, LazVlr};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use shotcrete_core::error::{Error, Result};
use std::io::{Read, Seek, SeekFrom};

/// For each thread: parallel decompression pays only on several chunks, and a chunk is usually 50,000 points.
const BATCH_POINTS: u64 = 100_000;
/// Limits the decoded size of one chunk.
const MAX_CHUNK_BYTES: u64 = 1 << 30;
/// The offset of the chunk table precedes the first chunk.
const POINTER_BYTES: u64 = 8;
/// The compressor code of LASzip 1, which writes all points as one chunk, with no table.
const UNCHUNKED: [u8; 2] = [1, 0];
/// From this version on, a chunk has one layer per field, and unused layers can be skipped.
const FIRST_LAYERED_VERSION: u16 = 3;
/// The first layers hold x and y, z, the class and the flags.
const LAYERS_USED: usize = 4;

pub(super) struct ChunkReader<'a> {
    header: &'a LasHeader,
    vlr: LazVlr,
    /// The remaining chunks, each with its expected point count.
    table: std::vec::IntoIter<ChunkTableEntry>,
    /// The file offset of the next chunk.
    offset: u64,
}

impl<'a> ChunkReader<'a> {
    pub fn open(source: &mut LasSource, header: &'a LasHeader) -> Result<Self> {
        let record = header.find_record(LazVlr::USER_ID, LazVlr::RECORD_ID);
        let record = record.ok_or_else(|| damaged_error("it does not say how it was compressed"))?;
        let vlr = catch_decoder_panic(|| LazVlr::from_buffer(record).map_err(decode_error))?;
        if vlr.items_size() != header.record_bytes as u64 {
            return Err(damaged_error("its compression does not match its point format"));
        }
        let (point_count, mut offset) = (header.point_count, header.points_offset);
        let byte_count = header.end_of_points() - offset;
        let table = if point_count == 0 && byte_count < POINTER_BYTES + vlr.items_size() {
            Vec::new()
        } else if record.starts_with(&UNCHUNKED) {
            vec![ChunkTableEntry { point_count, byte_count }]
        } else {
            offset += POINTER_BYTES;
            assign_point_counts(&read_table(source, header, &vlr)?, header)?
        };
        if table.iter().any(|chunk| chunk.point_count > MAX_CHUNK_BYTES / vlr.items_size()) {
            let cause = "it has more than 1 GB of points in one compressed chunk";
            return Err(Error::new("laz_chunk_too_large", cause, "Save it again with a current program, or as LAS"));
        }
        Ok(Self { header, vlr, table: table.into_iter(), offset })
    }

    /// Marks the COPC chunks whose bounds satisfy `can_skip` as empty, and returns their point count.
    pub fn skip_chunks(&mut self, source: &mut LasSource, can_skip: impl Fn([DVec3; 2]) -> bool) -> u64 {
        let nodes = copc::read_nodes(source, self.header).unwrap_or_default();
        let skipped: FxHashSet<_> = nodes.into_iter().filter(|node| can_skip(node.1)).map(|node| node.0).collect();
        let (mut offset, mut points) = (self.offset, 0);
        for chunk in self.table.as_mut_slice() {
            points += if skipped.contains(&offset) { std::mem::take(&mut chunk.point_count) } else { 0 };
            offset += chunk.byte_count;
        }
        points
    }

    /// Decodes the next few chunks in parallel, and returns the point records of each.
    pub fn read_batch(&mut self, source: &mut LasSource) -> Result<Vec<Vec<u8>>> {
        let (mut batch, mut points) = (Vec::new(), 0);
        while points < BATCH_POINTS * rayon::current_num_threads() as u64
            && let Some(chunk) = self.table.next()
        {
            if chunk.point_count > 0 {
                let mut bytes = vec![0; chunk.byte_count as usize];
                source
                    .seek(SeekFrom::Start(self.offset))
                    .and_then(|_| source.read_exact(&mut bytes))
                    .map_err(damaged_error)?;
                batch.push((chunk, bytes));
            }
            self.offset += chunk.byte_count;
            points += chunk.point_count;
        }
        let decode = |(chunk, bytes): &(_, Vec<u8>)| decode_chunk(*chunk, bytes, &self.vlr, self.header);
        let decoded: Vec<_> = batch.par_iter().map(|chunk| catch_decoder_panic(|| decode(chunk))).collect();
        // Collected in order, so that the first error does not depend on the scheduling.
        decoded.into_iter().collect()
    }
}

fn decode_error<E>(_: E) -> Error {
    damaged_error("its compressed points cannot be decoded, or are fewer than its header says")
}

fn read_table(source: &mut LasSource, header: &LasHeader, vlr: &LazVlr) -> Result<ChunkTable> {
    let length = header.file_bytes;
    if count_chunks(source, header.points_offset).is_none_or(|chunks| chunks > length / header.record_bytes as u64) {
        return Err(damaged_error(format!("it ends at byte {length}, without its table of contents")));
    }
    source.seek(SeekFrom::Start(header.points_offset)).map_err(damaged_error)?;
    let table = catch_decoder_panic(|| ChunkTable::read_from(source, vlr).map_err(decode_error))?;
    if table.as_ref().iter().map(|chunk| chunk.byte_count).fold(0, u64::saturating_add) > length {
        return Err(damaged_error("its table of contents is impossible"));
    }
    Ok(table)
}

/// The table's offset precedes the points or, if the writer could not seek, ends the file.
fn count_chunks(source: &mut LasSource, start: u64) -> Option<u64> {
    let mut read_i64 = |offset| read_at(source, offset).map(i64::from_le_bytes);
    let table = read_i64(SeekFrom::Start(start)).filter(|&offset| offset > start as i64);
    let table = table.or_else(|| read_i64(SeekFrom::End(-8)))?;
    // The table opens with its version and its length, 32 bits each.
    Some(read_i64(SeekFrom::Start(table.try_into().ok()?))? as u64 >> 32)
}

/// Distributes the header's point count over the chunks. The table lists the last fixed-size chunk as full.
fn assign_point_counts(table: &ChunkTable, header: &LasHeader) -> Result<Vec<ChunkTableEntry>> {
    let (mut chunks, mut remaining) = (Vec::from(table.as_ref()), header.point_count);
    for chunk in &mut chunks {
        // Some writers end with a chunk that is empty but for its sizes. One that has points begins with a whole record.
        let has_points = chunk.point_count > 0 && chunk.byte_count > header.record_bytes as u64;
        if has_points && remaining == 0 {
            return Err(count_mismatch_error(header.point_count, "points", "more"));
        }
        chunk.point_count = if has_points { chunk.point_count.min(remaining) } else { 0 };
        remaining -= chunk.point_count;
    }
    if remaining > 0 {
        Err(count_mismatch_error(header.point_count, "points", format!("at most {}", header.point_count - remaining)))
    } else {
        Ok(chunks)
    }
}

/// Decodes the point records of `chunk`, which must contain no further points.
fn decode_chunk(chunk: ChunkTableEntry, bytes: &[u8], vlr: &LazVlr, header: &LasHeader) -> Result<Vec<u8>> {
    let count = chunk.point_count as usize;
    let mut records = vec![0; count * header.record_bytes];
    if vlr.items().first().is_some_and(|item| item.version() >= FIRST_LAYERED_VERSION) {
        // After the first record come the number of points and the length of each layer.
        let words = bytes.get(header.record_bytes..).unwrap_or_default().as_chunks().0;
        let mut words = words.iter().map(|&word| u32::from_le_bytes(word) as usize);
        if words.next().is_some_and(|stored_count| stored_count > count) {
            return Err(count_mismatch_error(header.point_count, "points", "more"));
        } else if words.take(LAYERS_USED).any(|length| length > bytes.len()) {
            return Err(decode_error(()));
        }
        let layers = DecompressionSelection::base().decompress_z().decompress_classification().decompress_flags();
        laz::par_decompress_selective(bytes, &mut records, vlr, &[chunk], layers).map_err(decode_error)?;
    } else {
        let mut decoder = SequentialPointRecordDecompressor::new(bytes);
        decoder.set_fields_from(vlr.items()).map_err(decode_error)?;
        decoder.decompress_many(&mut records).map_err(decode_error)?;
        // Such a chunk has no count, but its points use it up to the last byte.
        if decoder.get().iter().any(|&byte| byte != 0) {
            return Err(count_mismatch_error(header.point_count, "points", "more"));
        }
    }
    Ok(records)
}
