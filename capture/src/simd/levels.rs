//! Finds the widest vector instructions that the processor has, and runs code that was compiled for them.

use std::cell::Cell;
use std::sync::LazyLock;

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

    pub(super) fn detect() -> Self {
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
pub(super) fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[target_feature(enable = "avx2,bmi2,avx512bw,avx512vl,avx512vbmi")]
pub(super) fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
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

/// Proof that the processor has AVX2.
#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    #[inline]
    pub fn detect() -> Option<Self> {
        (level() >= Level::Avx2).then_some(Self(()))
    }

    /// Runs `work`, which must be inlined to gain, with AVX2 switched on.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        // SAFETY: `self` is only made where the processor has these instructions.
        unsafe { with_avx2(work) }
    }
}
