use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;

use super::complaints::{check_distinct, warn};
use super::mesh_options::{PreviewOption, ReadingOptions};
use super::report::ReportOption;
use super::values::parse_mesh_name;
use crate::mesh::{Extras, Loaded};
use crate::studio::{Opened, open_mesh, preview};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Say what a mesh holds, what was assumed of it and what was mended
    #[command(after_help = "Example:\n  fitroom mesh info coat.obj --preview coat.png")]
    Info {
        /// OBJ, PLY, STL, glTF or GLB
        mesh: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        preview: PreviewOption,
        #[command(flatten)]
        reading: ReadingOptions,
    },
    /// Write a mesh welded, in metres, with Y up and facing +Z
    #[command(after_help = "Example:\n  fitroom mesh convert scan.stl --units mm -o scan.glb")]
    Convert {
        /// OBJ, PLY, STL, glTF or GLB
        mesh: PathBuf,
        /// OBJ, PLY or GLB
        #[arg(short, long, value_name = "MESH", value_parser = parse_mesh_name)]
        output: PathBuf,
        #[command(flatten)]
        preview: PreviewOption,
        #[command(flatten)]
        reading: ReadingOptions,
        #[command(flatten)]
        report: ReportOption,
    },
}

fn open(path: &Path, reading: &ReadingOptions, picture: &PreviewOption) -> Result<Opened> {
    let opened = open_mesh(path, reading.hints()?)?;
    warn(path, &opened.loaded.warnings);
    picture.write(|| preview(&opened.loaded.mesh))?;
    Ok(opened)
}

/// As JSON or as text.
pub fn describe(Opened { loaded, placement }: &Opened, as_json: bool) -> String {
    let Loaded { mesh, repairs, warnings, .. } = loaded;
    let (low, high) = loaded.mesh.bounds();
    let size_m = high - low;
    let textures = mesh.materials.iter().filter(|material| material.texture.is_some()).count();
    if as_json {
        let vertices = mesh.points.len();
        let triangles = mesh.triangles.len();
        let up = placement.up.to_string();
        let facing = placement.facing.to_string();
        let axes = json!({ "unit_m": placement.unit_m, "up": up, "facing": facing });
        let all = json!({ "vertices": vertices, "triangles": triangles, "textures": textures, "size_m": size_m, "area_m2": mesh.area(), "read_as": axes, "repairs": repairs, "warnings": warnings });
        return format!("{all:#}");
    }
    [
        format!("holds    {} vertices, {} triangles, {textures} textures", mesh.points.len(), mesh.triangles.len()),
        format!("pieces   {}, with {} open edges", repairs.pieces, repairs.open_edges),
        format!("read as  {placement}"),
        format!("size     {:.3} m wide, {:.3} high, {:.3} deep", size_m.x, size_m.y, size_m.z),
        format!(
            "mended   {} vertices welded, {} triangles flipped, {} dropped",
            repairs.points_welded, repairs.triangles_flipped, repairs.triangles_dropped
        ),
    ]
    .join("\n")
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Info { mesh, json, preview, reading } => {
            Ok(writeln!(std::io::stdout(), "{}", describe(&open(&mesh, &reading, &preview)?, json))?)
        }
        Command::Convert { mesh, output, preview, reading, report } => {
            let report = report.begin()?;
            check_distinct(&mesh, Some(&output))?;
            let opened = open(&mesh, &reading, &preview)?;
            eprintln!("{}", describe(&opened, false));
            if opened.loaded.skin.is_some() {
                eprintln!("{}: its skeleton is left out; `body fit` makes one", mesh.display());
            }
            crate::mesh::write(&opened.loaded.mesh, Extras::default(), &output)?;
            report.write(
                json!({ "vertices": opened.loaded.mesh.points.len(), "triangles": opened.loaded.mesh.triangles.len() }),
            )
        }
    }
}
