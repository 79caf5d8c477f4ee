//! For each part and direction of view, the most complete picture of it in the footage, with nothing left hidden.

use anyhow::Result;
use fitroom_capture::Vec2;
use fitroom_capture::picture::{FlowEstimator, Grey, Plane, fill_unknown};
use fitroom_db::{FrameRecord, Panel, Part, Sheet};

use crate::inpaint::extend_colour;
use crate::maths::{bounds, from_byte, lerp, mix, smoothstep, to_byte};
use crate::parallel;
use crate::person::Figure;
use crate::wardrobe::Corrections;
use crate::wardrobe::poses::{VIEWS, view_of};

/// References are chosen among this many frames at most.
const LOOKED_AT: usize = 300;
/// Further frames that may fill what the best one hides.
const DONORS: usize = 4;

/// The share of a piece's cloth that was hidden.
pub fn hidden_share(piece: &Sheet) -> f32 {
    let pairs = piece.alpha.pixels().iter().zip(piece.aside.pixels());
    let (hidden, cloth) = pairs.fold((0u64, 1u64), |(sum, cloth), (&alpha, &hidden)| {
        (sum + u64::from(alpha.min(hidden)), cloth + u64::from(alpha))
    });
    hidden as f32 / cloth as f32
}

/// From 0 to 1: how little a limb's own pixels can be trusted, because it is bent double, points at the camera, lies
/// over other cloth or is poorly tracked.
fn doubt(figure: &Figure, part: Part) -> f32 {
    /// Distances from the other limb's axis, in torso lengths, between which a limb comes to overlap it.
    const TWIN_CLEAR_X: f32 = 0.16;
    const TWIN_OVERLAP_X: f32 = 0.08;
    /// The depth, either way, over which one leg passes behind the other.
    const LEG_PASSING_M: f32 = 0.05;
    /// In the trunk's chart, where an arm comes to overlap it: from the side, and from above.
    const TRUNK_CLEAR_X: f32 = 0.33;
    const TRUNK_OVERLAP_X: f32 = 0.22;
    const TRUNK_CLEAR_LEVEL: f32 = -0.2;
    const TRUNK_OVERLAP_LEVEL: f32 = -0.1;
    /// Likewise the distances from the other hand and from the head, in torso lengths.
    const HAND_CLEAR_GAP: f32 = 0.2;
    const HAND_OVERLAP_GAP: f32 = 0.1;
    const HEAD_CLEAR_GAP: f32 = 0.08;
    /// Doubt rises from the first to the second of each pair.
    const TRUSTED_BEND_RAD: f32 = 0.7;
    const DOUBTED_BEND_RAD: f32 = 1.3;
    const TRUSTED_FORESHORTENING: f32 = 0.7;
    const DOUBTED_FORESHORTENING: f32 = 0.5;
    const TRUSTED_CONFIDENCE: f32 = 0.5;
    const DOUBTED_CONFIDENCE: f32 = 0.2;
    /// Where along the limb overlap is looked for.
    const PROBE_SHARES: [f32; 4] = [0.35, 0.55, 0.75, 0.95];
    if part == Part::Trunk {
        return 0.0;
    }
    let limb = figure.limb(part);
    let overlap = |level: f32| {
        let point_px = limb.axis_px(level);
        let twin = smoothstep(figure.to_chart(part.twin(), point_px).x.abs(), TWIN_CLEAR_X, TWIN_OVERLAP_X);
        if part.is_leg() {
            return twin
                * smoothstep(limb.behind_m[1] - figure.limb(part.twin()).behind_m[1], -LEG_PASSING_M, LEG_PASSING_M);
        }
        let chart = figure.to_chart(Part::Trunk, point_px);
        let trunk = smoothstep(chart.x.abs(), TRUNK_CLEAR_X, TRUNK_OVERLAP_X)
            * smoothstep(chart.y, TRUNK_CLEAR_LEVEL, TRUNK_OVERLAP_LEVEL);
        let other_hand =
            smoothstep(figure.hand_distance(part.side().other(), point_px), HAND_CLEAR_GAP, HAND_OVERLAP_GAP);
        trunk.max(twin).max(other_hand).max(smoothstep(figure.head_gap(point_px), HEAD_CLEAR_GAP, 0.0))
    };
    let flaws = [
        smoothstep(limb.bend_rad.abs(), TRUSTED_BEND_RAD, DOUBTED_BEND_RAD),
        smoothstep(limb.foreshortening(0).min(limb.foreshortening(1)), TRUSTED_FORESHORTENING, DOUBTED_FORESHORTENING),
        smoothstep(limb.confidence[1], TRUSTED_CONFIDENCE, DOUBTED_CONFIDENCE),
    ];
    PROBE_SHARES.map(|share| overlap(share * limb.length())).into_iter().chain(flaws).fold(0.0, f32::max)
}

