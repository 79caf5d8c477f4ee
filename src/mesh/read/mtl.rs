//! Wavefront's material files, and the statements that they share with OBJ.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use fitroom_capture::picture::{Plane, luma};
use fitroom_capture::text;
use nalgebra::Matrix2x3;

use super::loaded::{Loaded, number};
use super::looks::{Look, Opacity, Texture, Wrap};
use crate::maths::{from_byte, to_byte};
use crate::mesh::triangle_mesh::{CLAY, Material};

/// Exporters leave these greys beside a texture, and mean the texture alone: none, 3ds Max's, Blender's and MeshLab's.
const DEFAULT_GREYS: [u8; 5] = [0, 150, 163, 192, 204];
/// Some exporters write the opposite of what they mean, and nobody exports what cannot be seen.
const LEAST_OPACITY: f32 = 0.02;
/// Each option of a map, and the most values that it takes.
const OPTIONS: [(&str, usize); 13] = [
    ("-blendu", 1),
    ("-blendv", 1),
    ("-bm", 1),
    ("-boost", 1),
    ("-cc", 1),
    ("-clamp", 1),
    ("-imfchan", 1),
    ("-mm", 2),
    ("-o", 3),
    ("-s", 3),
    ("-t", 3),
    ("-texres", 1),
    ("-type", 1),
];

/// Each statement as its line number, its keyword in lower case, and the rest.
pub fn statements(text: &str) -> impl Iterator<Item = (usize, String, &str)> {
    text::lines(text).map(|(line_number, line)| {
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        (line_number, keyword.to_ascii_lowercase(), rest.trim())
    })
}

pub fn numbers(rest: &str) -> Result<Vec<f32>> {
    rest.split('#').next().unwrap_or_default().split_whitespace().map(number).collect()
}

/// A statement such as `map_Kd -s 2 2 1 check.png`.
#[derive(Clone, Default)]
struct Map<'a> {
    name: &'a str,
    options: HashMap<&'static str, Vec<&'a str>>,
}

impl<'a> Map<'a> {
    fn parse(mut rest: &'a str) -> Self {
        let first_word =
            |rest: &'a str| rest.split_once(char::is_whitespace).map(|(word, after)| (word, after.trim_start()));
        let mut options = HashMap::new();
        while let Some((word, after)) = first_word(rest)
            && let Some(&(option, most)) = OPTIONS.iter().find(|known| word.eq_ignore_ascii_case(known.0))
        {
            rest = after;
            let mut values = Vec::new();
            while let Some((word, after)) = first_word(rest)
                && values.len() < most
                && (values.is_empty() || text::number(word).is_some())
            {
                values.push(word);
                rest = after;
            }
            options.insert(option, values);
        }
        Self { name: rest, options }
    }

    fn number(&self, option: &str, place: usize) -> Option<f32> {
        number(self.options.get(option)?.get(place)?).ok()
    }

    fn look(&self, opacity: Opacity) -> Look {
        let [across, up] = [0, 1].map(|axis| self.number("-s", axis).unwrap_or(1.0));
        let [right, above] = [0, 1].map(|axis| self.number("-o", axis).unwrap_or(0.0));
        let is_clamped = self.options.get("-clamp").is_some_and(|values| values.contains(&"on"));
        // The file's v runs up the picture.
        let transform = Matrix2x3::new(across, 0.0, right, 0.0, up, 1.0 - up - above);
        let wraps = [if is_clamped { Wrap::Clamp } else { Wrap::Repeat }; 2];
        Look { transform: Some(transform).filter(|own| *own != Matrix2x3::identity()), wraps, opacity }
    }

    /// With the base and the gain of `-mm`.
    fn levelled(&self, texture: Arc<Texture>) -> Arc<Texture> {
        let levels = (self.number("-mm", 0).unwrap_or(0.0), self.number("-mm", 1).unwrap_or(1.0));
        let level = |value: u8| to_byte(levels.0 + levels.1 * from_byte(value));
        if levels == (0.0, 1.0) {
            texture
        } else {
            texture.map(|[r, g, b, alpha]| [level(r), level(g), level(b), alpha]).into()
        }
    }
}

