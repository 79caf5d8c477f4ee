//! Colourways: the garment's main colour is dyed, and its folds and prints stay.

use std::sync::Arc;

use anyhow::Result;
use fitroom_capture::picture::{Grey, Plane, luma};
use fitroom_db::{Details, Garment, Panel, Part, Picture, Piece, Sheet, Store};
use nalgebra::Vector3;

use super::progress::Progress;
use super::quality::QUALITY;
use crate::dress::Solid;
use crate::maths::{from_byte, lerp, mix, quantile, smoothstep};
use crate::parallel;

const NAMED: [(&str, u32); 14] = [
    ("red", 0xd2202f),
    ("orange", 0xf07c1a),
    ("yellow", 0xf2c81e),
    ("green", 0x2c9a4b),
    ("teal", 0x14989a),
    ("blue", 0x2660c8),
    ("navy", 0x1c2850),
    ("purple", 0x7a3aa8),
    ("pink", 0xf0508c),
    ("brown", 0x70482a),
    ("beige", 0xd6c4a0),
    ("white", 0xebebe8),
    ("grey", 0x828286),
    ("black", 0x202022),
];

/// A colour by name, or as `#rrggbb`.
pub fn parse_colour(text: &str) -> Result<[u8; 3], String> {
    let digits = text.strip_prefix('#').unwrap_or(text);
    let named = NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, value)| value);
    let written = || u32::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 6 && !digits.starts_with('+'));
    let [_, r, g, b] = named
        .or_else(written)
        .ok_or_else(|| format!("use #rrggbb or one of {}", NAMED.map(|(name, _)| name).join(", ")))?
        .to_be_bytes();
    Ok([r, g, b])
}

/// Keeps the noise of dark cloth from passing for hue or for folds.
const BLACK_LEVEL: f32 = 30.0;

/// Hue, which shading leaves alone, and a little of the brightness.
fn tone(colour: [u8; 3]) -> Vector3<f32> {
    /// The weight of log brightness beside hue.
    const BRIGHTNESS_WEIGHT: f32 = 0.3;
    let y = f32::from(luma(colour));
    let [r, _, b] = colour.map(f32::from);
    Vector3::new(
        (r - y) / (y + 2.0 * BLACK_LEVEL),
        (b - y) / (y + 2.0 * BLACK_LEVEL),
        BRIGHTNESS_WEIGHT * (y + BLACK_LEVEL).ln(),
    )
}

pub struct Dye {
    from_tone: Vector3<f32>,
    from_luma: f32,
    to: [u8; 3],
}

impl Dye {
    fn new(garment: &Garment, to: [u8; 3]) -> Result<Self> {
        /// The main colour is sampled from at most this many frames, where alpha is above this.
        const SAMPLED_FRAMES: usize = 8;
        const SOLID_ALPHA: u8 = 200;
        let mut colours = Vec::new();
        for frame in (0..garment.frames.len()).step_by(garment.frames.len().div_ceil(SAMPLED_FRAMES)) {
            let sheet = garment.sheets.sheet(frame, &garment.details.layout)?;
            colours.extend(
                sheet
                    .colour
                    .pixels()
                    .iter()
                    .zip(sheet.alpha.pixels())
                    .filter(|(_, alpha)| **alpha > SOLID_ALPHA)
                    .map(|(colour, _)| *colour),
            );
        }
        Ok(Self::between(&colours, to))
    }

    /// For cloth of which `colours` are a sample.
    pub(super) fn between(colours: &[[u8; 3]], to: [u8; 3]) -> Self {
        /// At most this many colours are compared.
        const MOST_SAMPLES: usize = 600;
        /// Distances of tone: the main tone has most others within the first, and its brightness is taken within the
        /// second.
        const MODE_RADIUS: f32 = 0.12;
        const ALIKE_RADIUS: f32 = 0.2;
        let colours: Vec<_> = colours.iter().copied().step_by(colours.len() / MOST_SAMPLES + 1).collect();
        let tones: Vec<_> = colours.iter().map(|&colour| tone(colour)).collect();
        let company =
            |centre: &&Vector3<f32>| tones.iter().filter(|&tone| (tone - *centre).norm() < MODE_RADIUS).count();
        let from_tone = tones.iter().max_by_key(company).copied().unwrap_or_default();
        let alike = colours.iter().zip(&tones).filter(|(_, tone)| (*tone - from_tone).norm() < ALIKE_RADIUS);
        Self {
            from_tone,
            from_luma: quantile(alike.map(|(&colour, _)| f32::from(luma(colour))), 0.5).unwrap_or(128.0),
            to,
        }
    }

