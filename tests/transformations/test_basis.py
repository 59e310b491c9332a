import numpy as np
import pytest

from advisor.estimation.ridge import fit, layout_of
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.source import Detail, Draws
from advisor.transformations.basis import learn_basis

STATES = ("now", "wait")
SPACE = SampleSpace(
    (
        Input("s", "service", "", "", 30, cuts=(0.3,), states=STATES, clock=0),
        Input("g", "gap", "", "", 30, states=STATES, clock=0),
    ),
    ("wait",),
)


def queue(count, seed):
    """Total wait until a closing time, so that the number of draws depends on their values."""
    uniforms = np.random.default_rng(seed).random((2, count, 90))
    service, gap = -np.log1p(-uniforms)
    now, wait = np.zeros((2, count, 90))
    for k in range(1, 90):
        now[:, k] = now[:, k - 1] + gap[:, k - 1]
        wait[:, k] = np.maximum(0, wait[:, k - 1] + 0.8 * service[:, k - 1] - gap[:, k - 1])
    drawn = now < 30
    state = np.column_stack([now[drawn], wait[drawn]])
    draws = {
        key: Draws(drawn.sum(axis=1), u[drawn], x[drawn], x[drawn] - 1, state)
        for key, u, x in zip("sg", uniforms, (service, gap), strict=True)
    }
    return draws, (wait * drawn).sum(axis=1)


def uniform_draws(counts, seed=0):
    u = np.random.default_rng(seed).random(sum(counts))
    return Draws(np.array(counts), u, u, (u - 0.5) * 12**0.5, np.empty((len(u), 0)))


def runs_of(draws, first, last):
    span = slice(draws.counts[:first].sum(), draws.counts[:last].sum())
    arrays = (draws.uniforms, draws.values, draws.centred, draws.state)
    return Draws(draws.counts[first:last], *(array[span] for array in arrays))


@pytest.fixture(scope="module")
def basis():
    return learn_basis(SPACE, queue(10, seed=0)[0], 2000)


def test_every_column_has_mean_zero_though_the_number_of_draws_is_random(basis):
    table = basis.evaluate(queue(20_000, seed=1)[0], 20_000)
    assert table.shape[1] > 200
    assert np.abs(table.mean(axis=0) / table.std(axis=0) * 20_000**0.5).max() < 4.5


def test_state_explains_far_more_than_the_textbook_controls(basis):
    draws, waits = queue(2000, seed=2)
    table = basis.evaluate(draws, 2000)

    def left(chosen):
        layout = layout_of([basis.columns[j] for j in chosen])
        coefficients, _ = fit(table[:500, chosen], waits[:500, None], layout)
        return np.var(waits[500:] - table[500:, chosen] @ coefficients[:, 0])

    textbook = [j for j, column in enumerate(basis.columns) if column.tier == 0]
    assert left(list(range(table.shape[1]))) < left(textbook) / 5


def test_a_row_is_the_same_however_runs_are_grouped(basis):
    draws, _ = queue(700, seed=3)
    parts = [
        basis.evaluate({key: runs_of(tape, first, last) for key, tape in draws.items()}, last - first)
        for first, last in [(0, 1), (1, 8), (8, 700)]
    ]
    assert np.array_equal(np.vstack(parts), basis.evaluate(draws, 700))


def test_columns_describe_themselves(basis):
    names = [column.name for column in basis.columns]
    assert len(set(names)) == len(names)
    assert [column.name for column in basis.columns if column.tier == 0] == ["service", "gap"]
    assert basis.columns[names.index("gap × wait")].states == ("wait",)
    assert all(column.separable == (not column.states) for column in basis.columns)
    assert basis.detail == Detail.STATE


def test_runs_without_a_draw_and_missing_inputs_give_zeros():
    space = SampleSpace((Input("x", "x", "", "", 2, coordinates=3), Input("y", "y", "", "", 0)), ("y",))
    basis = learn_basis(space, {"x": uniform_draws([3, 3, 3, 3])}, 100)
    draws = uniform_draws([0, 3, 1, 0])
    table = dict(
        zip((column.name for column in basis.columns), basis.evaluate({"x": draws}, 4).T, strict=True)
    )
    assert table["x"] == pytest.approx([0, draws.centred[:3].sum(), draws.centred[3], 0])
    assert table["x, draw 2"] == pytest.approx([0, draws.centred[1], 0, 0])
    assert not table["y"].any()
    assert basis.detail == Detail.DRAWS


def test_the_set_grows_with_the_horizon_up_to_a_bound():
    draws, _ = queue(10, seed=0)
    small, large = (len(learn_basis(SPACE, draws, horizon).columns) for horizon in (50, 10**6))
    assert small <= 50 < large <= 320
    crowd = SampleSpace(tuple(Input(str(k), str(k), "", "", 1, importance=k) for k in range(1000)), ("y",))
    columns = learn_basis(crowd, {}, 10**6).columns
    assert [column.name for column in columns] == [str(k) for k in range(680, 1000)]


IN_ADVANCE = SampleSpace(tuple(Input(key, key, "", "", 40, coordinates=40) for key in "sg"), ("wait",))


def queue_drawn_in_advance(count, seed, stopping=False):
    """With `stopping`, each series ends at a point that the draws so far decide."""
    uniforms = np.random.default_rng(seed).random((2, count, 40))
    service, gap = -np.log1p(-uniforms)
    walk = np.cumsum(0.8 * service - gap, axis=1)
    waits = (walk - np.minimum(0, np.minimum.accumulate(walk, axis=1))).mean(axis=1)
    limits = (25, 15) if stopping else (np.inf, np.inf)
    draws = {}
    for key, u, x, limit in zip("sg", uniforms, (service, gap), limits, strict=True):
        drawn = np.cumsum(service, axis=1) - service < limit
        draws[key] = Draws(drawn.sum(axis=1), u[drawn], x[drawn], x[drawn] - 1, np.empty((drawn.sum(), 0)))
    return draws, waits


@pytest.fixture(scope="module")
def blind_basis():
    return learn_basis(IN_ADVANCE, queue_drawn_in_advance(10, seed=0)[0], 2000)


def test_products_with_earlier_draws_have_mean_zero_even_if_the_series_stop_early(blind_basis):
    products = [not column.separable for column in blind_basis.columns]
    table = blind_basis.evaluate(queue_drawn_in_advance(20_000, 1, stopping=True)[0], 20_000)[:, products]
    assert table.shape[1] > 20
    assert np.abs(table.mean(axis=0) / table.std(axis=0) * 20_000**0.5).max() < 4.5


def test_earlier_draws_stand_in_for_the_state(blind_basis):
    draws, waits = queue_drawn_in_advance(4000, seed=2)
    table = np.column_stack([blind_basis.evaluate(draws, 4000), np.ones(4000)])

    def left(columns):
        slopes = np.linalg.lstsq(columns[:3000], waits[:3000])[0]
        return (waits - columns @ slopes)[3000:].var()

    assert left(table) < 0.7 * left(table[:, [*(column.separable for column in blind_basis.columns), True]])


def test_products_with_earlier_draws_keep_within_their_own_run(blind_basis):
    draws = queue_drawn_in_advance(30, seed=3, stopping=True)[0]
    part = {key: runs_of(item, 7, 9) for key, item in draws.items()}
    assert np.array_equal(blind_basis.evaluate(part, 2), blind_basis.evaluate(draws, 30)[7:9])
    assert np.isfinite(blind_basis.evaluate({"s": draws["s"]}, 30)).all()
