//! What this process asks of Linux and of glibc.

pub(crate) mod heap;
pub(crate) mod machine;

pub use machine::peak_memory_mb;
