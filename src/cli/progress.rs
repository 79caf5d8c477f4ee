use std::time::Instant;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Map, Value};

/// A progress bar on a terminal, and the time that each pass took.
pub struct Passes {
    bar: ProgressBar,
    /// Each pass and when it was last heard from.
    ends: Vec<(&'static str, Instant)>,
    started: Instant,
    /// What is counted, in the plural.
    unit: &'static str,
    /// Whether a station runs this command as a job, and reads its progress.
    is_for_daemon: bool,
}

impl Passes {
    pub fn new() -> Self {
        Self::counting("frames")
    }

    pub fn counting(unit: &'static str) -> Self {
        Self {
            unit,
            bar: ProgressBar::no_length().with_finish(ProgressFinish::AndClear),
            ends: Vec::new(),
            started: Instant::now(),
            is_for_daemon: crate::job::is_running(),
        }
    }

    pub fn tell(&mut self, pass: &'static str, done: usize, total: Option<usize>) {
        if self.ends.pop_if(|(last, _)| *last == pass).is_none() || done as u64 <= self.bar.position() {
            let template = match total {
                Some(_) => format!("{{msg:14}} {{wide_bar}} {{pos}}/{{len}} {}, {{eta}} left", self.unit),
                None => format!("{{msg:14}} {{pos}} {}", self.unit),
            };
            self.bar.set_style(ProgressStyle::with_template(&template).expect("the template is valid"));
            self.bar.set_message(pass);
            self.bar.reset();
        }
        self.ends.push((pass, Instant::now()));
        if self.is_for_daemon {
            eprintln!("{}", serde_json::json!({ "pass": pass, "done": done, "total": total }));
        }
        self.bar.set_length(total.unwrap_or(0).max(done) as u64);
        self.bar.set_position(done as u64);
    }

    /// Lets `print` write above the bar.
    pub fn above<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }

    /// Clears the bar, and gives the seconds of each pass.
    pub fn finish(self) -> Value {
        let starts = [self.started].into_iter().chain(self.ends.iter().map(|&(_, end)| end));
        let mut seconds = Map::new();
        for (&(pass, end), start) in self.ends.iter().zip(starts) {
            let earlier_s = seconds.get(pass).and_then(Value::as_f64).unwrap_or(0.0);
            seconds.insert(
                pass.to_owned(),
                (((earlier_s + (end - start).as_secs_f64()) * 1000.0).round() / 1000.0).into(),
            );
        }
        seconds.into()
    }
}
