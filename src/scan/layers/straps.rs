//! A sensor below the shoulders cannot see their tops. Where a garment rises to a shoulder from both the front and the
//! back, its strap is drawn across.

use fitroom_capture::{Side, Vec3};

use crate::body::skeleton::Paired::UpperArm;
use crate::body::skeleton::{Joints, NECK};
use crate::maths::{from_byte, nearest_on_segment};
use crate::mesh::Mesh;

const HALF_WIDTH_M: f32 = 0.01;

pub struct Strap {
    ends_m: [Vec3; 2],
    /// Of the cloth below its ends.
    pub colour: Option<Vec3>,
}

impl Strap {
    /// `is_garment` says which points of a surface are of it.
    pub fn over(surface: &Mesh, is_garment: &[bool], joints_m: &Joints, side: Side) -> Option<Self> {
        /// The cloth rises at least to this far below the shoulder's joint.
        const LOWEST_END_M: f32 = 0.02;
        /// From the neck's joint to the shoulder's.
        const ACROSS_SHARES: std::ops::Range<f32> = 0.3..0.95;
        /// Ends that are nearer than the first meet already.
        const LENGTHS_M: std::ops::Range<f32> = 0.03..0.2;
        /// A strap goes down into the cloth by this much at each end, past what was blurred.
        const OVERLAP_M: f32 = 0.012;
        const COLOUR_REACH_M: f32 = 0.045;
        let shoulder_m = joints_m[UpperArm.on(side)];
        let across_m = (shoulder_m - joints_m[NECK]).xz();
        let is_near = |&n: &usize| {
            let share = (surface.points[n] - joints_m[NECK]).xz().dot(&across_m) / across_m.norm_squared();
            is_garment[n] && ACROSS_SHARES.contains(&share) && surface.points[n].y > shoulder_m.y - LOWEST_END_M
        };
        let near = Vec::from_iter((0..is_garment.len()).filter(is_near));
        let end_m = |sign: f32| {
            let on_side = near
                .iter()
                .map(|&n| surface.points[n])
                .filter(|point| sign * across_m.perp(&(point - shoulder_m).xz()) > 0.0);
            let top_m = on_side.clone().map(|point| point.y).reduce(f32::max)?;
            let tip = Vec::from_iter(on_side.filter(|point| point.y > top_m - OVERLAP_M));
            Some(tip.iter().sum::<Vec3>() / tip.len() as f32)
        };
        let ends_m = [end_m(1.0)?, end_m(-1.0)?];
        let is_beside = |&n: &usize| {
            is_garment[n] && ends_m.iter().any(|end_m| (surface.points[n] - end_m).norm() < COLOUR_REACH_M)
        };
        let colours = Vec::from_iter((0..surface.colours.len()).filter(is_beside).map(|n| surface.colours[n]));
        let colour = crate::maths::colour_quantile(&colours, 0.5).map(|colour| colour.map(from_byte).into());
        let strap = Self { ends_m, colour };
        let on_it = Vec::from_iter((0..is_garment.len()).filter(|&n| strap.inside_m(surface.points[n]) > 0.0));
        let bare = on_it.iter().filter(|&&n| !is_garment[n]).count();
        (LENGTHS_M.contains(&(ends_m[1] - ends_m[0]).norm()) && 4 * bare > on_it.len()).then_some(strap)
    }

    /// From its edge, for a point of the surface. It is negative beside the strap.
    pub fn inside_m(&self, point_m: Vec3) -> f32 {
        /// It lies no further below or above the line between its ends, which keeps it off the armpit and the ear.
        const RISES_M: std::ops::Range<f32> = -0.02..0.06;
        let [from_m, to_m] = self.ends_m;
        let (share, offset_m) = nearest_on_segment(point_m.xz(), from_m.xz(), to_m.xz());
        let rise_m = point_m.y - from_m.lerp(&to_m, share).y;
        if RISES_M.contains(&rise_m) { HALF_WIDTH_M - offset_m.norm() } else { -HALF_WIDTH_M }
    }
}
