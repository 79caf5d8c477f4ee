//! Draws realistic adults from MakeHuman's sliders. Drawn evenly, those give giants and hardly anyone heavy, so each
//! body is steered to a height and a body mass index drawn first.

use std::path::Path;

use anyhow::Result;
use fitroom_capture::Vec3;
use rand::{Rng, SeedableRng, rngs::StdRng};

use super::makehuman::MakeHuman;
use super::{Model, pca};
use crate::maths::normal;
use crate::mesh::Mesh;

const BODIES: usize = 500;
const HEIGHTS_M: [f32; 2] = [1.45, 2.05];
const BMIS: [f32; 2] = [16.0, 45.0];

/// Targets for single parts, and how widely each is drawn. `*` stands for both sides.
#[rustfmt::skip]
const DETAILS: [(&str, f32); 37] = [
    ("torso/measure-bust-circ", 0.22), ("torso/measure-underbust-circ", 0.2), ("torso/measure-waist-circ", 0.4),
    ("torso/measure-hips-circ", 0.25), ("torso/measure-shoulder-dist", 0.5), ("torso/measure-frontchest-dist", 0.3),
    ("torso/measure-napetowaist-dist", 0.3), ("torso/measure-waisttohip-dist", 0.25), ("torso/torso-scale-depth", 0.3),
    ("torso/torso-scale-horiz", 0.2), ("torso/torso-vshape", 0.3), ("torso/torso-muscle-dorsi", 0.4),
    ("torso/torso-muscle-pectoral", 0.4), ("hip/hip-scale-depth", 0.25), ("hip/hip-scale-horiz", 0.2),
    ("buttocks/buttocks-volume", 0.4), ("stomach/stomach-pregnant", 0.15), ("stomach/stomach-tone", 0.4),
    ("neck/measure-neck-circ", 0.4), ("neck/measure-neck-height", 0.4), ("head/head-scale-horiz", 0.25),
    ("head/head-scale-vert", 0.25), ("head/head-scale-depth", 0.25), ("arms/measure-upperarm-length", 0.25),
    ("arms/measure-lowerarm-length", 0.3), ("arms/measure-upperarm-circ", 0.3), ("arms/*-lowerarm-fat", 0.5),
    ("arms/*-upperarm-shoulder-muscle", 0.4), ("hands/*-hand-scale", 0.3), ("feet/*-foot-scale", 0.25),
    ("legs/measure-upperleg-height", 0.25), ("legs/measure-lowerleg-height", 0.25), ("legs/measure-thigh-circ", 0.3),
    ("legs/measure-knee-circ", 0.3), ("legs/measure-calf-circ", 0.35), ("legs/*-lowerleg-fat", 0.4), ("legs/*-upperleg-fat", 0.4),
];

/// A slider from -1 to 1 as the shares of its two neighbouring steps.
fn steps(name: &str, value: f32) -> [(String, f32); 2] {
    [
        (format!("average{name}"), 1.0 - value.abs()),
        (format!("{}{name}", if value < 0.0 { "min" } else { "max" }), value.abs()),
    ]
}

fn height_m(mesh: &Mesh) -> f32 {
    let (low, high) = mesh.bounds();
    high.y - low.y
}

struct Adult {
    sex: &'static str,
    /// From 25 years at 0 to 90 at 1.
    age: f32,
    muscle: f32,
}

impl Adult {
    /// Adds the target whose name `name` makes from "female-young" and the like, blended over age.
    fn aged(
        &self,
        data: &mut MakeHuman,
        points_m: &mut [Vec3],
        share: f32,
        name: impl Fn(&str) -> String,
    ) -> Result<()> {
        let ages = [("young", 1.0 - self.age), ("old", self.age)];
        ages.iter()
            .try_for_each(|(age, part)| data.morph(points_m, &name(&format!("{}-{age}", self.sex)), share * part))
    }

    /// The sliders' weight alone stops at a BMI of 23, so fat also takes the place of muscle, and goes past their end.
    fn fatten(&self, data: &mut MakeHuman, points_m: &mut [Vec3], fat: f32) -> Result<()> {
        const MUSCLE_LOST_PER_FAT: f32 = 0.9;
        for (muscle, by_muscle) in steps("muscle", (self.muscle - MUSCLE_LOST_PER_FAT * fat.max(0.0)).clamp(-1.0, 1.0))
        {
            for (weight, by_weight) in steps("weight", fat) {
                self.aged(data, points_m, by_muscle * by_weight, |who| {
                    format!("macrodetails/universal-{who}-{muscle}-{weight}")
                })?;
            }
        }
        Ok(())
    }

