//! Settings of glibc's allocator. They hold for the whole process, so only a program's entry makes them.

use std::ffi::c_int;

const M_TRIM_THRESHOLD: c_int = -1;
const M_TOP_PAD: c_int = -2;
const M_MMAP_THRESHOLD: c_int = -3;
const M_ARENA_MAX: c_int = -8;
const MEGABYTE: c_int = 1 << 20;

unsafe extern "C" {
    safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
    safe fn malloc_trim(kept_bytes: usize) -> c_int;
}

/// Has all threads that start later allocate from one heap, and keeps its freed pages for the next frame. Taking them
/// anew from the system costs a page fault for every 4 kB, and a heap for each thread would creep up over weeks.
pub fn keep_for_frames() {
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, 32 * MEGABYTE);
    mallopt(M_TRIM_THRESHOLD, 256 * MEGABYTE);
    mallopt(M_TOP_PAD, 4 * MEGABYTE);
}

/// Gives the free pages back.
pub fn release() {
    malloc_trim(0);
}
