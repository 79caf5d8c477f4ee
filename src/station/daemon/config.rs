//! The station's one settings file.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use fitroom_capture::text;
use fitroom_capture::tracking::DEFAULT_KEY_RATE_HZ;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use crate::station::kiosk::Words;

#[doc(hidden)]
pub use crate::released::station_daemon_config::*;

/// Every setting with its default and what it is for.
pub const COMMENTED: &str = include_str!("../../../packaging/fitroom.toml");

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StationMode {
    #[default]
    Mirror,
    Booth,
}

/// Declares a table of the file, with each key's default.
macro_rules! table {
    ($name:ident { $($(#[$rule:meta])* $key:ident: $kind:ty = $default:expr),* $(,)? }) => {
        #[derive(Clone, Debug, PartialEq, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name { $($(#[$rule])* pub $key: $kind,)* }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }
    };
}

fn checked<'a, T: Deserialize<'a>, D: Deserializer<'a>>(
    from: D,
    holds: fn(&T) -> bool,
    rule: &str,
) -> Result<T, D::Error> {
    Some(T::deserialize(from)?).filter(holds).ok_or_else(|| D::Error::custom(rule))
}

fn positive<'a, D: Deserializer<'a>>(from: D) -> Result<f64, D::Error> {
    checked(from, |number| (1e-6..=1e6).contains(number), "use a number above 0, and at most a million")
}

fn degrees<'a, D: Deserializer<'a>>(from: D) -> Result<Option<u16>, D::Error> {
    checked(from, |degrees| [0, 90, 180, 270].contains(degrees), "use 0, 90, 180 or 270").map(Some)
}

fn mains<'a, D: Deserializer<'a>>(from: D) -> Result<Option<u8>, D::Error> {
    checked(from, |hz| [50, 60].contains(hz), "use 50 or 60").map(Some)
}

fn sides<'a, D: Deserializer<'a>>(from: D) -> Result<(usize, usize), D::Error> {
    checked(
        from,
        |&(a, b): &(usize, usize)| a.min(b) >= 160 && a.max(b) <= 8192,
        "each side must be 160 to 8192 pixels",
    )
}

fn web_address<'a, D: Deserializer<'a>>(from: D) -> Result<Option<String>, D::Error> {
    let is_web = |text: &String| {
        text.len() < 200 && url::Url::parse(text).is_ok_and(|url| ["http", "https"].contains(&url.scheme()))
    };
    checked(from, is_web, "use an address that starts with http:// or https://")
        .map(|text| Some(text.trim_end_matches('/').to_owned()))
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    Json,
    Text,
}

table!(Sensor {
    source: PathBuf = "webcam".into(),
    #[serde(deserialize_with = "degrees")]
    rotate: Option<u16> = None,
    mirrored: Option<bool> = None,
    calibration: Option<PathBuf> = None,
    #[serde(deserialize_with = "mains")]
    mains_hz: Option<u8> = None,
    read_tags: bool = true,
    #[serde(deserialize_with = "positive")]
    track_rate: f64 = DEFAULT_KEY_RATE_HZ,
});
table!(Screen {
    headless: bool = false,
    #[serde(deserialize_with = "sides")]
    size: (usize, usize) = (1280, 720),
    kiosk: bool = false,
    touch: bool = false,
    garments: crate::mirror::DrawMode = crate::mirror::DrawMode::Auto,
    underneath: crate::mirror::Underneath = crate::mirror::Underneath::Plain,
    inches: bool = false,
});
table!(Web {
    listen: SocketAddr = ([127, 0, 0, 1], 8470).into(),
    #[serde(deserialize_with = "web_address")]
    public_url: Option<String> = None,
    certificate: Option<PathBuf> = None,
    key: Option<PathBuf> = None,
    #[serde(deserialize_with = "positive")]
    largest_upload_mb: f64 = 2000.0,
});
table!(Privacy {
    photos: bool = true,
    keep_scans: bool = true,
    #[serde(deserialize_with = "positive")]
    link_minutes: f64 = 15.0,
    #[serde(deserialize_with = "positive")]
    scan_days: f64 = 30.0,
    #[serde(deserialize_with = "positive")]
    recording_days: f64 = 7.0,
});
table!(Catalogue {
    url: Option<String> = None,
    #[serde(deserialize_with = "web_address")]
    endpoint: Option<String> = None,
    #[serde(deserialize_with = "positive")]
    pull_minutes: f64 = 60.0,
});
table!(Log { format: LogFormat = LogFormat::Json });
table!(Config {
    mode: StationMode = StationMode::Mirror,
    sensor: Sensor = Sensor::default(),
    screen: Screen = Screen::default(),
    web: Web = Web::default(),
    privacy: Privacy = Privacy::default(),
    catalogue: Catalogue = Catalogue::default(),
    log: Log = Log::default(),
    words: Words = Words::default(),
});

impl Web {
    pub(crate) fn scheme(&self) -> &'static str {
        if self.certificate.is_some() { "https" } else { "http" }
    }
}

impl Config {
    fn parse(text: &str) -> Result<Self> {
        toml::from_str(text).map_err(|error: toml::de::Error| {
            let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start).min(text.len())];
            let line = before.iter().filter(|&&byte| byte == b'\n').count();
            anyhow!(
                "line {}, `{:.80}`: {}",
                line + 1,
                text.lines().nth(line).unwrap_or_default().trim(),
                error.message()
            )
        })
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path)?).map_err(|cause| cause.context(path.display().to_string()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_commented_file_shows_the_true_defaults_and_working_examples() {
        let uncommented = |prefix: &str| {
            let line = |line: &str| {
                line.strip_prefix(prefix).filter(|rest| !rest.starts_with(' ')).unwrap_or(line).to_owned() + "\n"
            };
            COMMENTED.lines().map(line).collect::<String>()
        };
        assert!(uncommented("#").contains("\nscan_days"));
        assert_eq!(Config::parse(&uncommented("#")).unwrap(), Config::default());
        assert_eq!(Config::parse(&uncommented("# For example: ")).unwrap().sensor.rotate, Some(90));
    }

    #[test]
    fn a_typo_names_its_key_and_line() {
        for (text, key) in [
            ("[web]\n\nlisen = 1", "lisen"),
            ("#\n\n[sensr]", "sensr"),
            ("[privacy]\n\nscan_days = -1", "scan_days"),
            ("[words]\n\nnxet = 'a'", "nxet"),
            ("[screen]\n\nkiosk = yes", "kiosk"),
        ] {
            let said = Config::parse(text).unwrap_err().to_string();
            assert!(said.starts_with("line 3,") && said.contains(key), "{said}");
        }
    }
}
