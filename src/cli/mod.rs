//! Arguments and printing. Results go to standard output and all else to standard error.

mod animate;
mod assets;
mod body;
mod calibrate;
mod catalogue;
mod complaints;
mod demo;
mod doctor;
mod dress;
mod garment;
mod inspect;
mod layers;
mod manual;
mod mesh;
mod mesh_options;
mod mirror;
mod places;
mod progress;
mod record;
mod replay;
mod report;
mod scan;
mod scans;
mod serve;
mod shop;
mod simulate;
mod source;
mod track;
mod tuning;
mod values;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Context;
use clap::{CommandFactory, Parser, Subcommand};
use fitroom_capture::sensor;

use places::Places;

/// A virtual mirror and scanning booth for an RGB or RGB-D sensor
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
    #[command(subcommand, after_help = "Example:\n  fitroom assets install")]
    Assets(assets::Command),
    Doctor(doctor::Arguments),
    Demo(demo::Arguments),
    Track(track::Arguments),
    /// Make and manage garments
    #[command(subcommand, after_help = "Example:\n  fitroom garment add hoodie --kind shirt turn.mp4")]
    Garment(garment::Command),
    /// Stock the store from a web shop's product export
    #[command(subcommand, after_help = "Example:\n  fitroom shop import products.csv --images photos/")]
    Shop(shop::Command),
    Mirror(mirror::Arguments),
    Replay(replay::Arguments),
    Record(record::Arguments),
    Inspect(inspect::Arguments),
    /// Measure lenses, the pose between two cameras, and the floor
    #[command(subcommand, after_help = "Example:\n  fitroom calibrate board -o board.pdf")]
    Calibrate(calibrate::Command),
    /// Make, measure and rig bodies
    #[command(subcommand, after_help = "Example:\n  fitroom body make --height 172cm -o body.glb")]
    Body(body::Command),
    /// Look at and convert mesh files
    #[command(subcommand, after_help = "Example:\n  fitroom mesh info coat.obj")]
    Mesh(mesh::Command),
    Scan(scan::Arguments),
    /// List, export and erase kept scans
    #[command(subcommand, after_help = "Example:\n  fitroom scans list")]
    Scans(scans::Command),
    Dress(dress::Arguments),
    Layers(layers::Arguments),
    Animate(animate::Arguments),
    Simulate(simulate::Arguments),
    Serve(serve::Arguments),
    /// Print the token for the station's console and API
    #[command(
        after_help = "Example:\n  curl -H \"Authorization: Bearer $(fitroom token)\" http://127.0.0.1:8470/api/v1/status"
    )]
    Token,
    /// Share garments between stations, through a folder or an S3 bucket
    #[command(subcommand, after_help = "Example:\n  fitroom catalogue pull /mnt/office/garments")]
    Catalogue(catalogue::Command),
    /// Print a shell's completions
    #[command(after_help = "Example:\n  source <(fitroom completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
    /// Write the manual pages
    #[command(hide = true, after_help = "Example:\n  fitroom manual man1/")]
    Manual {
        folder: std::path::PathBuf,
    },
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
    if matches!(
        command,
        Command::Mirror(_) | Command::Replay(_) | Command::Demo(_) | Command::Scan(_) | Command::Shop(_)
    ) {
        crate::system::heap::keep_for_frames();
    }
    if !matches!(command, Command::Serve(_)) {
        complaints::print_warnings();
    }
    match command {
        Command::Assets(command) => assets::run(&places, command),
        Command::Doctor(arguments) => doctor::run(&places, arguments),
        Command::Demo(arguments) => demo::run(&places, arguments),
        Command::Track(arguments) => track::run(&places, arguments),
        Command::Garment(command) => garment::run(&places, command),
        Command::Shop(command) => shop::run(&places, command),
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
        Command::Serve(arguments) => serve::run(&places, arguments),
        Command::Token => Ok(writeln!(std::io::stdout(), "{}", crate::station::daemon::token(&places.data()?)?)?),
        Command::Catalogue(command) => catalogue::run(&places, &command),
        Command::Completions { shell } => manual::completions(Arguments::command(), shell),
        Command::Manual { folder } => manual::pages(Arguments::command(), &folder),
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
    let _ = writeln!(std::io::stderr(), "error: {error:#}");
    ExitCode::from(if error.is::<complaints::WrongCall>() { 2 } else { 1 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_help_has_an_example_that_parses() {
        let mut commands = vec![Arguments::command()];
        while let Some(command) = commands.pop() {
            commands.extend(command.get_subcommands().filter(|own| !own.is_hide_set()).cloned());
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            assert!(help.contains("Example") && help.contains("fitroom "), "{}", command.get_name());
            for line in help.lines().map(str::trim).filter(|line| line.starts_with("fitroom ")) {
                let unquoted = String::from_iter(
                    line.split('\'').enumerate().map(|(n, part)| if n % 2 == 0 { part } else { "quoted" }),
                );
                let words = unquoted.split_whitespace().take_while(|word| ![">", "|", "#"].contains(word));
                Arguments::try_parse_from(words).map(drop).unwrap_or_else(|cause| panic!("{line}: {cause}"));
            }
        }
    }
}
