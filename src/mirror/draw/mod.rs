//! Puts chosen garment frames on the shopper.

mod backdrop;
mod canvas;
mod cloth;
mod compose;
mod fit;
mod mls;
mod morph;
mod occluders;
mod raster;
mod shopper;
mod solid;
mod widen;
mod worn;

use std::sync::Arc;

use fitroom_capture::Frame;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::tracking::Person;
use fitroom_db::{Details, Sheet};

use super::body::Figure;
use super::select::Choice;
use super::{Feature, Mode};
use backdrop::Backdrop;
use canvas::{Brush, Canvas};
use cloth::Cloth;
use compose::Scene;
use shopper::Shopper;
pub use worn::Step;
use worn::Worn;

const FADE_S: f32 = 0.3;
/// Above the first strain the mesh takes over from the frames, until the strain has been below the second for a while.
const STRAINS: [f32; 2] = [0.4, 0.25];
const CALM_S: f64 = 1.5;

/// One frame with the outfit on.
#[non_exhaustive]
pub struct Dressed {
    pub picture: Rgb,
    /// How much of each pixel is garment.
    pub matte: Grey,
    /// One for each garment that was on the shopper in the frame before too.
    pub steps: Vec<Step>,
    /// Of the first garment's trunk layer, in squared torso lengths; 0 with nobody dressed.
    pub trunk_area: f32,
    /// From 0 where garment frames are shown to 1 where meshes are.
    pub mesh_share: f32,
    /// Whoever is tracked in this frame.
    pub sight: Option<Sight>,
    /// The names of the garments in the picture.
    pub worn: Vec<String>,
}

/// The tracked person, in brief.
#[derive(Clone)]
pub struct Sight {
    pub id: u64,
    pub skeleton: fitroom_capture::Skeleton,
    pub torso_px: f32,
}

/// Dresses the frames of one source, in order.
pub struct Dresser {
    pub mode: Mode,
    mesh_share: f32,
    /// When a garment frame last failed to suit the pose.
    strained_s: f64,
    without: Vec<Feature>,
    backdrop: Backdrop,
    shopper: Option<Shopper>,
    outfit: Vec<Worn>,
    opacity: f32,
    last_s: Option<f64>,
}

impl Dresser {
    pub fn new(without: &[Feature]) -> Self {
        Self {
            mode: Mode::Auto,
            mesh_share: 0.0,
            strained_s: f64::MIN,
            without: without.to_vec(),
            backdrop: Backdrop::default(),
            shopper: None,
            outfit: Vec::new(),
            opacity: 0.0,
            last_s: None,
        }
    }

    /// `choices` holds a frame for each garment, innermost first. With nobody in view the garment fades where it was.
    pub fn dress(&mut self, frame: &Frame, person: Option<Person>, choices: &[Choice]) -> anyhow::Result<Dressed> {
        // Someone who is there from the first frame is dressed from the first frame.
        let fade =
            self.last_s.replace(frame.time_s).map_or(1.0, |last_s| (frame.time_s - last_s).abs() as f32 / FADE_S);
        self.backdrop.learn(frame, person.as_ref().map(|person| &person.mask));
        let (mut steps, sight) = (
            Vec::new(),
            person.as_ref().map(|person| Sight {
                id: person.id,
                skeleton: person.skeleton.clone(),
                torso_px: person.torso_px,
            }),
        );
        if let Some(person) = person {
            let torso_px = person.torso_px;
            match &mut self.shopper {
                Some(shopper) if shopper.id == person.id => shopper.follow(frame, person),
                _ => (self.shopper, self.outfit, self.opacity) = (Some(Shopper::meet(frame, person)), Vec::new(), 0.0),
            }
            self.opacity = (self.opacity + fade).min(1.0);
            steps = self.change(choices, torso_px)?;
            self.drape(frame.time_s, fade);
        } else {
            self.opacity = (self.opacity - 1.5 * fade).max(0.0);
            self.shopper.take_if(|_| self.opacity == 0.0);
        }
        let (mut canvas, mut trunk_area) = (Canvas::new(&frame.colour), 0.0);
        if let Some(shopper) = self.shopper.as_ref().filter(|_| !self.outfit.is_empty()) {
            let (backdrop, outfit, without) = (&self.backdrop, &self.outfit[..], &self.without[..]);
            let drawings = Vec::from_iter(
                outfit.iter().map(|worn| worn.draped.as_ref()?.draw(&shopper.body, frame.colour.size())),
            );
            let scene = Scene { frame, shopper, backdrop, outfit, drawings: &drawings, without };
            trunk_area = scene.draw(&mut canvas);
            if self.mesh_share > 0.0 && self.mesh_share < 1.0 {
                let mut flat = Canvas::new(&frame.colour);
                Scene { drawings: &[], ..scene }.draw(&mut flat);
                canvas.mix_in(&flat, 1.0 - self.mesh_share);
            }
            canvas.fade(self.opacity);
        }
        let worn =
            self.outfit.iter().filter(|_| self.shopper.is_some()).map(|worn| worn.garment.name.clone()).collect();
        Ok(Dressed {
            picture: canvas.picture,
            matte: canvas.matte,
            steps,
            trunk_area,
            mesh_share: self.mesh_share,
            sight,
            worn,
        })
    }

