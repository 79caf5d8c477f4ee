//! Divides one frame's cloth among the trunk, the sleeves and the legs, and works out what each part hides of the others.

use fitroom_capture::Vec2;
use fitroom_capture::picture::{Grey, Plane};
use fitroom_db::{Kind, Part};

use super::cutting_table::{CuttingTable, FRAY_SMOOTHING};
use super::grid_cut::cut;
use super::trunk_outline::{Hint, TrunkOutline};
use crate::inpaint::diffuse;
use crate::maths::{from_byte, lerp, smoothstep, steepened, to_byte};
use crate::mirror::shopper::visit::BEHIND_M;
use crate::person::{ColourHistogram, HIP_LEVEL, LogOddsTable};

/// A sleeve's border is looked for this far from its arm, give or take the second.
const SLEEVE_EASE: f32 = 0.025;
const BORDER_ERROR: f32 = 0.035;
const SMOOTHNESS: f32 = 1.3;
/// Down to this level of an arm, sleeve and trunk are the same cloth.
const ARMPIT_LEVEL: f32 = 0.28;
/// A sleeve of which less than this shows is not kept.
const LEAST_SLEEVE_SHARE: f32 = 0.3;
const THINNEST_SLEEVE: f32 = 0.045;
const LOWEST_CROTCH: f32 = 1.42;
const CUFF: f32 = 0.1;
/// A scrap smaller than a square of this side, cut off from the rest of its part, would float beside the wearer.
const SCRAP_SIDE: f32 = 0.1;
/// How far an occluder's fringe and shadow reach on to the cloth.
const FRINGE: f32 = 0.017;

/// The levels of alpha that a blurred edge climbs in a distance of one sigma, for making it sharp again.
const EDGE_ALPHA_PER_SIGMA: f32 = 100.0;
/// A cell with less cloth than this has none.
const FAINTEST_CLOTH_SHARE: f32 = 0.1;

/// One part in one frame, before its holes are filled. All three planes cover the cutting table's window.
pub struct ClothPatch {
    pub part: Part,
    pub alpha: Grey,
    /// 255 where its colour must be made up.
    pub hole: Grey,
}

/// Where a sleeve lies.
struct Sleeve {
    arm: Part,
    end_level: f32,
    charts: Plane<Vec2>,
    share: Plane<f32>,
}

