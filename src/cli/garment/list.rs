use std::io::Write;

use anyhow::Result;
use fitroom_db::{Grade, Listing, Store};
use serde_json::Value;

/// List the garments in the store
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom garment list --json")]
pub struct Arguments {
    /// Print a JSON array
    #[arg(long)]
    json: bool,
}

pub fn run(store: &Store, arguments: &Arguments) -> Result<()> {
    let garments = store.list()?;
    let mut out = std::io::stdout();
    if arguments.json {
        return Ok(writeln!(out, "{:#}", garments.iter().map(Listing::to_json).collect::<Value>())?);
    }
    if garments.is_empty() {
        eprintln!("the store has no garments; make one with `fitroom garment add`");
    }
    let width = garments.iter().map(|garment| garment.name.chars().count()).max().unwrap_or(0);
    for Listing { name, details, frames, size_bytes, verdict, doubt, is_sold_out, .. } in &garments {
        let doubts =
            verdict.as_ref().filter(|own| own.grade != Grade::Good).map_or(String::new(), |own| format!("  {own}"));
        let doubts = doubt.as_ref().map_or(doubts, |doubt| format!("  for review: {doubt}"));
        let stock = if *is_sold_out { "  sold out" } else { "" };
        writeln!(
            out,
            "{name:width$}  {:8} {frames:6} frames {:7.1} MB{stock}{doubts}",
            details.kind,
            *size_bytes as f64 / 1e6
        )?;
    }
    Ok(())
}
