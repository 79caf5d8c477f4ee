//! Photographs a mesh on a seamless backdrop.

use fitroom_calibration::Camera;
use fitroom_capture::picture::{Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};

use super::lighting::StudioLights;
use super::view::{Eye, MeshView};
use crate::maths::{mix, smoothstep};
use crate::mesh::Mesh;

const WALL: [f32; 3] = [226.0, 230.0, 236.0];
const FLOOR: [f32; 3] = [243.0, 242.0, 240.0];
/// A long lens, which flatters and keeps proportions true: its focal length over the picture's height.
const LENS: f32 = 2.2;

/// What the camera looks at, and from where.
#[derive(Clone, Copy)]
pub struct Framing {
    pub centre_m: Vec3,
    /// How much must fit in the picture, across and up.
    pub extent_m: Vec2,
    /// 0 from the front; positive round to the body's left.
    pub yaw_rad: f32,
    pub floor_m: f32,
    /// Whether the floor has lines, against which movement shows.
    pub has_grid: bool,
}

impl Framing {
    /// The whole of a mesh from any side, standing on the floor.
    pub fn of(mesh: &Mesh, yaw_rad: f32) -> Self {
        /// Seen from a little above, a share of the depth adds to the height. A margin goes round both.
        const DEPTH_SHARE: f32 = 0.35;
        const MARGIN_RATIO: f32 = 1.1;
        let (low, high) = mesh.bounds();
        let size = high - low;
        let centre_m = (low + high) / 2.0;
        let across_m = mesh.points.iter().map(|point| 2.0 * (point - centre_m).xz().norm()).fold(0.0, f32::max);
        Self {
            centre_m,
            extent_m: Vec2::new(across_m, size.y + DEPTH_SHARE * size.z) * MARGIN_RATIO,
            yaw_rad,
            floor_m: low.y,
            has_grid: false,
        }
    }
}

pub struct Photo {
    pub picture: Rgb,
    eye: Eye,
    /// At twice the picture's size.
    depth_m: Plane<f32>,
}

fn backdrop(eye: &Eye, framing: &Framing, lighting: &StudioLights) -> Rgb {
    /// The floor fades into the wall between these multiples of the framing's extent.
    const FULL_FLOOR_EXTENTS: f32 = 0.4;
    const NO_FLOOR_EXTENTS: f32 = 2.6;

    const GRID_BLUR_PX: f32 = 1.2;
    const GRID_DARKNESS: f32 = 0.1;
    const GRID_LINE_M: f32 = 0.012;
    /// The wall's brightness at the top of the picture, and what it gains towards the bottom.
    const WALL_TOP_SHARE: f32 = 0.95;
    const WALL_GRADIENT_SHARE: f32 = 0.05;
    let Camera { size: (width, height), focal_px, centre_px, .. } = eye.camera;
    let turn = eye.world_from_camera.rotation.to_rotation_matrix();
    let reach_m = framing.extent_m.max();
    Rgb::from_fn(width, height, |x, y| {
        let ray = turn * ((Vec2::new(x as f32, y as f32) - centre_px) / focal_px.x).push(1.0);
        let along = (framing.floor_m - eye.place_m().y) / ray.y;
        let point_m = eye.place_m() + ray * along;
        let on_floor = if along > 0.0 {
            smoothstep(
                (point_m - framing.centre_m).xz().norm(),
                NO_FLOOR_EXTENTS * reach_m,
                FULL_FLOOR_EXTENTS * reach_m,
            )
        } else {
            0.0
        };
        let mut light = if on_floor > 0.0 { lighting.on_floor(point_m) } else { 1.0 };
        if framing.has_grid && on_floor > 0.0 {
            let off_line_m = point_m.xz().map(|at| ((2.0 * at).round() / 2.0 - at).abs());
            // A pixel covers more of the floor in depth than across.
            let blur_m = Vec2::new(1.0, 1.0) * along / focal_px.x * GRID_BLUR_PX
                + ray.xz().abs() * along / focal_px.x / ray.y.abs();
            light *= 1.0
                - GRID_DARKNESS
                    * on_floor
                    * off_line_m
                        .zip_map(&blur_m, |off_m, blur_m| {
                            smoothstep(off_m, blur_m, 0.0) * (GRID_LINE_M / blur_m).min(1.0)
                        })
                        .max();
        }
        let wall = WALL_TOP_SHARE + WALL_GRADIENT_SHARE * y as f32 / height as f32;
        std::array::from_fn(|n| {
            ((WALL[n] * wall + (FLOOR[n] - WALL[n] * wall) * on_floor * on_floor) * light + 0.5) as u8
        })
    })
}

