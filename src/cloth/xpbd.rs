//! Moves the nodes of a cloth by extended position-based dynamics (XPBD), with one iteration in each small substep
//! (Macklin et al. 2019). Its constraints are stretch, bending, contact and a maximum distance from each node's guide.

use fitroom_capture::Vec3;

use super::{Fabric, Net};
use crate::mesh::AabbTree;

const GRAVITY_M_PER_S2: f32 = 9.81;
/// A longer step is shortened to this many substeps, which keeps any step stable and quick.
const MOST_SUBSTEPS: f32 = 2000.0;
/// Cloth that is squeezed wrinkles more finely than the net can show, so it resists by only this share.
const SQUEEZE: f32 = 0.02;

#[derive(Clone)]
struct Link {
    nodes: [u32; 2],
    length_m: f32,
    compliance: f32,
}

/// Three nodes in a row. The middle one keeps its distance from the line between the others.
#[derive(Clone)]
struct Bend {
    nodes: [u32; 3],
    share: f32,
    height_m: f32,
    compliance: f32,
}

/// A plane that a node stays above, as a point and a normal at the start of a step and at its end.
#[derive(Clone, Copy)]
pub struct Contact {
    pub node: usize,
    pub planes: [(Vec3, Vec3); 2],
    pub clearance_m: f32,
}

pub struct ClothStep<'a> {
    pub duration_s: f32,
    /// Where the body would take each node by the end of the step.
    pub guides_m: &'a [Vec3],
    /// How far each node may stray from its guide; 0 pins it.
    pub leashes_m: &'a [f32],
    /// The last is the strongest.
    pub contacts: &'a [Contact],
    pub floor_m: f32,
}

#[derive(Clone)]
pub struct XpbdCloth {
    pub nodes_m: Vec<Vec3>,
    pub substep_s: f32,
    /// As a share of the Earth's.
    pub gravity: f32,
    /// How fast a node takes on its guide's velocity.
    pub damping_per_s: f32,
    velocities: Vec<Vec3>,
    guides_m: Vec<Vec3>,
    cut_m: Vec<Vec3>,
    inverse_masses: Vec<f32>,
    links: Vec<Link>,
    bends: Vec<Bend>,
    friction: f32,
    thickness_m: f32,
}

fn bends(net: &Net, cut_m: &[Vec3], fabric: &Fabric) -> Vec<Bend> {
    /// Two links make a row if their cosine is below this.
    const ROW_COSINE: f32 = -0.75;
    let mut bends = Vec::new();
    for (middle, round) in net.neighbours.iter().enumerate() {
        let arm = |node: u32| cut_m[node as usize] - cut_m[middle];
        let cosine = |a: u32, b: u32| arm(a).dot(&arm(b)) / (arm(a).norm() * arm(b).norm() + 1e-12);
        let across = |&a: &u32| {
            let b = *round.iter().min_by(|&&b, &&c| cosine(a, b).total_cmp(&cosine(a, c)))?;
            (cosine(a, b) < ROW_COSINE).then_some([a.min(b), a.max(b)])
        };
        let mut rows = Vec::from_iter(round.iter().filter_map(across));
        rows.sort_unstable();
        rows.dedup();
        for &[a, b] in &rows {
            let first_m = arm(a).norm();
            let second_m = arm(b).norm();
            let share = first_m / (first_m + second_m);
            // The curvature is twice the height over both lengths, and 3/8 of its square lies along any one row.
            let n_per_m = fabric.bending_n_m * net.areas_m2[middle] * 8.0 / 3.0 / rows.len() as f32
                * (2.0 / first_m / second_m).powi(2);
            bends.push(Bend {
                nodes: [a, middle as u32, b],
                share,
                height_m: arm(a).lerp(&arm(b), share).norm(),
                compliance: 1.0 / n_per_m,
            });
        }
    }
    bends
}

/// Neighbours in a list would wait for each other's results; these do not, so the processor overlaps them.
fn interleaved<T>(items: Vec<T>) -> Vec<T> {
    const INTERLEAVING_STRIDE: usize = 23;
    let mut numbered = Vec::from_iter(items.into_iter().enumerate());
    numbered.sort_by_key(|(n, _)| n % INTERLEAVING_STRIDE);
    numbered.into_iter().map(|(_, item)| item).collect()
}

