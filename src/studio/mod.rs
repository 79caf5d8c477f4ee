//! What is made of meshes and bodies for people to see: previews, measurement sheets and animations.

mod animation;
mod open;
mod report;
mod sheets;

pub use animation::{Animation, Target};
pub use open::{Opened, open_mesh, rigged_from_file};
pub use report::scan_report;
pub use sheets::{measurement_sheet, preview, rig_preview};
