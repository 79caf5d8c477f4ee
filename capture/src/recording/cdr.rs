//! ROS 2's wire format: little-endian CDR, where each number is aligned to its size after a four-byte preamble.

const PREAMBLE: [u8; 4] = [0, 1, 0, 0];

pub struct Encoder(pub Vec<u8>);

impl Encoder {
    pub fn new() -> Self {
        Self(PREAMBLE.to_vec())
    }

    fn number<const N: usize>(mut self, bytes: [u8; N]) -> Self {
        self.0.resize(4 + (self.0.len() - 4).next_multiple_of(N), 0);
        self.0.extend(bytes);
        self
    }

    pub fn u8(self, number: u8) -> Self {
        self.number([number])
    }

    pub fn u32(self, number: usize) -> Self {
        self.number((number as u32).to_le_bytes())
    }

    /// An array of fixed length.
    pub fn f64s(self, numbers: &[f32]) -> Self {
        numbers.iter().fold(self, |encoder, &number| encoder.number(f64::from(number).to_le_bytes()))
    }

    pub fn bytes(self, bytes: &[u8]) -> Self {
        let mut encoder = self.u32(bytes.len());
        encoder.0.extend(bytes);
        encoder
    }

    pub fn text(self, text: &str) -> Self {
        self.bytes(&[text.as_bytes(), &[0]].concat())
    }

    /// `std_msgs/Header`
    pub fn header(self, stamp_ns: u64, frame: &str) -> Self {
        self.u32((stamp_ns / 1_000_000_000) as usize).u32((stamp_ns % 1_000_000_000) as usize).text(frame)
    }
}

pub struct CdrDecoder<'a> {
    body: &'a [u8],
    at: usize,
}

impl<'a> CdrDecoder<'a> {
    pub fn new(message: &'a [u8]) -> Option<Self> {
        Some(Self { body: message.strip_prefix(&PREAMBLE)?, at: 0 })
    }

    fn u32(&mut self) -> Option<u32> {
        self.at = self.at.next_multiple_of(4) + 4;
        Some(u32::from_le_bytes(*self.body.get(self.at - 4..)?.first_chunk()?))
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.u32()? as usize;
        self.at += length;
        self.body.get(self.at - length..self.at)
    }

    pub fn text(&mut self) -> Option<&'a [u8]> {
        self.bytes()?.strip_suffix(&[0])
    }

    /// The stamp of a `std_msgs/Header`.
    pub fn header(&mut self) -> Option<u64> {
        let stamp_ns = u64::from(self.u32()?) * 1_000_000_000 + u64::from(self.u32()?);
        self.text().map(|_| stamp_ns)
    }
}
