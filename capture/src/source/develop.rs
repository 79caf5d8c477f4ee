use std::path::PathBuf;
use std::sync::Arc;

use fitroom_calibration::{Calibration, Camera, DepthCamera, Link, Registration};
use nalgebra::{Isometry3, Matrix3, Rotation3};

use super::Intrinsics;
use super::colour_history::ColourHistory;
use super::damage::DamageTally;
use super::spec::SourceSpec;
use crate::picture::{Plane, Rgb};
use crate::{Capture, Colour, Depth, DepthFrame, Error, Frame, Mounting, Result, Snapshot, Vec3};

type Size = (usize, usize);

/// Whether pictures of two sizes have one shape, so that one can be the other made smaller.
fn is_same_view(first: Size, second: Size) -> bool {
    const TOLERANCE: f32 = 0.01;
    ((first.0 * second.1) as f32 / (first.1 * second.0) as f32 - 1.0).abs() < TOLERANCE
}

/// Makes frames of captures: decodes, registers depth, and sets the picture upright.
pub struct Developer {
    name: PathBuf,
    intrinsics: Option<Intrinsics>,
    /// The calibration in use.
    table: Option<(Arc<Calibration>, Option<Arc<Registration>>)>,
    /// When the last depth picture was taken.
    depth_s: f64,
    depth_size: Option<Size>,
    colours: ColourHistory,
    pub(super) damage: DamageTally,
}

fn mount<T: Copy>(mut picture: Plane<T>, mounting: Mounting) -> Plane<T> {
    if mounting.mirrored {
        picture.flip();
    }
    if mounting.quarter_turns & 2 > 0 {
        picture.pixels_mut().reverse();
    }
    if mounting.quarter_turns & 1 > 0 { picture.turned() } else { picture }
}

/// The same, with the quicker flip of colour.
fn mount_colour(mut colour: Rgb, mounting: Mounting) -> Rgb {
    if mounting.mirrored {
        colour.mirror();
    }
    mount(colour, Mounting { mirrored: false, ..mounting })
}

fn mount_camera(camera: Camera, mounting: Mounting) -> Camera {
    (0..mounting.quarter_turns % 4)
        .fold(if mounting.mirrored { camera.flipped() } else { camera }, |camera, _| camera.turned())
}

fn mount_link(calibration: &Calibration, mounting: Mounting) -> Isometry3<f32> {
    let Some(DepthCamera { link: Link::ColourFromDepth(pose), .. }) = &calibration.depth else {
        return Isometry3::identity();
    };
    let flip = Matrix3::from_diagonal(&Vec3::new(if mounting.mirrored { -1.0 } else { 1.0 }, 1.0, 1.0));
    let change =
        Rotation3::from_euler_angles(0.0, 0.0, f32::from(mounting.quarter_turns) * std::f32::consts::FRAC_PI_2) * flip;
    Isometry3::from_parts(
        (change * pose.translation_m).into(),
        Rotation3::from_matrix_unchecked(change * pose.matrix() * change.transpose()).into(),
    )
}

impl Developer {
    pub fn new(spec: &SourceSpec) -> Self {
        Self {
            name: spec.name.clone(),
            intrinsics: spec.intrinsics.clone(),
            table: None,
            depth_s: f64::MIN,
            depth_size: None,
            colours: ColourHistory::default(),
            damage: DamageTally::new(spec),
        }
    }

    /// The calibration of the last frame, before its mounting.
    pub fn calibration(&self) -> Option<&Arc<Calibration>> {
        self.table.as_ref().map(|(calibration, _)| calibration)
    }

    fn calibrate(&mut self, own: Option<Arc<Calibration>>, size: Size, depth_size: Option<Size>) -> Result<()> {
        self.depth_size = depth_size.or(self.depth_size);
        let mut wanted = match &self.intrinsics {
            Some(given) => {
                let applied = given.applied(own.as_deref(), size, self.depth_size);
                Some(applied.map_err(|cause| Error::file(&self.name, cause))?.into())
            }
            None => own,
        };
        // A phone's one calibration serves both its pictures, and may be for either's size.
        let is_for_depth = |camera: &Camera| Some(camera.size) == self.depth_size && is_same_view(camera.size, size);
        let other = wanted.as_ref().filter(|one| one.depth.is_none() && one.colour.size != size).map(|one| one.colour);
        if let Some(camera) = other.filter(is_for_depth) {
            wanted = Some(Arc::new(camera.resized(size).into()));
        }
        if wanted.as_ref() != self.calibration() {
            self.table = wanted.map(|calibration| (calibration.clone(), Registration::new(&calibration).map(Arc::new)));
        }
        Ok(())
    }

