use fitroom_capture::{Joint, Landmark, Skeleton, Vec2};
use serde::{Deserialize, Serialize};

use crate::{Kind, Layout, Pack, Part};

/// The light in a scene, judged from its near-white surfaces.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lighting {
    /// Their mean colour, from 0 to 1.
    pub white: [f32; 3],
    /// From 0, where the scene has no such surface, to 1.
    pub certainty: f32,
}

/// One dab of the brush on the cut-out.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stroke {
    pub frame: usize,
    pub part: Part,
    /// In the part's chart.
    pub centre: Vec2,
    pub radius: f32,
    /// Whether it marks cloth, rather than something to remove.
    pub keep: bool,
}

/// How large a person is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BodySize {
    /// From shoulders to hips.
    pub torso_m: f32,
    /// Their breadth for that length; 1 is average.
    pub build: f32,
}

/// What a shopper reads of a garment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Label {
    /// Shown in place of its name.
    pub title: Option<String>,
    /// As the shop writes it, with its currency.
    pub price: Option<String>,
    /// The garment that it is another colour of.
    pub colourway_of: Option<String>,
}

/// What holds for all frames of a garment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Details {
    pub kind: Kind,
    pub layout: Layout,
    pub lighting: Lighting,
    /// Known where the footage had depth. It gives the garment its true size.
    pub model_size: Option<BodySize>,
    /// Frames of the footage where tracking or the cut-out failed.
    pub frames_left_out: usize,
    /// The panels of the footage pack, where there is one.
    pub footage_layout: Option<Layout>,
    pub strokes: Vec<Stroke>,
    #[serde(default)]
    pub label: Label,
}

/// What is known of one frame beside its pixels.
#[derive(Clone, Debug, PartialEq)]
pub struct FrameRecord {
    /// Frames of one unbroken run of footage share this number.
    pub clip: u32,
    pub time_s: f32,
    /// The model's pose.
    pub skeleton: Skeleton,
    pub torso_px: f32,
    /// The share of the cloth that was hidden and had to be filled in. On a model, the shoulders count for more, and a
    /// frame whose cloth is torn into pieces has 1.
    pub filled_share: f32,
}

type StoredRecord = (u32, f32, f32, f32, Vec<Landmark>);

impl FrameRecord {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let stored: StoredRecord = (self.clip, self.time_s, self.torso_px, self.filled_share, self.skeleton.0.to_vec());
        postcard::to_stdvec(&stored).expect("plain numbers serialise")
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let (clip, time_s, torso_px, filled_share, joints): StoredRecord = postcard::from_bytes(bytes).ok()?;
        let joints: [Landmark; Joint::COUNT] = joints.try_into().ok()?;
        let size: f32 = joints.iter().map(|joint| joint.px.norm() + joint.m.norm() + joint.confidence.abs()).sum();
        let sound = size + time_s.abs() + filled_share.abs() < 1e9 && (1.0..1e6).contains(&torso_px);
        sound.then_some(Self { clip, time_s, skeleton: Skeleton(joints), torso_px, filled_share })
    }
}

/// A garment with its frames. `sheets` holds one sheet for each of `frames`.
pub struct Garment {
    pub details: Details,
    pub frames: Vec<FrameRecord>,
    pub sheets: Pack,
    /// The cut-outs before holes were filled, for editing. They show the model, so they never leave the station.
    pub footage: Option<Pack>,
    /// The encoded mesh that it was made from, if it was.
    pub mesh: Option<Vec<u8>>,
}

impl Garment {
    pub(crate) fn is_sound(&self) -> bool {
        let footage_fits = match (&self.footage, &self.details.footage_layout) {
            (Some(pack), Some(layout)) => pack.count() == self.frames.len() && layout.is_sound(),
            (pack, layout) => pack.is_none() && layout.is_none(),
        };
        !self.frames.is_empty()
            && self.sheets.count() == self.frames.len()
            && self.details.layout.is_sound()
            && footage_fits
            && self
                .details
                .model_size
                .is_none_or(|size| [size.torso_m, size.build].iter().all(|n| (0.01..100.0).contains(n)))
    }
}