pub fn frame_doubt(frame: &FrameRecord, part: Part) -> f32 {
    doubt(&Figure::new(&frame.skeleton, frame.torso_px, 1.0), part)
}

/// One part in one frame, in brief.
struct Glance {
    frame: usize,
    view: usize,
    flaw: f32,
    thumbnail: Grey,
    extent: (Vec2, Vec2),
}

/// The references of one part.
pub struct Reference {
    pub views: Vec<Sheet>,
    /// The corners, in the chart, of where the footage shows cloth.
    pub extent: (Vec2, Vec2),
    /// In squared torso lengths, from the best view.
    pub area: f32,
}

fn glance(frame: usize, record: &FrameRecord, piece: &Sheet, panel: &Panel) -> Glance {
    const CELL: usize = 6;
    /// A cell with more alpha than this holds cloth.
    const FAINTEST_ALPHA: u8 = 30;
    let thumbnail = piece.alpha.resized(panel.width / CELL, panel.height / CELL);
    let cells = (0..thumbnail.height()).flat_map(|y| (0..thumbnail.width()).map(move |x| (x, y)));
    let extent = bounds(
        cells
            .filter(|&at| thumbnail[at] > FAINTEST_ALPHA)
            .map(|(x, y)| panel.to_chart(x * CELL + CELL / 2, y * CELL + CELL / 2)),
    );
    let yaw_rad = record.skeleton.yaw_rad();
    Glance {
        frame,
        view: view_of(yaw_rad),
        flaw: frame_doubt(record, panel.part) + hidden_share(piece),
        thumbnail,
        extent,
    }
}

/// Takes what `piece` hides from `donor`, wherever that shows it, with a soft seam. At least `least` of all is taken.
pub fn borrow(piece: &mut Sheet, donor: &Sheet, texels_per_torso: f32, least: f32) {
    /// The softness of the seam, in torso lengths.
    const SEAM_SIGMA: f32 = 0.015;
    let wanted = piece
        .aside
        .blurred(SEAM_SIGMA * texels_per_torso)
        .zip(&piece.aside, |soft, hard| soft.saturating_mul(2).max(hard));
    piece.aside.update(|x, y, hidden| {
        if wanted[(x, y)] > 0 || least > 0.0 {
            let share = |least: f32| from_byte(wanted[(x, y)]).max(least) * (1.0 - from_byte(donor.aside[(x, y)]));
            let own = from_byte(piece.alpha[(x, y)]);
            let other = from_byte(donor.alpha[(x, y)]);
            piece.colour[(x, y)] = mix(piece.colour[(x, y)], donor.colour[(x, y)], share(least));
            // One outline or the other: a mix of two would be see-through where they differ.
            piece.alpha[(x, y)] = to_byte(lerp(own, other, share(least.round())));
            *hidden = (*hidden).min(donor.aside[(x, y)]);
        }
    });
}

/// `donor` moved and brightened to match what `piece` shows. What is found round a hole is carried across it.
pub fn aligned(donor: &Sheet, piece: &Sheet, texels_per_torso: f32) -> Sheet {
    /// The resolution at which flow is found.
    const FLOW_CELLS_PER_TORSO: f32 = 64.0;
    /// The furthest that the donor moves, in torso lengths.
    const MOST_SHIFT: f32 = 0.07;
    /// Flow this near a hole is not used.
    const HOLE_RIM_CELLS: f32 = 3.0;
    /// Added to both brightnesses, so that the noise of dark cloth makes no gain.
    const BLACK_LEVEL: f32 = 10.0;
    /// The bounds of the donor's brightening.
    const LEAST_GAIN: f32 = 0.7;
    const MOST_GAIN: f32 = 1.4;
    /// The smoothing of the flow.
    const FLOW_SIGMA_CELLS: f32 = 4.0;
    let (width, height) = piece.size();
    let scale = (texels_per_torso / FLOW_CELLS_PER_TORSO).max(1.0);
    let small = |plane: &Grey| plane.resized((width as f32 / scale) as usize, (height as f32 / scale) as usize);
    let shade = |sheet: &Sheet| {
        small(
            &sheet
                .colour
                .grey()
                .zip(&sheet.alpha, |grey, alpha| ((u16::from(grey / 4 * 3 + 64) * u16::from(alpha)) >> 8) as u8),
        )
    };
    let theirs = shade(donor);
    let hidden = small(&piece.aside);
    let mut ours = shade(piece);
    ours.update(|x, y, value| *value = lerp((*value).into(), theirs[(x, y)].into(), from_byte(hidden[(x, y)])) as u8);
    let most = MOST_SHIFT * texels_per_torso;
    let usable = small(&piece.alpha).zip(&hidden.dilated(HOLE_RIM_CELLS), u8::saturating_sub);
    let [own_light, their_light] = [piece, donor].map(|sheet| small(&sheet.colour.grey()).blurred(2.0));
    let usable = usable.zip(&small(&donor.alpha).zip(&small(&donor.aside), u8::saturating_sub), u8::min).eroded(1.0);
    let flow = FlowEstimator::new(0).flow_px(&ours, &theirs);
    let known = Plane::from_fn(flow.width(), flow.height(), |x, y| {
        let step = (Vec2::from(flow[(x, y)]) * scale).cap_magnitude(most);
        let gain = (f32::from(own_light[(x, y)]) + BLACK_LEVEL) / (f32::from(their_light[(x, y)]) + BLACK_LEVEL);
        [step.x, step.y, gain.clamp(LEAST_GAIN, MOST_GAIN) - 1.0, from_byte(usable[(x, y)])]
    });
    let field = fill_unknown(&known);
    let points = field.map(|[x, y, ..]| [x, y]).blurred(FLOW_SIGMA_CELLS).resized(width, height).followed(1.0);
    let gain = field.map(|[_, _, gain, _]| (128.0 + 128.0 * gain) as u8).blurred(2.0).resized(width, height);
    let brighten = |value: u8, gain: u8| ((u16::from(value) * u16::from(gain)) >> 7).min(255) as u8;
    let colour = donor
        .colour
        .remapped(&points)
        .zip(&gain, |[r, g, b], gain| [brighten(r, gain), brighten(g, gain), brighten(b, gain)]);
    Sheet { colour, alpha: donor.alpha.remapped(&points), aside: donor.aside.remapped(&points) }
}

