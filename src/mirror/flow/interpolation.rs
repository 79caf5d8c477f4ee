//! The paper's optical-flow interpolation (Zhou et al. 2012, section 4), which hides a jump between frames. Both are
//! warped to the wearer first, so flow has only their folds and outlines to match.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{FlowEstimator, Grey, Plane, luma};
use fitroom_db::Part;

use crate::maths::{bounds, lerp, smoothstep};
use crate::mirror::composite::canvas::Canvas;
use crate::mirror::warp::layer::Layer;
use crate::person::{Figure, HIP_LEVEL};

/// The paper's K.
pub const MORPH_FRAMES: usize = 5;
/// Flow is found at about this many pixels to a torso length, in a picture of at most this side.
const PREVIEW_PX_PER_TORSO: f32 = 48.0;
const LONGEST_PREVIEW_PX: f32 = 320.0;

/// Frames whose directions have a smaller cosine than this show other sides of a garment, which flow cannot match.
const LEAST_ALIKE: f32 = 0.4;
/// Cosines between the wearer's direction and a frame's: from the first that side goes out of view, and at the second
/// it has.
const GONE: [f32; 2] = [-0.1, -0.55];
/// A wipe runs between these x of the trunk's chart, with an edge of this half-width.
const WIPE_REACH: f32 = 0.36;
const WIPE_EDGE: f32 = 0.03;

/// How one frame gives way to the next. Two sides of a garment would make a ghost if they were mixed, so the new one
/// comes round the body as the wearer turns.
#[derive(Clone, Copy)]
pub struct Transition {
    /// From 0 at its start to 1 at its end.
    pub progress: f32,
    /// Of a wipe: the wearer's spine in the picture, and one unit of the chart's x the way that it goes.
    wipe_px: Option<[f32; 2]>,
}

impl Transition {
    pub fn new([before_rad, after_rad]: [f32; 2], wearer: &Figure, progress: f32) -> Self {
        let (spine_px, across_px) = wearer.row_px(Part::Trunk, HIP_LEVEL / 2.0);
        let way = (wearer.yaw_rad - before_rad).sin().signum();
        let is_wipe = (after_rad - before_rad).cos() < LEAST_ALIKE;
        // In a quick turn the old side is gone before its time is up.
        let turned = smoothstep((wearer.yaw_rad - before_rad).cos(), GONE[0], GONE[1]);
        let progress = if is_wipe { progress.max(turned) } else { progress };
        Self { progress, wipe_px: is_wipe.then_some([spine_px.x, way * across_px.norm()]) }
    }

    pub fn is_wipe(&self) -> bool {
        self.wipe_px.is_some()
    }

    /// How much of the frame that is being left still shows in a column of the picture.
    pub fn left_share(&self, x_px: f32) -> f32 {
        let Some([spine_px, unit_px]) = self.wipe_px else { return 1.0 - self.progress };
        let edge = lerp(-WIPE_REACH, WIPE_REACH, self.progress);
        smoothstep((x_px - spine_px) / unit_px - edge, -WIPE_EDGE, WIPE_EDGE)
    }
}

/// A small picture of the place where two frames lie.
pub struct FlowPreview {
    corner_px: Vec2,
    scale: f32,
    size: (usize, usize),
}

/// Shows both the outline and the print, even of black cloth.
fn landmarks(drawn: &Plane<[u8; 4]>) -> Grey {
    /// The blur of the picture that flow is found in.
    const PREVIEW_SIGMA_PX: f32 = 0.8;
    drawn.map(|[r, g, b, alpha]| luma([r, g, b]) / 3 * 2 + alpha / 3).blurred(PREVIEW_SIGMA_PX)
}

impl FlowPreview {
    pub fn of(before: &[Layer], after: &[Layer], torso_px: f32) -> Self {
        let (low, high) =
            bounds(before.iter().chain(after).flat_map(|layer| layer.mesh.pixels()).map(|vertex| vertex.px));
        let scale = (PREVIEW_PX_PER_TORSO / torso_px).min(LONGEST_PREVIEW_PX / (high - low).max());
        let size = (high - low) * scale;
        Self { corner_px: low, scale, size: (size.x as usize + 1, size.y as usize + 1) }
    }

