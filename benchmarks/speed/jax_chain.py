"""The plain chain in JAX, with faultgraph's guards against missing samples and wind-up.

It is tuned: XLA may compile the whole loop as one function, the state is plain numbers with one
triangle of P, and the wind-up guard stays a branch for all the streams of `vmap` together.
"""

import os
from functools import partial, reduce

os.environ["XLA_FLAGS"] = (
    "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=100000000000 "
    "--xla_cpu_multi_thread_eigen=false"
)

import jax
import jax.numpy as jnp

jax.config.update("jax_enable_x64", True)

N, FORGETTING, DRIFT, THRESHOLD, PRIOR, CAP = 4, 0.98, 0.3, 3.0, 100.0, 1000.0
PAIRS = [(i, j) for i in range(N) for j in range(i, N)]


def at(P, i, j):
    return P[min(i, j), max(i, j)]


def update(state, u, y):
    phi, theta, P, rise, fall = state
    u, y = (jnp.where(jnp.isfinite(each), each, jnp.nan) for each in (u, y))
    error = y - sum(phi[i] * theta[i] for i in range(N))
    v = [sum(at(P, i, j) * phi[j] for j in range(N)) for i in range(N)]
    share = 1 / (FORGETTING + sum(phi[i] * v[i] for i in range(N)))
    v, share, error = jax.lax.optimization_barrier((v, share, error))
    learnt = (
        [theta[i] + v[i] * (share * error) for i in range(N)],
        {(i, j): (P[i, j] - v[i] * v[j] * share) * (1 / FORGETTING) for i, j in PAIRS},
        jnp.maximum(rise + error - DRIFT, 0),
        jnp.maximum(fall - error - DRIFT, 0),
    )
    keep_known = partial(jnp.where, jnp.isfinite(error))
    theta, P, rise, fall = jax.tree.map(keep_known, learnt, (theta, P, rise, fall))
    alarm = (rise > THRESHOLD) | (fall > THRESHOLD)
    rise, fall = jnp.where(alarm, 0, rise), jnp.where(alarm, 0, fall)
    P |= {(j, j): P[j, j] + alarm for j in range(N)}
    is_wound_up = reduce(jnp.maximum, [P[j, j] for j in range(N)]) > CAP
    return ([y, phi[0], u, phi[2]], theta, P, rise, fall), alarm, is_wound_up


def pin(state):
    phi, theta, P, rise, fall = state
    for k in range(N):
        share = jnp.where(P[k, k] > CAP, (1 - 0.5 * CAP / P[k, k]) / P[k, k], 0)
        P = {(i, j): P[i, j] - at(P, i, k) * at(P, j, k) * share for i, j in PAIRS}
    return phi, theta, P, rise, fall


@jax.jit
def _scan(u, y):
    zero = jnp.zeros(y.shape[1:])
    state = [zero] * N, [zero] * N, {(i, j): zero + PRIOR * (i == j) for i, j in PAIRS}, zero, zero
    step, guard = (jax.vmap(update), jax.vmap(pin)) if y.ndim > 1 else (update, pin)

    def sample(state, row):
        state, alarm, is_wound_up = step(state, *row)
        return jax.lax.cond(is_wound_up.any(), guard, lambda same: same, state), alarm

    state, alarms = jax.lax.scan(sample, state, (u, y))
    return alarms, jnp.stack(state[1], axis=-1)


def runner(u, y):
    """Gives the alarms as flags, and the last estimate. Several streams are one column each."""
    u, y = jnp.asarray(u), jnp.asarray(y)
    return lambda: jax.block_until_ready(_scan(u, y))
