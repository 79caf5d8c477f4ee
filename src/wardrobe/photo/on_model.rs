//! Finds the model or mannequin in a product photo, which from there is footage of one frame.

use std::f32::consts::{FRAC_PI_2, PI};
use std::path::Path;

use anyhow::Result;
use fitroom_capture::picture::{Rgb, open_rgba};
use fitroom_capture::tracking::{Person, Tracker};
use fitroom_capture::{Frame, Joint, Side, Vec2};

use crate::maths::{bounds, from_byte, mix};
use crate::person::{BodyReader, Class, Grid, Labels, Parser, Physique, find_headless};
use crate::wardrobe::footage::{Reel, crop_grid};

/// No mirror shows more than this of a photo.
const LONGEST_SIDE_PX: usize = 1600;
/// The whole photo is parsed in about this many cells along its longer side, and this many blocks.
const OVERVIEW_CELLS: f32 = 256.0;
const OVERVIEW_BLOCKS: usize = 12;
/// Someone is in a garment if at least this share of what the parser sees is skin, hair or shoes.
const LEAST_BODY_SHARE: f32 = 0.05;

/// Which way a model faces whose face cannot tell: as the file's name says, or else front, side and back in that order.
pub fn presumed_yaw_rad(path: &Path, place: usize, count: usize) -> f32 {
    /// A side view is taken to be turned by this share of a right angle.
    const SIDE_TURN_SHARE: f32 = 0.8;
    let name = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let says = |words: &[&str]| name.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word));
    match place {
        _ if says(&["back", "rear"]) => PI,
        _ if says(&["side"]) => SIDE_TURN_SHARE * FRAC_PI_2,
        _ if place == 0 || says(&["front", "main"]) => 0.0,
        _ if place + 1 == count => PI,
        _ => SIDE_TURN_SHARE * FRAC_PI_2,
    }
}

/// At the size that a garment is cut from, and on white where it is transparent.
pub fn open_on_white(path: &Path) -> Result<Rgb> {
    let photo = open_rgba(path)?
        .map(|[r, g, b, alpha]| if alpha == 255 { [r, g, b] } else { mix([255; 3], [r, g, b], from_byte(alpha)) });
    let side = photo.width().max(photo.height());
    Ok(if side <= LONGEST_SIDE_PX {
        photo
    } else {
        photo.resized(photo.width() * LONGEST_SIDE_PX / side, photo.height() * LONGEST_SIDE_PX / side)
    })
}

/// The mean share of a class over a skeleton's head. `None` if the head is out of the picture.
fn on_head(labels: &Labels, person: &Person, class: Class) -> Option<f32> {
    /// The spacing of the points that are sampled, in torso lengths.
    const SAMPLE_SPACING: f32 = 0.04;
    let centre_px = person.skeleton.middle(Joint::Ear).px.lerp(&person.skeleton[Joint::Nose].px, 0.5);
    let points = (0..49)
        .map(|n| centre_px + Vec2::new((n % 7) as f32 - 3.0, (n / 7) as f32 - 3.0) * SAMPLE_SPACING * person.torso_px);
    (centre_px.y > 0.0).then(|| points.map(|point_px| labels.at(class, point_px)).sum::<f32>() / 49.0)
}

/// Whether the largest thing that the parser sees is someone in clothes, rather than clothes alone.
fn shows_a_body(labels: &Labels) -> bool {
    /// A figure that covers this share of the top row runs out of the photo.
    const LEAST_TOP_ROW_SHARE: f32 = 0.1;
    let figure = labels.person().largest_region();
    let (width, height) = figure.size();
    let count = |class: Option<Class>, rows: std::ops::Range<usize>| {
        let cells = rows.flat_map(|y| (0..width).map(move |x| (x, y)));
        cells.filter(|&at| figure[at] > 0 && class.is_none_or(|class| labels[class][at] > 127)).count() as f32
    };
    let runs_out_of_top = count(None, 0..1) > LEAST_TOP_ROW_SHARE * width as f32;
    let shoes = if runs_out_of_top { count(Some(Class::Accessory), 3 * height / 4..height) } else { 0.0 };
    let body: f32 = [Class::Skin, Class::Face, Class::Hair].map(|class| count(Some(class), 0..height)).iter().sum();
    // A sheet that a garment lies on is often taken for clothes, and fills the photo from side to side.
    let on_sides = (0..height).filter(|&y| figure[(0, y)] > 0 || figure[(width - 1, y)] > 0).count();
    body + shoes > LEAST_BODY_SHARE * count(None, 0..height) && on_sides < height / 4
}

