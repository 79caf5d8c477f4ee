//! Pictures in memory, and the filters and codecs that work on them.

mod blur;
mod codec;
pub(crate) mod colour_space;
mod connected_components;
mod distance_transform;
mod enlarge;
mod filter;
mod heif;
mod morphology;
mod optical_flow;
mod pixel;
mod plane;
mod push_pull;
mod raw;
mod runs;
mod shrink;
#[cfg(test)]
mod testing;

pub(crate) use codec::starts_as_picture;
pub use codec::{decode_jpeg, decode_png, decode_rgba, encode_jpeg, encode_png, open_depth, open_rgb, open_rgba, save};
pub use connected_components::Regions;
pub use enlarge::{BandEnlarger, Gaps};
pub use filter::use_one_thread;
pub use optical_flow::FlowEstimator;
pub use pixel::Pixel;
pub use plane::{Grey, Plane, Rgb, luma};
pub use push_pull::fill_unknown;
pub use raw::RawFormat;
pub use runs::Runs;
