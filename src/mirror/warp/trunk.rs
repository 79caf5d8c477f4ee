//! The warp from the model's body to the wearer's (Zhou et al. 2012, section 4). It moves cloth only by what differs
//! between the two, so on the model it is the identity.
//!
//! The trunk goes by moving least squares between the two bodies' edges. A limb follows its two bones and twists into
//! its neighbour at each joint, so that a raised arm takes its sleeve along and leaves the trunk alone.

use fitroom_capture::Vec2;
use fitroom_db::{BodySize, Kind, Part, Piece};

use super::centring::Centring;
use super::moving_least_squares::{self, Control};
use super::noise::{beyond_noise, is_cloth};
use super::support::{SHOULDER_COLUMNS, Support};
use crate::maths::{lerp, quantile, right_of, smoothstep};
use crate::person::{AVERAGE_SHOULDER, BodyEstimate, HIP_LEVEL};

/// The levels of the trunk's controls down to the hips, and below them.
const BODY_LEVELS: [f32; 8] = [-0.2, 0.0, 0.25, 0.5, 0.75, 0.95, 1.15, 1.3];
const SKIRT_LEVELS: [f32; 4] = [1.45, 1.8, 2.2, 2.55];
/// A skirt that drapes hangs from here.
const WAIST_LEVEL: f32 = 0.75;
/// Controls within about this distance count alike, which keeps a print straight.
const STIFFNESS: f32 = 0.16;
/// On a slimmer wearer cloth is taken in by only this share of the difference, so that a wide cut stays wide.
/// A waistband has to hold, so a bottom is taken in by the second.
const TAKEN_IN: [f32; 2] = [0.5, 0.9];
/// The most that a stride lets out each side of a skirt.
const MOST_STRIDE: f32 = 0.35;
/// A skirt follows legs that sway by more than the first of these, and from the second in full.
const SWAYS: [f32; 2] = [0.05, 0.4];
/// How far it stays outside the legs.
const STRIDE_EASE: f32 = 0.04;
/// A hem is seldom level, so its last rows are too short to measure.
const HEM: f32 = 0.1;
/// From this level down, cloth goes round the body. Above it are armholes.
const FIRST_WRAPPING_LEVEL: f32 = 0.45;
/// Cloth that lacks up to the first of these to go round is let out. Beyond the second it has an opening there.
const MOST_LET_OUT: [f32; 2] = [0.14, 0.22];
const MOST_DROP: f32 = 0.06;
/// A gap of this size is the error of finding the shoulder.
const LEAST_DROP: f32 = 0.012;
/// A quarter turn moves the middle of the cloth these shares of the way to the side: of a collar, which stays round the
/// neck; of straps, of which the nearer comes to lie on the middle of the shoulder; and of the body.
const COLLAR_SHIFT: f32 = 0.13;
const STRAP_SHIFT: f32 = 0.62;
const BODY_SHIFT: f32 = 0.48;
/// Down to the first level cloth turns as a collar does, and from the second as the body does.
const COLLAR_LEVELS: [f32; 2] = [-0.02, 0.3];
/// The cosine of the yaw from which a model faces the camera, or faces away.
const SQUARE: f32 = 0.8;
/// Differences of yaw below the first are the tracker's noise, and from the second count in full.
const TURN_NOISE_RAD: [f32; 2] = [0.15, 0.45];

/// How a garment is fitted, beyond the wearer's pose and build.
#[derive(Clone, Copy, Default)]
pub struct WarpOptions {
    pub size: Option<TrueSize>,
    pub support: Option<Support>,
    /// Whether the trunk is left unturned, to be joined to its other side.
    pub lies_flat: bool,
}

/// How large a garment is on its wearer, beside how large it was on its model.
#[derive(Clone, Copy)]
pub struct TrueSize {
    pub length: f32,
    pub breadth: f32,
}

impl TrueSize {
    pub fn new(model: BodySize, wearer: BodySize) -> Self {
        /// The limits of the ratio of a garment's size on its wearer to that on its model.
        const LEAST_RATIO: f32 = 0.75;
        const MOST_RATIO: f32 = 1.35;
        // Beyond these limits nobody would try the garment on, and a wrong measurement is likelier.
        let limited = |ratio: f32| ratio.clamp(LEAST_RATIO, MOST_RATIO);
        let length = model.torso_m / wearer.torso_m;
        Self { length: limited(length), breadth: limited(length * model.build / wearer.build) }
    }
}

