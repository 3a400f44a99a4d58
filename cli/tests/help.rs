//! Having a test here also makes `cargo test` build the `uam` that other crates' tests start.

use std::process::Command;

/// Gives the subcommands that its help lists. clap checks a command's definition as it is used.
fn subcommands(command: &[String]) -> Vec<String> {
    let mut uam = Command::new(env!("CARGO_BIN_EXE_uam"));
    let output = uam.args(command).arg("-h").output().expect("uam starts");
    assert!(output.status.success(), "{command:?}: {output:?}");
    let help = String::from_utf8(output.stdout).expect("UTF-8");
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let listed = listed.take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names = names.filter(|name| !["", "help"].contains(name));
    names.map(str::to_owned).collect()
}

#[test]
fn every_command_has_its_help() {
    let (mut waiting, mut seen) = (vec![Vec::new()], Vec::new());
    while let Some(command) = waiting.pop() {
        let longer = |name| [command.clone(), vec![name]].concat();
        waiting.extend(subcommands(&command).into_iter().map(longer));
        seen.push(command.join(" "));
    }
    for command in ["exports update", "exports rebind", "collectors runs"] {
        assert!(seen.iter().any(|it| it == command), "{command}");
    }
}
