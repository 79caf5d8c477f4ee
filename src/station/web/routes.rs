//! Every route, once. The router and the OpenAPI description are both made from this table.

use super::route::Handler::{Blocking, FeedUpload, Upload};

use super::route::Route;
use super::{checkup, control, garments, openapi, remote, shop, visits};

macro_rules! routes {
    ($($method:ident $path:literal $takes:literal => $status:literal $gives:literal $handler:expr, $summary:literal;)*) => {
        &[$(Route { method: stringify!($method), target: $path, takes: $takes, status: $status, gives: $gives, summary: $summary, handler: $handler },)*]
    };
}

pub static ALL: &[Route] = routes! {
    GET "/healthz" "" => 200 "Health" Blocking(control::health), "200 while frames flow, and otherwise 503";
    GET "/metrics" "" => 200 "application/openmetrics-text" Blocking(control::metrics), "Figures for Prometheus";
    GET "/s/{secret}" "" => 200 "*/*" Blocking(visits::follow_link), "A shopper's photo or report, until its link expires";
    GET "/r/{secret}" "" => 200 "text/html" Blocking(remote::page), "The page that makes a shopper's phone a remote. It and the routes below it answer 410 after the visit";
    GET "/r/{secret}/garments?q&kind&colour&size&offset" "" => 200 "application/json" Blocking(remote::garments), "A page of the garments on offer";
    GET "/r/{secret}/filters" "" => 200 "application/json" Blocking(remote::filters), "The kinds, colours and sizes on offer";
    GET "/r/{secret}/thumbnails/{name}" "" => 200 "image/jpeg" Blocking(remote::thumbnail), "A garment's picture";
    GET "/r/{secret}/outfit" "" => 200 "application/json" Blocking(remote::outfit), "What the shopper wears";
    POST "/r/{secret}/outfit" "Wish" => 200 "application/json" Blocking(remote::change), "Put a garment on, or take one off";
    POST "/r/{secret}/size" "Person" => 200 "application/json" Blocking(remote::size), "The shopper's size in what they wear, from their scan or a few seconds of depth";
    GET "/review" "" => 200 "text/html" Blocking(shop::review), "Each imported garment's photo beside it worn, doubtful ones first";
    GET "/api/v1/openapi.json" "" => 200 "application/json" Blocking(|_| openapi::describe(ALL)), "This description";
    GET "/api/v1/status" "" => 200 "Status" Blocking(control::status), "Health, mode and what is worn";
    GET "/api/v1/preview" "" => 200 "image/jpeg" Blocking(control::preview), "What the shopper's screen shows now";
    GET "/api/v1/mode" "" => 200 "Mode" Blocking(control::mode), "The mode";
    PUT "/api/v1/mode" "Mode" => 200 "Mode" Blocking(control::set_mode), "Switch the mode, which ends any recording or scan";
    POST "/api/v1/checkup" "" => 202 "Checkup" Blocking(checkup::start), "Check the sensor, the light and the display, with someone standing where shoppers will";
    GET "/api/v1/checkup" "" => 200 "Checkup" Blocking(checkup::findings), "What the last check found, each fault with its remedy";
    GET "/api/v1/support" "" => 200 "text/plain" Blocking(checkup::support), "Versions, settings and the log, with no picture or token";
    GET "/api/v1/outfit" "" => 200 "Names" Blocking(control::outfit), "What a shopper is dressed in, innermost first";
    PUT "/api/v1/outfit" "Names" => 200 "Names" Blocking(control::wear), "Change that, until the shopper leaves";
    GET "/api/v1/garments?q&show&offset&limit" "" => 200 "[Garment]" Blocking(garments::list), "The garments, in the shop's order. q searches; show is all, offered, hidden or review; X-Total-Count has their number";
    POST "/api/v1/garments" "Upload" => 202 "Job" Upload, "Add a garment from clips, photos, a mesh with its textures, or a garment file";
    GET "/api/v1/garments.csv" "" => 200 "text/csv" Blocking(garments::table), "The garments as a table";
    GET "/api/v1/garments/{name}" "" => 200 "Garment" Blocking(garments::one), "One garment";
    PATCH "/api/v1/garments/{name}" "Change" => 200 "Garment" Blocking(garments::change), "Relabel, accept, move, hide or show it";
    DELETE "/api/v1/garments/{name}" "" => 204 "" Blocking(garments::remove), "Delete it";
    GET "/api/v1/garments/{name}/thumbnail" "" => 200 "image/jpeg" Blocking(garments::thumbnail), "Its picture";
    GET "/api/v1/garments/{name}/comparison" "" => 200 "image/jpeg" Blocking(shop::comparison), "Its photo beside it worn";
    GET "/api/v1/garments/{name}/bundle" "" => 200 "application/octet-stream" Blocking(garments::bundle), "It as a garment file";
    POST "/api/v1/garments/{name}/colourways" "Colourway" => 202 "Job" Blocking(garments::dye), "Copy it in another colour";
    PUT "/api/v1/order" "Names" => 200 "[Garment]" Blocking(garments::reorder), "Put these garments first, in this order";
    POST "/api/v1/filmings" "Filming" => 202 "Job" Blocking(garments::film), "Add a garment by recording someone in it";
    POST "/api/v1/catalogue/pull" "" => 202 "Job" Blocking(garments::pull), "Pull the configured catalogue now";
    POST "/api/v1/shop/import" "FeedUpload" => 202 "Job" FeedUpload, "Import a web shop's product export, with any photos";
    POST "/api/v1/barcodes" "Barcode" => 200 "Names" Blocking(shop::barcode), "Put on the garment that has a barcode or SKU";
    GET "/api/v1/try-ons?limit" "" => 200 "[TryOns]" Blocking(shop::try_ons), "How often each product was tried on, the most tried first";
    GET "/api/v1/try-ons.csv" "" => 200 "text/csv" Blocking(shop::try_on_table), "The same as a table";
    GET "/api/v1/jobs" "" => 200 "[Job]" Blocking(control::jobs), "Recent background jobs";
    GET "/api/v1/jobs/{id}" "" => 200 "Job" Blocking(control::job), "One job";
    DELETE "/api/v1/jobs/{id}" "" => 200 "Job" Blocking(control::cancel), "Cancel it";
    GET "/api/v1/scans" "" => 200 "[Scan]" Blocking(visits::scans), "The kept scans";
    POST "/api/v1/scans" "ScanRequest" => 202 "Mode" Blocking(visits::scan), "Scan whoever stands there. With a name, the scan is kept";
    GET "/api/v1/scans.csv" "" => 200 "text/csv" Blocking(visits::table), "Their main measurements as a table";
    GET "/api/v1/scans/{name}" "" => 200 "Scan" Blocking(visits::one_scan), "One scan";
    DELETE "/api/v1/scans/{name}" "" => 204 "" Blocking(visits::erase_scan), "Erase it";
    GET "/api/v1/scans/{name}/{file}" "" => 200 "*/*" Blocking(visits::scan_file), "Its scan.html, scan.ply or scan.rigged.glb";
    GET "/api/v1/recordings" "" => 200 "[Recording]" Blocking(visits::recordings), "The recordings";
    GET "/api/v1/recordings/{name}" "" => 200 "application/octet-stream" Blocking(visits::recording), "One, as MCAP";
    DELETE "/api/v1/recordings/{name}" "" => 204 "" Blocking(visits::erase_recording), "Erase it";
    POST "/api/v1/photos" "" => 204 "" Blocking(visits::photo), "Start the countdown to the shopper's photo";
    DELETE "/api/v1/links" "" => 204 "" Blocking(visits::erase_links), "Erase every photo and report that waits for a phone";
};
