//! The station as a shop runs it. One thread works the sensor, and others the window, the rail, the
//! jobs, the chores and the web; whichever fails is started again.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use sd_notify::NotifyState;

use super::daemon::config::Config;
use super::daemon::hub::Hub;
use super::daemon::supervision::spawn_supervised;
use super::daemon::worker::Worker;
use super::kiosk::{Word, notice};
use super::web::Certificate;
use crate::stop;
use crate::ui::has_display;

/// Shows a notice when there are no pictures, and watches over the worker.
fn oversee(hub: &Arc<Hub>, worker: &mut Worker) -> Result<()> {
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
        std::thread::sleep(Duration::from_millis(50));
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
    super::daemon::log::start(config.log.format);
    let certificate = Certificate::of(&config.web)?;
    let super::daemon::setup::Ready { hub, listener, token, _claim } = super::daemon::setup::prepare(config, places)?;
    let hub = Arc::new(hub);
    let address = listener.local_addr()?;
    let headless = hub.config.screen.headless;
    if !headless && !has_display() {
        tracing::warn!("DISPLAY is not set, so there is no window");
    }
    if certificate.is_none() && !address.ip().is_loopback() {
        tracing::warn!(
            "the token and shoppers' links will cross the network in the clear; set web.certificate and web.key"
        );
    }
    if !headless && has_display() {
        spawn_supervised(&hub, "window", |hub| super::window::keep_open(hub))?;
    }
    spawn_supervised(&hub, "rail", |hub| super::daemon::carousel_loader::keep(hub))?;
    spawn_supervised(&hub, "jobs", |hub| super::daemon::job_runner::work(hub))?;
    spawn_supervised(&hub, "chores", |hub| super::daemon::retention::tidy(hub))?;
    spawn_supervised(&hub, "web", move |hub| {
        super::web::serve(hub, listener.try_clone()?, &token, certificate.as_ref())
    })?;
    if hub.config.sensor.read_tags {
        spawn_supervised(&hub, "tags", |hub| super::daemon::tag_reader::watch(hub))?;
    }
    let mut worker = Worker::start(&hub)?;
    tracing::info!(address = %address, console = format!("{}://{address}/", hub.config.web.scheme()), token_file = %hub.data.join("token").display(), "listening");
    let _ = sd_notify::notify(&[NotifyState::Ready]);
    let outcome = oversee(&hub, &mut worker);
    let _ = sd_notify::notify(&[NotifyState::Stopping]);
    stop::request();
    hub.jobs.curb();
    worker.wait(Duration::from_secs(5));
    hub.source.close();
    let _ = std::fs::remove_dir_all(hub.data.join(super::daemon::jobs::UPLOADS));
    tracing::info!("stopped");
    outcome
}
