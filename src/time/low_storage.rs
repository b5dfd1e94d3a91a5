//! Fourth-order Runge–Kutta schemes in Williamson's form, which needs two vectors, and how long a step each bears.

use crate::space::Spectrum;

pub(super) struct LowStorage {
    /// `A` and `B` of each stage.
    stages: &'static [[f64; 2]],
    /// How far its region of stability reaches along the negative real axis.
    real_reach: f64,
    /// By order from 1, the largest [`Spectrum::convection`] times the step for which that region holds
    /// upwinding's oval of eigenvalues, wherever diffusion shifts it.
    oval_reach: [f64; 8],
}

/// One stage: `w ← increment_factor w + Δt du/dt`, then `u ← u + state_factor w`.
#[derive(Clone, Copy)]
pub(super) struct StageCoefficients {
    /// Where the stage lies in the step.
    pub fraction: f64,
    pub increment_factor: f64,
    pub state_factor: f64,
}

/// That of Niegemann, Diehl and Busch, J. Comput. Phys. 231 (2012). For each residual, it goes 1.2 times as far as
/// Carpenter and Kennedy's five stages.
const FOR_SOUND: LowStorage = LowStorage {
    stages: &[
        [0.0, 0.036_776_245_431_967_3],
        [-0.718_801_210_867_241, 0.313_629_660_755_395_9],
        [-0.778_533_117_342_157, 0.153_184_869_186_902_7],
        [-0.005_328_279_665_404_4, 0.003_009_708_681_818_2],
        [-0.855_297_993_402_928_1, 0.332_629_379_064_611],
        [-3.956_413_824_577_456_5, 0.244_025_140_535_086_4],
        [-1.578_057_538_058_738_5, 0.371_887_923_959_227_7],
        [-2.083_709_455_257_405_4, 0.620_412_622_158_244_4],
        [-0.748_333_418_276_161, 0.152_404_317_302_874_1],
        [-0.703_286_110_656_336, 0.076_089_492_741_926_6],
        [0.001_391_709_611_768_1, 0.007_760_421_404_097_8],
        [-0.093_207_536_963_746, 0.002_464_728_475_538_2],
        [-0.951_420_047_087_594_8, 0.078_034_834_004_938_6],
        [-7.115_157_169_392_255, 5.505_977_727_026_963],
    ],
    real_reach: 18.4,
    oval_reach: [13.8, 13.8, 14.8, 15.8, 16.8, 17.8, 18.8, 19.8],
};

/// From `profiling/runge_kutta.py`. In thin viscous cells, it goes twice as far for each residual as [`FOR_SOUND`].
const FOR_DIFFUSION: LowStorage = LowStorage {
    stages: &[
        [0.0, 0.021_902_500_723_158_59],
        [-0.094_679_655_191_940_9, 0.007_763_583_712_807_78],
        [-0.322_323_297_894_022_9, 0.029_177_545_065_119_04],
        [-1.158_298_113_965_542, 0.040_246_537_790_962_78],
        [0.654_335_343_013_566_1, 0.038_327_587_320_150_59],
        [-0.435_057_161_593_695_4, 0.030_179_443_442_089_6],
        [0.383_964_914_852_658_93, 0.012_717_633_563_787_11],
        [-0.691_200_039_401_376_9, 0.595_537_932_954_763_3],
        [-3.496_348_113_928_924_8, 0.229_089_991_469_976_02],
        [-0.386_265_700_798_746_67, 0.001_826_046_184_943_3],
        [-0.835_910_324_690_640_5, 0.423_618_743_451_416],
        [-0.611_774_412_660_13, 0.089_504_434_789_019_54],
        [-0.862_426_369_902_423_3, 0.563_891_062_719_821_9],
        [-4.558_877_350_924_533, 0.065_412_076_900_215_83],
        [-0.077_536_578_494_256_06, 0.001_381_009_170_715_08],
        [-0.893_989_007_608_776_1, 2.332_606_013_857_042],
        [0.157_617_603_951_410_75, 0.007_001_382_268_035_41],
        [-0.090_059_224_637_386_51, 0.002_577_853_721_291_25],
        [-0.953_222_508_706_890_4, 0.122_761_432_005_268_14],
        [-6.879_884_230_067_383, 1.415_376_175_499_550_6],
    ],
    real_reach: 54.0,
    oval_reach: [13.6, 13.8, 14.7, 15.8, 16.5, 17.1, 17.7, 18.3],
};

const SCHEMES: [&LowStorage; 2] = [&FOR_SOUND, &FOR_DIFFUSION];

impl LowStorage {
    /// The step at which the fastest mode would just stay bounded.
    pub fn limit(&self, order: usize, spectrum: Spectrum) -> f64 {
        f64::min(self.oval_reach[order - 1] / spectrum.convection, self.real_reach / spectrum.total)
    }

    /// The one that needs the fewest residuals to cover a span of time, with steps of at most `largest`.
    pub fn cheapest(order: usize, spectrum: Spectrum, largest: f64) -> &'static Self {
        let cost = |scheme: &Self| scheme.residuals() as f64 / scheme.limit(order, spectrum).min(largest);
        SCHEMES.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("there are schemes")
    }

    /// In one step.
    pub fn residuals(&self) -> usize {
        self.stages.len()
    }

    pub fn stages(&self) -> impl Iterator<Item = StageCoefficients> {
        // The stages' times are the scheme's solution of du/dt = 1.
        let mut increment = 0.0;
        let mut reached = 0.0;
        self.stages.iter().map(move |&[increment_factor, state_factor]| {
            let fraction = reached;
            increment = increment_factor * increment + 1.0;
            reached += state_factor * increment;
            StageCoefficients { fraction, increment_factor, state_factor }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{LowStorage, SCHEMES};

    fn step(
        scheme: &LowStorage,
        mut value: f64,
        time: f64,
        size: f64,
        slope: impl Fn(f64, f64) -> f64,
    ) -> f64 {
        let mut increment = 0.0;
        for stage in scheme.stages() {
            increment =
                stage.increment_factor * increment + size * slope(time + stage.fraction * size, value);
            value += stage.state_factor * increment;
        }
        value
    }

    #[test]
    fn the_schemes_are_of_fourth_order_on_a_nonlinear_equation() {
        for scheme in SCHEMES {
            // u = 1 / (2 − sin t).
            let error = |steps: u32| {
                let size = 2.0 / f64::from(steps);
                let advance = |value, number| {
                    step(scheme, value, f64::from(number) * size, size, |t, u| u * u * t.cos())
                };
                (0..steps).fold(0.5, advance) - (2.0 - 2.0_f64.sin()).recip()
            };
            let rate = (error(20) / error(40)).log2();
            assert!((3.8..4.3).contains(&rate), "the rate is {rate}");
        }
    }

    #[test]
    fn decay_is_stable_up_to_the_real_reach_and_not_much_further() {
        for scheme in SCHEMES {
            let gain = |share: f64| step(scheme, 1.0, 0.0, 1.0, |_, u| -share * scheme.real_reach * u).abs();
            assert!((1..=1000).all(|share| gain(f64::from(share) / 1000.0) < 1.0));
            assert!(gain(1.02) > 1.0);
        }
    }
}
