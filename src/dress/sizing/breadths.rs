//! The few widths that a camera sees of a person, and the likeliest body that has them.

use fitroom_capture::{Side, Vec3};
use nalgebra::{DMatrix, SMatrix, SVector};

use crate::body::shape::Model;
use crate::body::skeleton::Paired::{self, *};
use crate::body::skeleton::{Joints, middle};
use crate::dress::fit::skin_weights::on_bone;

/// Half-widths from the front, in torso lengths: at the shoulder joints, chest, waist, hips, upper arm and thigh.
pub type Breadths = SVector<f32, 6>;

/// How far down from the shoulders the chest, waist and hips lie, in torso lengths.
pub const TRUNK_LEVELS: [f32; 3] = [0.39, 0.7, 1.1];
/// How far a width seen through clothes is off, as a rule.
const DOUBT: f32 = 0.018;

pub fn torso_m(joints_m: &Joints) -> f32 {
    (middle(joints_m, UpperArm) - middle(joints_m, Thigh)).norm()
}

/// The mean body's breadths, and the change of shape that goes with a unit change of each.
pub fn regression(model: &Model) -> (Breadths, DMatrix<f32>) {
    /// A point is at a level within this many torso lengths.
    const LEVEL_TOLERANCE: f32 = 0.04;
    /// A point is of a limb if that bone has more of its weight than this.
    const LIMB_WEIGHT: f32 = 0.8;
    let mean = model.body(&[]);
    let points = 0..mean.mesh.points.len();
    let joints_m = mean.joints_m();
    let pair = |n: usize| Paired::of(mean.influences[n][0].0.into());
    let level = |n: usize| (middle(&joints_m, UpperArm).y - mean.mesh.points[n].y) / torso_m(&joints_m);
    let widest = TRUNK_LEVELS.map(|wanted| {
        let near = points.clone().filter(|&n| {
            (level(n) - wanted).abs() < LEVEL_TOLERANCE && !matches!(pair(n), Some(UpperArm | Forearm | Hand))
        });
        near.max_by(|&a, &b| mean.mesh.points[a].x.total_cmp(&mean.mesh.points[b].x)).unwrap_or(0)
    });
    let limbs =
        [UpperArm, Thigh].map(|pair| pair.on(Side::Left)).map(|bone| {
            (
                bone,
                Vec::from_iter(points.clone().filter(|&n| {
                    usize::from(mean.influences[n][0].0) == bone && mean.influences[n][0].1 > LIMB_WEIGHT
                })),
            )
        });
    let measure = |shape: &[f32]| {
        let (points_m, joints_m): (Vec<Vec3>, Joints) = model.shaped_m(shape);
        let [arm, thigh] = limbs.each_ref().map(|(bone, own)| {
            own.iter().map(|&n| (points_m[n] - on_bone(&joints_m, *bone, points_m[n])).norm()).sum::<f32>()
                / own.len().max(1) as f32
        });
        let [chest, waist, hips] = widest.map(|n| points_m[n].x);
        Breadths::from([joints_m[UpperArm.on(Side::Left)].x, chest, waist, hips, arm, thigh]) / torso_m(&joints_m)
    };
    let usual = measure(&[]);
    let mut slopes = DMatrix::zeros(6, model.components());
    (0..model.components()).for_each(|n| slopes.set_column(n, &(measure(&[vec![0.0; n], vec![1.0]].concat()) - usual)));
    let spread =
        SMatrix::<f32, 6, 6>::from_fn(|a, b| slopes.row(a).dot(&slopes.row(b)) + f32::from(a == b) * DOUBT * DOUBT);
    let precision = spread.try_inverse().unwrap_or_default();
    (usual, slopes.tr_mul(&DMatrix::from_column_slice(6, 6, precision.as_slice())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::person::SHAPE_MODEL;

    #[test]
    fn the_mirrors_table_of_breadths_is_the_shape_models() {
        let data_home = std::env::var_os("XDG_DATA_HOME")
            .map_or_else(|| std::env::home_dir().unwrap().join(".local/share"), Into::into);
        let assets = std::env::var_os("FITROOM_ASSETS").map_or_else(|| data_home.join("fitroom/assets"), Into::into);
        let model = Model::load(&assets.join(crate::body::shape::MODEL_FILE)).unwrap();
        let (usual, _) = regression(&model);
        assert!((usual - Breadths::from(SHAPE_MODEL[0])).amax() < 0.003, "{usual}");
    }
}
