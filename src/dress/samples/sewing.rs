//! Cuts a garment out of its form, and adds trims, patches and buttons. A region is where a function is positive.

use fitroom_capture::Vec3;

use super::form::SampleSolid;
use super::prints::Print;
use crate::mesh::remesh::{divide, quads};
use crate::mesh::{Material, Mesh, Surface};

const CELL_M: f32 = 0.016;

pub struct Sewing<'a> {
    form: &'a SampleSolid,
    cloth: Mesh,
    extras: Vec<Mesh>,
    repeat_m: f32,
}

fn divided(mesh: &mut Mesh, region: impl Fn(Vec3) -> f32) -> Vec<bool> {
    divide(mesh, mesh.points.iter().map(|&point| region(point)).collect())
}

fn plain(colour: [u8; 3]) -> Material {
    Material { name: "trim".to_owned(), colour, texture: None }
}

impl<'a> Sewing<'a> {
    pub fn cut(form: &'a SampleSolid, print: Print, region: impl Fn(Vec3) -> f32) -> Self {
        let seeds = (0..40).map(|n| Vec3::new(0.0, form.level_m(0.2), CELL_M * n as f32));
        let mut cloth = quads(seeds, CELL_M, |point| form.outside_m(point));
        let kept = divided(&mut cloth, region);
        cloth.keep_triangles(|n| kept[n]);
        cloth.keep_pieces(|triangles, most| triangles == most);
        // The seams, at which the print breaks.
        divided(&mut cloth, |point| form.off_sleeve_m(point));
        divided(&mut cloth, |point| if form.off_sleeve_m(point) < -0.02 { 0.0 } else { form.ahead_m(point) });
        cloth.materials =
            vec![Material { name: "print".to_owned(), colour: [255; 3], texture: Some(print.tile.into()) }];
        cloth.material_of = vec![0; cloth.triangles.len()];
        Self { form, cloth, extras: Vec::new(), repeat_m: print.repeat_m }
    }

    pub fn trim(&mut self, colour: [u8; 3], region: impl Fn(Vec3) -> f32) {
        let sides = divided(&mut self.cloth, region);
        let material = self.cloth.materials.len() as u32;
        self.cloth.materials.push(plain(colour));
        self.cloth.material_of.iter_mut().zip(sides).filter(|side| side.1).for_each(|side| *side.0 = material);
    }

    /// A second layer over a region. With no colour it has the print.
    pub fn patch(&mut self, colour: Option<[u8; 3]>, region: impl Fn(Vec3) -> f32, lift_m: impl Fn(Vec3) -> Vec3) {
        let mut patch = self.cloth.clone();
        let kept = divided(&mut patch, region);
        patch.keep_triangles(|n| kept[n]);
        patch.points.iter_mut().for_each(|point| *point += lift_m(*point));
        patch.material_of.fill(0);
        patch.materials = vec![colour.map_or(Material { colour: [238; 3], ..self.cloth.materials[0].clone() }, plain)];
        self.extras.push(patch);
    }

    /// A patch whose inner edge stands up round the neck, by `stand` from 0 to 1.
    pub fn collar(&mut self, colour: [u8; 3], region: impl Fn(Vec3) -> f32, stand: impl Fn(Vec3) -> f32) {
        let form = self.form;
        let lift_m = |point: Vec3| {
            Vec3::new(point.x, 0.06, form.ahead_m(point)).normalize() * 0.007 + Vec3::y() * 0.016 * stand(point)
        };
        self.patch(Some(colour), region, lift_m);
    }

    /// On the front, each so far across and at a level.
    pub fn buttons(&mut self, colour: [u8; 3], radius_m: f32, places: impl IntoIterator<Item = (f32, f32)>) {
        let whole = Mesh::joined([&self.cloth].into_iter().chain(&self.extras));
        let surface = Surface::new(&whole);
        for from_m in places.into_iter().map(|(x, level)| Vec3::new(x, self.form.level_m(level), 1.0)) {
            let Some(along_m) = surface.cast(from_m, -Vec3::z(), 1.0) else { continue };
            let mut button = Mesh::sphere(Vec3::zeros(), radius_m, 4);
            let centre_m = from_m - Vec3::z() * (along_m - 0.002);
            button.points.iter_mut().for_each(|point| *point = centre_m + Vec3::new(point.x, -point.z, 0.25 * point.y));
            button.materials = vec![plain(colour)];
            button.material_of = vec![0; button.triangles.len()];
            self.extras.push(button);
        }
    }

    pub fn finish(self, name: &str) -> Mesh {
        let mut mesh = Mesh::joined([&self.cloth].into_iter().chain(&self.extras));
        let uvs = |corners: [Vec3; 3]| {
            corners.map(|corner| self.form.flat_m(corner, corners.iter().sum::<Vec3>() / 3.0) / self.repeat_m)
        };
        mesh.uvs = (0..mesh.triangles.len()).map(|n| uvs(mesh.corners(n))).collect();
        mesh.name = name.to_owned();
        mesh
    }
}
