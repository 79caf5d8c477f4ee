//! What a user may choose of the picture.

/// How a garment that was made from a mesh is drawn. Any other has only its frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DrawMode {
    /// Its frames, and its mesh in poses that they lack.
    #[default]
    Auto,
    Frames,
    #[serde(rename = "3d")]
    Mesh,
}

/// What shows where the shopper's own clothes are erased and the garment does not cover.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Underneath {
    /// A plain, close-fitting base layer.
    #[default]
    Plain,
    /// The same, but with bare arms, neck and legs below mid-thigh.
    Skin,
    /// Their own clothes: nothing is erased.
    Own,
}

/// Parts of the method that can be switched off, to measure what each one adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// Dynamic programming; without it each frame takes the nearest pose.
    Dp,
    /// The warp; without it the model's own pose is only placed and scaled.
    Warp,
    /// Optical flow at jumps; without it frames cut.
    Flow,
    /// Erasing the wearer's own clothes.
    Cover,
    /// Hands, arms and head in front of the garment.
    Occlusion,
    /// Matching the light, and shadows.
    Light,
    /// Keeping the true size of a garment, where it and the shopper were both seen with depth.
    Size,
}
