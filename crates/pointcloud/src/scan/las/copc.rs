//! The octree of a COPC file, which gives the bounds of each chunk. The layout is that of COPC 1.0 (copc.io).

use super::LasSource;
use super::header::LasHeader;
use glam::{DVec3, IVec3};
use std::io::{Read, Seek, SeekFrom};

const INFO_RECORD: u16 = 1;
const ENTRY_BYTES: usize = 32;
/// An entry with this point count refers to another page of entries.
const PAGE: i32 = -1;
/// Limits the bytes read, so that a damaged octree cannot exhaust the memory or loop forever.
const MAX_OCTREE_BYTES: u64 = 1 << 26;

/// Reads each chunk's file offset and bounds. Returns `None` if the file is not COPC, or its octree is damaged.
pub(super) fn read_nodes(source: &mut LasSource, header: &LasHeader) -> Option<Vec<(u64, [DVec3; 2])>> {
    traverse_octree(header.find_record("copc", INFO_RECORD)?, source)
}

fn traverse_octree(info: &[u8], source: &mut (impl Read + Seek)) -> Option<Vec<(u64, [DVec3; 2])>> {
    let &[x, y, z, half, _, root, root_bytes, ..] = info.as_chunks().0 else { return None };
    let (centre, half) = (DVec3::from([x, y, z].map(f64::from_le_bytes)), f64::from_le_bytes(half));
    let mut pages = vec![[root, root_bytes].map(u64::from_le_bytes)];
    let (mut nodes, mut budget) = (Vec::new(), MAX_OCTREE_BYTES);
    while let Some([offset, bytes]) = pages.pop() {
        budget = budget.checked_sub(bytes)?;
        let mut page = vec![0; bytes as usize];
        source.seek(SeekFrom::Start(offset)).and_then(|_| source.read_exact(&mut page)).ok()?;
        for entry in page.as_chunks::<ENTRY_BYTES>().0 {
            let fields: [i32; 8] = std::array::from_fn(|k| i32::from_le_bytes(entry.as_chunks().0[k]));
            let ([level, x, y, z, _, _, bytes, points], offset) = (fields, u64::from_le_bytes(entry.as_chunks().0[2]));
            let side = 2.0 * half / f64::from(level).exp2();
            let low = centre - half + IVec3::new(x, y, z).as_dvec3() * side;
            match points {
                PAGE => pages.push([offset, bytes.try_into().ok()?]),
                1.. => nodes.push((offset, [low, low + side])),
                _ => {}
            }
        }
    }
    Some(nodes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn encode_entry(key: [i32; 4], offset: u64, bytes: i32, points: i32) -> Vec<u8> {
        let words = |words: &[i32]| words.iter().flat_map(|word| word.to_le_bytes()).collect();
        [words(&key), offset.to_le_bytes().to_vec(), words(&[bytes, points])].concat()
    }

    #[test]
    fn child_pages_are_followed_and_cycles_are_rejected() {
        // A cube of side 16 centred on (100, 200, 0). The root page is the first two entries.
        let cube = [100.0, 200.0, 0.0, 8.0, 1.0].map(f64::to_le_bytes);
        let info = [cube.concat(), [0, 64].map(u64::to_le_bytes).concat()].concat();
        let read = |last: Vec<u8>| {
            let file = [encode_entry([0; 4], 500, 9, 7), encode_entry([1, 1, 0, 0], 64, 32, PAGE), last].concat();
            traverse_octree(&info, &mut std::io::Cursor::new(file))
        };
        let root = (500, [DVec3::new(92.0, 192.0, -8.0), DVec3::new(108.0, 208.0, 8.0)]);
        let leaf = (600, [DVec3::new(104.0, 196.0, -8.0), DVec3::new(108.0, 200.0, -4.0)]);
        assert_eq!(read(encode_entry([2, 3, 1, 0], 600, 9, 7)), Some(vec![root, leaf]));
        assert_eq!(read(encode_entry([1, 1, 0, 0], 64, 32, PAGE)), None);
    }
}
