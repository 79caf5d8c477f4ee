use anyhow::Result;
use fitroom_capture::Vec3;

use crate::body::fit::fit;
use crate::body::shape::Model;
use crate::body::skeleton::{HIPS, Pose};
use crate::body::{Rigged, Skinning};
use crate::mesh::axes::{Axis, Hints};

/// A body made ready for dressing.
#[non_exhaustive]
pub struct MeshWearer {
    /// In its own pose.
    pub body: Rigged,
    /// The same mesh standing at rest.
    pub rest: Rigged,
    /// Where the model's points lie on `rest`.
    pub registered_m: Vec<Vec3>,
}

impl MeshWearer {
    /// `registered_m` is the model's points on the body, if they are known.
    pub fn new(model: &Model, body: Rigged, registered_m: Option<Vec<Vec3>>) -> Result<Self> {
        let registered_m = match registered_m {
            Some(points) => points,
            None if model.has_triangles_of(&body.mesh) => body.mesh.points.clone(),
            None => {
                let hints = Hints { unit_m: Some(1.0), up: Some(Axis(Vec3::y())), facing: Some(Axis(Vec3::z())) };
                fit(model, body.mesh.clone(), hints)?.registered.points
            }
        };
        let pose = Pose { hips_m: body.joints_m()[HIPS], ..Pose::default() };
        let registered_m =
            Skinning::DualQuaternion.apply(&registered_m, &model.template().influences, &body.motions(&pose));
        Ok(Self { rest: body.rebound(&pose), body, registered_m })
    }

    /// Parts the limbs of a scan in which they touched. Returns whether there were any, and so a new mesh.
    pub(crate) fn part_limbs(&mut self, model: &Model) -> bool {
        let is_scan = !model.has_triangles_of(&self.body.mesh);
        let parted = is_scan.then(|| super::webbing::parted(&self.body.mesh, &self.rest, &self.registered(model)));
        let Some(rest) = parted.flatten() else { return false };
        self.body = rest.rebound(&self.body.pose());
        self.rest = rest;
        true
    }

    /// The model's own mesh in this body's shape, at rest. It is smooth and whole where a scan may not be.
    pub fn registered(&self, model: &Model) -> Rigged {
        model.rigged(self.registered_m.clone(), self.rest.joints_m())
    }
}
