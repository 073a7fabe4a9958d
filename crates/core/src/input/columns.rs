//! Columns shared by several tables, with their aliases in English, Norwegian, Swedish, Finnish and German.

/// A length column that a table may contain, and its aliases.
#[derive(Debug, Clone, Copy)]
pub struct Column {
    /// The name that messages use.
    pub name: &'static str,
    /// Lower case, without unit or punctuation, in order of priority.
    pub aliases: &'static [&'static str],
    /// Metres per unit of the returned values. The same unit is assumed if the header states none.
    pub metres_per_unit: f64,
}

#[rustfmt::skip]
pub const CHAINAGE: Column = Column {
    name: "chainage_m",
    aliases: &[
        "chainage", "station", "sta", "ch", "stationing",
        "pel", "pelnr", "pelnummer", "profilnr", "profilnummer", "profil", "stasjon", "kjeding",
        "längdmätning", "sektion", "kmtal",
        "paalu", "paaluluku", "paalulukema", "pl",
        "stationierung", "kilometrierung", "tunnelmeter", "vortriebsmeter", "tm",
    ],
    metres_per_unit: 1.0,
};

#[rustfmt::skip]
pub const ARC: Column = Column {
    name: "arc_m",
    aliases: &[
        "arc", "arclength", "bue", "buelengde", "båge", "båglängd", "kaari", "kaarenpituus", "kaaripituus",
        "bogen", "bogenlänge", "abwicklung",
    ],
    metres_per_unit: 1.0,
};

#[rustfmt::skip]
pub const X: Column = Column {
    name: "x",
    aliases: &[
        "x", "easting", "east", "eastings", "øst", "østing", "østlig", "aust", "austing", "öster", "östlig", "östra",
        "itä", "itäinen", "rechtswert", "ostwert", "rechts", "osten", "rw", "e", "ø", "ö",
    ],
    metres_per_unit: 1.0,
};

#[rustfmt::skip]
pub const Y: Column = Column {
    name: "y",
    aliases: &[
        "y", "northing", "north", "northings", "nord", "nording", "nordlig", "norr", "norra",
        "pohjoinen", "pohjois", "hochwert", "nordwert", "hoch", "norden", "hw", "n",
    ],
    metres_per_unit: 1.0,
};

#[rustfmt::skip]
pub const Z: Column = Column {
    name: "z",
    aliases: &[
        "z", "elevation", "elev", "height", "h", "level", "rl",
        "høyde", "høgd", "høgde", "kote", "höjd", "nivå", "plushöjd", "korkeus", "korko", "korkeusasema", "höhe",
    ],
    metres_per_unit: 1.0,
};

/// Height and point headings that identify a country whose surveyors call the northing X.
pub(super) const NORTH_IS_X: Column = Column {
    name: "",
    aliases: &["høyde", "høgd", "høgde", "kote", "höjd", "korkeus", "korko", "höhe", "punkt", "punktnr", "piste"],
    metres_per_unit: 1.0,
};

/// The identifier of a surveyed point.
#[rustfmt::skip]
pub const POINT_NAME: Column = Column {
    name: "name",
    aliases: &[
        "name", "id", "label", "point", "pointid", "pointname", "pointnumber", "no", "nr", "number", "pt",
        "navn", "namn", "nimi", "punkt", "punktnr", "punktnummer", "punktnavn", "punktnamn", "punktname", "punktid",
        "pkt", "pktnr", "nummer", "piste", "pistenumero", "tunnus", "nro", "numero",
    ],
    metres_per_unit: 1.0,
};