    /// Fades between frames and meshes, and moves the meshes that show.
    fn drape(&mut self, time_s: f64, fade: f32) {
        let Some(Shopper { body, .. }) = &self.shopper else { return };
        let strain = self
            .outfit
            .iter()
            .filter(|worn| worn.garment.form().is_some())
            .map(|worn| worn.strain(body))
            .reduce(f32::max);
        if self.mode == Mode::Auto && strain > Some(STRAINS[usize::from(self.mesh_share > 0.0)]) {
            self.strained_s = time_s;
        }
        self.mesh_share = match self.mode {
            _ if strain.is_none() => 0.0,
            Mode::Frames => 0.0,
            Mode::Mesh => 1.0,
            Mode::Auto => {
                (self.mesh_share + if time_s - self.strained_s < CALM_S { fade } else { -fade }).clamp(0.0, 1.0)
            }
        };
        for worn in &mut self.outfit {
            if self.mesh_share > 0.0 { worn.drape(body, time_s) } else { worn.draped = None }
        }
    }

    fn change(&mut self, choices: &[Choice], torso_px: f32) -> anyhow::Result<Vec<Step>> {
        let (mut before, mut steps) = (std::mem::take(&mut self.outfit), Vec::new());
        for choice in choices {
            let worn = match before.iter().position(|worn| Arc::ptr_eq(&worn.garment, &choice.garment)) {
                Some(place) => {
                    let mut worn = before.remove(place);
                    steps.push(worn.advance(choice, torso_px, !self.without.contains(&Feature::Flow))?);
                    worn
                }
                None => Worn::put_on(choice, torso_px)?,
            };
            self.outfit.push(worn);
        }
        Ok(steps)
    }
}

/// Draws a garment frame in the pose of `figure`, with nobody inside it.
pub fn draw_empty(ground: &Rgb, sheet: &Sheet, details: &Details, figure: &Figure) -> Rgb {
    let shrink = ((details.layout.panels[0].texels_per_torso / figure.torso_px) as usize).clamp(1, 4);
    let (cloth, mut canvas) = (Cloth::new(sheet, &details.layout, shrink), Canvas::new(ground));
    let brush = Brush { cloth: &cloth, gain: [1.0; 3], wearer: None, bound: None, casts_shadow: false };
    let mut panels = details.layout.panels.clone();
    panels.sort_by_key(|panel| (!panel.part.is_leg(), panel.part.is_arm()));
    for panel in &panels {
        let layer = fit::fit(&cloth, details.kind, panel, panel.part, figure, None);
        canvas.paint(&layer, 0..layer.mesh.height() - 1, &brush, &mut Vec::new());
    }
    canvas.picture
}
