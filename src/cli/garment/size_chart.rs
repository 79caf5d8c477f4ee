use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fitroom_capture::text;
use fitroom_db::{Kind, Listing, Store};

use crate::dress::SizeChart;

const LARGEST_CHART_BYTES: usize = 64 << 10;

/// Give garments a size chart, from which shoppers are advised their size
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("garments").args(["names", "category", "kind"]).multiple(true).required(true),
    after_help = "A garment's other colours get the chart too.\n\nExamples:\n  fitroom garment size-chart hoodie --file hoodie.csv\n  fitroom garment size-chart --category Men --kind trousers --file mens-trousers.csv"
)]
pub struct Arguments {
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Only garments with this category in the shop's feed, or with this part of one
    #[arg(long, value_name = "TEXT")]
    category: Option<String>,
    /// Only garments of this kind
    #[arg(long)]
    kind: Option<Kind>,
    /// The chart, as for `fitroom dress --size-chart`
    #[arg(long, value_name = "FILE.csv", required_unless_present = "remove")]
    file: Option<PathBuf>,
    /// Take their chart away
    #[arg(long, conflicts_with = "file")]
    remove: bool,
}

/// What all colours of one product share.
fn product(listing: &Listing) -> &str {
    let label = &listing.details.label;
    listing.article.as_ref().map(|article| &article.product).or(label.colourway_of.as_ref()).unwrap_or(&listing.name)
}

fn is_in(listing: &Listing, wanted: &str) -> bool {
    let categories = listing.article.iter().flat_map(|article| &article.categories);
    let mut parts = categories.flat_map(|path| path.split(['/', '>']).chain([path.as_str()]));
    parts.any(|part| part.trim().to_lowercase() == wanted.trim().to_lowercase())
}

pub fn run(store: &Store, Arguments { names, category, kind, file, .. }: &Arguments) -> Result<()> {
    let read = |path: &PathBuf| {
        let chart = text::read(path)?;
        ensure!(chart.len() <= LARGEST_CHART_BYTES, "{}: a size chart can have 64 kB at most", path.display());
        SizeChart::parse(&chart).with_context(|| path.display().to_string())?;
        Ok(chart)
    };
    let chart = file.as_ref().map(read).transpose()?;
    let named = names.iter().map(|name| store.listing(name)).collect::<Result<Vec<_>, _>>()?;
    let mut chosen = store.list()?;
    chosen.retain(|own| {
        let is_named =
            names.is_empty() || named.iter().any(|other| product(other) == product(own) || product(own) == other.name);
        is_named
            && kind.is_none_or(|kind| own.details.kind == kind)
            && category.as_ref().is_none_or(|wanted| is_in(own, wanted))
    });
    ensure!(!chosen.is_empty(), "no garment is of that category and kind; `fitroom garment list --json` shows them");
    store.atomically(|| chosen.iter().try_for_each(|own| store.set_size_chart(&own.name, chart.as_deref())))?;
    chosen.iter().try_for_each(|own| Ok(writeln!(std::io::stdout(), "{}", own.name)?))
}
