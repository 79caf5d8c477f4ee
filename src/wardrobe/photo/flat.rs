//! A garment that was photographed flat or on a hanger: its outline gives a skeleton to straighten it by.

use std::f32::consts::PI;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane, Rgb};
use fitroom_db::{Details, FrameRecord, Garment, Grade, Kind, Layout, Lighting, Panel, Part, Sheet, Store, Verdict};

use super::anatomy::{Anatomy, likely_kind};
use super::segment;
use crate::maths::{from_byte, smoothstep, to_byte};
use crate::person::standing;
use crate::wardrobe::chart::pattern::{self, CROTCH};
use crate::wardrobe::chart::{edges, finish};
use crate::wardrobe::kind_hint::KindHint;
use crate::wardrobe::progress::Progress;
use crate::wardrobe::quality::QUALITY;

const TEXELS_PER_TORSO: f32 = 256.0;

fn lift(colour: &Rgb, alpha: &Grey, anatomy: &Anatomy, kind: Kind, panel: &Panel, part: Part, is_back: bool) -> Sheet {
    /// The neck's opening is half an ellipse in the trunk's chart, whose centre is this far above level 0.
    const BACK_NECK_DIP: f32 = 0.05;
    const FRONT_NECK_DIP: f32 = 0.125;
    const NECK_HALF_WIDTH: f32 = 0.115;
    const NECK_RISE: f32 = 0.22;
    /// The shares of its radius between which cloth fades in.
    const NECK_CLEAR_SHARE: f32 = 0.94;
    const NECK_SOLID_SHARE: f32 = 1.06;
    /// The collar's top fades in between these levels. Beyond its half width, that edge rises by this slope for this
    /// run.
    const COLLAR_SLOPE: f32 = 0.6;
    const COLLAR_HALF_WIDTH: f32 = 0.13;
    const COLLAR_SLOPE_RUN: f32 = 0.1;
    const COLLAR_CLEAR_LEVEL: f32 = -0.33;
    const COLLAR_SOLID_LEVEL: f32 = -0.3;
    let points_px =
        Plane::from_fn(panel.width, panel.height, |x, y| <[f32; 2]>::from(anatomy.to_px(part, panel.to_chart(x, y))));
    let mut cloth = alpha.remapped(&points_px);
    cloth.update(|x, y, value| {
        let chart = panel.to_chart(x, y);
        let point_px = Vec2::from(points_px[(x, y)]);
        let mut kept =
            anatomy.belongs(part, point_px) * edges::root_fade(part, chart) * f32::from(alpha.contains(point_px));
        if part == Part::Trunk && kind.has_legs() {
            kept *= smoothstep(chart.y, CROTCH.end, CROTCH.start);
        }
        if part == Part::Trunk && kind.covers_chest() {
            // Laid flat, the inside of the collar shows where the wearer's neck will be.
            let dip = if is_back { BACK_NECK_DIP } else { FRONT_NECK_DIP };
            let from_neck = Vec2::new(chart.x / NECK_HALF_WIDTH, (chart.y + NECK_RISE).max(0.0) / dip).norm();
            kept *= smoothstep(from_neck, NECK_CLEAR_SHARE, NECK_SOLID_SHARE)
                * smoothstep(
                    chart.y + COLLAR_SLOPE * (chart.x.abs() - COLLAR_HALF_WIDTH).clamp(0.0, COLLAR_SLOPE_RUN),
                    COLLAR_CLEAR_LEVEL,
                    COLLAR_SOLID_LEVEL,
                );
        }
        *value = to_byte(from_byte(*value) * kept);
    });
    Sheet { colour: colour.remapped(&points_px), aside: cloth.map(|_| 0), alpha: edges::clean_outline(&cloth, panel) }
}

