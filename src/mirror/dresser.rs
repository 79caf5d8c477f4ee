//! Puts chosen garment frames on the shopper.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use fitroom_capture::Frame;
use fitroom_capture::picture::Grey;
use fitroom_capture::tracking::Person;

use super::composite::dressed::{DressedFrame, FrameChange, Sight};
use super::composite::picture::Sitting;
use super::composite::room::memory::Room;
use super::options::{DrawMode, Feature, Underneath};
use super::path::selector::Choice;
use super::shopper::observation::Shopper;
use super::shopper::reading::{FrameReading, ShopperReader};
use super::shopper::replaced::Replaced;
use super::warp::Support;
use super::warp::settling::sway::Sway;
use super::warp::worn::Worn;

const FADE_S: f32 = 0.3;
/// A garment that fades where the shopper was lost is gone before they can have moved this far from it.
const MOST_STALE_TRAVEL: f32 = 0.06;
/// Above the first pose distance the mesh takes over from the frames, until it has been below the second for a while.
const POSE_DISTANCES: [f32; 2] = [0.4, 0.25];
const CALM_S: f64 = 1.5;

/// Dresses the frames of one source, in order.
pub struct FrameDresser {
    pub mode: DrawMode,
    pub underneath: Underneath,
    mesh_share: f32,
    /// When a garment frame last failed to suit the pose.
    strained_s: f64,
    without: Vec<Feature>,
    /// Made when it is first needed. The pipeline has its own, on another thread.
    reader: Option<ShopperReader>,
    room: Room,
    shopper: Option<Shopper>,
    outfit: Vec<Worn>,
    opacity: f32,
    last_s: Option<f64>,
}

impl FrameDresser {
    /// It tells skin, hair and clothes apart by the skeleton's prior, until [`FrameDresser::use_parser`].
    pub fn new(without: &[Feature]) -> Self {
        Self {
            mode: DrawMode::Auto,
            underneath: Underneath::default(),
            mesh_share: 0.0,
            strained_s: f64::MIN,
            without: without.to_vec(),
            reader: None,
            room: Room::default(),
            shopper: None,
            outfit: Vec::new(),
            opacity: 0.0,
            last_s: None,
        }
    }

    /// Takes up the parser and the hand network, if `assets` holds them. A live mirror never waits for the parser.
    pub fn use_parser(&mut self, assets: &Path, is_live: bool) -> Result<()> {
        self.reader = Some(ShopperReader::load(assets, is_live)?);
        self.shopper = None;
        Ok(())
    }

    fn erases(&self) -> bool {
        self.underneath != Underneath::Own && !self.without.contains(&Feature::Cover)
    }

    /// `choices` holds a frame for each garment, innermost first. With nobody in view the garment fades where it was.
    pub fn dress(&mut self, frame: &Frame, person: Option<Person>, choices: &[Choice]) -> Result<DressedFrame> {
        let reader = self.reader.get_or_insert_with(ShopperReader::without_networks);
        let reading = reader.read(frame, person, !choices.is_empty())?;
        self.dress_read(frame, reading, choices)
    }

    /// The same for a frame that has been read already.
    pub(crate) fn dress_read(
        &mut self,
        frame: &Frame,
        reading: FrameReading,
        choices: &[Choice],
    ) -> Result<DressedFrame> {
        /// A garment fades out this many times faster than it fades in.
        const FADE_OUT_HASTE: f32 = 1.5;
        let FrameReading { person, shopper } = reading;
        // Someone who is there from the first frame is dressed from the first frame.
        let elapsed_s = self.last_s.replace(frame.time_s).map_or(FADE_S, |last_s| (frame.time_s - last_s).abs() as f32);
        let fade = elapsed_s / FADE_S;
        let glance = self.room.glance(frame, person.as_ref());
        let sight = person.as_ref().map(|person| Sight {
            id: person.id,
            skeleton: person.skeleton.clone(),
            torso_px: person.torso_px,
        });
        let mut jumps = Vec::new();
        match (person, shopper.filter(|_| !choices.is_empty())) {
            (Some(person), Some(shopper)) => jumps = self.follow(frame, shopper, person.torso_px, choices, fade)?,
            (Some(_), None) => self.shopper = None,
            (None, _) => {
                let travel = self.shopper.as_ref().map_or(0.0, |shopper| shopper.speed_per_s * elapsed_s);
                self.opacity = (self.opacity - FADE_OUT_HASTE * fade - travel / MOST_STALE_TRAVEL).max(0.0);
                self.shopper.take_if(|shopper| self.opacity == 0.0 || !shopper.lies_in(frame));
            }
        }
        if let Some(glance) = glance {
            self.room.learn(frame, glance, self.shopper.as_ref());
        }
        let mut dressed = DressedFrame {
            picture: frame.colour.clone(),
            matte: Grey::zeroed(frame.colour.width(), frame.colour.height()),
            steps: Vec::new(),
            trunk_area: 0.0,
            mesh_share: self.mesh_share,
            sight,
            worn: Vec::new(),
        };
        let Some(shopper) = self.shopper.as_ref().filter(|_| self.opacity > 0.0) else { return Ok(dressed) };
        let mut sways = Vec::from_iter(self.outfit.iter().map(|worn| worn.sway));
        let laid = self.lay(shopper, &mut sways, elapsed_s);
        let underneath = if self.erases() { self.underneath } else { Underneath::Own };
        let sitting = Sitting {
            frame,
            shopper,
            room: &self.room,
            outfit: &self.outfit,
            laid: &laid,
            without: &self.without,
            underneath,
        };
        sitting.draw(self.mesh_share, self.opacity, &mut dressed);
        let step = |(jumped, laid): (Option<bool>, &super::warp::worn::Laid)| {
            Some(FrameChange { jumped: jumped?, change: laid.change })
        };
        dressed.steps = jumps.into_iter().zip(&laid).filter_map(step).collect();
        dressed.worn = self.outfit.iter().map(|worn| worn.garment.name.clone()).collect();
        self.outfit.iter_mut().zip(sways).for_each(|(worn, sway)| worn.sway = sway);
        Ok(dressed)
    }

