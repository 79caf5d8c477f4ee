use std::io::Write;
use std::path::PathBuf;

use super::places::Places;
use anyhow::Result;
use fitroom_capture::staged::{self, FrameFolder};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the scans that `scan --keep` stored
    #[command(after_help = "Example:\n  fitroom scans list")]
    List {
        /// Print JSON, with each scan's measurements
        #[arg(long)]
        json: bool,
    },
    /// Write a scan's mesh, rigged body and report to a folder
    #[command(after_help = "Example:\n  fitroom scans export visit-12 -o visit-12/")]
    Export {
        name: String,
        #[arg(short, long, value_name = "DIR")]
        output: PathBuf,
    },
    /// Erase a scan, and overwrite it in the store's file
    #[command(alias = "remove", after_help = "Example:\n  fitroom scans erase visit-12")]
    Erase { name: String },
}

pub fn run(places: &Places, command: Command) -> Result<()> {
    let store = places.store()?;
    let mut out = std::io::stdout();
    match command {
        Command::List { json: true } => writeln!(out, "{}", serde_json::to_string_pretty(&store.scans()?)?)?,
        Command::List { json: false } => {
            for scan in store.scans()? {
                let height = scan.summary["measurements"]["height_cm"]
                    .as_f64()
                    .map_or("not measured".to_owned(), |cm| format!("{cm:.1} cm"));
                writeln!(out, "{}  {height:>12}  {}", scan.made, scan.name)?;
            }
        }
        Command::Export { name, output } => {
            let files = store.scan_files(&name)?;
            let folder = FrameFolder::with_extension(&output, "none")?;
            files.iter().try_for_each(|(name, bytes)| staged::write(&folder.file(name), bytes))?;
            folder.commit()?;
            files.iter().try_for_each(|(name, _)| writeln!(out, "{}", output.join(name).display()))?;
        }
        Command::Erase { name } => {
            store.erase_scan(&name)?;
            writeln!(out, "erased {name}")?;
        }
    }
    Ok(())
}
