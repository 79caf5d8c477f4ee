//! The figures on dressed bodies, found without the cloth's own collision code.

use fitroom::body::motion::{Bvh, Mapping};
use fitroom::body::skeleton::{BONES, Pose};
use fitroom::body::{Rigged, Rotation};
use fitroom::dress::{Drape, DrapeMode, MeshGarment, MeshOutfit};
use fitroom::mesh::axes::Hints;
use fitroom::mesh::sampling::samples;
use fitroom::mesh::{Extras, Mesh, Nearest, Surface, read, write};
use fitroom::studio::{Animation, MotionSource, Style};
use fitroom_capture::Vec3;
use rand::{Rng, SeedableRng};

use super::{Shop, real_data};

pub fn on_template(name: &str) -> String {
    real_data(&format!("garments/on-template/{name}.obj"))
}

/// Every garment of the real data.
pub fn garment_files() -> Vec<String> {
    let listed = std::fs::read_dir(real_data("garments/on-template"))
        .unwrap()
        .map(|entry| entry.unwrap().path().display().to_string());
    let others = [
        "cloth-fit/LCL_Skirt_DressEvening_003/garment",
        "cloth-fit/Puffer_dense/garment",
        "codim-ipc/dress_knife_drape",
    ];
    let mut files = Vec::from_iter(
        listed
            .filter(|name| name.ends_with(".obj"))
            .chain(others.map(|name| real_data(&format!("garments/{name}.obj")))),
    );
    files.sort();
    files
}

pub fn outfit(shop: &Shop, name: &str) -> MeshOutfit {
    fitroom::studio::outfit_from_file(&shop.path(name), Hints::default(), || Ok(super::bodies::model()), &mut |_| {})
        .unwrap()
}

/// A point's signed distance from a closed mesh, and its nearest point there.
pub fn signed_m(mesh: &Mesh, surface: &Surface, normals: &[Vec3], point: Vec3) -> (f32, Nearest) {
    let mut near = surface.nearest(point).unwrap();
    if near.weights.min() <= 0.0 {
        near.normal = (0..3)
            .map(|k| normals[mesh.triangles[near.triangle][k] as usize] * near.weights[k])
            .sum::<Vec3>()
            .normalize();
    }
    ((point - near.point).norm().copysign((point - near.point).dot(&near.normal)), near)
}

/// The shares of garment vertices that are over 2 mm inside the body, and over 2 mm under a lower layer. A vertex is
/// under a layer if the way straight out from the skin meets that layer's outside within 2 cm.
pub fn inside_shares(meshes: &[Mesh]) -> [f32; 2] {
    let surfaces = Vec::from_iter(meshes.iter().map(Surface::new));
    let normals = meshes[0].normals();
    let mut counts = [0; 3];
    for (n, &point) in
        meshes.iter().enumerate().skip(1).flat_map(|(n, mesh)| mesh.points.iter().map(move |point| (n, point)))
    {
        let (gap_m, Nearest { normal, .. }) = signed_m(&meshes[0], &surfaces[0], &normals, point);
        let is_under = |lower: &Surface| {
            let hit =
                lower.cast(point + normal * 0.002, normal, 0.02).map(|along_m| point + normal * (0.002 + along_m));
            hit.is_some_and(|hit| {
                lower.nearest(hit).unwrap().normal.dot(&normal) > 0.5 && surfaces[n].cast(hit, normal, 0.02).is_none()
            })
        };
        counts = [
            counts[0] + usize::from(gap_m < -0.002),
            counts[1] + usize::from(surfaces[1..n].iter().any(is_under)),
            counts[2] + 1,
        ];
    }
    [0, 1].map(|n| counts[n] as f32 / counts[2] as f32)
}

/// The share of the skin under a garment that pokes through it, between its vertices too.
pub fn showing_share(body: &Mesh, garment: &Mesh) -> f32 {
    let surface = Surface::new(body);
    let normals = body.normals();
    let samples = samples(garment, 6000);
    let cloth = Surface::new(garment);
    let shows = |point: Vec3| {
        let (gap_m, near) = signed_m(body, &surface, &normals, point);
        gap_m < -0.001
            && cloth.cast(near.point, near.normal, 0.05).is_none()
            && surface.cast(near.point + near.normal * 1e-3, near.normal, 0.05).is_none()
    };
    samples.iter().filter(|sample| shows(sample.point)).count() as f32 / samples.len() as f32
}

/// The share of eight rays across the middle of a bone that meet a garment.
pub fn enclosure(body: &Rigged, garment: &Mesh, bone: usize) -> f32 {
    let joints_m = body.joints_m();
    let surface = Surface::new(garment);
    let along = (joints_m[bone + 1] - joints_m[bone]).normalize();
    let ray = |n: usize| {
        Rotation::from_scaled_axis(along * 0.785 * n as f32) * along.cross(&Vec3::new(0.3, 0.1, 1.0)).normalize()
    };
    (0..8).filter(|&n| surface.cast(joints_m[bone].lerp(&joints_m[bone + 1], 0.5), ray(n), 0.16).is_some()).count()
        as f32
        / 8.0
}

