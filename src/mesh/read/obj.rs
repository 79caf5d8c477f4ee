use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fitroom_capture::{Vec2, Vec3, text};

use super::find_beside;
use super::loaded::{Loaded, number};
use crate::maths::to_byte;
use crate::mesh::triangle_mesh::{CLAY, Material};

/// Each statement as its line number, its keyword in lower case, and the rest.
fn statements(text: &str) -> impl Iterator<Item = (usize, String, &str)> {
    text::lines(text).map(|(line_number, line)| {
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        (line_number, keyword.to_ascii_lowercase(), rest.trim())
    })
}

fn numbers(rest: &str) -> Result<Vec<f32>> {
    rest.split('#').next().unwrap_or_default().split_whitespace().map(number).collect()
}

/// The file's name in a `map_Kd` statement, after options such as `-s 1 1 1`.
fn map_name(mut rest: &str) -> &str {
    let is_option = |word: &str| word.starts_with('-') || text::number(word).is_some() || ["on", "off"].contains(&word);
    let has_options = rest.starts_with('-');
    while let Some((_, after)) = rest.split_once(char::is_whitespace).filter(|(word, _)| has_options && is_option(word))
    {
        rest = after.trim_start();
    }
    rest
}

#[derive(Default)]
struct Parser {
    loaded: Loaded,
    uvs: Vec<Vec2>,
    /// By name; the current one is `material`.
    materials: HashMap<String, u32>,
    material: Option<u32>,
    colours: Vec<(usize, Vec3)>,
}

impl Parser {
    fn material_named(&mut self, name: &str) -> u32 {
        let materials = &mut self.loaded.mesh.materials;
        *self.materials.entry(name.to_owned()).or_insert_with(|| {
            materials.push(Material { name: name.to_owned(), colour: CLAY, texture: None });
            materials.len() as u32 - 1
        })
    }

    fn library(&mut self, path: &Path) -> Result<()> {
        let mut current = None;
        let mut textures = HashMap::new();
        for (line_number, keyword, rest) in statements(&text::read(path)?) {
            match (keyword.as_str(), current) {
                ("newmtl", _) => current = Some(self.material_named(rest) as usize),
                ("kd", Some(n)) if self.loaded.mesh.materials[n].texture.is_none() => {
                    let shades = numbers(rest).with_context(|| format!("{}: line {line_number}", path.display()))?;
                    self.loaded.mesh.materials[n].colour =
                        [0, 1, 2].map(|channel| to_byte(*shades.get(channel).or(shades.first()).unwrap_or(&1.0)));
                }
                ("map_kd", Some(n)) => {
                    let texture =
                        textures.entry(rest).or_insert_with(|| self.loaded.texture(path, map_name(rest))).clone();
                    // Exporters leave any Kd beside a texture, often black, and mean the texture alone.
                    let material = &mut self.loaded.mesh.materials[n];
                    material.colour = if texture.is_some() { [255; 3] } else { material.colour };
                    material.texture = texture;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn face(&mut self, rest: &str) -> Result<()> {
        let place = |word: &str, count: usize| match word.parse::<i64>() {
            Ok(n @ 1..=0xffff_ffff) => Ok(n as usize - 1),
            Ok(n @ ..=-1) if n.unsigned_abs() as usize <= count => Ok(count - n.unsigned_abs() as usize),
            _ => bail!("\"{word:.40}\" is not the number of a vertex"),
        };
        let mut corners = Vec::new();
        let mut uvs = Vec::new();
        for mut parts in rest.split('#').next().unwrap_or_default().split_whitespace().map(|corner| corner.split('/')) {
            corners.push(place(parts.next().unwrap_or_default(), self.loaded.mesh.points.len())? as u32);
            uvs.extend(parts.next().and_then(|word| self.uvs.get(place(word, self.uvs.len()).ok()?)));
        }
        ensure!(corners.len() >= 3, "a face needs three corners; is the file cut off?");
        let material = self.material.unwrap_or_else(|| self.material_named("default"));
        self.loaded.add_polygon(&corners, &uvs, Some(material))
    }

    fn statement(&mut self, keyword: &str, rest: &str, path: &Path) -> Result<()> {
        match keyword {
            "v" => {
                let values = numbers(rest)?;
                let points = &mut self.loaded.mesh.points;
                ensure!(values.len() >= 3, "a vertex needs three numbers");
                self.colours.extend(values.get(3..6).map(|colour| (points.len(), Vec3::from_row_slice(colour))));
                points.push(Vec3::from_row_slice(&values[..3]));
            }
            "vt" => self
                .uvs
                .push(numbers(rest).map(|uv| Vec2::new(*uv.first().unwrap_or(&0.0), 1.0 - uv.get(1).unwrap_or(&0.0)))?),
            "f" => self.face(rest)?,
            "usemtl" => self.material = Some(self.material_named(rest)),
            "mtllib" => {
                // One name with spaces, or several names.
                let found: Vec<_> = find_beside(path, rest).map_or_else(
                    || rest.split_whitespace().filter_map(|name| find_beside(path, name)).collect(),
                    |one| vec![one],
                );
                self.loaded.warnings.extend(found.is_empty().then(|| format!("the material file {rest} is not there")));
                found.iter().try_for_each(|library| self.library(library))?;
            }
            _ => {}
        }
        Ok(())
    }
}

pub fn parse(bytes: &[u8], path: &Path) -> Result<Loaded> {
    let mut parser = Parser::default();
    for (line_number, keyword, rest) in statements(&text::decode(bytes).replace("\\\n", " ")) {
        parser.statement(&keyword, rest, path).with_context(|| format!("line {line_number}"))?;
    }
    let mesh = &mut parser.loaded.mesh;
    let full = if parser.colours.iter().any(|(_, colour)| colour.max() > 1.5) { 255.0 } else { 1.0 };
    for (point, colour) in parser.colours {
        mesh.colours.resize(point, [255; 3]);
        mesh.colours.push((colour / full).map(to_byte).into());
    }
    if mesh.materials.iter().all(|material| material.colour == CLAY && material.texture.is_none()) {
        (mesh.materials, mesh.material_of) = Default::default();
    }
    Ok(parser.loaded)
}
