use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fitroom_capture::{Vec2, Vec3, text};

use super::find_beside;
use super::loaded::Loaded;
use super::looks::{self, Look};
use super::mtl::{self, numbers, statements};
use crate::maths::to_byte;
use crate::mesh::triangle_mesh::{CLAY, Material};

#[derive(Default)]
struct Parser {
    loaded: Loaded,
    uvs: Vec<Vec2>,
    /// By name; the current one is `material`.
    materials: HashMap<String, u32>,
    material: Option<u32>,
    looks: Vec<Look>,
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
        for (material, look) in mtl::read(path, &mut self.loaded)? {
            let n = self.material_named(&material.name) as usize;
            self.loaded.mesh.materials[n] = material;
            self.looks.resize(self.looks.len().max(n + 1), Look::default());
            self.looks[n] = look;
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
    looks::apply(mesh, &parser.looks);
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
