//! A garment frame as it was filmed: each part's own pixels, not resampled, and the body that wore them.

use std::sync::Arc;

use fitroom_capture::picture::{Plane, decode_jpeg, encode_jpeg};
use fitroom_capture::{Joint, Landmark, Skeleton, Vec2};
use serde::{Deserialize, Serialize};

use crate::{Layout, Panel, Part, Sheet};

/// A sheet begins with its JPEG's length, which is never as large as this reads.
const MAGIC: &[u8; 4] = b"CUT\xff";
const LONGEST_SIDE_PX: usize = 4096;
/// A body's width is known at this many cross-sections of each part.
pub const SECTIONS: usize = 6;

/// The model in one frame, in the pixels that the frame's pieces are placed in.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelBody {
    pub skeleton: Skeleton,
    pub torso_px: f32,
    /// Their shoulders' breadth; 1 is average.
    pub build: f32,
    /// For each of [`Part::ALL`] and each cross-section, the chart's x of both edges of the body inside the clothes.
    pub edges: [[[f32; 2]; SECTIONS]; Part::ALL.len()],
}

/// One part's cloth.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    pub part: Part,
    /// Where its first texel lies.
    pub corner_px: [usize; 2],
    /// The level of the part at which the cloth ends.
    pub end_level: f32,
    /// Colour and alpha, not premultiplied. Colour continues beyond the outline.
    pub texture: Plane<[u8; 4]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Cutout {
    pub model: ModelBody,
    /// The trunk comes first.
    pub pieces: Vec<Piece>,
}

#[derive(Serialize, Deserialize)]
struct StoredPiece<'a> {
    part: Part,
    corner_px: [u16; 2],
    end_level: f32,
    jpeg: &'a [u8],
    alpha_zstd: &'a [u8],
}

#[derive(Serialize, Deserialize)]
struct Stored<'a> {
    joints: Vec<Landmark>,
    torso_px: f32,
    build: f32,
    edges: [[[f32; 2]; SECTIONS]; Part::ALL.len()],
    #[serde(borrow)]
    pieces: Vec<StoredPiece<'a>>,
}

impl StoredPiece<'_> {
    fn decode(&self) -> Option<Piece> {
        let colour = decode_jpeg(self.jpeg).filter(|colour| colour.width().max(colour.height()) <= LONGEST_SIDE_PX)?;
        let alpha = zstd::bulk::decompress(self.alpha_zstd, colour.pixels().len()).ok()?;
        let alpha = Plane::from_pixels(colour.width(), colour.height(), alpha)?;
        (self.end_level.abs() < 10.0).then(|| Piece {
            part: self.part,
            corner_px: self.corner_px.map(usize::from),
            end_level: self.end_level,
            texture: colour.zip(&alpha, |[r, g, b], alpha| [r, g, b, alpha]),
        })
    }
}

impl ModelBody {
    /// Whether a body from a file is safe to warp from.
    fn is_sound(&self) -> bool {
        let is_sound_joint = |joint: &Landmark| joint.px.norm() + joint.m.norm() + joint.confidence.abs() < 1e6;
        self.skeleton.0.iter().all(is_sound_joint)
            && (4.0..4096.0).contains(&self.torso_px)
            && (0.1..10.0).contains(&self.build)
            && self.edges.as_flattened().iter().all(|[low, high]| (-10.0..*high).contains(low) && *high < 10.0)
    }

    /// Where a point of a part's chart lies if the part is straight.
    fn straight_px(&self, part: Part, chart: Vec2) -> Vec2 {
        let [root, tip] = match part {
            Part::Trunk => [Joint::Shoulder, Joint::Hip].map(|pair| self.skeleton.middle(pair)),
            _ if part.is_arm() => [Joint::Shoulder, Joint::Wrist].map(|pair| self.skeleton[pair(part.side())]),
            _ => [Joint::Hip, Joint::Ankle].map(|pair| self.skeleton[pair(part.side())]),
        };
        let along_px = (tip.px - root.px).try_normalize(1e-3).unwrap_or(Vec2::y()) * self.torso_px;
        root.px + along_px * chart.y + Vec2::new(along_px.y, -along_px.x) * chart.x
    }
}

