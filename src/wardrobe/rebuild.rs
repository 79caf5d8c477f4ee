//! Makes a stored garment again, by today's methods, from what the store still has of its source.

use std::path::Path;

use anyhow::{Context, Result};
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::tracking::Person;
use fitroom_capture::{Frame, Mask, Vec2};
use fitroom_db::{Details, FrameRecord, Garment, Grade, Layout, Sheet, Store};

use super::footage::{FeatureLoader, Surveyor, cut_out, refinish};
use super::progress::Progress;
use super::{apply_strokes, from_mesh};
use crate::dress::Solid;
use crate::maths::bounds;
use crate::mirror::composite::still::draw_empty;
use crate::person::{BodyReader, Figure, Grid, Parser};

/// The picture that straightened footage was lifted from, as far as its panels reach, and the model in it.
fn unstraightened(sheet: Sheet, details: &Details, record: &FrameRecord, reader: &mut BodyReader) -> (Rgb, Person) {
    /// The room that is left round the head, in torso lengths.
    const HEAD_ROOM: f32 = 0.4;
    /// The picture's sides are limited to the first, and then padded by the second.
    const LONGEST_SIDE_PX: usize = 2000;
    const PADDING_PX: usize = 8;
    let layout: &Layout = &details.layout;
    let torso_px = layout.panels[0].texels_per_torso;
    let nothing = Mask { cells: Grey::zeroed(2, 2), origin_px: Vec2::zeros(), px_per_cell: 1.0 };
    let mut person = Person::new(record.skeleton.clone(), torso_px, nothing);
    person.skeleton.0.iter_mut().for_each(|joint| joint.px *= torso_px / record.torso_px);
    // The build that the frame was straightened with is not stored, but follows from the skeletons.
    let build = reader.read(&Frame::new(0, record.time_s.into(), Rgb::zeroed(2, 2)), person.clone()).figure.build;
    let figure = Figure::new(&person.skeleton, torso_px, build);
    let corners = layout.panels.iter().flat_map(|panel| {
        let corners = [(0, 0), (panel.width, 0), (0, panel.height), (panel.width, panel.height)];
        corners.map(|(x, y)| figure.to_px(panel.part, panel.to_chart(x, y)))
    });
    let (low, high) = bounds(corners.chain([figure.head_px[0].add_scalar(-HEAD_ROOM * torso_px)]));
    person.skeleton.0.iter_mut().for_each(|joint| joint.px -= low);
    let size = (high - low).map(|side| (side as usize).min(LONGEST_SIDE_PX) + PADDING_PX);
    let opaque = Sheet { alpha: sheet.alpha.map(|_| 255), ..sheet };
    let ground = Rgb::filled(size.x, size.y, opaque.colour[(0, 0)]);
    (draw_empty(&ground, &opaque, details, &Figure::new(&person.skeleton, torso_px, build)), person)
}

/// Cuts a filmed garment of version 1 out afresh.
fn recut(store: &Store, assets: &Path, garment: &Garment, progress: Progress) -> Result<Garment> {
    const CELLS: f32 = 160.0;
    const BLOCKS: usize = 9;
    let (pack, layout) =
        garment.footage.as_ref().zip(garment.details.footage_layout.as_ref()).context("there is no footage")?;
    let details = Details { layout: layout.clone(), ..garment.details.clone() };
    let mut features = FeatureLoader::start(assets);
    let mut parser = Parser::load(assets)?;
    let mut surveyor = Surveyor::new(store, assets)?;
    let mut reader = BodyReader::default();
    for (n, record) in garment.frames.iter().enumerate() {
        crate::stop::check()?;
        if n == 0 || record.clip != garment.frames[n - 1].clip {
            surveyor.begin_clip(Path::new(&format!("clip {}", record.clip + 1)));
        }
        let (picture, mut person) = unstraightened(pack.sheet(n, layout)?, &details, record, &mut reader);
        let grid = Grid::whole(picture.size(), Grid::step_for(picture.width().max(picture.height()) as f32, CELLS));
        let labels =
            parser.run(&grid.sample(&picture), grid, BLOCKS)?.context("it needs the parser; see `fitroom doctor`")?;
        person.mask = Mask { cells: labels.person(), origin_px: grid.to_px(0, 0), px_per_cell: grid.step_px as f32 };
        surveyor.add_frame(&Frame::new(n, record.time_s.into(), picture), Some(person), None)?;
        progress("tracking", n + 1, Some(garment.frames.len()));
    }
    surveyor
        .reel
        .verdict
        .note(Grade::Doubtful, "it was rebuilt from straightened frames; adding its clips again gives a sharper one");
    let mut made = cut_out(store, surveyor.reel, &mut features, Some(details.kind).into(), progress)?;
    made.details.lighting = details.lighting;
    made.details.model_size = details.model_size;
    made.details.frames_left_out += details.frames_left_out;
    Ok(made)
}

/// Needs the garment's mesh or its footage. Corrections by brush are kept, except on a filmed garment of version 1.
pub fn rebuild(store: &Store, assets: &Path, garment: Garment, progress: Progress) -> Result<Garment> {
    let label = garment.details.label.clone();
    let strokes = garment.details.strokes.clone();
    // A flat photo's skeleton is a template, which has no nose.
    let is_flat = garment.frames[0].skeleton[fitroom_capture::Joint::Nose].px == Vec2::zeros();
    let mut made = match &garment.mesh {
        Some(mesh) if strokes.is_empty() => from_mesh(store, Solid::decode(mesh)?, progress)?,
        _ if garment.footage.is_none() => {
            anyhow::bail!("it is a colourway or was imported, so the store has no footage of it; add it again")
        }
        Some(_) => apply_strokes(store, garment, strokes, progress)?,
        None => match refinish(store, &garment, progress)? {
            Some(made) => made,
            None if is_flat => apply_strokes(store, garment, strokes, progress)?,
            None => recut(store, assets, &garment, progress)?,
        },
    };
    made.details.label = label;
    Ok(made)
}
