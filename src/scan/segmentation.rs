//! Separates the person from floor, turntable, walls and furniture, so that nothing static holds the tracker still.

use std::sync::Arc;

use fitroom_calibration::Floor;
use fitroom_capture::picture::Plane;
use fitroom_capture::{DepthFrame, Snapshot, Vec3};
use nalgebra::{Isometry3, UnitQuaternion};

use super::depth_view::{DepthView, DepthWindow, Lens, step_m};
use crate::maths::quantile;

/// What is this near the floor is left out with it.
pub const CLEARANCE_M: f32 = 0.011;
/// No outstretched arm reaches further from the middle.
const REACH_M: f32 = 1.15;
const LEAST_AREA_M2: f32 = 0.06;

/// A region's shape is judged by this many points, of which one in so many may be out of reach.
const REGION_SAMPLES: usize = 200;
const STRAY_ONE_IN: usize = 20;

/// The surface that the person stands on, in camera axes.
#[derive(Clone, Copy)]
pub struct Stand {
    pub up: Vec3,
    /// Below the person's middle. Where no floor was seen, level with their lowest point.
    pub base_m: Vec3,
    pub has_floor: bool,
}

impl Stand {
    /// To axes with Y up and +Z towards the camera, whose origin is the base.
    pub(super) fn upright_from_camera(&self) -> Isometry3<f32> {
        let turn = UnitQuaternion::face_towards(&(self.up * self.up.z - Vec3::z()), &self.up).inverse();
        Isometry3::from_parts((turn * -self.base_m).into(), turn)
    }
}

/// The part of a frame that is to be scanned.
pub struct Framed {
    pub view: DepthView,
    /// `None` for a scene.
    pub(super) stand: Option<Stand>,
    /// Whether the person runs out of the picture: at its top, its bottom, a side.
    pub(super) cut_off: [bool; 3],
    pub(super) snapshot: Option<Snapshot>,
}

/// Pixels that hang together.
struct Region {
    pixels: Vec<(u16, u16)>,
    centre_m: Vec3,
    area_m2: f32,
}

pub struct DepthSegmenter {
    is_scene: bool,
    farthest_mm: u16,
    lens: Option<Arc<Lens>>,
    /// Set when someone is first found, with the picture of that moment.
    found: Option<(Stand, Plane<u16>)>,
    centre_m: Vec3,
}

/// The regions of pixels for which `is_wanted` holds. Flying pixels end up in regions too small to keep.
fn regions(shot: &DepthWindow, is_wanted: impl Fn(Vec3) -> bool) -> Vec<Region> {
    /// Neighbours hang together within this many millimetres for each metre of [`step_m`].
    const JOINED_MM_PER_STEP_M: f32 = 800.0;

    const LEAST_REGION_PIXELS: usize = 12;
    let (width, height) = shot.mm.size();
    let mut left = Plane::from_fn(width, height, |x, y| {
        if shot.mm[(x, y)] > 0 && is_wanted(shot.point_m(x, y)) { shot.mm[(x, y)] } else { 0 }
    });
    let mut found = Vec::new();
    let pixel_area = 1.0 / shot.lens.camera.focal_px.product();
    for seed in 0..width * height {
        if std::mem::take(&mut left.pixels_mut()[seed]) == 0 {
            continue;
        }
        let mut region = Region {
            pixels: vec![((seed % width) as u16, (seed / width) as u16)],
            centre_m: Vec3::zeros(),
            area_m2: 0.0,
        };
        let mut done = 0;
        while let Some((x, y)) = region.pixels.get(done).map(|&(x, y)| (usize::from(x), usize::from(y))) {
            let point_m = shot.point_m(x, y);
            let own_mm = shot.mm[(x, y)];
            let step_mm = (JOINED_MM_PER_STEP_M * step_m(point_m.z)) as u16;
            for at in [
                (x.saturating_sub(1), y),
                ((x + 1).min(width - 1), y),
                (x, y.saturating_sub(1)),
                (x, (y + 1).min(height - 1)),
            ] {
                if left[at] > 0 && left[at].abs_diff(own_mm) < step_mm {
                    left[at] = 0;
                    region.pixels.push((at.0 as u16, at.1 as u16));
                }
            }
            (region.centre_m, region.area_m2, done) =
                (region.centre_m + point_m, region.area_m2 + point_m.z * point_m.z * pixel_area, done + 1);
        }
        region.centre_m /= done as f32;
        found.extend((done >= LEAST_REGION_PIXELS).then_some(region));
    }
    found
}

impl Region {
    fn points_m<'a>(&'a self, shot: &'a DepthWindow, count: usize) -> impl Iterator<Item = Vec3> + Clone + 'a {
        self.pixels.iter().step_by(self.pixels.len().div_ceil(count)).map(|&(x, y)| shot.point_m(x.into(), y.into()))
    }

    fn lies_round(&self, shot: &DepthWindow, centre_m: Vec3, up: Vec3) -> bool {
        self.points_m(shot, REGION_SAMPLES).filter(|point| (point - centre_m).cross(&up).norm() > REACH_M).count()
            <= self.pixels.len().min(REGION_SAMPLES) / STRAY_ONE_IN
    }

