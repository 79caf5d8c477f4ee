//! What only the benchmarks share.

use super::Shop;

/// A group of figures by name. It is told whether the real data is there.
pub type Group<'a> = (&'a str, fn(bool));

/// Runs the groups named on the command line, or all.
pub fn run_named(groups: &[Group]) {
    let named: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (_, run) in groups.iter().filter(|(name, _)| named.is_empty() || named.iter().any(|word| word == name)) {
        run(std::env::var_os("FITROOM_TEST_DATA").is_some());
    }
}

pub fn row(what: &str, figure: String) {
    println!("| {what} | {figure} |");
}

pub fn number(report: &serde_json::Value, pointer: &str) -> f64 {
    report.pointer(pointer).and_then(serde_json::Value::as_f64).unwrap()
}

/// The median of some runs, in milliseconds.
pub fn median_ms<T>(runs: usize, mut work: impl FnMut() -> T) -> f64 {
    let time = |_| {
        let started = std::time::Instant::now();
        std::hint::black_box(work());
        started.elapsed()
    };
    let mut times: Vec<_> = (0..runs).map(time).collect();
    times.select_nth_unstable(runs / 2).1.as_secs_f64() * 1000.0
}

/// A clip at 30 frames/s, scaled to a height and padded to 16:9. `cut` is a filter that picks its frames.
pub fn widescreen(shop: &Shop, source: &str, cut: &str, height: usize, frames: usize, name: &str) {
    let filters = format!("{cut},setpts=N/30/TB,scale=-2:{height},pad={}:{height}:-1:-1", height * 16 / 9);
    shop.ffmpeg(
        &format!("-stream_loop 20 -i {{}} -an -vf {filters} -r 30 -frames:v {frames} -preset veryfast {name}"),
        &[source],
    );
}

/// What MediaPipe's own pose tracking takes for a frame of a clip.
pub fn mediapipe_ms(shop: &Shop, clip: &str) -> f64 {
    let python = std::env::var("FITROOM_PEER_PYTHON").expect("`make bench` sets FITROOM_PEER_PYTHON");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/mediapipe_pose.py");
    shop.tool("{} {} {}", &[&python, script, clip]).trim().parse().unwrap()
}
