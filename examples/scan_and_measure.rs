//! Measures a person from a recorded turn: `cargo run --release --example scan_and_measure -- STORE ASSETS TURN.mcap`

use anyhow::{Result, bail, ensure};
use fitroom::{Fitroom, SourceSpec};

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [store, assets, turn] = &arguments[..] else { bail!("give STORE ASSETS TURN.mcap") };
    let (_scan, measured) = Fitroom::open(store, assets)?.scan(&SourceSpec::new(turn))?;
    ensure!(measured.problems.is_empty(), "{turn}: {}", measured.problems.join("; "));
    for (name, measurement) in &measured.readings {
        println!("{name}: {:.1} cm", 100.0 * measurement.length_m);
    }
    Ok(())
}
