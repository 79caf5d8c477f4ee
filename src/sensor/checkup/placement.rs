//! Where the camera is, and whether a whole person fits in its picture.

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::Result;
use fitroom_calibration::Floor;
use fitroom_capture::tracking::{Person, Tracker};
use fitroom_capture::{Frame, Joint, Side, Vec3};

use crate::sensor::calibration_views::room_points_m;

/// The person is looked for this often, which leaves time to read every frame.
const LOOK_EVERY_S: f64 = 0.5;
/// The installer needs a moment to get there, so only the last looks count.
const COUNTED_LOOKS: usize = 9;
const FLOOR_LOOKS: usize = 3;
/// Garments are photographed level, from about chest height, and look right only from near there.
const HEIGHT_M: RangeInclusive<f32> = 0.7..=1.8;
const MOST_TILT_DEG: f32 = 20.0;
const MOST_ROLL_DEG: f32 = 4.0;
/// The crown is this many torso lengths above the eyes.
const CROWN_TORSOS: f32 = 0.25;
/// Of the picture's height. The screen takes someone a little smaller for a passer-by.
const LEAST_TORSO_SHARE: f32 = 0.15;

#[derive(Clone, Copy, PartialEq)]
enum Fit {
    Nobody,
    TooNear,
    HeadCut,
    FeetCut,
    HandCut,
    TooFar,
    Whole,
}

impl Fit {
    fn of(person: &Person, frame: &Frame) -> Self {
        let skeleton = &person.skeleton;
        let is_cut =
            |joint: fn(Side) -> Joint| Side::BOTH.iter().any(|&side| !frame.colour.contains(skeleton[joint(side)].px));
        let is_head_cut = skeleton.middle(Joint::Eye).px.y < CROWN_TORSOS * person.torso_px;
        match (is_head_cut, is_cut(Joint::Ankle) || is_cut(Joint::FootIndex)) {
            (true, true) => Self::TooNear,
            (true, false) => Self::HeadCut,
            (false, true) => Self::FeetCut,
            _ if is_cut(Joint::Wrist) => Self::HandCut,
            _ if person.torso_px < LEAST_TORSO_SHARE * frame.colour.height() as f32 => Self::TooFar,
            _ => Self::Whole,
        }
    }

    fn outcome(self) -> Result<String, String> {
        let fault = match self {
            Self::Whole => return Ok("a whole person fits in the picture".to_owned()),
            Self::Nobody => {
                "nobody was seen. Stand where shoppers will. If the camera lies on its side, give --rotate or sensor.rotate"
            }
            Self::TooNear => {
                "the head and the feet are cut off. Move the shoppers' place back, or turn the camera on its side"
            }
            Self::HeadCut => "the head is cut off. Tilt the camera up, or move the shoppers' place back",
            Self::FeetCut => "the feet are cut off. Tilt the camera down, or move the shoppers' place back",
            Self::HandCut => "a hand is cut off. Aim the camera at the shoppers' place, or move that back",
            Self::TooFar => "the person is small in the picture. Move the shoppers' place nearer",
        };
        Err(fault.to_owned())
    }
}

pub struct Placement {
    tracker: Tracker,
    looked_s: f64,
    fits: Vec<Fit>,
    /// Of the first few looks that had depth.
    clouds_m: Vec<Vec<Vec3>>,
}

impl Placement {
    pub fn new(assets: &Path) -> Result<Self> {
        let tracker = Tracker::new(assets, LOOK_EVERY_S.recip())?;
        Ok(Self { tracker, looked_s: f64::MIN, fits: Vec::new(), clouds_m: Vec::new() })
    }

    pub fn take(&mut self, frame: &Frame) -> Result<()> {
        if frame.time_s - self.looked_s < LOOK_EVERY_S {
            return Ok(());
        }
        self.looked_s = frame.time_s;
        self.fits.push(self.tracker.track(frame)?.map_or(Fit::Nobody, |person| Fit::of(&person, frame)));
        if self.clouds_m.len() < FLOOR_LOOKS {
            self.clouds_m.extend(room_points_m(frame));
        }
        Ok(())
    }

    fn mount(&self) -> Result<String, String> {
        if self.clouds_m.is_empty() {
            return Ok("height and tilt need depth to be measured. Put the camera level, at chest height".to_owned());
        }
        let floor = Floor::find(&self.clouds_m.concat());
        let floor = floor.map_err(|_| "no floor is in view. Tilt the camera down, or clear the floor before it")?;
        let tilt_deg = floor.tilt_deg();
        let roll_deg = floor.roll_deg();
        let way = if tilt_deg < 0.0 { "up" } else { "down" };
        let found =
            format!("{:.2} m high, tilted {:.0}° {way}, rolled {:.0}°", floor.height_m, tilt_deg.abs(), roll_deg.abs());
        let remedies = [
            (!HEIGHT_M.contains(&floor.height_m), "Mount the camera between 0.7 and 1.8 m high"),
            (tilt_deg.abs() > MOST_TILT_DEG, "Tilt it by less than 20°"),
            (roll_deg.abs() > MOST_ROLL_DEG, "Turn it until the floor is level in the picture"),
        ];
        let remedies =
            String::from_iter(remedies.iter().filter(|remedy| remedy.0).map(|remedy| format!(". {}", remedy.1)));
        if remedies.is_empty() { Ok(found) } else { Err(found + &remedies) }
    }

    pub fn outcomes(&self) -> [(&'static str, Result<String, String>); 2] {
        let counted = &self.fits[self.fits.len().saturating_sub(COUNTED_LOOKS)..];
        let usual = counted.iter().max_by_key(|&fit| counted.iter().filter(|&other| other == fit).count());
        [("camera", self.mount()), ("person", usual.unwrap_or(&Fit::Nobody).outcome())]
    }
}
