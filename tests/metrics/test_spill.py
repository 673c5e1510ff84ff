from io import BytesIO

import numpy as np
import pytest

from simroute.metrics import spill


@pytest.mark.parametrize("block", [128, 10_000])
@pytest.mark.parametrize("seed", range(4))
def test_figures_are_exact_however_little_is_in_memory(monkeypatch, block, seed):
    monkeypatch.setattr(spill, "_BLOCK", block)
    rng, spilled = np.random.default_rng(seed), spill.Spill(BytesIO())
    values = rng.standard_cauchy(700) if seed % 2 else rng.integers(0, 6, 700) / 3
    for piece in np.split(values, np.sort(rng.integers(700, size=5))):
        spilled.append(piece)
    levels = np.linspace(0, 1, 41)
    assert (spilled.quantiles(levels) == np.quantile(values, levels, method="inverted_cdf")).all()

    chosen = np.sort(np.concatenate([values[10:215], values[400:]]))
    worst = (chosen[-50:].sum() + 0.5 * chosen[-51]) / 50.5
    assert list(spilled.describe([range(10, 215), range(400, 700)])) == pytest.approx(
        [chosen.mean(), chosen.std(), *chosen[[252, 454, 479]], worst], rel=1e-12
    )