/// Fills whatever is still hidden from the colours round it, and continues colour past the outline.
pub fn settle(piece: &mut Sheet, texels_per_torso: f32) {
    /// A colour is trusted above the first alpha, and where it is hidden by no more than the second.
    const SOLID_ALPHA: u8 = 150;
    const MOST_HIDDEN_ALPHA: u8 = 60;
    /// How far a backdrop's colour reaches into the cloth, in torso lengths.
    const BLEED: f32 = 0.014;
    /// Cloth with less of it solid than this is lace or veil, all of which is trusted down to the second.
    const LEAST_SOLID_SHARE: f32 = 0.15;
    const FAINT_ALPHA: u8 = 40;
    // Codecs smear a backdrop's colour a few pixels into the cloth.
    let solid =
        piece.alpha.map(|alpha| if alpha > SOLID_ALPHA { 255 } else { 0 }).eroded((BLEED * texels_per_torso).max(2.0));
    let faint = piece.alpha.map(|alpha| if alpha > FAINT_ALPHA { 255 } else { 0 });
    let area = |mask: &Grey| mask.pixels().iter().filter(|&&cloth| cloth > 0).count() as f32;
    let solid = if area(&solid) < LEAST_SOLID_SHARE * area(&faint) { faint } else { solid };
    let trusted = solid.zip(&piece.aside, |solid, hidden| if hidden > MOST_HIDDEN_ALPHA { 0 } else { solid });
    piece.colour = extend_colour(&piece.colour, &trusted);
    piece.aside = piece.aside.map(|_| 0);
}

fn mirrored(piece: &Sheet) -> Sheet {
    let mut mirrored = piece.clone();
    mirrored.colour.flip();
    mirrored.alpha.flip();
    mirrored.aside.flip();
    mirrored
}

fn complete(footage: &Corrections, panel: &Panel, ranked: &[&Glance]) -> Result<Sheet> {
    /// A donor may be this much more flawed than the best frame.
    const MOST_EXTRA_FLAW: f32 = 0.3;
    /// The rim that is not taken from round a donor's holes, in torso lengths.
    const HOLE_RIM: f32 = 0.03;
    /// The rim that is not taken from the mirror image's outline.
    const MIRROR_RIM_TEXELS: f32 = 3.0;
    let mut piece = footage.sheet(ranked[0].frame)?.cut(panel);
    // Spread through the ranking, since the next best frames hide the same places.
    let usable = &ranked[..ranked.partition_point(|glance| glance.flaw < ranked[0].flaw + MOST_EXTRA_FLAW).max(1)];
    for glance in usable.iter().skip(1).step_by(usable.len().div_ceil(DONORS)).filter(|_| panel.part == Part::Trunk) {
        let mut donor = aligned(&footage.sheet(glance.frame)?.cut(panel), &piece, panel.texels_per_torso);
        // The rim of a hole is where leftovers hide.
        donor.aside = donor.aside.dilated(HOLE_RIM * panel.texels_per_torso);
        borrow(&mut piece, &donor, panel.texels_per_torso, 0.0);
    }
    if panel.part == Part::Trunk && matches!(ranked[0].view, 0 | 4) {
        // From the front or back, one shoulder can stand in for the other under hair.
        let mut other_side = aligned(&mirrored(&piece), &piece, panel.texels_per_torso);
        other_side.aside =
            other_side.aside.zip(&other_side.alpha.eroded(MIRROR_RIM_TEXELS), |hidden, alpha| hidden.max(255 - alpha));
        borrow(&mut piece, &other_side, panel.texels_per_torso, 0.0);
    }
    settle(&mut piece, panel.texels_per_torso);
    Ok(piece)
}

