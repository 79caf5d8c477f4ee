//! A moving surface that cloth stays outside of: a body, or the outside of a garment.

use fitroom_capture::Vec3;

use crate::mesh::{AabbTree, Mesh, nearest_weights};

/// Seen from afar many triangles are about equally near, and moving cloth needs only one of them.
const SLACK: f32 = 0.06;

/// Which way a point of cloth faces, and the zones of the body that it lies over, one bit each.
#[derive(Clone, Copy)]
pub struct Facing {
    pub outward: Vec3,
    pub zones: u8,
}

#[derive(Clone, Copy)]
pub struct Touch {
    pub triangle: usize,
    pub weights: Vec3,
    /// The way out.
    pub normal: Vec3,
    /// Negative inside.
    pub gap_m: f32,
}

/// Where a point last lay over a collider.
#[derive(Clone, Copy)]
pub struct Trail {
    triangle: u32,
    /// Looks until the next search of the whole surface.
    wait: u8,
}

impl Trail {
    pub const NONE: Self = Self { triangle: u32::MAX, wait: 0 };

    pub fn search_now(&mut self) {
        self.wait = 0;
    }

    pub fn hint(self) -> usize {
        self.triangle as usize
    }
}

#[derive(Clone)]
struct Face {
    centre_m: Vec3,
    radius_m: f32,
    normal: Vec3,
}

#[derive(Clone)]
pub struct Collider {
    mesh: Mesh,
    /// For each triangle.
    zones: Vec<u8>,
    faces: Vec<Face>,
    /// The triangle across from each corner.
    beside: Vec<[u32; 3]>,
    normals: Vec<Vec3>,
    tree: AabbTree,
    /// Evenly spread points, each with its zones, that cloth must cover.
    probes: Vec<(u32, u8)>,
}

fn boxes(mesh: &Mesh) -> Vec<(Vec3, Vec3)> {
    (0..mesh.triangles.len()).map(|n| mesh.box_of(n)).collect()
}

fn beside(mesh: &Mesh) -> Vec<[u32; 3]> {
    let sides = |(n, &[a, b, c]): (usize, &[u32; 3])| [((b, c), n as u32), ((c, a), n as u32), ((a, b), n as u32)];
    let owners: rustc_hash::FxHashMap<(u32, u32), u32> = mesh.triangles.iter().enumerate().flat_map(sides).collect();
    mesh.triangles
        .iter()
        .map(|&[a, b, c]| [(c, b), (a, c), (b, a)].map(|side| owners.get(&side).copied().unwrap_or(u32::MAX)))
        .collect()
}

impl Collider {
    /// The triangles face outwards, and each has its zones.
    pub fn new(points_m: &[Vec3], triangles: Vec<[u32; 3]>, zones: Vec<u8>) -> Self {
        const PROBE_SPACING_M: f32 = 0.008;
        let mesh = Mesh::new("", points_m.to_vec(), triangles);
        let mut cells = rustc_hash::FxHashSet::default();
        let corners = mesh.triangles.iter().zip(&zones).flat_map(|(triangle, &zones)| triangle.map(|n| (n, zones)));
        let probes = corners
            .filter(|&(n, _)| cells.insert(points_m[n as usize].map(|m| (m / PROBE_SPACING_M) as i32)))
            .collect();
        let tree = AabbTree::new(&boxes(&mesh));
        let mut collider =
            Self { beside: beside(&mesh), mesh, zones, faces: Vec::new(), normals: Vec::new(), tree, probes };
        collider.move_to(points_m);
        collider
    }

    pub fn move_to(&mut self, points_m: &[Vec3]) {
        self.mesh.points.copy_from_slice(points_m);
        let Self { mesh, tree, faces, normals, .. } = self;
        let face = |n: usize| {
            let corners = mesh.corners(n);
            let normal = mesh.area_normal(n).try_normalize(1e-12).unwrap_or_default();
            let centre_m = (corners[0] + corners[1] + corners[2]) / 3.0;
            let radius_m = corners.iter().map(|corner| (corner - centre_m).norm_squared()).fold(0.0, f32::max).sqrt();
            Face { centre_m, radius_m, normal }
        };
        (*faces, *normals) = rayon::join(
            || (0..mesh.triangles.len()).map(face).collect(),
            || {
                tree.refit(&boxes(mesh));
                mesh.normals()
            },
        );
    }

    /// As [`Collider::move_to`], for so small a move that the normals and the tree can stay.
    pub fn nudge_to(&mut self, points_m: &[Vec3]) {
        self.mesh.points.copy_from_slice(points_m);
    }

    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    pub(super) fn probe_count(&self) -> usize {
        self.probes.len()
    }

