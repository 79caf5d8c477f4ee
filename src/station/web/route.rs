//! What is known of one route.

use super::answer::{Answer, Call};

pub enum Handler {
    Blocking(fn(&Call) -> Answer),
    Upload,
    FeedUpload,
}

pub struct Route {
    pub method: &'static str,
    /// Its path, and after any `?` the names that its query may have.
    pub target: &'static str,
    /// The name of a schema, or nothing.
    pub takes: &'static str,
    pub status: u16,
    /// The name of a schema, in brackets for a list of them; a media type; or nothing.
    pub gives: &'static str,
    pub summary: &'static str,
    pub handler: Handler,
}

impl Route {
    pub fn path(&self) -> &'static str {
        self.target.split('?').next().unwrap_or_default()
    }

    pub fn query_names(&self) -> impl Iterator<Item = &'static str> {
        self.target.split(['?', '&']).skip(1)
    }
}
