use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fitroom_capture::source::is_picture;
use fitroom_db::{Garment, Grade, Kind, Store};
use serde_json::json;

use super::replace::Replace;
use crate::cli::complaints::WrongCall;
use crate::cli::mesh_options::{GarmentReading, KindedPath, ModelOption};
use crate::cli::places::Places;
use crate::cli::progress::Passes;
use crate::cli::report::ReportOption;
use crate::cli::source::SourceOptions;
use crate::cli::tuning::TrackRate;
use crate::dress::Solid;
use crate::mesh::is_mesh;
use crate::wardrobe::{self, Footage, Progress};

const MOST_PHOTOS: usize = 13;

/// Make a garment from clips of a model, from product photos or from a mesh
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fitroom garment add hoodie --kind shirt turn.mp4 arms.mp4\n  fitroom garment add tee front.jpg side.jpg back.jpg\n  fitroom garment add parka --kind coat parka.obj --price '€129'"
)]
pub struct Arguments {
    name: String,
    /// vest, t-shirt, shirt (any long-sleeved top), coat, shorts, trousers, skirt, dress or suit (top and bottom);
    /// guessed if not given
    #[arg(long)]
    kind: Option<Kind>,
    /// Clips (videos, recordings, folders of frames, a sensor); photos on a model or laid flat, the front first; or one
    /// mesh, dressed GLB or sample:NAME
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Your own mattes, white on the garment: a folder or video for each input, in order
    #[arg(long, value_name = "DIR|VIDEO")]
    matte: Vec<PathBuf>,
    /// Keep a garment whose verdict is bad, to correct it with `garment edit`
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    label: super::label::LabelOptions,
    #[command(flatten)]
    replace: Replace,
    #[command(flatten)]
    report: ReportOption,
    #[command(flatten)]
    options: SourceOptions,
    #[command(flatten)]
    rate: TrackRate,
    #[command(flatten)]
    model: ModelOption,
    #[command(flatten)]
    reading: GarmentReading,
}

/// Of a dressed body's garments, the outermost of this kind.
fn solid(places: &Places, arguments: &Arguments) -> Result<Solid> {
    let model = arguments.model.load(places)?;
    let path = &arguments.inputs[0];
    let kind = arguments.kind;
    let patterns = arguments.reading.patterns(&model, &[KindedPath { path: path.clone(), kind }])?;
    let Some(pattern) = patterns.iter().rfind(|pattern| kind.is_none_or(|kind| pattern.garment.kind == kind)) else {
        let kinds = Vec::from_iter(patterns.iter().map(|pattern| pattern.garment.kind.name()));
        anyhow::bail!(
            "{}: it holds no {}, but: {}",
            path.display(),
            kind.map_or("garment", Kind::name),
            kinds.join(", ")
        );
    };
    pattern.notes.iter().for_each(|note| eprintln!("{}: {note}", path.display()));
    Solid::make(&model, pattern).with_context(|| path.display().to_string())
}

fn make(places: &Places, store: &Store, arguments: &Arguments, progress: Progress) -> Result<Garment> {
    let Arguments { inputs, matte, kind, .. } = arguments;
    let wrong = |cause: &str| Err(WrongCall(cause.to_owned()).into());
    if inputs.iter().any(|input| is_mesh(input) || input.to_string_lossy().starts_with("sample:")) {
        return match inputs.len() + matte.len() {
            1 => wardrobe::from_mesh(store, solid(places, arguments)?, progress),
            _ => wrong("give a mesh alone, with no other input and no --matte"),
        };
    }
    match inputs.iter().filter(|input| is_picture(input) && !input.is_dir()).count() {
        0 if !matte.is_empty() && matte.len() != inputs.len() => wrong("give one --matte for each input, or none"),
        0 => {
            let clips = inputs.iter().enumerate().map(|(n, input)| {
                Ok(Footage { source: arguments.options.spec(places, input)?, matte: matte.get(n).cloned() })
            });
            wardrobe::from_clips(
                store,
                &mut places.tracker(arguments.rate.track_rate)?,
                &clips.collect::<Result<Vec<_>>>()?,
                *kind,
                progress,
            )
        }
        photos if photos < inputs.len() => wrong("give either clips or photos, not both"),
        MOST_PHOTOS.. => wrong("that is too many photos; for frames of a clip, name their folder"),
        _ if !matte.is_empty() => wrong("--matte is for clips; give a photo's matte as the alpha of a PNG"),
        _ => wardrobe::from_any_photos(store, &places.assets()?, inputs, *kind, progress),
    }
}

pub fn run(places: &Places, store: &Store, arguments: Arguments) -> Result<()> {
    let name = &arguments.name;
    let when_taken = arguments.replace.when_taken();
    store.check_name(name, when_taken)?;
    let report = arguments.report.begin()?;
    let mut passes = Passes::new();
    let mut label = fitroom_db::Label::default();
    arguments.label.apply(&mut label);
    label.check()?;
    let mut garment = make(places, store, &arguments, &mut |pass, done, total| passes.tell(pass, done, total))?;
    garment.details.label = label;
    let pass_s = passes.finish();
    crate::stop::check()?;
    let kind = garment.details.kind;
    if arguments.kind.is_none() {
        eprintln!("guessed that {name} is of the kind {kind}; --kind says otherwise");
    }
    let verdict = garment.sheets.verdict().cloned().unwrap_or_default();
    let source = arguments.inputs[0].display();
    if verdict.grade == Grade::Bad && !arguments.force {
        anyhow::bail!("{source}: refused, since {}. --force keeps it", verdict.reasons.join("; "));
    }
    if verdict.grade != Grade::Good {
        eprintln!("{source}: {verdict}");
    }
    store.save(name, &garment, when_taken)?;
    let frames = garment.frames.len();
    let left_out = garment.details.frames_left_out;
    report.write(json!({ "frames": frames, "frames_left_out": left_out, "pass_s": pass_s, "kind": kind, "verdict": verdict.grade, "reasons": verdict.reasons }))?;
    Ok(writeln!(std::io::stdout(), "added {name}: {frames} frames kept, {left_out} left out")?)
}
