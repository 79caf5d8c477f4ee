//! What is made of meshes and bodies for people to see: previews, measurement sheets and animations.

mod animation;
mod covers;
mod motion;
mod open;
mod report;
mod sheets;

pub use animation::{Animation, AnimationTarget, Played, Style};
pub(crate) use covers::covers_of;
pub use motion::MotionSource;
pub use open::{Opened, open_mesh, outfit_from_file, wearer_from_file};
pub(crate) use report::ScanReport;
pub use report::scan_report;
pub use sheets::{fit_sheet, measurement_sheet, preview, rig_preview};

#[doc(hidden)]
pub use crate::released::studio::*;
