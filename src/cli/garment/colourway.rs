use std::io::Write;

use anyhow::Result;
use fitroom_db::Store;
use serde_json::json;

use super::replace::Replace;
use crate::cli::progress::Passes;
use crate::cli::report::ReportOption;
use crate::wardrobe;

/// Make a copy of a garment in another colour; folds and prints stay
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom garment colourway hoodie hoodie-teal --colour teal")]
pub struct Arguments {
    /// The garment to copy
    name: String,
    new_name: String,
    /// A name such as red or navy, or '#rrggbb'
    #[arg(long, alias = "color", value_parser = wardrobe::parse_colour)]
    colour: [u8; 3],
    #[command(flatten)]
    replace: Replace,
    #[command(flatten)]
    report: ReportOption,
}

pub fn run(store: &Store, Arguments { name, new_name, colour, replace, report }: &Arguments) -> Result<()> {
    store.check_name(new_name, replace.when_taken())?;
    let report = report.begin()?;
    let mut passes = Passes::new();
    let mut garment =
        wardrobe::recolour(store, store.load(name)?, *colour, &mut |pass, done, total| passes.tell(pass, done, total))?;
    garment.details.label.colourway_of.get_or_insert_with(|| name.clone());
    store.save(new_name, &garment, replace.when_taken())?;
    report.write(json!({ "frames": garment.frames.len(), "pass_s": passes.finish() }))?;
    Ok(writeln!(std::io::stdout(), "added {new_name}, a colourway of {name}")?)
}
