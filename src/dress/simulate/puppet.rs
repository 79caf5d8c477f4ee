//! A garment mesh moved live by a tracked person.

use fitroom_capture::Vec3;

use crate::body::skeleton::{Frames, Joints, Pose};
use crate::dress::sizing::breadths::{Breadths, torso_m};
use crate::dress::{Drape, DrapeMode, Solid};

/// Coarser than `animate`'s, since the mirror's stages share two cores.
const SPACING_M: f32 = 0.038;
/// A tracker's jumps would fling a free skirt up and tangle it, so it strays only this far, and returns in this time.
const LEASH_M: f32 = 0.11;
const RECALL_S: f32 = 0.3;

/// A solid in motion. Its body is never drawn, so the cloth collides with it but is not pushed clear of it.
#[derive(Clone)]
pub struct Puppet {
    drape: Drape,
    /// The joints with no bone turned and the hips at the origin.
    pub rest_m: Joints,
    pose: Pose,
}

impl Puppet {
    pub fn new(solid: &Solid) -> Self {
        let mut drape =
            Drape::with_spacing(&solid.body, std::slice::from_ref(&solid.garment), &[], DrapeMode::Blend, SPACING_M);
        drape.floor_m = Some(f32::MIN);
        Self { drape, rest_m: solid.body.rest_m(), pose: solid.body.pose() }
    }

    /// With a `pose`, the cloth starts afresh there.
    pub fn reshape(&mut self, solid: &Solid, breadths: &Breadths, pose: Option<&Pose>) {
        let (points_m, body) = solid.shaped(breadths);
        self.rest_m = body.rest_m();
        self.drape.reshape(body, vec![points_m], pose);
    }

    pub fn advance(&mut self, pose: Pose, duration_s: f32) {
        self.drape.tame(LEASH_M, crate::maths::catch_up(duration_s, RECALL_S));
        self.drape.travel(&pose, duration_s, false);
        self.pose = pose;
    }

    pub fn torso_m(&self) -> f32 {
        torso_m(&self.rest_m)
    }

    pub fn frames(&self) -> Frames {
        self.pose.frames(&self.rest_m)
    }

    pub fn points_m(&self) -> &[Vec3] {
        self.drape.garment_m(0)
    }

    /// For each point, the way out from the body.
    pub fn outward(&self) -> Vec<Vec3> {
        self.drape.outward(0).collect()
    }
}
