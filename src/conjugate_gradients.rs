//! Solves A x = b for a symmetric, positive definite A by preconditioned conjugate gradients (Shewchuk 1994, appendix
//! B3). Callers give A as a function, so no matrix is built.

use std::ops::{Add, AddAssign, SubAssign};

use fitroom_capture::Vec3;
use nalgebra::SVector;

/// Keeps a step finite when its system is already solved.
const LEAST_PRODUCT: f32 = 1e-20;

/// One entry of x. It holds the unknowns of `SYSTEMS` independent systems, which are solved in one pass.
pub trait Unknown<const SYSTEMS: usize>: Copy + Add<Output = Self> + AddAssign + SubAssign {
    /// The inner product in each system.
    fn dot(a: &[Self], b: &[Self]) -> SVector<f32, SYSTEMS>;
    /// With each system's part scaled by its own factor.
    fn scaled(self, factors: &SVector<f32, SYSTEMS>) -> Self;
}

/// A point's three coordinates are unknowns of one system.
impl Unknown<1> for Vec3 {
    fn dot(a: &[Self], b: &[Self]) -> SVector<f32, 1> {
        [a.iter().zip(b).map(|(a, b)| f64::from(a.dot(b))).sum::<f64>() as f32].into()
    }

    fn scaled(self, factors: &SVector<f32, 1>) -> Self {
        self * factors.x
    }
}

/// When to stop. Errors are squared residuals, weighted by the preconditioner and summed over the systems.
pub struct Limits {
    pub most_iterations: usize,
    /// The solver has converged below either of these: an error, and a share of the first error.
    pub error: f32,
    pub error_share: f32,
}

/// The iterations ran out. The solution is still the best that was found.
#[derive(Debug)]
pub struct NotConverged {
    /// Of the first error.
    pub error_share: f32,
}

/// Improves `solution`, whose `residuals` are b - A x. `precondition` approximates the inverse of A.
pub fn solve<T: Unknown<SYSTEMS>, const SYSTEMS: usize>(
    solution: &mut [T],
    mut residuals: Vec<T>,
    mut multiply: impl FnMut(&[T]) -> Vec<T>,
    precondition: impl Fn(&[T]) -> Vec<T>,
    limits: &Limits,
) -> Result<(), NotConverged> {
    let dot = |a: &[T], b: &[T]| T::dot(a, b).add_scalar(LEAST_PRODUCT);
    let mut directions = precondition(&residuals);
    let mut errors = dot(&residuals, &directions);
    let first_error = errors.sum();
    let tolerance = limits.error.max(first_error * limits.error_share).max(2.0 * SYSTEMS as f32 * LEAST_PRODUCT);
    for _ in 0..limits.most_iterations {
        let products = multiply(&directions);
        let alphas = errors.component_div(&dot(&directions, &products));
        solution.iter_mut().zip(&directions).for_each(|(x, direction)| *x += direction.scaled(&alphas));
        residuals.iter_mut().zip(products).for_each(|(residual, product)| *residual -= product.scaled(&alphas));
        let descents = precondition(&residuals);
        let betas = dot(&residuals, &descents).component_div(&errors);
        errors.component_mul_assign(&betas);
        for (direction, descent) in directions.iter_mut().zip(descents) {
            *direction = descent + direction.scaled(&betas);
        }
        if errors.sum() < tolerance {
            return Ok(());
        }
    }
    Err(NotConverged { error_share: errors.sum() / first_error })
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// The largest difference from a Cholesky solution of a random system, and the solver's verdict.
    fn against_cholesky(seed: u64, most_iterations: usize) -> (f32, Result<(), NotConverged>) {
        const SIZE: usize = 12;
        let mut random = StdRng::seed_from_u64(seed);
        let root = DMatrix::<f32>::from_fn(SIZE, SIZE, |_, _| random.random_range(-1.0..1.0));
        let matrix = &root * root.transpose() + DMatrix::identity(SIZE, SIZE);
        let wanted = DMatrix::<f32>::from_fn(SIZE, 3, |_, _| random.random_range(-1.0..1.0));
        let rows =
            |matrix: DMatrix<f32>| Vec::from_iter(matrix.row_iter().map(|row| Vec3::new(row[0], row[1], row[2])));
        let truth = rows(matrix.clone().cholesky().unwrap().solve(&wanted));
        let multiply = |x: &[Vec3]| rows(&matrix * DMatrix::from_fn(SIZE, 3, |row, axis| x[row][axis]));
        let jacobi = |x: &[Vec3]| Vec::from_iter(x.iter().enumerate().map(|(n, x)| x / matrix[(n, n)]));
        let mut solution = vec![Vec3::zeros(); SIZE];
        let limits = Limits { most_iterations, error: 0.0, error_share: 1e-10 };
        let verdict = solve::<_, 1>(&mut solution, rows(wanted), multiply, jacobi, &limits);
        (solution.iter().zip(truth).map(|(own, truth)| (own - truth).amax()).fold(0.0, f32::max), verdict)
    }

    #[test]
    fn it_agrees_with_a_direct_solver_or_says_that_it_has_not_converged() {
        for seed in 0..20 {
            let (difference, verdict) = against_cholesky(seed, 100);
            assert!(difference < 1e-4 && verdict.is_ok(), "{seed}: {difference}");
            let (difference, verdict) = against_cholesky(seed, 2);
            assert!(difference > 1e-3 && verdict.is_err_and(|short| short.error_share > 1e-6), "{seed}");
        }
    }
}
