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
        const SPARE_LEFT_M: f32 = 1.2;
        const SPARE_RIGHT_M: f32 = 1.5;
        const HEADROOM_M: f32 = 0.5;
        const LOWEST_CEILING_M: f32 = 2.7;
        let low_m = low_m - Vec3::new(SPARE_LEFT_M, 0.0, 1.0);
        let high_m = high_m + Vec3::new(SPARE_RIGHT_M, HEADROOM_M, 1.0);
        Self {
            low_m: Vec3::new(low_m.x, 0.0, low_m.z),
            high_m: Vec3::new(high_m.x, high_m.y.max(LOWEST_CEILING_M), high_m.z),
        }
    }

    pub fn cast(&self, origin_m: Vec3, ray: Vec3) -> Hit {
        const PLANK_WIDTH_M: f32 = 0.14;
        const PLANK_LENGTH_M: f32 = 1.1;
        const PLANK_STAGGER_SHARE: f32 = 0.37;
        const SKIRTING_HEIGHT_M: f32 = 0.09;
        const CORNER_DARKNESS: f32 = 0.18;
        const CORNER_DECAY_PER_M: f32 = 2.5;
        let exits = Vec3::from_fn(|axis, _| {
            (if ray[axis] > 0.0 { self.high_m[axis] } else { self.low_m[axis] } - origin_m[axis]).abs()
                / ray[axis].abs()
        });
        let (axis, along) = exits.argmin();
        let point_m = origin_m + ray * along;
        let normal = Vec3::ith(axis, -ray[axis].signum());
        let plank = (point_m.x / PLANK_WIDTH_M).floor();
        let (paint, shade) = match axis {
            1 if ray.y < 0.0 => (
                [176.0, 146.0, 112.0],
                0.9 + 0.1
                    * (plank * 2.4 + (point_m.z / PLANK_LENGTH_M + PLANK_STAGGER_SHARE * plank).floor() * 1.7).sin(),
            ),
            _ if point_m.y < SKIRTING_HEIGHT_M => ([240.0; 3], 0.95),
            _ => ([206.0, 214.0, 218.0], if axis == 0 { 0.88 } else { 1.0 }),
        };
        // Corners are darker, as in any room.
        let gaps_m = (point_m - self.low_m).inf(&(self.high_m - point_m)).map(|gap_m| gap_m.max(0.0));
        let open: f32 = (0..3)
            .filter(|&other| other != axis)
            .map(|other| 1.0 - CORNER_DARKNESS * (-CORNER_DECAY_PER_M * gaps_m[other]).exp())
            .product();
        Hit { along, normal, colour: paint.map(|value: f32| (value * shade * open) as u8) }
    }
}
