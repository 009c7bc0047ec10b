import jax
import pytest
from scipy import stats

from jzero.search.noise import log_gamma


@pytest.mark.parametrize("alpha", [0.03, 0.3, 5.0])
def test_samples_have_the_gamma_distribution(alpha):
    samples = jax.jit(lambda key: log_gamma(key, alpha, (50_000,)))(jax.random.key(0))
    assert stats.kstest(samples, stats.loggamma(alpha).cdf).statistic < 0.008
