//! Garment frames from a mesh: it is simulated through a repertoire, and each part is drawn alone, so nothing is hidden.

use anyhow::Result;
use fitroom_capture::picture::{Grey, Plane};
use fitroom_capture::{Vec2, Vec3};
use fitroom_db::{Details, FrameRecord, Garment, Kind, Layout, Lighting, Panel, Part, Sheet, Store};

use super::chart::{edges, finish, pattern};
use super::progress::Progress;
use super::quality::QUALITY;
use crate::body::motion::{Clearance, REPERTOIRE_S, facing_camera, repertoire, seen_skeleton};
use crate::dress::Solid;
use crate::maths::{bounds, from_byte, smoothstep, to_byte};
use crate::mirror::RiggedGarment;
use crate::parallel;
use crate::person::Figure;
use crate::render::Sprite;

const FPS: f32 = 15.0;
const TEXELS_PER_TORSO: f32 = 190.0;
/// Parts are drawn a little finer than they are stored, which smooths their edges.
const TORSO_PX: f32 = 1.4 * TEXELS_PER_TORSO;
/// Frames that are simulated, and then drawn together.
const BATCH: usize = 48;

/// Cloth that ends above this level of an arm is no sleeve.
const SHORTEST_SLEEVE: f32 = 0.1;

/// The garment in one frame.
struct Take {
    record: FrameRecord,
    points_px: Vec<Vec3>,
    normals: Vec<Vec3>,
    outward: Vec<Vec3>,
}

/// Fills what an outline encloses. Seen from the side, that is the armhole of a sleeve that is drawn apart.
fn enclosed(alpha: &Grey) -> Grey {
    let open = alpha.map(|alpha| 255 - alpha);
    open.zip(&open.regions_holding(|x, y| x == 0 || y == 0).dilated(2.0), u8::saturating_sub)
}

impl Take {
    fn piece(&self, form: &RiggedGarment, kind: Kind, panel: &Panel) -> Sheet {
        /// A face is the trunk's below the first share of sleeve, and a limb's above the second share of that limb.
        const MOST_SLEEVE_SHARE: f32 = 0.45;
        const LEAST_LIMB_SHARE: f32 = 0.25;
        /// A part is drawn at most this large, and blurred by this before it is straightened.
        const LONGEST_SIDE_PX: usize = 4000;
        const ANTIALIAS_SIGMA_PX: f32 = 0.6;
        /// Armholes show from this sine of the yaw.
        const LEAST_ARMHOLE_SINE: f32 = 0.3;
        let mesh = &form.solid.garment.mesh;
        let part = panel.part;
        // Parts overlap a little where they join.
        let is_own = |n: u32| match (part, form.shares[n as usize]) {
            (Part::Trunk, shares) => shares[1] + shares[2] < MOST_SLEEVE_SHARE,
            (_, shares) => shares[part as usize] > LEAST_LIMB_SHARE,
        };
        let faces = Vec::from_iter(form.in_front(&self.outward).filter(|&n| is_own(n)));
        if faces.is_empty() {
            return Sheet::blank((panel.width, panel.height));
        }
        let corners = faces.iter().flat_map(|&n| mesh.triangles[n as usize]);
        let (low, high) = bounds(corners.map(|n| self.points_px[n as usize].xy()));
        let origin_px = low.add_scalar(-4.0);
        let size = (high - low).map(|side| (side as usize).min(LONGEST_SIDE_PX) + 9);
        let points_px = Vec::from_iter(self.points_px.iter().map(|point| point - origin_px.push(0.0)));
        let mut drawn = Plane::zeroed(size.x, size.y);
        Sprite { mesh, paint: &form.paint, normals: &self.normals, points_px: &points_px, triangles: &faces }
            .draw(drawn.size(), |(x, y), _, run| drawn.row_mut(y)[x..x + run.len()].copy_from_slice(run));
        let figure = Figure::new(&self.record.skeleton, TORSO_PX, 1.0);
        let rows = Vec::from_iter((0..panel.height).map(|y| figure.row_px(part, panel.to_chart(0, y).y)));
        let place = |x: usize, y: usize| (rows[y].0 + rows[y].1 * panel.to_chart(x, y).x - origin_px).into();
        let flat = drawn.blurred(ANTIALIAS_SIGMA_PX).remapped(&Plane::from_fn(panel.width, panel.height, place));
        let mut alpha = flat.map(|texel| texel[3]);
        alpha.update(|x, y, alpha| {
            if *alpha > 0 {
                let chart: Vec2 = panel.to_chart(x, y);
                let hands_over = part == Part::Trunk && kind.has_legs();
                let kept = if hands_over {
                    smoothstep(chart.y, pattern::CROTCH.end, pattern::CROTCH.start)
                } else {
                    edges::root_fade(part, chart)
                };
                *alpha = to_byte(from_byte(*alpha) * kept);
            }
        });
        let has_armholes = part == Part::Trunk
            && !form.paint.is_sheer
            && form.sleeve_ends[0] > SHORTEST_SLEEVE
            && figure.yaw_rad.sin().abs() > LEAST_ARMHOLE_SINE;
        let aside = if has_armholes { enclosed(&alpha) } else { alpha.map(|_| 0) };
        // The blur has mixed in the black of what is not cloth.
        let unmixed =
            |[r, g, b, cover]: [u8; 4]| [r, g, b].map(|own| to_byte(f32::from(own) / f32::from(cover.max(1))));
        Sheet { colour: flat.map(unmixed), alpha: alpha.zip(&aside, u8::saturating_add), aside }
    }

