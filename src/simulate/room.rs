//! A plain room, found by ray casting since it never moves.

use fitroom_capture::Vec3;

pub struct SimulatedRoom {
    pub low_m: Vec3,
    pub high_m: Vec3,
}

pub struct Hit {
    pub along: f32,
    pub normal: Vec3,
    pub colour: [u8; 3],
}

impl SimulatedRoom {
    /// With a metre to spare round what moves in it, and the sensor.
    pub fn around(low_m: Vec3, high_m: Vec3) -> Self {
        let low_m = low_m - Vec3::new(1.2, 0.0, 1.0);
        let high_m = high_m + Vec3::new(1.5, 0.5, 1.0);
        Self { low_m: Vec3::new(low_m.x, 0.0, low_m.z), high_m: Vec3::new(high_m.x, high_m.y.max(2.7), high_m.z) }
    }

    pub fn cast(&self, origin_m: Vec3, ray: Vec3) -> Hit {
        let exits = Vec3::from_fn(|axis, _| {
            (if ray[axis] > 0.0 { self.high_m[axis] } else { self.low_m[axis] } - origin_m[axis]).abs()
                / ray[axis].abs()
        });
        let (axis, along) = exits.argmin();
        let point_m = origin_m + ray * along;
        let normal = Vec3::ith(axis, -ray[axis].signum());
        let plank = (point_m.x / 0.14).floor();
        let (paint, shade) = match axis {
            1 if ray.y < 0.0 => (
                [176.0, 146.0, 112.0],
                0.9 + 0.1 * (plank * 2.4 + (point_m.z / 1.1 + 0.37 * plank).floor() * 1.7).sin(),
            ),
            _ if point_m.y < 0.09 => ([240.0; 3], 0.95),
            _ => ([206.0, 214.0, 218.0], if axis == 0 { 0.88 } else { 1.0 }),
        };
        // Corners are darker, as in any room.
        let gaps_m = (point_m - self.low_m).inf(&(self.high_m - point_m)).map(|gap_m| gap_m.max(0.0));
        let open: f32 =
            (0..3).filter(|&other| other != axis).map(|other| 1.0 - 0.18 * (-2.5 * gaps_m[other]).exp()).product();
        Hit { along, normal, colour: paint.map(|value: f32| (value * shade * open) as u8) }
    }
}
