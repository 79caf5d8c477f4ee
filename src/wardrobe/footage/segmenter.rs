//! Tells the garment from the model's other clothes, in two graph cuts. The first joins patches with like features,
//! wherever they lie, and starts from where the kind is worn. The second moves its border on to the picture's edges.

use std::path::Path;
use std::thread::JoinHandle;

use anyhow::{Context, Result};
use fitroom_capture::picture::{Grey, Plane};
use fitroom_capture::{Vec2, Vec3};
use fitroom_db::{Kind, Part};
use nalgebra::{DMatrix, DVector};

use super::grid_cut::{cielab, cut};
use super::kind_prior::{ARM_PRIOR, nearest_limb, parting_row_px, prior};
use super::shot::FootageCrop;
use crate::maths::{bounds, from_byte, lerp, quantile, smoothstep};
use crate::min_cut;
use crate::person::{Class, ColourHistogram, FeatureNetwork, Figure, Grid, LogOddsTable, PatchFeatures};

// The numbers below were tuned on the even rows of the street photos; see `docs/performance.md`.
const PATCH_SIDE: f32 = 0.085;
const MOST_PATCHES: f32 = 560.0;
/// A patch with less cloth than this takes no part.
const LEAST_CLOTH: f32 = 0.3;
/// The share of the clothes' mean feature that is taken out, and the weight of 100 CIELAB units beside the features.
const CENTRING: f32 = 0.5;
const COLOUR_WEIGHT: f32 = 0.3;
/// Affinity falls by a factor of e over this distance, counted from half that of a patch's sixth neighbour.
const TEMPERATURE: f32 = 0.08;
const NEIGHBOUR: usize = 5;
/// What it costs to part a patch from all that are like it, in units of a sure prior.
const COHESION: f32 = 17.0;
/// The priors against the frame's bottom edge and what the parser calls an accessory.
const EDGE_PRIOR: f32 = 0.7;
const ACCESSORY_PRIOR: f32 = 0.5;
/// Against clothes that part into two legs, when a skirt or a dress is meant.
const TIGHTS_PRIOR: f32 = 1.0;
/// The second cut: its cells, the cost of its length, and the weight of colour.
const CELLS_PER_TORSO: f32 = 50.0;
const SMOOTHNESS: f32 = 3.0;
const BAND_WIDTH: f32 = 0.13;
const COLOUR_ODDS: f32 = 0.7;

/// The features' network, which loads while the model is being found.
pub struct FeatureLoader {
    loading: Option<JoinHandle<Result<Option<FeatureNetwork>>>>,
    loaded: Option<FeatureNetwork>,
}

impl Drop for FeatureLoader {
    /// The runtime must not be at work when the process ends.
    fn drop(&mut self) {
        self.loading.take().map(JoinHandle::join);
    }
}

impl FeatureLoader {
    pub fn start(assets: &Path) -> Self {
        let assets = assets.to_owned();
        Self { loading: Some(std::thread::spawn(move || FeatureNetwork::load(&assets))), loaded: None }
    }

    /// Waits for it. `None` where it is not installed.
    pub fn network(&mut self) -> Result<Option<&mut FeatureNetwork>> {
        if let Some(loading) = self.loading.take() {
            self.loaded = loading.join().ok().context("loading the features stopped unexpectedly")??;
        }
        Ok(self.loaded.as_mut())
    }
}

/// A plane of the labels' grid, averaged over the cells of a coarser one.
pub fn averaged(plane: &Grey, from: &Grid, to: &Grid) -> Plane<f32> {
    /// The blur against aliasing, in the coarser cells.
    const ANTIALIAS_SIGMA_CELLS: f32 = 0.35;
    to.resample(&plane.blurred(ANTIALIAS_SIGMA_CELLS * to.step_px as f32 / from.step_px as f32), from).map(from_byte)
}

