//! Labels for every frame of a person, from the parser on a few of them and optical flow between.

use std::time::Duration;

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use fitroom_capture::Frame;
use fitroom_capture::picture::{FlowEstimator, Grey, Rgb};

use super::body::Body;
use super::bystanders::OwnColours;
use super::colour_tables::ColourTables;
use super::grid::Grid;
use super::labels::{Class, Labels};
use super::parser::Parser;
use super::prior::{classes_at, skeleton_prior};
use super::reader::COLOUR_MEMORY_S;
use crate::maths::{catch_up, from_byte, lerp, smoothstep, steepened, to_byte};
use crate::parallel::{give_way, thread_time};

/// How much of a new answer is taken where the old one still fits the picture. The rest steadies the edges.
const NEW_SHARE: u8 = 140;
/// Differences of luma that flow leaves unexplained: up to the first is noise, from the second the labels are lost.
const RESIDUALS: [f32; 2] = [8.0, 45.0];

/// Shares of a person that are in doubt: from the first the parser is asked sooner, at the second as soon as it may be.
const LOST_SHARES: [f32; 2] = [0.02, 0.1];

/// How often and how finely the parser runs.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub interval_s: f64,
    /// The interval while flow is losing the labels.
    pub hurried_interval_s: f64,
    /// See [`Parser::run`].
    pub blocks: usize,
    /// An answer is taken up this long after its frame, so that the same frames always give the same labels. With
    /// `None` it is taken whenever it is ready, and never waited for.
    pub delay_s: Option<f64>,
}

/// Labels, and the picture on their grid that they belong to.
#[derive(Clone)]
struct Key {
    labels: Labels,
    view: Rgb,
}

/// A parser on a thread of its own. It serves one [`LabelTracker`] after another.
pub struct ParserThread {
    questions: Sender<(Rgb, Grid, usize)>,
    answers: Receiver<(Result<Option<Labels>>, Duration)>,
    /// The view that it is at work on, and that frame's time.
    asked: Option<(Rgb, f64)>,
    has_network: bool,
    /// The time that the answers took.
    pub busy: Duration,
}

impl Drop for ParserThread {
    /// The runtime must not be at work when the process ends.
    fn drop(&mut self) {
        let _ = self.take();
    }
}

impl ParserThread {
    pub fn start(parser: Parser) -> Self {
        Self::with_niceness(parser, 0)
    }

    /// For a caller that never waits for an answer, and leaves it the time that the frames do not need.
    pub fn in_background(parser: Parser) -> Self {
        const NICENESS: i32 = 6;
        Self::with_niceness(parser, NICENESS)
    }

    fn with_niceness(mut parser: Parser, niceness: i32) -> Self {
        let (questions, asked) = bounded::<(Rgb, Grid, usize)>(1);
        let (answered, answers) = bounded(1);
        let has_network = parser.has_network();
        std::thread::spawn(move || {
            give_way(niceness);
            asked.iter().try_for_each(|(view, grid, blocks)| {
                let before = thread_time();
                let answer = parser.run(&view, grid, blocks);
                answered.send((answer, thread_time() - before)).ok()
            })
        });
        Self { questions, answers, asked: None, has_network, busy: Duration::ZERO }
    }

    pub fn has_network(&self) -> bool {
        self.has_network
    }

    fn ask(&mut self, frame: &Frame, grid: Grid, view: &Rgb, blocks: usize) {
        // Twice as fine as the grid, where the picture has that much.
        let close = grid.refined(if grid.step_px.is_multiple_of(2) { 2 } else { 1 }).sample(&frame.colour);
        if self.questions.send((close, grid, blocks)).is_ok() {
            self.asked = Some((view.clone(), frame.time_s));
        }
    }

    fn is_due(&self, time_s: f64, delay_s: Option<f64>) -> bool {
        let has_waited =
            |asked_s: f64| delay_s.map_or(!self.answers.is_empty(), |delay| (time_s - asked_s).abs() >= delay);
        self.asked.as_ref().is_some_and(|&(_, asked_s)| has_waited(asked_s))
    }

    /// Waits for the answer, if a question is open.
    fn take(&mut self) -> Result<Option<Key>> {
        let Some((view, _)) = self.asked.take() else { return Ok(None) };
        let (labels, took) = self.answers.recv().context("the parser stopped unexpectedly")?;
        self.busy += took;
        Ok(labels?.map(|labels| Key { labels, view }))
    }
}

/// Follows the labels of one person.
pub struct LabelTracker {
    pub schedule: Schedule,
    /// The last frame's, with each cell's doubt: how badly flow has explained it since the parser last saw it.
    last: Option<(Key, Grey)>,
    asked_s: f64,
    flow: FlowEstimator,
    own_colours: OwnColours,
    pub tables: ColourTables,
}

impl LabelTracker {
    pub fn new(schedule: Schedule) -> Self {
        Self {
            schedule,
            last: None,
            asked_s: f64::MIN,
            flow: FlowEstimator::new(1),
            own_colours: OwnColours::default(),
            tables: ColourTables::default(),
        }
    }

