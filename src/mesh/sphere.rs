//! A sphere of rings and meridians.

use fitroom_capture::Vec3;

use super::triangle_mesh::Mesh;

impl Mesh {
    /// A sphere, whose every measure is known.
    pub fn sphere(centre: Vec3, radius: f32, rings: u32) -> Self {
        let point = |n: u32| {
            let [down, round] =
                [n / (2 * rings), n % (2 * rings)].map(|step| step as f32 * std::f32::consts::PI / rings as f32);
            centre + Vec3::new(down.sin() * round.cos(), down.cos(), down.sin() * round.sin()) * radius
        };
        let quad = |n: u32| {
            let next = n - n % (2 * rings) + (n + 1) % (2 * rings);
            [[n, next, next + 2 * rings], [n, next + 2 * rings, n + 2 * rings]]
        };
        let mut sphere = Self::new(
            "sphere",
            (0..2 * rings * (rings + 1)).map(point).collect(),
            (0..2 * rings * rings).flat_map(quad).collect(),
        );
        super::repair::repair(&mut sphere);
        sphere
    }
}
