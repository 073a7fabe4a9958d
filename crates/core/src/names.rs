//! The names of enum variants, on the command line and in results.

/// Implements `Display` and `FromStr` for an enum from `Variant = "name"` pairs.
#[macro_export]
macro_rules! impl_names {
    ($choice:ident, $($variant:ident = $name:literal),+) => {
        impl std::fmt::Display for $choice {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $name),+ })
            }
        }

        impl std::str::FromStr for $choice {
            type Err = $crate::error::Error;

            fn from_str(name: &str) -> $crate::error::Result<Self> {
                match name {
                    $(_ if name.eq_ignore_ascii_case($name) => Ok(Self::$variant),)+
                    _ => Err($crate::error::Error::new("choice_unknown", format!("{name:?} is not known"), format!("Give one of {}", [$($name),+].join(", ")))),
                }
            }
        }
    };
}
