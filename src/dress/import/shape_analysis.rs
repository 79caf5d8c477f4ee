//! What a garment's shape alone says: its axes, its size, and the parts that it has.

use std::f32::consts::{FRAC_PI_2, TAU};

use fitroom_capture::{Vec2, Vec3};
use fitroom_db::Kind;
use nalgebra::{Matrix2, Rotation3};

use crate::maths::quantile;
use crate::mesh::axes::{Axis, Hints, Placement, UNITS, nearest_unit};
use crate::mesh::sampling::samples;
use crate::mesh::section::{cut, length, taut};
use crate::mesh::{Mesh, Surface};

/// A garment with Y up, facing along Z, in any unit.
pub struct GarmentShape {
    pub low: Vec3,
    pub high: Vec3,
    /// The middle of the trunk, across and in depth.
    pub axis: Vec3,
    /// Half the trunk's breadth: under the arms, or at the top of a garment without shoulders.
    pub half_breadth: f32,
    /// The height of the cloth over the shoulders, if it has any.
    pub shoulders: Option<f32>,
    /// Where it parts into two legs, if it does.
    pub crotch: Option<f32>,
    /// How far it reaches from the base of the neck, along a sleeve.
    pub reach: f32,
    pub top_girth: f32,
}

/// An armhole lets a ray from inside go much further than it does a little lower down. `top` is on the trunk's axis,
/// and `across` is the rays' length, with the sign of their side.
fn has_armhole(surface: &Surface, top: Vec3, bottom: f32, depth: f32, across: f32) -> bool {
    /// At an armhole, rays go further by this ratio than they do after a drop.
    const ARMHOLE_RATIO: f32 = 1.3;
    const ARMHOLE_DROP_DEPTHS: f32 = 0.35;
    const ARMHOLE_STEP_DEPTHS: f32 = 0.12;
    const ARMHOLE_MARGIN_DEPTHS: f32 = 0.05;
    const RAYS_AHEAD_DEPTHS: [f32; 3] = [-0.15, 0.0, 0.15];
    let wall = |y: f32| {
        let rays = RAYS_AHEAD_DEPTHS.map(|ahead| {
            surface.cast(Vec3::new(top.x, y, top.z + ahead * depth), Vec3::x() * across.signum(), across.abs())
        });
        rays.into_iter().map(|ray| ray.unwrap_or(f32::MAX)).fold(0.0, f32::max)
    };
    (3..14)
        .map(|n| top.y - ARMHOLE_STEP_DEPTHS * depth * n as f32)
        .filter(|y| y - ARMHOLE_DROP_DEPTHS * depth > bottom + ARMHOLE_MARGIN_DEPTHS * depth)
        .any(|y| wall(y) / ARMHOLE_RATIO > wall(y - ARMHOLE_DROP_DEPTHS * depth))
}

/// Whether cloth goes all round the trunk's axis just under `top`, at about the trunk's breadth.
fn has_wide_ring(surface: &Surface, top: Vec3, depth: f32, half_breadth: f32) -> bool {
    /// A waistband is met by all rays at a drop from the top, and to the sides between two reaches.
    const BAND_RAYS: usize = 12;
    const BAND_DROP_DEPTHS: f32 = 0.25;
    const BAND_HALF_BREADTHS: [f32; 2] = [0.55, 1.3];
    let from = top - Vec3::y() * BAND_DROP_DEPTHS * depth;
    let band_at = |n: usize| {
        let (sine, cosine) = (TAU * n as f32 / BAND_RAYS as f32).sin_cos();
        surface.cast(from, Vec3::new(cosine, 0.0, sine), BAND_HALF_BREADTHS[1] * half_breadth)
    };
    let is_wide = |n: usize| band_at(n) > Some(BAND_HALF_BREADTHS[0] * half_breadth);
    (0..BAND_RAYS).all(|n| band_at(n).is_some()) && [0, BAND_RAYS / 2].into_iter().all(is_wide)
}

