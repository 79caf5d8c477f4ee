//! What each thread of the pipeline does. Live and replay share them.

use std::collections::VecDeque;

use anyhow::Result;
use crossbeam_channel::Receiver;
use fitroom_capture::Frame;
use fitroom_capture::source::Source;
use fitroom_capture::tracking::{Person, Tracker};

use super::channels::{Outlet, Shared, Shown};
use super::governor::{Effort, FEWEST_ROWS_HALVED};
use super::settings::{Outfit, Pace, is_same_outfit};
use crate::mirror::dresser::FrameDresser;
use crate::mirror::options::Feature;
use crate::mirror::path::selector::{Choice, Selector};
use crate::mirror::shopper::reading::{FrameReading, ShopperReader};
use crate::parallel::lock;

/// Tracking needs this much of a picture, however small the screen.
const FEWEST_ROWS: usize = 720;

type Tracked = Shown<Option<Person>>;
type Chosen = Shown<(Option<Person>, Vec<Choice>)>;
type Labelled = Shown<(FrameReading, Vec<Choice>)>;

/// Shrinking costs time too, and is not worth it for a few rows.
pub fn at_working_size(frame: Frame, screen_height_px: Option<usize>, effort: Effort) -> Frame {
    let (width, height) = frame.colour.size();
    if effort.halves_frames && height >= FEWEST_ROWS_HALVED {
        return frame.resized((width / 2, height / 2));
    }
    match screen_height_px.map(|rows| rows.max(FEWEST_ROWS)).filter(|rows| 5 * rows <= 4 * height) {
        Some(rows) => frame.resized(((width * rows).div_ceil(height), rows)),
        None => frame,
    }
}

pub fn read(shared: &Shared, mut source: Source, out: &Outlet<Shown<()>>) -> Result<()> {
    while source.wait_while(|| shared.is_running())
        && let Some(capture) = shared.timed("source", || source.next_capture())?
    {
        let arrived = capture.arrived;
        let develop = || {
            let frame = source.develop_or_skip(capture)?;
            anyhow::Ok(frame.map(|frame| at_working_size(frame, shared.settings.screen_height_px, shared.effort())))
        };
        let Some(frame) = shared.timed("source", develop)? else { continue };
        if !out.send(Shown { frame, result: (), arrived }) {
            break;
        }
    }
    Ok(())
}

pub fn track(shared: &Shared, mut tracker: Tracker, frames: &Receiver<Shown<()>>, out: &Outlet<Tracked>) -> Result<()> {
    for Shown { frame, arrived, .. } in frames {
        if shared.must_look_again.swap(false, std::sync::atomic::Ordering::Relaxed) {
            tracker.reset();
        }
        tracker.economise(shared.effort().key_rate_share);
        let person = shared.timed("track", || tracker.track(&frame))?;
        if let Some(person) = &person {
            let mut report = shared.report();
            report.frames_with_person += 1;
            report.key_frames += usize::from(person.is_key);
        }
        if !out.send(Shown { frame, result: person, arrived }) {
            break;
        }
    }
    Ok(())
}

/// The choices for one person in one outfit.
#[derive(Default)]
struct Selection {
    person: Option<u64>,
    outfit: Outfit,
    selectors: Vec<Selector>,
    /// Frames whose garment frames are not settled yet. Only replay waits.
    waiting: VecDeque<Tracked>,
}

impl Selection {
    fn suits(&self, person: Option<u64>, outfit: &Outfit) -> bool {
        self.person == person && is_same_outfit(&self.outfit, outfit)
    }

    fn settle_oldest(&mut self, lookahead: usize) -> Option<Chosen> {
        let Shown { frame, result: person, arrived } = self.waiting.pop_front()?;
        let choose = |selector: &mut Selector| {
            if selector.undecided() > lookahead { selector.decide() } else { selector.peek() }
        };
        Some(Shown { frame, result: (person, self.selectors.iter_mut().filter_map(choose).collect()), arrived })
    }

    fn flush(&mut self, out: &Outlet<Chosen>) -> bool {
        std::iter::from_fn(|| self.settle_oldest(0)).all(|chosen| out.send(chosen))
    }
}

pub fn select(shared: &Shared, people: &Receiver<Tracked>, out: &Outlet<Chosen>) -> Result<()> {
    let settings = &shared.settings;
    let mut selection = Selection::default();
    for tracked in people {
        let person = tracked.result.as_ref().map(|person| person.id);
        let outfit = lock(&shared.outfit).clone();
        if !selection.suits(person, &outfit) {
            selection.flush(out);
            let selectors = outfit
                .iter()
                .map(|garment| Selector::new(garment.clone(), !settings.without.contains(&Feature::Dp)))
                .collect();
            selection = Selection { person, outfit, selectors, waiting: VecDeque::new() };
        }
        let chosen = shared.timed("select", || {
            if let Some(person) = &tracked.result {
                selection
                    .selectors
                    .iter_mut()
                    .for_each(|selector| selector.push(&person.skeleton, tracked.frame.time_s));
            }
            selection.waiting.push_back(tracked);
            let held = if settings.pace == Pace::Replay && person.is_some() { settings.lookahead } else { 0 };
            (selection.waiting.len() > held).then(|| selection.settle_oldest(settings.lookahead)).flatten()
        });
        if chosen.is_some_and(|chosen| !out.send(chosen)) {
            break;
        }
    }
    selection.flush(out);
    Ok(())
}

pub fn label(
    shared: &Shared,
    mut reader: ShopperReader,
    chosen: &Receiver<Chosen>,
    out: &Outlet<Labelled>,
) -> Result<()> {
    for Shown { frame, result: (person, choices), arrived } in chosen {
        reader.budget = shared.effort().labels;
        let reading = shared.timed("label", || reader.read(&frame, person, !choices.is_empty()))?;
        shared.report().add_busy("parser", reader.take_parser_time());
        if !out.send(Shown { frame, result: (reading, choices), arrived }) {
            break;
        }
    }
    Ok(())
}

/// A damaged garment comes off, and a live mirror goes on.
fn is_drawable(Choice { garment, frame }: &Choice) -> bool {
    garment.fault.get().is_none()
        && garment.sheets.picture(*frame).map_err(|cause| garment.fault.set(cause.to_string())).is_ok()
}

pub fn draw(
    shared: &Shared,
    mut dresser: FrameDresser,
    labelled: &Receiver<Labelled>,
    out: &Outlet<Shown>,
) -> Result<()> {
    for Shown { frame, result: (reading, mut choices), arrived } in labelled {
        if shared.settings.pace == Pace::Live {
            choices.retain(is_drawable);
        }
        let dressed = shared.timed("draw", || dresser.dress_read(&frame, reading, &choices))?;
        shared.report().frames_dressed += usize::from(dressed.sight.is_some() && !dressed.worn.is_empty());
        shared.report().frames_in_3d += usize::from(dressed.mesh_share > 0.5);
        for step in dressed.steps.iter().filter(|step| step.jumped) {
            let mut report = shared.report();
            report.jumps += 1;
            report.change_at_jumps += f64::from(step.change);
        }
        if !out.send(Shown { frame, result: dressed, arrived }) {
            break;
        }
    }
    Ok(())
}