impl<'a> CuttingTable<'a> {
    fn find_sleeve(&self, arm: Part, end_level: f32) -> Option<Sleeve> {
        /// A sleeve has room for this share of a cell's distance off the trunk beyond the second, in torso lengths.
        const ROOM_SHARE: f32 = 0.8;
        const ROOM_START_GAP: f32 = 0.02;
        /// The trunk's levels between which that room fades in, and a coat's further room in torso lengths.
        const NO_ROOM_LEVEL: f32 = 1.2;
        const FULL_ROOM_LEVEL: f32 = 0.8;
        const COAT_ROOM: f32 = 0.02;
        /// The distances off the trunk between which a sleeve gains its ease, in torso lengths.
        const NO_EASE_GAP: f32 = -0.06;
        const FULL_EASE_GAP: f32 = 0.03;
        /// A forearm has this share of the ease even over the trunk, from between these levels of the arm.
        const FOREARM_EASE_SHARE: f32 = 0.5;
        const FOREARM_START_LEVEL: f32 = 0.5;
        const FOREARM_FULL_LEVEL: f32 = 0.7;
        /// How far a sleeve may run past its usual end, in torso lengths.
        const END_SLACK: f32 = 0.12;
        /// Above this level the trunk hides an arm that is behind it, but for a rim of this width in torso lengths.
        const LOWEST_HIDING_LEVEL: f32 = 1.3;
        const HIDING_RIM: f32 = 0.03;
        /// Past the wrist, a cuff is this many times `CUFF` in half width, and lies at most this far inside the trunk.
        const CUFF_WIDENING: f32 = 1.5;
        const CUFF_OVERLAP: f32 = 0.04;
        /// Other cloth past the wrist is the trunk's within this many torso lengths of it.
        const POCKET_GAP: f32 = 0.04;
        /// The inner part of a sleeve, in the arm's chart: how far inside the arm, from which level, and how far short
        /// of its end.
        const INNER_DEPTH: f32 = 0.02;
        const INNER_FIRST_LEVEL: f32 = 0.1;
        const INNER_END_MARGIN: f32 = 0.03;
        /// A cell teaches a colour if it has this much cloth. The trunk's must also be below this gain and above this
        /// level.
        const SOLID_CLOTH_SHARE: f32 = 0.9;
        const TRUNK_SAMPLE_GAIN: f32 = -1.5;
        const TRUNK_SAMPLE_LEVEL: f32 = 1.1;
        /// From this gain by place, colour has no say.
        const MOST_PLACE_GAIN: f32 = 3.0;
        /// The log-odds between which colour comes to count, and the weights of colour and of place.
        const FAINT_LOG_ODDS: f32 = 0.7;
        const CLEAR_LOG_ODDS: f32 = 3.0;
        const COLOUR_WEIGHT: f32 = 1.8;
        const PLACE_WEIGHT: f32 = 0.6;
        /// A gain beyond this settles its cell without a cut.
        const SURE_SLEEVE_GAIN: f32 = 4.0;
        let limb = self.body.figure.limb(arm);
        let charts = self.grid.plane(|_, point_px| limb.to_chart(point_px));
        let gaps = charts.map(|chart| self.body.across(arm, chart).0);
        let mut palettes = [ColourHistogram::default(), ColourHistogram::default()];
        let mut on_arm = 0.0;
        let mut shown = 0.0;
        let by_place = self.grid.plane(|at, _| {
            let chart = charts[at];
            let on_trunk = self.charts[at];
            let off_trunk = self.body.across(Part::Trunk, on_trunk).0;
            // Beside the chest only a sleeve stands far off the body; lower down a skirt does too.
            let room = ROOM_SHARE
                * (off_trunk - ROOM_START_GAP).max(0.0)
                * smoothstep(on_trunk.y, NO_ROOM_LEVEL, FULL_ROOM_LEVEL)
                + COAT_ROOM * f32::from(self.kind == Kind::Coat);
            let ease = SLEEVE_EASE
                * smoothstep(off_trunk, NO_EASE_GAP, FULL_EASE_GAP)
                    .max(FOREARM_EASE_SHARE * smoothstep(chart.y, FOREARM_START_LEVEL, FOREARM_FULL_LEVEL));
            let mut gain = (ease + room - gaps[at]).min(end_level + END_SLACK + room - chart.y) / BORDER_ERROR;
            if limb.behind_m[usize::from(chart.y > limb.lengths[0])] > BEHIND_M[0] && on_trunk.y < LOWEST_HIDING_LEVEL {
                gain = gain.min((off_trunk + HIDING_RIM) / BORDER_ERROR);
            }
            let is_cuff =
                end_level > limb.length() && chart.x.abs() < CUFF_WIDENING * CUFF && off_trunk > -CUFF_OVERLAP;
            if is_cuff && chart.y >= limb.length() - 1e-3 {
                gain = gain.max(1.0);
            } else if chart.y >= limb.length() - 1e-3 && off_trunk < POCKET_GAP {
                // Beyond a hand on the hip or in a pocket, cloth is the trunk's.
                gain = gain.min(-1.0);
            }
            let is_inner =
                gaps[at] < -INNER_DEPTH && (INNER_FIRST_LEVEL..end_level - INNER_END_MARGIN).contains(&chart.y);
            on_arm += f32::from(is_inner);
            shown += f32::from(is_inner && gain > 0.0) * self.cloth[at];
            if self.cloth[at] > SOLID_CLOTH_SHARE
                && ((is_inner && gain > 1.0)
                    || (gain < TRUNK_SAMPLE_GAIN && off_trunk < 0.0 && on_trunk.y < TRUNK_SAMPLE_LEVEL))
            {
                palettes[usize::from(gain < 0.0)].add(self.view[at]);
            }
            gain.clamp(-MOST_PLACE_GAIN, MOST_PLACE_GAIN)
        });
        let odds = LogOddsTable::new(&[&palettes[0]], &[&palettes[1]]);
        let by_colour = |pixel: [u8; 3]| {
            (smoothstep(odds.of(pixel), FAINT_LOG_ODDS, CLEAR_LOG_ODDS)
                - smoothstep(odds.of(pixel), -FAINT_LOG_ODDS, -CLEAR_LOG_ODDS))
                * COLOUR_WEIGHT
        };
        let gains = by_place.zip(&self.view, |gain, pixel| {
            if gain.abs() < MOST_PLACE_GAIN { PLACE_WEIGHT * gain + by_colour(pixel) } else { 2.0 * gain }
        });
        (shown >= LEAST_SLEEVE_SHARE * on_arm).then(|| Sleeve {
            arm,
            end_level,
            charts,
            share: self.without_tails(&cut(&gains, &self.cloth, &self.lab, SMOOTHNESS, SURE_SLEEVE_GAIN)),
        })
    }