/// Writes `truthN.ply`, the body with its first N garments with each joint turned by up to 10 degrees, and scans it
/// as `scanN.ply`. Returns each true garment in its own scan's pose, and all that was scanned with it.
pub fn scan_layers(shop: &Shop, dressed: &str, filming: &str) -> Vec<(MeshGarment, Mesh)> {
    let MeshOutfit { body, garments } = outfit(shop, dressed);
    let mut random = rand::rngs::StdRng::seed_from_u64(7);
    let mut truths = Vec::new();
    for count in 0..=garments.len() {
        let mut pose: Pose = body.pose();
        for bone in (1..BONES).filter(|_| count > 0) {
            // Someone who stands keeps their feet down and their back fairly straight.
            let most_deg = if matches!(bone, 7 | 8 | 15 | 16 | 5) { 10.0f32 } else { 2.0 };
            let axis = Vec3::from_fn(|_, _| random.random_range(-1.0..1.0)).normalize();
            pose.turns[bone] *=
                Rotation::from_scaled_axis(axis * random.random_range(0.5..1.0) * most_deg.to_radians());
        }
        let mut drape = Drape::new(&body, &garments[..count], &[], DrapeMode::Blend);
        let mut worn = garments[..count].to_vec();
        drape.settle(&pose);
        worn.iter_mut().enumerate().for_each(|(n, garment)| garment.mesh.points = drape.garment_m(n).to_vec());
        let mut whole = MeshOutfit { body: body.rebound(&pose), garments: worn.clone() };
        write(&whole.whole(), Extras::default(), &shop.path("truth.glb")).unwrap();
        shop.run(&format!("simulate truth.glb --sway 10mm --seed {count} {filming} -o turn.mcap"), &[]);
        shop.run(&format!("scan turn.mcap --mesh-only -o scan{count}.ply"), &[]);
        // The truth is moved to where the scan has it.
        let scan = read(&shop.path(&format!("scan{count}.ply"))).unwrap().mesh;
        let motion = super::scans::alignment(&scan, &whole.whole()).inverse();
        let meshes =
            [&mut whole.body.mesh].into_iter().chain(whole.garments.iter_mut().map(|garment| &mut garment.mesh));
        meshes
            .flat_map(|mesh| &mut mesh.points)
            .for_each(|point| *point = motion.transform_point(&(*point).into()).coords);
        truths.extend(whole.garments.last().map(|garment| (garment.clone(), whole.whole())));
    }
    truths
}

/// The IoU of a cut-out with the true garment, over the true surface that a level sensor can see; and the mean
/// distance from its hems to the true garment's visible outline, in millimetres.
pub fn cutout_error(cutout: &Mesh, garment: &Mesh, whole: &Mesh) -> [f32; 2] {
    let [ours, theirs, all] = [cutout, garment, whole].map(Surface::new);
    let rim = cutout.rim();
    let is_seen = |point: Vec3, normal: Vec3| {
        let rays = (0..16).map(|n| Vec3::new((0.39 * n as f32).sin(), (0.9 - point.y) / 2.5, (0.39 * n as f32).cos()));
        rays.filter(|ray| ray.dot(&normal).abs() > 0.35 && all.cast(point + ray * 1e-3, *ray, 9.0).is_none()).count()
            > 1
    };
    let mut counts = [0.0; 2];
    let mut on = Vec::new();
    let mut off = Vec::new();
    for sample in samples(whole, 150_000).iter().filter(|sample| is_seen(sample.point, sample.normal)) {
        let is_true = (theirs.nearest(sample.point).unwrap().point - sample.point).norm() < 1e-4;
        let near = ours.nearest(sample.point).unwrap();
        let is_past_hem = (0..3).all(|k| near.weights[k] == 0.0 || rim[cutout.triangles[near.triangle][k] as usize]);
        let is_ours = !is_past_hem && (near.point - sample.point).norm() < 0.015;
        counts = [counts[0] + f32::from(is_true && is_ours), counts[1] + f32::from(is_true || is_ours)];
        if is_true { &mut on } else { &mut off }.push(sample.point);
    }
    // The outline: the garment's open edges, and wherever it passes behind something else.
    // A folded collar has no open edge and stands off the neck, so what is seen beyond it marks its nearest cloth.
    let cloth = fitroom::mesh::AabbTree::of_points(on.iter().copied());
    let beside = |point: &Vec3| cloth.nearest(*point, 0.03f32.powi(2), |n| (on[n] - point).norm_squared());
    on = off.iter().filter_map(beside).map(|(n, _)| on[n]).collect();
    on.extend(garment.border().iter().flat_map(|&[a, b]| {
        (0..5).map(move |n| garment.points[a as usize].lerp(&garment.points[b as usize], n as f32 / 5.0))
    }));
    // A hem that is turned in has no open edge; it is the garment's lowest line, all the way round.
    let (low, high) = garment.bounds();
    let mut lowest = [Vec3::repeat(9.0); 240];
    for point in samples(garment, 300_000).iter().map(|sample| sample.point).filter(|point| point.y < low.y + 0.1) {
        let offset = point - (low + high) / 2.0;
        let kept = &mut lowest[((offset.x.atan2(offset.z) / std::f32::consts::TAU + 0.5) * 239.9) as usize];
        *kept = if point.y < kept.y { point } else { *kept };
    }
    on.extend(lowest);
    let outline = fitroom::mesh::AabbTree::of_points(on.iter().copied());
    let apart_mm =
        |point: Vec3| 1000.0 * outline.nearest(point, f32::MAX, |n| (on[n] - point).norm_squared()).unwrap().1.sqrt();
    let hem = Vec::from_iter(cutout.border().iter().map(|&[a, _]| apart_mm(cutout.points[a as usize])));
    [counts[0] / counts[1], hem.iter().sum::<f32>() / hem.len() as f32]
}