    fn check_size(&self, what: &str, found: (usize, usize), camera: &Camera) -> Result<()> {
        if found == camera.size {
            return Ok(());
        }
        let (width, height) = found;
        let (wide, high) = camera.size;
        let advice = if what == "depth" { "; align them first, or give both cameras with --calibration" } else { "" };
        Err(Error::file(
            &self.name,
            format!("the {what} pictures are {width}x{height}, but the calibration is for {wide}x{high}{advice}"),
        ))
    }

    fn align(&self, depth_mm: Plane<u16>) -> Result<Plane<u16>> {
        let Some((calibration, registration)) = &self.table else {
            return Err(Error::file(
                &self.name,
                "there is depth but no calibration; give --intrinsics fx,fy,cx,cy or --calibration FILE",
            ));
        };
        if calibration.depth.is_none() && is_same_view(depth_mm.size(), calibration.colour.size) {
            return Ok(depth_mm);
        }
        self.check_size("depth", depth_mm.size(), calibration.depth_camera())?;
        let Some(registration) = registration else { return Ok(depth_mm) };
        let (width, height) = registration.grid_size();
        Ok(Plane::from_pixels(width, height, registration.depth_to_colour(depth_mm.pixels()))
            .expect("the grid has its size"))
    }

    /// For scanning, which wants every depth pixel as it was measured. `None` without depth, or where it is repeated.
    /// Its colours are those of its own moment, which may have come with an earlier capture. Damaged ones are left out.
    pub fn develop_depth(&mut self, capture: Capture) -> Result<Option<DepthFrame>> {
        let Capture { index, time_s, colour, depth_mm, offsets_s, calibration, mounting, .. } = capture;
        if depth_mm.is_some() {
            self.colours.push(time_s + offsets_s[0], colour);
        }
        let time_s = time_s + offsets_s[1];
        let Some(mm) = depth_mm.filter(|_| (time_s - std::mem::replace(&mut self.depth_s, time_s)).abs() > 1e-4) else {
            return Ok(None);
        };
        let Some((colour, is_same_moment)) = self.colours.nearest(time_s) else { return Ok(None) };
        let colour = self.damage.decode(colour, index)?;
        match &colour {
            Some(colour) => self.calibrate(calibration, colour.size(), Some(mm.size()))?,
            None if self.table.is_none() => return Ok(None),
            None => {}
        }
        let aligned_mm = self.align(mm.clone())?;
        let Some((calibration, registration)) = &self.table else { return Ok(None) };
        colour.iter().try_for_each(|colour| self.check_size("colour", colour.size(), &calibration.colour))?;
        let colour = colour.filter(|_| is_same_moment);
        let colours = colour.as_ref().map(|colour| match registration {
            Some(table) => Plane::from_pixels(
                mm.width(),
                mm.height(),
                table.colour_to_depth(mm.pixels(), aligned_mm.pixels(), colour.pixels()),
            ),
            None if colour.size() == mm.size() => Some(colour.clone()),
            None => Some(colour.resized(mm.width(), mm.height())),
        });
        let camera = *calibration.depth_camera();
        let camera = mount_camera(if camera.size == mm.size() { camera } else { camera.resized(mm.size()) }, mounting);
        let snapshot = colour.map(|colour| Snapshot::new(colour, mm.size(), registration.clone(), mounting));
        let colour_from_depth = mount_link(calibration, mounting);
        Ok(Some(DepthFrame {
            time_s,
            mm: mount(mm, mounting),
            camera,
            colours: colours.flatten().map(|colours| mount(colours, mounting)),
            snapshot,
            colour_from_depth,
        }))
    }

    /// As [`Developer::develop`], but a damaged picture gives `None` and is counted. A long run of them is an error.
    pub fn develop_or_skip(&mut self, capture: Capture) -> Result<Option<Frame>> {
        let Some(pixels) = self.damage.decode(capture.colour, capture.index)? else { return Ok(None) };
        self.develop(Capture { colour: Colour::Pixels(pixels), ..capture }).map(Some)
    }

    /// How many damaged pictures have been skipped.
    pub fn damaged(&self) -> usize {
        self.damage.damaged
    }

