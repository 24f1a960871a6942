//! Mel bands.

use super::math::ln;

/// `BANDS` triangular filters over a power spectrum of `BINS` bins, for [`mel_bands`].
///
/// The triangles are straight and evenly spaced on the HTK scale, `1127 ln(1 + hz / 700)`. Each
/// has height 1, and reaches from the peak before it to the peak after.
///
/// ```
/// use dag_kernels::signal::MelBank;
///
/// // For an FFT of 512 samples.
/// static BANK: MelBank<257, 40> = MelBank::new(16_000.0, 20.0, 8_000.0);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct MelBank<const BINS: usize, const BANDS: usize> {
    /// How far up its slope each bin is. It adds that share to one band, the rest to the one below.
    heights: [f32; BINS],
    /// The first bin of the first slope.
    start: u16,
    /// Where each band's rising slope ends.
    peaks: [u16; BANDS],
    /// Where the last band's falling slope ends.
    end: u16,
}

impl<const BINS: usize, const BANDS: usize> MelBank<BINS, BANDS> {
    /// The filters from `low` to `high`, for a signal sampled at `rate`, all in hertz.
    ///
    /// # Panics
    /// Unless `0 <= low < high <= rate / 2`, there are 2 to 65,535 bins, and there are bands,
    /// each with a bin in it. In a `static` or `const`, that is a compile error.
    #[must_use]
    pub const fn new(rate: f32, low: f32, high: f32) -> Self {
        assert!(
            0.0 <= low && low < high && high <= rate / 2.0 && rate.is_finite(),
            "MelBank: the range must rise, and lie between 0 and half of `rate`"
        );
        assert!(
            2 <= BINS && BINS <= u16::MAX as usize && BANDS > 0,
            "MelBank: there must be 2 to 65,535 bins, and a band"
        );
        let bottom = mel(low as f64);
        let spacing = (mel(high as f64) - bottom) / (BANDS + 1) as f64;
        let mut bank = Self {
            heights: [0.0; BINS],
            start: 0,
            peaks: [0; BANDS],
            end: 0,
        };
        let mut bin = 0;
        let mut corner = 0;
        let mut previous = [0; 2];
        while corner < BANDS + 2 {
            while bin < BINS {
                let hz = rate as f64 / 2.0 * bin as f64 / (BINS - 1) as f64;
                let past = (mel(hz) - bottom) / spacing - corner as f64;
                if past > 0.0 {
                    break;
                }
                bank.heights[bin] = (1.0 + past) as f32;
                bin += 1;
            }
            assert!(
                corner < 2 || bin > previous[0],
                "MelBank: a band holds no bin; use fewer bands or a longer FFT"
            );
            previous = [previous[1], bin];
            match corner {
                0 => bank.start = bin as u16,
                _ if corner <= BANDS => bank.peaks[corner - 1] = bin as u16,
                _ => bank.end = bin as u16,
            }
            corner += 1;
        }
        bank
    }
}

/// The scale's constant factor cancels out.
const fn mel(hz: f64) -> f64 {
    ln(1.0 + hz / 700.0)
}

/// Sums a power spectrum into the bands of `bank`.
///
/// # Panics
/// Unless `power` has `BINS` values and `out` has `BANDS`.
///
/// ```
/// use dag_kernels::signal::{MelBank, mel_bands};
///
/// static BANK: MelBank<33, 4> = MelBank::new(16_000.0, 0.0, 8_000.0);
/// let mut power = [0.0; 33];
/// let mut bands = [0.0; 4];
/// power[3] = 1.0; // 750 Hz, between the first two peaks
/// mel_bands(&power, &BANK, &mut bands);
/// assert_eq!((bands[0] + bands[1], bands[2], bands[3]), (1.0, 0.0, 0.0));
/// ```
#[inline]
pub fn mel_bands<const BINS: usize, const BANDS: usize>(
    power: &[f32],
    bank: &MelBank<BINS, BANDS>,
    out: &mut [f32],
) {
    assert!(
        power.len() == BINS && out.len() == BANDS,
        "mel_bands: `power` and `out` must match the bank's bins and bands"
    );
    let mut start = usize::from(bank.start);
    let mut below = 0.0;
    for (slope, &end) in bank.peaks.iter().chain([&bank.end]).enumerate() {
        let bins = start..usize::from(end);
        start = bins.end;
        let mut above = 0.0;
        for (power, height) in power[bins.clone()].iter().zip(&bank.heights[bins]) {
            let share = power * height;
            above += share;
            below += power - share;
        }
        if slope > 0 {
            out[slope - 1] = below;
        }
        below = above;
    }
}
