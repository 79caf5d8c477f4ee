//! The two cameras, placed so that they see the subject throughout.

use fitroom_calibration::{Calibration, Camera, Kinect2Factory, Pose};
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};
use nalgebra::Isometry3;

use super::room::{Hit, SimulatedRoom};
use super::settings::SimulationSettings;
use super::subject::{Moment, Subject};
use crate::render::{Eye, MeshView, StudioLights};

const BASELINE_M: f32 = 0.052;
pub const TURNTABLE_LABEL: u8 = 255;

/// What the depth camera would see if it were perfect.
pub struct Seen {
    pub depth_m: Plane<f32>,
    /// The cosine of the angle between each ray and its surface's normal.
    pub squareness: Plane<f32>,
    pub labels: Grey,
}

pub struct Sensor {
    pub calibration: Calibration,
    pub room: SimulatedRoom,
    pub colour_eye: Eye,
    pub depth_eye: Eye,
    /// In the room's axes.
    depth_rays: Plane<Vec3>,
    empty_depth: Plane<(f32, f32)>,
    empty_colour: Rgb,
}

fn rays(eye: &Eye) -> Plane<Vec3> {
    Plane::from_fn(eye.camera.size.0, eye.camera.size.1, |x, y| {
        eye.world_from_camera.rotation * eye.camera.ray(Vec2::new(x as f32, y as f32)).unwrap_or(Vec3::z())
    })
}

impl Sensor {
    pub fn new(subject: &Subject, settings: &SimulationSettings) -> Self {
        /// The subject's bounds are taken at this many moments.
        const MOMENTS: usize = 24;

        const WIDE_TANGENT: f32 = 0.64;
        const NARROW_TANGENT: f32 = 0.47;
        /// The subject must fit in the picture this share of the way from its middle to its front.
        const FRAMED_DEPTH_SHARE: f32 = 0.6;

        const LEAST_STANDOFF_M: f32 = 0.7;
        const LEAST_SENSOR_HEIGHT_M: f32 = 0.3;
        const ROOM_BLUR_PX: f32 = 0.6;
        let moments = (0..MOMENTS).map(|n| subject.at(n * settings.frames / MOMENTS, settings).mesh.bounds());
        let (low_m, high_m) = moments
            .fold((Vec3::zeros(), Vec3::zeros()), |(low, high), bounds| (low.inf(&bounds.0), high.sup(&bounds.1)));
        let factory = Kinect2Factory::TYPICAL.calibration();
        let middle_m = (low_m + high_m) / 2.0;
        let colour: Camera = factory.colour.resized((settings.colour_px * 16 / 9, settings.colour_px));
        // The tangents of half the angles that both cameras see, across and up.
        let reach = if settings.portrait {
            Vec2::new(NARROW_TANGENT, WIDE_TANGENT)
        } else {
            Vec2::new(WIDE_TANGENT, NARROW_TANGENT)
        };
        let needed_m =
            ((high_m - low_m).xy() / 2.0).component_div(&reach).max() + FRAMED_DEPTH_SHARE * (high_m.z - middle_m.z);
        let distance_m = settings.distance_m.unwrap_or(needed_m.max(high_m.z - middle_m.z + LEAST_STANDOFF_M));
        let place_m = Vec3::new(
            middle_m.x,
            settings.sensor_height_m.unwrap_or(middle_m.y.max(LEAST_SENSOR_HEIGHT_M)),
            middle_m.z + distance_m,
        );
        // It aims at the middle, or level where it is set too close to see all.
        let mut colour_eye =
            Eye::looking(colour, place_m, if distance_m < needed_m { place_m - Vec3::z() } else { middle_m });
        colour_eye.world_from_camera *=
            Isometry3::rotation(Vec3::z() * f32::from(settings.portrait) * 90f32.to_radians());
        let pose =
            Pose { rotation: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0], translation_m: -Vec3::x() * BASELINE_M };
        let depth_eye = Eye {
            camera: *factory.depth_camera(),
            world_from_camera: colour_eye.world_from_camera * Isometry3::from(pose.translation_m),
        };
        let room = SimulatedRoom::around(low_m.inf(&place_m), high_m.sup(&place_m));
        let depth_rays = rays(&depth_eye);
        let empty_depth = depth_rays.map(|ray| {
            let Hit { along, normal, .. } = room.cast(depth_eye.place_m(), ray);
            (along, -normal.dot(&ray.normalize()))
        });
        let empty_colour = rays(&colour_eye).map(|ray| room.cast(place_m, ray).colour).blurred(ROOM_BLUR_PX);
        Self {
            calibration: Calibration::rigid(depth_eye.camera, colour, pose),
            room,
            colour_eye,
            depth_eye,
            depth_rays,
            empty_depth,
            empty_colour,
        }
    }

    pub fn depth(&self, moment: &Moment) -> Seen {
        let mut nearest = self.empty_depth.clone();
        let (width, height) = self.empty_depth.size();
        let mut labels = Grey::zeroed(width, height);
        for (mesh, parts) in
            [(&moment.mesh, &moment.parts[..])].into_iter().chain(moment.turntable.iter().map(|table| (table, &[][..])))
        {
            let view = MeshView::new(mesh, &self.depth_eye);
            let own_labels = view.labels(parts);
            nearest.update(|x, y, nearest| {
                if let Some((triangle, z_m)) = view.hit(x, y).filter(|hit| hit.1 < nearest.0) {
                    *nearest =
                        (z_m, mesh.area_normal(triangle).normalize().dot(&self.depth_rays[(x, y)].normalize()).abs());
                    labels[(x, y)] = if parts.is_empty() { TURNTABLE_LABEL } else { own_labels[(x, y)] };
                }
            });
        }
        Seen { depth_m: nearest.map(|hit| hit.0), squareness: nearest.map(|hit| hit.1), labels }
    }

    pub fn colour(&self, moment: &Moment) -> Rgb {
        let mut picture = self.empty_colour.clone();
        let lighting = StudioLights::new(&moment.mesh, Vec3::z(), 0.0);
        moment
            .turntable
            .iter()
            .chain([&moment.mesh])
            .for_each(|mesh| MeshView::new(mesh, &self.colour_eye).paint(&mut picture, &lighting));
        picture
    }
}
