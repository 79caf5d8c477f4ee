//! Takes the tracker's noise out of the warp when the wearer stands as the model did. The two skeletons then differ by
//! that noise alone, and cloth that followed it would be stretched for nothing.

use fitroom_capture::Vec2;
use fitroom_db::ModelBody;

use crate::maths::{lerp, ramp};

/// Distances between two joints, in torso lengths: up to the first is noise, and from the second a move.
const JOINT_NOISE: [f32; 2] = [0.06, 0.12];
/// The same for an edge of the body, and for the build.
const EDGE_NOISE: [f32; 2] = [0.03, 0.06];
const BUILD_NOISE: [f32; 2] = [0.04, 0.08];

/// The `wearer`, drawn to the `model` wherever they differ by noise. The model is already placed on them. `likeness`
/// runs from 0, which changes nothing, to 1.
pub fn denoised(mut wearer: ModelBody, model: &ModelBody, likeness: f32) -> ModelBody {
    let share = |difference: f32, [noise, real]: [f32; 2]| likeness * ramp(difference.abs(), real, noise);
    for (own, filmed) in wearer.skeleton.0.iter_mut().zip(&model.skeleton.0) {
        let offset_px: Vec2 = filmed.px - own.px;
        let share = share(offset_px.norm() / wearer.torso_px, JOINT_NOISE);
        own.px += offset_px * share;
        own.m = own.m.lerp(&filmed.m, share);
    }
    let edges = wearer.edges.as_flattened_mut().as_flattened_mut();
    for (own, &filmed) in edges.iter_mut().zip(model.edges.as_flattened().as_flattened()) {
        *own = lerp(*own, filmed, share(filmed - *own, EDGE_NOISE));
    }
    wearer.build = lerp(wearer.build, model.build, share(model.build - wearer.build, BUILD_NOISE));
    wearer
}

#[cfg(test)]
mod tests {
    use fitroom_capture::{Joint, Side};

    use super::*;
    use crate::person::{BodyEstimate, Figure, standing};

    #[test]
    fn a_hip_that_is_a_little_off_is_the_models_and_a_lifted_hand_and_a_broad_trunk_stay() {
        let body =
            |skeleton, girth| BodyEstimate::of_girth(Figure::new(&skeleton, 100.0, 1.0), girth).to_model(skeleton);
        let (hip, wrist) = (Joint::Hip(Side::Left), Joint::Wrist(Side::Left));
        let model = body(standing(0.0), 0.0);
        let mut skeleton = standing(0.0);
        skeleton[hip].px.y += 4.0;
        skeleton[wrist].px.y -= 40.0;
        let mut wearer = body(skeleton, 0.0);
        wearer.edges[0][3] = [-0.6, 0.6];
        let alike = denoised(wearer.clone(), &model, 1.0);
        assert!((alike.skeleton[hip].px - model.skeleton[hip].px).norm() < 1e-3);
        assert_eq!((alike.skeleton[wrist], alike.edges[0][3]), (wearer.skeleton[wrist], [-0.6, 0.6]));
        assert_eq!(denoised(wearer.clone(), &model, 0.0), wearer);
    }
}
