//! The second pass: mattes the garment in each frame, and marks what may lie over it.

use anyhow::{Context, Result, ensure};
use fitroom_capture::picture::{Grey, Plane};
use fitroom_capture::{Joint, Vec2};
use fitroom_db::{
    BodySize, Details, FrameRecord, Garment, Grade, Kind, Layout, Lighting, ModelBody, Part, Sheet, Store,
};

use super::colourway::{cloth_colours, dyed, matching_dyes};
use super::extent::Extent;
use super::finish::{finish, layout_for};
use super::guess::settle_kind;
use super::matte::{garment_prior, matted_sheet};
use super::segmenter::{Affinities, FeatureLoader, Selection};
use super::shot::{FootageFrame, Reel, Spool};
use super::strays::{far_arm_strip, reclaim_strays};
use super::verdict;
use crate::maths::{bounds, quantile};
use crate::parallel;
use crate::wardrobe::kind_hint::KindHint;
use crate::wardrobe::progress::Progress;
use crate::wardrobe::quality::QUALITY;

/// Features are found on at most this many frames of a clip, at least this far apart.
const MOST_KEYS: usize = 16;
const KEY_SPACING_S: f64 = 0.7;
/// Each frame asks this many of them.
const KEYS_ASKED: usize = 4;
/// A frame with less cloth than this where its kind must be is left out.
const LEAST_CORE_SHARE: f32 = 0.2;
/// The room that a sheet leaves below the frame, for a hem that is out of it.
const ROOM_BELOW: f32 = 0.5;

/// Higher, since the garment's frames are encoded from these once more.
const FOOTAGE_QUALITY: u8 = QUALITY + 2;

/// The frames that features are found on.
fn key_shots(shots: &[FootageFrame]) -> Vec<&FootageFrame> {
    let mut keys = Vec::new();
    for clip in shots.chunk_by(|a, b| a.clip == b.clip) {
        let length_s = (clip[clip.len() - 1].time_s - clip[0].time_s).abs();
        let count = ((length_s / KEY_SPACING_S) as usize + 1).min(MOST_KEYS).min(clip.len());
        keys.extend((0..count).map(|n| &clip[(2 * n + 1) * clip.len() / (2 * count)]));
    }
    keys
}

/// Where every frame's crop lies on the sheets: its neck on one spot, to the nearest pixel.
struct Mount {
    layout: Layout,
    neck_px: Vec2,
}

impl Mount {
    fn for_shots(shots: &[FootageFrame], torso_px: f32) -> Result<Self> {
        /// The bounds of the sheet's scale.
        const FEWEST_PX_PER_TORSO: f32 = 16.0;
        const MOST_PX_PER_TORSO: f32 = 1024.0;
        /// A sheet's greatest side, and how far its corner may be from the neck, in torso lengths.
        const LONGEST_SIDE_PX: f32 = 4090.0;
        const FURTHEST_CORNER: f32 = 10.0;
        let corners = shots.iter().flat_map(|shot| {
            let (low, high) = shot.grid.bounds_px();
            let below_px = Vec2::y() * f32::from(high.y >= shot.frame_px.1.y) * ROOM_BELOW * shot.model.torso_px;
            [low, high + below_px].map(|corner| corner - neck_px(&shot.model))
        });
        let (low, high) = bounds(corners);
        let scale = torso_px.clamp(FEWEST_PX_PER_TORSO, MOST_PX_PER_TORSO);
        let mut layout = Layout::default();
        layout.push(Part::Trunk, low / scale, high / scale, scale);
        ensure!(
            (high - low).max() < LONGEST_SIDE_PX && low.norm() < FURTHEST_CORNER * scale,
            "the model's size varies too much between frames"
        );
        Ok(Self { layout, neck_px: -low })
    }

    /// The model on the sheet, and where their crop's corner goes.
    fn place(&self, shot: &FootageFrame) -> (ModelBody, Vec2) {
        let corner_px = self.neck_px - neck_px(&shot.model);
        let mut model = shot.model.clone();
        model.skeleton.0.iter_mut().for_each(|joint| joint.px += corner_px);
        (model, corner_px)
    }

    /// Whatever lies beyond the frame counts as hidden.
    fn mounted(&self, shot: &FootageFrame, piece: &Sheet) -> Sheet {
        let corner_px = self.place(shot).1;
        let (left, top) = (corner_px.x as usize, corner_px.y as usize);
        let (width, height) = self.layout.size();
        let mut sheet = Sheet { colour: Plane::filled(width, height, [128; 3]), ..Sheet::blank((width, height)) };
        sheet.colour.paste(&piece.colour, left, top);
        sheet.alpha.paste(&piece.alpha, left, top);
        sheet.aside.paste(&piece.aside, left, top);
        for y in ((shot.frame_px.1.y + corner_px.y) as usize).min(height)..height {
            sheet.alpha.row_mut(y).fill(0);
            sheet.aside.row_mut(y).fill(255);
        }
        sheet
    }
}

