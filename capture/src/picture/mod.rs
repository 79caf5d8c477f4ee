//! Pictures in memory, and the filters and codecs that work on them.

mod codec;
mod fill;
mod filter;
mod flow;
mod plane;
mod raw;

pub use codec::{decode_jpeg, decode_png, decode_rgba, encode_jpeg, encode_png, open_depth, open_rgb, open_rgba, save};
pub use fill::fill_unknown;
pub use filter::{Pixel, use_one_thread};
pub use flow::FlowEstimator;
pub use plane::{Grey, Plane, Rgb, luma};
pub use raw::RawFormat;
