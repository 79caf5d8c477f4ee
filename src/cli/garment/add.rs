use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use fitroom_capture::source::is_picture;
use fitroom_db::{Garment, Kind, Store};
use serde_json::json;

use super::Replace;
use crate::cli::options::{Places, ReportOption, TrackRate, WrongCall};
use crate::cli::progress::Passes;
use crate::cli::source::SourceOptions;
use crate::wardrobe::{self, Footage, Progress};

/// Make a garment from clips of a model, or from product photos
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fitroom garment add hoodie --kind shirt turn.mp4 arms.mp4\n  fitroom garment add tee --kind t-shirt front.jpg back.jpg"
)]
pub struct Arguments {
    name: String,
    /// vest, t-shirt, shirt (any long-sleeved top), coat, shorts, trousers, skirt, dress or suit (top and bottom)
    #[arg(long)]
    kind: Kind,
    /// Videos, recordings, folders of frames or a sensor; or a photo of the front and, if you have one, of the back
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Your own mattes, white on the garment: a folder or video for each input, in order
    #[arg(long, value_name = "DIR|VIDEO")]
    matte: Vec<PathBuf>,
    #[command(flatten)]
    replace: Replace,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    options: SourceOptions,
    #[command(flatten)]
    rate: TrackRate,
}

fn make(places: &Places, store: &Store, arguments: &Arguments, progress: Progress) -> Result<Garment> {
    let Arguments { inputs, matte, kind, .. } = arguments;
    let wrong = |cause: &str| Err(WrongCall(cause.to_owned()).into());
    match inputs.iter().filter(|input| is_picture(input) && !input.is_dir()).count() {
        0 if !matte.is_empty() && matte.len() != inputs.len() => wrong("give one --matte for each input, or none"),
        0 => {
            let clips = inputs.iter().enumerate().map(|(n, input)| {
                Ok(Footage { source: arguments.options.spec(places, input)?, matte: matte.get(n).cloned() })
            });
            wardrobe::from_footage(
                store,
                &mut places.tracker(arguments.rate.track_rate)?,
                &clips.collect::<Result<Vec<_>>>()?,
                *kind,
                progress,
            )
        }
        photos if photos < inputs.len() => wrong("give either clips or photos, not both"),
        3.. => wrong("give at most two photos, front and back; for frames of a clip, name their folder"),
        _ if !matte.is_empty() => wrong("--matte is for clips; give a photo's matte as the alpha of a PNG"),
        _ => wardrobe::from_photos(store, &inputs[0], inputs.get(1).map(PathBuf::as_path), *kind, progress),
    }
}

pub fn run(places: &Places, store: &Store, arguments: Arguments) -> Result<()> {
    let (name, when_taken) = (&arguments.name, arguments.replace.when_taken());
    store.check_name(name, when_taken)?;
    let (report, mut passes) = (arguments.report.begin()?, Passes::new());
    let garment = make(places, store, &arguments, &mut |pass, done, total| passes.tell(pass, done, total))?;
    let pass_s = passes.finish();
    crate::stop::check()?;
    store.save(name, &garment, when_taken)?;
    let (frames, left_out) = (garment.frames.len(), garment.details.frames_left_out);
    report.write(json!({ "frames": frames, "frames_left_out": left_out, "pass_s": pass_s }))?;
    Ok(writeln!(std::io::stdout(), "added {name}: {frames} frames kept, {left_out} left out")?)
}
