//! How a long job says where it is.

/// Told the name of a pass, how much of it is done and, if known, of how much.
pub type Progress<'a> = &'a mut dyn FnMut(&'static str, usize, Option<usize>);
