use anyhow::Result;
use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;
use fitroom_db::Garment;

use super::poses::coverage;
use crate::maths::bounds;
use crate::mirror::body::Figure;
use crate::mirror::draw::draw_empty;
use crate::render;

const TILE_PX: usize = 300;
const TILES: usize = 15;

fn tile(garment: &Garment, frame: usize, ground: &Rgb) -> Result<Rgb> {
    let side_px = ground.width() as f32;
    let (record, layout) = (&garment.frames[frame], &garment.details.layout);
    let figure = Figure::new(&record.skeleton, record.torso_px, 1.0);
    let outline = layout.panels.iter().flat_map(|panel| {
        let rows = [0, panel.height / 2, panel.height - 1];
        rows.into_iter().flat_map(|y| [0, panel.width - 1].map(|x| figure.to_px(panel.part, panel.to_chart(x, y))))
    });
    let (low, high) = bounds(outline);
    let scale = side_px / (high - low).max();
    let mut skeleton = record.skeleton.clone();
    skeleton
        .0
        .iter_mut()
        .for_each(|joint| joint.px = (joint.px - (low + high) / 2.0) * scale + Vec2::repeat(side_px / 2.0));
    let figure = Figure::new(&skeleton, record.torso_px * scale, 1.0);
    Ok(draw_empty(ground, &garment.sheets.sheet(frame, layout)?, &garment.details, &figure))
}

/// The garment from the front with its arms low, on a plain square.
pub fn thumbnail(garment: &Garment, side_px: usize) -> Result<Rgb> {
    let flaw = |frame: &usize| {
        let record = &garment.frames[*frame];
        record.filled_share - record.skeleton.yaw_rad().cos()
            + super::poses::lifts_rad(&record.skeleton).iter().map(|lift| 0.3 * (lift - 0.4).abs()).sum::<f32>()
    };
    let best = (0..garment.frames.len()).min_by(|a, b| flaw(a).total_cmp(&flaw(b))).unwrap_or(0);
    tile(garment, best, &Rgb::filled(side_px, side_px, [240, 238, 234]))
}

/// The best frame of each pose that the footage has, then frames from all through it.
pub fn contact_sheet(garment: &Garment) -> Result<Rgb> {
    let count = garment.frames.len();
    let mut picks: Vec<(usize, String)> = Vec::new();
    let by_pose = coverage(&garment.frames, garment.details.kind)
        .into_iter()
        .filter_map(|pose| Some((pose.best_frame?, pose.pose.to_owned())));
    let mut wanted: Vec<_> = by_pose.collect();
    let spare = TILES - wanted.len();
    wanted.extend((0..spare).map(|n| (2 * n + 1) * count / (2 * spare)).map(|frame| (frame, format!("frame {frame}"))));
    for pick in wanted {
        if picks.iter().all(|(frame, _)| *frame != pick.0) {
            picks.push(pick);
        }
    }
    let tiles = picks
        .into_iter()
        .map(|(frame, label)| Ok((tile(garment, frame, &render::checks(TILE_PX, TILE_PX))?, label)))
        .collect::<Result<Vec<_>>>()?;
    Ok(render::contact_sheet(&tiles, 5))
}
