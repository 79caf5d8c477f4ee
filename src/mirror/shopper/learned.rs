//! What a visit has taught of a shopper so far. Drawing gets a copy, so that the next frame can be read meanwhile.

use super::hips::Hips;
use super::joint_speeds::JointSpeeds;
use super::shoulder_line::ShoulderLine;
use crate::person::{ColourTables, OwnClothes, Sidelight, SleeveMemory, TopMemory, WristShifts};

pub struct Learned {
    pub tables: ColourTables,
    pub top_memory: TopMemory,
    pub has_long_hair: bool,
    pub own_clothes: OwnClothes,
    pub sleeves: SleeveMemory,
    pub hips: Hips,
    pub shoulder_line: ShoulderLine,
    pub sidelight: Sidelight,
    pub motion: JointSpeeds,
    pub wrist_shifts: WristShifts,
    /// Whether they sit, or have only just stood up.
    pub is_by_seat: bool,
}
