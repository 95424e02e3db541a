//! Each part of the crate may use only those before it in `LAYERS`.

use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: [&str; 16] = [
    "error",
    "interrupt",
    "random",
    "linalg",
    "family",
    "data",
    "products",
    "model",
    "evidence",
    "search",
    "prior",
    "marginal",
    "sampler",
    "ensemble",
    "method",
    "bindings",
];

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// The parts that some code names from the crate's root, where it is `depth` modules deep.
fn parts_named(code: &str, depth: usize) -> Vec<&str> {
    let by_supers = "super::".repeat(depth);
    let paths = code.split("crate::").skip(1).chain(code.split(&by_supers).skip(1));
    let heads = paths.flat_map(|path| match path.strip_prefix('{') {
        Some(list) => list[..list.find(';').unwrap()].split(',').collect(),
        None => vec![path],
    });
    let words = heads.filter_map(|head| head.trim().split(|c: char| !c.is_alphanumeric()).next());
    words.filter(|word| LAYERS.contains(word)).collect()
}

#[test]
fn imports_run_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for file in files_under(&root).into_iter().filter(|file| !file.ends_with("lib.rs")) {
        let module = file.strip_prefix(&root).unwrap().with_extension("");
        let names: Vec<_> = module.iter().filter(|&name| name != "mod").collect();
        let own = LAYERS.iter().position(|&layer| layer == names[0]).expect("a part has a layer");
        for part in parts_named(&fs::read_to_string(&file).unwrap(), names.len()) {
            assert!(LAYERS[..=own].contains(&part), "{} uses {part}", module.display());
        }
    }
}

#[test]
fn every_way_of_naming_a_part_is_seen() {
    let code =
        "use crate::{Error, model::Sample};\nfn f() { crate::search::g(super::super::data) }";
    assert_eq!(parts_named(code, 2), ["model", "search", "data"]);
}