impl XpbdCloth {
    /// `cut_m` is the nodes with nothing stretched or bent, and `nodes_m` where they start.
    pub fn new(net: &Net, cut_m: Vec<Vec3>, nodes_m: Vec<Vec3>, fabric: &Fabric) -> Self {
        /// A node's least area in squared spacings, and the thickness that keeps nodes apart in spacings.
        const LEAST_AREA_SHARE: f32 = 0.3;
        const THICKNESS_SHARE: f32 = 0.8;

        const SUBSTEPS_PER_S: f32 = 600.0;
        const DAMPING_PER_S: f32 = 3.0;
        let area_m2 = |node: u32| net.areas_m2[node as usize].max(LEAST_AREA_SHARE * net.spacing_m.powi(2));
        let link = |&[a, b]: &[u32; 2]| {
            let length_m = (cut_m[a as usize] - cut_m[b as usize]).norm();
            let own_m2: f32 =
                [a, b].iter().map(|&node| area_m2(node) / net.neighbours[node as usize].len() as f32).sum();
            Link { nodes: [a, b], length_m, compliance: length_m * length_m / (3.0 * fabric.stretch_n_per_m * own_m2) }
        };
        Self {
            substep_s: 1.0 / SUBSTEPS_PER_S,
            gravity: 1.0,
            damping_per_s: DAMPING_PER_S,
            velocities: vec![Vec3::zeros(); nodes_m.len()],
            guides_m: nodes_m.clone(),
            inverse_masses: (0..nodes_m.len() as u32).map(|node| 1.0 / (fabric.kg_per_m2 * area_m2(node))).collect(),
            links: interleaved(net.links.iter().map(link).collect()),
            bends: interleaved(bends(net, &cut_m, fabric)),
            friction: fabric.friction,
            thickness_m: THICKNESS_SHARE * net.spacing_m,
            cut_m,
            nodes_m,
        }
    }

    pub fn guide_m(&self, node: usize) -> Vec3 {
        self.guides_m[node]
    }

    /// Moves all of it, without setting it in motion.
    pub fn shift(&mut self, shift_m: Vec3) {
        self.nodes_m.iter_mut().chain(&mut self.guides_m).for_each(|point| *point += shift_m);
    }

    /// Draws each node a share of the way to its guide, without setting it in motion.
    pub fn recall(&mut self, share: f32) {
        self.nodes_m.iter_mut().zip(&self.guides_m).for_each(|(point, guide)| *point = point.lerp(guide, share));
    }

    fn solve_weave(&mut self, substep_s: f32) {
        let points = &mut self.nodes_m[..];
        let inverse_masses = &self.inverse_masses[..];
        let per_s2 = substep_s.powi(-2);
        for Bend { nodes, share, height_m, compliance } in &self.bends {
            let [a, middle, b] = nodes.map(|node| node as usize);
            let rest = 1.0 - share;
            let rise = points[middle] - points[a] * rest - points[b] * *share;
            let now_m = rise.norm() + 1e-9;
            let [by_a, by_b] = [inverse_masses[a] * rest, inverse_masses[b] * share];
            let push = rise
                * ((height_m - now_m)
                    / (now_m * (inverse_masses[middle] + by_a * rest + by_b * share + compliance * per_s2)));
            points[middle] += push * inverse_masses[middle];
            points[a] -= push * by_a;
            points[b] -= push * by_b;
        }
        for Link { nodes, length_m, compliance } in &self.links {
            let [a, b] = nodes.map(|node| node as usize);
            let along = points[b] - points[a];
            let now_m = along.norm() + 1e-9;
            let softness = compliance * per_s2 * if now_m < *length_m { 1.0 / SQUEEZE } else { 1.0 };
            let pull = along * ((now_m - length_m) / (now_m * (inverse_masses[a] + inverse_masses[b] + softness)));
            points[a] += pull * inverse_masses[a];
            points[b] -= pull * inverse_masses[b];
        }
    }

