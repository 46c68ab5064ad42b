"""The gradient of expected loss in each tier: which practice is worth raising first?"""

import jax
import jax.numpy as jnp

from jaxsim import sim


def slopes(adversaries: tuple[str, ...] = ("Akira", "LockBit", "APT29")) -> dict[str, float]:
    """At tier 2 throughout, and with nothing bought."""
    model = sim.build_model()
    chains, nothing = sim.chains_of(model), jnp.zeros((1, len(model.mitigations)))

    def loss(tiers: jax.Array) -> jax.Array:
        return sim.expected_loss(chains, sim.episodes_of(model, tiers, adversaries), nothing)[0]

    gradient = jax.grad(loss)(jnp.full(len(model.practices), 2.0))
    return dict(zip(model.practices, gradient.tolist(), strict=True))


if __name__ == "__main__":
    for practice, slope in sorted(slopes().items(), key=lambda item: item[1])[:8]:
        print(f"{practice}: {slope:+.4f} for each tier")
