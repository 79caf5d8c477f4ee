//! The build of the body inside a person's clothes: the posterior mean under the shape model, given their silhouette.
//!
//! A silhouette is the body plus the clothes' ease, which is never negative, often small and sometimes large. So one
//! narrow place says much, and a wide coat says little.

use fitroom_capture::Vec2;
use fitroom_db::Part;

use super::body::Body;
use super::body_estimate::BodyEstimate;
use super::ease::OwnEase;
use super::figure::{AVERAGE_SHOULDER, Figure};
use super::labels::{Class, Labels};
use super::outline::{CROSS_SECTIONS, cross_section_level};
use super::skin_trace::Cuff;
use crate::ease_model::EaseModel;
use crate::maths::{catch_up, lerp, right_of, smoothstep};

/// Half-widths from the front: at the shoulder joints, chest, waist, hips, upper arm and thigh.
type Breadths = [f32; 6];
const SHOULDERS: usize = 0;
const CHEST: usize = 1;
const WAIST: usize = 2;
const HIPS: usize = 3;
const ARM: usize = 4;
const THIGH: usize = 5;

/// The shape model's mean breadths, and their two principal components at one standard deviation.
pub const SHAPE_MODEL: [Breadths; 3] = [
    [0.351, 0.322, 0.329, 0.409, 0.100, 0.171],
    [0.0111, 0.0324, 0.0421, 0.0345, 0.0102, 0.0173],
    [-0.0294, -0.0171, 0.0062, 0.0163, -0.0020, 0.0044],
];
/// The shape model's torso over the pose network's, whose hips lie lower, and how much that varies between people.
const TORSO_RATIO: f32 = 0.87;
const TORSO_RATIO_SIGMA: f32 = 0.04;
const SHOULDER_SIGMA: f32 = 0.04;
/// The error of a silhouette's half-width, as a share of that width.
const EDGE_SIGMA: f32 = 0.075;
/// The mean ease of loose clothes, and the share of clothes that are loose.
const LOOSE_EASE: f32 = 0.07;
const LOOSE_SHARE: f32 = 0.75;
/// A coat adds about this much to every breadth that it covers, and this share of shoppers wear one.
const COAT_EASES: Breadths = [0.0, 0.11, 0.12, 0.07, 0.07, 0.0];
const COAT_SHARE: f32 = 0.07;
/// Girths run from -3 to 5 of the shape model's standard deviations, and shoppers spread by this many.
const GIRTH_SIGMA: f32 = 1.3;
/// What one edge of the trunk counts for alone, beside both.
const LONE_EDGE: f32 = 0.1;
/// The level of the thighs at which the seat is measured, and its share of the hips' breadth there.
const SEAT_LEVEL: f32 = 0.3;
const SEAT_SHARE: f32 = 0.96;
/// Later views count for less and less, until the estimate rests on this many seconds.
const MEMORY_S: f32 = 20.0;
/// The estimate moves this slowly, so that a garment does not breathe.
const SETTLE_S: f32 = 1.0;

/// Which breadth a cross-section's half-width follows, and its share of that.
fn proportion(part: Part, section_index: usize) -> (usize, f32) {
    /// Each cross-section's share of the arm's breadth, and of the thigh's.
    const ARM_SHARES: [f32; 6] = [1.08, 1.0, 0.9, 0.88, 0.77, 0.6];
    const LEG_SHARES: [f32; 6] = [1.12, 0.98, 0.78, 0.7, 0.66, 0.47];
    /// The trunk's cross-sections, from the top.
    const TRUNK_SHARES: [(usize, f32); 6] =
        [(CHEST, 1.04), (CHEST, 1.0), (WAIST, 0.92), (WAIST, 0.97), (HIPS, 0.92), (HIPS, 0.98)];
    match part {
        Part::Trunk => TRUNK_SHARES[section_index],
        _ if part.is_arm() => (ARM, ARM_SHARES[section_index]),
        _ => (THIGH, LEG_SHARES[section_index]),
    }
}

/// One breadth as the silhouette has shown it.
#[derive(Clone, Copy, Default)]
struct Evidence {
    mean: f32,
    /// The share of the time that it was bare skin.
    bare: f32,
    seconds: f32,
}

impl Evidence {
    fn add(&mut self, breadth: f32, bare: f32, seconds: f32) {
        self.seconds = (self.seconds + seconds).min(MEMORY_S);
        let share = seconds / self.seconds.max(1e-6);
        self.mean = lerp(self.mean, breadth, share);
        self.bare = lerp(self.bare, bare, share);
    }

