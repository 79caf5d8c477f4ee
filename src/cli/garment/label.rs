use anyhow::Result;
use fitroom_db::{Label, Store};

#[derive(clap::Args)]
pub struct LabelOptions {
    /// What shoppers see in place of its name
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Its price as shoppers see it, with the currency
    #[arg(long, value_name = "TEXT")]
    price: Option<String>,
}

impl LabelOptions {
    pub fn apply(&self, label: &mut Label) {
        label.amend(self.title.as_deref(), self.price.as_deref());
    }
}

/// Change how a garment is offered to shoppers
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitroom garment label hoodie --title 'Alpine hoodie' --price '€59'")]
pub struct Arguments {
    name: String,
    #[command(flatten)]
    words: LabelOptions,
    /// Whether shoppers are not offered it
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    hidden: Option<bool>,
}

pub fn run(store: &Store, Arguments { name, words, hidden }: &Arguments) -> Result<()> {
    Ok(store.atomically(|| {
        store.relabel(name, |label| words.apply(label))?;
        hidden.map_or(Ok(()), |is_hidden| store.set_hidden(name, is_hidden))
    })?)
}
