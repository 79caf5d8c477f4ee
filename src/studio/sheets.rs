use fitroom_capture::Vec2;
use fitroom_capture::picture::Rgb;
use rayon::prelude::*;

use crate::body::Rigged;
use crate::body::skeleton::{BONES, NODES, PARENTS};
use crate::body::tape::Measurement;
use crate::dress::{DressedBody, fit_map};
use crate::mesh::Mesh;
use crate::render::{Framing, Photo, write};

const PANEL: (usize, usize) = (600, 900);
const INK: [u8; 3] = [45, 52, 64];
const TAPE: [u8; 3] = [200, 45, 75];
const RULER: [u8; 3] = [25, 110, 190];
/// Three-quarter, side and back.
const YAWS_RAD: [f32; 3] = [0.35, 1.57, 2.8];

fn side_by_side(panels: &[Rgb]) -> Rgb {
    let mut sheet = Rgb::zeroed(panels.iter().map(Rgb::width).sum(), PANEL.1);
    panels.iter().fold(0, |left, panel| {
        sheet.paste(panel, left, 0);
        left + panel.width()
    });
    sheet
}

/// Wider for a body with its arms out, so that it still fills the height.
fn photograph(mesh: &Mesh, yaw_rad: f32) -> Photo {
    let framing = Framing::of(mesh, yaw_rad);
    let width = (PANEL.1 as f32 * framing.extent_m.x / framing.extent_m.y).clamp(PANEL.0 as f32, PANEL.1 as f32);
    Photo::take(mesh, &framing, (width as usize, PANEL.1))
}

pub fn preview(mesh: &Mesh) -> Rgb {
    side_by_side(&YAWS_RAD.par_iter().map(|&yaw_rad| photograph(mesh, yaw_rad).picture).collect::<Vec<_>>())
}

/// The body, and then its skeleton and its weights from the front and the side.
pub fn rig_preview(body: &Rigged) -> Rgb {
    const TINTS: [[f32; 3]; 6] = [
        [236., 178., 160.],
        [160., 200., 236.],
        [236., 220., 150.],
        [170., 220., 180.],
        [205., 175., 230.],
        [150., 215., 215.],
    ];
    let tint = |four: &crate::mesh::Influence| {
        [0, 1, 2].map(|n| {
            four.iter().map(|&(bone, weight)| TINTS[usize::from(bone) % BONES % 6][n] * weight).sum::<f32>() as u8
        })
    };
    let mut tinted = Mesh::new("", body.mesh.points.clone(), body.mesh.triangles.clone());
    tinted.colours = body.influences.iter().map(tint).collect();
    let with_bones = |yaw_rad: f32| {
        let mut photo = photograph(&tinted, yaw_rad);
        let joints_m = body.joints_m();
        for node in 1..NODES {
            photo.trace(&[joints_m[PARENTS[node]], joints_m[node]], INK, 1.2, 0.8);
            photo.trace(&[joints_m[node]; 2], INK, 3.5, 0.9);
        }
        photo.picture
    };
    side_by_side(&[photograph(&body.mesh, YAWS_RAD[0]).picture, with_bones(0.0), with_bones(YAWS_RAD[1])])
}

/// Where the garments are tight and loose.
pub fn fit_sheet(DressedBody { outfit, fittings, .. }: &DressedBody) -> Rgb {
    let maps = outfit.garments.iter().zip(fittings).map(|(garment, fitting)| fit_map(&garment.mesh, &fitting.fit));
    let body = Mesh::new("", outfit.body.mesh.points.clone(), outfit.body.mesh.triangles.clone());
    let mut sheet = preview(&Mesh::joined(&Vec::from_iter([body].into_iter().chain(maps))));
    crate::render::caption(
        &mut sheet,
        "red: stretched      yellow: touching      green: with ease      blue: loose",
        26.0,
    );
    sheet
}

fn is_girth(reading: &Measurement) -> bool {
    reading.path_m.first() == reading.path_m.last()
}

/// The tapes on the body, from the front and the back.
pub fn taped(mesh: &Mesh, readings: &[(&str, Measurement)]) -> Rgb {
    let panels = [0.25, 2.9].into_par_iter().map(|yaw_rad| {
        let mut photo = photograph(mesh, yaw_rad);
        let drawn = readings.iter().filter(|(name, reading)| reading.path_m.len() > 2 || *name == "leg_length");
        drawn.for_each(|(_, reading)| {
            photo.trace(&reading.path_m, if is_girth(reading) { TAPE } else { RULER }, 1.3, 0.0)
        });
        photo.picture
    });
    side_by_side(&panels.collect::<Vec<_>>())
}

/// The tapes and a table. `spell` writes a length with its unit.
pub fn measurement_sheet(mesh: &Mesh, readings: &[(&str, Measurement)], spell: impl Fn(f32) -> String) -> Rgb {
    let mut table = Rgb::filled(400, PANEL.1, [255; 3]);
    for (n, (name, reading)) in readings.iter().enumerate() {
        let baseline = 42.0 + 29.5 * n as f32;
        let colour = if is_girth(reading) { TAPE } else { RULER };
        write(&mut table, &name.replace('_', " "), Vec2::new(32.0, baseline), 0.0, 20.0, INK);
        write(&mut table, &spell(reading.length_m), Vec2::new(368.0, baseline), 1.0, 20.0, colour);
    }
    side_by_side(&[taped(mesh, readings), table])
}
