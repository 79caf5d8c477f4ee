//! Release 8cf5a01's commands, flags, routes and JSON fields remain, and its catalogues open. Its own program wrote
//! `fixtures/interface-v1` and `fixtures/catalogue-v1`.

use serde_json::Value;

use crate::support::station::Station;
use crate::support::{Shop, dancer, fixture, picture};

fn released(name: &str) -> String {
    std::fs::read_to_string(fixture(&format!("interface-v1/{name}"))).unwrap()
}

/// The paths in `old` that `new` lacks, or where it has another type.
fn lost_fields(old: &Value, new: &Value, path: &str) -> Vec<String> {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            let lost = |(key, old): (&String, &Value)| match new.get(key) {
                Some(new) => lost_fields(old, new, &format!("{path}/{key}")),
                None => vec![format!("{path}/{key}")],
            };
            old.iter().flat_map(lost).collect()
        }
        (Value::Array(old), Value::Array(new)) => {
            old.iter().zip(new).flat_map(|(old, new)| lost_fields(old, new, path)).collect()
        }
        _ if old.is_null() || std::mem::discriminant(old) == std::mem::discriminant(new) => Vec::new(),
        _ => vec![path.to_owned()],
    }
}

#[test]
fn every_command_and_flag_remains() {
    let shop = Shop::new();
    for line in released("commands.txt").lines() {
        let (command, flags) = line.split_once(':').unwrap();
        let help = shop.run(&format!("{command} --help"), &[]);
        let words = Vec::from_iter(help.split([' ', ',', '[', '=', '\n']));
        for flag in flags.split_whitespace() {
            assert!(words.contains(&flag), "`{command}` has lost {flag}");
        }
    }
}

#[test]
fn every_route_and_its_fields_remain() {
    let shop = Shop::new();
    let old: Value = serde_json::from_str(&released("openapi.json")).unwrap();
    let new = Station::start(&shop, &dancer(), "").json("GET /openapi.json", "");
    assert_eq!(lost_fields(&old, &new, ""), [""; 0]);
    for request in ["Upload", "Filming", "Change", "Colourway", "Names"] {
        let [before, now] = [&old, &new].map(|api| api["components"]["schemas"][request]["required"].clone());
        let is_old = |field: &Value| before.as_array().unwrap().contains(field);
        assert!(now.as_array().unwrap().iter().all(is_old), "{request} needs more than it did");
    }
}

#[test]
fn every_field_of_the_commands_json_remains() {
    let shop = Shop::new();
    let old: serde_json::Map<String, Value> = serde_json::from_str(&released("outputs.json")).unwrap();
    for (line, old) in &old {
        let printed = shop.run(line, &[&dancer()]);
        let new =
            if line.contains("--report") { shop.json("run.json") } else { serde_json::from_str(&printed).unwrap() };
        assert_eq!(lost_fields(old, &new, ""), [""; 0], "{line}");
    }
}

#[test]
fn a_first_version_catalogue_is_pulled_and_worn() {
    let shop = Shop::new();
    shop.run("catalogue pull {}", &[&fixture("catalogue-v1")]);
    shop.run("replay {} --frames 0..1 --wear shirt --matte out/", &[&dancer()]);
    let matte = picture(&shop.path("out/000000.png")).grey();
    assert!(matte.pixels().iter().filter(|&&cover| cover > 127).count() > 4000);
}