fn cut(
    path: &Path,
    (colour, alpha): (Rgb, Grey),
    kind: Kind,
    layout: &Layout,
    is_back: bool,
) -> Result<(Sheet, FrameRecord)> {
    /// The blur against aliasing, for each pixel beyond the first that a texel spans.
    const ANTIALIAS_SIGMA_PX: f32 = 0.45;
    let unlike =
        || format!("{}: the outline is not that of a {kind} laid flat and upright; check --kind", path.display());
    let anatomy = Anatomy::of(&alpha, kind).with_context(unlike)?;
    let colour = colour.blurred(ANTIALIAS_SIGMA_PX * (anatomy.torso_px() / layout.panels[0].texels_per_torso - 1.0));
    let mut sheet = Sheet::blank(layout.size());
    for panel in &layout.panels {
        // The anatomy's left is the picture's right, as from the front.
        let part = if is_back { panel.part.twin() } else { panel.part };
        sheet.paste(panel, &lift(&colour, &alpha, &anatomy, kind, panel, part, is_back));
    }
    let skeleton = standing(if is_back { PI } else { 0.0 });
    Ok((
        sheet,
        FrameRecord { clip: is_back.into(), time_s: 0.0, torso_px: skeleton.torso_px(), skeleton, filled_share: 0.0 },
    ))
}

/// `front` and `back` are PNGs with alpha, or photos on a plain background.
pub fn from_photos(
    store: &Store,
    front: &Path,
    back: Option<&Path>,
    kind: Kind,
    progress: Progress,
) -> Result<Garment> {
    let photos = Vec::from_iter([Some(front), back].into_iter().flatten().map(Path::to_owned));
    from_flat(store, &photos, KindHint::Given(kind), Verdict::default(), progress)
}

/// Folded sleeves hide in an outline, so it checks a catalogue's kind only by whether there are legs.
fn settle_kind(hint: KindHint, outline: &Grey, verdict: &mut Verdict) -> Option<Kind> {
    match hint {
        KindHint::Given(kind) => Some(kind),
        KindHint::Listed(kind) => {
            if let Some(seen) = likely_kind(outline).filter(|seen| seen.has_legs() != kind.has_legs()) {
                verdict.note(Grade::Doubtful, format!("the kind {kind} does not match: its outline suggests {seen}"));
            }
            Some(kind)
        }
        KindHint::Top => likely_kind(outline).filter(|seen| seen.is_top()).or(Some(Kind::TShirt)),
        KindHint::Unknown => likely_kind(outline),
    }
}

/// `photos` are the front and perhaps the back.
pub(super) fn from_flat(
    store: &Store,
    photos: &[PathBuf],
    hint: KindHint,
    mut verdict: Verdict,
    progress: Progress,
) -> Result<Garment> {
    /// The white that a product photo is taken to have, and how surely.
    const STUDIO_WHITE: f32 = 0.78;
    const STUDIO_CERTAINTY: f32 = 0.6;
    ensure!(
        photos.len() <= 2,
        "{}: a garment that lies flat takes at most two photos, front and back",
        photos[2].display()
    );
    let cut_outs = photos.iter().map(|path| segment::cut_out(path)).collect::<Result<Vec<_>>>()?;
    let kind = settle_kind(hint, &cut_outs[0].1, &mut verdict);
    let kind = kind.with_context(|| format!("{}: its outline suggests no kind; give --kind", photos[0].display()))?;
    let layout = pattern::footage_layout(kind, TEXELS_PER_TORSO);
    let mut footage = store.pack_writer()?;
    let mut frames = Vec::new();
    for ((path, cut_out), is_back) in photos.iter().zip(cut_outs).zip([false, true]) {
        let (sheet, record) = cut(path, cut_out, kind, &layout, is_back)?;
        footage.push(&sheet.encode(QUALITY + 4))?;
        frames.push(record);
    }
    // A product photo is taken to be well exposed and neutral.
    let lighting = Lighting { white: [STUDIO_WHITE; 3], certainty: STUDIO_CERTAINTY };
    let details = Details {
        label: Default::default(),
        model_size: None,
        kind,
        layout: layout.clone(),
        lighting,
        frames_left_out: 0,
        footage_layout: Some(layout),
        strokes: Vec::new(),
    };
    finish(store, details, frames, footage.finish()?, Some(&verdict), progress)
        .with_context(|| photos[0].display().to_string())
}
