//! A mesh with a skeleton, posed by linear blend skinning or by dual quaternions.

use std::path::Path;

use fitroom_capture::Vec3;
use nalgebra::{DualQuaternion, Isometry3, Matrix3x4, UnitDualQuaternion};

use super::skeleton::{BONES, Frames, Joints, NAMES, NODES, PARENTS, Pose, joints_of};
use crate::mesh::{Extras, Influence, Mesh, Node, Skin};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Skinning {
    /// What glTF players do. Joints lose volume as they bend and twist.
    Linear,
    /// Kavan et al. 2008, which keeps the volume.
    DualQuaternion,
}

impl Skinning {
    /// Moves each point by the blend of its bones' motions.
    pub fn apply(self, points_m: &[Vec3], influences: &[Influence], motions: &[Isometry3<f32>]) -> Vec<Vec3> {
        let pairs = points_m.iter().zip(influences);
        if self == Self::Linear {
            let matrices: Vec<Matrix3x4<f32>> =
                motions.iter().map(|motion| motion.to_homogeneous().remove_row(3)).collect();
            let moved =
                |point: &Vec3, &(bone, weight): &(u16, f32)| matrices[usize::from(bone)] * point.push(1.0) * weight;
            return pairs.map(|(point, four)| four.iter().map(|one| moved(point, one)).sum()).collect();
        }
        let duals: Vec<DualQuaternion<f32>> =
            motions.iter().map(|motion| UnitDualQuaternion::from_isometry(motion).into_inner()).collect();
        let moved = |(point, four): (&Vec3, &Influence)| {
            let dual = |n: usize| duals[usize::from(four[n].0)];
            let blend = (1..4).fold(dual(0) * four[0].1, |sum, n| {
                sum + dual(n) * four[n].1.copysign(dual(n).real.dot(&dual(0).real))
            });
            let unit = blend * (1.0 / blend.real.norm());
            super::Rotation::new_unchecked(unit.real) * point + (unit.dual * unit.real.conjugate()).imag() * 2.0
        };
        pairs.map(moved).collect()
    }
}

/// The four heaviest of a point's weights, summing to 1.
pub fn heaviest(weights: &[f32; BONES]) -> Influence {
    const LEAST_WEIGHT: f32 = 1e-4;
    let mut bones: [usize; BONES] = std::array::from_fn(|bone| bone);
    bones.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    let kept = |n: usize| {
        if n == 0 {
            weights[bones[0]].max(1e-9)
        } else if weights[bones[n]] > LEAST_WEIGHT {
            weights[bones[n]]
        } else {
            0.0
        }
    };
    std::array::from_fn(|n| (bones[n] as u16, kept(n) / (0..4).map(kept).sum::<f32>()))
}

#[derive(Clone)]
#[non_exhaustive]
pub struct Rigged {
    pub mesh: Mesh,
    /// The skeleton as it stands in `mesh`, which need not be at rest.
    pub bind: Frames,
    pub influences: Vec<Influence>,
}

impl Rigged {
    pub fn joints_m(&self) -> Joints {
        joints_of(&self.bind)
    }

    /// The joints with no bone turned and the hips at the origin.
    pub fn rest_m(&self) -> Joints {
        let joints = self.joints_m();
        let mut rest = [Vec3::zeros(); NODES];
        for (node, &parent) in PARENTS.iter().enumerate().skip(1) {
            rest[node] = rest[parent] + self.bind[parent].rotation.inverse() * (joints[node] - joints[parent]);
        }
        rest
    }

    /// How each node moves from where it is bound to a pose.
    pub fn motions(&self, pose: &Pose) -> Vec<Isometry3<f32>> {
        pose.frames(&self.rest_m()).iter().zip(&self.bind).map(|(posed, bind)| posed * bind.inverse()).collect()
    }

    pub fn posed_points_m(&self, pose: &Pose, skinning: Skinning) -> Vec<Vec3> {
        skinning.apply(&self.mesh.points, &self.influences, &self.motions(pose))
    }

