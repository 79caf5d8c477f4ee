//! The frames in which a model was found, kept on disk between passes.

use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_db::{BodySize, Lighting, ModelBody, Pack, PackWriter, Sheet, Store, Verdict};

use crate::person::{Body, BodyEstimate, Class, Grid, Labels, estimate_lighting};

/// The frames are encoded again later, so this copy must lose next to nothing.
const SPOOL_QUALITY: u8 = 99;
/// Labels are kept at about this many cells to a torso length.
const CELLS_PER_TORSO: f32 = 90.0;
/// A train or a cape reaches this much further than a shopper's clothes do.
const EXTRA_WIDTH: f32 = 0.25;

/// One frame of the model. Its pixels are counted from the corner of its crop.
pub struct FootageFrame {
    /// Which input it is from, and which frame of that.
    pub clip: usize,
    pub index: usize,
    pub time_s: f64,
    pub person: u64,
    pub model: ModelBody,
    pub lighting: Lighting,
    pub size: Option<BodySize>,
    /// The corners of the whole frame.
    pub frame_px: (Vec2, Vec2),
    pub grid: Grid,
    pub has_matte: bool,
    /// The first of its entries in the spool.
    entry: usize,
}

impl FootageFrame {
    pub fn has_shoulders(&self) -> bool {
        self.model.skeleton.middle(fitroom_capture::Joint::Shoulder).px.y > self.frame_px.0.y
    }
}

/// A shot's pixels.
pub struct FootageCrop {
    pub colour: Rgb,
    pub labels: Labels,
    /// The user's own.
    pub matte: Option<Grey>,
    pub body: BodyEstimate,
}

/// The part of a frame that is kept of a model.
pub fn crop_grid(body: &Body, frame_size: (usize, usize)) -> Grid {
    let (low, high) = body.bounds_px();
    let extra_px = Vec2::x() * EXTRA_WIDTH * body.figure.torso_px;
    Grid::covering((low - extra_px, high + extra_px), Grid::step_for(body.figure.torso_px, CELLS_PER_TORSO), frame_size)
}

/// Shots as they are gathered.
pub struct Reel {
    pub shots: Vec<FootageFrame>,
    /// One for each input.
    pub names: Vec<PathBuf>,
    pub frames_read: usize,
    /// What is already known to be wrong.
    pub verdict: Verdict,
    spool: PackWriter,
    entries: usize,
}

impl Reel {
    pub fn new(store: &Store) -> Result<Self> {
        Ok(Self {
            shots: Vec::new(),
            names: Vec::new(),
            frames_read: 0,
            verdict: Verdict::default(),
            spool: store.pack_writer()?,
            entries: 0,
        })
    }

    /// Adds a frame of the last input. The labels' grid becomes its crop.
    pub fn push(
        &mut self,
        frame: &fitroom_capture::Frame,
        person: u64,
        (body, estimate): (&Body, &BodyEstimate),
        labels: &Labels,
        matte: Option<&Grey>,
    ) -> Result<()> {
        let window = labels.grid.refined(labels.grid.step_px);
        let blank = Grey::zeroed(window.width, window.height);
        let alpha = matte.map_or_else(|| blank.clone(), |matte| window.sample(matte));
        self.spool.push(&Sheet { colour: window.sample(&frame.colour), alpha, aside: blank }.encode(SPOOL_QUALITY))?;
        let planes = Vec::from_iter(labels.planes.iter().flat_map(|plane| plane.pixels()).copied());
        let stacked = Grey::from_pixels(labels.grid.width, Class::COUNT * labels.grid.height, planes)
            .context("labels of two sizes")?;
        self.spool.push(&fitroom_capture::picture::encode_png(&stacked))?;
        let mut skeleton = body.skeleton.clone();
        skeleton.0.iter_mut().for_each(|joint| joint.px -= window.corner_px());
        let last_px = Vec2::new(frame.colour.width() as f32, frame.colour.height() as f32).add_scalar(-1.0);
        self.shots.push(FootageFrame {
            clip: self.names.len().saturating_sub(1),
            index: frame.index,
            time_s: frame.time_s,
            person,
            model: estimate.to_model(skeleton),
            lighting: estimate_lighting(&frame.colour, body),
            size: body.size(),
            frame_px: (-window.corner_px(), last_px - window.corner_px()),
            grid: Grid { left_px: 0, top_px: 0, ..labels.grid },
            has_matte: matte.is_some(),
            entry: self.entries,
        });
        self.entries += 2;
        Ok(())
    }

    pub(super) fn close(self) -> Result<(Vec<FootageFrame>, Spool)> {
        Ok((self.shots, Spool(self.spool.finish()?)))
    }
}

pub struct Spool(Pack);

impl Spool {
    pub fn crop(&self, shot: &FootageFrame) -> Result<FootageCrop> {
        let lost = "a temporary frame could not be read back";
        let Sheet { colour, alpha, .. } = Sheet::decode(&self.0.encoded(shot.entry)?).context(lost)?;
        let stacked: Grey = fitroom_capture::picture::decode_png(&self.0.encoded(shot.entry + 1)?).context(lost)?;
        let Grid { width, height, .. } = shot.grid;
        let labels =
            Labels { grid: shot.grid, planes: std::array::from_fn(|n| stacked.crop(0, n * height, width, height)) };
        Ok(FootageCrop {
            colour,
            labels,
            matte: shot.has_matte.then_some(alpha),
            body: BodyEstimate::of_model(&shot.model),
        })
    }
}
