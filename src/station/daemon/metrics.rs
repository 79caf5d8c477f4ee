//! The station's figures, for Prometheus.

use std::collections::VecDeque;
use std::sync::atomic::AtomicU64;
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use crate::parallel::lock;
use crate::system::machine::own_status;

/// The frame rate is the mean over this long.
const WINDOW: Duration = Duration::from_secs(2);

/// A source reports its restarts to a plain function, which can reach only a static.
pub static SENSOR_RESTARTS: LazyLock<Counter> = LazyLock::new(Counter::default);

pub struct Metrics {
    pub frames: Counter,
    pub dropped: Counter,
    pub stage_restarts: Counter,
    pub visits: Counter,
    pub lag_s: Histogram,
    pub level: Gauge,
    stages_s: Family<[(&'static str, &'static str); 1], Counter<f64, AtomicU64>>,
    try_ons: Family<[(&'static str, String); 1], Counter>,
    recent: Mutex<VecDeque<Instant>>,
}

impl Default for Metrics {
    fn default() -> Self {
        let (frames, dropped, stage_restarts, visits, try_ons, recent) = Default::default();
        let lag_s = Histogram::new([0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.25, 0.5, 1.0]);
        Self {
            frames,
            dropped,
            stage_restarts,
            visits,
            lag_s,
            level: Gauge::default(),
            stages_s: Family::default(),
            try_ons,
            recent,
        }
    }
}

impl Metrics {
    pub fn count_frame(&self) {
        self.frames.inc();
        lock(&self.recent).push_back(Instant::now());
        self.frames_per_s();
    }

    pub fn count_work(&self, stage: &'static str, time: Duration) {
        self.stages_s.get_or_create(&[("stage", stage)]).inc_by(time.as_secs_f64());
    }

    pub fn count_try_on(&self, garment: &str) {
        self.try_ons.get_or_create(&[("garment", garment.to_owned())]).inc();
    }

    pub fn frames_per_s(&self) -> f64 {
        let mut recent = lock(&self.recent);
        let old = recent.partition_point(|then| then.elapsed() > WINDOW);
        recent.drain(..old);
        recent.len() as f64 / WINDOW.as_secs_f64()
    }

    /// In the OpenMetrics text format.
    pub fn text(&self) -> String {
        let mut registry = Registry::default();
        let mut text = String::new();
        let damaged = Counter::default();
        damaged.inc_by(fitroom_capture::source::damaged_pictures());
        for (name, help, counter) in [
            ("fitroom_frames", "Frames shown", &self.frames),
            ("fitroom_frames_dropped", "Frames lost because a stage was behind", &self.dropped),
            ("fitroom_frames_damaged", "Pictures that came damaged and were skipped", &damaged),
            ("fitroom_sensor_restarts", "Times that the sensor was lost or failed to open", &SENSOR_RESTARTS),
            ("fitroom_stage_restarts", "Times that a stage panicked or stalled", &self.stage_restarts),
            ("fitroom_visits", "Shoppers who stepped in", &self.visits),
        ] {
            registry.register(name, help, counter.clone());
        }
        registry.register(
            "fitroom_lag_seconds",
            "From a frame's arrival until its screen is drawn",
            self.lag_s.clone(),
        );
        registry.register("fitroom_stage_seconds", "Processor time that each stage has had", self.stages_s.clone());
        registry.register(
            "fitroom_effort_level",
            "How far the effort is lowered to keep up; 0 is full quality",
            self.level.clone(),
        );
        registry.register("fitroom_try_ons", "Times that a shopper saw themselves in a garment", self.try_ons.clone());
        for (name, help, value) in [
            ("fitroom_frame_rate", "Frames a second, over the last two seconds", Some(self.frames_per_s())),
            (
                "process_resident_memory_bytes",
                "Resident memory",
                own_status("VmRSS:").map(|kilobytes| kilobytes * 1024.0),
            ),
            ("process_threads", "Threads", own_status("Threads:")),
            (
                "process_open_fds",
                "Open descriptors",
                std::fs::read_dir("/proc/self/fd").ok().map(|all| all.count() as f64),
            ),
        ] {
            let gauge = Gauge::<f64, AtomicU64>::default();
            gauge.set(value.unwrap_or(f64::NAN));
            registry.register(name, help, gauge);
        }
        // Writing to a string cannot fail.
        let _ = prometheus_client::encoding::text::encode(&mut text, &registry);
        text
    }
}
