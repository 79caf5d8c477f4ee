//! Arguments and printing. Results go to standard output and all else to standard error.

mod assets;
mod demo;
mod doctor;
mod garment;
mod mirror;
mod options;
mod progress;
mod replay;
mod track;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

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
}

fn dispatch(Arguments { places, command }: Arguments) -> anyhow::Result<()> {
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
