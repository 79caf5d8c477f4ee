//! What is known of one route.

use super::answer::{Answer, Call};

pub enum Handler {
    Blocking(fn(&Call) -> Answer),
    Upload,
}

pub struct Route {
    pub method: &'static str,
    pub path: &'static str,
    /// The name of a schema, or nothing.
    pub takes: &'static str,
    pub status: u16,
    /// The name of a schema, in brackets for a list of them; a media type; or nothing.
    pub gives: &'static str,
    pub summary: &'static str,
    pub handler: Handler,
}