/// The chart's x of the outermost cloth in a row of the model's trunk.
fn cloth_span(trunk: &Piece, model: &BodyEstimate, level: f32) -> Option<[f32; 2]> {
    const STEP: f32 = 0.01;
    /// Cloth is looked for this many steps to each side.
    const STEPS_ASIDE: i32 = 150;
    let (centre_px, across_px) = model.figure.row_px(Part::Trunk, level);
    let mut cloth =
        (-STEPS_ASIDE..=STEPS_ASIDE).map(|n| n as f32 * STEP).filter(|x| is_cloth(trunk, centre_px + across_px * *x));
    Some([cloth.next()?, cloth.next_back()?])
}

/// The level at which a top ends in this frame. Its own is the whole garment's, and the tracker puts the hips of two
/// photos at different heights.
fn measured_hem_level(trunk: &Piece, model: &BodyEstimate) -> f32 {
    const STEP: f32 = 0.01;
    const MOST_OFF: f32 = 0.3;
    /// The hem is where this many of the columns have cloth.
    const COLUMNS: [f32; 5] = [-0.24, -0.12, 0.0, 0.12, 0.24];
    const FEWEST: usize = 2;
    let has_cloth = |level: &f32| {
        let points_px = COLUMNS.map(|x| model.figure.to_px(Part::Trunk, Vec2::new(x, *level)));
        points_px.into_iter().filter(|&point_px| is_cloth(trunk, point_px)).count() >= FEWEST
    };
    let mut levels = (0..(MOST_OFF / STEP) as usize).map(|n| trunk.end_level - n as f32 * STEP);
    levels.find(has_cloth).unwrap_or(trunk.end_level)
}

/// How far a trunk's cloth usually stands off its model, between the armpits and the hips.
pub fn ease(trunk: &Piece, model: &BodyEstimate) -> f32 {
    let at = |level: &f32| {
        let [cloth, body] = [cloth_span(trunk, model, *level)?, model.edges(Part::Trunk, *level)];
        Some(model.figure.breadth * ((cloth[1] - cloth[0]) - (body[1] - body[0])) / 2.0)
    };
    let levels = BODY_LEVELS.iter().filter(|level| (FIRST_WRAPPING_LEVEL..HIP_LEVEL).contains(*level));
    quantile(levels.filter_map(at), 0.5).unwrap_or(0.0)
}

/// How far the cloth sinks to rest on the wearer's shoulders: until it first touches, so a hood or a pad stays proud.
fn shoulder_drop(trunk: &Piece, model: &BodyEstimate, support: &Support) -> f32 {
    /// The top of the cloth is looked for from this many steps above level 0, each of this size.
    const STEPS_ABOVE: i32 = 60;
    const LEVEL_STEP: f32 = 0.005;
    let gap = |(x, wearers_level): (f32, Option<f32>)| {
        let mut levels = (-STEPS_ABOVE..0).map(|n| n as f32 * LEVEL_STEP);
        let top = levels.find(|&level| is_cloth(trunk, model.figure.to_px(Part::Trunk, Vec2::new(x, level))))?;
        Some(wearers_level? - top)
    };
    let gaps = Vec::from_iter(SHOULDER_COLUMNS.into_iter().zip(support.shoulder_levels).map(gap));
    // Left and right are averaged, since a tilt of the shoulder line is no difference of build.
    let pairs = [(0, 3), (1, 2)].map(|(left, right)| {
        gaps[left].or(gaps[right]).zip(gaps[right].or(gaps[left])).map(|(left, right)| (left + right) / 2.0)
    });
    beyond_noise(
        pairs.into_iter().flatten().reduce(f32::min).map_or(0.0, |gap| (gap - LEAST_DROP).clamp(0.0, MOST_DROP)),
    )
}