    pub(super) fn probe(&self, n: usize) -> (Vec3, Facing) {
        let (point, zones) = self.probes[n];
        (self.mesh.points[point as usize], Facing { outward: self.normals[point as usize], zones })
    }

    #[inline]
    fn blend(&self, values: &[Vec3], triangle: usize, weights: Vec3) -> Vec3 {
        let [a, b, c] = self.mesh.triangles[triangle];
        values[a as usize] * weights.x + values[b as usize] * weights.y + values[c as usize] * weights.z
    }

    /// Where a touched point is now, and its normal.
    pub fn plane(&self, &Touch { triangle, weights, .. }: &Touch) -> (Vec3, Vec3) {
        let normal = self.blend(&self.normals, triangle, weights).try_normalize(1e-6);
        (self.blend(&self.mesh.points, triangle, weights), normal.unwrap_or(self.faces[triangle].normal))
    }

    /// Whether a triangle is of the surface that some cloth lies on, and not of a limb beside it.
    #[inline]
    pub fn bears(&self, triangle: usize, facing: Facing) -> bool {
        /// The least cosine between the triangle's normal and the way that the cloth faces.
        const LEAST_BEARING_COSINE: f32 = -0.15;
        self.zones[triangle] & facing.zones != 0
            && self.faces[triangle].normal.dot(&facing.outward) > LEAST_BEARING_COSINE
    }

    /// A triangle takes the place of the best so far only if it is nearer by the share `slack`.
    #[inline]
    fn search(
        &self,
        point_m: Vec3,
        reach_m: f32,
        (hint, slack): (usize, f32),
        accepts: impl Fn(usize) -> bool,
    ) -> Option<(Touch, Vec3)> {
        let on = |triangle: usize| {
            let weights = nearest_weights(self.mesh.corners(triangle), point_m);
            (weights, point_m - self.blend(&self.mesh.points, triangle, weights))
        };
        let hinted = Some(hint)
            .filter(|&hint| hint < self.faces.len() && accepts(hint))
            .map(|hint| (hint, on(hint).1.norm()))
            .filter(|hinted| hinted.1 < reach_m);
        let mut best_m = hinted.map_or(reach_m, |(_, apart_m)| apart_m * (1.0 - slack));
        let nearer = self.tree.nearest(point_m, best_m * best_m, |n| {
            let face = &self.faces[n];
            let offset_m = face.centre_m - point_m;
            // The distance to the triangle's disc rules out nearly all, so this branch is predicted well.
            let height = offset_m.dot(&face.normal).powi(2);
            let beyond_m = ((offset_m.norm_squared() - height).abs().sqrt() - face.radius_m).max(0.0);
            if beyond_m * beyond_m + height > best_m * best_m || !accepts(n) {
                return f32::MAX;
            }
            let apart_m = on(n).1.norm();
            if apart_m >= best_m {
                return f32::MAX;
            }
            best_m = apart_m * (1.0 - slack);
            best_m * best_m
        });
        let (triangle, _) = nearer.or(hinted)?;
        let (weights, offset_m) = on(triangle);
        let mut touch = Touch { triangle, weights, normal: Vec3::zeros(), gap_m: 0.0 };
        touch.normal = self.plane(&touch).1;
        touch.gap_m = offset_m.dot(&touch.normal);
        Some((touch, offset_m))
    }

    /// The nearest point within reach. `hint` is a triangle that may be near, which makes the search quicker.
    pub fn nearest(&self, point_m: Vec3, reach_m: f32, hint: usize) -> Option<Touch> {
        let (touch, offset_m) = self.search(point_m, reach_m, (hint, 0.0), |_| true)?;
        // Within a triangle its own normal is the truth; at an edge or a corner the blended one is.
        let side = if touch.weights.min() > 0.0 { self.faces[touch.triangle].normal } else { touch.normal };
        let gap_m = offset_m.norm().copysign(offset_m.dot(&side));
        Some(Touch { normal: if gap_m.abs() > 1e-4 { offset_m / gap_m } else { touch.normal }, gap_m, ..touch })
    }

    /// The nearest point of the surface that bears some cloth, unless the cloth lies beyond that surface's edge.
    pub fn beneath(&self, point_m: Vec3, facing: Facing, reach_m: f32, hint: usize) -> Option<Touch> {
        self.nearly_beneath(point_m, facing, reach_m, (hint, 0.0))
    }