/// Cells of this side over the clothes in a crop.
fn clothes_grid(crop: &FootageCrop, side_px: impl Fn(Vec2) -> f32) -> Grid {
    /// The grid holds every label of clothes above this, out of 255, with this margin in torso lengths.
    const LEAST_LABEL: u8 = 100;
    const GRID_MARGIN: f32 = 0.1;
    let grid = crop.labels.grid;
    let clothes = crop.labels.sum(&[Class::Clothes, Class::Accessory]);
    let cells = (0..grid.height).flat_map(|y| (0..grid.width).map(move |x| (x, y)));
    let below_head = |point_px: &Vec2| crop.body.figure.head_gap(*point_px) > 0.0;
    let (low, high) =
        bounds(cells.filter(|&at| clothes[at] > LEAST_LABEL).map(|(x, y)| grid.to_px(x, y)).filter(below_head));
    let margin_px = Vec2::repeat(GRID_MARGIN * crop.body.figure.torso_px);
    let size_px = (high - low).sup(&Vec2::zeros()) + 2.0 * margin_px;
    Grid::covering((low - margin_px, high + margin_px), side_px(size_px).round() as usize, crop.colour.size())
}

/// How alike the patches of one crop's clothes are.
pub struct Affinities {
    grid: Grid,
    /// Each patch's place, and its shares of clothes and of accessories.
    patches: Vec<((usize, usize), f32, f32)>,
    between: DMatrix<f32>,
    /// Each cell's colour in CIELAB.
    lab: Plane<Vec3>,
    figure: Figure,
    bottom_px: f32,
    /// See [`parting_row_px`].
    parting_px: Option<f32>,
}

impl Affinities {
    pub fn of(crop: &FootageCrop, network: Option<&mut FeatureNetwork>) -> Result<Self> {
        let figure = crop.body.figure.clone();
        let grid =
            clothes_grid(crop, |size_px| (PATCH_SIDE * figure.torso_px).max((size_px.product() / MOST_PATCHES).sqrt()));
        let [clothes, accessory] =
            [Class::Clothes, Class::Accessory].map(|class| averaged(&crop.labels[class], &crop.labels.grid, &grid));
        let cells = (0..grid.height).flat_map(|y| (0..grid.width).map(move |x| (x, y)));
        let patches =
            Vec::from_iter(cells.map(|at| (at, clothes[at], accessory[at])).filter(|own| own.1 + own.2 > LEAST_CLOTH));
        let describe = |network: &mut FeatureNetwork| {
            network.describe(&grid.refined(grid.step_px).sample(&crop.colour), (grid.width, grid.height))
        };
        let features = network.filter(|_| !patches.is_empty()).map(describe).transpose()?;
        let mut own = Self {
            grid,
            patches,
            between: DMatrix::zeros(0, 0),
            lab: cielab(&grid.sample(&crop.colour)),
            figure,
            bottom_px: crop.colour.height() as f32,
            parting_px: parting_row_px(&crop.body.figure, &crop.labels),
        };
        own.between = own.affinities(own.distances(features));
        Ok(own)
    }

    /// Without features, colour counts for more and nearness stands in for them.
    fn distances(&self, features: Option<PatchFeatures>) -> DMatrix<f32> {
        /// The weight of lightness beside chroma, and that of colour when there are no features.
        const LIGHTNESS_WEIGHT: f32 = 0.6;
        const LONE_COLOUR_WEIGHT: f32 = 2.0;
        let count = self.patches.len();
        let lab = self.lab.map(|lab| Vec3::new(LIGHTNESS_WEIGHT * lab.x, lab.y, lab.z) / 100.0);
        let place = |n: usize| self.patches[n].0;
        let by_colour = DMatrix::from_fn(count, count, |a, b| (lab[place(a)] - lab[place(b)]).norm());
        let Some(features) = features else {
            let apart = |a: usize, b: usize| {
                (place(a).0.abs_diff(place(b).0) as f32).hypot(place(a).1.abs_diff(place(b).1) as f32)
            };
            return by_colour * LONE_COLOUR_WEIGHT + DMatrix::from_fn(count, count, |a, b| PATCH_SIDE * apart(a, b));
        };
        let mut own =
            features.select_columns(&Vec::from_iter((0..count).map(|n| place(n).1 * self.grid.width + place(n).0)));
        let mean: DVector<f32> = own.column_mean() * CENTRING;
        for mut patch in own.column_iter_mut() {
            patch -= &mean;
            patch /= patch.norm().max(1e-6);
        }
        (own.transpose() * &own).map(|cosine| 1.0 - cosine) + by_colour * COLOUR_WEIGHT
    }

