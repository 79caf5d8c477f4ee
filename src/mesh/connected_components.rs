//! Finds the connected components of a mesh by union-find, takes meshes apart and puts them together.

use super::triangle_mesh::{CLAY, Material, Mesh};
use super::{Repairs, repair};

/// For each of `count` items, the lowest item that `links` join it to, by union-find with path splitting.
pub fn connected_components(count: usize, links: impl IntoIterator<Item = [u32; 2]>) -> Vec<usize> {
    let mut leaders = Vec::from_iter(0..count);
    let leader = |leaders: &mut [usize], mut item: usize| {
        while leaders[item] != item {
            (leaders[item], item) = (leaders[leaders[item]], leaders[item]);
        }
        item
    };
    for link in links {
        let [a, b] = link.map(|item| leader(&mut leaders, item as usize));
        leaders[a.max(b)] = a.min(b);
    }
    (0..count).map(|item| leader(&mut leaders, item)).collect()
}

impl Mesh {
    /// For each point, the first point of its connected piece.
    pub fn pieces(&self) -> Vec<usize> {
        connected_components(self.points.len(), self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [a, c]]))
    }

    /// The area of each piece, at its first point.
    pub fn piece_areas(&self, pieces: &[usize]) -> Vec<f32> {
        let mut areas = vec![0.0; pieces.len()];
        for (n, triangle) in self.triangles.iter().enumerate() {
            areas[pieces[triangle[0] as usize]] += self.area_normal(n).norm();
        }
        areas
    }

    /// The sides that only one triangle has, each running as it does there.
    pub fn border(&self) -> Vec<[u32; 2]> {
        let sides = repair::sides(self);
        let lone = sides.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() == 1).map(|run| run[0]);
        lone.map(|([low, high], _, is_rising)| if is_rising { [low, high] } else { [high, low] }).collect()
    }

    /// For each point, whether it is on the border.
    pub fn rim(&self) -> Vec<bool> {
        let mut rim = vec![false; self.points.len()];
        self.border().into_iter().flatten().for_each(|point| rim[point as usize] = true);
        rim
    }

    /// Drops all other triangles, and the points that only they used. Returns each point's former number.
    pub fn keep_triangles(&mut self, is_kept: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut repairs = Repairs::default();
        self.triangles
            .iter_mut()
            .enumerate()
            .filter(|(n, _)| !is_kept(*n))
            .for_each(|(_, triangle)| *triangle = [0; 3]);
        repair::compact(self, &mut repairs);
        repairs.origins
    }

    /// Keeps the connected pieces for which `is_kept` holds, given their number of triangles and the largest's.
    pub fn keep_pieces(&mut self, is_kept: impl Fn(usize, usize) -> bool) {
        let pieces = self.pieces();
        let mut sizes = vec![0; self.points.len()];
        let piece_of = Vec::from_iter(self.triangles.iter().map(|triangle| pieces[triangle[0] as usize]));
        piece_of.iter().for_each(|&piece| sizes[piece] += 1);
        let largest = sizes.iter().copied().max().unwrap_or(0);
        self.keep_triangles(|n| is_kept(sizes[piece_of[n]], largest));
    }

    /// One mesh that looks like all of these, with their points and triangles in order.
    pub fn joined<'a>(parts: impl IntoIterator<Item = &'a Mesh> + Clone) -> Mesh {
        let any = |has: fn(&Mesh) -> bool| parts.clone().into_iter().any(has);
        let has_colours = any(|part| !part.colours.is_empty());
        let has_uvs = any(|part| !part.uvs.is_empty());
        let has_materials = any(|part| !part.material_of.is_empty());
        let mut whole = Mesh::default();
        for part in parts {
            let first = whole.points.len() as u32;
            let materials = whole.materials.len() as u32;
            if first == 0 {
                whole.name.clone_from(&part.name);
            }
            whole.points.extend(&part.points);
            whole.triangles.extend(part.triangles.iter().map(|triangle| triangle.map(|point| point + first)));
            whole.colours.extend(&part.colours);
            if has_colours && part.colours.is_empty() {
                whole.colours.resize(whole.points.len(), [255; 3]);
                let bare = (0..part.triangles.len()).filter(|&n| part.material(n).is_none_or(|own| own.colour == CLAY));
                bare.flat_map(|n| part.triangles[n]).for_each(|point| whole.colours[(first + point) as usize] = CLAY);
            }
            whole.uvs.extend(&part.uvs);
            whole.uvs.resize(if has_uvs { whole.triangles.len() } else { 0 }, Default::default());
            whole.materials.extend_from_slice(&part.materials);
            whole.material_of.extend(part.material_of.iter().map(|material| material + materials));
            if has_materials && part.material_of.is_empty() {
                whole.material_of.resize(whole.triangles.len(), whole.materials.len() as u32);
                whole.materials.push(Material { name: part.name.clone(), colour: CLAY, texture: None });
            }
        }
        whole
    }

    /// Drops colours, texture points and materials that it has only from being joined with other meshes.
    pub(super) fn drop_unused_looks(&mut self) {
        let mut used = self.material_of.clone();
        used.sort_unstable();
        used.dedup();
        self.material_of
            .iter_mut()
            .for_each(|material| *material = used.partition_point(|other| other < material) as u32);
        self.materials = used.iter().map(|&material| self.materials[material as usize].clone()).collect();
        if self.colours.iter().all(|&colour| colour == [255; 3]) {
            self.colours.clear();
        }
        if self.uvs.iter().flatten().all(|uv| uv.norm() == 0.0) {
            self.uvs.clear();
        }
    }

    /// The same surface with its points elsewhere.
    pub fn moved_to(&self, points: Vec<fitroom_capture::Vec3>) -> Mesh {
        Mesh { points, ..self.clone() }
    }
}
