//! A view of an E57 file whose XML is reduced to the elements that describe the points.
//!
//! The `e57` crate rejects a whole file for a fault in a date, a limit or an image, none of which a check uses.

use crate::scan::{catch_decoder_panic, damaged_error};
use e57::E57Reader;
use roxmltree::{Document, Node};
use shotcrete_core::error::Result;
use shotcrete_core::input;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

/// A file is made of pages, each of which ends in a checksum of its content.
const PAGE_BYTES: usize = 1024;
const CONTENT_BYTES: usize = PAGE_BYTES - 4;
/// The header stores the offset and the length of the XML here, in 64 bits each.
const XML_POINTER_OFFSET: usize = 24;
/// The elements that the crate requires.
const REQUIRED_ELEMENTS: &str =
    r#"<formatName type="String"/><guid type="String"/><versionMajor type="Integer">1</versionMajor>"#;

/// The file with a new first page, whose header points to new XML after the file's end.
pub(in crate::scan) struct PrunedFile {
    file: File,
    length: u64,
    first_page: Vec<u8>,
    last_pages: Vec<u8>,
    position: u64,
}

pub(in crate::scan) fn open(path: &Path) -> Result<E57Reader<PrunedFile>> {
    let (mut file, length) = input::open_file(path)?;
    let xml = catch_decoder_panic(|| E57Reader::raw_xml(&mut file).map_err(damaged_error))?;
    let xml = prune_xml(String::from_utf8_lossy(&xml).trim_end_matches('\0'))?;

    let mut first_page = vec![0; PAGE_BYTES];
    file.rewind().and_then(|()| file.read_exact(&mut first_page)).map_err(damaged_error)?;
    if first_page != encode_page(&first_page) {
        return Err(damaged_error("its first page does not match its checksum"));
    }
    let xml_pointer = [length, xml.len() as u64].map(u64::to_le_bytes);
    first_page[XML_POINTER_OFFSET..][..16].copy_from_slice(xml_pointer.as_flattened());
    let last_pages = xml.as_bytes().chunks(CONTENT_BYTES).flat_map(encode_page).collect();
    let pruned = PrunedFile { file, length, first_page: encode_page(&first_page), last_pages, position: 0 };
    catch_decoder_panic(|| E57Reader::new(pruned).map_err(damaged_error))
}

/// Keeps the coordinate system, and each scan's pose and points.
fn prune_xml(xml: &str) -> Result<String> {
    let document = Document::parse(xml).map_err(|error| damaged_error(format!("its XML cannot be read: {error}")))?;
    let is_used = |node: &Node| {
        ["data3D", "pose", "points"].iter().any(|&name| node.has_tag_name(name))
            || (node.has_tag_name("coordinateMetadata") && node.attribute("type") == Some("String"))
    };
    let root = document.root_element();
    let scans = root.children().filter(|node| node.has_tag_name("data3D")).flat_map(|list| list.children());
    let parts = root.children().chain(scans.flat_map(|scan| scan.children())).filter(Node::is_element);
    let mut unused: Vec<_> = parts.filter(|node| !is_used(node)).map(|node| node.range()).collect();
    unused.sort_by_key(|range| range.start);

    let mut copied_to = root.first_element_child().ok_or_else(|| damaged_error("its XML is empty"))?.range().start;
    let mut pruned = [&xml[..copied_to], REQUIRED_ELEMENTS].concat();
    for range in unused {
        pruned += &xml[copied_to..range.start];
        copied_to = range.end;
    }
    Ok(pruned + &xml[copied_to..])
}

/// Pads or truncates `content` to a page, and appends its CRC-32C in big-endian order.
fn encode_page(content: &[u8]) -> Vec<u8> {
    let mut page = content.to_vec();
    page.resize(CONTENT_BYTES, 0);
    page.extend(crc32c::crc32c(&page).to_be_bytes());
    page
}

impl Read for PrunedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut read_pages = |pages: &[u8], offset: u64| pages.get(offset as usize..).unwrap_or_default().read(buffer);
        let read = if self.position < PAGE_BYTES as u64 {
            read_pages(&self.first_page, self.position)?
        } else if self.position >= self.length {
            read_pages(&self.last_pages, self.position - self.length)?
        } else {
            self.file.seek(SeekFrom::Start(self.position))?;
            self.file.read(buffer)?
        };
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for PrunedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(delta) => self.position.checked_add_signed(delta),
            SeekFrom::End(delta) => (self.length + self.last_pages.len() as u64).checked_add_signed(delta),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
