//! The frequency of the mains. Lamps flicker at twice that, and a camera that expects the other one shows bands.

/// Overrides the guess from the time zone, and carries the choice to a sensor's driver.
pub(crate) const VARIABLE: &str = "FITROOM_MAINS_HZ";

/// Time zones by how their names start. The first match counts; Japan has both frequencies.
const ZONES: [(Option<u8>, &[&str]); 4] = [
    (None, &["Asia/Tokyo"]),
    (
        Some(50),
        &[
            "America/Argentina",
            "America/Asuncion",
            "America/Barbados",
            "America/Buenos_Aires",
            "America/Cayenne",
            "America/Guadeloupe",
            "America/Jamaica",
            "America/La_Paz",
            "America/Martinique",
            "America/Montevideo",
            "America/Nuuk",
            "America/Punta_Arenas",
            "America/Santiago",
            "Pacific/Auckland",
            "Pacific/Fiji",
            "Pacific/Port_Moresby",
        ],
    ),
    (
        Some(60),
        &[
            "America/",
            "Asia/Manila",
            "Asia/Riyadh",
            "Asia/Seoul",
            "Asia/Taipei",
            "Atlantic/Bermuda",
            "Canada/",
            "Pacific/Guam",
            "Pacific/Honolulu",
            "US/",
        ],
    ),
    (Some(50), &["Africa/", "Asia/", "Atlantic/", "Australia/", "Europe/", "Indian/"]),
];

fn of_zone(name: &str) -> Option<u8> {
    let name = name.rsplit("zoneinfo/").next()?.trim_start_matches(':');
    ZONES.iter().find(|(_, starts)| starts.iter().any(|start| name.starts_with(start)))?.0
}

/// 50 or 60: as `given`, or else as is usual in this machine's time zone.
pub fn frequency_hz(given: Option<u8>) -> Option<u8> {
    let zone =
        || std::env::var("TZ").ok().or_else(|| std::fs::read_link("/etc/localtime").ok()?.to_str().map(Into::into));
    given.or_else(|| std::env::var(VARIABLE).ok()?.parse().ok()).or_else(|| of_zone(&zone()?))
}

/// The value of USB video's power line control, which libk4a and Video4Linux both pass on.
pub(crate) fn camera_setting(given_hz: Option<u8>) -> Option<i32> {
    match frequency_hz(given_hz)? {
        50 => Some(1),
        60 => Some(2),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zone_gives_its_country_s_frequency_or_none() {
        let zones =
            ["../usr/share/zoneinfo/Europe/Oslo", ":America/Lima", "America/Santiago", "Asia/Seoul", "Asia/Dubai"];
        assert_eq!(zones.map(of_zone), [50, 60, 50, 60, 50].map(Some));
        assert_eq!(["Etc/UTC", "Asia/Tokyo", ""].map(of_zone), [None; 3]);
    }
}
