//! Pictures in memory, and the filters and codecs that work on them.

mod blur;
mod codec;
mod distance;
mod enlarge;
mod fill;
mod filter;
mod flow;
mod morphology;
mod plane;
mod raw;
mod regions;
mod runs;
mod shrink;
#[cfg(test)]
mod testing;

pub use codec::{decode_jpeg, decode_png, decode_rgba, encode_jpeg, encode_png, open_depth, open_rgb, open_rgba, save};
pub use enlarge::{BandEnlarger, Gaps};
pub use fill::fill_unknown;
pub use filter::{Pixel, use_one_thread};
pub use flow::FlowEstimator;
pub use plane::{Grey, Plane, Rgb, luma};
pub use raw::RawFormat;
pub use regions::Regions;
pub use runs::Runs;
