//! Where the store and the assets are.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use fitroom_capture::tracking::{RUNTIME_FILE, Tracker};
use fitroom_db::Store;

const PACKAGED_ASSETS: &str = "/usr/lib/fitroom/assets";

#[derive(Args)]
#[command(next_help_heading = "Folders")]
pub struct Places {
    /// The store of garments [default: ~/.local/share/fitroom/store]
    #[arg(long, global = true, env = "FITROOM_DATA", value_name = "DIR")]
    data: Option<PathBuf>,
    /// The runtime and models [default: ~/.local/share/fitroom/assets]
    #[arg(long, global = true, env = "FITROOM_ASSETS", value_name = "DIR")]
    assets: Option<PathBuf>,
}

fn chosen_or_default(chosen: Option<&PathBuf>, name: &str) -> Result<PathBuf> {
    let xdg = std::env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let default = || Some(xdg.or_else(|| Some(std::env::home_dir()?.join(".local/share")))?.join("fitroom").join(name));
    chosen.cloned().or_else(default).context("there is no home folder; pass --data and --assets")
}

impl Places {
    pub fn data(&self) -> Result<PathBuf> {
        chosen_or_default(self.data.as_ref(), "store")
    }

    /// Where `assets install` writes.
    pub fn own_assets(&self) -> Result<PathBuf> {
        chosen_or_default(self.assets.as_ref(), "assets")
    }

    /// The package's, for a user who has named and installed none.
    pub fn assets(&self) -> Result<PathBuf> {
        let has_own = self.assets.is_some() || self.own_assets().is_ok_and(|own| own.join(RUNTIME_FILE).exists());
        if !has_own && Path::new(PACKAGED_ASSETS).exists() { Ok(PACKAGED_ASSETS.into()) } else { self.own_assets() }
    }

    pub fn bases(&self) -> Result<PathBuf> {
        Ok(self.data()?.join("bases"))
    }

    pub fn store(&self) -> Result<Store> {
        Ok(Store::open(&self.data()?)?)
    }

    pub fn tracker(&self, key_rate_hz: f64) -> Result<Tracker> {
        Ok(Tracker::new(&self.assets()?, key_rate_hz)?)
    }
}
