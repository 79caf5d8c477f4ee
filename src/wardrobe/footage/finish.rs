//! The last pass: makes each frame's cut-out whole. The most complete frame from each direction is finished first, and
//! gives the others what they hide, so that made-up cloth is the same from frame to frame.

use std::f32::consts::TAU;

use anyhow::{Context, Result};
use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;
use fitroom_db::{
    Cutout, Details, FrameRecord, Garment, Kind, Layout, ModelBody, Pack, Part, Picture, Piece, Store, Verdict,
};

use super::completion::{Donor, cloth_window, complete, trimmed};
use super::cutting_table::CuttingTable;
use super::extent::{Extent, SHORTEST_SLEEVE};
use super::parts::ClothPatch;
use super::symmetry::Mirror;
use super::trunk_outline::Hint;
use super::verdict::note_hidden;
use crate::maths::{from_byte, to_byte};
use crate::parallel;
use crate::person::{BodyEstimate, Grid, HIP_LEVEL};
use crate::wardrobe::Corrections;
use crate::wardrobe::progress::Progress;
use crate::wardrobe::quality::QUALITY;

const DIRECTIONS: usize = 10;
/// The direction from straight behind, and how many on each side of it take their hidden colours from it.
const BACK: usize = DIRECTIONS / 2;
const BACK_REACH: usize = 2;
/// Frames of one direction that are compared, and how many of them may give the best one what it hides.
const CANDIDATES: usize = 5;
const DONORS: usize = 2;
/// A garment that is in pieces in more than this share of its frames is made so.
const MOST_TORN: f32 = 0.3;
/// A layout's panel runs this far past the end of its part's cloth.
const PANEL_MARGIN: f32 = 0.15;

/// The level to which a hem that is out of frame is continued.
fn usual_hem(kind: Kind) -> f32 {
    match kind {
        Kind::Vest | Kind::TShirt | Kind::Shirt => 1.1,
        Kind::Coat => 1.2,
        Kind::Shorts => 1.45,
        Kind::Skirt | Kind::Dress => 1.8,
        Kind::Trousers | Kind::Suit => 2.5,
    }
}

/// The parts that the garment has, each with the stretch of its chart that it covers.
pub fn layout_for(kind: Kind, extent: &Extent, torso_px: f32) -> Layout {
    /// The bounds of the layout's scale.
    const FEWEST_TEXELS_PER_TORSO: f32 = 64.0;
    const MOST_TEXELS_PER_TORSO: f32 = 256.0;
    /// The half widths of panels, in torso lengths.
    const FLARED_HALF_WIDTH: f32 = 1.1;
    const TRUNK_HALF_WIDTH: f32 = 0.7;
    const ARM_HALF_WIDTH: f32 = 0.3;
    const LEG_HALF_WIDTH: f32 = 0.36;
    /// The levels at which panels begin.
    const ABOVE_COLLAR_LEVEL: f32 = -0.45;
    const ABOVE_WAIST_LEVEL: f32 = 0.3;
    const LIMB_TOP_LEVEL: f32 = -0.2;
    /// The least levels at which a trunk and a leg end.
    const HIGHEST_HEM: f32 = 0.4;
    const SHORTEST_LEG: f32 = 0.1;
    let mut layout = Layout::default();
    let mut add = |part: Part, half_width: f32, top: f32, end_level: f32| {
        layout.push(
            part,
            Vec2::new(-half_width, top),
            Vec2::new(half_width, end_level + PANEL_MARGIN),
            torso_px.clamp(FEWEST_TEXELS_PER_TORSO, MOST_TEXELS_PER_TORSO),
        );
    };
    let hem_level = if extent.lacks_hem { extent.hem_level.max(usual_hem(kind)) } else { extent.hem_level };
    add(
        Part::Trunk,
        if kind.can_flare() { FLARED_HALF_WIDTH } else { TRUNK_HALF_WIDTH },
        if kind.covers_chest() { ABOVE_COLLAR_LEVEL } else { ABOVE_WAIST_LEVEL },
        hem_level.max(HIGHEST_HEM),
    );
    for (arm, end_level) in Part::ARMS.into_iter().zip(extent.sleeve_ends) {
        end_level
            .filter(|&end| kind.covers_chest() && end > SHORTEST_SLEEVE)
            .inspect(|&end| add(arm, ARM_HALF_WIDTH, LIMB_TOP_LEVEL, end));
    }
    for leg in Part::LEGS.into_iter().filter(|_| kind.has_legs()) {
        add(leg, LEG_HALF_WIDTH, LIMB_TOP_LEVEL, (hem_level - HIP_LEVEL).max(SHORTEST_LEG));
    }
    layout
}