    fn sheet(&self, form: &RiggedGarment, layout: &Layout) -> Sheet {
        let mut sheet = Sheet::blank(layout.size());
        layout.panels.iter().for_each(|panel| sheet.paste(panel, &self.piece(form, form.solid.garment.kind, panel)));
        sheet
    }
}

/// Panels that hold the garment in any pose. A mesh may flare further, or have sleeves, where its kind seldom does.
fn layout_for(form: &RiggedGarment) -> Layout {
    /// A flaring trunk's panel has this half width in torso lengths, and this much more for each level down to its hem.
    const FLARE_BASE_HALF_WIDTH: f32 = 0.5;
    const FLARE_SLOPE: f32 = 0.35;
    /// In torso lengths: the trunk panel's margins, and its least height below the top margin.
    const CROTCH_MARGIN: f32 = 0.06;
    const HEM_MARGIN: f32 = 0.2;
    const SHORTEST_TRUNK: f32 = 0.3;
    const TOP_MARGIN: f32 = 0.15;
    /// In the limbs' charts: where a panel begins, its half widths, and its margin past a cuff.
    const ARM_HALF_WIDTH: f32 = 0.3;
    const LIMB_TOP_LEVEL: f32 = -0.2;
    const CUFF_MARGIN: f32 = 0.3;
    const LEG_HALF_WIDTH: f32 = 0.38;
    /// A leg's panel is as long as from this level of the trunk to the hem, and at least the second, in torso lengths.
    const LEG_START_LEVEL: f32 = 0.8;
    const SHORTEST_LEG: f32 = 0.3;
    let kind = form.solid.garment.kind;
    let mut layout = Layout::default();
    let usual = pattern::footage_layout(kind, TEXELS_PER_TORSO).panels[0];
    let joints_m = form.solid.body.joints_m();
    let (low, high) = form.solid.garment.mesh.bounds();
    let shoulders_m = crate::body::skeleton::middle(&joints_m, crate::body::skeleton::Paired::UpperArm).y;
    let [top, bottom] = [high.y, low.y].map(|y| (shoulders_m - y) / form.puppet.torso_m());
    let half_width = if kind.can_flare() { FLARE_BASE_HALF_WIDTH + FLARE_SLOPE * bottom } else { -usual.origin.x };
    let end = if kind.has_legs() { pattern::CROTCH.end + CROTCH_MARGIN } else { bottom + HEM_MARGIN };
    layout.push(
        Part::Trunk,
        Vec2::new(-half_width, top.min(end - SHORTEST_TRUNK) - TOP_MARGIN),
        Vec2::new(half_width, end),
        TEXELS_PER_TORSO,
    );
    for arm in Part::ARMS.into_iter().filter(|_| form.sleeve_ends[0].max(form.sleeve_ends[1]) > SHORTEST_SLEEVE) {
        layout.push(
            arm,
            Vec2::new(-ARM_HALF_WIDTH, LIMB_TOP_LEVEL),
            Vec2::new(ARM_HALF_WIDTH, form.sleeve_ends[arm.side() as usize] + CUFF_MARGIN),
            TEXELS_PER_TORSO,
        );
    }
    for leg in Part::LEGS.into_iter().filter(|_| kind.has_legs()) {
        layout.push(
            leg,
            Vec2::new(-LEG_HALF_WIDTH, LIMB_TOP_LEVEL),
            Vec2::new(LEG_HALF_WIDTH, (bottom - LEG_START_LEVEL).max(SHORTEST_LEG)),
            TEXELS_PER_TORSO,
        );
    }
    layout
}

