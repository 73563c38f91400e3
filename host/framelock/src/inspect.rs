//! `framelock inspect`.

use std::io::{self, Write};

use anyhow::Result;
use framelock_station::input::Address;
use framelock_station::{Inspection, LinkInspection, Settings, open_link, quote};
use indicatif::{DecimalBytes, HumanCount};
use serde::Serialize;
use serde_json::json;

use crate::console;
use crate::flags::{address_parser, join_inputs};
use crate::form::FormFlags;
use crate::pass_table::PassTable;

/// Say what a recording is, and how to decode it
#[derive(clap::Args)]
#[command(
    after_help = "It reads for a second and a half at most.\n\nExamples:\n  framelock inspect pass.bin\n  \
    framelock inspect pass.bin --link-file > link.toml"
)]
pub(crate) struct Args {
    /// A file or its parts in order, - for standard input, tcp://HOST:PORT, tcp-listen://ADDR:PORT or udp://ADDR:PORT
    #[arg(required = true, value_parser = address_parser())]
    input: Vec<Address>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print only a link file for what was found, to save and give to --link
    #[arg(long, conflicts_with = "json")]
    link_file: bool,
    /// A built-in link or a link file [default: detected]
    #[arg(long, value_name = "NAME|FILE.toml")]
    link: Option<String>,
    #[command(flatten)]
    form: FormFlags,
}

/// What is printed of a link.
#[derive(Serialize)]
struct Found<'a> {
    #[serde(flatten)]
    link: &'a LinkInspection,
    /// The command that decodes it with no detection.
    command: String,
    /// The text of a link file that describes it.
    link_file: String,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let input = join_inputs(args.input.clone(), false)?;
    let mut settings = Settings::default();
    settings.decoder.link = args.link.as_deref().map(open_link).transpose()?;
    args.form.apply(&mut settings);
    let Inspection { link, diagnosis, failure, .. } =
        framelock_station::inspect(&input, &settings, &console::context())?;
    let mut out = io::stdout().lock();
    let found = link.as_ref().map(|link| Found {
        link,
        command: command(&args, link),
        link_file: link.downlink.to_toml(),
    });
    let printed = match found {
        Some(_) if args.link_file && failure.is_some() => Ok(()),
        Some(found) if args.link_file => {
            found.link.summary.warnings.iter().for_each(console::warn);
            write!(out, "{}", found.link_file)
        }
        Some(found) if args.json => writeln!(out, "{}", serde_json::to_string_pretty(&found)?),
        Some(found) => found.write(&mut out),
        None if args.json => {
            let seen = diagnosis.explain();
            let nothing = json!({ "format": 1, "link": null, "seen": seen, "sighting": diagnosis });
            writeln!(out, "{nothing:#}")
        }
        None => Ok(()),
    };
    failure.map_or(Ok(()), Err)?;
    Ok(printed?)
}

fn command(args: &Args, link: &LinkInspection) -> String {
    let inputs = args.input.iter().map(|input| quote(&input.to_string()).into_owned());
    let mut words =
        vec![format!("framelock decode {} --out pass", Vec::from_iter(inputs).join(" "))];
    // One spacecraft's flags would shut out the others.
    if link.summary.also.is_empty() {
        if args.link.is_some() || link.downlink.is_built_in() {
            words.push(format!("--link {}", quote(link.downlink.name())));
        }
        // So would one form's flags the forms that follow it.
        words.extend(link.summary.form.flags().filter(|_| link.summary.sync.relocks == 0));
    }
    words.join(" ")
}

impl Found<'_> {
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let link = self.link;
        let LinkInspection { summary, cadu_length, frame_length, interleave, virtual_fill, .. } =
            link;
        let share = if link.complete { "all" } else { "the first" };
        let polarity = if link.inverted { "inverted" } else { "upright" };
        writeln!(out, "read     {share} {}", DecimalBytes(link.bytes_read))?;
        writeln!(out, "form     {}", summary.form)?;
        writeln!(out, "start    bit {}, {polarity}", link.bit_offset)?;
        writeln!(out, "link     {}, spacecraft {}", summary.link, summary.spacecraft_id)?;
        for other in &summary.also {
            writeln!(out, "also     {}, {} frames", other.link, HumanCount(other.good_frames))?;
        }
        let form = summary.form.signal;
        let mut length = match (form.has_markers(), form.coding.parity()) {
            (true, _) => format!("{cadu_length} bytes a CADU, {frame_length} a frame"),
            (false, true) => format!("{cadu_length} bytes a codeblock, {frame_length} a frame"),
            (false, false) => format!("{frame_length} bytes a frame"),
        };
        if form.coding.code().strength().is_some() {
            length += &format!("; interleave {interleave}, virtual fill {virtual_fill}");
        }
        writeln!(out, "length   {length}")?;
        if form.coding.parity() {
            let (rate, corrected) = (link.symbol_error_rate, summary.frames.symbols_corrected);
            writeln!(
                out,
                "errors   {rate:.1e} of the Reed-Solomon symbols ({} corrected)",
                HumanCount(corrected)
            )?;
        }
        write!(out, "{}", PassTable(summary))?;
        summary.warnings.iter().for_each(console::warn);
        if !link.downlink.is_built_in() && summary.frames.good > 0 {
            write!(
                out,
                "\n# A link file for this spacecraft. --link-file prints it alone.\n{}",
                self.link_file
            )?;
        }
        writeln!(out, "\n{}", self.command)
    }
}