fn direction_of(model: &ModelBody) -> usize {
    (model.skeleton.yaw_rad().rem_euclid(TAU) / TAU * DIRECTIONS as f32).round() as usize % DIRECTIONS
}

/// Whether they show their side or their back.
fn is_turned_away(model: &ModelBody) -> bool {
    const MOST_FACING: f32 = 0.4;
    model.skeleton.yaw_rad().cos() < MOST_FACING
}

/// The share of a frame's cloth that was hidden.
#[derive(Clone, Copy)]
struct Hidden {
    share: f32,
    /// Raised where the neckline and the shoulders are hidden, since their shape is the hardest to make up.
    weighted: f32,
    /// Whether the trunk's cloth is in several pieces, as when a shoulder or hair hides what holds a collar.
    is_torn: bool,
}

impl Hidden {
    fn of(patches: &[ClothPatch], table: &CuttingTable) -> Self {
        const ARMPIT_LEVEL: f32 = 0.35;
        const SHOULDER_WEIGHT: f32 = 8.0;
        let armpit_row =
            table.window.to_cell(table.body.figure.to_px(Part::Trunk, Vec2::new(0.0, ARMPIT_LEVEL))).y as usize;
        let area = |plane: &Grey, above: f32| {
            let row = |y: usize| plane.row(y).iter().map(|&share| u32::from(share)).sum::<u32>() as f32;
            (0..plane.height()).map(|y| row(y) * if y < armpit_row { above } else { 1.0 }).sum::<f32>()
        };
        let [share, weighted] = [1.0, SHOULDER_WEIGHT].map(|above| {
            let total =
                |plane: fn(&ClothPatch) -> &Grey| patches.iter().map(|patch| area(plane(patch), above)).sum::<f32>();
            (total(|patch| &patch.hole) / (total(|patch| &patch.alpha) + 255.0)).min(1.0)
        });
        let trunk = patches[0].alpha.resized(table.grid.width, table.grid.height);
        // The first region is what lies round the cloth.
        Self { share, weighted: weighted.max(share), is_torn: trunk.regions().1.len() > 2 }
    }
}

/// What the colours of a frame's holes are taken from.
#[derive(Clone, Copy)]
enum Filling<'a> {
    /// Nothing: its holes stay open, so that it can serve as a donor.
    Open,
    /// Frames whose holes are open, and then patch synthesis.
    Donors(&'a [Donor<'a>]),
    Reference(&'a Donor<'a>),
}

struct Finisher<'a> {
    details: &'a Details,
    models: &'a [ModelBody],
    footage: &'a Corrections,
    /// A whole cut-out from the front, which shows what goes over the shoulders.
    front: Option<&'a Cutout>,
    /// The reference from straight behind. Hair hides the same cloth in every back view, so all take it from this one.
    back: Option<&'a Cutout>,
}

