//! Each stream's real rate, delay and losses.

use fitroom_capture::Capture;

use crate::maths::quantile;

/// A mirror is smooth from the first rate on, and a turn gives a scan enough views from the second.
const LEAST_COLOUR_HZ: f64 = 22.0;
const LEAST_DEPTH_HZ: f64 = 7.0;
/// Auto exposure halves a camera's rate in dim light.
const HALVED_HZ: std::ops::Range<f64> = 13.0..17.0;
const MOST_COLOUR_DELAY_S: f32 = 0.1;
const MOST_DEPTH_DELAY_S: f32 = 0.35;
const MOST_DAMAGED_SHARE: f64 = 0.05;

#[derive(Default)]
struct Stream {
    taken_s: Vec<f64>,
    /// How long after the frame of its moment each picture was read.
    delays_s: Vec<f32>,
}

impl Stream {
    /// False for a repeated picture.
    fn take(&mut self, taken_s: f64, delay_s: f64) -> bool {
        let is_new = self.taken_s.last().is_none_or(|last_s| (taken_s - last_s).abs() > 1e-4);
        if is_new {
            self.taken_s.push(taken_s);
            self.delays_s.push(delay_s.max(0.0) as f32);
        }
        is_new
    }

    fn rate_hz(&self) -> Option<f64> {
        let span_s = self.taken_s.last()? - self.taken_s.first()?;
        (span_s > 0.0).then(|| (self.taken_s.len() - 1) as f64 / span_s)
    }

    fn delay_s(&self) -> f32 {
        quantile(self.delays_s.iter().copied(), 0.5).unwrap_or(0.0)
    }
}

#[derive(Default)]
pub struct Streams {
    colour: Stream,
    depth: Stream,
    pub damaged: usize,
}

impl Streams {
    /// Returns whether its colour picture is a new one.
    pub fn take(&mut self, capture: &Capture, is_live: bool) -> bool {
        let waited_s = if is_live { capture.arrived.elapsed().as_secs_f64() } else { 0.0 };
        let [colour_s, depth_s] = capture.offsets_s;
        if capture.depth_mm.is_some() {
            self.depth.take(capture.time_s + depth_s, -depth_s);
        }
        self.colour.take(capture.time_s + colour_s, waited_s - colour_s)
    }

    fn colour(&self) -> Result<String, String> {
        let rate_hz = self.colour.rate_hz().ok_or("only one picture came. Give a camera or a longer recording")?;
        let delay_s = self.colour.delay_s();
        let found = format!("{rate_hz:.1} pictures/s, which wait {:.0} ms in this PC", 1e3 * delay_s);
        let remedy = match rate_hz {
            _ if delay_s > MOST_COLOUR_DELAY_S => "This PC falls behind. Stop other programs",
            LEAST_COLOUR_HZ.. => return Ok(found),
            _ if HALVED_HZ.contains(&rate_hz) => "Cameras halve their rate in dim light. Add light",
            _ => "Add light, and give the camera a USB controller of its own, with no hub",
        };
        Err(format!("{found}. {remedy}"))
    }

    fn depth(&self) -> Result<String, String> {
        if self.depth.taken_s.is_empty() {
            return Ok("none. The mirror works without it, but the booth does not".to_owned());
        }
        let rate_hz = self.depth.rate_hz().unwrap_or(0.0);
        let delay_s = self.depth.delay_s();
        let found = format!("{rate_hz:.1} pictures/s, {:.0} ms behind the colour", 1e3 * delay_s);
        match rate_hz >= LEAST_DEPTH_HZ && delay_s <= MOST_DEPTH_DELAY_S {
            true => Ok(found),
            false => Err(format!(
                "{found}. Stop other programs, or let a GPU decode it: LIBFREENECT2_PIPELINE=gl for a Kinect v2"
            )),
        }
    }

    fn damage(&self) -> Result<String, String> {
        let found = format!("{} of {} colour pictures", self.damaged, self.colour.taken_s.len());
        match self.damaged as f64 <= MOST_DAMAGED_SHARE * self.colour.taken_s.len() as f64 {
            true => Ok(found),
            false => {
                Err(format!("{found}. Try a shorter cable, another USB 3 port, and the sensor's own power supply"))
            }
        }
    }

    pub fn outcomes(&self) -> [(&'static str, Result<String, String>); 3] {
        [("colour", self.colour()), ("depth", self.depth()), ("damaged", self.damage())]
    }
}
