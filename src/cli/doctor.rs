use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Result, ensure};
use fitroom_capture::staged;

use super::places::Places;
use super::source::SourceOptions;
use crate::assets::Finding;
use crate::parallel::lock;
use crate::sensor::checkup;
use crate::station::daemon::Config;
use crate::station::support_file;
use crate::stop;

const PACKAGED_SETTINGS: &str = "/etc/fitroom/fitroom.toml";

/// What the source has told of its sensor.
static NEWS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Say what this machine lacks and how to get it; with a source, check the sensor, its place and the light
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fitroom doctor\n  fitroom doctor kinect2 --bundle support.txt")]
pub struct Arguments {
    /// kinect2[:SERIAL], k4a[:INDEX], webcam[:INDEX] or a recording. Without one, the machine's speed is measured
    source: Option<PathBuf>,
    /// Write a support file with versions, findings, settings and logs, and no picture or token
    #[arg(long, value_name = "FILE")]
    bundle: Option<PathBuf>,
    /// The station's settings, for the support file [default: /etc/fitroom/fitroom.toml]
    #[arg(long, value_name = "FILE", requires = "bundle")]
    config: Option<PathBuf>,
    #[command(flatten)]
    options: SourceOptions,
}

fn print(findings: &[Finding]) -> Result<()> {
    Ok(findings.iter().try_for_each(|finding| writeln!(std::io::stdout(), "{}", finding.line()))?)
}

fn speed(places: &Places) -> Result<Vec<Finding>> {
    let outcome = crate::demo::capacity::measure(&places.assets()?, &places.data()?);
    let outcome = outcome.map_err(|cause| format!("{cause:#}"));
    Ok(vec![Finding { subject: "speed", required: false, is_measured: false, outcome }])
}

fn check_source(places: &Places, name: &Path, options: &SourceOptions) -> Result<Vec<Finding>> {
    let mut spec = options.spec(places, name)?;
    spec.notify = |news| {
        eprintln!("{news}");
        lock(&NEWS).push(news.to_owned());
    };
    let mut is_told = false;
    let mut findings = checkup::run(&spec, &places.assets()?, &mut |frame| {
        if frame.is_some() && !std::mem::replace(&mut is_told, true) {
            eprintln!("{}. The check takes {} seconds.", checkup::INSTRUCTION, checkup::WATCH_S);
        }
        !stop::requested()
    })?;
    stop::check()?;
    let failure = lock(&NEWS).iter().rev().find_map(|news| news.strip_suffix("; trying again").map(str::to_owned));
    findings.extend(failure.map(|cause| checkup::finding("driver", Err(cause))));
    Ok(findings)
}

fn write_bundle(places: &Places, path: &Path, settings: Option<&Path>, findings: &[Finding]) -> Result<()> {
    let mut log = lock(&NEWS).clone();
    // A station's settings may be just what is wrong with it. The cause quotes a line, which could hold a secret.
    let settings = settings.map(|path| Config::read(path).map_err(|_| path));
    log.extend(
        settings
            .iter()
            .filter_map(|read| Some(format!("{}: the settings are refused", read.as_ref().err()?.display()))),
    );
    log.push(support_file::service_log());
    let text = support_file::text(findings, settings.and_then(Result::ok).as_ref(), &log.join("\n"), &places.data()?);
    Ok(staged::write(path, text.as_bytes())?)
}

pub fn run(places: &Places, Arguments { source, bundle, config, options }: Arguments) -> Result<()> {
    if let Some(path) = &config {
        ensure!(path.is_file(), "{}: no such file", path.display());
    }
    let is_sound = |findings: &[Finding]| findings.iter().all(|finding| finding.outcome.is_ok() || !finding.required);
    let mut findings = crate::assets::examine(&places.assets()?, &places.data()?);
    // The check of a source tries these for itself.
    findings.retain(|finding| source.is_none() || !["display", "kinect2", "k4a"].contains(&finding.subject));
    print(&findings)?;
    let can_run = is_sound(&findings);
    if can_run {
        crate::system::heap::keep_for_frames();
        let measured = source.map_or_else(|| speed(places), |name| check_source(places, &name, &options))?;
        print(&measured)?;
        findings.extend(measured);
    }
    if let Some(path) = bundle {
        let settings = config.or(Some(PathBuf::from(PACKAGED_SETTINGS)).filter(|path| path.is_file()));
        write_bundle(places, &path, settings.as_deref(), &findings)?;
    }
    ensure!(can_run, "fitroom cannot run until the lines marked MISSING are mended");
    ensure!(is_sound(&findings), "the lines marked FAULT need mending");
    Ok(())
}
