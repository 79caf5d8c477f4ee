//! The ground truth beside a simulated recording. `docs/formats.md` describes its files.

use std::path::{Path, PathBuf};

use anyhow::Result;
use fitroom_capture::picture::save;
use fitroom_capture::staged::{self, FrameFolder};
use nalgebra::Isometry3;
use serde_json::{Map, Value, json};

use super::Subject;
use super::sensor::{Seen, Sensor, TURNTABLE_LABEL};
use super::settings::SimulationSettings;
use super::subject::{TURNTABLE_HEIGHT_M, TURNTABLE_RADIUS_M};
use crate::body::skeleton::{BONES, Joints, NAMES};
use crate::mesh::{self, Extras};

const VERSION: u32 = 1;

pub fn folder_beside(recording: &Path) -> PathBuf {
    recording.with_extension("truth")
}

pub struct Truth {
    folder: FrameFolder,
    has_pictures: bool,
    fps: f64,
    /// Colour, then depth.
    world_from_cameras: [Isometry3<f32>; 2],
    trajectories: [Vec<(f64, Isometry3<f32>)>; 2],
    joints: String,
}

pub fn save_pictures(folder: &Path, frame: usize, seen: &Seen) -> Result<()> {
    save(&seen.depth_m.map(|m| (1000.0 * m + 0.5) as u16), &folder.join(format!("depth{frame:06}.png")))?;
    Ok(save(&seen.labels, &folder.join(format!("labels{frame:06}.png")))?)
}

impl Truth {
    pub fn begin(recording: &Path, subject: &Subject, sensor: &Sensor, settings: &SimulationSettings) -> Result<Self> {
        let folder = FrameFolder::create(&folder_beside(recording))?;
        mesh::write(subject.mesh(), Extras::default(), &folder.file("mesh.ply"))?;
        let is_turning = matches!(subject, Subject::Turning(..));
        let labels = if is_turning { &["subject"] } else { &NAMES[..BONES] }
            .iter()
            .enumerate()
            .map(|(n, name)| (name.to_string(), json!(n + 1)));
        let about = json!({
            "version": VERSION,
            "frames": settings.frames,
            "fps": settings.fps,
            "noise": settings.noise,
            "sway_m": settings.sway_m,
            "fidget_m": settings.fidget_m,
            "seed": settings.seed,
            "sensor_m": sensor.colour_eye.place_m(),
            "room_m": [sensor.room.low_m, sensor.room.high_m],
            "turntable": is_turning.then(|| json!({ "height_m": TURNTABLE_HEIGHT_M, "radius_m": TURNTABLE_RADIUS_M })),
            "labels": labels.chain([("turntable".to_owned(), json!(TURNTABLE_LABEL))]).collect::<Map<_, _>>(),
        });
        staged::write(&folder.file("truth.json"), format!("{about:#}\n").as_bytes())?;
        // The colour camera as fitroom shows its pictures, which is upright.
        let upright = sensor.colour_eye.world_from_camera
            * Isometry3::rotation(fitroom_capture::Vec3::z() * f32::from(settings.portrait) * -90f32.to_radians());
        let trajectories = Default::default();
        let world_from_cameras = [upright, sensor.depth_eye.world_from_camera];
        Ok(Self {
            folder,
            has_pictures: settings.truth_pictures,
            fps: settings.fps.into(),
            world_from_cameras,
            trajectories,
            joints: String::new(),
        })
    }

    pub fn picture_folder(&self) -> Option<PathBuf> {
        self.has_pictures.then(|| self.folder.file(""))
    }

    pub fn add(&mut self, frame: usize, world_from_subject: &Isometry3<f32>, joints_m: Option<Joints>) {
        let time_s = frame as f64 / self.fps;
        for (trajectory, world_from_camera) in self.trajectories.iter_mut().zip(&self.world_from_cameras) {
            trajectory.push((time_s, world_from_subject.inv_mul(world_from_camera)));
        }
        if let Some(joints_m) = joints_m {
            let in_camera =
                joints_m.map(|joint| json!(self.world_from_cameras[0].inverse_transform_point(&joint.into()).coords));
            let joints: Map<String, Value> = NAMES.iter().map(ToString::to_string).zip(in_camera).collect();
            self.joints += &format!("{}\n", json!({ "frame": frame, "time_s": time_s, "joints_m": joints }));
        }
    }

    pub fn commit(self) -> Result<()> {
        let trajectories = self.trajectories.each_ref().map(|poses| mesh::tum_trajectory(poses));
        let files = [
            ("trajectory.txt", &trajectories[0]),
            ("depth_trajectory.txt", &trajectories[1]),
            ("joints.jsonl", &self.joints),
        ];
        files
            .iter()
            .filter(|file| !file.1.is_empty())
            .try_for_each(|(name, text)| staged::write(&self.folder.file(name), text.as_bytes()))?;
        Ok(self.folder.commit()?)
    }
}