/// A slim, a heavy and a kicking body, rigged.
pub fn three_bodies(shop: &Shop) -> [&'static str; 3] {
    shop.run("body make --height 165cm --chest 82cm --waist 64cm --hip 90cm --sex female -o slim.glb", &[]);
    shop.run("body make --height 180cm --chest 120cm --waist 112cm --sex male -o heavy.glb", &[]);
    shop.run("body fit {} -o kick.glb", &[&real_data("bodies/codim-ipc/kick_shell70.obj")]);
    ["slim.glb", "heavy.glb", "kick.glb"]
}

/// What `judge` makes of each frame's meshes: the body's, and then each garment's.
pub fn each_frame<T: Send>(
    outfit: &MeshOutfit,
    motion: &MotionSource,
    frames: std::ops::Range<usize>,
    mode: DrapeMode,
    judge: impl Fn(usize, &[Mesh]) -> T + Sync,
) -> Vec<T> {
    let style = Style { fps: 30.0, skinning: fitroom::body::Skinning::DualQuaternion, mode };
    let mut found = Vec::new();
    let moved = |points_m: &[Vec<Vec3>]| {
        Vec::from_iter(outfit.meshes().zip(points_m).map(|(mesh, points_m)| mesh.moved_to(points_m.clone())))
    };
    let keep = |_, one| {
        found.push(one);
        Ok(())
    };
    Animation::new(outfit, motion, frames, style)
        .unwrap()
        .play(|frame, points_m| Ok(judge(frame, &moved(points_m))), keep)
        .unwrap();
    found
}

pub fn motion(name: &str) -> MotionSource {
    let bvh = Bvh::read(real_data(&format!("motion/{name}.bvh")).as_ref()).unwrap();
    let mapping = Mapping::find(&bvh, None).unwrap();
    MotionSource::File(bvh.into(), mapping.into())
}

/// How far the edges of a skirt's lower half are stretched, at the 99th percentile. A split skirt has large figures.
pub fn stretch(rest: &Mesh, moved: &Mesh) -> f32 {
    let middle_m = (rest.bounds().0.y + rest.bounds().1.y) / 2.0;
    let length = |mesh: &Mesh, [a, b]: [u32; 2]| (mesh.points[a as usize] - mesh.points[b as usize]).norm();
    let lower = rest
        .edges()
        .into_iter()
        .filter(|edge| rest.points[edge[0] as usize].y < middle_m && length(rest, *edge) > 0.004);
    fitroom::maths::quantile(lower.map(|edge| length(moved, edge) / length(rest, edge)), 0.99).unwrap()
}

/// How much further a garment's highest vertex is from the skin that it lay nearest to. `n` counts from the body.
pub fn collar_drift_m(rest: &MeshOutfit, moved: &[Mesh], n: usize) -> f32 {
    let cloth = &rest.garments[n - 1].mesh.points;
    let skin = &rest.body.mesh.points;
    let top = (0..cloth.len()).max_by(|&a, &b| cloth[a].y.total_cmp(&cloth[b].y)).unwrap();
    let under = (0..skin.len())
        .min_by(|&a, &b| (skin[a] - cloth[top]).norm().total_cmp(&(skin[b] - cloth[top]).norm()))
        .unwrap();
    (moved[n].points[top] - moved[0].points[under]).norm() - (cloth[top] - skin[under]).norm()
}
