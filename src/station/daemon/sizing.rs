//! The size of the shopper before the mirror. Their measurements are in memory only, and last for one visit.

use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossbeam_channel::{Sender, bounded};
use fitroom_capture::{Frame, Skeleton};

use super::rail::Item;
use crate::body::assessment::Range;
use crate::body::fit::Stated;
use crate::body::shape::Model;
use crate::booth::{Glance, measure_glances};
use crate::dress::{SizeAdvice, SizeChart};
use crate::parallel::lock;

/// For the shopper to face the mirror.
const PATIENCE: Duration = Duration::from_secs(8);

#[derive(Default)]
struct State {
    scanned: Option<Vec<Range>>,
    /// With what the shopper had said of themselves.
    glanced: Option<(Stated, Vec<Range>)>,
    /// While someone waits for glances: where they go, and when the next is due.
    wanted: Option<(Sender<Glance>, Instant)>,
    /// Counts the visits, so that one shopper's figures cannot be kept for the next.
    visit: u64,
}

#[derive(Default)]
pub struct Sizing {
    state: Mutex<State>,
    /// One estimate at a time leaves the mirror its share of the processor.
    turn: Mutex<()>,
}

impl Sizing {
    pub fn forget(&self) {
        let mut state = lock(&self.state);
        *state = State { visit: state.visit + 1, ..State::default() };
    }

    pub fn know_scanned(&self, ranges: &[Range]) {
        lock(&self.state).scanned.get_or_insert_with(|| ranges.to_vec());
    }

    /// Takes each frame that shows the shopper.
    pub fn see(&self, frame: &Frame, skeleton: &Skeleton) {
        if let Some((sender, due)) = lock(&self.state).wanted.as_mut().filter(|wanted| wanted.1 <= Instant::now())
            && let Some(glance) = Glance::of(frame, skeleton)
        {
            // The queue is full once there are enough.
            let _ = sender.try_send(glance);
            *due = Instant::now() + Glance::EVERY;
        }
    }

    /// From a scan in this visit, or else from the next few seconds.
    pub fn measurements(&self, assets: &Path, stated: Stated) -> Result<Vec<Range>> {
        let _turn = lock(&self.turn);
        let (sender, queue) = bounded(Glance::WANTED);
        let visit = {
            let mut state = lock(&self.state);
            let glanced = state.glanced.as_ref().filter(|own| own.0 == stated).map(|own| &own.1);
            if let Some(known) = state.scanned.as_ref().or(glanced) {
                return Ok(known.clone());
            }
            state.wanted = Some((sender, Instant::now()));
            state.visit
        };
        let deadline = Instant::now() + PATIENCE;
        let glances = Vec::from_iter(std::iter::from_fn(|| queue.recv_deadline(deadline).ok()).take(Glance::WANTED));
        lock(&self.state).wanted = None;
        let ranges = measure_glances(&Model::installed(assets)?, glances, stated)?;
        let mut state = Some(lock(&self.state)).filter(|state| state.visit == visit).context("the shopper left")?;
        state.glanced = Some((stated, ranges.clone()));
        Ok(ranges)
    }
}

/// `None` for a garment with no chart that can be read.
pub fn advice(item: &Item, body: &[Range]) -> Option<SizeAdvice> {
    Some(SizeChart::parse(item.size_chart.as_deref()?).ok()?.advice_for(body, Some(item.kind)))
}