fn reference(footage: &Corrections, panel: &Panel, mut glances: Vec<Glance>) -> Result<Reference> {
    /// A frame's weight in the mean outline is the square of how far its flaw is below the first, by at least the
    /// second.
    const WEIGHTLESS_FLAW: f32 = 1.05;
    const LEAST_FLAW_MARGIN: f32 = 0.05;
    /// The flaw that is added for each step between views.
    const TRUNK_TURN_COST: f32 = 0.6;
    const LIMB_TURN_COST: f32 = 0.15;
    // An odd outline means that tracking or the cut-out slipped.
    for view in 0..VIEWS {
        let mut alike: Vec<&mut Glance> = glances.iter_mut().filter(|glance| glance.view == view).collect();
        let Some(cells) = alike.first().map(|glance| glance.thumbnail.pixels().len()) else { continue };
        let weight = |glance: &Glance| (WEIGHTLESS_FLAW - glance.flaw).max(LEAST_FLAW_MARGIN).powi(2);
        let total: f32 = alike.iter().map(|glance| weight(glance)).sum();
        let mean: Vec<f32> = (0..cells)
            .map(|n| {
                alike.iter().map(|glance| weight(glance) * f32::from(glance.thumbnail.pixels()[n])).sum::<f32>() / total
            })
            .collect();
        for glance in &mut alike {
            let difference: f32 =
                mean.iter().zip(glance.thumbnail.pixels()).map(|(mean, &own)| (mean - f32::from(own)).abs()).sum();
            glance.flaw += difference / (mean.iter().sum::<f32>() + 255.0);
        }
    }
    // A limb looks much the same from all sides, so a clean one from another view beats a flawed one from this.
    let turn_cost = if panel.part == Part::Trunk { TRUNK_TURN_COST } else { LIMB_TURN_COST };
    let mut views: Vec<(usize, Sheet)> = Vec::new();
    let mut best = (f32::MAX, 0.0);
    for view in 0..VIEWS {
        let cost = |glance: &Glance| {
            glance.flaw + turn_cost * glance.view.abs_diff(view).min(VIEWS - glance.view.abs_diff(view)) as f32
        };
        let mut ranked: Vec<&Glance> = glances.iter().collect();
        ranked.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let first = ranked[0];
        ranked.retain(|glance| glance.view == first.view);
        let known = views.iter().find(|(frame, _)| *frame == first.frame).map(|(_, piece)| Ok(piece.clone()));
        let piece = known.unwrap_or_else(|| complete(footage, panel, &ranked))?;
        if first.flaw < best.0 {
            best = (
                first.flaw,
                piece.alpha.pixels().iter().map(|&alpha| from_byte(alpha)).sum::<f32>()
                    / panel.texels_per_torso.powi(2),
            );
        }
        views.push((first.frame, piece));
    }
    let extent = bounds(
        glances
            .iter()
            .filter(|glance| glance.extent.0.x <= glance.extent.1.x)
            .flat_map(|glance| [glance.extent.0, glance.extent.1]),
    );
    Ok(Reference { views: views.into_iter().map(|(_, piece)| piece).collect(), extent, area: best.1 })
}

/// One for each panel of the footage.
pub fn references(footage: &Corrections, frames: &[FrameRecord]) -> Result<Vec<Reference>> {
    let panels = &footage.layout().panels;
    let stride = frames.len().div_ceil(LOOKED_AT);
    let mut glances: Vec<Vec<Glance>> = panels.iter().map(|_| Vec::new()).collect();
    parallel::map_in_order(
        frames.len().div_ceil(stride),
        |n| {
            let sheet = footage.sheet(n * stride)?;
            Ok(panels
                .iter()
                .map(|panel| glance(n * stride, &frames[n * stride], &sheet.cut(panel), panel))
                .collect::<Vec<_>>())
        },
        |_, found| {
            glances.iter_mut().zip(found).for_each(|(all, one)| all.push(one));
            Ok(())
        },
    )?;
    panels.iter().zip(glances).map(|(panel, glances)| reference(footage, panel, glances)).collect()
}
