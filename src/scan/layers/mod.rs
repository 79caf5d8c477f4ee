//! Garments from scans of one person who puts them on one by one (Hu et al., section 6).

mod evidence;
mod outer;
mod straps;

use anyhow::{Result, ensure};
use fitroom_capture::{Side, Vec3};
use fitroom_db::Kind;

use super::texture::Atlas;
use crate::body::fit::{repose, transfer};
use crate::body::skeleton::Frames;
use crate::body::{Rigged, Skinning};
use crate::dress::{MeshGarment, MeshOutfit, layered, with_weights};
use crate::maths::to_byte;
use crate::mesh::remesh::divide;
use crate::mesh::smoothing::Rings;
use crate::mesh::{Influence, Mesh};
use straps::Strap;

#[doc(hidden)]
pub use crate::released::scan_layers::*;

/// One dab of the brush, which overrules all evidence.
#[derive(Clone, Copy)]
pub struct Dab {
    pub centre_m: Vec3,
    pub radius_m: f32,
    pub is_garment: bool,
}

/// A scan whose new garment is still to be cut out.
pub struct LayerCutout {
    /// The whole scan, as even quads.
    pub surface: Mesh,
    pub dabs: Vec<Dab>,
    /// The share of the earlier scan that would not go inside this one.
    pub misfit_share: f32,
    kind: Kind,
    /// The log-odds that each point of `surface` is of the garment.
    odds: Vec<f32>,
    scan: Rigged,
}

fn carried(points_m: &[Vec3], influences: &[Influence], from: &Frames, to: &Frames) -> Vec<Vec3> {
    Skinning::DualQuaternion.apply(
        points_m,
        influences,
        &Vec::from_iter(to.iter().zip(from).map(|(to, from)| to * from.inverse())),
    )
}

impl LayerCutout {
    /// For each point of the surface, a value that is positive on the garment and crosses zero smoothly at its hems.
    pub fn field(&self) -> Vec<f32> {
        self.field_and_straps().0
    }

    fn field_and_straps(&self) -> (Vec<f32>, Vec<Strap>) {
        /// The field changes by about 1 over this distance at a hem.
        const HEM_WIDTH_M: f32 = 0.04;
        let mut field = self.seen_field();
        let is_garment = Vec::from_iter(field.iter().map(|&own| own > 0.0));
        let strap = |side| Strap::over(&self.surface, &is_garment, &self.scan.joints_m(), side);
        let straps = Vec::from_iter(Side::BOTH.into_iter().filter(|_| self.kind.covers_chest()).filter_map(strap));
        for (own, &point_m) in
            field.iter_mut().zip(&self.surface.points).filter(|(_, point_m)| self.painted(**point_m) != Some(false))
        {
            *own = straps.iter().map(|strap| strap.inside_m(point_m) / HEM_WIDTH_M).fold(*own, f32::max);
        }
        (field, straps)
    }

    fn painted(&self, point_m: Vec3) -> Option<bool> {
        self.dabs.iter().rfind(|dab| (dab.centre_m - point_m).norm() < dab.radius_m).map(|dab| dab.is_garment)
    }

    fn seen_field(&self) -> Vec<f32> {
        /// The log-odds of a painted point.
        const PAINTED_ODDS: f32 = 50.0;
        /// A crumb has under one in so many of the garment's points, and a small hole has under this many.
        const CRUMB_ONE_IN: usize = 12;
        const SMALL_HOLE_POINTS: usize = 250;
        /// The unsharp mask on the labels.
        const NEAR_ROUNDS: usize = 3;
        const WIDE_ROUNDS: usize = 10;
        const WIDE_WEIGHT: f32 = 0.7;
        let Mesh { points, .. } = &self.surface;
        let rings = Rings::of(&self.surface);
        let edges = self.surface.edges();
        let painted = |n: usize| self.painted(points[n]);
        let odds = Vec::from_iter((0..points.len()).map(|n| {
            painted(n).map_or(self.odds[n], |is_garment| if is_garment { PAINTED_ODDS } else { -PAINTED_ODDS })
        }));
        let cost = |&[a, b]: &[u32; 2]| evidence::seam_cost(&self.surface, a as usize, b as usize);
        let mut labels = crate::min_cut::label(&odds, &edges, &Vec::from_iter(edges.iter().map(cost)));
        // Crumbs go, and then small holes close, unless they were painted.
        for label in [true, false] {
            let regions = crate::mesh::connected_components(
                points.len(),
                edges.iter().copied().filter(|edge| edge.iter().all(|&n| labels[n as usize] == label)),
            );
            let mut sizes = vec![0; points.len()];
            (0..points.len())
                .for_each(|n| sizes[regions[n]] += if painted(n) == Some(label) { points.len() } else { 1 });
            let least =
                if label { labels.iter().filter(|&&own| own).count() / CRUMB_ONE_IN } else { SMALL_HOLE_POINTS };
            (0..points.len()).for_each(|n| labels[n] ^= labels[n] == label && sizes[regions[n]] < least);
        }
        let smoothed = |field: &[f32], rounds: usize| {
            let mean = |field: &[f32], n: usize| {
                (field[n] + rings.round(n).map(|other| field[other]).sum::<f32>()) / (1 + rings.round(n).len()) as f32
            };
            (0..rounds).fold(field.to_vec(), |field, _| (0..points.len()).map(|n| mean(&field, n)).collect())
        };
        // Less a wider mean, which leaves a straight hem where it is and keeps a thin strap from melting away.
        let near = smoothed(&Vec::from_iter(labels.iter().map(|&label| if label { 1.0 } else { -1.0 })), NEAR_ROUNDS);
        near.iter().zip(smoothed(&near, WIDE_ROUNDS)).map(|(near, wide)| near - WIDE_WEIGHT * wide).collect()
    }

