//! Chooses vector instructions at run time, so that one program runs on any x86-64 processor.
//!
//! No kernel uses fused multiply-add or approximate division, so every level gives the same bits.

mod levels;
mod packet;
pub(crate) mod words;

pub use levels::{Avx2, LEVEL_VARIABLE, Level, at_each_level, dispatch, level};
pub use packet::{Lanes, Line, Packet, Scalar};

/// Compiles a block for each [`Level`] and runs the widest. Only what is inlined into the block gains.
#[macro_export]
macro_rules! vectorised {
    ($($body:tt)*) => {
        $crate::simd::dispatch(
            #[inline(always)]
            || { $($body)* },
        )
    };
}

/// Runs a block on the pixels `0..count` of a row: eight at a time with AVX2, and else one at a time. The block is given
/// the [`Lanes`] to load them with, and the first pixel's index.
#[macro_export]
macro_rules! for_packets {
    ($count:expr, |$lanes:ident, $x:ident| $body:block) => {{
        let count: usize = $count;
        let mut done = 0;
        if let Some($lanes) = $crate::simd::Avx2::detect() {
            done = count - count % 8;
            $lanes.run(
                #[inline(always)]
                || {
                    for packet in 0..count / 8 {
                        let $x = 8 * packet;
                        $body
                    }
                },
            );
        }
        let $lanes = $crate::simd::Scalar;
        for $x in done..count $body
    }};
}
