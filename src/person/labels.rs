//! Each cell's probability of being hair, skin, face, clothes or an accessory.

use fitroom_capture::Vec2;
use fitroom_capture::picture::Grey;

use super::grid::Grid;
use crate::maths::{from_byte, to_byte};

/// What a pixel of a person can be, in the parser's order. Whatever is none of them is backdrop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Hair,
    Skin,
    Face,
    Clothes,
    /// Shoes, glasses, bags and hats.
    Accessory,
}

impl Class {
    pub const COUNT: usize = 5;
    pub const ALL: [Self; Self::COUNT] = [Self::Hair, Self::Skin, Self::Face, Self::Clothes, Self::Accessory];
}

/// Each cell's probability of each class.
#[derive(Clone)]
pub struct Labels {
    pub grid: Grid,
    pub planes: [Grey; Class::COUNT],
}

impl std::ops::Index<Class> for Labels {
    type Output = Grey;

    fn index(&self, class: Class) -> &Grey {
        &self.planes[class as usize]
    }
}

impl Labels {
    pub fn from_fn(grid: Grid, mut shares: impl FnMut(Vec2) -> [f32; Class::COUNT]) -> Self {
        let cells = grid.plane(|_, point_px| shares(point_px).map(to_byte));
        Self { grid, planes: std::array::from_fn(|class| cells.map(|cell| cell[class])) }
    }

    pub fn map(&self, grid: Grid, convert: impl FnMut(&Grey) -> Grey) -> Self {
        Self { grid, planes: self.planes.each_ref().map(convert) }
    }

    pub fn on(&self, grid: Grid) -> Self {
        self.map(grid, |plane| grid.resample(plane, &self.grid))
    }

    /// From 0 to 1; 0 outside the grid.
    pub fn at(&self, class: Class, point_px: Vec2) -> f32 {
        let cell = self.grid.to_cell(point_px);
        if self[class].contains(cell) { from_byte(self[class].nearest(cell)) } else { 0.0 }
    }

    /// The probability of any of some classes.
    pub fn sum(&self, classes: &[Class]) -> Grey {
        let none = Grey::zeroed(self.grid.width, self.grid.height);
        classes.iter().fold(none, |sum, &class| sum.zip(&self[class], u8::saturating_add))
    }

    pub fn person(&self) -> Grey {
        self.sum(&Class::ALL)
    }

    /// Drops faint hair, skin and accessories that lie apart from any sure cell of their class. Colour would make much
    /// of them, since a blurred edge between cloth and wall has the colours of neither.
    pub fn without_traces(mut self) -> Self {
        const SURE: u8 = 110;
        const REACH_CELLS: f32 = 2.0;
        for class in [Class::Hair, Class::Skin, Class::Face, Class::Accessory] {
            let near = self[class].map(|share| 255 * u8::from(share > SURE)).dilated(REACH_CELLS);
            self.planes[class as usize] = self[class].zip(&near, u8::min);
        }
        self
    }

    /// Gives the clothes whatever faint hair lies on them away from any sure hair. The lining of a hood is as dark.
    pub fn drop_faint_hair(&mut self, cells_per_torso: f32) {
        const SURE: u8 = 215;
        /// Strands reach this far from sure hair.
        const REACH: f32 = 0.03;
        let reach = (REACH * cells_per_torso).max(1.0);
        let near = self[Class::Hair].map(|share| 255 * u8::from(share > SURE)).opened(1.0).dilated(reach);
        let on_clothes = self[Class::Clothes].map(|share| 255 * u8::from(share > 127)).dilated(reach);
        let faint =
            on_clothes.zip(&near, u8::saturating_sub).zip(&self[Class::Hair], |faint, hair| faint * u8::from(hair > 0));
        self.give_plane_to_clothes(Class::Hair, &faint);
    }

    /// Moves a share, out of 255, of one cell of a class.
    #[inline]
    pub(super) fn give(&mut self, from: Class, to: Class, at: (usize, usize), share: u8) {
        let moved = to_byte(from_byte(self[from][at]) * from_byte(share));
        self.planes[from as usize][at] -= moved;
        self.planes[to as usize][at] = self[to][at].saturating_add(moved);
    }

    #[inline]
    pub(super) fn give_to_clothes(&mut self, class: Class, at: (usize, usize), share: u8) {
        self.give(class, Class::Clothes, at, share);
    }

    /// The same in every cell.
    pub(super) fn give_plane_to_clothes(&mut self, class: Class, shares: &Grey) {
        shares.zip(&self[class], u8::min).for_each_above(0, |at| self.give_to_clothes(class, at, shares[at]));
    }

    /// Goes each cell's share of the way to other labels of the same grid.
    pub fn mix_in(&mut self, other: &Labels, shares: &Grey) {
        for (own, other) in self.planes.iter_mut().zip(&other.planes) {
            for ((own, &other), &share) in own.pixels_mut().iter_mut().zip(other.pixels()).zip(shares.pixels()) {
                let share = u16::from(share);
                *own = ((u16::from(*own) * (255 - share) + u16::from(other) * share + 127) / 255) as u8;
            }
        }
    }
}
