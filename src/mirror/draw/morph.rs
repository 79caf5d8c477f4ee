//! The paper's optical-flow interpolation, which hides a jump between clips.

use fitroom_capture::picture::{FlowEstimator, Grey, Plane, luma};

use super::cloth::Cloth;

/// The paper's K.
pub const MORPH_FRAMES: usize = 5;
/// Flow is found at about this height.
const FLOW_ROWS: usize = 96;

/// Shows both the outline and the print, even of black cloth.
fn landmarks(texture: &Plane<[u8; 4]>, (width, height): (usize, usize)) -> Grey {
    let shade = |[r, g, b, alpha]: [u8; 4]| ((u16::from(luma([r, g, b]) / 3 * 2 + 85) * u16::from(alpha)) >> 8) as u8;
    texture.map(shade).resized(width, height)
}

fn blend(from: &Plane<[u8; 4]>, to: &Plane<[u8; 4]>, share: f32) -> Plane<[u8; 4]> {
    let share = (share * 256.0) as u16;
    from.zip(to, |from, to| {
        std::array::from_fn(|c| ((u16::from(from[c]) * (256 - share) + u16::from(to[c]) * share + 128) >> 8) as u8)
    })
}

/// The cloth `share` of the way between two of one size: matching points meet, then their colours mix.
pub fn morph(from: &Cloth, to: &Cloth, share: f32, estimator: &mut FlowEstimator) -> Cloth {
    let (width, height) = to.texture.size();
    let scale = (height as f32 / FLOW_ROWS as f32).max(1.0);
    let small = ((width as f32 / scale) as usize, (height as f32 / scale) as usize);
    let flow = estimator.flow_px(&landmarks(&from.texture, small), &landmarks(&to.texture, small));
    let flow = flow.blurred(2.0).resized(width, height);
    let [from_texture, to_texture] =
        [(from, -share), (to, 1.0 - share)].map(|(cloth, way)| cloth.texture.remapped(&flow.followed(way * scale)));
    let mut between = to.clone();
    (between.texture, between.soft) = (blend(&from_texture, &to_texture, share), blend(&from.soft, &to.soft, share));
    between
}

/// A plain cross-fade, for neighbouring frames, which are already aligned.
pub fn ease(from: &Cloth, to: &mut Cloth, share: f32) {
    (to.texture, to.soft) = (blend(&from.texture, &to.texture, share), blend(&from.soft, &to.soft, share));
}

#[cfg(test)]
mod tests {
    use fitroom_capture::Vec2;
    use fitroom_db::{Layout, Part, Sheet};

    use super::*;

    #[test]
    fn a_spot_moves_halfway_instead_of_doubling() {
        let mut layout = Layout::default();
        layout.push(Part::Trunk, Vec2::zeros(), Vec2::repeat(1.0), 95.0);
        let spot_at = |centre_x: f32| {
            let mut sheet = Sheet::blank(layout.size());
            sheet.alpha.update(|x, y, alpha| {
                *alpha = (255.0 * (-((x as f32 - centre_x).powi(2) + (y as f32 - 48.0).powi(2)) / 60.0).exp()) as u8
            });
            Cloth::new(&sheet, &layout, 1)
        };
        let between = morph(&spot_at(44.0), &spot_at(52.0), 0.5, &mut FlowEstimator::new(0));
        // A cross-fade would give 195.
        assert!(between.texture[(48, 48)][3] > 240, "{:?}", between.texture[(48, 48)]);
    }
}
