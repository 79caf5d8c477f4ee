//! Says what each pixel of the shopper is in one frame: the parser's labels, carried on, refined by colour and mended.

use anyhow::Result;
use fitroom_capture::picture::{Grey, Rgb};
use fitroom_capture::{Frame, Side, Vec2};
use fitroom_db::Part;

use super::budget::Budget;
use crate::maths::{lerp, smoothstep, to_byte};
use crate::mirror::composite::erasing::scraps::HAND_REACH;
use crate::person::{
    Bags, BareBones, Body, ClothesCut, ColourTables, Figure, Fringe, Grid, HairLength, HairMemory, HandBlur,
    LabelTracker, Labels, ParserThread, Schedule, TopMemory, is_clear_of_fingers, is_off_finger_bones, plainness,
};

/// About the parser's own, for carrying labels.
const COARSE_CELLS_PER_TORSO: f32 = 46.0;
/// For their edges. Cells are whole pixels, so a small picture may have this many where the budget asks for fewer.
const MOST_FINE_CELLS_PER_TORSO: f32 = 135.0;
/// The room beside the shopper that is looked at with them.
const SURROUNDINGS: f32 = 0.16;
/// A hand that moves faster than this is a blur.
const BLURRING_SPEED_PER_S: f32 = 0.7;
const RESTING_SPEED_PER_S: f32 = 0.35;

/// Labels one person through their visit.
pub struct Labeller {
    tracker: LabelTracker,
    bags: Bags,
    hair_length: HairLength,
    hair_memory: HairMemory,
    hand_blurs: [HandBlur; 2],
    pub top_memory: TopMemory,
    /// See [`Budget::cells_per_torso`].
    fine_cells_per_torso: f32,
    /// Pixels to a fine cell, and fine cells to a coarse one.
    steps: Option<(usize, usize)>,
    last_s: Option<f64>,
}

/// One frame's labels, with the picture on their grids.
pub struct Labelled {
    pub labels: Labels,
    pub view: Rgb,
    pub fringe: Fringe,
    /// Before colour has refined them.
    pub coarse_labels: Labels,
    pub coarse_view: Rgb,
    /// The pose network's silhouette.
    pub coarse_mask: Grey,
    pub coarse_bags: Option<Grey>,
    /// From 0 for a hand at rest to 1 for one that is a blur.
    pub hand_motions: [f32; 2],
}

impl Labeller {
    pub fn new(schedule: Schedule) -> Self {
        Self {
            tracker: LabelTracker::new(schedule),
            bags: Bags::default(),
            hair_length: HairLength::default(),
            hair_memory: HairMemory::default(),
            hand_blurs: Default::default(),
            last_s: None,
            top_memory: TopMemory::default(),
            fine_cells_per_torso: Budget::FULL.cells_per_torso,
            steps: None,
        }
    }

    pub fn spend(&mut self, fine_cells_per_torso: f32, schedule: Schedule) {
        self.steps.take_if(|_| fine_cells_per_torso != self.fine_cells_per_torso);
        self.fine_cells_per_torso = fine_cells_per_torso;
        self.tracker.schedule = schedule;
    }

    pub fn tables(&self) -> &ColourTables {
        &self.tracker.tables
    }

    pub fn has_long_hair(&self) -> bool {
        self.hair_length.is_long()
    }

    /// The coarse grid, and the fine cells to a side of its own. Both are kept until they are clearly wrong.
    fn grids(&mut self, frame: &Frame, body: &Body) -> (Grid, usize) {
        /// A grid is kept while its cells to a torso length are between these ratios to those wanted.
        const COARSEST_RATIO: f32 = 0.65;
        const FINEST_RATIO: f32 = 1.5;
        let torso_px = body.figure.torso_px;
        let suits = |&(step, factor): &(usize, usize)| {
            (COARSEST_RATIO..FINEST_RATIO).contains(&(torso_px / (step * factor) as f32 / COARSE_CELLS_PER_TORSO))
        };
        let (step, factor) = *self.steps.insert(self.steps.filter(suits).unwrap_or_else(|| {
            let finest = (torso_px / MOST_FINE_CELLS_PER_TORSO).ceil() as usize;
            let step = finest.max((torso_px / self.fine_cells_per_torso) as usize).max(1);
            (step, Grid::step_for(torso_px / step as f32, COARSE_CELLS_PER_TORSO))
        }));
        (Grid::covering(body.bounds_px(), step * factor, frame.colour.size()), factor)
    }

