//! A photographer's lights: a soft key light that casts shadows, a fill and a rim.

use fitroom_capture::picture::Plane;
use fitroom_capture::{Vec2, Vec3};

use super::raster::Raster;
use crate::mesh::Mesh;

const MAP_SIDE: usize = 320;

/// A mesh as parallel light sees it.
struct Beam {
    /// Across, up, and towards the light, each scaled to the map.
    axes: [Vec3; 3],
    centre_m: Vec3,
}

impl Beam {
    fn new(towards_light: Vec3, centre_m: Vec3, radius_m: f32, side: usize) -> Self {
        let across =
            towards_light.cross(&Vec3::ith(towards_light.iamin(), 1.0)).normalize() * (side as f32 / 2.0 / radius_m);
        Self { axes: [across, towards_light.cross(&across), towards_light / 2.0 / radius_m], centre_m }
    }

    /// In pixels from the map's middle, and nearness from 0 to 1.
    #[inline]
    fn see(&self, point_m: Vec3, side: usize) -> Vec3 {
        Vec3::from(self.axes.map(|axis| axis.dot(&(point_m - self.centre_m))))
            + Vec3::new(side as f32 / 2.0, side as f32 / 2.0, 0.5)
    }

    fn nearness(&self, mesh: &Mesh, side: usize) -> Plane<f32> {
        Raster::of_mesh(mesh, &Vec::from_iter(mesh.points.iter().map(|&point| self.see(point, side))), (side, side))
            .nearness
    }
}

#[inline]
fn sample(map: &Plane<f32>, point: Vec2) -> f32 {
    let ([a, b, c, d], right, down) = map.neighbours(point);
    (a + (b - a) * right) * (1.0 - down) + (c + (d - c) * right) * down
}

pub struct StudioLights {
    key: Vec3,
    fill: Vec3,
    towards_camera: Vec3,
    beam: Beam,
    /// A variance shadow map (Donnelly and Lauritzen 2006), which can be blurred like a picture: the mean nearness
    /// and its mean square.
    moments: [Plane<f32>; 2],
    outline: Plane<f32>,
    /// Seen from below: how closely the mesh hangs over the floor.
    under: (Beam, Plane<f32>),
    bias_m: f32,
}

impl StudioLights {
    /// The lights stand round the camera, which looks along `-towards_camera`.
    pub fn new(mesh: &Mesh, towards_camera: Vec3, floor_m: f32) -> Self {
        /// The shadow maps' radius, as a share of the mesh's diagonal.
        const RADIUS_SHARE: f32 = 0.56;
        /// Where the lights stand, for each unit towards the camera.
        const KEY_LEFT: f32 = 0.65;
        const KEY_UP: f32 = 1.05;
        const FILL_RIGHT: f32 = 0.9;
        /// The contact shadow decays at this rate with height, in units of nearness.
        const CONTACT_DECAY: f32 = 18.0;

        const EMPTY_NEARNESS: f32 = 0.2;
        const SHADOW_BLUR_PX: f32 = 2.2;
        const OUTLINE_BLUR_PX: f32 = 3.5;
        const CONTACT_BLUR_PX: f32 = 2.5;
        /// The shadow's bias, as a share of the radius.
        const BIAS_SHARE: f32 = 0.018;
        let (low, high) = mesh.bounds();
        let right = Vec3::y().cross(&towards_camera).try_normalize(1e-6).unwrap_or(Vec3::x());
        let centre_m = (low + high) / 2.0;
        let radius_m = RADIUS_SHARE * (high - low).norm();
        let key = (towards_camera - KEY_LEFT * right + KEY_UP * Vec3::y()).normalize();
        let beam = Beam::new(key, centre_m, radius_m, MAP_SIDE);
        let nearness = beam.nearness(mesh, MAP_SIDE);
        let below = Beam::new(-Vec3::y(), centre_m, radius_m, MAP_SIDE / 2);
        let floor = below.see(Vec3::y() * floor_m, 0).z;
        let hanging = below
            .nearness(mesh, MAP_SIDE / 2)
            .map(|near| if near > 0.0 { (CONTACT_DECAY * (near - floor)).min(0.0).exp() } else { 0.0 });
        Self {
            key,
            fill: (towards_camera + FILL_RIGHT * right).normalize(),
            towards_camera,
            beam,
            moments: [1, 2].map(|power| {
                nearness.map(|near| if near > 0.0 { near } else { EMPTY_NEARNESS }.powi(power)).blurred(SHADOW_BLUR_PX)
            }),
            outline: nearness.map(|near| f32::from(near > 0.0)).blurred(OUTLINE_BLUR_PX),
            under: (below, hanging.blurred(CONTACT_BLUR_PX)),
            bias_m: BIAS_SHARE * radius_m,
        }
    }

