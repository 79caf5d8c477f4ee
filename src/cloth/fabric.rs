//! The weight, stiffness and friction of kinds of cloth.

/// Typical figures for a kind of cloth, not measured ones.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fabric {
    pub name: &'static str,
    pub kg_per_m2: f32,
    /// The tension that would double its length.
    pub stretch_n_per_m: f32,
    pub bending_n_m: f32,
    pub friction: f32,
    /// How far it can be stretched and still be worn.
    pub give: f32,
}

const fn fabric(name: &'static str, [kg_per_m2, stretch_n_per_m, bending_n_m, friction, give]: [f32; 5]) -> Fabric {
    Fabric { name, kg_per_m2, stretch_n_per_m, bending_n_m, friction, give }
}

impl Fabric {
    pub const COTTON: Self = fabric("cotton", [0.15, 600.0, 1.5e-5, 0.45, 0.04]);
    pub const DENIM: Self = fabric("denim", [0.4, 2000.0, 2e-4, 0.55, 0.04]);
    pub const SILK: Self = fabric("silk", [0.06, 400.0, 1.5e-6, 0.2, 0.02]);
    pub const KNIT: Self = fabric("knit", [0.18, 80.0, 8e-6, 0.5, 0.2]);
    pub const LEATHER: Self = fabric("leather", [0.8, 6000.0, 2e-3, 0.7, 0.02]);
    pub const WOOL: Self = fabric("wool", [0.35, 900.0, 1.5e-4, 0.6, 0.05]);
    pub const ALL: [Self; 6] = [Self::COTTON, Self::DENIM, Self::SILK, Self::KNIT, Self::LEATHER, Self::WOOL];
}

impl std::str::FromStr for Fabric {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = Self::ALL.into_iter().find(|fabric| fabric.name.eq_ignore_ascii_case(text));
        known.ok_or_else(|| format!("the fabrics are {}", Self::ALL.map(|fabric| fabric.name).join(", ")))
    }
}
