//! Finds the material files, textures and buffers that a mesh names.

use std::path::{Path, PathBuf};

/// Exporters and download sites put textures in these.
const USUAL_FOLDERS: [&str; 5] = ["textures", "texture", "maps", "images", "materials"];
/// No more than this many of a name's folders are looked for beside the mesh.
const DEEPEST: usize = 8;

/// What a path leads to, whatever the letter case of its parts.
fn follow(folder: &Path, parts: &[&str]) -> Option<PathBuf> {
    parts.iter().try_fold(folder.to_owned(), |folder, part| {
        let exact = folder.join(part);
        let lower = part.to_lowercase();
        if exact.exists() {
            return Some(exact);
        }
        let entries = std::fs::read_dir(folder).ok()?.flatten();
        entries
            .filter(|entry| entry.file_name().to_string_lossy().to_lowercase() == lower)
            .map(|entry| entry.path())
            .min()
    })
}

/// The name may have backslashes, another letter case or another machine's folders.
pub fn find_beside(owner: &Path, name: &str) -> Option<PathBuf> {
    let name = name.trim().trim_matches('"').replace('\\', "/");
    let folder = owner.parent()?.join(".");
    let parts = Vec::from_iter(name.split('/').filter(|part| !part.is_empty()));
    let last = *parts.last()?;
    let tails = (parts.len().saturating_sub(DEEPEST)..parts.len()).filter_map(|first| follow(&folder, &parts[first..]));
    let usual = USUAL_FOLDERS.into_iter().filter_map(|usual| follow(&folder, &[usual, last]));
    [folder.join(&name)].into_iter().chain(tails).chain(usual).find(|path| path.is_file() && crate::job::may_read(path))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_longest_tail_of_another_machines_path_wins_in_any_letter_case() {
        let folder = tempfile::tempdir().unwrap();
        for file in ["Denim/Blue.png", "blue.png", "Textures/Étoffe.JPG"] {
            fitroom_capture::staged::write(&folder.path().join(file), file.as_bytes()).unwrap();
        }
        let found = |name: &str| {
            super::find_beside(&folder.path().join("coat.obj"), name).map(|path| std::fs::read_to_string(path).unwrap())
        };
        assert_eq!(found(r"C:\Users\art\DENIM\blue.PNG").unwrap(), "Denim/Blue.png");
        assert_eq!(found("/home/art/wool/BLUE.png").unwrap(), "blue.png");
        assert_eq!(found("\"étoffe.jpg\"").unwrap(), "Textures/Étoffe.JPG");
        assert_eq!([found("Denim"), found(""), found("red.png")], [None, None, None]);
    }
}
