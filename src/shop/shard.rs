//! Splits a feed among the jobs of a batch system.

use sha2::{Digest, Sha256};

/// One of `count` parts of a feed, counted from 1.
#[derive(Clone, Copy)]
pub struct Shard {
    pub number: u64,
    pub count: u64,
}

impl std::str::FromStr for Shard {
    type Err = String;

    /// Batch systems count from 0 or from 1, so `0/N` is `N/N`: either way N jobs cover the feed.
    fn from_str(text: &str) -> Result<Self, String> {
        let numbers =
            text.split_once('/').and_then(|(number, count)| Some((number.parse().ok()?, count.parse().ok()?)));
        match numbers {
            Some((number, count)) if count > 0 && number <= count => {
                Ok(Self { number: if number == 0 { count } else { number }, count })
            }
            _ => Err("use I/N, with I from 1 to N or from 0 to N-1".to_owned()),
        }
    }
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// By its id alone, so that a product stays in its shard while the feed changes.
    pub(super) fn holds(self, product: &str) -> bool {
        let hash = Sha256::digest(product).first_chunk().copied().map_or(0, u64::from_le_bytes);
        hash % self.count + 1 == self.number
    }
}

#[cfg(test)]
mod tests {
    use super::Shard;

    #[test]
    fn shards_counted_from_either_end_cover_each_product_once() {
        for numbers in [0..4, 1..5] {
            let shards = Vec::from_iter(numbers.map(|number| format!("{number}/4").parse::<Shard>().unwrap()));
            assert!((0..200).all(|id| shards.iter().filter(|shard| shard.holds(&id.to_string())).count() == 1));
            assert!(shards.iter().all(|shard| (0..200).filter(|id| shard.holds(&id.to_string())).count() > 30));
        }
        assert!(["5/4", "0/0", "2", "-1/4"].iter().all(|text| text.parse::<Shard>().is_err()));
    }
}
