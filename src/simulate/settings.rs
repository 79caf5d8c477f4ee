//! What is simulated.

#[derive(Clone)]
#[non_exhaustive]
pub struct SimulationSettings {
    pub frames: usize,
    pub fps: f32,
    /// From the sensor to the subject's middle. Without one, the subject just fits in the picture.
    pub distance_m: Option<f32>,
    /// Without one, level with the subject's middle.
    pub sensor_height_m: Option<f32>,
    /// Whether the sensor lies on its side.
    pub portrait: bool,
    /// The colour picture's shorter side.
    pub colour_px: usize,
    /// 1 for a real sensor's noise, flying pixels and drop-outs; 0 for exact depth.
    pub noise: f32,
    /// How far the top of the head strays from upright.
    pub sway_m: f32,
    /// How far the hands drift on a turntable. The chest breathes by a third of it.
    pub fidget_m: f32,
    pub seed: u64,
    /// Whether the truth includes exact depth and part labels for each frame.
    pub truth_pictures: bool,
}

impl Default for SimulationSettings {
    fn default() -> Self {
        Self {
            frames: 900,
            fps: 30.0,
            distance_m: None,
            sensor_height_m: None,
            portrait: false,
            colour_px: 1080,
            noise: 1.0,
            sway_m: 0.0,
            fidget_m: 0.0,
            seed: 1,
            truth_pictures: false,
        }
    }
}
