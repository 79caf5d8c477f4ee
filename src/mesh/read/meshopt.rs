//! Buffer views under `EXT_meshopt_compression`, decoded by meshoptimizer.

use meshopt::ffi;
use serde::Deserialize;

pub const NAMES: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Mode {
    Attributes,
    Triangles,
    Indices,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Filter {
    #[default]
    None,
    Octahedral,
    Quaternion,
    Exponential,
    Color,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Compressed {
    pub buffer: usize,
    #[serde(default)]
    byte_offset: usize,
    byte_length: usize,
    byte_stride: u16,
    count: u32,
    mode: Mode,
    #[serde(default)]
    filter: Filter,
}

impl Compressed {
    pub fn decoded_bytes(&self) -> usize {
        self.count as usize * usize::from(self.byte_stride)
    }

    /// The library asserts these, and its release build then trusts them.
    fn is_sound(&self) -> bool {
        let stride = self.byte_stride;
        match (self.mode, self.filter) {
            (Mode::Attributes, Filter::None | Filter::Exponential) => {
                (4..=256).contains(&stride) && stride.is_multiple_of(4)
            }
            (Mode::Attributes, Filter::Octahedral | Filter::Color) => matches!(stride, 4 | 8),
            (Mode::Attributes, Filter::Quaternion) => stride == 8,
            (Mode::Triangles, Filter::None) => matches!(stride, 2 | 4) && self.count.is_multiple_of(3),
            (Mode::Indices, Filter::None) => matches!(stride, 2 | 4),
            _ => false,
        }
    }

    /// `None` if it is damaged.
    pub fn decode(&self, buffer: &[u8]) -> Option<Vec<u8>> {
        let source = buffer.get(self.byte_offset..)?.get(..self.byte_length).filter(|_| self.is_sound())?;
        let count = self.count as usize;
        let stride = self.byte_stride.into();
        // In words, for their alignment.
        let mut words = vec![0u64; self.decoded_bytes().div_ceil(8)];
        let target = words.as_mut_ptr().cast();
        let decode = match self.mode {
            Mode::Attributes => ffi::meshopt_decodeVertexBuffer,
            Mode::Triangles => ffi::meshopt_decodeIndexBuffer,
            Mode::Indices => ffi::meshopt_decodeIndexSequence,
        };
        // SAFETY: the target has room for `count` rows of a stride that the mode and the filter allow. The decoders
        // read no further than the length that they are given, whatever the bytes are.
        unsafe {
            if decode(target, count, stride, source.as_ptr(), source.len()) != 0 {
                return None;
            }
            match self.filter {
                Filter::None => {}
                Filter::Octahedral => ffi::meshopt_decodeFilterOct(target, count, stride),
                Filter::Quaternion => ffi::meshopt_decodeFilterQuat(target, count, stride),
                Filter::Exponential => ffi::meshopt_decodeFilterExp(target, count, stride),
                Filter::Color => ffi::meshopt_decodeFilterColor(target, count, stride),
            }
        }
        Some(bytemuck::cast_slice(&words)[..self.decoded_bytes()].to_vec())
    }
}