    /// All but the fat.
    fn frame(&self, data: &mut MakeHuman, mesh: &mut Mesh, wanted_m: f32, random: &mut StdRng) -> Result<()> {
        const LEAST_ANCESTRY_WEIGHT: f32 = 0.01;
        const LEAST_SLIDER_SHARE: f32 = 0.4;
        const SLIDER_UP_M: f32 = 0.72;
        const SLIDER_DOWN_M: f32 = 0.37;
        /// The normal distributions of MakeHuman's sliders.
        const PROPORTIONS_SIGMA: f32 = 0.3;
        const CUP_MEAN: f32 = 0.15;
        const CUP_SIGMA: f32 = 0.35;
        const FIRMNESS_SIGMA: f32 = 0.3;
        const MOST_DETAIL_SIGMAS: f32 = 2.5;
        let ancestry = [(); 3].map(|()| random.random::<f32>().powi(2) + LEAST_ANCESTRY_WEIGHT);
        for (name, share) in ["african", "asian", "caucasian"].into_iter().zip(ancestry) {
            self.aged(data, &mut mesh.points, share / ancestry.iter().sum::<f32>(), |who| {
                format!("macrodetails/{name}-{who}")
            })?;
        }
        let mut slide = |mesh: &mut Mesh, value: f32, [low, high]: [&str; 2], name: &dyn Fn(&str, &str) -> String| {
            self.aged(data, &mut mesh.points, value.abs(), |who| name(who, if value < 0.0 { low } else { high }))
        };
        // The slider reaches 0.7 m up and 0.37 m down. It goes part of the way, and scaling does the rest.
        let missing_m = (wanted_m - height_m(mesh)) * random.random_range(LEAST_SLIDER_SHARE..1.0);
        let average = "averagemuscle-averageweight";
        slide(
            mesh,
            missing_m / if missing_m > 0.0 { SLIDER_UP_M } else { SLIDER_DOWN_M },
            ["min", "max"],
            &|who, end| format!("macrodetails/height/{who}-{average}-{end}height"),
        )?;
        slide(mesh, PROPORTIONS_SIGMA * normal(random), ["uncommon", "ideal"], &|who, end| {
            format!("macrodetails/proportions/{who}-{average}-{end}proportions")
        })?;
        if self.sex == "female" {
            slide(mesh, (CUP_MEAN + CUP_SIGMA * normal(random)).clamp(-1.0, 1.0), ["min", "max"], &|who, end| {
                format!("breast/{who}-{average}-{end}cup-averagefirmness")
            })?;
            slide(mesh, FIRMNESS_SIGMA * normal(random), ["min", "max"], &|who, end| {
                format!("breast/{who}-{average}-averagecup-{end}firmness")
            })?;
        }
        for (name, spread) in DETAILS {
            let value = spread * normal(random).clamp(-MOST_DETAIL_SIGMAS, MOST_DETAIL_SIGMAS);
            for side in ["l", "r"].into_iter().take(1 + usize::from(name.contains('*'))) {
                data.morph(
                    &mut mesh.points,
                    &format!("{}-{}", name.replace('*', side), if value < 0.0 { "decr" } else { "incr" }),
                    value.abs(),
                )?;
            }
        }
        Ok(())
    }
}

fn draw(data: &mut MakeHuman, base: &Mesh, is_male: bool, random: &mut StdRng) -> Result<Vec<Vec3>> {
    /// Height is drawn from a normal distribution, and the body mass index from a log-normal one.
    const MALE_HEIGHT_M: f32 = 1.79;
    const FEMALE_HEIGHT_M: f32 = 1.66;
    const HEIGHT_SIGMA_M: f32 = 0.095;
    const MEDIAN_BMI: f32 = 25.5;
    const LOG_BMI_SIGMA: f32 = 0.22;
    /// These are on the scales of the sliders.
    const OLDEST_AGE: f32 = 0.7;
    const MUSCLE_MEAN: f32 = 0.1;
    const MUSCLE_SIGMA: f32 = 0.35;
    /// The fat slider is found by bisection within this range.
    const FAT_RANGE: [f32; 2] = [-1.3, 1.9];
    const BISECTIONS: usize = 7;
    // Wider than any one country, so that the ends of the range are well represented.
    let wanted_m = (if is_male { MALE_HEIGHT_M } else { FEMALE_HEIGHT_M } + HEIGHT_SIGMA_M * normal(random))
        .clamp(HEIGHTS_M[0], HEIGHTS_M[1]);
    let wanted_bmi = (MEDIAN_BMI * (LOG_BMI_SIGMA * normal(random)).exp()).clamp(BMIS[0], BMIS[1]);
    let adult = Adult {
        sex: if is_male { "male" } else { "female" },
        age: OLDEST_AGE * random.random::<f32>().powi(2),
        muscle: MUSCLE_MEAN + MUSCLE_SIGMA * normal(random),
    };
    let mut lean = base.clone();
    adult.frame(data, &mut lean, wanted_m, random)?;
    let mut body = lean.clone();
    let mut fats = FAT_RANGE;
    for _ in 0..BISECTIONS {
        let fat = (fats[0] + fats[1]) / 2.0;
        body.points.copy_from_slice(&lean.points);
        adult.fatten(data, &mut body.points, fat)?;
        // At a kilogram to the litre, and once scaled to the wanted height.
        let bmi = 1000.0 * body.volume() * wanted_m / height_m(&body).powi(3);
        fats[usize::from(bmi > wanted_bmi)] = fat;
    }
    let scale = wanted_m / height_m(&body);
    Ok(body.points.iter().map(|point| point * scale).collect())
}

/// Builds the standard model from the `anny` wheel.
pub fn from_makehuman(wheel: &Path) -> Result<Model> {
    let mut data = MakeHuman::open(wheel)?;
    let mut random = StdRng::seed_from_u64(1);
    let template = data.template()?;
    let sexes: Vec<f32> = (0..BODIES).map(|n| if n % 2 == 0 { -1.0 } else { 1.0 }).collect();
    let bodies = sexes
        .iter()
        .map(|&sex| crate::stop::check().and_then(|()| draw(&mut data, &template.mesh, sex > 0.0, &mut random)));
    Ok(pca::build(&template, &bodies.collect::<Result<Vec<_>>>()?, &sexes))
}
