//! Finds what the labels lack of the shopper: skin and shoes that must stay, and cloth that must go.

use fitroom_capture::picture::{Grey, Plane, luma};
use fitroom_capture::{Side, Vec2};
use fitroom_db::Part;

use super::scraps::{FOOT_REACH, HAND_REACH, HEM_REACH, SCRAP};
use crate::maths::{bounds, from_byte, quantile, smoothstep, square, to_byte};
use crate::mirror::shopper::observation::Shopper;
use crate::person::Class;

/// The room from the first distance off the shopper shows whether it is plain. Cloth reaches the second at most.
const SHEER_REACHES: [f32; 2] = [0.1, 0.28];
/// In a plain room at most this share of cells differ by more than this luma from those around.
const PLAIN_SHARE: f32 = 0.22;
const PLAIN_LUMA: f32 = 11.0;
/// A floor gives back at most this share of the contrast of what stands on it.
const MOST_GLOSS: f32 = 0.35;

impl Shopper {
    /// The parser loses a small, pale hand or face, and the edge of a pale arm. This gives what has their skin's
    /// colours there.
    pub(crate) fn unlabelled_skin(&self, stays: &Grey) -> Grey {
        const EDGE_REACH: f32 = 0.04;
        const SKIN_LOG_ODDS: f32 = 1.4;
        /// A cell may be skin if its share of clothes is below this, out of 255.
        const MOST_CLOTHES: u8 = 100;
        let figure = &self.body.figure;
        let grid = self.labels.grid;
        let skin = self.labels[Class::Skin].zip(stays, |skin, stays| 255 * u8::from(skin.min(stays) > 127));
        let near = skin.dilated(EDGE_REACH * figure.torso_px / grid.step_px as f32);
        let tables = &self.learned.tables;
        let is_free = |at: (usize, usize)| self.labels[Class::Clothes][at] < MOST_CLOTHES;
        let near = near.zip(&self.labels[Class::Clothes], |near, clothes| near * u8::from(clothes < MOST_CLOTHES));
        let mut near = grid.plane_where(&near, |at, _| 255 * u8::from(tables.is_rather_skin(self.view[at])));
        // Here a wall of the same colour does no harm by staying.
        let face_px = square(figure.head_px[1], HAND_REACH * figure.torso_px);
        let hands = Side::BOTH.into_iter().filter(|&side| !(self.loses_sleeves && self.has_lost_far_hand(side)));
        let boxes_px = figure.hand_boxes_px(HAND_REACH);
        let is_out_of_sight = |side: Side| {
            self.arms_behind[side as usize][1] && self.body.gap(Part::Trunk, figure.hands_px[side as usize][0]) < 0.0
        };
        let hands = hands.map(|side| (boxes_px[side as usize], is_out_of_sight(side)));
        for (box_px, is_behind) in hands.chain([(face_px, false)]) {
            // A hand whose arm is out of sight would float.
            let is_like = |colour| {
                if is_behind { tables.is_rather_skin(colour) } else { tables.skin_log_odds(colour) > SKIN_LOG_ODDS }
            };
            let is_skin = |at: &(usize, usize)| is_free(*at) && is_like(self.view[*at]);
            grid.cells_within(box_px).filter(is_skin).for_each(|at| near[at] = 255);
        }
        near.opened(1.0)
    }

    /// The head above the mouth, less what lies by sure cloth. Labels lag behind a head that moves, and drift on to it.
    pub(crate) fn unlabelled_brow(&self) -> Grey {
        const GAPS: [f32; 2] = [0.1, 0.07];
        /// It begins between these heights above the mouth.
        const HEIGHTS: [f32; 2] = [0.03, 0.06];
        /// A hood is thicker than twice the first, and its blur reaches the second.
        const THINNEST_HOOD: f32 = 0.025;
        const HOOD_BLUR: f32 = 0.04;
        /// From this share, out of 255, a cell is a hood's.
        const SURE_HOOD: u8 = 200;
        let grid = self.labels.grid;
        let figure = &self.body.figure;
        let mut brow = Grey::zeroed(grid.width, grid.height);
        let reach_px = (figure.head_radius + 2.0 * GAPS[0]) * figure.torso_px;
        let Some(near) = grid.within(square(figure.head_px[0], reach_px)) else { return brow };
        let clothes = near.resample(&self.labels[Class::Clothes], &grid);
        let hood = clothes.eroded(THINNEST_HOOD * self.cells_per_torso());
        hood.dilated((THINNEST_HOOD + HOOD_BLUR) * self.cells_per_torso()).update(|x, y, hood| {
            let at = grid.cell_of(&near, (x, y));
            let point_px = grid.to_px(at.0, at.1);
            let height = (figure.head_px[1].y - point_px.y) / figure.torso_px;
            let share =
                smoothstep(figure.head_gap(point_px), GAPS[0], GAPS[1]) * smoothstep(height, HEIGHTS[0], HEIGHTS[1]);
            brow[at] = to_byte(share) * u8::from(*hood < SURE_HOOD);
        });
        brow
    }