    /// The garment alone, where it lies in the scan.
    pub fn garment(&self) -> Mesh {
        const STRAP_MARGIN_M: f32 = 0.005;
        let mut mesh = self.surface.clone();
        let (field, straps) = self.field_and_straps();
        let sides = divide(&mut mesh, field);
        mesh.keep_triangles(|n| sides[n]);
        // A hem's own colour is half that of what lies beyond it.
        let rim = mesh.rim();
        let rings = Rings::of(&mesh);
        for n in (0..mesh.colours.len()).filter(|&n| rim[n]) {
            let inner = rings
                .round(n)
                .flat_map(|other| rings.round(other))
                .filter(|&other| !rim[other] && rings.round(other).all(|next| !rim[next]));
            mesh.colours[n] = inner.map(|other| mesh.colours[other]).next().unwrap_or(mesh.colours[n]);
        }
        let strap_colour =
            |point_m: Vec3| straps.iter().find(|strap| strap.inside_m(point_m) > -STRAP_MARGIN_M)?.colour;
        for (colour, &point_m) in mesh.colours.iter_mut().zip(&mesh.points) {
            *colour = strap_colour(point_m).map_or(*colour, |own| own.map(to_byte).into());
        }
        if let Some(atlas) = Atlas::transferred(&self.scan.mesh, &mesh, strap_colour) {
            atlas.put_on(&mut mesh);
        }
        mesh
    }
}

pub struct Peeler {
    /// In the first scan's pose.
    outfit: MeshOutfit,
    /// The last scan, in its own.
    outermost: Rigged,
}

impl Peeler {
    pub fn new(body: Rigged) -> Self {
        Self { outermost: Rigged::clone(&body), outfit: MeshOutfit { body, garments: Vec::new() } }
    }

    /// `scan` is in metres with Y up.
    pub fn begin(&self, scan: &Mesh, kind: Kind) -> Result<LayerCutout> {
        const MOST_HEIGHT_CHANGE_SHARE: f32 = 0.12;
        const MOST_SCAN_AREA_M2: f32 = 30.0;
        const MOST_MISFIT_SHARE: f32 = 0.45;
        let (low, high) = scan.bounds();
        let (own_low, own_high) = self.outermost.mesh.bounds();
        let [height_m, own_m] = [high.y - low.y, own_high.y - own_low.y];
        ensure!(
            (height_m / own_m - 1.0).abs() < MOST_HEIGHT_CHANGE_SHARE && scan.area() < MOST_SCAN_AREA_M2,
            "it is {height_m:.2} m tall, and the scan before it {own_m:.2} m; it must show the same whole person"
        );
        let scan = outer::visible(scan);
        let (bind, misfit_share) = repose(&self.outermost, &scan);
        let mut inner = self.outermost.clone();
        ensure!(
            misfit_share < MOST_MISFIT_SHARE,
            "the scan before it does not fit inside it; it must show the same person in about the same pose, with more on"
        );
        crate::stop::check()?;
        inner.mesh.points = carried(&inner.mesh.points, &inner.influences, &inner.bind, &bind);
        inner.bind = bind;
        let surface = outer::remeshed(&scan);
        let mut rigged = inner.clone();
        let body = &self.outfit.body;
        let skin = body.mesh.moved_to(carried(&body.mesh.points, &body.influences, &body.bind, &bind));
        let odds = evidence::odds(&surface, &transfer(&skin, &body.influences, &surface), &inner, &skin, kind);
        rigged.influences = transfer(&inner.mesh, &inner.influences, &scan);
        rigged.mesh = scan;
        Ok(LayerCutout { surface, dabs: Vec::new(), misfit_share, kind, odds, scan: rigged })
    }

    /// Adds the garment, and gives it as it lay in its scan.
    pub fn accept(&mut self, cutout: LayerCutout, name: &str) -> Result<Mesh> {
        const LEAST_GARMENT_AREA_M2: f32 = 0.04;
        let mut mesh = cutout.garment();
        let mut posed = self.outfit.body.clone();
        ensure!(
            mesh.area() > LEAST_GARMENT_AREA_M2,
            "it shows no new {} over the scan before it; check the order and the kind",
            cutout.kind
        );
        mesh.name = self.outfit.free_name(name);
        posed.mesh.points = carried(&posed.mesh.points, &posed.influences, &posed.bind, &cutout.scan.bind);
        posed.bind = cutout.scan.bind;
        let mut garment = with_weights(&posed, MeshGarment::new(mesh.clone(), cutout.kind));
        garment.mesh.points = carried(&mesh.points, &garment.influences, &posed.bind, &self.outfit.body.bind);
        self.outfit.garments.push(garment);
        self.outermost = cutout.scan;
        Ok(mesh)
    }

    pub fn finish(self) -> MeshOutfit {
        layered(self.outfit)
    }
}
