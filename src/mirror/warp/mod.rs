//! Step 3 of Zhou et al. 2012 (section 4): warps a garment frame from the model's body to the shopper's.

pub(crate) mod backing;
mod centring;
mod drape;
pub(crate) mod layer;
mod limb;
mod moving_least_squares;
mod neckline;
mod noise;
pub(crate) mod panel_fit;
mod plain_back;
pub(crate) mod ready_frame;
pub(crate) mod settling;
mod side_view;
mod support;
pub(crate) mod texture;
mod trunk;
pub(crate) mod worn;

pub use limb::Tailoring;
pub use neckline::crest;
pub use support::{SHOULDER_COLUMNS, Support};
pub use trunk::{TrueSize, Warp, WarpOptions, ease};
