mod fit;
mod glance;
mod make;
mod measure;
mod model;
pub mod shopper;

use crate::cli::places::Places;
use anyhow::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    Make(make::Arguments),
    Measure(measure::Arguments),
    Glance(glance::Arguments),
    Fit(fit::Arguments),
    Model(model::Arguments),
}

pub fn run(places: &Places, command: Command) -> Result<()> {
    match command {
        Command::Make(arguments) => make::run(places, &arguments),
        Command::Measure(arguments) => measure::run(places, &arguments),
        Command::Glance(arguments) => glance::run(places, &arguments),
        Command::Fit(arguments) => fit::run(places, &arguments),
        Command::Model(arguments) => model::run(places, &arguments),
    }
}
