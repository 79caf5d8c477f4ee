//! glibc keeps freed pages for reuse, apart for each thread. Garments and threads come and go for weeks, so left alone
//! that share creeps up.

use std::ffi::c_int;

const M_ARENA_MAX: c_int = -8;

unsafe extern "C" {
    safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
    safe fn malloc_trim(kept_bytes: usize) -> c_int;
}

/// Has all threads that start later allocate from one heap.
pub fn pool() {
    mallopt(M_ARENA_MAX, 1);
}

pub fn release() {
    malloc_trim(0);
}
