//! Numbers as scan files store them: as text tokens, or as bytes.

use glam::DVec3;

/// A binary number type, with its size in bytes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Scalar {
    pub fn size(self) -> usize {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        size
    }

    /// `bytes` are little-endian, and as many as [`Self::size`].
    pub fn decode(self, bytes: &[u8]) -> f64 {
        let bits = bytes.iter().rev().fold(0u64, |bits, &byte| bits << 8 | u64::from(byte));
        match self {
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(_) => f64::from_bits(bits),
            Self::Unsigned(_) => bits as f64,
            Self::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
        }
    }

    /// The spacing of the representable numbers near `point`.
    pub fn resolution(self, point: DVec3) -> f64 {
        match self {
            Self::Float(4) => f64::from(f32::EPSILON) * point.abs().max_element() / 2.0,
            Self::Float(_) => 0.0,
            Self::Signed(_) | Self::Unsigned(_) => 1.0,
        }
    }
}

pub(super) fn split_tokens(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|token| !token.is_empty())
}

/// Also accepts the Windows spellings of NaN, such as `-nan(ind)` and `1.#QNAN`.
pub(super) fn parse_number(token: &[u8]) -> Option<f64> {
    fast_float2::parse(token).ok().or_else(|| {
        let token = token.strip_prefix(b"-").unwrap_or(token).to_ascii_lowercase();
        (token.starts_with(b"nan(") || token.starts_with(b"1.#")).then_some(f64::NAN)
    })
}

/// Quotes the start of `token` for a message. No number or keyword is as long as 40 bytes.
pub(super) fn quote_token(token: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&token[..token.len().min(40)]))
}
