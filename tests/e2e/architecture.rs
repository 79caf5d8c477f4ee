//! The source's own shape: its layers, and the imports between its files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// From the top down. A module may import only from later rows.
const LAYERS: [&[&str]; 13] = [
    &["cli", "api"],
    &["station", "demo"],
    &["shop"],
    &["booth", "catalogue", "sensor"],
    &["ui"],
    &["wardrobe", "simulate", "studio"],
    &["mirror", "scan", "assets"],
    &["dress"],
    &["body", "cloth", "person", "render"],
    &["mesh", "inpaint", "min_cut", "barcode"],
    &["parallel", "conjugate_gradients", "ease_model"],
    &["stop", "job", "system"],
    &["maths"],
];

/// A module or an item, by its names from the crate's root on.
type Names = Vec<String>;

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|extension| extension == "rs").then(|| path.to_owned())),
    }
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// `a::{b, c::{d, e}}` as `a::b`, `a::c::d` and `a::c::e`.
fn flattened(tree: &str) -> Vec<String> {
    let Some((stem, list)) = tree.trim().split_once('{') else {
        return vec![tree.split(" as ").next().unwrap().trim().to_owned()];
    };
    let mut depth = 0;
    let is_divider = |letter: char| {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        letter == ',' && depth == 0
    };
    let branches = list.strip_suffix('}').unwrap().split(is_divider).filter(|branch| !branch.trim().is_empty());
    branches.flat_map(flattened).map(|leaf| format!("{stem}{leaf}").replace("::self", "")).collect()
}

/// One file, without its comments and its tests.
struct File {
    /// What `use` brings in, whether for the file itself or to offer it to others.
    imports: Vec<String>,
    /// Every name and path in the rest.
    paths: BTreeSet<String>,
}

impl File {
    fn new(text: &str) -> Self {
        let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
        let mut lines = code.lines().map(|line| line.split("//").next().unwrap().trim());
        let mut file = Self { imports: Vec::new(), paths: BTreeSet::new() };
        while let Some(line) = lines.next() {
            let starts = ["use ", "pub use ", "pub(crate) use ", "pub(super) use "];
            if let Some(first) = starts.iter().find_map(|start| line.strip_prefix(start)) {
                let mut tree = first.to_owned();
                while !tree.ends_with(';') {
                    tree += lines.next().unwrap();
                }
                file.imports.extend(flattened(tree.trim_end_matches(';')));
            } else if !line.split(' ').any(|word| word == "mod") {
                let words = line.split(|letter| !is_in_name(letter) && letter != ':');
                file.paths.extend(words.map(|word| word.trim_matches(':').to_owned()));
            }
        }
        file
    }
}

struct Crate(BTreeMap<Names, File>);

impl Crate {
    fn new<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let module = |path: &str| {
            let names = path.trim_end_matches(".rs").split('/');
            Names::from_iter(names.filter(|name| !["mod", "lib"].contains(name)).map(str::to_owned))
        };
        Self(files.into_iter().map(|(path, text)| (module(path), File::new(text))).collect())
    }

    /// The aliases of released names point everywhere, and nothing here uses them.
    fn read(folder: &str) -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
        let mut paths = rust_files(&root);
        paths.retain(|path| !path.ends_with("released.rs") && !path.ends_with("main.rs"));
        let texts = Vec::from_iter(paths.iter().map(|path| std::fs::read_to_string(path).unwrap()));
        let names = paths.iter().map(|path| path.strip_prefix(&root).unwrap().to_str().unwrap());
        Self::new(names.zip(texts.iter().map(String::as_str)))
    }

    /// The file that defines what a path names, through any imports on the way. Another crate's item has none.
    fn home(&self, from: &Names, path: &str, hops: usize) -> Option<Names> {
        let mut module = from.clone();
        let names = Vec::from_iter(path.split("::"));
        for (n, &name) in names.iter().enumerate() {
            let child = [&module[..], &[name.to_owned()]].concat();
            let is_more = n + 1 < names.len();
            let import = self.0[&module].imports.iter().find(|import| import.rsplit("::").next() == Some(name));
            match (name, import) {
                ("crate", _) => module.clear(),
                ("super", _) => drop(module.pop()),
                _ if is_more && self.0.contains_key(&child) => module = child,
                (_, Some(import)) if hops > 0 => {
                    return self.home(&module, &[&[import.as_str()], &names[n + 1..]].concat().join("::"), hops - 1);
                }
                _ => return (n > 0 && !self.0.contains_key(&child)).then_some(module),
            }
        }
        None
    }

    /// The files whose items each file uses.
    fn uses(&self) -> BTreeMap<Names, BTreeSet<Names>> {
        let used = |module: &Names, file: &File| {
            let homes = file.paths.iter().filter_map(|path| self.home(module, path, 8));
            homes.filter(|home| home != module).collect()
        };
        self.0.iter().map(|(module, file)| (module.clone(), used(module, file))).collect()
    }

    /// The files that are on a circle of imports, or between two circles.
    fn tangled(&self) -> Vec<String> {
        let mut uses = self.uses();
        loop {
            let files = BTreeSet::from_iter(uses.keys().cloned());
            let used = BTreeSet::from_iter(uses.values().flatten().cloned());
            uses.retain(|file, others| used.contains(file) && !others.is_disjoint(&files));
            if uses.len() == files.len() {
                return files.iter().map(|file| file.join("/")).collect();
            }
        }
    }
}

#[test]
fn imports_point_down_and_the_map_lists_every_module() {
    let map = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/architecture.md")).unwrap();
    let row = |module: &str| {
        LAYERS.iter().position(|row| row.contains(&module)).unwrap_or_else(|| panic!("{module} has no layer"))
    };
    let source = Crate::read("src");
    for (file, used) in source.uses().iter().filter(|(file, _)| !file.is_empty()) {
        assert!(map.contains(&format!("`src/{}", file[0])), "docs/architecture.md lacks {}", file[0]);
        let imported = source.0[file].imports.iter().filter_map(|path| source.home(file, path, 8));
        for other in used.iter().cloned().chain(imported).filter(|other| !other.is_empty() && other[0] != file[0]) {
            assert!(row(&other[0]) > row(&file[0]), "{} imports {}", file.join("/"), other.join("/"));
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for folder in ["src", "capture/src", "calibration/src", "db/src"] {
        assert_eq!(Crate::read(folder).tangled(), [""; 0], "in {folder}");
    }
}

#[test]
fn a_circle_is_found_through_lists_and_re_exports() {
    let tangled = |last: &str| {
        let files = [
            ("lib.rs", "mod a;\nmod b;"),
            ("a/mod.rs", "mod one;\nmod two;\npub use one::One;"),
            ("a/one.rs", "use super::{\n    two::{self},\n};\npub struct One(two::Two);"),
            ("a/two.rs", "pub struct Two(crate::b::Three);"),
            ("b.rs", last),
        ];
        Crate::new(files).tangled()
    };
    assert_eq!(tangled("use crate::a::One;\npub struct Three(Box<One>);"), ["a/one", "a/two", "b"]);
    assert!(tangled("pub struct Three; // not a crate::a::One").is_empty());
}
