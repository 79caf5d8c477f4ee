//! Says whether a garment fits, and which size would.

pub(crate) mod advice;
pub(crate) mod breadths;
mod chart_cells;
pub(crate) mod ease;
pub(crate) mod size_chart;
