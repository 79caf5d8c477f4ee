//! The station as a shop runs it. One thread works the sensor, the main one the window, and others the rail, the
//! jobs, the chores and the web; whichever fails is started again.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use minifb::Key;
use sd_notify::NotifyState;

use super::daemon::config::Config;
use super::daemon::hub::Hub;
use super::daemon::supervision::spawn_supervised;
use super::daemon::worker::Worker;
use super::kiosk::{Word, notice};
use crate::stop;
use crate::ui::has_display;
use crate::ui::screen::Screen;

/// Returns whether the window is still wanted.
fn present(hub: &Hub, screen: &mut Screen, shown: &mut u64) -> Result<bool> {
    let (width, height) = screen.size();
    hub.state().screen_size = (width.clamp(160, 8192), height.clamp(160, 8192));
    match hub.next_picture(*shown, Duration::from_millis(50)) {
        Some((picture, number)) => screen.show(&picture).map(|()| *shown = number)?,
        None => screen.window.update(),
    }
    while let Some(key) = screen.next_key() {
        match key {
            Key::Right | Key::Space => hub.carousel.turn(1),
            Key::Left => hub.carousel.turn(-1),
            Key::Escape if !hub.config.screen.kiosk => return Ok(false),
            _ => {}
        }
    }
    Ok(screen.window.is_open())
}

/// Shows the pictures, or a notice when there are none, and watches over the worker.
fn oversee(hub: &Arc<Hub>, worker: &mut Worker, mut screen: Option<Screen>) -> Result<()> {
    let mut shown = 0;
    let mut noticed = None;
    let mut pinged = Instant::now();
    while !stop::requested() {
        let state = hub.state();
        let is_dark = !state.is_flowing() && !state.is_held;
        let now = (state.pictures, state.screen_size);
        drop(state);
        if is_dark && noticed != Some(now) {
            hub.show(notice(hub.config.words.get(Word::Notice), now.1));
            hub.state().has_shopper = false;
            noticed = Some((now.0 + 1, now.1));
        }
        match screen.as_mut().map(|screen| present(hub, screen, &mut shown)).transpose()? {
            Some(false) => break,
            Some(true) => {}
            None => std::thread::sleep(Duration::from_millis(50)),
        }
        worker.revive(hub)?;
        if pinged.elapsed() > Duration::from_millis(500) {
            pinged = Instant::now();
            let _ = sd_notify::notify(&[NotifyState::Watchdog]);
        }
    }
    Ok(())
}

/// Runs the station until SIGTERM, or until its window is closed. `places` are the store and the assets.
pub fn serve(config: Config, places: [PathBuf; 2]) -> Result<()> {
    crate::system::heap::keep_for_frames();
    super::daemon::setup::start_log(config.log.format);
    let super::daemon::setup::Ready { hub, listener, token, _claim } = super::daemon::setup::prepare(config, places)?;
    let hub = Arc::new(hub);
    let address = listener.local_addr()?;
    let super::daemon::config::Screen { headless, size, kiosk, .. } = hub.config.screen;
    if !headless && !has_display() {
        tracing::warn!("DISPLAY is not set, so there is no window");
    }
    let screen = (!headless && has_display()).then(|| Screen::open("fitroom", size, kiosk)).transpose()?;
    spawn_supervised(&hub, "rail", |hub| super::daemon::carousel_loader::keep(hub))?;
    spawn_supervised(&hub, "jobs", |hub| super::daemon::job_runner::work(hub))?;
    spawn_supervised(&hub, "chores", |hub| super::daemon::retention::tidy(hub))?;
    spawn_supervised(&hub, "web", move |hub| super::web::serve(hub, listener.try_clone()?, &token))?;
    let mut worker = Worker::start(&hub)?;
    tracing::info!(address = %address, console = format!("http://{address}/"), token_file = %hub.data.join("token").display(), "listening");
    let _ = sd_notify::notify(&[NotifyState::Ready]);
    let outcome = oversee(&hub, &mut worker, screen);
    let _ = sd_notify::notify(&[NotifyState::Stopping]);
    stop::request();
    hub.jobs.curb();
    worker.wait(Duration::from_secs(5));
    let _ = std::fs::remove_dir_all(hub.data.join(super::daemon::jobs::UPLOADS));
    tracing::info!("stopped");
    outcome
}
