use std::io::Write;

use anyhow::{Context, Result, ensure};
use fitroom_db::{Grade, Store, WhenTaken};
use serde_json::json;

use crate::cli::places::Places;
use crate::cli::progress::Passes;
use crate::cli::report::ReportOption;
use crate::wardrobe;

/// Make a garment again by today's methods, from the footage or mesh that the store has of it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom garment rebuild hoodie")]
pub struct Arguments {
    name: String,
    /// Store the result under this name, and leave the garment as it is
    #[arg(long = "as", value_name = "NAME")]
    copy: Option<String>,
    #[command(flatten)]
    report: ReportOption,
}

pub fn run(places: &Places, store: &Store, Arguments { name, copy, report }: &Arguments) -> Result<()> {
    let (new_name, when_taken) = copy.as_ref().map_or((name, WhenTaken::Replace), |copy| (copy, WhenTaken::Refuse));
    store.check_name(new_name, when_taken)?;
    let old = store.load(name)?;
    let was_bad = old.sheets.verdict().is_some_and(|verdict| verdict.grade == Grade::Bad);
    let report = report.begin()?;
    let mut passes = Passes::new();
    let garment =
        wardrobe::rebuild(store, &places.assets()?, old, &mut |pass, done, total| passes.tell(pass, done, total))
            .with_context(|| format!("{name:?} cannot be rebuilt"))?;
    let pass_s = passes.finish();
    let verdict = garment.sheets.verdict().cloned().unwrap_or_default();
    ensure!(verdict.grade != Grade::Bad || was_bad, "{name:?} is unchanged, since it would be {verdict}");
    crate::stop::check()?;
    store.save(new_name, &garment, when_taken)?;
    report.write(json!({ "frames": garment.frames.len(), "pass_s": pass_s, "verdict": verdict.grade, "reasons": verdict.reasons }))?;
    Ok(writeln!(std::io::stdout(), "rebuilt {new_name}: {verdict}")?)
}
