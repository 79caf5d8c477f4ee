use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fitroom_calibration::solve::{self, Solved};
use fitroom_calibration::{Board, yaml};
use serde_json::{Value, json};

use super::board::BoardOptions;
use super::outcome::{Outcome, describe_camera, describe_pose};
use crate::cli::complaints::WrongCall;
use crate::cli::places::Places;
use crate::cli::progress::Passes;
use crate::cli::source::SourceOptions;
use crate::sensor::calibration_views::{Sightings, series};

/// Measure a camera's lens from views of a checkerboard
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom calibrate camera left*.jpg --square 25mm -o camera.yml")]
pub struct CameraArguments {
    /// Pictures, a folder of them, a video or a camera
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    board: BoardOptions,
    #[command(flatten)]
    outcome: Outcome,
    #[command(flatten)]
    options: SourceOptions,
}

/// Measure two cameras and the pose between them; for a depth sensor, infrared first and colour second
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom calibrate stereo left*.jpg right*.jpg -o pair.yml")]
pub struct StereoArguments {
    /// The first camera's pictures or folder, then the second's; or two videos that start together
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    board: BoardOptions,
    #[command(flatten)]
    outcome: Outcome,
    #[command(flatten)]
    options: SourceOptions,
}

fn gather(places: &Places, board: &Board, inputs: &[PathBuf], options: &SourceOptions) -> Result<Sightings> {
    let mut passes = Passes::new();
    let seen = Sightings::gather(board, inputs, |input| options.spec(places, input), &mut |found| {
        passes.tell("board seen in", found, None)
    })?;
    drop(passes);
    let missed =
        seen.views.iter().filter(|(name, view)| view.is_none() && fitroom_capture::source::is_picture(name.as_ref()));
    missed.for_each(|(name, _)| eprintln!("warning: {name}: the whole board was not found"));
    Ok(seen)
}

fn summary(seen: &Sightings, solved: &Solved) -> (Vec<String>, Value) {
    let Solved { camera, rms_px, focal_doubt_px, .. } = solved;
    let errors: Vec<(&str, f32)> =
        seen.found().map(|(name, _)| name).zip(solved.rms_of_views_px.iter().copied()).collect();
    let mut lines = vec![
        describe_camera(camera),
        format!(
            "error {rms_px:.3} px RMS in {} of {} pictures; focal length ±{focal_doubt_px:.1} px",
            errors.len(),
            seen.views.len()
        ),
    ];
    lines.extend(
        errors
            .iter()
            .filter(|view| view.1 > 1.0)
            .map(|(name, rms_px)| format!("{name} is off by {rms_px:.1} px; it may be blurred")),
    );
    let figures = json!({
        "width": camera.size.0, "height": camera.size.1,
        "fx": camera.focal_px.x, "fy": camera.focal_px.y, "cx": camera.centre_px.x, "cy": camera.centre_px.y,
        "distortion": camera.distortion, "rms_px": rms_px, "focal_doubt_px": focal_doubt_px,
        "views": errors.iter().map(|(name, rms_px)| json!({ "name": name, "rms_px": rms_px })).collect::<Vec<_>>(),
    });
    (lines, figures)
}

pub fn camera(places: &Places, CameraArguments { inputs, board, outcome, options }: &CameraArguments) -> Result<()> {
    outcome.deliver(|| {
        let board = board.board();
        let series = series(inputs)?;
        if let [first, second] = &series[..] {
            let a = first[0].display();
            let b = second[0].display();
            return Err(WrongCall(format!(
                "{a} and {b} begin two series; name one camera's pictures, or use `calibrate stereo`"
            ))
            .into());
        }
        let seen = gather(places, &board, &series[0], options)?;
        let views: Vec<_> = seen.found().map(|(_, view)| view.clone()).collect();
        let solved = solve::camera(&board, seen.size, &views).with_context(|| inputs[0].display().to_string())?;
        let (lines, figures) = summary(&seen, &solved);
        Ok((yaml::write_camera(&solved)?, lines, figures))
    })
}

pub fn stereo(places: &Places, StereoArguments { inputs, board, outcome, options }: &StereoArguments) -> Result<()> {
    outcome.deliver(|| {
        let both = match &inputs[..] {
            [_, _] => [series(&inputs[..1])?.concat(), series(&inputs[1..])?.concat()].into(),
            _ => series(inputs)?,
        };
        let [first, second] = &both[..] else {
            return Err(WrongCall("give two folders, or as many pictures named like left01.jpg as like right01.jpg".to_owned()).into());
        };
        let board = board.board();
        let name = inputs[0].display();
        ensure!(first.len() == second.len(), "{name}: the first camera has {} pictures and the second {}", first.len(), second.len());
        let seen = [gather(places, &board, first, options)?, gather(places, &board, second, options)?];
        let views: Vec<_> = (0..seen[0].views.len().max(seen[1].views.len())).map(|n| seen.each_ref().map(|one| one.views.get(n)?.1.clone())).collect();
        let solved = solve::pair(&board, [seen[0].size, seen[1].size], &views).with_context(|| name.to_string())?;
        let [(first_lines, first), (second_lines, second)] = [0, 1].map(|n| summary(&seen[n], &solved.cameras[n]));
        let pose = &solved.second_from_first;
        let lines = [first_lines, second_lines, vec![format!("{}; error {:.3} px RMS", describe_pose(pose), solved.rms_px)]].concat();
        let figures = json!({ "first": first, "second": second, "rotation": pose.rotation, "translation_m": pose.translation_m, "rms_px": solved.rms_px });
        Ok((yaml::write_pair(&solved)?, lines, figures))
    })
}