    fn affinities(&self, mut distances: DMatrix<f32>) -> DMatrix<f32> {
        /// A patch is put this far from itself, so that it is not its own neighbour.
        const SELF_DISTANCE: f32 = 3.0;
        let count = self.patches.len();
        distances.fill_diagonal(SELF_DISTANCE);
        let rank = NEIGHBOUR as f32 / count.max(NEIGHBOUR + 1) as f32;
        let scales =
            Vec::from_iter(distances.column_iter().map(|column| quantile(column.iter().copied(), rank).unwrap_or(0.0)));
        let raw = DMatrix::from_fn(count, count, |a, b| {
            ((0.25 * (scales[a] + scales[b]) - distances[(a, b)]) / TEMPERATURE).exp()
        });
        let shares = Vec::from_iter(
            raw.column_iter().zip(&self.patches).map(|(column, own)| (own.1 + own.2) / (column.sum() + 1e-20).sqrt()),
        );
        DMatrix::from_fn(count, count, |a, b| COHESION * raw[(a, b)] * shares[a] * shares[b])
    }

    /// From 0 to 1, how surely clothes at a pixel run out of the bottom of the frame.
    fn edge_share(&self, point_px: Vec2) -> f32 {
        /// The heights above that edge between which the share rises, in torso lengths.
        const OFF_EDGE_HEIGHT: f32 = 0.2;
        const ON_EDGE_HEIGHT: f32 = 0.05;
        smoothstep((self.bottom_px - point_px.y) / self.figure.torso_px, OFF_EDGE_HEIGHT, ON_EDGE_HEIGHT)
    }

    /// From 0 to 1, how much more a patch's colour is that of the clothes on the frame's bottom edge than of the chest.
    fn likeness_to_edge(&self, at: (usize, usize)) -> f32 {
        const CHEST_LEVEL: f32 = 0.7;
        /// Only patches with more clothes than this are compared.
        const SOLID_PATCH_SHARE: f32 = 0.8;
        /// In CIELAB units, the likeness rises as the edge's colour leads the chest's by more, and as it is itself
        /// nearer.
        const FAINT_LEAD: f32 = 8.0;
        const CLEAR_LEAD: f32 = 20.0;
        const UNLIKE_DISTANCE: f32 = 12.0;
        const ALIKE_DISTANCE: f32 = 6.0;
        let nearest = |is_chosen: &dyn Fn(Vec2) -> bool| {
            let solid = self
                .patches
                .iter()
                .filter(|&&((x, y), clothes, _)| clothes > SOLID_PATCH_SHARE && is_chosen(self.grid.to_px(x, y)));
            solid.map(|other| (self.lab[other.0] - self.lab[at]).norm()).reduce(f32::min)
        };
        let from_chest = nearest(&|point_px| self.figure.to_chart(Part::Trunk, point_px).y < CHEST_LEVEL);
        let from_edge = nearest(&|point_px| self.edge_share(point_px) > 0.5);
        from_chest.zip(from_edge).map_or(0.0, |(chest, edge)| {
            smoothstep(chest - edge, FAINT_LEAD, CLEAR_LEAD) * smoothstep(edge, UNLIKE_DISTANCE, ALIKE_DISTANCE)
        })
    }

