"""An always-on network as one equation in vectorised NumPy. It shares no code with tngraph."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit


class Network:
    """Built from a netlist's JSON. Neurons of one fan-in are evaluated together."""

    def __init__(self, data):
        self.neurons, self.time = data["neurons"], data["time"]
        self.names = [neuron["name"] for neuron in self.neurons]
        self.technology = technology = data["technology"]
        self.inputs = data["inputs"]
        index = {name: k for k, name in enumerate(self.names + self.inputs)}

        def column(key, members=self.neurons):
            return np.array([n.get(key, n["epsilon_z"]) for n in members], float)

        self.capacity, self.gap, self.bath = map(column, ("capacity", "epsilon_m", "beta_r"))
        rate = column("mu_prime")
        self.rate = rate * technology["gamma"] / (rate + technology["gamma"])
        middle = (technology["beta_hot"] + technology["beta_cold"]) / 2
        self.start = np.array([neuron.get("beta_start", middle) for neuron in self.neurons])
        self.groups = []
        for width in {len(neuron["inputs"]) for neuron in self.neurons}:
            members = [neuron for neuron in self.neurons if len(neuron["inputs"]) == width]
            self.groups.append(
                (
                    np.array([index[n["name"]] for n in members]),
                    np.array([[index[s] for s in n["inputs"]] for n in members]),
                    column("epsilon", members) * (-1.0) ** column("h", members),
                    *(column(key, members) for key in ("beta_0", "epsilon_z", "mu")),
                )
            )

    def run(self, pattern, start=None, method="LSODA", rtol=1e-8):
        """Each final β, the entropy production and the heat into the modulators' baths."""
        given = np.array([pattern[name] for name in self.inputs], float)
        first = [*(self.start if start is None else start), 0.0, 0.0]
        found = solve_ivp(self._slopes, (0, 1), first, method, args=[given], rtol=rtol, atol=rtol)
        assert found.success
        *betas, entropy, heat = found.y[:, -1]
        return dict(zip(self.names, betas, strict=True)), *np.array(
            [entropy, heat]
        ) * self.capacity.sum()

    def _slopes(self, _, state, given):
        beta = state[:-2]
        signals = np.concatenate([beta, given])
        cooled = self.gap * self.rate * (expit(-self.gap * beta) - expit(-self.gap * self.bath))
        heat = np.concatenate([-cooled, 0 * given])
        production = cooled @ (self.bath - beta)
        for own, sources, gaps, beta_0, epsilon_z, mu in self.groups:
            exponents = gaps * np.column_stack([beta_0, signals[sources]])
            flux = self._flux(exponents, expit(-epsilon_z * beta[own]), mu)
            heat[own] -= epsilon_z * flux
            np.add.at(heat, sources, gaps[:, 1:] * flux[:, None])
            production += flux @ (exponents.sum(axis=1) - epsilon_z * beta[own])
        booked = np.array([production, cooled.sum()]) / self.capacity.sum()
        return self.time * np.concatenate([-(beta**2) * heat[: len(beta)] / self.capacity, booked])

    def _flux(self, exponents, excited, mu):
        """By the polynomial form."""
        p, q = expit(exponents), expit(-exponents)
        constant, linear = np.array([p, p, q, q]), np.array([q, -p, p, -q])
        count = exponents.shape[1]
        products = np.zeros((count + 1, 4, len(p)))
        products[0] = 1
        for k in range(count):
            products[1:] = products[1:] * constant[..., k] + products[:-1] * linear[..., k]
            products[0] *= constant[..., k]
        a, b, a2, b2 = products.swapaxes(0, 1)
        u = excited * (a - b) + (1 - excited) * (a2 - b2)
        v = (1 - excited) * (a + b2) + excited * (b + a2)
        rates = self.technology["gamma"] * np.arange(count + 1)[:, None]
        resistance = (rates[-1] + mu) / (2 * self.technology["chi"] ** 2)
        resistance = resistance + (u[1:] / rates[1:]).sum(axis=0) + (v / (rates + mu)).sum(axis=0)
        return (excited * a[0] - (1 - excited) * a2[0]) / resistance
