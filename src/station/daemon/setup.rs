//! What must work before the station starts: its store, its token and its address.

use std::fs::File;
use std::io::Write;
use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::text;
use fitroom_db::Store;

use super::config::Config;
use super::hub::Hub;
use super::links::{Links, secret};
use crate::assets::Set;

pub struct Ready {
    pub hub: Hub,
    pub listener: TcpListener,
    pub token: String,
    /// Keeps a second station out of the store.
    pub _claim: File,
}

/// The staff's token, which is made the first time that it is asked for. Only the store's owner can read its file.
pub fn token(data: &Path) -> Result<String> {
    let path = data.join("token");
    if !path.exists() {
        let make = || -> std::io::Result<()> {
            std::fs::create_dir_all(data)?;
            let mut file = tempfile::NamedTempFile::new_in(data)?;
            writeln!(file, "{}", secret()).and_then(|()| file.as_file().sync_all())?;
            file.persist_noclobber(&path)
                .map(drop)
                .or_else(|failed| if path.exists() { Ok(()) } else { Err(failed.error) })
        };
        make().with_context(|| path.display().to_string())?;
    }
    let token = text::read(&path)?.trim().to_owned();
    ensure!(
        token.len() >= 16,
        "{}: a token needs 16 characters at least; delete the file to get a new one",
        path.display()
    );
    Ok(token)
}

fn source(config: &Config, assets: &Path) -> Result<SourceSpec> {
    let mut spec = SourceSpec::new(&config.sensor.source);
    spec.rounds = usize::MAX;
    spec.real_time = true;
    spec.libraries = assets.to_owned();
    spec.quarter_turns = config.sensor.rotate.map(|degrees| (degrees / 90) as u8);
    spec.mirrored = config.sensor.mirrored;
    config.sensor.calibration.iter().try_for_each(|path| spec.calibrate_from(path))?;
    spec.mains_hz = config.sensor.mains_hz;
    spec.notify = super::sensor_news::tell;
    spec.keep_open();
    Ok(spec)
}

/// With no address of its own to listen on, the station goes by the name that multicast DNS gives it.
fn base_url(address: SocketAddr, scheme: &str) -> String {
    let name = std::fs::read_to_string("/proc/sys/kernel/hostname").ok().filter(|_| address.ip().is_unspecified());
    name.map_or(format!("{scheme}://{address}"), |name| format!("{scheme}://{}.local:{}", name.trim(), address.port()))
}

pub fn prepare(config: Config, [data, assets]: [PathBuf; 2]) -> Result<Ready> {
    // Jobs run in folders of their own.
    let [data, assets] = [std::path::absolute(data)?, std::path::absolute(assets)?];
    if let Some(fault) = Set::Tracking.fault(&assets) {
        anyhow::bail!("{fault}. Run `fitroom assets install`");
    }
    Store::open(&data)?;
    let claim = File::open(&data).with_context(|| data.display().to_string())?;
    ensure!(claim.try_lock().is_ok(), "{}: another station is serving this store", data.display());
    // What a killed station left of its jobs.
    let _ = std::fs::remove_dir_all(data.join(super::jobs::UPLOADS));
    let token = token(&data)?;
    let source = source(&config, &assets)?;
    let listener =
        TcpListener::bind(config.web.listen).with_context(|| format!("cannot listen on {}", config.web.listen))?;
    let base_url = config.web.public_url.clone().unwrap_or(base_url(listener.local_addr()?, config.web.scheme()));
    let links = Links::new(base_url, Duration::from_secs_f64(60.0 * config.privacy.link_minutes));
    Ok(Ready { hub: Hub::new(config, [data, assets], source, links), listener, token, _claim: claim })
}