/// 1 for a front, -1 for a back and 0 where nothing tells. `head` holds its shares of face and of hair, if it is in view.
fn facing(head: Option<[f32; 2]>, presumed_yaw_rad: f32) -> f32 {
    /// Shares of face: a model who looks over a shoulder shows up to the first, a front more than the second, and a back
    /// less than the third.
    const FACES: [f32; 3] = [0.7, 0.55, 0.1];
    /// The least shares of hair: over a shoulder, and from straight behind.
    const HAIRS: [f32; 2] = [0.1, 0.4];
    match head {
        Some([face, hair]) if presumed_yaw_rad.cos() < 0.0 && face < FACES[0] && hair > HAIRS[0] => -1.0,
        Some([face, _]) if face > FACES[1] => 1.0,
        Some([face, hair]) if face < FACES[2] && hair > HAIRS[1] => -1.0,
        Some(_) => 0.0,
        None => presumed_yaw_rad.cos(),
    }
}

/// The pose network often takes a back for a front.
fn turn_about(person: &mut Person) {
    use Joint::*;
    for pair in [Eye, Ear, Mouth, Shoulder, Elbow, Wrist, Pinky, Index, Thumb, Hip, Knee, Ankle, Heel, FootIndex] {
        person.skeleton.0.swap(pair(Side::Left).index(), pair(Side::Right).index());
    }
    person.skeleton.0.iter_mut().for_each(|joint| joint.m.z = -joint.m.z);
}

/// A photo in which someone was found.
pub struct Sighting {
    frame: Frame,
    pub person: Person,
    /// `None` without the parser.
    overview: Option<Labels>,
}

pub struct ModelFinder {
    pub tracker: Tracker,
    pub parser: Parser,
}

impl ModelFinder {
    fn find(&mut self, frame: &Frame, presumed_yaw_rad: f32) -> Result<Option<(Person, Option<Labels>)>> {
        /// A tracked head is real if this share of it is face or hair.
        const LEAST_HEAD_SHARE: f32 = 0.15;
        /// The skeleton is turned about if its facing times the photo's is below this.
        const LEAST_AGREEMENT: f32 = -0.5;
        self.tracker.reset();
        let tracked = self.tracker.track(frame)?;
        let (width, height) = frame.colour.size();
        let grid = Grid::whole((width, height), Grid::step_for(width.max(height) as f32, OVERVIEW_CELLS));
        let Some(overview) = self.parser.run(&grid.sample(&frame.colour), grid, OVERVIEW_BLOCKS)? else {
            return Ok(tracked.map(|person| (person, None)));
        };
        let head = |person: &Person| {
            Some([on_head(&overview, person, Class::Face)?, on_head(&overview, person, Class::Hair)?])
        };
        let with_head =
            tracked.filter(|person| head(person).is_some_and(|[face, hair]| face + hair > LEAST_HEAD_SHARE));
        let found = match with_head {
            None if shows_a_body(&overview) => {
                find_headless(&mut self.tracker, &frame.colour, &overview, presumed_yaw_rad)?
            }
            with_head => with_head,
        };
        let found = found.map(|mut person| {
            let facing = facing(head(&person), presumed_yaw_rad);
            if facing * person.skeleton.yaw_rad().cos() < LEAST_AGREEMENT {
                turn_about(&mut person);
            }
            person
        });
        Ok(found.map(|person| (person, Some(overview))))
    }

    /// `None` if nobody is in the photo.
    pub fn sight(&mut self, path: &Path, presumed_yaw_rad: f32) -> Result<Option<Sighting>> {
        let frame = Frame::new(0, 0.0, open_on_white(path)?);
        Ok(self.find(&frame, presumed_yaw_rad)?.map(|(person, overview)| Sighting { frame, person, overview }))
    }

    /// Adds a photo to the reel.
    pub fn add(&mut self, reel: &mut Reel, path: &Path, Sighting { frame, person, overview }: &Sighting) -> Result<()> {
        /// How much the parser sees round the clothes, across and along, in torso lengths.
        const CONTEXT_X: f32 = 0.2;
        const CONTEXT_Y: f32 = 0.45;
        let body = BodyReader::default().read(frame, person.clone());
        let grid = crop_grid(&body, frame.colour.size());
        let labels = match overview {
            Some(overview) => {
                let mut labels = overview.on(grid);
                let view = grid.sample(&frame.colour);
                labels.mend(&view, &body);
                let clothes = &labels[Class::Clothes];
                let cells = (0..grid.height).flat_map(|y| (0..grid.width).map(move |x| (x, y)));
                let (low, high) = bounds(cells.filter(|&at| clothes[at] > 127).map(|(x, y)| grid.to_px(x, y)));
                let context_px = Vec2::new(CONTEXT_X, CONTEXT_Y) * body.figure.torso_px;
                self.parser.sharpen(&mut labels, &frame.colour, (low - context_px, high + context_px))?;
                labels.mend(&view, &body);
                labels.refined(&view)
            }
            None => Labels::from_prior(&frame.colour, &body, grid),
        };
        let estimate = Physique::default().follow(&body, &labels, 0.0);
        reel.names.push(path.to_owned());
        reel.frames_read += 1;
        reel.push(frame, 0, (&body, &estimate), &labels, None)
    }
}
