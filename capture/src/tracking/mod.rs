//! Finds one person and follows them with BlazePose (Bazarevsky et al. 2020).
//!
//! The networks run on key frames only; optical flow carries joints and mask across the frames between.

mod crop;
mod depth_lifting;
mod detector;
mod face;
mod flips;
mod flow_propagation;
mod given;
mod hand;
mod landmarks;
mod lapses;
mod momentum;
mod networks;
mod one_euro;
mod person;
mod torso_histogram;

use std::path::{Path, PathBuf};

use crate::picture::Rgb;
use crate::{Frame, Joint, Mask, Result, Skeleton, Vec2};
use crop::Crop;
use depth_lifting::DepthLifter;
use face::FaceGuard;
use flips::FlipGuard;
use flow_propagation::FlowPropagator;
pub use hand::{HAND_FILE, Hand, HandNetwork};
use landmarks::Sighting;
use lapses::LapseGuard;
use momentum::Momentum;
use networks::Networks;
pub use networks::{MODEL_FILES, Network, RUNTIME_FILE, Sides};
pub use one_euro::OneEuro;
use one_euro::{MaskSmoother, SkeletonSmoother};
pub use person::{GivenJoints, Known, Metric, Person};
use torso_histogram::TorsoHistogram;

/// Key frames a second that leave two slow cores time to draw at 30 frames/s.
pub const DEFAULT_KEY_RATE_HZ: f64 = 15.0;
/// How long a lost person's place is kept for them.
const GRACE_S: f64 = 1.0;
/// How alike two [`TorsoHistogram`]s of one person are at least.
const SAME_PERSON: f32 = 0.55;
/// A crop that moves by this share of its side between key frames may be on someone else.
const DRAWN_AWAY: f32 = 0.08;
/// The detector needs a face, so this often the middle of the picture is tried for someone whose head is above it.
const HEADLESS_INTERVAL_S: f64 = 0.4;
/// Their shoulders and hips must be seen at least this surely.
const HEADLESS_CONFIDENCE: f32 = 0.9;

struct Track {
    crop: Crop,
    face: FaceGuard,
    flips: FlipGuard,
    lapses: LapseGuard,
    smoother: SkeletonSmoother,
    mask_smoother: MaskSmoother,
    lifter: DepthLifter,
    propagator: FlowPropagator,
    momentum: Momentum,
}

impl Track {
    fn begin(crop: Crop, skeleton: Skeleton, mask: Mask, frame: &Frame) -> Self {
        let mut flips = FlipGuard::default();
        flips.believe(&skeleton);
        let mut lapses = LapseGuard::default();
        lapses.is_lapse(&skeleton, &mask, frame.time_s);
        let (face, smoother, mask_smoother, lifter) = Default::default();
        let momentum = Momentum::at_rest(&skeleton, frame.time_s);
        let propagator = FlowPropagator::new(&frame.colour, skeleton, mask);
        Self { crop, face, flips, lapses, smoother, mask_smoother, lifter, propagator, momentum }
    }

    /// Mends what the network has seen in a key frame by the one before.
    fn correct(&mut self, seen: &mut Skeleton, mask: &Mask, frame: &Frame) {
        if self.face.is_false_front(&frame.colour, seen, frame.time_s) {
            flips::turn_round(seen);
        }
        self.flips.mend(seen, frame.time_s);
        if self.lapses.is_lapse(seen, mask, frame.time_s) {
            *seen = self.propagator.carry(&frame.colour).0;
        }
        self.flips.believe(seen);
        self.momentum.learn(seen, frame.time_s);
    }
}

/// Who was last seen, and where.
struct Memory {
    look: TorsoHistogram,
    seen_s: f64,
    crop: Crop,
}

pub struct Tracker {
    assets: PathBuf,
    networks: Networks,
    key_interval_s: f64,
    key_rate_share: f64,
    /// Of the last frame.
    frame_size: (usize, usize),
    last_key_s: f64,
    last_headless_s: f64,
    track: Option<Track>,
    memory: Option<Memory>,
    id: u64,
}

impl Tracker {
    /// Runs the networks about `key_rate_hz` times a second of the frames' own time.
    pub fn new(assets: &Path, key_rate_hz: f64) -> Result<Self> {
        /// The share of the nominal interval after which a key frame is due.
        const DUE_SHARE: f64 = 0.8;
        // A little short, so that uneven frame times do not skip a key frame.
        let key_interval_s = DUE_SHARE / key_rate_hz;
        let networks = Networks::load(assets)?;
        let assets = assets.to_owned();
        Ok(Self {
            assets,
            networks,
            key_interval_s,
            key_rate_share: 1.0,
            frame_size: (0, 0),
            last_key_s: f64::MIN,
            last_headless_s: f64::MIN,
            track: None,
            memory: None,
            id: 0,
        })
    }

    /// The folder that its networks came from.
    pub fn assets(&self) -> &Path {
        &self.assets
    }

