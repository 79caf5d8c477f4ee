//! Brings each format's options for a material into the one form that a mesh has: a texture that repeats, whose alpha
//! is its opacity.

use std::sync::Arc;

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Plane, fill_unknown};
use nalgebra::Matrix2x3;

use crate::maths::{from_byte, to_byte};
use crate::mesh::triangle_mesh::Mesh;

pub type Texture = Plane<[u8; 4]>;

/// A texture that is redrawn gets no longer than this.
const LONGEST_SIDE_PX: usize = 4096;
/// How many sides of the texture a clamped one is continued by, at most. Further points are drawn in to there.
const MOST_MARGIN: f32 = 1.0;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Wrap {
    #[default]
    Repeat,
    Clamp,
    Mirror,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Opacity {
    #[default]
    Opaque,
    /// The texture's alpha times this.
    Blend(f32),
    /// All or nothing, by whether the texture's alpha reaches this.
    Mask(f32),
}

#[derive(Clone, Copy, Default)]
pub struct Look {
    /// Of texture coordinates whose v runs down the picture.
    pub transform: Option<Matrix2x3<f32>>,
    /// Along u and v.
    pub wraps: [Wrap; 2],
    pub opacity: Opacity,
}

/// The colours under clear texels are often black, which filtering would draw round every hole.
fn with_clean_holes(texture: Texture) -> Texture {
    const FILL_SIDE_PX: usize = 512;
    let (width, height) = texture.size();
    if texture.pixels().iter().all(|texel| texel[3] > 0) {
        return texture;
    }
    let [small_width, small_height] = [width, height].map(|side| side.min(FILL_SIDE_PX));
    let known = Plane::from_fn(small_width, small_height, |x, y| {
        texture[(x * width / small_width, y * height / small_height)].map(from_byte)
    });
    let filled = fill_unknown(&known);
    Plane::from_fn(width, height, |x, y| match texture[(x, y)] {
        [.., 0] => {
            let [r, g, b, _] = filled[(x * small_width / width, y * small_height / height)].map(to_byte);
            [r, g, b, 0]
        }
        texel => texel,
    })
}

impl Opacity {
    pub fn applied(self, texture: Arc<Texture>) -> Arc<Texture> {
        let alpha = |own: u8| match self {
            Self::Opaque => 255,
            Self::Blend(factor) => to_byte(from_byte(own) * factor),
            Self::Mask(cutoff) => 255 * u8::from(from_byte(own) >= cutoff),
        };
        let alphas: [u8; 256] = std::array::from_fn(|own| alpha(own as u8));
        if texture.pixels().iter().all(|texel| texel[3] == 255) && alphas[255] == 255 {
            return texture;
        }
        Arc::new(with_clean_holes(texture.map(|[r, g, b, own]| [r, g, b, alphas[usize::from(own)]])))
    }
}

impl Wrap {
    /// The stretch of coordinates which, once drawn out, can repeat.
    fn span(self, [least, most]: [f32; 2]) -> [f32; 2] {
        /// Coordinates this little outside are rounding.
        const SLACK: f32 = 0.002;
        match self {
            _ if least > -SLACK && most < 1.0 + SLACK => [0.0, 1.0],
            Self::Repeat => [0.0, 1.0],
            Self::Mirror => [0.0, 2.0],
            Self::Clamp => [least.clamp(-MOST_MARGIN, 0.0) - SLACK, most.clamp(1.0, 1.0 + MOST_MARGIN) + SLACK],
        }
    }

    fn inside(self, at: f32) -> f32 {
        if self == Self::Mirror && at > 1.0 { 2.0 - at } else { at }
    }
}

/// Redraws a texture that does not simply repeat, and moves its coordinates to match.
fn unwrap(texture: &mut Arc<Texture>, wraps: [Wrap; 2], uvs: &mut [&mut Vec2]) {
    let bounds =
        |axis: usize| uvs.iter().fold([0.0f32, 1.0], |[least, most], uv| [least.min(uv[axis]), most.max(uv[axis])]);
    let spans = [0, 1].map(|axis| wraps[axis].span(bounds(axis)));
    if spans == [[0.0, 1.0]; 2] {
        return;
    }
    let own_sides = [texture.width(), texture.height()];
    let sides = [0, 1].map(|axis| {
        ((own_sides[axis] as f32 * (spans[axis][1] - spans[axis][0])).ceil() as usize).min(LONGEST_SIDE_PX)
    });
    let source = |axis: usize, n: usize| {
        let [from, to] = spans[axis];
        let at = wraps[axis].inside(from + (to - from) * (n as f32 + 0.5) / sides[axis] as f32);
        ((at * own_sides[axis] as f32) as usize).min(own_sides[axis] - 1)
    };
    *texture = Arc::new(Plane::from_fn(sides[0], sides[1], |x, y| texture[(source(0, x), source(1, y))]));
    for (axis, [from, to]) in spans.into_iter().enumerate() {
        let edge = 0.5 / sides[axis] as f32;
        for uv in uvs.iter_mut() {
            let share = (uv[axis] - from) / (to - from);
            uv[axis] = if wraps[axis] == Wrap::Clamp { share.clamp(edge, 1.0 - edge) } else { share };
        }
    }
}

/// `looks` has an entry for each of the first materials.
pub fn apply(mesh: &mut Mesh, looks: &[Look]) {
    /// A few bytes can give one texture to any number of materials. Past this many texels they keep it as it is.
    const MOST_REDRAWN_TEXELS: usize = 1 << 27;
    let is_sheer = |look: &Look| matches!(look.opacity, Opacity::Blend(..1.0));
    if !mesh.uvs.is_empty() || looks.iter().any(is_sheer) {
        mesh.uvs.resize(mesh.triangles.len(), Default::default());
    }
    let mut uvs_of = Vec::from_iter(looks.iter().map(|_| Vec::new()));
    for (uvs, &material) in mesh.uvs.iter_mut().zip(&mesh.material_of) {
        if let Some(own) = uvs_of.get_mut(material as usize) {
            own.extend(uvs);
        }
    }
    let mut redrawn_texels = 0;
    for ((material, look), mut uvs) in mesh.materials.iter_mut().zip(looks).zip(uvs_of).filter(|own| !own.1.is_empty())
    {
        if let Some(transform) = look.transform {
            uvs.iter_mut().for_each(|uv| **uv = transform * uv.push(1.0));
        }
        let plain = || is_sheer(look).then(|| Arc::new(Plane::filled(1, 1, [255; 4])));
        let Some(given) = material.texture.clone().or_else(plain).filter(|_| redrawn_texels < MOST_REDRAWN_TEXELS)
        else {
            continue;
        };
        let mut texture = look.opacity.applied(given.clone());
        unwrap(&mut texture, look.wraps, &mut uvs);
        redrawn_texels += if Arc::ptr_eq(&texture, &given) { 0 } else { texture.pixels().len() };
        material.texture = Some(texture);
    }
}
