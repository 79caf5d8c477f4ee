//! The parts of the shopper that stay in front of the garment. The labels say what a pixel is, and the skeleton and
//! depth say whose it is.

mod arm;
mod hand;
mod head;
mod occluder;
mod things;

pub use arm::{arm, forearm};
pub use hand::hand;
pub use head::head;
pub use occluder::Occluder;
pub use things::{bags, foreground};