    fn draw(&self, layers: &[Layer]) -> Plane<[u8; 4]> {
        let small = Vec::from_iter(layers.iter().map(|layer| layer.moved(|px| (px - self.corner_px) * self.scale)));
        Canvas::of_layers(&small, self.size).cloth
    }

    /// Moves both frames until matching points meet, `share` of the way from the first to the second.
    pub fn align<'a>(&self, before: &mut [Layer<'a>], after: &mut [Layer<'a>], share: f32) {
        let flow =
            FlowEstimator::new(0).flow_px(&landmarks(&self.draw(before)), &landmarks(&self.draw(after))).blurred(3.0);
        let flow_px = |point_px: Vec2| Vec2::from(flow.sample((point_px - self.corner_px) * self.scale)) / self.scale;
        for (layers, way) in [(before, share), (after, share - 1.0)] {
            layers.iter_mut().for_each(|layer| *layer = layer.moved(|px| px + flow_px(px) * way));
        }
    }

    /// The mean change, out of 255, from the cloth of `shown` to a mix of two frames.
    pub fn change(&self, shown: &[Layer], before: &[Layer], after: &[Layer], share: f32) -> f32 {
        let [shown, before, after] = [shown, before, after].map(|layers| self.draw(layers));
        let mut change = 0.0;
        let mut values = 1.0;
        for ((old, before), after) in shown.pixels().iter().zip(before.pixels()).zip(after.pixels()) {
            change +=
                (0..4).map(|c| (lerp(before[c].into(), after[c].into(), share) - f32::from(old[c])).abs()).sum::<f32>();
            values += 4.0 * f32::from(old[3].max(after[3]) > 127);
        }
        change / values
    }
}

#[cfg(test)]
mod tests {
    use fitroom_db::{Kind, Part, Piece};

    use super::*;
    use crate::mirror::warp::layer::Vertex;
    use crate::mirror::warp::texture::ClothTexture;

    #[test]
    fn a_spot_moves_halfway_instead_of_doubling() {
        let cloths = [44.0, 52.0].map(|centre_x: f32| {
            let texture = Plane::from_fn(96, 96, |x, y| {
                [
                    255,
                    255,
                    255,
                    (255.0 * (-((x as f32 - centre_x).powi(2) + (y as f32 - 48.0).powi(2)) / 90.0).exp()) as u8,
                ]
            });
            ClothTexture::of_piece(
                &Piece { part: Part::Trunk, corner_px: [0, 0], end_level: 1.0, texture },
                48.0,
                Kind::Vest,
                1,
            )
        });
        let [mut before, mut after] = cloths.each_ref().map(|cloth| {
            let places = Plane::from_fn(13, 13, |x, y| Vec2::new(x as f32, y as f32) * 7.9);
            let mesh = places.map(|px| Vertex { px, texel: px, is_beyond_hinge: false });
            [Layer { part: Part::Trunk, cloth, mesh, end_level: 1.0, is_lining: false, tailoring: Default::default() }]
        });
        let preview = FlowPreview::of(&before, &after, 48.0);
        preview.align(&mut before, &mut after, 0.5);
        // Unmoved, each would give 213.
        assert!([before, after].iter().all(|layers| preview.draw(layers)[(48, 48)][3] > 245));
    }

    #[test]
    fn a_back_comes_round_from_one_side_and_a_near_view_dissolves() {
        let wearer = Figure::new(&crate::person::standing(1.6), 100.0, 1.0);
        let shares =
            |after_rad: f32| [-15.0, 15.0].map(|x_px| Transition::new([0.0, after_rad], &wearer, 0.5).left_share(x_px));
        // The front has turned to the picture's right, and is last seen there.
        assert_eq!(shares(3.1), [0.0, 1.0]);
        assert_eq!(shares(0.5), [0.5, 0.5]);
    }
}
