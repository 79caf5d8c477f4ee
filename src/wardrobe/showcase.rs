use anyhow::Result;
use fitroom_capture::picture::Rgb;
use fitroom_db::{Garment, Picture};

use super::poses::coverage;
use crate::mirror::composite::still::{draw_alone, draw_on_mannequin};
use crate::render;

const TILE_PX: usize = 300;
const TILES: usize = 15;
const COLUMNS: usize = 5;
/// The height of the row that sets the source beside the worn garment.
const COMPARISON_PX: usize = 900;
const GROUND: [u8; 3] = [240, 238, 234];

/// The frame that shows the garment from the front with its arms low.
fn best_frame(garment: &Garment) -> usize {
    let flaw = |frame: &usize| {
        let record = &garment.frames[*frame];
        record.filled_share - record.skeleton.yaw_rad().cos()
            + super::poses::lifts_rad(&record.skeleton).iter().map(|lift| 0.3 * (lift - 0.4).abs()).sum::<f32>()
    };
    (0..garment.frames.len()).min_by(|a, b| flaw(a).total_cmp(&flaw(b))).unwrap_or(0)
}

/// The garment from the front, on a plain square.
pub fn thumbnail(garment: &Garment, side_px: usize) -> Result<Rgb> {
    draw_alone(&Rgb::filled(side_px, side_px, GROUND), garment, best_frame(garment))
}

/// The garment from the front, on another body.
pub fn on_mannequin(garment: &Garment, (width, height): (usize, usize)) -> Result<Rgb> {
    draw_on_mannequin(&Rgb::filled(width, height, GROUND), garment, best_frame(garment))
}

/// The source, where the store has it as it was filmed, and the garment on another body.
fn comparison(garment: &Garment, width: usize) -> Result<Rgb> {
    let frame = best_frame(garment);
    let size = (width / 2, COMPARISON_PX);
    let ground = Rgb::filled(size.0, size.1, GROUND);
    let is_filmed = matches!(garment.sheets.picture(frame, &garment.details.layout)?, Picture::Filmed(_));
    let mut source = match garment.footage.as_ref().zip(garment.details.footage_layout.as_ref()).filter(|_| is_filmed) {
        Some((pack, layout)) => (render::letterboxed(&pack.sheet(frame, layout)?.colour, size), "the source"),
        None => (draw_alone(&ground, garment, frame)?, "as stored"),
    };
    let mut worn = draw_on_mannequin(&ground, garment, frame)?;
    render::caption(&mut source.0, source.1, 18.0);
    render::caption(&mut worn, "on another body", 18.0);
    let mut row = Rgb::filled(width, size.1, GROUND);
    row.paste(&source.0, 0, 0);
    row.paste(&worn, size.0, 0);
    Ok(row)
}

/// The source beside the garment on another body. Below them come the best frame of each pose that the footage has,
/// and frames from all through it.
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
        .map(|(frame, label)| Ok((draw_alone(&render::checks(TILE_PX, TILE_PX), garment, frame)?, label)))
        .collect::<Result<Vec<_>>>()?;
    let poses = render::contact_sheet(&tiles, COLUMNS);
    let width = poses.width().max(COLUMNS * TILE_PX);
    let mut sheet = Rgb::filled(width, COMPARISON_PX + poses.height(), GROUND);
    sheet.paste(&comparison(garment, width)?, 0, 0);
    sheet.paste(&poses, 0, COMPARISON_PX);
    Ok(sheet)
}