fn neck_px(model: &ModelBody) -> Vec2 {
    model.skeleton.middle(Joint::Shoulder).px.map(f32::round)
}

/// One frame's matted garment.
struct Cut {
    encoded: Vec<u8>,
    extent: Extent,
    colours: Vec<[u8; 3]>,
}

struct Cutter<'a> {
    spool: &'a Spool,
    kind: Kind,
    keys: Vec<(&'a FootageFrame, Selection)>,
    mount: Mount,
}

impl Cutter<'_> {
    /// The keys of the same clip that are nearest in time and in direction, with weights that sum to 1.
    fn keys_for(&self, shot: &FootageFrame) -> Vec<(&Selection, f32)> {
        /// The nearness of a key that is far off in time, and how sharply weight falls as its direction differs.
        const LEAST_NEARNESS: f32 = 0.2;
        const YAW_CONCENTRATION: f32 = 2.0;
        /// The share of the best left-out key's weight that the others lose.
        const FLOOR_SHARE: f32 = 0.99;
        let yaw_rad = shot.model.skeleton.yaw_rad();
        let own_clip = self.keys.iter().filter(|(key, _)| key.clip == shot.clip);
        let mut keys = Vec::from_iter(own_clip.map(|(key, selection)| {
            let nearness = LEAST_NEARNESS + (-((key.time_s - shot.time_s) as f32).powi(2)).exp();
            (selection, nearness * (YAW_CONCENTRATION * (selection.figure.yaw_rad - yaw_rad).cos()).exp())
        }));
        keys.sort_by(|a, b| b.1.total_cmp(&a.1));
        // Less the best one that is left out, so that a key fades away before it is dropped.
        let floor = keys.get(KEYS_ASKED).map_or(0.0, |key| FLOOR_SHARE * key.1);
        keys.truncate(KEYS_ASKED);
        let total: f32 = keys.iter().map(|key| key.1 - floor).sum();
        keys.into_iter().map(|(selection, weight)| (selection, (weight - floor) / total)).collect()
    }

    fn extent(&self, shot: &FootageFrame) -> Result<Extent> {
        let crop = self.spool.crop(shot)?;
        Ok(Extent::of(shot, &crop, &garment_prior(&crop, &self.keys_for(shot)), self.kind))
    }

    /// `None` where the garment is not to be seen.
    fn cut(&self, shot: &FootageFrame) -> Result<Option<Cut>> {
        let mut crop = self.spool.crop(shot)?;
        let mut garment: Grey = garment_prior(&crop, &self.keys_for(shot));
        if crop.matte.is_none() {
            let cells_per_torso = shot.model.torso_px / shot.grid.step_px as f32;
            let strip = far_arm_strip(&crop.labels, &crop.body);
            reclaim_strays(&mut crop.labels, &mut garment, &shot.grid.sample(&crop.colour), &strip, cells_per_torso);
        }
        let extent = Extent::of(shot, &crop, &garment, self.kind);
        if extent.core_share < LEAST_CORE_SHARE || (self.kind.covers_chest() && !shot.has_shoulders()) {
            return Ok(None);
        }
        let piece = matted_sheet(crop, &garment, self.kind, &extent);
        let encoded = self.mount.mounted(shot, &piece).encode(FOOTAGE_QUALITY);
        Ok(Some(Cut { encoded, extent, colours: cloth_colours(&piece) }))
    }
}

fn median(shots: &[&FootageFrame], value: impl Fn(&FootageFrame) -> Option<f32>) -> Option<f32> {
    quantile(shots.iter().filter_map(|shot| value(shot)), 0.5)
}

fn records(kept: &[&FootageFrame], models: &[ModelBody]) -> Vec<FrameRecord> {
    /// A longer step between kept frames begins a new clip.
    const LONGEST_STEP_FRAMES: usize = 3;
    let mut clip = 0;
    let record = |(n, (shot, model)): (usize, (&&FootageFrame, &ModelBody))| {
        let follows =
            n == 0 || (kept[n - 1].clip == shot.clip && shot.index.abs_diff(kept[n - 1].index) <= LONGEST_STEP_FRAMES);
        clip += u32::from(!follows);
        FrameRecord {
            clip,
            time_s: shot.time_s as f32,
            skeleton: model.skeleton.clone(),
            torso_px: model.torso_px,
            filled_share: 0.0,
        }
    };
    kept.iter().zip(models).enumerate().map(record).collect()
}