    /// Loose nodes that may meet in this step, and how far apart they stay.
    fn meetings(&self, step: &ClothStep) -> Vec<(usize, usize, f32)> {
        /// In thicknesses: a loose node's leash, how near a pair is now, and how far apart it must be as cut.
        const LOOSE_THICKNESSES: f32 = 4.0;
        const NEAR_THICKNESSES: f32 = 1.25;
        const CUT_APART_THICKNESSES: f32 = 2.2;
        let loose = Vec::from_iter(
            (0..self.nodes_m.len()).filter(|&n| step.leashes_m[n] > LOOSE_THICKNESSES * self.thickness_m),
        );
        let tree = AabbTree::of_points(loose.iter().map(|&n| self.nodes_m[n]));
        let mut pairs = Vec::new();
        for &a in &loose {
            tree.near(self.nodes_m[a], 2.0 * self.thickness_m, |k| {
                let b = loose[k];
                let closing_m =
                    ((self.velocities[a] - self.velocities[b]).norm() * step.duration_s).min(self.thickness_m);
                let is_near =
                    (self.nodes_m[a] - self.nodes_m[b]).norm() < NEAR_THICKNESSES * self.thickness_m + closing_m;
                if a < b && is_near && (self.cut_m[a] - self.cut_m[b]).norm() > CUT_APART_THICKNESSES * self.thickness_m
                {
                    pairs.push((a, b, self.thickness_m));
                }
            });
        }
        pairs
    }

    /// Lifts a node along a normal, and takes from its slip along the surface what friction can.
    fn rub(&mut self, node: usize, normal: Vec3, depth_m: f32, moved_m: Vec3) {
        let slip_m = moved_m - normal * moved_m.dot(&normal);
        self.nodes_m[node] += normal * depth_m - slip_m * (self.friction * depth_m / (slip_m.norm() + 1e-12)).min(1.0);
    }

