/// Turns a 32-bit counter into seconds that neither wrap nor mind two streams arriving out of order.
pub struct WrappingClock {
    tick_s: f64,
    /// The last reading, and the ticks from the first to it.
    last: Option<(u32, i64)>,
}

impl WrappingClock {
    pub fn new(tick_s: f64) -> Self {
        Self { tick_s, last: None }
    }

    pub fn seconds(&mut self, reading: u32) -> f64 {
        let ticks = self.last.map_or(0, |(before, ticks)| ticks + i64::from(reading.wrapping_sub(before) as i32));
        self.last = Some((reading, ticks));
        ticks as f64 * self.tick_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_on_through_wraps_and_late_readings() {
        let mut clock = WrappingClock::new(0.125);
        assert_eq!([u32::MAX - 7, 8, u32::MAX, 16].map(|reading| clock.seconds(reading)), [0.0, 2.0, 0.875, 3.0]);
        let rounds = (1..=12u32).map(|n| clock.seconds(16u32.wrapping_add(n << 30))).last();
        assert_eq!(rounds, Some(3.0 + 3.0 * 2f64.powi(32) * 0.125));
    }
}
