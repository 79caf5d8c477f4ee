//! A frame of a mesh, of a flat photo or of a version 1 garment is stored like a sewing pattern: each part straightened
//! out on a panel, side by side on a sheet.
//!
//! A panel shows part of its part's *chart*: x runs across and y along the part, both in torso lengths, from the
//! middle of the shoulders (trunk), the shoulder (sleeve) or the hip (leg).

use fitroom_capture::picture::{Grey, Plane, Rgb, decode_jpeg, encode_jpeg};
use fitroom_capture::{Side, Vec2};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    /// The torso, with any skirt.
    Trunk,
    LeftArm,
    RightArm,
    LeftLeg,
    RightLeg,
}

impl Part {
    pub const ALL: [Part; 5] = [Part::Trunk, Part::LeftArm, Part::RightArm, Part::LeftLeg, Part::RightLeg];
    pub const ARMS: [Part; 2] = [Part::LeftArm, Part::RightArm];
    pub const LEGS: [Part; 2] = [Part::LeftLeg, Part::RightLeg];

    pub fn is_arm(self) -> bool {
        Self::ARMS.contains(&self)
    }

    pub fn is_leg(self) -> bool {
        Self::LEGS.contains(&self)
    }

    /// The trunk counts as left.
    pub fn side(self) -> Side {
        if matches!(self, Part::RightArm | Part::RightLeg) { Side::Right } else { Side::Left }
    }

    /// The same part on the other side.
    pub fn twin(self) -> Part {
        [Part::Trunk, Part::RightArm, Part::LeftArm, Part::RightLeg, Part::LeftLeg][self as usize]
    }
}

/// Where one part lies on the sheet. Panels stand side by side along the sheet's top edge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Panel {
    pub part: Part,
    pub left: usize,
    pub width: usize,
    pub height: usize,
    /// The chart point at the centre of the panel's first texel.
    pub origin: Vec2,
    pub texels_per_torso: f32,
}

impl Panel {
    /// The chart point of a texel, counted from the panel's corner.
    #[inline]
    pub fn to_chart(&self, x: usize, y: usize) -> Vec2 {
        self.origin + Vec2::new(x as f32, y as f32) / self.texels_per_torso
    }

    /// Where a chart point lies, in texels from the panel's corner.
    #[inline]
    pub fn to_texel(&self, chart: Vec2) -> Vec2 {
        (chart - self.origin) * self.texels_per_torso
    }

    /// The row nearest to a level of the chart.
    pub fn row_at(&self, level: f32) -> usize {
        (((level - self.origin.y) * self.texels_per_torso + 0.5) as usize).min(self.height - 1)
    }

    /// This panel's share of a plane of the sheet's size.
    pub fn cut<T: Copy>(&self, plane: &Plane<T>) -> Plane<T> {
        plane.crop(self.left, 0, self.width, self.height)
    }
}

/// The panels of a garment, the same in all its frames.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub panels: Vec<Panel>,
}

impl Layout {
    /// Adds a panel that shows the chart from `low` to at least `high`.
    pub fn push(&mut self, part: Part, low: Vec2, high: Vec2, texels_per_torso: f32) {
        let size = ((high - low) * texels_per_torso).map(|texels| texels.ceil().max(2.0) as usize + 1);
        // On a JPEG block boundary, so that colours do not bleed between panels.
        let left = self.size().0.next_multiple_of(16);
        self.panels.push(Panel { part, left, width: size.x, height: size.y, origin: low, texels_per_torso });
    }

    pub fn size(&self) -> (usize, usize) {
        self.panels
            .iter()
            .fold((0, 0), |(width, height), panel| (width.max(panel.left + panel.width), height.max(panel.height)))
    }

    pub fn panel(&self, part: Part) -> Option<&Panel> {
        self.panels.iter().find(|panel| panel.part == part)
    }

    /// Whether a layout from a file is safe to draw with.
    pub(crate) fn is_sound(&self) -> bool {
        let sound = |panel: &Panel| {
            [panel.width, panel.height].iter().all(|side| (2..=4096).contains(side))
                && panel.left <= 4096
                && (16.0..=1024.0).contains(&panel.texels_per_torso)
                && panel.origin.norm() < 10.0
        };
        self.panel(Part::Trunk).is_some() && self.panels.len() <= Part::ALL.len() && self.panels.iter().all(sound)
    }
}

/// The pixels of one garment frame, or of one of its panels. All planes have one size.
#[derive(Clone, Debug, PartialEq)]
pub struct Sheet {
    /// In finished frames it continues beyond the outline, so that filtering never meets a backdrop.
    pub colour: Rgb,
    pub alpha: Grey,
    /// In footage, where something may hide cloth. Finished frames do not use it.
    pub aside: Grey,
}

impl Sheet {
    pub fn blank((width, height): (usize, usize)) -> Self {
        let empty = Grey::zeroed(width, height);
        Self { colour: Rgb::zeroed(width, height), alpha: empty.clone(), aside: empty }
    }

    pub fn size(&self) -> (usize, usize) {
        self.colour.size()
    }

    pub fn cut(&self, panel: &Panel) -> Sheet {
        Sheet { colour: panel.cut(&self.colour), alpha: panel.cut(&self.alpha), aside: panel.cut(&self.aside) }
    }

    pub fn paste(&mut self, panel: &Panel, piece: &Sheet) {
        // The edge runs on to the end of its JPEG block, which would otherwise ring against black.
        let (width, height) = piece.size();
        let padded = Rgb::from_fn(width.next_multiple_of(16), height.next_multiple_of(16), |x, y| {
            piece.colour[(x.min(width - 1), y.min(height - 1))]
        });
        self.colour.paste(&padded, panel.left, 0);
        self.alpha.paste(&piece.alpha, panel.left, 0);
        self.aside.paste(&piece.aside, panel.left, 0);
    }

    /// The JPEG's length, the JPEG, then both grey planes in one Zstandard frame.
    pub fn encode(&self, jpeg_quality: u8) -> Vec<u8> {
        let jpeg = encode_jpeg(&self.colour, jpeg_quality).expect("a sheet is smaller than JPEG's limit");
        let planes = zstd::bulk::compress(&[self.alpha.bytes(), self.aside.bytes()].concat(), 1);
        [&(jpeg.len() as u32).to_le_bytes(), &jpeg[..], &planes.expect("compressing in memory")].concat()
    }

    pub fn decode(bytes: &[u8]) -> Option<Sheet> {
        let (length, rest) = bytes.split_first_chunk()?;
        let (jpeg, planes) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        let colour = decode_jpeg(jpeg)?;
        let (width, height) = colour.size();
        let planes = zstd::bulk::decompress(planes, 2 * width * height).ok()?;
        let (alpha, aside) = planes.split_at_checked(width * height)?;
        let plane = |bytes: &[u8]| Grey::from_pixels(width, height, bytes.to_vec());
        Some(Sheet { colour, alpha: plane(alpha)?, aside: plane(aside)? })
    }
}
