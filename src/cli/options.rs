//! Options that several commands share.

use std::io::Write;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use fitroom_capture::staged;
use fitroom_capture::text::number;
use fitroom_capture::tracking::{DEFAULT_KEY_RATE_HZ, RUNTIME_FILE, Tracker};
use fitroom_db::Store;
use serde_json::Value;

use crate::mirror::{Feature, Mode, Wearable};
use crate::station::{Outfit, Pace, Settings, peak_memory_mb};

const PACKAGED_ASSETS: &str = "/usr/lib/fitroom/assets";

/// Arguments that parse but make no sense together.
#[derive(Debug)]
pub struct WrongCall(pub String);

impl std::fmt::Display for WrongCall {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for WrongCall {}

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

pub fn parse_frames(text: &str) -> Result<Range<usize>, String> {
    let bound = |text: &str, open: usize| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let range = text.split_once("..").and_then(|(start, end)| Some(bound(start, 0)?..bound(end, usize::MAX)?));
    range.filter(|range| !range.is_empty()).ok_or_else(|| "use A..B with A below B, as in 0..1100 or 1125..".to_owned())
}

pub fn parse_size(text: &str) -> Result<(usize, usize), String> {
    let side = |text: &str| text.parse().ok().filter(|side| (64..=8192).contains(side));
    text.split_once('x')
        .and_then(|(width, height)| side(width).zip(side(height)))
        .ok_or_else(|| "use a size such as 1080x1920".to_owned())
}

pub fn parse_positive(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|number| (1e-3..=1e6).contains(number)).ok_or_else(|| "use a number above 0".to_owned())
}

/// A length with its unit, in metres.
pub fn parse_length_m(text: &str) -> Result<f32, String> {
    let length_m = |text: &str| {
        let units = [("mm", 0.001), ("cm", 0.01), ("m", 1.0), ("in", 0.0254), ("inches", 0.0254), ("\"", 0.0254)];
        units.iter().find_map(|(unit, size_m)| Some(number(text.strip_suffix(unit)?.trim())? * size_m))
    };
    let text = text.trim().to_lowercase();
    let total_m = match text.split_once("ft").or_else(|| text.split_once('\'')) {
        Some((feet, inches)) => number(feet.trim())
            .zip(length_m(inches).or_else(|| length_m(&format!("0{}in", inches.trim()))))
            .map(|(feet, rest_m)| 0.3048 * feet + rest_m),
        None => length_m(&text),
    };
    total_m
        .filter(|m| (1e-4..100.0).contains(m))
        .map(|m| m as f32)
        .ok_or_else(|| "use a length with its unit, such as 25mm, 172cm, 1.5m, 38in or 5ft8in".to_owned())
}

#[derive(Args)]
#[command(next_help_heading = "Tuning")]
pub struct TrackRate {
    /// Run the pose network this often; optical flow tracks the frames between
    #[arg(long, value_name = "HZ", default_value_t = DEFAULT_KEY_RATE_HZ, value_parser = parse_positive)]
    pub track_rate: f64,
}

const FEATURES: [(&str, Feature); 7] = [
    ("dp", Feature::Dp),
    ("warp", Feature::Warp),
    ("flow", Feature::Flow),
    ("cover", Feature::Cover),
    ("occlusion", Feature::Occlusion),
    ("light", Feature::Light),
    ("size", Feature::Size),
];

#[derive(Args)]
#[command(next_help_heading = "Tuning")]
pub struct Tuning {
    #[command(flatten)]
    pub rate: TrackRate,
    /// Frames that the choice of garment frames looks ahead [default and most: 10 in replay, 2 live]
    #[arg(long, value_name = "N")]
    lookahead: Option<usize>,
    /// Switch off parts of the method, to see what they add
    #[arg(long, value_name = "PART", value_delimiter = ',', value_parser = PossibleValuesParser::new(FEATURES.map(|(name, _)| name)).try_map(feature))]
    without: Vec<Feature>,
    /// How garments made from a mesh are drawn; auto goes to 3d in poses that their frames lack
    #[arg(long, default_value = "auto", value_parser = PossibleValuesParser::new(["auto", "frames", "3d"]).try_map(|name| serde_json::from_value::<Mode>(name.into())))]
    mode: Mode,
}

fn feature(name: String) -> Result<Feature, String> {
    FEATURES.iter().find(|(known, _)| *known == name).map(|&(_, feature)| feature).ok_or(name)
}

impl Tuning {
    pub fn settings(&self, pace: Pace) -> Result<Settings> {
        let mut settings = Settings::new(pace);
        if self.lookahead.is_some_and(|frames| frames > settings.lookahead) {
            return Err(WrongCall(format!("--lookahead can be at most {} here", settings.lookahead)).into());
        }
        (settings.lookahead, settings.without) = (self.lookahead.unwrap_or(settings.lookahead), self.without.clone());
        settings.mode = self.mode;
        Ok(settings)
    }
}

pub fn load_outfit(store: &Store, names: &[String]) -> Result<Outfit> {
    let load = |name: &String| {
        let garment = Wearable::new(name, store.load(name)?);
        garment.prepare().map(|()| Arc::new(garment))
    };
    names.iter().map(load).collect()
}

/// Refuses an output that would replace the input.
pub fn check_distinct(input: &Path, output: Option<&Path>) -> Result<()> {
    match output.and_then(|output| output.canonicalize().ok()) {
        Some(output) if input.canonicalize().is_ok_and(|input| input == output) => {
            Err(WrongCall(format!("{} is the source; write the result somewhere else", input.display())).into())
        }
        _ => Ok(()),
    }
}

#[derive(Args)]
#[command(next_help_heading = None)]
pub struct ReportOption {
    /// Write frame counts, times and quality figures to FILE as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

/// A report file that is known to be writable, waiting for its figures.
pub struct PendingReport {
    file: Option<staged::File>,
    started: Instant,
}

impl ReportOption {
    pub fn begin(&self) -> Result<PendingReport> {
        Ok(PendingReport {
            file: self.report.as_deref().map(staged::File::create).transpose()?,
            started: Instant::now(),
        })
    }
}

impl PendingReport {
    pub fn write(self, mut figures: Value) -> Result<()> {
        let Some(mut file) = self.file else { return Ok(()) };
        figures["elapsed_s"] = (self.started.elapsed().as_millis() as f64 / 1000.0).into();
        figures["peak_memory_mb"] = peak_memory_mb().into();
        writeln!(file, "{figures:#}")?;
        Ok(file.commit()?)
    }
}
