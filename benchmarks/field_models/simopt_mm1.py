"""simoptlib's M/M/1 queue, which draws from its own subclass of `random.Random`."""

from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.models.mm1queue import MM1Queue


def simopt_mm1(seed=0):
    queue = MM1Queue()
    queue.before_replicate([MRG32k3a(s_ss_sss_index=[0, stream, seed]) for stream in range(queue.n_rngs)])
    responses, _ = queue.replicate()
    return {"sojourn": responses["avg_sojourn_time"]}