    fn nearly_beneath(&self, point_m: Vec3, facing: Facing, reach_m: f32, hint: (usize, f32)) -> Option<Touch> {
        /// Cloth may overhang an edge by this much, and by a share of its gap.
        const OVERHANG_M: f32 = 0.003;
        const OVERHANG_PER_GAP: f32 = 0.6;
        let (touch, offset_m) = self.search(point_m, reach_m, hint, |n| self.bears(n, facing))?;
        let aside_m = (offset_m - touch.normal * touch.gap_m).norm();
        (touch.weights.min() > 0.0 || aside_m < OVERHANG_M + OVERHANG_PER_GAP * touch.gap_m.abs()).then_some(touch)
    }

    /// Steps from triangle to triangle towards a point. `None` if that leads off the edge.
    #[inline]
    fn walk(&self, point_m: Vec3, mut triangle: usize) -> Option<Touch> {
        const MOST_WALK_STEPS: usize = 12;
        let mut last = [usize::MAX; 2];
        for _ in 0..MOST_WALK_STEPS {
            let [a, b, c] = self.mesh.corners(triangle);
            let normal = self.faces[triangle].normal;
            let to_a = a - point_m;
            let to_b = b - point_m;
            let to_c = c - point_m;
            let shares = Vec3::new(
                to_b.cross(&to_c).dot(&normal),
                to_c.cross(&to_a).dot(&normal),
                to_a.cross(&to_b).dot(&normal),
            );
            let corner =
                if shares.x < shares.y && shares.x < shares.z { 0 } else { 1 + usize::from(shares.z < shares.y) };
            let next = self.beside[triangle][corner] as usize;
            // Over a ridge, each side points to the other.
            if shares[corner] >= 0.0 || last.contains(&next) {
                let weights =
                    if shares[corner] > 0.0 { shares / shares.sum() } else { nearest_weights([a, b, c], point_m) };
                let mut touch = Touch { triangle, weights, normal, gap_m: 0.0 };
                let (on_m, normal) = self.plane(&touch);
                touch.normal = normal;
                touch.gap_m = (point_m - on_m).dot(&normal);
                return Some(touch);
            }
            last = [triangle, last[0]];
            triangle = Some(next).filter(|&next| next < self.faces.len())?;
        }
        None
    }

    /// As [`Collider::beneath`], for a point that is asked about again and again. It searches only every few times.
    #[inline]
    pub fn follow(&self, point_m: Vec3, facing: Facing, reach_m: f32, trail: &mut Trail) -> Option<Touch> {
        const LEAST_WALKS_PER_SEARCH: u8 = 8;
        if trail.wait > 0 {
            trail.wait -= 1;
            let walked = self.walk(point_m, Some(trail.hint()).filter(|&hint| hint < self.faces.len())?);
            if let Some(touch) =
                walked.filter(|touch| touch.gap_m.abs() < reach_m && self.bears(touch.triangle, facing))
            {
                trail.triangle = touch.triangle as u32;
                return Some(touch);
            }
        }
        let found = self.nearly_beneath(point_m, facing, reach_m, (trail.hint(), SLACK));
        // Uneven waits, so that the searches do not all fall in one frame.
        let spread = (point_m.x.to_bits() % 3) as u8;
        *trail = found.map_or(Trail { wait: 1 + spread, ..Trail::NONE }, |touch| Trail {
            triangle: touch.triangle as u32,
            wait: LEAST_WALKS_PER_SEARCH + 2 * spread,
        });
        found
    }

    /// Whether any surface that does not bear some cloth may be within reach of it.
    pub fn is_crowded(&self, point_m: Vec3, facing: Facing, reach_m: f32) -> bool {
        let is_near = |face: &Face| (face.centre_m - point_m).norm_squared() < (reach_m + 0.5 * face.radius_m).powi(2);
        let cost = |n: usize| if !self.bears(n, facing) && is_near(&self.faces[n]) { 0.0 } else { f32::MAX };
        self.tree.nearest(point_m, reach_m * reach_m, cost).is_some()
    }

    /// The nearest point of another limb that presses on some cloth from outside.
    pub fn against(&self, point_m: Vec3, facing: Facing, reach_m: f32) -> Option<Touch> {
        /// A limb presses if it faces against the cloth, and the cloth lies squarely over it.
        const OPPOSED_COSINE: f32 = -0.2;
        const SQUARELY_COSINE: f32 = 0.7;
        let presses =
            |n: usize| self.zones[n] & facing.zones == 0 && self.faces[n].normal.dot(&facing.outward) < OPPOSED_COSINE;
        let (touch, offset_m) = self.search(point_m, reach_m, (usize::MAX, SLACK), presses)?;
        (touch.gap_m.abs() > SQUARELY_COSINE * offset_m.norm()).then_some(touch)
    }
}
