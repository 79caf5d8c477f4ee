//! Follows a turn in steps as it goes, so that the screen can lead it and the scan can end by itself.

use super::bearings::Sighting;
use super::stills::Stills;

#[derive(Default)]
pub struct Guide {
    /// The last stance that was held, and when it began.
    last: Option<(Sighting, f64)>,
    /// Between the held stances, either way round.
    pub turned_rad: f32,
    /// How many of them were a step on from the one before.
    pub steps: usize,
    /// Whether the stance that the person is in has been taken.
    pub has_view: bool,
}

impl Guide {
    pub fn follow(&mut self, stills: &Stills) {
        self.has_view = stills.all.last().is_some_and(|newest| newest.is_held());
        let is_new = |began_s: f64| self.last.as_ref().is_none_or(|last| began_s > last.1);
        for still in Vec::from_iter(stills.held().into_iter().filter(|still| is_new(still.span_s[0]))) {
            let sighting = Sighting::of(&still.shot, &still.stand);
            let turn_rad = self.last.as_ref().map_or(0.0, |last| last.0.turn_to_rad(&sighting));
            self.turned_rad += turn_rad;
            self.steps += usize::from(turn_rad.abs() > super::LEAST_STEP_RAD);
            self.last = Some((sighting, still.span_s[0]));
        }
    }
}