    /// Someone whose face the detector cannot see, from a guess at their hips and at a point just above their head.
    pub fn find_around(&mut self, colour: &Rgb, hips_px: Vec2, above_head_px: Vec2) -> Result<Option<Person>> {
        let Some(sighting) = landmarks::locate(&mut self.networks, colour, Crop::around(hips_px, above_head_px))?
        else {
            return Ok(None);
        };
        let mask = landmarks::mask(&mut self.networks, &sighting, colour.size())?;
        let torso_px = sighting.skeleton.torso_px();
        Ok(Some(Person::new(sighting.skeleton, torso_px, mask)))
    }

    /// Forgets everything, before another clip.
    pub fn reset(&mut self) {
        self.track = None;
        self.memory = None;
        self.last_key_s = f64::MIN;
        self.last_headless_s = f64::MIN;
    }

    /// After a break in the frames. Whoever is found next keeps the last person's id only if they look the same.
    pub fn lose_sight(&mut self) {
        self.track = None;
        self.last_key_s = f64::MIN;
    }

    /// The person that the source knows of, or else the one found in the picture.
    pub fn track(&mut self, frame: &Frame) -> Result<Option<Person>> {
        /// A fast hand multiplies the rate of key frames by this.
        const BRISK_SPEEDUP: f64 = 2.0;
        // Flow loses a fast hand, which is a blur.
        let is_brisk = self.track.as_ref().is_some_and(|track| track.momentum.has_fast_hand());
        let rate_share = if is_brisk && self.key_rate_share >= 1.0 { BRISK_SPEEDUP } else { self.key_rate_share };
        self.step(frame, self.key_interval_s / rate_share)
    }

    /// Runs the networks at only this share of their rate, and below 1 no more often for a fast hand.
    ///
    /// Other key frames give slightly other joints, so the full rate must be the same for footage and for the mirror.
    pub fn economise(&mut self, key_rate_share: f64) {
        /// The networks never stop altogether.
        const LEAST_RATE_SHARE: f64 = 0.01;
        self.key_rate_share = key_rate_share.clamp(LEAST_RATE_SHARE, 1.0);
    }

    /// As [`Tracker::track`], for a caller that has fallen behind: it runs the networks only four times a second.
    pub fn hurry(&mut self, frame: &Frame) -> Result<Option<Person>> {
        /// The shortest time between key frames in a hurry.
        const HURRIED_INTERVAL_S: f64 = 0.25;
        self.step(frame, self.key_interval_s.max(HURRIED_INTERVAL_S))
    }

    fn step(&mut self, frame: &Frame, key_interval_s: f64) -> Result<Option<Person>> {
        match (&frame.known, &frame.camera) {
            (Known::Nobody, _) => Ok(None),
            (Known::Person(person), _) => Ok(Some(Person::clone(person))),
            (Known::Joints(joints), Some(camera)) => {
                Ok(Some(given::person(joints, camera, self.follow(frame, key_interval_s)?)))
            }
            _ => self.follow(frame, key_interval_s),
        }
    }

    fn follow(&mut self, frame: &Frame, key_interval_s: f64) -> Result<Option<Person>> {
        if std::mem::replace(&mut self.frame_size, frame.colour.size()) != frame.colour.size() {
            // The same person is found again by their look.
            self.track = None;
            self.last_key_s = f64::MIN;
        }
        let is_key = !(0.0..key_interval_s).contains(&(frame.time_s - self.last_key_s));
        if is_key {
            self.last_key_s = frame.time_s;
            self.look_again(frame)?;
        }
        let Some(track) = &mut self.track else { return Ok(None) };
        let (mut raw, mask, view) =
            if is_key { track.propagator.at_key() } else { track.propagator.carry(&frame.colour) };
        track.momentum.restrain(&mut raw, frame.time_s);
        let (skeleton, torso_px) = track.smoother.smooth(&raw, frame.time_s);
        let mask = track.mask_smoother.smooth(mask, view);
        let mut person = Person { id: self.id, skeleton, torso_px, mask, is_key, metric: None };
        track.lifter.measure(frame, &mut person);
        Ok(Some(person))
    }

    fn look_again(&mut self, frame: &Frame) -> Result<()> {
        /// The time constant of the remembered look.
        const LOOK_MEMORY_S: f32 = 1.5;
        let mut track = self.track.take();
        let mut found = None;
        if let Some(track) = &track {
            found = self.sight(&frame.colour, track.crop)?.filter(|(sighting, look)| {
                // Someone passing in front can draw the crop away: then both the place and the look change.
                let moved = (sighting.next_crop.centre_px - track.crop.centre_px).norm() / track.crop.side_px;
                self.likeness(look) > SAME_PERSON * (0.5 + 0.5 * moved / DRAWN_AWAY).min(1.0)
            });
        }
        if found.is_none() {
            track = None;
            found = self.search(frame)?;
        }
        let Some((mut sighting, look)) = found else { return Ok(()) };
        let look = match self.memory.take() {
            Some(memory) if track.is_some() || memory.look.likeness(&look) > SAME_PERSON => {
                memory.look.towards(&look, 1.0 - (-(frame.time_s - memory.seen_s).abs() as f32 / LOOK_MEMORY_S).exp())
            }
            _ => {
                self.id += 1;
                look
            }
        };
        self.memory = Some(Memory { look, seen_s: frame.time_s, crop: sighting.next_crop });
        let mask = landmarks::mask(&mut self.networks, &sighting, frame.colour.size())?;
        let crop = sighting.next_crop;
        self.track = Some(match track {
            Some(mut track) => {
                track.correct(&mut sighting.skeleton, &mask, frame);
                let propagator = FlowPropagator::new(&frame.colour, sighting.skeleton, mask);
                Track { crop: track.crop.follow(&crop), propagator, ..track }
            }
            None => Track::begin(crop, sighting.skeleton, mask, frame),
        });
        Ok(())
    }

