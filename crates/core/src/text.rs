//! Formatting of names, counts and lists in messages.

/// The maximum number of items that a message lists.
pub const MAX_LISTED: usize = 10;

/// Replaces control characters, which could move a terminal's cursor, with spaces.
pub fn strip_control_chars(name: &str) -> String {
    name.replace(char::is_control, " ")
}

/// Formats `count` with `noun` in the singular or the plural, such as `3 panels`.
pub fn format_count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Joins the first [`MAX_LISTED`] items with `separator`, then gives the number of the others after `before_rest`.
pub fn join_truncated(items: &[impl ToString], separator: &str, before_rest: &str) -> String {
    let listed = items.iter().take(MAX_LISTED).map(ToString::to_string).collect::<Vec<_>>().join(separator);
    match items.len().saturating_sub(MAX_LISTED) {
        0 => listed,
        remaining => format!("{listed}{before_rest} and {remaining} more"),
    }
}