    /// `coat_ease` is what a coat adds here, if one is worn.
    fn likelihood(&self, breadth: f32, coat_ease: f32) -> f32 {
        /// What no body explains: a mistracked limb, or a bag.
        const OUTLIER: f32 = 0.05;
        /// A coat's ease varies by this share of itself.
        const COAT_SIGMA_SHARE: f32 = 0.25;
        let coat_ease = coat_ease * (1.0 - self.bare);
        let sigma = EDGE_SIGMA * breadth + COAT_SIGMA_SHARE * coat_ease;
        let ease = self.mean - breadth - coat_ease;
        let model = EaseModel { sigma, loose_share: LOOSE_SHARE * (1.0 - self.bare), loose_ease: LOOSE_EASE };
        model.densities(ease).iter().sum::<f32>() + OUTLIER
    }
}

/// Learns one person's build over a visit.
#[derive(Default)]
pub struct Physique {
    evidence: [Evidence; 6],
    /// Across both thighs, where a jacket has ended.
    seat: Evidence,
    breadths: Option<Breadths>,
    ease: OwnEase,
    last_s: Option<f64>,
}

impl Physique {
    /// Takes in one frame, and gives the body in it.
    pub fn follow(&mut self, body: &Body, labels: &Labels, time_s: f64) -> BodyEstimate {
        /// The first frame counts for this long.
        const FIRST_FRAME_S: f32 = 0.03;
        let elapsed_s = self.last_s.replace(time_s).map_or(FIRST_FRAME_S, |last_s| (time_s - last_s).abs() as f32);
        self.observe(body, labels, elapsed_s);
        let target = self.posterior_mean(body.figure.build);
        let breadths = self.breadths.get_or_insert(target);
        *breadths = std::array::from_fn(|n| lerp(breadths[n], target[n], catch_up(elapsed_s, SETTLE_S)));
        let half_widths = half_widths(breadths, body.figure.build);
        let is_clothed =
            |part: Part, level: f32| labels.at(Class::Skin, body.figure.to_px(part, Vec2::new(0.0, level))) < 0.5;
        self.ease.learn(body, &half_widths, is_clothed, elapsed_s);
        BodyEstimate::inside(body, &half_widths, &self.ease)
    }

    /// From 0 to 1, how closely their own clothes follow a limb round its middle.
    pub fn closeness(&self, limb: Part) -> f32 {
        self.ease.fit(limb, CROSS_SECTIONS / 2).closeness
    }

    /// A body of this many standard deviations above the usual girth, with no silhouette to fit.
    pub fn of_girth(girth: f32, build: f32) -> [[f32; CROSS_SECTIONS]; Part::ALL.len()] {
        half_widths(&breadths_of(girth, 0.0, TORSO_RATIO), build)
    }

    fn observe(&mut self, body: &Body, labels: &Labels, elapsed_s: f32) {
        /// Cosines of the yaw: from the first a view of the trunk counts, and from the second in full.
        const OBLIQUE_COSINE: f32 = 0.7;
        const SQUARE_COSINE: f32 = 0.95;
        /// Shares of skin: up to the first a cross-section is clothed, and from the second bare.
        const CLOTHED_SHARE: f32 = 0.3;
        const BARE_SHARE: f32 = 0.7;
        let squareness = smoothstep(body.figure.yaw_rad.cos().abs(), OBLIQUE_COSINE, SQUARE_COSINE);
        if let Some(half_width) = seat_half_width(body) {
            self.seat.add(half_width / SEAT_SHARE, 0.0, elapsed_s * squareness);
        }
        for part in Part::ALL {
            for section_index in 1..CROSS_SECTIONS {
                let level = cross_section_level(part, section_index);
                let [low, high] = [0, 1].map(|side| body.outline.reach(part, level, side));
                let sides = [0, 1].map(|side| body.outline.seen(part, level, side));
                // The spine is tracked well enough for one edge of the trunk to say something.
                let lone = if part == Part::Trunk { sides.map(|seen| LONE_EDGE * seen) } else { [0.0; 2] };
                let [low_weight, high_weight] = lone.map(|lone| lone + sides[0] * sides[1] / 2.0);
                let seen = low_weight + high_weight;
                let half_width = (low * low_weight + high * high_weight) / seen.max(1e-6);
                let (breadth, share) = proportion(part, section_index);
                let (unit, weight) = if part == Part::Trunk { (body.figure.build, squareness) } else { (1.0, 1.0) };
                let centre_px = body.figure.to_px(part, Vec2::new((high - low) / 2.0, level));
                let bare = smoothstep(labels.at(Class::Skin, centre_px), CLOTHED_SHARE, BARE_SHARE);
                self.evidence[breadth].add(unit * half_width / share, bare, elapsed_s * seen * weight);
            }
        }
    }