impl GarmentShape {
    pub fn of(mesh: &Mesh) -> Self {
        /// The trunk is sought within a share of the width from the middle, and has a share of the whole depth.
        const MIDDLE_WIDTH_SHARE: f32 = 0.12;
        const LEAST_DEPTH_SHARE: f32 = 0.15;
        /// The trunk's depth is a quantile over its top slices. What ends in `_DEPTHS` is in units of it.
        const TOP_SLICES: usize = 12;
        const DEPTH_QUANTILE: f32 = 0.7;
        const UPPER_TRUNK_DEPTHS: f32 = 2.2;

        const BREADTH_QUANTILE: f32 = 0.4;
        const LEAST_HALF_BREADTH_DEPTHS: f32 = 0.5;
        const USUAL_HALF_BREADTH_DEPTHS: f32 = 0.7;
        /// A crotch has cloth near the seam's lowest point, midway from front to back, and lies above the hem.
        const CROTCH_BAND_DEPTHS: f32 = 0.35;
        const CROTCH_MIDDLE_DEPTHS: f32 = 0.12;
        const LEAST_LEG_DEPTHS: f32 = 0.02;
        /// A waistband has cloth over fewer of the rays that go up.
        const MOST_BAND_ROOF_RAYS: usize = 48;
        /// The shoulders' height is a quantile over a grid of rays that go up from inside.
        const ROOF_STEP_HALF_BREADTHS: f32 = 0.04;
        const ROOF_STEP_DEPTHS: f32 = 0.06;
        const ROOF_START_DEPTHS: f32 = 1.1;
        const LOWEST_ROOF_DEPTHS: f32 = 0.75;
        const ROOF_QUANTILE: f32 = 0.7;
        /// A sleeve lies this far out, and falls from the neck by less than this slope.
        const SLEEVE_HALF_BREADTHS: f32 = 1.5;
        const MOST_SLEEVE_SLOPE: f32 = 1.25;
        /// The top's girth is the largest of a few slices this far apart.
        const GIRTH_STEP_DEPTHS: f32 = 0.06;
        let (low, high) = mesh.bounds();
        let surface = Surface::new(mesh);
        let size = high - low;
        let all = Vec::from_iter(0..mesh.triangles.len() as u32);
        let x = (low.x + high.x) / 2.0;
        let slice = |y: f32| cut(mesh, &all, Vec3::y() * y, Vec3::y());
        let span = |points: &[Vec3], axis: usize| {
            [0.0, 1.0].map(|share| quantile(points.iter().map(|point| point[axis]), share).unwrap_or(0.0))
        };
        let centre_at = |y: f32| {
            let near =
                Vec::from_iter(slice(y).into_iter().filter(|point| (point.x - x).abs() < MIDDLE_WIDTH_SHARE * size.x));
            let [back, front] = span(&near, 2);
            (front - back > LEAST_DEPTH_SHARE * size.z).then(|| (Vec3::new(x, y, (back + front) / 2.0), front - back))
        };
        // Down the trunk from the top, for as far as it is deep twice over.
        let centres = Vec::from_iter((1..40).filter_map(|n| centre_at(high.y - size.y * n as f32 / 40.0)));
        let depth = quantile(centres.iter().take(TOP_SLICES).map(|centre| centre.1), DEPTH_QUANTILE).unwrap_or(size.z);
        let upper = Vec::from_iter(
            centres.iter().map(|centre| centre.0).filter(|centre| centre.y > high.y - UPPER_TRUNK_DEPTHS * depth),
        );
        let z = quantile(upper.iter().map(|centre| centre.z), 0.5).unwrap_or((low.z + high.z) / 2.0);
        let walls = upper.iter().filter_map(|&centre| {
            Some((surface.cast(centre, Vec3::x(), size.x)? + surface.cast(centre, -Vec3::x(), size.x)?) / 2.0)
        });
        let half_breadth = quantile(walls.filter(|&half| half > LEAST_HALF_BREADTH_DEPTHS * depth), BREADTH_QUANTILE)
            .unwrap_or(USUAL_HALF_BREADTH_DEPTHS * depth);
        let seam = cut(mesh, &all, Vec3::x() * x, Vec3::x());
        let lowest = span(&seam, 1)[0];
        // A crotch joins front and back; a hem, however high, does not.
        let is_joined = seam.iter().any(|point| {
            point.y < lowest + CROTCH_BAND_DEPTHS * depth && (point.z - z).abs() < CROTCH_MIDDLE_DEPTHS * depth
        });
        let crotch = (is_joined && lowest > low.y + LEAST_LEG_DEPTHS * depth).then_some(lowest);
        let top = Vec3::new(x, high.y, z);
        let has_armhole = |side: f32| has_armhole(&surface, top, crotch.unwrap_or(low.y), depth, side * size.x);
        let roof = |n: usize| {
            let across = half_breadth
                * (0.5 + ROOF_STEP_HALF_BREADTHS * (n / 2 % 8) as f32)
                * if n.is_multiple_of(2) { 1.0 } else { -1.0 };
            let from = Vec3::new(
                x + across,
                high.y - ROOF_START_DEPTHS * depth,
                z + depth * ROOF_STEP_DEPTHS * ((n / 16) as f32 - 3.0),
            );
            Some(from.y + surface.cast(from, Vec3::y(), size.y)?)
        };
        // Pockets let rays out as armholes do. A waistband is a wide ring with little over it.
        let has_waistband =
            has_wide_ring(&surface, top, depth, half_breadth) && (0..96).filter_map(roof).count() < MOST_BAND_ROOF_RAYS;
        // Lower down, the rays meet a waist that narrows.
        let is_high = |y: &f32| high.y - y < LOWEST_ROOF_DEPTHS * depth;
        let shoulders = (!has_waistband && (has_armhole(1.0) || has_armhole(-1.0)))
            .then(|| quantile((0..96).filter_map(roof).filter(is_high), ROOF_QUANTILE).unwrap_or(high.y));
        let neck = Vec3::new(x, shoulders.unwrap_or(high.y), z);
        let is_sleeve = |point: &&Vec3| {
            (point.x - x).abs() > SLEEVE_HALF_BREADTHS * half_breadth
                && neck.y - point.y < MOST_SLEEVE_SLOPE * (point.x - x).abs()
        };
        let reach = mesh.points.iter().filter(is_sleeve).map(|point| (point - neck).norm()).fold(0.0, f32::max);
        let top_girth = (1..5)
            .map(|n| length(&taut(slice(high.y - GIRTH_STEP_DEPTHS * depth * n as f32), Vec3::y())))
            .fold(0.0, f32::max);
        Self {
            low,
            high,
            axis: Vec3::new(x, 0.0, z),
            half_breadth,
            shoulders,
            crotch,
            reach: shoulders.map_or(0.0, |_| reach),
            top_girth,
        }
    }