pub struct Warp<'a> {
    pub(super) model: &'a BodyEstimate,
    pub(super) wearer: &'a BodyEstimate,
    pub(super) size: Option<TrueSize>,
    /// The sine of the turn from model to wearer, and the share by which that moves the top of the cloth.
    turn: f32,
    top_shift: f32,
    /// Whether the top of the cloth goes round the neck, and was filmed from the front or the back.
    has_collar: bool,
    /// See [`TAKEN_IN`].
    taken_in: f32,
    /// Where the trunk's cloth ends.
    pub hem_level: f32,
    /// In the model's torso lengths.
    controls: Vec<Control>,
    tips: Option<[super::neckline::Tip; 2]>,
    centring: Option<Centring>,
}

impl<'a> Warp<'a> {
    /// `trunk` is the model's cloth.
    pub fn new(
        model: &'a BodyEstimate,
        wearer: &'a BodyEstimate,
        trunk: &Piece,
        kind: Kind,
        fitting: WarpOptions,
    ) -> Self {
        /// Going up the trunk, the drop on to the shoulders sets in between these levels.
        const DROP_FROM_LEVEL: f32 = 0.7;
        const DROP_TO_LEVEL: f32 = -0.1;
        let WarpOptions { size, support, lies_flat } = fitting;
        let turn = (wearer.figure.yaw_rad - model.figure.yaw_rad).sin();
        let turn = f32::from(!lies_flat) * turn * smoothstep(turn.abs(), TURN_NOISE_RAD[0], TURN_NOISE_RAD[1]);
        let is_open =
            super::neckline::has_straps(trunk, &model.figure) && !super::neckline::covers_throat(trunk, &model.figure);
        let top_shift = if is_open { STRAP_SHIFT * turn.abs() } else { COLLAR_SHIFT };
        let has_collar = !is_open && model.figure.yaw_rad.cos().abs() > SQUARE;
        let taken_in = TAKEN_IN[usize::from(!kind.covers_chest())];
        let hem_level = if kind.is_top() { measured_hem_level(trunk, model) } else { trunk.end_level };
        let mut warp = Self {
            model,
            wearer,
            size,
            turn,
            top_shift,
            has_collar,
            taken_in,
            hem_level,
            controls: Vec::new(),
            tips: None,
            centring: None,
        };
        let hangs_from = if kind.covers_chest() { 0.0 } else { HIP_LEVEL };
        let drop = support.map_or(0.0, |support| support.strength * shoulder_drop(trunk, model, &support));
        // Lower down, the trunk of trousers holds only the gusset.
        let last_wrapping_level = if kind.has_legs() { HIP_LEVEL } else { SKIRT_LEVELS[0] };
        let draped = if kind.can_flare() { super::drape::strength(&model.figure, &wearer.figure) } else { 0.0 };
        let mut let_out = [0.0; 2];
        for level in BODY_LEVELS.into_iter().chain(SKIRT_LEVELS) {
            let is_skirt = level >= SKIRT_LEVELS[0] && kind.can_flare();
            let cloth = is_skirt.then(|| cloth_span(trunk, model, level)).flatten();
            let length = size.map_or(1.0, |size| size.length);
            let wearers_level =
                hangs_from + (level - hangs_from) * length + drop * smoothstep(level, DROP_FROM_LEVEL, DROP_TO_LEVEL);
            // The hips below a top's hem would draw its corners out.
            let mut moves = warp.trunk_moves(if kind.is_top() { level.min(hem_level - HEM) } else { level });
            // Below its hem, and below the hips, cloth hangs on as it was let out above.
            if let Some(support) = support.filter(|_| (FIRST_WRAPPING_LEVEL..last_wrapping_level).contains(&level)) {
                let below_hem = f32::from(kind.is_top()) * (level - hem_level).max(0.0);
                let lacks = warp.lacking(trunk, moves, level - below_hem, support.span(wearers_level - below_hem));
                let_out = lacks.map_or(let_out, |lacks| lacks.map(|lack| support.strength * lack));
            }
            let lag = if is_skirt { warp.skirt_lag(level) } else { 0.0 };
            moves = [0, 1].map(|side| moves[side] + let_out[side] + lag);
            let strides = cloth.map_or([0.0; 2], |cloth| warp.strides(cloth, moves, level));
            let mut edges = cloth.unwrap_or(model.edges(Part::Trunk, level));
            // A skirt that drapes hangs by its own edge at the hips too, or its flare would jut out there.
            let is_draped_hip = draped > 0.0 && level > WAIST_LEVEL && !is_skirt;
            if let Some(own) = is_draped_hip.then(|| cloth_span(trunk, model, level)).flatten() {
                edges = [0, 1].map(|side| lerp(edges[side], own[side], draped));
            }
            for (side, x) in edges.into_iter().enumerate() {
                let from_px = model.figure.to_px(Part::Trunk, Vec2::new(x, level));
                let moved = (x * model.figure.breadth + moves[side] + strides[side]) / wearer.figure.breadth;
                let to_px = wearer.figure.to_px(Part::Trunk, Vec2::new(moved, wearers_level));
                warp.controls.push((from_px / model.figure.torso_px, to_px / model.figure.torso_px));
            }
        }
        if draped > 0.0 {
            for (side, outward) in [(0, -1.0), (1, 1.0)] {
                let controls = warp.controls.iter_mut().skip(side).step_by(2);
                let seam = BODY_LEVELS.into_iter().chain(SKIRT_LEVELS).zip(controls);
                super::drape::hang(seam.filter(|own| own.0 >= WAIST_LEVEL), [model, wearer], trunk.end_level, outward);
            }
        }
        let on_neck =
            |support: Support| super::neckline::tips(trunk, [model, wearer], |at| warp.trunk_px(at), &support);
        warp.tips = support.filter(|support| kind.covers_chest() && support.strength > 0.0).and_then(on_neck);
        warp.centring = warp.tips.zip(support).and_then(|(tips, support)| {
            Centring::of(trunk, [&model.figure, &wearer.figure], &tips, |at| warp.trunk_px(at), support.strength)
        });
        warp
    }

