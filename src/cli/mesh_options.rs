//! The options of commands that read or write meshes and motions.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fitroom_capture::picture::{Rgb, save};
use fitroom_db::Kind;

use super::complaints::{WrongCall, warn};
use super::places::Places;
use super::values::{parse_length_m, parse_picture_name};
use crate::body::Rigged;
use crate::body::motion::{Bvh, Mapping};
use crate::body::shape::Model;
use crate::dress::{ImportedGarment, MeshOutfit, samples};
use crate::mesh::axes::{Axis, Hints};
use crate::studio::outfit_from_file;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the mesh")]
pub struct ReadingOptions {
    /// The file's unit: m, dm, cm, mm, in, or a length such as 2.5cm [default: found from its size]
    #[arg(long, alias = "unit", value_name = "UNIT", value_parser = parse_unit_m)]
    units: Option<f32>,
    /// The file's axis that points up, such as z or -y [default: found from its shape]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true)]
    up: Option<Axis>,
    /// The file's axis that the body faces along [default: found from its shape]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true)]
    facing: Option<Axis>,
}

fn parse_unit_m(text: &str) -> Result<f32, String> {
    let named = crate::mesh::axes::UNITS.iter().find(|unit| unit.0.eq_ignore_ascii_case(text));
    named.map_or_else(|| parse_length_m(text), |unit| Ok(unit.1))
}

impl ReadingOptions {
    pub fn hints(&self) -> Result<Hints> {
        checked(Hints { unit_m: self.units, up: self.up, facing: self.facing })
    }

    pub fn outfit(&self, places: &Places, model: &ModelOption, path: &Path) -> Result<MeshOutfit> {
        outfit_from_file(path, self.hints()?, || model.load(places), &mut |news| {
            eprintln!("{}: {news}", path.display())
        })
    }

    pub fn body(&self, places: &Places, model: &ModelOption, path: &Path) -> Result<Rigged> {
        Ok(self.outfit(places, model, path)?.body)
    }
}

fn checked(hints: Hints) -> Result<Hints> {
    if hints.up.zip(hints.facing).is_some_and(|(up, facing)| up.0.dot(&facing.0) != 0.0) {
        return Err(WrongCall("up and facing must be different axes".to_owned()).into());
    }
    Ok(hints)
}

/// `MESH` or `MESH:KIND`.
#[derive(Clone)]
pub struct KindedPath {
    pub path: PathBuf,
    pub kind: Option<Kind>,
}

impl std::str::FromStr for KindedPath {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_whole = Path::new(text).exists()
            || text.rsplit_once(':').is_some_and(|(path, kind)| path == "sample" || kind.contains(['.', '/']));
        match text.rsplit_once(':').filter(|_| !is_whole) {
            Some((path, kind)) => Ok(Self { path: path.into(), kind: Some(kind.parse()?) }),
            None => Ok(Self { path: text.into(), kind: None }),
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading garment meshes")]
pub struct GarmentReading {
    /// Their unit: m, dm, cm, mm, in, or a length such as 2.5cm [default: found from their size]
    #[arg(long, value_name = "UNIT", value_parser = parse_unit_m)]
    garment_units: Option<f32>,
    /// Their axis that points up, such as z or -y [default: found from their shape]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true)]
    garment_up: Option<Axis>,
    /// Their axis that the front faces along [default: z, or -y where z is up]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true)]
    garment_facing: Option<Axis>,
}

impl GarmentReading {
    pub fn patterns(&self, model: &Model, inputs: &[KindedPath]) -> Result<Vec<ImportedGarment>> {
        let hints = checked(Hints { unit_m: self.garment_units, up: self.garment_up, facing: self.garment_facing })?;
        let read = |KindedPath { path, kind }: &KindedPath| match path
            .to_str()
            .and_then(|name| name.strip_prefix("sample:"))
        {
            Some(name) => Ok(vec![ImportedGarment::on_template(model, samples::make(model, name)?)]),
            None => ImportedGarment::read(model, path, *kind, hints),
        };
        Ok(inputs.iter().map(read).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = None)]
pub struct ModelOption {
    /// A shape model from `body model`, in place of the standard one
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
}

impl ModelOption {
    pub fn load(&self, places: &Places) -> Result<Model> {
        self.model.as_deref().map_or_else(|| Model::installed(&places.assets()?), Model::load)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = None)]
pub struct PreviewOption {
    /// Also draw a picture of the result
    #[arg(long, alias = "picture", value_name = "FILE.png", value_parser = parse_picture_name)]
    preview: Option<PathBuf>,
}

impl PreviewOption {
    pub fn write(&self, draw: impl FnOnce() -> Rgb) -> Result<()> {
        Ok(self.preview.as_ref().map_or(Ok(()), |path| save(&draw(), path))?)
    }
}

pub fn read_motion(path: &Path, mapping: Option<&Path>) -> Result<(Bvh, Mapping)> {
    let bvh = Bvh::read(path)?;
    warn(path, &bvh.warnings);
    let mapping = Mapping::find(&bvh, mapping).with_context(|| path.display().to_string())?;
    Ok((bvh, mapping))
}