    /// Necklines and waistbands are nearly always cut higher at the back. A backless dress is the exception.
    pub(crate) fn looks_backward(&self, mesh: &Mesh) -> bool {
        /// How much higher the front must be cut.
        const BACKWARD_HALF_BREADTHS: f32 = 0.15;
        let seam = cut(mesh, &Vec::from_iter(0..mesh.triangles.len() as u32), self.axis, Vec3::x());
        let top = |side: f32| {
            seam.iter()
                .filter(|point| (point.z - self.axis.z) * side > 0.0)
                .map(|point| point.y)
                .fold(self.low.y, f32::max)
        };
        top(1.0) - top(-1.0) > BACKWARD_HALF_BREADTHS * self.half_breadth
    }

    pub fn kind(&self) -> Kind {
        /// The limits between kinds, in half breadths.
        const LEAST_SUIT_LENGTH: f32 = 3.8;
        const MOST_SHORTS_INSEAM: f32 = 2.6;
        /// Wide legs that touch make the crotch seem low.
        const LONGEST_SHORTS: f32 = 4.6;
        const LEAST_DRESS_LENGTH: f32 = 4.8;
        const LEAST_COAT_REACH: f32 = 3.0;
        const MOST_COAT_DEPTH: f32 = 3.0;
        const LEAST_SHIRT_REACH: f32 = 2.9;
        let [length, reach] =
            [self.shoulders.unwrap_or(self.high.y) - self.low.y, self.reach].map(|own| own / self.half_breadth);
        match (self.shoulders, self.crotch) {
            (Some(_), Some(_)) if length > LEAST_SUIT_LENGTH => Kind::Suit,
            (None, Some(crotch))
                if crotch - self.low.y < MOST_SHORTS_INSEAM * self.half_breadth && length < LONGEST_SHORTS =>
            {
                Kind::Shorts
            }
            (None, Some(_)) => Kind::Trousers,
            (None, None) => Kind::Skirt,
            _ if length > LEAST_DRESS_LENGTH
                && reach > LEAST_COAT_REACH
                && self.high.z - self.low.z < MOST_COAT_DEPTH * self.half_breadth =>
            {
                Kind::Coat
            }
            _ if length > LEAST_DRESS_LENGTH => Kind::Dress,
            _ if reach > LEAST_SHIRT_REACH => Kind::Shirt,
            _ if reach > 0.0 => Kind::TShirt,
            _ => Kind::Vest,
        }
    }
}

