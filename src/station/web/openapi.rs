//! The API's description in OpenAPI 3.1.

use fitroom_db::Kind;
use serde_json::{Map, Value, json};

use super::answer::{self, Answer};
use super::route::Route;

/// Fields as `name:type`. `?` allows null, `*` makes a list, and `~` before the name makes it optional.
const SCHEMAS: [(&str, &str); 20] = [
    ("Error", "error:string"),
    ("Health", "ok:boolean"),
    (
        "Status",
        "ok:boolean mode:mode trouble:string? last_error:string? shopper:boolean offers_result:boolean outfit:string* showing:string* frames:integer \
         frames_per_s:number uptime_s:integer free_bytes:integer? links:integer links_url:string has_catalogue:boolean version:string",
    ),
    ("Mode", "mode:mode ~name:string ~seconds:number"),
    ("Checkup", "running:boolean findings:object*"),
    ("Names", "garments:string*"),
    (
        "Garment",
        "name:string kind:kind title:string? price:string? colourway_of:string? hidden:boolean has_mesh:boolean verdict:string? reasons:string* frames:integer \
         frames_left_out:integer size_bytes:integer fault:string? awaits_review:string? sold_out:boolean has_size_chart:boolean article:object?",
    ),
    ("Upload", "file:file* ~name:string ~kind:kind ~title:string ~price:string ~replace:boolean"),
    ("Change", "~title:string ~price:string ~hidden:boolean ~accepted:boolean ~move_by:integer"),
    (
        "FeedUpload",
        "feed:file ~file:file* ~currency:string ~site:string ~dry_run:boolean ~partial:boolean ~again:boolean",
    ),
    ("Barcode", "code:string"),
    ("Person", "~height_cm:number ~weight_kg:number"),
    ("Wish", "~put_on:string ~take_off:string"),
    ("TryOns", "product:string title:string last_7_days:integer last_30_days:integer total:integer"),
    ("Colourway", "name:string colour:string"),
    ("Filming", "name:string ~kind:kind ~seconds:number ~title:string ~price:string ~replace:boolean"),
    ("Job", "id:integer title:string state:state pass:string? progress:number? error:string? summary:string?"),
    ("ScanRequest", "~name:string"),
    ("Scan", "name:string made:string complete:boolean problems:string* measurements:object? quality:object"),
    ("Recording", "name:string size_bytes:integer age_s:integer"),
];

fn field(kind: &str) -> Value {
    match (kind, kind.strip_suffix('?'), kind.strip_suffix('*')) {
        (_, Some(plain), _) => json!({ "type": [plain, "null"] }),
        (_, _, Some(item)) => json!({ "type": "array", "items": field(item) }),
        ("kind", ..) => json!({ "enum": Kind::ALL }),
        ("mode", ..) => json!({ "enum": ["mirror", "booth", "record", "scan", "checkup"] }),
        ("state", ..) => json!({ "enum": ["recording", "queued", "running", "done", "failed", "cancelled"] }),
        ("file", ..) => json!({ "type": "string", "contentMediaType": "application/octet-stream" }),
        _ => json!({ "type": kind }),
    }
}

fn schema(fields: &str) -> Value {
    let fields = || fields.split_whitespace().filter_map(|field| field.split_once(':'));
    json!({
        "type": "object",
        "required": Value::from_iter(fields().map(|(name, _)| name).filter(|name| !name.starts_with('~'))),
        "properties": Value::from_iter(fields().map(|(name, kind)| (name.trim_start_matches('~'), field(kind)))),
    })
}

fn content(name: &str) -> Value {
    let reference = json!({ "$ref": format!("#/components/schemas/{}", name.trim_matches(['[', ']'])) });
    match name {
        "" => json!({}),
        "Upload" | "FeedUpload" => json!({ "multipart/form-data": { "schema": reference } }),
        _ if name.contains('/') => json!({ name: {} }),
        _ if name.starts_with('[') => {
            json!({ "application/json": { "schema": { "type": "array", "items": reference } } })
        }
        _ => json!({ "application/json": { "schema": reference } }),
    }
}

fn operation(route: &Route) -> Value {
    let names = route.path().split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
    let in_path = names.map(|name| json!({ "name": name, "in": "path", "required": true, "schema": field("string") }));
    let kind_of = |name: &str| if ["offset", "limit"].contains(&name) { "integer" } else { "string" };
    let in_query =
        route.query_names().map(|name| json!({ "name": name, "in": "query", "schema": field(kind_of(name)) }));
    let mut operation = json!({
        "summary": route.summary,
        "parameters": Value::from_iter(in_path.chain(in_query)),
        "responses": {
            route.status.to_string(): { "description": "Success", "content": content(route.gives) },
            "default": { "description": "Failure, with its cause", "content": content("Error") },
        },
    });
    if !route.takes.is_empty() {
        operation["requestBody"] = json!({ "required": true, "content": content(route.takes) });
    }
    if super::guard::is_public(route.path()) {
        operation["security"] = json!([]);
    }
    operation
}

pub fn describe(routes: &[Route]) -> Answer {
    let mut paths = Map::new();
    for route in routes {
        paths.entry(route.path()).or_insert(json!({}))[route.method.to_lowercase()] = operation(route);
    }
    answer::json(json!({
        "openapi": "3.1.0",
        "info": { "title": "fitroom", "version": env!("CARGO_PKG_VERSION") },
        "security": [{ "token": [] }],
        "paths": paths,
        "components": {
            "securitySchemes": { "token": { "type": "http", "scheme": "bearer" } },
            "schemas": Value::from_iter(SCHEMAS.map(|(name, fields)| (name, schema(fields)))),
        },
    }))
}