    /// What has the colours of their skin round the jaw, and is labelled as clothes. The labels of a collar lag there.
    pub(crate) fn unlabelled_jaw(&self) -> Grey {
        /// Distances from the mouth and outside the head.
        const REACH: f32 = 0.26;
        const MOST_GAP: f32 = 0.07;
        /// The shadow under a jaw is narrower than twice this.
        const WIDEST_SHADOW: f32 = 0.04;
        let grid = self.labels.grid;
        let figure = &self.body.figure;
        let tables = &self.learned.tables;
        let mut jaw = Grey::zeroed(grid.width, grid.height);
        let Some(near) = grid.within(square(figure.head_px[1], REACH * figure.torso_px)) else { return jaw };
        let skin = near.plane(|at, point_px| {
            let colour = self.view[grid.cell_of(&near, at)];
            255 * u8::from(
                tables.is_rather_skin(colour) && tables.is_like_face(colour) && figure.head_gap(point_px) < MOST_GAP,
            )
        });
        let whole = skin.closed(1.0).opened(1.0).closed(WIDEST_SHADOW * self.cells_per_torso());
        whole
            .zip(&near.resample(&self.labels[Class::Clothes], &grid), |skin, clothes| skin * u8::from(clothes > 0))
            .update(|x, y, own| jaw[grid.cell_of(&near, (x, y))] = *own);
        jaw
    }

    /// Where their shoes may be, below trousers. Both networks lose a fast one.
    pub(crate) fn unlabelled_shoes(&self) -> Grey {
        /// Trousers end between these distances past the ankle.
        const DEPTHS: [f32; 2] = [0.02, 0.06];
        let grid = self.labels.grid;
        let figure = &self.body.figure;
        let mut shoes = Grey::zeroed(grid.width, grid.height);
        if self.trousers <= 0.5 {
            return shoes;
        }
        for leg in Part::LEGS {
            let limb = figure.limb(leg);
            for at in grid.cells_within(square(limb.joints_px[2], 3.0 * FOOT_REACH * figure.torso_px)) {
                let point_px = grid.to_px(at.0, at.1);
                let depth = (point_px - limb.joints_px[2]).dot(&limb.directions[1]) / figure.torso_px;
                if self.labels[Class::Clothes][at] < 127 && self.foot_distance(leg.side(), point_px) < FOOT_REACH {
                    shoes[at] = shoes[at].max(to_byte(smoothstep(depth, DEPTHS[0], DEPTHS[1])));
                }
            }
        }
        shoes.zip(&self.labels[Class::Clothes].dilated(2.0), u8::saturating_sub)
    }

    /// The loose ends of sleeves that `go`. They swing out beyond both networks' outlines.
    pub(crate) fn swinging_sleeves(&self, go: &Grey) -> Grey {
        const REACH: f32 = 0.16;
        let grid = self.labels.grid;
        let figure = &self.body.figure;
        let mut alike = Grey::zeroed(grid.width, grid.height);
        for arm in Part::ARMS {
            let (low_px, high_px) = bounds(figure.limb(arm).joints_px);
            let margin_px = 2.0 * REACH * figure.torso_px;
            for at in grid.cells_within((low_px.add_scalar(-margin_px), high_px.add_scalar(margin_px))) {
                let is_loose = self.person[at] < 127
                    && self.learned.tables.is_rather_clothes(self.view[at])
                    && self.learned.tables.is_off_head(self.view[at])
                    && self.fitted.limb_gap(arm, grid.to_px(at.0, at.1)) < REACH;
                alike[at] = alike[at].max(255 * u8::from(is_loose));
            }
        }
        alike.opened(1.0).dilated(2.0).regions_holding(|x, y| go[(x, y)] > 127).zip(&self.person, u8::saturating_sub)
    }

    /// The corners of short sleeves that are not yet `erased`. A folded forearm cuts them off from the rest.
    pub(crate) fn cuff_corners(&self, erased: &Grey) -> Grey {
        /// They lie within the first of these of an elbow, and no nearer than the second to a hand.
        const REACH: f32 = 0.24;
        const CLEAR_OF_HANDS: f32 = 0.13;
        /// The inside of any sleeve is darker than this.
        const INSIDE_LUMA: u8 = 55;
        const BLUR: f32 = 0.02;
        let grid = self.labels.grid;
        let figure = &self.body.figure;
        let tables = &self.learned.tables;
        let mut corners = Grey::zeroed(grid.width, grid.height);
        for arm in Part::ARMS.into_iter().filter(|&arm| self.learned.sleeves.is_short(arm)) {
            let elbow_px = figure.limb(arm).joints_px[1];
            let Some(near) = grid.within(square(elbow_px, (REACH + 2.0 * BLUR) * figure.torso_px)) else { continue };
            let alike = near.plane(|at, _| {
                let at = grid.cell_of(&near, at);
                let is_free = [Class::Skin, Class::Hair, Class::Face].iter().all(|&class| self.labels[class][at] < 127);
                let is_alike = || luma(self.view[at]) < INSIDE_LUMA || tables.is_rather_clothes(self.view[at]);
                255 * u8::from(erased[at] < 127 && is_free && is_alike())
            });
            let is_elsewhere = |x: usize, y: usize| {
                let point_px = near.to_px(x, y);
                (point_px - elbow_px).norm() > REACH * figure.torso_px
                    || !figure.is_clear_of_hands(point_px, CLEAR_OF_HANDS)
            };
            let own = alike
                .zip(&alike.regions_holding(is_elsewhere), u8::saturating_sub)
                .dilated(BLUR * self.cells_per_torso());
            own.regions_holding(|x, y| self.labels[Class::Skin][grid.cell_of(&near, (x, y))] > 127).update(
                |x, y, own| {
                    let at = grid.cell_of(&near, (x, y));
                    corners[at] = corners[at].max(*own);
                },
            );
        }
        corners
    }