    pub fn develop(&mut self, capture: Capture) -> Result<Frame> {
        let Capture { index, time_s, colour, depth_mm, offsets_s, calibration, mounting, known, .. } = capture;
        let damaged = || Error::file(&self.name, format!("the picture of frame {index} is damaged"));
        let colour = colour.into_pixels().ok_or_else(damaged)?;
        self.calibrate(calibration, colour.size(), depth_mm.as_ref().map(Plane::size))?;
        let camera = self.calibration().map(|calibration| calibration.colour);
        camera.map(|camera| self.check_size("colour", colour.size(), &camera)).transpose()?;
        let aligned_mm = depth_mm.map(|depth_mm| self.align(depth_mm)).transpose()?;
        let colour = mount_colour(colour, mounting);
        let depth =
            aligned_mm.map(|mm| Depth::new(mount(mm, mounting), colour.size(), (offsets_s[0] - offsets_s[1]).abs()));
        Ok(Frame { index, time_s, colour, depth, camera: camera.map(|camera| mount_camera(camera, mounting)), known })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Vec2;

    #[test]
    fn colour_depth_and_camera_stay_together_under_every_mounting() {
        let camera = Camera::pinhole((70, 40), [50.0, 60.0, 30.0, 22.0]);
        let point = camera.ray(Vec2::new(12.0, 35.0)).unwrap();
        for (mirrored, quarter_turns) in (0..8).map(|n| (n > 3, n % 4)) {
            let mut capture = Capture::new(0, 0.0, Colour::Pixels(Rgb::from_fn(70, 40, |x, y| [x as u8, y as u8, 0])));
            capture.depth_mm = Some(Plane::from_fn(70, 40, |x, y| (100 * x + y) as u16));
            capture.calibration = Some(Arc::new(camera.into()));
            capture.mounting = Mounting { mirrored, quarter_turns };
            let frame = Developer::new(&SourceSpec::new("test")).develop(capture).unwrap();
            let true_side = point.component_mul(&crate::Vec3::new(if mirrored { -1.0 } else { 1.0 }, 1.0, 1.0));
            let upright = (0..quarter_turns).fold(true_side, |point: crate::Vec3, _| [-point.y, point.x, 1.0].into());
            let point_px = frame.camera.unwrap().project(upright);
            assert_eq!(frame.colour.nearest(point_px), [12, 35, 0]);
            assert!((frame.depth.unwrap().at_m(point_px).unwrap() - 1.235).abs() < 1e-5);
        }
    }

    #[test]
    fn late_depth_gets_the_colour_of_its_own_moment_in_any_light() {
        let calibration = Arc::new(Calibration::from(Camera::pinhole((4, 4), [5.0, 5.0, 2.0, 2.0])));
        let cases =
            [1, 2].into_iter().flat_map(|c| [1, 3, 6].into_iter().flat_map(move |d| [1, 5, 9].map(|l| (c, d, l))));
        for (colour_every, depth_every, late) in cases {
            let mut developer = Developer::new(&SourceSpec::new("test"));
            let mut checked = 0;
            for tick in (18..90usize).step_by(colour_every) {
                // On odd ticks, where dim light has no colour.
                let depth_tick = (tick - late - 1) / depth_every * depth_every + 1;
                let colour = Colour::Pixels(Rgb::filled(4, 4, [tick as u8; 3]));
                let mut capture = Capture::new(tick, tick as f64 / 30.0, colour);
                capture.depth_mm = Some(Plane::filled(4, 4, 1000));
                capture.offsets_s[1] = (depth_tick as f64 - tick as f64) / 30.0 + 0.004;
                capture.calibration = Some(calibration.clone());
                let Some(frame) = developer.develop_depth(capture).unwrap().filter(|_| depth_tick > 18) else {
                    continue;
                };
                let colour_tick = usize::from(frame.colours.unwrap()[(0, 0)][0]);
                assert!(colour_tick.abs_diff(depth_tick) < colour_every, "{colour_tick} for {depth_tick}");
                checked += 1;
            }
            assert!(checked >= 9);
        }
    }

    #[test]
    fn a_snapshot_finds_each_depth_pixel_however_the_sensor_is_mounted() {
        let picture = Rgb::from_fn(14, 10, |x, y| [(x / 2) as u8, (y / 2) as u8, 0]);
        for (quarter_turns, mirrored) in (0..8).map(|n| (n / 2, n % 2 == 1)) {
            let mounting = Mounting { quarter_turns, mirrored };
            let whole = Snapshot::new(picture.clone(), (7, 5), None, mounting);
            let snapshot = whole.cropped(Vec2::new(2.0, 2.0), Vec2::new(99.0, 99.0));
            mount(Plane::from_fn(7, 5, |x, y| [x as u8, y as u8, 0]), mounting).update(|x, y, own| {
                let found_px = snapshot.locate_px(Vec2::new(x as f32, y as f32), 1.0);
                assert!(own[0] == 0 || own[1] == 0 || snapshot.picture.nearest(found_px) == *own);
            });
        }
    }
}