    /// A sleeve's share of each cell, less the thin tails of the trunk's cloth that hang from it.
    fn without_tails(&self, share: &Plane<f32>) -> Plane<f32> {
        /// A sleeve's cell has more cloth than this.
        const LEAST_CLOTH_SHARE: f32 = 0.3;
        /// The smoothing of the sleeve's border, and the alpha of its broad part from which all is kept.
        const BORDER_SIGMA_CELLS: f32 = 1.5;
        const BROAD_ALPHA: f32 = 200.0;
        /// A cell without cloth still has this weight in that smoothing.
        const BARE_WEIGHT: f32 = 0.01;
        let radius = THINNEST_SLEEVE / 2.0 * self.body.figure.torso_px / self.grid.step_px as f32;
        let own = share.zip(&self.cloth, |share, cloth| 255 * u8::from(share > 0.5 && cloth > LEAST_CLOTH_SHARE));
        let broad = own.eroded(radius).dilated(radius + 2.0).blurred(BORDER_SIGMA_CELLS);
        // Smoothed where it borders other cloth, since the cut follows every fold.
        let weighted = share
            .zip(&self.cloth, |share, cloth| [share * (cloth + BARE_WEIGHT), cloth + BARE_WEIGHT])
            .blurred(BORDER_SIGMA_CELLS);
        weighted.zip(&broad, |[sum, weight], broad| (sum / weight).min(smoothstep(broad.into(), 0.0, BROAD_ALPHA)))
    }

    /// Smooths the outline where something lay over it, since hair and fingers leave it frayed.
    fn evened(&self, alpha: &Grey) -> Grey {
        let sigma_px = FRAY_SMOOTHING * self.body.figure.torso_px;
        let edge = (EDGE_ALPHA_PER_SIGMA / sigma_px).min(127.0);
        let mut even = steepened(&alpha.blurred(sigma_px), [127.5 - edge, 127.5 + edge]);
        even.update(|x, y, even| {
            *even = lerp(alpha[(x, y)].into(), (*even).into(), from_byte(self.frayed[(x, y)])) as u8
        });
        even
    }

    /// Smooths a trunk's sides along their length where an arm lay on them, or each made-up stretch would begin in a step.
    fn with_even_sides(&self, alpha: &Grey) -> Grey {
        /// Sides are smoothed over this distance, and this many times less across.
        const SMOOTHING: f32 = 0.06;
        const FLATTENING: usize = 5;
        /// They begin between these levels, and end between these heights above the hem.
        const LEVELS: [f32; 2] = [0.2, 0.32];
        const HEM_HEIGHTS: [f32; 2] = [0.08, 0.2];
        const LEAST_X: f32 = 0.16;
        /// From this share of fraying a side is evened in full.
        const FULLY_EVENED_SHARE: f32 = 0.2;
        let (width, height) = alpha.size();
        let sigma_px = SMOOTHING * self.body.figure.torso_px / FLATTENING as f32;
        let along =
            |plane: &Grey| plane.resized(width, height.div_ceil(FLATTENING)).blurred(sigma_px).resized(width, height);
        let edge = (EDGE_ALPHA_PER_SIGMA / sigma_px).min(127.0);
        let [round, straight] = [alpha.blurred(sigma_px), along(alpha)];
        let cloth = self.cloth.pixels().iter().zip(self.charts.pixels()).filter(|(cloth, _)| **cloth > 0.5);
        let hem_level = cloth.map(|(_, chart)| chart.y).fold(0.0, f32::max);
        let is_side = self.enlarged(&self.charts.map(|chart| {
            let is_between = smoothstep(chart.y, LEVELS[0], LEVELS[1])
                * smoothstep(hem_level - chart.y, HEM_HEIGHTS[0], HEM_HEIGHTS[1]);
            is_between * f32::from(chart.x.abs() > LEAST_X)
        }));
        let shares = along(&self.frayed).zip(&is_side, |frayed, is_side| frayed.saturating_mul(3).min(is_side));
        Grey::from_fn(width, height, |x, y| {
            let at = (x, y);
            let share = from_byte(shares[(x, y)]);
            let even = smoothstep(lerp(round[at].into(), straight[at].into(), share), 127.5 - edge, 127.5 + edge);
            to_byte(lerp(from_byte(alpha[at]), even, smoothstep(share, 0.0, FULLY_EVENED_SHARE)))
        })
    }