    /// Whether it is where it was in an earlier picture.
    fn is_as_in(&self, shot: &DepthWindow, earlier: &Plane<u16>) -> bool {
        /// A region is static if over so many tenths of its pixels have kept their depth to within this much.
        const STATIC_MM: u16 = 15;
        const STATIC_TENTHS: usize = 8;
        let same = self
            .pixels
            .iter()
            .map(|&(x, y)| (x.into(), y.into()))
            .filter(|&at| shot.mm[at].abs_diff(earlier[at]) < STATIC_MM);
        10 * same.count() > STATIC_TENTHS * self.pixels.len()
    }
}

/// The height of a turntable or step under the person: the highest level surface of some size near their feet.
fn step_height_m(shot: &DepthWindow, floor: &Floor, centre_m: Vec3) -> f32 {
    /// A step's patches face up, and lie near the person's middle.
    const LEVEL_COSINE: f32 = 0.85;
    const STEP_RADIUS_M: f32 = 0.55;
    const LEAST_SENSOR_HEIGHT_M: f32 = 0.1;
    /// The heights that are tried, and how near to one a patch must lie.
    const HEIGHTS: i32 = 80;
    const HEIGHT_STEP_M: f32 = 0.005;
    const HEIGHT_TOLERANCE_M: f32 = 0.006;
    /// The top is the median of a band, whose middle lies a little below the height that was found.
    const BAND_DROP_M: f32 = 0.004;
    const BAND_HALF_WIDTH_M: f32 = 0.014;
    let view = DepthView::of(shot.clone());
    let patch_area = 4.0 / shot.lens.camera.focal_px.product();
    let level = view.patches.pixels().iter().filter(|patch| {
        patch.normal.dot(&floor.up) > LEVEL_COSINE && (patch.point_m - centre_m).cross(&floor.up).norm() < STEP_RADIUS_M
    });
    let area =
        |point_m: &Vec3| point_m.z.powi(3) * patch_area / point_m.dot(&floor.up).abs().max(LEAST_SENSOR_HEIGHT_M);
    let level: Vec<(f32, f32)> = level.map(|patch| (floor.height_of_m(&patch.point_m), area(&patch.point_m))).collect();
    let near = |height_m: f32, within_m: f32| level.iter().filter(move |patch| (patch.0 - height_m).abs() < within_m);
    let top_m = (0..HEIGHTS)
        .rev()
        .map(|n| HEIGHT_STEP_M * n as f32)
        .find(|&height_m| near(height_m, HEIGHT_TOLERANCE_M).map(|patch| patch.1).sum::<f32>() > LEAST_AREA_M2);
    top_m
        .and_then(|top_m| quantile(near(top_m - BAND_DROP_M, BAND_HALF_WIDTH_M).map(|patch| patch.0), 0.5))
        .unwrap_or(0.0)
}

/// The person is the largest thing near the picture's middle that is no wider than a person and not flat.
fn find_person(shot: &DepthWindow) -> Option<(Stand, Vec3)> {
    const FLOOR_STRIDE_PX: usize = 7;
    const ABOVE_FLOOR_M: f32 = 0.025;
    const FLAT_RMS_M: f32 = 0.008;
    const MIDDLE_BEHIND_M: f32 = 0.07;
    const LOWEST_POINT_SAMPLES: usize = 2000;
    /// This is added to a region's tangent off the camera's axis, which bounds its prominence.
    const OFF_AXIS_FLOOR: f32 = 0.1;
    let (width, height) = shot.mm.size();
    let points_m: Vec<Vec3> = (0..width * height)
        .step_by(FLOOR_STRIDE_PX)
        .map(|n| shot.point_m(n % width, n / width))
        .filter(|point| point.z > 0.0)
        .collect();
    let floor = Floor::find(&points_m).ok();
    let up = floor.map_or(-Vec3::y(), |floor| floor.up);
    let mut found = regions(shot, |point_m| floor.is_none_or(|floor| floor.height_of_m(&point_m) > ABOVE_FLOOR_M));
    let is_flat = |region: &Region| {
        let spread: nalgebra::Matrix3<f32> = region
            .points_m(shot, REGION_SAMPLES)
            .map(|point| (point - region.centre_m) * (point - region.centre_m).transpose())
            .sum();
        // The spread is a sum over about `REGION_SAMPLES` points.
        spread.symmetric_eigenvalues().min() < 200.0 * FLAT_RMS_M.powi(2)
    };
    found.retain(|region| {
        region.area_m2 > LEAST_AREA_M2 && region.lies_round(shot, region.centre_m, up) && !is_flat(region)
    });
    let prominence = |region: &Region| {
        region.area_m2 / region.centre_m.z / (OFF_AXIS_FLOOR + (region.centre_m.x / region.centre_m.z).abs()).powi(2)
    };
    let person = found.into_iter().max_by(|a, b| prominence(a).total_cmp(&prominence(b)))?;
    // Only the near side shows, so the middle lies a little further off.
    let centre_m = person.centre_m + (person.centre_m - up * up.dot(&person.centre_m)).normalize() * MIDDLE_BEHIND_M;
    let above_base_m = match &floor {
        Some(floor) => floor.height_of_m(&centre_m) - step_height_m(shot, floor, centre_m),
        None => {
            person.points_m(shot, LOWEST_POINT_SAMPLES).map(|point| (centre_m - point).dot(&up)).fold(0.0, f32::max)
        }
    };
    Some((Stand { up, base_m: centre_m - up * above_base_m, has_floor: floor.is_some() }, centre_m))
}

