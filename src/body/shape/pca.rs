//! Builds a shape model by principal component analysis of bodies that share their triangles (Hu et al., section 5.1).

use anyhow::{Result, ensure};
use fitroom_capture::Vec3;
use nalgebra::{DMatrix, DVector};

use super::{Model, mean_value};
use crate::body::fit::{fit, rigid_alignment};
use crate::body::skeleton::{BONES, HIPS, Pose, joints_of};
use crate::body::{Rigged, Rotation, Skinning};
use crate::mesh::Mesh;
use crate::mesh::axes::Hints;

const MOST_COMPONENTS: usize = 48;

/// The model of bodies at rest that share the points of `template`. `sexes` is empty, or -1 or 1 for each.
pub fn build(template: &Rigged, bodies: &[Vec<Vec3>], sexes: &[f32]) -> Model {
    let count = bodies.len();
    let points = template.mesh.points.len();
    let mut sample = DMatrix::from_fn(3 * points, count, |row, body| bodies[body][row / 3][row % 3]);
    let mean = sample.column_mean();
    sample.column_iter_mut().for_each(|mut body| body -= &mean);
    // By area, or the many small triangles of the face and hands would take up the components.
    let mut areas = vec![0.0; points];
    (0..template.mesh.triangles.len()).for_each(|n| {
        template.mesh.triangles[n]
            .iter()
            .for_each(|&point| areas[point as usize] += template.mesh.area_normal(n).norm())
    });
    let weighted = DMatrix::from_fn(count, 3 * points, |body, row| sample[(row, body)] * areas[row / 3]);
    // There are far fewer bodies than coordinates, so the eigenvectors are found among the bodies.
    let eigen = (weighted * &sample).cast::<f64>().symmetric_eigen();
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    order.truncate(MOST_COMPONENTS.min(count - 1));
    let mixes = eigen.eigenvectors.select_columns(&order).cast::<f32>() / (count as f32).sqrt();
    let columns = sample * &mixes;
    let mut mean_m: Vec<Vec3> = mean.as_slice().chunks_exact(3).map(Vec3::from_row_slice).collect();
    let mut basis_m: Vec<Vec3> = (0..points * order.len())
        .map(|n| columns.fixed_view::<3, 1>(n / order.len() * 3, n % order.len()).into())
        .collect();
    for joint_m in template.joints_m() {
        let weights = mean_value::coordinates(&template.mesh, joint_m);
        let follow = |point: &dyn Fn(usize) -> Vec3| {
            weights.iter().enumerate().map(|(n, weight)| point(n) * *weight).sum::<Vec3>()
        };
        // Holes in a scan spoil the coordinates a little; what they miss stays as an offset.
        mean_m.push(joint_m + follow(&|n| mean_m[n] - template.mesh.points[n]));
        basis_m.extend(
            (0..order.len()).map(|component| follow(&|n| basis_m[n * order.len() + component])).collect::<Vec<_>>(),
        );
    }
    let sex = if sexes.is_empty() { Vec::new() } else { mixes.tr_mul(&DVector::from_row_slice(sexes)).data.into() };
    let explained = (order.iter().map(|&n| eigen.eigenvalues[n]).sum::<f64>() / eigen.eigenvalues.sum()) as f32;
    Model {
        triangles: template.mesh.triangles.clone(),
        influences: template.influences.clone(),
        mean_m,
        basis_m,
        template_m: template.mesh.points.iter().copied().chain(template.joints_m()).collect(),
        sex,
        explained,
    }
}

/// A model of the user's own scans, which share their triangles and roughly their pose. `standard` lends its skeleton.
pub fn from_scans(standard: &Model, scans: &[Mesh], hints: Hints) -> Result<Model> {
    ensure!(scans.len() >= 3, "a model needs at least 3 scans, and there are {}", scans.len());
    let first = &scans[0];
    for scan in scans {
        let name = &scan.name;
        let other = &first.name;
        ensure!(
            scan.points.len() == first.points.len() && scan.triangles == first.triangles,
            "{name} does not have the vertices and faces of {other}; the scans must be registered to one template"
        );
    }
    let aligned = |scan: &Mesh| {
        let motion = rigid_alignment(&scan.points, &first.points);
        scan.points.iter().map(|point| motion.rotation * point + motion.translation.vector).collect::<Vec<_>>()
    };
    let bodies: Vec<Vec<Vec3>> = scans.iter().map(aligned).collect();
    let mean = (0..first.points.len())
        .map(|n| bodies.iter().map(|body| body[n]).sum::<Vec3>() / bodies.len() as f32)
        .collect();
    let fitted = fit(standard, Mesh::new("mean", mean, first.triangles.clone()), hints)?;
    let mut posed = fitted.body.clone();
    let rest = Pose { hips_m: fitted.body.joints_m()[HIPS], turns: [Rotation::identity(); BONES] };
    let mut to_rest = |points: Vec<Vec3>| {
        posed.mesh.points = points;
        fitted.placement.apply(&mut posed.mesh);
        posed.posed_points_m(&rest, Skinning::DualQuaternion)
    };
    let bodies: Vec<Vec<Vec3>> = bodies.into_iter().map(&mut to_rest).collect();
    let spread_m =
        bodies.iter().flat_map(|body| body.iter().zip(&bodies[0])).map(|(a, b)| (a - b).norm()).fold(0.0, f32::max);
    ensure!(spread_m > 1e-3, "the scans are all the same body");
    let bind = joints_of(&rest.frames(&fitted.body.rest_m())).map(Into::into);
    let template = Rigged { mesh: fitted.body.posed(&rest, Skinning::DualQuaternion), bind, ..fitted.body };
    Ok(build(&template, &bodies, &[]))
}