    /// How much further each edge must move to go round `span`. `None` where there is no cloth at this level.
    fn lacking(&self, trunk: &Piece, moves: [f32; 2], level: f32, span: [f32; 2]) -> Option<[f32; 2]> {
        const ALIKE: [f32; 2] = [0.012, 0.035];
        let models = self.model.edges(Part::Trunk, level);
        let cloth = cloth_span(trunk, self.model, level.min(self.hem_level - HEM))
            .filter(|_| level < self.hem_level + 2.0 * HEM)?;
        let lacks = [(0, -1.0), (1, 1.0)].map(|(side, outward)| {
            let edge = cloth[side] * self.model.figure.breadth + moves[side];
            let [own, needed] = [models[side] * self.model.figure.breadth, span[side] * self.wearer.figure.breadth];
            // Where the wearer is as the model was, cloth that seems to lack is an error of both estimates.
            let error = (outward * (own - edge)).max(0.0) * smoothstep((needed - own).abs(), ALIKE[1], ALIKE[0]);
            outward * (needed - edge) - error
        });
        // Cloth that the model wore askew lacks on one side what it has to spare on the other.
        let is_closed = smoothstep(lacks[0].midpoint(lacks[1]), MOST_LET_OUT[1], MOST_LET_OUT[0]);
        Some(
            [(0, -1.0), (1, 1.0)]
                .map(|(side, outward)| outward * beyond_noise(lacks[side].clamp(0.0, MOST_LET_OUT[1])) * is_closed),
        )
    }

    /// How far each edge moves between two cross-sections. A garment of known size is let out, but not taken in.
    pub(super) fn moves(&self, before: [f32; 2], after: [f32; 2], least_ratio: Option<f32>) -> [f32; 2] {
        let [width, new_width] = [before, after].map(|[low, high]| high - low);
        let least = least_ratio.map_or(lerp(width, new_width, self.taken_in), |ratio| ratio * width);
        let lacking = (least - new_width).max(0.0) / 2.0;
        [beyond_noise(after[0] - lacking - before[0]), beyond_noise(after[1] + lacking - before[1])]
    }

