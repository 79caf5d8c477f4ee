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
mod worn;

use std::sync::Arc;

use fitroom_capture::Frame;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::tracking::Person;
use fitroom_db::{Details, Sheet};

use super::Feature;
use super::body::Figure;
use super::select::Choice;
use backdrop::Backdrop;
use canvas::{Brush, Canvas};
use cloth::Cloth;
use compose::Scene;
use shopper::Shopper;
pub use worn::Step;
use worn::Worn;

const FADE_S: f32 = 0.3;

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
}

/// Dresses the frames of one source, in order.
pub struct Dresser {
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
        let mut steps = Vec::new();
        if let Some(person) = person {
            let torso_px = person.torso_px;
            match &mut self.shopper {
                Some(shopper) if shopper.id == person.id => shopper.follow(frame, person),
                _ => (self.shopper, self.outfit, self.opacity) = (Some(Shopper::meet(frame, person)), Vec::new(), 0.0),
            }
            self.opacity = (self.opacity + fade).min(1.0);
            steps = self.change(choices, torso_px)?;
        } else {
            self.opacity = (self.opacity - 1.5 * fade).max(0.0);
            self.shopper.take_if(|_| self.opacity == 0.0);
        }
        let (mut canvas, mut trunk_area) = (Canvas::new(&frame.colour), 0.0);
        if let Some(shopper) = self.shopper.as_ref().filter(|_| !self.outfit.is_empty()) {
            let (backdrop, outfit, without) = (&self.backdrop, &self.outfit[..], &self.without[..]);
            trunk_area = Scene { frame, shopper, backdrop, outfit, without }.draw(&mut canvas);
            canvas.fade(self.opacity);
        }
        Ok(Dressed { picture: canvas.picture, matte: canvas.matte, steps, trunk_area })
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
