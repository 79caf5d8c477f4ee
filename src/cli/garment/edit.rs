use std::io::Write;

use anyhow::Result;
use fitroom_db::{Store, WhenTaken};

use crate::cli::progress::Passes;
use crate::{station, wardrobe};

/// Correct the cut-out with a brush on a few frames; the corrections spread along the footage
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom garment edit hoodie")]
pub struct Arguments {
    name: String,
    /// Undo all earlier corrections, without a window
    #[arg(long)]
    reset: bool,
}

pub fn run(store: &Store, Arguments { name, reset }: &Arguments) -> Result<()> {
    let garment = store.load(name)?;
    let strokes = if *reset { Some(Vec::new()) } else { station::edit_in_window(name, &garment)? };
    let Some(strokes) = strokes.filter(|strokes| *strokes != garment.details.strokes) else {
        return Ok(writeln!(std::io::stdout(), "{name} is unchanged")?);
    };
    let mut passes = Passes::new();
    let garment =
        wardrobe::apply_strokes(store, garment, strokes, &mut |pass, done, total| passes.tell(pass, done, total))?;
    drop(passes);
    store.save(name, &garment, WhenTaken::Replace)?;
    Ok(writeln!(std::io::stdout(), "corrected {name} in all {} frames", garment.frames.len())?)
}
