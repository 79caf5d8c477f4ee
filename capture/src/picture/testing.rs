//! Seeded pictures for the tests of kernels.

use rand::{Rng, SeedableRng, rngs::StdRng};

use super::{Grey, Pixel, Plane};

const SIZES: [(usize, usize); 7] = [(1, 1), (1, 9), (7, 1), (3, 4), (64, 17), (67, 45), (150, 60)];

/// Of sizes on both sides of every vector's length.
pub fn noise<T: Pixel>() -> Vec<Plane<T>> {
    let mut random = StdRng::seed_from_u64(2);
    let plane = |(width, height)| {
        let mut plane = Plane::<T>::zeroed(width, height);
        random.fill(bytemuck::cast_slice_mut::<T, u8>(plane.pixels_mut()));
        plane
    };
    SIZES.map(plane).into()
}

/// From dense noise to a few specks, one block, and nothing.
pub fn masks() -> Vec<Grey> {
    let thinned = |plane: Grey| [0, 150, 250, 255].map(|least| plane.map(|value| value * u8::from(value > least)));
    let block = Grey::from_fn(90, 70, |x, y| 200 * u8::from((30..50).contains(&x) && (28..35).contains(&y)));
    noise().into_iter().flat_map(thinned).chain([block]).collect()
}

/// Runs a kernel at each level of vector instructions, and checks that all give the same.
pub fn at_all_levels<T: PartialEq>(kernel: impl FnMut() -> T) -> T {
    let [scalar, avx2, avx512] = crate::simd::at_each_level(kernel);
    assert!(scalar == avx2 && scalar == avx512);
    scalar
}

/// The largest difference of any byte.
pub fn difference<T: Pixel>(a: &Plane<T>, b: &Plane<T>) -> u8 {
    assert_eq!(a.size(), b.size());
    a.bytes().iter().zip(b.bytes()).map(|(a, b)| a.abs_diff(*b)).max().unwrap()
}