    /// A part from the pixels that it `owns`, and from cloth that is likely wherever `covered` hides it within `domain`.
    fn patch(&self, part: Part, owns: &Grey, covered: &Grey, likely: &Plane<f32>) -> ClothPatch {
        /// The soft rim that is kept round a region.
        const KEPT_RIM_CELLS: f32 = 3.0;
        /// Guessed cloth with more alpha than this is a hole.
        const FAINTEST_HOLE_ALPHA: u8 = 8;
        let fringe_px = (FRINGE * self.body.figure.torso_px).max(2.0);
        let guessed = self.sharpened(likely).zip(&covered.dilated(fringe_px), u8::min);
        let own = self.visible.zip(owns, |alpha, owns| to_byte(from_byte(alpha) * from_byte(owns)));
        let alpha = self.evened(&own.zip(&guessed, u8::max));
        let alpha = if part == Part::Trunk && self.kind.covers_chest() { self.with_even_sides(&alpha) } else { alpha };
        // The old edge lies inside the new one, and is mixed with what was beyond it.
        let added =
            alpha.zip(&own, |alpha, own| 255 * u8::from(alpha.saturating_sub(own) > 127)).dilated(fringe_px / 2.0);
        let guessed =
            guessed.zip(&alpha.zip(&own, u8::saturating_sub).zip(&self.frayed, u8::min), u8::max).zip(&added, u8::max);
        let (regions, areas) = alpha.resized(self.grid.width, self.grid.height).regions();
        let least = (SCRAP_SIDE * self.body.figure.torso_px / self.grid.step_px as f32).powi(2);
        let kept = regions
            .map(|region| 255 * u8::from(region > 0 && areas[region as usize] as f32 > least))
            .dilated(KEPT_RIM_CELLS);
        let alpha = alpha.zip(&kept.resized(self.window.width, self.window.height), u8::min);
        ClothPatch {
            part,
            hole: guessed.zip(&alpha, |guessed, alpha| if guessed.min(alpha) > FAINTEST_HOLE_ALPHA { 255 } else { 0 }),
            alpha,
        }
    }

    fn sleeve_patch(&self, sleeve: &Sleeve, nearer: Option<&Sleeve>, outline: &TrunkOutline) -> ClothPatch {
        /// The distances outside the side seam between which a sleeve fades in at the shoulder, in torso lengths.
        const SHOULDER_CLEAR_GAP: f32 = -0.1;
        const SHOULDER_SOLID_GAP: f32 = -0.03;
        /// In torso lengths: a cuff's margin round the hand, a hidden sleeve's ease, and half the softness of its edge.
        const HAND_MARGIN: f32 = 0.03;
        const HIDDEN_EASE: f32 = 0.008;
        const SLEEVE_SOFTNESS: f32 = 0.03;
        /// A cell that is this surely inside the sleeve counts even where it has no cloth.
        const SURELY_INSIDE_SHARE: f32 = 0.9;
        let limb = self.body.figure.limb(sleeve.arm);
        let is_covered = self.grid.plane(|at, _| {
            let chart = sleeve.charts[at];
            let is_behind =
                limb.behind_m[usize::from(chart.y > limb.lengths[0])] > BEHIND_M[0] && sleeve.share[at] < 0.5;
            let is_crossed = nearer.is_some_and(|other| other.share[at] > 0.5 && other.charts[at].y > ARMPIT_LEVEL);
            self.is_hidden[at] || ((is_behind || is_crossed) && self.cloth[at] > 0.5 && chart.y > ARMPIT_LEVEL)
        });
        // It fades into the trunk round the shoulder, where both hold the same pixels.
        let presence = self.grid.plane(|at, _| {
            smoothstep(sleeve.charts[at].y, 0.0, ARMPIT_LEVEL / 2.0).max(smoothstep(
                outline.side_gap(self.charts[at]),
                SHOULDER_CLEAR_GAP,
                SHOULDER_SOLID_GAP,
            ))
        });
        let inside = self.grid.plane(|at, point_px| {
            let chart = sleeve.charts[at];
            // A cuff is left as it was filmed, or its own hand would count as hiding it.
            let on_cuff = (chart.y - sleeve.end_level + CUFF)
                .max(CUFF + HAND_MARGIN - self.body.figure.hand_distance(sleeve.arm.side(), point_px));
            let gap = (self.body.across(sleeve.arm, chart).0 - HIDDEN_EASE).max(on_cuff);
            smoothstep(gap, SLEEVE_SOFTNESS, -SLEEVE_SOFTNESS) * presence[at]
        });
        let held = self.grid.plane(|at, _| {
            [self.cloth[at], f32::from(!is_covered[at] && (inside[at] > SURELY_INSIDE_SHARE || self.cloth[at] > 0.5))]
        });
        let likely = diffuse(&held).zip(&inside, f32::min);
        let crossed = self.enlarged(&is_covered.zip(&self.is_hidden, |covered, hidden| f32::from(covered && !hidden)));
        let covered = crossed.zip(&self.hidden, |crossed, hidden| if crossed > 127 { 255 } else { hidden });
        let owns =
            self.sharpened(&sleeve.share).zip(&self.enlarged(&presence), u8::min).zip(&crossed, u8::saturating_sub);
        self.patch(sleeve.arm, &owns, &covered, &likely)
    }

