use fitroom_capture::picture::Rgb;

use super::text::caption;

const GAP_PX: usize = 4;

/// The pale checks that show transparency.
pub fn checks(width: usize, height: usize) -> Rgb {
    Rgb::from_fn(width, height, |x, y| if (x / 12 + y / 12) % 2 == 0 { [228, 230, 233] } else { [208, 211, 216] })
}

/// A picture as large as fits in a size, centred on black.
pub fn letterboxed(picture: &Rgb, (width, height): (usize, usize)) -> Rgb {
    let scale = (width as f32 / picture.width() as f32).min(height as f32 / picture.height() as f32);
    let [inner_width, inner_height] =
        [picture.width(), picture.height()].map(|side| (side as f32 * scale).round() as usize);
    let mut boxed = Rgb::zeroed(width, height);
    boxed.paste(
        &picture.resized(inner_width, inner_height),
        width.saturating_sub(inner_width) / 2,
        height.saturating_sub(inner_height) / 2,
    );
    boxed
}

/// Labelled pictures in rows, each given the room of the first.
pub fn contact_sheet(tiles: &[(Rgb, String)], columns: usize) -> Rgb {
    let (width, height) = tiles.first().map_or((1, 1), |(tile, _)| tile.size());
    let (columns, rows) = (columns.min(tiles.len()).max(1), tiles.len().div_ceil(columns));
    let mut sheet = Rgb::filled(columns * (width + GAP_PX) + GAP_PX, rows * (height + GAP_PX) + GAP_PX, [255; 3]);
    for (n, (tile, label)) in tiles.iter().enumerate() {
        let mut tile = tile.crop(0, 0, width, height);
        caption(&mut tile, label, 14.0);
        sheet.paste(&tile, GAP_PX + n % columns * (width + GAP_PX), GAP_PX + n / columns * (height + GAP_PX));
    }
    sheet
}
