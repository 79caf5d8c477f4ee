use std::io::Write;

use anyhow::{Context, Result};

use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use crate::catalogue::{Shelf, pull, push};

#[derive(clap::Args)]
pub struct Place {
    /// A folder, or s3://BUCKET/PREFIX with its keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY
    #[arg(value_name = "DIR|URL")]
    catalogue: String,
    /// An S3-compatible server [default: AWS_ENDPOINT, or Amazon's]
    #[arg(long, value_name = "URL")]
    endpoint: Option<String>,
    #[command(flatten)]
    report: ReportOption,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add this store's garments to a catalogue; only what has changed is sent
    #[command(after_help = "Example:\n  fitroom catalogue push s3://garments/autumn --endpoint https://s3.example.com")]
    Push {
        #[command(flatten)]
        place: Place,
        /// [default: all that staff have not hidden]
        #[arg(value_name = "NAME")]
        names: Vec<String>,
        /// Remove every other garment from the catalogue, and so from the stations that pull it
        #[arg(long)]
        prune: bool,
    },
    /// Make this store follow a catalogue, all at once or not at all
    #[command(after_help = "Example:\n  fitroom catalogue pull /mnt/office/garments")]
    Pull {
        #[command(flatten)]
        place: Place,
        /// Also replace this store's own garments where the names are the same
        #[arg(long)]
        replace: bool,
    },
}

/// The library's errors repeat their causes, so the chain is cut short.
pub(super) fn brief(cause: anyhow::Error) -> anyhow::Error {
    anyhow::anyhow!(Vec::from_iter(cause.chain().take(2).map(ToString::to_string)).join(": "))
}

pub fn run(places: &Places, command: &Command) -> Result<()> {
    let (Command::Push { place, .. } | Command::Pull { place, .. }) = command;
    let report = place.report.begin()?;
    let store = places.store()?;
    let mut passes = Passes::counting("garments");
    let (open, progress) = (
        |is_for_writing| Shelf::open(&place.catalogue, place.endpoint.as_deref(), is_for_writing),
        &mut |pass, done, total| passes.tell(pass, done, total),
    );
    let (verb, tally) = match command {
        Command::Push { names, prune, .. } => {
            ("pushed", open(true).and_then(|shelf| push(&store, &shelf, names, *prune, progress)))
        }
        Command::Pull { replace, .. } => {
            ("pulled", open(false).and_then(|shelf| pull(&store, &shelf, *replace, progress)))
        }
    };
    drop(passes);
    let tally = tally.map_err(brief).with_context(|| place.catalogue.clone())?;
    tally
        .kept_own
        .iter()
        .for_each(|name| eprintln!("warning: kept this store's own {name:?}; --replace takes the catalogue's"));
    report.write(serde_json::to_value(&tally)?)?;
    Ok(writeln!(
        std::io::stdout(),
        "{verb} {}, {} unchanged, {} removed",
        tally.transferred.len(),
        tally.unchanged.len(),
        tally.removed.len()
    )?)
}