    /// All but the cloth that lies apart below the hem. In a stride the parser takes a shoe for more of the garment.
    fn hanging_from_above(&self, hem_level: f32) -> Grey {
        let cloth = self
            .cloth
            .zip(&self.is_hidden, |cloth, is_hidden| 255 * u8::from(cloth > FAINTEST_CLOTH_SHARE || is_hidden));
        let joined = cloth.regions_holding(|x, y| self.charts[(x, y)].y < hem_level);
        let apart = cloth.zip(&joined, u8::saturating_sub).dilated(1.0);
        apart.map(|apart| 255 - apart).resized(self.window.width, self.window.height)
    }

    /// The trunk, and then each sleeve that shows.
    pub fn divide(&self, sleeve_ends: [Option<f32>; 2], hem_level: f32, hint: Option<&Hint>) -> Vec<ClothPatch> {
        /// Half the distance over which a sleeve takes over, at the armpit and at the side seam, in torso lengths.
        const ARMPIT_SOFTNESS: f32 = 0.02;
        const SEAM_SOFTNESS: f32 = 0.03;
        /// A cell that is a sleeve's by more than this covers the trunk.
        const COVERING_SHARE: f32 = 0.3;
        /// The distances outside a made-up seam between which the trunk gives up its cloth, in torso lengths.
        const KEPT_SEAM_GAP: f32 = -0.025;
        const TAKEN_SEAM_GAP: f32 = 0.045;
        let mut sleeves = Vec::from_iter(
            Part::ARMS.into_iter().zip(sleeve_ends).filter_map(|(arm, end)| self.find_sleeve(arm, end?)),
        );
        sleeves.sort_by(|a, b| {
            self.body.figure.limb(a.arm).behind_m[1].total_cmp(&self.body.figure.limb(b.arm).behind_m[1])
        });
        let most = |share: &dyn Fn(&Sleeve, (usize, usize)) -> f32| {
            self.grid.plane(|at, _| sleeves.iter().map(|sleeve| share(sleeve, at)).fold(0.0, f32::max))
        };
        let below_armpit = most(&|sleeve, at| {
            sleeve.share[at]
                * smoothstep(sleeve.charts[at].y, ARMPIT_LEVEL - ARMPIT_SOFTNESS, ARMPIT_LEVEL + ARMPIT_SOFTNESS)
        });
        let any_sleeve = most(&|sleeve, at| sleeve.share[at]);
        let outline = TrunkOutline::find(self, &any_sleeve, hem_level);
        let beyond = self.grid.plane(|at, _| {
            below_armpit[at].max(any_sleeve[at].min(smoothstep(
                outline.side_gap(self.charts[at]),
                -SEAM_SOFTNESS,
                SEAM_SOFTNESS,
            )))
        });
        let is_covered = self.grid.plane(|at, _| {
            self.is_hidden[at] || (beyond[at] > COVERING_SHARE && self.cloth[at] > FAINTEST_CLOTH_SHARE)
        });
        let likely = outline.likely_cloth(self, &is_covered, hint);
        let taken = self.sharpened(&beyond);
        let under_sleeves = self.sharpened(&below_armpit).zip(&self.visible, u8::min);
        let by_seam = self.charts.map(|chart| outline.seam_share(chart));
        let lacking = self.sharpened(&by_seam).zip(&self.visible, u8::saturating_sub);
        let covered = under_sleeves
            .zip(&lacking, u8::max)
            .zip(&self.hidden, |other, hidden| if other > 127 { 255 } else { hidden });
        let past_seam = by_seam.zip(&self.charts, |share, chart| {
            share.min(smoothstep(outline.side_gap(chart), KEPT_SEAM_GAP, TAKEN_SEAM_GAP))
                * f32::from(chart.y < HIP_LEVEL)
        });
        let taken = taken.zip(&self.sharpened(&past_seam), u8::max);
        // It stays whole under a sleeve's soft edge, or the two would let the wearer through.
        let owns = taken.eroded(1.0).map(|taken| 255 - taken).zip(&self.hanging_from_above(hem_level), u8::min);
        let mut patches = vec![self.patch(Part::Trunk, &owns, &covered, &likely)];
        patches.extend(
            sleeves.iter().enumerate().map(|(n, sleeve)| self.sleeve_patch(sleeve, sleeves[..n].first(), &outline)),
        );
        patches
    }