    /// The first cut.
    pub fn select(&self, kind: Kind) -> Selection {
        const WEAKEST: f32 = 1e-3;
        /// The gains for the garment are multiplied by each of these in turn, until the cut finds some of it.
        const BOOSTS: [f32; 3] = [1.0, 2.5, 6.0];
        /// The share of a patch's vote that comes from those like it, and the smoothing of the votes.
        const ALIKE_VOTE_SHARE: f32 = 0.3;
        const VOTE_SIGMA_CELLS: f32 = 0.45;
        /// A border counts as at least this long.
        const SHORTEST_BORDER_PATCHES: usize = 3;
        let count = self.patches.len();
        let gains = Vec::from_iter(self.patches.iter().map(|&((x, y), clothes, accessory)| {
            let point_px = self.grid.to_px(x, y);
            let mut prior = prior(&self.figure, kind, point_px);
            // A photo of a top shows its hem, so what runs out of the bottom is likely something else.
            if kind.covers_chest() && prior < ARM_PRIOR {
                let is_top = matches!(kind, Kind::Vest | Kind::TShirt | Kind::Shirt);
                let by_colour = if is_top { self.likeness_to_edge((x, y)) } else { 0.0 };
                prior -= EDGE_PRIOR * self.edge_share(point_px).max(by_colour);
            }
            if matches!(kind, Kind::Skirt | Kind::Dress) && self.parting_px.is_some_and(|row_px| point_px.y > row_px) {
                prior = prior.min(-TIGHTS_PRIOR);
            }
            prior * clothes + (prior.min(0.0) - ACCESSORY_PRIOR) * accessory
        }));
        let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (b, a))).filter(|&pair| self.between[pair] > WEAKEST);
        let (edges, costs): (Vec<_>, Vec<_>) = pairs.map(|(a, b)| ([a as u32, b as u32], self.between[(a, b)])).unzip();
        // A small garment can be outweighed by all that is a little like it.
        let cut_with = |boost: f32| {
            min_cut::label(&Vec::from_iter(gains.iter().map(|&gain| gain.max(boost * gain))), &edges, &costs)
        };
        let labels = BOOSTS
            .into_iter()
            .map(cut_with)
            .find(|labels| labels.contains(&true))
            .unwrap_or_else(|| vec![false; count]);
        let sides = DVector::from_iterator(count, labels.into_iter().map(|is| if is { 1.0 } else { -1.0 }));
        let mut votes: Plane<[f32; 2]> = Plane::zeroed(self.grid.width, self.grid.height);
        for (n, &(at, clothes, accessory)) in self.patches.iter().enumerate() {
            // A patch that lies across the border is like both sides, and leaves the second cut more room.
            let around = self.between.column(n).dot(&sides) / (self.between.column(n).sum() + 1e-9);
            votes[at] = [lerp(sides[n], around, ALIKE_VOTE_SHARE) * (clothes + accessory), clothes + accessory];
        }
        let crossing: f32 = edges
            .iter()
            .zip(&costs)
            .filter(|([a, b], _)| sides[*a as usize] != sides[*b as usize])
            .map(|(_, cost)| cost)
            .sum();
        let side_of = |x: usize, y: usize| votes[(x, y)][0];
        let is_border =
            |&&((x, y), ..): &&((usize, usize), f32, f32)| y > 0 && side_of(x, y) < 0.0 && side_of(x, y - 1) > 0.0;
        let border_affinity =
            crossing / (COHESION * self.patches.iter().filter(is_border).count().max(SHORTEST_BORDER_PATCHES) as f32);
        Selection {
            grid: self.grid,
            votes: votes.blurred(VOTE_SIGMA_CELLS),
            figure: self.figure.clone(),
            border_affinity,
        }
    }
}

/// Which clothes are the garment in one frame, roughly.
pub struct Selection {
    grid: Grid,
    /// From -1 to 1 times a weight, and that weight.
    votes: Plane<[f32; 2]>,
    pub figure: Figure,
    /// How alike the two sides of its lower border are: near 0 between two garments, and higher through one.
    pub border_affinity: f32,
}

