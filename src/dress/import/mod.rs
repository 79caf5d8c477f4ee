//! Reads a garment's file, and finds what it is and which body it was made on.

pub(crate) mod garment_file;
mod mannequin;
pub(crate) mod shape_analysis;
pub(crate) mod sleeves;
mod walls;
