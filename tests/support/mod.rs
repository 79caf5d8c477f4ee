//! What the end-to-end tests and the benchmarks share.
#![allow(dead_code, clippy::unwrap_used)]

pub mod bench;
pub mod bodies;
pub mod doubles;
pub mod measure;
pub mod outfits;
pub mod scans;
pub mod shoppers;
pub mod station;
pub mod web_shop;

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// Where `make test` has put the models and the dancer clip.
pub fn assets() -> PathBuf {
    let data_home = std::env::var_os("XDG_DATA_HOME")
        .map_or_else(|| std::env::home_dir().unwrap().join(".local/share"), PathBuf::from);
    let folder = std::env::var_os("FITROOM_ASSETS").map_or_else(|| data_home.join("fitroom/assets"), PathBuf::from);
    assert!(folder.join("dancer.avi").exists(), "run `fitroom assets install --demo` first, or use `make test`");
    folder
}

pub fn dancer() -> String {
    assets().join("dancer.avi").display().to_string()
}

pub fn fixture(name: &str) -> String {
    format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub fn real_data(path: &str) -> String {
    format!("{}/{path}", std::env::var("FITROOM_TEST_DATA").expect("FITROOM_TEST_DATA names the real test data"))
}

/// Splits a command line at spaces, putting the next of `values` for each `{}`.
fn words(line: &str, values: &[&str]) -> Vec<String> {
    let mut values = values.iter();
    line.split_whitespace().map(|word| if word == "{}" { values.next().unwrap() } else { word }.to_owned()).collect()
}

/// A temporary folder with a store of its own, in which commands run.
pub struct Shop {
    folder: TempDir,
    program: PathBuf,
}

impl Shop {
    pub fn new() -> Self {
        Self {
            folder: tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap(),
            program: env!("CARGO_BIN_EXE_fitroom").into(),
        }
    }

    /// One in which the released program runs.
    pub fn of_release() -> Self {
        Self {
            program: std::env::var_os("FITROOM_BASELINE").expect("`make bench` sets FITROOM_BASELINE").into(),
            ..Self::new()
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Gives it assets of its own, which lack some files.
    pub fn link_assets_but(&self, lacking: &[&str]) {
        std::fs::create_dir(self.path("assets")).unwrap();
        for file in std::fs::read_dir(assets()).unwrap().map(Result::unwrap) {
            if !lacking.iter().any(|name| file.file_name() == *name) {
                std::os::unix::fs::symlink(file.path(), self.path("assets").join(file.file_name())).unwrap();
            }
        }
    }

    pub fn command(&self, line: &str, values: &[&str]) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(words(line, values))
            .current_dir(self.folder.path())
            .env_remove("DISPLAY")
            .env("NO_PROXY", "127.0.0.1,localhost");
        let own_assets = Some(self.path("assets")).filter(|path| path.exists());
        command.env("FITROOM_DATA", self.path("store")).env("FITROOM_ASSETS", own_assets.unwrap_or_else(assets));
        for name in ["state", "pictures", "calibration", "turn"].into_iter().filter(|name| self.path(name).exists()) {
            command.env(format!("DOUBLE_{}", name.to_uppercase()), self.path(name));
        }
        command
    }

    /// Standard output of a command that must succeed.
    pub fn run(&self, line: &str, values: &[&str]) -> String {
        succeeded(self.command(line, values).output().unwrap())
    }

    /// Standard error of a command that must fail with `code`.
    pub fn fail(&self, code: i32, line: &str, values: &[&str]) -> String {
        let output = self.command(line, values).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(code), "{line}: {said}");
        said
    }

    /// Runs another program, such as `ffprobe`.
    pub fn tool(&self, line: &str, values: &[&str]) -> String {
        let words = words(line, values);
        succeeded(Command::new(&words[0]).args(&words[1..]).current_dir(self.folder.path()).output().unwrap())
    }

    pub fn ffmpeg(&self, line: &str, values: &[&str]) {
        self.tool(&format!("ffmpeg -nostdin -v error -y {line}"), values);
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&std::fs::read(self.path(name)).unwrap()).unwrap()
    }

    pub fn track(&self, line: &str, values: &[&str]) -> Vec<Value> {
        self.run(&format!("track {line}"), values).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Killed when dropped, so that a failed test leaves nothing running.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A virtual X display.
pub struct Display {
    server: Running,
    pub name: String,
}

impl Display {
    pub fn start() -> Self {
        Self::of_size((1280, 720))
    }

    pub fn of_size(size: (usize, usize)) -> Self {
        Self::launch(size, None)
    }

    /// Another server under the name of one that has gone.
    pub fn named(name: &str) -> Self {
        Self::launch((1280, 720), Some(name))
    }

    /// A name that no server has, and that none picks for itself.
    pub fn unused_name() -> String {
        format!(":{}", 1000 + std::process::id() % 50_000)
    }

    /// What a program on this display prints.
    pub fn ask(&self, program: &str, line: &str) -> String {
        let output = Command::new(program).args(words(line, &[])).env("DISPLAY", &self.name).output().unwrap();
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    fn launch((width, height): (usize, usize), name: Option<&str>) -> Self {
        let screen = format!("{width}x{height}x24");
        let arguments = ["-displayfd", "1", "-screen", "0", &screen, "-nolisten", "tcp", "-noreset"];
        let mut server = Running(
            Command::new("Xvfb")
                .args(name)
                .args(arguments)
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { server, name: format!(":{number}") }
    }

    pub fn xdotool(&self, line: &str) -> String {
        succeeded(
            Command::new("timeout")
                .args(["60", "xdotool"])
                .args(words(line, &[]))
                .env("DISPLAY", &self.name)
                .output()
                .unwrap(),
        )
    }

    /// Waits for fitroom's window, moves it to the corner and gives it the keyboard.
    pub fn focus(&self) {
        self.xdotool("search --sync --onlyvisible --name fitroom windowmove 0 0 windowfocus --sync");
    }

    pub fn screenshot(&self, shop: &Shop) -> fitroom_capture::picture::Rgb {
        shop.ffmpeg("-f x11grab -draw_mouse 0 -video_size 1280x720 -i {} -frames:v 1 screen.png", &[&self.name]);
        picture(&shop.path("screen.png"))
    }
}

pub fn picture(path: &Path) -> fitroom_capture::picture::Rgb {
    fitroom_capture::picture::open_rgb(path).unwrap()
}

/// Tries `condition` until it holds, for a minute at most.
pub fn eventually(what: &str, condition: impl FnMut() -> bool) {
    eventually_within(60, what, condition);
}

pub fn eventually_within(most_s: u64, what: &str, mut condition: impl FnMut() -> bool) {
    let started = std::time::Instant::now();
    while !condition() {
        assert!(started.elapsed().as_secs() < most_s, "gave up waiting for {what}");
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
}

/// One of `tests/files`.
pub fn small_file(name: &str) -> String {
    format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))
}
