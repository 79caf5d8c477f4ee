use std::path::{Path, PathBuf};

/// From the top down. A module may import only from later rows.
const LAYERS: [&[&str]; 10] = [
    &["cli"],
    &["station"],
    &["wardrobe", "simulate", "studio"],
    &["mirror", "scan", "assets"],
    &["dress"],
    &["body", "cloth", "person", "render"],
    &["mesh", "inpaint", "min_cut"],
    &["parallel"],
    &["stop", "job"],
    &["maths"],
];

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|extension| extension == "rs").then(|| path.to_owned())),
    }
}

#[test]
fn imports_point_down_and_the_map_lists_every_module() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let map = std::fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let row = |module: &str| LAYERS.iter().position(|row| row.contains(&module));
    for file in rust_files(&root.join("src")) {
        let module = file
            .strip_prefix(root.join("src"))
            .unwrap()
            .iter()
            .next()
            .unwrap()
            .to_str()
            .unwrap()
            .trim_end_matches(".rs");
        if ["lib", "main"].contains(&module) {
            continue;
        }
        let own_row = row(module).unwrap_or_else(|| panic!("{module} has no layer"));
        assert!(map.contains(&format!("`src/{module}")), "docs/architecture.md lacks {module}");
        for path in std::fs::read_to_string(&file).unwrap().split("crate::").skip(1) {
            let named = path
                .strip_prefix('{')
                .map_or_else(|| path.split(|c: char| !c.is_alphanumeric()).next(), |list| list.split('}').next())
                .unwrap();
            for used in named.split(|c: char| !c.is_alphanumeric()).filter(|&used| used != module) {
                assert!(row(used).is_none_or(|used_row| used_row > own_row), "{} imports {used}", file.display());
            }
        }
    }
}
