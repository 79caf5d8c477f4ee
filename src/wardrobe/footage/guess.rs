//! Guesses which of a model's garments is meant: the top or the dress, or where there are no shoulders, the bottom.

use anyhow::{Context, Result};
use fitroom_db::{Kind, Part};

use super::extent::{Extent, LONGEST_SHORT_SLEEVE, SHORTEST_SLEEVE};
use super::matte::garment_prior;
use super::segmenter::{Affinities, Selection};
use super::shot::{FootageCrop, FootageFrame, Spool};
use crate::person::{Class, ColourHistogram};
use crate::wardrobe::kind_hint::KindHint;

/// From this [`Selection::border_affinity`], or this share of colours in common, a top runs on into a skirt.
const JOINED_AFFINITY: f32 = 0.115;
const JOINED_COLOURS: f32 = 0.45;
/// What ends above this level is likelier a bodice than a top.
const HIGHEST_HEM: f32 = 0.75;

/// The share of colour that the clothes on the chest have in common with those below the hips.
fn colours_in_common(crop: &FootageCrop) -> f32 {
    /// A cell is surely clothes from this label, out of 255.
    const SURE_LABEL: u8 = 200;
    /// The levels between which the two are sampled.
    const CHEST_FIRST_LEVEL: f32 = 0.1;
    const CHEST_LAST_LEVEL: f32 = 0.6;
    const SKIRT_FIRST_LEVEL: f32 = 1.2;
    const SKIRT_LAST_LEVEL: f32 = 1.6;
    let grid = crop.labels.grid;
    let view = grid.sample(&crop.colour);
    let mut palettes = [ColourHistogram::default(), ColourHistogram::default()];
    grid.plane(|at, point_px| match crop.body.figure.to_chart(Part::Trunk, point_px).y {
        _ if crop.labels[Class::Clothes][at] < SURE_LABEL => {}
        CHEST_FIRST_LEVEL..CHEST_LAST_LEVEL => palettes[0].add(view[at]),
        SKIRT_FIRST_LEVEL..SKIRT_LAST_LEVEL => palettes[1].add(view[at]),
        _ => {}
    });
    palettes[0].overlap(&palettes[1])
}

/// The top that has a sleeve which ends at this level of the arm. A listed kind stands unless it is plainly another.
fn top_with(sleeve: f32, listed: Option<Kind>) -> Kind {
    /// How far a sleeve may be from its usual length, as when it is pushed up.
    const SLACK: f32 = 0.16;
    match (listed, sleeve) {
        // Sleeves in a waistcoat's photo are the model's own, which the verdict will say.
        (Some(Kind::Vest), _) => Kind::Vest,
        (Some(Kind::TShirt), _) if sleeve < LONGEST_SHORT_SLEEVE + SLACK => Kind::TShirt,
        (Some(Kind::Shirt), _) if sleeve > LONGEST_SHORT_SLEEVE - SLACK => Kind::Shirt,
        (_, ..SHORTEST_SLEEVE) => Kind::Vest,
        (_, ..LONGEST_SHORT_SLEEVE) => Kind::TShirt,
        _ => Kind::Shirt,
    }
}

pub fn settle_kind(hint: KindHint, spool: &Spool, keys: &[(&FootageFrame, Affinities)]) -> Result<Kind> {
    /// A dress has fewer split rows than this.
    const MOST_DRESS_SPLIT_SHARE: f32 = 0.3;
    let listed = match hint {
        KindHint::Listed(kind) if kind.is_top() => Some(kind),
        KindHint::Given(kind) | KindHint::Listed(kind) => return Ok(kind),
        KindHint::Top | KindHint::Unknown => None,
    };
    let facing = |shot: &FootageFrame| shot.model.skeleton.yaw_rad().cos();
    let frontal = keys.iter().max_by(|a, b| facing(a.0).total_cmp(&facing(b.0)));
    let (shot, affinities) = frontal.context("there is no frame to guess a kind from")?;
    let crop = spool.crop(shot)?;
    let extent_as =
        |kind: Kind, selection: &Selection| Extent::of(shot, &crop, &garment_prior(&crop, &[(selection, 1.0)]), kind);
    if hint != KindHint::Unknown {
        return Ok(top_with(extent_as(Kind::Shirt, &affinities.select(Kind::Shirt)).longer_sleeve(), listed));
    }
    if !shot.has_shoulders() {
        return Ok(extent_as(Kind::Trousers, &affinities.select(Kind::Trousers)).likely_kind(false));
    }
    let top = affinities.select(Kind::Shirt);
    let top_extent = extent_as(Kind::Shirt, &top);
    let is_joined = top.border_affinity > JOINED_AFFINITY;
    if is_joined || top_extent.hem_level < HIGHEST_HEM || colours_in_common(&crop) > JOINED_COLOURS {
        let whole = extent_as(Kind::Dress, &affinities.select(Kind::Dress));
        // A top is often shown over trousers of its own colour.
        if whole.split_share < MOST_DRESS_SPLIT_SHARE && !whole.has_break && (is_joined || !whole.lacks_hem) {
            return Ok(whole.likely_kind(true));
        }
    }
    Ok(top_extent.likely_kind(true))
}
