//! A file's units and axes: given, or guessed from the mesh's size and shape.

use std::fmt::{self, Display};
use std::str::FromStr;

use fitroom_capture::Vec3;
use nalgebra::{Matrix3, Rotation3, UnitQuaternion};

use super::triangle_mesh::Mesh;

/// With the metres in each.
pub const UNITS: [(&str, f32); 5] = [("m", 1.0), ("dm", 0.1), ("cm", 0.01), ("mm", 0.001), ("in", 0.0254)];

/// One of the six directions along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis(pub Vec3);

impl Axis {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..6).map(|n| Self(Vec3::ith(n % 3, if n < 3 { 1.0 } else { -1.0 })))
    }

    pub fn nearest(direction: Vec3) -> Self {
        Self(Vec3::ith(direction.iamax(), direction[direction.iamax()].signum()))
    }
}

impl Display for Axis {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}{}", if self.0.sum() < 0.0 { '-' } else { '+' }, ['X', 'Y', 'Z'][self.0.iamax()])
    }
}

impl FromStr for Axis {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_named =
            |axis: &Self| axis.to_string().trim_start_matches('+').eq_ignore_ascii_case(text.trim_start_matches('+'));
        Self::all().find(is_named).ok_or_else(|| "use x, y, z, -x, -y or -z".to_owned())
    }
}

/// What the user says of a file.
#[derive(Clone, Copy, Default)]
pub struct Hints {
    pub unit_m: Option<f32>,
    pub up: Option<Axis>,
    pub facing: Option<Axis>,
}

#[derive(Clone, Copy)]
pub struct Placement {
    pub unit_m: f32,
    pub up: Axis,
    pub facing: Axis,
}

/// The unit nearest to `ideal_m` if it is within a factor of it, and else `ideal_m` itself.
pub fn nearest_unit(units: &[(&str, f32)], ideal_m: f32, factor: f32) -> f32 {
    let misfit = |unit_m: &f32| (unit_m / ideal_m).ln().abs();
    units
        .iter()
        .map(|unit| unit.1)
        .min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
        .filter(|unit_m| misfit(unit_m) < factor.ln())
        .unwrap_or(ideal_m)
}

impl Placement {
    /// For anything of about a person's size. `body::fit` knows better for bodies.
    pub fn guess(mesh: &Mesh, hints: Hints) -> Self {
        /// Z is up if the extent in Y is less than this share of that in Z.
        const Z_UP_SHARE: f32 = 0.8;
        /// Bands of the body, as shares of its height.
        const FEET_TOP: f32 = 0.03;
        const SHINS_BOTTOM: f32 = 0.08;
        const SHINS_TOP: f32 = 0.14;
        /// Feet are deeper than shins by this ratio, and their middles lie half this share of the height apart.
        const FEET_DEPTH_RATIO: f32 = 1.8;
        const FEET_OFFSET_SHARE: f32 = 0.04;
        /// A known unit is taken if it gives this size to within a factor.
        const MIDDLE_SIZE_M: f32 = 0.8;
        const UNIT_TOLERANCE: f32 = 3.2;
        let (low, high) = mesh.bounds();
        // People and clothes are taller than they are deep, and X is nearly always across them.
        let z_is_up = hints.facing.map_or(high.y - low.y < Z_UP_SHARE * (high.z - low.z), |facing| facing.0.y != 0.0);
        let up = hints.up.unwrap_or(Axis(if z_is_up { Vec3::z() } else { Vec3::y() }));
        let usual = if up.0.z == 0.0 { Vec3::z() } else { -Vec3::y() * up.0.z };
        let floor = low.dot(&up.0).min(high.dot(&up.0));
        let height = (high - low).dot(&up.0).abs();
        let reach = |band: std::ops::Range<f32>| {
            let slab = mesh.points.iter().filter(|point| band.contains(&((point.dot(&up.0) - floor) / height)));
            let (back, front) = slab.fold((f32::MAX, f32::MIN), |(back, front), point| {
                (back.min(point.dot(&usual)), front.max(point.dot(&usual)))
            });
            (back + front, front - back)
        };
        // Feet reach forward from the shins.
        let feet = reach(0.0..FEET_TOP);
        let shins = reach(SHINS_BOTTOM..SHINS_TOP);
        let is_reversed =
            feet.1 > FEET_DEPTH_RATIO * shins.1 && shins.1 > 0.0 && feet.0 < shins.0 - FEET_OFFSET_SHARE * height;
        // Up to 2.5 m counts as a person's size. Inches cannot be told from centimetres by size alone.
        let unit_m = hints
            .unit_m
            .unwrap_or_else(|| nearest_unit(&UNITS[..4], MIDDLE_SIZE_M / (high - low).max(), UNIT_TOLERANCE));
        Self { unit_m, up, facing: hints.facing.unwrap_or(Axis(if is_reversed { -usual } else { usual })) }
    }

    pub fn ours_from_file(&self) -> UnitQuaternion<f32> {
        let rows = [self.up.0.cross(&self.facing.0), self.up.0, self.facing.0];
        Rotation3::from_matrix_unchecked(Matrix3::from_rows(&rows.map(|row| row.transpose()))).into()
    }

    /// To metres, Y up, facing +Z.
    pub fn apply(&self, mesh: &mut Mesh) {
        let rows = [self.up.0.cross(&self.facing.0), self.up.0, self.facing.0];
        mesh.points.iter_mut().for_each(|point| *point = Vec3::from(rows.map(|row| row.dot(point))) * self.unit_m);
    }

    pub fn unit_name(&self) -> Option<&'static str> {
        UNITS.iter().find(|unit| unit.1 == self.unit_m).map(|unit| unit.0)
    }
}

impl Display for Placement {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let unit = self.unit_name().map_or_else(|| format!("units of {:.4} m", self.unit_m), str::to_owned);
        write!(formatter, "{unit}, {} up, facing {}", self.up, self.facing)
    }
}
