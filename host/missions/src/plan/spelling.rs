//! Matching what a user typed to the names that are known.

/// The known name that equals `word`, ignoring case. If two differ only in case, `word` must be exact.
pub(super) fn resolve<'k>(
    word: &str,
    known: impl Iterator<Item = &'k str> + Clone,
) -> Option<&'k str> {
    let mut alike = known.filter(|name| name.eq_ignore_ascii_case(word));
    alike.clone().find(|name| *name == word).or_else(|| {
        let first = alike.next()?;
        alike.all(|name| name == first).then_some(first)
    })
}

/// The known name that `word` is probably a misspelling of.
pub(super) fn closest<'k>(word: &str, known: impl Iterator<Item = &'k str>) -> Option<&'k str> {
    let word: String = word.to_lowercase().chars().take(80).collect();
    let distance = |name: &str| strsim::osa_distance(&word, &name.to_lowercase());
    let (distance, name) = known.map(|name| (distance(name), name)).min()?;
    (distance <= (word.len() / 4).min(2)).then_some(name)
}

/// The advice for an unknown word: a likely name, or else all of them.
pub(super) fn hint<'k>(word: &str, known: impl Iterator<Item = &'k str> + Clone) -> String {
    match closest(word, known.clone()) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("the choices are {}", known.collect::<Vec<_>>().join(", ")),
    }
}
