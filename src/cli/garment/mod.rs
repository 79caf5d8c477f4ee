mod add;
mod colourway;
mod edit;
mod label;
mod list;
mod rebuild;
mod replace;
mod show;
mod size_chart;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Subcommand;

use super::places::Places;
pub use replace::Replace;

#[derive(Subcommand)]
pub enum Command {
    Add(Box<add::Arguments>),
    List(list::Arguments),
    Show(show::Arguments),
    #[command(alias = "recolour", alias = "colorway", alias = "recolor")]
    Colourway(colourway::Arguments),
    Edit(edit::Arguments),
    Rebuild(rebuild::Arguments),
    Label(label::Arguments),
    SizeChart(size_chart::Arguments),
    /// Delete a garment and its footage
    #[command(alias = "erase", after_help = "Example:\n  fitroom garment remove hoodie")]
    Remove {
        name: String,
    },
    /// Write a garment to one checksummed file, for another station
    #[command(after_help = "Example:\n  fitroom garment export hoodie -o hoodie.garment")]
    Export {
        name: String,
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Add a garment from a file that `export` wrote
    #[command(after_help = "Example:\n  fitroom garment import hoodie.garment")]
    Import {
        file: PathBuf,
        /// Store it under another name
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        words: label::LabelOptions,
        #[command(flatten)]
        replace: Replace,
    },
}

pub fn run(places: &Places, command: Command) -> Result<()> {
    let store = places.store()?;
    match command {
        Command::Add(arguments) => add::run(places, &store, *arguments),
        Command::List(arguments) => list::run(&store, &arguments),
        Command::Show(arguments) => show::run(&store, &arguments),
        Command::Colourway(arguments) => colourway::run(&store, &arguments),
        Command::Edit(arguments) => edit::run(&store, &arguments),
        Command::Rebuild(arguments) => rebuild::run(places, &store, &arguments),
        Command::Label(arguments) => label::run(&store, &arguments),
        Command::SizeChart(arguments) => size_chart::run(&store, &arguments),
        Command::Remove { name } => Ok(store.remove(&name)?),
        Command::Export { name, output } => Ok(store.export(&name, &output)?),
        Command::Import { file, name, words, replace } => {
            let (own_name, mut garment) = store.read_bundle(&file)?;
            words.apply(&mut garment.details.label);
            let name = name.unwrap_or(own_name);
            store.save(&name, &garment, replace.when_taken())?;
            Ok(writeln!(std::io::stdout(), "{name}")?)
        }
    }
}
