//! One frame with the outfit on, and what is known of it.

use fitroom_capture::picture::{Grey, Rgb};

/// One frame with the outfit on.
#[non_exhaustive]
pub struct DressedFrame {
    pub picture: Rgb,
    /// How much of each pixel is garment.
    pub matte: Grey,
    /// One for each garment that was on the shopper in the frame before too.
    pub steps: Vec<FrameChange>,
    /// Of the first garment's trunk layer, in squared torso lengths; 0 with nobody dressed.
    pub trunk_area: f32,
    /// From 0 where garment frames are shown to 1 where meshes are.
    pub mesh_share: f32,
    /// Whoever is tracked in this frame.
    pub sight: Option<Sight>,
    /// The names of the garments in the picture.
    pub worn: Vec<String>,
}

/// The tracked person, in brief.
#[derive(Clone)]
pub struct Sight {
    pub id: u64,
    pub skeleton: fitroom_capture::Skeleton,
    pub torso_px: f32,
}

/// How the garment frame changed.
#[derive(Clone, Copy, Default)]
pub struct FrameChange {
    pub jumped: bool,
    /// At a jump, the mean change of the cloth's pixels, out of 255.
    pub change: f32,
}
