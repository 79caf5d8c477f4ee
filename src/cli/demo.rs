use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fitroom_capture::picture::save;
use fitroom_capture::staged;
use fitroom_capture::tracking::DEFAULT_KEY_RATE_HZ;
use fitroom_db::Store;
use serde_json::{Value, json};

use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use crate::assets::{Set, install};
use crate::body::Skinning;
use crate::body::shape::Model;
use crate::body::tape::{MAIN, in_units};
use crate::demo::{self, BeforeAndAfter, BoothVisit, OUTFITS};
use crate::dress::DrapeMode;
use crate::mirror::pipeline::load_outfit;
use crate::mirror::pipeline::{Outputs, Pace, Pipeline, PipelineSettings};
use crate::render::contact_sheet;
use crate::studio::{Animation, AnimationTarget, MotionSource, Style};
use crate::ui::{has_display, show_mirror};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Show {
    /// A real dancer changes through the sample wardrobe
    Mirror,
    /// A simulated person is scanned, measured, separated into layers and animated
    Booth,
}

/// Show what fitroom does, with no sensor
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fitroom demo -o demo.mp4\n  fitroom demo booth")]
pub struct Arguments {
    #[arg(default_value = "mirror")]
    show: Show,
    /// The video; a contact sheet goes beside it, as .png [default: fitroom-demo.mp4 or fitroom-demo-booth.mp4]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Leave the mirror's garments in your store, to try on yourself
    #[arg(long)]
    keep: bool,
    #[command(flatten)]
    models: super::assets::ModelsOption,
    #[command(flatten)]
    report: ReportOption,
}

fn outfit_names(outfit: usize) -> Vec<String> {
    OUTFITS[outfit].iter().map(ToString::to_string).collect()
}

fn start(places: &Places, store: &Store, outfit: usize, pace: Pace) -> Result<Pipeline> {
    let frames = if pace == Pace::Live { 0..usize::MAX } else { demo::turn_of(outfit) };
    let source = demo::clip(&places.assets()?, frames);
    let tracker = places.tracker(DEFAULT_KEY_RATE_HZ)?;
    Pipeline::start(&source, tracker, load_outfit(store, &outfit_names(outfit))?, PipelineSettings::new(pace))
}

fn mirror(places: &Places, store: &Store, model: &Model, output: &Path) -> Result<Value> {
    let mut outputs = Outputs::create(Some(output), None)?;
    let mut passes = Passes::new();
    eprintln!("making six garments from meshes, and one from footage");
    let progress = &mut |pass, done, total| passes.tell(pass, done, total);
    demo::stock(store, model, &mut places.tracker(DEFAULT_KEY_RATE_HZ)?, &places.assets()?, progress)?;
    let mut pairs = BeforeAndAfter::default();
    let mut frames = 0;
    for outfit in 0..OUTFITS.len() {
        let pipeline = start(places, store, outfit, Pace::Replay)?;
        frames += super::replay::write_all(pipeline, &mut outputs, &mut passes, |shown| pairs.offer(shown))?.frames;
    }
    let figures = json!({ "frames": frames, "pass_s": passes.finish() });
    outputs.finish()?;
    save(&pairs.sheet(), &output.with_extension("png"))?;
    writeln!(std::io::stdout(), "{}\n{}", output.display(), output.with_extension("png").display())?;
    Ok(figures)
}

fn booth(model: &Model, scratch: &Path, output: &Path) -> Result<Value> {
    let target = AnimationTarget::create(output, (720, 720))?;
    let mut passes = Passes::new();
    eprintln!("simulating and scanning three turns");
    let BoothVisit { readings, report_html, outfit, mut tiles } =
        demo::visit_booth(model, scratch, &mut |pass, done, total| passes.tell(pass, done, total))?;
    let style = Style { fps: 25.0, skinning: Skinning::DualQuaternion, mode: DrapeMode::Blend };
    let animation = Animation::new(&outfit, &MotionSource::Repertoire, 150..400, style)?;
    let played = animation.write(target, &mut |done| passes.tell("animating", done, Some(animation.frame_count())))?;
    let figures = json!({ "frames": animation.frame_count(), "measurements": in_units(&readings, false), "pass_s": passes.finish() });
    let [sheet, report, character] = ["png", "html", "glb"].map(|extension| output.with_extension(extension));
    tiles.extend(animation.tiles(&played).into_iter().step_by(2));
    save(&contact_sheet(&tiles, 5), &sheet)?;
    staged::write(&report, report_html.as_bytes())?;
    outfit.write(&character)?;
    readings
        .iter()
        .take(MAIN)
        .for_each(|(name, reading)| eprintln!("{:16}{:6.1} cm", name.replace('_', " "), 100.0 * reading.length_m));
    [output, &sheet, &report, &character]
        .iter()
        .try_for_each(|path| writeln!(std::io::stdout(), "{}", path.display()))?;
    Ok(figures)
}

pub fn run(places: &Places, Arguments { show, output, keep, models, report }: Arguments) -> Result<()> {
    let is_booth = show == Show::Booth;
    let output = output.unwrap_or_else(|| if is_booth { "fitroom-demo-booth.mp4" } else { "fitroom-demo.mp4" }.into());
    let report = report.begin()?;
    let assets = if is_booth { places.assets()? } else { places.own_assets()? };
    drop(staged::File::create(&output)?);
    match show {
        Show::Booth => install(&assets, &[Set::Bodies], &mut |step| eprintln!("{step}"))?,
        Show::Mirror => models.install(&assets, true)?,
    }
    let model = Model::installed(&assets)?;
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    if is_booth {
        return report.write(booth(&model, scratch.path(), &output)?);
    }
    let store = Store::open(scratch.path())?;
    report.write(mirror(places, &store, &model, &output)?)?;
    if keep {
        let own = places.store()?;
        for name in store.list()?.into_iter().map(|listing| listing.name) {
            own.save(&format!("sample-{name}"), &store.load(&name)?, fitroom_db::WhenTaken::Replace)?;
        }
    }
    if has_display()
        && let Err(error) = show_mirror(start(places, &store, 0, Pace::Live)?, &store, outfit_names(0), None)
    {
        eprintln!("the video is written, but there is no live window: {error:#}");
    }
    Ok(())
}