/// One material's statements.
#[derive(Default)]
struct Stated<'a> {
    name: &'a str,
    colour: Option<[u8; 3]>,
    dissolve: Option<f32>,
    transparency: Option<f32>,
    colour_map: Option<Map<'a>>,
    opacity_map: Option<Map<'a>>,
}

/// A texture whose alpha is that of a map, or the map's brightness if it has no alpha.
fn masked(texture: Option<Arc<Texture>>, mask: &Texture) -> Arc<Texture> {
    let has_alpha = mask.pixels().iter().any(|texel| texel[3] < 255);
    let texture = texture.unwrap_or_else(|| Plane::filled(mask.width(), mask.height(), [255; 4]).into());
    let alpha = mask.map(|[r, g, b, alpha]| if has_alpha { alpha } else { luma([r, g, b]) });
    texture.zip(&alpha.resized(texture.width(), texture.height()), |[r, g, b, _], alpha| [r, g, b, alpha]).into()
}

impl Stated<'_> {
    fn build(&self, mut open: impl FnMut(&str) -> Option<Arc<Texture>>) -> (Material, Look) {
        let picture = self.colour_map.as_ref().and_then(|map| Some(map.levelled(open(map.name)?)));
        let is_default = |&[r, g, b]: &[u8; 3]| r == g && g == b && DEFAULT_GREYS.contains(&r);
        let colour = match picture {
            Some(_) => self.colour.filter(|colour| !is_default(colour)).unwrap_or([255; 3]),
            None => self.colour.unwrap_or(CLAY),
        };
        let is_own_mask = |mask: &&Map| self.colour_map.as_ref().is_some_and(|map| map.name == mask.name);
        let texture = match self.opacity_map.as_ref().filter(|mask| !is_own_mask(mask)).and_then(|mask| open(mask.name))
        {
            Some(mask) => Some(masked(picture, &mask)),
            None => picture,
        };
        let stated = self.dissolve.or(self.transparency.map(|share| 1.0 - share));
        let is_seen =
            texture.as_ref().is_none_or(|own| own.pixels().iter().any(|texel| from_byte(texel[3]) > LEAST_OPACITY));
        let opacity = match is_seen {
            true => Opacity::Blend(stated.filter(|&share| share > LEAST_OPACITY).unwrap_or(1.0).min(1.0)),
            false => Opacity::Opaque,
        };
        let look = self.colour_map.clone().or(self.opacity_map.clone()).unwrap_or_default().look(opacity);
        (Material { name: self.name.to_owned(), colour, texture }, look)
    }
}

/// Textures that cannot be had become warnings of `loaded`.
pub fn read(path: &Path, loaded: &mut Loaded) -> Result<Vec<(Material, Look)>> {
    let text = text::read(path)?;
    let mut stated = Vec::<Stated>::new();
    for (line_number, keyword, rest) in statements(&text) {
        let last_number = || numbers(rest.trim_start_matches("-halo")).ok()?.pop();
        match (keyword.as_str(), stated.last_mut()) {
            ("newmtl", _) => stated.push(Stated { name: rest, ..Stated::default() }),
            ("kd", Some(own)) => {
                let shades = numbers(rest).with_context(|| format!("{}: line {line_number}", path.display()))?;
                own.colour = Some([0, 1, 2].map(|n| to_byte(*shades.get(n).or(shades.first()).unwrap_or(&1.0))));
            }
            ("d", Some(own)) => own.dissolve = last_number(),
            ("tr", Some(own)) => own.transparency = last_number(),
            ("map_kd", Some(own)) => own.colour_map = Some(Map::parse(rest)),
            ("map_d", Some(own)) => own.opacity_map = Some(Map::parse(rest)),
            _ => {}
        }
    }
    let mut textures = HashMap::new();
    let mut open = |name: &str| textures.entry(name.to_owned()).or_insert_with(|| loaded.texture(path, name)).clone();
    Ok(Vec::from_iter(stated.iter().map(|own| own.build(&mut open))))
}