    pub fn step(&mut self, step: &ClothStep) {
        /// Each of two nodes that meet undoes this share of their overlap in a substep.
        const SEPARATION_SHARE: f32 = 0.25;
        /// The most speed that a node keeps, relative to its guide.
        const MOST_SPEED_M_PER_S: f32 = 5.0;
        let count = (step.duration_s / self.substep_s - 1e-3).ceil().clamp(1.0, MOST_SUBSTEPS);
        let substep_s = (step.duration_s / count).clamp(1e-6, self.substep_s);
        let meetings = self.meetings(step);
        let drag = crate::maths::catch_up(substep_s, 1.0 / self.damping_per_s);
        let strides_m = Vec::from_iter(step.guides_m.iter().zip(&self.guides_m).map(|(to, from)| (to - from) / count));
        // What starts too deep comes out over the whole step, and so gains no great speed.
        let shortfall = |Contact { node, planes: [(point_m, normal), _], clearance_m }: &Contact| {
            (clearance_m - (self.nodes_m[*node] - point_m).dot(normal)).max(0.0)
        };
        let shortfalls_m = Vec::from_iter(step.contacts.iter().map(shortfall));
        let mut before_m = self.nodes_m.clone();
        let fall = Vec3::y() * (-GRAVITY_M_PER_S2 * self.gravity * substep_s);
        for done in (1..=count as usize).map(|n| n as f32 / count) {
            before_m.copy_from_slice(&self.nodes_m);
            for ((point, velocity), stride_m) in self.nodes_m.iter_mut().zip(&self.velocities).zip(&strides_m) {
                *point += (velocity * (1.0 - drag) + fall) * substep_s + stride_m * drag;
            }
            self.solve_weave(substep_s);
            for &(a, b, apart_m) in &meetings {
                let between = self.nodes_m[b] - self.nodes_m[a];
                let push = between * (SEPARATION_SHARE * (apart_m / (between.norm() + 1e-6) - 1.0).max(0.0));
                self.nodes_m[a] -= push;
                self.nodes_m[b] += push;
            }
            for (((point, guide), stride_m), leash_m) in
                self.nodes_m.iter_mut().zip(&mut self.guides_m).zip(&strides_m).zip(step.leashes_m)
            {
                *guide += stride_m;
                *point = *guide + (*point - *guide).cap_magnitude(*leash_m);
            }
            for (&Contact { node, planes: [from, to], clearance_m }, shortfall_m) in
                step.contacts.iter().zip(&shortfalls_m)
            {
                let normal = from.1.lerp(&to.1, done);
                let depth_m = clearance_m
                    - shortfall_m * (1.0 - done)
                    - (self.nodes_m[node] - from.0.lerp(&to.0, done)).dot(&normal);
                if depth_m > 0.0 {
                    self.rub(node, normal, depth_m, self.nodes_m[node] - before_m[node] - (to.0 - from.0) / count);
                }
            }
            for (node, before_m) in before_m.iter().enumerate() {
                if self.nodes_m[node].y < step.floor_m {
                    self.nodes_m[node].y = step.floor_m;
                }
                self.velocities[node] = (self.nodes_m[node] - before_m) / substep_s;
            }
        }
        for (velocity, stride_m) in self.velocities.iter_mut().zip(strides_m) {
            *velocity = stride_m / substep_s + (*velocity - stride_m / substep_s).cap_magnitude(MOST_SPEED_M_PER_S);
        }
        self.guides_m.copy_from_slice(step.guides_m);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::Facing;
    use super::*;
    use crate::mesh::Mesh;

    const EDGE_M: f32 = 0.02;

    /// Equilateral triangles, in rows that run `along` and lie side by side `across`.
    fn sheet(fabric: &Fabric, [columns, rows]: [u32; 2], along: Vec3, across: Vec3) -> XpbdCloth {
        let point = |n: u32| {
            (along * ((n % columns) as f32 + (n / columns % 2) as f32 / 2.0) + across * 0.866 * (n / columns) as f32)
                * EDGE_M
        };
        let pair = |n: u32| match n / columns % 2 {
            0 => [[n, n + 1, n + columns], [n + 1, n + columns + 1, n + columns]],
            _ => [[n, n + columns + 1, n + columns], [n, n + 1, n + columns + 1]],
        };
        let triangles = (0..columns * (rows - 1)).filter(|n| n % columns < columns - 1).flat_map(pair).collect();
        let mesh = Mesh::new("", (0..columns * rows).map(point).collect(), triangles);
        let net = Net::new(&mesh, &vec![Facing { outward: Vec3::z(), zones: 1 }; mesh.points.len()], 0.9 * EDGE_M);
        XpbdCloth::new(&net, net.pick(&mesh.points), net.pick(&mesh.points), fabric)
    }

    fn run(
        cloth: &mut XpbdCloth,
        steps: usize,
        duration_s: f32,
        is_pinned: impl Fn(Vec3) -> bool,
        contacts: &[Contact],
    ) {
        let guides_m = cloth.cut_m.clone();
        let leashes_m = Vec::from_iter(guides_m.iter().map(|&point| if is_pinned(point) { 0.0 } else { f32::MAX }));
        let step = ClothStep { duration_s, guides_m: &guides_m, leashes_m: &leashes_m, contacts, floor_m: f32::MIN };
        (0..steps).for_each(|_| cloth.step(&step));
    }

    /// The mean movement of the nodes that were furthest in a direction.
    fn tip_moved_m(cloth: &XpbdCloth, direction: Vec3) -> Vec3 {
        let furthest = cloth.cut_m.iter().map(|point| point.dot(&direction)).fold(f32::MIN, f32::max);
        let tip = cloth.cut_m.iter().zip(&cloth.nodes_m).filter(|(cut, _)| cut.dot(&direction) > furthest - 1e-3);
        tip.clone().map(|(cut, now)| now - cut).sum::<Vec3>() / tip.count() as f32
    }

    #[test]
    fn it_falls_as_galileo_found() {
        let mut cloth = sheet(&Fabric::SILK, [4, 4], Vec3::x(), Vec3::z());
        cloth.damping_per_s = 1e-6;
        run(&mut cloth, 12, 1.0 / 30.0, |_| false, &[]);
        assert!((tip_moved_m(&cloth, Vec3::x()).y / (-4.905 * 0.16) - 1.0).abs() < 0.01);
    }

    #[test]
    fn a_hanging_strip_stretches_as_an_elastic_bar() {
        let fabric = Fabric { stretch_n_per_m: 20.0, ..Fabric::LEATHER };
        let mut cloth = sheet(&Fabric { bending_n_m: 1e-9, ..fabric }, [21, 9], -Vec3::y(), Vec3::x());
        cloth.substep_s = 1.0 / 3000.0;
        cloth.damping_per_s = 20.0;
        run(&mut cloth, 40, 1.0 / 30.0, |point| point.y > -0.015, &[]);
        let expected_m = fabric.kg_per_m2 * 9.81 * 0.4 * 0.4 / 2.0 / fabric.stretch_n_per_m;
        let ratio = -tip_moved_m(&cloth, -Vec3::y()).y / expected_m;
        assert!((ratio - 1.0).abs() < 0.2, "{ratio}");
    }

    #[test]
    fn a_cantilever_droops_as_a_beam() {
        let fabric = Fabric { bending_n_m: 0.03, ..Fabric::LEATHER };
        let mut cloth = sheet(&fabric, [10, 9], Vec3::x(), Vec3::z());
        cloth.substep_s = 1.0 / 20_000.0;
        cloth.damping_per_s = 40.0;
        run(&mut cloth, 20, 1.0 / 30.0, |point| point.x < 0.035, &[]);
        // The clamp acts between the last two pinned columns.
        let expected_m = fabric.kg_per_m2 * 9.81 * 0.17f32.powi(4) / 8.0 / fabric.bending_n_m;
        let ratio = -tip_moved_m(&cloth, Vec3::x()).y / expected_m;
        assert!((ratio - 1.0).abs() < 0.3, "{ratio}");
    }

    #[test]
    fn it_holds_on_a_slope_up_to_the_angle_of_friction_and_then_slides_as_coulomb_says() {
        for slope_rad in [0.35f32, 0.6] {
            let down = Vec3::new(slope_rad.cos(), -slope_rad.sin(), 0.0);
            let normal = Vec3::new(slope_rad.sin(), slope_rad.cos(), 0.0);
            let mut cloth = sheet(&Fabric::COTTON, [4, 4], down, Vec3::z());
            cloth.damping_per_s = 1e-6;
            let contacts = Vec::from_iter((0..16).map(|node| Contact {
                node,
                planes: [(Vec3::zeros(), normal); 2],
                clearance_m: 0.0,
            }));
            run(&mut cloth, 30, 1.0 / 30.0, |_| false, &contacts);
            let expected_m = 4.905 * (slope_rad.sin() - Fabric::COTTON.friction * slope_rad.cos()).max(0.0);
            assert!((tip_moved_m(&cloth, down).norm() - expected_m).abs() < 0.002 + 0.02 * expected_m, "{slope_rad}");
        }
    }

    #[test]
    fn a_strip_that_falls_on_itself_stays_on_top() {
        let mut cloth = sheet(&Fabric::SILK, [16, 8], Vec3::x(), Vec3::z());
        // Folded in half; the lower half is held.
        cloth
            .nodes_m
            .iter_mut()
            .filter(|point| point.x > 0.165)
            .for_each(|point| *point = Vec3::new(0.33 - point.x, 0.03, point.z));
        let guides_m = cloth.cut_m.clone();
        let leashes_m = vec![f32::MAX; guides_m.len()];
        let mut lowest_m = f32::MAX;
        for _ in 0..20 {
            cloth.step(&ClothStep {
                duration_s: 1.0 / 60.0,
                guides_m: &guides_m,
                leashes_m: &leashes_m,
                contacts: &[],
                floor_m: 0.0,
            });
            lowest_m = lowest_m.min(tip_moved_m(&cloth, Vec3::x()).y);
        }
        assert!(lowest_m > 0.005, "{lowest_m}");
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 24, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn any_step_is_stable_and_repeats_exactly(power in -7.0f32..4.0, fabric in 0..6usize) {
            let [first, second] = [(); 2].map(|()| {
                let mut cloth = sheet(&Fabric::ALL[fabric], [6, 6], Vec3::x(), Vec3::z());
                run(&mut cloth, 3, 10f32.powf(power), |point| point.norm() < 1e-3, &[]);
                cloth.nodes_m
            });
            prop_assert!(first == second && first.iter().all(|point| point.norm() < 0.2));
        }
    }
}