    /// This frame's labels on `grid`, before colour refines them. `view` is the frame on that grid.
    pub fn follow(
        &mut self,
        parser: &mut ParserThread,
        frame: &Frame,
        body: &Body,
        grid: Grid,
        view: Rgb,
    ) -> Result<Labels> {
        let Schedule { interval_s, hurried_interval_s, blocks, delay_s } = self.schedule;
        let elapsed_s = (frame.time_s - self.asked_s).abs();
        let kept = 1.0 - catch_up(interval_s as f32, COLOUR_MEMORY_S);
        if !parser.has_network {
            let labels = skeleton_prior(body, grid);
            if elapsed_s >= interval_s {
                self.asked_s = frame.time_s;
                self.tables.learn(&view, &labels, kept);
            }
            return Ok(labels);
        }
        if self.last.is_none() {
            // An open question is about the person before.
            parser.take()?;
        }
        let lost = self.last.as_ref().map_or(0.0, |(key, doubt)| lost_share(&key.labels, doubt));
        let hurry = f64::from(smoothstep(lost, LOST_SHARES[0], LOST_SHARES[1]));
        if elapsed_s >= interval_s + (hurried_interval_s - interval_s) * hurry && parser.asked.is_none() {
            self.asked_s = frame.time_s;
            parser.ask(frame, grid, &view, blocks);
        }
        let is_due = self.last.is_none() || parser.is_due(frame.time_s, delay_s);
        let carried = self.last.take().map(|(key, doubt)| self.carry(&key, Some(&doubt), grid, &view));
        let answer = if is_due { parser.take()? } else { None };
        let fresh = answer.map(|mut key| {
            key.labels.mend_beside_others(&key.view, body, &mut self.own_colours);
            key.labels = key.labels.without_traces();
            self.tables.learn(&key.view, &key.labels, kept);
            self.carry(&key, None, grid, &view)
        });
        let (labels, doubt) = match (carried, fresh) {
            (Some((mut labels, old_doubt)), Some((fresh, doubt))) => {
                labels.mix_in(&fresh, &old_doubt.map(|doubt| NEW_SHARE.saturating_add(doubt)));
                (labels, doubt)
            }
            (carried, fresh) => carried.or(fresh).context("the parser gave no answer")?,
        };
        let prior = doubted(&labels, &doubt, body);
        self.last = Some((Key { labels, view }, doubt));
        Ok(prior)
    }

    /// Moves labels on to another view.
    fn carry(&mut self, key: &Key, doubt: Option<&Grey>, grid: Grid, view: &Rgb) -> (Labels, Grey) {
        /// The residual of the flow is blurred by this much.
        const RESIDUAL_SIGMA_CELLS: f32 = 1.5;
        let none = Grey::zeroed(grid.width, grid.height);
        let from = key.labels.grid;
        let doubt = doubt.map_or(none, |doubt| grid.resample(doubt, &from));
        if from == grid && key.view == *view {
            return (key.labels.clone(), doubt);
        }
        let now = view.grey();
        let mut before = grid.resample(&key.view.grey(), &from);
        let was_seen = grid.resample(&Grey::filled(from.width, from.height, 255), &from);
        before.update(|x, y, luma| *luma = if was_seen[(x, y)] == 255 { *luma } else { now[(x, y)] });
        let sources = self.flow.flow_px(&now, &before).followed(1.0);
        let residual = before.remapped(&sources).zip(&now, u8::abs_diff).blurred(RESIDUAL_SIGMA_CELLS);
        let doubt = doubt.remapped(&sources).zip(&steepened(&residual, RESIDUALS), u8::max);
        (key.labels.map(grid, |plane| grid.resample(plane, &from).remapped(&sources)), doubt)
    }
}

fn lost_share(labels: &Labels, doubt: &Grey) -> f32 {
    let sum = |plane: &Grey| plane.pixels().iter().map(|&share| u32::from(share)).sum::<u32>() as f32;
    let person = labels.person();
    sum(&person.zip(doubt, u8::min)) / (sum(&person) + 1.0)
}

/// Labels that give way to the skeleton's prior as far as each cell is in doubt.
fn doubted(labels: &Labels, doubt: &Grey, body: &Body) -> Labels {
    /// Even lost labels keep a say, since the prior knows nothing of hair or hems.
    const MOST: f32 = 0.6;
    /// All labels are blurred by this much. A doubt of up to this, out of 255, is passed over.
    const LABEL_SIGMA_CELLS: f32 = 0.6;
    const FAINT_DOUBT: u8 = 8;
    let mut softened = labels.map(labels.grid, |plane| plane.blurred(LABEL_SIGMA_CELLS));
    for (n, &doubt) in doubt.pixels().iter().enumerate().filter(|(_, doubt)| **doubt > FAINT_DOUBT) {
        let point_px = labels.grid.to_px(n % labels.grid.width, n / labels.grid.width);
        let person = body.mask.at(point_px);
        let prior = if person > 0.0 { classes_at(body, point_px) } else { [0.0; Class::COUNT] };
        for (plane, prior) in softened.planes.iter_mut().zip(prior) {
            let share = &mut plane.pixels_mut()[n];
            *share = to_byte(lerp(from_byte(*share), person * prior, MOST * from_byte(doubt)));
        }
    }
    softened
}
