//! Gathers what calibration needs from pictures and sources: views of a board, and points of a room.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use fitroom_calibration::solve::View;
use fitroom_calibration::{Board, Floor};
use fitroom_capture::picture::{Grey, Rgb, open_rgb};
use fitroom_capture::source::{SourceSpec, is_picture, pictures_in};
use fitroom_capture::{Frame, Vec2, Vec3};

use crate::stop;

/// More views than this from a video only slow the solver.
const MOST_VIEWS: usize = 40;
/// A video is looked at this often, so that the views differ.
const LOOK_EVERY_S: f64 = 0.5;
const FLOOR_FRAMES: usize = 5;

/// What one camera saw: each picture's name, and the board if it was there.
#[derive(Default)]
pub struct Sightings {
    pub size: (usize, usize),
    pub views: Vec<(String, Option<View>)>,
}

impl Sightings {
    pub fn found(&self) -> impl Iterator<Item = (&str, &View)> {
        self.views.iter().filter_map(|(name, view)| Some((name.as_str(), view.as_ref()?)))
    }

    fn look(&mut self, board: &Board, name: String, picture: &Rgb) -> Result<()> {
        let (width, height) = picture.size();
        let first = if self.views.is_empty() { picture.size() } else { self.size };
        ensure!(
            (width, height) == first,
            "{name}: is {width}x{height}, but the first picture is {}x{}",
            first.0,
            first.1
        );
        let view = board.find(picture.grey().pixels(), first).with_context(|| name.clone())?;
        self.size = first;
        self.views.push((name, view));
        stop::check()
    }

    /// Looks at pictures, and at videos and cameras, which `spec` opens.
    pub fn gather(
        board: &Board,
        inputs: &[PathBuf],
        spec: impl Fn(&Path) -> Result<SourceSpec>,
        progress: &mut dyn FnMut(usize),
    ) -> Result<Self> {
        let mut seen = Self::default();
        for input in inputs {
            if is_picture(input) {
                seen.look(board, input.display().to_string(), &open_rgb(input)?)?;
                progress(seen.found().count());
                continue;
            }
            let mut source = spec(input)?.open()?;
            let mut next_s = 0.0;
            while seen.found().count() < MOST_VIEWS
                && source.wait_while(|| !stop::requested())
                && let Some(mut capture) = source.next_capture()?
            {
                if capture.time_s >= next_s {
                    // A calibration describes the sensor's own pictures, before they are flipped or turned.
                    next_s = capture.time_s + LOOK_EVERY_S;
                    capture.depth_mm = None;
                    capture.mounting = Default::default();
                    let Some(frame) = source.develop_or_skip(capture)? else { continue };
                    seen.look(board, format!("{} frame {}", input.display(), frame.index), &frame.colour)?;
                    progress(seen.found().count());
                }
            }
        }
        stop::check().map(|()| seen)
    }
}

/// The inputs with each folder replaced by its pictures, split where those have names such as `left01` and `right01`.
pub fn series(inputs: &[PathBuf]) -> Result<Vec<Vec<PathBuf>>> {
    let mut all = Vec::new();
    for input in inputs {
        all.extend(if input.is_dir() { pictures_in(input)? } else { vec![input.clone()] });
    }
    let words = |path: &PathBuf| {
        path.with_extension("").to_string_lossy().to_lowercase().replace(|c: char| c.is_ascii_digit(), "")
    };
    let (first, rest): (Vec<_>, Vec<_>) = all.iter().cloned().partition(|path| words(path) == words(&all[0]));
    let are_two =
        first.len() > 1 && first.len() == rest.len() && rest.iter().all(|path| words(path) == words(&rest[0]));
    Ok(if are_two { vec![first, rest] } else { vec![all] })
}

/// The board on its paper at 300 dots to the inch.
pub fn board_picture(board: &Board) -> Grey {
    const PX_PER_M: f32 = 300.0 / 0.0254;
    let paper_m = board.paper_m();
    let px = |m: f32| (m * PX_PER_M).round() as usize;
    let mut picture = Grey::filled(px(paper_m.0), px(paper_m.1), 255);
    for corner_m in board.black_squares_m() {
        let [left, top, right, bottom] =
            [corner_m.x, corner_m.y, corner_m.x + board.square_m, corner_m.y + board.square_m].map(px);
        picture.paste(&Grey::zeroed(right - left, bottom - top), left, top);
    }
    picture
}

/// A sparse cloud of what a frame sees, in the axes of its upright colour camera. `None` without depth.
pub(super) fn room_points_m(frame: &Frame) -> Option<Vec<Vec3>> {
    const MOST_POINTS_ACROSS: usize = 200;
    const FARTHEST_M: f32 = 5.0;
    let (depth, camera) = frame.depth.as_ref().zip(frame.camera)?;
    let (width, height) = camera.size;
    let step = width.div_ceil(MOST_POINTS_ACROSS);
    let pixels =
        (0..height).step_by(step).flat_map(|y| (0..width).step_by(step).map(move |x| Vec2::new(x as f32, y as f32)));
    Some(pixels.filter_map(|px| Some(camera.ray(px)? * depth.at_m(px).filter(|&m| m < FARTHEST_M)?)).collect())
}

/// The floor in the first frames of a source, in the axes of its upright colour camera.
pub fn floor(spec: &SourceSpec) -> Result<Floor> {
    let mut source = spec.open()?;
    let mut points_m = Vec::<Vec3>::new();
    let name = spec.name.display();
    // A hand-held recording moves between its frames; a station does not.
    for _ in 0..if source.is_live() { FLOOR_FRAMES } else { 1 } {
        source.wait_while(|| !stop::requested());
        stop::check()?;
        let Some(frame) = source.next_frame()? else { break };
        points_m
            .extend(room_points_m(&frame).with_context(|| format!("{name}: there is no depth to find the floor in"))?);
    }
    Floor::find(&points_m).with_context(|| name.to_string())
}
