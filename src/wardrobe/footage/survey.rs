//! The first pass over footage: follows the model just as the mirror follows a shopper, and keeps a crop of each frame.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use crossbeam_channel::{Sender, bounded};
use fitroom_capture::Frame;
use fitroom_capture::picture::Grey;
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::{Person, Tracker};
use fitroom_db::Store;

use super::input::Footage;
use super::shot::{Reel, crop_grid};
use super::{Progress, verdict};
use crate::person::{BodyReader, LabelTracker, Parser, ParserThread, Physique, Schedule};

/// No mirror shows more than this of a frame.
const LONGEST_SIDE_PX: usize = 1920;
/// Finer and more often than live, and with no flow between a frame and its own answer.
const PARSING: Schedule = Schedule { interval_s: 0.095, hurried_interval_s: 0.095, blocks: 12, delay_s: Some(0.0) };

type Tracked = (Frame, Option<Person>, Option<Grey>);

fn track(
    tracker: &mut Tracker,
    footage: &Footage,
    expected: &Sender<Option<usize>>,
    out: &Sender<Tracked>,
) -> Result<()> {
    let mut source = footage.source.open()?;
    let name = footage.source.name.display();
    ensure!(
        source.about().expected_frames.is_some() || !source.is_live(),
        "{name} never ends; say how long to film, as in --frames 0..600"
    );
    expected.send(source.about().expected_frames)?;
    let open_matte = |path| SourceSpec::new(path).with_frames(footage.source.frames.clone()).open();
    let mut mattes =
        footage.matte.as_ref().map(|path| open_matte(path).map(|mattes| (path.display(), mattes))).transpose()?;
    tracker.reset();
    while source.wait_while(|| !crate::stop::requested())
        && let Some(frame) = source.next_frame()?
    {
        let matte = mattes.as_mut().map(|(path, mattes)| {
            // A damaged frame was skipped, and so is its matte.
            let matte = std::iter::from_fn(|| mattes.next_frame().transpose())
                .find(|matte| !matte.as_ref().is_ok_and(|matte| matte.index < frame.index))
                .transpose()?
                .filter(|matte| matte.index == frame.index)
                .with_context(|| format!("{path}: there is no matte for frame {} of {name}", frame.index))?;
            let (width, height) = matte.colour.size();
            let wanted = frame.colour.size();
            ensure!(
                (width, height) == wanted,
                "{path}: the mattes are {width}x{height}, but {name} is {}x{}",
                wanted.0,
                wanted.1
            );
            Ok(matte.colour.grey())
        });
        let (width, height) = frame.colour.size();
        let size = [width, height].map(|side| side * LONGEST_SIDE_PX / width.max(height).max(LONGEST_SIDE_PX));
        let matte = matte.transpose()?.map(|matte| matte.resized(size[0], size[1]));
        let frame = if size == [width, height] { frame } else { frame.resized(size.into()) };
        let person = tracker.track(&frame)?;
        if out.send((frame, person, matte)).is_err() {
            break;
        }
    }
    Ok(())
}

/// What is learned of one person.
struct Model {
    id: u64,
    reader: BodyReader,
    labels: LabelTracker,
    physique: Physique,
}

pub struct Surveyor {
    pub reel: Reel,
    parser: ParserThread,
    model: Option<Model>,
}

impl Surveyor {
    pub fn new(store: &Store, assets: &Path) -> Result<Self> {
        let parser = Parser::load(assets)?;
        let mut reel = Reel::new(store)?;
        verdict::note_parser(&mut reel.verdict, &parser);
        Ok(Self { reel, parser: ParserThread::start(parser), model: None })
    }

    pub fn begin_clip(&mut self, name: &Path) {
        self.reel.names.push(name.to_owned());
        self.model = None;
    }

    pub fn add_frame(&mut self, frame: &Frame, person: Option<Person>, matte: Option<&Grey>) -> Result<()> {
        self.reel.frames_read += 1;
        let Some(person) = person else { return Ok(()) };
        let id = person.id;
        self.model.take_if(|model| model.id != id);
        let model = self.model.get_or_insert_with(|| Model {
            id,
            reader: BodyReader::default(),
            labels: LabelTracker::new(PARSING),
            physique: Physique::default(),
        });
        let body = model.reader.read(frame, person);
        let grid = crop_grid(&body, frame.colour.size());
        let view = grid.sample(&frame.colour);
        let labels = model.labels.follow(&mut self.parser, frame, &body, grid, view.clone())?;
        let estimate = model.physique.follow(&body, &labels, frame.time_s);
        let labels = model.labels.tables.refine(&labels, grid, &view);
        self.reel.push(frame, id, (&body, &estimate), &labels, matte)
    }

    pub(super) fn add_clip(&mut self, tracker: &mut Tracker, footage: &Footage, progress: Progress) -> Result<()> {
        self.begin_clip(&footage.source.name);
        let first = self.reel.shots.len();
        std::thread::scope(|scope| {
            let (sender, tracked) = bounded(4);
            let (count_sender, count) = bounded(1);
            let tracking = scope.spawn(move || track(tracker, footage, &count_sender, &sender));
            let expected = count.recv().ok().flatten();
            for (done, (frame, person, matte)) in tracked.into_iter().enumerate() {
                crate::stop::check()?;
                self.add_frame(&frame, person, matte.as_ref())?;
                progress("tracking", done + 1, expected);
            }
            tracking.join().map_err(|_| anyhow!("tracking stopped unexpectedly"))?
        })?;
        crate::stop::check()?;
        // Anyone else who steps into the clip wears other clothes.
        let mut shots = self.reel.shots.split_off(first);
        let mut counts = BTreeMap::new();
        shots.iter().for_each(|shot| *counts.entry(shot.person).or_insert(0) += 1);
        let most_seen = counts.into_iter().max_by_key(|&(_, count)| count);
        let (id, _) =
            most_seen.with_context(|| format!("{}: nobody was found in any frame", footage.source.name.display()))?;
        shots.retain(|shot| shot.person == id);
        self.reel.shots.extend(shots);
        Ok(())
    }
}
