//! A simulated Kinect v2 in a room, recording a mesh on a turntable or a body in motion.

mod noise;
mod room;
mod sensor;
mod subject;
mod truth;

use std::path::Path;

use anyhow::{Context, Result};
use fitroom_capture::recording::{Encoded, Writer};
use fitroom_capture::{Capture, Colour, staged};
use rand::{SeedableRng, rngs::StdRng};

use crate::parallel::map_in_order;
use sensor::Sensor;
pub use subject::Subject;
use truth::Truth;
pub use truth::folder_beside;

#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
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

impl Default for Settings {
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

/// Writes the recording, and its ground truth in [`folder_beside`].
pub fn simulate(subject: &Subject, settings: &Settings, path: &Path, progress: &mut dyn FnMut(usize)) -> Result<()> {
    let (sensor, file) = (Sensor::new(subject, settings), staged::File::create(path)?);
    let (mut writer, mut truth) =
        (Writer::create(file.hidden_path())?, Truth::begin(path, subject, &sensor, settings)?);
    let pictures = truth.picture_folder();
    let film = |frame: usize| {
        let (moment, mut random) = (
            subject.at(frame, settings),
            StdRng::seed_from_u64(settings.seed.wrapping_mul(1 << 32).wrapping_add(frame as u64)),
        );
        let seen = sensor.depth(&moment);
        pictures.as_ref().map(|folder| truth::save_pictures(folder, frame, &seen)).transpose()?;
        let mut capture =
            Capture::new(frame, frame as f64 / f64::from(settings.fps), Colour::Pixels(sensor.colour(&moment)));
        (capture.depth_mm, capture.mounting.quarter_turns) =
            (Some(noise::measure_mm(&seen, settings.noise, &mut random)), settings.portrait.into());
        Ok((
            Encoded::new(&capture, 90).context("the colour picture is too large")?,
            moment.world_from_subject,
            moment.joints_m,
        ))
    };
    map_in_order(settings.frames, film, |frame, (encoded, world_from_subject, joints_m)| {
        progress(frame + 1);
        truth.add(frame, &world_from_subject, joints_m);
        Ok(writer.write(&encoded, Some(&sensor.calibration), None)?)
    })?;
    writer.finish()?;
    truth.commit()?;
    Ok(file.commit()?)
}