    /// Each garment over those before it.
    fn lay(&self, shopper: &Shopper, sways: &mut [Sway], elapsed_s: f32) -> Vec<super::warp::worn::Laid<'_>> {
        let kinds = Vec::from_iter(self.outfit.iter().map(|worn| worn.garment.details.kind));
        let figure = &shopper.body.figure;
        let mut outfit: Vec<super::warp::worn::Laid> = Vec::new();
        for ((worn, kind), sway) in self.outfit.iter().zip(&kinds).zip(sways) {
            let mut support = Support::of_shopper(shopper);
            // A waistband gathers a top, and is not let out for it.
            for (under, _) in outfit.iter().zip(&kinds).filter(|(_, under)| kind.covers_chest() || !under.is_top()) {
                support.add(&under.layers, figure);
            }
            let mut laid = worn.lay(shopper, support, &self.without);
            if !kind.has_legs() && !self.without.contains(&Feature::Warp) {
                // A top's hem drops at once as they get up.
                let is_lagging = kind.can_flare() || !shopper.learned.is_by_seat;
                laid.steady(sway, figure, elapsed_s, worn.unlikeness(figure) * f32::from(is_lagging));
            }
            for (under, under_kind) in outfit.iter_mut().zip(&kinds) {
                match laid.trunk() {
                    Some(top) if kind.covers_chest() && !under_kind.covers_chest() => under.tuck_under(top, figure),
                    _ if !kind.covers_chest() && under_kind.is_top() => under.tuck_into(&mut laid, figure),
                    _ => {}
                }
            }
            outfit.push(laid);
        }
        // Until now each trunk has had its whole width, which the others are fitted to.
        outfit.iter_mut().for_each(|laid| laid.go_round(&shopper.estimate));
        outfit
    }

    /// Moves the outfit on. Says of each garment that was on before whether its frame jumped.
    fn follow(
        &mut self,
        frame: &Frame,
        mut shopper: Shopper,
        torso_px: f32,
        choices: &[Choice],
        fade: f32,
    ) -> Result<Vec<Option<bool>>> {
        if self.shopper.as_ref().is_none_or(|last| last.visit != shopper.visit) {
            self.outfit.clear();
            self.opacity = 0.0;
        }
        let kinds = Vec::from_iter(choices.iter().map(|choice| choice.garment.details.kind));
        shopper.replaced = Replaced::by(&kinds);
        shopper.loses_sleeves = self.erases() && shopper.replaced.top;
        self.opacity = (self.opacity + if shopper.is_tracked_well(frame) { fade } else { -fade }).clamp(0.0, 1.0);
        self.shopper = Some(shopper);
        let jumps = self.change(choices, torso_px)?;
        self.drape(frame.time_s, fade);
        Ok(jumps)
    }

    /// Fades between frames and meshes, and moves the meshes that show.
    fn drape(&mut self, time_s: f64, fade: f32) {
        let Some(shopper) = &self.shopper else { return };
        let strain = self
            .outfit
            .iter()
            .filter(|worn| worn.garment.form().is_some())
            .map(|worn| worn.strain(&shopper.body))
            .reduce(f32::max);
        if self.mode == DrawMode::Auto && strain > Some(POSE_DISTANCES[usize::from(self.mesh_share > 0.0)]) {
            self.strained_s = time_s;
        }
        self.mesh_share = match self.mode {
            _ if strain.is_none() => 0.0,
            DrawMode::Frames => 0.0,
            DrawMode::Mesh => 1.0,
            // Frames are seated and stretched by their outline, which lace does not have.
            DrawMode::Auto
                if self.outfit.iter().any(|worn| worn.garment.form().is_some_and(|form| form.paint.is_sheer)) =>
            {
                1.0
            }
            DrawMode::Auto => {
                (self.mesh_share + if time_s - self.strained_s < CALM_S { fade } else { -fade }).clamp(0.0, 1.0)
            }
        };
        for worn in &mut self.outfit {
            if self.mesh_share > 0.0 { worn.drape(shopper, time_s) } else { worn.draped = None }
        }
    }

    fn change(&mut self, choices: &[Choice], torso_px: f32) -> Result<Vec<Option<bool>>> {
        let mut before = std::mem::take(&mut self.outfit);
        let mut jumps = Vec::new();
        for choice in choices {
            let place = before.iter().position(|worn| Arc::ptr_eq(&worn.garment, &choice.garment));
            let mut worn = place.map_or_else(|| Worn::put_on(choice, torso_px), |place| Ok(before.remove(place)))?;
            jumps.push(place.map(|_| worn.advance(choice, torso_px)).transpose()?);
            self.outfit.push(worn);
        }
        Ok(jumps)
    }
}
