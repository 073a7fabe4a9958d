//! The import rules of `docs/architecture.md`. Cargo enforces them between crates, and these tests within each crate.

use itertools::Itertools;
use petgraph::algo::toposort;
use petgraph::graph::DiGraph;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

/// The groups under `src`, lowest first.
const GROUPS: [&str; 5] = ["model", "inspection", "studies", "report", "cli"];

/// The module path and the code, without comments and unit tests, of each source file under `directory`.
fn read_sources(directory: &Path, module: &[String]) -> Vec<(Vec<String>, String)> {
    let mut sources = Vec::new();
    for path in fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().display().to_string();
        let module = if name == "mod" { module.to_vec() } else { [module, std::slice::from_ref(&name)].concat() };
        if path.is_dir() {
            sources.extend(read_sources(&path, &module));
        } else if path.extension().is_some_and(|extension| extension == "rs") && name != "tests" {
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| !line.ends_with("mod tests {"));
            sources.push((module, lines.filter(|line| !line.trim_start().starts_with("//")).join("\n")));
        }
    }
    sources
}

/// Each `crate::` or `super::` path in the crate at `root`, as the importing module and the absolute imported path.
fn list_imports(root: &str) -> Vec<[Vec<String>; 2]> {
    let mut imports = Vec::new();
    for (module, code) in read_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root), &[]) {
        for path in code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':') {
            let segments = path.split("::").map(String::from).collect_vec();
            let target = match segments.iter().take_while(|segment| *segment == "super").count() {
                0 if segments[0] == "crate" => segments[1..].to_vec(),
                0 => continue,
                depth => [&module[..module.len() - depth], &segments[depth..]].concat(),
            };
            imports.push([module.clone(), target]);
        }
    }
    imports
}

#[test]
fn no_group_imports_a_higher_group() {
    let rank = |path: &[String]| GROUPS.iter().position(|group| path.first().is_some_and(|first| first == group));
    for [module, target] in list_imports("src") {
        assert!(rank(&target) <= rank(&module) || rank(&module).is_none(), "{module:?} imports {target:?}");
    }
}

#[test]
fn the_modules_of_each_crate_and_group_have_no_import_cycle() {
    for (root, depth) in
        [("src", 2), ("crates/core/src", 1), ("crates/pointcloud/src", 1), ("crates/structural/src", 1)]
    {
        let (mut graph, mut nodes) = (DiGraph::<String, ()>::new(), BTreeMap::new());
        for paths in list_imports(root).iter().filter(|paths| paths.iter().all(|path| path.len() >= depth)) {
            let names = paths.each_ref().map(|path| path[..depth].join("::"));
            let [from, to] = names.map(|name| *nodes.entry(name.clone()).or_insert_with(|| graph.add_node(name)));
            if from != to {
                graph.update_edge(from, to, ());
            }
        }
        assert!(graph.edge_count() > 0, "{root}");
        toposort(&graph, None).unwrap_or_else(|cycle| panic!("{root}: {} is in a cycle", graph[cycle.node_id()]));
    }
}

#[test]
fn only_the_program_names_a_flag() {
    for root in ["src", "crates"] {
        for (module, code) in read_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root), &[]) {
            let is_flag =
                |word: &&str| word.strip_prefix("--").is_some_and(|name| name.starts_with(char::is_alphabetic));
            let flag = code.split([' ', '"', '`']).find(is_flag);
            // `synth` records the command line that reproduces its simulated scans.
            assert!(
                module[0] == "cli" || module == ["studies", "synth"] || flag.is_none(),
                "{module:?} names {flag:?}"
            );
        }
    }
}
