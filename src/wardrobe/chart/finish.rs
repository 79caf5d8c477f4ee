//! The last pass: fills each frame's holes from the references, steadies its outline and packs it tight.

use anyhow::{Context, Result, ensure};
use fitroom_capture::Vec2;
use fitroom_db::{Details, FrameRecord, Garment, Layout, Pack, Panel, Part, Sheet, Store, Verdict};

use super::reference::{self, Reference};
use crate::maths::smoothstep;
use crate::parallel;
use crate::wardrobe::Corrections;
use crate::wardrobe::poses::view_of;
use crate::wardrobe::progress::Progress;
use crate::wardrobe::quality::QUALITY;

/// A limb with less cloth than this, in squared torso lengths, is bare.
const LEAST_LIMB_AREA: f32 = 0.028;
/// Frames finished together, so that each is decoded once although its neighbours need it too.
const RUN: usize = 12;

/// A footage panel, and the window of it that is kept.
struct Plan {
    from: Panel,
    to: Panel,
    reference: Reference,
}

fn plans(footage: &Layout, references: Vec<Reference>) -> (Layout, Vec<Plan>) {
    /// The room that is kept round the cloth, in torso lengths.
    const WINDOW_MARGIN: f32 = 0.1;
    let area = |part: Part| {
        footage
            .panels
            .iter()
            .zip(&references)
            .find(|(panel, _)| panel.part == part)
            .map_or(0.0, |(_, found)| found.area)
    };
    let worn: Vec<bool> =
        footage.panels.iter().map(|panel| area(panel.part).max(area(panel.part.twin())) > LEAST_LIMB_AREA).collect();
    let mut layout = Layout::default();
    let mut plans = Vec::new();
    for ((from, reference), _) in
        footage.panels.iter().zip(references).zip(worn).filter(|((_, found), worn)| *worn && found.area > 0.0)
    {
        let margin = Vec2::repeat(WINDOW_MARGIN);
        let corner = |chart: Vec2| {
            let texel = from.to_texel(chart);
            from.to_chart((texel.x as usize).min(from.width - 3), (texel.y as usize).min(from.height - 3))
        };
        layout.push(
            from.part,
            corner(reference.extent.0 - margin),
            corner(reference.extent.1 + margin),
            from.texels_per_torso,
        );
        plans.push(Plan { from: *from, to: layout.panels[plans.len()], reference });
    }
    (layout, plans)
}

impl Plan {
    fn window(&self, piece: &Sheet) -> Sheet {
        let corner = self.from.to_texel(self.to.origin).map(|texel| texel.round() as usize);
        let x = corner.x;
        let y = corner.y;
        let width = self.to.width;
        let height = self.to.height;
        let mut window = Sheet::blank((width, height));
        window.colour.paste(&piece.colour.crop(x, y, width, height), 0, 0);
        window.alpha.paste(&piece.alpha.crop(x, y, width, height), 0, 0);
        window.aside.paste(&piece.aside.crop(x, y, width, height), 0, 0);
        window
    }

    /// The part with nothing hidden, and the share of it that came from the reference.
    fn fill(&self, sheet: &Sheet, record: &FrameRecord) -> (Sheet, f32) {
        /// Hidden shares between which the reference comes to replace the whole part.
        const TRUSTED_HIDDEN_SHARE: f32 = 0.35;
        const REPLACED_HIDDEN_SHARE: f32 = 0.55;
        /// Beyond this doubt the reference is used as it is.
        const FULL_DOUBT: f32 = 0.98;
        /// With less hidden than this, the reference is not worth aligning.
        const LEAST_ALIGNED_SHARE: f32 = 0.002;
        let mut piece = self.window(&sheet.cut(&self.from));
        let mut donor = self.window(&self.reference.views[view_of(record.skeleton.yaw_rad())]);
        let hidden = reference::hidden_share(&piece);
        let per_torso = self.to.texels_per_torso;
        // Scraps of cloth between large holes would not line up with the reference.
        let doubt = reference::frame_doubt(record, self.to.part).max(smoothstep(
            hidden,
            TRUSTED_HIDDEN_SHARE,
            REPLACED_HIDDEN_SHARE,
        ));
        if doubt > FULL_DOUBT {
            return (donor, 1.0);
        }
        if self.to.part == Part::Trunk && hidden > LEAST_ALIGNED_SHARE {
            donor = reference::aligned(&donor, &piece, per_torso);
        }
        let mut own = piece.clone();
        reference::settle(&mut own, per_torso);
        piece.colour = own.colour;
        reference::borrow(&mut piece, &donor, per_torso, doubt);
        (piece, hidden.max(doubt))
    }
}

