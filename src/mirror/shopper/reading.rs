//! The first half of dressing a frame: labels the shopper and estimates their body. It needs no garment.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use fitroom_capture::Frame;
use fitroom_capture::tracking::{HandNetwork, Person};

use super::budget::Budget;
use super::observation::Shopper;
use super::visit::{LabelNetworks, Visit};
use crate::person::{Parser, ParserThread, Schedule};

/// The parser sees the shopper twice a second, and more often as they move. Replay gives it about as long to answer as
/// it takes live.
const PARSING: Schedule = Schedule { interval_s: 0.45, hurried_interval_s: 0.15, blocks: 9, delay_s: Some(0.06) };
/// Someone who has been lost for longer than this is read anew.
const LONGEST_ABSENCE_S: f64 = 0.2;

/// Who is in one frame.
pub struct FrameReading {
    pub(crate) person: Option<Person>,
    /// `None` with nobody there, or nobody who is to be dressed.
    pub(crate) shopper: Option<Shopper>,
}

/// The visit that is being followed.
struct Followed {
    visit: Visit,
    person_id: u64,
    seen_s: f64,
    frame_size: (usize, usize),
}

/// Reads the frames of one source, in order.
pub struct ShopperReader {
    pub budget: Budget,
    networks: LabelNetworks,
    delay_s: Option<f64>,
    followed: Option<Followed>,
    visits: u64,
}

impl ShopperReader {
    /// It tells skin, hair and clothes apart by the skeleton's prior.
    pub fn without_networks() -> Self {
        Self::of(LabelNetworks { parser: ParserThread::start(Parser::without_network()), hands: None }, false)
    }

    /// With the parser and the hand network, if `assets` holds them. A live mirror never waits for the parser.
    pub fn load(assets: &Path, is_live: bool) -> Result<Self> {
        let start = if is_live { ParserThread::in_background } else { ParserThread::start };
        let parser = start(Parser::load(assets)?);
        Ok(Self::of(LabelNetworks { parser, hands: HandNetwork::load(assets)? }, is_live))
    }

    fn of(networks: LabelNetworks, is_live: bool) -> Self {
        Self {
            budget: Budget::FULL,
            networks,
            delay_s: PARSING.delay_s.filter(|_| !is_live),
            followed: None,
            visits: 0,
        }
    }

    /// The time that the parser's own thread has worked since this was last asked.
    pub fn take_parser_time(&mut self) -> Duration {
        std::mem::take(&mut self.networks.parser.busy)
    }

    fn schedule(&self) -> Schedule {
        Schedule {
            interval_s: PARSING.interval_s * self.budget.parser_slowness.sqrt(),
            hurried_interval_s: PARSING.hurried_interval_s * self.budget.parser_slowness,
            delay_s: self.delay_s,
            ..PARSING
        }
    }

    /// Someone who has nothing to wear is not labelled.
    pub fn read(&mut self, frame: &Frame, person: Option<Person>, has_outfit: bool) -> Result<FrameReading> {
        let is_over = |followed: &mut Followed| match &person {
            Some(person) => {
                !has_outfit || person.id != followed.person_id || frame.colour.size() != followed.frame_size
            }
            None => (frame.time_s - followed.seen_s).abs() >= LONGEST_ABSENCE_S,
        };
        self.followed.take_if(is_over);
        let Some(seen) = person.clone().filter(|_| has_outfit) else {
            return Ok(FrameReading { person, shopper: None });
        };
        let schedule = self.schedule();
        let followed = self.followed.get_or_insert_with(|| {
            self.visits += 1;
            let visit = Visit::begin(self.visits, schedule);
            Followed { visit, person_id: seen.id, seen_s: frame.time_s, frame_size: frame.colour.size() }
        });
        followed.seen_s = frame.time_s;
        followed.visit.spend(self.budget, schedule);
        let shopper = followed.visit.follow(&mut self.networks, frame, seen)?;
        Ok(FrameReading { person, shopper: Some(shopper) })
    }
}