    /// In torso lengths, so that a skirt's flare is added to the wearer's hips and not scaled with them.
    fn trunk_moves(&self, level: f32) -> [f32; 2] {
        /// From this level down, the body's own edges count in full.
        const ARMPIT_LEVEL: f32 = 0.3;
        // The collar and the shoulders follow the joints alone.
        let section = |body: &BodyEstimate| {
            let edges = body.edges(Part::Trunk, level);
            let shoulder = AVERAGE_SHOULDER * body.taper(level);
            [0, 1].map(|side| {
                lerp(shoulder.copysign(edges[side]), edges[side], smoothstep(level, 0.0, ARMPIT_LEVEL))
                    * body.figure.breadth
            })
        };
        // What a turn takes from the width is no slimmer build, so it is taken in full.
        let [before, after] = [self.model, self.wearer].map(section);
        let seen = |body: &BodyEstimate| body.taper(level) * body.figure.breadth / body.figure.build;
        let turned = before.map(|x| x * seen(self.wearer) / seen(self.model));
        let moves = self.moves(
            turned,
            after,
            self.size.map(|size| size.breadth * self.wearer.figure.build / self.model.figure.build),
        );
        [0, 1].map(|side| moves[side] + beyond_noise(turned[side] - before[side]))
    }

    /// A skirt hangs from the hips, and knees that it hides are a guess. So it stays behind when they move only a
    /// little.
    fn skirt_lag(&self, level: f32) -> f32 {
        let sway = |body: &BodyEstimate| {
            let [hips_px, own_px] = [HIP_LEVEL, level].map(|level| body.figure.row_px(Part::Trunk, level).0);
            (own_px - hips_px).dot(&right_of(body.figure.down)) / body.figure.torso_px
        };
        let change = sway(self.wearer) - sway(self.model);
        -change * smoothstep(change.abs(), SWAYS[1], SWAYS[0])
    }

    /// How far legs that stand wider than the model's did, and wider than the cloth, push each side of a skirt out.
    fn strides(&self, cloth: [f32; 2], moves: [f32; 2], level: f32) -> [f32; 2] {
        let [before, after] =
            [self.model, self.wearer].map(|body| body.leg_span(level).map(|x| x * body.figure.breadth));
        [(0, -1.0), (1, 1.0)].map(|(side, outward)| {
            let room =
                f32::max(outward * cloth[side] * self.model.figure.breadth - STRIDE_EASE, outward * before[side])
                    + outward * moves[side];
            outward * beyond_noise((outward * after[side] - room).clamp(0.0, MOST_STRIDE))
        })
    }

    /// Slides a pixel round the model's trunk as far as the wearer has turned beyond them. The outline stays.
    fn turned_px(&self, point_px: Vec2) -> Vec2 {
        /// Between these levels the top's shift gives way to the body's.
        const BODY_FROM_LEVEL: f32 = -0.2;
        const BODY_TO_LEVEL: f32 = 0.45;
        /// Going up from the legs, the slide sets in between these levels.
        const SLIDE_FROM_LEVEL: f32 = 1.25;
        const SLIDE_TO_LEVEL: f32 = 0.85;
        let figure = &self.model.figure;
        let chart = figure.to_chart(Part::Trunk, point_px);
        let [low, high] = self.model.edges(Part::Trunk, chart.y);
        let half_width = (high - low) / 2.0;
        let across = (chart.x - low) / half_width - 1.0;
        // The legs turn by themselves.
        let middle = self.turn
            * lerp(self.top_shift, BODY_SHIFT, smoothstep(chart.y, BODY_FROM_LEVEL, BODY_TO_LEVEL))
            * smoothstep(chart.y, SLIDE_FROM_LEVEL, SLIDE_TO_LEVEL);
        // A Moebius map, which holds both edges and never folds.
        let slide = |middle: f32, across: f32| {
            middle * (1.0 - across * across).max(0.0) / (1.0 + middle * across.clamp(-1.0, 1.0))
        };
        let seen = |body: &BodyEstimate| body.taper(chart.y) * body.figure.breadth / body.figure.build;
        let by_collar = super::neckline::collar_slide(across, self.turn, seen(self.wearer) / seen(self.model));
        let is_collar = f32::from(self.has_collar) * smoothstep(chart.y, COLLAR_LEVELS[1], COLLAR_LEVELS[0]);
        let turned = lerp(slide(middle, across), by_collar, is_collar);
        let centring = self.centring.map_or(0.0, |centring| centring.shift(figure.to_trunk_chart(point_px).y));
        let centring = (centring / half_width).clamp(-BODY_SHIFT, BODY_SHIFT);
        let shift = half_width * (turned + slide(centring, across + turned));
        point_px + right_of(figure.down) * shift * figure.breadth * figure.torso_px
    }

