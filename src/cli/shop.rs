use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fitroom_db::Store;
use serde_json::Value;

use super::places::Places;
use super::progress::Passes;
use super::report::ReportOption;
use crate::catalogue::{Shelf, push_imported};
use crate::shop::{Action, Import, KINDS_FILE, Outcome, STANDARD_KINDS, Shard, ShopFacts, Summary, review};

/// The review page and the report have the rest.
const MOST_PROBLEMS_PRINTED: usize = 20;

#[derive(clap::Subcommand)]
pub enum Command {
    Import(Box<Arguments>),
    /// List the garments that wait for review, and write the review page again
    #[command(after_help = "Example:\n  fitroom shop review")]
    Review,
    /// Let shoppers see garments that wait for review
    #[command(after_help = "Example:\n  fitroom shop accept MH01-gray MH01-black")]
    Accept {
        #[arg(value_name = "NAME", required_unless_present = "all")]
        names: Vec<String>,
        /// Accept every one that waits
        #[arg(long, conflicts_with = "names")]
        all: bool,
    },
    /// Print the table of words that say what a product is
    #[command(after_help = "Example:\n  fitroom shop kinds > kinds.txt")]
    Kinds,
}

/// Add and update garments from a Shopify, Magento, WooCommerce or Google Merchant export
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fitroom shop import products.csv --images photos/ --currency EUR --site https://shop.example.com\n  fitroom shop import feed.xml --shard 2/4 --push s3://garments/autumn"
)]
pub struct Arguments {
    /// The export, as CSV, TSV or XML; it may be gzipped
    feed: PathBuf,
    /// A folder with the photos, at any depth [default: `images` beside the feed]; others are downloaded
    #[arg(long, value_name = "DIR")]
    images: Option<PathBuf>,
    /// The code or symbol for prices that state none; it is remembered
    #[arg(long, value_name = "EUR|€", value_parser = parse_currency)]
    currency: Option<String>,
    /// The web shop's home page, for links to products and for Magento's photos; it is remembered
    #[arg(long, value_name = "URL", value_parser = parse_site)]
    site: Option<String>,
    /// The shop's own words for kinds, as in `fitroom shop kinds` [default: kinds.txt in the store]
    #[arg(long, value_name = "FILE")]
    kinds: Option<PathBuf>,
    /// Say what would be done, and change and download nothing
    #[arg(long)]
    dry_run: bool,
    /// The feed lists only some products, so hide none for being absent
    #[arg(long)]
    partial: bool,
    /// Check every photo and cut it out anew, also for garments that were refused or removed
    #[arg(long)]
    again: bool,
    /// Do only the I-th of N parts; I runs from 1 to N, or from 0 to N-1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Then push the garments to a catalogue, as several shards may at once
    #[arg(long, value_name = "DIR|URL", conflicts_with = "dry_run")]
    push: Option<String>,
    /// An S3-compatible server [default: AWS_ENDPOINT, or Amazon's]
    #[arg(long, value_name = "URL", requires = "push")]
    endpoint: Option<String>,
    #[command(flatten)]
    report: ReportOption,
}

fn parse_currency(text: &str) -> Result<String, &'static str> {
    let is_currency =
        text.chars().count() <= 5 && !text.contains(|letter: char| letter.is_control() || letter.is_numeric());
    is_currency.then(|| text.trim().to_owned()).ok_or("use a code such as EUR, or a symbol")
}

fn parse_site(text: &str) -> Result<String, &'static str> {
    let site = ShopFacts::default().address(text).ok_or("use an address that starts with http:// or https://")?;
    Ok(format!("{}/", site[..url::Position::AfterPath].trim_end_matches('/')))
}

/// A feed's text must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn line(outcome: &Outcome, is_dry: bool) -> String {
    let Outcome { action, name, title, kind, reason, .. } = outcome;
    let verb = if is_dry { action.intent() } else { action.name() };
    let kind = kind.as_ref().map_or(String::new(), |kind| format!(", {kind}"));
    let review = if outcome.awaits_review { ", for review" } else { "" };
    let reason = reason.as_ref().map_or(String::new(), |reason| format!("; {reason}"));
    printable(&format!("{verb} {name:.100}: {title:.255}{kind}{review}{reason}"))
}

fn push(store: &Store, catalogue: &str, shelf: &Shelf, summary: &Summary, passes: &mut Passes) -> Result<usize> {
    let products = std::collections::HashSet::<_>::from_iter(summary.outcomes.iter().map(|own| &own.product));
    let is_ours = |own: &fitroom_db::Listing| {
        !own.is_hidden_by_staff && own.article.as_ref().is_some_and(|own| products.contains(&own.product))
    };
    let names = Vec::from_iter(store.list()?.into_iter().filter(is_ours).map(|own| own.name));
    let pushed = push_imported(store, shelf, &names, &mut |pass, done, total| passes.tell(pass, done, total));
    Ok(pushed.map_err(super::catalogue::brief).with_context(|| catalogue.to_owned())?.transferred.len())
}