impl DepthSegmenter {
    pub fn new(is_scene: bool, farthest_m: f32) -> Self {
        Self { is_scene, farthest_mm: (1000.0 * farthest_m) as u16, lens: None, found: None, centre_m: Vec3::zeros() }
    }

    /// Looks for the person anew in the next frame.
    pub fn forget(&mut self) {
        self.found = None;
    }

    /// `None` while nobody is there.
    pub fn frame(&mut self, frame: DepthFrame) -> Option<Framed> {
        const WALL_MARGIN_M: f32 = 0.35;
        /// This is added to a region's distance from the person's middle, which bounds its nearness.
        const OFF_MIDDLE_FLOOR_M: f32 = 0.3;
        /// A region touches the main one if any of their samples lie this near each other.
        const TOUCHING_M: f32 = 0.3;
        const PART_SAMPLES: usize = 20;
        const MAIN_SAMPLES: usize = 300;
        if self.lens.as_ref().is_none_or(|lens| lens.camera != frame.camera) {
            self.lens = Some(Arc::new(Lens::new(frame.camera)));
            self.found = None;
        }
        let mm = frame.mm.map(|mm| if mm <= self.farthest_mm { mm } else { 0 });
        let whole =
            DepthWindow { time_s: frame.time_s, mm, colours: frame.colours, origin: (0, 0), lens: self.lens.clone()? };
        if self.is_scene {
            return Some(Framed { view: DepthView::of(whole), stand: None, cut_off: [false; 3], snapshot: None });
        }
        if self.found.is_none() {
            let (stand, centre_m) = find_person(&whole)?;
            self.found = Some((stand, whole.mm.clone()));
            self.centre_m = centre_m;
        }
        let (stand, first_mm) = self.found.as_ref()?;
        // A margin beyond the reach, in which a wall shows that it goes on.
        let is_near = |point_m: Vec3| {
            (point_m - self.centre_m).cross(&stand.up).norm_squared() < (REACH_M + WALL_MARGIN_M).powi(2)
        };
        let mut found = regions(&whole, |point_m| {
            is_near(point_m) && (!stand.has_floor || (point_m - stand.base_m).dot(&stand.up) > CLEARANCE_M)
        });
        found.retain(|region| region.lies_round(&whole, self.centre_m, stand.up));
        let nearness = |region: &Region| {
            region.area_m2 / (OFF_MIDDLE_FLOOR_M + (region.centre_m - self.centre_m).cross(&stand.up).norm()).powi(2)
        };
        let main =
            found.swap_remove((0..found.len()).max_by(|&a, &b| nearness(&found[a]).total_cmp(&nearness(&found[b])))?);
        // An arm or leg can be cut off from the rest by what hides it. Furniture is too, but stays where it was.
        let touches = |region: &Region| {
            region
                .points_m(&whole, PART_SAMPLES)
                .any(|own| main.points_m(&whole, MAIN_SAMPLES).any(|other| (own - other).norm() < TOUCHING_M))
        };
        found.retain(|region| !region.is_as_in(&whole, first_mm) && touches(region));
        let pixels = || {
            found
                .iter()
                .chain([&main])
                .flat_map(|region| &region.pixels)
                .map(|&(x, y)| (usize::from(x), usize::from(y)))
        };
        let ((left, top), (right, bottom)) = pixels()
            .fold(((usize::MAX, usize::MAX), (0, 0)), |(low, high), (x, y)| {
                ((low.0.min(x), low.1.min(y)), (high.0.max(x), high.1.max(y)))
            });
        let mut mm = Plane::zeroed(right - left + 2, bottom - top + 2);
        let size = whole.mm.size();
        pixels().for_each(|(x, y)| mm[(x - left, y - top)] = whole.mm[(x, y)]);
        let mm = mm.crop(0, 0, size.0 - left, size.1 - top);
        let colours = whole.colours.as_ref().map(|colours| colours.crop(left, top, mm.width(), mm.height()));
        let cut_off = [top < 2, bottom + 3 > size.1, left < 2 || right + 3 > size.0];
        (main.area_m2 > LEAST_AREA_M2).then(|| Framed {
            view: DepthView::of(DepthWindow { mm, colours, origin: (left, top), ..whole }),
            stand: Some(*stand),
            cut_off,
            snapshot: frame.snapshot,
        })
    }
}
