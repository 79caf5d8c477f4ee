//! Finds the joints of one hand with MediaPipe's hand landmark network (Zhang et al. 2020).

use std::path::Path;

use super::crop::Crop;
use super::networks::{Network, Sides};
use crate::picture::Rgb;
use crate::{Result, Vec2};

pub const HAND_FILE: &str = "hand_landmarks.onnx";
const SIDE: usize = 224;
const JOINTS: usize = 21;

#[derive(Clone, Debug)]
pub struct Hand {
    pub wrist_px: Vec2,
    /// From the thumb to the little finger, each from its root to its tip.
    pub fingers_px: [[Vec2; 4]; 5],
    /// From 0 to 1, how surely the crop held a hand.
    pub presence: f32,
}

pub struct HandNetwork(Network);

impl HandNetwork {
    /// `None` where it is not installed. A damaged file is an error.
    pub fn load(assets: &Path) -> Result<Option<Self>> {
        let is_installed = assets.join(HAND_FILE).exists();
        is_installed.then(|| Network::open(assets, HAND_FILE, Sides::Fixed).map(Self)).transpose()
    }

    /// Looks in a square round the knuckles, for a hand that points `towards_fingers`.
    pub fn find(&mut self, colour: &Rgb, knuckles_px: Vec2, towards_fingers: Vec2, side_px: f32) -> Result<Hand> {
        let crop = Crop { centre_px: knuckles_px, side_px, angle_rad: towards_fingers.x.atan2(-towards_fingers.y) };
        let outputs = [("landmarks", 3 * JOINTS), ("presence", 1)];
        let [raw, presence] = self.0.run([1, SIDE, SIDE, 3], &crop.tensor(colour, SIDE, 0.0), outputs)?;
        let joint_px = |n: usize| crop.to_px(Vec2::new(raw[3 * n], raw[3 * n + 1]) / SIDE as f32);
        Ok(Hand {
            wrist_px: joint_px(0),
            fingers_px: std::array::from_fn(|finger| std::array::from_fn(|joint| joint_px(1 + 4 * finger + joint))),
            presence: if raw.iter().all(|value| value.is_finite()) { presence[0] } else { 0.0 },
        })
    }
}
