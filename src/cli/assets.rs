use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Subcommand;

use super::places::Places;
use crate::assets::{Set, install, install_kinect2};

#[derive(Subcommand)]
pub enum Command {
    /// Download what is missing, and check every hash
    #[command(after_help = "Example:\n  fitroom assets install")]
    Install {
        /// Also get the demo's dancer clip (GPL-3.0)
        #[arg(long)]
        demo: bool,
        /// Also build the Kinect v2 driver, against the libfreenect2 installed under PREFIX
        #[arg(long, value_name = "PREFIX", num_args = 0..=1, default_missing_value = "/usr/local")]
        kinect2: Option<PathBuf>,
    },
}

pub fn run(places: &Places, Command::Install { demo, kinect2 }: Command) -> Result<()> {
    let folder = places.own_assets()?;
    install(&folder, &[Set::Tracking, Set::Bodies, Set::Demo][..2 + usize::from(demo)], &mut |step| {
        eprintln!("{step}")
    })?;
    kinect2.map(|prefix| install_kinect2(&folder, &prefix)).transpose()?;
    Ok(writeln!(std::io::stdout(), "{}", folder.display())?)
}