impl Finisher<'_> {
    fn end_level(&self, part: Part) -> Option<f32> {
        self.details.layout.panel(part).map(|panel| panel.to_chart(0, panel.height - 1).y - PANEL_MARGIN)
    }

    fn piece(&self, table: &CuttingTable, patch: &ClothPatch, filling: Filling) -> Option<Piece> {
        let window = cloth_window(&table.window, &patch.alpha)?;
        let [visible, alpha, hole] =
            [&table.visible, &patch.alpha, &patch.hole].map(|plane| window.resample(plane, &table.window));
        let colour = window.resample(&table.colour, &table.window);
        let end_level = self.end_level(patch.part)?;
        let (donors, is_whole) = match filling {
            Filling::Open => {
                return trimmed(
                    patch.part,
                    &window,
                    &colour,
                    &alpha.zip(&hole, u8::saturating_sub).eroded(2.0),
                    end_level,
                );
            }
            Filling::Donors(donors) => (donors, false),
            Filling::Reference(reference) => (std::slice::from_ref(reference), true),
        };
        let needed = donors.iter().filter(|_| hole.pixels().contains(&255));
        let mut donors = Vec::from_iter(needed.filter_map(|donor| donor.worn(patch.part, table.body, &window)));
        if !is_whole && patch.part == Part::Trunk {
            donors.extend(Mirror::of(table).map(|mirror| mirror.image(&window)));
        }
        let colour = complete(&colour, [&visible, &alpha, &hole], &donors, is_whole, table.body.figure.torso_px);
        trimmed(patch.part, &window, &colour, &alpha, end_level)
    }

    /// A trunk that has legs, as three pieces.
    fn with_legs(&self, table: &CuttingTable, trunk: &Piece) -> Vec<Piece> {
        let (width, height) = trunk.texture.size();
        let alpha = trunk.texture.map(|texel| texel[3]);
        let colour = trunk.texture.map(|[r, g, b, _]| [r, g, b]);
        let window = Grid { left_px: trunk.corner_px[0], top_px: trunk.corner_px[1], width, height, step_px: 1 };
        let piece = |(part, share): (Part, Grey)| {
            let alpha = alpha.zip(&window.resample(&share, &table.window), |alpha, share| {
                to_byte(from_byte(alpha) * from_byte(share))
            });
            trimmed(part, &window, &colour, &alpha, self.end_level(part)?)
        };
        table.divide_legs(&table.window.resample(&alpha, &window)).into_iter().filter_map(piece).collect()
    }

    /// One frame's cut-out, and the share of it that was hidden. `keeps_legs` leaves them on the trunk.
    fn cutout(&self, frame: usize, filling: Filling, keeps_legs: bool) -> Result<Option<(Cutout, Hidden)>> {
        let model = &self.models[frame];
        let body = BodyEstimate::of_model(model);
        let Some(table) = CuttingTable::new(&self.footage.sheet(frame)?, &body, self.details.kind) else {
            return Ok(None);
        };
        let worn = |donor: &Donor| Some(donor.worn(Part::Trunk, &body, &table.grid)?.map(|texel| from_byte(texel[3])));
        let hint = match filling {
            Filling::Reference(reference) => worn(reference).map(Hint::Alike),
            Filling::Donors(_) if self.back.is_some() && direction_of(model).abs_diff(BACK) == 1 => {
                self.back.and_then(|back| worn(&Donor::new(back))).map(Hint::Alike)
            }
            Filling::Donors(_) if is_turned_away(model) => {
                self.front.and_then(|front| worn(&Donor::new(front))).map(Hint::Front)
            }
            _ => None,
        };
        let patches = table.divide(
            Part::ARMS.map(|arm| self.end_level(arm)),
            self.end_level(Part::Trunk).unwrap_or(0.0),
            hint.as_ref(),
        );
        let hidden = Hidden::of(&patches, &table);
        let mut pieces = Vec::from_iter(patches.iter().filter_map(|patch| self.piece(&table, patch, filling)));
        if self.details.kind.has_legs() && !keeps_legs && pieces.first().is_some_and(|piece| piece.part == Part::Trunk)
        {
            let divided = self.with_legs(&table, &pieces[0]);
            pieces.splice(..1, divided);
        }
        let has_trunk = pieces.first().is_some_and(|piece| piece.part == Part::Trunk);
        Ok(has_trunk.then(|| (Cutout { model: model.clone(), pieces }, hidden)))
    }

    /// The cut-out that faces the camera most squarely, if any frame is turned away and needs it.
    fn front(&self) -> Result<Option<Cutout>> {
        const LEAST_FACING: f32 = 0.8;
        let facing = |frame: &usize| self.models[*frame].skeleton.yaw_rad().cos();
        let fronts = (0..self.models.len()).filter(|frame| facing(frame) > LEAST_FACING);
        let is_needed = self.details.kind.covers_chest() && self.models.iter().any(is_turned_away);
        let Some(frame) = fronts.max_by(|a, b| facing(a).total_cmp(&facing(b))).filter(|_| is_needed) else {
            return Ok(None);
        };
        Ok(self.cutout(frame, Filling::Donors(&[]), true)?.map(|(cutout, _)| cutout))
    }

    /// The whole cut-out that serves the frames of one direction. A lone frame needs none.
    fn reference(&self, direction: usize) -> Result<Option<Cutout>> {
        let frames = Vec::from_iter((0..self.models.len()).filter(|&n| direction_of(&self.models[n]) == direction));
        let mut candidates = Vec::new();
        for &frame in frames.iter().step_by(frames.len().div_ceil(CANDIDATES).max(1)).filter(|_| frames.len() > 1) {
            candidates.extend(
                self.cutout(frame, Filling::Open, true)?.map(|(cutout, hidden)| (hidden.weighted, frame, cutout)),
            );
        }
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some(((_, best, _), others)) = candidates.split_first() else { return Ok(None) };
        let alike = others.iter().step_by(2).take(DONORS).map(|(_, _, cutout)| cutout);
        let back = self.back.filter(|_| direction.abs_diff(BACK) <= BACK_REACH);
        let donors = Vec::from_iter(alike.chain(back).map(Donor::new));
        Ok(self.cutout(*best, Filling::Donors(&donors), true)?.map(|(cutout, _)| cutout))
    }
}