struct Finisher<'a> {
    details: &'a Details,
    frames: &'a [FrameRecord],
    footage: &'a Corrections,
    plans: &'a [Plan],
}

impl Finisher<'_> {
    /// The encoded sheets of one run of frames, each with its filled share.
    fn run(&self, first: usize) -> Result<Vec<(Vec<u8>, f32)>> {
        /// Frames this close in time steady each other's outline.
        const NEIGHBOUR_GAP_S: f32 = 0.11;
        /// Weights in a frame's filled share: the trunk's, and that of all limbs together.
        const TRUNK_WEIGHT: f32 = 0.8;
        const LIMBS_WEIGHT: f32 = 0.2;
        let end = (first + RUN).min(self.frames.len());
        let start = first.saturating_sub(1);
        let fill = |n: usize| {
            let sheet = self.footage.sheet(n)?;
            Ok(self.plans.iter().map(|plan| plan.fill(&sheet, &self.frames[n])).collect::<Vec<_>>())
        };
        let filled = (start..(end + 1).min(self.frames.len())).map(fill).collect::<Result<Vec<_>>>()?;
        let finish = |n: usize| {
            let close = |other: usize| {
                self.frames.get(other).is_some_and(|it| {
                    it.clip == self.frames[n].clip && (it.time_s - self.frames[n].time_s).abs() < NEIGHBOUR_GAP_S
                })
            };
            let [before, after] =
                [n.wrapping_sub(1), n + 1].map(|other| &filled[if close(other) { other } else { n } - start]);
            let mut sheet = Sheet::blank(self.details.layout.size());
            let mut filled_share = 0.0;
            for (place, plan) in self.plans.iter().enumerate() {
                let (piece, share) = &filled[n - start][place];
                // The median of three frames drops a flicker and, unlike a mean, keeps a moving edge sharp.
                let alpha = before[place]
                    .0
                    .alpha
                    .zip(&after[place].0.alpha, |a, b| (a.min(b), a.max(b)))
                    .zip(&piece.alpha, |(low, high), own| own.clamp(low, high));
                let aside = alpha.map(|_| 0);
                sheet.paste(&plan.to, &Sheet { colour: piece.colour.clone(), alpha, aside });
                filled_share +=
                    share * if place == 0 { TRUNK_WEIGHT } else { LIMBS_WEIGHT / (self.plans.len() - 1) as f32 };
            }
            (sheet.encode(QUALITY), filled_share)
        };
        Ok((first..end).map(finish).collect())
    }
}

/// Makes a garment from cut-outs that `details.footage_layout` describes, with `details.strokes` applied.
pub fn finish(
    store: &Store,
    mut details: Details,
    mut frames: Vec<FrameRecord>,
    pack: Pack,
    verdict: Option<&Verdict>,
    progress: Progress,
) -> Result<Garment> {
    let footage_layout = details.footage_layout.clone().context("the garment has no footage")?;
    let footage = Corrections::new(pack.clone(), footage_layout.clone(), &frames, &details.strokes)?;
    let (layout, plans) = plans(&footage_layout, reference::references(&footage, &frames)?);
    ensure!(layout.panel(Part::Trunk).is_some(), "nothing is left of the garment's main part");
    details.layout = layout;
    let finisher = Finisher { details: &details, frames: &frames, footage: &footage, plans: &plans };
    let mut sheets = store.pack_writer()?;
    let mut filled_shares = Vec::new();
    parallel::map_in_order(
        frames.len().div_ceil(RUN),
        |run| finisher.run(run * RUN),
        |_, run| {
            for (encoded, filled_share) in run {
                sheets.push(&encoded)?;
                filled_shares.push(filled_share);
            }
            progress("filling holes", filled_shares.len(), Some(frames.len()));
            Ok(())
        },
    )?;
    frames.iter_mut().zip(filled_shares).for_each(|(frame, share)| frame.filled_share = share);
    Ok(Garment { details, frames, sheets: sheets.finish_with(verdict)?, footage: Some(pack), mesh: None })
}
