//! The first pass over footage: tracks the model, keeps a crop of each frame and learns each clip's colours.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow, bail, ensure};
use crossbeam_channel::{Sender, bounded};
use fitroom_capture::picture::Grey;
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::{Person, Tracker};
use fitroom_capture::{Frame, Joint, Mask, Vec2, Vec3};
use fitroom_db::{BodySize, FrameRecord, Kind, Lighting, Pack, PackWriter, Part, Sheet, Store};
use nalgebra::Matrix2x3;

use super::{Footage, Progress, pattern};
use crate::maths::quantile;
use crate::mirror::body::{Body, BodyReader, Colours, Odds, Palette, estimate_lighting, sample_part};

/// More detail than this is not kept.
pub const MOST_TEXELS_PER_TORSO: f32 = 256.0;

/// One tracked frame.
pub struct Shot {
    /// Which input it is from, and which frame of that.
    pub clip: usize,
    pub index: usize,
    time_s: f64,
    person: u64,
    /// Without its mask, which is in the crop.
    pub body: Body,
    lighting: Lighting,
    crop_number: usize,
    crop_origin_px: Vec2,
    crop_scale: f32,
}

impl Shot {
    pub fn record(&self, clip: u32) -> FrameRecord {
        let (skeleton, torso_px) = (self.body.skeleton.clone(), self.body.figure.torso_px);
        FrameRecord { clip, time_s: self.time_s as f32, skeleton, torso_px, filled_share: 0.0 }
    }

    pub fn to_crop(&self, point_px: Vec2) -> Vec2 {
        ((point_px - self.crop_origin_px).add_scalar(0.5) * self.crop_scale).add_scalar(-0.5)
    }
}

/// What a colour says in one clip, as log-odds.
pub struct ClipColours {
    /// Against the backdrop.
    pub person: Odds,
    /// Each against the garment.
    pub skin: Odds,
    pub hair: Odds,
    cloth_not_other: Odds,
    cloth_at_all: Odds,
    /// Colours rarer on the garment than this are taken to be something else.
    least_cloth_odds: f32,
    /// The backdrop's hue as a unit vector, and the most of it that the cloth has of its own. Only for a coloured screen.
    pub spill: Option<(Vec3, f32)>,
    /// Whether the backdrop shares no colour with the model, so that colour alone can key it.
    pub plain_backdrop: bool,
    pub frame_size: (usize, usize),
    pub has_matte: bool,
}

impl ClipColours {
    /// For the garment against skin and colours never seen on it; the first also against the model's other clothes.
    pub fn cloth(&self, colour: [u8; 3]) -> [f32; 2] {
        let odds = (self.cloth_at_all.of(colour) - self.least_cloth_odds).min(-self.skin.of(colour)).clamp(-3.0, 3.0);
        [odds.min(self.cloth_not_other.of(colour) - 0.5).max(-3.0), odds]
    }
}

pub struct Survey {
    pub kind: Kind,
    pub shots: Vec<Shot>,
    pub clips: Vec<ClipColours>,
    pub frames_read: usize,
    crops: Pack,
}

impl Survey {
    /// A shot's crop: its colour, the person mask as `alpha` and the user's matte as `aside`.
    pub fn crop(&self, shot: &Shot) -> Result<Sheet> {
        Sheet::decode(&self.crops.encoded(shot.crop_number)?).context("a temporary frame could not be read back")
    }

    fn median(&self, value: impl Fn(&Shot) -> f32) -> f32 {
        quantile(self.shots.iter().map(value), 0.5).unwrap_or(0.0)
    }

    /// Small footage gets finer texels, since the cloth is resampled twice.
    pub fn texels_per_torso(&self) -> f32 {
        self.median(|shot| shot.body.figure.torso_px).clamp(112.0, MOST_TEXELS_PER_TORSO).round()
    }

    pub fn model_size(&self) -> Option<BodySize> {
        let median = |value: fn(BodySize) -> f32| {
            quantile(self.shots.iter().filter_map(|shot| shot.body.size()).map(value), 0.5)
        };
        Some(BodySize { torso_m: median(|size| size.torso_m)?, build: median(|size| size.build)? })
    }

    pub fn lighting(&self) -> Lighting {
        let white = [0, 1, 2].map(|channel| self.median(|shot| shot.lighting.white[channel]));
        Lighting { white, certainty: self.median(|shot| shot.lighting.certainty) }
    }
}

