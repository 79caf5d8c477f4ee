//! Arguments and printing. Results go to standard output and all else to standard error.

mod animate;
mod assets;
mod body;
mod calibrate;
mod demo;
mod doctor;
mod dress;
mod garment;
mod inspect;
mod layers;
mod mesh;
mod mesh_options;
mod mirror;
mod options;
mod progress;
mod record;
mod replay;
mod scan;
mod scans;
mod simulate;
mod source;
mod track;

use std::process::ExitCode;

use anyhow::Context;
use clap::{Parser, Subcommand};
use fitroom_capture::sensor;

use options::Places;

/// A virtual mirror: real garments, filmed once, worn by anyone.
#[derive(Parser)]
#[command(name = "fitroom", version, after_help = "Example:\n  fitroom demo")]
struct Arguments {
    #[command(flatten)]
    places: Places,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Get the runtime and the pose models
    #[command(subcommand)]
    Assets(assets::Command),
    /// Say what this machine lacks and how to get it
    #[command(after_help = "Example:\n  fitroom doctor")]
    Doctor,
    Demo(demo::Arguments),
    Track(track::Arguments),
    /// Make and manage garments
    #[command(subcommand)]
    Garment(garment::Command),
    Mirror(mirror::Arguments),
    Replay(replay::Arguments),
    Record(record::Arguments),
    Inspect(inspect::Arguments),
    /// Measure lenses, the pose between two cameras, and the floor
    #[command(subcommand)]
    Calibrate(calibrate::Command),
    /// Make, measure and rig bodies
    #[command(subcommand)]
    Body(body::Command),
    /// Look at and convert mesh files
    #[command(subcommand)]
    Mesh(mesh::Command),
    Scan(scan::Arguments),
    /// List, export and erase kept scans
    #[command(subcommand)]
    Scans(scans::Command),
    Dress(dress::Arguments),
    Layers(layers::Arguments),
    Animate(animate::Arguments),
    Simulate(simulate::Arguments),
    /// What fitroom runs in a child process for each sensor
    #[command(name = sensor::DRIVER_COMMAND, hide = true)]
    SensorDriver {
        name: String,
        libraries: std::ffi::OsString,
    },
}

fn dispatch(Arguments { places, command }: Arguments) -> anyhow::Result<()> {
    crate::job::begin();
    crate::stop::listen()?;
    fitroom_capture::picture::use_one_thread();
    match command {
        Command::Assets(command) => assets::run(&places, command),
        Command::Doctor => doctor::run(&places),
        Command::Demo(arguments) => demo::run(&places, arguments),
        Command::Track(arguments) => track::run(&places, arguments),
        Command::Garment(command) => garment::run(&places, command),
        Command::Mirror(arguments) => mirror::run(&places, arguments),
        Command::Replay(arguments) => replay::run(&places, arguments),
        Command::Record(arguments) => record::run(&places, arguments),
        Command::Inspect(arguments) => inspect::run(&places, arguments),
        Command::Calibrate(command) => calibrate::run(&places, command),
        Command::Body(command) => body::run(&places, command),
        Command::Mesh(command) => mesh::run(command),
        Command::Scan(arguments) => scan::run(&places, &arguments),
        Command::Scans(command) => scans::run(&places, command),
        Command::Dress(arguments) => dress::run(&places, &arguments),
        Command::Layers(arguments) => layers::run(&places, &arguments),
        Command::Animate(arguments) => animate::run(&places, &arguments),
        Command::Simulate(arguments) => simulate::run(&places, &arguments),
        Command::SensorDriver { name, libraries } => {
            Ok(sensor::run_driver(&sensor::Device::parse(&name)?.context("no such sensor")?, libraries.as_ref())?)
        }
    }
}

/// Exit 1 is a failure and 2 a wrong call.
pub fn run() -> ExitCode {
    let Err(error) = dispatch(Arguments::parse()) else { return ExitCode::SUCCESS };
    // A reader such as `head` has had enough.
    if error.downcast_ref::<std::io::Error>().is_some_and(|cause| cause.kind() == std::io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {error:#}");
    ExitCode::from(if error.is::<options::WrongCall>() { 2 } else { 1 })
}
