//! The command line.

mod manual;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::flags::WrongCall;
use crate::{card, console, decode, demo, inspect, instrument, merge, synth, uplink};

/// A ground-station decoder for CCSDS spacecraft links
#[derive(Parser)]
#[command(name = "framelock", version)]
#[command(after_help = "Examples:\n  framelock demo\n  framelock decode pass.bin --out pass")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Decode(Box<decode::Args>),
    Inspect(inspect::Args),
    Instrument(instrument::Args),
    Merge(merge::Args),
    Synth(synth::Args),
    Uplink(uplink::Args),
    Card(card::Args),
    Completions(manual::Completions),
    Manual(manual::Manual),
}

/// Runs the command that the process was called with.
pub fn main() -> ExitCode {
    // A limit on file size then fails the write, as a full disk does, instead of killing the process.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    let matches = Cli::command().get_matches();
    let given = matches.subcommand().map_or(&matches, |(_, given)| given);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let result = match cli.command {
        Command::Demo(args) => demo::run(args),
        Command::Decode(args) => decode::run(*args, given),
        Command::Inspect(args) => inspect::run(args),
        Command::Instrument(args) => instrument::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Synth(args) => synth::run(args),
        Command::Uplink(args) => uplink::run(args),
        Command::Card(args) => card::run(args),
        Command::Completions(args) => args.run(Cli::command()),
        Command::Manual(args) => args.run(Cli::command()),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_closed_output(&error) => ExitCode::SUCCESS,
        Err(error) => {
            console::note(format_args!("error: {error:#}"));
            let _ = console::drain();
            if error.is::<WrongCall>() { ExitCode::from(2) } else { ExitCode::FAILURE }
        }
    }
}

/// Whether the reader of standard output has left, as `head` does. Other writes name their file.
fn is_closed_output(error: &anyhow::Error) -> bool {
    let outermost = error.chain().next().and_then(|error| error.downcast_ref::<io::Error>());
    outermost.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks that `command` and all below it have an example, and that each is a call that parses.
    fn check_examples(command: &clap::Command, path: &str, faults: &mut Vec<String>) {
        let help = command.clone().render_long_help().to_string();
        let lines = help.split_once("Example").map_or("", |(_, examples)| examples).lines();
        let calls = lines.flat_map(|line| line.split(['|', '&'])).map(str::trim);
        let calls: Vec<_> = calls.filter(|call| call.starts_with("framelock ")).collect();
        if !calls.iter().any(|call| call.starts_with(path)) {
            faults.push(format!("`{path} --help` has no example"));
        }
        for call in calls {
            let words = call.split_whitespace().take_while(|word| !word.starts_with(['>', '#']));
            if let Err(error) = Cli::command().try_get_matches_from(words) {
                faults.push(format!("{call}: {error}"));
            }
        }
        for inner in command.get_subcommands() {
            check_examples(inner, &format!("{path} {}", inner.get_name()), faults);
        }
    }

    #[test]
    fn every_help_has_an_example_that_parses() {
        let mut faults = Vec::new();
        check_examples(&Cli::command(), "framelock", &mut faults);
        assert!(faults.is_empty(), "{}", faults.join("\n"));
    }
}