    fn posterior_mean(&self, build: f32) -> Breadths {
        /// The torso's ratio is tried this many standard deviations to each side.
        const TORSO_STEP_SIGMAS: f32 = 1.2;
        /// A breadth counts once it has been seen for this long, and none comes out below the second.
        const LEAST_EVIDENCE_S: f32 = 0.01;
        const LEAST_BREADTH: f32 = 0.03;
        let steps = |count: i32, size: f32| (-count..=count).map(move |n| n as f32 * size);
        let mut total = 1e-30;
        let mut sum = [0.0; 6];
        for (girth, taper) in steps(8, 0.5).flat_map(|girth| steps(2, 1.0).map(move |taper| (girth + 1.0, taper))) {
            for torso in steps(1, TORSO_STEP_SIGMAS) {
                let breadths = breadths_of(girth, taper, TORSO_RATIO * (1.0 + TORSO_RATIO_SIGMA * torso));
                let shoulders = (breadths[SHOULDERS] - AVERAGE_SHOULDER * build) / SHOULDER_SIGMA;
                let prior =
                    (-0.5 * ((girth / GIRTH_SIGMA).powi(2) + taper.powi(2) + torso.powi(2) + shoulders.powi(2))).exp();
                let likelihood = |coat: f32| {
                    let seen = (0..breadths.len()).filter(|&n| self.evidence[n].seconds > LEAST_EVIDENCE_S);
                    seen.map(|n| self.evidence[n].likelihood(breadths[n], coat * COAT_EASES[n])).product::<f32>()
                };
                let seat =
                    if self.seat.seconds > LEAST_EVIDENCE_S { self.seat.likelihood(breadths[HIPS], 0.0) } else { 1.0 };
                let weight = prior * seat * lerp(likelihood(0.0), likelihood(1.0), COAT_SHARE);
                total += weight;
                sum = std::array::from_fn(|n| sum[n] + weight * breadths[n]);
            }
        }
        sum.map(|sum| (sum / total).max(LEAST_BREADTH))
    }
}

/// From the middle of the seat to its outline, if that shows on both sides.
fn seat_half_width(body: &Body) -> Option<f32> {
    const STEP: f32 = 0.01;
    const STEPS: usize = 60;
    /// Each thigh must show more than this share of its length.
    const LEAST_THIGH_SHARE: f32 = 0.8;
    let figure = &body.figure;
    let across_px = right_of(figure.down) * figure.torso_px;
    let thighs_px = Part::LEGS.map(|leg| figure.limb(leg).axis_px(SEAT_LEVEL));
    let is_seen =
        |leg: Part| figure.limb(leg).confidence[1] > 0.5 && figure.limb(leg).foreshortening(0) > LEAST_THIGH_SHARE;
    let middle_px = thighs_px[0].lerp(&thighs_px[1], 0.5);
    let half_apart = (thighs_px[0] - middle_px).dot(&across_px).abs() / across_px.norm_squared();
    let reach = |outward: f32| {
        let mut xs = (0..STEPS).map(|n| half_apart + n as f32 * STEP);
        xs.find(|x| body.mask.at(middle_px + across_px * outward * *x) < 0.5).filter(|&x| x > half_apart)
    };
    Some(reach(-1.0)?.midpoint(reach(1.0)?)).filter(|_| Part::LEGS.into_iter().all(is_seen))
}

fn breadths_of(girth: f32, taper: f32, scale: f32) -> Breadths {
    let [mean, first, second] = SHAPE_MODEL;
    std::array::from_fn(|n| scale * (mean[n] + girth * first[n] + taper * second[n]))
}

/// In each part's chart. The trunk's is already scaled by the build.
fn half_widths(breadths: &Breadths, build: f32) -> [[f32; CROSS_SECTIONS]; Part::ALL.len()] {
    Part::ALL.map(|part| {
        std::array::from_fn(|section_index| {
            let (breadth, share) = proportion(part, section_index);
            share * breadths[breadth] / if part == Part::Trunk { build } else { 1.0 }
        })
    })
}

impl BodyEstimate {
    /// Nobody in particular; see [`Physique::of_girth`].
    pub fn of_girth(figure: Figure, girth: f32) -> Self {
        let edges = Physique::of_girth(girth, figure.build).map(|halves| halves.map(|half| [-half, half]));
        Self { figure, edges }
    }
}