    fn apply(&self, piece: &mut Sheet, panel: &Panel) {
        let mut solid = piece.alpha.clone();
        solid.update(|x, y, alpha| *alpha = if is_join(panel, x, y) { 255 } else { *alpha });
        let light = self.roundness(&solid, panel.part, panel.texels_per_torso);
        piece.colour = piece.colour.zip(&light, |colour, light| self.dyed(colour, light));
    }

    /// `outline` is that of all the frame's pieces together, on the piece's own texels.
    fn apply_to_piece(&self, piece: &mut Piece, outline: &Grey, torso_px: f32) {
        /// A filmed piece is rounded over this share of a trunk's radius.
        const PIECE_RADIUS_SHARE: f32 = 0.6;
        piece.texture = piece.texture.zip(
            &self.roundness(outline, Part::Trunk, PIECE_RADIUS_SHARE * torso_px),
            |[r, g, b, alpha], light| {
                let [r, g, b] = self.dyed([r, g, b], light);
                [r, g, b, alpha]
            },
        );
    }

    /// Black cloth shows no shading to carry over, so it is given the roundness of what it covers.
    fn roundness(&self, solid: &Grey, part: Part, texels_per_torso: f32) -> Plane<f32> {
        /// Roundness sets in as the cloth's luma falls from the first to the second, where it has this strength.
        const FULL_STRENGTH: f32 = 0.5;
        const UNROUNDED_LUMA: f32 = 45.0;
        const ROUNDED_LUMA: f32 = 10.0;
        /// How far in from the outline shading reaches, in torso lengths.
        const TRUNK_RADIUS: f32 = 0.11;
        const LIMB_RADIUS: f32 = 0.05;
        /// The blurred alpha at which shading is darkest, and what is taken from twice its share to give the light.
        const RIM_ALPHA: u8 = 135;
        const LIGHT_OFFSET: f32 = 0.9;
        let strength = FULL_STRENGTH * smoothstep(self.from_luma, UNROUNDED_LUMA, ROUNDED_LUMA);
        let radius = if part == Part::Trunk { TRUNK_RADIUS } else { LIMB_RADIUS } * texels_per_torso;
        let (width, height) = solid.size();
        let inwardness = solid.resized(width / 4, height / 4).blurred(radius / 4.0).resized(width, height);
        inwardness.map(|inward| lerp(1.0, 2.0 * from_byte(inward.max(RIM_ALPHA)) - LIGHT_OFFSET, strength))
    }

    pub(super) fn dyed(&self, colour: [u8; 3], light: f32) -> [u8; 3] {
        /// The weight of a difference of brightness towards the dark.
        const DARKER_WEIGHT: f32 = 0.6;
        /// Distances of tone from which nothing is dyed and up to which all is, and how each grows with saturation.
        const UNDYED_DISTANCE: f32 = 0.36;
        const UNDYED_PER_SATURATION: f32 = 0.25;
        const DYED_DISTANCE: f32 = 0.24;
        const DYED_PER_SATURATION: f32 = 0.15;
        /// The lumas between which the cloth, and then one texel, comes to count as black.
        const DARK_CLOTH_LUMA: f32 = 60.0;
        const BLACK_CLOTH_LUMA: f32 = 30.0;
        const DARK_TEXEL_LUMA: f32 = 45.0;
        const BLACK_TEXEL_LUMA: f32 = 25.0;
        /// The share of a highlight that is kept.
        const HIGHLIGHT_SHARE: f32 = 0.5;
        let mut apart = tone(colour) - self.from_tone;
        let saturated = self.from_tone.xy().norm();
        // A deep fold is darker than any print is lighter.
        apart.z *= if apart.z < 0.0 { DARKER_WEIGHT } else { 1.0 };
        let share = smoothstep(
            apart.norm(),
            UNDYED_DISTANCE + UNDYED_PER_SATURATION * saturated,
            DYED_DISTANCE + DYED_PER_SATURATION * saturated,
        );
        // Near black, hue is noise.
        let share = share.max(
            smoothstep(self.from_luma, DARK_CLOTH_LUMA, BLACK_CLOTH_LUMA)
                * smoothstep(luma(colour).into(), DARK_TEXEL_LUMA, BLACK_TEXEL_LUMA),
        );
        let shade = (f32::from(luma(colour)) + BLACK_LEVEL) / (self.from_luma + BLACK_LEVEL);
        let shade = shade.min(1.0 + HIGHLIGHT_SHARE * (shade - 1.0)) * light;
        mix(colour, self.to.map(|channel| (f32::from(channel) * shade) as u8), share)
    }