    pub fn trunk_px(&self, point_px: Vec2) -> Vec2 {
        let torso_px = self.model.figure.torso_px;
        let by_tips_px =
            self.tips.as_ref().map_or(Vec2::zeros(), |tips| super::neckline::shift_px(tips, point_px, torso_px));
        moving_least_squares::warp(&self.controls, self.turned_px(point_px) / torso_px, STIFFNESS) * torso_px
            + by_tips_px
    }
}

#[cfg(test)]
mod tests {
    use fitroom_capture::picture::Plane;
    use fitroom_capture::{Joint, Side, Skeleton};
    use nalgebra::Rotation2;
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;
    use crate::person::Figure;
    use crate::person::sitting_sideways;
    use crate::person::standing;

    fn body(skeleton: &Skeleton, torso_px: f32, girth: f32) -> BodyEstimate {
        BodyEstimate::of_girth(Figure::new(skeleton, torso_px, 1.0), girth)
    }

    fn cloth() -> Piece {
        Piece { part: Part::Trunk, corner_px: [0, 0], end_level: 2.5, texture: Plane::filled(60, 260, [255; 4]) }
    }

    #[test]
    fn the_same_body_elsewhere_in_the_picture_gives_just_that_move() {
        let mut random = StdRng::seed_from_u64(2);
        for _ in 0..30 {
            let mut skeleton = standing(random.random_range(-3.0..3.0));
            skeleton.0.iter_mut().for_each(|joint| joint.px += Vec2::from_fn(|_, _| random.random_range(-15.0..15.0)));
            let scale = random.random_range(0.5..3.0);
            let place = |point_px: Vec2| Rotation2::new(0.2) * point_px * scale + Vec2::new(300.0, 80.0);
            let mut moved = skeleton.clone();
            moved.0.iter_mut().for_each(|joint| joint.px = place(joint.px));
            moved.0.iter_mut().for_each(|joint| joint.m = (Rotation2::new(0.2) * joint.m.xy()).push(joint.m.z));
            let model = body(&skeleton, 100.0, 0.5);
            let wearer = body(&moved, 100.0 * scale, 0.5);
            let warp = Warp::new(&model, &wearer, &cloth(), Kind::Dress, WarpOptions::default());
            let point_px = Vec2::new(random.random_range(-90.0..90.0), random.random_range(-30.0..260.0));
            assert!((warp.trunk_px(point_px) - place(point_px)).norm() < 0.05 * scale);
            for limb in Part::ARMS.into_iter().chain(Part::LEGS) {
                assert!((warp.limb(limb, limb, 1.0, false).to_px(point_px).0 - place(point_px)).norm() < 0.05 * scale);
            }
        }
    }

    /// A top that is 60 pixels wide, on the spine of someone who stands at x = 100, y = 50.
    fn dressed(girth: f32, yaw_rad: f32) -> (BodyEstimate, Piece) {
        let mut skeleton = standing(yaw_rad);
        skeleton.0.iter_mut().for_each(|joint| joint.px += Vec2::new(100.0, 50.0));
        let texture = Plane::filled(61, 130, [255; 4]);
        (body(&skeleton, 100.0, girth), Piece { part: Part::Trunk, corner_px: [70, 30], end_level: 1.1, texture })
    }

    #[test]
    fn a_hem_goes_round_what_lies_beneath_and_the_shoulders_sink_on_to_lower_ones() {
        let (model, top) = dressed(-2.0, 0.0);
        let mut support = Support::of_body(&model);
        support.spans[3..].fill([-0.39, 0.39]);
        support.shoulder_levels = [Some(-0.15); 4];
        let warp = Warp::new(
            &model,
            &model,
            &top,
            Kind::Vest,
            WarpOptions { support: Some(support), ..WarpOptions::default() },
        );
        let hem_px = warp.trunk_px(Vec2::new(130.0, 155.0));
        assert!((hem_px - Vec2::new(139.0, 155.0)).norm() < 1.5, "{hem_px}");
        let shoulder_px = warp.trunk_px(Vec2::new(125.0, 30.0));
        assert!((shoulder_px - Vec2::new(125.0, 35.0)).norm() < 2.0, "{shoulder_px}");
    }

