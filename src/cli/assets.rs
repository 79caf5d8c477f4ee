use std::io::Write;

use anyhow::Result;
use clap::Subcommand;

use super::options::Places;
use crate::assets::{Set, install};

#[derive(Subcommand)]
pub enum Command {
    /// Download what is missing, and check every hash
    #[command(after_help = "Example:\n  fitroom assets install")]
    Install {
        /// Also get the demo's dancer clip (GPL-3.0)
        #[arg(long)]
        demo: bool,
    },
}

pub fn run(places: &Places, Command::Install { demo }: Command) -> Result<()> {
    let folder = places.assets()?;
    install(&folder, if demo { &[Set::Tracking, Set::Demo] } else { &[Set::Tracking] }, &mut |step| {
        eprintln!("{step}")
    })?;
    Ok(writeln!(std::io::stdout(), "{}", folder.display())?)
}
