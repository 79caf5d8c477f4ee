//! How one garment is drawn in a picture: from its filmed layers, or from its mesh.

use fitroom_db::Part;

use crate::mirror::mesh_mode::drawing::Drawing;
use crate::mirror::warp::layer::Layer;

#[derive(Clone, Copy)]
pub enum Appearance<'a> {
    Layers(&'a [Layer<'a>]),
    Mesh(&'a Drawing),
}

impl<'a> Appearance<'a> {
    pub fn layers(self) -> &'a [Layer<'a>] {
        if let Appearance::Layers(layers) = self { layers } else { &[] }
    }

    /// The level of a limb that the cloth reaches; 0 where there is none.
    pub fn end_level(&self, limb: Part) -> f32 {
        match self {
            Appearance::Layers(layers) => {
                layers.iter().find(|layer| layer.part == limb).map_or(0.0, |layer| layer.end_level)
            }
            Appearance::Mesh(drawing) if limb.is_arm() => drawing.sleeve_ends[limb.side() as usize],
            Appearance::Mesh(_) => 0.0,
        }
    }

    pub fn has_far_side(&self) -> bool {
        self.layers().iter().any(Layer::is_far_side)
    }
}

pub fn end_level(looks: &[Appearance], limb: Part) -> f32 {
    looks.iter().map(|look| look.end_level(limb)).fold(0.0, f32::max)
}

pub fn has_sleeves(looks: &[Appearance]) -> bool {
    Part::ARMS.into_iter().any(|arm| end_level(looks, arm) != 0.0)
}