/// What is learned of one person in one clip.
#[derive(Default)]
struct Model {
    reader: BodyReader,
    colours: Colours,
    cloth: Palette,
    other: Palette,
    shots: usize,
}

impl Model {
    fn learn(&mut self, frame: &Frame, body: &Body, kind: Kind) {
        self.colours.learn(&frame.colour, body);
        for part in Part::ALL {
            sample_part(&mut self.cloth, &frame.colour, body, part, pattern::surely_cloth(kind, part));
            sample_part(&mut self.other, &frame.colour, body, part, pattern::surely_other(kind, part));
        }
        self.shots += 1;
    }

    fn clip_colours(&self, frame_size: (usize, usize), has_matte: bool) -> ClipColours {
        let Self { colours: Colours { face, hands, hair, backdrop }, cloth, other, .. } = self;
        let chroma = |palette: &Palette| Vec3::from(palette.mean()).add_scalar(-Vec3::from(palette.mean()).mean());
        let plain_backdrop = cloth.overlap(backdrop) < 0.04;
        let screen_hue = chroma(backdrop).try_normalize(40.0).filter(|_| plain_backdrop);
        ClipColours {
            spill: screen_hue.map(|hue| (hue, chroma(cloth).dot(&hue).max(0.0))),
            // The cloth stands several times, since it is most of what is cut out.
            person: Odds::new(&[cloth, cloth, cloth, cloth, face], &[backdrop]),
            skin: Odds::new(&[face, hands], &[cloth]),
            hair: Odds::new(&[hair], &[cloth]),
            cloth_not_other: Odds::new(&[cloth], &[other]),
            cloth_at_all: Odds::new(&[cloth], &[]),
            least_cloth_odds: (cloth.typical_odds() - 3.0).clamp(1.5, 3.8),
            plain_backdrop,
            frame_size,
            has_matte,
        }
    }
}

/// Whether the skeleton lies on the person and shows the part of them that the kind covers.
fn is_usable(frame: &Frame, body: &Body, kind: Kind) -> bool {
    let anchor = body.skeleton.middle(if kind.covers_chest() { Joint::Shoulder } else { Joint::Hip });
    let levels = pattern::surely_cloth(kind, Part::Trunk);
    let spine = (0..10).map(|n| {
        body.figure.to_px(Part::Trunk, Vec2::new(0.0, levels.start + 0.07 * n as f32 * (levels.end - levels.start)))
    });
    anchor.confidence > 0.5
        && spine.filter(|&point| frame.colour.contains(point) && body.mask.at(point) > 0.5).count() >= 6
}

fn crop(frame: &Frame, body: &Body, kind: Kind, matte: Option<&Grey>) -> (Sheet, Vec2, f32) {
    let (mask, torso_px) = (&body.mask, body.figure.torso_px);
    // Wider than the mask, for a skirt that the network missed.
    let margin = Vec2::new(0.3 * torso_px * f32::from(kind.can_flare()), 0.0);
    let low = (mask.origin_px - margin).map(|at| at.max(0.0).floor());
    let size = mask.cell_to_px(mask.cells.width(), mask.cells.height()) + margin - low;
    let colour = frame.colour.crop(low.x as usize, low.y as usize, size.x as usize, size.y as usize);
    let scale = (MOST_TEXELS_PER_TORSO / torso_px).min(1.0);
    let (width, height) =
        ((colour.width() as f32 * scale).round() as usize, (colour.height() as f32 * scale).round() as usize);
    let step = 1.0 / (scale * mask.px_per_cell);
    let first = (low.add_scalar(0.5 / scale - 0.5) - mask.origin_px) / mask.px_per_cell;
    // Softened, so that colour decides near the edge, where the network is unsure.
    let soft = mask.cells.blurred(0.012 * torso_px / mask.px_per_cell);
    let alpha = soft.warped(&Matrix2x3::new(step, 0.0, first.x, 0.0, step, first.y), width, height);
    let cropped = |matte: &Grey| {
        matte.crop(low.x as usize, low.y as usize, colour.width(), colour.height()).resized(width, height)
    };
    let aside = matte.map_or_else(|| Grey::zeroed(width, height), cropped);
    (Sheet { colour: colour.resized(width, height), alpha, aside }, low, scale)
}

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
            let matte = mattes
                .next_frame()?
                .with_context(|| format!("{path}: there is no matte for frame {} of {name}", frame.index))?;
            let ((width, height), wanted) = (matte.colour.size(), frame.colour.size());
            ensure!(
                (width, height) == wanted,
                "{path}: the mattes are {width}x{height}, but {name} is {}x{}",
                wanted.0,
                wanted.1
            );
            Ok(matte.colour.grey())
        });
        let person = tracker.track(&frame)?;
        if out.send((frame, person, matte.transpose()?)).is_err() {
            break;
        }
    }
    Ok(())
}

