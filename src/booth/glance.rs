//! Measurements from a few depth pictures of someone who faces a mirror. It is the booth's estimate under clothes, with
//! the unseen back left to the shape model.

use std::time::Duration;

use anyhow::{Context, Result};
use fitroom_capture::{DepthFrame, Frame, Joint, Side, Skeleton};

use crate::body::assessment::{Range, ranges};
use crate::body::fit::{ModelFit, Stated};
use crate::body::motion::tracked_pose;
use crate::body::shape::Model;
use crate::body::tape::Measurement;
use crate::maths::quantile;
use crate::scan::DepthSegmenter;

const FARTHEST_M: f32 = 4.5;
/// How hidden the body counts as, where 1 is a whole scan in loose clothes.
const HIDDEN: f32 = 1.8;

pub struct Glance {
    depth: DepthFrame,
    skeleton: Skeleton,
    /// The shopper's distance.
    z_m: f32,
}

impl Glance {
    pub const WANTED: usize = 3;
    pub const EVERY: Duration = Duration::from_millis(600);

    /// `None` without depth, or unless the person faces the camera.
    pub fn of(frame: &Frame, skeleton: &Skeleton) -> Option<Self> {
        const LEAST_FACING_COSINE: f32 = 0.8;
        let across = skeleton[Joint::Shoulder(Side::Left)].m - skeleton[Joint::Shoulder(Side::Right)].m;
        let chest_px = skeleton.middle(Joint::Shoulder).px.lerp(&skeleton.middle(Joint::Hip).px, 0.4);
        let z_m = frame.fresh_depth()?.at_m(chest_px).filter(|_| across.x > LEAST_FACING_COSINE * across.norm())?;
        Some(Self { depth: frame.depth_frame()?, skeleton: skeleton.clone(), z_m })
    }

    fn readings(self, model: &Model, stated: Stated) -> Option<Vec<(&'static str, Measurement)>> {
        /// Whoever stands out most in the depth is the tracked shopper if they are this near to the same distance.
        const SAME_PERSON_M: f32 = 0.3;
        /// A fit that lies further off is of someone who holds a bag, say, or of two people.
        const MOST_MISFIT_M: f32 = 0.011;
        /// A camera below the head does not see this much of its top.
        const UNSEEN_CROWN_M: f32 = 0.028;
        const DEPTH_TRUST: f32 = 0.3;
        let framed = DepthSegmenter::new(false, FARTHEST_M).frame(self.depth)?;
        let (seen, z_m) = framed.upright_surface()?;
        let pose = tracked_pose(&model.shaped_m(&[]).1, &self.skeleton, DEPTH_TRUST);
        let mut fit = ModelFit::on_view(model, &seen, pose, framed.has_floor());
        if (z_m - self.z_m).abs() > SAME_PERSON_M || fit.misfit_m() > MOST_MISFIT_M {
            return None;
        }
        let seen_m = framed.shows_stature().then(|| seen.bounds().1.y + UNSEEN_CROWN_M);
        fit.go_under(&[], Stated { height_m: stated.height_m.or(seen_m), ..stated });
        Some(fit.measured().ok()?.1)
    }
}

/// Each measurement is the median of the glances'.
pub fn measure_glances(model: &Model, glances: Vec<Glance>, stated: Stated) -> Result<Vec<Range>> {
    let all = Vec::from_iter(glances.into_iter().filter_map(|glance| glance.readings(model, stated)));
    let first = all.first().context("no depth picture showed one person alone, standing and from the front")?;
    let median = |&(name, _): &(&'static str, Measurement)| {
        let lengths_m = all.iter().flatten().filter(|own| own.0 == name).map(|own| own.1.length_m);
        Some((name, Measurement { length_m: quantile(lengths_m, 0.5)?, path_m: Vec::new() }))
    };
    Ok(ranges(&Vec::from_iter(first.iter().filter_map(median)), &[], HIDDEN))
}
