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
    if part == Part::Trunk {
        return 0.0;
    }
    let limb = figure.limb(part);
    let overlap = |level: f32| {
        let point_px = limb.axis_px(level);
        let twin = smoothstep(figure.to_chart(part.twin(), point_px).x.abs(), 0.16, 0.08);
        if part.is_leg() {
            return twin * smoothstep(limb.behind_m[1] - figure.limb(part.twin()).behind_m[1], -0.05, 0.05);
        }
        let chart = figure.to_chart(Part::Trunk, point_px);
        let trunk = smoothstep(chart.x.abs(), 0.33, 0.22) * smoothstep(chart.y, -0.2, -0.1);
        let other_hand = smoothstep(figure.hand_distance(part.side().other(), point_px), 0.2, 0.1);
        trunk.max(twin).max(other_hand).max(smoothstep(figure.head_gap(point_px), 0.08, 0.0))
    };
    let flaws = [
        smoothstep(limb.bend_rad.abs(), 0.7, 1.3),
        smoothstep(limb.foreshortening(0).min(limb.foreshortening(1)), 0.7, 0.5),
        smoothstep(limb.confidence[1], 0.5, 0.2),
    ];
    [0.35, 0.55, 0.75, 0.95].map(|share| overlap(share * limb.length())).into_iter().chain(flaws).fold(0.0, f32::max)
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
    let thumbnail = piece.alpha.resized(panel.width / CELL, panel.height / CELL);
    let cells = (0..thumbnail.height()).flat_map(|y| (0..thumbnail.width()).map(move |x| (x, y)));
    let extent = bounds(
        cells.filter(|&at| thumbnail[at] > 30).map(|(x, y)| panel.to_chart(x * CELL + CELL / 2, y * CELL + CELL / 2)),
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
    let wanted =
        piece.aside.blurred(0.015 * texels_per_torso).zip(&piece.aside, |soft, hard| soft.saturating_mul(2).max(hard));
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
    let (width, height) = piece.size();
    let scale = (texels_per_torso / 64.0).max(1.0);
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
    let most = 0.07 * texels_per_torso;
    let usable = small(&piece.alpha).zip(&hidden.dilated(3.0), u8::saturating_sub);
    let [own_light, their_light] = [piece, donor].map(|sheet| small(&sheet.colour.grey()).blurred(2.0));
    let usable = usable.zip(&small(&donor.alpha).zip(&small(&donor.aside), u8::saturating_sub), u8::min).eroded(1.0);
    let flow = FlowEstimator::new(0).flow_px(&ours, &theirs);
    let known = Plane::from_fn(flow.width(), flow.height(), |x, y| {
        let step = (Vec2::from(flow[(x, y)]) * scale).cap_magnitude(most);
        let gain = (f32::from(own_light[(x, y)]) + 10.0) / (f32::from(their_light[(x, y)]) + 10.0);
        [step.x, step.y, gain.clamp(0.7, 1.4) - 1.0, from_byte(usable[(x, y)])]
    });
    let field = fill_unknown(&known);
    let points = field.map(|[x, y, ..]| [x, y]).blurred(4.0).resized(width, height).followed(1.0);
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
    // Codecs smear a backdrop's colour a few pixels into the cloth.
    let solid = piece.alpha.map(|alpha| if alpha > 150 { 255 } else { 0 }).eroded((0.014 * texels_per_torso).max(2.0));
    let trusted = solid.zip(&piece.aside, |solid, hidden| if hidden > 60 { 0 } else { solid });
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
    let mut piece = footage.sheet(ranked[0].frame)?.cut(panel);
    // Spread through the ranking, since the next best frames hide the same places.
    let usable = &ranked[..ranked.partition_point(|glance| glance.flaw < ranked[0].flaw + 0.3).max(1)];
    for glance in usable.iter().skip(1).step_by(usable.len().div_ceil(DONORS)).filter(|_| panel.part == Part::Trunk) {
        let mut donor = aligned(&footage.sheet(glance.frame)?.cut(panel), &piece, panel.texels_per_torso);
        // The rim of a hole is where leftovers hide.
        donor.aside = donor.aside.dilated(0.03 * panel.texels_per_torso);
        borrow(&mut piece, &donor, panel.texels_per_torso, 0.0);
    }
    if panel.part == Part::Trunk && matches!(ranked[0].view, 0 | 4) {
        // From the front or back, one shoulder can stand in for the other under hair.
        let mut other_side = aligned(&mirrored(&piece), &piece, panel.texels_per_torso);
        other_side.aside = other_side.aside.zip(&other_side.alpha.eroded(3.0), |hidden, alpha| hidden.max(255 - alpha));
        borrow(&mut piece, &other_side, panel.texels_per_torso, 0.0);
    }
    settle(&mut piece, panel.texels_per_torso);
    Ok(piece)
}

fn reference(footage: &Corrections, panel: &Panel, mut glances: Vec<Glance>) -> Result<Reference> {
    // An odd outline means that tracking or the cut-out slipped.
    for view in 0..VIEWS {
        let mut alike: Vec<&mut Glance> = glances.iter_mut().filter(|glance| glance.view == view).collect();
        let Some(cells) = alike.first().map(|glance| glance.thumbnail.pixels().len()) else { continue };
        let weight = |glance: &Glance| (1.05 - glance.flaw).max(0.05).powi(2);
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
    let turn_cost = if panel.part == Part::Trunk { 0.6 } else { 0.15 };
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
