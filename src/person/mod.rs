//! What is read from a person in a picture, model and shopper alike: their pose and outline, what each pixel of them
//! is, and the body inside their clothes.
//!
//! Lengths without a unit are in torso lengths. A *level* is a chart's y: how far along a part.

mod antialias;
mod bags;
mod bare_skin;
mod body;
mod body_estimate;
mod bystanders;
mod colour_histogram;
mod colour_tables;
mod colours;
mod continued_room;
mod ease;
mod features;
mod feet;
mod figure;
mod fringe;
mod grid;
mod hair;
mod hair_memory;
mod hand_blur;
mod hand_bones;
mod hands;
mod headless;
mod labels;
mod light;
mod limb;
mod local_means;
mod matting;
mod mending;
mod outline;
mod own_clothes;
mod parser;
mod physique;
mod prior;
mod propagation;
mod reader;
mod shoes;
mod sidelight;
mod silhouette;
mod skin_trace;
mod stance;
mod top_memory;
mod wrist_shifts;
mod wrists;

pub use bags::Bags;
pub use bare_skin::{BareSkin, SleeveMemory};
pub use body::Body;
pub use body_estimate::BodyEstimate;
pub use colour_histogram::{ColourHistogram, LogOddsTable};
pub use colour_tables::ColourTables;
pub use colours::{Colours, sample_part};
pub use continued_room::continued_room;
pub use features::{FEATURES_FILE, FeatureNetwork, PatchFeatures};
pub use feet::{Footing, footings};
pub use figure::{AVERAGE_SHOULDER, FLATNESS, Figure, HIP_LEVEL};
pub use fringe::Fringe;
pub use grid::Grid;
pub use hair::HairLength;
pub use hair_memory::HairMemory;
pub use hand_blur::HandBlur;
pub use hand_bones::{BareBones, Bone, find_hand, is_clear_of_fingers, is_off_finger_bones, plainness};
pub use headless::{find_headless, standing};
#[cfg(test)]
pub use headless::{sitting_sideways, standing_at};
pub use labels::{Class, Labels};
pub use light::{estimate_lighting, gain_between};
pub use limb::{Limb, bone_lengths};
pub use matting::{decontaminate, matte};
pub use mending::ClothesCut;
pub(crate) use outline::cross_section_at;
pub use outline::{CROSS_SECTIONS, Outline, cross_section_level};
pub use own_clothes::OwnClothes;
pub use parser::{PARSER_FILE, Parser};
pub use physique::Physique;
#[cfg(test)]
pub use physique::SHAPE_MODEL;
pub use propagation::{LabelTracker, ParserThread, Schedule};
pub use reader::{BodyReader, COLOUR_MEMORY_S, RELEARN_S};
pub use sidelight::Sidelight;
pub use skin_trace::{Cuff, NECK_RADIUS, SkinTrace};
pub use top_memory::TopMemory;
pub use wrist_shifts::WristShifts;
