import functools

import cloudpickle
import pytest
from scipy import stats

from advisor.errors import AdvisorError
from advisor.experiments.calling import ModelCall
from advisor.experiments.experiment import Experiment, as_experiment, display_name, estimate_labels
from advisor.networks.network import Network

SOURCE = """
HOURS = 8
MINUTES = 60 * HOURS
CONFIG = {"beds": 5}
class g:
    doctors = 3
def model(nurses=2):
    print("running")
    return MINUTES, g.doctors, CONFIG["beds"], nurses
"""


@pytest.fixture
def model():
    """As if it were defined in a notebook."""
    namespace = {"__name__": "__main__"}
    exec(SOURCE, namespace)
    return namespace["model"]


def test_it_wants_only_what_the_model_takes_and_params_leave_open():
    def model(seed, rng=None, n=5):
        return n

    assert ModelCall(Experiment(model)).wants == {"seed", "rng"}
    assert ModelCall(Experiment(model, params={"seed": 1}, vectorized=True)).wants == {"rng", "n"}


def test_constants_are_set_and_put_back_even_after_a_failure(model):
    call = ModelCall(Experiment(model, params={"MINUTES": 1, "g.doctors": 2, "CONFIG.beds": 3, "nurses": 4}))
    with pytest.raises(KeyError), call.prepared():
        assert call() == (1, 2, 3, 4)
        raise KeyError
    assert model() == (480, 3, 5, 2)


def test_a_pickled_call_sets_the_constants_of_its_own_copy(model):
    call = cloudpickle.loads(
        cloudpickle.dumps(ModelCall(Experiment(model, params={"MINUTES": 1, "g.doctors": 2})))
    )
    with call.prepared():
        assert call() == (1, 2, 5, 2)


@pytest.mark.parametrize(("quiet", "printed"), [(True, ""), (False, "running\n")])
def test_printing_is_silenced_unless_asked_for(model, run, capsys, quiet, printed):
    run(Experiment(model, quiet=quiet))
    assert capsys.readouterr().out == printed


def test_an_unknown_parameter_lists_those_that_exist(model):
    with pytest.raises(AdvisorError, match=r"'doctors'.*nurses, HOURS, MINUTES, CONFIG.beds, g.doctors"):
        ModelCall(Experiment(model, params={"doctors": 1}))


def test_a_constant_that_was_used_up_on_import_is_refused(model):
    with pytest.raises(AdvisorError, match="would change nothing"):
        ModelCall(Experiment(model, params={"HOURS": 1}))


def test_arguments_that_do_not_match_are_refused_up_front():
    with pytest.raises(AdvisorError, match="needs a value for rate"):
        ModelCall(Experiment(lambda rate, seed: 0))
    with pytest.raises(AdvisorError, match="'b' is declared"):
        ModelCall(Experiment(lambda a: 0, inputs={"b": stats.norm()}))


def test_a_class_is_built_and_run_and_its_results_come_first(run):
    class Shop:
        def __init__(self, seed, tills=1):
            self.seed, self.tills, self.floor = seed, tills, 3

        def run(self, days=1):
            self.sales = self.seed * self.tills * days

    outputs = run(Experiment(Shop, params={"tills": 2, "days": 10}))
    assert list(outputs.items()) == [("sales", 140), ("floor", 3)]


def stream():
    yield 1


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (3.5, {}, "cannot be run"),
        (stream, {}, "steady_state=True"),
        (stream, {"vectorized": True, "steady_state": True}, "both"),
        (abs, {"params": [1]}, "params must map"),
        (abs, {"estimate": [1]}, "estimate is"),
        (abs, {"inputs": {"a": 2}}, "cannot be declared"),
        (abs, {"inputs": {"a": stats.norm()}, "params": {"a": 1}}, "both inputs and params"),
        (Network({"a": 1}, {}), {"params": {"a": 2}}, "network takes no"),
    ],
)
def test_a_bad_experiment_is_refused(model, options, message):
    with pytest.raises(AdvisorError, match=message):
        Experiment(model, **options)


def test_names_and_labels(model):
    assert display_name(as_experiment(functools.partial(model, 1))) == "model"
    assert estimate_labels(Experiment(model, estimate="y0")) == ("y0",)
    assert estimate_labels(as_experiment(model)) == ()