    #[test]
    fn a_seat_that_ends_in_a_gusset_is_not_let_out_to_the_thighs() {
        let (model, _) = dressed(0.0, 0.0);
        let texture = Plane::from_fn(81, 70, |x, y| [255 * u8::from(y < 30 || x.abs_diff(40) < 22); 4]);
        let seat = Piece { part: Part::Trunk, corner_px: [60, 130], end_level: 1.5, texture };
        let wearer = dressed(1.0, 0.0).0;
        let [bare, supported] = [None, Some(Support::of_body(&wearer))].map(|support| {
            Warp::new(&model, &wearer, &seat, Kind::Shorts, WarpOptions { support, ..WarpOptions::default() })
                .trunk_px(Vec2::new(135.0, 180.0))
        });
        assert!((bare - supported).norm() < 1.0, "{bare} {supported}");
    }

    #[test]
    fn a_skirt_lies_on_the_lap_of_someone_who_sits_sideways_and_hangs_behind_them() {
        let (model, _) = dressed(0.0, 0.0);
        let skirt = Piece {
            part: Part::Trunk,
            corner_px: [62, 120],
            end_level: 1.8,
            texture: Plane::filled(77, 111, [255; 4]),
        };
        let skeleton = sitting_sideways();
        let wearer = body(&skeleton, 100.0, 0.0);
        let warp = Warp::new(&model, &wearer, &skirt, Kind::Skirt, WarpOptions::default());
        let [behind_px, lap_px] = [62.0, 138.0].map(|x| warp.trunk_px(Vec2::new(x, 210.0)));
        let hips_px = skeleton.middle(Joint::Hip).px;
        assert!(lap_px.x > hips_px.x + 70.0 && lap_px.y < hips_px.y, "{lap_px}");
        assert!(behind_px.x < hips_px.x - 20.0 && behind_px.y > hips_px.y + 40.0, "{behind_px}");
    }

    #[test]
    fn a_collar_follows_a_neck_that_leans_and_the_hem_stays() {
        let (model, top) = dressed(0.0, 0.0);
        let moved_px = |point_px: Vec2| {
            let [upright, leaning] = [0.0, 0.04].map(|neck_x| {
                let support = Some(Support { neck_x: Some(neck_x), ..Support::of_body(&model) });
                Warp::new(&model, &model, &top, Kind::Vest, WarpOptions { support, ..WarpOptions::default() })
                    .trunk_px(point_px)
            });
            leaning - upright
        };
        let collar_px = moved_px(Vec2::new(115.0, 30.0));
        assert!((collar_px - Vec2::x() * 4.0).norm() < 0.8, "{collar_px}");
        assert_eq!(moved_px(Vec2::new(115.0, 150.0)), Vec2::zeros());
    }

    #[test]
    fn a_print_turns_with_the_wearer_and_never_folds() {
        let (model, top) = dressed(0.0, 0.0);
        for yaw_rad in [-1.5f32, -0.6, 0.6, 1.5] {
            let wearer = dressed(0.0, yaw_rad).0;
            let warp = Warp::new(&model, &wearer, &top, Kind::Vest, WarpOptions::default());
            let row = Vec::from_iter((70..=130).map(|x| warp.trunk_px(Vec2::new(x as f32, 100.0)).x));
            assert!(row.is_sorted() && (row[30] - 100.0) * yaw_rad.signum() > 4.0, "{yaw_rad} {row:?}");
        }
    }