impl Photo {
    pub fn take(mesh: &Mesh, framing: &Framing, (width, height): (usize, usize)) -> Self {
        /// The camera looks down by this slope, and stands back by a share of the extent across.
        const CAMERA_SLOPE: f32 = 0.16;
        const STANDOFF_SHARE: f32 = 0.1;
        let focal_px = LENS * height as f32;
        let towards_camera = Vec3::new(framing.yaw_rad.sin(), CAMERA_SLOPE, framing.yaw_rad.cos()).normalize();
        let camera = Camera::pinhole(
            (width, height),
            [focal_px, focal_px, (width as f32 - 1.0) / 2.0, (height as f32 - 1.0) / 2.0],
        );
        let distance_m = focal_px * (framing.extent_m.x / width as f32).max(framing.extent_m.y / height as f32)
            + STANDOFF_SHARE * framing.extent_m.x;
        let eye = Eye::looking(camera, framing.centre_m + towards_camera * distance_m, framing.centre_m);
        let lighting = StudioLights::new(mesh, towards_camera, framing.floor_m);
        let view = MeshView::new(mesh, &Eye { camera: camera.resized((2 * width, 2 * height)), ..eye });
        let mut picture = backdrop(&eye, framing, &lighting);
        view.paint(&mut picture, &lighting);
        Self { picture, eye, depth_m: view.depth_m() }
    }

    pub fn to_px(&self, point_m: Vec3) -> Vec2 {
        self.eye.see(point_m, f32::MAX).xy()
    }

    /// The point of the mesh that a pixel shows.
    pub fn point_at_m(&self, point_px: Vec2) -> Option<Vec3> {
        let depth_m =
            Some(self.depth_m.nearest(point_px * 2.0)).filter(|m| m.is_finite() && self.picture.contains(point_px))?;
        let Camera { focal_px, centre_px, .. } = self.eye.camera;
        Some(
            self.eye
                .world_from_camera
                .transform_point(&(((point_px - centre_px) / focal_px.x).push(1.0) * depth_m).into())
                .coords,
        )
    }

    /// Draws a line along points of the world. Where the mesh hides it, it shows at `hidden` of its strength.
    pub fn trace(&mut self, path_m: &[Vec3], colour: [u8; 3], radius_px: f32, hidden: f32) {
        /// A line that lies less than this behind the surface still shows.
        const DEPTH_BIAS_M: f32 = 0.03;
        let mut ink = std::collections::HashMap::new();
        for [from, to] in path_m.windows(2).map(|pair| [pair[0], pair[1]].map(|point| self.eye.see(point, f32::MAX))) {
            let steps = (2.0 * (to - from).xy().norm()).min(1e4) as usize + 1;
            let reach = radius_px as isize + 2;
            for point in (0..=steps)
                .map(|n| from.lerp(&to, n as f32 / steps as f32))
                .filter(|point| self.picture.contains(point.xy()))
            {
                let strength =
                    if point.z.recip() < self.depth_m.nearest(point.xy().add_scalar(0.25) * 2.0) + DEPTH_BIAS_M {
                        1.0
                    } else {
                        hidden
                    };
                for (dx, dy) in (-reach..=reach).flat_map(|dy| (-reach..=reach).map(move |dx| (dx, dy))) {
                    let x = (point.x as usize).wrapping_add_signed(dx);
                    let y = (point.y as usize).wrapping_add_signed(dy);
                    let cover = ink.entry((x, y)).or_insert(0.0f32);
                    *cover = cover.max(
                        strength
                            * smoothstep(
                                (Vec2::new(x as f32, y as f32) - point.xy()).norm(),
                                radius_px + 0.5,
                                radius_px - 0.5,
                            ),
                    );
                }
            }
        }
        let (width, height) = self.picture.size();
        ink.into_iter()
            .filter(|&((x, y), _)| x < width && y < height)
            .for_each(|(at, cover)| self.picture[at] = mix(self.picture[at], colour, cover));
    }
}
