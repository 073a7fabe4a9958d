//! Every `shotcrete` command in the manual and in the help runs as it is written.

use crate::support::TestDirectory;
use std::fs;
use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The arguments of each command in a page's `sh` blocks. `cargo run` counts as the program.
fn list_commands(page: &str) -> Vec<String> {
    let text = fs::read_to_string(Path::new(ROOT).join(page)).unwrap().replace("\r\n", "\n").replace("\\\n", "");
    let blocks = text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let arguments = |line: &str| {
        let rest = line.strip_prefix("shotcrete ").or_else(|| line.strip_prefix("cargo run --release -- "))?;
        Some(rest.split_whitespace().take_while(|&word| word != "#" && word != ">").collect::<Vec<_>>().join(" "))
    };
    blocks.flat_map(str::lines).filter_map(arguments).collect()
}

/// Runs a page's commands in order, in a directory that has the checkout's sample files.
fn run_commands(page: &str) {
    let dir = TestDirectory::new();
    for directory in ["scans", "fields"] {
        fs::create_dir(dir.path(directory)).unwrap();
        for entry in fs::read_dir(Path::new(ROOT).join(directory)).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), dir.path(directory).join(entry.file_name())).unwrap();
        }
    }
    let commands = list_commands(page);
    assert!(!commands.is_empty(), "{page}");
    for command in commands {
        assert!(!dir.run_ok(&command).is_empty(), "{command}");
    }
}

macro_rules! pages {
    ($($name:ident: $page:literal,)*) => {
        $(
            #[test]
            fn $name() {
                run_commands($page);
            }
        )*

        #[test]
        fn no_page_with_commands_is_left_out() {
            for entry in fs::read_dir(Path::new(ROOT).join("docs")).unwrap() {
                let page = format!("docs/{}", entry.unwrap().file_name().display());
                assert!([$($page),*].contains(&page.as_str()) || list_commands(&page).is_empty(), "{page}");
            }
        }
    };
}

pages! {
    the_readme: "README.md",
    installing: "docs/install.md",
    the_site_engineers_page: "docs/check.md",
    the_page_on_projects: "docs/project.md",
    the_designers_page: "docs/design.md",
    the_qa_teams_page: "docs/qa.md",
    the_page_on_the_profile: "docs/profile.md",
    the_page_on_fields: "docs/fields.md",
    the_page_on_mechanics: "docs/mechanics.md",
    the_page_on_cracking: "docs/cracking.md",
}

/// The commands under `command` in its help, or `command` itself if it has none.
fn list_leaf_commands(dir: &TestDirectory, command: &str) -> Vec<(String, String)> {
    let help = dir.run_ok(format!("{command} --help").trim());
    let Some((_, listed)) = help.split_once("Commands:\n") else { return vec![(command.to_owned(), help)] };
    let lines = listed.lines().take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let names = lines.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help");
    names.flat_map(|name| list_leaf_commands(dir, format!("{command} {name}").trim())).collect()
}

#[test]
fn every_command_has_an_example_in_its_help_and_a_shell_completes_it() {
    let dir = TestDirectory::new();
    let (leaves, script) = (list_leaf_commands(&dir, ""), dir.run_ok("completions bash"));
    assert!(leaves.len() > 12);
    for (command, help) in leaves {
        assert!(help.contains(&format!("\n  shotcrete {command} ")), "{command} has no example");
        assert!(script.contains(command.rsplit(' ').next().unwrap()), "{command}");
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let docs = fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in docs.chain(["README.md", "CHANGELOG.md"].map(|name| Path::new(ROOT).join(name))) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let content = fs::read(&target).unwrap_or_else(|_| panic!("{}: {link}", page.display()));
            let anchor = |line: &str| {
                let title = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase();
                Some(title.replace(' ', "-").replace(|c: char| c != '-' && !c.is_alphanumeric(), ""))
            };
            let has_heading =
                String::from_utf8_lossy(&content).lines().filter_map(anchor).any(|anchor| anchor == heading);
            assert!(heading.is_empty() || has_heading, "{}: {link}", page.display());
        }
    }
}
