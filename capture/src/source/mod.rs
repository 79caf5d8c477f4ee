//! Where frames come from.
//!
//! Each format is a `Feed` of raw [`Capture`](crate::Capture)s. A [`Source`] cuts, loops and paces one, and a [`Developer`] makes
//! [`Frame`](crate::Frame)s of what it gives.

mod azure;
mod colour_history;
mod damage;
mod decoder;
mod develop;
pub(crate) mod feed;
mod folder;
mod intrinsics;
mod kept;
mod listing;
pub(crate) mod mailbox;
mod matroska;
mod opening;
mod pairing;
mod player;
mod ros_bag;
mod sdk_skeletons;
mod spec;
mod stray_scanner;
mod tum;
mod video;
mod webcam;

pub use damage::damaged_pictures;
pub use develop::Developer;
pub use feed::About;
pub use folder::{is_picture, pictures_in};
pub use intrinsics::{Intrinsics, read_calibration};
pub use player::Source;
pub use spec::SourceSpec;
pub use webcam::{webcam_node, webcams};
