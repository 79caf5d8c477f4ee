//! What a driver's library logged, and which line of it says why the driver failed.

use std::time::{Duration, Instant};

/// Both libraries log the cause first and their clean-up after it, so later lines than these are left out.
const MOST_LINES: usize = 64;
const MOST_LETTERS: usize = 300;
/// What was logged this long before a good frame did no harm.
const HARMLESS_AFTER: Duration = Duration::from_secs(1);

const USB_3: &str = "Plug it straight into a USB 3 port, with a controller of its own";
const PERMISSION: &str = "Install fitroom's udev rule, add the user to the group `video`, and plug the sensor in again";
const IN_USE: &str = "Stop the other program that has the sensor, such as the fitroom service";
const GRAPHICS: &str = "The depth engine needs OpenGL 4.4 even with no window: set DISPLAY to an X server that this \
    user may use, and add the user to the groups `video` and `render`";

/// Words from the libraries' sources, in lower case, and what to do about each.
const REMEDIES: [(&str, &str); 13] = [
    ("libusb_error_access", PERMISSION),
    ("libusb_error_busy", IN_USE),
    ("being used by another application", IN_USE),
    ("libusb_error_no_device", "The sensor left the USB bus. Check its power supply and its cable"),
    ("libusb_error_no_mem", "Give USB more memory: boot with usbcore.usbfs_memory_mb=256"),
    ("max iso packet size", USB_3),
    ("failed to submit transfer", USB_3),
    ("libusb_error_overflow", USB_3),
    ("libdepthengine", "Put libdepthengine.so beside libk4a"),
    ("load depth engine plugin", "Put libdepthengine.so beside libk4a"),
    ("depth engine create and initialize failed", GRAPHICS),
    ("glfw", "The `gl` pipeline needs a display and a GPU. Unset LIBFREENECT2_PIPELINE"),
    ("vaapirgbpacketprocessor", "Build libfreenect2 with -DENABLE_VAAPI=OFF"),
];

#[derive(Default)]
pub struct DriverLog(Vec<(Instant, String)>);

fn remedy(line: &str) -> Option<&'static str> {
    let line = line.to_lowercase();
    REMEDIES.iter().find(|(words, _)| line.contains(words)).map(|&(_, remedy)| remedy)
}

/// Without libk4a's time, thread and source file, which would make each try's message another.
fn message(line: &str) -> &str {
    line.split_once("(). ").map_or(line, |(_, message)| message).trim().trim_end_matches(['.', '!'])
}

fn has_level(line: &str, levels: &[&str]) -> bool {
    let line = line.to_lowercase();
    levels.iter().any(|level| line.contains(level))
}

impl DriverLog {
    pub fn push(&mut self, line: &str) {
        let line: String = line.chars().filter(|letter| !letter.is_control()).take(MOST_LETTERS).collect();
        let is_chatter = line.trim().is_empty() || has_level(&line, &["[info]", "[debug]", "[trace]"]);
        let is_repeated = self.0.iter().any(|(_, earlier)| message(earlier) == message(&line));
        if !is_chatter && !is_repeated && self.0.len() < MOST_LINES {
            self.0.push((Instant::now(), line));
        }
    }

    /// A good frame has come.
    pub fn forgive(&mut self) {
        self.0.retain(|(logged, _)| logged.elapsed() < HARMLESS_AFTER);
    }

    /// The first error that has a remedy, or else the first error, or else the last line.
    pub fn cause(&self) -> Option<String> {
        let lines = || self.0.iter().map(|(_, line)| line.as_str());
        let errors = || lines().filter(|line| has_level(line, &["[error]", "[critical]"]));
        let known = errors().find_map(|line| Some(format!("{}. {}", message(line), remedy(line)?)));
        known.or_else(|| errors().next().or_else(|| lines().next_back()).map(|line| message(line).to_owned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cause(lines: &[&str]) -> Option<String> {
        let mut log = DriverLog::default();
        lines.iter().for_each(|line| log.push(line));
        log.cause()
    }

    #[test]
    fn the_cause_is_told_and_not_the_clean_up_however_long_that_is() {
        let clean_up = Vec::from_iter((0..500).map(|n| format!("[Error] failed to cancel transfer {n}")));
        let mut lines = vec!["[Info] starting", "[Warning] odd", "[Error] the first fault"];
        lines.extend(clean_up.iter().map(String::as_str));
        assert_eq!(cause(&lines).unwrap(), "[Error] the first fault");
        assert_eq!(cause(&["[Info] starting", "terminate called"]).unwrap(), "terminate called");
        assert_eq!(cause(&["[Info] closed"]), None);
    }
}