fn import(places: &Places, arguments: Arguments) -> Result<()> {
    let Arguments { feed, images, currency, site, kinds, dry_run: is_dry, partial, again, shard, .. } = arguments;
    let report = arguments.report.begin()?;
    let open = |catalogue: &String| {
        Shelf::open(catalogue, arguments.endpoint.as_deref(), true).with_context(|| catalogue.clone())
    };
    let shelf = arguments.push.as_ref().map(open).transpose()?;
    let data = places.data()?;
    let shard = shard.unwrap_or(Shard::WHOLE);
    let import = Import {
        feed,
        images,
        kinds,
        facts: ShopFacts { currency, site },
        shard,
        is_dry,
        is_again: again,
        is_partial: partial,
    };
    let mut passes = Passes::counting("garments");
    let summary = import.run(&data, &places.assets()?, &mut |outcome, done, total| {
        if outcome.action != Action::Unchanged || outcome.reason.is_some() {
            // A reader that has had enough, such as `head`, does not end the import.
            let _ = passes.above(|| writeln!(std::io::stdout(), "{}", line(outcome, is_dry)));
        }
        passes.tell("importing", done, Some(total));
    })?;
    let mut ending = Vec::new();
    if !is_dry {
        let store = places.store()?;
        review::note_run(&data, &summary, shard)?;
        let waiting = store.list()?.iter().filter(|own| own.doubt.is_some()).count();
        ending.push(format!("{waiting} wait for review: {}", review::write_page(&store, &data)?.display()));
        if let Some((catalogue, shelf)) = arguments.push.as_ref().zip(shelf) {
            ending.push(format!("pushed {} to {catalogue}", push(&store, catalogue, &shelf, &summary, &mut passes)?));
        }
    }
    drop(passes);
    let feed = import.feed.display();
    summary
        .problems
        .iter()
        .take(MOST_PROBLEMS_PRINTED)
        .for_each(|problem| eprintln!("warning: {feed}: {}", printable(problem)));
    if summary.problems.len() > MOST_PROBLEMS_PRINTED {
        eprintln!("warning: {feed}: there are {} such problems; --report lists all", summary.problems.len());
    }
    let counts = Action::ALL.map(|action| (action.name(), summary.count(action)));
    let mut figures = serde_json::to_value(&summary)?;
    figures["counts"] = Value::from_iter(counts);
    report.write(figures)?;
    let said = counts.map(|(name, count)| format!("{count} {name}")).join(", ");
    let verb = if is_dry { "would be" } else { "are" };
    ending.insert(0, format!("{} products from {}; garments {verb}: {said}", summary.products, summary.system));
    if crate::job::is_running() {
        eprintln!("{}", serde_json::json!({ "summary": ending[0] }));
    }
    writeln!(std::io::stdout(), "{}", ending.join("\n"))?;
    let first_failed = summary.outcomes.iter().find(|own| own.action == Action::Failed);
    let is_any_stocked = summary.outcomes.iter().any(|own| own.action.is_stocked());
    if let Some(failed) = first_failed.filter(|_| !is_any_stocked && !is_dry) {
        anyhow::bail!("{feed}: no garment could be stocked; {}", line(failed, false));
    }
    ensure!(
        is_any_stocked || first_failed.is_some() || shard.count > 1 || is_dry,
        "{feed}: none of its products was taken for a garment with a photo; for the shop's own words, see `fitroom shop kinds` and {}",
        data.join(KINDS_FILE).display()
    );
    Ok(())
}

fn accept(store: &Store, names: Vec<String>, all: bool) -> Result<()> {
    let waiting = || {
        Ok::<_, fitroom_db::Error>(
            store.list()?.into_iter().filter(|own| own.doubt.is_some()).map(|own| own.name).collect(),
        )
    };
    let names = if all { waiting()? } else { names };
    store.atomically(|| names.iter().try_for_each(|name| store.set_doubt(name, None)))?;
    Ok(writeln!(std::io::stdout(), "accepted {}", names.len())?)
}

pub fn run(places: &Places, command: Command) -> Result<()> {
    match command {
        Command::Import(arguments) => import(places, *arguments),
        Command::Review => {
            let store = places.store()?;
            for own in store.list()? {
                own.doubt
                    .iter()
                    .try_for_each(|doubt| writeln!(std::io::stdout(), "{}: {}", own.name, printable(doubt)))?;
            }
            Ok(writeln!(std::io::stdout(), "{}", review::write_page(&store, &places.data()?)?.display())?)
        }
        Command::Accept { names, all } => accept(&places.store()?, names, all),
        Command::Kinds => Ok(write!(std::io::stdout(), "{STANDARD_KINDS}")?),
    }
}
