//! The installer's check: it watches a source for a while, and says what is wrong and what to do about it.

mod light;
mod machine;
mod placement;
mod streams;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use fitroom_capture::Frame;
use fitroom_capture::source::SourceSpec;

use crate::assets::Finding;
use light::LightMeter;
use placement::Placement;
use streams::Streams;

pub const INSTRUCTION: &str = "Stand where shoppers will, facing the camera, with your arms out";
pub const WATCH_S: f64 = 10.0;
/// Longer than a Kinect v2 takes to start.
const PATIENCE: Duration = Duration::from_secs(15);

/// Given frames, or `None` now and then while there are none. It says whether to go on.
type Watch<'a> = &'a mut dyn FnMut(Option<&Frame>) -> bool;

pub fn finding(subject: &'static str, outcome: Result<String, String>) -> Finding {
    Finding { subject, required: true, is_measured: true, outcome }
}

struct Meters {
    streams: Streams,
    light: LightMeter,
    placement: Placement,
}

impl Meters {
    fn watch(&mut self, spec: &SourceSpec, watch: Watch) -> Result<()> {
        let mut source = spec.open()?;
        let watch = std::cell::RefCell::new(watch);
        let mut first_s = None;
        loop {
            let asked = Instant::now();
            if !source.wait_while(|| watch.borrow_mut()(None) && asked.elapsed() < PATIENCE) {
                anyhow::bail!("no frame came in {} s. Check the sensor's power and its cable", PATIENCE.as_secs());
            }
            let Some(capture) = source.next_capture()? else { return Ok(()) };
            let elapsed_s = capture.time_s - *first_s.get_or_insert(capture.time_s);
            if elapsed_s > WATCH_S {
                return Ok(());
            }
            let is_new_colour = self.streams.take(&capture, source.is_live());
            if !is_new_colour {
                continue;
            }
            let Some(frame) = source.develop_or_skip(capture)? else {
                self.streams.damaged += 1;
                continue;
            };
            self.light.take(&frame.colour);
            self.placement.take(&frame)?;
            watch.borrow_mut()(Some(&frame));
        }
    }
}

pub fn run(spec: &SourceSpec, assets: &Path, watch: Watch) -> Result<Vec<Finding>> {
    let mut meters =
        Meters { streams: Streams::default(), light: LightMeter::default(), placement: Placement::new(assets)? };
    let failure = meters.watch(spec, watch).err().map(|cause| ("source", Err(format!("{cause:#}"))));
    let mut outcomes = machine::sensor_outcomes(&spec.name, meters.light.has_frames());
    outcomes.extend(failure);
    if meters.light.has_frames() {
        outcomes.extend(meters.streams.outcomes());
        outcomes.extend(meters.light.outcomes(spec.mains_hz));
        outcomes.extend(meters.placement.outcomes());
    }
    let mut findings = Vec::from_iter(outcomes.into_iter().map(|(subject, outcome)| finding(subject, outcome)));
    // A station without a screen is a choice, but one that cannot reach its screen is a fault.
    let is_wanted = crate::ui::has_display();
    findings.push(Finding {
        subject: "display",
        required: is_wanted,
        is_measured: is_wanted,
        outcome: machine::display(),
    });
    Ok(findings)
}