/// A garment with frames of a mesh, and with the mesh itself for the mirror's 3D mode.
pub fn from_mesh(store: &Store, solid: Solid, progress: Progress) -> Result<Garment> {
    /// The cloth settles in the first pose for this long.
    const SETTLING_FRAMES: usize = 12;
    /// How far the body is drawn from the camera.
    const CAMERA_DISTANCE_M: f32 = 10.0;
    /// The white of the light that the frames are taken to be under.
    const WHITE_LEVEL: f32 = 0.8;
    let mesh = solid.encode()?;
    let clearance = Clearance::of(&solid.body);
    let form = RiggedGarment::new(solid);
    let mut puppet = form.puppet.clone();
    let layout = layout_for(&form);
    let count = (REPERTOIRE_S * FPS) as usize;
    let rest_m = puppet.rest_m;
    let px_per_m = TORSO_PX / puppet.torso_m();
    let pose_at = |frame: usize| clearance.applied(repertoire(&rest_m, frame as f32 / FPS));
    puppet.reshape(&form.solid, &form.solid.usual, Some(&pose_at(0)));
    (0..SETTLING_FRAMES).for_each(|_| puppet.advance(pose_at(0), 1.0 / FPS));
    let mut footage = store.pack_writer()?;
    let mut frames = Vec::new();
    for first in (0..count).step_by(BATCH) {
        let take = |frame: usize| {
            puppet.advance(pose_at(frame), 1.0 / FPS);
            let skeleton = seen_skeleton(&puppet.frames(), px_per_m);
            Take {
                record: FrameRecord {
                    clip: 0,
                    time_s: frame as f32 / FPS,
                    skeleton,
                    torso_px: TORSO_PX,
                    filled_share: 0.0,
                },
                points_px: puppet
                    .points_m()
                    .iter()
                    .map(|&point| (facing_camera(point).xy() * px_per_m).push(CAMERA_DISTANCE_M + point.z))
                    .collect(),
                normals: form.solid.garment.mesh.normals_at(puppet.points_m()),
                outward: puppet.outward(),
            }
        };
        let takes = Vec::from_iter((first..count).take(BATCH).map(take));
        parallel::map_in_order(
            takes.len(),
            |n| Ok(takes[n].sheet(&form, &layout).encode(QUALITY)),
            |_, encoded| Ok(footage.push(&encoded)?),
        )?;
        frames.extend(takes.into_iter().map(|take| take.record));
        progress("baking", frames.len(), Some(count));
    }
    let details = Details {
        kind: form.solid.garment.kind,
        layout: layout.clone(),
        // Colours are true under this light, and are dimmed in a darker room.
        lighting: Lighting { white: [WHITE_LEVEL; 3], certainty: 1.0 },
        model_size: None,
        frames_left_out: 0,
        footage_layout: Some(layout),
        strokes: Vec::new(),
        label: Default::default(),
    };
    Ok(Garment {
        mesh: Some(mesh),
        ..finish(store, details, frames, footage.finish()?, Some(&Default::default()), progress)?
    })
}
