//! Chooses vector instructions at run time, so that one program runs on any x86-64 processor.
//!
//! No kernel uses fused multiply-add or approximate division, so every level gives the same bits.

mod packet;
pub(crate) mod words;

use std::cell::Cell;
use std::sync::LazyLock;

pub use packet::{Avx2, Lanes, Line, Packet, Scalar};

/// Names the widest instructions that may be used: `sse2`, `avx2` or `avx512`.
pub const LEVEL_VARIABLE: &str = "FITROOM_SIMD";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Level {
    Sse2,
    Avx2,
    Avx512,
}

impl Level {
    pub const ALL: [Self; 3] = [Self::Sse2, Self::Avx2, Self::Avx512];

    pub fn name(self) -> &'static str {
        ["sse2", "avx2", "avx512"][self as usize]
    }

    fn detect() -> Self {
        let has_avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2");
        // The first processors with AVX-512 lack VBMI, and slow their clocks for wide vectors.
        let has_avx512 = is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi");
        match (has_avx2, has_avx512) {
            (true, true) => Self::Avx512,
            (true, false) => Self::Avx2,
            _ => Self::Sse2,
        }
    }
}

thread_local! {
    static THREAD_LIMIT: Cell<Level> = const { Cell::new(Level::Avx512) };
}

/// The widest instructions that the processor has and that are allowed.
#[inline]
pub fn level() -> Level {
    static WIDEST: LazyLock<Level> = LazyLock::new(|| {
        let named = std::env::var(LEVEL_VARIABLE).unwrap_or_default();
        let limit = Level::ALL.into_iter().find(|level| level.name() == named);
        Level::detect().min(limit.unwrap_or(Level::Avx512))
    });
    THREAD_LIMIT.get().min(*WIDEST)
}

/// The result of some work on this thread at each level, for comparing kernels with their scalar twins.
pub fn at_each_level<T>(mut work: impl FnMut() -> T) -> [T; 3] {
    let results = Level::ALL.map(|limit| {
        THREAD_LIMIT.set(limit);
        work()
    });
    THREAD_LIMIT.set(Level::Avx512);
    results
}

#[target_feature(enable = "avx2,bmi2")]
fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[target_feature(enable = "avx2,bmi2,avx512bw,avx512vl,avx512vbmi")]
fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// For [`vectorised!`](crate::vectorised), which sees that `work` is inlined.
#[doc(hidden)]
#[inline(always)]
pub fn dispatch<T>(work: impl FnOnce() -> T) -> T {
    match level() {
        // SAFETY: the level is at most what the processor was found to have.
        Level::Avx512 => unsafe { with_avx512(work) },
        // SAFETY: as above.
        Level::Avx2 => unsafe { with_avx2(work) },
        Level::Sse2 => work(),
    }
}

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
