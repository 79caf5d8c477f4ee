//! One part of the base layer at one pixel: how it joins its neighbours, and how it is lit.

use fitroom_capture::Vec2;

use crate::maths::{lerp, smoothstep};

/// A limb darkens what lies behind it by up to this share, this far beside it.
const CONTACT_SHADE: f32 = 0.3;
pub const CONTACT_REACH: f32 = 0.05;

#[derive(Clone, Copy)]
pub struct BodySurface {
    /// How far outside it the pixel is.
    pub gap: f32,
    /// Its normal's part in the plane of the picture.
    pub slope: Vec2,
    pub colour: [f32; 3],
    /// How much of what is behind it shows through, where it grows out of another part.
    pub fade: f32,
}

pub fn mixed(from: [f32; 3], to: [f32; 3], share: f32) -> [f32; 3] {
    std::array::from_fn(|c| lerp(from[c], to[c], share))
}

impl BodySurface {
    /// A rod of this radius, `offset` from its axis.
    pub fn rod(offset: Vec2, radius: f32, colour: [f32; 3], fade: f32) -> Self {
        Self { gap: offset.norm() - radius, slope: (offset / radius).cap_magnitude(1.0), colour, fade }
    }

    /// The two as one, by Quilez's smooth minimum. Their outlines run together within `fillet`.
    pub fn fused(self, other: Self, fillet: f32) -> Self {
        /// Shading runs together this many times further than the outline does.
        const SHADING_REACH: f32 = 1.6;
        let overlap = (1.0 - (self.gap - other.gap).abs() / fillet).max(0.0);
        let share = smoothstep(self.gap - other.gap, -SHADING_REACH * fillet, SHADING_REACH * fillet);
        let nearer = if share > 0.5 { other } else { self };
        Self {
            gap: nearer.gap - fillet * overlap * overlap / 4.0,
            slope: self.slope.lerp(&other.slope, share),
            ..nearer
        }
    }

    /// Matt, and lit from the front, from above and a little from one side.
    fn lit(&self) -> [f32; 3] {
        /// The ambient light, and the strengths of the lights from the front, from the side and from above.
        const AMBIENT: f32 = 0.56;
        const FRONT_LIGHT: f32 = 0.46;
        const SIDE_LIGHT: f32 = 0.1;
        const TOP_LIGHT: f32 = 0.24;
        /// The squared slope counts by this share, so that the rim keeps some of the front light.
        const RIM_FALLOFF: f32 = 0.94;
        let slope = self.slope.cap_magnitude(1.0);
        let shade = AMBIENT + FRONT_LIGHT * (1.0 - RIM_FALLOFF * slope.norm_squared()).sqrt()
            - SIDE_LIGHT * slope.x
            - TOP_LIGHT * slope.y;
        self.colour.map(|value| value * shade)
    }

    /// Paints it over a colour and its coverage. `edge` is the width of an anti-aliased edge.
    pub fn paint(&self, (colour, cover): ([f32; 3], f32), edge: f32) -> ([f32; 3], f32) {
        let own = smoothstep(self.gap, edge, -edge);
        let contact = CONTACT_SHADE * (1.0 - self.fade) * smoothstep(self.gap, CONTACT_REACH, -CONTACT_REACH / 2.0);
        let share = own * (1.0 - self.fade * cover);
        let cover = cover + own * (1.0 - cover);
        (mixed(colour.map(|value| value * (1.0 - contact)), self.lit(), share / cover.max(1e-3)), cover)
    }
}