    pub fn label(
        &mut self,
        parser: &mut ParserThread,
        frame: &Frame,
        body: &Body,
        bones: &BareBones,
        cut: ClothesCut,
        hand_speeds_per_s: [f32; 2],
    ) -> Result<Labelled> {
        let figure = &body.figure;
        let elapsed_s =
            self.last_s.replace(frame.time_s).map_or(f32::MAX, |last_s| (frame.time_s - last_s).abs() as f32);
        let (wide_grid, factor) = self.grids(frame, body);
        // The frame is read once, since it is too large for the cache.
        let wide_view = wide_grid.refined(factor).sample(&frame.colour);
        let coarse_view = wide_view.resized(wide_grid.width, wide_grid.height);
        let wide = self.tracker.follow(parser, frame, body, wide_grid, coarse_view.clone())?;
        let margin = (SURROUNDINGS * figure.torso_px) as usize / wide_grid.step_px;
        let coarse_grid = wide_grid.around(&wide.person(), 40, margin).unwrap_or(wide_grid);
        let grid = coarse_grid.refined(factor);
        let view = grid.resample(&wide_view, &wide_grid.refined(factor));
        let coarse_view = coarse_grid.resample(&coarse_view, &wide_grid);

        let mut coarse_labels = wide.on(coarse_grid);
        let coarse_mask = coarse_grid.plane(|_, point_px| to_byte(body.mask.at(point_px)));
        coarse_labels.trim(body, &coarse_mask, cut);
        if parser.has_network() {
            coarse_labels.drop_room(&coarse_view, &coarse_mask);
            coarse_labels.grow_hair(&coarse_view, &coarse_mask, figure, &mut self.hair_length, elapsed_s);
            self.hair_memory.learn(figure, &coarse_labels, &coarse_view, &self.tracker.tables, elapsed_s);
            // A dark hood would pass for more of short hair.
            if self.has_long_hair() {
                self.hair_memory.reclaim(figure, &mut coarse_labels, &coarse_view, &self.tracker.tables);
            }
        }
        if cut.trousers == 0.0 {
            coarse_labels.complete_hem(body);
        }
        let coarse_bags = self.bags.settle(&mut coarse_labels, &coarse_view, figure);

        let mut labels = self.tables().refine(&coarse_labels, grid, &view);
        if parser.has_network() {
            self.mend(&mut labels, &view, figure, hand_speeds_per_s);
            labels.restore_shoes(&body.skeleton, figure, cut.trousers);
            Part::LEGS.into_iter().for_each(|leg| labels.trim_shoe(&body.skeleton, figure, leg, &view));
        }
        for forearm in &bones.forearms {
            labels.reclaim_forearm(forearm, body, &view, self.tables());
        }
        for bone in bones.hands.iter().flatten().chain(&bones.forearms) {
            labels.flesh_out(bone, figure.torso_px, &view, self.tables());
        }

        let cuffed_arms = Part::ARMS.into_iter().filter(|arm| cut.shows_cuffs[arm.side() as usize]);
        for arm in cuffed_arms.clone() {
            labels.close_cuff(figure, arm, &view, self.tables());
        }
        if let Some(bags) = &coarse_bags {
            labels.give_to_bags(&bags.eroded(1.0).resized(grid.width, grid.height));
        }
        let hand_motions = [0, 1].map(|side| {
            let by_speed = smoothstep(hand_speeds_per_s[side], 0.0, 2.0 * BLURRING_SPEED_PER_S);
            let rested_s = if hand_speeds_per_s[side] < RESTING_SPEED_PER_S { elapsed_s } else { 0.0 };
            let hand_px = figure.hand_boxes_px(HAND_REACH)[side];
            by_speed.min(self.hand_blurs[side].measure(&labels, &view, hand_px, rested_s))
        });
        let blur = |point_px: Vec2| blur_at(figure, hand_motions, point_px);
        let plainness = |point_px: Vec2| plainness(figure, &bones.hands, point_px);
        let fringe = labels.unmix_edges(&view, figure.torso_px / grid.step_px as f32, self.tables(), blur, plainness);
        if parser.has_network() {
            labels.clear_collar(figure, |point_px| is_clear_of_fingers(figure, &bones.hands, point_px));
        }
        for arm in cuffed_arms {
            labels.round_cuff(figure, arm, |point_px| is_off_finger_bones(figure, &bones.hands, point_px));
        }
        labels.close_fists(figure, &view, self.tables());
        labels.keep_pendant(figure, &view, self.tables());
        Ok(Labelled { labels, view, fringe, coarse_labels, coarse_view, coarse_mask, coarse_bags, hand_motions })
    }

    /// Mends the mistakes that the parser and flow make with skin and hair.
    fn mend(&mut self, labels: &mut Labels, view: &Rgb, figure: &Figure, hand_speeds_per_s: [f32; 2]) {
        let tables = &self.tracker.tables;
        let cells_per_torso = figure.torso_px / labels.grid.step_px as f32;
        for (side, speed_per_s) in Side::BOTH.into_iter().zip(hand_speeds_per_s) {
            tables.claim_for_skin(labels, view, figure, side, speed_per_s > BLURRING_SPEED_PER_S);
        }
        labels.grow_fingers(figure, view, tables);
        tables.disown_skin(labels, view, cells_per_torso);
        tables.disown_hair(labels, view, figure);
        self.top_memory.learn(figure, labels, view, tables);
        self.top_memory.reclaim(figure, labels, view, tables);
        labels.drop_faint_hair(cells_per_torso);
        if self.has_long_hair() {
            labels.reclaim_hair_ends(figure, view, tables);
        }
        labels.key_hands(figure, view, tables);
        labels.mend_hands(figure, view, tables);
    }
}

/// From 0 to 1, how blurred skin at a pixel may be. Fingers move even while their wrist is still.
fn blur_at(figure: &Figure, hand_motions: [f32; 2], point_px: Vec2) -> f32 {
    const AT_REST: f32 = 0.4;
    /// Distances from a hand: up to the first skin moves as it does, and from the second not at all.
    const REACHES: [f32; 2] = [0.2, 0.45];
    let by_hand = |side: Side| {
        lerp(AT_REST, 1.0, hand_motions[side as usize])
            * smoothstep(figure.hand_distance(side, point_px), REACHES[1], REACHES[0])
    };
    by_hand(Side::Left).max(by_hand(Side::Right))
}
