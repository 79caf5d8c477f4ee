use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Subcommand;

use super::places::Places;
use crate::assets::{Installer, ModelSource, Set, install_kinect2};

#[derive(clap::Args)]
pub struct ModelsOption {
    /// Take selfie_multiclass_256x256.tflite and dinov2-small.safetensors from here, not from their makers
    #[arg(long, env = "FITROOM_MODELS", value_name = "DIR|URL")]
    models: Option<ModelSource>,
}

impl ModelsOption {
    /// Installs what tracking, bodies and parsing need, and perhaps the demo's clip.
    pub fn install(&self, folder: &Path, with_demo: bool) -> Result<()> {
        let mut installer = Installer::new(folder, self.models.as_ref());
        let say = &mut |step: &str| eprintln!("{step}");
        for set in [Set::Tracking, Set::Hands, Set::Bodies].into_iter().chain(with_demo.then_some(Set::Demo)) {
            installer.install(set, say)?;
        }
        installer.install_parsers(say)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Download what is missing, and check every hash
    #[command(after_help = "Example:\n  fitroom assets install")]
    Install {
        /// Also get the demo's dancer clip (GPL-3.0)
        #[arg(long)]
        demo: bool,
        /// Also build the Kinect v2 driver, against the libfreenect2 installed under PREFIX
        #[arg(long, value_name = "PREFIX", num_args = 0..=1, default_missing_value = "/usr/local")]
        kinect2: Option<PathBuf>,
        #[command(flatten)]
        models: ModelsOption,
    },
}

pub fn run(places: &Places, Command::Install { demo, kinect2, models }: Command) -> Result<()> {
    let folder = places.own_assets()?;
    models.install(&folder, demo)?;
    kinect2.map(|prefix| install_kinect2(&folder, &prefix)).transpose()?;
    Ok(writeln!(std::io::stdout(), "{}", folder.display())?)
}
