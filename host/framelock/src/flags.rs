//! Parsers for the flags of more than one command.

use clap::builder::{OsStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use framelock_station::input::Address;

/// Flags that do not go together, in a way that clap cannot see.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct WrongCall(pub(crate) &'static str);

/// Reads an input's path or URL.
pub(crate) fn address_parser() -> impl TypedValueParser<Value = Address> {
    OsStringValueParser::new().try_map(Address::parse)
}

/// Reads one of these values by its name, in any case if the flag has `ignore_case`.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = (T, impl Into<PossibleValue>)>,
) -> impl TypedValueParser<Value = T> {
    let choices: Vec<(T, PossibleValue)> =
        choices.into_iter().map(|(value, name)| (value, name.into())).collect();
    PossibleValuesParser::new(choices.iter().map(|(_, name)| name.clone())).try_map(move |given| {
        let found = choices.iter().find(|(_, name)| name.matches(&given, true));
        found.map(|(value, _)| *value).ok_or("not one of the possible values")
    })
}

/// The one input that those on the command line make.
pub(crate) fn join_inputs(inputs: Vec<Address>, follow: bool) -> Result<Address, WrongCall> {
    Address::join(inputs, follow).ok_or(WrongCall("only files can be joined or followed"))
}