    fn sight(&mut self, colour: &Rgb, crop: Crop) -> Result<Option<(Sighting, TorsoHistogram)>> {
        let sighting = landmarks::locate(&mut self.networks, colour, crop)?;
        // A face at the edge of the picture is nobody to dress.
        let sighting = sighting.filter(|found| colour.contains(found.skeleton.middle(Joint::Shoulder).px));
        Ok(sighting.map(|sighting| {
            let look = TorsoHistogram::of(colour, &sighting.skeleton);
            (sighting, look)
        }))
    }

    fn likeness(&self, look: &TorsoHistogram) -> f32 {
        self.memory.as_ref().map_or(0.0, |memory| memory.look.likeness(look))
    }

    /// Finds the person who was lost or, once their time is up, the most prominent one.
    fn search(&mut self, frame: &Frame) -> Result<Option<(Sighting, TorsoHistogram)>> {
        /// Only this many of the detector's finds are tried.
        const MOST_CANDIDATES: usize = 3;
        /// Nobody counts as less central than this.
        const LEAST_CENTRALITY: f32 = 0.1;
        /// A known person's prominence is multiplied by the first, plus the second times their likeness.
        const KNOWN_WEIGHT: f32 = 2.0;
        const LIKENESS_WEIGHT: f32 = 4.0;
        let awaited = self.memory.as_ref().filter(|memory| (frame.time_s - memory.seen_s).abs() < GRACE_S);
        let last_crop = awaited.map(|memory| memory.crop);
        let mut crops = detector::detect(&mut self.networks, &frame.colour)?;
        crops.truncate(MOST_CANDIDATES);
        // The detector looks for a face, so it misses someone who has turned away.
        crops.extend(last_crop);
        let mut best: Option<(f32, Sighting, TorsoHistogram)> = None;
        for crop in crops {
            let Some((sighting, look)) = self.sight(&frame.colour, crop)? else { continue };
            let known = self.likeness(&look) > SAME_PERSON;
            let off_centre = (sighting.next_crop.centre_px.x / frame.colour.width() as f32 - 0.5).abs();
            let prominence = sighting.skeleton.torso_px() * (1.0 - off_centre).max(LEAST_CENTRALITY).powi(2);
            let score = prominence * if known { KNOWN_WEIGHT + LIKENESS_WEIGHT * self.likeness(&look) } else { 1.0 };
            if (known || last_crop.is_none()) && best.as_ref().is_none_or(|best| score > best.0) {
                best = Some((score, sighting, look));
            }
        }
        // The detector's crop is rough; one more pass from the joints' own crop settles them.
        match best {
            Some((_, sighting, _)) => self.sight(&frame.colour, sighting.next_crop),
            None if last_crop.is_none() => self.search_headless(frame),
            None => Ok(None),
        }
    }

    /// Finds someone who stands in the middle of the picture with their head above its top edge.
    fn search_headless(&mut self, frame: &Frame) -> Result<Option<(Sighting, TorsoHistogram)>> {
        const PASSES: usize = 3;
        /// Shares of the picture's height: the guesses at the hips and above the head, and the lowest that the eyes may
        /// be.
        const HIPS_SHARE: f32 = 0.55;
        const ABOVE_HEAD_SHARE: f32 = -0.25;
        const LOWEST_EYES_SHARE: f32 = 0.05;
        if (frame.time_s - self.last_headless_s).abs() < HEADLESS_INTERVAL_S {
            return Ok(None);
        }
        self.last_headless_s = frame.time_s;
        let size = Vec2::new(frame.colour.width() as f32, frame.colour.height() as f32);
        let at = |share: f32| size.component_mul(&Vec2::new(0.5, share));
        let mut crop = Crop::around(at(HIPS_SHARE), at(ABOVE_HEAD_SHARE));
        let mut found = None;
        for _ in 0..PASSES {
            found = self.sight(&frame.colour, crop)?;
            let Some((sighting, _)) = &found else { break };
            crop = sighting.next_crop;
        }
        Ok(found.filter(|(Sighting { skeleton, .. }, _)| {
            let is_sure = |pair| skeleton.middle(pair).confidence > HEADLESS_CONFIDENCE;
            is_sure(Joint::Shoulder)
                && is_sure(Joint::Hip)
                && skeleton.middle(Joint::Eye).px.y < LOWEST_EYES_SHARE * size.y
        }))
    }
}
