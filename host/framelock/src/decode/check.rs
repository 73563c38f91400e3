//! Flags that cannot work together, and flags that have no effect.

use clap::parser::ValueSource;
use clap::{ArgMatches, Id};
use framelock_decoder::Packing;
use framelock_decoder::engine::Kind;
use framelock_products::instrument::Instrument;
use framelock_products::packet_file::Compression;
use framelock_station::input::Address;
use framelock_station::{Route, Settings};

use crate::flags::WrongCall;

/// Refuses settings that the card's line input cannot have.
pub(super) fn line_input(settings: &Settings) -> Result<(), WrongCall> {
    let is_saved = settings.compression.is_some_and(|given| given != Compression::None)
        || settings.decoder.form.packing.is_some_and(|given| given != Packing::Msb);
    if settings.decoder.engine != Kind::Card {
        Err(WrongCall("line:// is the card's own input: add --engine card"))
    } else if settings.decoder.link.is_none() {
        Err(WrongCall("line:// needs --link, as nothing can be detected there"))
    } else if settings.products.record || is_saved {
        Err(WrongCall(
            "line:// takes no --record, --compression or --packing: its bits stay on the card",
        ))
    } else {
        Ok(())
    }
}

/// A warning for each flag in `given` that has no effect on this run.
pub(super) fn idle_flags(
    given: &ArgMatches,
    input: &Address,
    is_file: bool,
    settings: &Settings,
) -> Vec<String> {
    let Settings { decoder, products, live, .. } = settings;
    let group = |name| Vec::from_iter(given.get_many(name).into_iter().flatten().map(Id::as_str));
    let lacks = |instrument| !products.instruments.contains(&instrument);
    let is_tcp = matches!(input, Address::Tcp(_) | Address::TcpListen(_));
    let has_subscribers = live.routes.iter().any(Route::has_subscribers);
    let rules = [
        (group("aqua-options"), lacks(Instrument::Aqua), "without --instrument aqua"),
        (group("emfisis-options"), lacks(Instrument::Emfisis), "without --instrument emfisis"),
        (vec!["silence", "buffer"], is_file && !live.service, "on a file"),
        (vec!["reconnect"], !is_tcp, "without a tcp:// or tcp-listen:// input"),
        (vec!["max_subscribers"], !has_subscribers, "without a tcp-listen:// output"),
        (vec!["device"], decoder.engine != Kind::Card, "without --engine card"),
        (
            vec!["rescue"],
            matches!(input, Address::Line(_)),
            "on line://, whose bits stay on the card",
        ),
        (
            vec!["g2_first", "g2_inverted", "phase"],
            decoder.form.convolution == Some(None),
            "with --convolution off",
        ),
    ];
    let idle = rules.into_iter().filter(|(_, is_idle, _)| *is_idle);
    idle.flat_map(|(flags, _, reason)| flags.into_iter().map(move |flag| (flag, reason)))
        .filter(|(flag, _)| given.value_source(flag) == Some(ValueSource::CommandLine))
        .map(|(flag, reason)| format!("--{} has no effect {reason}", flag.replace('_', "-")))
        .collect()
}