    /// `colour` is in sRGB from 0 to 1, as is the result. `normal` faces the camera.
    #[inline]
    pub fn shade(&self, colour: Vec3, point_m: Vec3, normal: Vec3) -> Vec3 {
        const LEAST_VARIANCE: f32 = 1e-4;
        /// The key light wraps a little past a right angle, and a share of it reaches into shadows.
        const DIRECT_SHARE: f32 = 0.88;
        const WRAPPED_SHARE: f32 = 0.12;
        const UNSHADOWED_SHARE: f32 = 0.2;
        const SHADOWED_SHARE: f32 = 0.8;
        /// The lights' strengths, in linear units. The rim has a share of the fill's.
        const KEY_RED: f32 = 0.8;
        const KEY_GREEN: f32 = 0.77;
        const KEY_BLUE: f32 = 0.72;
        const FILL_RED: f32 = 0.19;
        const FILL_GREEN: f32 = 0.21;
        const FILL_BLUE: f32 = 0.25;
        const RIM_SHARE: f32 = 0.45;
        const AMBIENT_LIGHT: f32 = 0.1;
        const SKY_LIGHT: f32 = 0.14;
        /// The Blinn-Phong highlight.
        const GLOSS_STRENGTH: f32 = 0.014;
        const GLOSS_EXPONENT: i32 = 24;
        let seen = self.beam.see(point_m + normal * self.bias_m, MAP_SIDE);
        let [mean, square] = self.moments.each_ref().map(|map| sample(map, seen.xy()));
        let variance = (square - mean * mean).max(0.0) + LEAST_VARIANCE;
        let lit = variance / (variance + (mean - seen.z).max(0.0).powi(2));
        let key =
            (normal.dot(&self.key) * DIRECT_SHARE + WRAPPED_SHARE).max(0.0) * (UNSHADOWED_SHARE + SHADOWED_SHARE * lit);
        let sky = 0.5 + 0.5 * normal.y;
        let rim = (1.0 - normal.dot(&self.towards_camera).clamp(0.0, 1.0)).powi(3);
        let light = Vec3::new(KEY_RED, KEY_GREEN, KEY_BLUE) * key
            + Vec3::new(FILL_RED, FILL_GREEN, FILL_BLUE) * (normal.dot(&self.fill).max(0.0) + RIM_SHARE * rim)
            + Vec3::repeat(AMBIENT_LIGHT + SKY_LIGHT * sky);
        let gloss = GLOSS_STRENGTH
            * lit
            * normal.dot(&(self.key + self.towards_camera).normalize()).max(0.0).powi(GLOSS_EXPONENT);
        // Light adds up in linear units; a square is near enough to the sRGB curve.
        colour.zip_map(&light, |shade, light| (shade * shade * light + gloss).sqrt())
    }

    /// The share of its brightness that a point of the floor keeps.
    #[inline]
    pub fn on_floor(&self, point_m: Vec3) -> f32 {
        const CAST_SHADOW_SHARE: f32 = 0.17;
        const CONTACT_SHADOW_SHARE: f32 = 0.42;
        let shade = |map: &Plane<f32>, beam: &Beam| {
            Some(beam.see(point_m, map.width()).xy()).filter(|&px| map.contains(px)).map_or(0.0, |px| sample(map, px))
        };
        (1.0 - CAST_SHADOW_SHARE * shade(&self.outline, &self.beam))
            * (1.0 - CONTACT_SHADOW_SHARE * shade(&self.under.1, &self.under.0))
    }
}