    /// How much of the trunk's cloth stays the trunk's, and how much is each leg's.
    pub fn divide_legs(&self, trunk_alpha: &Grey) -> [(Part, Grey); 3] {
        /// The weight of being nearer one leg, the most gain that it gives, and the gain that settles a cell without a
        /// cut.
        const NEARNESS_WEIGHT: f32 = 0.3;
        const MOST_LEG_GAIN: f32 = 4.0;
        const SURE_LEG_GAIN: f32 = 3.0;
        /// Cloth is divided between the legs below this level.
        const FIRST_DIVIDED_LEVEL: f32 = 0.9;
        /// The crotch is looked for within this x of the chart, and below this level.
        const CROTCH_HALF_WIDTH: f32 = 0.12;
        const HIGHEST_CROTCH: f32 = 1.1;
        /// In the trunk's chart: where the gusset fades across, how steeply its lower edge rises outwards, and how soft
        /// that is.
        const GUSSET_CLEAR_X: f32 = 0.2;
        const GUSSET_SOLID_X: f32 = 0.1;
        const GUSSET_SLOPE: f32 = 0.4;
        const GUSSET_SOFTNESS: f32 = 0.04;
        /// The levels between which the seat fades out and the legs fade in.
        const SEAT_CLEAR_LEVEL: f32 = 1.22;
        const SEAT_SOLID_LEVEL: f32 = 1.12;
        const LEG_CLEAR_LEVEL: f32 = 0.99;
        const LEG_SOLID_LEVEL: f32 = 1.1;
        let gains = self.grid.plane(|_, point_px| {
            let [left, right] = Part::LEGS.map(|leg| self.body.limb_gap(leg, point_px));
            (NEARNESS_WEIGHT * (right - left) / BORDER_ERROR).clamp(-MOST_LEG_GAIN, MOST_LEG_GAIN)
        });
        let weights = trunk_alpha
            .resized(self.grid.width, self.grid.height)
            .zip(&self.charts, |alpha, chart| from_byte(alpha) * f32::from(chart.y > FIRST_DIVIDED_LEVEL));
        // The seat runs on down to the crotch, or legs that part would tear it open.
        let gaps =
            self.charts.pixels().iter().zip(weights.pixels()).filter(|(chart, cloth)| {
                chart.x.abs() < CROTCH_HALF_WIDTH && chart.y > HIGHEST_CROTCH && **cloth < 0.5
            });
        let crotch_level = gaps.map(|(chart, _)| chart.y).fold(LOWEST_CROTCH, f32::min);
        let gusset = |chart: Vec2| {
            smoothstep(chart.x.abs(), GUSSET_CLEAR_X, GUSSET_SOLID_X)
                * smoothstep(chart.y + GUSSET_SLOPE * chart.x.abs(), crotch_level + GUSSET_SOFTNESS, crotch_level)
        };
        let seat = self.charts.map(|chart| smoothstep(chart.y, SEAT_CLEAR_LEVEL, SEAT_SOLID_LEVEL).max(gusset(chart)));
        let left = self.sharpened(&cut(&gains, &weights, &self.lab, SMOOTHNESS, SURE_LEG_GAIN));
        let presence = self.enlarged(&self.charts.map(|chart| smoothstep(chart.y, LEG_CLEAR_LEVEL, LEG_SOLID_LEVEL)));
        let leg = |share: Grey| share.dilated(1.0).zip(&presence, u8::min);
        [
            (Part::Trunk, self.enlarged(&seat)),
            (Part::RightLeg, leg(left.map(|left| 255 - left))),
            (Part::LeftLeg, leg(left)),
        ]
    }
}