/// The share of each cell's clothes that is the garment, by the second cut. `selections` are of this frame or of others
/// like it, each with its weight.
pub fn garment_share(crop: &FootageCrop, selections: &[(&Selection, f32)]) -> (Grid, Plane<f32>) {
    /// A cell with less clothes than this gets no vote, and one with a weaker vote than the second is on the border.
    const LEAST_VOTING_SHARE: f32 = 0.02;
    const BORDER_VOTE: f32 = 0.5;
    /// A cell teaches a colour from this vote and this share of clothes.
    const SAMPLE_VOTE: f32 = 0.6;
    const SAMPLE_CLOTHES_SHARE: f32 = 0.7;
    /// The bound on a colour's log-odds, and the higher one for the garment near the border.
    const MOST_LOG_ODDS: f32 = 3.0;
    const MOST_BORDER_LOG_ODDS: f32 = 6.0;
    /// The shares of clothes between which colour comes to count.
    const NO_COLOUR_SHARE: f32 = 0.1;
    const FULL_COLOUR_SHARE: f32 = 0.5;
    /// The weights in a cell's gain, and the gain that settles it without a cut.
    const CUBED_VOTE_WEIGHT: f32 = 3.0;
    const VOTE_WEIGHT: f32 = 0.5;
    const ACCESSORY_WEIGHT: f32 = 2.0;
    const SURE_GAIN: f32 = 4.5;
    let figure = &crop.body.figure;
    let grid = clothes_grid(crop, |_| figure.torso_px / CELLS_PER_TORSO);
    let [clothes, accessory] =
        [Class::Clothes, Class::Accessory].map(|class| averaged(&crop.labels[class], &crop.labels.grid, &grid));
    let weights = clothes.zip(&accessory, |clothes, accessory| clothes + accessory);
    let rough =
        grid.plane(
            |at, point_px| {
                if weights[at] > LEAST_VOTING_SHARE { carried_vote(figure, selections, point_px) } else { 0.0 }
            },
        );
    let view = grid.sample(&crop.colour);
    let near_border = rough
        .zip(&weights, |vote, weight| if vote.abs() < BORDER_VOTE && weight > 0.5 { 255 } else { 0 })
        .distance_outside_px();
    let mut palettes = [ColourHistogram::default(), ColourHistogram::default()];
    grid.plane(|at, _| {
        // Near the border the first cut may have given a band or a waistband to the wrong side.
        let is_near = near_border[at] < BAND_WIDTH * CELLS_PER_TORSO;
        if rough[at].abs() > SAMPLE_VOTE && weights[at] > SAMPLE_CLOTHES_SHARE && !is_near {
            palettes[usize::from(rough[at] < 0.0)].add(view[at]);
        }
    });
    let odds = LogOddsTable::new(&[&palettes[0]], &[&palettes[1]]);
    let gains = grid.plane(|at, _| {
        let by_colour = COLOUR_ODDS
            * odds.of(view[at]).clamp(
                -MOST_LOG_ODDS,
                if near_border[at] < BAND_WIDTH * CELLS_PER_TORSO { MOST_BORDER_LOG_ODDS } else { MOST_LOG_ODDS },
            )
            * smoothstep(weights[at], NO_COLOUR_SHARE, FULL_COLOUR_SHARE);
        CUBED_VOTE_WEIGHT * rough[at].powi(3) + VOTE_WEIGHT * rough[at] + by_colour - ACCESSORY_WEIGHT * accessory[at]
    });
    (grid, cut(&gains, &weights, &cielab(&view), SMOOTHNESS, SURE_GAIN))
}

/// The selections' vote at the same place of the body.
fn carried_vote(figure: &Figure, selections: &[(&Selection, f32)], point_px: Vec2) -> f32 {
    /// A point moves with a limb within this x of its chart, and below these levels of it.
    const LIMB_HALF_WIDTH: f32 = 0.13;
    const FIRST_ARM_LEVEL: f32 = 0.3;
    const FIRST_LEG_LEVEL: f32 = 1.1;
    /// The weight of a neutral vote, which prevails where the selections have no clothes.
    const NEUTRAL_WEIGHT: f32 = 0.02;
    let near = |limbs: [Part; 2], least_level: f32| {
        Some(nearest_limb(figure, limbs, point_px))
            .filter(|(_, chart)| chart.x.abs() < LIMB_HALF_WIDTH && chart.y > least_level)
    };
    let (part, chart) = near(Part::ARMS, FIRST_ARM_LEVEL)
        .or_else(|| near(Part::LEGS, FIRST_LEG_LEVEL))
        .unwrap_or_else(|| (Part::Trunk, figure.to_trunk_chart(point_px)));
    let rest = (point_px - figure.to_px(part, chart)) / figure.torso_px;
    let mut sum = Vec2::new(0.0, NEUTRAL_WEIGHT);
    for (selection, weight) in selections {
        let there_px = selection.figure.to_px(part, chart) + rest * selection.figure.torso_px;
        sum += Vec2::from(selection.votes.sample(selection.grid.to_cell(there_px))) * *weight;
    }
    sum.x / sum.y
}
