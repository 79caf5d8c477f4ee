use std::io::Write;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use anyhow::Result;

use super::places::Places;
use crate::station::daemon::{Config, config};
use crate::station::serve::serve;

/// Run the station for a shop: the shopper's screen, the staff's console and the API
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fitroom serve --source webcam\n  fitroom serve --print-config > fitroom.toml\n  fitroom serve --config fitroom.toml"
)]
pub struct Arguments {
    /// The settings, in TOML; the options below override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// kinect2[:SERIAL], k4a[:INDEX] or webcam[:INDEX]; or a video or recording, which loops [default: webcam]
    #[arg(long)]
    source: Option<PathBuf>,
    /// Where the console and the API listen [default: 127.0.0.1:8470]
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address)]
    listen: Option<SocketAddr>,
    /// Open no window
    #[arg(long)]
    headless: bool,
    /// Print a settings file with every key explained, and stop
    #[arg(long)]
    print_config: bool,
}

fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let with_host = if text.parse::<u16>().is_ok() { format!("127.0.0.1:{text}") } else { text.to_owned() };
    with_host
        .to_socket_addrs()
        .ok()
        .and_then(|mut found| found.next())
        .ok_or_else(|| "use an address and a port, as in 127.0.0.1:8470".to_owned())
}

pub fn run(places: &Places, arguments: Arguments) -> Result<()> {
    if arguments.print_config {
        return Ok(write!(std::io::stdout(), "{}", config::COMMENTED)?);
    }
    let mut config = arguments.config.as_deref().map(Config::read).transpose()?.unwrap_or_default();
    config.sensor.source = arguments.source.unwrap_or(config.sensor.source);
    config.web.listen = arguments.listen.unwrap_or(config.web.listen);
    config.screen.headless |= arguments.headless;
    serve(config, [places.data()?, places.assets()?])
}