impl BodyEstimate {
    /// With each limb bent and tapered to meet the skin that comes out of their own clothes.
    pub fn led_to(&self, cuffs: &[Cuff; 4]) -> Self {
        /// A limb bends over this length and by at most the second. The widths of an arm and a leg change within these
        /// factors.
        const APPROACH: f32 = 0.55;
        const MOST_SHIFT: f32 = 0.16;
        const WIDTHS: [[f32; 2]; 2] = [[0.8, 1.45], [0.9, 1.35]];
        const THINNEST: f32 = 0.048;
        /// Cloth stands this far off the skin.
        const THICKNESS: f32 = 0.004;
        const BENDS_RAD: [f32; 2] = [0.6, 1.2];
        /// A leg whose cuff lies further than this above its ankle bends back to that ankle.
        const RELEASE: f32 = 0.15;
        /// Without a cuff to go by, and with one.
        const WRIST_ERRORS: [f32; 2] = [0.025, 0.08];
        /// A lifted wrist is nearer to the camera, and looks thicker by this share.
        const NEARER_WRIST: f32 = 0.25;
        /// A limb has met its cuff no higher than this level.
        const HIGHEST_CUFF_LEVEL: f32 = 0.2;
        let middle = |[low, high]: [f32; 2]| Vec2::new(low + high, high - low) / 2.0;
        let mut led = self.clone();
        for (&limb, cuff) in Part::ALL[1..].iter().zip(cuffs) {
            let [own, skin] = [self.edges(limb, cuff.level), cuff.span].map(middle);
            let shift = (skin.x - own.x).clamp(-MOST_SHIFT, MOST_SHIFT);
            let [least, most] = WIDTHS[usize::from(limb.is_leg())];
            let ratio = ((skin.y + THICKNESS).max(THINNEST) / own.y).clamp(least, most);
            let bones = self.figure.limb(limb);
            let last_level = cross_section_level(limb, CROSS_SECTIONS - 1);
            let full_level = cuff.level.clamp(HIGHEST_CUFF_LEVEL, last_level);
            let lifted = f32::from(limb.is_arm()) * smoothstep(bones.bend_rad.abs(), BENDS_RAD[0], BENDS_RAD[1]);
            for (section_index, edges) in led.edges[limb as usize].iter_mut().enumerate() {
                let share = cuff.sureness
                    * smoothstep(
                        cross_section_level(limb, section_index),
                        (full_level - APPROACH).max(0.0),
                        full_level,
                    );
                let section = middle(*edges);
                // An ankle has been put in its foot already.
                let is_held = limb.is_leg() && full_level < last_level - RELEASE;
                let kept = if is_held {
                    smoothstep(cross_section_level(limb, section_index), last_level, full_level)
                } else {
                    1.0
                };
                let x = section.x + share * kept * shift;
                // The slack of a sleeve hangs below a lifted forearm, whose wrist is still in its hand.
                let by_wrist =
                    lifted * smoothstep(cross_section_level(limb, section_index), bones.lengths[0], last_level);
                let error = lerp(WRIST_ERRORS[0], WRIST_ERRORS[1], share);
                let x = lerp(x, x.clamp(-error, error), by_wrist);
                let nearer = 1.0 + NEARER_WRIST * by_wrist;
                let ratio = lerp(nearer, lerp(ratio, ratio.max(nearer), by_wrist), share);
                *edges = [-1.0, 1.0].map(|side| x + side * section.y * ratio);
            }
        }
        led
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn estimate(truth: &Breadths, ease: f32, bare: f32) -> Breadths {
        let mut physique = Physique::default();
        (CHEST..=THIGH).for_each(|n| physique.evidence[n].add(truth[n] + ease, bare, 1.0));
        physique.posterior_mean(truth[SHOULDERS] / AVERAGE_SHOULDER)
    }

    #[test]
    fn skin_shows_the_build_and_a_parka_hardly_changes_it() {
        for girth in [-1.0, 0.0, 2.0] {
            let truth = breadths_of(girth, 0.0, TORSO_RATIO);
            assert!((estimate(&truth, 0.005, 1.0)[WAIST] / truth[WAIST] - 1.0).abs() < 0.05, "{girth}");
        }
        let usual = breadths_of(0.0, 0.0, TORSO_RATIO);
        let [in_t_shirt, in_parka] = [0.03, 0.12].map(|ease| estimate(&usual, ease, 0.0)[WAIST]);
        assert!(in_parka / in_t_shirt < 1.2 && in_parka < usual[WAIST] + 0.06, "{in_t_shirt} {in_parka}");
    }
}
