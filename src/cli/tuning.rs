//! The options of the commands that track and dress people.

use anyhow::Result;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use fitroom_capture::tracking::DEFAULT_KEY_RATE_HZ;

use super::complaints::WrongCall;
use super::values::parse_positive;
use crate::mirror::pipeline::{Pace, PipelineSettings};
use crate::mirror::{DrawMode, Feature, Underneath};

#[derive(Args)]
#[command(next_help_heading = "Tuning")]
pub struct TrackRate {
    /// Run the pose network this often, and twice as often while a hand is fast; optical flow tracks the frames between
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
    #[arg(long, default_value = "auto", value_parser = PossibleValuesParser::new(["auto", "frames", "3d"]).try_map(|name| serde_json::from_value::<DrawMode>(name.into())))]
    mode: DrawMode,
    /// What shows where the shopper's clothes are erased: a plain base layer, that with bare arms and legs, or their own
    #[arg(long, default_value = "plain", value_parser = PossibleValuesParser::new(["plain", "skin", "own"]).try_map(|name| serde_json::from_value::<Underneath>(name.into())))]
    underneath: Underneath,
}

fn feature(name: String) -> Result<Feature, String> {
    FEATURES.iter().find(|(known, _)| *known == name).map(|&(_, feature)| feature).ok_or(name)
}

impl Tuning {
    pub fn settings(&self, pace: Pace) -> Result<PipelineSettings> {
        let mut settings = PipelineSettings::new(pace);
        if self.lookahead.is_some_and(|frames| frames > settings.lookahead) {
            return Err(WrongCall(format!("--lookahead can be at most {} here", settings.lookahead)).into());
        }
        settings.lookahead = self.lookahead.unwrap_or(settings.lookahead);
        settings.without = self.without.clone();
        settings.mode = self.mode;
        settings.underneath = self.underneath;
        Ok(settings)
    }
}