/// Turns an upright garment that stands at a slant until the longer axis of its top, the shoulders or the waistband,
/// runs along X. Returns the angle, or `None` if it is square already or too round to tell.
pub fn square_up(mesh: &mut Mesh) -> Option<f32> {
    const TOP_SHARE: f32 = 0.2;
    const LEAST_YAW_RAD: f32 = 0.2;
    /// Of the variances along the two axes.
    const LEAST_ELONGATION: f32 = 1.5;
    const SAMPLES: usize = 600;
    const MOST_ASYMMETRY_RATIO: f32 = 0.7;
    let (low, high) = mesh.bounds();
    let patches =
        (0..mesh.triangles.len()).map(|n| (mesh.corners(n).iter().sum::<Vec3>() / 3.0, mesh.area_normal(n).norm()));
    let top = Vec::from_iter(patches.filter(|(centre, _)| centre.y > high.y - TOP_SHARE * (high.y - low.y)));
    let area: f32 = top.iter().map(|patch| patch.1).sum();
    let middle = top.iter().map(|(centre, own)| centre.xz() * *own).sum::<Vec2>() / area;
    let spread: Matrix2<f32> =
        top.iter().map(|(centre, own)| (centre.xz() - middle) * (centre.xz() - middle).transpose() * *own).sum();
    let doubled = Vec2::new(spread.m11 - spread.m22, 2.0 * spread.m12);
    let elongation = (spread.trace() + doubled.norm()) / (spread.trace() - doubled.norm());
    // A quarter turn is for the choice of axes to make: a hood is deeper than it is wide.
    let yaw_rad = Some(doubled.y.atan2(doubled.x) / 2.0).filter(|yaw_rad| {
        (LEAST_YAW_RAD..FRAC_PI_2 - LEAST_YAW_RAD).contains(&yaw_rad.abs()) && elongation > LEAST_ELONGATION
    })?;
    let turn = Rotation3::from_axis_angle(&Vec3::y_axis(), yaw_rad);
    // A hood can slant that axis too, so the turn must also make the two sides more alike.
    let surface = Surface::new(mesh);
    let upper = Vec::from_iter(
        samples(mesh, SAMPLES).into_iter().map(|own| own.point).filter(|point| point.y > (low.y + high.y) / 2.0),
    );
    let centre = upper.iter().sum::<Vec3>() / upper.len() as f32;
    let asymmetry = |across: Vec3| {
        let mirrored = upper.iter().map(|point| point - 2.0 * across * across.dot(&(point - centre)));
        mirrored.filter_map(|point| Some((surface.nearest(point)?.point - point).norm())).sum::<f32>()
    };
    if asymmetry(turn.inverse() * Vec3::x()) > MOST_ASYMMETRY_RATIO * asymmetry(Vec3::x()) {
        return None;
    }
    mesh.points.iter_mut().for_each(|point| *point = turn * *point);
    Some(yaw_rad)
}

/// A garment is a tube: little of it faces along the body, and most of it faces to the front and back.
pub fn placement(mesh: &Mesh, hints: Hints) -> Placement {
    /// A garment that is deeper than it is wide by this ratio stands sideways.
    const SIDEWAYS_RATIO: f32 = 1.25;
    /// A known unit is taken if it gives the usual half breadth to within this factor.
    const UNIT_TOLERANCE: f32 = 1.65;
    const USUAL_HALF_BREADTH_M: f32 = 0.175;
    let facing: Vec3 = (0..mesh.triangles.len())
        .map(|n| mesh.area_normal(n))
        .map(|normal| normal.component_mul(&normal) / (normal.norm() + 1e-30))
        .sum();
    let is_z_up = hints.facing.filter(|axis| axis.0.x == 0.0).map_or(facing.z < facing.y, |axis| axis.0.y != 0.0);
    let up = hints.up.unwrap_or(Axis(if is_z_up { Vec3::z() } else { Vec3::y() }));
    let usual = if up.0.z == 0.0 { Vec3::z() } else { -Vec3::y() * up.0.z };
    let size = mesh.bounds().1 - mesh.bounds().0;
    let is_sideways = up.0.x == 0.0 && size.dot(&usual).abs() > SIDEWAYS_RATIO * size.x;
    let facing = hints.facing.unwrap_or(Axis(if is_sideways { Vec3::x() } else { usual }));
    let mut placement = Placement { unit_m: 1.0, up, facing };
    let mut upright = Mesh::new("", mesh.points.clone(), mesh.triangles.clone());
    placement.apply(&mut upright);
    placement.unit_m = hints.unit_m.unwrap_or_else(|| {
        nearest_unit(&UNITS, USUAL_HALF_BREADTH_M / GarmentShape::of(&upright).half_breadth.max(1e-9), UNIT_TOLERANCE)
    });
    placement
}
