//! Characteristic strengths of sprayed concrete by EN 1992-1-1:2004, as applied by Uotinen (2011, section 3.1).

use shotcrete_core::units::{DesignValue, Gigapascals, Megapascals, Millimetres, NewtonsPerMetre};

/// The classes of Uotinen's table 4-1 and the higher ones of EN 1992-1-1 table 3.1, each with its cylinder strength in MPa.
pub const STRENGTH_CLASSES: [(&str, f64); 17] = [
    ("C8/10", 8.0),
    ("C12/15", 12.0),
    ("C16/20", 16.0),
    ("C20/25", 20.0),
    ("C25/30", 25.0),
    ("C28/35", 28.0),
    ("C30/37", 30.0),
    ("C32/40", 32.0),
    ("C35/45", 35.0),
    ("C40/50", 40.0),
    ("C45/55", 45.0),
    ("C50/60", 50.0),
    ("C55/67", 55.0),
    ("C60/75", 60.0),
    ("C70/85", 70.0),
    ("C80/95", 80.0),
    ("C90/105", 90.0),
];

/// Above this f_ck, the tensile strength grows more slowly (EN 1992-1-1 table 3.1).
pub const HIGH_STRENGTH: Megapascals = Megapascals(50.0);

/// The nationally chosen α_cc and α_ct. Plain concrete's are lower, for its lack of ductility.
#[derive(Debug, Clone, Copy)]
pub struct Annex {
    pub with_fibres: [f64; 2],
    pub plain: [f64; 2],
}

impl Annex {
    pub const NAMED: [(&str, Self); 2] = [
        ("finland", Self { with_fibres: [0.85, 1.0], plain: [0.68, 0.60] }),
        ("recommended", Self { with_fibres: [1.0, 1.0], plain: [0.80, 0.80] }),
    ];
}

#[derive(Debug, Clone, Copy)]
pub struct Concrete {
    /// f_ck.
    pub cylinder_strength: Megapascals,
    /// The class's f_ctk,0.05.
    pub class_tensile: Megapascals,
    pub fibres: bool,
    pub alpha_cc: f64,
    pub alpha_ct: f64,
    /// σ_cp, the design compression in the lining's plane.
    pub normal_stress: Megapascals,
    /// Tested values of f_ctk,0.05 and of the flexural strength at first crack, in place of the class's.
    pub tested_tensile: Option<Megapascals>,
    pub tested_flexural: Option<Megapascals>,
}

/// f_ctk,0.05 = 0.7 f_ctm, with f_ctm = 0.3 f_ck^(2/3), or 2.12 ln(1 + f_cm/10) above C50/60 (EN 1992-1-1 table 3.1).
pub fn tensile_fractile(cylinder_strength: Megapascals) -> Megapascals {
    match cylinder_strength > HIGH_STRENGTH {
        true => Megapascals(0.7 * 2.12 * (1.0 + (cylinder_strength.0 + 8.0) / 10.0).ln()),
        false => Megapascals(0.7 * 0.3 * cylinder_strength.0.powf(2.0 / 3.0)),
    }
}

/// max(1.6 − t/1000, 1): a thin section is stronger in bending than in tension (EN 1992-1-1 eq. 3.23).
pub fn depth_factor(t: Millimetres) -> f64 {
    (1.6 - t.0 / 1000.0).max(1.0)
}

impl Concrete {
    /// f_ctm (EN 1992-1-1, table 3.1).
    pub fn mean_tensile_strength(&self) -> Megapascals {
        Megapascals(self.class_tensile.0 / 0.7)
    }

    /// α_cc f_ck (Uotinen eq. 1 and 5).
    pub fn compressive_strength(&self) -> Megapascals {
        Megapascals(self.alpha_cc * self.cylinder_strength.0)
    }

    /// α_ct f_ctk,0.05 (Uotinen eq. 2 and 6).
    pub fn tensile_strength(&self) -> Megapascals {
        Megapascals(self.alpha_ct * self.tested_tensile.unwrap_or(self.class_tensile).0)
    }

    /// √(f_ctd² + σ_cp f_ctd) (EN 1992-1-1 eq. 12.5; Uotinen eq. 3 and 7).
    pub fn shear_strength(&self, partial_factor: f64) -> DesignValue<Megapascals> {
        let tensile = self.tensile_strength().0 / partial_factor;
        DesignValue(Megapascals((tensile * (tensile + self.normal_stress.0)).sqrt()))
    }

    /// σ_c,lim = f_cd − 2 √(f_ctd (f_ctd + f_cd)), beyond which [`Self::shear_strength`] does not hold (eq. 12.7).
    pub fn normal_stress_limit(&self, partial_factor: f64) -> Megapascals {
        let (compressive, tensile) = (self.compressive_strength().0, self.tensile_strength().0);
        Megapascals((compressive - 2.0 * (tensile * (tensile + compressive)).sqrt()) / partial_factor)
    }

    /// f_ct,fl, at first crack (Uotinen eq. 4 and 8).
    pub fn flexural_tensile_strength(&self, t: Millimetres) -> Megapascals {
        Megapascals(self.tested_flexural.map_or(depth_factor(t) * self.tensile_strength().0, |f| self.alpha_ct * f.0))
    }

    /// f_cm = f_ck + 8 (EN 1992-1-1 table 3.1).
    pub fn mean_strength(&self) -> Megapascals {
        Megapascals(self.cylinder_strength.0 + 8.0)
    }

    /// E_cm = 22 (f_cm/10)^0.3 (EN 1992-1-1 table 3.1; Uotinen table 4-1).
    pub fn modulus(&self) -> Gigapascals {
        Gigapascals(22.0 * (self.mean_strength().0 / 10.0).powf(0.3))
    }

    /// G_F = 73 f_cm^0.18, and ten times that with fibres (Bjureland et al. 2020, eq. 1 and 2).
    pub fn fracture_energy(&self) -> NewtonsPerMetre {
        NewtonsPerMetre(73.0 * self.mean_strength().0.powf(0.18) * if self.fibres { 10.0 } else { 1.0 })
    }
}
