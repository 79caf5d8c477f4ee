//! Whether a scan can be trusted, and if not, why.

use serde::Serialize;

use super::icp::IcpFit;

const MOST_LOST_ONE_IN: usize = 4;
/// Between tracked frames, and between still views.
const MOST_UNSEEN_DEG: [f32; 2] = [40.0, 85.0];
const MOST_LOOP_GAP_M: f32 = 0.03;
const LEAST_MATCHED_SHARE: f32 = 0.85;

#[derive(Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Quality {
    /// Since the scan began.
    pub frames: usize,
    pub frames_tracked: usize,
    /// Between each frame and the model so far, as a mean over the frames.
    pub residual_m: f32,
    /// The widest angle from which the person was not seen.
    pub unseen_deg: f32,
    /// How far the end of the turn lay from its start before the loop was closed.
    pub loop_gap_m: Option<f32>,
    /// The share of the kept frames' points that lie on the final model.
    pub matched_share: f32,
    /// The share of the surface that was not seen, and is interpolated.
    pub filled_share: f32,
    /// Whether the top of the head was so poorly seen that a dome stands in for it.
    pub is_crown_guessed: bool,
    pub has_floor: bool,
    pub is_out_of_room: bool,
    /// Frames in which the person ran out of the picture: at its top, its bottom, a side.
    pub frames_cut_off: [usize; 3],
    /// How many a turn in steps was built from, which are then its only frames. 0 for a turn that was tracked.
    pub still_views: usize,
}

impl Quality {
    pub(super) fn count(&mut self, agreement: IcpFit, cut_off: [bool; 3]) {
        self.frames_tracked += 1;
        self.residual_m += (agreement.rms_m - self.residual_m) / self.frames_tracked as f32;
        self.frames_cut_off.iter_mut().zip(cut_off).for_each(|(count, is_cut)| *count += usize::from(is_cut));
    }

    /// Whether tracking was lost, a side unseen, the loop open, and the frames at odds with the model.
    pub(super) fn faults_of_turn(&self) -> [bool; 4] {
        [
            MOST_LOST_ONE_IN * (self.frames - self.frames_tracked) > self.frames,
            self.unseen_deg > MOST_UNSEEN_DEG[usize::from(self.still_views > 0)],
            self.loop_gap_m.is_some_and(|gap_m| gap_m > MOST_LOOP_GAP_M),
            self.matched_share < LEAST_MATCHED_SHARE,
        ]
    }

    /// What is wrong, each with what to do about it. A person's scan with none can be measured.
    pub fn problems(&self, is_scene: bool) -> Vec<String> {
        const MOST_FILLED_SHARE: f32 = 0.25;
        let lost = self.frames - self.frames_tracked;
        let [is_lost, is_unseen, is_open, is_blurred] = self.faults_of_turn();
        let is_often = |side: usize| 2 * self.frames_cut_off[side] > self.frames_tracked;
        let percent = |share: f32| (100.0 * share).round();
        let mut problems = vec![
            (
                is_lost,
                format!(
                    "tracking was lost in {lost} of {} frames; move more slowly and keep the view clear",
                    self.frames
                ),
            ),
            (
                self.is_out_of_room,
                "the model outgrew its memory, and parts are missing; use a larger --voxel".to_owned(),
            ),
        ];
        let of_a_person = [
            (is_unseen, format!("{:.0} degrees of the turn were not seen; turn all the way round", self.unseen_deg)),
            (is_open, "the end of the turn does not meet its start; hold the same pose throughout".to_owned()),
            (
                is_blurred,
                format!(
                    "only {}% of what was seen agrees with the model; hold the arms still",
                    percent(self.matched_share)
                ),
            ),
            (is_often(0), "the head is out of the picture; stand further back".to_owned()),
            (
                is_often(1) || !self.has_floor,
                "the feet and the floor are not in the picture; stand further back or tilt the sensor down".to_owned(),
            ),
            (is_often(2), "the arms reach out of the picture; stand in its middle".to_owned()),
        ];
        problems.extend(of_a_person.into_iter().filter(|_| !is_scene));
        if problems.iter().all(|problem| !problem.0) {
            problems.push((
                self.filled_share > MOST_FILLED_SHARE,
                format!("{}% of the body returned no depth; avoid black and shiny clothes", percent(self.filled_share)),
            ));
        }
        problems.into_iter().filter(|problem| problem.0).map(|problem| problem.1).collect()
    }
}