    /// Cloth that the parser took for backdrop: whatever stands out of a plain room and is joined to clothes that `go`.
    pub(crate) fn unlabelled_cloth(&self, go: &Grey) -> Option<Grey> {
        /// The sigma of the room's blur at half the size, as a share of the nearer reach.
        const ROOM_SIGMA_SHARE: f32 = 0.6;
        /// Below this level of the trunk, cloth may reach the further distance.
        const THIGH_LEVEL: f32 = 1.4;
        /// From this share, out of 255, a cell lies by their skin or hair.
        const BY_BODY_SHARE: u8 = 60;
        let grid = self.coarse_grid;
        let cells_per_torso = self.body.figure.torso_px / grid.step_px as f32;
        let [near, far] = SHEER_REACHES.map(|reach| reach * cells_per_torso);
        let person = &self.coarse_person;
        let go = go.resized(grid.width, grid.height);
        let lumas = self.coarse_view.map(luma).map(f32::from);
        let distances = person.distance_outside_px();
        let local_mean = |values: &Plane<f32>| {
            let weighted =
                values.zip(&distances, |value, distance| if distance > near { [value, 1.0] } else { [0.0; 2] });
            // Blurred at half the size, which is several times faster.
            let half =
                weighted.resized(grid.width.div_ceil(2), grid.height.div_ceil(2)).blurred(ROOM_SIGMA_SHARE * near);
            half.map(|[sum, weight]| (sum + 1e-3) / (weight + 1e-3)).resized(grid.width, grid.height)
        };
        let room_lumas = local_mean(&lumas);
        let cloth_luma =
            quantile(lumas.pixels().iter().zip(go.pixels()).filter(|(_, go)| **go > 127).map(|(luma, _)| *luma), 0.5)?;
        let differs = lumas.zip(&room_lumas, |luma, room| f32::from((luma - room).abs() > PLAIN_LUMA));
        let room = differs.pixels().iter().zip(distances.pixels()).filter(|(_, distance)| **distance > near);
        if quantile(room.map(|(differs, _)| *differs), 1.0 - PLAIN_SHARE / 2.0)? > 0.0 {
            return None;
        }
        let unplain = local_mean(&differs);
        let own = self.labels.sum(&[Class::Hair, Class::Skin, Class::Face]).resized(grid.width, grid.height);
        let by_body = own.dilated(2.0 * SCRAP * cells_per_torso);
        // Sheer cloth differs from the room in the same way as the rest does, only less.
        let is_like_cloth = |at: (usize, usize)| (lumas[at] - room_lumas[at]) * (cloth_luma - room_lumas[at]) > 0.0;
        // Only a skirt stands further off.
        let thigh_row = grid.to_cell(self.body.figure.to_px(Part::Trunk, Vec2::new(0.0, THIGH_LEVEL))).y as usize;
        let reach = |row: usize| if row > thigh_row { far } else { near };
        // A glossy floor mirrors a hem, but faintly.
        let hem_px = grid.around(&go, 127, (HEM_REACH * cells_per_torso) as usize)?.bounds_px().1.y;
        let is_mirrored = |at: (usize, usize), point_px: Vec2| {
            point_px.y > hem_px && (lumas[at] - room_lumas[at]).abs() < MOST_GLOSS * (cloth_luma - room_lumas[at]).abs()
        };
        let candidates = grid.plane(|at, point_px| {
            let stands_out = differs[at] > 0.0
                && !is_mirrored(at, point_px)
                && is_like_cloth(at)
                && unplain[at] < PLAIN_SHARE
                && distances[at] < reach(at.1);
            255 * u8::from(stands_out && from_byte(person[at]) < 0.5 && by_body[at] < BY_BODY_SHARE)
        });
        let beside_cloth = go.eroded(1.0).dilated(3.0);
        let found = candidates.dilated(2.0).regions_holding(|x, y| beside_cloth[(x, y)] > 127);
        Some(found.resized(self.labels.grid.width, self.labels.grid.height))
    }
}