    fn apply_to_mesh(&self, mut solid: Solid) -> Solid {
        let mesh = &mut solid.garment.mesh;
        mesh.colours.iter_mut().for_each(|colour| *colour = self.dyed(*colour, 1.0));
        for material in mesh.materials.iter_mut().filter(|_| mesh.colours.is_empty()) {
            let tint = material.colour.map(from_byte);
            let dye = |texel: [u8; 4]| {
                let [r, g, b] = self.dyed(std::array::from_fn(|c| (f32::from(texel[c]) * tint[c]) as u8), 1.0);
                [r, g, b, texel[3]]
            };
            material.texture = material.texture.take().map(|texture| texture.map(dye).into());
            material.colour = if material.texture.is_some() { [255; 3] } else { self.dyed(material.colour, 1.0) };
        }
        solid
    }
}

/// The alpha of all of a frame's pieces, on the texels of one.
fn outline_on(own: &Piece, pieces: &[Piece]) -> Grey {
    Grey::from_fn(own.texture.width(), own.texture.height(), |x, y| {
        let alpha = |piece: &Piece| {
            let [x, y] =
                [(x, 0), (y, 1)].map(|(at, axis)| (at + own.corner_px[axis]).wrapping_sub(piece.corner_px[axis]));
            if x < piece.texture.width() && y < piece.texture.height() { piece.texture[(x, y)][3] } else { 0 }
        };
        pieces.iter().map(alpha).fold(0, u8::saturating_add)
    })
}

/// Where a part runs on into another, and so has no edge to shade.
fn is_join(panel: &Panel, x: usize, y: usize) -> bool {
    /// In the trunk's chart: the band where sleeves join, and the area where legs do.
    const SHOULDER_BOTTOM_LEVEL: f32 = 0.12;
    const SHOULDER_TOP_LEVEL: f32 = -0.1;
    const SEAT_LEVEL: f32 = 1.1;
    const SEAT_HALF_WIDTH: f32 = 0.3;
    /// In a limb's chart: the area where it joins the trunk.
    const ROOT_LEVEL: f32 = 0.05;
    const ARM_ROOT_HALF_WIDTH: f32 = 0.12;
    let chart = panel.to_chart(x, y);
    match panel.part {
        Part::Trunk => {
            (chart.y < SHOULDER_BOTTOM_LEVEL && chart.y > SHOULDER_TOP_LEVEL)
                || (chart.y > SEAT_LEVEL && chart.x.abs() < SEAT_HALF_WIDTH)
        }
        part => chart.y < ROOT_LEVEL && (part.is_leg() || chart.x.abs() < ARM_ROOT_HALF_WIDTH),
    }
}

/// A copy of a garment in another colour.
pub fn recolour(store: &Store, garment: Garment, colour: [u8; 3], progress: Progress) -> Result<Garment> {
    let dye = Dye::new(&garment, colour)?;
    let layout = &garment.details.layout;
    let count = garment.frames.len();
    let mut sheets = store.pack_writer()?;
    parallel::map_in_order(
        count,
        |frame| match garment.sheets.picture(frame, layout)? {
            Picture::Charted(sheet) => {
                let mut sheet = Arc::unwrap_or_clone(sheet);
                for panel in &layout.panels {
                    let mut piece = sheet.cut(panel);
                    dye.apply(&mut piece, panel);
                    sheet.paste(panel, &piece);
                }
                Ok(sheet.encode(QUALITY))
            }
            Picture::Filmed(filmed) => {
                let mut cutout = (*filmed).clone();
                for piece in &mut cutout.pieces {
                    dye.apply_to_piece(piece, &outline_on(piece, &filmed.pieces), filmed.model.torso_px);
                }
                Ok(cutout.encode(QUALITY))
            }
        },
        |frame, encoded| {
            progress("dyeing", frame + 1, Some(count));
            Ok(sheets.push(&encoded)?)
        },
    )?;
    let mesh = garment.mesh.map(|mesh| dye.apply_to_mesh(Solid::decode(&mesh)?).encode()).transpose()?;
    let details = Details { footage_layout: None, strokes: Vec::new(), ..garment.details };
    Ok(Garment {
        details,
        frames: garment.frames,
        sheets: sheets.finish_with(garment.sheets.verdict())?,
        footage: None,
        mesh,
    })
}