impl Cutout {
    pub fn piece(&self, part: Part) -> Option<&Piece> {
        self.pieces.iter().find(|piece| piece.part == part)
    }

    pub fn encode(&self, jpeg_quality: u8) -> Vec<u8> {
        let compress = |piece: &Piece| {
            let jpeg = encode_jpeg(&piece.texture.map(|[r, g, b, _]| [r, g, b]), jpeg_quality);
            let alpha = zstd::bulk::compress(piece.texture.map(|texel| texel[3]).bytes(), 1);
            (jpeg.expect("a piece is smaller than JPEG's limit"), alpha.expect("compressing in memory"))
        };
        let compressed = Vec::from_iter(self.pieces.iter().map(compress));
        let pieces = self.pieces.iter().zip(&compressed).map(|(piece, (jpeg, alpha_zstd))| StoredPiece {
            part: piece.part,
            corner_px: piece.corner_px.map(|at| at as u16),
            end_level: piece.end_level,
            jpeg,
            alpha_zstd,
        });
        let ModelBody { ref skeleton, torso_px, build, edges } = self.model;
        let stored = Stored { joints: skeleton.0.to_vec(), torso_px, build, edges, pieces: pieces.collect() };
        postcard::to_extend(&stored, MAGIC.to_vec()).expect("plain numbers serialise")
    }

    pub(crate) fn is_encoded_in(bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let Stored { joints, torso_px, build, edges, pieces } =
            postcard::from_bytes(bytes.strip_prefix(MAGIC)?).ok()?;
        let model = ModelBody { skeleton: Skeleton(joints.try_into().ok()?), torso_px, build, edges };
        if !model.is_sound() || pieces.len() > Part::ALL.len() || pieces.first()?.part != Part::Trunk {
            return None;
        }
        Some(Self { model, pieces: pieces.iter().map(StoredPiece::decode).collect::<Option<_>>()? })
    }

    fn straightened(&self, piece: &Piece, panel: &Panel) -> Sheet {
        let corner_px = Vec2::from(piece.corner_px.map(|at| at as f32));
        let texels = Plane::from_fn(panel.width, panel.height, |x, y| {
            let texel = self.model.straight_px(panel.part, panel.to_chart(x, y)) - corner_px;
            let [r, g, b, alpha] = piece.texture.nearest(texel);
            [r, g, b, if piece.texture.contains(texel) { alpha } else { 0 }]
        });
        Sheet {
            colour: texels.map(|[r, g, b, _]| [r, g, b]),
            alpha: texels.map(|texel| texel[3]),
            aside: texels.map(|_| 0),
        }
    }
}

/// One frame of a garment, in either of the forms that a pack holds.
#[derive(Clone)]
pub enum Picture {
    Charted(Arc<Sheet>),
    Filmed(Arc<Cutout>),
}

impl Picture {
    pub(crate) fn size_bytes(&self) -> usize {
        match self {
            Picture::Charted(sheet) => 5 * sheet.alpha.pixels().len(),
            Picture::Filmed(cutout) => cutout.pieces.iter().map(|piece| piece.texture.bytes().len()).sum(),
        }
    }

    /// For callers that know only sheets.
    pub(crate) fn into_sheet(self, layout: &Layout) -> Arc<Sheet> {
        let cutout = match self {
            Picture::Charted(sheet) => return sheet,
            Picture::Filmed(cutout) => cutout,
        };
        let mut sheet = Sheet::blank(layout.size());
        for panel in &layout.panels {
            cutout.piece(panel.part).inspect(|piece| sheet.paste(panel, &cutout.straightened(piece, panel)));
        }
        Arc::new(sheet)
    }
}