    #[test]
    fn a_wide_sleeve_rests_on_a_raised_arm_with_its_ease_below() {
        let (model, top) = dressed(0.0, 0.0);
        let arm = model.figure.limb(Part::LeftArm);
        let is_sleeve = |x: usize, y: usize| {
            let chart = arm.to_chart(Vec2::new(x as f32, y as f32));
            chart.x.abs() < 0.15 && chart.y < 0.45
        };
        let texture = Plane::from_fn(200, 120, |x, y| [255 * u8::from(is_sleeve(x, y)); 4]);
        let sleeve = Piece { part: Part::LeftArm, corner_px: [0, 0], end_level: 0.45, texture };
        let mut skeleton = standing(0.0);
        let shoulder_px = skeleton[Joint::Shoulder(Side::Left)].px;
        skeleton[Joint::Elbow(Side::Left)].px = shoulder_px + Vec2::x() * 55.0;
        skeleton[Joint::Wrist(Side::Left)].px = shoulder_px + Vec2::x() * 105.0;
        let wearer = body(&skeleton, 100.0, 0.0);
        let warp = Warp::new(&model, &wearer, &top, Kind::TShirt, WarpOptions::default());
        let limb = warp.limb(Part::LeftArm, Part::LeftArm, 0.45, false).hanging(&sleeve);
        let lining = limb.lining(&sleeve).unwrap();
        let lowest_px = lining.pixels().iter().map(|[_, worn_px]| worn_px.y).fold(f32::MIN, f32::max);
        assert!(lowest_px - shoulder_px.y > 100.0 * wearer.edges(Part::LeftArm, 0.2)[1], "{lowest_px}");
        for level in [0.1, 0.2, 0.3] {
            let outer_px = model.figure.to_px(Part::LeftArm, Vec2::new(0.15, level));
            let height_px = shoulder_px.y - limb.to_px(outer_px).0.y;
            let arm_px = 100.0 * wearer.edges(Part::LeftArm, level)[1];
            assert!((arm_px..arm_px + 3.0).contains(&height_px), "{level} {height_px} {arm_px}");
        }
    }

    #[test]
    fn a_raised_arm_takes_its_cuff_and_leaves_the_trunk_and_a_broad_wearer_keeps_the_length() {
        let skeleton = standing(0.0);
        let mut raised = skeleton.clone();
        raised[Joint::Elbow(Side::Left)].px = Vec2::new(88.0, -5.0);
        raised[Joint::Wrist(Side::Left)].px = Vec2::new(95.0, -55.0);
        let model = body(&skeleton, 100.0, 0.0);
        let waving = body(&raised, 100.0, 0.0);
        let broad = body(&skeleton, 100.0, 2.5);
        let warp = Warp::new(&model, &waving, &cloth(), Kind::Shirt, WarpOptions::default());
        let cuff_px =
            warp.limb(Part::LeftArm, Part::LeftArm, 1.0, false).to_px(skeleton[Joint::Wrist(Side::Left)].px).0;
        assert!((cuff_px - Vec2::new(95.0, -55.0)).norm() < 0.5);
        assert!((warp.trunk_px(Vec2::new(30.0, 30.0)) - Vec2::new(30.0, 30.0)).norm() < 0.05);
        let hem_px =
            Warp::new(&model, &broad, &cloth(), Kind::Shirt, WarpOptions::default()).trunk_px(Vec2::new(33.0, 100.0));
        assert!((hem_px.y - 100.0).abs() < 0.5 && (38.0..44.0).contains(&hem_px.x), "{hem_px}");
    }

    #[test]
    fn a_trouser_leg_is_lined_round_the_seat_and_the_knee_only_when_the_thigh_is_raised() {
        let (model, seat) = dressed(0.0, 0.0);
        let is_leg = |x: usize, y: usize| model.limb_gap(Part::LeftLeg, Vec2::new(x as f32, y as f32)) < 0.02;
        let texture = Plane::from_fn(200, 320, |x, y| [255 * u8::from(is_leg(x, y)); 4]);
        let leg = Piece { part: Part::LeftLeg, corner_px: [0, 0], end_level: 1.5, texture };
        let lining = |wearer: &BodyEstimate| {
            let warp = Warp::new(&model, wearer, &seat, Kind::Trousers, WarpOptions::default());
            warp.limb(Part::LeftLeg, Part::LeftLeg, 1.5, false).lining(&leg)
        };
        assert!(lining(&model).is_none());
        let wearer = body(&sitting_sideways(), 100.0, 0.0);
        let (low, high) = crate::maths::bounds(lining(&wearer).unwrap().pixels().iter().map(|[_, worn_px]| *worn_px));
        let [hip_px, knee_px, _] = wearer.figure.limb(Part::LeftLeg).joints_px;
        let [hip, knee] = [0.0, 0.8].map(|level| 100.0 * wearer.edges(Part::LeftLeg, level)[1]);
        assert!(low.x < hip_px.x - hip && high.x > knee_px.x + knee, "{low} {high}");
        assert!(low.y < hip_px.y - hip && high.y > hip_px.y + hip, "{low} {high}");
    }
}