fn details(kept: &[&FootageFrame], kind: Kind, layout: Layout, footage_layout: Layout, frames_read: usize) -> Details {
    let light = |value: &dyn Fn(&Lighting) -> f32| median(kept, |shot| Some(value(&shot.lighting))).unwrap_or(0.0);
    let size = |value: fn(BodySize) -> f32| median(kept, |shot| shot.size.map(value));
    let white = [0, 1, 2].map(|c| light(&|own| own.white[c]));
    Details {
        kind,
        layout,
        lighting: Lighting { white, certainty: light(&|own| own.certainty) },
        model_size: size(|own| own.torso_m)
            .zip(size(|own| own.build))
            .map(|(torso_m, build)| BodySize { torso_m, build }),
        frames_left_out: frames_read - kept.len(),
        footage_layout: Some(footage_layout),
        strokes: Vec::new(),
        label: Default::default(),
    }
}

/// The garment that the model wears in these shots.
pub fn cut_out(
    store: &Store,
    reel: Reel,
    features: &mut FeatureLoader,
    hint: KindHint,
    progress: Progress,
) -> Result<Garment> {
    let names = reel.names.clone();
    let frames_read = reel.frames_read;
    let mut verdict = reel.verdict.clone();
    let (shots, spool) = reel.close()?;
    let mut network = features.network()?;
    let has_features = network.is_some();
    let describe = |shot| {
        crate::stop::check()?;
        Ok((shot, Affinities::of(&spool.crop(shot)?, network.as_deref_mut())?))
    };
    let keys = key_shots(&shots).into_iter().map(describe).collect::<Result<Vec<_>>>()?;
    let kind = settle_kind(hint, &spool, &keys)?;
    let torso_px = quantile(shots.iter().map(|shot| shot.model.torso_px), 0.5).unwrap_or(0.0);
    let keys = keys.into_iter().map(|(shot, affinities)| (shot, affinities.select(kind))).collect();
    let cutter = Cutter {
        spool: &spool,
        kind,
        keys,
        mount: Mount::for_shots(&shots, torso_px).with_context(|| names[0].display().to_string())?,
    };
    // Frames that cut the hem off are of use only where no others show it.
    let mut is_ever_whole = false;
    for (key, _) in cutter.keys.iter().filter(|_| cutter.keys.len() > 1) {
        is_ever_whole = is_ever_whole || !verdict::is_length_unknown(&cutter.extent(key)?, kind);
    }
    let mut footage = store.pack_writer()?;
    let mut kept = Vec::new();
    let mut extents = Vec::new();
    let mut samples = vec![Vec::new(); names.len()];
    let keep = |n: usize, cut: Option<Cut>| {
        progress("cutting out", n + 1, Some(shots.len()));
        if let Some(Cut { encoded, extent, colours }) =
            cut.filter(|cut| !(is_ever_whole && verdict::is_length_unknown(&cut.extent, kind)))
        {
            footage.push(&encoded)?;
            kept.push(&shots[n]);
            extents.push(extent);
            samples[shots[n].clip].extend(colours);
        }
        Ok(())
    };
    parallel::map_in_order(shots.len(), |n| cutter.cut(&shots[n]), keep)?;
    ensure!(
        !kept.is_empty(),
        "{}: the model was found, but no {kind} could be cut out; check --kind",
        names[0].display()
    );
    for (_, name) in names.iter().enumerate().filter(|&(clip, _)| kept.iter().all(|shot| shot.clip != clip)) {
        verdict
            .note(Grade::Doubtful, format!("{} was left out, since it does not show the whole {kind}", name.display()));
    }
    let dyes = matching_dyes(&mut verdict, &names, &samples);
    let dyes = Vec::from_iter(kept.iter().map(|shot| dyes[shot.clip].as_ref()));
    let footage = dyed(store, footage.finish()?, &cutter.mount.layout, &dyes, FOOTAGE_QUALITY)?;
    let extent = Extent::typical(&extents);
    verdict::note_extent(&mut verdict, &extent, kind, torso_px);
    verdict::note_view(&mut verdict, kept.iter().map(|shot| shot.model.skeleton.yaw_rad().cos()).fold(-1.0, f32::max));
    let cut_by_features = cutter.keys.iter().filter(|(key, _)| has_features && !key.has_matte);
    verdict::note_border(&mut verdict, quantile(cut_by_features.map(|key| key.1.border_affinity), 0.5).unwrap_or(0.0));
    let models = Vec::from_iter(kept.iter().map(|shot| cutter.mount.place(shot).0));
    let details = details(&kept, kind, layout_for(kind, &extent, torso_px), cutter.mount.layout.clone(), frames_read);
    let frames = records(&kept, &models);
    finish(store, details, frames, &models, footage, (verdict, true), progress)
        .with_context(|| names[0].display().to_string())
}
