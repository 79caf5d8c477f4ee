//! A simulated Kinect v2 in a room, recording a mesh on a turntable or a body in motion.

mod noise;
mod room;
mod sensor;
mod settings;
mod subject;
mod truth;

use std::path::Path;

use anyhow::{Context, Result};
use fitroom_capture::recording::{Encoded, Writer};
use fitroom_capture::{Capture, Colour, staged};
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::parallel::map_in_order;
use sensor::Sensor;
pub use settings::SimulationSettings;
pub use subject::Subject;
use truth::Truth;
pub use truth::folder_beside;

#[doc(hidden)]
pub use crate::released::simulate::*;

/// Writes the recording, and its ground truth in [`folder_beside`].
pub fn simulate(
    subject: &Subject,
    settings: &SimulationSettings,
    path: &Path,
    progress: &mut dyn FnMut(usize),
) -> Result<()> {
    let sensor = Sensor::new(subject, settings);
    let file = staged::File::create(path)?;
    let mut writer = Writer::create(file.hidden_path())?;
    let mut truth = Truth::begin(path, subject, &sensor, settings)?;
    let pictures = truth.picture_folder();
    let film = |frame: usize| {
        let moment = subject.at(frame, settings);
        let mut random = StdRng::seed_from_u64(settings.seed.wrapping_mul(1 << 32).wrapping_add(frame as u64));
        let seen = sensor.depth(&moment);
        pictures.as_ref().map(|folder| truth::save_pictures(folder, frame, &seen)).transpose()?;
        let mut capture =
            Capture::new(frame, frame as f64 / f64::from(settings.fps), Colour::Pixels(sensor.colour(&moment)));
        capture.depth_mm = Some(noise::measure_mm(&seen, settings.noise, &mut random));
        capture.mounting.quarter_turns = settings.portrait.into();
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
