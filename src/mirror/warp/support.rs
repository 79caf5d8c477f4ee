//! What a garment rests on and must go round.

use fitroom_db::Part;

use crate::maths::lerp;
use crate::person::{BodyEstimate, CROSS_SECTIONS, cross_section_at, cross_section_level};

/// The x of the trunk's chart at which cloth rests on the shoulders, and the most that it sinks to do so.
pub const SHOULDER_COLUMNS: [f32; 4] = [-0.29, -0.21, 0.21, 0.29];

/// What lies beneath a garment, in the wearer's chart of the trunk.
#[derive(Clone, Copy)]
pub struct Support {
    /// At each cross-section, the x between which the body and any clothes beneath lie.
    pub spans: [[f32; 2]; CROSS_SECTIONS],
    /// The top of the shoulders in each of [`SHOULDER_COLUMNS`], where it has been seen.
    pub shoulder_levels: [Option<f32>; SHOULDER_COLUMNS.len()],
    /// How far the middle of the neck is from the spine, where that is known.
    pub neck_x: Option<f32>,
    /// From 0 to 1, how far cloth gives way to it.
    pub strength: f32,
}

impl Support {
    pub fn of_body(body: &BodyEstimate) -> Self {
        let spans = std::array::from_fn(|section| body.edges(Part::Trunk, cross_section_level(Part::Trunk, section)));
        Self { spans, shoulder_levels: Default::default(), neck_x: None, strength: 1.0 }
    }

    pub fn span(&self, level: f32) -> [f32; 2] {
        let (section, share) = cross_section_at(Part::Trunk, level);
        [0, 1].map(|side| lerp(self.spans[section][side], self.spans[section + 1][side], share))
    }
}
