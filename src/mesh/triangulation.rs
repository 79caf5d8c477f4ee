//! Triangulates polygons by ear clipping.

use fitroom_capture::Vec3;

/// Ear clipping is cubic at worst, so larger polygons are cut as fans.
const MOST_CLIPPED: usize = 400;

/// Cuts a polygon, concave or not, into triangles of its corners' places in the list.
pub fn triangulate(corners: &[Vec3]) -> Vec<[usize; 3]> {
    let mut left: Vec<usize> = (0..corners.len()).collect();
    let normal: Vec3 =
        left.iter().map(|&n| (corners[n] - corners[0]).cross(&(corners[(n + 1) % corners.len()] - corners[0]))).sum();
    let turn = |a: usize, b: usize, c: usize| (corners[b] - corners[a]).cross(&(corners[c] - corners[a])).dot(&normal);
    let mut triangles = Vec::new();
    while (4..=MOST_CLIPPED).contains(&left.len()) {
        let ear = |place: usize| [place - 1, place, place + 1].map(|n| left[n % left.len()]);
        let is_ear = |&place: &usize| {
            let [a, b, c] = ear(place);
            // A corner may be visited twice, where a bridge leads to a hole.
            let is_inside = |&other: &usize| {
                ![a, b, c].iter().any(|&n| corners[n] == corners[other])
                    && [(a, b), (b, c), (c, a)].iter().all(|&(from, to)| turn(from, to, other) >= 0.0)
            };
            turn(a, b, c) > 0.0 && !left.iter().any(is_inside)
        };
        let Some(place) = (1..=left.len()).find(is_ear) else { break };
        triangles.push(ear(place));
        left.remove(place % left.len());
    }
    triangles.extend((2..left.len()).map(|n| [left[0], left[n - 1], left[n]]));
    triangles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comb_is_covered_exactly_from_any_first_corner() {
        let mut comb = [(0, 0), (5, 0), (5, 3), (4, 3), (4, 1), (3, 1), (3, 3), (1, 1), (0, 3)]
            .map(|(x, y)| Vec3::new(x as f32, 0.0, y as f32));
        for _ in 0..comb.len() {
            let areas = triangulate(&comb)
                .into_iter()
                .map(|[a, b, c]| (comb[b] - comb[a]).cross(&(comb[c] - comb[a])).norm() / 2.0);
            assert_eq!(areas.sum::<f32>(), 10.0);
            comb.rotate_left(1);
        }
    }
}