/// Makes a garment from matted frames, with `details.strokes` applied. The verdict learns how much was hidden if it
/// comes with true.
pub fn finish(
    store: &Store,
    details: Details,
    mut frames: Vec<FrameRecord>,
    models: &[ModelBody],
    pack: Pack,
    (mut verdict, is_open): (Verdict, bool),
    progress: Progress,
) -> Result<Garment> {
    let footage_layout = details.footage_layout.clone().context("the garment has no footage")?;
    let footage = Corrections::new(pack.clone(), footage_layout, &frames, &details.strokes)?;
    let finisher = Finisher { details: &details, models, footage: &footage, front: None, back: None };
    let front = finisher.front()?;
    let finisher = Finisher { front: front.as_ref(), ..finisher };
    let back = finisher.reference(BACK)?;
    let finisher = Finisher { back: back.as_ref(), ..finisher };
    let mut references = Vec::new();
    parallel::map_in_order(
        DIRECTIONS,
        |direction| if direction == BACK { Ok(back.clone()) } else { finisher.reference(direction) },
        |_, reference| {
            references.push(reference);
            Ok(())
        },
    )?;
    let finish = |frame: usize| {
        let reference = references[direction_of(&models[frame])].as_ref().map(Donor::new);
        let whole =
            finisher.cutout(frame, reference.as_ref().map_or(Filling::Donors(&[]), Filling::Reference), false)?;
        let (cutout, hidden) =
            whole.with_context(|| format!("nothing is left of the garment's main part in frame {frame}"))?;
        Ok((cutout.encode(QUALITY), hidden))
    };
    let mut hidden_shares = Vec::new();
    let mut torn_frames = Vec::new();
    let mut sheets = store.pack_writer()?;
    parallel::map_in_order(models.len(), finish, |frame, (encoded, hidden)| {
        frames[frame].filled_share = hidden.weighted;
        hidden_shares.push(hidden.share);
        torn_frames.extend(hidden.is_torn.then_some(frame));
        progress("filling holes", frame + 1, Some(models.len()));
        Ok(sheets.push(&encoded)?)
    })?;
    if (torn_frames.len() as f32) < MOST_TORN * frames.len() as f32 {
        torn_frames.into_iter().for_each(|frame| frames[frame].filled_share = 1.0);
    }
    let flaw = |&n: &usize| hidden_shares[n] - frames[n].skeleton.yaw_rad().cos();
    if let Some(best) = (0..frames.len()).min_by(|a, b| flaw(a).total_cmp(&flaw(b))).filter(|_| is_open) {
        note_hidden(&mut verdict, hidden_shares[best]);
    }
    Ok(Garment { details, frames, sheets: sheets.finish_with(Some(&verdict))?, footage: Some(pack), mesh: None })
}

/// A filmed garment made again from its footage, with the strokes that its details now hold. `None` for any other.
pub fn refinish(store: &Store, garment: &Garment, progress: Progress) -> Result<Option<Garment>> {
    let mut models = Vec::new();
    for frame in 0..garment.frames.len() {
        let Picture::Filmed(cutout) = garment.sheets.picture(frame, &garment.details.layout)? else { return Ok(None) };
        models.push(cutout.model.clone());
    }
    let footage = garment.footage.clone().context("the garment has no footage")?;
    let verdict = garment.sheets.verdict().cloned().unwrap_or_default();
    finish(store, garment.details.clone(), garment.frames.clone(), &models, footage, (verdict, false), progress)
        .map(Some)
}