    /// The pose that it is bound in.
    pub fn pose(&self) -> Pose {
        Pose::from_whole_turns(self.bind[0].translation.vector, &std::array::from_fn(|bone| self.bind[bone].rotation))
    }

    /// The same body, bound in another pose.
    pub fn rebound(&self, pose: &Pose) -> Self {
        Self {
            mesh: self.posed(pose, Skinning::DualQuaternion),
            bind: pose.frames(&self.rest_m()),
            influences: self.influences.clone(),
        }
    }

    pub fn posed(&self, pose: &Pose, skinning: Skinning) -> Mesh {
        Mesh { points: self.posed_points_m(pose, skinning), ..self.mesh.clone() }
    }

    /// The bone that moves each triangle most.
    pub fn parts(&self) -> Vec<u8> {
        let part = |triangle: &[u32; 3]| {
            let mut weights = nalgebra::SVector::<f32, BONES>::zeros();
            triangle
                .iter()
                .flat_map(|&point| self.influences[point as usize])
                .for_each(|(bone, weight)| weights[usize::from(bone)] += weight);
            weights.imax() as u8
        };
        self.mesh.triangles.iter().map(part).collect()
    }

    pub fn skin(&self) -> Skin {
        let node = |n: usize| Node {
            name: NAMES[n].to_owned(),
            parent: (n > 0).then_some(PARENTS[n]),
            mesh_from_node: self.bind[n],
        };
        Skin { nodes: (0..NODES).map(node).collect(), influences: self.influences.clone() }
    }

    /// Only a GLB keeps the skeleton.
    pub fn write(&self, path: &Path) -> anyhow::Result<()> {
        crate::mesh::write(&self.mesh, Extras { skin: Some(&self.skin()), clip: None }, path)
    }

    /// `None` unless the skin has our skeleton.
    pub fn from_skin(mesh: &Mesh, skin: &Skin) -> Option<Self> {
        /// A sound joint lies this near the origin, and its quaternion is this near to unit length.
        const FARTHEST_JOINT_M: f32 = 1e3;
        const NORM_TOLERANCE: f32 = 0.01;
        let places: Vec<usize> =
            NAMES.iter().map(|name| skin.nodes.iter().position(|node| node.name == *name)).collect::<Option<_>>()?;
        let bind: Frames = std::array::from_fn(|node| skin.nodes[places[node]].mesh_from_node);
        let bone = |(place, weight): (u16, f32)| {
            Some((
                if weight > 0.0 {
                    places[..BONES].iter().position(|&other| other == usize::from(place))? as u16
                } else {
                    0
                },
                weight,
            ))
        };
        let influences = skin
            .influences
            .iter()
            .map(|four| Some([bone(four[0])?, bone(four[1])?, bone(four[2])?, bone(four[3])?]))
            .collect::<Option<_>>()?;
        let is_sound = |frame: &Isometry3<f32>| {
            frame.translation.vector.norm() < FARTHEST_JOINT_M && (frame.rotation.norm() - 1.0).abs() < NORM_TOLERANCE
        };
        bind.iter().all(is_sound).then(|| Self { mesh: mesh.clone(), bind, influences })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halfway_along_a_twist_dual_quaternions_keep_the_radius_and_linear_blending_does_not() {
        let shift = Vec3::new(0.3, 0.2, 0.1);
        let angle = 2.0f32;
        let motions = [0.0, angle].map(|angle| Isometry3::new(shift, Vec3::y() * angle));
        let [linear, dual] = [Skinning::Linear, Skinning::DualQuaternion].map(|skinning| {
            skinning.apply(&[Vec3::x()], &[[(0, 0.5), (1, 0.5), (0, 0.0), (0, 0.0)]], &motions)[0] - shift
        });
        let halfway = Vec3::new((angle / 2.0).cos(), 0.0, -(angle / 2.0).sin());
        assert!((dual - halfway).norm() < 1e-6 && (linear - halfway * (angle / 2.0).cos()).norm() < 1e-6);
    }
}
