//! Vectors of 16-bit words, for filters in fixed point. The compiler does not find these loops by itself.

use std::arch::x86_64::*;

use super::Avx2;
use super::levels::Level;

/// The words in the widest vector. Buffers are padded to a multiple of it.
pub const MOST_WORDS: usize = 32;

/// Proof of a set of instructions, and its arithmetic, which wraps round. Loads and stores take the start of a slice,
/// and panic if it is too short.
pub trait WordLanes: Copy {
    type Vector: Copy;
    const COUNT: usize = size_of::<Self::Vector>() / 2;

    fn splat(self, word: u16) -> Self::Vector;
    fn load(self, words: &[u16]) -> Self::Vector;
    fn store(self, vector: Self::Vector, words: &mut [u16]);
    fn widen(self, bytes: &[u8]) -> Self::Vector;
    /// Stores the high byte of each word.
    fn narrow(self, words: Self::Vector, bytes: &mut [u8]);
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The product over 65536.
    fn mul_high(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
}

macro_rules! words {
    ($name:ident, $vector:ty, $splat:ident, $add:ident, $mul:ident, $mul_high:ident, $widen:ident, $narrow:ident) => {
        impl WordLanes for $name {
            type Vector = $vector;

            #[inline(always)]
            fn load(self, words: &[u16]) -> $vector {
                // SAFETY: the slice is as long as a vector, and any bits make one.
                unsafe { words[..Self::COUNT].as_ptr().cast::<$vector>().read_unaligned() }
            }

            #[inline(always)]
            fn store(self, vector: $vector, words: &mut [u16]) {
                // SAFETY: the slice is as long as a vector, and any bits make words.
                unsafe { words[..Self::COUNT].as_mut_ptr().cast::<$vector>().write_unaligned(vector) }
            }

            #[inline(always)]
            fn splat(self, word: u16) -> $vector {
                // SAFETY: `self` proves that the processor has the instruction, as in the methods below.
                unsafe { $splat(word as i16) }
            }

            #[inline(always)]
            fn widen(self, bytes: &[u8]) -> $vector {
                // SAFETY: as above.
                unsafe { $widen(bytemuck::pod_read_unaligned(&bytes[..Self::COUNT])) }
            }

            #[inline(always)]
            fn narrow(self, words: $vector, bytes: &mut [u8]) {
                // SAFETY: as above.
                bytes[..Self::COUNT].copy_from_slice(bytemuck::bytes_of(&unsafe { $narrow(words) }));
            }

            #[inline(always)]
            fn add(self, a: $vector, b: $vector) -> $vector {
                // SAFETY: as above.
                unsafe { $add(a, b) }
            }

            #[inline(always)]
            fn mul(self, a: $vector, b: $vector) -> $vector {
                // SAFETY: as above.
                unsafe { $mul(a, b) }
            }

            #[inline(always)]
            fn mul_high(self, a: $vector, b: $vector) -> $vector {
                // SAFETY: as above.
                unsafe { $mul_high(a, b) }
            }
        }
    };
}

#[inline]
#[target_feature(enable = "sse2")]
fn widen_8(bytes: i64) -> __m128i {
    _mm_unpacklo_epi8(_mm_cvtsi64_si128(bytes), _mm_setzero_si128())
}

#[inline]
#[target_feature(enable = "sse2")]
fn narrow_8(words: __m128i) -> i64 {
    _mm_cvtsi128_si64(_mm_packus_epi16(_mm_srli_epi16::<8>(words), words))
}

#[inline]
#[target_feature(enable = "avx2")]
fn narrow_16(words: __m256i) -> __m128i {
    let high = _mm256_srli_epi16::<8>(words);
    _mm_packus_epi16(_mm256_castsi256_si128(high), _mm256_extracti128_si256::<1>(high))
}

#[inline]
#[target_feature(enable = "avx512bw")]
fn narrow_32(words: __m512i) -> __m256i {
    _mm512_cvtepi16_epi8(_mm512_srli_epi16::<8>(words))
}

/// Every x86-64 processor has it.
#[derive(Clone, Copy)]
pub struct Sse2;

/// Proof that the processor has AVX-512.
#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    #[inline]
    pub fn detect() -> Option<Self> {
        (super::levels::level() >= Level::Avx512).then_some(Self(()))
    }

    /// Runs `work`, which must be inlined to gain, with AVX-512 switched on.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        // SAFETY: `self` is only made where the processor has these instructions.
        unsafe { super::levels::with_avx512(work) }
    }
}

words!(Sse2, __m128i, _mm_set1_epi16, _mm_add_epi16, _mm_mullo_epi16, _mm_mulhi_epu16, widen_8, narrow_8);
words!(
    Avx2,
    __m256i,
    _mm256_set1_epi16,
    _mm256_add_epi16,
    _mm256_mullo_epi16,
    _mm256_mulhi_epu16,
    _mm256_cvtepu8_epi16,
    narrow_16
);
words!(
    Avx512,
    __m512i,
    _mm512_set1_epi16,
    _mm512_add_epi16,
    _mm512_mullo_epi16,
    _mm512_mulhi_epu16,
    _mm512_cvtepu8_epi16,
    narrow_32
);

/// Runs a block with the widest [`WordLanes`] that are allowed.
macro_rules! with_words {
    (|$words:ident| $body:expr) => {
        if let Some($words) = $crate::simd::words::Avx512::detect() {
            $words.run(
                #[inline(always)]
                || $body,
            )
        } else if let Some($words) = $crate::simd::Avx2::detect() {
            $words.run(
                #[inline(always)]
                || $body,
            )
        } else {
            let $words = $crate::simd::words::Sse2;
            $body
        }
    };
}
pub(crate) use with_words;
