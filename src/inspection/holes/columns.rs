//! The columns of a drilling log, in English, Norwegian, Swedish, Finnish and German.

use shotcrete_core::input::Column;

/// Aliases that mean "measured" take priority, since a plain "thickness" column next to one is the design value.
#[rustfmt::skip]
pub(super) const DRILLED: Column = Column {
    name: "thickness_mm",
    aliases: &[
        "drilledthickness", "measuredthickness", "actualthickness", "målttykkelse", "uppmätttjocklek", "mätttjocklek",
        "mitattupaksuus", "gemessenedicke", "istdicke", "iststärke",
        "thickness", "shotcretethickness", "tykkelse", "tjukkleik", "betongtykkelse", "sprøytebetongtykkelse",
        "tjocklek", "betongtjocklek", "sprutbetongtjocklek", "paksuus", "kerrospaksuus", "ruiskubetoninpaksuus",
        "dicke", "schichtdicke", "spritzbetondicke", "stärke", "schichtstärke", "spritzbetonstärke",
        "drilled", "depth", "holedepth", "measured", "målt", "dybde", "hulldybde", "uppmätt", "djup", "håldjup",
        "mitattu", "syvyys", "gemessen", "ist", "istwert", "tiefe", "bohrtiefe",
    ],
    metres_per_unit: 1e-3,
};

#[rustfmt::skip]
pub(super) const REQUIRED: Column = Column {
    name: "required_mm",
    aliases: &[
        "required", "requiredthickness", "thicknessrequired", "requirement", "specified", "specifiedthickness",
        "designthickness", "nominalthickness", "targetthickness", "req", "reqd",
        "krav", "kravtykkelse", "tykkelsekrav", "tykkelseskrav", "kravtiltykkelse", "prosjektert", "prosjekterttykkelse",
        "bestilt", "bestilttykkelse", "beskrevettykkelse",
        "kravtjocklek", "tjocklekkrav", "tjocklekskrav", "föreskriven", "föreskriventjocklek", "erforderlig",
        "erforderligtjocklek", "projekterad", "projekteradtjocklek",
        "vaatimus", "paksuusvaatimus", "vaadittu", "vaadittupaksuus", "suunniteltupaksuus", "nimellispaksuus",
        "soll", "solldicke", "dickesoll", "sollstärke", "sollwert", "anforderung", "gefordert", "gefordertedicke",
        "erforderlich", "erforderlichedicke", "nenndicke", "mindestdicke",
    ],
    metres_per_unit: 1e-3,
};

#[rustfmt::skip]
pub(super) const NAME: Column = Column {
    name: "hole",
    aliases: &[
        "hole", "holeid", "holeno", "holename", "hull", "hullnr", "borhull", "hål", "hålnr", "borrhål", "reikä",
        "loch", "bohrloch", "bohrung",
    ],
    metres_per_unit: 1.0,
};

#[rustfmt::skip]
pub(super) const GROUP: Column = Column {
    name: "group",
    aliases: &[
        "group", "groupid", "groupno", "cross", "series", "set", "test", "gruppe", "grupp", "serie", "kryss", "ryhmä",
        "sarja",
    ],
    metres_per_unit: 1.0,
};

/// The other columns of `hole-results.csv`, so that it can be read back as a log.
pub(super) const RESULT_COLUMNS: Column =
    Column { name: "", aliases: &["line", "scanned", "difference"], metres_per_unit: 1.0 };