struct Surveyor {
    kind: Kind,
    shots: Vec<Shot>,
    crops: PackWriter,
    crop_count: usize,
    frames_read: usize,
}

impl Surveyor {
    fn take(&mut self, clip: usize, (frame, person, matte): Tracked, models: &mut BTreeMap<u64, Model>) -> Result<()> {
        self.frames_read += 1;
        let Some(person) = person else { return Ok(()) };
        let (id, model) = (person.id, models.entry(person.id).or_default());
        let mut body = model.reader.read(&frame, person);
        if !is_usable(&frame, &body, self.kind) {
            return Ok(());
        }
        model.learn(&frame, &body, self.kind);
        let lighting = estimate_lighting(&frame.colour, &body);
        let (sheet, crop_origin_px, crop_scale) = crop(&frame, &body, self.kind, matte.as_ref());
        self.crops.push(&sheet.encode(95))?;
        body.mask = Mask { cells: Grey::zeroed(1, 1), ..body.mask };
        let (index, time_s, crop_number) = (frame.index, frame.time_s, self.crop_count);
        self.shots.push(Shot {
            clip,
            index,
            time_s,
            person: id,
            body,
            lighting,
            crop_number,
            crop_origin_px,
            crop_scale,
        });
        self.crop_count += 1;
        Ok(())
    }

    fn clip(
        &mut self,
        tracker: &mut Tracker,
        clip: usize,
        footage: &Footage,
        progress: Progress,
    ) -> Result<ClipColours> {
        let (mut models, mut frame_size) = (BTreeMap::new(), (0, 0));
        std::thread::scope(|scope| {
            let ((sender, tracked), (count_sender, count)) = (bounded(4), bounded(1));
            let tracking = scope.spawn(move || track(tracker, footage, &count_sender, &sender));
            let expected = count.recv().ok().flatten();
            for (done, item) in tracked.into_iter().enumerate() {
                crate::stop::check()?;
                frame_size = item.0.colour.size();
                self.take(clip, item, &mut models)?;
                progress("tracking", done + 1, expected);
            }
            tracking.join().map_err(|_| anyhow!("tracking stopped unexpectedly"))?
        })?;
        crate::stop::check()?;
        let name = footage.source.name.display();
        // Anyone else who steps into the clip wears other clothes.
        let (&id, model) = models
            .iter()
            .max_by_key(|(_, model)| model.shots)
            .with_context(|| format!("{name}: nobody was found in any frame"))?;
        if model.shots == 0 {
            let part = if self.kind.covers_chest() { "shoulders and chest" } else { "hips and thighs" };
            bail!("{name}: someone was found, but never with their {part} in clear view, as a {} needs", self.kind);
        }
        self.shots.retain(|shot| shot.clip != clip || shot.person == id);
        Ok(model.clip_colours(frame_size, footage.matte.is_some()))
    }
}

pub fn survey(
    store: &Store,
    tracker: &mut Tracker,
    footage: &[Footage],
    kind: Kind,
    progress: Progress,
) -> Result<Survey> {
    ensure!(!footage.is_empty(), "no footage was given");
    // A misspelt last clip should not cost the wait for the others.
    footage[1..].iter().try_for_each(|clip| clip.source.open().map(drop))?;
    let mut surveyor = Surveyor { kind, shots: Vec::new(), crops: store.pack_writer()?, crop_count: 0, frames_read: 0 };
    let clips =
        footage.iter().enumerate().map(|(n, clip)| surveyor.clip(tracker, n, clip, progress)).collect::<Result<_>>()?;
    Ok(Survey {
        kind,
        shots: surveyor.shots,
        clips,
        frames_read: surveyor.frames_read,
        crops: surveyor.crops.finish()?,
    })
}
