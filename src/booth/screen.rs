//! The booth's window: the growing model, how much of the turn is done, and what to do next.

use std::time::{Duration, Instant};

use anyhow::Result;
use fitroom_capture::picture::{Plane, Rgb};
use fitroom_capture::{Vec2, Vec3};
use minifb::Key;
use nalgebra::Rotation3;

use crate::body::texts::Texts;
use crate::mesh::CLAY;
use crate::render;
use crate::scan::{ScanProgress, Scanner};
use crate::ui::screen::Screen;

const SIZE: (usize, usize) = (960, 720);
/// Drawing takes a good part of a frame's time, so it is done only this often.
const EVERY: Duration = Duration::from_millis(250);
const GROUND: [u8; 3] = [28, 32, 40];
const DONE: [u8; 3] = [60, 200, 130];

enum Outlet<'a> {
    Window(Box<Screen>),
    /// Takes each picture, and says whether to go on.
    Relay(&'a mut dyn FnMut(Rgb) -> bool),
}

pub struct BoothScreen<'a> {
    outlet: Outlet<'a>,
    is_scene: bool,
    model: Rgb,
    drawn: Option<Instant>,
    pub(crate) texts: Texts,
}

/// The name of a text, or for a scene the operator's words themselves.
fn advice(progress: &ScanProgress, is_scene: bool) -> &'static str {
    match *progress {
        ScanProgress { lost_frames: 6.., .. } if is_scene => "Lost: go back to where you were",
        _ if is_scene => "Move the sensor slowly; Enter finishes",
        ScanProgress { has_still_view: Some(true), .. } => "turn_next_step",
        ScanProgress { has_still_view: Some(false), .. } => "turn_hold",
        ScanProgress { has_begun: false, .. } => "turn_step_in",
        ScanProgress { lost_frames: 6.., .. } => "turn_lost",
        ScanProgress { cut_off: [true, _, _] | [_, true, _], turned_rad: -0.2..0.2, .. } => "turn_step_back",
        ScanProgress { speed_rad_per_s: 1.0.., .. } => "turn_slower",
        ScanProgress { turned_rad: -0.2..0.2, .. } => "turn_begin",
        _ => "turn_go_on",
    }
}

/// The model from a little beside the sensor, so that its growing edge shows.
fn draw_model(scanner: &Scanner) -> Rgb {
    let (surface, yaw_rad) = scanner.surface();
    let view = Rotation3::from_euler_angles(0.0, -yaw_rad - 0.6 * scanner.progress.turned_rad.signum(), 0.0);
    let points: Vec<(Vec3, Vec3)> = surface.map(|(point, normal)| (view * point, view * normal)).collect();
    let (low, high) =
        points.iter().fold((Vec3::repeat(f32::MAX), Vec3::repeat(f32::MIN)), |(low, high), (point, _)| {
            (low.inf(point), high.sup(point))
        });
    let px_per_m = (580.0 / (high.y - low.y)).min(320.0 / high.x.max(-low.x)).min(2.4 / scanner.voxel_m());
    let mut picture = Rgb::filled(SIZE.0, SIZE.1, GROUND);
    let mut nearest = Plane::filled(SIZE.0, SIZE.1, f32::MIN);
    for (point, normal) in points {
        let light = if normal.z > 0.0 { 0.35 + 0.65 * normal.dot(&Vec3::new(-0.3, 0.45, 0.84)).max(0.0) } else { 0.25 };
        let x = (350.0 + point.x * px_per_m) as usize;
        let y = (330.0 - (point.y - (low.y + high.y) / 2.0) * px_per_m) as usize;
        for at in (0..9).map(|n| (x + n % 3, y + n / 3)).filter(|at| at.0 < SIZE.0 && at.1 < SIZE.1) {
            if point.z > nearest[at] {
                nearest[at] = point.z;
                picture[at] = CLAY.map(|shade| (f32::from(shade) * light) as u8);
            }
        }
    }
    picture
}

fn draw_ring(picture: &mut Rgb, share: f32) {
    let centre = Vec2::new(820.0, 330.0);
    render::shapes::arc(picture, centre, 84.0, 21.0, 1.0, ([66, 72, 84], 1.0));
    render::shapes::arc(picture, centre, 84.0, 21.0, share, (DONE, 1.0));
    render::write(picture, &format!("{:.0}%", 100.0 * share), centre + Vec2::y() * 15.0, 0.5, 48.0, [255; 3]);
}

impl<'a> BoothScreen<'a> {
    fn on(outlet: Outlet<'a>, is_scene: bool) -> Self {
        Self { outlet, is_scene, model: Rgb::filled(SIZE.0, SIZE.1, GROUND), drawn: None, texts: Texts::default() }
    }

    pub fn open(is_scene: bool) -> Result<Self> {
        Ok(Self::on(Outlet::Window(Screen::open("fitroom: scan", SIZE, false)?.into()), is_scene))
    }

    /// For a caller with a window of its own.
    pub fn relayed(relay: &'a mut dyn FnMut(Rgb) -> bool) -> Self {
        Self::on(Outlet::Relay(relay), false)
    }

    pub(crate) fn is_relayed(&self) -> bool {
        matches!(self.outlet, Outlet::Relay(_))
    }

    fn next_key(&self) -> Option<Key> {
        if let Outlet::Window(screen) = &self.outlet { screen.next_key() } else { None }
    }

    fn present(&mut self, share: f32, words: &str) -> bool {
        let mut picture = self.model.clone();
        if !self.is_scene {
            draw_ring(&mut picture, share.min(1.0));
        }
        render::caption(&mut picture, words, 38.0);
        match &mut self.outlet {
            Outlet::Window(screen) => {
                screen.show(&render::letterboxed(&picture, screen.size())).is_ok() && screen.window.is_open()
            }
            Outlet::Relay(relay) => relay(picture),
        }
    }

    fn present_text(&mut self, share: f32, name: &'static str) -> bool {
        let words = self.texts.get(name).to_owned();
        self.present(share, &words)
    }

    /// Returns false once the scan is to end.
    pub fn show(&mut self, scanner: &Scanner) -> bool {
        if self.drawn.is_some_and(|drawn| drawn.elapsed() < EVERY) {
            return true;
        }
        self.model = draw_model(scanner);
        self.drawn = Some(Instant::now());
        self.present_text(scanner.done_share(), advice(&scanner.progress, self.is_scene))
            && !std::iter::from_fn(|| self.next_key()).any(|key| matches!(key, Key::Enter | Key::Escape | Key::Q))
    }

    /// Asks for something to be done before the next scan, and waits for Enter or for the time to run out.
    pub fn ask(&mut self, words: &str, patience: Duration) -> Result<()> {
        let started = Instant::now();
        while let Some(left) = patience.checked_sub(started.elapsed()) {
            crate::stop::check()?;
            let is_open = self.present(0.0, &format!("{words}. Enter starts, or {} s", left.as_secs() + 1));
            match self.next_key() {
                Some(Key::Enter | Key::Space) => break,
                key => {
                    anyhow::ensure!(is_open && key != Some(Key::Escape), "stopped in the window; nothing was written")
                }
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(())
    }

    pub fn show_finishing(&mut self) -> bool {
        self.present_text(1.0, "turn_done")
    }
}
